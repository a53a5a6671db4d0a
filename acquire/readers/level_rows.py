"""Reading a row above a table that gives each curve its temperature, gate voltage or size."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from acquire.quantities.column_names import meaning
from acquire.quantities.column_units import unit_in_name
from acquire.readers.cells import is_number, value_of
from acquire.readers.currents import label_of
from acquire.readers.grid import Row, trimmed
from acquire.readers.table import Field, Table
from extraction.result import Notice

_UNIT = r"(?:\s*[(\[/_ ]\s*(?:in )?[^\s)\]]{1,8}\s*[)\]]?)?"
_KEYS = {
    "temperature": r"(?:\w+ )?temp(?:[eé]ratur[ea]?s?)?\.?|(?-i:T)|[温溫]度|температура",
    "gate": r"[VU]_?(?:[bt]?g|gs|gate)|gate(?: voltages?| bias)?",
    "drain": r"[VU]_?(?:ds?|drain)|drain(?: voltages?| bias)?",
    "body": r"V_?(?:bs|sub)",
    "size": r"(?:\w+ )?area|(?:channel |gate )?(?:width|length)|(?-i:[WL])",
}
_KEY = re.compile(
    "|".join(f"(?P<{kind}>(?:{pattern}){_UNIT})" for kind, pattern in _KEYS.items()), re.IGNORECASE
)
_SYMBOLS = {"gate": "Vg", "drain": "Vd"}
_MARKS = "#%!/;* "


class Levels(NamedTuple):
    """A row of levels: which `kind` of condition it gives, its `key` as written, and its `cells`.

    `corner` names the swept column, where the row's first cell names both, as `Vd\\Vg` does.
    """

    kind: str
    key: str
    cells: Row
    corner: str = ""


def levels_of(row: Row) -> Levels | None:
    """What a row such as `Temperature, 30, 60, 90` or `Vg=1, Vg=2` gives. None for any other."""
    cells = [cell.strip("[],") for cell in row if cell.strip(f"{_MARKS}=:[],")]
    words = next((k for k, cell in enumerate(cells[:6]) if is_number(cell)), None)
    if words is not None:
        key, values = " ".join(cells[:words]).lstrip(_MARKS).rstrip("=: "), cells[words:]
    else:
        stated = [cell.lstrip(_MARKS).partition("=") for cell in cells]
        keys = {key.strip() for key, _, _ in stated}
        key, values = "".join(keys), [value.strip() for _, _, value in stated if len(keys) == 1]
    if len(values) < 2 or not all(map(is_number, values)):
        return None
    if not key:
        thermal = all(cell.endswith(("K", "C")) for cell in values)
        return Levels("temperature", "T", values) if thermal else None
    corner = ""
    if (both := re.fullmatch(r"(.+?)\s*[\\/|]\s*(.+)", key)) and _KEY.fullmatch(both[2]):
        corner, key = both[1], both[2]
    match = _KEY.fullmatch(key)
    return Levels(match.lastgroup or "", key, values, corner) if match else None


def apply_level_rows(table: Table, rows: Iterable[Row]) -> None:
    """Note each level in the `rows` above a table on its own column of readings."""
    numeric = _numeric(table)
    for row in rows if len(numeric) > 2 else ():
        if (levels := levels_of(row)) is None:
            continue
        # The heading's reader has noted the row's cells, without knowing what they are.
        noted = [_take_note(entry, row) for entry in numeric]
        as_heading = [entry.name for entry in numeric[1:]] == levels.cells
        readings = numeric[1:] if as_heading else _readings(numeric, len(levels.cells))
        merged = "" in trimmed(row)[1:] and any(noted[1:])  # a cell covers those to its right
        if readings and not (merged and 2 * len(readings) == len(numeric) - 1):
            levels = _named(table, numeric[0], readings, levels, as_heading)
            # There may be one over each column, the voltages' too.
            cells = levels.cells[1::2] if len(levels.cells) > len(readings) else levels.cells
        elif merged:
            readings, cells = numeric[1:], [cell.rpartition("=")[2] for cell in noted[1:]]
        else:
            continue
        if levels.kind == "size" and len(set(cells)) == 1 and not as_heading:
            continue  # it is the whole table's
        table.preamble = [other for other in table.preamble if other != trimmed(row)]
        for entry, cell in zip(readings, cells, strict=True):
            stated = f"{levels.key}={cell}" if levels.key else cell
            entry.note = f"{entry.note} {stated}".strip() if is_number(cell) else entry.note


def _numeric(table: Table) -> list[Field]:
    return [entry for entry in table.fields if entry.words is None and not entry.is_padding]


def _take_note(entry: Field, row: Row) -> str:
    """Take the cell of `row` out of a column's note, and give it. Empty if the note has none."""
    note = f" {entry.note} "
    found = max((cell for cell in row if cell and f" {cell} " in note), key=len, default="")
    entry.note = note.replace(f" {found} ", " ", 1).strip()
    return found


