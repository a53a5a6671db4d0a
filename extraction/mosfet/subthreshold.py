"""The low end of a transfer curve: the off current, the on/off ratio and the swing."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from extraction.choices import as_at_first, held, moved
from extraction.findings import Error, Findings
from extraction.mosfet.floor import Floor
from extraction.result import Floats
from extraction.sweep import SortedCurve, straight_line

CLEAR_OF_FLOOR = 10
# A decade that starts within this factor of the floor has no steeper one to show under it.
_NEAR_FLOOR = 3000


def on_and_off(found: Findings, gate: Floats, y: Floats, sigma: Floats, floor: Floor) -> None:
    """Report Ion, Ioff and their ratio."""
    top = as_at_first(int(np.argmax(y)))
    on, on_error = _as_set(gate, y, top), sigma[top]
    found.report("Ion", on, Error(on_error), span=gate[top])
    off, error = floor.level(y), floor.error
    if not floor.height:
        off = _as_set(gate, y, 0)
        found.warn(
            "not_off", "the current still falls where the sweep ends: Ioff is its last value"
        )
    note = "the off current is lost in the noise: integrate for longer"
    doubt = 3 * error + floor.least
    if as_at_first(off > doubt):
        found.report_positive("Ioff", off, Error(error), note, gate[floor.points])
        found.report_factor("on_off", on / off, Error(math.hypot(on_error / on, error / off)))
        return
    if as_at_first(off < -doubt):
        note = "the off current reads backwards, so it is the meter's offset or the gate's leakage"
    most = abs(off) + max(3 * error, floor.count)
    found.unresolved("Ioff", note=note, at_most=most)
    found.unresolved("on_off", note=note, at_least=on / most)


def _as_set(gate: Floats, y: Floats, place: int) -> float:
    """One point's current (A) at the gate voltage as it was set, which a rerun may have moved."""
    other = place - 1 if place else 1
    rate = np.log(y[place] / y[other]) / (gate[place] - gate[other]) if y[other] > 0 else 0.0
    return float(y[place] * (1 - rate * moved(gate[place])))


def crossing(gate: Floats, y: Floats, sigma: Floats, level: float) -> tuple[float, Error] | None:
    """The gate voltage (V) at which the current last rises through `level` (A), if it does."""
    pair = _around(y, level)
    if pair is None:
        return None
    (x0, x1), (y0, y1) = gate[pair], y[pair]
    straight = x0 + (x1 - x0) * (level - y0) / (y1 - y0)
    statistical = sigma[pair].mean() * (x1 - x0) / (y1 - y0)
    if not as_at_first(y0 > 0):
        return straight, Error(statistical, (x1 - x0) / math.sqrt(12))
    bent = x0 + (x1 - x0) * np.log(level / y0) / np.log(y1 / y0)
    # The truth lies between the exponential and the line, and the next interval shows how near.
    y2 = y[min(pair.stop, y.size - 1)]
    bend = abs(1 - np.log(y2 / y1) / np.log(y1 / y0)) if as_at_first(y2 > 0) else 1.0
    return bent, Error(statistical, min(bend, 0.5) * (bent - straight))


@held
def _around(y: Floats, level: float) -> slice | None:
    under = np.flatnonzero(y[: np.argmax(y) + 1] < level)
    return slice(under[-1], under[-1] + 2) if under.size and y.max() >= level else None


def swing(
    found: Findings,
    sign: int,
    sweep: SortedCurve,
    sigma: Floats,
    floor: Floor,
    offset: float,
    below: NDArray[np.bool_],
) -> Floats | None:
    """Report the subthreshold swing SS, and return its line for the plot.

    SS is that of the steepest whole decade under threshold and clear of the floor. Where it can,
    the decade also keeps clear of the meter's `offset` (A), which is the same in every repeat. A
    floor that is seen holds that offset, and its height is in the error already.
    """
    x, y = sweep.x, sweep.y - moved(floor.level(sweep.y))
    # A floor that is under 0 steepens the curve as noise can; one above 0 only flattens it.
    noise = as_at_first(floor.height and floor.height - max(floor.level(y), 0.0))
    # Keeping clear of noise that may not be there is not worth the last decades under threshold.
    hidden = as_at_first(min(floor.hidden, 1e-4 * np.max(y[below], initial=0.0)))
    lowest = max(floor.height, offset, hidden)
    span = _steepest_decade(x, y, lowest, max(noise, hidden / 3), below)
    if span is None:
        span = _steepest_decade(x, y, floor.height, noise, below)
    if span is None:
        note = "no whole decade under threshold is clear of leakage and noise: sweep further off"
        found.unresolved("SS", note=f"{note}, in finer steps")
        return None
    blur, with_floor = (
        np.max((sigma[span] + low) / y[span]) / math.log(100) for low in (0, floor.height)
    )
    intercept, rate, _, error = straight_line(x[span], np.log10(y[span]), blur, with_floor)
    unseen = _unseen_swing_error(x[below], y[below], span, lowest, 1 / rate)
    found.report("SS", 1 / rate, error / rate**2 + Error(model=unseen), span=sign * x[span])
    line = 10 ** (intercept + rate * x)
    return np.where((line > y[span[0]] / 30) & (line < y[span[-1]] * 30), line, np.nan)


@held
def _unseen_swing_error(
    x: Floats, y: Floats, span: NDArray[np.intp], floor: float, swing: float
) -> float:
    """The error (V/decade) of a `swing` that still falls where the floor or the sweep ends it.

    Towards weak inversion a swing nears its limit by a factor of √10 or more in each decade. So up
    to half of its fall from the decade above may be still to come, which is 1.5 such errors.
    `x` and `y` are the points under threshold.
    """
    first, last = span[0], span[-1]
    if y[first] > _NEAR_FLOOR * max(floor, y[: first + 1].min()):
        return 0.0

    def between(low: int, high: int) -> float:
        return float((x[high] - x[low]) / np.log10(y[high] / y[low]))

    end = last + int(np.argmax(np.minimum(y[last:], 10 * y[last])))
    if y[end] >= 2 * y[last]:
        return max(between(last, end) - swing, 0.0) / 3
    # The decade ends at threshold, and its own lower half shows the fall.
    middle = span[span.size // 2]
    return max(swing - between(first, middle), 0.0) if y[middle] > y[first] else 0.0


@held
def _steepest_decade(
    x: Floats, y: Floats, floor: float, noise: float, below: NDArray[np.bool_]
) -> NDArray[np.intp] | None:
    buried = np.flatnonzero(below & (y <= CLEAR_OF_FLOOR * floor))
    clear = np.flatnonzero(below)[buried[-1] + 1 if buried.size else 0 :]
    decades = np.log10(y[clear])
    ends = np.searchsorted(np.maximum.accumulate(decades), decades + 1)
    starts = np.flatnonzero((ends < clear.size) & (ends > np.arange(clear.size)))
    if starts.size == 0:
        return None
    rates = (decades[ends[starts]] - decades[starts]) / (x[clear[ends[starts]]] - x[clear[starts]])
    # Noise makes some decade near the floor look steep, so such a one must win by a margin.
    start = starts[np.argmax(rates * (1 - 2 * noise / y[clear[starts]]))]
    return clear[start : ends[start] + 1]
