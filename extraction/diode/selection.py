"""The methods `fit` and `auto`: which points to believe, and for `auto` which model."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from extraction.diode.clean import FEWEST_POINTS, Sweep
from extraction.diode.evidence import clear_points, log_misfit
from extraction.diode.noise import Noise, visible_floor
from extraction.diode.robust import as_log_fit, best_of, fit_single, wild_points
from extraction.diode.solver import Fit, solve
from extraction.diode.start import with_knee, with_recombination
from extraction.diode.terms import AR, CR, KNEE, OFFSET, RECOMBINATION, A, G, branch

# The fall in deviance that earns a term its place; chance gives it once in some thousand curves.
_PRICE = 12.0
_POINTS_PER_TERM = 4


def single_diode(sweep: Sweep) -> Fit | None:
    """`fit`: one diode, a series resistance and a shunt."""
    return _finish(_without_wild(sweep, fit_single))


def single_diode_and_offset(sweep: Sweep) -> Fit | None:
    """One diode, and a meter offset if there is one."""
    return _finish(_without_wild(sweep, lambda points: _best_model(points, extend=False)))


def best_model(sweep: Sweep) -> Fit | None:
    """`auto`: the simplest model that the data allow, on the forward branch alone if need be."""
    whole = _finish(_without_wild(sweep, _best_model))
    reverse = sweep.voltage < 0
    if (whole and not whole.misfits) or not 3 <= reverse.sum() <= len(sweep) - 2 * FEWEST_POINTS:
        return whole
    which = "in reverse bias, where the leakage does not follow the model,"
    forward = _finish(_without_wild(sweep.without(reverse, "reverse", which), _best_model))
    if whole is None or forward is None:
        return whole or forward
    lowest = whole.sweep.voltage[clear_points(whole)].min(initial=np.inf)
    before, after = (log_misfit(fit, fit.sweep.voltage >= lowest) for fit in (whole, forward))
    return forward if after < (0.8 if forward.misfits else 1.1) * before else whole


def _without_wild(sweep: Sweep, fitter: Callable[[Sweep], Fit | None]) -> Fit | None:
    """Fit, and fit afresh without the wild points until none is left."""
    fit = fitter(sweep)
    dropped = np.zeros(len(sweep), dtype=bool)
    for _ in range(5):
        if fit is None or not (wild := wild_points(fit)).any():
            break
        dropped[np.flatnonzero(~dropped)[wild]] = True
        fit = fitter(sweep.without(dropped, "outlier", "far off the curve"))
    return fit


def _finish(fit: Fit | None) -> Fit | None:
    if fit is None:
        return None
    if fit.misfits:
        fit = as_log_fit(fit)
    if 0 < fit.theta[G] < 2 * fit.stderr(G):
        # A shunt that is mere noise stays out of the curve. It still counts in the error bars.
        theta = fit.theta.copy()
        theta[G] = 0
        bare = solve(fit.sweep, tuple(term for term in fit.terms if term != G), theta, fit.noise)
        fit = Fit.at(fit.sweep, fit.terms, bare.theta, bare.noise, bare.model)
    return fit if math.isfinite(fit.deviance) else None


def _best_model(sweep: Sweep, *, extend: bool = True) -> Fit | None:
    plain = fit_single(sweep)
    if plain is not None and not _wants_more(plain):
        return plain
    fits = [fit for fit in (plain, fit_single(sweep, offset=True)) if fit]
    if not fits:
        return None
    if extend:
        # A meter offset and a second diode can each stand in for the other, so try both bases.
        for base in list(fits):
            if _wants_more(base):
                fits += _extensions(base)
    return min(fits, key=_cost)


def _wants_more(fit: Fit) -> bool:
    """Whether the residuals have a pattern, or lean towards a term that the model lacks."""
    if fit.misfits:
        return True
    model, a = fit.model, fit.theta[A]
    feedback = model.derivatives[G] / np.where(model.drop == 0, 1, model.drop)
    seconds = [branch(model.drop, 0.0, ratio * a)[0] * feedback for ratio in (0.6, 1.5, 2.5)]
    gains = fit.gain(np.array([*seconds, model.derivatives[KNEE], model.derivatives[OFFSET]]))
    offset = 0.0 if OFFSET in fit.terms else abs(gains[-1])
    # An offset raises the floor that it is judged by, so less evidence is asked of it.
    return bool(gains[:-1].max() > 3 or offset > 2.5 or (offset and _floor_is_steady(fit)))


def _floor_is_steady(fit: Fit) -> bool:
    """Whether the few readings in the noise floor all lie to one side of the model."""
    inside = fit.residuals[np.abs(fit.model.current) < fit.noise.floor]
    return len(inside) >= 3 and abs(inside.sum()) > 0.9 * np.abs(inside).sum()


def _extensions(base: Fit) -> list[Fit]:
    """The fits with a knee, with a second diode, and with both, where they make sense."""
    sweep = base.sweep
    floor = visible_floor(sweep, base.theta[OFFSET])
    noise = Noise.guess(sweep, floor) if base.misfits else base.noise
    room = np.count_nonzero(sweep.voltage > 0) // _POINTS_PER_TERM - len(base.terms)
    start = as_log_fit(base).theta if base.misfits else base.theta
    knee = two = both = None
    if room >= 1:
        knee = best_of(sweep, (*base.terms, KNEE), with_knee(start, sweep), noise)
    if room >= 2:
        starts = with_recombination(start, sweep, floor)
        two = best_of(sweep, (*base.terms, *RECOMBINATION), starts, noise)
    if room >= 3 and all(fit is None or _wants_more(fit) for fit in (knee, two)):
        starts = with_knee(two.theta, sweep) if two and _is_physical(two) else []
        starts += with_recombination(knee.theta, sweep, floor)[:2] if knee else []
        both = best_of(sweep, (*base.terms, *RECOMBINATION, KNEE), starts, noise)
    return [_steep_first(fit) for fit in (knee, two, both) if fit and _is_physical(fit)]


def _steep_first(fit: Fit) -> Fit:
    """Of two diodes, the one of lower ideality is the main one."""
    if not 0 < fit.theta[AR] < fit.theta[A]:
        return fit
    theta = fit.theta.copy()
    theta[:2], theta[CR : AR + 1] = fit.theta[CR : AR + 1], fit.theta[:2]
    return solve(fit.sweep, fit.terms, theta, fit.noise)


def _is_physical(fit: Fit) -> bool:
    """Whether each added term is pinned down by the data, and not just soaking up a misfit."""
    if not fit.stderr(A) < 0.15 * fit.theta[A]:
        return False
    if KNEE in fit.terms:
        # With the knee under the whole curve, the model is a plain diode of twice the ideality.
        faintest = fit.model.current[clear_points(fit)].min(initial=np.inf)
        if not 2 * fit.stderr(KNEE) < fit.theta[KNEE] < faintest**-0.5:
            return False
    if AR in fit.terms:
        steep, shallow = sorted(fit.theta[[A, AR]])
        swapped = KNEE in fit.terms and fit.theta[AR] < fit.theta[A]
        return not swapped and fit.stderr(AR) < 0.3 * fit.theta[AR] and 1.1 < shallow / steep < 30
    return True


def _cost(fit: Fit) -> float:
    """Deviance plus a price for each added term."""
    shape_terms = len({KNEE, CR, AR}.intersection(fit.terms))
    cost = fit.deviance + _PRICE * shape_terms
    if OFFSET in fit.terms:
        # The logarithm keeps a lone reading at 0 V, which any offset fits exactly, from buying one.
        size = abs(fit.theta[OFFSET]) / fit.stderr(OFFSET)
        cost += _PRICE / 2 + 2 * math.log(max(size, 1)) if size > 3 else math.inf
    if fit.misfits and shape_terms:
        # Any further term bends a wrong model closer. It has to halve the misfit to be believed.
        cost += np.count_nonzero(fit.sweep.voltage > 0) * math.log(4) * (1 + (shape_terms > 2))
    return cost
