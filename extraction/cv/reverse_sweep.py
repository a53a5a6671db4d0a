"""Readies a junction's C-V sweep: finds its reverse side, its glitches, and an unlikely shape."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extraction.cv.circuits import capacitance_sweep
from extraction.result import ExtractionError, Floats, Notice
from extraction.sweep import SortedCurve, despiked, noise

LEAST_POINTS = 4
# A bias (V) within this of 0 V counts as 0 V.
NEAR_ZERO = 0.01
# A capacitance that changes by less than this share is a plain capacitor's.
_LEAST_FALL = 0.005
_MOS_KINDS = "--kind moscap-cv is for a MOS capacitor, and gate-cv for a transistor's gate"
# A junction's forward peak is rounded over a few kT/q. A MOS plateau is wider than this (V), and
# must be wider still to count if the reading collapses beyond it, as a junction's does.
_LEAST_PLATEAU, _LEAST_BEFORE_COLLAPSE = 0.08, 0.3
_NEIGHBOURS = 6
_LEAST_GLITCH = 0.005


def reverse_sweep(
    voltage: ArrayLike,
    capacitance: ArrayLike,
    dissipation: ArrayLike | None,
    window: tuple[float, float] | None,
) -> tuple[int, SortedCurve, NDArray[np.bool_]]:
    """The sign of reverse bias, the sweep (V, F) against that bias, and a mask of points to fit.

    Those are the points in the `window`, or else those of reverse bias, but for glitches. Raises
    ExtractionError if the capacitance falls on neither side of 0 V.
    """

    def read(span: tuple[float, float] | None, sign: int) -> SortedCurve:
        sweep = capacitance_sweep(voltage, capacitance, dissipation, span, LEAST_POINTS)
        return sweep if sign > 0 else sweep.mirrored()

    start = -NEAR_ZERO if window is None else -math.inf
    sign = _reverse_sign(read(window, 1), start)
    whole = read(window, sign)
    # A conducting junction is lossy and erratic. Reading the reverse side alone spares the user
    # warnings about points that are not fitted anyway.
    own = whole if whole.x[0] >= start else read((sign * start, sign * math.inf), sign)
    forward = np.count_nonzero(whole.x < start)
    x = np.r_[whole.x[:forward], own.x]
    readings = np.hstack([whole.readings[:, :forward], own.readings])

    glitches, notices = _glitches(own.x, own.y), own.notices
    # If the rest is flat, the odd reading may be all that a thin sensor shows before its plateau.
    glitches &= _falls(own.x[~glitches], own.y[~glitches])
    if glitches.any():
        places = ", ".join(f"{sign * volts + 0:g}" for volts in own.x[glitches][:5])
        notices += (Notice("outliers", f"readings off the curve were left out, at {places} V"),)
    sound = np.r_[np.ones(forward, dtype=bool), ~glitches]
    if shape := _other_shape(x[sound], readings[0, sound]):
        notices += (Notice("not_a_junction", f"{shape}, unlike a junction's: {_MOS_KINDS}"),)
    return sign, SortedCurve(x, readings, notices), sound & (x >= start)


def relative_noise(reverse: Floats, farads: Floats) -> Floats:
    """Each reading's noise as a share of it, with the rounding of readings that repeat."""
    steps, rounding = np.diff(np.unique(farads)), 0.0
    # Readings also repeat on an exact plateau, but then their steps are no multiples of one count.
    if 3 <= steps.size < farads.size - 1:
        counts = np.sort(steps)[:10] / steps.min()
        rounding = steps.min() if np.all(np.abs(counts - counts.round()) < 0.01) else 0.0
    rough = noise(_stretched(reverse), np.log(farads / farads.max()))
    return np.asarray(np.maximum(rough, rounding / math.sqrt(12) / farads))


def _reverse_sign(sweep: SortedCurve, start: float) -> int:
    """The sign of the bias with which the capacitance falls, from the bias `start` (V) onwards."""
    heights = {}
    for sign, turned in ((1, sweep), (-1, sweep.mirrored())):
        x, y = turned.x[turned.x >= start], turned.y[turned.x >= start]
        if x.size >= LEAST_POINTS and _falls(x, y):
            heights[sign] = np.quantile(y, 0.9)
    if not heights:
        raise ExtractionError(_why_no_side(sweep))
    # A conducting junction's reading can collapse too, but only after a peak.
    return min(heights, key=heights.__getitem__)


def _stretched(reverse: Floats) -> Floats:
    """The bias on a scale against which a usual junction's ln C is nearly straight."""
    return np.asarray(np.log(reverse - min(reverse[0], 0.0) + 0.7))


