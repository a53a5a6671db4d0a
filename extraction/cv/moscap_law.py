"""How a step in capacitance compares with a MOS capacitor's own law.

The law is the high-frequency curve of an evenly doped semiconductor, stretched along the bias by
interface traps that lie evenly in energy. Written in capacitances, it needs neither the area nor
the material.

Reference: L. M. Terman, Solid-State Electronics 5, 285 (1962).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from extraction.choices import held
from extraction.cv.moscap_step import Step
from extraction.mosfet_model import inversion_potential
from extraction.result import Floats

# Against the band bending in kT/q: the semiconductor's charge, and the reciprocal of its
# capacitance, each in units that the flat-band capacitance sets.
_BENDING = np.sinh(np.linspace(-3.7, 9.0, 1000))
_CHARGE = np.sign(_BENDING) * np.sqrt(2 * (np.expm1(-_BENDING) + _BENDING))
_DEPTH = -_CHARGE / np.expm1(-_BENDING)
_LEAST_POINTS = 5
# Foundries' MOS capacitors miss the law by up to 0.018, and their channels by 0.026 or more.
_MOST_MISFIT = 0.02
# No MOS capacitor levels off before this share of the band bending that inverts the purest wafer.
_LEAST_BENDING, _PUREST = 0.7, 1e19
# Traps within about this many kT/q of flat band may follow the signal, which the law leaves out.
_NEAR_FLAT_BAND = 2.0


@dataclass(frozen=True)
class Law:
    """The law that fits a step best.

    Attributes:
        flat_band: the lowest and highest flat-band voltage (V) that the noise allows.
        traps: the least capacitance of the traps that the noise allows, over the oxide's.
        bending: the most band bending (V) at the lowest reading that the noise allows.
        misfit: the rms distance of ln C from the law, beyond the noise, as a share of the step.
    """

    flat_band: tuple[float, float]
    traps: float
    bending: float
    misfit: float

    def holds(self, temperature: float) -> bool:
        """Whether the step is a depletion layer's, at this temperature (K)."""
        return self.misfit < _MOST_MISFIT and self.bending > least_bending(temperature)

    def doubt(self, flat_band: float, vt: float) -> float:
        """How far (V) traps may have moved a `flat_band` (V) that was found without them."""
        low, high = self.flat_band
        return max(low - flat_band, flat_band - high, _NEAR_FLAT_BAND * vt * self.traps)


def least_bending(temperature: float) -> float:
    """The band bending (V) before which no MOS capacitor levels off, at this temperature (K)."""
    return _LEAST_BENDING * inversion_potential(_PUREST, temperature)


@held
def fit_law(step: Step, oxide: float, vt: float) -> Law | None:
    """Fit the law between the step's levels, for this `oxide` (F). None if too few points are."""
    x, y, sigma, slope = (row[step.falling] for row in (step.x, step.y, step.sigma, step.slope))
    layer = 1 / y - 1 / oxide
    widest = layer[-1] - 2 * sigma[-1] / y[-1] ** 2
    between = (y < oxide - 0.1 * (oxide - y[-1])) & (layer < 0.9 * widest)
    if np.count_nonzero(between) < _LEAST_POINTS:
        return None
    x, layer, blur = x[between], layer[between], np.mean((sigma / y)[between] ** 2)
    # These turn a distance along the bias into one in ln C.
    weights = (slope / y)[between] ** 2

    def fit(farads: Floats) -> tuple[Floats, Floats, Floats]:
        """The flat band, the traps and the mean square misfit for each flat-band capacitance."""
        depth = farads[:, None] * layer
        bending = vt * np.interp(depth, _DEPTH, _BENDING)
        rest = x - bending - vt * np.interp(depth, _DEPTH, _CHARGE) * farads[:, None] / oxide
        centred = bending - np.average(bending, 1, weights)[:, None]
        traps = np.maximum((centred * rest) @ weights / (centred**2 @ weights), 0.0)
        rest -= traps[:, None] * bending
        flat_band = np.average(rest, 1, weights)
        return flat_band, traps, (rest - flat_band[:, None]) ** 2 @ weights / x.size

    coarse = np.geomspace(0.8, 80, 61) / widest
    trials = np.append(coarse, coarse[np.argmin(fit(coarse)[2])] * np.geomspace(0.85, 1.18, 61))
    flat_band, traps, squares = fit(trials)
    best = float(squares.min())
    if not math.isfinite(best):
        return None
    allowed = squares <= best + 4 * min(blur, best) / x.size
    return Law(
        (float(flat_band[allowed].min()), float(flat_band[allowed].max())),
        float(traps[allowed].min()),
        vt * float(np.interp(trials[allowed].max() * widest, _DEPTH, _BENDING)),
        math.sqrt(max(best - 2 * blur, 0.0)) / math.log(y[0] / y[-1]),
    )
