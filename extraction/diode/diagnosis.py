"""Tells a curve that is no diode's, and names what it is instead."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from extraction.diode.clean import Sweep, amperes, median, ohms, roughness
from extraction.diode.solver import Fit
from extraction.diode.terms import OFFSET, RS, A, C
from extraction.result import ExtractionError, Notice, Parameter

_SHORT_CIRCUIT = 5.0  # Ω
# Only the widest band gaps need more than this (V) across one junction to pass 1 A.
_HIGHEST_TURN_ON = 4.0


def shows_a_junction(fit: Fit) -> bool:
    """Whether the forward current bends upwards, clearly beyond what a straight line explains."""
    sweep, weights = fit.sweep, fit.sigma**-2
    centred = sweep.voltage - weights @ sweep.voltage / weights.sum()
    bend = fit.model.current - weights @ fit.model.current / weights.sum()
    bend = bend - centred * ((weights * centred) @ bend) / ((weights * centred) @ centred)
    spare = len(sweep) - len(fit.terms)
    if spare < 1 or not weights @ bend**2 > 50 * (1 + 30 / spare**2):
        return False
    conducting = (fit.junction > 3 * fit.scatter) & (fit.model.drop > fit.theta[A])
    return len(set(sweep.voltage[conducting].tolist())) >= 3


def is_ohmic(sweep: Sweep) -> bool:
    """Whether the curve is plainly a line through the origin, on which any fit would only wander.

    A sweep that starts in reverse bias looks like this for half its time, to every live estimate.
    """
    voltage, current = sweep.voltage, sweep.current
    line = voltage * (voltage @ current / (voltage @ voltage))
    size = np.abs(line)
    return bool((np.abs(current - line) < 5e-3 * size + 1e-3 * size.max()).all())


def refusal(sweep: Sweep, trimmed: Sweep | None = None) -> ExtractionError:
    """The error for a curve in which no junction shows. `trimmed` lacks any plateau it had."""
    current = sweep.smooth
    size, noise = median(np.abs(current)), roughness(sweep.current)
    if np.ptp(current[1:-1]) <= 0.02 * size and size > 1e-5:
        cause = f"the current stays at {amperes(size)}: a short circuit, held at the source's limit"
    elif np.ptp(current[1:-1]) <= 6 * noise:
        cause = (
            f"the current is only noise around {amperes(float(sweep.signs[1] * current.mean()))}: "
            "an open circuit (check the probes), or a sweep in reverse bias only"
        )
    elif resistance := _straight_line(sweep) or (trimmed and _straight_line(trimmed)):
        cause = f"the curve is a straight line of {ohms(resistance)}: " + (
            "a short circuit"
            if resistance < _SHORT_CIRCUIT
            else "a resistor, or only a diode's leakage (reverse bias, or too little forward bias)"
        )
    elif _levels_off(sweep):
        cause = (
            "the current levels off as the voltage grows: a sweep in reverse bias only, "
            "a short circuit, or a source limit that is too low for the device"
        )
    else:
        cause = (
            "fewer than 3 points rise exponentially above the noise and leakage: "
            "if this is not reverse bias only, sweep further forward, or in finer steps"
        )
    return ExtractionError(f"no diode can be extracted, because {cause}")


def doubts(fit: Fit, n: Parameter, temperature: float) -> list[Notice]:
    """Warnings that the numbers may not be those of a forward-biased junction."""
    notices = []
    if n.value is None or n.stderr is None:
        message = (
            "the data do not determine n and Is, and may not be a diode's: "
            "sweep more decades of forward current"
        )
        notices.append(Notice("unresolved", message))
    elif n.value - n.stderr > 3:
        message = (
            f"n = {n.value:.3g} is not a single junction's at {temperature:g} K: the numbers hold "
            "for junctions in series, but if this is reverse breakdown they are not a diode's"
        )
        notices.append(Notice("ideality", message))
    elif fit.theta[C] > _HIGHEST_TURN_ON:
        message = (
            f"the junction turns on only near {fit.model.drop[-1]:.2g} V: unless it is a stack or "
            "of a very wide band gap, this is reverse breakdown and the numbers are not a diode's"
        )
        notices.append(Notice("turn_on", message))
    elif n.value + 2 * n.stderr < 0.9:
        message = (
            f"n = {n.value:.3g} is below 1, which no junction gives: is {temperature:g} K right?"
        )
        notices.append(Notice("ideality", message))
    current = fit.model.current - fit.theta[OFFSET]
    steep = (current > 3 * fit.scatter) & (current * fit.theta[RS] < 3 * fit.theta[A])
    if np.count_nonzero(steep & (fit.sweep.voltage > 0)) < 2:
        message = (
            "the series resistance rules nearly every point, so Is and n are extrapolated and may "
            "not be the diode's: measure lower currents, in finer steps"
        )
        notices.append(Notice("no_exponential", message))
    return notices


def vetted_shunt(fit: Fit, shunt: Parameter) -> Parameter:
    """In forward bias alone, any excess current at the foot of the curve looks like a shunt."""
    if shunt.value is None:
        return shunt
    if shunt.value * fit.sweep.most_shunt < 0.5:
        note = f"the forward current suggests {ohms(shunt.value)}, which the reverse one rules out"
        return Parameter(None, None, "ohm", at_least=1 / fit.sweep.most_shunt, note=note)
    leak = np.abs(fit.model.drop) / shunt.value
    current = np.abs(fit.model.current - fit.theta[OFFSET])
    if fit.sweep.voltage[1] >= 0 and not (leak > 0.5 * current + fit.sigma).any():
        note = "seen only as a slight bend in forward bias, which recombination gives too"
        return replace(shunt, note=note)
    return shunt


def _straight_line(sweep: Sweep) -> float | None:
    """The resistance (Ω), if the curve is a rising straight line."""
    centred = sweep.voltage - sweep.voltage.mean()
    slope = float(centred @ sweep.smooth / (centred @ centred))
    scatter = np.std(sweep.smooth - slope * centred)
    allowed = max(0.02 * slope * float(np.ptp(centred)), 1.5 * roughness(sweep.current))
    return 1 / slope if slope > 0 and scatter < allowed else None


def _levels_off(sweep: Sweep) -> bool:
    middle = (max(sweep.voltage[0], 0) + sweep.voltage[-1]) / 2
    low, half = sweep.baseline(), np.interp(middle, sweep.voltage, sweep.smooth)
    return bool(half - low > 0.55 * (median(sweep.current[-3:]) - low) > 0)
