"""Find the tables in a grid: runs of numbers, among titles, settings, comments and statistics."""

from __future__ import annotations

import collections
import enum
import itertools
import re
from dataclasses import dataclass, field

from acquire.errors import InputError
from acquire.readers.cells import is_missing, is_number
from acquire.readers.conditions import states_temperature
from acquire.readers.grid import SPACES, Grid, Row, trimmed
from acquire.readers.header import COMMENT, Header, find_header, is_heading
from acquire.readers.table import Table, build_table
from extraction.result import Notice

_STATISTIC = re.compile(
    r"(min(imum)?|max(imum)?|mean|average|avg|median|sum(me)?|total|count|std?\.?[ _]?(dev)?\.?|sd"
    r"|standard deviation|variance|cv|rms|range|mittelwert|moyenne|media|promedio|[最平标標变合].{1,4})"
    r"\s*[:=]?",
    re.IGNORECASE,
)
_FEWEST_ROWS = 3


class _Line(enum.Enum):
    EMPTY = enum.auto()
    NUMBERS = enum.auto()
    ONE_NUMBER = enum.auto()  # among words: a setting, or a row of data with a spoilt cell
    WORDS = enum.auto()
    STATISTIC = enum.auto()


@dataclass
class Block:
    """The rows of a grid that hold one table's data, and the `columns` in which numbers stand."""

    rows: list[int]
    columns: list[int]
    width: int
    header: Header = field(default_factory=lambda: Header(0))
    preamble: list[Row] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def find_blocks(grid: Grid) -> list[Block]:
    kinds = [_classify(row) for row in grid.rows]
    blocks: list[Block] = []
    for run in _runs(grid, kinds):
        block = _shape(grid, run)
        after = blocks[-1].rows[-1] + 1 if blocks else 0
        _trim(grid, block, after)
        if block.rows:
            block.header = find_header(grid, after, block.rows[0], block.columns, block.width)
            blocks.append(block)
    blocks = _only_data(grid, blocks)
    for before, block in zip([None, *blocks], blocks, strict=False):
        after = before.rows[-1] + 1 if before else 0
        block.preamble = [
            trimmed(grid.rows[index])
            for index in range(after, block.header.start)
            if kinds[index] is not _Line.EMPTY
            and (kinds[index] is not _Line.STATISTIC or not before)
        ]
        if before and not block.header.names and block.columns == before.columns:
            block.header = before.header
    return _rejoined(grid, blocks)


def table_of(grid: Grid, block: Block) -> Table:
    header, rows = block.header, [grid.rows[index] for index in block.rows]
    lines = [index + 1 for index in block.rows]
    names = header.names
    if grid.separator == "," and names:
        _refuse_decimal_commas(names, rows, lines)
    if names and len(names) == block.width - 1 and rows[0][0] in ("0", "1"):
        names = ["", *names] if _counts(rows) else names  # R gives row numbers no heading
    notices = list(block.notices)
    if grid.separator == SPACES:
        notices += _blank_short_rows(rows, lines)
    table = build_table(names, rows, lines, header.units)
    for column, entry in enumerate(table.fields):
        entry.note = header.note(column)
    table.preamble = block.preamble
    table.notices += notices
    return table


def _classify(row: Row) -> _Line:
    words = [cell for cell in row if cell and not is_number(cell)]
    numbers = len(row) - row.count("") - len(words)
    if not words:
        return _Line.NUMBERS if numbers else _Line.EMPTY
    if row[0] and COMMENT.match(row[0]):
        return _Line.WORDS
    words = [cell for cell in words if not is_missing(cell)]
    if not words:
        return _Line.NUMBERS if numbers else _Line.EMPTY
    if numbers and _STATISTIC.fullmatch(next(filter(None, row))):
        return _Line.STATISTIC
    if not numbers or (not is_number(next(filter(None, row))) and states_temperature(row)):
        return _Line.WORDS
    return _Line.NUMBERS if numbers > 1 else _Line.ONE_NUMBER


def _runs(grid: Grid, kinds: list[_Line]) -> list[list[int]]:
    """Rows with numbers, as far as the next row of words. Empty rows end nothing."""
    filled = [index for index, kind in enumerate(kinds) if kind is not _Line.EMPTY]
    numeric = (_Line.NUMBERS, _Line.ONE_NUMBER)
    runs = []
    for has_numbers, group in itertools.groupby(filled, lambda index: kinds[index] in numeric):
        run = list(group)
        if has_numbers and any(kinds[index] is _Line.NUMBERS for index in run):
            runs.append(run)
    return runs


