"""Reading ordinary tables of any layout. The body of a long one goes to NumPy's own parser."""

from __future__ import annotations

import functools
import itertools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from acquire.readers.blocks import find_blocks
from acquire.readers.cells import is_missing, is_number
from acquire.readers.conditions import states_area
from acquire.readers.grid import MOST_COLUMNS, SPACES, Grid, check_width, split, trimmed
from acquire.readers.rows import table_of
from acquire.readers.table import Table

_HEAD, _TAIL = 1000, 100
_LONG = _CHUNK = 2000
_MOST_ROWS_TRANSPOSED, _FEWEST_POINTS_TRANSPOSED = 20, 8


def read_tables(grid: Grid) -> list[Table]:
    if len(grid.lines) > _LONG and (table := _read_long(grid)):
        return [table]
    grid = _narrow(_upright(grid))
    blocks = find_blocks(grid)
    tables = [table_of(grid, block) for block in blocks]
    if len(tables) == 1:
        below = grid.rows[blocks[0].rows[-1] + 1 :][:_TAIL]
        tables[0].preamble += [trimmed(row) for row in below if states_area(row)]
    return tables


def _narrow(grid: Grid) -> Grid:
    """Refuse a grid with too many numbers in a row, and cut off a remark that is as wide."""
    wide = {k for k, row in enumerate(grid.rows) if len(row) > MOST_COLUMNS}
    if not wide:
        return grid
    for row in (trimmed(grid.rows[index]) for index in wide):
        if 2 * sum(map(is_number, row[:MOST_COLUMNS])) > MOST_COLUMNS:
            check_width(len(row))
    cells = [row[:MOST_COLUMNS] if k in wide else row for k, row in enumerate(grid.rows)]
    return Grid(grid.lines, grid.separator, cells, grid.sheet)


def _upright(grid: Grid) -> Grid:
    """Transpose a table that has a row for each quantity, and no heading above its columns."""
    rows = [trimmed(row) for row in grid.head]
    if len(rows) > _MOST_ROWS_TRANSPOSED:
        return grid
    long = [row for row in rows if len(row) >= max(2 * len(rows), _FEWEST_POINTS_TRANSPOSED)]
    if len(long) < 2 or not all(is_number(c) or is_missing(c) for row in long for c in row[2:]):
        return grid
    titles = [row for row in rows if row not in long]
    columns = map(list, itertools.zip_longest(*long, fillvalue=""))
    return Grid(cells=[*titles, *columns], sheet=grid.sheet)


def _read_long(grid: Grid) -> Table | None:
    """Read a long table quickly, with the layout learnt from its two ends.

    Gives None if the middle turns out to be anything but more of the same.
    """
    ends = _narrow(Grid([*grid.lines[:_HEAD], *grid.lines[-_TAIL:]], grid.separator))
    blocks = find_blocks(ends)
    if len(blocks) != 1 or not blocks[0].rows[0] < _HEAD - _TAIL < _HEAD < blocks[0].rows[-1]:
        return None
    table = table_of(ends, blocks[0])
    place = sum(index < _HEAD for index in blocks[0].rows)
    seen = ends.rows[blocks[0].rows[place - 1]]
    if table.notices or len(seen) != len(table.fields) or any(f.flags for f in table.fields):
        return None
    textual = [f.words is not None or not cell for f, cell in zip(table.fields, seen, strict=True)]
    numbers = [cell for cell, text in zip(seen, textual, strict=True) if not text]
    body: Sequence[str] = grid.lines[_HEAD:-_TAIL]
    if grid.separator != "," and any("," in cell for cell in numbers):
        joined = "\n".join(body)
        if "." in joined and not any(textual):
            return None
        body = joined.replace(",", ".").split("\n")
    try:
        chunks = (body[start : start + _CHUNK] for start in range(0, len(body), _CHUNK))
        records = np.concatenate([_records(chunk, grid.separator, textual) for chunk in chunks])
    except ValueError:
        return None
    for index, entry in enumerate(table.fields):
        middle = records[f"f{index}"]
        if entry.words is not None:
            entry.words = [*entry.words[:place], *map(str.strip, middle), *entry.words[place:]]
        elif textual[index] and any(map(str.strip, middle)):
            return None
        values = np.full(len(middle), np.nan) if textual[index] else middle
        entry.values = np.concatenate([entry.values[:place], values, entry.values[place:]])
    return table


def _records(lines: Sequence[str], separator: str, textual: Sequence[bool]) -> NDArray[Any]:
    """Parse lines with NumPy, into an array with a field for each column.

    Raises ValueError for anything but numbers, missing values and the `textual` columns.
    """
    load = functools.partial(
        np.loadtxt,
        dtype=[(f"f{k}", object if text else float) for k, text in enumerate(textual)],
        delimiter=None if separator == SPACES else separator,
        comments=None,
        quotechar='"',
        ndmin=1,
    )

    def filled(line: str) -> str:
        cells = zip(split(line, separator), textual, strict=True)
        return separator.join("nan" if is_missing(c) and not text else c for c, text in cells)

    with warnings.catch_warnings(action="ignore"):  # it remarks on empty lines
        try:
            return load(lines)
        except ValueError:
            return load([filled(line) for line in lines if line.strip()])
