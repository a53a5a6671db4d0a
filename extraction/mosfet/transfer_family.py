"""DIBL and the body factor, from one transistor's transfer curves at several biases.

The curves' own thresholds will not do: a tangent to I in the linear region and one to √I in
saturation differ by more than DIBL moves them. So each parameter compares the gate voltages at
which all its curves carry one current.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extraction.findings import Error, Findings, require_positive
from extraction.meters import AnalyzerAccuracy
from extraction.models import thermal_voltage
from extraction.mosfet.biases import Units, swept_and_fixed, transfer_unknowns, without_analyzer
from extraction.mosfet.floor import Floor
from extraction.mosfet.hysteresis import gate_legs
from extraction.mosfet.subthreshold import CLEAR_OF_FLOOR, crossing
from extraction.mosfet.transfer import TransferCurve, extract_transfer
from extraction.mosfet.transfer_leg import gauge, unsteadiness
from extraction.prefixes import amperes
from extraction.propagation import Reruns, Shift
from extraction.result import ExtractionError, Floats, Result, Trace
from extraction.sweep import SortedCurve

FAMILY_UNITS = {"DIBL": "V/V", "gamma": "V^0.5"}

# Twice the Fermi potential (V) of silicon doped to 1e15 to 1e18 /cm³, and its uncertainty.
_POTENTIAL, _POTENTIAL_ERROR = 0.8, 0.1
# A body that is biased further forward than this (V) conducts.
_MOST_FORWARD = 0.5
# DIBL is taken at this share of the current at threshold. Nearer threshold, a larger drain voltage
# raises the current even if it leaves the barrier alone.
_WEAK_INVERSION = 0.03
# The model's error is how far a parameter moves at this many times the current.
_OTHER_CURRENT = 3.0
# Biases that differ by less than this (V) are one bias that was read back twice.
_SAME_BIAS = 0.01


@dataclass(frozen=True)
class _Member:
    """One curve as the n-channel twin's. `vds` (V) is a magnitude, and `vsb` is + in reverse."""

    name: str
    curve: TransferCurve
    sign: int
    vds: float
    vsb: float
    sweep: SortedCurve
    sigma: Floats
    floor: Floor


@np.errstate(all="ignore")
def extract_transfer_family(
    curves: Sequence[TransferCurve],
    vbs: Sequence[float] | None = None,
    *,
    threshold_current: float | None = None,
    temperature: float = 300.0,
    window: tuple[float, float] | None = None,
    meter: str | AnalyzerAccuracy | None = None,
) -> Result:
    """Extract DIBL and the body factor from transfer curves at drain steps, body steps or both.

    Args:
        curves: one transistor's curves. DIBL needs their `vds`.
        vbs: each curve's body-source voltage (V), by default 0.
        threshold_current: the current (A) that defines the threshold. By default it is the current
            at threshold for `gamma`, and 3 % of that for `DIBL`.
        temperature: the device's (K), for the error that a small drain voltage brings.
        window: the span of gate voltage (V) to use, in the data's own signs.
        meter: the analyzer, by name or as its limits.

    Returns:
        A result with `DIBL` (V/V) if the drain was stepped: the fall of |VT| per volt from the
        least to the greatest drain voltage, at the body voltage nearest 0. If the body was stepped
        it has `gamma` (√V), the slope of |VT| against √(0.8 V + VSB) at the least drain voltage.

    Raises:
        ExtractionError: neither bias was stepped alone, or a setting is not positive.
        ValueError: the meter's name is not a known analyzer's.
    """
    require_positive(threshold_current=threshold_current, temperature=temperature)
    bodies = [0.0] * len(curves) if vbs is None else list(vbs)
    if len(bodies) != len(curves):
        raise ExtractionError(f"there are {len(curves)} curves and {len(bodies)} body voltages")
    drains = [abs(curve.vds or 0.0) for curve in curves]
    chosen = stepped_series(drains, bodies)
    if not chosen:
        raise ExtractionError("a family needs curves that differ only in their drain or body bias")
    reach = max(float(np.nanmax(np.abs(c.voltage), initial=0.0)) for c in curves)
    limits = swept_and_fixed(meter, curves[int(np.argmax(drains))].drain_meter, reach)
    units = limits and Units(*limits)

    series, reasons = {}, {}
    for name, places in chosen.items():
        try:
            members = [_member(f"curve {k}", curves[k], bodies[k], window, units) for k in places]
            series[name] = _with_current(name, members, threshold_current, window)
        except ExtractionError as error:
            reasons[name] = str(error)

    def extract(shift: Shift) -> list[Findings]:
        found = Findings({name: FAMILY_UNITS[name] for name in chosen})
        for name, reason in reasons.items():
            found.unresolved(name, note=reason)
        for name, (members, level) in series.items():
            sweeps = [shift.sweep(member.name, member.sweep) for member in members]
            thresholds = _Thresholds.at(level, members, sweeps)
            if name == "DIBL":
                _dibl(found, members, thresholds, temperature)
            else:
                _gamma(found, members, thresholds)
        return [found]

    reruns = Reruns(extract)
    (found,) = reruns.found
    used = {member.name: member for members, _ in series.values() for member in members}
    if used and units:
        sweeps = {name: (member.sweep, member.vds) for name, member in used.items()}
        reruns.add("instrument", *transfer_unknowns(units, sweeps, linear=False))
        for name, (members, _) in series.items():
            _add_step_error(found, name, members, units)
    elif used:
        without_analyzer(reruns, list(used))
    for member in used.values():
        found.details["channel"] = "n" if member.sign > 0 else "p"
    _check_signs(found)
    points = sum(member.sweep.x.size for member in used.values())
    return found.result("mosfet-transfer", "bias-steps", points)


