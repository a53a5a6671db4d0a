"""The methods `fit` and `auto`: which points to believe, and for `auto` which model."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from extraction.diode.clean import FEWEST_POINTS, Sweep
from extraction.diode.evidence import clear_points, log_misfit, widening
from extraction.diode.noise import Noise, visible_floor
from extraction.diode.outliers import screened_fit, wild_points, without_wild
from extraction.diode.robust import as_log_fit, best_of, fit_single, without_series
from extraction.diode.solver import Fit, solve
from extraction.diode.start import with_knee, with_recombination
from extraction.diode.terms import AR, CR, KNEE, OFFSET, RECOMBINATION, RS, A, C, G, branch

# The fall in deviance that earns a term its place; chance gives it once in some thousand curves.
_PRICE = 12.0
_REFUTING = 60.0
_POINTS_PER_TERM = 4
_VAGUEST_LOG_IS = 4.0
_WEAK_BEND = 300.0
_PLAIN_SERIES = 8
_ROUNDS = 5
_SAMPLE = 1500


def single_diode(sweep: Sweep) -> Fit | None:
    """`fit`: one diode, a series resistance and a shunt; a meter offset too if it is plain."""
    return _select(sweep, _with_plain_offset)


def best_model(sweep: Sweep) -> Fit | None:
    """`auto`: the simplest model that the data allow, on the forward branch alone if need be."""
    whole = _select(sweep, _best_model)
    reverse = sweep.voltage < 0
    if (whole and not whole.misfits) or not 3 <= reverse.sum() <= len(sweep) - 2 * FEWEST_POINTS:
        return whole
    which = "in reverse bias, where the leakage does not follow the model,"
    forward = _select(sweep.without_reverse(which), _best_model)
    if whole is None or forward is None:
        return whole or forward
    lowest = whole.sweep.voltage[clear_points(whole)].min(initial=np.inf)
    before, after = (log_misfit(fit, fit.sweep.voltage >= lowest) for fit in (whole, forward))
    return forward if after < (0.8 if forward.misfits else 1.1) * before else whole


def _select(sweep: Sweep, choose: Callable[[Sweep, Fit | None], Fit | None]) -> Fit | None:
    """Trying every model on a long curve would take minutes, so a sample of it decides."""
    if len(sweep) <= 2 * _SAMPLE:
        return _finish(_chosen(sweep, choose))
    pilot = _chosen(sweep.sample(_SAMPLE), choose)
    return _finish(pilot and _on_all_points(pilot, sweep))


def _on_all_points(pilot: Fit, sweep: Sweep) -> Fit | None:
    fit = best_of(sweep, pilot.terms, [pilot.theta], pilot.noise)
    for _ in range(_ROUNDS):
        if fit is None or not (wild := wild_points(fit)).any():
            break
        sweep, theta, noise = without_wild(sweep, wild), fit.theta, fit.noise
        del fit  # it holds 250 bytes for each point
        fit = best_of(sweep, pilot.terms, [theta], noise)
    return fit and replace(fit, refuted=pilot.refuted)


def _chosen(sweep: Sweep, choose: Callable[[Sweep, Fit | None], Fit | None]) -> Fit | None:
    """The model that `choose` makes of the plain fit, chosen afresh until no point is wild."""
    sweep, plain = screened_fit(sweep)
    fit = choose(sweep, plain)
    for _ in range(_ROUNDS):
        if fit is None or not (wild := wild_points(fit)).any():
            break
        sweep = without_wild(sweep, wild)
        fit = choose(sweep, fit_single(sweep))
    return fit


def _finish(fit: Fit | None) -> Fit | None:
    if fit is None:
        return None
    if fit.misfits:
        fit = as_log_fit(fit)
    elif _barely_conducts(fit) and not _series_is_plain(fit):
        fit = _without_needless_series(fit)
    if 0 < fit.theta[G] < 2 * fit.stderr(G):
        # A shunt that is mere noise stays out of the curve. It still counts in the error bars.
        theta = fit.theta.copy()
        theta[G] = 0
        bare = solve(fit.sweep, tuple(term for term in fit.terms if term != G), theta, fit.noise)
        whole = Fit.at(fit.sweep, fit.terms, bare.theta, bare.noise, bare.model)
        fit = replace(whole, refuted=fit.refuted)
    return fit if math.isfinite(fit.deviance) else None


def _barely_conducts(fit: Fit) -> bool:
    """Whether a single diode's curve, from near 0 V, only begins to bend: a sweep under way."""
    slopes = fit.model.slope
    single = not {AR, KNEE}.intersection(fit.terms)
    return single and fit.model.drop[0] < fit.theta[A] and slopes[-1] < _WEAK_BEND * slopes[0]


