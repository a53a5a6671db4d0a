"""Reading MATLAB's .mat files up to v7: vectors, matrices, cell arrays and structs."""

from __future__ import annotations

import io
import re
import struct
import warnings
import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from acquire.errors import InputError
from acquire.quantities.column_names import meaning
from acquire.quantities.column_units import unit_in_name
from acquire.readers.formats import workbook
from acquire.readers.grid import Row, check_width
from acquire.readers.table import RESPONSES, Field, Table
from extraction.result import Floats, Notice

SAVE_AGAIN = "load it in MATLAB or Octave, and write it again with save('data.mat', '-v7')"
_HEADER, _COMPRESSED = 128, 15
_FEWEST_POINTS = 3


def is_matlab(data: bytes) -> bool:
    if data.startswith(b"MATLAB ") and b"MAT-file" in data[:30]:
        return True
    # Version 4 has no signature: a real matrix's type, its size, no imaginary part, and its name.
    return bool(
        re.match(rb"(?s)[\0\x0a\x14\x1e(23]\0{3}.{3}\0.{3}\0{5}.\0{3}[A-Za-z]\w*\0", data[:90])
    )


def read_matlab(data: bytes) -> list[Table]:
    """A table for each set of variables of one length, and for each matrix."""
    if data.startswith(b"MATLAB 7.3"):
        raise InputError(f"it is a MATLAB v7.3 file, which is HDF5 and is not read; {SAVE_AGAIN}")
    variables = _load(data)
    found = list(_tables(variables, "", []))
    if not found:
        raise InputError(
            "it has no two vectors of one length, and no matrix; a table or another object cannot "
            "be read, so export that with writetable"
        )
    # Beside the curves, the other variables of a workspace are settings and calculations.
    return [table for table in found if table.names_a_curve()] or found


