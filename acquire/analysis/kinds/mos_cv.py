"""The kinds `moscap-cv`, `moscap-dit` and `gate-cv`: MOS capacitors, and a transistor's gate."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquire.analysis.columns import ROOM_TEMPERATURE, ColumnChoice, terminal_of, varies
from acquire.analysis.kind import failure
from acquire.analysis.kinds.capacitor import CAPACITOR
from acquire.analysis.kinds.cv_columns import Admittance, admittance, sides_of
from acquire.analysis.kinds.cv_kind import cv_kind
from acquire.analysis.kinds.frequencies import frequency_family, with_named_frequency
from acquire.analysis.kinds.mosfet_columns import DRAIN, SOURCE, voltage_on
from acquire.analysis.per_curve import asking, size
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.cv import GATE_UNITS, MOSCAP_UNITS, extract_gate_cv, extract_moscap_cv
from extraction.cv.conductance import (
    CONDUCTANCE_UNITS,
    LEAST_FREQUENCIES,
    AdmittanceSweep,
    extract_interface_traps,
)
from extraction.prefixes import with_prefix
from extraction.result import ExtractionError, Floats, Notice, Parameter, Result
from extraction.uncertainty import Uncertain, stderr_of

# Above this drain voltage (V), the channel pinches off over a part of the sweep that matters.
_LINEAR = 0.15


def _moscap(choice: ColumnChoice, measured: Admittance, capacitance: Floats) -> Result:
    area, note = _gate_area(choice)
    result = extract_moscap_cv(
        measured.voltage,
        capacitance,
        dissipation=measured.dissipation,
        area=area,
        stray=choice.options.stray,
        substrate=choice.options.substrate,
        temperature=choice.temperature(),
        window=choice.options.window,
        meter=choice.lcr_meter(measured.frequency),
    )
    return _noting(result, note)


def _gate(choice: ColumnChoice, measured: Admittance, capacitance: Floats) -> Result:
    area, note = _gate_area(choice)
    result = extract_gate_cv(
        measured.voltage,
        capacitance,
        dissipation=measured.dissipation,
        area=area,
        length=size(choice, "length"),
        stray=choice.options.stray,
        substrate=choice.options.substrate,
        temperature=choice.options.temperature
        or choice.curve.facts.temperature
        or ROOM_TEMPERATURE,
        window=choice.options.window,
        meter=choice.lcr_meter(measured.frequency),
    )
    warnings = (*result.warnings, *_wiring_doubts(choice))
    return replace(_noting(result, note), warnings=warnings)


def _wiring_doubts(choice: ColumnChoice) -> list[Notice]:
    """Warnings where the meter does not see the whole of an even channel."""
    curve, doubts = choice.curve, []
    drain, source = (voltage_on(curve, end) for end in (DRAIN, SOURCE))
    if drain is not None and not varies(drain) and (source is None or not varies(source)):
        vds = float(np.nanmedian(drain.values - (0.0 if source is None else source.values)))
        if abs(vds) > _LINEAR:
            message = (
                f"the drain is at {vds:g} V, so the channel is uneven: VT may be shifted, and "
                "Coxide up to a third too low. Measure with the drain at the source's voltage"
            )
            doubts.append(Notice("drain_bias", message))
    name = choice.columns.get("capacitance")
    sides = sides_of(curve, curve.column(name)) if name else set()
    if (
        sides in ({"g", "s"}, {"g", "d"})
        and name
        and (curve.facts.high or terminal_of(curve.column(name)) in ("gs", "gd", "sg", "dg"))
    ):
        message = (
            "only one end of the channel is on the meter: if the other is grounded, Coxide and Cox "
            "are half the gate's, and tox is double"
        )
        doubts.append(Notice("one_end", message))
    return doubts


def _with_traps(curves: Sequence[Curve], options: Options) -> list[Result]:
    """Each curve's own result, then Dit for each family of three or more frequencies."""
    members = [member for curve in curves for member in frequency_family(curve, options)]
    if len(members) > 1:
        members = [with_named_frequency(member) for member in members]
    results = _EACH_MOSCAP.extract(members, options)
    families: list[list[tuple[ColumnChoice, AdmittanceSweep]]] = [[]]
    for member in members if len(members) >= LEAST_FREQUENCIES else ():
        choice = ColumnChoice(member, options)
        if sweep := _admittance_sweep(choice):
            # A frequency that comes round again starts another family.
            if any(sweep.frequency == other.frequency for _, other in families[-1]):
                families.append([])
            families[-1].append((choice, sweep))
    return results + [_traps(family) for family in families if len(family) >= LEAST_FREQUENCIES]


