"""Finding a table's heading: which of the rows above its numbers hold names, units and notes."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from acquire.quantities.column_names import QUANTITIES, meaning
from acquire.quantities.column_units import read_unit, unit_in_name, unreadable_unit
from acquire.readers.cells import is_number
from acquire.readers.grid import SPACES, Grid, Row, split, trimmed
from acquire.readers.legend import find_legend

COMMENT = re.compile(r"(?:#(?![A-Z/0]{2,}[!?]?$)|%|!|//|;|\*(?=\s*\w)|```)+\s*")
_RULE = re.compile(r"[-=_*+:| ]*")
_LEAD_IN = re.compile(r"(?i)(?:data )?(?:columns?|fields|format|legend|headers?)\s*[:=]\s*")
_MOST_ROWS, _MOST_LINES_OF_LEGEND = 5, 200
_LONGEST_LINE_TO_SPLIT = 50_000


@dataclass
class Header:
    """A table's heading: the columns' names and units, notes below them and groups above.

    `start` is the first row of the grid that belongs to it. `rows` are all from there to the data.
    `doubts` are warnings, where the file leaves it open which column a name or a unit belongs to.
    """

    start: int
    names: Row = field(default_factory=list)
    units: Row = field(default_factory=list)
    notes: list[Row] = field(default_factory=list)
    groups: Row = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def note(self, column: int) -> str:
        """What the other heading rows say of a column. A merged cell covers those to its right."""
        group = next(filter(None, reversed(self.groups[: column + 1])), "")
        below = [row[column] for row in self.notes if column < len(row)]
        return " ".join(" ".join([group, *below]).split())


@dataclass(frozen=True)
class _Body:
    """What a heading has to fit: the first `rows` of data, and the `columns` that hold numbers."""

    rows: list[Row]
    columns: Sequence[int]
    width: int

    @property
    def cells(self) -> int:
        """How many cells a row has, with the empty ones at its end."""
        return max(map(len, self.rows))

    @property
    def filled(self) -> list[int]:
        """The columns that hold anything, be it words."""
        return sorted({place for row in self.rows for place in _filled(row)} | {*self.columns})


def find_header(
    grid: Grid, first: int, data: Sequence[int], columns: Sequence[int], width: int
) -> Header:
    """Look from row `first` on for the heading of the rows `data`, whose `columns` hold numbers."""
    stop = data[0]
    body = _Body([grid.rows[index] for index in data[:20]], columns, width)
    above = range(max(first, stop - _MOST_LINES_OF_LEGEND), stop)
    legend = find_legend({index: _text(grid, index) for index in above}, width)
    nearest = [index for index in _nearest(grid, first, stop) if index not in legend.lines]
    rows = {index: _fitted(grid, index, body) for index in nearest}
    header = _heading(grid, rows, body)
    # Names that are too many or too few still hold units, which must not be lost in silence. They
    # outweigh a title further up that happens to fit, and name a lone row of units.
    lowest = header.start - (header.names == header.units) if header else first
    loose = {
        index: _fitted(grid, index, body, any_number=True) for index in nearest if index >= lowest
    }
    if rows | loose != rows:
        header = _heading(grid, rows | loose, body)
    if legend.names and not (header and names_quantities(header.names)):
        return Header(stop, legend.names)
    if header:
        header.rows = grid.rows[header.start : stop]
    if header and not header.units and len(legend.names) == len(trimmed(header.names)):
        header.units = [unit_in_name(name) or "" for name in legend.names]
    return header or Header(stop)


def _heading(grid: Grid, rows: dict[int, Row], body: _Body) -> Header | None:
    """The heading among the `rows` above the data, by their index and from the data upward."""
    units = next((index for index, row in rows.items() if _is_units(row)), None)
    if units is not None and _is_a_title(rows, units):
        return _heading(grid, {index: row for index, row in rows.items() if index != units}, body)
    moved = {index: _closed_up(grid, row, body) for index, row in rows.items()}
    covering = [k for k in rows if k != units and _covers(moved[k] or rows[k], body.columns)]
    if units is not None and not any(index < units for index in covering):
        covering = [units]
    if not covering:
        return None
    chosen = max(covering, key=lambda k: min(_count_quantity_names(rows[k]), len(body.columns)))
    header = Header(chosen, moved[chosen] or rows[chosen])
    if moved[chosen] and not _tabs_align(grid, rows[chosen], body):
        header.doubts.append(
            "the heading does not stand over the numbers, and was matched in order"
        )
    if units is not None and units >= chosen:
        nameless = set(_filled(rows[units])) - set(_filled(header.names))
        header.units = (moved[units] if nameless or moved[chosen] else []) or rows[units]
        if moved[chosen] and not moved[units]:
            under = dict(enumerate(rows[units]))
            header.units = _at([under.get(k, "") for k in _filled(rows[chosen])], body.filled)
    header.notes = [rows[index] for index in sorted(rows) if index > chosen and index != units]
    above = rows.get(chosen - 1, [])
    if grid.separator != SPACES and sum(map(bool, above)) > 1:
        header.groups = above if len(above) <= max(body.width, len(header.names)) else []
    if grid.separator == SPACES and len(trimmed(header.units)) < len(header.names):
        _spread_units(header)
    elif header.units and meaning(header.names[0]).quantity == "index":
        # The 4155 leaves out the unit of the row number.
        short = len(trimmed(header.units)) < len(header.names) and read_unit(header.units[0])
        header.units = ["", *header.units] if short else header.units
    return header


def _is_a_title(rows: dict[int, Row], units: int) -> bool:
    """Whether what looks like a row of units stands above the names, which have their own."""
    above = any(is_heading(row) for index, row in rows.items() if index < units)
    below = (cell for index, row in rows.items() if index > units for cell in row if cell)
    return not above and any(unit_in_name(cell) not in (None, cell) for cell in below)


def names_quantities(row: Row) -> bool:
    return _count_quantity_names(row) > 0


def is_heading(row: Row) -> bool:
    """Whether a row names a voltage or a current, even if its other cells are numbers."""
    return any(meaning(cell).quantity in ("voltage", "current") for cell in row[:2] if cell)


def _spread_units(header: Header) -> None:
    """Line up a row of units with the names, putting each under the next name that it suits.

    Spaces do not show which columns have no unit.
    """
    left, header.units = [unit for unit in header.units if unit], []
    given = set()
    for name in header.names:
        unit, named = read_unit(left[0]) if left else None, meaning(name).quantity
        suits = named in (None, QUANTITIES.get(unit.si, "other") if unit else "")
        header.units.append(left.pop(0) if left and suits else "")
        if header.units[-1]:
            given.add(named)
        elif named in given & {"voltage", "current", "capacitance"} and not header.doubts:
            header.doubts.append(
                "there are fewer units than names; they were matched from the left"
            )


def _nearest(grid: Grid, first: int, stop: int) -> list[int]:
    """The indices of the nearest rows of text above the data, from the data upward."""
    found: list[int] = []
    for index in range(stop - 1, first - 1, -1):
        text = " ".join(_uncommented(grid.rows[index])).strip()
        remark = grid.rows[index] != _uncommented(grid.rows[index]) and text.isalpha()
        if not _RULE.fullmatch(text) and not remark:
            found.append(index)
        if len(found) == _MOST_ROWS:
            break
    return found


def _uncommented(row: Row) -> Row:
    mark = COMMENT.match(row[0]) if row else None
    return [row[0][mark.end() :], *(cell.lstrip("#") for cell in row[1:])] if mark else row


def _text(grid: Grid, index: int) -> str:
    """A row as one line of text, without its comment mark."""
    joint = ", " if grid.separator == "," else " "
    return joint.join(filter(None, _uncommented(grid.rows[index][:200])))[:1000]


def _filled(row: Row) -> list[int]:
    return [place for place, cell in enumerate(row) if cell]


def _at(cells: Row, places: Sequence[int]) -> Row:
    placed = dict(zip(places, cells, strict=True))
    return [placed.get(place, "") for place in range(max(places) + 1)]


def _fitted(grid: Grid, index: int, body: _Body, any_number: bool = False) -> Row:
    """A row's cells. One that the table's separator divides keeps each cell in its place.

    Any other is split in the way that lines it up with the numbers, if there is one, or else
    into `any_number` of names.
    """
    row = _uncommented(grid.rows[index])
    if row and not row[0] and grid.rows[index][0] and not _heads_a_column(grid, row, body):
        row = row[1:]  # the comment mark stood alone
    spaces = grid.separator == SPACES
    if not grid.lines or len(grid.lines[index]) > _LONGEST_LINE_TO_SPLIT:
        return row
    line = _uncommented([grid.lines[index].strip()])[0]
    if lead_in := _LEAD_IN.match(line):
        line = line[lead_in.end() :]
        row = split(line, grid.separator)
    if not body.columns or (not spaces and _is_divided(row, body)):
        return row
    if _covers(row, body.columns) and len(trimmed(row)) <= body.width:
        return row
    line = line.strip(f"{grid.separator} ")
    spaced = split(line, SPACES)
    if spaces and len(spaced) == body.width + 1 and spaced[0].lower() == "date":
        return spaced[1:]  # the date and the time below are one cell
    ways = [cells for cells in _ways_to_split(line) if not any(map(_is_two_names, cells))]
    for cells in (*ways, _in_pairs(line)):
        telling = _count_quantity_names(cells) >= 2 or _is_units(cells)
        for places in (body.filled, body.columns):
            if len(cells) == len(places) and telling:
                return _at(cells, places)
    for cells in sorted(ways, key=len) if any_number else ():
        if len(cells) > 1 and _can_only_be_a_heading(cells):
            return cells
    return row if not spaces or len(row) <= body.width else []


def _can_only_be_a_heading(cells: Row) -> bool:
    """Whether cells are names or units, and no title or setting, however many there are."""
    if any(is_number(cell) or "=" in cell or ":" in cell for cell in cells):
        return False
    with_units = sum(unit_in_name(cell) not in (None, cell) for cell in cells)
    all_known = all(meaning(cell).quantity or read_unit(cell) for cell in cells)
    return all_known or with_units > 1 or _count_quantity_names(cells) > max(2, len(cells) / 2)


def _heads_a_column(grid: Grid, row: Row, body: _Body) -> bool:
    """Whether a lone `#` at the start of a heading stands over a column, as for `number`."""
    if len(trimmed(row)) > body.cells and len(trimmed(row)) > body.width:
        return False
    numbered = all("".join(cells[:1]).isdecimal() for cells in body.rows)
    return numbered or grid.separator not in (SPACES, "\t")


def _is_divided(row: Row, body: _Body) -> bool:
    """Whether the separator parts a row's names, and does not just pad or indent one long cell."""
    cells = [cell for cell in row if cell]
    crowded = len(cells) < len(body.columns) and any(map(_is_two_names, cells))
    return len(cells) > 1 and not crowded


