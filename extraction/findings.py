"""`Findings`, which collects an extraction's values, errors and warnings into a `Result`."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from extraction.result import ExtractionError, Notice, Parameter, Result, Trace
from extraction.uncertainty import COVERAGE, with_budget, with_log_budget

# Noise gauged from a few points can fall short of the residuals by this factor by chance.
CHANCE = 2.0
_NEGATIVE = "it comes out negative, so the model does not suit the data"
_MAY_BE_NONE = "it is clear of the noise, but its whole uncertainty allows 0"
_METER_HIDES = "the meter's accuracy allows only a bound: calibrate it, or measure a larger signal"


def require_positive(**settings: float | None) -> None:
    """Refuse a size or a setting that was given and cannot be right."""
    for name, value in settings.items():
        if value is not None and not 0 < value < math.inf:
            raise ExtractionError(f"the {name} must be positive and finite, not {value}")


def require_one_oxide(tox: float | None, cox: float | None) -> None:
    """Refuse a gate's thickness and its capacitance per area together."""
    if tox is not None and cox is not None:
        raise ExtractionError("give tox or cox, not both: each says what the other does")


def require_method(method: str, methods: Iterable[str]) -> None:
    if method not in methods:
        raise ExtractionError(f"there is no method {method!r}; choose from {', '.join(methods)}")


@dataclass(frozen=True)
class Error:
    """The standard uncertainty that a curve itself shows, in two parts.

    `scatter` comes from the readings' noise. `model` comes from the method's approximations and
    from misfit, and is the same in every repeat. `+` adds independent errors, in quadrature.
    """

    scatter: float = 0.0
    model: float = 0.0

    @staticmethod
    def of_fit(total: float, noise: float) -> Error:
        """Split a fit's `total` error into the readings' `noise` and, beyond chance, the model."""
        if not total > CHANCE * noise:
            return Error(total)
        return Error(noise, math.sqrt(total**2 - noise**2))

    @property
    def total(self) -> float:
        return math.hypot(self.scatter, self.model)

    def __add__(self, other: Error) -> Error:
        return Error(math.hypot(self.scatter, other.scatter), math.hypot(self.model, other.model))

    def __mul__(self, factor: float) -> Error:
        return Error(abs(self.scatter * factor), abs(self.model * factor))

    def __truediv__(self, divisor: float) -> Error:
        return self * float(np.divide(1, divisor))


@dataclass(frozen=True)
class _Entry:
    """A number and its budget so far. `shape` says what kind of number, or of bound, it is."""

    shape: Literal["plain", "positive", "factor", "at_least", "at_most"]
    value: float
    budget: Mapping[str, float]
    note: str | None = None
    span: tuple[float, float] | None = None
    negative: str = _NEGATIVE

    def parameter(self, unit: str) -> Parameter:
        value, total = self.value, math.hypot(*self.budget.values())
        if self.shape == "at_most":
            return Parameter(None, None, unit, at_most=value + 2 * total, note=self.note)
        if self.shape == "at_least":
            least = value / (1 + 2 * total / value) if value else 0.0
            return Parameter(None, None, unit, at_least=least, note=self.note)
        if self.shape == "factor":
            return self._factor(unit, total)
        if self.shape == "positive":
            return self._positive(unit, total)
        return with_budget(value, unit, self.budget, note=self.note, span=self.span)

    def _factor(self, unit: str, total: float) -> Parameter:
        if self.budget.get("instrument", 0.0) > self.value / 3:
            # It is the reciprocal of something that the meter cannot tell from 0.
            return replace(self, shape="at_least", note=_METER_HIDES).parameter(unit)
        if total > 3 * self.value:
            return Parameter(None, None, unit, note="it is not known even within a factor of 100")
        shares = {part: size / self.value for part, size in self.budget.items()}
        if "instrument" in shares:
            # The meter's error adds to the divisor, so the interval must reach 1/(1 − error).
            shares["instrument"] = -math.log1p(-COVERAGE * shares["instrument"]) / COVERAGE
        return with_log_budget(self.value, unit, shares, note=self.note, span=self.span)

    def _positive(self, unit: str, total: float) -> Parameter:
        own = math.hypot(self.budget["scatter"], self.budget.get("model", 0.0))
        # A value that repeats is kept, whatever the calibration: drifts and comparisons need it.
        if self.value > 2 * own:
            entry = with_budget(self.value, unit, self.budget, span=self.span)
            low, high = entry.interval or (0.0, 0.0)
            return entry if low > 0 else replace(entry, interval=(0.0, high), note=_MAY_BE_NONE)
        if self.value < -3 * total:
            return Parameter(None, None, unit, note=self.negative)
        note = _METER_HIDES if self.value < -3 * own else self.note
        bound = replace(self, shape="at_most", value=max(self.value, 0.0), note=note)
        return bound.parameter(unit)


