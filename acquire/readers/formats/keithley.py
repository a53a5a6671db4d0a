"""Reading Keithley's files: a 4200's workbook, a 2450's buffer, a 2400's readings, KickStart."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence

from acquire.readers.cells import is_number, value_of
from acquire.readers.grid import Grid, Row, trimmed
from acquire.readers.header import is_heading
from acquire.readers.plain import read_tables
from acquire.readers.side_by_side import side_by_side
from acquire.readers.table import Table
from extraction.result import Notice

_ELEMENTS = {"Voltage": "V", "Current": "A", "Resistance": "ohm", "Time": "s", "Status": None}
_NOT_READ = 9.91e37
# The bits of a 2400's status word: what it sources, and what spoils a reading.
_SOURCES_VOLTAGE, _SOURCES_CURRENT, _LARGEST_STATUS = 1 << 14, 1 << 15, 1 << 24
_STATUS_FLAGS = {"overflow": 1, "compliance": 1 << 3 | 1 << 4 | 1 << 16}
_FIRST_READING = re.compile(
    r"""^[ \t"'\[(]*(?=[+-]?\d[\d.,eE+-]*["']?\s*(?:[,;\s]|$))""", re.MULTILINE
)


def is_buffer(grid: Grid) -> bool:
    return any({"Reading", "Unit"} <= set(row) for row in grid.head[:12])


def read_buffer(grid: Grid) -> list[Table]:
    """The tables of a 2450's buffer.

    `Value` is the source and `Reading` the measurement; a Unit column follows each.
    """
    tables = read_tables(grid)
    for table in tables:
        table.meta["swept"] = "Value"
    return tables


def is_2400(grid: Grid) -> bool:
    """Whether rows are a 2400's five elements, with no heading."""
    return len(grid.head) > 2 and all(_is_reading(trimmed(row)) for row in grid.head[:5])


def read_2400(grid: Grid) -> list[Table]:
    tables = read_tables(grid)
    for table in tables:
        for entry, (name, unit) in zip(table.fields, _ELEMENTS.items(), strict=False):
            entry.name, entry.unit = name, unit
        status = table.find("Status")
        words = status.values.tolist() if status else []
        flags = {word: _flags(word) for word in set(words)}
        if any(flags.values()):
            table.fields[1].flags = [flags[word] for word in words]
    return tables


def is_2400_reply(text: str) -> bool:
    """Whether the text is a 2400's readings one after another, however its lines are broken."""
    above, cells = _elements(text[:4000])
    readings = [cells[k : k + len(_ELEMENTS)] for k in range(0, 3 * len(_ELEMENTS), len(_ELEMENTS))]
    headed = any(is_heading(re.split(r"[,;\t]", line)) for line in above[-2:])
    in_rows = len(_elements(text[:4000].split("\n")[len(above)])[1]) == len(_ELEMENTS)
    return all(map(_is_reading, readings)) and not (in_rows and (headed or not above))


def read_2400_reply(text: str) -> list[Table]:
    above, cells = _elements(text)
    whole = len(cells) - len(cells) % len(_ELEMENTS)
    readings = [cells[k : k + len(_ELEMENTS)] for k in range(0, whole, len(_ELEMENTS))]
    # One element that is lost or added would put every later one in the wrong column.
    count = next((k for k, row in enumerate(readings) if not _is_reading(row)), len(readings))
    tables = read_2400(Grid(["\t".join(row) for row in readings[:count]] + [""], "\t"))
    for table in tables:
        table.preamble = [[line] for line in above]
        if any(map(is_number, cells[count * len(_ELEMENTS) :][:50])):
            message = f"what follows reading {count} is not in five elements, and was left out"
            table.notices.append(Notice("unreadable", message))
    return tables


def _elements(text: str) -> tuple[list[str], list[str]]:
    """The lines above the first number, and all the cells from there on."""
    first = _FIRST_READING.search(text)
    if first is None:
        return [], []
    body = text[first.end() :]
    # Beside points, or with nothing else to part the numbers, a comma is no decimal mark.
    commas = "," if "." in body[:200] or not re.search(r"[;\t ]", body[:200]) else ""
    return text[: first.start()].split("\n")[:-1], re.findall(
        rf"""[^\s;|"'\[\](){commas}]+""", body
    )


