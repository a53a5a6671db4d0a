"""Fits the depletion capacitance's power law, C = Cj0/(1 + Vr/Vbi)^m, at reverse bias Vr."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from extraction.findings import CHANCE, Error
from extraction.result import Floats
from extraction.sweep import noise
from extraction.uncertainty import COVERAGE

# kT/q at 300 K, in V. It only sizes errors, so the true temperature matters little.
THERMAL_VOLTAGE = 0.02585
# The limits (V) of Vr + Vbi at the first point.
_NEAREST, _FARTHEST = 0.01, 100.0
# Noise gauged from a few neighbours exceeds the whole curve's by this factor by chance.
_UNEVEN = 1.25


@dataclass(frozen=True)
class PowerLaw:
    """A fit of ln C = level − m·ln(Vr + Vbi), to the capacitance (F) against reverse bias (V).

    Attributes:
        values: the level, Vbi (V) and m.
        residuals: each point's ln C, less the law's.
        sigma: each point's relative noise.
        response: how each value (rows) follows each point's ln C.
        at_limit: whether Vbi ran to the end of its range, where the errors mean nothing.
    """

    reverse: Floats
    values: Floats
    residuals: Floats
    sigma: Floats
    response: Floats
    at_limit: bool

    @property
    def misfit(self) -> float:
        """The rms relative distance of the points from the law."""
        return float(np.sqrt(np.mean(self.residuals**2)))

    def capacitance(self, reverse: Floats) -> Floats:
        level, vbi, m = self.values
        return np.asarray(np.exp(level - m * np.log(reverse + vbi)))

    def parameters(self, reverse: Floats, farads: Floats) -> Floats:
        """Cj0 (F), Vbi (V) and m of the fitted points, or of the same points slightly shifted."""
        moved = np.log(farads / self.capacitance(reverse)) - self.residuals
        level, vbi, m = self.values + self.response @ moved
        return np.array([np.exp(level - m * np.log(vbi)), vbi, m])

    def errors(self) -> list[Error]:
        """The errors of Cj0 (relative), Vbi (V) and m.

        The model's part holds the depletion approximation, and how far each value moves when
        either end of the sweep is left out.
        """
        _, vbi, m = self.values
        x, size = self.reverse, self.reverse.size
        # The rows of `change` turn a step of the values into one of ln Cj0, Vbi and m.
        change = np.array([[1, -m / vbi, -np.log(vbi)], [0, 1, 0], [0, 0, 1]])
        change[0] = change[0] if vbi > 0 else 0.0
        scatter = np.linalg.norm(change @ self.response * self.sigma, axis=1)

        moves = []
        depth = np.log(x + vbi)
        ends = np.interp([1 / 3, 2 / 3], [0, 1], depth[[0, -1]])
        first, last = np.searchsorted(depth, ends)
        for part in (slice(0, max(last, 3)), slice(min(first, size - 3), size)):
            response = -self.response
            response[:, part] += np.linalg.pinv(_jacobian(x[part], vbi, m))
            moves.append(beyond_noise(change @ response, self.residuals, self.sigma))
        moved = np.maximum(*moves) / COVERAGE

        tails = np.abs(change @ self.response @ (m * carrier_tails(x, vbi) / (x + vbi)))
        if x[0] <= _NEAREST and x[-1] >= 0:
            # Cj0 is not extrapolated, so only the law's distance from the reading is in doubt.
            pick = np.eye(1, size, int(np.argmin(np.abs(x))))
            nearest = beyond_noise(pick, self.residuals, self.sigma)[0]
            moved[0], tails[0] = max(moves[0][0], nearest), 0.0
        return [Error(*pair) for pair in zip(scatter, np.hypot(moved, tails), strict=True)]


@dataclass(frozen=True)
class LawWithConstant:
    """A fit of the power law on top of a `constant` (F), with its relative `residuals`."""

    constant: float
    m: float
    residuals: Floats


def carrier_tails(reverse: Floats, vbi: float) -> Floats:
    """The standard uncertainty (V) that the depletion approximation puts on each bias.

    Carriers spill into the depleted layer, and the voltage across them is no constant that Vbi
    could take up: it changes by up to kT/q for each factor e in the total voltage.
    """
    return np.asarray(THERMAL_VOLTAGE * np.log((reverse + vbi) / max(vbi, _NEAREST)))


def beyond_noise(weights: Floats, values: Floats, sigma: Floats) -> Floats:
    """The size of each row's weighted sum of `values`, less what noise of `sigma` explains."""
    chance = CHANCE * np.linalg.norm(weights * sigma, axis=-1)
    return np.asarray(np.sqrt(np.maximum((weights @ values) ** 2 - chance**2, 0)))