def _ways_to_split(line: str) -> list[Row]:
    return [
        re.split(r"\s{2,}|\t+", line),
        *(trimmed(split(line, mark)) for mark in ",;"),
        split(line, SPACES),
        re.split(r"(?<=[)\]])\s+", line),
    ]


def _in_pairs(line: str) -> Row:
    """A line as names of two words, like `Voltage mV`. Empty if it is not made of such."""
    pairs = [" ".join(pair.split()) for pair in re.findall(r"\S+\s+(?:in\s+)?\S+", line)]
    held = ({meaning(word).quantity for word in pair.split()} for pair in pairs)
    mixed = any({"voltage", "current"} <= both for both in held) or any(map(_is_two_names, pairs))
    return pairs if " ".join(pairs) == " ".join(line.split()) and not mixed else []


def _is_two_names(cell: str) -> bool:
    """Whether a cell holds two columns' names, as `I (mA) Ig (nA)` and `Index V (V)` do."""
    parts = [part for piece in re.split("[,;]", cell) for part in split(piece, SPACES)]
    if len(parts) < 2:
        return False
    counter = meaning(parts[0]).quantity in ("index", "time", "detail") and is_heading(parts[1:])
    return counter or sum(part != "V" and bool(unit_in_name(part)) for part in parts) > 1


