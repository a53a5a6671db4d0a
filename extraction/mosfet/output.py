"""On-resistance, saturation and threshold from drain current against drain voltage."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from extraction.choices import held
from extraction.findings import Findings
from extraction.meters import AnalyzerAccuracy
from extraction.mosfet.biases import Units, output_unknowns, swept_and_fixed, without_analyzer
from extraction.mosfet.drain import direction
from extraction.mosfet.gate_steps import GateSteps, gate_steps, step_unknowns, threshold
from extraction.mosfet.on_resistance import on_resistance
from extraction.mosfet.output_curve import OutputCurve, output_curve
from extraction.mosfet.saturation import saturation
from extraction.prefixes import amperes
from extraction.propagation import Reruns, Shift
from extraction.result import ExtractionError, Floats, Result, Trace
from extraction.sweep import tangents

OUTPUT_UNITS = {"Ron": "ohm", "Vdsat": "V", "Idsat": "A", "gds": "S", "lambda": "1/V"}

# The share of the curve's current that may flow at 0 V without a warning.
_OFFSET = 0.05
# A current that ends this share under its peak has fallen by more than a change of range does.
_FALL = 0.004


@np.errstate(all="ignore")
def extract_output(
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    window: tuple[float, float] | None = None,
    flagged: ArrayLike | None = None,
    meter: str | AnalyzerAccuracy | None = None,
    vgs: float | None = None,
    gate_meter: AnalyzerAccuracy | None = None,
) -> Result:
    """Extract a MOSFET's on-resistance and saturation from one output curve, n or p.

    Args:
        voltage, current: the drain-source voltage (V) and the drain current (A).
        window: the span of drain voltage (V) to use, in the data's own signs.
        flagged: True for each point in compliance.
        meter: the analyzer, by name or as its limits.
        vgs: the gate-source voltage (V), whose error is included in the meter's part.
        gate_meter: the limits of the gate's unit, where its port or range differs from the usual.

    Returns:
        A result with `Ron` (Ω), which is dV/dI at the origin, and `gds` (S) and `lambda` (1/V) of
        the line I₀·(1 + lambda·V) through the last quarter of the sweep, or through the flattest
        part before a kink. `Vdsat` (V) is where a square law behind a series resistance would reach
        that line, and `Idsat` (A) is the line's current there. If the knee comes before the first
        reading, `Ron` and `Vdsat` are only bounds.

    Raises:
        ExtractionError: the arrays differ in shape, fewer than 5 drain voltages of one sign are
            usable, or the current never rises out of the noise.
        ValueError: the meter's name is not a known analyzer's.
    """
    curve = output_curve(voltage, current, flagged, window)
    x, y = curve.sweep.x, curve.sweep.y
    limits = swept_and_fixed(meter, gate_meter, x[-1])
    units = limits and Units(gate=limits[1], drain=limits[0])
    fit = tangents(x, y, curve.sigma)

    def extract(shift: Shift) -> list[Findings]:
        sweep = shift.sweep("output", curve.sweep)
        found = Findings(OUTPUT_UNITS, sweep.notices)
        rise = on_resistance(found, curve, sweep, fit)
        saturation(found, curve, sweep, rise, _offset(curve, units, rise.slope) / math.sqrt(3))
        return [found]

    reruns = Reruns(extract)
    (found,) = reruns.found
    numbers = found.numbers()
    on = 1 / numbers.get("Ron", math.inf)
    if units:
        gm = _transconductance(x, y, fit.slope, on, numbers.get("lambda", 0.0))
        reruns.add("instrument", *output_unknowns(units, "output", curve.sweep, vgs, gm))
    else:
        without_analyzer(reruns, ["output"])
    _check(found, curve, _offset(curve, units, on))

    found.details["channel"] = "n" if curve.sign > 0 else "p"
    if vgs is not None:
        found.details["vgs"] = vgs - curve.source
    line = numbers.get("I0", np.nan) + numbers.get("gds", np.nan) * x
    drain, flow = curve.sign * x, direction(current)
    found.curves["Output curve"] = Trace(
        drain, flow * y, "Drain voltage", "Drain current", "V", "A", y_model=flow * line
    )
    found.curves["gds"] = Trace(drain, fit.slope, "Drain voltage", "Output conductance", "V", "S")
    return found.result("mosfet-output", "lines", x.size)


@held
def _offset(curve: OutputCurve, units: Units | None, slope: float) -> float:
    """The current (A) at 0 V, beyond what the noise and a known meter's errors explain.

    It is not taken off the curve: an offset of the voltage gives one too, and leaves Idsat alone.
    """
    if not curve.starts_at_zero:
        return 0.0
    explained, zero = curve.sigma[0], np.zeros(1)
    for _, volts, amps in units.errors(zero, zero, zero) if units else ():
        explained = math.hypot(explained, slope * volts[0] + amps[0])
    return float(max(abs(curve.sweep.y[0] - slope * curve.sweep.x[0]) - 3 * explained, 0.0))


def _check(found: Findings, curve: OutputCurve, offset: float) -> None:
    y, gds = curve.sweep.y, found["gds"]
    if offset > _OFFSET * (found["Idsat"].value or y.max()):
        found.warn(
            "offset",
            f"{amperes(abs(y[0]))} flow at 0 V, from leakage or an offset, and were not taken off",
        )
    peaked = y.max() - y[-2:].max() > _FALL * y.max() + 7 * curve.sigma[-1]
    if gds.value and gds.value < (0.0 if peaked else -3 * (gds.stderr or 0.0)):
        found.warn("negative_gds", "the current falls in saturation: heating or trapping?")


def _transconductance(x: Floats, y: Floats, slope: Floats, on: float, modulation: float) -> Floats:
    """gm (S) along an output curve, which is only needed to weigh the gate voltage's error.

    Raising all terminals together changes nothing, so gm is the channel's conductance at its
    source end, the slope `on` at 0 V, less that at its drain end. Body effect, series resistance
    and velocity saturation make the true gm somewhat lower.
    """
    stretch = 1 + modulation * x
    drain_end = (slope - y * modulation / stretch) / stretch
    return np.asarray((max(drain_end.max(), on) - drain_end) * stretch)


@np.errstate(all="ignore")
def extract_output_family(
    gate_voltages: Sequence[float],
    curves: Sequence[tuple[ArrayLike, ArrayLike]],
    *,
    meter: str | AnalyzerAccuracy | None = None,
    gate_meter: AnalyzerAccuracy | None = None,
) -> Result:
    """Estimate a MOSFET's threshold from a family of output curves.

    The currents at the drain voltage nearest to 50 mV form a transfer curve, which is extrapolated
    at its steepest. Coarse gate steps make this a rough figure, as its error shows. Curves that
    were aborted or are only noise are passed over.

    Args:
        gate_voltages: the gate-source voltage (V) of each curve.
        curves: pairs of drain voltage (V) and drain current (A).
        meter, gate_meter: as in `extract_output`.

    Returns:
        A result with `VT` (V). If the curves cannot give it, it is unresolved or a bound, and says
        why.

    Raises:
        ValueError: there is not one gate voltage for each curve, or the meter's name is not a known
            analyzer's.
    """
    traces, usable = {}, []
    for gate, (voltage, current) in zip(gate_voltages, curves, strict=True):
        volts, amps = np.asarray(voltage, float), np.asarray(current, float)
        traces[f"VGS = {gate:g} V"] = Trace(volts, amps, "Drain voltage", "Drain current", "V", "A")
        with contextlib.suppress(ExtractionError):
            usable.append((gate, output_curve(volts, amps)))
    reach = max((curve.sweep.x[-1] for _, curve in usable), default=0.0)
    units = None
    if limits := swept_and_fixed(meter, gate_meter, reach):
        highest = max(map(abs, gate_voltages), default=0.0)
        units = Units(gate_meter or replace(limits[1], lowest_voltage_range=highest), limits[0])
    try:
        found = _threshold(gate_steps(usable), units)
    except ExtractionError as error:
        found = Findings({"VT": "V"})
        found.unresolved("VT", note=f"from the gate steps: {error}")
    found.curves = traces | found.curves
    found.notices += {n for _, c in usable for n in c.sweep.notices if n.code == "source_rail"}
    return found.result("mosfet-output", "gate-steps", len(usable))


def _threshold(steps: GateSteps, units: Units | None) -> Findings:
    reruns = Reruns(lambda shift: [threshold(steps, shift.sweep("steps", steps.sweep))])
    (found,) = reruns.found
    found.details |= {"channel": "n" if steps.sign > 0 else "p", "vds": steps.vds}
    if units:
        reruns.add("instrument", *step_unknowns(units, "steps", steps))
    else:
        found.note("instrument", "not included: the analyzer is not known; 1 mV is 1 mV in VT")
    if (least := found["least"]).interval:
        side = "at_least" if steps.sign > 0 else "at_most"
        note = "the gate steps end before gm has passed its peak: step the gate further on"
        found.unresolved("VT", note=note, **{side: steps.sign * least.interval[0]})
    return found
