"""The `moscap-cv` kind: a MOS capacitor's capacitance against its bias."""

from __future__ import annotations

import math

from acquire.analysis.columns import ColumnChoice
from acquire.analysis.kinds.cv_columns import Admittance
from acquire.analysis.kinds.cv_kind import cv_kind
from acquire.analysis.per_curve import size
from extraction.cv import (
    MOSCAP_UNITS,
    extract_moscap_cv,
)
from extraction.result import Floats, Result
from extraction.uncertainty import Uncertain, stderr_of


def _moscap(choice: ColumnChoice, measured: Admittance, capacitance: Floats) -> Result:
    area, bare = size(choice, "area"), []
    if area is None:
        width, length = choice.geometry("width"), size(choice, "length")
        area = _product(width, length) if width and length else None
        sides = {"width": width, "length": length}
        bare = [name for name, side in sides.items() if stderr_of(side) is None]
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
    if area is None or len(bare) != 1:
        return result
    note = f"not included: no uncertainty was given for the {bare[0]}; 1 % of it is 1 % in Cox"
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
MOS_CV_KINDS = (MOSCAP,)