def stepped_series(drains: Sequence[float], bodies: Sequence[float]) -> dict[str, list[int]]:
    """The places of the curves that give `DIBL` and `gamma`, for those that these biases allow.

    The voltages (V) are each curve's, and a drain voltage that is not known is 0.
    """
    vds, vbs = np.abs(drains), np.asarray(bodies)
    series = {}
    for name, stepped, fixed in (("DIBL", vds, vbs), ("gamma", vbs, vds)):
        usable = vds > 0 if name == "DIBL" else np.isfinite(vds)
        for bias in sorted(fixed[usable], key=abs):
            places = np.flatnonzero(usable & (np.abs(fixed - bias) < _SAME_BIAS))
            if np.ptp(stepped[places]) > _SAME_BIAS:
                order = places[np.argsort(np.abs(stepped[places]))].tolist()
                series[name] = [order[0], order[-1]] if name == "DIBL" else order
                break
    return series


def _member(
    name: str,
    curve: TransferCurve,
    vbs: float,
    window: tuple[float, float] | None,
    units: Units | None,
) -> _Member:
    try:
        sign, sweep, _ = gate_legs(curve.voltage, curve.current, curve.flagged, window)
        sigma, floor = gauge(sweep, units)
        if fault := unsteadiness(sweep, sign, sigma, floor):
            raise ExtractionError(fault)
    except ExtractionError as error:
        drain = f"{curve.vds:g} V on the drain and " if curve.vds else ""
        raise ExtractionError(f"at {drain}{vbs:g} V on the body, {error}") from None
    return _Member(name, curve, sign, abs(curve.vds or 0.0), -sign * vbs, sweep, sigma, floor)


def _with_current(
    name: str, members: list[_Member], given: float | None, window: tuple[float, float] | None
) -> tuple[list[_Member], float]:
    """The members that give the parameter `name`, and the current (A) that defines their VT."""
    if len({member.sign for member in members}) > 1:
        raise ExtractionError("some curves are n-channel and some p-channel")
    if name == "gamma":
        members = [member for member in members if member.vsb > -_MOST_FORWARD]
        if len(members) < 2:
            raise ExtractionError("the body is forward biased: check the sign of its voltage")
    lowest = max(CLEAR_OF_FLOOR * m.floor.height or 1.01 * m.sweep.y[0] for m in members)
    highest = min(member.sweep.y.max() for member in members) / _OTHER_CURRENT
    if given:
        if not lowest / 3 < given < highest:
            raise ExtractionError(f"not all the curves pass {amperes(given)}, clear of the leakage")
        return members, given
    curve, first = members[0].curve, members[0]
    single = extract_transfer(
        curve.voltage, curve.current, curve.vds, window=window, flagged=curve.flagged
    )
    threshold = single.parameters["VT"].value
    if threshold is None:
        raise ExtractionError("a curve has no threshold: give the current that is to define it")
    at_threshold = float(np.interp(first.sign * threshold, first.sweep.x, first.sweep.y))
    if name == "DIBL":
        inside = first.sign * threshold > first.sweep.x[0]
        highest = min(highest, at_threshold * inside)
    if not lowest < highest:
        where = " under threshold" * (name == "DIBL")
        raise ExtractionError(f"the curves share no current{where} that is clear of the leakage")
    wanted = float(f"{at_threshold * (_WEAK_INVERSION if name == 'DIBL' else 1):.1g}")
    return members, float(min(max(wanted, lowest), 0.999 * highest))


