"""The kind `breakdown`: chosen for files by their shape, and measured by its recipe."""

import numpy as np
import pytest

import acquire
from acquire.analysis.recognition import kind_for
from acquire.model.options import Options
from acquire.readers import read

REVERSE_SWEEPS = {"1n4148_b1500_reverse.csv", "apd_hp4156a_reverse.TXT", "zener_2v7_125K_excel.csv"}


def test_magnitudes_are_not_fitted_as_a_forward_diode_unless_that_is_asked_for(tmp_path):
    bias = np.linspace(0, 55, 111)
    table = np.c_[bias, bias / 1e10 + 2e-7 * np.maximum(bias - 51.3, 0) ** 2]
    path = tmp_path / "sipm.csv"
    np.savetxt(path, table, delimiter=",", header="V (V),I (A)", comments="")
    [result] = acquire.extract(path)
    assert result.kind == "breakdown"
    assert result.parameters["BV"].value == pytest.approx(51.3, abs=0.4)
    [curve] = read(path).curves
    for options in (Options(method="ideal"), Options(cells=72)):
        assert kind_for(curve, options) == "diode"
    assert kind_for(curve, Options(window=(0, 50))) is None  # a leakage, of no one knows what


def test_of_the_real_diode_files_only_the_reverse_sweeps_break_down(measured):
    found = {
        path.name
        for path in (measured / "diode").iterdir()
        if any(kind_for(curve) == "breakdown" for curve in read(path).curves)
    }
    assert found == REVERSE_SWEEPS


def test_the_recipe_recovers_its_bench():
    run = acquire.run("breakdown", sim=True, parameters={"step": "700 mV"}, figures=False)
    knee, slope = (result.parameters for result in run.results)
    # The bench's diode has a BV of 30 V, and 2 Ω + 8 Ω in series.
    for parameter, truth in ((knee["BV"], 30), (slope["BV"], 30.01), (slope["Rz"], 10)):
        assert abs(parameter.value - truth) < 2.5 * parameter.stderr < 0.15 * truth
        assert "instrument" in parameter.budget
