"""One fit of all the transfer curves of a length series.

Each transistor's resistance is RSD + (L − dL)·p(v)/v, at the overdrive v above its own threshold.
The polynomial p is common to all, and p(0) = 1/(µ·Cox·W). It is 1 + θ·v + θ₂·v² times that in the
usual laws of mobility, and gets a higher degree if the curves ask for it.

The thresholds are fitted too. The tangent at peak gm will not do for them, since it moves with the
series resistance, which weighs more in a short transistor.

The model's error has two parts. One is how far the answers move with the degree and with the
stretch of overdrive. The other is how far the transistors stray from the common law.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

from extraction.findings import CHANCE, Error
from extraction.result import ExtractionError, Floats, Trace
from extraction.sweep import SortedCurve, noise

_LINES = 5
# The fit starts at this share of the highest overdrive that the curves have in common.
_FROM = 0.2
# The parameters are RSD, dL, the coefficients of p and the thresholds. The first three are wanted.
_WANTED = slice(0, 3)


@dataclass(frozen=True)
class Member:
    """One transistor: its points in strong inversion, as its n-channel twin would give them.

    `vds` and the first guess at its `threshold` are in V, and its drawn `length` is in m.
    """

    sweep: SortedCurve
    vds: float
    threshold: float
    length: float


@dataclass(frozen=True)
class _Points:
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
class _Solution:
    """The fitted `parameters` for p of this `degree`, from the `points` that `used` marks."""

    points: _Points
    used: NDArray[np.bool_]
    degree: int
    parameters: Floats

    @cached_property
    def residuals(self) -> Floats:
        return np.where(self.used, self.points.misfit(self.parameters, self.degree), 0.0)

    @cached_property
    def jacobian(self) -> Floats:
        return np.where(self.used[:, None], self.points.jacobian(self.parameters, self.degree), 0.0)

    @cached_property
    def inverse(self) -> Floats:
        """How each parameter follows a relative change of each reading."""
        norms = np.linalg.norm(self.jacobian, axis=0)
        return np.asarray(np.linalg.pinv(self.jacobian / norms) / norms[:, None])

    @property
    def excess(self) -> float:
        """The residuals' sum of squares, beyond what the noise leaves by chance."""
        expected = np.sum(self.points.noise[self.used] ** 2)
        return float(max(np.sum(self.residuals**2) - CHANCE * expected, 0.0))

    def beaten_by(self, other: _Solution) -> bool:
        """Whether the other law leaves a misfit of under half the size."""
        return other.excess < self.excess / 4


@dataclass(frozen=True)
class LengthFit:
    """The fitted series, with the `errors` of RSD (Ω), dL (m) and p(0) (Ω·V/m).

    `mismatch` is the relative spread of the transistors' gains that would explain their misfit.
    """

    members: Sequence[Member]
    best: _Solution
    errors: Sequence[Error]
    mismatch: float

    @property
    def points(self) -> int:
        return int(self.best.used.sum())

    def follow(self, sweeps: Sequence[SortedCurve], lengths: Sequence[float]) -> Floats:
        """RSD, dL and p(0) for slightly shifted curves and lengths."""
        best = self.best
        points = replace(best.points, **_readings(self.members, sweeps, lengths))
        change = (
            np.where(best.used, points.misfit(best.parameters, best.degree), 0) - best.residuals
        )
        return np.asarray((best.parameters - best.inverse @ change)[_WANTED])

    def lines(self) -> dict[str, Trace]:
        """Resistance against length at a few overdrives, with the fitted lines."""
        best, lengths = self.best, np.array([member.length for member in self.members])
        points, order = best.points, np.argsort(lengths)
        v = points.overdrive(best.parameters, best.degree)
        owns = [best.used & (points.owner == k) for k in order]
        low, high = max(v[own][0] for own in owns), min(v[own][-1] for own in owns)

        def at(level: float, resistance: Floats) -> Floats:
            # Resistance times overdrive is nearly straight, and so interpolates well.
            return (
                np.array([np.interp(level, v[own], (resistance * v)[own]) for own in owns]) / level
            )

        axes = ("Gate length", "Total resistance", "m", "ohm")
        fitted = points.resistance * (1 + best.residuals)
        return {
            f"Overdrive {level:.2f} V": Trace(
                lengths[order], at(level, points.resistance), *axes, y_model=at(level, fitted)
            )
            for level in 1 / np.linspace(1 / low, 1 / high, _LINES)
        }


