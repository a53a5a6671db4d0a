"""Transfer curves that go out and back: their two legs, and how far these lie apart."""

from __future__ import annotations

import itertools
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from extraction.choices import as_at_first
from extraction.findings import Error, Findings
from extraction.mosfet.drain import drain_sweep
from extraction.result import ExtractionError, Floats, Notice, Parameter
from extraction.sweep import NO_READING, SortedCurve, legs_of

# A leg that is shorter than this share of the widest only leads to the start, or back to 0 V.
_FULL_LEG = 0.6
# Legs that are closer than this share of the sweep look like one in a plot.
_VISIBLE = 0.01


def gate_legs(
    voltage: ArrayLike,
    current: ArrayLike,
    flagged: ArrayLike | None,
    window: tuple[float, float] | None,
) -> tuple[int, SortedCurve, SortedCurve | None]:
    """The channel's sign, then the way out and any way back as `drain_sweep` gives them."""
    sign, out = drain_sweep(voltage, current, flagged, window, swept="gate")
    volts, amps, back = np.asarray(voltage, float), np.asarray(current, float), None
    limited = np.zeros(volts.size, bool) if flagged is None else np.asarray(flagged, bool)
    known = np.abs(volts) < NO_READING
    volts, amps, limited = volts[known], amps[known], limited[known]
    loop, others = _first_loop(volts)
    try:
        legs = [drain_sweep(volts[k], amps[k], limited[k], window, swept="gate") for k in loop]
    except ExtractionError:  # the widest leg alone is left, with the warning that says so
        legs = []
    if legs:
        (sign, out), (back_sign, back) = legs
        back = back if back_sign == sign else back.mirrored()
        notices = [*out.notices]
        notices += [Notice(n.code, f"on the way back, {n.message}") for n in back.notices]
        if others:
            notices.append(Notice("legs", "the sweep has several loops; only the first was used"))
        out = replace(out, notices=tuple(notices))
    if out.y.max() < 1.5 * out.y.min():
        raise ExtractionError("the gate voltage hardly changes the current: nothing switches")
    return sign, out, back


def _first_loop(volts: Floats) -> tuple[tuple[slice, ...], bool]:
    """The first two full legs in a row that go opposite ways, and whether there are more."""
    legs = legs_of(volts)
    widest = max(np.ptp(volts[leg]) for leg in legs)
    full = [leg for leg in legs if np.ptp(volts[leg]) >= _FULL_LEG * widest]
    for pair in itertools.pairwise(full):
        out, back = (volts[leg][-1] - volts[leg][0] for leg in pair)
        if out * back < 0:
            return pair, len(full) > 2
    return (), False


def compare_legs(out: Findings, back: Findings) -> None:
    """Add the way back's parameters and plots to the way out's, and the `hysteresis`."""
    for name in ("VT", "SS", "Vdirac"):
        entry = back[name]
        out.unresolved(f"{name}_back", note=entry.note or "")
        if entry.value is not None:
            out.report(f"{name}_back", entry.value, _error(entry), entry.note, entry.span)
    name = "Vdirac" if as_at_first(out["Vdirac"].resolved) else "VT"
    first, second = out[name], back[name]
    if first.value is None or second.value is None:
        out.unresolved("hysteresis", note=f"it needs the {name} of both legs")
    else:
        error = _error(first) + _error(second)
        out.report("hysteresis", second.value - first.value, error, f"in {name}, back minus out")
    out.curves |= {f"{title}, back": trace for title, trace in back.curves.items()}
    for notice in back.notices:
        if all(notice.code != known.code for known in out.notices):
            out.warn(notice.code, f"on the way back, {notice.message}")


def check_legs(found: Findings, width: float) -> None:
    """Warn if the legs of a sweep that is `width` (V) wide may differ visibly."""
    entry = found["hysteresis"]
    if entry.value is None or abs(entry.value) > max(2 * (entry.stderr or 0), _VISIBLE * width):
        found.warn(
            "legs",
            "the way back differs from the way out, which gives the parameters without _back",
        )


def _error(entry: Parameter) -> Error:
    budget = entry.budget or {}
    return Error(budget["scatter"], budget.get("model", 0.0))
