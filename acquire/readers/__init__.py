"""Read the files that labs already have: `read(path)` gives the curves in any of them."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from acquire import plugins
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.readers.curves import to_curves
from acquire.readers.formats import Format, parse, register_format
from acquire.readers.grid import shortened
from acquire.readers.run_folder import stored_run
from acquire.readers.table import Field, Table

__all__ = ["LARGEST_FILE", "DataFile", "Field", "Format", "Table", "read", "register_format"]

LARGEST_FILE = 200_000_000
STANDARD_INPUT = "-"
_LONGEST_REFUSAL = 400
_CHUNK = 1 << 20


@dataclass(frozen=True)
class DataFile:
    """The curves that `read` found in a file or a run folder.

    Attributes:
        format: the name of the format that was recognised, such as `EasyEXPERT CSV`.
        curves: the curves, in order. Each column whose unit is known is in SI units.
    """

    format: str
    curves: list[Curve]


def read(path: str | os.PathLike[str], together: Sequence[str] = ()) -> DataFile:
    """Read the curves in a data file or a run folder. The format is recognised by content.

    Args:
        path: a file of at most `LARGEST_FILE` bytes, a run folder, or `-` for standard input.
        together: names or numbers of columns that must stay in one curve. Curves that lie side by
            side are left as one table if these columns would otherwise be parted.

    Returns:
        The name of the format, and the curves.

    Raises:
        InputError: if the file cannot be read or holds no curve. It names the file and the cause.
    """
    name = name_of(path)
    try:
        if found := stored_run(path):
            return DataFile("Sweepbench run", [sweep.curve() for sweep in found.sweeps])
        format_name, tables = parse(_content(path))
        curves = [curve for curve in to_curves(tables, name, together) if curve.columns]
    except InputError as error:
        raise InputError(f"{name}: {shortened(str(error), _LONGEST_REFUSAL)}") from error
    except OSError as error:
        raise InputError(f"{name}: {_cause(error, name)}") from error
    except Exception as error:
        raise InputError(f"{name}: {unforeseen(error)}") from error
    if not curves:
        raise InputError(f"{name}: no rows of numbers were found in it")
    return DataFile(format_name, curves)


def name_of(path: str | os.PathLike[str]) -> str:
    return "standard input" if path == STANDARD_INPUT else os.fspath(path)


def unforeseen(error: Exception) -> str:
    """The message for a file on which Sweepbench failed with `error`, or ran out of memory."""
    if isinstance(error, MemoryError):
        return "there is not enough memory for it; split it, close other programs, or lower --jobs"
    cause = shortened(str(error), _LONGEST_REFUSAL // 2)
    ours = f"Sweepbench failed on it ({type(error).__name__}: {cause}); please report this"
    return plugins.blame(error) or ours


def _cause(error: OSError, name: str) -> str:
    if "*" in name or "?" in name:
        return "no data file matches this pattern"
    return error.strerror or str(error)


def _content(path: str | os.PathLike[str]) -> bytes:
    if path == STANDARD_INPUT:
        return _all_of(sys.stdin.buffer)
    if Path(path).is_dir():
        raise InputError("this folder is no run folder; name a data file, if it holds any")
    _check_size(size := Path(path).stat().st_size)
    with Path(path).open("rb") as stream:
        return _all_of(stream, size)


def _all_of(stream: BinaryIO, expected: int = 0) -> bytes:
    """A stream's bytes. A pipe has no size to check beforehand.

    It is read in chunks, since asking for the largest size at once would reserve that much memory.
    """
    chunks, size = [], 0
    while chunk := stream.read(max(expected - size, _CHUNK)):
        chunks.append(chunk)
        _check_size(size := size + len(chunk))
    return b"".join(chunks)


def _check_size(size: int) -> None:
    if size > LARGEST_FILE:
        raise InputError(f"it is over the size limit of {LARGEST_FILE / 1e6:.0f} MB; split it")
