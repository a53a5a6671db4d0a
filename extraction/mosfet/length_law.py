"""The law of a length series, and its least-squares solution.

Each transistor's resistance is RSD + (L − dL)·p(v)/v, at the overdrive v above its own threshold.
The polynomial p is common to all, and p(0) = 1/(µ·Cox·W). In the usual laws of mobility it is that
times 1 + θ·v + θ₂·v².

The thresholds are fitted too, since the tangent at peak gm moves with the series resistance, which
weighs more in a short transistor. On real transistors they would also soak up whatever the law
lacks, so they are tied loosely to the tangents.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from extraction.findings import CHANCE
from extraction.result import ExtractionError, Floats

# How well (V) the tangents give the differences of the thresholds, and their mean.
_DOUBT_APART, _DOUBT_TOGETHER = 0.005, 0.03
# The parameters are RSD, dL, the coefficients of p and the thresholds. The first three are wanted.
WANTED = slice(0, 3)


@dataclass(frozen=True)
class Points:
    """The readings of all the transistors in a row. `owner` is the place of each one's transistor.

    `resistance` is VDS/ID (Ω) at the `gate` voltage (V), and `noise` is relative. `field` (V) is
    what the transistor's own depletion charge adds to the overdrive in the law of mobility.
    """

    owner: NDArray[np.intp]
    gate: Floats
    resistance: Floats
    length: Floats
    noise: Floats
    field: Floats

    def overdrive(self, parameters: Floats, degree: int) -> Floats:
        return np.asarray(self.gate - parameters[degree + 3 :][self.owner])

    def per_length(self, parameters: Floats, degree: int) -> Floats:
        """The channel's resistance per length (Ω/m) at each reading."""
        v = self.overdrive(parameters, degree)
        return np.asarray(polynomial.polyval(v + self.field, parameters[2 : degree + 3]) / v)

    def misfit(self, parameters: Floats, degree: int) -> Floats:
        """The law's relative excess over each reading."""
        channel = (self.length - parameters[1]) * self.per_length(parameters, degree)
        return np.asarray((parameters[0] + channel) / self.resistance - 1)

    def jacobian(self, parameters: Floats, degree: int) -> Floats:
        v, p = self.overdrive(parameters, degree), parameters[2 : degree + 3]
        length, per_length = self.length - parameters[1], self.per_length(parameters, degree)
        terms = polynomial.polyvander(v + self.field, degree) * (length / v)[:, None]
        steepness = (per_length - polynomial.polyval(v + self.field, polynomial.polyder(p))) / v
        own = self.owner[:, None] == np.arange(parameters.size - degree - 3)
        columns = [np.ones_like(v), -per_length, terms, (length * steepness)[:, None] * own]
        return np.asarray(np.column_stack(columns) / self.resistance[:, None])


@dataclass(frozen=True)
class Ties:
    """Holds the thresholds near those of the tangents, as firmly as a relative misfit of `weight`.

    Their differences are held more firmly than their mean.
    """

    thresholds: Floats
    lags: Floats
    weight: float = 0.0

    @property
    def _firmness(self) -> Floats:
        count = self.lags.size
        mean = np.full((count, count), 1 / count)
        apart, together = (np.eye(count) - mean) / _DOUBT_APART, mean / _DOUBT_TOGETHER
        return np.asarray(self.weight * (apart + together / math.sqrt(count)))

    def jacobian(self, degree: int) -> Floats:
        count = self.lags.size
        rows = np.column_stack([-self.lags, np.zeros((count, degree + 2)), np.eye(count)])
        return np.asarray(self._firmness @ rows)

    def misfit(self, parameters: Floats, degree: int) -> Floats:
        return np.asarray(self.jacobian(degree) @ parameters - self._firmness @ self.thresholds)


@dataclass(frozen=True)
class Solution:
    """The fitted `parameters` for p of this `degree`, from the `points` that `used` marks."""

    points: Points
    used: NDArray[np.bool_]
    ties: Ties
    degree: int
    parameters: Floats

    @cached_property
    def residuals(self) -> Floats:
        return np.where(self.used, self.points.misfit(self.parameters, self.degree), 0.0)

    @cached_property
    def jacobian(self) -> Floats:
        return np.where(self.used[:, None], self.points.jacobian(self.parameters, self.degree), 0.0)

    @cached_property
    def _inverse(self) -> Floats:
        jacobian = np.vstack([self.jacobian, self.ties.jacobian(self.degree)])
        norms = np.linalg.norm(jacobian, axis=0)
        return np.asarray(np.linalg.pinv(jacobian / norms) / norms[:, None])

    @property
    def inverse(self) -> Floats:
        """How each parameter follows a relative change of each reading."""
        return self._inverse[:, : self.used.size]

    @property
    def tie_errors(self) -> Floats:
        """The errors of the wanted parameters that come with the tangents."""
        follows = self._inverse[WANTED, self.used.size :] * self.ties.weight
        return np.asarray(np.linalg.norm(follows, axis=1))

    @property
    def excess(self) -> float:
        """The residuals' sum of squares, beyond what the noise leaves by chance."""
        expected = np.sum(self.points.noise[self.used] ** 2)
        return float(max(np.sum(self.residuals**2) - CHANCE * expected, 0.0))

    def beaten_by(self, other: Solution) -> bool:
        """Whether the other law leaves a misfit of under half the size."""
        return other.excess < self.excess / 4


def solve_law(points: Points, used: NDArray[np.bool_], ties: Ties, degree: int) -> Solution:
    from scipy.optimize import least_squares

    own, tied = Points(*(column[used] for column in vars(points).values())), ties.jacobian(degree)
    # With dL = 0 and the tangents' thresholds, the law is linear in the rest.
    start = np.r_[np.zeros(degree + 3), ties.thresholds]
    linear = [0, *range(2, degree + 3)]
    design = own.jacobian(start, degree)[:, linear]
    norms = np.linalg.norm(design, axis=0)
    start[linear] = np.linalg.pinv(design / norms).sum(axis=1) / norms
    scale = 1 / np.linalg.norm(own.jacobian(start, degree), axis=0)
    if not np.all(np.isfinite(scale)):
        raise ExtractionError("the resistance does not grow with the gate length")
    # The law has a pole at each threshold, which must stay under the readings.
    room = 0.8 * own.overdrive(start, degree).min()
    highest = np.r_[np.full(degree + 3, np.inf), ties.thresholds + room]
    fitted = least_squares(
        lambda p: np.r_[own.misfit(p * scale, degree), ties.misfit(p * scale, degree)],
        start / scale,
        lambda p: np.vstack([own.jacobian(p * scale, degree), tied]) * scale,
        bounds=(-np.inf, highest / scale),
        gtol=1e-12,
        max_nfev=60,
    )
    return Solution(points, used, ties, degree, fitted.x * scale)
