"""Find the tables in a grid: runs of numbers, among titles, settings, comments and statistics."""

from __future__ import annotations

import collections
import enum
import itertools
import re
from dataclasses import dataclass, field, replace

from acquire.readers.cells import is_missing, is_number
from acquire.readers.conditions import states_temperature
from acquire.readers.grid import Grid, Row, trimmed
from acquire.readers.header import COMMENT, Header, find_header, is_heading, names_quantities
from acquire.readers.level_rows import levels_of
from acquire.readers.table import build_table
from extraction.result import Notice

_STATISTIC = re.compile(
    r"(min(imum)?|max(imum)?|mean|average|avg|median|sum(me)?|total|count|std?\.?[ _]?(dev)?\.?|sd"
    r"|standard deviation|variance|cv|rms|range|mittelwert|moyenne|media|promedio"
    r"|[最平标標变合].{1,4})\s*[:=]?",
    re.IGNORECASE,
)
_FEWEST_ROWS = 3
_FEWEST_ROWS_TO_WARN_OF = 8


class _Line(enum.Enum):
    EMPTY = enum.auto()
    NUMBERS = enum.auto()
    ONE_NUMBER = enum.auto()  # among words: a setting, or a row of data with a spoilt cell
    WORDS = enum.auto()
    STATISTIC = enum.auto()


@dataclass
class Block:
    """One table's place in a grid: its `rows` of data, and the `columns` that hold numbers."""

    rows: list[int]
    columns: list[int]
    width: int
    header: Header = field(default_factory=lambda: Header(0))
    preamble: list[Row] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)


def find_blocks(grid: Grid) -> list[Block]:
    """Each table in the grid, with its heading and the rows of text above it."""
    kinds = _kinds(grid)
    blocks: list[Block] = []
    for run in _runs(grid, kinds):
        block = _shape(grid, run)
        after = blocks[-1].rows[-1] + 1 if blocks else 0
        _trim(grid, block, after)
        if block.rows:
            block.header = find_header(grid, after, block.rows, block.columns, block.width)
            blocks.append(block)
    _inherit_headings(blocks)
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
            block.header = replace(before.header, notes=[], groups=[], rows=[])
    return _rejoined(grid, blocks)


def _kinds(grid: Grid) -> list[_Line]:
    kinds = [_classify(row) for row in grid.rows]
    # Row after row of `CV` or `avg` are labels of data: each statistic comes once.
    # So are row after row of `Vg` or `T`.
    for index in [
        index
        for index, kind in enumerate(kinds)
        if kind is _Line.STATISTIC or (kind is _Line.WORDS and _is_row_of_levels(grid.rows[index]))
    ]:
        neighbours = [*grid.rows[max(index - 1, 0) : index], *grid.rows[index + 1 : index + 2]]
        if grid.rows[index][0] and any(row[:1] == grid.rows[index][:1] for row in neighbours):
            kinds[index] = _Line.NUMBERS
    return kinds


def _inherit_headings(blocks: list[Block]) -> None:
    """Drop a heading that is only words interrupting a table, such as `error,error`."""
    for before, block in itertools.pairwise(blocks):
        header = block.header
        adjacent = header.start == before.rows[-1] + 1 == block.rows[0] - 1
        if adjacent and block.columns == before.columns and not names_quantities(header.names):
            block.header = Header(block.rows[0])


def _classify(row: Row) -> _Line:
    words = [cell for cell in row if cell and not is_number(cell)]
    numbers = len(row) - row.count("") - len(words)
    if numbers and all(cell.endswith(("K", "C")) for cell in row if cell):
        return _Line.WORDS  # the temperatures of the columns below
    if not words:
        return _Line.NUMBERS if numbers else _Line.EMPTY
    if numbers > 1 and len(words) < 4 and _is_row_of_levels(row):
        return _Line.WORDS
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


def _is_row_of_levels(row: Row) -> bool:
    """Whether a row is like `T (K), 300, 350`. A lone letter may label rows of data instead."""
    levels = levels_of(row)
    return levels is not None and (len(levels.key) > 1 or levels.kind == "temperature")


