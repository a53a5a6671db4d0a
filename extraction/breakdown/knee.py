"""The knee of a reverse branch: the stretch of bias in which ln I climbs most steeply.

Laboratories put the knee at different places in that stretch: where the current leaves the leakage,
where d ln I/dV peaks, or where a tangent meets zero. BV is its middle, and the `model` part of the
budget is an even distribution across it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from extraction.breakdown.branch import FEWEST_POINTS, noise_floor
from extraction.meters import AnalyzerAccuracy, analyzer_accuracy
from extraction.result import Floats, Parameter
from extraction.sweep import despiked, noise
from extraction.uncertainty import with_budget

# Slopes are chords over this rise in ln I, and a new one starts at every fifth of it.
_CHORD, _SHIFTS = 0.5, 5
# The steep stretch ends where so many chords running are this much wider than its narrowest run.
_LASTING, _EASING = 7, 1.25
# In terms of the exponent d ln I/d ln V: leakage stays below the first, a knee passes the second.
_LEAKAGE_EXPONENT, _KNEE_EXPONENT = 3.0, 12.0
# A rise this steep is a knee, whatever follows it.
_PLAIN_EXPONENT = 100.0
# Breakdown multiplies the current by at least the first. The last reading alone needs the second.
_LEAST_RISE, _LONE_RISE = 3.0, 100.0
# A stretch wider than this share of its voltage is a soft breakdown, which has no knee.
_WIDEST = 0.35
# Voltages are trusted to differ only by more than this share.
_FINEST = 2e-4
_REPLICAS = 12


@dataclass(frozen=True)
class Knee:
    """The steep stretch of a reverse branch, `low` to `high` (V), and its top d ln I/d ln V.

    `from_start` says that the sweep began inside it, so that the knee may lie lower.
    """

    low: float
    high: float
    exponent: float
    from_start: bool

    @property
    def voltage(self) -> float:
        return (self.low + self.high) / 2

    @property
    def sharp(self) -> bool:
        return self.high - self.low <= _WIDEST * self.voltage


def knee_voltage(
    bias: ArrayLike, current: ArrayLike, meter: str | AnalyzerAccuracy | None = None
) -> Parameter | None:
    """Find the breakdown voltage of a reverse branch at its knee.

    Args:
        bias, current: the branch (V, A) in magnitudes, with the bias rising. Readings in compliance
            may be included, and help where breakdown takes a single step.
        meter: the analyzer that took it, by name or as its limits.

    Returns:
        BV (V) with its budget. None if the sweep starts beyond the knee or has none, as with a
        shunt, generation, power-law leakage or a soft Zener.

    Raises:
        ValueError: there is a knee, and the meter's name is not a known analyzer's.
    """
    volts, amps = np.asarray(bias, dtype=float), np.asarray(current, dtype=float)
    knee = find_knee(volts, amps)
    if knee is None or knee.from_start or not knee.sharp:
        return None
    return knee_parameter(knee, volts, amps, analyzer_accuracy(meter))


def find_knee(bias: Floats, current: Floats, limited: bool = False) -> Knee | None:
    """Find the steep rise that is a breakdown, or None if there is none.

    `limited` says that the last reading is at the current limit, and so is no spike.
    """
    if len(bias) < FEWEST_POINTS or not (current[-1] > 0 and bias[-1] > 0):
        return None
    height = log_current(current, limited)
    if height[-1] - height[0] < math.log(_LEAST_RISE):
        return None
    levels, volts, slope = _chords(bias, height)
    middle = np.interp(levels[: len(slope)] + _CHORD / 2, height, bias)
    exponent = slope * middle
    steep = np.flatnonzero(exponent >= _KNEE_EXPONENT)
    if not len(steep):
        return None
    # An earlier rise that levels off again is the depletion region punching through.
    flat = np.flatnonzero(exponent[: steep[-1]] < _LEAKAGE_EXPONENT)
    start = flat[-1] + 1 if len(flat) else 0
    # Of a plain knee and a later runaway, the first is the breakdown.
    plain = np.flatnonzero(exponent[start:] >= _PLAIN_EXPONENT)
    end = _end_of_climb(slope, start + plain[0]) + 1 if len(plain) else len(slope)
    first = start + int(np.argmax(slope[start:] >= slope[start:end].max() / 2))
    last = _end_of_climb(slope, first)
    # One e-fold lower, the tangent meets zero current. One higher, an avalanche that is still
    # steepening at the end of the sweep would diverge.
    fold = 1 / slope[first : last + 1].max()
    low = float(middle[first] - fold)
    high = float(volts[last + _SHIFTS] + (fold if last == len(slope) - 1 else 0))
    if height[-1] - levels[first] < math.log(_LEAST_RISE) or levels_off(bias, current, high):
        return None
    return Knee(low, high, float(exponent[start:].max()), from_start=low < bias[0])


def knee_parameter(
    knee: Knee, bias: Floats, current: Floats, meter: AnalyzerAccuracy | None, sign: int = 1
) -> Parameter:
    """BV (V) with its budget. `sign` is that of the data's voltages, for the span."""
    instrument = None
    if meter is not None:
        at_knee = np.array([knee.voltage]), np.array([np.interp(knee.voltage, bias, current)])
        instrument = float(np.linalg.norm(meter.errors(*at_knee).voltage))
    budget = {
        "scatter": _bootstrap(knee, bias, current),
        "instrument": instrument,
        "model": (knee.high - knee.low) / math.sqrt(12),
    }
    low, high = sorted((sign * knee.low, sign * knee.high))
    return with_budget(knee.voltage, "V", budget, span=(low, high))


