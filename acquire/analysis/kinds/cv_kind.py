"""What every C-V kind shares: the choice of the circuit whose capacitance is used."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.kind import Kind, built_in
from acquire.analysis.kinds.cv_columns import Admittance, admittance
from acquire.analysis.kinds.frequencies import frequency_family
from acquire.analysis.per_curve import per_curve
from acquire.model.curve import Curve
from acquire.model.options import Options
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
    each = per_curve(name, lambda choice: in_circuit(choice, extract))

    def each_frequency(curves: Sequence[Curve], options: Options) -> list[Result]:
        return each([one for curve in curves for one in frequency_family(curve, options)], options)

    return Kind(
        name,
        _METHODS,
        parameters,
        joint=False,
        extract=each_frequency,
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
