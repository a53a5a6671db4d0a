"""The saturated part of an output curve: its line I₀·(1 + λ·VDS), and the knee where it begins."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from extraction.choices import as_at_first, held
from extraction.findings import CHANCE, Error, Findings
from extraction.mosfet.on_resistance import Rise
from extraction.mosfet.output_curve import OutputCurve
from extraction.result import Floats
from extraction.sweep import SortedCurve, straight_line

_SATURATION = ("Vdsat", "Idsat", "gds", "lambda")
# A curve that dips this share of the current under a chord bends upward. A change of the meter's
# range mostly does less.
_DIP = 0.004
# A dip of under this share before the knee, after which the curve bends over again, is a glitch.
_GLITCH = 0.02
# The share by which the current must then leave the line before it is worth a warning.
_KINK = 0.1
# Above this λ (1/V), a current that doubles along the line is not called saturated.
_LOOSE = 0.2
# The relative noise above which a quarter of the sweep is too short for a line.
_NOISY = 0.01
# A square law carries 1 − 0.3² of its saturated current at 70 % of Vdsat.
_SHORT_OF_KNEE = 0.3


@dataclass(frozen=True)
class _Plateau:
    """The points that give the line, and whether the current bends upward after them."""

    points: slice
    kinked: bool


def saturation(
    found: Findings, curve: OutputCurve, sweep: SortedCurve, rise: Rise, offset: float
) -> None:
    """Report `gds`, `lambda`, `Vdsat`, `Idsat` and the line's `I0`, or why there are none.

    `sweep` is this run's shifted copy, and `offset` the doubt (A) about the current's zero.
    """
    plateau = _plateau(curve, rise)
    if isinstance(plateau, str):
        found.unresolved(*_SATURATION, note=plateau)
        return
    x, y, points = sweep.x, sweep.y, plateau.points
    noise = float(curve.sigma[points].mean())
    base, gds, base_error, gds_error = straight_line(x[points], y[points], noise)
    bend = _bend(x[points], y[points], noise)
    gds_error += Error(model=bend)
    base_error += Error(model=offset) + Error(model=bend * float(x[points].mean()))
    span = curve.sign * x[points]
    found.report("I0", base, base_error)
    found.report("gds", gds, gds_error, span=span)
    if as_at_first(gds > base * max(_LOOSE, 1 / x[-1])):
        note = "the current still doubles after the knee: barrier lowering, or a drift region?"
        found.unresolved("Vdsat", "Idsat", "lambda", note=note)
        return
    found.report("lambda", gds / base, (gds_error + base_error * (gds / base)) / base, span=span)

    share = y / (base + gds * x)
    if plateau.kinked and as_at_first(share[points.stop :].max(initial=0) > 1 + _KINK):
        found.warn(
            "kink",
            f"the current bends upward past {span[-1]:.3g} V, as with impact ionisation, a "
            "floating body or punch-through: the saturation line was fitted before that",
        )
    knee, knee_error = _knee(x, share, base, rise)
    # How far the curve is still from the line, well past the knee, shows how straight it is.
    past = as_at_first(min(int(np.searchsorted(x, 2 * knee)), points.start))
    stray = math.sqrt(max((share[past] - 1) ** 2 - (2 * curve.sigma[past] / base) ** 2, 0.0))
    base_error = Error(base_error.scatter, max(base_error.model, stray * base))
    knee_error += base_error * (knee / base)
    if rise.seen:
        found.report("Vdsat", curve.sign * knee, knee_error)
    else:
        note = "the knee is not seen: take finer drain steps from 0 V"
        most = min(knee, x[as_at_first(int(np.argmax(share > 0.99)))]) + 2 * knee_error.total
        side = "at_most" if curve.sign > 0 else "at_least"
        found.unresolved("Vdsat", note=note, **{side: curve.sign * most})
        knee, knee_error = most / 2, Error(model=most / math.sqrt(12))
    found.report("Idsat", base + gds * knee, base_error + knee_error * gds, span=span)


def _knee(x: Floats, share: Floats, base: float, rise: Rise) -> tuple[float, Error]:
    """Vdsat (V) of a curve that carries this `share` of its line's current, and its error.

    A square law saturates twice as far out as its tangent reaches I₀, with velocity saturation
    too. Series resistance adds a straight part, which must not be doubled. How soon the curve
    comes near its line tells the two apart.
    """
    corner = base / rise.slope
    error = rise.error * (2 * corner / rise.slope)
    level = 1 - _SHORT_OF_KNEE**2
    after = as_at_first(int(np.argmax(share > level)))
    rounded = corner
    if rise.seen and after > 0:
        part = (level - share[after - 1]) / (share[after] - share[after - 1])
        near = x[after - 1] + part * (x[after] - x[after - 1]) - rise.start
        shown = (near - level * corner) / (1 - _SHORT_OF_KNEE) ** 2
        if as_at_first(shown < corner):
            rounded = max(shown, 0.0)
        # A knee that is sharper or softer than the square law's is less well defined.
        error += Error(model=min(abs(shown - corner), corner) / 4)
    return rise.start + corner + rounded, error


@held
def _plateau(curve: OutputCurve, rise: Rise) -> _Plateau | str:
    """The points of the saturation line, or the reason why there are none."""
    for onset, glitch in _upturns(curve.sweep.x, curve.sweep.y, curve.sigma):
        plateau = _plateau_before(onset, curve, rise)
        if not (glitch and isinstance(plateau, str)):
            return plateau
    return _plateau_before(None, curve, rise)


def _plateau_before(onset: int | None, curve: OutputCurve, rise: Rise) -> _Plateau | str:
    """The last quarter of the sweep, or the flattest stretch before it bends upward at `onset`.

    A noisy curve needs a wider stretch, and one whose knee comes late a narrower. If none will do,
    the reason is returned.
    """
    x, y = curve.sweep.x, curve.sweep.y
    end = x.size if onset is None else onset + 1
    noisy = np.median(curve.sigma[end // 2 : end] / np.abs(y[end // 2 : end])) > _NOISY
    for share in (3 / 4, 1 / 2, 1 / 4) if noisy else (1 / 4, 1 / 8):
        width = max(3, int(share * end))
        starts = [end - width] if onset is None else range(end - width, 0, -max(1, width // 8))
        stretches = [slice(first, first + width) for first in starts]
        stretches = [own for own in stretches if _past_knee(x[own], y[own], rise)]
        if not stretches:
            continue
        points = min(stretches, key=lambda own: _tilt(x[own], y[own]))
        base, _, error, _ = straight_line(x[points], y[points], curve.sigma[points].mean())
        # A line that runs back far above every reading has followed a dip, not the saturation.
        if 5 * error.total < base < 1.5 * y[:end].max():
            return _Plateau(points, onset is not None)
        return "the current is too unsteady to show where it saturates"
    return "the current does not saturate: sweep the drain further, or lower the gate voltage"


def _past_knee(x: Floats, y: Floats, rise: Rise) -> bool:
    """Whether these points are much flatter than the rise, and beyond the knee that they imply."""
    base, gds, _, _ = straight_line(x, y)
    if not (base > 0 and max(gds, 0.0) < rise.slope / 3):
        return False
    # For a parabola that has not levelled off, this is the middle of the points.
    knee = rise.start + 2 * (base + gds * rise.start) / (rise.slope - gds)
    return bool(knee <= x[0] or (not rise.seen and gds * x[0] < 0.2 * base))


@held
def _bend(x: Floats, y: Floats, noise: float) -> float:
    """How far the slope (S) of each half of the points is from that of all, beyond the noise."""
    half = (x.size + 1) // 2
    first, last = (
        straight_line(x[own], y[own], noise) for own in (slice(half), slice(-half, None))
    )
    chance = CHANCE * (first[3] + last[3]).total
    return math.sqrt(max((first[1] - last[1]) ** 2 - chance**2, 0.0)) / 2


def _tilt(x: Floats, y: Floats) -> float:
    """The most that the slope (S) of these points may be, either way. A step makes it large."""
    _, slope, _, error = straight_line(x, y)
    return abs(slope) + 3 * error.total


def _upturns(x: Floats, y: Floats, sigma: Floats) -> Iterator[tuple[int, bool]]:
    """Each place where a curve that has bent over bends upward, and whether it may be a glitch."""
    corners = _upper_hull(x, y)
    # The first chord spans a superlinear start, which is not a kink, unless it dips at once.
    chords = list(itertools.pairwise(corners[1:]))
    if corners[1] > 3 and y[1] - y[0] > 1.1 * (y[2] - y[1]) * (x[1] - x[0]) / (x[2] - x[1]) > 0:
        chords.insert(0, (1, corners[1]))
    for left, right in chords:
        inner = slice(left, right + 1)
        dips = np.interp(x[inner], x[[left, right]], y[[left, right]]) - y[inner]
        deepest = left + int(np.argmax(dips))
        least = _DIP * y[deepest] + 7 * sigma[inner].mean()
        if dips.max() > least and y[right] - y[deepest] > least:
            yield max(deepest, 3), bool(dips.max() < _GLITCH * y[deepest] and right < 0.75 * x.size)


def _upper_hull(x: Floats, y: Floats) -> list[int]:
    """The places of the points that a string stretched over the curve touches."""
    corners = [0]
    while (last := corners[-1]) < x.size - 1:
        slopes = (y[last + 1 :] - y[last]) / (x[last + 1 :] - x[last])
        corners.append(last + 1 + int(np.argmax(slopes)))
    return corners