def log_current(current: Floats, limited: bool = False) -> Floats:
    """ln I, made to never fall, and flat where the current is lost in the noise."""
    rising = np.minimum.accumulate(despiked(current)[::-1])[::-1]
    height = np.log(np.maximum(rising, 0) + noise_floor(current))
    if not limited and height[-1] - height[-2] < math.log(_LONE_RISE):
        # Nothing confirms the last reading, so it counts only as far as the one before leads on.
        height[-1] = min(height[-1], height[-2] + 4 * (height[-2] - height[-3]))
    return np.asarray(height)


def _chords(bias: Floats, height: Floats) -> tuple[Floats, Floats, Floats]:
    """Even levels of ln I, the bias (V) at each, and the slope (1/V) of the chord from each."""
    step = _CHORD / _SHIFTS
    # They stop just short of the top, where the noise of a plateau would count as a slow rise.
    levels = np.arange(height[-1] - 0.02, height[0], -step)[::-1]
    volts = np.interp(levels, height, bias)
    widths = volts[_SHIFTS:] - volts[:-_SHIFTS]
    return levels, volts, _CHORD / np.maximum(widths, _FINEST * bias[-1])


def _end_of_climb(slope: Floats, first: int) -> int:
    """The last chord from `first` on before the slope eases for good, and not just by noise."""
    width = 1 / slope[first:]
    runs = sliding_window_view(np.pad(width, _LASTING - 1, "edge"), _LASTING)
    narrowest = np.minimum.accumulate(runs[: len(width)].mean(axis=1))
    easing = runs[_LASTING - 1 :].min(axis=1) > _EASING * narrowest
    return first + int(np.argmax(easing)) - 1 if easing.any() else len(slope) - 1


def levels_off(bias: Floats, current: Floats, high: float) -> bool:
    """Whether the current beyond `high` (V) goes on like leakage: rising, but slower than V."""
    if bias[-1] < 1.15 * high:
        return False
    late = (bias >= (high + bias[-1]) / 2) & (current > 0)
    if np.count_nonzero(late) < FEWEST_POINTS or not np.ptp(bias[late]):
        return False
    x, y = (np.log(each[late]) - np.log(each[late]).mean() for each in (bias, current))
    exponent = x @ y / (x @ x)
    error = np.std(y - exponent * x, ddof=2) / math.sqrt(x @ x)
    # A source's limit holds the current quite flat.
    return bool(0.05 + 3 * error < exponent < 1 - 3 * error)


def _bootstrap(knee: Knee, bias: Floats, current: Floats) -> float:
    """The rms shift (V) of the knee over seeded copies of the curve with its noise added again."""
    distinct = np.concatenate([[True], np.diff(bias) > 0])
    sigma = np.interp(bias, bias[distinct], reading_noise(bias[distinct], current[distinct]))
    copies = current + sigma * np.random.default_rng(0).standard_normal((_REPLICAS, len(bias)))
    found = [other for copy in copies if (other := find_knee(bias, copy, limited=True))]
    shifts = [other.voltage - knee.voltage for other in found] or [knee.high - knee.low]
    return math.sqrt(float(np.mean(np.square(shifts))))


def reading_noise(bias: Floats, current: Floats) -> Floats:
    """Each reading's standard deviation (A). The bend of the knee itself is not counted."""
    sigma = noise(bias, current)
    # Noise grows no faster than the current, so the quiet leakage caps it further up.
    size = np.abs(current) + noise_floor(current)
    share = sigma / size
    return np.asarray(size * np.minimum(share, max(2 * float(np.median(share)), 1e-4)))
