"""The on-resistance: the slope of an output curve at 0 V, which no reading shows directly.

The first steps have to be extrapolated. In strong inversion the current follows a parabola, in
weak inversion 1 − exp(−V/Vt), and in between it lies between the two. A cubic through one more
point shows what series resistance and velocity saturation add. Where the steps are fine these
laws agree. Where they are coarse the slope is the middle of what the laws give, and their spread
is its error. Where the knee lies within the first step, that step's V/I is all that is known.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from extraction.choices import held
from extraction.findings import Error, Findings
from extraction.mosfet.output_curve import OutputCurve
from extraction.result import Floats
from extraction.sweep import SortedCurve, Tangents

# More points are taken until the slope's relative noise is this low, or the curve bends.
_PRECISION = 0.002
# A slope that falls by more than exp(this) within the first step has passed the knee unseen.
_STEEPEST_DECAY = 2.3
# No knee comes before about kT/q (V).
_SMALLEST_KNEE = 0.02


@dataclass(frozen=True)
class Rise:
    """The tangent along which a curve rises to its knee: `slope` (S) from `start` (V).

    If it is not `seen`, the knee lies before the first reading and the true slope is steeper.
    """

    slope: float
    error: Error
    start: float = 0.0
    seen: bool = True


@dataclass(frozen=True)
class _Foot:
    """How the slope at 0 V is read from the first `count` points.

    It is `factor` times the slope of their parabola, with the relative error `error`. If the foot
    is `anchored`, its first point is the origin itself, which was not measured.
    """

    shape: Literal["seen", "hidden", "flat"]
    anchored: bool
    count: int
    factor: float
    error: Error


def on_resistance(found: Findings, curve: OutputCurve, sweep: SortedCurve, fit: Tangents) -> Rise:
    """Report `Ron`, and return the curve's steepest tangent. `sweep` is this run's shifted copy."""
    foot = _foot(curve, fit)
    x, y = _points(sweep.x, sweep.y, foot.anchored)
    x, y = x[: foot.count], y[: foot.count]
    if foot.shape == "hidden":
        chord = (y[1] - y[0]) / (x[1] - x[0])
        note = "the curve bends over before its first reading: take finer drain steps from 0 V"
        found.unresolved("Ron", note=note, at_most=1 / (chord * foot.factor))
        return Rise(chord, Error(), seen=False)

    slope = foot.factor * float(_weights(x, 2)[1] @ y)
    if foot.shape == "seen":
        basis = "the sweep misses 0 V, where no current is taken to flow" if foot.anchored else None
        found.report_factor("Ron", 1 / slope, foot.error, basis, span=curve.sign * x)
    else:
        note = "the current does not rise steadily and in proportion to the voltage near 0 V"
        found.unresolved("Ron", note=note)
    error = foot.error * slope
    steeper = _steeper_rise(curve.sweep, fit, slope, error.total)
    if steeper is None:
        # Against a slope that many readings fix well, the first step is only one noisy witness.
        telling = foot.count == 3 or foot.error.total > 0.08
        if foot.shape == "seen" and telling and x[1] > _SMALLEST_KNEE:
            _check_first_step(found, (y[1] - y[0]) / (x[1] - x[0]) / slope)
        return Rise(slope, error, seen=foot.shape == "seen")
    found.warn(
        "superlinear",
        "the curve steepens after 0 V, as with Schottky contacts or a channel that only leaks: "
        "Ron is not the channel's resistance",
    )
    return steeper


def _check_first_step(found: Findings, ratio: float) -> None:
    """Warn if Ron is this `ratio` times the first step's V/I, which a channel's cannot exceed."""
    if ratio > 1.02:
        found.warn(
            "first_step",
            f"Ron is {ratio - 1:.0%} above the first step's V/I: the first readings are noisy, "
            "or the curve steepens after them",
        )


def _points(x: Floats, y: Floats, anchored: bool) -> tuple[Floats, Floats]:
    return (np.r_[0.0, x], np.r_[0.0, y]) if anchored else (x, y)


def _weights(x: Floats, degree: int) -> Floats:
    """The weights of the readings in each coefficient of a polynomial, the constant first."""
    powers = np.arange(degree + 1)
    return np.asarray(np.linalg.pinv((x[:, None] / x[-1]) ** powers) / x[-1] ** powers[:, None])


@held
def _foot(curve: OutputCurve, fit: Tangents) -> _Foot:
    anchored = not curve.starts_at_zero and not _nearly_straight(curve.sweep)
    x, y = _points(curve.sweep.x, curve.sweep.y, anchored)
    sigma = np.r_[0.0, curve.sigma] if anchored else curve.sigma
    count = _window(x, y, sigma)
    parabola, cubic = _weights(x[:count], 2), _weights(x[: count + 1], 3)
    slope = float(parabola[1] @ y[:count])
    scatter = float(np.linalg.norm((np.r_[parabola[1], 0] + cubic[1]) / 2 * sigma[: count + 1]))
    slopes = [slope, float(cubic[1] @ y[: count + 1])]

    steps = np.diff(y[:4]) / np.diff(x[:4])
    step_noise = math.hypot(sigma[0], sigma[1]) / (x[1] - x[0])
    level = max(float(fit.slope[1:].min()), 0.0)
    bends = steps[0] - steps[1] > max(0.1 * steps[0], 3 * step_noise)
    decaying = _exponential_slope(x[:count], y[:count] - level * x[:count], parabola)
    if decaying is not None:
        slopes.append(decaying + level)
    elif bends and steps[0] > 3 * step_noise:
        return _Foot("hidden", anchored, count, 1 - 2 * step_noise / steps[0], Error())
    first, second, third = steps - level
    if bends and count == 3 and third < 0.75 * second**2 / first:
        # The slope drops faster than either law, as where series resistance straightens the foot.
        slopes.append(float(steps[0]))

    middle, spread = (max(slopes) + min(slopes)) / 2, max(slopes) - min(slopes)
    # Noise may have widened the stretch past a knee, which only the first step still hints at.
    passed = x[1] > _SMALLEST_KNEE and steps[0] > 1.1 * middle
    if passed or not (min(slopes) > 0 and middle > 2 * math.hypot(scatter, spread / 3)):
        return _Foot("flat", anchored, count, 1.0, Error(scatter, spread) / slope)
    error = Error(scatter / middle, math.log(max(slopes) / min(slopes)) / 3)
    return _Foot("seen", anchored, count, math.sqrt(max(slopes) * min(slopes)) / slope, error)


def _nearly_straight(sweep: SortedCurve) -> bool:
    """Whether the first readings lead back to 0 V by themselves, so that offsets drop out."""
    x, y = sweep.x, sweep.y
    steps = np.diff(y[:4]) / np.diff(x[:4])
    aimed = abs(y[0] - steps[0] * x[0]) < 0.3 * y[0]
    return bool(aimed and x[0] < 1.5 * (x[1] - x[0]) and steps[2] > 0.85 * steps[0])


def _window(x: Floats, y: Floats, sigma: Floats) -> int:
    """The fewest first points whose noise is small, or no larger than what their bend may cost."""
    count = 3
    while True:
        weights = _weights(x[:count], 2)[1:]
        slope, curvature = np.abs(weights @ y[:count])
        slope_noise, curvature_noise = np.linalg.norm(weights * sigma[:count], axis=1)
        # The share by which the slope surely changes across these points.
        bend = 2 * x[count - 1] * max(curvature - 2 * curvature_noise, 0.0) / slope
        wider = count + max(1, count // 3)
        if slope_noise <= max(_PRECISION, bend**2 / 24) * slope or bend > 0.6 or wider >= x.size:
            return count
        count = wider


def _exponential_slope(x: Floats, y: Floats, parabola: Floats) -> float | None:
    """The slope (S) at 0 V of the 1 − exp(−k·V) that has the same parabola as these points.

    It is None if the decay is too fast for the points to follow. `parabola` is their `_weights`.
    """
    fastest = min(_STEEPEST_DECAY / x[1], 8 / x[-1])
    rates = np.linspace(-4 / x[-1], fastest, 200) + 1e-9
    laws = parabola[1:] @ (-np.expm1(-x[:, None] * rates) / rates)
    laws = laws[:, laws[0] > 0]
    slope, curvature = parabola[1:] @ y
    bends, bend = -laws[1] / laws[0], -curvature / slope
    if not (slope > 0 and bends[0] < bend < bends[-1]):
        return None
    return float(slope / np.interp(bend, bends, laws[0]))


@held
def _steeper_rise(sweep: SortedCurve, fit: Tangents, slope: float, error: float) -> Rise | None:
    """The steepest tangent, if the curve climbs clearly above the one at 0 V."""
    x, y = sweep.x, sweep.y
    lead = y - y[0] - (1.03 * slope + 3 * error) * (x - x[0]) - 5 * fit.value_error.max()
    # An avalanche at the top may overtake the tangent too, but only after the slope has sagged.
    sagged = np.flatnonzero(fit.slope + 3 * fit.slope_error < 0.8 * slope - 3 * error)
    end = max(int(sagged[0]), 1) if sagged.size else x.size
    if not np.any(lead[:end] > 0):
        return None
    index = int(np.argmax(fit.slope[:end]))
    steepest = float(fit.slope[index])
    doubt = Error(float(fit.slope_error[index]), 0.1 * steepest)
    return Rise(steepest, doubt, float(x[index] - fit.value[index] / steepest))
