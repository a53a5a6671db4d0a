"""Maximum likelihood for one model: Levenberg-Marquardt steps in turn with noise estimates.

Misfit is measured in asinh(I/crossover). That is ln I well above the noise floor, which keeps a
poor start in reach, and linear in I within it, where readings change sign.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from extraction.diode.algebra import invert
from extraction.diode.clean import Sweep
from extraction.diode.noise import Noise, local_factors, scoring_step
from extraction.diode.terms import NEVER_NEGATIVE, OFFSET, G, Prediction, allowed, predict
from extraction.result import Floats

_MOST_STEPS = 60
# The gain in χ² that is no longer worth a step: under a tenth of a standard error.
_SETTLED = 0.005
# After a full step that gains less than this, the next would not be worth taking.
_LAST_GAIN = 0.5
# The summed squares of the relative changes in the points' variances.
_NOISE_SETTLED = 0.3
# A damped step that gains less than this is crawling along a valley that the data leave open.
_STALLED = 0.02
# Each test of the residuals calls a right model wrong about this often.
_CHANCE = 3e-4
_PATTERN_SIGMAS = 3.4
_STRETCHES = 16
_MOST_SCATTER = 0.05


@dataclass(frozen=True)
class Fit:
    """A model beside a sweep. `terms` are the coordinates of `theta` that were fitted.

    `refuted` marks a model known to be wrong, whatever these residuals look like.
    """

    sweep: Sweep
    terms: tuple[int, ...]
    theta: Floats
    noise: Noise
    model: Prediction
    sigma: Floats
    shares: Floats
    residuals: Floats
    jacobian: Floats
    refuted: bool = False

    @staticmethod
    def at(
        sweep: Sweep, terms: tuple[int, ...], theta: Floats, noise: Noise, model: Prediction
    ) -> Fit:
        """Weigh a prediction. The residuals and the Jacobian are in standard deviations."""
        shapes = noise.shapes(model.current, model.slope)
        variance = noise.variances @ shapes
        shares = noise.variances[:, None] * shapes / variance
        shares[:, sweep.blank] = 0
        sigma, scale = np.sqrt(variance), noise.crossover
        misfit = np.arcsinh(sweep.current / scale) - np.arcsinh(model.current / scale)
        residuals = misfit * np.hypot(model.current, scale) / sigma
        jacobian = model.derivatives.take(terms, axis=0) / sigma
        return Fit(sweep, terms, theta, noise, model, sigma, shares, residuals, jacobian)

    @property
    def junction(self) -> Floats:
        """The model's current (A) less the meter's offset and what the shunt carries."""
        return np.asarray(self.model.current - self.theta[OFFSET] - self.theta[G] * self.model.drop)

    @cached_property
    def scatter(self) -> Floats:
        """Each reading's noise (A). A refuted model's `sigma` holds its misfit as well."""
        if not self.refuted:
            return self.sigma
        return np.minimum(
            self.sigma, np.hypot(_MOST_SCATTER * self.model.current, self.noise.floor)
        )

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
        return np.asarray(np.maximum(1 - (self.influence * self.jacobian).sum(axis=0), 1e-6))

    @cached_property
    def decades(self) -> NDArray[np.intp]:
        """Each point's decade of current, counted from the lowest: a meter's ranges."""
        decades = np.ceil(np.log10(np.abs(self.model.current) + self.noise.floor)).astype(np.intp)
        return np.asarray(decades - decades.min())

    @cached_property
    def scores(self) -> Floats:
        """Each residual in its own standard deviations."""
        return self.residuals / np.sqrt(self.freedom)

    @cached_property
    def deviance(self) -> float:
        """−2 ln likelihood, comparable between models and between noises on one sweep."""
        scale = self.noise.crossover
        stretch = np.hypot(self.sweep.current, scale) / np.hypot(self.model.current, scale)
        widths = np.log(self.sigma * stretch)
        widths[self.sweep.blank] = 0
        total = float(self.residuals @ self.residuals + 2 * widths.sum())
        return total if math.isfinite(total) else math.inf

    @cached_property
    def evened(self) -> Floats:
        """The residuals with any noisier decade scaled down, lest its noise pass for a pattern.

        The noise is sized from the jumps between neighbours, in which a smooth misfit cancels.
        """
        if not math.isfinite(self.deviance):
            return self.residuals
        jumps = np.zeros(len(self.residuals))
        jumps[1:] = (self.residuals[1:] - self.residuals[:-1]) ** 2 / 2
        local = local_factors(self.decades, jumps, self.freedom)
        return self.residuals / np.sqrt(np.maximum(local, 1))

    @cached_property
    def pattern(self) -> float:
        """The correlation of neighbouring residuals: 0 for noise, 1 for a smooth misfit."""
        apart = self.sweep.voltage[1:] != self.sweep.voltage[:-1]
        left, right = self.evened[:-1][apart], self.evened[1:][apart]
        # Residuals far inside the least noise allowed are rounding, whatever their pattern.
        power = max(float(left @ left + right @ right) / 2, 0.5 * len(left))
        return float(left @ right) / power

    @cached_property
    def waviness(self) -> float:
        """The share of the residuals that whole stretches of the curve have in common, or else 0.

        This finds what the correlation of neighbours misses: a faint, broad misfit, and a meter
        whose gain differs from one decade to the next.
        """
        count = len(self.sweep)
        if not math.isfinite(self.deviance):
            return 0.0
        stretches = np.arange(count) * min(count // 3, _STRETCHES) // count
        decades = 2 * self.decades + (self.sweep.voltage > 0)
        return max(self._common_share(stretches), self._common_share(decades))

    def _common_share(self, groups: NDArray[np.intp]) -> float:
        """An analysis of variance of the residuals: the groups' share, if beyond chance."""
        sizes = np.bincount(groups)
        count, filled = len(groups), int(np.count_nonzero(sizes))
        if not len(self.terms) < filled <= count / 2:
            return 0.0
        between = float(np.bincount(groups, self.evened) ** 2 @ (1 / np.maximum(sizes, 1)))
        within = max(float(self.evened @ self.evened) - between, 0.1 * count)
        degrees = filled - len(self.terms) / 2
        chance = fdtrc(degrees, count - filled, between / degrees / within * (count - filled))
        return between / max(between + within, count) if chance < _CHANCE else 0.0

    @cached_property
    def misfits(self) -> bool:
        """Whether the residuals have more of a pattern than chance would give."""
        count = len(self.sweep)
        # A fit takes the slowest components out of white noise, which leaves it anticorrelated.
        correlated = (self.pattern + len(self.terms) / count) * math.sqrt(count) > _PATTERN_SIGMAS
        return self.refuted or correlated or self.waviness > 0

    def stderr(self, term: int) -> float:
        place = self.terms.index(term)
        return math.sqrt(abs(self.inverse[place, place]))

    def gain(self, columns: Floats) -> Floats:
        """By how many standard errors the data call for each further term, given its derivative."""
        columns = columns / self.sigma
        new = columns - (columns @ self.influence.T) @ self.jacobian
        return np.asarray(new @ self.residuals / np.sqrt((new * new).sum(axis=1) + 1e-300))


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
            change = float((((ratios - 1) @ fit.shares) ** 2).sum())
        if moved is None and change < _NOISE_SETTLED:
            break
        theta, model = moved or (fit.theta, fit.model)
        del fit  # on a long curve, two at once are the peak of a whole run's memory
        fit = Fit.at(sweep, terms, theta, noise, model)
        if gain < _LAST_GAIN and not damping and change < _NOISE_SETTLED:
            break
    return fit


def _step(fit: Fit, damping: float) -> Floats:
    """The Gauss-Newton step, with any term that would turn negative stopped at zero."""
    gradient = fit.jacobian @ fit.residuals
    inverse = invert(fit.normal, damping) if damping else fit.inverse
    step = free = inverse @ gradient
    theta, held = fit.theta.tolist(), list[int]()
    for _ in NEVER_NEGATIVE:
        crossing = [
            place
            for place, term in enumerate(fit.terms)
            if term in NEVER_NEGATIVE and place not in held and theta[term] + step[place] < 0
        ]
        if not crossing:
            break
        held += crossing
        target = -fit.theta[[fit.terms[place] for place in held]]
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
            gain = cost - residuals @ residuals
            if gain > 0:
                return ((theta, model), damping) if gain > _STALLED or not damping else (None, 0.0)
        damping = max(10 * damping, 1e-7)
    return None, 0.0