def _load(data: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    try:
        _check_unpacked_size(data)
        with warnings.catch_warnings(action="ignore"):  # about objects, which are passed over
            variables = loadmat(io.BytesIO(data), simplify_cells=True)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # SciPy raises whatever a damaged file trips over
        cause = str(error) or type(error).__name__
        raise InputError(
            f"it cannot be opened as a MATLAB file ({cause}); it may be cut short"
        ) from error
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def _check_unpacked_size(data: bytes) -> None:
    """Refuse a file whose compressed variables unpack to more than a workbook may."""
    order = "<" if data[_HEADER - 2 : _HEADER] == b"IM" else ">"
    place, left = _HEADER, workbook.LARGEST_UNPACKED
    while data.startswith(b"MATLAB") and place + 8 <= len(data):
        kind, size = struct.unpack_from(f"{order}II", data, place)
        packed, place = data[place + 8 : place + 8 + size], place + 8 + size
        stream = zlib.decompressobj()
        while kind == _COMPRESSED and packed and left >= 0 and not stream.eof:
            left -= len(stream.decompress(packed, 1 << 24))
            packed = stream.unconsumed_tail
    if left < 0:
        raise InputError(
            f"it unpacks to more than {workbook.LARGEST_UNPACKED / 1e6:.0f} MB; "
            "save only the variables of the measurement"
        )


def _tables(variables: Mapping[str, Any], label: str, above: list[Row]) -> Iterator[Table]:
    """The tables of a workspace or a struct. Its single numbers and texts are their preamble."""
    arrays: dict[str, Floats] = {}
    lists: dict[str, list[Any]] = {}
    structs: dict[str, Mapping[str, Any]] = {}
    for name, value in variables.items():
        if isinstance(value, dict):
            structs[name] = value
        elif _is_real(value) and np.size(value) > 1:
            arrays[name] = np.asarray(value, dtype=float)
        elif isinstance(value, list) or getattr(value, "dtype", np.dtype(int)).kind in "OU":
            lists[name] = list(np.ravel(value) if isinstance(value, np.ndarray) else value)
    settings = (row for inner in structs.values() if _is_flat(inner) for row in _settings(inner))
    above = [*above, *settings, *_settings(variables)]
    headings = [
        items for items in lists.values() if items and all(isinstance(i, str) for i in items)
    ]
    for part, fields, notices in _groups(arrays, headings):
        check_width(len(fields))
        for place, entry in enumerate(fields, 1):
            entry.place = place
        yield Table(fields, f"{label} {part}".strip(), above, notices=notices)
    for part, inner in (*structs.items(), *_elements(lists, arrays)):
        yield from _tables(inner, f"{label} {part}".strip(), above)


def _elements(
    lists: Mapping[str, list[Any]], arrays: Mapping[str, Floats]
) -> Iterator[tuple[str, Mapping[str, Any]]]:
    """Each element of the struct arrays, and of the cell arrays taken together: V{2} with I{2}."""
    cells: dict[int, dict[str, Any]] = {}
    for name, items in lists.items():
        items = [vars(item) if hasattr(item, "_fieldnames") else item for item in items]
        if items and all(isinstance(item, dict) for item in items):
            if all(map(_is_flat, items)):  # a record for each point
                numeric = [key for key in items[0] if all(_is_number(i[key]) for i in items)]
                yield name, {key: np.array([item[key] for item in items]) for key in numeric}
            else:
                yield from ((f"{name}({k})", item) for k, item in enumerate(items, 1))
        elif all(map(_is_real, items)):
            for number, item in enumerate(items):
                cells.setdefault(number, {})[name] = item
    for number, own in cells.items():
        levels = {name: v[number] for name, v in arrays.items() if v.shape == (len(cells),)}
        shapes = {np.shape(item) for item in own.values()}
        shared = {name: v for name, v in arrays.items() if v.shape in shapes and name not in levels}
        yield f"{{{number + 1}}}", shared | levels | own


def _groups(
    arrays: Mapping[str, Floats], headings: list[list[str]]
) -> Iterator[tuple[str, list[Field], list[Notice]]]:
    """The label, columns and warnings of each table that some vectors and matrices make."""
    vectors = {name: values for name, values in arrays.items() if values.ndim == 1}
    matrices = {name: values for name, values in arrays.items() if values.ndim == 2}
    for length in dict.fromkeys(len(values) for values in vectors.values()):
        fields = [_field(name, v) for name, v in vectors.items() if len(v) == length]
        if len(fields) > 1 and length >= _FEWEST_POINTS:
            yield "", _in_pairs(fields), []
    families = {v.shape for name, v in matrices.items() if _field(name, v).quantity in RESPONSES}
    for shape in sorted(families):
        yield from _family({name: v for name, v in matrices.items() if v.shape == shape}, vectors)
    for name, matrix in matrices.items():
        if matrix.shape not in families:
            columns = matrix.T if matrix.shape[0] >= matrix.shape[1] else matrix
            check_width(len(columns))
            names = next((names for names in headings if len(names) == len(columns)), None)
            names = names or [f"column {k}" for k in range(1, len(columns) + 1)]
            yield name, [_field(n.strip(), v) for n, v in zip(names, columns, strict=True)], []


def _family(
    matrices: Mapping[str, Floats], vectors: Mapping[str, Floats]
) -> Iterator[tuple[str, list[Field], list[Notice]]]:
    """The curves of matrices of readings. A vector along their other side has the levels."""
    name, first = next((n, v) for n, v in matrices.items() if _field(n, v).quantity in RESPONSES)
    volts = {len(v) for n, v in vectors.items() if _field(n, v).quantity == "voltage"}
    points = max(volts & set(first.shape) or first.shape)
    turned = first.shape[0] != points
    count = first.shape[0 if turned else 1]
    check_width(count)
    notices = []
    if count == points:
        message = f"{name} is square, and each of its columns was taken for a curve"
        notices.append(Notice("unreadable", message))
    for k in range(count):
        fields = [_field(n, v) for n, v in vectors.items() if len(v) == points]
        fields += [_field(n, v[k] if turned else v[:, k]) for n, v in matrices.items()]
        levels = {n: v[k] for n, v in vectors.items() if len(v) == count != points}
        fields += [_field(n, np.full(points, level)) for n, level in levels.items()]
        fixed = (f for f in fields if f.quantity not in RESPONSES and not np.ptp(f.values))
        stated = " ".join(f"{entry.name}={entry.values[0]:g}" for entry in fixed)
        yield stated or f"{name}({k + 1})", fields, list(notices)


def _in_pairs(fields: list[Field]) -> list[Field]:
    """Put each voltage before its own current: MATLAB sorts V1, I1, V2, I2 by name."""
    terminals = {
        quantity: [meaning(f.name).terminal for f in fields if f.quantity == quantity]
        for quantity in ("voltage", "current")
    }
    if sorted(terminals["voltage"]) != sorted(terminals["current"]):
        return fields
    paired = [entry for entry in fields if entry.quantity in terminals]
    paired.sort(
        key=lambda f: (
            terminals["voltage"].index(meaning(f.name).terminal),
            f.quantity != "voltage",
        )
    )
    return [*(entry for entry in fields if entry.quantity not in terminals), *paired]


def _field(name: str, values: Floats) -> Field:
    return Field(name, values, unit_in_name(name))


def _settings(variables: Mapping[str, Any]) -> list[Row]:
    return [
        [f"{name} =", value if isinstance(value, str) else f"{float(value):.15g}"]
        for name, value in variables.items()
        if isinstance(value, str) or _is_number(value)
    ]


def _is_real(value: Any) -> bool:
    numeric = isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "fiu"
    return numeric or isinstance(value, int | float)


def _is_number(value: Any) -> bool:
    return _is_real(value) and np.size(value) == 1


def _is_flat(variables: Mapping[str, Any]) -> bool:
    """Whether a struct holds only single numbers and texts."""
    return not any(
        isinstance(value, dict | list) or (isinstance(value, np.ndarray) and value.size > 1)
        for name, value in variables.items()
        if not name.startswith("_")
    )
