"""What is known of a gate: its area, which may be a width and a length, and its substrate."""

from __future__ import annotations

import math

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.per_curve import size
from extraction.result import Result
from extraction.uncertainty import Uncertain, stderr_of


def gate_area(choice: ColumnChoice) -> tuple[float | None, str | None]:
    """The area (m²), given or as width times length, and a note if one side has no uncertainty."""
    if (area := size(choice, "area")) is not None:
        return area, None
    width, length = choice.geometry("width"), size(choice, "length")
    if not (width and length):
        return None, None
    sides = {"width": width, "length": length}
    bare = [name for name, side in sides.items() if stderr_of(side) is None]
    if len(bare) != 1:
        return _product(width, length), None
    note = f"not included: no uncertainty was given for the {bare[0]}; 1 % of it is 1 % in Cox"
    return _product(width, length), note


def substrate_of(choice: ColumnChoice) -> str | None:
    """The silicon's type: the option, or else the opposite of a channel's in the file's header."""
    return choice.options.substrate or {"n": "p", "p": "n"}.get(choice.curve.facts.channel or "")


def noting(result: Result, note: str | None) -> Result:
    """The result, with that note in place of its own on the geometry."""
    if note is None:
        return result
    return result.with_details(budget_notes={**result.facts.budget_notes, "geometry": note})


def _product(width: float, length: float) -> float:
    """The area (m²), with the uncertainty of whichever sides have one."""
    shares = [error / side for side in (width, length) if (error := stderr_of(side)) is not None]
    area = width * length
    return Uncertain(area, area * math.hypot(*shares)) if shares else area
