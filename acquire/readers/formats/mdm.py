"""Reading IC-CAP data (.mdm): a header of inputs and outputs, then a block for each sweep."""

from __future__ import annotations

import math
import re

from acquire.quantities.column_units import ZERO_CELSIUS
from acquire.readers.cells import value_of
from acquire.readers.grid import Row
from acquire.readers.table import Table, build_table

_UNITS = {"V": "V", "I": "A", "C": "F", "F": "Hz", "T": "s", "G": "S", "R": "ohm"}
_ORDERED_SWEEPS = ("LIN", "LOG", "LIST", "SEG")
_VALUES = {"w": "width", "l": "length", "area": "area"}


def is_mdm(text: str) -> bool:
    return bool(re.search(r"^\s*(BEGIN_HEADER|BEGIN_DB)\s*$", text[:20_000], re.MULTILINE))


def read_mdm(text: str) -> list[Table]:
    sections: dict[str, dict[str, Row]] = {}
    section: dict[str, Row] = {}
    blocks: list[list[tuple[int, Row]]] = []
    for line, content in enumerate(text.split("\n"), 1):
        row = content.replace('"', " ").split()
        if not row or row[0].startswith(("!", "```")):
            continue
        if row[0] == "BEGIN_DB":
            blocks.append([])
        elif blocks:
            blocks[-1].append((line, row))
        elif re.fullmatch(r"(ICCAP|USER)_[A-Z]+", row[0]):
            section = sections.setdefault(row[0], {})
        else:
            section[row[0]] = row[1:]
    return [table for block in blocks if len(table := _table(block, sections))]


def _table(block: list[tuple[int, Row]], sections: dict[str, dict[str, Row]]) -> Table:
    inputs = sections.get("ICCAP_INPUTS", {})
    signals = inputs | sections.get("ICCAP_OUTPUTS", {})
    units = {name: _UNITS.get(spec[0], "") for name, spec in signals.items() if spec}
    names = next((" ".join(row)[1:].split() for _, row in block if row[0].startswith("#")), [])
    data = [(line, row) for line, row in block if not re.match(r"#|\w+_(VAR|DB)$", row[0])]
    table = build_table(
        names,
        [row for _, row in data],
        [line for line, _ in data],
        [units.get(name.removeprefix("R:"), "") for name in names],
    )
    levels = {row[1]: row[2] for _, row in block if row[0].endswith("_VAR") and len(row) > 2}
    orders = {name: order for name, spec in inputs.items() if (order := _order(spec))}
    for name, level in levels.items():
        if units.get(name) and math.isfinite(value_of(level)):
            table.add_level(name, units[name], value_of(level))
    stepped = [name for name in levels if name in orders or name not in inputs]
    table.label = " ".join(f"{name}={levels[name]}" for name in stepped)
    table.meta = {
        key: name
        for key, order in (("swept", "1"), ("stepped", "2"))
        for name in orders
        if orders[name] == order
    }
    table.meta["nodes"] = {
        name: (spec[1].lower(), spec[2].lower())
        for name, spec in signals.items()
        if len(spec) > 2 and spec[0] in ("V", "C")
    }
    values = {name: spec[0] for name, spec in sections.get("ICCAP_VALUES", {}).items() if spec}
    _add_values(table, values | levels)
    return table


def _order(spec: Row) -> str | None:
    """The sweep order of an input, 1 for the fastest; None for one that is constant or follows."""
    places = [place for place, word in enumerate(spec[:-1]) if word in _ORDERED_SWEEPS]
    return spec[places[-1] + 1] if places else None


def _add_values(table: Table, values: dict[str, str]) -> None:
    """Put the file's temperature, type and sizes into the table's `meta`.

    TEMP is in °C, as in SPICE. The width counts every device that MAIN.M puts in parallel.
    """
    numbers = {name.lower().removeprefix("main."): value_of(text) for name, text in values.items()}
    celsius = numbers.get("temp", numbers.get("temperature", math.nan))
    if celsius > -ZERO_CELSIUS:
        table.meta["temperature"] = round(celsius + ZERO_CELSIUS, 9)
    if numbers.get("type") in (1, -1):  # as the BSIM extraction packages write it
        table.meta["channel"] = "n" if numbers["type"] == 1 else "p"
    # A size of 0.1 or more is in micrometres or is a SPICE area factor, and the file does not say.
    sizes = {size: numbers[key] for key, size in _VALUES.items() if 0 < numbers.get(key, 0) < 0.1}
    if "width" in sizes and numbers.get("m", 1) > 1:
        sizes["width"] *= numbers["m"]
    table.meta["geometry"] = sizes
