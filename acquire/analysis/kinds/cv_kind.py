"""What every C-V kind shares: the choice of the circuit whose capacitance is used."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeAlias

from acquire.analysis.columns import ColumnChoice
from acquire.analysis.kind import Kind, built_in
from acquire.analysis.kinds.cv_columns import Admittance, admittance
from acquire.analysis.per_curve import per_curve
from extraction.result import Floats, Result

ExtractCv: TypeAlias = Callable[[ColumnChoice, Admittance, Floats], Result]

# `auto` keeps the circuit that the meter gave.
_METHODS = ("auto", "parallel", "series")


def cv_kind(
    name: str,
    parameters: Mapping[str, str],
    extract: ExtractCv,
    meanings: Mapping[str, str],
    *settings: str,
) -> Kind:
    """A kind whose `extract` is given the readings, and the capacitance (F) of `--method`."""
    return Kind(
        name,
        _METHODS,
        parameters,
        joint=False,
        extract=per_curve(name, lambda choice: in_circuit(choice, extract)),
        meanings=meanings,
        steps=("cv",),
        settings=built_in("frequency", "stray", *settings),
    )


def circuit_of(choice: ColumnChoice, measured: Admittance) -> str:
    """The circuit that `--method` names, or else the one that the meter gave."""
    method = choice.options.method
    return method if method in ("parallel", "series") else measured.circuit


def in_circuit(choice: ColumnChoice, extract: ExtractCv) -> Result:
    """What `extract` gives for one curve, with the circuit and the frequency on record."""
    measured = admittance(choice)
    circuit = circuit_of(choice, measured)
    result = extract(choice, measured, measured.in_circuit(circuit))
    result = result.with_details(circuit=circuit, frequency=measured.frequency)
    return replace(result, method=circuit)
