"""The `moscap-cv` and `gate-cv` kinds: a MOS capacitor, and a transistor's gate, against bias."""

from __future__ import annotations

import math

from acquire.analysis.columns import ROOM_TEMPERATURE, ColumnChoice
from acquire.analysis.kinds.capacitor import CAPACITOR
from acquire.analysis.kinds.cv_columns import Admittance
from acquire.analysis.kinds.cv_kind import cv_kind
from acquire.analysis.per_curve import size
from extraction.cv import GATE_UNITS, MOSCAP_UNITS, extract_gate_cv, extract_moscap_cv
from extraction.result import Floats, Result
from extraction.uncertainty import Uncertain, stderr_of


def _moscap(choice: ColumnChoice, measured: Admittance, capacitance: Floats) -> Result:
    area, note = _gate_area(choice)
    result = extract_moscap_cv(
        measured.voltage,
        capacitance,
        dissipation=measured.dissipation,
        area=area,
        stray=choice.options.stray,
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
    return _noting(result, note)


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
}
MOSCAP = cv_kind("moscap-cv", MOSCAP_UNITS, _moscap, _MEANINGS, "permittivity")
GATE_CV = cv_kind("gate-cv", GATE_UNITS, _gate, {n: _MEANINGS[n] for n in GATE_UNITS}, "substrate")
MOS_CV_KINDS = (MOSCAP, GATE_CV, CAPACITOR)
