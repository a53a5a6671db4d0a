"""The tangent where a transfer curve, or its square root, is steepest."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from extraction.choices import held, moved
from extraction.findings import Error
from extraction.result import ExtractionError, Floats
from extraction.sweep import Tangents, tangents

_SLOPE_PRECISION = 0.003


@dataclass(frozen=True)
class Tangent:
    """The tangent where a curve first is steepest, and where it meets the voltage axis.

    `span` is the voltages that gave it. `doubt` is each slope's noise, with the meter's steps.
    `at_end` says that the slope is highest where the sweep ends.
    """

    fit: Tangents
    index: int
    voltage: float
    slope: float
    intercept: float
    slope_error: Error
    intercept_error: Error
    span: Floats
    doubt: Floats
    at_end: bool

    def line(self, x: Floats) -> Floats:
        line = self.slope * (x - self.intercept)
        top = self.fit.value.max()
        # It runs a little past the axis, so that the crossing shows.
        return np.where((line >= -0.08 * top) & (line <= 1.1 * top), line, np.nan)


def lone_steps(x: Floats, y: Floats, sigma: Floats) -> Floats:
    """The upward step (A) before each point, as when a meter changes range; mostly 0.

    A step is one steep interval between smooth ones. Beside a real peak the slope changes faster
    than at the peak itself.
    """
    steps, widths = np.zeros_like(y), np.diff(x)
    if y.size > 5:
        far_left, left, own, right, far_right = sliding_window_view(np.diff(y) / widths, 5).T
        pace = np.maximum(np.abs(left - far_left), np.abs(far_right - right))
        lone = (own - np.maximum(left, right) - 2 * pace) * widths[2:-2] > 4 * sigma[3:-2]
        size = (own - (left + right) / 2) * widths[2:-2]
        steps[3:-2] = np.where(lone, size, 0.0)
    return steps


def steepest(x: Floats, y: Floats, sigma: Floats, steps: Floats) -> Tangent:
    """The tangent at the first peak of the slope.

    `sigma` is each point's noise, and `steps` how far a change of range may have moved it from the
    one before.
    """
    fit = tangents(x, y, sigma, _SLOPE_PRECISION)
    first = _peak(x, y, fit, steps)
    # The tangent belongs to the voltage as it was set, also in a rerun that has moved the point.
    index, away = first.index, moved(x[first.index])
    slope = fit.slope[index] - away * _bend(x, fit, index)
    intercept = first.voltage - (fit.value[index] - away * fit.slope[index]) / slope
    return replace(first, fit=fit, slope=slope, intercept=intercept)


def _bend(x: Floats, fit: Tangents, index: int) -> float:
    before, after = index - fit.edge, index + fit.edge
    return float((fit.slope[after] - fit.slope[before]) / (x[after] - x[before]))


def _first_peak(fit: Tangents, tilt: Floats) -> int:
    """The place of the first peak of the slope, which the meter may have tilted by `tilt`."""
    inner = slice(fit.edge, -fit.edge)
    slope, error = fit.slope[inner], fit.slope_error[inner]
    # Along a flat top the highest slope is only the luckiest, so take the highest that is sure.
    sure = slope - 2 * np.hypot(np.minimum(np.maximum.accumulate(error), 3 * error), tilt)
    # A later, higher peak is a second channel or a kink: the threshold belongs to the first.
    best = np.maximum.accumulate(sure)
    fallen = slope + 3 * np.hypot(error, tilt) < 0.9 * best
    past = np.flatnonzero((best > 0.6 * sure.max()) & fallen)
    return fit.edge + int(np.argmax(sure[: past[0]] if past.size else sure))


@held
def _peak(x: Floats, y: Floats, fit: Tangents, steps: Floats) -> Tangent:
    # A step in the middle of a parabola's points tilts it by up to 1.5 steps over their width.
    climb, width = np.cumsum(steps), 2 * fit.edge
    tilt = 1.5 * (climb[width:] - climb[:-width]) / (x[width:] - x[:-width])
    index, trusting = _first_peak(fit, tilt), _first_peak(fit, 0 * tilt)
    if not fit.slope[index] > 0:
        raise ExtractionError("the drain current does not rise with the gate voltage")
    intercepts = x - fit.value / fit.slope
    reach = x[index] - intercepts[index]
    statistical = math.hypot(fit.value_error[index], reach * fit.slope_error[index])
    # The true peak lies somewhere between this point's neighbours.
    grid = np.min(np.abs(intercepts[[index - 1, index + 1]] - intercepts[index])) / 2
    # Smoothing flattens the peak. A cubic through the same points shows by how much.
    near = slice(index - fit.edge, index + fit.edge + 1)
    cubic = np.polynomial.Polynomial.fit(x[near], y[near], min(3, 2 * fit.edge))
    smoothing = reach * (cubic.deriv()(x[index]) / fit.slope[index] - 1)
    # Noise alone makes both of these differ from 0, by about the statistical error.
    slope = fit.slope[index]
    error = Error.of_fit(math.hypot(statistical / slope, grid, smoothing), statistical / slope)
    # Where the slope still climbs at the end, its value depends on how near the end it is read.
    near_end = x.size - index <= 4 * fit.edge
    rest = max(_bend(x, fit, index), 0.0) * (x[-1] - x[index]) * near_end
    # A higher slope that was passed over, as it may be the meter's, may as well be the device's.
    slope_model = math.hypot(rest, (fit.slope[trusting] - slope) / 2)
    model = math.hypot(rest * reach / slope, (intercepts[trusting] - intercepts[index]) / 2)
    return Tangent(
        fit=fit,
        index=index,
        voltage=x[index],
        slope=slope,
        intercept=intercepts[index],
        slope_error=Error(fit.slope_error[index], slope_model),
        intercept_error=error + Error(model=model),
        span=x[near],
        doubt=np.hypot(fit.slope_error, np.pad(tilt, fit.edge, "edge")),
        at_end=trusting == x.size - fit.edge - 1,
    )
