"""The `gate-cv` kind: the capacitance of a transistor's gate against its bias."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acquire.analysis.column_choice import ROOM_TEMPERATURE, ColumnChoice
from acquire.analysis.columns import terminal_of, varies
from acquire.analysis.kinds.cv_columns import Admittance, sides_of
from acquire.analysis.kinds.cv_kind import cv_kind
from acquire.analysis.kinds.gate_area import gate_area, noting, substrate_of
from acquire.analysis.kinds.mosfet_columns import DRAIN, SOURCE, voltage_on
from acquire.analysis.per_curve import size
from acquire.model.curve import Curve
from extraction.cv import GATE_UNITS, extract_gate_cv
from extraction.result import Floats, Notice, Result

# Above this drain voltage (V), the channel pinches off over a part of the sweep that matters.
_LINEAR = 0.15


def _gate(choice: ColumnChoice, measured: Admittance, capacitance: Floats) -> Result:
    area, note = gate_area(choice)
    result = extract_gate_cv(
        measured.voltage,
        capacitance,
        dissipation=measured.dissipation,
        area=area,
        length=size(choice, "length"),
        stray=choice.options.stray,
        substrate=substrate_of(choice),
        temperature=choice.options.temperature
        or choice.curve.facts.temperature
        or ROOM_TEMPERATURE,
        window=choice.options.window,
        meter=choice.lcr_meter(measured.frequency),
    )
    warnings = (*result.warnings, *_drain_bias(choice.curve), *_one_end(choice))
    return replace(noting(result, note), warnings=warnings)


def _drain_bias(curve: Curve) -> list[Notice]:
    """A warning if the drain is held well away from the source."""
    drain, source = (voltage_on(curve, end) for end in (DRAIN, SOURCE))
    if drain is None or varies(drain) or (source is not None and varies(source)):
        return []
    vds = float(np.nanmedian(drain.values - (0.0 if source is None else source.values)))
    message = (
        f"the drain is {vds:g} V from the source, so the channel is uneven: VT may be shifted, "
        "and Coxide a third too low. Measure with both at one voltage"
    )
    return [Notice("drain_bias", message)] if abs(vds) > _LINEAR else []


def _one_end(choice: ColumnChoice) -> list[Notice]:
    """A warning if the wiring or the column's name leaves out the source or the drain."""
    curve, name = choice.curve, choice.columns.get("capacitance")
    if name is None:
        return []
    column = curve.column(name)
    # A header names one node for terminals that are tied together, so it does not show this.
    shown = curve.facts.high or terminal_of(column) in ("gs", "gd")
    message = (
        "only one end of the channel is on the meter: if the other is grounded, Coxide and Cox "
        "are half the gate's, and tox is double"
    )
    one = shown and sides_of(curve, column) in ({"g", "s"}, {"g", "d"})
    return [Notice("one_end", message)] if one else []


_MEANINGS = {
    "VT": "threshold voltage",
    "Coxide": "oxide capacitance",
    "Cox": "oxide capacitance per area",
    "tox": "oxide thickness",
    "Cmax": "largest capacitance in inversion",
    "Cmin": "smallest capacitance",
}
GATE_CV = cv_kind("gate-cv", GATE_UNITS, _gate, _MEANINGS, "substrate")
