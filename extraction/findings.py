"""A result while it is being put together."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from extraction.result import ExtractionError, Notice, Parameter, Result, Trace


def require_positive(**settings: float | None) -> None:
    """Refuse a size or a setting that was given and cannot be right."""
    for name, value in settings.items():
        if value is not None and not 0 < value < math.inf:
            raise ExtractionError(f"the {name} must be positive and finite, not {value}")


def require_method(method: str, methods: Iterable[str]) -> None:
    if method not in methods:
        raise ExtractionError(f"there is no method {method!r}; choose from {', '.join(methods)}")


class Findings:
    """Collects the parameters named in `units`. Those never reported end as unresolved."""

    def __init__(self, units: Mapping[str, str], notices: Iterable[Notice] = ()) -> None:
        self.units = units
        self.parameters: dict[str, Parameter] = {}
        self.notices = list(notices)
        self.curves: dict[str, Trace] = {}
        self.details: dict[str, Any] = {}

    def report(self, name: str, value: float, stderr: float, note: str | None = None) -> None:
        if math.isfinite(value) and math.isfinite(stderr):
            self.parameters[name] = Parameter(
                float(value), abs(float(stderr)), self.units[name], note=note
            )

    def report_positive(self, name: str, value: float, stderr: float, advice: str) -> None:
        """Report a quantity that cannot be negative: within two errors of 0, only its bound."""
        if value > 2 * abs(stderr):
            self.report(name, value, stderr)
        elif value < -3 * abs(stderr):
            self.unresolved(name, note="it comes out negative, so the model does not suit the data")
        else:
            self.unresolved(name, note=advice, at_most=max(value, 0.0) + 2 * abs(stderr))

    def widen(self, relative: float, *names: str) -> None:
        """Add to the errors a relative one that no scatter shows, such as a calibration's."""
        for name in names:
            entry = self.parameters.get(name)
            if entry and entry.value is not None and entry.stderr is not None:
                stderr = math.hypot(entry.stderr, relative * entry.value)
                self.parameters[name] = replace(entry, stderr=stderr)

    def unresolved(
        self, *names: str, note: str, at_least: float = math.nan, at_most: float = math.nan
    ) -> None:
        low, high = (float(b) if math.isfinite(b) else None for b in (at_least, at_most))
        for name in names:
            self.parameters[name] = Parameter(None, None, self.units[name], low, high, note)

    def lacks(self, *names: str, **settings: float | None) -> bool:
        """Whether any of `settings` is missing. If so, `names` are unresolved and ask for it."""
        absent = [setting for setting, value in settings.items() if value is None]
        if absent:
            self.unresolved(*names, note=f"needs the {listed(absent)}")
            for name in names:
                self.details.setdefault("needs", {})[name] = absent
        return bool(absent)

    def warn(self, code: str, message: str) -> None:
        if Notice(code, message) not in self.notices:
            self.notices.append(Notice(code, message))

    def result(self, kind: str, method: str, points: int, source: str = "") -> Result:
        rest = [name for name in self.units if name not in self.parameters]
        self.unresolved(*rest, note="the data do not determine it")
        return Result(
            kind=kind,
            method=method,
            points=int(points),
            parameters={name: self.parameters[name] for name in self.units},
            warnings=tuple(self.notices),
            source=source,
            details=self.details,
            curves=self.curves,
        )


def listed(words: Iterable[str]) -> str:
    """`a`, `a and b`, `a, b and c`."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
