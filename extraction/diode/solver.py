"""Maximum likelihood for one model: Levenberg-Marquardt steps in turn with noise estimates.

Misfit is measured in asinh(I/crossover). That is ln I well above the noise floor, which keeps a
poor start in reach, and linear in I within it, where readings change sign.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from extraction.diode.clean import Sweep
from extraction.diode.noise import Noise, scoring_step
from extraction.diode.terms import NEVER_NEGATIVE, Prediction, allowed, predict
from extraction.result import Floats

_MOST_STEPS = 60
# The gain in χ² that is no longer worth a step: under a tenth of a standard error.
_SETTLED = 0.005


@dataclass(frozen=True)
class Fit:
    """A model beside a sweep. `terms` are the coordinates of `theta` that were fitted."""

    sweep: Sweep
    terms: tuple[int, ...]
    theta: Floats
    noise: Noise
    model: Prediction
    sigma: Floats
    shares: Floats
    residuals: Floats
    jacobian: Floats

    @staticmethod
    def at(
        sweep: Sweep, terms: tuple[int, ...], theta: Floats, noise: Noise, model: Prediction
    ) -> Fit:
        """Weigh a prediction. The residuals and the Jacobian are in standard deviations."""
        parts = noise.variances[:, None] * noise.shapes(model.current, model.slope)
        variance = parts.sum(axis=0)
        sigma, scale = np.sqrt(variance), noise.crossover
        misfit = np.arcsinh(sweep.current / scale) - np.arcsinh(model.current / scale)
        residuals = misfit * np.hypot(model.current, scale) / sigma
        jacobian = model.derivatives.take(terms, axis=0) / sigma
        return Fit(sweep, terms, theta, noise, model, sigma, parts / variance, residuals, jacobian)

    @cached_property
    def normal(self) -> Floats:
        return self.jacobian @ self.jacobian.T

    @cached_property
    def inverse(self) -> Floats:
        """The covariance of the terms, if the noise is as estimated and the model is right."""
        return invert(self.normal)

    @cached_property
    def influence(self) -> Floats:
        """How far one standard deviation at each point moves each term."""
        return self.inverse @ self.jacobian

    @cached_property
    def freedom(self) -> Floats:
        """The share of each point's noise that is left in its residual: 1 − leverage."""
        return np.maximum(1 - (self.influence * self.jacobian).sum(axis=0), 1e-6)

    @cached_property
    def deviance(self) -> float:
        """−2 ln likelihood, comparable between models and between noises on one sweep."""
        scale = self.noise.crossover
        stretch = np.hypot(self.sweep.current, scale) / np.hypot(self.model.current, scale)
        total = float(self.residuals @ self.residuals + 2 * np.log(self.sigma * stretch).sum())
        return total if math.isfinite(total) else math.inf

    @cached_property
    def pattern(self) -> float:
        """The correlation of neighbouring residuals: 0 for noise, 1 for a smooth misfit."""
        apart = self.sweep.voltage[1:] != self.sweep.voltage[:-1]
        left, right = self.residuals[:-1][apart], self.residuals[1:][apart]
        # Residuals far inside the least noise allowed are rounding, whatever their pattern.
        power = max(float(left @ left + right @ right) / 2, 0.5 * len(left))
        return float(left @ right) / power

    @property
    def misfits(self) -> bool:
        """Whether the residuals have more of a pattern than chance would give."""
        count = len(self.sweep)
        # A fit takes the slowest components out of white noise, which leaves it anticorrelated.
        return (self.pattern + len(self.terms) / count) * math.sqrt(count) > 3.4

    def stderr(self, term: int) -> float:
        place = self.terms.index(term)
        return math.sqrt(abs(self.inverse[place, place]))

    def gain(self, columns: Floats) -> Floats:
        """By how many standard errors the data call for each further term, given its derivative."""
        columns = columns / self.sigma
        new = columns - (columns @ self.influence.T) @ self.jacobian
        return np.asarray(new @ self.residuals / np.sqrt((new * new).sum(axis=1) + 1e-300))


def invert(matrix: Floats) -> Floats:
    """The inverse of normal equations. A direction that they leave open gets a huge variance."""
    scale = 1 / np.sqrt(matrix.diagonal() + 1e-300)
    outer = scale[:, None] * scale
    scaled = matrix * outer
    scaled.flat[:: len(scale) + 1] = 1 + 1e-13
    return np.asarray(np.linalg.inv(scaled) * outer)


def solve(sweep: Sweep, terms: tuple[int, ...], theta: Floats, noise: Noise) -> Fit:
    """Fit `terms` and the noise, starting from `theta` and `noise`."""
    fit = Fit.at(sweep, terms, theta, noise, predict(theta, sweep.voltage))
    damping, updates = 0.0, 0
    for _ in range(_MOST_STEPS):
        cost = float(fit.residuals @ fit.residuals)
        if not math.isfinite(cost):
            break
        step = _step(fit, 0.0)
        left = fit.residuals - step @ fit.jacobian
        gain = cost - float(left @ left)
        moved = None
        if gain > _SETTLED:
            moved, damping = _descend(fit, step, cost, damping)
        noise, change = fit.noise, math.inf
        # Residuals say little of the noise while the model is still far off.
        if moved is None or gain < 0.9 * cost:
            squares = (left if moved and not damping else fit.residuals) ** 2
            factors = scoring_step(fit.shares, squares, fit.freedom)
            updates += 1
            noise = noise.rescaled(factors if updates < 8 else np.sqrt(factors))
            ratios = noise.variances / (fit.noise.variances + 1e-300)
            change = float(((ratios @ fit.shares - 1) ** 2).sum())
        if moved is None and change < 0.3:
            break
        theta, model = moved or (fit.theta, fit.model)
        fit = Fit.at(sweep, terms, theta, noise, model)
    return fit


def _step(fit: Fit, damping: float) -> Floats:
    """The Gauss-Newton step, with any term that would turn negative stopped at zero."""
    gradient = fit.jacobian @ fit.residuals
    inverse = fit.inverse
    if damping:
        inverse = invert(fit.normal + damping * np.diag(fit.normal.diagonal()))
    step = inverse @ gradient
    held: list[int] = []
    for _ in NEVER_NEGATIVE:
        crossing = [
            place
            for place, term in enumerate(fit.terms)
            if term in NEVER_NEGATIVE and place not in held and fit.theta[term] + step[place] < 0
        ]
        if not crossing:
            break
        held += crossing
        target = -fit.theta[[fit.terms[place] for place in held]]
        free = inverse @ gradient
        step = free + inverse[:, held] @ (invert(inverse[held][:, held]) @ (target - free[held]))
        step[held] = target
    return step


def _descend(
    fit: Fit, step: Floats, cost: float, damping: float
) -> tuple[tuple[Floats, Prediction] | None, float]:
    """A point of lower cost under the present weights, and the damping that it took."""
    scale = fit.noise.crossover
    weights = np.hypot(fit.model.current, scale) / fit.sigma
    observed = np.arcsinh(fit.sweep.current / scale)
    damping = damping / 30 if damping > 1e-9 else 0.0
    while damping < 1e3:
        theta = fit.theta.copy()
        theta[list(fit.terms)] += _step(fit, damping) if damping else step
        if allowed(theta):
            model = predict(theta, fit.sweep.voltage)
            residuals = (observed - np.arcsinh(model.current / scale)) * weights
            if residuals @ residuals < cost:
                return (theta, model), damping
        damping = max(10 * damping, 1e-7)
    return None, 0.0