def _runs(grid: Grid, kinds: list[_Line]) -> list[list[int]]:
    """The runs of rows with numbers. A row of words ends a run, but an empty row does not."""
    filled = [index for index, kind in enumerate(kinds) if kind is not _Line.EMPTY]
    numeric = (_Line.NUMBERS, _Line.ONE_NUMBER)
    runs = []
    for has_numbers, group in itertools.groupby(filled, lambda index: kinds[index] in numeric):
        run = list(group)
        if has_numbers and any(kinds[index] is _Line.NUMBERS for index in run):
            runs.append(run)
    return runs


def _shape(grid: Grid, run: list[int]) -> Block:
    """The block for a run of rows, with its width and its columns of numbers.

    A column holds numbers if most of its filled cells do, and not only in a stray row or two.
    """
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
    named = find_header(grid, after, run, block.columns, block.width).names
    above = grid.rows[run[start - 1]]
    mostly_numbers = 2 * sum(map(is_number, above)) > len(block.columns) > 2
    if start and named and (is_heading(named) or mostly_numbers) and not is_heading(above):
        start = 0  # below the heading, so it is data with a spoilt cell
    while not named and start + 2 < stop and _is_lone_setting(grid, block, run[start]):
        start += 1
    stop = _before_statistics(grid, run, stop)
    block.rows = run[start:stop]
    if stop < len(run) and block.rows and run[stop] == run[stop - 1] + 1:
        text = " ".join(trimmed(grid.rows[run[stop]]))[:60]
        message = f"line {run[stop] + 1} ({text!r}) is not all numbers, and ends the table"
        block.notices.append(Notice("unreadable", message))


def _before_statistics(grid: Grid, run: list[int], stop: int) -> int:
    """Where the data end, if an empty row parts them from rows with `mean` or `max` beside them."""
    first = stop
    while first > 1 and any(map(_STATISTIC.fullmatch, grid.rows[run[first - 1]])):
        first -= 1
    return first if 1 < first < stop and run[first] > run[first - 1] + 1 else stop


def _is_lone_setting(grid: Grid, block: Block, index: int) -> bool:
    """Whether a row is one number above a table with no heading, such as its row count."""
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

    kept = []
    for block in blocks:
        if block is main or is_data(block):
            kept.append(block)
        elif len(block.rows) >= _FEWEST_ROWS_TO_WARN_OF and not _is_settings(grid, block):
            span = f"lines {block.rows[0] + 1} to {block.rows[-1] + 1}"
            message = f"{span} hold numbers that are no part of the table, and were left out"
            main.notices.append(Notice("unreadable", message))
    return kept


def _is_settings(grid: Grid, block: Block) -> bool:
    keys = [" ".join(c for c in grid.rows[index] if not is_number(c)) for index in block.rows]
    return len(set(keys)) == len(keys) and not any(is_number(grid.rows[k][0]) for k in block.rows)


def _rejoined(grid: Grid, blocks: list[Block]) -> list[Block]:
    """Join the parts of a sweep that a comment or a repeated heading interrupts."""
    joined = blocks[:1]
    for block in blocks[1:]:
        before = joined[-1]
        same = (before.columns, before.header.names) == (block.columns, block.header.names)
        remarks = len(block.preamble) <= 2 and not any(map(states_temperature, block.preamble))
        titles = [" ".join(row) for row in block.preamble]
        if len(block.rows) < _FEWEST_ROWS and any(map(_STATISTIC.fullmatch, titles)):
            continue
        if same and remarks and _carries_on(grid, before, block):
            before.rows += block.rows
            before.notices += block.notices
            if titles and not COMMENT.match(titles[0]):
                message = (
                    f"the words {titles[0][:60]!r} above line {block.rows[0] + 1} were left out"
                )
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
    numeric = [ends.fields[column] for column in before.columns if column < len(ends.fields)]
    swept = [entry for entry in numeric if entry.quantity == "voltage"] or numeric
    moving = [entry.values for entry in swept if entry.values[0] != entry.values[1]]
    return bool(moving) and all(a < b < c < d or a > b > c > d for a, b, c, d in moving)
