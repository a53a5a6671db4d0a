"""The reverse branch of a sweep: which side it is, and which of its readings can be used."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extraction.result import ExtractionError, Floats, Notice
from extraction.sweep import NO_READING, despiked

FEWEST_POINTS = 4
_MOST_POINTS = 2000
# A side conducts forwards where it carries this many times the other side's current.
_RECTIFICATION = 10.0
# Readings at a source's limit agree within the first share, or the second if they are noisy.
_PLATEAU, _NOISIEST_PLATEAU = 5e-3, 0.15
# No junction's current grows e-fold in less than this (V). A source at its voltage limit seems to.
_SHARPEST = 3e-3


@dataclass(frozen=True)
class Branch:
    """The usable points of a reverse sweep, in magnitudes.

    `bias` (V) rises, and `current` (A) is positive in the bias's direction.

    If `limited`, the last point is the first at the current limit, so the device's own current is
    at least that. `sign` is the sign of the data's voltages. `forward_points` counts the readings
    on the other side that show forward conduction.
    """

    bias: Floats
    current: Floats
    limited: bool = False
    sign: int = 1
    forward_points: int = 0
    notices: tuple[Notice, ...] = ()

    @property
    def free(self) -> int:
        """The number of points that the source did not limit."""
        return len(self.bias) - self.limited


def reverse_branch(
    voltage: ArrayLike,
    current: ArrayLike,
    flagged: ArrayLike | None = None,
    window: tuple[float, float] | None = None,
) -> Branch:
    """The reverse branch of a sweep (V, A) in any order and with any signs."""
    volts, amps = np.asarray(voltage, dtype=float), np.asarray(current, dtype=float)
    limited = np.zeros(volts.shape, bool) if flagged is None else np.asarray(flagged, bool)
    if volts.ndim != 1 or not volts.shape == amps.shape == limited.shape:
        raise ExtractionError(
            "the voltages, currents and flags must be flat and of one length, "
            f"not {volts.shape}, {amps.shape} and {limited.shape}"
        )
    keep = (np.abs(volts) < NO_READING) & (np.abs(amps) < NO_READING)
    notices = []
    if missing := np.count_nonzero(~keep):
        notices.append(Notice("missing", f"points without a reading were left out: {missing}"))
    if window is not None:
        keep &= (volts >= min(window) - 1e-9) & (volts <= max(window) + 1e-9)
    volts, amps, limited = volts[keep], amps[keep], limited[keep]

    sign, forward_points = _reverse_side(volts, amps)
    side = np.flatnonzero(sign * volts >= -1e-3)
    side = side[np.argsort(sign * volts[side], kind="stable")]
    bias, amps, limited = np.abs(volts[side]), amps[side], limited[side]
    if len(bias) and np.median(amps[-3:]) + amps[-1] < 0:
        amps = -amps
    branch = _within_limits(bias, amps, limited)
    if branch.free < FEWEST_POINTS:
        where = "" if window is None else " in the window"
        raise ExtractionError(
            f"only {branch.free} reverse voltages{where} have a reading that is not in "
            f"compliance; {FEWEST_POINTS} are needed"
        )
    notices += branch.notices
    return Branch(branch.bias, branch.current, branch.limited, sign, forward_points, tuple(notices))


def noise_floor(current: Floats) -> float:
    """The current (A) below which noise, rounding or an offset could give the curve any shape."""
    if len(current) < 3:
        return float(np.abs(current).max(initial=1e-30))
    low = despiked(current)[: max(len(current) // 2, 3)]
    raw = current[: len(low)]
    bends = np.sort(np.abs(raw[2:] - 2 * raw[1:-1] + raw[:-2]))
    # A steep curve bends by itself, and only one that also falls shows noise.
    falls = float(np.max(raw[:-1] - raw[1:]))
    floor = max(min(3 * float(bends[len(bends) // 2]), 5 * falls), -2 * float(low.min()))
    steps, sizes = np.abs(np.diff(current)), np.abs(current)
    if (low[1:] == low[:-1]).any() and (raw[1:] == raw[:-1]).any() and steps.any():
        digit = min(steps[steps > 0].min(), sizes[sizes > 0].min())
        # Rounding makes stairs of a slow rise, unless only the zeros repeat.
        floor = max(floor, digit * (3 if sizes[1:][steps == 0].any() else 1))
    # With one reading of 0 A, as where a current is forced, the next one sets the scale.
    return float(max(floor, 0.01 * sizes[sizes > 0].min(initial=1.0)))


def _reverse_side(voltage: Floats, current: Floats) -> tuple[int, int]:
    """The sign of the reverse voltages, and how many points on the other side conduct.

    The reverse side carries less at the same bias. Where neither does, it is the longer one.
    """
    if not len(voltage):
        return 1, 0
    longer = 1 if voltage.max() >= -voltage.min() else -1
    if not (longer * voltage < -1e-3).any():
        return longer, 0
    size = np.abs(current - current[np.abs(voltage).argmin()])
    conducting = {}
    for sign in (1, -1):
        here, there = sign * voltage > 0, np.flatnonzero(sign * voltage < 0)
        there = there[np.argsort(-sign * voltage[there])]
        rival = np.maximum.accumulate(despiked(size[there]))
        bias = -sign * voltage[there]
        shared = here & (sign * voltage <= 1.05 * bias[-1])
        beside = np.interp(sign * voltage[shared], bias, rival)
        least = np.maximum(beside, rival[min(4, len(rival) // 2)])
        above = size[shared] > _RECTIFICATION * least
        onset = (sign * voltage[shared])[above].min(initial=math.inf)
        conducting[sign] = (onset, int(np.count_nonzero(here & (sign * voltage >= onset))))
    if conducting[1][0] == conducting[-1][0]:
        return longer, 0
    forward = min(conducting, key=lambda sign: conducting[sign][0])
    return -forward, conducting[forward][1]


def _within_limits(bias: Floats, current: Floats, flagged: NDArray[np.bool_]) -> Branch:
    """The branch without its points in compliance, except the first at the current limit."""
    held = flagged | _current_limit(bias, current) | _voltage_limit(bias, current)
    free_bias, free_current = _merged(bias[~held], current[~held])
    if not held.any():
        return Branch(free_bias, free_current)
    notices = (Notice("compliance", f"points in compliance were left out: {held.sum()}"),)
    first, level = bias[held].min(), float(np.median(current[held]))
    # At a voltage limit the currents are only what was asked for, and they differ.
    steady = np.std(current[held]) <= _NOISIEST_PLATEAU * level
    if not (steady and len(free_bias) and first > free_bias[-1] and level > free_current[-1]):
        return Branch(free_bias, free_current, notices=notices)
    return Branch(np.append(free_bias, first), np.append(free_current, level), True, 1, 0, notices)


def _current_limit(bias: Floats, current: Floats) -> NDArray[np.bool_]:
    """A mask of the last readings, if they stay at a current limit that the curve ran into."""
    held = np.zeros(len(current), bool)
    if len(current) <= FEWEST_POINTS or current[-1] <= 0:
        return held
    tail = current[-min(8, max(2, len(current) // 20)) :]
    level = float(np.median(tail))
    tolerance = min(max(_PLATEAU * level, 2 * np.ptp(tail)), _NOISIEST_PLATEAU * level)
    count = int(np.argmin(np.abs(current[::-1] - level) <= tolerance))
    first = len(current) - count
    if count < 2 or first < 2:
        return held
    # A curve that merely rises slowly arrives no faster than it goes on.
    arrival = level - current[max(first - count, first - 5, 0)]
    abrupt = arrival > max(3 * np.ptp(current[first:]), 4 * _PLATEAU * level)
    # A reverse current that saturates by itself bends over before it gets there.
    halfway = np.interp(bias[first] / 2, bias, current)
    held[first:] = abrupt and (halfway < 0.6 * level)
    return held


def _voltage_limit(bias: Floats, current: Floats) -> NDArray[np.bool_]:
    """A mask of the last readings, if the voltage stays put while the forced current grows."""
    stuck = bias >= bias.max(initial=0) - _SHARPEST
    asked = current[stuck]
    grows = len(asked) >= 3 and asked.min() > 0 and asked.max() > 1.5 * asked.min()
    # An avalanche with little resistance is nearly as steep, but its voltage follows the current.
    follows = grows and np.ptp(bias[stuck]) > 1e-9 and np.corrcoef(bias[stuck], asked)[0, 1] > 0.9
    return np.asarray(stuck & (grows and not follows))


def _merged(bias: Floats, current: Floats) -> tuple[Floats, Floats]:
    """The sweep with repeated voltages averaged, and neighbours too if it is very dense."""
    group = np.concatenate([[0], np.cumsum(np.diff(bias) > 1e-9)])[: len(bias)]
    group //= len(bias) // _MOST_POINTS + 1
    counts = np.bincount(group)
    return np.bincount(group, bias) / counts, np.bincount(group, current) / counts
