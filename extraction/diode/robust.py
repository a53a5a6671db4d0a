"""One model fitted to a real curve: from several starts, and with its own noise."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from extraction.diode.algebra import invert
from extraction.diode.clean import Sweep
from extraction.diode.noise import RANGE, VOLTAGE, Noise, visible_floor
from extraction.diode.solver import Fit, solve
from extraction.diode.start import single_starts
from extraction.diode.terms import OFFSET, RS, SINGLE
from extraction.result import Floats


def fit_single(sweep: Sweep, *, offset: bool = False) -> Fit | None:
    """The single-diode fit, with a meter offset if asked. None if the curve offers no start."""
    level = sweep.baseline() if offset else 0.0
    if offset and sweep.voltage[0] > 0.25 * sweep.voltage[-1]:
        level = min(level, 0.0) * 1.01
    floor = visible_floor(sweep, level)
    starts = single_starts(sweep, floor, level)
    terms = (*SINGLE, OFFSET) if offset else SINGLE
    return best_of(sweep, terms, starts[:3], Noise.guess(sweep, floor)) if starts else None


def without_series(fit: Fit) -> Fit | None:
    """The same single diode fitted afresh with no series resistance."""
    floor = visible_floor(fit.sweep, fit.theta[OFFSET])
    starts = single_starts(fit.sweep, floor, fit.theta[OFFSET], series=False)[:3]
    for start in starts:
        start[RS] = 0
    terms = tuple(term for term in fit.terms if term != RS)
    return best_of(fit.sweep, terms, starts, Noise.guess(fit.sweep, floor))


def best_of(
    sweep: Sweep, terms: tuple[int, ...], starts: Iterable[Floats], noise: Noise
) -> Fit | None:
    """The likeliest fit from these starts, stopping once one leaves only noise, or two agree."""
    best = None
    for start in starts:
        fit = solve(sweep, terms, start, noise)
        to_beat = best.deviance if best else np.inf
        if fit.deviance < to_beat:
            best = fit
        if best and (not best.misfits or abs(fit.deviance - to_beat) < 1):
            break
    return best and _complete_noise(best)


def as_log_fit(fit: Fit) -> Fit:
    """The compromise for a model that does not fit: every clear point counts alike, in ln I."""
    floor = visible_floor(fit.sweep, fit.theta[OFFSET])
    return replace(
        solve(fit.sweep, fit.terms, fit.theta, fit.noise.logarithmic(floor)), refuted=True
    )


def _complete_noise(fit: Fit) -> Fit:
    """Add noise in the voltage, or noise that steps with the meter's range, where it shows."""
    absent = [part for part in (VOLTAGE, RANGE) if not fit.noise.variances[part]]
    if not absent or len(fit.sweep) < len(fit.terms) + 8:
        return fit
    shapes = fit.noise.shapes(fit.model.current, fit.model.slope, every=True)[absent] / fit.sigma**2
    weighted = fit.shares * fit.freedom
    new = shapes - shapes @ weighted.T @ invert(weighted @ fit.shares.T) @ fit.shares
    information = (new * new) @ fit.freedom + 1e-300
    evidence = new @ (fit.residuals**2 - fit.freedom)
    scores = evidence / np.sqrt(2 * information)
    best = int(scores.argmax())
    if not scores[best] > 1.8:
        return fit
    noise = fit.noise.with_part(absent[best], evidence[best] / information[best])
    richer = solve(fit.sweep, fit.terms, fit.theta, noise)
    return _complete_noise(richer) if richer.deviance < fit.deviance - 4 else fit
