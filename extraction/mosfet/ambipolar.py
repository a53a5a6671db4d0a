"""Transfer curves that conduct on both sides of a minimum, as graphene's and nanotubes' do."""

from __future__ import annotations

import math

import numpy as np

from extraction.choices import held
from extraction.findings import Error, Findings
from extraction.mosfet.floor import Floor
from extraction.result import Floats


@held
def is_ambipolar(x: Floats, y: Floats, sigma: Floats, floor: Floor) -> bool:
    """Whether the n-channel twin's current rises on the off side too, and by more than leakage.

    The weaker branch has to be a tenth as steep as the stronger. Or it climbs two decades, to a
    thousandth of the stronger one's current.
    """
    first, last = floor.points.start, floor.points.stop - 1
    if first < 3 or x.size - last < 3:
        return False
    weak, strong = (side - floor.level(y) for side in (np.median(y[:3]), np.median(y[-3:])))
    if not weak > max(10 * floor.noise, 10 * sigma[1], 0.03 * floor.height):
        return False
    steep = weak / (x[first] - x[1]) > 0.1 * strong / (x[-2] - x[last])
    return bool((steep and weak > 0.01 * strong) or weak > max(100 * floor.height, 1e-3 * strong))


def dirac_point(found: Findings, gate: Floats, y: Floats, sigma: Floats, floor: Floor) -> None:
    """Report `Vdirac`, the gate voltage (V) of the least current."""
    narrow, wide = _valley(y, floor)
    span = gate[narrow]
    fits = [_vertex(gate[points], y[points], sigma[points]) for points in (narrow, wide)]
    (vertex, scatter), (other, _) = fits
    # Unequal branches pull the vertex aside, and the wider parabola shows by how much.
    error = Error(scatter, vertex - other)
    if _flat(y[narrow], vertex - span.mean(), error.total, np.ptp(span), floor):
        vertex, error = span.mean(), Error(model=np.ptp(span) / math.sqrt(12))
    found.report("Vdirac", vertex, error, span=span)


@held
def _valley(y: Floats, floor: Floor) -> tuple[slice, slice]:
    """The points that are level with the lowest, and one to each side; then twice as many."""
    level = np.flatnonzero(y <= y[floor.points].max() + 5 * floor.noise)
    first, last = level[0] - 1, level[-1] + 1
    more = max((last - first) // 2, 1)
    return slice(max(first, 0), last + 1), slice(max(first - more, 0), last + more + 1)


def _vertex(gate: Floats, y: Floats, sigma: Floats) -> tuple[float, float]:
    """The lowest point (V) of a parabola through the currents, and its error from their noise."""
    middle = gate.mean()
    _, slope, bend = np.linalg.pinv((gate - middle)[:, None] ** np.arange(3))
    offset = -(slope @ y) / (2 * bend @ y)
    weights = (slope + 2 * offset * bend) / (2 * bend @ y)
    return float(middle + offset), float(np.linalg.norm(weights * sigma))


@held
def _flat(y: Floats, offset: float, error: float, width: float, floor: Floor) -> bool:
    """Whether the valley's bottom has no lowest point, as when it is under the noise."""
    buried = np.median(y) < 5 * floor.noise
    return bool(buried or not (abs(offset) < width / 2 and error < width / math.sqrt(12)))