def _falls(reverse: Floats, farads: Floats) -> bool:
    """Whether the capacitance ends clearly under where it began, whatever one glitch says."""
    count = max(farads.size // 4, 2)
    start = max(np.median(farads[:count]), farads[:2].mean())
    sigma = float(np.median(relative_noise(reverse, farads)))
    fall = math.log(start / np.median(farads[-count:]))
    # Of a few points the bend passes for noise, but then they fall at every step.
    steady = np.diff(np.log(farads)).max() < 0.02 * fall
    return bool(fall > _LEAST_FALL and (steady or fall > 9 * sigma / math.sqrt(count)))


def _why_no_side(sweep: SortedCurve) -> str:
    low, high = np.quantile(sweep.y, [0.05, 0.95])
    sigma = float(np.median(relative_noise(sweep.x, sweep.y)))
    if high / low - 1 < max(6 * sigma, 2 * _LEAST_FALL):
        return (
            "the capacitance does not fall with reverse bias, and hardly changes at all: check the "
            "contacts, or use --kind capacitor"
        )
    if shape := _other_shape(sweep.x, sweep.y) or _other_shape(-sweep.x[::-1], sweep.y[::-1]):
        return f"{shape}, unlike a junction's: {_MOS_KINDS}"
    return (
        f"a junction needs {LEAST_POINTS} points of reverse bias, where the capacitance falls. "
        f"--window takes in forward bias; {_MOS_KINDS}"
    )


def _other_shape(reverse: Floats, farads: Floats) -> str | None:
    """What in the curve is a MOS structure's, if anything. A junction's is steepest at its top."""
    sigma = float(np.median(relative_noise(reverse, farads) * farads))
    # A running median, so that no single reading makes a shape.
    farads = despiked(farads)
    farads[-1] = farads[-2]
    # A forward reading may collapse beyond its peak, so the curve starts at that peak.
    top = int(np.argmax(farads[: max(np.searchsorted(reverse, 0.0), farads.size // 2)]))
    least = _LEAST_BEFORE_COLLAPSE if farads[0] < farads[top] / 2 else _LEAST_PLATEAU
    reverse, farads = reverse[top:], farads[top:]
    lowest = np.minimum.accumulate(farads)
    fall = farads[0] - lowest[-1]
    if fall > 6 * sigma and np.max(farads - lowest) > 0.1 * fall + 6 * sigma:
        return "the capacitance falls and rises again"
    levels = farads[0] - fall * np.arange(1, 9) / 10
    widths = np.diff(np.interp(-levels, -lowest, reverse), prepend=reverse[0])
    # Each is the bias that a tenth of the fall takes. Past a gain layer a later one is narrow too.
    if fall > 50 * sigma and widths[0] > max(widths[1], 1.5 * widths.min(), least):
        return "the capacitance levels off where it is highest"
    return None


def _glitches(reverse: Floats, farads: Floats) -> NDArray[np.bool_]:
    """A mask of the points that lie far from a parabola which their neighbours follow closely."""
    size = reverse.size
    if size <= _NEIGHBOURS + 1:
        return np.zeros(size, dtype=bool)
    x, y, own = _stretched(reverse), np.log(farads), np.arange(size)
    index = np.clip(own - _NEIGHBOURS // 2, 0, size - _NEIGHBOURS - 1)[:, None]
    index = index + np.arange(_NEIGHBOURS)
    index += index >= own[:, None]
    offsets = x[index] - x[:, None]
    design = (offsets / np.ptp(offsets, axis=1, keepdims=True))[:, :, None] ** np.arange(3)
    weights = np.linalg.pinv(design)
    parabolas = np.einsum("npk,nk->np", weights, y[index])
    residuals = y[index] - np.einsum("nkp,np->nk", design, parabolas)
    sigma = np.sqrt(np.sum(residuals**2, axis=1) / (_NEIGHBOURS - 3))
    if size > 3 * _NEIGHBOURS:  # of fewer points, one glitch sets the noise
        sigma = np.maximum(sigma, relative_noise(reverse, farads))
    sigma *= np.hypot(1, np.linalg.norm(weights[:, 0], axis=1))
    # Across a wide step the parabola itself is in doubt.
    gap = np.abs(offsets).min(axis=1)
    step = np.abs(parabolas[:, 1]) * gap / np.ptp(offsets, axis=1)
    allowed = 7 * sigma + step * (0.1 + gap / 2)
    return np.asarray(np.abs(y - parabolas[:, 0]) > np.maximum(allowed, _LEAST_GLITCH))