def _is_reading(row: Row) -> bool:
    """Whether five cells are a reading: its resistance is 9.91E+37, or else V/I."""
    if len(row) != len(_ELEMENTS) or not all(len(cell) < 30 and is_number(cell) for cell in row):
        return False
    volts, amps, ohms, _, status = map(value_of, row)
    if ohms == _NOT_READ:
        return status != _NOT_READ
    ratio = abs(ohms) > 9e37 or math.isclose(ohms * amps, volts, rel_tol=0.01, abs_tol=1e-4)
    return ratio and _is_status(status)


def _is_status(word: float) -> bool:
    if not (0 < word < _LARGEST_STATUS and word.is_integer()):
        return False
    return bool(int(word) & _SOURCES_VOLTAGE) != bool(int(word) & _SOURCES_CURRENT)


def _flags(word: float) -> str:
    known = int(word) if _is_status(word) else 0
    return "+".join(flag for flag, bits in _STATUS_FLAGS.items() if known & bits)


def is_kickstart(grid: Grid) -> bool:
    return any(
        cell == "Common Settings" or re.match(r"SMU-\d+ .*\([VA]\)", cell)
        for row in grid.head[:200]
        for cell in row[:4]
        if cell.startswith(("Common", "SMU"))
    )


def is_4200(sheets: Sequence[Grid]) -> bool:
    settings = [grid for grid in sheets if grid.sheet == "Settings"]
    return any(row[0] in ("Device Terminal", "Test Name") for s in settings for row in s.head)


def read_4200(sheets: Sequence[Grid]) -> list[Table]:
    """The tables of a 4200's workbook.

    Each run is a sheet, and has a section of Settings that says what every terminal did.
    """
    sections = _sections(next(grid for grid in sheets if grid.sheet == "Settings").rows)
    runs = [grid for grid in sheets if grid.sheet not in ("Settings", "Calc") and grid.head]
    tables = []
    for grid in runs:
        fallback = next(iter(sections.values())) if grid.sheet == "Data" or len(runs) == 1 else {}
        section = sections.get(_key(grid.sheet), fallback)
        for table in read_tables(grid):
            table.label = grid.sheet if len(runs) > 1 else ""
            table.imply_si_units()
            for entry in table.fields:
                entry.unit = "Hz" if re.fullmatch(r"F_\w+", entry.name) else entry.unit
            for step, part in enumerate(side_by_side(table)):
                part.fields = list(part.fields)
                _add_terminals(part, section, step)
                tables.append(part)
    return tables


def _key(title: str) -> str:
    return re.sub(r"\W", "", title).lower()


def _sections(rows: Sequence[Row]) -> dict[str, dict[str, Row]]:
    """The rows of the Settings sheet, by run. A run's title stands between two rules."""
    sections: dict[str, dict[str, Row]] = {}
    title = ""
    keys = ["", *(row[0] if row else "" for row in rows), ""]
    for above, row, below in zip(keys, rows, keys[2:], strict=False):
        if row and above.startswith("===") and below.startswith("==="):
            title = _key(row[0])
        elif row and row[0] and not row[0].startswith("==="):
            sections.setdefault(title, {}).setdefault(row[0], row[1:])
    return sections


def _add_terminals(table: Table, section: dict[str, Row], step: int) -> None:
    """Note a run's swept and stepped terminals, and add the levels that have no column.

    KITE writes Forcing Function and Start/Level; Clarius, Operation Mode and Start/Bias.
    """
    modes = section.get("Forcing Function") or section.get("Operation Mode", [])
    starts = section.get("Start/Level") or section.get("Start/Bias") or section.get("Bias", [])
    sizes = section.get("Step", [])
    present = {re.sub(r"\(\d+\)$", "", entry.name) for entry in table.fields}
    for place, (name, mode) in enumerate(zip(section.get("Name", []), modes, strict=False)):
        level = value_of(starts[place]) if place < len(starts) else math.nan
        if "Sweep" in mode:
            table.meta.setdefault("swept", name)
            continue
        if "Step" in mode:
            table.meta["stepped"] = name
            level += step * value_of(sizes[place]) if place < len(sizes) else math.nan
            table.label += f" {name}={level:g}" if math.isfinite(level) else ""
        if name not in present and name != "N/A" and math.isfinite(level):
            table.add_level(name, "A" if mode.startswith("Current") else "V", level)