@dataclass(frozen=True)
class _Thresholds:
    """Each member's gate voltage (V) at the current `level` (A), and at the other current."""

    level: float
    volts: Floats
    errors: list[Error]
    others: Floats

    @staticmethod
    def at(level: float, members: list[_Member], sweeps: list[SortedCurve]) -> _Thresholds:
        places = []
        for current in (level, _OTHER_CURRENT * level):
            for member, sweep in zip(members, sweeps, strict=True):
                y = sweep.y - member.floor.level(sweep.y)
                sigma = np.hypot(member.sigma, member.floor.noise)
                places.append(crossing(sweep.x, y, sigma, current) or (math.nan, Error()))
        volts, others = np.reshape([place[0] for place in places], (2, -1))
        return _Thresholds(level, volts, [place[1] for place in places[: len(members)]], others)

    def slope(self, against: Floats) -> tuple[float, Error]:
        """The slope of the thresholds against these values, and its error."""
        centred = against - against.mean()
        weights = centred / (centred @ centred)
        slope = float(weights @ self.volts)
        error = sum((each * w for each, w in zip(self.errors, weights, strict=True)), Error())
        residuals = self.volts - self.volts.mean() - slope * centred
        misfit = np.linalg.norm(residuals) * np.linalg.norm(weights)
        misfit /= math.sqrt(max(against.size - 2, 1))
        return slope, error + Error(model=math.hypot(weights @ self.others - slope, misfit))

    def trace(self, biases: Floats, label: str, sign: int, law: Floats) -> Trace:
        line = self.volts.mean() + law - law.mean()
        return Trace(biases, sign * self.volts, label, "Threshold", "V", "V", y_model=sign * line)


def _dibl(found: Findings, pair: list[_Member], at: _Thresholds, temperature: float) -> None:
    vds, sign = np.array([member.vds for member in pair]), pair[0].sign
    slope, error = at.slope(vds)
    # Under threshold the current goes as 1 − exp(−VDS/(kT/q)), which passes for a lower barrier.
    share = np.ptp(np.log1p(-np.exp(-vds / thermal_voltage(temperature))))
    e_fold = (at.others[0] - at.volts[0]) / math.log(_OTHER_CURRENT)
    error += Error(model=share * e_fold / np.ptp(vds))
    note = f"at {amperes(at.level)}, from {sign * vds[0]:g} to {sign * vds[1]:g} V on the drain"
    found.report("DIBL", -slope, error, note + _also(-sign * pair[0].vsb, "body"))
    found.curves["Drain steps"] = at.trace(sign * vds, "Drain voltage", sign, slope * vds)


def _gamma(found: Findings, members: list[_Member], at: _Thresholds) -> None:
    vsb, sign = np.array([member.vsb for member in members]), members[0].sign
    roots = np.sqrt(_POTENTIAL + vsb)
    slope, error = at.slope(roots)
    error += Error(model=at.slope(np.sqrt(_POTENTIAL + _POTENTIAL_ERROR + vsb))[0] - slope)
    note = f"at {amperes(at.level)}{_also(sign * members[0].vds, 'drain')}"
    found.report("gamma", slope, error, f"{note}, for 2φF = {_POTENTIAL:g} V")
    found.curves["Body steps"] = at.trace(-sign * vsb, "Body voltage", sign, slope * roots)


def _also(volts: float, terminal: str) -> str:
    return f" with {volts:g} V on the {terminal}" if volts else ""


def _add_step_error(found: Findings, name: str, members: list[_Member], units: Units) -> None:
    """Add the error in how far the drain or the body was stepped."""
    volts = np.array([member.vds if name == "DIBL" else member.vsb for member in members])
    ends = np.array([volts.min(), volts.max()])
    error = np.linalg.norm(np.diff(units.drain.errors(ends, 0 * ends).voltage)) / np.ptp(ends)
    if (value := found[name].value) is not None:
        found.add(name, "instrument", float(abs(value) * error))


def _check_signs(found: Findings) -> None:
    causes = {"DIBL": "the drain voltage", "gamma": "a forward body voltage"}
    for name in found.units:
        if (interval := found[name].interval) and interval[1] < 0:
            found.warn(
                "negative",
                f"{name} is negative: |VT| rises with {causes[name]}. Check the voltages' signs, "
                "and whether the device drifted between the curves",
            )
    if "gamma" in found.units and (ends := found["gamma"].interval) and ends[0] <= 0 <= ends[1]:
        found.warn(
            "no_body_effect", "VT does not follow the body's voltage: is the body connected?"
        )
