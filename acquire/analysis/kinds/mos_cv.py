"""The kinds `moscap-cv` and `moscap-dit`: a MOS capacitor, at one frequency or several."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.kind import failure
from acquire.analysis.kinds.capacitor import CAPACITOR
from acquire.analysis.kinds.cv_columns import Admittance, admittance
from acquire.analysis.kinds.cv_kind import cv_kind
from acquire.analysis.kinds.frequencies import frequency_family, with_named_frequency
from acquire.analysis.kinds.gate_area import gate_area, noting, substrate_of
from acquire.analysis.kinds.gate_cv import GATE_CV
from acquire.analysis.per_curve import asking
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.cv import MOSCAP_UNITS, extract_moscap_cv
from extraction.cv.conductance import (
    CONDUCTANCE_UNITS,
    LEAST_FREQUENCIES,
    AdmittanceSweep,
    extract_interface_traps,
)
from extraction.mosfet_model import SILICON_PERMITTIVITY
from extraction.prefixes import with_prefix
from extraction.result import ExtractionError, Floats, Parameter, Result


def _moscap(choice: ColumnChoice, measured: Admittance, capacitance: Floats) -> Result:
    area, note = gate_area(choice)
    result = extract_moscap_cv(
        measured.voltage,
        capacitance,
        dissipation=measured.dissipation,
        area=area,
        stray=choice.options.stray,
        substrate=substrate_of(choice),
        permittivity=choice.options.permittivity or SILICON_PERMITTIVITY,
        temperature=choice.temperature(),
        window=choice.options.window,
        meter=choice.lcr_meter(measured.frequency),
    )
    return noting(result, note)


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
    area, note = gate_area(choice)
    try:
        result = extract_interface_traps(
            sweeps,
            area=area,
            stray=choice.options.stray,
            substrate=substrate_of(choice),
            temperature=choice.temperature(),
            window=choice.options.window,
        )
    except ExtractionError as error:
        lacking = Parameter(None, None, CONDUCTANCE_UNITS["Dit"], note=str(error))
        result = Result(
            kind="moscap-cv", method="conductance", points=0, parameters={"Dit": lacking}
        )
    result = choice.finish(asking(noting(result, note)))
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


_MEANINGS = {
    "N": "doping",
    "N_slope": "doping, from 1/C²",
    "Cmax": "top of accumulation",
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
MOS_CV_KINDS = (MOSCAP, MOSCAP_DIT, GATE_CV, CAPACITOR)
