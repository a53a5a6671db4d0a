"""The step of a MOS capacitor's turned C-V curve, and what its side of inversion shows."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from extraction.choices import as_at_first, held
from extraction.cv.oxide import (
    Estimate,
)
from extraction.findings import Error, Findings
from extraction.result import ExtractionError, Floats, Notice
from extraction.sweep import SortedCurve

# A capacitance that regains this share of its step in inversion is a low-frequency one.
_RECOVERED = 0.8
# One that regains more than this share is no longer a single step.
RISING = 0.05


@dataclass(frozen=True)
class Step:
    """A turned curve: its noise and slope, and the places of its `top` and of its `bottom`."""

    x: Floats
    y: Floats
    sigma: Floats
    slope: Floats
    top: int
    bottom: int

    @property
    def falling(self) -> slice:
        return slice(self.top, self.bottom + 1)

    @property
    def recovery(self) -> float:
        """The share of the step that the capacitance regains in inversion."""
        least = self.y[self.bottom]
        return float((self.y[self.bottom :].max() - least) / (self.y[self.top] - least))

    def voltage_at(self, farads: float) -> float:
        """The bias (V) at which the capacitance has fallen to `farads`, or NaN."""
        descent = np.minimum.accumulate(self.y[self.falling])
        return float(np.interp(-farads, -descent, self.x[self.falling], np.nan, np.nan))


def without_deep_depletion(sweep: SortedCurve, sign: int) -> SortedCurve:
    """The turned sweep, less any points that drop below the plateau at its far end.

    A sweep that starts in inversion reads low until the inversion layer has formed.
    """
    x, y = sweep.x, sweep.y
    start = int(np.searchsorted(x, x[-1] - 0.15 * np.ptp(x)))
    before = y[np.searchsorted(x, x[-1] - 0.35 * np.ptp(x)) : start]
    if before.size < 3:
        return sweep
    step, level = y.max() - before.min(), float(np.median(before[-3:]))
    drop = level - np.median(y[-3:])
    # A curve that goes on falling, as in lasting deep depletion, has no plateau.
    if not drop > max(0.02 * step, 2 * np.ptp(before)) or level > (y.max() + y.min()) / 2:
        return sweep
    stop = start + int(np.flatnonzero(y[start - 1 :] >= level - 0.1 * drop).max(initial=0))
    message = (
        f"{x.size - stop} points beyond {sign * x[stop - 1]:g} V were left out, where the "
        "capacitance drops into deep depletion: hold the first bias for longer"
    )
    notices = (*sweep.notices, Notice("deep_depletion", message))
    return SortedCurve(x[:stop], sweep.readings[:, :stop], notices)


@held
def ends_of_step(y: Floats, sigma: Floats) -> tuple[int, int]:
    """The places of the highest capacitance in accumulation, and of the lowest after it."""
    bottom = int(np.argmin(y))
    top = int(np.argmax(y[: bottom + 1]))
    if bottom - top < 3 or y[top] - y[bottom] < max(20 * np.median(sigma), 0.02 * y[top]):
        raise ExtractionError("the capacitance shows no step from accumulation to depletion")
    return top, bottom


def report_minimum(found: Findings, sign: int, step: Step) -> Estimate | None:
    """Report Cmin, and return it if it is the plateau of inversion."""
    x, y, sigma, bottom = step.x, step.y, step.sigma, step.bottom
    flat = as_at_first(np.flatnonzero(y < y[bottom] + 5 * sigma[bottom] + 1e-9 * y[bottom]))
    least = float(np.median(y[flat]))
    plateau = Estimate(least, Error(sigma[bottom]), x[flat])
    found.report("Cmin", least, plateau.error, span=sign * plateau.span)
    recovery = (y[bottom:].max() - least) / (y[step.top] - least)
    if recovery > RISING:
        effect = "its minimum may overstate the doping"
        if recovery >= _RECOVERED:
            effect = "N and VFB rest on the slope of 1/C², which interface traps distort"
        found.warn(
            "inversion_rises",
            "the capacitance rises again in inversion (light, a low frequency, or a channel "
            f"beside the gate), so {effect}",
        )
    # In deep depletion 1/C² keeps its slope to the end.
    growth = -step.slope / y**3
    peak = step.top + int(np.argmax(growth[step.falling]))
    late = np.median(growth[(peak + x.size) // 2 :])
    levelled = as_at_first(min(growth[bottom:].min(), late) < 0.2 * growth[peak])
    if not levelled:
        found.warn("no_inversion", "the capacitance never levels off: deep depletion, or too short")
    return plateau if levelled and recovery < _RECOVERED else None


def low_frequency_threshold(step: Step, oxide: Estimate, vt: float) -> Estimate | None:
    """The threshold (V) of a low-frequency curve, or None if the curve is not one.

    Where the bands bend by 2·φF, the inversion layer has the depletion layer's capacitance. At the
    minimum it has only about a twentieth of that.
    """
    x, y = step.x[step.bottom :], np.maximum.accumulate(step.y[step.bottom :])
    level = 1 / (1 / oxide.value + (1 / y[0] - 1 / oxide.value) / 1.8)
    if not as_at_first(y[-1] - y[0] > _RECOVERED * (oxide.value - y[0]) and y[0] < level < y[-1]):
        return None
    after = as_at_first(int(np.searchsorted(y, level)))
    run, rise = x[after] - x[after - 1], y[after] - y[after - 1]
    threshold = x[after] - (y[after] - level) * run / rise
    error = Error(2 * step.sigma[step.bottom] * run / rise, math.hypot(vt, run / 4))
    return Estimate(float(threshold), error, x[[0, after]])
