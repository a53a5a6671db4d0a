"""Splitting text into rows of cells, with the separator found from the rows of numbers."""

from __future__ import annotations

import csv
import functools
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from acquire.errors import InputError
from acquire.readers.cells import is_number
from acquire.readers.unwrap import beginnings, sample_of, unwrapped

Row: TypeAlias = list[str]

SPACES = " "
_SEPARATORS = ("\t", ";", ",", "|", SPACES)
_HEAD_LINES = 400
MOST_COLUMNS = 2000
# No name or number is longer. The patterns that read cells are slow on text without end.
LONGEST_CELL = 300
# Between spaces, a cell is a date and time, quoted text, or a number or a word with its unit.
_SPACED_CELL = re.compile(
    r"\d{1,4}[-./]\d\d?[-./]\d{2,4} \d\d?:[\d:.,]+(?: [AP]M)?|[-+]?\d\.\d+[eE][-+]\d+(?=[-+]\d)|"
    r'"(?P<quoted>[^"]*)"|[-+\d.,eE]*\d\s[fpnuµμmk]?[VAFs](?=\s|$)'
    r"|[^\W\d][^\s(\[]*(?:\s?[(\[][^)\]]{0,80}[)\]])+|[^\W\d]\S*\s/\s\S+|\S+"
)


@dataclass(frozen=True)
class Grid:
    """A text file or a worksheet as rows of cells, without the spaces around them.

    Row `k` is line `k + 1`, so that a message can name it.
    """

    lines: Sequence[str] = ()
    separator: str = ""
    cells: list[Row] | None = None
    sheet: str = ""

    @functools.cached_property
    def rows(self) -> list[Row]:
        if self.cells is not None:
            return self.cells
        return [split(line, self.separator) for line in self.lines]

    @functools.cached_property
    def head(self) -> list[Row]:
        """The first rows that hold anything: enough to tell the format of a long file."""
        long = len(self.lines) > _HEAD_LINES
        rows = Grid(self.lines[:_HEAD_LINES], self.separator).rows if long else self.rows
        return [row for row in rows[:_HEAD_LINES] if any(row)]


def text_grid(text: str) -> Grid:
    lines = unwrapped(text)
    _join_quoted_breaks(lines)
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "), re.IGNORECASE):
        return Grid(["", *lines[1:]], declared[1])
    sample = sample_of(lines)
    present = [mark for mark in _SEPARATORS if any(mark in line for line in sample)] or [","]
    separator = _best_of(present, sample) if len(present) > 1 else present[0]
    if separator == "\t" and _tabs_only_align(sample, beginnings(lines[:_HEAD_LINES])):
        lines = [re.sub("\t+", "\t", line.strip()) for line in lines]
    return Grid(lines, separator)


def split(line: str, separator: str) -> Row:
    if separator == SPACES:
        found = _SPACED_CELL.finditer(line)
        cells = [cell[0] if cell["quoted"] is None else cell["quoted"].strip() for cell in found]
    elif '"' in line and len(line) < csv.field_size_limit():
        reader = csv.reader([line], delimiter=separator, skipinitialspace=True)
        cells = [cell.strip() for cell in next(reader)]
    else:
        cells = [cell.strip() for cell in line.split(separator)]
    return cells if len(line) <= LONGEST_CELL else [shortened(cell, LONGEST_CELL) for cell in cells]


def shortened(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(
            f"it has {columns:,} values in a row, and a table may have {MOST_COLUMNS:,} columns; "
            "save it with a row for each point"
        )


def trimmed(row: Row) -> Row:
    """A row without the empty cells that a spreadsheet pads it with."""
    end = len(row)
    while end and not row[end - 1]:
        end -= 1
    return row[:end]


def _best_of(separators: Sequence[str], sample: Sequence[str]) -> str:
    scores = {mark: sum(_splits_well(line, mark) for line in sample) for mark in separators}
    best = max(scores, key=scores.__getitem__)
    # A title with two numbers is not enough to prefer spaces, which hide empty cells.
    return "\t" if best == SPACES and scores.get("\t", 0) > 0.6 * scores[SPACES] else best


def _splits_well(line: str, separator: str) -> bool:
    """Whether `separator` cuts a line into two numbers or more, and not at decimal commas."""
    cells = split(line, separator)
    if len(cells) < 2 or sum(map(is_number, cells)) < 2:
        return False
    if separator == SPACES and "\t" in line and not _splits_well(line, "\t"):
        return all(map(is_number, cells))  # else they are headings between tabs, like `Die 1`
    return separator != "," or not any(
        re.search(r"^\d[\deE+-]*\s*[;\t|]|^\d[\deE+-]* +[+-]?\d+$", cell) for cell in cells
    )


def _tabs_only_align(sample: Sequence[str], head: Sequence[str]) -> bool:
    """Whether rows with the same number of values take different numbers of tabs to line up.

    Under a heading with more names than that, the values take turns among its columns.
    """
    rows = [split(line.strip(), "\t") for line in sample if _splits_well(line, "\t")]
    counts = {sum(map(bool, row)) for row in rows}
    if len({len(row) for row in rows}) < 2 or len(counts) > 1:
        return False
    above = list(itertools.takewhile(lambda line: not _splits_well(line, "\t"), head))
    return all(sum(map(bool, split(line, "\t"))) <= max(counts) for line in above[-3:])


def _join_quoted_breaks(lines: list[str]) -> None:
    """Join a heading that has a line break inside its quotes, as spreadsheets write it."""
    for index in range(min(len(lines), _HEAD_LINES) - 1):
        odd = len(lines[index]) < LONGEST_CELL * 10 and lines[index].count('"') % 2
        opened = odd and re.search(r'(^|[,;\t])"[^"]*$', lines[index])
        if opened and '"' in lines[index + 1] and not re.match(r'"[^,;\t]', lines[index + 1]):
            lines[index : index + 2] = ["", f"{lines[index]} {lines[index + 1]}"]
