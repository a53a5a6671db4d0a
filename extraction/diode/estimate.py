"""A method's answer, and its translation into parameters, error bars and bounds."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from extraction.diode.clean import Mask
from extraction.diode.terms import AR, CR, KNEE, OFFSET, RS, A, C, G
from extraction.models import thermal_voltage
from extraction.result import Floats, Parameter, Trace

# What the rows of a covariance are, for each of the fit's coordinates.
AXES = ("ln Is", "n", "Rs", "1/Rsh", "ln Isr", "nr", "1/sqrt(Ikf)", "offset")
# Bounds lie this many standard errors out.
_REACH = 3.0


@dataclass(frozen=True)
class Estimate:
    """`theta` with the covariance of its `terms`, from the `points` of a sweep."""

    theta: Floats
    terms: tuple[int, ...]
    covariance: Floats
    points: Mask
    curves: Mapping[str, Trace] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)

    def on_axes(self, temperature: float) -> tuple[Floats, Floats]:
        """The values on all of `AXES`, and the terms' covariance on theirs."""
        thermal, values, change = thermal_voltage(temperature), self.theta.copy(), np.eye(8)
        for c, a in ((C, A), (CR, AR)):
            if scale := self.theta[a]:
                values[c], values[a] = -self.theta[c] / scale, scale / thermal
                change[c, c], change[c, a] = -1 / scale, self.theta[c] / scale**2
                change[a, a] = 1 / thermal
        change = change.take(self.terms, axis=0).take(self.terms, axis=1)
        return values, change @ self.covariance @ change.T


def parameters(
    terms: tuple[int, ...], values: Floats, covariance: Floats, current_sign: int
) -> dict[str, Parameter]:
    """Named parameters from the values and covariance on `AXES`."""
    variances = covariance.diagonal().tolist()
    errors = [math.inf if math.isnan(variance) else abs(variance) ** 0.5 for variance in variances]
    found = {term: (float(values[term]), error) for term, error in zip(terms, errors, strict=True)}
    named = {"Is": _saturation(*found[C], found[A]), "n": _ideality(*found[A])}
    named["Rs"] = _series(*found[RS])
    named["Rsh"] = Parameter(None, None, "ohm", note="this method has no shunt in its model")
    if G in found:
        named["Rsh"] = _shunt(*found[G])
    if AR in found:
        named |= {"Isr": _saturation(*found[CR], found[AR]), "nr": _ideality(*found[AR])}
    if KNEE in found:
        named["Ikf"] = _knee(*found[KNEE])
    if OFFSET in found:
        named["offset"] = Parameter(current_sign * found[OFFSET][0], found[OFFSET][1], "A")
    return named


def _ideality(value: float, error: float) -> Parameter:
    if error < 0.2 * value:
        return Parameter(value, error, "")
    note = "too little of the curve is exponential"
    return Parameter(None, None, "", at_most=_finite(value + _REACH * error), note=note)


def _saturation(log: float, error: float, ideality: tuple[float, float]) -> Parameter:
    """Is is log-normal. Its standard error is the longer, upper side of that."""
    if error < math.log(10) and _ideality(*ideality).resolved:
        note = f"known only within a factor of {math.exp(error):.2g}" if error > 0.4 else None
        return Parameter(math.exp(log), math.exp(log) * math.expm1(error), "A", note=note)
    note = f"measure lower forward currents; the best fit has {math.exp(log):.1g} A"
    # An upper bound above 1 A, or a lower one beyond floating point, says nothing.
    low, high = log - _REACH * error, log + _REACH * error
    at_least, at_most = (math.exp(end) if -600 < end < 0 else None for end in (low, high))
    return Parameter(None, None, "A", at_least=at_least, at_most=at_most, note=note)


def _series(value: float, error: float) -> Parameter:
    if value > 3 * error:
        return Parameter(value, error, "ohm")
    bound = _finite(value + _REACH * error)
    return Parameter(None, None, "ohm", at_most=bound, note="sweep to a higher current")


def _shunt(conductance: float, error: float) -> Parameter:
    # A reciprocal's error bar is lopsided, so it takes more evidence than Rs, and the longer side.
    if conductance > 5 * error:
        return Parameter(1 / conductance, 1 / (conductance - error) - 1 / conductance, "ohm")
    bound = _finite(1 / (conductance + _REACH * error + 1e-300))
    return Parameter(None, None, "ohm", at_least=bound, note="sweep further into reverse bias")


def _knee(depth: float, error: float) -> Parameter:
    if depth > 4 * error:
        return Parameter(depth**-2, 2 * error * depth**-3, "A")
    bound = _finite((depth + _REACH * error + 1e-100) ** -2)
    return Parameter(None, None, "A", at_least=bound, note="sweep to a higher current")


def _finite(bound: float) -> float | None:
    return bound if 0 < bound < 1e100 else None
