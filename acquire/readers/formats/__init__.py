"""The file formats, built in and added, and how each is recognised: by content, never by name."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from acquire import plugins
from acquire.encoding import decode
from acquire.errors import InputError
from acquire.quantities.column_units import read_unit
from acquire.readers.formats import (
    easyexpert,
    hp,
    json_columns,
    keithley,
    labview,
    matlab,
    mdm,
    run_csv,
    workbook,
)
from acquire.readers.grid import Grid, text_grid
from acquire.readers.own_exports import refuse_summary
from acquire.readers.plain import read_tables
from acquire.readers.table import Table
from extraction.result import Notice

Content = TypeVar("Content", bytes, str, Grid)


class Format(NamedTuple, Generic[Content]):
    """A file format: its name, how to recognise a file, and how to read the tables in it.

    A plug-in makes one and passes it to `register_format`. Both functions get the whole of the
    file: its text or, for a binary format, its bytes. `read` only has to give the columns as the
    file wrote them. Sweepbench then converts them to SI units and divides them into curves.

    Attributes:
        name: what `DataFile.format` calls it.
        matches: whether the content is in this format. It is asked about files of every format, so
            it should be quick, strict, and never raise.
        read: gives a `Table` for each table in the content. For a damaged file it raises
            `InputError` with the cause, to which the file's name is added. Any other error is
            reported as a failure of Sweepbench.

    Example:
        def read_tracer(text: str) -> list[Table]:
            volts, milliamps = np.loadtxt(text.splitlines()[1:], ndmin=2).T
            fields = [Field("V", volts, "V"), Field("I", milliamps, "mA")]
            return [Table(fields, meta={"swept": "V"})]

        register_format(Format("Tracer", lambda text: text.startswith("TRACER"), read_tracer))
    """

    name: str
    matches: Callable[[Content], bool]
    read: Callable[[Content], list[Table]]


def _is_pymeasure(grid: Grid) -> bool:
    return any(row[0].startswith("#Procedure:") for row in grid.head[:2])


def _is_weblab(grid: Grid) -> bool:
    """Whether it is MIT WebLab's CSV: names, units and numbers, with a space after each comma.

    A temperature may stand above them.
    """
    rows = [row for row in grid.head[:3] if not re.fullmatch(r"T\(\w+\)=", row[0])]
    spaced = any(", " in line for line in grid.lines[:2])
    return spaced and len(rows) > 1 and all(map(read_unit, rows[1]))


TEXT_FORMATS: tuple[Format[str], ...] = (
    Format("IC-CAP .mdm", mdm.is_mdm, mdm.read_mdm),
    Format("JSON", json_columns.is_json, json_columns.read_json),
    Format("HP 4145 reply", hp.is_4145, hp.read_4145),
    Format("Keithley 2400 readings", keithley.is_2400_reply, keithley.read_2400_reply),
)
# These are read from cells, so they survive a spreadsheet, whatever separator it saves them with.
GRID_FORMATS: tuple[Format[Grid], ...] = (
    Format("Sweepbench sweep CSV", run_csv.is_run_csv, run_csv.read_run_csv),
    Format("EasyEXPERT CSV", easyexpert.is_long, easyexpert.read_long),
    Format("EasyEXPERT CSV, short export", easyexpert.is_short, easyexpert.read_short),
    Format("HP 4155/4156 text save", hp.is_4155, hp.read_4155),
    Format("Keithley 2450 buffer CSV", keithley.is_buffer, keithley.read_buffer),
    Format("Keithley 2400 readings", keithley.is_2400, keithley.read_2400),
    Format("Keithley KickStart CSV", keithley.is_kickstart, read_tables),
    Format("LabVIEW .lvm", labview.is_lvm, labview.read_lvm),
    Format("PyMeasure CSV", _is_pymeasure, read_tables),
    Format("MIT WebLab CSV", _is_weblab, read_tables),
    Format("table", lambda grid: True, read_tables),
)
_FOREIGN = {
    b"\x1f\x8b": "compressed with gzip; unpack it first",
    b"# Created by Octave": f"in Octave's own text format; {matlab.SAVE_AGAIN}",
    b"\x89HDF": "an HDF5 file, which is not read; export the measurement as CSV",
    b"%PDF": "a PDF document, not a table of data",
    b"\x89PNG": "an image, not a table of data",
    b"\xff\xd8\xff": "an image, not a table of data",
}


_ADDED: dict[str, tuple[Format[Any], bool]] = {}


def register_format(added: Format[Any], *, binary: bool = False) -> None:
    """Add a file format. Added formats are tried in order, before the built-in ones.

    Args:
        added: the format. See `Format` for an example.
        binary: whether its functions get a file's bytes. Otherwise they get its text, decoded and
            with plain line feeds.

    Raises:
        ValueError: if another plug-in has added a format of that name.
    """
    plugins.add(_ADDED, "format", added.name, (added, binary))


def parse(data: bytes) -> tuple[str, list[Table]]:
    """Recognise the format of a file's bytes, and give its name and the tables in the file."""
    plugins.load_installed()
    for added, binary in _ADDED.values():
        if added.matches(content := data if binary else decode(data)):
            return added.name, [_numbered(table) for table in added.read(content)]
    if workbook.is_workbook(data):
        return _parse_workbook(workbook.read_sheets(data))
    if matlab.is_matlab(data):
        return "MATLAB .mat", matlab.read_matlab(data)
    text = _text(data)
    for known in TEXT_FORMATS:
        if known.matches(text):
            return known.name, known.read(text)
    return _parse_grid(text_grid(text))


