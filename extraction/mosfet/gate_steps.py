"""The threshold from a few coarse gate steps, each read at one small drain voltage.

The tangent at peak gm crosses the axis later than any chord of the curve does, so the steepest
chord gives the least that the threshold can be. Mobility falls above the peak, and a curve that
follows this fall back to no current gives the most. The threshold is taken halfway.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extraction.choices import as_at_first, held
from extraction.findings import Error, Findings
from extraction.mosfet.biases import Units
from extraction.mosfet.output_curve import OutputCurve
from extraction.propagation import Unknown
from extraction.result import ExtractionError, Floats, Trace
from extraction.sweep import SortedCurve

# The drain voltage (V) that is read if the sweeps have it: linear, and clear of offsets.
_DRAIN = 0.05
_LEAST_DRAIN = 1e-3
_SURELY_LINEAR = 0.25
# Up to this overdrive (V), weak inversion still adds to the current.
_ROUNDED = 0.15
# The share of a gate step by which the shape of gm between two steps may move the threshold.
_UNSEEN = 0.05
# Limits that are further apart than this (V), and than two gate steps, give no threshold.
_WIDEST = 1.0


@dataclass(frozen=True)
class GateSteps:
    """A family's transfer curve, as its n-channel twin would give it.

    Attributes:
        sign: 1 for an n-channel device, and −1 for a p-channel one.
        sweep: against the gate voltage (V), the current (A) at `vds`, and then that at 0 V.
        sigma: the noise (A) of their difference.
        vds: the drain voltage (V).
        zeroed: whether the currents at 0 V were measured. If not, they are 0.
    """

    sign: int
    sweep: SortedCurve
    sigma: Floats
    vds: float
    zeroed: bool


def gate_steps(steps: Sequence[tuple[float, OutputCurve]]) -> GateSteps:
    """Read each curve, given with its gate voltage (V), at a drain voltage that they share."""
    gates = np.array([gate - curve.source for gate, curve in steps])
    curves = [curve for _, curve in steps]
    if np.unique(gates).size < max(2, gates.size):
        raise ExtractionError("it needs whole curves above the noise at different gate voltages")
    firsts = [c.sweep.x[int(c.starts_at_zero) :] for c in curves]
    shared = max(firsts, key=lambda x: x[0])
    shared = shared[(shared > _LEAST_DRAIN) & (shared <= min(x[-1] for x in firsts))]
    if shared.size == 0 or shared[0] > 2.5 * max(_DRAIN, min(x[0] for x in firsts)):
        raise ExtractionError("the curves share no small drain voltage")
    vds = float(shared[np.argmin(np.abs(shared - _DRAIN))])
    zeroed = all(curve.starts_at_zero for curve in curves)
    readings = np.array(
        [(np.interp(vds, c.sweep.x, c.sweep.y), c.sweep.y[0] * zeroed) for c in curves]
    ).T
    sigma = np.array([np.interp(vds, c.sweep.x, c.sigma) for c in curves]) * math.sqrt(1 + zeroed)
    current = readings[0] - readings[1]
    sign = 1 if current[np.argmax(gates)] > current[np.argmin(gates)] else -1
    order = np.argsort(sign * gates)
    sweep = SortedCurve(sign * gates[order], readings[:, order])
    return GateSteps(sign, sweep, sigma[order], vds, zeroed)


def threshold(steps: GateSteps, sweep: SortedCurve) -> Findings:
    """Find `VT`, or only `least`, its lower bound in the twin. `sweep` is this run's copy."""
    x, y = sweep.x, sweep.readings[0] - sweep.readings[1]
    first = _steepest(x, y, steps.sigma)
    pair = slice(first, first + 2)
    slope = float(np.diff(y[pair])[0] / np.diff(x[pair])[0])
    low = x[first] - y[first] / slope
    scatter = np.linalg.norm(steps.sigma[pair] * y[pair][::-1]) / (slope * np.diff(y[pair])[0])
    if as_at_first(steps.vds > max(_SURELY_LINEAR, 2 * (x[first + 1] - low) / 3)):
        raise ExtractionError("the curves are saturated at their first drain voltage")

    found = Findings({"VT": "V"})
    line = slope * (x - low)
    found.curves["Across the gate steps"] = Trace(
        steps.sign * x,
        y,
        "Gate voltage",
        "|Drain current|",
        "V",
        "A",
        y_model=np.where(line > -0.1 * y.max(), line, np.nan),
    )
    # A step close to the threshold carries too much, so the next three are followed back as well.
    rounded = as_at_first(x[first] - low < _ROUNDED + steps.vds / 2)
    starts = range(first, min(first + 1 + rounded, x.size - 2))
    roots = [_root(x[k : k + 3], y[k : k + 3]) for k in starts]
    if not roots or (len(roots) == rounded and as_at_first(roots[0] < low + 2 * scatter)):
        found.report("least", low - steps.vds / 2, Error(scatter))
        return found
    high = roots[as_at_first(int(np.argmax(roots)))]
    if not as_at_first(abs(high - low) < x[first + 1] - low):
        raise ExtractionError("the current does not rise smoothly from step to step")
    if as_at_first(high - low > max(_WIDEST, 2 * (x[first + 1] - x[first]))):
        raise ExtractionError("they start too far above the threshold")
    # Beyond the linear region the body effect makes the shift more than half the drain voltage.
    body = 0.1 * steps.vds * (steps.vds > _SURELY_LINEAR)
    model = math.hypot((high - low) / 3, _UNSEEN * (x[first + 1] - x[first]), body)
    span = steps.sign * x[first : starts[-1] + 3]
    value = steps.sign * (low + high - steps.vds) / 2
    found.report("VT", value, Error(2 * scatter, model), span=span)
    return found


