"""Families of transfer curves and `cox`, through files, flags and the bundled recipe."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import acquire
from acquire.cli import main
from mocks.devices.mosfet import Mosfet
from tests.acquire.analysis.test_mosfet_files import GATES, write
from tests.extraction.mosfet.synthetic import drain_currents, values

RECIPE = Path(__file__).parents[3] / "configs/recipes/mosfet-transfer.yaml"
SIZES = {"width": "30um", "length": "9.6um"}


def transfer_file(path, vds=0.05, shift=0.0, **biases):
    amps = drain_currents(Mosfet(VT=0.7 + shift), GATES, vds)
    return write(path, {"Vg": GATES, "Id": amps, "Vd": vds, **biases})


@pytest.mark.slow
def test_drain_steps_in_a_sweep_and_body_steps_in_a_loop(tmp_path):
    recipe = yaml.safe_load(RECIPE.read_text(encoding="utf-8"))
    step = recipe["steps"][0]["iv"]
    step["step"] = {"terminal": "drain", "values": ["$drain", "3 V"], "compliance": "10 mA"}
    step["bias"] = {"terminal": "body", "voltage": "$body", "compliance": "1 mA"}
    step["ground"], step["extract"]["kind"] = ["source"], "mosfet-transfer-family"
    recipe["steps"] = [{"for_each": {"name": "body", "values": [0, -2], "steps": recipe["steps"]}}]
    settings = {"step": "100 mV", "cox": "172.7 nF/cm2 ± 2 %"}
    run = acquire.run(recipe, "mosfet", sim=True, out=tmp_path, parameters=settings, figures=False)
    *curves, family = run.results
    assert len(curves) == 4
    mobility = curves[0].parameters["mobility"]
    assert mobility.value == pytest.approx(0.04 * 10 / 9.6, rel=0.03)  # for the drawn length
    assert mobility.budget["geometry"] / mobility.value == pytest.approx(0.02, rel=0.05)
    for name, truth in {"DIBL": 0.0, "gamma": 0.5}.items():
        low, high = family.parameters[name].interval
        assert low < truth < high

    apart = acquire.extract(run.folder, kind="mosfet-transfer")
    assert [list(result.parameters) for result in apart[2::3]] == [["DIBL"]] * 2


def test_separate_files_are_a_family_only_on_request(tmp_path):
    paths = [transfer_file(tmp_path / f"{vds}.csv", vds, -0.05 * vds) for vds in (0.1, 2.1)]
    assert len(acquire.extract(paths)) == 2
    family = acquire.extract(paths, kind="mosfet-transfer-family")[-1]
    assert values(family)["DIBL"] == pytest.approx(0.05, abs=0.003)
    alone = acquire.extract(paths[:1], kind="mosfet-transfer-family")[-1]
    assert "differ in their drain or body" in alone.details["error"]


@pytest.mark.parametrize(("column", "sign"), [("Vbs", -1), ("Vsb", 1)])
def test_the_bodys_sign_goes_by_its_name(tmp_path, column, sign):
    paths = [
        transfer_file(
            tmp_path / f"{vsb}.csv", 0.05, 0.4 * np.sqrt(0.8 + vsb), **{column: sign * vsb}
        )
        for vsb in (0, 1, 2)
    ]
    family = acquire.extract(paths, kind="mosfet-transfer-family")[-1]
    assert values(family)["gamma"] == pytest.approx(0.4, rel=0.01)


@pytest.mark.slow
def test_real_families(measured):
    *curves, family = acquire.extract(measured / "mosfet/nmos_ihp_w10_l0p18_idvg.mdm")
    assert len(curves) == 15
    assert 0.02 < values(family)["DIBL"] < 0.08  # the foundry's limits at 0.13 µm
    *curves, family = acquire.extract(measured / "mosfet/nmos_hp4155b_idvg_body_steps.csv")
    rise = values(curves[2])["VT"] - values(curves[0])["VT"]
    assert values(family)["gamma"] == pytest.approx(rise / (2.8**0.5 - 0.8**0.5), rel=0.15)


def test_cox_in_place_of_tox(tmp_path, capsys):
    path = transfer_file(tmp_path / "idvg.csv")
    (by_tox,) = acquire.extract(path, tox="20nm", **SIZES)
    (by_cox,) = acquire.extract(path, cox="172.66nF/cm2", **SIZES)
    assert values(by_cox)["mobility"] == pytest.approx(values(by_tox)["mobility"], rel=1e-4)
    for flags, words in (
        (["--cox", "172nF/cm2", "--tox", "20nm"], "not both"),
        (["--cox", "172"], "give its unit"),
        (["--cox", "1.72e-7"], "give its unit"),
    ):
        assert main(["extract", str(path), *flags]) == 2
        assert words in "".join(capsys.readouterr())
