"""Prepares one output curve: finds its source's voltage, gauges its noise, refuses pickup."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from extraction.mosfet.drain import LEAST_POINTS, drain_sweep
from extraction.result import ExtractionError, Floats, Notice
from extraction.sweep import SortedCurve, noise, one_way

# `noise` gauges each reading from about this many neighbours on either side.
_NEIGHBOURS = 8


@dataclass(frozen=True)
class OutputCurve:
    """An output curve as an n-channel device with a grounded source would give it.

    Attributes:
        sign: 1 for an n-channel device, and −1 for a p-channel one.
        source: the source's voltage (V) on the scale of the data.
        sweep: the drain current (A) against the drain-source voltage (V), from 0 V up.
        sigma: each reading's noise (A).
    """

    sign: int
    source: float
    sweep: SortedCurve
    sigma: Floats

    @property
    def starts_at_zero(self) -> bool:
        """Whether there is a reading at 0 V, which shows the offset."""
        x = self.sweep.x
        return bool(x[0] < 0.25 * (x[1] - x[0]))


def output_curve(
    voltage: ArrayLike,
    current: ArrayLike,
    flagged: ArrayLike | None = None,
    window: tuple[float, float] | None = None,
) -> OutputCurve:
    """Put an output curve in order. Raises ExtractionError if it is too short or only noise."""
    source = _source_voltage(one_way(voltage, current, least=LEAST_POINTS, flagged=flagged))
    window = window and (window[0] - source, window[1] - source)
    vds = np.asarray(voltage, dtype=float) - source
    sign, sweep = drain_sweep(vds, current, flagged, window, swept="drain")
    forward = sweep.x > -0.25 * np.median(np.diff(sweep.x))
    x, y, notices = sweep.x[forward], sweep.y[forward], sweep.notices
    if x.size < LEAST_POINTS:
        raise ExtractionError(f"an output curve needs {LEAST_POINTS} drain voltages of one sign")
    if source:
        message = (
            f"the current vanishes at {source:g} V, so the source is taken to be there and the "
            "voltages are counted from it"
        )
        notices += (Notice("source_rail", message),)
    curve = OutputCurve(sign, source, SortedCurve(x, y[None], notices), _noise(x, y))
    rise = np.median(y[y.size // 2 :]) - y[0] * curve.starts_at_zero
    if not rise > 5 * _pickup(x, y):
        raise ExtractionError("the drain current never rises out of the noise")
    return curve


def _source_voltage(sweep: SortedCurve) -> float:
    """The end of the sweep from which the current rises at once, if that is not near 0 V.

    A p-channel device in a circuit has its source on the supply, and files often leave that out.
    """
    for x, y in ((sweep.x, sweep.y), (sweep.x[::-1], sweep.y[::-1])):
        y = y * np.sign(np.median(y))
        near = max(1, x.size // 20)
        run, rise = abs(x[near] - x[0]), y[near] - y[0]
        steep = rise / run > 0.8 * np.ptp(y) / np.ptp(x) and y[near:].min() > 0.5 * rise
        if steep and abs(y[0]) < 0.1 * rise and abs(x[0]) > run:
            return float(x[0])
    return 0.0


def _noise(x: Floats, y: Floats) -> Floats:
    sigma = noise(x, y).copy()
    # A steep foot hides its own noise, which may be a floor that does not shrink with the current.
    # A floor cannot be far above the first reading, though.
    foot, floor = sigma[:_NEIGHBOURS], 10 * abs(y[0])
    sigma[:_NEIGHBOURS] = np.maximum(foot, min(foot.max(), floor))
    # Rounded readings may lie exactly on a line, and look quieter than they are.
    sigma = np.maximum(sigma, _resolution(y) / np.sqrt(12))
    pickup = _pickup(x, y)
    if pickup < 0.01 * np.median(y):
        return np.asarray(sigma)
    shared = np.minimum(pickup, floor + pickup * np.abs(y) / np.median(y))
    return np.asarray(np.maximum(sigma, shared))


def _resolution(y: Floats) -> Floats:
    """The step (A) to which each reading was rounded, by a meter's counts or a file's digits."""
    steps = np.abs(np.diff(y))
    if steps.any() and not steps.all():
        return np.full_like(y, steps[steps > 0].min())
    decades = 10 ** np.floor(np.log10(np.abs(y) + 1e-30))
    for digits in range(2, 8):
        counts = y / decades * 10**digits
        if np.allclose(counts, counts.round(), rtol=0, atol=1e-5):
            return np.asarray(decades / 10**digits)
    return np.zeros_like(y)


def _pickup(x: Floats, y: Floats) -> float:
    """The size (A) of the ups and downs in the second half of the curve.

    Hum from the mains can beat slowly against the sweep, and then passes for a smooth curve among
    close neighbours. A kink does not count, since it never falls, nor does a steady droop.
    """
    x, y = x[x.size // 2 :], y[y.size // 2 :]
    trend = np.polynomial.Polynomial.fit(x, y, min(2, x.size - 2))
    return float(min(np.std(y - trend(x)), np.max(np.maximum.accumulate(y) - y) / 2))