def _numbered(table: Table) -> Table:
    """A plug-in's table, with each column an array that knows its place."""
    for place, entry in enumerate(table.fields, 1):
        entry.values, entry.place = np.asarray(entry.values, dtype=float), entry.place or place
    if len({len(entry.values) for entry in table.fields}) > 1:
        raise InputError("its format's plug-in gave columns of different lengths")
    return table


def _parse_grid(grid: Grid) -> tuple[str, list[Table]]:
    refuse_summary(grid)
    known = next(known for known in GRID_FORMATS if known.matches(grid))
    return known.name, known.read(grid)


def _parse_workbook(sheets: Sequence[Grid]) -> tuple[str, list[Table]]:
    if keithley.is_4200(sheets):
        return "Keithley 4200 workbook", keithley.read_4200(sheets)
    found = [(grid.sheet, table) for grid in sheets for table in _parse_grid(grid)[1]]
    # Beside sheets of curves, the others are notes and calculations.
    curves = [(sheet, table) for sheet, table in found if table.names_a_curve()] or found
    for sheet, table in found:
        if not any(table is kept for _, kept in curves) and len(table) >= len(curves[0][1]):
            message = f"a table on sheet {sheet!r} names no voltage and current, and was left out"
            curves[0][1].notices.append(Notice("unreadable", message))
    for sheet, table in curves:
        table.label = f"{sheet} {table.label}".strip()
    return "workbook", [table for _, table in curves]


def _text(data: bytes) -> str:
    for mark, what in _FOREIGN.items():
        if data.startswith(mark):
            raise InputError(f"it is {what}")
    text = decode(data)
    if not text or text.isspace():
        raise InputError("it is empty")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text[:4096])) > len(text[:4096]) / 50:
        raise InputError(
            "it is binary, and no workbook; export it as text (on a 4155, with ASCII SAVE)"
        )
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text[:200], re.IGNORECASE):
        raise InputError("it is XML or HTML; open it in a spreadsheet and save it as .xlsx or CSV")
    if fenced := re.match(r"\s*```.*", text[:200]):  # pasted from a chat
        text = text[fenced.end() :].rstrip().removesuffix("```")
    return text.replace("\x00", "") if "\x00" in text else text