def _shape(grid: Grid, run: list[int]) -> Block:
    """A column holds numbers if most of its filled cells do, and not only in a stray row or two."""
    sample = [grid.rows[index] for index in run[:: len(run) // 40 + 1]]
    numbers: collections.Counter[int] = collections.Counter()
    words: collections.Counter[int] = collections.Counter()
    for row in sample:
        for column, cell in enumerate(row):
            if not is_missing(cell):
                (numbers if is_number(cell) else words)[column] += 1
    columns = [c for c in sorted(numbers) if numbers[c] > max(words[c], len(sample) / 8)]
    width = collections.Counter(len(trimmed(row)) for row in sample).most_common(1)[0][0]
    return Block(run, columns, max(width, max(columns, default=0) + 1))


def _trim(grid: Grid, block: Block, after: int) -> None:
    """Leave out settings above the data and summaries below it, which have numbers too."""

    def fits(index: int) -> bool:
        cells = [cell for c, cell in enumerate(grid.rows[index]) if c in block.columns and cell]
        return bool(cells) and all(is_number(cell) or is_missing(cell) for cell in cells)

    run = block.rows
    start = next((place for place, index in enumerate(run) if fits(index)), len(run))
    stop = next((place + 1 for place in reversed(range(len(run))) if fits(run[place])), start)
    named = find_header(grid, after, run[0], block.columns, block.width).names
    if start and named and is_heading(named) and not is_heading(grid.rows[run[start - 1]]):
        start = 0  # below the heading, so it is data with a spoilt cell
    while not named and start + 2 < stop and _is_lone_setting(grid, block, run[start]):
        start += 1
    block.rows = run[start:stop]
    if stop < len(run) and block.rows and run[stop] == run[stop - 1] + 1:
        text = " ".join(trimmed(grid.rows[run[stop]]))[:60]
        message = f"line {run[stop] + 1} ({text!r}) is not all numbers, and ends the table"
        block.notices.append(Notice("unreadable", message))


def _is_lone_setting(grid: Grid, block: Block, index: int) -> bool:
    """A single number above a table without headings, such as its count of rows."""
    return len(block.columns) > 1 and len(grid.rows[index]) == 1


def _only_data(grid: Grid, blocks: list[Block]) -> list[Block]:
    """Drop the short blocks that are a file's settings. One laid out like the longest is data."""
    if not blocks:
        return []
    main = max(blocks, key=lambda b: (len(b.columns) > 1, len(b.rows)))
    first_named = next((b for b in blocks if b.header.names and b.columns == main.columns), main)

    def is_data(block: Block) -> bool:
        if block.columns == main.columns and block.rows[0] >= first_named.rows[0]:
            return len(block.rows) >= _FEWEST_ROWS or not block.header.names or same_names(block)
        long = len(block.rows) >= max(_FEWEST_ROWS, len(main.rows) / 10)
        headed = is_heading(block.header.names) or not first_named.header.names
        return long and headed and len(block.columns) > 1 and not _is_settings(grid, block)

    def same_names(block: Block) -> bool:
        return block.header.names == main.header.names

    return [block for block in blocks if block is main or is_data(block)]


def _is_settings(grid: Grid, block: Block) -> bool:
    keys = [grid.rows[index][0] for index in block.rows]
    return len(set(keys)) == len(keys) and all(key[:1].isalpha() for key in keys)


def _rejoined(grid: Grid, blocks: list[Block]) -> list[Block]:
    """Join the parts of a sweep that a comment or a repeated heading interrupts."""
    joined = blocks[:1]
    for block in blocks[1:]:
        before = joined[-1]
        same = (before.columns, before.header.names) == (block.columns, block.header.names)
        remarks = len(block.preamble) <= 2 and not any(map(states_temperature, block.preamble))
        if same and remarks and _carries_on(grid, before, block):
            before.rows += block.rows
            before.notices += block.notices
            if block.preamble and not COMMENT.match(block.preamble[0][0]):
                text = " ".join(block.preamble[0])[:60]
                message = f"the words {text!r} above line {block.rows[0] + 1} were left out"
                before.notices.append(Notice("unreadable", message))
        else:
            joined.append(block)
    return joined


def _carries_on(grid: Grid, before: Block, block: Block) -> bool:
    """Whether the sweep moves on in the same direction, rather than starting again."""
    if min(len(before.rows), len(block.rows)) < _FEWEST_ROWS:
        return True
    indices = [before.rows[0], before.rows[-1], block.rows[0], block.rows[-1]]
    ends = build_table(before.header.names, [grid.rows[index] for index in indices], indices)
    numeric = [ends.fields[column] for column in before.columns]
    swept = [entry for entry in numeric if entry.quantity == "voltage"] or numeric
    moving = [entry.values for entry in swept if entry.values[0] != entry.values[1]]
    return bool(moving) and all(a < b < c < d or a > b > c > d for a, b, c, d in moving)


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


def _blank_short_rows(rows: list[Row], lines: list[int]) -> list[Notice]:
    """Spaces do not show which cell of a short row is the empty one, except as columns run out."""
    counts = [sum(is_number(cell) or is_missing(cell) for cell in row) for row in rows]
    short = [k for k in range(len(rows) - 1) if counts[k] < counts[k + 1]]
    for place in short:
        while place >= 0 and counts[place] < max(counts[place : place + 50]):
            rows[place], place = [], place - 1
    message = "{} has too few numbers to tell which is missing, and was left out"
    return [Notice("unreadable", message.format(f"line {lines[k]}")) for k in short[:3]]


def _counts(rows: list[Row]) -> bool:
    first = int(rows[0][0])
    return all(row[0] == str(count) for count, row in enumerate(rows[:20], first))
