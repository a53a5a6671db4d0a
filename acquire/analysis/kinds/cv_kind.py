"""What every C-V kind shares: the choice of the circuit whose capacitance is used."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace

from acquire.analysis.columns import ColumnChoice
from acquire.analysis.kind import Kind, built_in
from acquire.analysis.kinds.cv_columns import Admittance, admittance
from acquire.analysis.per_curve import per_curve
from extraction.result import Floats, Result

# `auto` keeps the circuit that the meter gave.
_METHODS = ("auto", "parallel", "series")


def cv_kind(
    name: str,
    parameters: Mapping[str, str],
    extract: Callable[[ColumnChoice, Admittance, Floats], Result],
    meanings: Mapping[str, str],
    *settings: str,
) -> Kind:
    """A kind whose `extract` is given the readings, and the capacitance (F) of `--method`."""

    def extract_one(choice: ColumnChoice) -> Result:
        measured, method = admittance(choice), choice.options.method
        circuit = method if method in ("parallel", "series") else measured.circuit
        result = extract(choice, measured, measured.in_circuit(circuit))
        result = result.with_details(circuit=circuit, frequency=measured.frequency)
        return replace(result, method=circuit)

    return Kind(
        name,
        _METHODS,
        parameters,
        joint=False,
        extract=per_curve(name, extract_one),
        meanings=meanings,
        steps=("cv",),
        settings=built_in("frequency", "stray", *settings),
    )
