"""The `diode-cv` kind: a junction's capacitance against its bias."""

from __future__ import annotations

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.kinds.cv_columns import Admittance
from acquire.analysis.kinds.cv_kind import cv_kind
from acquire.analysis.per_curve import size
from extraction.cv import (
    JUNCTION_UNITS,
    extract_junction_cv,
)
from extraction.mosfet_model import SILICON_PERMITTIVITY
from extraction.result import Floats, Result


def _junction(choice: ColumnChoice, measured: Admittance, capacitance: Floats) -> Result:
    options = choice.options
    return extract_junction_cv(
        measured.voltage,
        capacitance,
        dissipation=measured.dissipation,
        area=size(choice, "area"),
        stray=options.stray,
        permittivity=SILICON_PERMITTIVITY if options.permittivity is None else options.permittivity,
        window=options.window,
        meter=choice.lcr_meter(measured.frequency),
        open_corrected="open" in choice.curve.facts.meter.get("corrections", ()),
    )


_MEANINGS = {
    "Cj0": "zero-bias capacitance",
    "Vbi": "the fit's intercept, under the built-in potential",
    "m": "grading coefficient",
    "Cstray": "stray capacitance",
    "N": "doping",
    "depth": "depletion depth",
    "Vfd": "full-depletion voltage",
}
JUNCTION_CV = cv_kind("diode-cv", JUNCTION_UNITS, _junction, _MEANINGS, "permittivity")
