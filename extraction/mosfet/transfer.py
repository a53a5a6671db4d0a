"""Threshold, swing, transconductance and mobility from drain current against gate voltage."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from extraction.choices import as_at_first
from extraction.findings import Findings, require_method, require_one_oxide, require_positive
from extraction.meters import AnalyzerAccuracy
from extraction.models import thermal_voltage
from extraction.mosfet.biases import Units, swept_and_fixed, transfer_unknowns, without_analyzer
from extraction.mosfet.drain import direction
from extraction.mosfet.gate_leakage import gate_leakage
from extraction.mosfet.hysteresis import check_legs, compare_legs, gate_legs
from extraction.mosfet.threshold import OVERSTATED, Sizes
from extraction.mosfet.transfer_leg import Request, extract_leg
from extraction.propagation import Reruns, Shift
from extraction.result import ExtractionError, Floats, Notice, Result

TRANSFER_METHODS = ("auto", "max-gm", "sqrt", "constant-current")
TRANSFER_UNITS = {
    "VT": "V",
    "VT_gm": "V",
    "VT_cc": "V",
    "SS": "V/dec",
    "gm_max": "S",
    "mobility": "m^2/V/s",
    "Ion": "A",
    "Ioff": "A",
    "on_off": "",
}
# The parameters that only an ambipolar curve has, or a sweep that goes out and back.
OCCASIONAL_UNITS = {
    "Vdirac": "V",
    "hysteresis": "V",
    "VT_back": "V",
    "SS_back": "V/dec",
    "Vdirac_back": "V",
}

# That of a typical bulk transistor. One curve does not show its own body effect.
_SLOPE_FACTOR = 1.4
_AT_RAIL = (
    "no voltage is negative on this p-channel device, so its source seems to be at a rail: VT is "
    "the gate's own voltage, and the drain-source voltage counts only if it is given as negative"
)


@dataclass(frozen=True)
class TransferCurve:
    """A MOSFET's transfer curve: drain current against gate voltage, at one drain voltage.

    Attributes:
        voltage, current: the gate-source voltage (V) and the drain current (A).
        vds: the drain-source voltage (V), or None if it is not known.
        flagged: True for each point in compliance.
        drain_meter: the limits of the drain's unit, where its port or range differs from the usual.
    """

    voltage: ArrayLike
    current: ArrayLike
    vds: float | None
    flagged: ArrayLike | None = None
    drain_meter: AnalyzerAccuracy | None = None


@np.errstate(all="ignore")
def extract_transfer(
    voltage: ArrayLike,
    current: ArrayLike,
    vds: float | None = None,
    method: str = "auto",
    *,
    width: float | None = None,
    length: float | None = None,
    tox: float | None = None,
    cox: float | None = None,
    threshold_current: float | None = None,
    temperature: float = 300.0,
    window: tuple[float, float] | None = None,
    flagged: ArrayLike | None = None,
    meter: str | AnalyzerAccuracy | None = None,
    drain_meter: AnalyzerAccuracy | None = None,
    gate_current: ArrayLike | None = None,
) -> Result:
    """Extract a MOSFET's threshold, swing, gm and mobility from one transfer curve, n or p.

    Args:
        voltage, current: the gate-source voltage (V) and the drain current (A).
        vds: the drain-source voltage (V), if it is known.
        method: how `VT` is found, one of `TRANSFER_METHODS`. "auto" takes "max-gm" in the linear
            region. In saturation it takes "sqrt", the tangent to √I, if there is a square law.
        width, length, tox: the gate's drawn size and equivalent SiO₂ thickness (m). Each may be
            `Uncertain`.
        cox: the gate's capacitance per area (F/m²), in place of `tox`. It may be `Uncertain`.
        threshold_current: the current (A) that defines `VT_cc`, by default 100 nA·W/L.
        temperature: the device's temperature (K), only to warn of a swing under the thermal limit.
        window: the span of gate voltage (V) to use, in the data's own signs.
        flagged: True for each point in compliance.
        meter: the analyzer, by name or as its limits.
        drain_meter: as in `TransferCurve`.
        gate_current: the gate's current (A) at each point, only to warn of its leakage.

    Returns:
        A result with three thresholds (V): the method's `VT`; `VT_gm`, where the tangent at peak gm
        meets the axis, less `vds`/2 in the linear region; and `VT_cc`, where the current reaches
        `threshold_current`. It also has `SS` (V/decade), `gm_max` (S), `Ion` and `Ioff` (A), their
        ratio `on_off`, and the `mobility` (m²/V/s), which needs all three sizes and, in the linear
        region, `vds`. An ambipolar curve also has `Vdirac` (V). Of a sweep that goes out and back,
        these are the way out's. It also has `VT_back`, `SS_back` or `Vdirac_back`, and
        `hysteresis` (V), which is back minus out.

    Raises:
        ExtractionError: the method is unknown, `vds` is 0, another setting is not positive, both
            `tox` and `cox` are given, the arrays differ in shape, fewer than 5 points are usable,
            or the gate does not switch the current.
        ValueError: the meter's name is not a known analyzer's.
    """
    require_method(method, TRANSFER_METHODS)
    require_positive(width=width, length=length, tox=tox, cox=cox, temperature=temperature)
    require_positive(threshold_current=threshold_current, vds=None if vds is None else abs(vds))
    require_one_oxide(tox, cox)
    sign, out, back = gate_legs(voltage, current, flagged, window)
    notices = list(out.notices)
    # A p-channel device that meets no negative voltage most likely has its source above ground.
    if sign < 0 and out.x[-1] <= 0 and (vds is None or vds > 0):
        notices.append(Notice("rail", _AT_RAIL))
        vds = None
    limits = swept_and_fixed(meter, drain_meter, np.abs(out.x).max())
    units = limits and Units(*limits)
    request = Request(sign, direction(current), vds, method, threshold_current, units)
    given = {"width": width, "length": length, "tox": tox, "cox": cox}

    def extract(shift: Shift) -> list[Findings]:
        sizes = Sizes(**{name: shift.setting(name, size) for name, size in given.items()})
        found = Findings(TRANSFER_UNITS | OCCASIONAL_UNITS, notices)
        region = extract_leg(found, shift.sweep("out", out), request, sizes)
        if back:
            second, alike = Findings(found.units), replace(request, region=as_at_first(region))
            try:
                extract_leg(second, shift.sweep("back", back), alike, sizes)
            except ExtractionError as error:
                second.unresolved("VT", "SS", "Vdirac", note=str(error))
            compare_legs(found, second)
        return [found]

    reruns = Reruns(extract)
    (found,) = reruns.found
    linear = found.details["region"] == "linear"
    if units:
        curves = {name: (sweep, vds) for name, sweep in reruns.sweeps.items()}
        unknowns, caveat = transfer_unknowns(units, curves, linear=linear)
        volts = _through_body(units, linear)
        body = {n: np.array([volts + 0 * s.x, 0 * s.y]) for n, s in reruns.sweeps.items()}
        reruns.add("instrument", [*unknowns, body], caveat)
    else:
        without_analyzer(reruns, list(reruns.sweeps))
    if method == "auto":
        method = "sqrt" if "Square root" in found.curves else "max-gm"
    _check_threshold(found, sign * out.x[[0, -1]], vds, method)
    _check_swing(found, temperature)
    absent = set() if found["Vdirac"].resolved else {"Vdirac", "Vdirac_back"}
    if back:
        check_legs(found, float(np.ptp(out.x)))
    else:
        absent |= OCCASIONAL_UNITS.keys() - {"Vdirac"}
    found.units = {name: unit for name, unit in found.units.items() if name not in absent}
    result = found.result("mosfet-transfer", method, out.x.size + (back.x.size if back else 0))
    if gate_current is None:
        return result
    leaks = gate_leakage(voltage, current, gate_current, result.parameters)
    return replace(result, warnings=(*result.warnings, *leaks))


def _through_body(units: Units, linear: bool) -> float:
    """What the body effect adds to the error (V) of the gate voltage, in quadrature.

    With a slope factor n, the body's unit counts n − 1 times. The source's counts n times and not
    once, and in the linear region the source's and the drain's count n/2 times and not half.
    """
    grounded = units.drain.errors(np.zeros(1), np.zeros(1)).voltage[-2, 0]
    ends = (_SLOPE_FACTOR**2 - 1) * (0.5 if linear else 1.0)
    return float(grounded * math.sqrt(ends + (_SLOPE_FACTOR - 1) ** 2))


def _check_threshold(found: Findings, ends: Floats, vds: float | None, method: str) -> None:
    """Warn where VT rests on a guess. `ends` are the sweep's off and on voltages (V)."""
    threshold, tangent = found["VT"].value, found["VT_gm"]
    if threshold is None or method == "constant-current":
        return
    if found.details["region"] == "linear":
        if vds is None:
            found.warn("vds", "the drain voltage is unknown, so VT was not lowered by half of it")
    elif method == "max-gm" and tangent.note == OVERSTATED:
        seen = "looks saturated" if vds is None else f"is saturated at {vds:g} V on the drain"
        found.warn(
            "saturation",
            f"the transistor {seen}, so the tangent at peak gm overstates the threshold, "
            "and the one to √I is the better guide",
        )
    elif vds is None:
        found.warn(
            "saturation",
            "the drain voltage is unknown, and the curve was taken as saturated: VT comes from the "
            "tangent to √I",
        )
    if not ends.min() <= threshold <= ends.max():
        found.warn("extrapolated", "VT lies outside the sweep: sweep the gate further off")


def _check_swing(found: Findings, temperature: float) -> None:
    entry, limit = found["SS"], math.log(10) * thermal_voltage(temperature)
    # A room may be 1 % cooler than was assumed.
    if entry.value and entry.interval and min(entry.interval[1], 1.01 * entry.value) < limit:
        found.warn(
            "swing",
            f"SS is under the {limit * 1e3:.1f} mV/decade that {temperature:g} K allows: "
            "check the temperature, and look for a jump in the current",
        )