def small_sample_factor(freedom: int) -> float:
    """How much wider a 95 % interval is when the noise comes from so few degrees of freedom."""
    from scipy.special import stdtrit

    return float(stdtrit(max(freedom, 1), 0.975)) / COVERAGE


def fit_power_law(reverse: Floats, farads: Floats) -> PowerLaw:
    """Fit the law to at least four points, by least squares in ln C. Only Vbi needs a search."""
    from scipy.optimize import minimize_scalar

    logs = np.log(farads)

    def solve(log_first: float) -> tuple[Floats, Floats]:
        vbi = math.exp(log_first) - reverse[0]
        depth = np.log(reverse + vbi)
        centred = depth - depth.mean()
        m = -(centred @ (logs - logs.mean())) / (centred @ centred)
        level = logs.mean() + m * depth.mean()
        return np.array([level, vbi, m]), logs - level + m * depth

    def cost(log_first: float) -> float:
        return float(np.sum(solve(log_first)[1] ** 2))

    grid = np.linspace(math.log(_NEAREST), math.log(_FARTHEST + abs(reverse[0])), 20)
    best = int(np.argmin([cost(point) for point in grid]))
    around = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    found = minimize_scalar(cost, bounds=around, method="bounded", options={"xatol": 1e-10}).x
    values, residuals = solve(found)
    response = np.asarray(np.linalg.pinv(_jacobian(reverse, *values[1:])), dtype=float)
    at_limit = bool(np.min(np.abs(found - grid[[0, -1]])) < 1e-3)
    return PowerLaw(reverse, values, residuals, _sigma(reverse, residuals), response, at_limit)


def fit_with_constant(reverse: Floats, farads: Floats) -> LawWithConstant:
    """Fit the law plus a constant. That may be a stray, but the curve alone cannot show it to be.

    The constant and the law's size are linear, so only Vbi and m are searched.
    """
    from scipy.optimize import least_squares

    y, beyond = farads / farads[0], reverse - reverse[0]

    def solve(logs: Floats) -> tuple[Floats, Floats]:
        first, m = np.exp(logs)
        design = np.column_stack([(1 + beyond / first) ** -m / y, 1 / y])
        linear = np.linalg.lstsq(design, np.ones_like(y), rcond=None)[0]
        return linear, 1 - design @ linear

    offset = max(reverse[0], 0.0)
    bounds = np.log([[offset + 0.2, 0.02], [offset + 20, 4.0]])
    starts = [np.log([offset + vbi, m]) for vbi in (0.3, 0.7, 3.0) for m in (0.3, 0.5, 1.5)]
    start = min(starts, key=lambda logs: float(np.sum(solve(logs)[1] ** 2)))
    logs = least_squares(lambda p: solve(p)[1], start, bounds=bounds, gtol=1e-14, max_nfev=40).x
    linear, residuals = solve(logs)
    return LawWithConstant(float(linear[1] * farads[0]), math.exp(logs[1]), residuals)


def _jacobian(reverse: Floats, vbi: float, m: float) -> Floats:
    return np.column_stack([np.ones_like(reverse), -m / (reverse + vbi), -np.log(reverse + vbi)])


def _sigma(reverse: Floats, residuals: Floats) -> Floats:
    """Each point's relative noise: the residuals' size, or their roughness if they are smooth."""
    freedom = residuals.size - 3
    local = noise(reverse, residuals) + 1e-15
    rough = float(np.sqrt(np.mean(local**2)))
    size = math.sqrt(residuals @ residuals / freedom)
    # A few points cannot show that their misfit is smooth.
    size = rough if freedom > 8 and size > CHANCE * rough else size
    return np.asarray(size * small_sample_factor(freedom) * np.maximum(local / rough / _UNEVEN, 1))
