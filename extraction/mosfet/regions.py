"""Whether a transfer curve is linear or saturated, and whether it has a square law.

The two are separate questions. A HEMT, or a channel with velocity saturation, is saturated and yet
rises in a straight line. Voltages are those of the n-channel twin.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from extraction.choices import held
from extraction.mosfet.steepest import Tangent
from extraction.result import Floats

_SURELY_LINEAR = 0.25
# The factors of overdrive over which √I has to be straight. A line with a rounded knee reaches 6,
# and a silicon MOSFET in its linear region 11, so without the drain voltage more is asked.
_SQUARE, _SURELY_SQUARE = 7.0, 11.0
_STRAIGHT = 0.7
# Overdrives, as multiples of VDS. Past the first, most of a sweep is linear if it has the bend to
# show for it. Past the second it is in any case.
_MOSTLY_LINEAR, _ALL_LINEAR = 4.0, 8.0


@dataclass(frozen=True)
class Region:
    """How a transistor was biased, and whether its √I has a straight part to extrapolate."""

    saturated: bool
    square: bool


@held
def find_region(x: Floats, linear: Tangent, root: Tangent, vds: float | None) -> Region:
    """The region, from the tangents to I and to √I, and from `vds` (V) if that is known."""
    square = _has_square_law(x, linear, root, biased=vds is not None)
    if vds is None:
        return Region(square, square)
    # A channel is saturated until its overdrive reaches VDS. So before a linear region comes a bend
    # of that width, which holds the two tangents' intercepts at least VDS/2 apart, or a
    # little less in coarse steps.
    gap = linear.intercept - root.intercept
    overdrive = x[-1] - max(root.intercept, x[0])
    # That bend is itself a square law, so a square law counts only where it is much of the sweep.
    widest = gap if square and overdrive < _MOSTLY_LINEAR * abs(vds) else 2.6 * gap
    return Region(bool(abs(vds) > max(_SURELY_LINEAR, widest, overdrive / _ALL_LINEAR)), square)


def _has_square_law(x: Floats, linear: Tangent, root: Tangent, *, biased: bool) -> bool:
    """Whether √I is straight over a wide stretch. `biased` says that VDS is known."""
    slope, peak, edge = root.fit.slope, root.index, root.fit.edge
    bent = np.flatnonzero(slope + root.fit.slope_error < _STRAIGHT * root.slope)
    before, after = bent[bent < peak], bent[bent > peak]
    first = before[-1] + 1 if before.size else 0
    last = after[0] - 1 if after.size else x.size - 1

    def overdrive(inside: int, outside: int) -> float:
        pair = [min(max(outside, 0), x.size - 1), inside]
        return float(np.interp(_STRAIGHT * root.slope, slope[pair], x[pair]) - root.intercept)

    end = -1 - edge
    to_the_end = slope[end] + 2 * root.fit.slope_error[end] > 0.85 * root.slope
    if to_the_end or (biased and not before.size):
        # The sweep cuts the stretch short, so the straighter of I and √I wins.
        gm = linear.fit.slope
        first, last = min(max(first, edge), peak), max(min(last, x.size + end), peak)
        return bool(gm[last] / gm[first] > slope[first] / slope[last])
    # Where velocity saturation sets in slowly, I turns straight well after √I has been.
    if biased and linear.intercept - root.intercept > 1.2 * (root.voltage - root.intercept):
        return True
    least = _SQUARE if biased else _SURELY_SQUARE
    spacing = (x[peak + edge] - x[peak - edge]) / 2
    return overdrive(last, last + 1) > least * max(overdrive(first, first - 1), 0.6 * spacing)
