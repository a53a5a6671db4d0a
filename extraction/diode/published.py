"""Runs a published method, and gives it the error bars that its paper does not."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from extraction.diode.correlation import correlation
from extraction.diode.estimate import Estimate
from extraction.diode.gfunction import gfunction
from extraction.diode.ideal import ideal
from extraction.diode.integral import integral
from extraction.diode.paper import Answer, Points
from extraction.diode.solver import Fit
from extraction.diode.terms import OFFSET, RS, SINGLE, A, C, allowed
from extraction.models import thermal_voltage
from extraction.result import ExtractionError, Floats

PUBLISHED: dict[str, Callable[[Points], Answer]] = {
    "ideal": ideal,
    "integral": integral,
    "gfunction": gfunction,
    "correlation": correlation,
}
_REHEARSALS = 24


def published_estimate(
    method: str, fit: Fit, window: tuple[float, float] | None, temperature: float
) -> Estimate:
    """The method's own answer for the points that `fit` kept.

    The fit lends only its noise level and meter offset to that answer. The error bars come from
    running the method again on noisy copies of the fitted curve, whose parameters are known, so
    they hold the method's bias as well as its scatter.
    """
    sweep, offset = fit.sweep, fit.theta[OFFSET]
    voltage, group, repeats = np.unique(sweep.voltage, return_inverse=True, return_counts=True)
    sigma = np.sqrt(np.bincount(group, fit.scatter**2)) / repeats
    chosen = None if window is None else np.bincount(group, sweep.within(window)) > 0

    def run(current: Floats) -> Answer:
        means = np.bincount(group, current - offset) / repeats
        answer = PUBLISHED[method](
            Points(voltage, means, sigma, chosen, thermal_voltage(temperature))
        )
        if not allowed(answer.theta()):
            raise ExtractionError("its line gives no physical diode")
        return answer

    try:
        answer = run(sweep.current)
        errors = _rehearse(run, fit)
    except ExtractionError as error:
        raise ExtractionError(f"the {method} method does not suit this curve: {error}") from None
    theta = answer.theta()
    theta[OFFSET] = offset
    terms = SINGLE if answer.conductance is not None else (C, A, RS)
    errors = errors[:, terms]
    ends = sorted((sweep.signs[0] * voltage[answer.window][[0, -1]]).tolist())
    details = {"window": ends, **answer.details}
    moments = errors.T @ errors / (len(errors) - 2)
    return Estimate(theta, terms, moments, answer.window[group], answer.curves, details)


def _rehearse(run: Callable[[Floats], Answer], fit: Fit) -> Floats:
    """The method's errors on noisy copies of the fitted curve. Seeded, so that results repeat."""
    random = np.random.default_rng(0)
    errors = []
    for _ in range(_REHEARSALS):
        copy = fit.model.current + fit.scatter * random.standard_normal(len(fit.scatter))
        try:
            errors.append(run(copy).theta() - fit.theta)
        except ExtractionError:
            continue
    if len(errors) < _REHEARSALS / 2:
        raise ExtractionError("at this level of noise it fails more often than not")
    return np.array(errors)
