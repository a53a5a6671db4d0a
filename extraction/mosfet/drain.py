"""Prepares a drain-current sweep: sorts it, finds the channel type, and trims compliance."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from extraction.mosfet.misreadings import unfolded, without_strays
from extraction.prefixes import amperes
from extraction.result import ExtractionError, Floats, Notice
from extraction.sweep import NO_READING, SortedCurve, noise, one_way

LEAST_POINTS = 5


def drain_sweep(
    voltage: ArrayLike,
    current: ArrayLike,
    flagged: ArrayLike | None = None,
    window: tuple[float, float] | None = None,
    *,
    swept: str,
) -> tuple[int, SortedCurve]:
    """The channel's sign (1 for n, −1 for p), and the sweep as an n-channel device would give it.

    `swept` is `gate` or `drain`. The current's own sign is ignored, since files differ on it.
    """
    gate = swept == "gate"
    sweep = one_way(
        voltage, current, least=LEAST_POINTS, flagged=flagged, window=window, smooth_ends=gate
    )
    if gate:
        ends = max(1, sweep.x.size // 10)
        sign = 1 if abs(np.median(sweep.y[-ends:])) >= abs(np.median(sweep.y[:ends])) else -1
    else:
        sign = 1 if sweep.x[-1] >= -sweep.x[0] else -1
    if sign < 0:
        sweep = sweep.mirrored()
    flow = sweep.y * np.sign(np.median(sweep.y[-3:]))
    top = np.median(flow[-3:])
    if not top > 0 or (flow.size > 12 and top < 10 * noise(sweep.x, flow)[-1]):
        raise ExtractionError("the drain current never rises out of the noise")
    count, notices = flow.size, sweep.notices
    if limited := _at_limit(flow):
        count -= limited
        message = f"{limited} points at the {amperes(flow[-1])} limit were left out"
        notices += (Notice("compliance", message),)
    sweep = SortedCurve(sweep.x[:count], flow[None, :count], notices)
    return sign, without_strays(unfolded(sweep, sign), sign) if gate else sweep


def direction(current: ArrayLike) -> float:
    """The sign in which the data give the drain current, so that the evidence can keep it."""
    amps = np.asarray(current, dtype=float)
    return -1.0 if np.sum(amps[np.abs(amps) < NO_READING]) < 0 else 1.0


def _at_limit(current: Floats) -> int:
    """The number of last points in compliance: flat after a corner, where saturation bends."""
    level = current[-1]
    count = int(np.argmax(np.abs(current[::-1] - level) > 1e-3 * level))
    if count < 3 or current.size - count < LEAST_POINTS:
        return 0
    before = np.diff(current[-count - 3 : -count])
    drift = np.ptp(current[-count + 1 :]) / (count - 2)
    # A few equal readings after a step of one count are only rounding.
    if before[1] * count < 0.01 * level:
        return 0
    return count if before[1] > max(0.8 * before[0], 20 * drift) else 0