def _closed_up(grid: Grid, row: Row, body: _Body) -> Row:
    """A row's cells over the filled columns in order, if only gaps keep them from there. Else [].

    That is so of tabs that line a table up, and of a separator that only one side begins with. A
    row with as many cells as those below has no such gaps: its columns are empty or nameless.
    """
    places, filled = _filled(row), body.filled
    if not grid.lines or grid.separator == SPACES or len(places) != len(filled) or places == filled:
        return []
    shifted = len({place - column for place, column in zip(places, filled, strict=True)}) == 1
    if len(row) == body.cells or not (shifted or grid.separator == "\t"):
        return []
    return _at([row[place] for place in places], filled)


def _tabs_align(grid: Grid, row: Row, body: _Body) -> bool:
    """Whether a heading and its numbers are each evenly spaced with tabs, so no cell is empty."""
    gaps = [{b - a for a, b in itertools.pairwise(side)} for side in (_filled(row), body.filled)]
    return grid.separator == "\t" and all(len(sizes) == 1 for sizes in gaps)


def _covers(row: Row, columns: Sequence[int]) -> bool:
    named = sum(column < len(row) and bool(row[column]) for column in columns)
    if all(is_number(cell) for cell in row if cell):
        return False
    if any(map(is_number, row)) and not is_heading(row):
        return False
    return named == len(columns) or (named >= 2 and _count_quantity_names(row) >= 2)


def _is_units(row: Row) -> bool:
    cells = [cell for cell in row if cell.strip("()[]-–1#")]
    known = [cell for cell in cells if read_unit(cell) or unreadable_unit(f"({cell})") == cell]
    bracketed = [cell for cell in cells if cell[0] in "([" and cell not in known]
    if any(meaning(cell).quantity in ("voltage", "current") for cell in set(cells) - set(known)):
        return False
    return len(known) + len(bracketed) > len(cells) / 2 and len(known) >= min(2, len(cells))


def _count_quantity_names(row: Row) -> int:
    """How many cells name a voltage, a current or a capacitance, or have a unit."""
    telling = ("voltage", "current", "capacitance")
    return sum(
        len(cell) < 80 and (meaning(cell).quantity in telling or unit_in_name(cell) is not None)
        for cell in row
        if cell and not is_number(cell)
    )
