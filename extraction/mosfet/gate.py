"""One gate C-V sweep of a MOSFET, split into its off state, threshold and strong inversion.

A p-channel device's voltages are negated, which gives its "n-channel twin". Voltages here are the
twin's, and quantities are replicated (see `monte_carlo`).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extraction.choices import as_at_first, held
from extraction.findings import require_positive
from extraction.mosfet.monte_carlo import Replicator, Resistance, summary
from extraction.result import ExtractionError, Floats, Notice
from extraction.sweep import SortedCurve, noise, one_way

_LEAST_OFF = 4
LEAST_ON = 6
# How far the channel's resistance can hold back the step of the parallel capacitance, in V.
_STEP_DELAY = 0.1
# An ideal gate's capacitance changes by less than this share in strong inversion.
_FLAT = 2e-3


@dataclass(frozen=True)
class GateSweep:
    """One gate C-V sweep of a MOSFET, in the meter's parallel circuit.

    The sweep must run from well below threshold to strong inversion, with the body guarded.

    Attributes:
        voltage: the gate voltage (V).
        capacitance: Cp (F) at each voltage.
        conductance: G (S) at each voltage, or None if it was not read.
        frequency: the test frequency (Hz).
    """

    voltage: ArrayLike
    capacitance: ArrayLike
    conductance: ArrayLike | None
    frequency: float


@dataclass(frozen=True)
class Gate:
    """The analysis of one gate sweep: its off-state capacitance, threshold and strong inversion.

    `x`, `parallel` and `loss` cover strong inversion, less the off state. `loss` is G/ω (F), and
    `capacitance` the channel's own, clear of its series resistance. `lag` (V) is how much too
    high `threshold` is if the channel is an RC line, part of which cannot follow the signal.
    `off_growth` (F) is how much the capacitance changes over the off state, whose mean is `off`.
    """

    sign: int
    sweep: SortedCurve
    omega: float
    off: Floats
    off_growth: float
    threshold: Floats
    lag: float
    capacitance: Floats
    x: Floats
    parallel: Floats
    loss: Floats | None
    notices: tuple[Notice, ...]

    def series(self) -> Floats:
        """The capacitance (F) in series with the resistance, or without G the parallel one."""
        if self.loss is None:
            return self.parallel
        return np.asarray(self.parallel + self.loss**2 / self.parallel)

    @held
    def step_doubt(self) -> float:
        """How far (F) `capacitance` may lie from the channel's own, if the transistor is real.

        An overlap that grows over the off state goes on growing, and a line's series capacitance
        reads low by D²/5. The fringes leave 0.01 % at the least.
        """
        bend = np.mean((self.series() - self.parallel)[0, self.x.size // 2 :])
        return math.hypot(2 * self.off_growth, bend / 5, 1e-4 * self.capacitance[0])

    @held
    def shortfall(self) -> float | None:
        """The share by which `capacitance` lies under its limit at infinite overdrive.

        A real inversion layer has a capacitance of its own, in series with the oxide's. This is
        None if the sweep is as flat as an ideal gate's.
        """
        # The channel's resistance bends the curve too, but by under 0.1 % while D is small.
        first = self.x.size // 2
        if self.loss is not None:
            first = int(np.count_nonzero(self.loss[0] > 0.07 * self.parallel[0]))
        used = slice(min(first, self.x.size - LEAST_ON), None)
        inverse = 1 / (self.x[used] - self.threshold[0])
        shares, basis = self.series()[:, used] / self.capacitance[:, None], np.vander(inverse, 3)
        smooth = shares @ np.linalg.pinv(basis).T @ basis.T
        change, error = summary(smooth[:, np.argmax(smooth[0])] - smooth[:, np.argmin(smooth[0])])
        if not change > _FLAT + 3 * error.total:
            return None
        top = slice(inverse.size // 2, None)
        # A depleted polysilicon gate turns the rise into a fall, which says nothing of the limit.
        return max(float(np.polyfit(inverse[top], shares[0, top], 1)[1]) - 1, 0.0)

    def resistance(self) -> Resistance | None:
        """The series resistance Re(1/Y) of the admittance route, or None without G."""
        if self.loss is None:
            return None
        rows = self.loss / (self.omega * (self.parallel**2 + self.loss**2))
        return Resistance(self.x, rows, float(self.threshold[0]))


@held
def ordered(measured: GateSweep) -> tuple[int, SortedCurve]:
    """The channel's sign, and the n-channel twin's sweep of Cp (F), with G/ω (F) if it is known."""
    require_positive(frequency=measured.frequency)
    columns = [measured.capacitance]
    if measured.conductance is not None:
        omega = 2 * math.pi * measured.frequency
        columns.append(np.asarray(measured.conductance, dtype=float) / omega)
    sweep = one_way(measured.voltage, *columns, least=_LEAST_OFF + LEAST_ON)
    sign = 1 if np.median(sweep.y[-3:]) > np.median(sweep.y[:3]) else -1
    return sign, sweep if sign > 0 else sweep.mirrored()


def read_gate(
    sign: int,
    sweep: SortedCurve,
    frequency: float,
    replicate: Replicator,
    window: tuple[float, float] | None = None,
) -> Gate:
    """Analyse a sweep from `ordered`. `window` is the gate voltages of strong inversion."""
    x, omega = sweep.x, 2 * math.pi * frequency
    step, off, on = _regions(sweep, None if window is None else np.sort(sign * np.array(window)))

    rows = [_replicated(x, values, step, off, on, replicate) for values in sweep.readings]
    levels = [row[:, off].mean(axis=1, keepdims=True) for row in rows]
    parallel = rows[0] - levels[0]
    loss = rows[1] - levels[1] if len(rows) > 1 else None
    series = parallel
    if loss is not None:
        clear = as_at_first(parallel[0] > 1e-3 * parallel[0].max() + 10 * parallel[:, off].std())
        series = np.where(clear, parallel + loss**2 / parallel, parallel)
    top = np.flatnonzero(on)[np.count_nonzero(on) // 2 :]
    capacitance = series[:, top].mean(axis=1)

    rising = slice(np.flatnonzero(off)[-1], np.flatnonzero(on)[0] + 1)
    share = series[:, rising] / capacitance[:, None]
    threshold = _threshold(x[rising], share, float(x[-1]), replicate)
    notices, lag = sweep.notices, 0.0
    if loss is not None:
        square = np.where(clear, loss[0] / parallel[0], 0.0)[rising] ** 2
        lag = _lag(x[rising], share[0], square)
    else:
        threshold = threshold + replicate.model(0.0, _STEP_DELAY)
        message = "without the conductance, the channel's resistance makes |VT| read high"
        notices += (Notice("no_conductance", f"{message}: measure Cp and G"),)
    return Gate(
        sign,
        sweep,
        omega,
        levels[0][:, 0],
        _growth(x[off], sweep.y[off]),
        threshold,
        lag,
        capacitance,
        x[on],
        parallel[:, on],
        None if loss is None else loss[:, on],
        notices,
    )


@held
def _regions(
    sweep: SortedCurve, window: Floats | None
) -> tuple[float, NDArray[np.bool_], NDArray[np.bool_]]:
    """The voltage of the capacitance's step, and the points that are well off and well on."""
    x, y = sweep.x, sweep.y
    low, high = np.median(y[:3]), np.median(y[-3:])
    least_step = max(20 * np.median(noise(x, y)), 1e-3 * abs(high))
    if low - np.sort(y)[2] > max((high - low) / 2, least_step):
        raise ExtractionError(
            "the capacitance rises again in accumulation, so the meter sees the body: "
            "put the body on the guard, not on the low terminal"
        )
    if not high - low > least_step:
        raise ExtractionError(
            "the gate capacitance shows no step from off to inversion: sweep across the threshold"
        )
    step = float(x[np.flatnonzero(y < (low + high) / 2)[-1]])
    off = x <= step - min(1.0, (step - x[0]) / 2)
    on = x >= step + np.clip((x[-1] - step) / 4, 0.3, 1.0)
    if window is not None:
        on = (x >= max(window[0] - 1e-9, step + 0.2)) & (x <= window[1] + 1e-9)
    if np.count_nonzero(off) < _LEAST_OFF or step - x[0] < 0.4:
        raise ExtractionError("the gate sweep needs to reach further into the off state")
    if np.count_nonzero(on) < LEAST_ON:
        raise ExtractionError(f"the gate sweep needs {LEAST_ON} points in strong inversion")
    return step, off, on