@held
def _steepest(x: Floats, y: Floats, sigma: Floats) -> int:
    """The place where the first chord begins that is as steep as any, within noise and 1 %."""
    slopes = np.diff(y) / np.diff(x)
    doubts = 2 * np.hypot(sigma[1:], sigma[:-1]) / np.diff(x)
    if not (np.max(slopes - 3 * doubts) > 0 and y.max() > 1.2 * y.min()):
        raise ExtractionError("the gate voltage hardly changes the current")
    return int(np.argmax((slopes >= 0.99 * np.max(slopes - doubts)) & (slopes > doubts)))


def _root(x: Floats, y: Floats) -> float:
    """The gate voltage (V) at which the law a·v/(1 + θ·v) through three points has no current."""
    # Any such law keeps the cross-ratio of four points.
    ratio = y[0] * (y[2] - y[1]) * (x[2] - x[0]) / (y[1] * (y[2] - y[0]) * (x[2] - x[1]))
    return float((x[0] - ratio * x[1]) / (1 - ratio))


def step_unknowns(units: Units, name: str, steps: GateSteps) -> tuple[list[Unknown], str | None]:
    """The analyzer's unknowns in the sweep of these gate steps, and a caveat."""
    sweep = steps.sweep
    gate, drain = np.tile(sweep.x, 2), np.repeat([steps.vds, 0.0], sweep.x.size)
    current = sweep.readings.ravel()
    unknowns: list[Unknown] = []
    for errors in units.errors(gate, drain, current):
        (vgs, _), (vds, vds_zero), (amps, amps_zero) = (row.reshape(2, -1) for row in errors)
        vds_zero, amps_zero = vds_zero * steps.zeroed, amps_zero * steps.zeroed
        # Between two drain voltages the current gains (VGS − VT − their mean)·their difference.
        gain = (vds - vds_zero) / steps.vds
        table = [vgs - (vds + vds_zero) / 2, amps - sweep.y * gain, amps_zero]
        unknowns.append({name: np.array(table)})
    return unknowns, units.note(gate, drain, current)
