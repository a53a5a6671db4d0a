"""The two legs of a C-V sweep that goes out and back, and the shift of voltage between them."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from extraction.choices import held
from extraction.cv.circuits import capacitance_sweep
from extraction.findings import Error, Findings
from extraction.result import ExtractionError, Floats, Trace
from extraction.sweep import NO_READING, SortedCurve, noise

# The legs are compared at these shares of the step, which lie around flat band. Lower down, an
# inversion layer that lags the bias would pass for a shift.
_LEVELS = np.linspace(0.4, 0.75, 15)


def out_and_back(
    voltage: ArrayLike,
    capacitance: ArrayLike,
    dissipation: ArrayLike | None,
    window: tuple[float, float] | None,
    least: int,
) -> list[SortedCurve]:
    """The first leg that crosses the capacitance's whole step, and the next leg if it does too.

    Without such a pair, the one sweep that `capacitance_sweep` makes of the points.
    """
    whole = capacitance_sweep(voltage, capacitance, dissipation, window, least)
    x, y = np.asarray(voltage, dtype=float), np.asarray(capacitance, dtype=float)
    loss = np.zeros_like(y) if dissipation is None else np.asarray(dissipation, dtype=float)
    known = np.flatnonzero(np.abs(x) < NO_READING)
    moves = known[:-1][np.diff(x[known]) != 0]
    ways = np.sign(np.diff(x[known]))
    turns = moves[1:][np.diff(ways[ways != 0]) != 0]
    if not 0 < turns.size <= x.size / least:
        return [whole]
    legs: list[SortedCurve | None] = []
    for start, stop in itertools.pairwise([0, *turns, x.size - 1]):
        rows = slice(start, stop + 1)
        try:
            leg = capacitance_sweep(x[rows], y[rows], loss[rows], window, least)
            legs.append(leg if np.ptp(leg.y) > 0.8 * np.ptp(whole.y) else None)
        except ExtractionError:  # a jump back to the start, or a leg that has only just begun
            legs.append(None)
    pairs = ([out, back] for out, back in itertools.pairwise(legs) if out and back)
    return next(pairs, [whole])


def report_hysteresis(found: Findings, out: SortedCurve, back: SortedCurve, sign: int) -> None:
    """Report `hysteresis` (V), back minus out, from legs that have accumulation first.

    `sign` turns a voltage back into the data's own.
    """
    top = min(leg.y[_flank(leg.y).start] for leg in (out, back))
    bottom = max(leg.y[_flank(leg.y).stop - 1] for leg in (out, back))
    levels = bottom + _LEVELS * (top - bottom)
    (first, first_error), (second, second_error) = (_crossings(leg, levels) for leg in (out, back))
    shifts, error = second - first, first_error + second_error
    # Trapped charge shifts the curve as a whole. What changes its shape is no single number.
    uneven = math.sqrt(max(float(np.var(shifts)) - 4 * error.scatter**2, 0.0))
    found.report(
        "hysteresis",
        sign * float(np.mean(shifts)),
        error + Error(model=uneven),
        "back minus out; the others are of the way out",
        sign * np.append(first, second),
    )


def with_leg(trace: Trace, x: Floats, y: Floats) -> Trace:
    """The trace of the way out, continued by the way back, which has no model."""
    model = trace.y_model
    model = None if model is None else np.append(model, np.full(x.size, np.nan))
    return replace(
        trace, x=np.append(trace.x, x[::-1]), y=np.append(trace.y, y[::-1]), y_model=model
    )


@held
def _flank(y: Floats) -> slice:
    """The points from the top of accumulation to the lowest one."""
    bottom = int(np.argmin(y))
    return slice(int(np.argmax(y[: bottom + 1])), bottom + 1)


def _crossings(leg: SortedCurve, levels: Floats) -> tuple[Floats, Error]:
    """The voltages at which a leg falls through `levels` (F), and the scatter of their mean."""
    flank = _flank(leg.y)
    x, y = leg.x[flank], leg.y[flank]
    # Sorting the readings evens out the noise, and leaves a smooth fall as it is.
    volts = np.interp(levels, np.sort(y), x[::-1], np.nan, np.nan)
    slope = np.ptp(levels) / np.ptp(volts)
    points = 1 + int(np.count_nonzero((y > levels[0]) & (y < levels[-1])))
    blur = float(np.mean(np.interp(volts, leg.x, noise(leg.x, leg.y))))
    return volts, Error(blur / slope / math.sqrt(min(points, levels.size)))
