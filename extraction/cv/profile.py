"""Doping from the slope of 1/C² against reverse bias, in the depletion approximation."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from extraction.cv.power_law import beyond_noise, carrier_tails
from extraction.findings import Error
from extraction.mosfet_model import CHARGE
from extraction.result import Floats, Trace
from extraction.sweep import noise, tangents

# Where 1/C² is under this share of its top, the layer has not left the surface or a gain layer.
_SHALLOW = 0.05
# Doping that changes by less than this share along the sweep counts as uniform.
_UNIFORM = 0.05


@dataclass(frozen=True)
class MottSchottky:
    """A straight line through 1/C² against reverse bias, over some `points` of a curve.

    `error` is the slope's, as a share of it. `straight` says whether the doping is uniform.
    """

    points: slice
    error: Error
    straight: bool

    def slope(self, reverse: Floats, farads: Floats) -> float:
        """The slope, in 1/(F²·V), for this reverse bias (V) and capacitance (F)."""
        return float(_slope_weights(reverse[self.points]) @ farads[self.points] ** -2)

    def inverse_square(self, reverse: Floats, farads: Floats) -> Floats:
        """The line's 1/C² (1/F²) at its points."""
        x, y = reverse[self.points], farads[self.points] ** -2
        return np.asarray(y.mean() + self.slope(reverse, farads) * (x - x.mean()))


def fit_mott_schottky(reverse: Floats, farads: Floats, sigma: Floats) -> MottSchottky:
    """Fit the line to a capacitance (F) with the relative noise `sigma`, against reverse bias (V).

    The model's error holds the depletion approximation, and the slope's change along the sweep.
    """
    y = (farads[-1] / farads) ** 2
    first = min(np.count_nonzero(y < _SHALLOW), max(y.size - 3, 0))
    points = slice(int(first), y.size)
    x, y, sigma = reverse[points], y[points], 2 * (y * sigma)[points]
    weights = _slope_weights(x)
    slope = float(weights @ y)
    halves = np.zeros((2, x.size))
    count = max(x.size // 2, 2)
    halves[0, :count], halves[1, -count:] = _slope_weights(x[:count]), _slope_weights(x[-count:])
    change = float(beyond_noise(halves - weights, y, sigma).max() / abs(slope))
    # The tails go by the total voltage, which is 1/C² over its slope.
    first_total = max(y[0] / abs(slope), 0.1)
    tails = float(weights @ carrier_tails(x - x[0], first_total))
    model = math.hypot(math.log1p(change), tails)
    error = Error(float(np.linalg.norm(weights * sigma) / slope), model)
    return MottSchottky(points, error, change < _UNIFORM)


def _slope_weights(x: Floats) -> Floats:
    centred = x - x.mean()
    return np.asarray(centred / (centred @ centred))


def doping(slope: float | Floats, area: float, permittivity: float) -> Floats:
    """The doping N (m⁻³) = 2/(q·ε·A²·slope), for d(1/C²)/dV in 1/(F²·V) and ε in F/m."""
    return np.asarray(2 / (CHARGE * permittivity * area**2 * np.asarray(slope)))


def doping_profile(
    bias: Floats, capacitance: Floats, area: float, permittivity: float, oxide: float = np.inf
) -> Trace:
    """The doping against the depletion depth, where the slope of 1/C² is clear of the noise.

    `bias` (V) rises as the layer widens. `oxide` is a capacitance (F) in series with it.
    """
    inverse_square = capacitance**-2.0
    fit = tangents(bias, inverse_square, noise(bias, inverse_square), precision=0.02)
    clear = fit.slope > 3 * fit.slope_error
    density = doping(fit.slope[clear], area, permittivity)
    depth = permittivity * area * (1 / capacitance[clear] - 1 / oxide)
    error = density * fit.slope_error[clear] / fit.slope[clear]
    return Trace(depth, density, "Depth", "Doping", "m", "m^-3", y_log=True, y_error=error)
