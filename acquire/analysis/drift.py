"""Stress-measure series: parameters against the stress time that was really applied."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import extraction
from acquire.quantities.printing import format_quantity
from acquire.store.sweep import Sweep
from extraction.result import ExtractionError, Notice, Result
from extraction.uncertainty import COVERAGE

DRIFT_MEANINGS = {"A": "relative drift after 1 s", "p": "exponent of the drift"}


# A power law is not fitted to a result whose stress time is in doubt by more than this share.
MOST_DOUBT = 0.1


class StressClock:
    """Adds up each series' stress, sweep by sweep: the least that it was, and the most (s)."""

    def __init__(self) -> None:
        self._totals: dict[str, tuple[float, float]] = {}
        self._before: dict[str, tuple[float, float]] = {}

    def add(self, sweep: Sweep) -> None:
        if sweep.cycle is None:
            return
        least, most = self._totals.get(sweep.cycle.series, (0.0, 0.0))
        if sweep.cycle.stress:
            most += math.inf if sweep.longest is None else sweep.longest
            self._totals[sweep.cycle.series] = least + sweep.seconds, most
        else:
            self._before[sweep.name] = least, most

    def stamp(self, result: Result, sweep: Sweep) -> Result:
        """Add the stress that the device had received before `sweep`."""
        if sweep.cycle is None:
            return result
        least, most = self._before[sweep.name]
        result = result.with_details(series=sweep.cycle.series, stress_time=least)
        if most == least:
            return result
        result = result.with_details(stress_time_uncertain=True)
        span = f"at least {format_quantity(least, 's')}"
        if most < math.inf:
            result = result.with_details(stress_time_at_most=most)
            span += f" and at most {format_quantity(most, 's')}"
        warning = Notice(
            "stress-time-uncertain",
            f"the stress time is uncertain, {span}: the end of an interval was not seen",
        )
        return replace(result, warnings=(*result.warnings, warning))


def series_of(results: Iterable[Result]) -> dict[str, list[Result]]:
    """The results of each stress series, in order; one entry for each step that it repeats."""
    series: dict[str, list[Result]] = {}
    for result in results:
        if result.facts.stress_time is not None:
            label = f"{result.details['series']}-{result.details['step']}"
            series.setdefault(label, []).append(result)
    return series


def fit_drifts(results: Iterable[Result]) -> list[Result]:
    """A power law for each parameter that drifts beyond its scatter."""
    fits = []
    for label, series in series_of(results).items():
        timed = [result for result in series if _is_timed(result)]
        doubts = [w for w in series[-1].warnings if w.code == "stress-time-uncertain"]
        if left_out := len(series) - len(timed):
            words = f"{left_out} of {len(series)} results are left out of the fit"
            cause = f"their stress time is in doubt by over {100 * MOST_DOUBT:g} %"
            doubts.append(Notice("stress-time-uncertain", f"{words}: {cause}"))
        for name in series[0].parameters:
            known = [
                (result.facts.stress_time, parameter.value, parameter.scatter)
                for result in timed
                if (parameter := result.parameters.get(name)) and parameter.stderr is not None
            ]
            if not known:
                continue
            try:
                fit = extraction.fit_power_law(*map(list, zip(*known, strict=True)))
            except ExtractionError:
                continue
            shared = {
                k: v for k, v in series[0].details.items() if k in ("series", "step", "sample")
            }
            fits.append(
                replace(
                    fit,
                    source=f"{label} {name}",
                    details={**fit.details, **shared, "parameter": name},
                    warnings=(*fit.warnings, *doubts),
                )
            )
    return fits


def _is_timed(result: Result) -> bool:
    least, most = result.facts.stress_time or 0.0, result.facts.stress_time_at_most
    return most is None or most <= (1 + MOST_DOUBT) * least


def drifted(first: Result, latest: Result, limits: Mapping[str, float]) -> str | None:
    """Say which parameter has moved from its first value by its fraction in `limits`.

    A move that the scatter of the two sweeps can explain is no drift.
    """
    for name, limit in limits.items():
        before, now = first.parameters.get(name), latest.parameters.get(name)
        if before is None or not before.value:
            continue
        if not latest.parameters:
            return f"{name} can no longer be extracted"
        if now is not None and now.value is not None:
            change = now.value / before.value - 1
            scatter = math.hypot(before.scatter or 0.0, now.scatter or 0.0)
            if abs(change) >= limit and abs(now.value - before.value) > COVERAGE * scatter:
                return f"{name} has drifted by {100 * change:+.3g} %"
    return None


def drift_table(series: Sequence[Result]) -> str:
    """One series as CSV: each parameter, its whole error and its scatter against stress time."""
    units = {name: p.unit for result in series for name, p in result.parameters.items()}
    header = ["stress time (s)", "stress time uncertain", "sweep"]
    columns = [(name, part) for name in units for part in ("value", "stderr")]
    columns += [(name, "scatter") for name in units]
    for name, part in columns:
        heading = name if part == "value" else f"{name} {part}"
        header.append(f"{heading} ({units[name]})" if units[name] else heading)
    header.append("stress time at most (s)")
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(header)
    for result in series:
        uncertain = "yes" if result.facts.stress_time_uncertain else "no"
        row = [result.facts.stress_time, uncertain, result.facts.sweep]
        row += [getattr(result.parameters.get(name), part, None) for name, part in columns]
        facts = result.facts
        most = facts.stress_time_at_most if facts.stress_time_uncertain else facts.stress_time
        table.writerow([*row, most])
    return text.getvalue()