def _series_is_plain(fit: Fit) -> bool:
    """Whether both the exponential and the resistor's straight line are seen beyond doubt."""
    straight = np.count_nonzero(fit.junction * fit.theta[RS] > fit.theta[A])
    sharp = all(fit.stderr(term) < 0.03 * fit.theta[term] for term in (A, RS))
    return bool(straight >= _PLAIN_SERIES and sharp)


def _without_needless_series(fit: Fit) -> Fit:
    """A weak bend also fits a far steeper diode behind a huge Rs. That needs proof to be believed.

    The error bars cannot tell, since they see only the neighbourhood of one solution.
    """
    bare = without_series(fit)
    spare = max(len(fit.sweep) - len(fit.terms) - 1, 1)
    proof = len(fit.sweep) * math.log1p(stdtrit(spare, 1e-5) ** 2 / spare)
    if bare is None or bare.deviance > fit.deviance + proof or fit.theta[A] > 0.9 * bare.theta[A]:
        return fit
    return Fit.at(fit.sweep, fit.terms, bare.theta, bare.noise, bare.model)


def _with_plain_offset(sweep: Sweep, plain: Fit | None) -> Fit | None:
    if plain is None or plain.misfits or _floor_is_steady(plain):
        return _with_offset(sweep, plain)
    return plain


def _with_offset(sweep: Sweep, plain: Fit | None) -> Fit | None:
    """The single diode with a meter offset or without, whichever the data prefer."""
    if len(sweep) < FEWEST_POINTS + 2:
        return plain
    return min(filter(None, (plain, fit_single(sweep, offset=True))), key=_cost, default=None)


def _best_model(sweep: Sweep, plain: Fit | None) -> Fit | None:
    if plain is not None and not _wants_more(plain):
        return plain
    base = _with_offset(sweep, plain)
    if base is None or not _wants_more(base):
        return base
    tried = _extensions(base)
    # A meter offset and a second diode can each stand in for the other, so try each both ways.
    tried += [_toggle_offset(fit) for fit in tried if fit.deviance < base.deviance - _PRICE]
    best = min([base, *filter(_is_physical, tried)], key=_cost)
    # Even a model too odd to report shows that a far less likely one is wrong.
    beaten = any(fit.deviance < best.deviance - _REFUTING for fit in tried)
    return replace(best, refuted=True) if beaten else best


def _toggle_offset(fit: Fit) -> Fit:
    terms = tuple(term for term in fit.terms if term != OFFSET)
    theta = fit.theta.copy()
    theta[OFFSET] = 0
    if OFFSET not in fit.terms:
        terms = (*terms, OFFSET)
    return solve(fit.sweep, terms, theta, fit.noise)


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
    """The fits with a knee, with a second diode, and with both, where there are points enough."""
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
    return [_steep_first(fit) for fit in (knee, two, both) if fit]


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
        # A steep diode that shows in the last few points alone is a glitch there, not a junction.
        vague = fit.stderr(A) * fit.theta[C] / fit.theta[A] ** 2 > _VAGUEST_LOG_IS
        return (
            not (swapped or vague)
            and fit.stderr(AR) < 0.3 * fit.theta[AR]
            and 1.1 < shallow / steep < 30
        )
    return True


def _cost(fit: Fit) -> float:
    """Deviance plus a price for each added term."""
    shape_terms = len({KNEE, CR, AR}.intersection(fit.terms))
    cost = fit.deviance + _PRICE * shape_terms
    if OFFSET in fit.terms:
        # The logarithm keeps a lone reading at 0 V, which any offset fits exactly, from buying one.
        size = abs(fit.theta[OFFSET]) / fit.stderr(OFFSET) / widening(fit, None)
        cost += _PRICE / 2 + 2 * math.log(max(size, 1)) if size > 3 else math.inf
    if fit.misfits and shape_terms:
        # Any further term bends a wrong model closer. It has to halve the misfit to be believed.
        cost += np.count_nonzero(fit.sweep.voltage > 0) * math.log(4) * (1 + (shape_terms > 2))
    return cost
