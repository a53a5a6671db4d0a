"""What most kinds share: one result for each curve, and asking for what is missing."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import replace

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.columns import split_steps
from acquire.analysis.kind import Extract, failure, raise_if_all_failed
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.findings import listed
from extraction.meters import AnalyzerAccuracy, LcrAccuracy
from extraction.result import ExtractionError, Notice, Result

# A bare number is SI, and above these it was surely meant in a smaller unit.
# The width is not among them: a power transistor's gate can be metres wide.
_LARGEST = {
    "area": (0.1, "m²", "0.1mm^2"),
    "length": (0.01, "m", "10um"),
    "tox": (1e-3, "m", "20nm"),
}


def per_curve(kind: str, extract: Callable[[ColumnChoice], Result]) -> Extract:
    """A kind's `extract`, from a function that gives the result of one curve.

    A family is taken curve by curve. Each result is named after its curve, and says which columns
    and conditions were used. While any curve gives numbers, one that fails is only a row.
    """
    return lambda curves, options: each_curve(curves, [options], kind, extract)


def each_curve(
    curves: Sequence[Curve],
    variants: Sequence[Options],
    kind: str,
    extract: Callable[[ColumnChoice], Result],
) -> list[Result]:
    """One result for each curve and step, under each of the `variants` of the options."""
    results: list[Result] = []
    errors: list[ValueError] = []
    steps = (step for family in curves for step in split_steps(family))
    for curve, options in itertools.product(steps, variants):
        choice = ColumnChoice(curve, options)
        try:
            results.append(choice.finish(asking(extract(choice))))
        except (ExtractionError, InputError) as error:
            errors.append(error)
            results.append(failure(curve.label, kind, options.method or "auto", error))
    raise_if_all_failed(errors, results)
    return results


def size(choice: ColumnChoice, key: str) -> float | None:
    """The `area`, `length` or `tox` in SI, if known. Refuses one that lacks its unit."""
    value = choice.options.tox if key == "tox" else choice.geometry(key)
    largest, unit, example = _LARGEST[key]
    if value is not None and value > largest:
        raise InputError(f"the {key} reads as {value:g} {unit}: give its unit, as in {example}")
    return value


def with_meters(result: Result, *meters: AnalyzerAccuracy | LcrAccuracy | None) -> Result:
    """Name the meters in a result that comes from several curves."""
    names = [meter.name for meter in meters if meter]
    return result.with_details(meter=listed(names)) if names else result


def asking(result: Result) -> Result:
    """Add a warning that names the flags for the sizes and settings that parameters lack."""
    needs = result.facts.needs
    if not needs:
        return result
    settings = list(dict.fromkeys(setting for lacking in needs.values() for setting in lacking))
    flags = listed(f"--{setting}" for setting in settings)
    message = f"for {listed(needs)}, give {flags} (in a recipe: {listed(settings)})"
    return replace(result, warnings=(*result.warnings, Notice("needs", message)))
