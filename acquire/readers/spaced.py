"""Finding the empty cells of a table that is separated by spaces, from where its numbers stand."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TypeAlias

from acquire.readers.cells import is_missing, is_number
from acquire.readers.grid import Row

_Span: TypeAlias = tuple[int, int]


def with_empty_cells(
    names: Row, heading: str, rows: list[Row], lines: Sequence[str]
) -> list[Row] | None:
    """The `rows` with a cell for every column, or None if their `lines` do not show which is empty.

    They show it if the same spaces part all cells, or if the columns have fixed widths.
    `heading` is the line that holds the `names`.
    """
    width = max(len(names), *map(len, rows))
    if all(len(row) == width for row in rows):
        return rows
    for gap in (" ", "  "):
        cut = [line.split(gap) for line in lines]
        even = f"{gap} " not in heading.strip()
        if (
            even
            and all(len(cells) == width for cells in cut)
            and rows == [list(filter(None, cells)) for cells in cut]
        ):
            return cut
    if not any("  " in line.rstrip() for line in lines):
        return None
    spans = [_spans(row, line) for row, line in zip(rows, lines, strict=True)]
    full = [row for row in spans if len(row) == width] or [_spans(names, heading)]
    columns = [
        (min(span[0] for span in column), max(span[1] for span in column))
        for column in zip(*full, strict=True)
    ]
    if any(left[1] > right[0] for left, right in itertools.pairwise(columns)):
        return None
    placed = [_placed(row, own, columns) for row, own in zip(rows, spans, strict=True)]
    return placed if all(placed) and _line_up(placed, spans) else None


def blank_short_rows(rows: list[Row], lines: Sequence[int]) -> list[str]:
    """Empty the rows that lack a number where nothing shows which, and give warnings about them.

    Rows that stay short to the end are kept, as those of a table whose last columns have run out.
    """
    counts = [sum(is_number(cell) or is_missing(cell) for cell in row) for row in rows]
    short = [k for k in range(len(rows) - 1) if counts[k] < counts[k + 1]]
    for place in short:
        while place >= 0 and counts[place] < max(counts[place : place + 50]):
            rows[place], place = [], place - 1
    message = "line {} has too few numbers to tell which is missing, and was left out"
    doubts = [message.format(lines[place]) for place in short[:3]]
    most = max(counts)
    fewer = next((k for k, row in enumerate(rows) if row and 1 < counts[k] < most), None)
    if fewer is not None:
        doubts.append(
            f"from line {lines[fewer]} the rows have fewer than {most} numbers, which were taken "
            "for the first columns'; if that is wrong, save the table with commas or tabs"
        )
    return doubts


def _spans(cells: Row, line: str) -> list[_Span]:
    """Where each cell begins and ends in its line."""
    spans, end, line = [], 0, line.expandtabs()
    for cell in cells:
        start = max(line.find(cell, end), end)
        spans.append((start, end := start + len(cell)))
    return spans


def _line_up(placed: list[Row], spans: list[list[_Span]]) -> bool:
    """Whether the cells of each column share their start, their end or their decimal point."""
    edges: dict[int, list[tuple[int, int, int]]] = {}
    for row, own in zip(placed, spans, strict=True):
        filled = [(place, cell) for place, cell in enumerate(row) if cell]
        for (place, cell), (start, end) in zip(filled, own, strict=False):
            edges.setdefault(place, []).append((start, end, start + f"{cell}.".index(".")))
    return all(any(len(set(edge)) == 1 for edge in zip(*c, strict=True)) for c in edges.values())


def _placed(row: Row, spans: list[_Span], columns: list[_Span]) -> Row:
    """The row with each cell in the one column that it overlaps. Empty if there is no such way."""
    if len(row) == len(columns):
        return row
    cells = [""] * len(columns)
    for cell, (start, end) in zip(row, spans, strict=True):
        under = [k for k, (left, right) in enumerate(columns) if start < right and left < end]
        if len(under) != 1 or cells[under[0]]:
            return []
        cells[under[0]] = cell
    return cells
