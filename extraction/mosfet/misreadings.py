"""Faults of a transfer curve that show only on a log scale: a lost sign, and lone bad readings.

The curves are those of the n-channel twin.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from extraction.prefixes import amperes
from extraction.result import Floats, Notice
from extraction.sweep import SortedCurve

# The channel's currents, as multiples of a backward floor, between which its growth is compared.
_LEVELS = 2.0 ** np.array([-2, -1, -0.3, 0.3, 1, 2, 3])
# More bad readings than this are an erratic curve, which leaving them out would hide.
_MOST_STRAYS = 2


def unfolded(sweep: SortedCurve, sign: int) -> SortedCurve:
    """The sweep with its sign put back, if it is the magnitude of a current that crosses 0.

    A steady backward floor then falls into a notch just before the current rises. Unlike a real
    valley, the notch turns over into one exponential.
    """
    x, y = sweep.x, sweep.y
    bottom = int(np.argmin(y))
    if y[bottom] < 0 or bottom < 3:
        return sweep
    flat = y[: max(3, bottom // 2)]
    level = float(np.median(flat))
    scatter = 1.5 * np.median(np.abs(flat - level))
    if not (6 * scatter < level < 0.01 * y.max() and y[bottom] < 0.9 * level - 5 * scatter):
        return sweep
    if y[bottom - 1] > level + 5 * scatter:  # the current had risen already: a dropped reading
        return sweep
    # The lowest reading may lie on either side of the crossing.
    signed = {k: np.where(np.arange(y.size) < k, -y, y) for k in (bottom, bottom + 1)}
    spread, first = min((_unevenness(x, amps / level + 1), k) for k, amps in signed.items())
    if not spread < 2:
        return sweep
    message = (
        f"the current seems to be a magnitude that passes through 0 near {sign * x[bottom]:g} V, "
        f"so its floor of {amperes(level)} was taken as flowing backwards"
    )
    return SortedCurve(x, signed[first][None], (*sweep.notices, Notice("magnitude", message)))


def _unevenness(x: Floats, channel: Floats) -> float:
    """The ratio of the slowest to the fastest growth of `channel` between the `_LEVELS`."""
    rising = np.minimum.accumulate(np.maximum(channel, 1e-3)[::-1])[::-1]
    swings = np.diff(np.interp(np.log(_LEVELS), np.log(rising), x)) / np.diff(np.log(_LEVELS))
    return float(swings.max() / swings.min()) if swings.min() > 0 else np.inf


def without_strays(sweep: SortedCurve, sign: int) -> SortedCurve:
    """The sweep less any lone reading, clear of the floor, that is far out of its rising order."""
    x, y = sweep.x, sweep.y
    if y.size < 10:
        return sweep
    windows = sliding_window_view(y, 5)
    far_left, left, own, right, far_right = windows.T
    tops = np.abs(windows).max(axis=1)
    floor = np.min(tops, where=tops > 0, initial=np.inf)
    clear = (left > 10 * floor) & (np.arange(own.size) > np.argmin(tops))
    rises = (far_left < left) & (left < right) & (right < far_right)
    places = np.flatnonzero(clear & rises & ((own < 0.5 * left) | (own > 2 * right)))
    # Of two neighbours in the wrong order, the stray is the one further from its own neighbours.
    between = np.sqrt(left[places] * right[places])
    miss = np.zeros(y.size)
    miss[places + 2] = np.abs(np.log(np.maximum(own[places] / between, 1e-30)))
    strays = np.flatnonzero(miss > np.maximum(np.roll(miss, 1), np.roll(miss, -1)))
    if not 0 < strays.size <= _MOST_STRAYS:
        return sweep
    volts = ", ".join(f"{sign * place:g}" for place in x[strays])
    notice = Notice("outliers", f"lone readings far off the curve were left out, at {volts} V")
    return SortedCurve(np.delete(x, strays), np.delete(y, strays)[None], (*sweep.notices, notice))
