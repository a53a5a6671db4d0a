"""The `capacitor` kind: a plain capacitor's value and loss."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.columns import columns_of, quantity_of
from acquire.analysis.kinds.cv_columns import Admittance, admittance, is_cv
from acquire.analysis.kinds.cv_kind import circuit_of, cv_kind, in_circuit
from acquire.analysis.kinds.frequencies import by_frequency
from acquire.analysis.per_curve import per_curve
from acquire.model.curve import Column, Curve
from extraction.cv.capacitor import (
    CAPACITOR_UNITS,
    extract_capacitor,
    usual_frequency,
    with_spectrum,
)
from extraction.result import ExtractionError, Floats, Result

_NO_BIAS = "0 V"


def _at_one_frequency(choice: ColumnChoice, measured: Admittance, capacitance: Floats) -> Result:
    return extract_capacitor(
        capacitance,
        voltage=measured.voltage,
        dissipation=measured.dissipation,
        stray=choice.options.stray,
        window=choice.options.window,
        meter=choice.lcr_meter(measured.frequency),
    )


def _capacitor(choice: ColumnChoice) -> Result:
    choice.curve = _with_bias(choice)
    parts = by_frequency(choice.curve)
    result = _of_spectrum(choice, parts) if parts else in_circuit(choice, _at_one_frequency)
    if choice.columns.get("voltage") == _NO_BIAS:
        del choice.columns["voltage"], choice.units["voltage"]
    return result


def _with_bias(choice: ColumnChoice) -> Curve:
    """The curve, with a bias of 0 V if no column could be its bias."""
    curve = choice.curve
    nameless = sum(quantity_of(column) is None for column in curve.columns)
    if choice.options.voltage or columns_of(curve, "voltage"):
        return curve
    if nameless > 1 and not (is_cv(curve) or columns_of(curve, "frequency")):
        return curve
    return replace(curve, columns=(*curve.columns, Column(_NO_BIAS, "V", np.zeros(len(curve)))))


def _of_spectrum(choice: ColumnChoice, parts: dict[float, Curve]) -> Result:
    """The result at the frequency nearest to `--frequency`, or else to the customary one."""
    options, spectrum = choice.options, {}
    for hertz, part in parts.items():
        own = ColumnChoice(part, replace(options, frequency=hertz))
        measured = admittance(own)
        farads = measured.in_circuit(circuit_of(own, measured))
        if np.isfinite(farads).any():
            spectrum[hertz] = float(np.nanmedian(farads)) - (options.stray or 0.0)
    if not spectrum:
        raise ExtractionError("there is no usable reading")
    frequency, capacitance = np.array(list(spectrum.items())).T
    wanted = options.frequency or usual_frequency(float(np.median(capacitance)))
    nearest = float(frequency[np.argmin(np.abs(np.log(frequency / wanted)))])
    choice.curve, choice.options = parts[nearest], replace(options, frequency=nearest)
    return with_spectrum(in_circuit(choice, _at_one_frequency), nearest, frequency, capacitance)


_MEANINGS = {"C": "capacitance", "D": "dissipation factor"}
CAPACITOR = replace(
    cv_kind("capacitor", CAPACITOR_UNITS, _at_one_frequency, _MEANINGS),
    extract=per_curve("capacitor", _capacitor),
)
