"""The heading of a block of numbers: which of the rows above it hold names, units and notes."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from acquire.names import meaning
from acquire.readers.cells import is_number
from acquire.readers.grid import SPACES, Grid, Row, split, trimmed
from acquire.readers.headings import read_unit, unit_in_name

COMMENT = re.compile(r"(?:#(?![A-Z/0]{2,}[!?]?$)|%|!|//|;|\*(?=\s*\w)|```)+\s*")
_RULE = re.compile(r"[-=_*+:| ]*")
_MOST_ROWS = 5


@dataclass
class Header:
    """`start` is the first row of the grid that belongs to it."""

    start: int
    names: Row = field(default_factory=list)
    units: Row = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)
    groups: Row = field(default_factory=list)

    def note(self, column: int) -> str:
        """What the other heading rows say of a column. A merged cell covers those to its right."""
        group = next((cell for cell in reversed(self.groups[: column + 1]) if cell), "")
        below = [row[column] for row in self.notes if column < len(row)]
        return " ".join(" ".join([group, *below]).split())


def find_header(grid: Grid, first: int, stop: int, columns: Sequence[int], width: int) -> Header:
    """Look in rows `first` to `stop` for the heading of `width` columns; `columns` hold numbers."""
    rows = {index: _fitted(grid, index, columns, width) for index in _nearest(grid, first, stop)}
    units = next((index for index, row in rows.items() if _is_units(row)), None)
    covering = [index for index, row in rows.items() if index != units and _covers(row, columns)]
    if units is not None and not any(index < units for index in covering):
        covering = [units]
    if not covering:
        return Header(stop)
    chosen = max(covering, key=lambda index: _telling_names(rows[index]))
    header = Header(chosen, rows[chosen])
    if units is not None and units >= chosen:
        header.units = rows[units]
    header.notes = [rows[index] for index in sorted(rows) if index > chosen and index != units]
    above = rows.get(chosen - 1, [])
    if grid.separator != SPACES and sum(map(bool, above)) > 1 and len(above) <= width:
        header.groups = above
    # R and the 4155 leave out the heading of the row number.
    if len(trimmed(header.units)) == width - 1 and meaning(header.names[0]).quantity == "index":
        header.units = header.units if header.units[0] == "" else ["", *header.units]
    return header


def is_heading(row: Row) -> bool:
    """Whether a row names a voltage or a current, even if its other cells are numbers."""
    return any(meaning(cell).quantity in ("voltage", "current") for cell in row[:2] if cell)


def _nearest(grid: Grid, first: int, stop: int) -> list[int]:
    """The rows that hold text, from the data upward."""
    found: list[int] = []
    for index in range(stop - 1, first - 1, -1):
        if not _RULE.fullmatch("".join(_uncommented(grid.rows[index]))):
            found.append(index)
        if len(found) == _MOST_ROWS:
            break
    return found


def _uncommented(row: Row) -> Row:
    mark = COMMENT.match(row[0]) if row else None
    return [row[0][mark.end() :], *row[1:]] if mark else row


def _fitted(grid: Grid, index: int, columns: Sequence[int], width: int) -> Row:
    """A row's cells, split another way where only that lines them up with the numbers."""
    row = _uncommented(grid.rows[index])
    if row and not row[0] and grid.rows[index][0] and len(row) > width:
        row = row[1:]  # the comment mark stood alone
    if not grid.lines or (_covers(row, columns) and len(trimmed(row)) <= width):
        return row
    line = _uncommented([grid.lines[index].strip()])[0]
    attempts = [
        re.split(r"\s{2,}|\t+", line),
        *(split(line, mark) for mark in ",;"),
        split(line, SPACES),
        re.split(r"(?<=[)\]])\s+", line),
        re.findall(r"\S+\s+(?:in\s+)?\S+", line),
    ]
    for cells in attempts:
        if len(cells) == len(columns) and _telling_names(cells) + _is_units(cells) * 2 >= 2:
            placed = dict(zip(columns, cells, strict=True))
            return [placed.get(column, "") for column in range(width)]
    return row if grid.separator != SPACES or len(row) <= width else []


def _covers(row: Row, columns: Sequence[int]) -> bool:
    named = sum(column < len(row) and bool(row[column]) for column in columns)
    if all(is_number(cell) for cell in row if cell):
        return False
    if any(map(is_number, row)) and not is_heading(row):
        return False
    return named == len(columns) or (named >= 2 and _telling_names(row) >= 2)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell.strip("()[]-–1#")]
    known = [cell for cell in cells if read_unit(cell)]
    bracketed = [cell for cell in cells if cell[0] in "([" and cell not in known]
    if any(meaning(cell).quantity in ("voltage", "current") for cell in set(cells) - set(known)):
        return False
    return len(known) + len(bracketed) > len(cells) / 2 and len(known) >= min(2, len(cells))


def _telling_names(row: Row) -> int:
    telling = ("voltage", "current", "capacitance")
    return sum(
        len(cell) < 80 and (meaning(cell).quantity in telling or unit_in_name(cell) is not None)
        for cell in row
        if cell and not is_number(cell)
    )