def fit_lengths(members: Sequence[Member]) -> LengthFit:
    """Fit the series. Raises ExtractionError if the curves cannot be those of one."""
    sweeps, lengths = [member.sweep for member in members], [member.length for member in members]
    owner = np.repeat(np.arange(len(sweeps)), [sweep.x.size for sweep in sweeps])
    relative = np.concatenate([noise(s.x, s.y) / s.y for s in sweeps])
    plain = _Points(
        owner, noise=relative, field=0 * relative, **_readings(members, sweeps, lengths)
    )
    thresholds = np.array([member.threshold for member in members])
    v = plain.gate - thresholds[owner]
    firsts, lasts = np.array([sweep.x[[0, -1]] for sweep in sweeps]).T - thresholds
    low, high = max(_FROM * lasts.min(), firsts.max()), lasts.min()

    def solve(
        points: _Points, degree: int, least: float = low, most: float = high
    ) -> _Solution | None:
        used = (v > least - 1e-9) & (v < most + 1e-9)
        fewest = np.bincount(owner[used], minlength=len(members)).min()
        return _solve(points, used, degree, thresholds) if fewest > max(degree, 3) else None

    best = solve(plain, 2) if high > 1.3 * low else None
    if best is None:
        raise ExtractionError("the curves share too little overdrive: sweep the gates further on")
    if not np.all(plain.per_length(best.parameters, 2)[best.used] > 0):
        raise ExtractionError("the resistance does not grow with the gate length")
    richer = solve(plain, 3)
    if richer and best.beaten_by(richer):
        best, richer = richer, solve(plain, 4)
    fitted = best.parameters[-len(members) :]
    doped = replace(plain, field=2 * (fitted - fitted[np.argmax(lengths)])[owner])
    rival = solve(doped, best.degree)
    if rival and best.beaten_by(rival):
        best, rival, richer = rival, None, solve(doped, best.degree + 1)
    elif rival and rival.beaten_by(best):
        rival = None

    cut = (high - low) / 4
    stretches = [(low + cut, high), (low, high - cut)]
    others = [rival, richer, *(solve(best.points, best.degree, *ends) for ends in stretches)]
    moved = np.max([np.zeros(3), *(_moved(best, other) for other in others if other)], axis=0)
    mismatch, strayed = _mismatch(best, len(members))
    scatter = np.linalg.norm(best.inverse[_WANTED] * relative, axis=1)
    errors = [Error(*pair) for pair in zip(scatter, np.hypot(moved, strayed), strict=True)]
    return LengthFit(members, best, errors, mismatch)


def _readings(
    members: Sequence[Member], sweeps: Sequence[SortedCurve], lengths: Sequence[float]
) -> dict[str, Floats]:
    """The fields of `_Points` that a rerun shifts."""
    return {
        "gate": np.concatenate([sweep.x for sweep in sweeps]),
        "resistance": np.concatenate([m.vds / s.y for m, s in zip(members, sweeps, strict=True)]),
        "length": np.repeat(lengths, [sweep.x.size for sweep in sweeps]),
    }


def _solve(points: _Points, used: NDArray[np.bool_], degree: int, thresholds: Floats) -> _Solution:
    from scipy.optimize import least_squares

    own = _Points(*(column[used] for column in vars(points).values()))
    # With dL = 0 and the first thresholds, the law is linear in the rest.
    start = np.r_[np.zeros(degree + 3), thresholds]
    linear = [0, *range(2, degree + 3)]
    design = own.jacobian(start, degree)[:, linear]
    norms = np.linalg.norm(design, axis=0)
    start[linear] = np.linalg.pinv(design / norms).sum(axis=1) / norms
    scale = 1 / np.linalg.norm(own.jacobian(start, degree), axis=0)
    # The law has a pole at each threshold, which must stay under the readings.
    highest = np.r_[
        np.full(degree + 3, np.inf), thresholds + 0.8 * own.overdrive(start, degree).min()
    ]
    if not np.all(np.isfinite(scale)):
        raise ExtractionError("the resistance does not grow with the gate length")
    fitted = least_squares(
        lambda scaled: own.misfit(scaled * scale, degree),
        start / scale,
        lambda scaled: own.jacobian(scaled * scale, degree) * scale,
        bounds=(-np.inf, highest / scale),
        gtol=1e-12,
        max_nfev=60,
    )
    return _Solution(points, used, degree, fitted.x * scale)


def _moved(best: _Solution, other: _Solution) -> Floats:
    """How far the wanted parameters differ in another fit, beyond what the noise explains."""
    gap = other.parameters[_WANTED] - best.parameters[_WANTED]
    follows = other.inverse[_WANTED] - best.inverse[_WANTED]
    chance = CHANCE * np.linalg.norm(follows * best.points.noise, axis=1)
    return np.asarray(np.sqrt(np.maximum(gap**2 - chance**2, 0.0)))


def _mismatch(best: _Solution, count: int) -> tuple[float, Floats]:
    """The spread of the transistors' gains that the misfit implies, and the errors that it gives.

    The fit absorbs most of a difference in gain, so the spread is larger than the residuals.
    """
    if count == 2:
        return 0.0, np.zeros(3)
    points = best.points
    gains = (points.owner[:, None] == np.arange(count)) * best.used[:, None]
    effects = best.inverse @ gains
    left = gains - best.jacobian @ effects
    # Only the part of the misfit counts that gains could cause, and that noise would not.
    shapes = np.linalg.svd(left, full_matrices=False)[0][:, : count - 2].T
    chance = np.sum((shapes * points.noise) ** 2)
    excess = max(np.sum((shapes @ best.residuals) ** 2) - CHANCE * chance, 0.0)
    spread = math.sqrt(excess / np.sum(left**2))
    # Few transistors show their spread poorly. This is close to Student's t, from four on.
    doubt = 1 + 2 / (count - 2)
    return spread, spread * doubt * np.linalg.norm(effects[_WANTED], axis=1)
