"""MATLAB files, written here by SciPy."""

import io

import numpy as np
import pytest
from scipy.io import savemat

from acquire.errors import InputError
from acquire.readers.formats import workbook
from tests.acquire.readers.samples import AMPS, VOLTS, assert_sweeps, read_content

TWO = np.column_stack([AMPS, 2 * AMPS])


def mat(variables, **options):
    savemat(stream := io.BytesIO(), variables, **options)
    return stream.getvalue()


def cell(*items):
    array = np.empty(len(items), dtype=object)
    array[:] = items
    return array


ONE_CURVE = {
    "rows": {"V": VOLTS, "I": AMPS},
    "columns with units": {"I_mA": 1e3 * AMPS[:, None], "V_mV": 1e3 * VOLTS[:, None]},
    "no telling names": {"x": VOLTS, "y": AMPS},
    "a workspace": {"V": VOLTS, "I": AMPS, "p": [1, 2, 3], "q": [4, 5, 6], "z": 1j * AMPS, "e": []},
    "a matrix": {"data": np.column_stack([VOLTS, AMPS])},
    "a matrix on its side": {"data": np.array([VOLTS, AMPS])},
    "a matrix with headings": {
        "data": np.column_stack([1e3 * AMPS, VOLTS]),
        "colheaders": cell("I (mA)", "V (V)"),
    },
    "a struct": {"run": {"name": "D1", "sweep": {"voltage": VOLTS, "current": AMPS}}},
    "a record for each point": {"points": np.rec.fromarrays([VOLTS, AMPS], names="V,I")},
}
TWO_CURVES = {
    "a matrix of currents": {"V": VOLTS, "I": TWO},
    "with a curve in each row": {"V": VOLTS, "I": TWO.T},
    "two matrices": {"V": np.column_stack([VOLTS, VOLTS]), "I": TWO},
    "numbered vectors": {"I1": AMPS, "I2": 2 * AMPS, "V1": VOLTS, "V2": VOLTS},
    "cell arrays": {"V": cell(VOLTS, VOLTS), "I": cell(AMPS, 2 * AMPS)},
    "a cell array on one voltage": {"V": VOLTS, "I": cell(AMPS, 2 * AMPS)},
    "structs": {"a": {"V": VOLTS, "I": AMPS}, "b": {"V": VOLTS, "I": 2 * AMPS}},
    "a struct array": {
        "runs": np.array([(VOLTS, AMPS), (VOLTS, 2 * AMPS)], dtype=[("V", "O"), ("I", "O")])
    },
}


@pytest.mark.parametrize("name", [*ONE_CURVE, *TWO_CURVES])
def test_variables_give_their_curves(tmp_path, name):
    found = read_content(tmp_path, mat((ONE_CURVE | TWO_CURVES)[name], do_compression=True))
    assert found.format == "MATLAB .mat"
    assert_sweeps(found.curves, (1, 2) if name in TWO_CURVES else (1,))


def test_version_4(tmp_path):
    assert_sweeps(read_content(tmp_path, mat(ONE_CURVE["rows"], format="4")).curves)


@pytest.mark.parametrize("currents", [TWO, cell(AMPS, 2 * AMPS)], ids=["matrix", "cells"])
def test_other_variables_give_the_conditions(tmp_path, currents):
    variables = {"V": VOLTS, "I": currents, "T_K": [250, 300], "setup": {"area_cm2": 0.01}}
    curves = read_content(tmp_path, mat(variables)).curves
    assert [curve.facts.temperature for curve in curves] == [250, 300]
    assert curves[1].facts.geometry == {"area": 1e-6}


def test_a_vector_along_a_matrix_steps_the_gate(tmp_path):
    curves = read_content(tmp_path, mat({"Vd": VOLTS, "Vg": [1, 2], "Id": TWO.T})).curves
    assert [(set(curve["Vg"]), curve.facts.member) for curve in curves] == [
        ({1}, True),
        ({2}, True),
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n", r"v7\.3.*save\('data.mat', '-v7'\)"),
        (b"# Created by Octave 8.4.0\n# name: V\n", "Octave's own text format.*-v7"),
        (mat(ONE_CURVE["rows"])[:-20], "cut short"),
        (mat({"V": VOLTS, "I": AMPS[1:]}), "no two vectors of one length"),
        (mat({"I": np.zeros(9000)}, do_compression=True), "unpacks to more"),
    ],
    ids=range(5),
)
def test_refusals_say_what_to_do(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(workbook, "LARGEST_UNPACKED", 50_000)
    with pytest.raises(InputError, match=cause):
        read_content(tmp_path, content)