class Findings:
    """Collects the parameters named in `units`. Those never reported end as unresolved.

    A method reports each value with the `Error` that the curve shows, and `propagation` adds the
    other parts of its budget. A name that is not in `units` gets a budget too, for a warning to go
    by, and stays out of the result. `span` is the voltages that gave a value, in the data's signs.
    """

    def __init__(self, units: Mapping[str, str], notices: Iterable[Notice] = ()) -> None:
        self.units = units
        self.notices = list(notices)
        self.curves: dict[str, Trace] = {}
        self.details: dict[str, Any] = {}
        self._entries: dict[str, _Entry] = {}
        self._reasons: dict[str, str] = {}

    def __getitem__(self, name: str) -> Parameter:
        """The parameter as it stands."""
        unit = self.units.get(name, "")
        if name in self._entries:
            return self._entries[name].parameter(unit)
        note = self._reasons.get(name, "the data do not determine it")
        return Parameter(None, None, unit, note=note)

    def report(
        self,
        name: str,
        value: float,
        error: Error,
        note: str | None = None,
        span: ArrayLike | None = None,
    ) -> None:
        """Report a value with its error. Does nothing if either is not finite."""
        if math.isfinite(value) and math.isfinite(error.total):
            budget = {"scatter": abs(error.scatter)}
            budget |= {"model": abs(error.model)} if error.model else {}
            ends = None if span is None else (float(np.min(span)) + 0, float(np.max(span)) + 0)
            self._entries[name] = _Entry("plain", float(value), budget, note, ends)

    def report_factor(
        self,
        name: str,
        value: float,
        relative: Error,
        note: str | None = None,
        span: ArrayLike | None = None,
    ) -> None:
        """Report a reciprocal, such as a doping, which is known within a factor."""
        if value > 0:
            self.report(name, value, relative * value, note, span)
            self._reshape(name, shape="factor")

    def report_positive(
        self,
        name: str,
        value: float,
        error: Error,
        advice: str,
        span: ArrayLike | None = None,
        negative: str = _NEGATIVE,
    ) -> None:
        """Report a quantity that cannot be negative: within two errors of 0, only its bound.

        `advice` goes with the bound, and `negative` is the note if it is surely under 0.
        """
        self.unresolved(name, note=advice)
        self.report(name, value, error, advice, span)
        self._reshape(name, shape="positive", negative=negative)

    def unresolved(
        self, *names: str, note: str, at_least: float = math.nan, at_most: float = math.nan
    ) -> None:
        """Give the reason for having no value, and one bound if there is any."""
        for name in names:
            self._entries.pop(name, None)
            self._reasons[name] = note
            if math.isfinite(at_least):
                self._entries[name] = _Entry("at_least", float(at_least), {}, note)
            elif math.isfinite(at_most):
                self._entries[name] = _Entry("at_most", float(at_most), {}, note)

    def same(self, name: str, other: str) -> None:
        """Give `name` the value, bound or note that `other` has."""
        self.unresolved(name, note=self[other].note or "")
        if other in self._entries:
            self._entries[name] = self._entries[other]

    def numbers(self) -> dict[str, float]:
        """Each value or bound, in the order of `units`."""
        names = (name for name in (*self.units, *self._entries) if name in self._entries)
        return {name: self._entries[name].value for name in names}

    def add(self, name: str, part: str, error: float) -> None:
        """Add an independent standard uncertainty to one `part` of a number's budget."""
        budget = self._entries[name].budget
        self._reshape(name, budget={**budget, part: math.hypot(budget.get(part, 0.0), error)})

    def note(self, part: str, sentence: str) -> None:
        """Say what a `part` of the budgets leaves out or rests on."""
        notes = self.details.setdefault("budget_notes", {})
        notes[part] = f"{notes[part]}; {sentence}" if part in notes else sentence

    def _reshape(self, name: str, **changes: Any) -> None:
        if name in self._entries:
            self._entries[name] = replace(self._entries[name], **changes)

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
        """Build the `Result`, with every parameter in `units`."""
        return Result(
            kind=kind,
            method=method,
            points=int(points),
            parameters={name: self[name] for name in self.units},
            warnings=tuple(self.notices),
            source=source,
            details=self.details,
            curves=self.curves,
        )


def listed(words: Iterable[str]) -> str:
    """Join words for a sentence: `a`, `a and b`, `a, b and c`."""
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last