def _replicated(
    x: Floats,
    values: Floats,
    step: float,
    off: NDArray[np.bool_],
    on: NDArray[np.bool_],
    replicate: Replicator,
) -> Floats:
    """Replicas with the scatter seen in each state, and with the rounding of the replies."""
    sigma, rounding = _noise(x, values, step, off, on)
    return np.asarray(replicate(values, sigma) + replicate(0.0, rounding)[:, None] * off)


@held
def _noise(
    x: Floats, values: Floats, step: float, off: NDArray[np.bool_], on: NDArray[np.bool_]
) -> tuple[Floats, float]:
    """Each reading's noise, and the rounding error that all the off readings share."""
    count = int(np.count_nonzero(on))
    degree = min(7, count // 3)
    inverse = 1 / (x[on] - step)
    trend = np.polynomial.Chebyshev.fit(inverse, values[on], degree)
    on_noise = _scatter(values[on] - trend(inverse), degree + 1)
    off_noise = _scatter(values[off] - values[off].mean(), 1)
    # Where noise does not dither it, every off reading is rounded the same way.
    rounding, on_rounding = (_rounding(values, part) for part in (off, on))
    sigma = np.where(x < step, off_noise, max(on_noise, on_rounding))
    return sigma, rounding if off_noise < rounding else 0.0


def _scatter(residuals: Floats, fitted: int) -> float:
    """The noise, widened as Student's t is at 95 %, since few residuals gauge it roughly."""
    freedom = residuals.size - fitted
    return math.sqrt(residuals @ residuals / freedom) * (1 + 1.25 / freedom)


def _rounding(values: Floats, part: NDArray[np.bool_]) -> float:
    """The standard deviation that the last digit written adds to a `part` of the readings.

    The digits are counted over all of them: one level alone may be a round number by chance.
    """
    written = values[values != 0]
    largest = np.abs(values[part]).max()
    if largest == 0:
        return 0.0
    mantissas = written / 10.0 ** np.floor(np.log10(np.abs(written)))
    for decimals in range(2, 10):
        if np.allclose(mantissas, mantissas.round(decimals), rtol=0, atol=1e-13):
            return float(10.0 ** (math.floor(math.log10(largest)) - decimals) / math.sqrt(12))
    return 0.0


@held
def _growth(x: Floats, y: Floats) -> float:
    """How much `y` changes over `x`, along its trend."""
    return float(np.polyfit(x, y, 1)[0] * np.ptp(x))


@held
def _lag(x: Floats, share: Floats, square: Floats) -> float:
    """The charge (in V) that the series capacitance of an RC line hides, where D² is `square`."""
    # This follows Re(z·coth z) − 1 up to D = 1, which a line hardly passes.
    square = np.minimum(square, 1.0)
    hidden = np.minimum(share * 0.2 * square / (1 - 0.6 * square), np.maximum(1 - share, 0.0))
    return float((hidden[1:] + hidden[:-1]) @ np.diff(x) / 2)


def _threshold(x: Floats, share: Floats, last: float, replicate: Replicator) -> Floats:
    """The threshold (V): where the inversion charge, the integral of C, extrapolates to zero.

    `last` is the highest voltage of the whole sweep.
    """
    share = np.clip(share, -0.5, 1.5)
    charge = (share[:, 1:] + share[:, :-1]) @ np.diff(x) / 2
    # A step that falls whole between two points may lie anywhere between them. The trapezoids'
    # error vanishes fast once several points share it.
    jump = np.argmax(np.diff(share[0]))
    grid = np.diff(x)[jump] / math.sqrt(12) * min(np.diff(share[0])[jump], 1.0) ** 6
    # A real gate's share is still under 1 here. So that the grid does not matter, the charge is
    # carried to an overdrive that is the same for like transistors.
    further = min(max((last - x[-1] + charge[0]) / 4, 0.3), 1.0) - charge[0]
    missing = as_at_first(further * (1 - share[0, -1]))
    return np.asarray(x[-1] - charge + missing + replicate.model(0.0, grid))