def _readings(numeric: list[Field], count: int) -> list[Field]:
    """The columns that `count` levels belong to, one each. Empty if there are no such columns.

    They must be alike, or `Vg, 0, 3` would give the ends of a sweep to Id and Ig.
    """
    named = [entry for entry in numeric if entry.quantity in ("current", "capacitance")]
    nameless = [entry for entry in numeric[1:] if entry.quantity is None]
    pins = [label_of(entry.name).pin for entry in named]
    main = [f for f, pin in zip(named, pins, strict=True) if pin == pins[0]]
    for readings in [named, main] if named else [nameless, numeric[1::2]]:
        alike = len({(entry.quantity, entry.unit) for entry in readings}) == 1
        one_pin = readings is not named or len(set(pins)) == 1 or {"a", "b"} <= set(pins)
        paired = count == len(numeric) == 2 * len(readings) and readings[0] is numeric[1]
        if len(readings) > 1 and alike and one_pin and (count == len(readings) or paired):
            return readings
    return []


def _named(
    table: Table, sweep: Field, readings: list[Field], levels: Levels, as_heading: bool
) -> Levels:
    """Name the columns that have no heading but the row, and give the levels as they are meant.

    `Vg` before a row of numbers may name those or the column below it, so the curves decide.
    """
    for entry in readings if as_heading else ():
        entry.name = f"column {entry.place}"
    nameless = all(entry.name.startswith("column ") for entry in readings)
    if levels.corner and nameless:
        sweep.name, sweep.unit = levels.corner, unit_in_name(levels.corner)
    elif as_heading and levels.kind not in _SYMBOLS:
        sweep.name, sweep.unit = f"column {sweep.place}", None
    if not nameless or levels.kind not in _SYMBOLS or len(readings) < len(_numeric(table)) - 1:
        return levels
    other = "drain" if levels.kind == "gate" else "gate"
    output = _are_output_curves(sweep, readings)
    if as_heading and not levels.corner and output != (levels.kind == "gate"):
        # The first cell names the sweep, and nothing says what the numbers are.
        if not output:
            return levels._replace(key="")
        message = f"the numbers after {levels.key!r} in the heading were taken for gate voltages"
        table.notices.append(Notice("unreadable", message))
        levels = levels._replace(key="Vg")
    elif as_heading and not (levels.corner or output):
        return levels._replace(key="")  # a diode's Vd, as likely as not
    elif not levels.corner and (as_heading or not meaning(sweep.name).quantity):
        sweep.name, sweep.unit = f"{_SYMBOLS[other]}s", None
    for entry in readings:
        entry.name = "Id"
    if not re.match("V_?[gd]", levels.key, re.IGNORECASE):
        unit = re.search(r"[(\[].*", levels.key)
        levels = levels._replace(key=f"{_SYMBOLS[levels.kind]} {unit[0] if unit else ''}".strip())
    return levels


def _are_output_curves(sweep: Field, readings: Sequence[Field]) -> bool:
    """Whether the largest current rises from nothing at 0 V, and no faster than in proportion."""
    amps = np.abs(max((f.values for f in readings), key=lambda v: np.nansum(np.abs(v))))
    known = np.isfinite(amps + sweep.values)
    order = np.argsort(np.abs(sweep.values[known]))
    volts, amps = np.abs(sweep.values[known])[order], amps[known][order]
    if len(volts) < 4 or not volts[-1] > 0:
        return False
    chord = amps[-1] * volts / volts[-1]
    at_start = amps[0] <= 0.02 * amps[-1] + 10 * chord[0]
    return bool(at_start and np.all((amps >= 0.8 * chord)[volts > 0.02 * volts[-1]]))


def spread_of(levels: Levels) -> float:
    """How far apart the highest and the lowest level are, in the unit that they are written in."""
    return float(np.ptp([value_of(cell) for cell in levels.cells]))
