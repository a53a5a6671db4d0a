"""The foundry benchmark's own checks, on files made here."""

from dataclasses import replace

import numpy as np

import acquire
from benchmarks import foundry
from benchmarks.foundry_bounds import blocks_in, broken
from tests.acquire.analysis.test_recognition import DRAIN, JUNCTION, OUTPUT, REVERSE, mdm


def output_file(path):
    inputs = "vd V D GROUND SMU1 0.1 LIN 1 0 4 41 0.1\nvg V G GROUND SMU2 0.1 CON 1.5"
    return mdm(path, inputs, "id I D GROUND SMU1 B", {"vg": 1.5}, vd=DRAIN, id=OUTPUT)


def test_a_wrong_value_breaks_its_bound(tmp_path):
    path = output_file(tmp_path / "nmos~dc_idvd~300K.mdm")
    [result], ([block], kelvin) = acquire.extract(path), blocks_in(path)
    assert broken(result, path, block, kelvin) == []
    doubled = replace(result.parameters["Ron"], value=2 * result.parameters["Ron"].value)
    wrong = replace(result, parameters={"Ron": doubled})
    assert broken(wrong, path, block, kelvin)[0].startswith("Ron")


def test_it_fails_on_a_wrong_kind_or_too_few_results(tmp_path, capsys):
    sweep = "vb V B D CM 0.1 LIN 1 -5 0 51 0.1", "cbd C B D CM B", {}
    mdm(tmp_path / "a~c_bd_area.mdm", *sweep, vb=REVERSE, cbd=JUNCTION)
    assert foundry.main([str(tmp_path)]) == 0
    assert "| junction C-V | `diode-cv` | 1 | 1 | 1 | 0 | 0 | 0 |" in capsys.readouterr().out

    misnamed = output_file(tmp_path / "a~dc_idvg.mdm")
    assert foundry.main([str(tmp_path)]) == 1
    assert "1 results break a bound" in capsys.readouterr().out

    misnamed.unlink()
    mdm(tmp_path / "b~c_bd_area.mdm", *sweep, vb=REVERSE, cbd=np.zeros(REVERSE.size))
    assert foundry.main([str(tmp_path)]) == 1
    assert "50.0% give a value" in capsys.readouterr().out
