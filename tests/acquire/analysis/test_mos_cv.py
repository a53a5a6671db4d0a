"""Gates, MOS capacitors and plain capacitors: their files, settings and bundled recipes."""

import numpy as np
import pytest

import acquire
from acquire.errors import InputError
from tests.acquire.analysis.test_mosfet_recipes import assert_near, run
from tests.extraction.cv.silicon import AREA, family, quasi_static
from tests.extraction.mosfet.synthetic import codes, values

GATES, DIT = np.linspace(-4, 2, 61), 1e15
SWEEPS = dict(zip(("10kHz", "100kHz", "1MHz"), family(GATES, [1e4, 1e5, 1e6], DIT), strict=True))


def write(path, heading, columns):
    np.savetxt(path, np.transpose(columns), "%.7g", ",", header=heading, comments="")
    return path


def side_by_side(folder):
    heading = ",".join(f"C_{name} (pF),G_{name} (S)" for name in SWEEPS)
    columns = [x for s in SWEEPS.values() for x in (1e12 * s.capacitance, s.conductance)]
    return write(folder / "wide.csv", f"V (V),{heading}", [GATES, *columns]), None


def frequency_inside_bias(folder):
    table = np.hstack(
        [[GATES, s.capacitance, s.conductance, 0 * GATES + s.frequency] for s in SWEEPS.values()]
    )
    table = table[:, np.argsort(table[0], kind="stable")]
    return write(folder / "long.csv", "V (V),C (F),G (S),Frequency (Hz)", table), None


def a_file_each(folder):
    files = [
        write(folder / f"cv_{name}.csv", "V (V),C (F),G (S)", [GATES, s.capacitance, s.conductance])
        for name, s in SWEEPS.items()
    ]
    return files, "moscap-dit"


@pytest.mark.parametrize("layout", [side_by_side, frequency_inside_bias, a_file_each])
def test_dit_follows_the_curves_own_results(layout, tmp_path):
    paths, kind = layout(tmp_path)
    *curves, traps = acquire.extract(paths, kind=kind, area=AREA)
    assert [result.facts.frequency for result in curves] == [1e4, 1e5, 1e6]
    assert values(traps)["Dit"] == pytest.approx(DIT, rel=0.05)


def test_too_few_files_for_dit_say_what_is_needed(tmp_path):
    last = acquire.extract(a_file_each(tmp_path)[0][:2], kind="moscap-dit")[-1]
    assert "three or more frequencies" in last.facts.error


def test_a_sweep_of_frequency_gives_c_at_one_of_them(tmp_path):
    hertz = np.logspace(2, 6, 17)
    loss = 2 * np.pi * hertz * 4.7e-9 * 20
    columns = [hertz, 4.7e-9 / (1 + loss**2), loss]
    path = write(tmp_path / "c.csv", "Frequency (Hz),Cp (F),D", columns)
    (usual,) = acquire.extract(path)
    assert (usual.kind, usual.parameters["C"].note) == ("capacitor", "at 1 kHz")
    assert codes(usual) == {"frequency_dependent"}
    (series,) = acquire.extract(path, frequency="100kHz", method="series")
    assert values(series) == pytest.approx({"C": 4.7e-9, "D": loss[12]}, rel=1e-5, abs=0)
    assert not series.warnings


@pytest.mark.parametrize(
    ("name", "drain", "doubts"),
    [("Cgg", 0.05, set()), ("Cgg", 1.0, {"drain_bias"}), ("Cgs", 0.0, {"one_end"})],
)
def test_a_gate_that_does_not_see_its_whole_channel_warns(name, drain, doubts, tmp_path):
    columns = [GATES, 0 * GATES + drain, quasi_static(GATES)[0]]
    path = write(tmp_path / "gate.csv", f"Vg (V),Vd (V),{name} (F)", columns)
    (result,) = acquire.extract(path, kind="gate-cv", area=AREA)
    assert codes(result) == doubts


def test_the_substrate_is_checked_in_flags_and_recipes(tmp_path):
    with pytest.raises(InputError, match="--substrate: 'q' is not p or n"):
        acquire.extract("any.csv", substrate="q")
    step = {"bias": 0, "frequency": 1e6, "extract": {"kind": "moscap-cv", "substrate": "q"}}
    with pytest.raises(InputError, match="not a substrate"):
        acquire.run({"name": "bad", "steps": [{"cv": step}]}, "moscap", sim=True, out=tmp_path)


def test_the_gate_recipe(tmp_path):
    (result,) = run("gate-cv", tmp_path, step="100 mV").results
    assert_near(result, VT=0.7, tox=20e-9)
    assert not result.warnings


def test_the_capacitor_recipe(tmp_path):
    (result,) = run("capacitor", tmp_path).results
    assert_near(result, C=100e-12, D=0.005)
    assert not result.warnings


@pytest.mark.slow
def test_the_recipe_for_traps_and_hysteresis(tmp_path):
    *curves, traps = run("moscap-dit", tmp_path, frequencies=4).results
    assert_near(traps, Dit=2e15, Rs=30)
    assert values(curves[-1])["hysteresis"] == pytest.approx(-0.08, abs=0.002)
