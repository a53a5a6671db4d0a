"""A table as its file wrote it, before units are applied and it is divided into curves."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from acquire.errors import InputError
from acquire.quantities.column_names import QUANTITIES, meaning
from acquire.quantities.column_units import Unit, read_unit, unit_for, unit_in_name, unreadable_unit
from acquire.readers.cells import Number, doubtful_mark, is_missing, is_number, number
from acquire.readers.grid import LONGEST_CELL, Row, check_width, shortened
from extraction.result import Floats, Notice

# The quantities that are read against a swept voltage.
RESPONSES = ("current", "capacitance")


@dataclass
class Field:
    """One column of a `Table`, as the file wrote it.

    Attributes:
        name: its heading, which tells the quantity and terminal: `V`, `Id`, `Gate voltage`.
        values: a one-dimensional NumPy array of floats in `unit`, with NaN for a missing value.
        unit: the unit as written, such as `mA` or `°C`; None if the file states none. Values in a
            unit that is not understood are left as they are, with no unit.
        flags: the instrument's status for each row, if it gave any: empty for a good reading, and
            otherwise a word such as `compliance`, `overflow` or `oscillation`.
        words: the cells of a column of text, whose `values` are all NaN. Such a column can divide
            or label curves, or give a neighbour's unit or status, but is no part of a curve.
        note: what further heading rows say of it, such as its temperature.
        place: its number in the file, from 1, by which a user can choose it.
    """

    name: str
    values: Floats
    unit: str | None = None
    flags: Sequence[str] | None = None
    words: Sequence[str] | None = None
    note: str = ""
    place: int | None = None

    @property
    def scale(self) -> Unit | None:
        """The conversion of `unit` to SI. None if there is no unit, or it is not understood."""
        return unit_for(self.name, self.unit) if self.unit else None

    @property
    def is_padding(self) -> bool:
        """Whether it has neither a heading nor a value, as after a separator that ends each row."""
        nameless = self.name == f"column {self.place}" and not (self.words or self.flags)
        return nameless and bool(np.isnan(self.values).all())

    @property
    def quantity(self) -> str | None:
        """What the column holds, judged by its unit or else its name; None if neither says.

        It is `voltage`, `current`, `capacitance`, `time`, `temperature`, `frequency`, `index` or
        `other`; `words` for text; or `detail` for a column about another, such as its error.
        """
        named, scale = meaning(self.name).quantity, self.scale
        if self.words is not None:
            return "words"
        return QUANTITIES.get(scale.si, "other") if scale and named != "detail" else named


@dataclass
class Table:
    """One table of a file, before it is converted to SI units and divided into curves.

    It may hold several curves, side by side or end to end. `len(table)` is its number of rows.

    Attributes:
        fields: the columns, all of one length.
        label: what tells it from the file's other tables, such as the name of its sheet.
        preamble: the text above it, as a list of cells for each line. It is searched for the
            temperature, sizes, fixed biases, frequency, units and meter.
        meta: what the format knows for certain, which goes into `Curve.meta`: `swept` and `stepped`
            as names of fields, `temperature` in K, and `geometry` as a mapping with any of `area`
            (m²), `width` and `length` (m).
        notices: warnings for the user, each an `extraction.Notice`, such as of a row left out.
    """

    fields: list[Field]
    label: str = ""
    preamble: list[Row] = field(default_factory=list)
    meta: dict[str, Any] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.fields[0].values) if self.fields else 0

    def find(self, name: str) -> Field | None:
        """The first field called `name`, whatever its case. None if there is none."""
        return next((entry for entry in self.fields if entry.name.lower() == name.lower()), None)

    def add_level(self, name: str, unit: str, level: float | Floats) -> None:
        """Add a column for a source that only the file's header gives, unless `name` has one.

        `level` is in `unit`, and is one number or an array with one for each row.
        """
        if self.find(name) is None:
            self.fields.append(Field(name, np.full(len(self), level, dtype=float), unit))

    def add_steps(self, name: str, unit: str, start: float, step: float, points: int) -> None:
        """Declare `name` the stepped source, and add a column for it unless it has one.

        It begins at `start` and moves on by `step`, both in `unit`, after each `points` rows.
        """
        levels = start + step * (np.arange(len(self)) // points)
        self.add_level(name, unit, levels.round(15))
        self.meta["stepped"] = name

    def names_a_curve(self) -> bool:
        """Whether it has a voltage, and a current or a capacitance."""
        quantities = {entry.quantity for entry in self.fields}
        return "voltage" in quantities and bool(quantities & {"current", "capacitance"})

    def imply_si_units(self) -> None:
        """Take each voltage, current and capacitance that has no unit to be in V, A or F.

        This is for a format that always writes those and does not say so. A current density, whose
        name begins with J, is left alone.
        """
        implied = {"voltage": "V", "current": "A", "capacitance": "F"}
        for entry in self.fields:
            if entry.unit is None and not entry.name.lower().startswith("j"):
                entry.unit = implied.get(entry.quantity or "")


def build_table(
    names: Sequence[str], rows: Sequence[Row], lines: Sequence[int], units: Sequence[str] = ()
) -> Table:
    """Make a table from rows of text cells, under the columns' `names` and `units`.

    `lines` gives each row's line in the file, for messages. Short rows are padded.
    """
    table = Table([])
    width = max(len(names), *map(len, rows), 0)
    check_width(width)
    decimal_marks = _decimal_marks(cell for row in rows[:: len(rows) // 8 + 1] for cell in row)
    for index in range(width):
        name = (names[index] if index < len(names) else "") or f"column {index + 1}"
        name = shortened(name, LONGEST_CELL)
        unit = units[index] if index < len(units) else ""
        cells = [row[index] if index < len(row) else "" for row in rows]
        if unit and not unit_for(name, unit) and unreadable_unit(f"({unit.strip('()[] ')})"):
            name = f"{name} ({unit.strip('()[] ')})"  # so that it is asked about, not passed over
        cells = _settle_thousands(name, cells, lines, decimal_marks)
        written = unit.strip("()[] ") if unit and unit_for(name, unit) else unit_in_name(name)
        table.fields.append(_read_column(name, written, cells, lines, table.notices))
        table.fields[-1].place = index + 1
    return table


def _read_column(
    name: str, unit: str | None, cells: list[str], lines: Sequence[int], notices: list[Notice]
) -> Field:
    try:
        if not any("_" in cell for cell in cells):  # Python reads die 1_2 as twelve
            return Field(name, np.array(cells, dtype=float), unit)
    except ValueError:
        pass
    # Among the rows of numbers, (2) is a spreadsheet's −2. Above them it may number a column.
    cells = [f"-{c[1:-1]}" if c[:1] + c[-1:] == "()" and c[1:-1].isdecimal() else c for c in cells]
    filled = [cell for cell in cells[:: len(cells) // 200 + 1] if not is_missing(cell)]
    if 2 * sum(map(is_number, filled)) < len(filled):
        return Field(name, np.full(len(cells), np.nan), words=cells)
    found = [number(cell) for cell in cells]
    if bad := [index for index, entry in enumerate(found) if entry is None]:
        more = f", as were {len(bad) - 1} more" if len(bad) > 1 else ""
        problem = f"line {lines[bad[0]]}: {cells[bad[0]][:40]!r} under {name} is not a number"
        notices.append(Notice("unreadable", f"{problem} and was left out{more}"))
    numbers = [entry or Number(np.nan) for entry in found]
    flags = [entry.flag for entry in numbers]
    values, unit = _in_one_unit(name, unit, numbers)
    return Field(name, values, unit, flags if any(flags) else None)


def _decimal_marks(cells: Iterable[str]) -> set[str]:
    """Which of the point and the comma the cells use as a decimal mark beyond doubt."""
    return {
        max(",.", key=cell.rfind)
        for cell in cells
        if ("," in cell or "." in cell) and not doubtful_mark(cell) and is_number(cell)
    }


def _settle_thousands(
    name: str, cells: list[str], lines: Sequence[int], elsewhere: set[str]
) -> list[str]:
    """A column's cells without their thousands separators.

    `1,234` is a decimal, unless its column, or else its table, has the other decimal mark.
    """
    if "," not in elsewhere and "," not in "".join(cells):
        return cells
    doubtful = {mark for cell in cells if (mark := doubtful_mark(cell))}
    if not doubtful:
        return cells
    marks = _decimal_marks(cells)
    if not marks and any(cell.lstrip("+-").isdecimal() for cell in cells):
        marks = elsewhere  # whole numbers, of which the large ones are grouped
    if len(marks) == 1:
        other = "." if "," in marks else ","
        return [c.replace(other, "") if doubtful_mark(c) == other else c for c in cells]
    if len((marks or elsewhere) | doubtful) > 1:
        index = next(index for index, cell in enumerate(cells) if doubtful_mark(cell))
        raise InputError(
            f"line {lines[index]}: the table mixes decimal points and commas, so {cells[index]!r} "
            f"under {name} can be read in two ways; save it with one kind, and no grouping"
        )
    return cells


def _in_one_unit(name: str, unit: str | None, numbers: list[Number]) -> tuple[Floats, str | None]:
    """Values whose cells carry units of their own, in the unit of the column."""
    symbols = {entry.unit for entry in numbers} - {""}
    if not symbols:
        return np.array([entry.value for entry in numbers]), unit
    heading = unit_for(name, unit) if unit else None
    scales = {unit_for(name, symbol) or read_unit(f"°{symbol}") for symbol in symbols}
    if len({scale and scale.si for scale in scales} | ({heading.si} if heading else set())) > 1:
        listed = " and ".join(sorted(symbols | {unit or ""} - {""}))
        raise InputError(f"{name} mixes the units {listed}")
    bare = any(entry.value and np.isfinite(entry.value) and not entry.unit for entry in numbers)
    if symbols and bare and not heading:
        raise InputError(
            f"some values under {name} have a unit and some have none; "
            "put the unit in the heading, or beside every value"
        )
    own = next(iter(scales), None)
    ratio = own.factor / heading.factor if own and heading else 1.0
    values = [entry.value * (ratio if entry.unit else 1.0) for entry in numbers]
    return np.array(values), unit if heading else next(iter(symbols), None)
