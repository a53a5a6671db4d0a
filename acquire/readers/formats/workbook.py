"""Reading the sheets of an Excel workbook, old (.xls) or new (.xlsx), as grids."""

from __future__ import annotations

import io
import warnings
import zipfile

from acquire.errors import InputError
from acquire.readers.cells import doubtful_mark
from acquire.readers.grid import LONGEST_CELL, Grid, Row, shortened, text_grid, trimmed

LARGEST_UNPACKED = 200_000_000

_ZIP = b"PK\x03\x04"
# The compound file of Excel 5 to 2003, and the bare record streams that came before it.
_XLS = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, *_XLS))


def read_sheets(data: bytes) -> list[Grid]:
    try:
        sheets = _xlsx(data) if data.startswith(_ZIP) else _xls(data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # both libraries raise whatever a damaged file trips over
        raise InputError(
            f"it cannot be opened as a workbook ({error or type(error).__name__}); "
            "it may be cut short, or protected by a password"
        ) from error
    return [_grid(name, rows) for name, rows in sheets]


def cell_text(value: object) -> str:
    """A value as a text file would hold it, so that one reader serves both."""
    if value is None:
        return ""
    text = " ".join(str(value).split())
    if isinstance(value, float):
        return f"{text}0" if doubtful_mark(text) else text.removesuffix(".0")
    return shortened(text, 10 * LONGEST_CELL)


def _grid(name: str, rows: list[Row]) -> Grid:
    if max(map(len, rows), default=0) == 1:  # a CSV that Excel left in its first column
        pasted = text_grid("\n".join(row[0] if row else "" for row in rows))
        return Grid(pasted.lines, pasted.separator, sheet=name)
    return Grid(cells=rows, sheet=name)


def _xlsx(data: bytes) -> list[tuple[str, list[Row]]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        if unpacked > LARGEST_UNPACKED:
            raise InputError(
                f"the workbook unpacks to {unpacked / 1e6:.0f} MB, and the limit is "
                f"{LARGEST_UNPACKED / 1e6:.0f} MB; save the sheet that you need as CSV"
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                "it is a ZIP archive but no .xlsx workbook; unpack it, or save it as .xlsx or CSV"
            )
    import openpyxl

    sheets = []
    with warnings.catch_warnings(action="ignore"):  # about styles and extensions, not data
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers misstate them
            rows = sheet.iter_rows(values_only=True)
            sheets.append((sheet.title, [trimmed([cell_text(c) for c in row]) for row in rows]))
        book.close()
    return sheets


def _xls(data: bytes) -> list[tuple[str, list[Row]]]:
    import xlrd

    # A 4200 writes a container that Excel accepts and xlrd complains of, on standard output.
    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), ignore_workbook_corruption=True, ragged_rows=True
    )
    words = {xlrd.XL_CELL_ERROR: "#N/A", xlrd.XL_CELL_DATE: "date"}
    return [
        (
            sheet.name,
            [
                trimmed([words.get(cell.ctype) or cell_text(cell.value) for cell in row])
                for row in sheet.get_rows()
            ],
        )
        for sheet in book.sheets()
    ]
