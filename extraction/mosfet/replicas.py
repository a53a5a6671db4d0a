"""Uncertainty by replicas, for extractions of many steps whose errors are correlated.

A replicated array has one more axis in front. Row 0 is the measurement, and each further row is
the measurement with fresh noise of the size seen in it. Every step runs on all rows at once, so
the spread of the rows at the end is the standard error, with every correlation carried along.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from extraction.result import Floats

ROWS = 601


class Replicator:
    """Seeded, so that the same data always give the same errors."""

    def __init__(self) -> None:
        self._random = np.random.default_rng(0)

    def __call__(self, values: ArrayLike, sigma: ArrayLike) -> Floats:
        centre = np.asarray(values, dtype=float)
        draws = self._random.standard_normal((ROWS, *centre.shape))
        draws[0] = 0
        return np.asarray(centre + draws * np.asarray(sigma, dtype=float))


def spread(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean((rows[1:] - rows[0]) ** 2, axis=0)))


def summary(rows: Floats) -> tuple[float, float]:
    """The value and the standard error of a replicated number."""
    return float(rows[0]), float(spread(rows))


def regress(design: Floats, rows: Floats) -> tuple[Floats, float]:
    """Weighted least squares on each row: the replicated coefficients, and the misfit.

    The misfit is the rms residual over that which the noise explains. Where it exceeds 1, the
    coefficients' spread is widened by it.
    """
    sigma = spread(rows) + 1e-12 * np.abs(rows[0]).max() + 1e-300
    weighted = design / sigma[:, None]
    norms = np.linalg.norm(weighted, axis=0)
    if not (np.all(np.isfinite(rows)) and np.all(np.isfinite(weighted / norms))):
        return np.full((ROWS, design.shape[1]), np.nan), np.nan
    coefficients = (rows / sigma) @ np.linalg.pinv(weighted / norms).T / norms
    misfit = 0.0
    if design.shape[0] > design.shape[1]:
        squares = np.sum(((rows - coefficients @ design.T) / sigma) ** 2, axis=1)
        residuals = (rows - rows[0] - (coefficients - coefficients[0]) @ design.T) / sigma
        misfit = float(np.sqrt(squares[0] / (np.mean(np.sum(residuals[1:] ** 2, axis=1)) + 1e-6)))
    return coefficients[0] + (coefficients - coefficients[0]) * max(misfit, 1.0), misfit


def pooled(rows: Floats) -> tuple[Floats, float]:
    """The weighted mean along each row, and the misfit as `regress` gives it."""
    mean, misfit = regress(np.ones((rows.shape[1], 1)), rows)
    return mean[:, 0], misfit


@dataclass(frozen=True)
class Resistance:
    """A replicated resistance (Ω) at rising gate voltages `x`, all above `threshold` (V)."""

    x: Floats
    rows: Floats
    threshold: float

    def at(self, x: Floats, shift: Floats | None = None) -> Floats:
        """Interpolate at `x`, moved in each row by that row's small `shift` (V)."""
        from scipy.interpolate import CubicSpline

        # A channel's resistance times its overdrive is nearly constant, and so interpolates well.
        smooth = np.nan_to_num(self.rows * (self.x - self.threshold), posinf=0, neginf=0)
        spline = CubicSpline(self.x, smooth, axis=1)
        overdrive = x - self.threshold
        values = np.asarray(spline(x) / overdrive)
        if shift is None:
            return values
        trend = np.polynomial.Polynomial.fit(self.x, smooth[0], min(3, self.x.size - 1))
        slope = (trend.deriv()(x) - trend(x) / overdrive) / overdrive
        return np.asarray(values + shift[:, None] * slope)
