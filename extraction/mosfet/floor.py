"""The floor of a transfer curve: the leakage and noise in which its current ends."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from extraction.choices import held
from extraction.result import Floats
from extraction.sweep import despiked

# Readings within this factor of the lowest are on the floor, or just leaving it.
_BAND = 3
# A current under this share of the highest may be the meter's noise.
_FAINT = 1e-3
# A floor of fewer readings than this does not show its own noise, unless it is a clean valley.
_LONG = 10


@dataclass(frozen=True)
class Floor:
    """The lowest stretch of an n-channel transfer curve. Currents are in A.

    Attributes:
        points: the readings that give the off current.
        noise: the standard deviation of each.
        count: the meter's resolution there, or 0 if it does not show.
        height: how high the floor reaches, with its noise. It is 0 if the sweep ends before the
            current levels off, and `points` is then the first one alone.
        hidden: the noise that too few low readings may hide, by happening to rise in order.
        least: the smallest off current that the readings can tell from 0.
    """

    points: slice
    noise: float
    count: float
    height: float
    hidden: float
    least: float = 0.0

    @property
    def error(self) -> float:
        """The standard uncertainty of the mean of `points`."""
        return self.noise / math.sqrt(self.points.stop - self.points.start)

    def level(self, y: Floats) -> float:
        """The current that flows whatever the gate does, or 0 if the sweep does not show it."""
        return float(y[self.points].mean()) if self.height else 0.0


@held
def find_floor(x: Floats, y: Floats, sigma: Floats, offset: float) -> Floor:
    """The floor of currents `y` with noise `sigma`, from a meter that may be off by `offset`."""
    count, faint = _resolution(y), y[0] < _FAINT * y.max()
    first_noise = max(sigma[0], _noise_at_start(x, y) if faint else 0.0)
    buried = faint and y[0] <= max(5 * count, 5 * first_noise, offset)
    if not buried and _still_falls(x, y, sigma):
        return Floor(slice(0, 1), first_noise, 0.0, 0.0, y[1] * faint)

    size = despiked(np.abs(y))
    # Low readings may be low by chance. Negative ones show the noise, or the offset, fairly.
    negative = 1.5 * np.median(-y[y < 0]) if np.count_nonzero(y < 0) > 1 else 0.0
    reach = _BAND * max(size[1:].min(), count, negative)
    for _ in range(2):  # the second time, with all the readings that the first one's noise allows
        first, last = np.flatnonzero(size <= reach)[[0, -1]].tolist()
        low = y[first : max(last, 1) + 1]
        reach = max(reach, low.mean() + 4 * _scatter(low))
    bottom = first + int(np.argmin(low))
    valley = bottom >= 4 and np.all(np.diff(y[bottom - 4 : bottom + 1]) < 0) and y[bottom] > 0
    shown = valley or low.size >= _LONG
    flank = sigma[bottom] if shown else _flank_noise(y[bottom : bottom + 5])
    noise = max(_scatter(low), flank, min(count / 2, 0.01 * y.max()))
    start, length = _lowest_stretch(low, noise)
    points = slice(first + start, first + start + length)
    height = float(max(y[points].mean(), 0.0) + max(noise, negative))
    hidden = 0.0 if shown else float(np.abs(y[first : last + 2]).max() / 1.5)
    # No averaging resolves a count or two, and two or three readings gauge their noise poorly.
    least = max(2 * count, noise * (1 if low.size > 3 else 20))
    return Floor(points, noise, count, height, hidden, least)


def _resolution(y: Floats) -> float:
    """The count (A) of which the lowest readings are all multiples, or 0."""
    levels = np.unique(np.abs(y[y != 0]))[:6]
    if levels.size < 3:
        return float(levels[0])
    for count in np.diff(levels, prepend=0.0).min() / np.arange(1, 11):
        multiples = levels[levels < 1e4 * count] / count
        if multiples.size >= 3 and np.all(np.abs(multiples - multiples.round()) < 0.01):
            return float(count)
    return 0.0


def _still_falls(x: Floats, y: Floats, sigma: Floats) -> bool:
    """Whether the logarithm of the current is about as steep at the first point as anywhere."""
    if not y.min() > max(y[0] - 4 * sigma[0], 0.0):
        return False
    # Steps of a decade or more pass for noise in `sigma`, and each shows its own slope.
    steps = np.diff(np.log10(y))
    if steps.max() > 1 and steps[0] / (x[1] - x[0]) < 0.1 * np.max(steps / np.diff(x)):
        return False
    ends = np.searchsorted(np.maximum.accumulate(y), y + np.maximum(0.1 * y, 10 * sigma))
    starts = np.flatnonzero((ends < y.size) & (ends > np.arange(y.size)))
    rates = np.log(y[ends[starts]] / y[starts]) / (x[ends[starts]] - x[starts])
    return bool(starts.size == 0 or rates[0] > 0.4 * rates.max())


def _noise_at_start(x: Floats, y: Floats) -> float:
    """The noise (A) of the first readings, by how far they leave the next ones' exponential.

    Noise that happens to rise does so. A real curve gets straighter towards its low end.
    """
    if y.size < 8:
        return 0.0
    if not np.all(np.diff(y[:8], prepend=0.0) > 0):
        return math.inf
    rates = np.diff(np.log(y[:8])) / np.diff(x[:8])
    if rates[5] < 0.7 * rates[2]:  # the sweep starts near threshold, with no exponential to go by
        return 0.0
    bends = np.abs(np.diff(rates)) * np.diff(x[:7])
    return float(np.max((bends[:2] - bends[2:].min()) * y[:2]))


def _scatter(low: Floats) -> float:
    """The noise (A) of the readings on a floor, less the flanks that lead down to it and up."""
    steps = np.diff(low)
    rises, falls = np.flatnonzero(steps >= 0), np.flatnonzero(steps <= 0)
    if rises.size and falls.size and rises[0] <= falls[-1]:
        return float(np.sqrt(np.mean(steps[max(rises[0] - 1, 0) : falls[-1] + 1] ** 2) / 2))
    return 0.0


def _flank_noise(y: Floats) -> float:
    """The noise (A) of readings that leave a floor, by how far their rises are from geometric."""
    rises = np.diff(y)
    if rises.size < 4 or not np.all(rises[2:] > 0):
        return float(np.abs(rises[:1]).sum())
    misses = np.abs(rises[:2] - rises[1:3] ** 2 / rises[2:])
    # The curve may bend within these points. That can be no more noise than the readings are high.
    return float(min(misses.max(), np.abs(y[:2]).max()) / math.sqrt(2))


def _lowest_stretch(low: Floats, noise: float) -> tuple[int, int]:
    """The start and length of the stretch whose mean is lowest beyond doubt.

    On a level floor that is all of it, and in a clean valley the lowest point.
    """
    sums, choices = np.cumsum(np.r_[0.0, low]), []
    for length in np.unique(np.geomspace(1, low.size, 12).round().astype(int)):
        means = (sums[length:] - sums[:-length]) / length
        doubt = 8 * noise / math.sqrt(length)
        choices.append((means.min() + doubt, int(means.argmin()), int(length)))
    return min(choices)[1:]
