"""Fits a length series: chooses the law and the stretch of overdrive, and sizes the errors.

The model's error holds how far the answers move among the laws and stretches that the curves
allow, how far the transistors stray from the common law, and what velocity saturation may add.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from extraction.findings import CHANCE, Error
from extraction.mosfet.length_law import WANTED, Points, Solution, Ties, solve_law
from extraction.result import ExtractionError, Floats, Trace
from extraction.sweep import SortedCurve, noise

_LINES = 5
# µ/(2·vsat) in m/V, for electrons in silicon: 400 cm²/V/s and 8·10⁶ cm/s.
_LONGER_PER_VOLT = 2.5e-7
# The fit starts at this share of the highest overdrive that the curves have in common.
_FROM = 0.2


@dataclass(frozen=True)
class Member:
    """One transistor: its points in strong inversion, as its n-channel twin would give them.

    `vds` is in V and the drawn `length` in m. `threshold` (V) is where the tangent at peak gm meets
    the axis, and each ohm in series has lowered it by `lag` (V/Ω).
    """

    sweep: SortedCurve
    vds: float
    threshold: float
    lag: float
    length: float


@dataclass(frozen=True)
class LengthFit:
    """The fitted series, with the `errors` of RSD (Ω), dL (m) and p(0) (Ω·V/m).

    `mismatch` is the relative spread of the transistors' gains that would explain their misfit.
    """

    members: Sequence[Member]
    best: Solution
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
        return np.asarray((best.parameters - best.inverse @ change)[WANTED])

    def lines(self) -> dict[str, Trace]:
        """Resistance against length at a few overdrives, with the fitted lines."""
        best, lengths = self.best, np.array([member.length for member in self.members])
        points, order = best.points, np.argsort(lengths)
        v = points.overdrive(best.parameters, best.degree)
        owns = [best.used & (points.owner == k) for k in order]
        low, high = max(v[own][0] for own in owns), min(v[own][-1] for own in owns)

        def at(level: float, resistance: Floats) -> Floats:
            # Resistance times overdrive is nearly straight, and so interpolates well.
            return np.array([np.interp(level, v[k], (resistance * v)[k]) / level for k in owns])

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
    plain = Points(owner, noise=relative, field=0 * relative, **_readings(members, sweeps, lengths))
    thresholds = np.array([member.threshold for member in members])
    v = plain.gate - thresholds[owner]
    firsts, lasts = np.array([sweep.x[[0, -1]] for sweep in sweeps]).T - thresholds
    low, high = max(_FROM * lasts.min(), firsts.max()), lasts.min()

    ties = Ties(thresholds, np.array([member.lag for member in members]))

    def solve(
        points: Points, degree: int, least: float = low, most: float = high
    ) -> Solution | None:
        used = (v > least - 1e-9) & (v < most + 1e-9)
        fewest = np.bincount(owner[used], minlength=len(members)).min()
        return solve_law(points, used, ties, degree) if fewest > max(degree, 3) else None

    best = solve(plain, 2) if high > 1.3 * low else None
    if best is None:
        raise ExtractionError("the curves share too little overdrive: sweep the gates further on")
    # The less the law explains, the less it can be trusted to place the thresholds by itself.
    ties = replace(ties, weight=math.sqrt(best.excess + np.mean(relative**2)))
    best = solve_law(plain, best.used, ties, 2)
    if not np.all(plain.per_length(best.parameters, 2)[best.used] > 0):
        raise ExtractionError("the resistance does not grow with the gate length")
    richer = solve(plain, 3)
    if richer and best.beaten_by(richer):
        best, richer = richer, solve(plain, 4)
    # A threshold that doping has raised raises the field on the channel by twice as much, which
    # lowers the mobility. One that a trapped charge or the gate's metal has raised does not.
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
    scatter = np.linalg.norm(best.inverse[WANTED] * relative, axis=1)
    model = np.linalg.norm([moved, strayed, best.tie_errors, _velocity(best, members)], axis=0)
    errors = [Error(*pair) for pair in zip(scatter, model, strict=True)]
    return LengthFit(members, best, errors, mismatch)


def _readings(
    members: Sequence[Member], sweeps: Sequence[SortedCurve], lengths: Sequence[float]
) -> dict[str, Any]:
    """The fields of `Points` that a rerun shifts."""
    return {
        "gate": np.concatenate([sweep.x for sweep in sweeps]),
        "resistance": np.concatenate([m.vds / s.y for m, s in zip(members, sweeps, strict=True)]),
        "length": np.repeat(lengths, [sweep.x.size for sweep in sweeps]),
    }


def _moved(best: Solution, other: Solution) -> Floats:
    """How far the wanted parameters differ in another fit, beyond what the noise explains."""
    gap = other.parameters[WANTED] - best.parameters[WANTED]
    follows = other.inverse[WANTED] - best.inverse[WANTED]
    chance = CHANCE * np.linalg.norm(follows * best.points.noise, axis=1)
    return np.asarray(np.sqrt(np.maximum(gap**2 - chance**2, 0.0)))


def _mismatch(best: Solution, count: int) -> tuple[float, Floats]:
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
    return spread, spread * doubt * np.linalg.norm(effects[WANTED], axis=1)


def _velocity(best: Solution, members: Sequence[Member]) -> Floats:
    """The errors from velocity saturation, which no linear-region curve shows apart from dL.

    It makes a channel seem longer by µ·VDS/(2·vsat), where µ falls with the overdrive.
    """
    points = best.points
    longer = _LONGER_PER_VOLT * np.array([member.vds for member in members])[points.owner]
    added = longer * best.parameters[2] / points.overdrive(best.parameters, best.degree)
    effects = best.inverse[WANTED] @ np.where(best.used, added / points.resistance, 0.0)
    return np.asarray(np.abs(effects) / math.sqrt(3))
