"""A kind of extraction: what it is called, what it can give, and the function that does it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from acquire.analysis.options import Options
from acquire.curve import Curve
from extraction.result import Notice, Result


@dataclass(frozen=True)
class Kind:
    """`methods` begins with the default. A `joint` kind needs several curves together.

    `parameters` maps the name of each parameter that it can give to its SI unit, chief ones first.
    `extract` raises ExtractionError when the data give nothing, and InputError when a setting is
    needed. It imports SciPy only when it is called.
    """

    name: str
    methods: tuple[str, ...]
    parameters: Mapping[str, str]
    joint: bool
    extract: Callable[[Sequence[Curve], Options], list[Result]]


def raise_if_all_failed(errors: list[ValueError], results: Sequence[Result]) -> None:
    """While any curve gives numbers, a failure is only a row. Empties `errors`."""
    try:
        if errors and not any(result.parameters for result in results):
            raise errors[0]
    finally:
        # Their tracebacks lead back to this list: a cycle that would keep every curve's arrays.
        errors.clear()


def failure(source: str, kind: str, method: str, error: Exception) -> Result:
    """The row for a curve or method that gave nothing, so that the others can go on."""
    return Result(
        source=source,
        kind=kind,
        method=method,
        points=0,
        parameters={},
        warnings=(Notice("no-result", str(error)),),
        details={"error": str(error)},
    )
