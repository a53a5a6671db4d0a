"""How well a model describes a curve, and how far its error bars can be trusted."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from extraction.diode.algebra import invert
from extraction.diode.clean import Mask
from extraction.diode.noise import FLOOR, local_factors
from extraction.diode.solver import Fit
from extraction.diode.terms import CR, OFFSET, C
from extraction.models import Diode
from extraction.result import Floats

# The share of the residuals taken as systematic in a model that is known to be wrong.
_LEAST_SYSTEMATIC = 0.2
_FEW_WITNESSES = 2.0
_CROWDED = 45
_Z95 = 1.959964


@dataclass(frozen=True)
class Hysteresis:
    """The way back less the way out: in standard deviations, and as a share of the current."""

    sigmas: float
    share: float


def clear_points(fit: Fit) -> Mask:
    """The forward points that stand clear of the noise floor and the offset."""
    sweep, offset = fit.sweep, fit.theta[OFFSET]
    return np.asarray((sweep.voltage > 0) & (sweep.current - offset > 10 * fit.noise.floor))


def log_misfit(fit: Fit, points: Mask) -> float:
    offset = fit.theta[OFFSET]
    return rms_log_ratio(fit.sweep.current[points] - offset, fit.model.current[points] - offset)


def rms_log_ratio(measured: Floats, model: Floats) -> float:
    """The rms difference in ln I, over the points where both currents are forward."""
    ratio = measured / model
    logs = np.log(ratio[(measured > 0) & (model > 0)])
    return math.sqrt(logs @ logs / len(logs)) if len(logs) else math.nan


def quality(diode: Diode, voltage: Floats, current: Floats, model: Floats) -> float:
    """Dib's Q: the rms relative distance from forward points to the curve. Under 5e-3 is good."""
    vertical = (1 - model / current) ** 2
    lateral = (1 - diode.voltage(current) / voltage) ** 2
    squares = vertical * lateral / (vertical + lateral + 1e-300)
    return math.sqrt(squares.sum() / len(squares)) if len(squares) else math.nan


def hysteresis(fit: Fit) -> Hysteresis | None:
    """The gap between the rising and the falling part of a sweep, if it has both and a gap."""
    order = np.argsort(fit.sweep.index)
    voltage = fit.sweep.voltage[order]
    steps = np.sign(voltage[1:] - voltage[:-1])
    if steps.min() == steps.max():
        return None
    up, down = order[1:][steps > 0], order[1:][steps < 0]
    moving = steps[steps != 0]
    turns = np.count_nonzero(moving[1:] != moving[:-1])
    if min(len(up), len(down)) < 4 or turns > len(order) / 8:
        return None
    out, back = (np.sort(part) for part in ((up, down) if moving[0] > 0 else (down, up)))
    there, here = fit.sweep.voltage[out], fit.sweep.voltage[back]
    shared = (here >= there[0]) & (here <= there[-1])
    back, here = back[shared], here[shared]
    if len(back) < 4:
        return None
    gaps = fit.residuals[back] - np.interp(here, there, fit.residuals[out])
    clear = clear_points(fit)[back]
    # A drift shows in the forward current, a capacitance in the floor: look at each alone too.
    for part in (np.ones(len(back), dtype=bool), clear, ~clear):
        count = np.count_nonzero(part)
        if (
            count >= 4
            and abs(gaps[part].mean()) > 5 * max(gaps[part].std(), 0.1) / (count - 3) ** 0.5
        ):
            relative = (gaps * fit.sigma[back] / np.abs(fit.model.current[back]))[clear]
            return Hysteresis(
                float(gaps[part].mean()), float(relative.mean()) if clear.any() else 0
            )
    return None


def widening(fit: Fit, loop: Hysteresis | None) -> float:
    """The factor on the error bars for the part of the residuals that does not average out."""
    systematic = (
        max(fit.pattern, fit.waviness, _LEAST_SYSTEMATIC * fit.refuted) if fit.misfits else 0.0
    )
    if loop:
        systematic = max(systematic, min(loop.sigmas**2 / 4, 1.0))
    return math.sqrt(1 + systematic * len(fit.sweep) / 2)


def covariance(fit: Fit) -> Floats:
    """The terms' covariance, allowing for the noise being an estimate itself.

    Each term is widened by Student's t at its own (Satterthwaite's) degrees of freedom, so that
    ±1.96 standard errors is a 95 % interval on a short curve too.
    """
    shares = fit.shares[fit.shares.max(axis=1) > 0.05]
    parts = fit.influence**2 @ shares.T
    # Half a degree of freedom for each part keeps one that hardly matters from seeming unknown.
    doubt = invert((shares * fit.freedom) @ shares.T + 0.5 * np.eye(len(shares)))
    degrees = parts.sum(axis=1) ** 2 / (((parts @ doubt) * parts).sum(axis=1) + 1e-300)
    factors = stdtrit(np.fmax(degrees, 1.0), 0.975) / _Z95
    # A floor that only a point or two have seen may be far higher, and reach points that matter.
    floor = fit.shares[FLOOR]
    if (witnesses := float(floor**2 @ fit.freedom)) < _FEW_WITNESSES:
        excess = (stdtrit(max(witnesses, 1.0), 0.975) / _Z95) ** 2 - 1
        reached = fit.influence**2 @ floor / np.abs(fit.inverse.diagonal())
        factors = np.fmax(factors, np.sqrt(1 + excess * reached))
    # The two coordinates of a diode are so tightly bound that they must be widened as one.
    for first, term in enumerate(fit.terms):
        if term in (C, CR):
            factors[first : first + 2] = factors[first : first + 2].max()
    local = local_factors(_bands(fit), fit.residuals**2, fit.freedom)
    # Added to the inverse, not rebuilt, so that a direction the data leave open stays open.
    uneven = (fit.influence * (local - 1)) @ fit.influence.T
    return np.asarray((fit.inverse + uneven) * factors * factors[:, None])


def _bands(fit: Fit) -> NDArray[np.intp]:
    """The points' decades, with a crowded one, as reverse bias gives, split into three by size."""
    bands, size = 3 * fit.decades, np.abs(fit.model.current)
    for decade in np.flatnonzero(np.bincount(fit.decades) >= _CROWDED):
        members = np.flatnonzero(fit.decades == decade)
        bands[members[np.argsort(size[members])]] += 3 * np.arange(len(members)) // len(members)
    return bands
