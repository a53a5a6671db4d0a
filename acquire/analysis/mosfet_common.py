"""What the MOSFET and C-V kinds share: one result a curve, and asking for what is missing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from acquire.analysis.columns import Choice, split_steps
from acquire.analysis.kind import failure
from acquire.analysis.options import Options
from acquire.curve import Curve
from extraction.findings import listed
from extraction.result import ExtractionError, Notice, Result


def each_curve(
    curves: Sequence[Curve], options: Options, kind: str, extract: Callable[[Choice], Result]
) -> list[Result]:
    """One result for each curve and step. While any gives numbers, a failure is only a row."""
    results: list[Result] = []
    errors: list[ExtractionError] = []
    for curve in (step for family in curves for step in split_steps(family)):
        choice = Choice(curve, options)
        try:
            results.append(choice.finish(asking(extract(choice))))
        except ExtractionError as error:
            errors.append(error)
            results.append(failure(curve.label, kind, options.method or "auto", error))
    if errors and len(errors) == len(results):
        raise errors[0]
    return results


def asking(result: Result) -> Result:
    """Add a warning that names the flags for the sizes and settings that parameters lack."""
    needs: dict[str, list[str]] = result.details.get("needs", {})
    if not needs:
        return result
    settings = list(dict.fromkeys(setting for lacking in needs.values() for setting in lacking))
    flags = listed(f"--{setting}" for setting in settings)
    message = f"for {listed(needs)}, give {flags} (in a recipe: {listed(settings)})"
    return replace(result, warnings=(*result.warnings, Notice("needs", message)))