def _admittance_sweep(choice: ColumnChoice) -> AdmittanceSweep | None:
    """The curve as Cp and G, if it has a loss and a frequency."""
    try:
        measured = admittance(choice)
    except InputError:  # the curve's own row says why
        return None
    if measured.frequency is None or measured.dissipation is None:
        return None
    farads, meter = measured.in_circuit("parallel"), choice.lcr_meter(measured.frequency)
    siemens = math.tau * measured.frequency * farads * measured.dissipation
    return AdmittanceSweep(measured.frequency, measured.voltage, farads, siemens, meter)


def _traps(family: Sequence[tuple[ColumnChoice, AdmittanceSweep]]) -> Result:
    choice, sweeps = family[-1][0], [sweep for _, sweep in family]
    hertz = [with_prefix(pick(sweep.frequency for sweep in sweeps), "Hz") for pick in (min, max)]
    area, note = _gate_area(choice)
    try:
        result = extract_interface_traps(
            sweeps,
            area=area,
            stray=choice.options.stray,
            substrate=choice.options.substrate,
            temperature=choice.temperature(),
            window=choice.options.window,
        )
    except ExtractionError as error:
        lacking = Parameter(None, None, CONDUCTANCE_UNITS["Dit"], note=str(error))
        result = Result(
            kind="moscap-cv", method="conductance", points=0, parameters={"Dit": lacking}
        )
    result = choice.finish(asking(_noting(result, note)))
    details = {key: x for key, x in result.details.items() if key not in ("member", "level")}
    names = {own.curve.label.partition(" frequency=")[0].partition(": ")[0] for own, _ in family}
    name = names.pop() if len(names) == 1 else ""
    label = f"{len(sweeps)} frequencies, {hertz[0]} to {hertz[1]}"
    return replace(result, source=f"{name}: {label}" if name else label, details=details)


def _traps_of_files(curves: Sequence[Curve], options: Options) -> list[Result]:
    """As `_with_traps`, but the last result is always Dit's, or says why there is none."""
    results = _with_traps(curves, options)
    if "Dit" in results[-1].parameters:
        return results
    error = InputError(
        "Dit needs curves at three or more frequencies, each with its loss (G or D), and with its "
        "frequency in a column, in the header or in the file's name, as in cv_10kHz.csv"
    )
    return [*results, failure(f"{len(results)} curves", "moscap-dit", "conductance", error)]


def _gate_area(choice: ColumnChoice) -> tuple[float | None, str | None]:
    """The area (m²), given or as width times length, and a note if one side has no uncertainty."""
    if (area := size(choice, "area")) is not None:
        return area, None
    width, length = choice.geometry("width"), size(choice, "length")
    if not (width and length):
        return None, None
    sides = {"width": width, "length": length}
    bare = [name for name, side in sides.items() if stderr_of(side) is None]
    if len(bare) != 1:
        return _product(width, length), None
    note = f"not included: no uncertainty was given for the {bare[0]}; 1 % of it is 1 % in Cox"
    return _product(width, length), note


def _noting(result: Result, note: str | None) -> Result:
    if note is None:
        return result
    return result.with_details(budget_notes={**result.facts.budget_notes, "geometry": note})


def _product(width: float, length: float) -> float:
    """The area (m²), with the uncertainty of whichever sides have one."""
    shares = [error / side for side in (width, length) if (error := stderr_of(side)) is not None]
    area = width * length
    return Uncertain(area, area * math.hypot(*shares)) if shares else area


_MEANINGS = {
    "N": "doping",
    "N_slope": "doping, from 1/C²",
    "Cmax": "largest capacitance",
    "Cmin": "smallest capacitance",
    "Coxide": "oxide capacitance",
    "Cox": "oxide capacitance per area",
    "tox": "oxide thickness",
    "VFB": "flat-band voltage",
    "VT": "threshold voltage",
    "hysteresis": "shift of the way back",
    "Dit": "interface trap density",
    "Cit": "interface trap capacitance",
    "Rs": "series resistance",
}
_EACH_MOSCAP = cv_kind(
    "moscap-cv", MOSCAP_UNITS | CONDUCTANCE_UNITS, _moscap, _MEANINGS, "permittivity", "substrate"
)
MOSCAP = replace(_EACH_MOSCAP, extract=_with_traps)
MOSCAP_DIT = replace(MOSCAP, name="moscap-dit", joint=True, extract=_traps_of_files)
GATE_CV = cv_kind("gate-cv", GATE_UNITS, _gate, {n: _MEANINGS[n] for n in GATE_UNITS}, "substrate")
MOS_CV_KINDS = (MOSCAP, MOSCAP_DIT, GATE_CV, CAPACITOR)
