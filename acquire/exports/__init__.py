"""Results as a summary table, JSON or SPICE cards, and curves as IC-CAP files."""

from __future__ import annotations

import os
from collections.abc import Iterable
from pathlib import Path

from acquire.errors import InputError
from acquire.exports.mdm import write_mdm
from acquire.exports.spice import SpiceCards
from acquire.exports.summary import CsvSummary, WorkbookSummary
from acquire.exports.writer import Export, JsonList
from extraction.result import Result

__all__ = ["EXPORTS", "export", "open_export", "write_mdm"]

EXPORTS: dict[str, type[Export]] = {
    **{".csv": CsvSummary, ".xlsx": WorkbookSummary, ".json": JsonList},
    **dict.fromkeys((".lib", ".cir", ".sp", ".spice", ".mod"), SpiceCards),
}


def export(results: Iterable[Result], path: str | os.PathLike[str]) -> Path:
    """Write results in the format that the file's name ends in, one at a time."""
    with open_export(path) as target:
        for result in results:
            target.add(result)
        target.save()
    return target.path


def open_export(path: str | os.PathLike[str]) -> Export:
    """Raises InputError at once, before any work is done, if the file cannot be written."""
    path = Path(path)
    if path.suffix.lower() not in EXPORTS:
        raise InputError(f"{path}: the name must end in {', '.join(EXPORTS)} or, for curves, .mdm")
    return EXPORTS[path.suffix.lower()](path)
