"""Reading JSON data: columns by name, a list of records or rows, or any nesting of those."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any, TypeGuard

from acquire.errors import InputError
from acquire.readers.formats.workbook import cell_text
from acquire.readers.grid import Grid, Row, check_width
from acquire.readers.own_exports import refuse_json_results
from acquire.readers.plain import read_tables
from acquire.readers.table import Table, build_table

_LABELS = ("label", "name", "id", "device")


def is_json(text: str) -> bool:
    return bool(re.match(r'\s*(//.*\s*)?(\{\s*["}]|\[\s*[\[{\]])', text[:1000]))


def read_json(text: str) -> list[Table]:
    refuse_json_results(text)
    try:
        return list(_tables(_load(text), "", []))
    except RecursionError:
        raise InputError("the JSON is nested too deeply") from None


def _load(text: str) -> Any:
    text = re.sub(r"(?m)^[ \t]*//.*", "", text)
    try:
        return json.loads(text)
    except ValueError as error:
        try:
            return [json.loads(line) for line in text.split("\n") if line.strip()]
        except ValueError:
            raise InputError(f"the JSON is not valid: {error}") from None


def _tables(node: Any, label: str, above: list[Row]) -> Iterator[Table]:
    """Each table at or below `node`. The plain values on the way down are its preamble."""
    if isinstance(node, dict):
        above = [*above, *_settings(node)]
        named = next((node[key] for key in _LABELS if isinstance(node.get(key), str)), "")
        label = f"{label} {named}".strip()
    table = _table(node)
    if table is not None:
        table.label, table.preamble = label, [*above, *table.preamble]
        yield table
    elif isinstance(node, dict):
        for key, child in node.items():
            part = "" if key.lower() in ("data", "curves", "columns") else key
            for found in _tables(child, f"{label} {part}".strip(), above):
                _apply_units(found, node.get("units"))
                yield found
    elif isinstance(node, list):
        for child in node:
            yield from _tables(child, label, above)


def _settings(node: dict[str, Any]) -> list[Row]:
    """An object's settings, as rows of a preamble.

    They are its plain values, those with a `unit` beside them, and those of an object such as
    `metadata`.
    """
    rows = []
    for key, child in node.items():
        if _is_plain(child):
            rows.append([f"{key}:", cell_text(child)])
        elif isinstance(child, dict) and "value" in child and _is_plain(child["value"]):
            rows.append([f"{key}:", cell_text(child["value"]), cell_text(child.get("unit"))])
        elif isinstance(child, dict) and re.search("meta|cond|setting|param|header", key.lower()):
            rows += _settings(child)
    return rows


def _table(node: Any) -> Table | None:
    if isinstance(node, list) and node and all(_is_row(row) for row in node):
        grid = Grid(cells=[[cell_text(cell) for cell in row] for row in node])
        return next(iter(read_tables(grid)), None)
    columns, units = _columns(node)
    if len(columns) < 2:
        return None
    check_width(len(columns))
    length = max(map(len, columns.values()))
    rows = [
        [cell_text(values[k]) if k < len(values) else "" for values in columns.values()]
        for k in range(length)
    ]
    table = build_table(list(columns), rows, range(1, length + 1))
    _apply_units(table, units)
    return table if sum(entry.words is None for entry in table.fields) > 1 else None


def _columns(node: Any) -> tuple[dict[str, list[Any]], Any]:
    """The node's columns by name, and their units by name."""
    if isinstance(node, list) and node and all(isinstance(entry, dict) for entry in node):
        if all("name" in entry and _values(entry) for entry in node):
            return _columns({str(entry["name"]): entry for entry in node})
        if all(_is_row(list(entry.values())) for entry in node):
            keys = dict.fromkeys(key for entry in node for key in entry)
            return {key: [entry.get(key) for entry in node] for key in keys}, None
    if not isinstance(node, dict):
        return {}, None
    if all(key.isdecimal() and isinstance(row, dict) for key, row in node.items()):
        return _columns(list(node.values()))  # pandas' records by row number
    names, rows = node.get("columns"), node.get("data")
    if _is_row(names) and isinstance(rows, list) and rows and all(map(_is_row, rows)):
        columns = {str(n): [row[k] for row in rows if k < len(row)] for k, n in enumerate(names)}
        return columns, node.get("units")
    own = {key: child.get("unit") for key, child in node.items() if isinstance(child, dict)}
    columns = {key: values for key, child in node.items() if (values := _values(child))}
    columns.pop("units", None)
    return columns, node.get("units") or own


def _values(node: Any) -> list[Any]:
    """A column's values: from a list, an object with `values`, or pandas' object by row number."""
    if isinstance(node, dict):
        by_row = node and all(key.isdecimal() for key in node)
        node = list(node.values()) if by_row else node.get("values", node.get("data"))
    return node if _is_row(node) else []


def _apply_units(table: Table, units: Any) -> None:
    if isinstance(units, list):
        units = dict(zip((entry.name for entry in table.fields), units, strict=False))
    for entry in table.fields:
        unit = units.get(entry.name) if isinstance(units, dict) else None
        if isinstance(unit, str) and unit:
            entry.unit = unit
            if entry.scale is None:  # in its name, it will be asked about
                entry.name = f"{entry.name} ({unit})"


def _is_plain(value: Any) -> bool:
    return not isinstance(value, list | dict)


def _is_row(node: Any) -> TypeGuard[list[Any]]:
    return isinstance(node, list) and all(map(_is_plain, node))
