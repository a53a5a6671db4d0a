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
    unseen = _unseen_swing_error(x, y, below, span, lowest, 1 / rate)
    # Leakage flattens the decade as the knee does, so the two errors add outright.
    leakage = max(floor.level(sweep.y), 0.0) / y[span[0]] / np.log(y[span[-1]] / y[span[0]])
    unseen += leakage / rate / 2
    found.report("SS", 1 / rate, error / rate**2 + Error(model=unseen), span=sign * x[span])
    line = 10 ** (intercept + rate * x)
    return np.where((line > y[span[0]] / 30) & (line < y[span[-1]] * 30), line, np.nan)


@held
def _unseen_swing_error(
    x: Floats,
    y: Floats,
    below: NDArray[np.bool_],
    span: NDArray[np.intp],
    floor: float,
    swing: float,
) -> float:
    """The error (V/decade) of a `swing` that still falls where the floor or the sweep ends it.

    Towards weak inversion a swing's excess over its limit falls as √I or faster. So the swing of
    the stretch above, or of the decade's lower half, shows how much may be still to come, which
    is 1.5 such errors. `below` marks the points under threshold.
    """
    first, last = span[0], span[-1]
    lowest = max(floor, y[: first + 1].min())
    # One coarse step may span all that lies between the floor and the decade.
    if y[first] > _NEAR_FLOOR * lowest and y[max(first - 1, 0)] > CLEAR_OF_FLOOR * lowest:
        return 0.0

    def between(values: Floats, low: int, high: int) -> float:
        return float((values[high] - values[low]) / np.log10(y[high] / y[low]))

    def above(currents: Floats, factor: float) -> int:
        return int(last + np.argmax(np.minimum(currents[last:], factor * y[last])))

    other, middle = (last, above(y[below], 10)), span[span.size // 2]
    at_threshold = y[other[1]] < 2 * y[last]
    if at_threshold:
        halves = span.size > 3 and y[middle] > y[first]
        other = (first, middle) if halves else (last, above(y, 2))
    if other[0] == other[1]:
        return 0.0
    root = np.sqrt(np.abs(y))
    own = between(root, first, last)
    lever = own / (between(root, *other) - own)
    if not at_threshold:  # a real swing may settle more slowly there
        lever = max(lever, 0.5)
    return min(max((between(x, *other) - swing) * lever, 0.0) / 1.5, swing / 2)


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
