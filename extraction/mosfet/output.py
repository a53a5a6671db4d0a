"""On-resistance and saturation from drain current against drain voltage."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from extraction.findings import Findings
from extraction.mosfet.drain import LEAST_POINTS, direction, drain_sweep
from extraction.mosfet.transfer import extract_transfer
from extraction.result import ExtractionError, Floats, Result, Trace
from extraction.sweep import noise, straight_line, tangents

OUTPUT_UNITS = {"Ron": "ohm", "Vdsat": "V", "Idsat": "A", "gds": "S", "lambda": "1/V"}

_SATURATION = ("Vdsat", "Idsat", "gds", "lambda")
_LEAST_DRAIN = 1e-3


@np.errstate(all="ignore")
def extract_output(
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    window: tuple[float, float] | None = None,
    flagged: ArrayLike | None = None,
) -> Result:
    """Extract from the drain `current` (A) against the drain-source `voltage` (V), n or p.

    `Ron` is the slope at the origin. `gds` is that of the line I₀·(1 + lambda·V) through the last
    quarter of the sweep. A square-law curve saturates at twice the voltage where the two lines
    cross: that is `Vdsat`, and `Idsat` is the current there.
    """
    sign, sweep = drain_sweep(voltage, current, flagged, window, swept="drain")
    forward = sweep.x > -1e-3 * sweep.x[-1]
    x, y = sweep.x[forward], sweep.y[forward]
    if x.size < LEAST_POINTS:
        raise ExtractionError(f"an output curve needs {LEAST_POINTS} drain voltages of one sign")
    found = Findings(OUTPUT_UNITS, sweep.notices)
    found.details["channel"] = "n" if sign > 0 else "p"
    sigma = noise(x, y)

    tail = slice(-max(3, x.size // 4), None)
    base, gds, base_error, gds_error = straight_line(x[tail], y[tail], float(sigma[tail].mean()))
    on, on_error = _on_conductance(found, x, y, sigma)
    knee = float(np.divide(2 * base, on - gds))
    line = np.full_like(x, np.nan)
    if base > 0 and gds * x[-1] < base and not knee > x[tail][0]:
        line = base + gds * x
        found.report("gds", gds, gds_error)
        found.report("lambda", gds / base, math.hypot(gds_error, gds * base_error / base) / base)
        knee_error = knee * math.hypot(on_error * knee / (2 * base), base_error / base)
        if knee > 0:
            found.report("Vdsat", sign * knee, knee_error)
            found.report("Idsat", base + gds * knee, math.hypot(base_error, gds * knee_error))
        else:
            found.unresolved("Vdsat", note="the knee is not seen: start at 0 V, in finer steps")
            found.report("Idsat", base, base_error, "the saturation line's value at 0 V")
        if gds < -3 * gds_error:
            found.warn("negative_gds", "the current falls in saturation: heating or trapping?")
    else:
        note = "the current does not saturate: sweep the drain further, or lower the gate voltage"
        found.unresolved(*_SATURATION, note=note)

    drain, flow = sign * x, direction(current)
    found.curves["Output curve"] = Trace(
        drain, flow * y, "Drain voltage", "Drain current", "V", "A", y_model=flow * line
    )
    found.curves["gds"] = Trace(
        drain, tangents(x, y, sigma).slope, "Drain voltage", "Output conductance", "V", "S"
    )
    return found.result("mosfet-output", "lines", x.size)


def _on_conductance(found: Findings, x: Floats, y: Floats, sigma: Floats) -> tuple[float, float]:
    """The slope (S) at 0 V of a parabola through the foot of the curve, and its error."""
    count = max(3, int(np.argmax(y > 0.4 * y.max())))
    if x[0] > 0.1 * x[-1] or y[2] > 0.95 * y[min(6, y.size - 1)]:
        found.unresolved("Ron", note="the linear part is not seen: start at 0 V, in finer steps")
        return math.nan, math.nan

    def slope(points: int) -> tuple[float, float]:
        weights = np.linalg.pinv(np.vander(x[:points] / x[points - 1], 3))[1] / x[points - 1]
        return float(weights @ y[:points]), float(np.linalg.norm(weights * sigma[:points]))

    value, error = slope(count)
    error = math.hypot(error, value - slope(count + 1)[0])
    if value > 2 * error:
        found.report("Ron", 1 / value, error / value**2)
        return value, error
    note = "the current does not rise in proportion to the drain voltage near 0 V"
    found.unresolved("Ron", note=note)
    return math.nan, math.nan


@np.errstate(all="ignore")
def extract_output_family(
    gate_voltages: Sequence[float], curves: Sequence[tuple[ArrayLike, ArrayLike]]
) -> Result:
    """`VT` from output curves (drain voltage, current), one at each gate voltage (V).

    The currents at the smallest drain voltage form a transfer curve, which is extrapolated at its
    steepest. Coarse gate steps make this a rough figure, as its error shows.
    """
    found = Findings({"VT": "V"})
    drains, currents = [], []
    for gate, (voltage, current) in zip(gate_voltages, curves, strict=True):
        volts, amps = np.asarray(voltage, float), np.asarray(current, float)
        found.curves[f"VGS = {gate:g} V"] = Trace(
            volts, amps, "Drain voltage", "Drain current", "V", "A"
        )
        usable = np.flatnonzero((np.abs(volts) > _LEAST_DRAIN) & np.isfinite(amps))
        if usable.size:
            first = usable[np.argmin(np.abs(volts[usable]))]
            drains.append(abs(volts[first]))
            currents.append(amps[first])
    try:
        if not drains or len(drains) < len(curves) or np.ptp(drains) > 0.05 * drains[0]:
            raise ExtractionError("the curves share no small drain voltage")
        transfer = extract_transfer(gate_voltages, currents, drains[0], "max-gm")
    except ExtractionError as error:
        found.unresolved("VT", note=f"from the gate steps: {error}")
    else:
        found.parameters["VT"] = transfer.parameters["VT"]
        found.curves["Across the gate steps"] = transfer.curves["Transfer curve"]
        found.details |= {"channel": transfer.details["channel"], "vds": drains[0]}
        found.notices += [w for w in transfer.warnings if w.code in ("saturation", "gm_rising")]
    return found.result("mosfet-output", "gate-steps", len(currents))
