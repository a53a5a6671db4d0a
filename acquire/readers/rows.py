"""Turning a block's rows into a table, with a warning for each row that cannot be trusted."""

from __future__ import annotations

import re

import numpy as np

from acquire.errors import InputError
from acquire.readers.blocks import Block
from acquire.readers.cells import is_number, value_of
from acquire.readers.grid import SPACES, Grid, Row, trimmed
from acquire.readers.header import names_quantities
from acquire.readers.level_rows import apply_level_rows
from acquire.readers.spaced import blank_short_rows, with_empty_cells
from acquire.readers.table import Table, build_table
from extraction.result import Notice

_FULL_EXPONENT = re.compile(r"[+-]?\d[.,]\d+[eE][+-]\d{2,3}")
_LIKE_DATA = re.compile(r"[+-]?\d*[.,]\d+\S*[\s,;]+[+-]?[\d.]")
_REMARKS = re.compile(r"(?i)(note|comment|remark)s?")
_LARGEST_CURRENT = 0.11  # A, of an analyzer


def table_of(grid: Grid, block: Block) -> Table:
    header, rows = block.header, [grid.rows[index] for index in block.rows]
    lines = [index + 1 for index in block.rows]
    names, units = header.names, header.units
    if grid.separator == "," and names:
        _refuse_decimal_commas(names, rows, lines)
    doubts = list(header.doubts)
    if grid.separator == SPACES:
        heading = grid.lines[header.start]
        whole = with_empty_cells(names, heading, rows, [grid.lines[k] for k in block.rows])
        rows = whole or rows
        doubts += [] if whole else blank_short_rows(rows, lines)
    cells = max(map(len, rows))
    matched = f"was matched from the left: {', '.join(trimmed(names))[:80]}"
    if names and len(names) == block.width - 1 and (sure := _row_numbers(grid, block)) is not None:
        names, units = ["", *names], ["", *units]  # R gives row numbers no heading
        doubts += [] if sure else ["the first column has no heading, and was taken for row numbers"]
    elif names and len(names) < cells and len(trimmed(names)) <= max(block.columns, default=0):
        doubts.append(f"the heading names too few columns, and {matched}")
    elif grid.lines and _may_be_elsewhere(trimmed(names[cells:]), grid.separator):
        doubts.append(f"the heading names more columns than the rows have, and {matched}")
    if lines[-1] == len(grid.lines) and _is_cut_short(rows):
        doubts.append(f"line {lines.pop()} ends in the middle of a number, and was left out")
        rows.pop()
    for note in (" ".join(row) for row in header.notes):
        if _LIKE_DATA.match(note):
            doubts.append(f"{note[:60]!r} is not laid out like the rows below, and was left out")
    table = build_table(names, rows, lines, units)
    for column, entry in enumerate(table.fields):
        entry.note = header.note(column)
    table.preamble = block.preamble
    apply_level_rows(table, [*block.preamble, *header.rows])
    table.notices += [*block.notices, *(Notice("unreadable", doubt) for doubt in doubts)]
    return table


def _refuse_decimal_commas(names: Row, rows: list[Row], lines: list[int]) -> None:
    wide = [place for place, row in enumerate(rows) if len(trimmed(row)) > len(names)]
    if len(wide) == len(rows) and any("." in cell for cell in rows[len(rows) // 2]):
        return
    for place in wide:
        text = ",".join(rows[place])
        if is_number(trimmed(rows[place])[-1]) and re.search(r"(^|,)[+-]?\d+,\d+([eE,]|$)", text):
            raise InputError(
                f"line {lines[place]}: {text[:60]!r} has more cells than the heading, as if commas "
                "were both the separator and the decimal mark; save it with semicolons or tabs"
            )


def _may_be_elsewhere(surplus: Row, separator: str) -> bool:
    """Whether the names left over at a heading's end may not be those of the missing columns."""
    if separator == SPACES:
        return not all(map(_REMARKS.fullmatch, surplus))
    return names_quantities(surplus)


def _row_numbers(grid: Grid, block: Block) -> bool | None:
    """Whether the first column surely numbers the rows, and is no sweep in steps of 1 V.

    False if it probably does, and None if it does not.
    """
    rows = [grid.rows[index] for index in block.rows[:20]]
    firsts = ["".join(row[:1]) for row in rows]
    if not any(firsts == [str(k + start) for k in range(len(rows))] for start in (0, 1)):
        return None
    if grid.lines and grid.lines[block.rows[0]].startswith('"') and len(rows[0]) > 1:
        return grid.lines[block.rows[0]].count('"') == 2 or None
    second = np.array([value_of("".join(row[1:2])) for row in rows])
    steps = np.diff(second)
    if not np.any(np.abs(second) > _LARGEST_CURRENT):
        return None
    return bool(len(steps) and np.ptp(steps) < 0.01 * abs(steps[0]))


def _is_cut_short(rows: list[Row]) -> bool:
    """Whether the last number lacks the exponent that all above it have: 2.51 for 2.51e-03."""
    if len(rows) < 4 or not rows[-1]:
        return False
    *above, last = ("".join(row[len(rows[-1]) - 1 :][:1]) for row in rows[-20:])
    fixed = all(map(_FULL_EXPONENT.fullmatch, above))
    return fixed and bool(re.fullmatch(r"[+-]?\d[.,]\d*([eE][+-]?\d?)?", last))
