"""The two flanks of a MOS C-V curve, and which of them is inversion.

A curve has one flank if it is a step, and two if it is a U. Of two, inversion's is the steeper:
the depletion layer stops growing at threshold, whereas it thins gradually towards flat band.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from extraction.choices import as_at_first, held
from extraction.result import ExtractionError, Floats, Notice
from extraction.sweep import noise

SUBSTRATES = ("p", "n")
# A rise of under this share of the other flank's is no flank.
_LEAST_RISE = 0.05
# One flank must be this many times as steep as the other to be taken for inversion on trust.
_CLEARLY_STEEPER = 1.5
# From threshold to flat band the bands move by more than this (V), so a shorter foot is inversion.
_ABRUPT = 0.4
# The peak of the slope is the part of it above this share of its top.
_PEAK = 0.6


@dataclass(frozen=True)
class Flank:
    """A rise (F) from the lowest reading, and its steepest `slope` (F/V).

    `ending` is the slope at the sweep's end, as a share of that. `foot` is how far (V) from the
    lowest reading the rise is half done.
    """

    rise: float
    slope: float
    ending: float
    foot: float


Sides: TypeAlias = dict[str, Flank]


@dataclass(frozen=True)
class Steepest:
    """Where a curve rises most steeply (V), that place's scatter (V), and the slope (F/V)."""

    voltage: float
    scatter: float
    slope: float
    span: Floats


def require_substrate(substrate: str | None) -> None:
    if substrate not in (None, *SUBSTRATES):
        raise ExtractionError(f"the substrate must be p or n, not {substrate!r}")


def flanks(x: Floats, y: Floats) -> Sides:
    """The flanks that stand clear of the noise, each by the substrate whose inversion it would be.

    Inversion of a p substrate lies at the high end of the bias `x` (V).
    """
    sigma, bottom = float(np.median(noise(x, y))), int(np.argmin(y))
    sides = {
        "p": _flank(x[bottom:], y[bottom:], sigma),
        "n": _flank(-x[bottom::-1], y[bottom::-1], sigma),
    }
    least = max(_LEAST_RISE * max(side.rise for side in sides.values()), 10 * sigma)
    return {name: side for name, side in sides.items() if side.rise > least}


def substrate_of_u(sides: Sides, given: str | None) -> tuple[str, list[Notice]]:
    """The substrate of a curve with two flanks, and a warning if the shape leaves a doubt."""
    gentle, steep = sorted(sides, key=lambda name: sides[name].slope)
    # A flank that the sweep cuts short may be the steeper one further on.
    seen = sides[gentle].ending < 0.9 or sides[steep].foot < _ABRUPT
    clear = seen and sides[steep].slope > _CLEARLY_STEEPER * sides[gentle].slope
    return _settled(steep, clear, given)


def substrate_of_capacitor(x: Floats, y: Floats, given: str | None) -> tuple[str, list[Notice]]:
    """The substrate of a MOS capacitor, whose inversion layer may follow the signal only partly."""
    sides = flanks(x, y)
    if len(sides) < 2:
        first, last = np.median(y[:3]), np.median(y[-3:])
        shown = "p" if first > last else "n"
        if sides and given not in (None, shown):
            raise ExtractionError(
                f"the capacitance does not rise where a substrate of type {given} accumulates: "
                "check --substrate and the voltage's sign, or for a transistor use --kind gate-cv"
            )
        return given or shown, []
    low, high = sorted(sides, key=lambda name: sides[name].rise)
    partial = sides[low].rise < 0.8 * sides[high].rise
    if partial and sides[high].foot > _ABRUPT:
        # Accumulation would go on to the oxide's capacitance, and not level off short of it.
        return _settled(low, sides[low].ending < 0.2, given)
    return substrate_of_u(sides, given)


def _settled(shown: str, clear: bool, given: str | None) -> tuple[str, list[Notice]]:
    """The substrate that was `given`, or else the one that the shape has `shown`, and any doubt."""
    if given is None and not clear:
        message = (
            "the capacitance rises on both sides, and its shape does not show which is inversion. "
            f"The substrate was taken as {shown}; give --substrate p or n (in a recipe: substrate)"
        )
        return shown, [Notice("substrate_assumed", message)]
    if given not in (None, shown) and clear:
        message = (
            f"the substrate is given as {given}, but the curve has the shape of {shown}: check "
            "--substrate, and that the voltage is the gate's"
        )
        return str(given), [Notice("substrate_disagrees", message)]
    return given or shown, []


def steepest_rise(x: Floats, y: Floats, sigma: Floats) -> Steepest | None:
    """The centre of the peak in dC/dV, or None if the sweep does not hold the whole peak."""
    stride = _stride(y, float(np.median(sigma)))
    middle, run, slope = _chords(x, y, stride)
    peak = as_at_first(int(np.argmax(slope)))
    low = np.flatnonzero(slope < _PEAK * slope[peak])
    if not as_at_first(low.size and low[0] < peak < low[-1]):
        return None
    inside = as_at_first(slice(low[low < peak][-1] + 1, low[low > peak][0]))
    width = np.gradient(middle)[inside]
    weight = (slope[inside] - _PEAK * slope[peak]) * width
    centre = float(weight @ middle[inside] / weight.sum())
    # How far the centre moves with each chord's slope, and so with each reading.
    lever = np.zeros(slope.size)
    lever[inside] = (middle[inside] - centre) * width / weight.sum()
    lever[peak] -= _PEAK * lever.sum()
    pull = np.pad(lever / run, (stride, 0)) - np.pad(lever / run, (0, stride))
    span = x[inside.start : inside.stop + stride]
    return Steepest(centre, float(np.linalg.norm(pull * sigma)), float(slope[peak]), span)


def _flank(x: Floats, y: Floats, sigma: float) -> Flank:
    if x.size < 2:
        return Flank(0.0, 0.0, 1.0, 0.0)
    slope, rise = _chords(x, y, _stride(y, sigma))[2], float(y.max() - y[0])
    foot = np.interp(y[0] + rise / 2, np.maximum.accumulate(y), x) - x[0]
    return Flank(rise, float(slope.max()), float(slope[-1] / slope.max()), float(foot))


def _chords(x: Floats, y: Floats, stride: int) -> tuple[Floats, Floats, Floats]:
    """The middle, run and slope of each chord across `stride` steps."""
    run = x[stride:] - x[:-stride]
    return x[:-stride] + run / 2, run, (y[stride:] - y[:-stride]) / run


@held
def _stride(y: Floats, sigma: float) -> int:
    """The fewest steps across which the steepest rise is 50 times the noise, or a fifth of all."""
    stride, enough = 1, min(50 * sigma, np.ptp(y) / 5 + 4 * sigma)
    while stride < y.size / 6 and np.max(y[stride:] - y[:-stride]) < enough:
        stride = math.ceil(1.4 * stride)
    return stride
