"""Against the textbook's curve, which is explicit in the band bending and so shares no solver."""

import numpy as np
import pytest
from scipy.constants import e, epsilon_0, k

from extraction import ExtractionError, extract_moscap_cv
from extraction.cv import looks_like_moscap
from mocks.devices.moscap import MosCapacitor
from tests.extraction.mosfet.synthetic import codes, values

AREA, VFB, VT = 1e-7, -0.9, k * 300 / e
GATES = np.linspace(-5, 3, 161)


def textbook(tox, doping, shape="high-frequency"):
    """The capacitance at GATES and the threshold, after Sze, Physics of Semiconductor Devices."""
    cox, silicon = 3.9 * epsilon_0 / tox, 11.7 * epsilon_0
    twice_fermi = 2 * np.log(doping / 9.7e15)
    u = np.linspace(-16.001, 400 if shape == "deep" else twice_fermi + 16, 8000)
    minority = np.expm1(u) * np.exp(-twice_fermi) * (shape != "deep")
    debye = np.sqrt(silicon * VT / (e * doping))
    field = np.sign(u) * np.sqrt(2 * (np.exp(-u) + u - 1 + minority))
    gates = VFB + VT * u + silicon * VT / debye * field / cox
    if shape == "high-frequency":
        held = np.minimum(u, twice_fermi + np.log(twice_fermi - 1) + 1)
        layer = -np.expm1(-held) / (np.sign(u) * np.sqrt(2 * (np.exp(-held) + held - 1)))
    else:
        layer = (minority - np.expm1(-u)) / field
    farads = AREA / (1 / cox + debye / (silicon * layer))
    return np.interp(GATES, gates, farads), np.interp(twice_fermi, u, gates)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(("tox", "doping"), [(5e-9, 3e23), (20e-9, 1e22), (100e-9, 1e21)])
def test_an_ideal_capacitor(tox, doping, sign):
    farads, threshold = textbook(tox, doping)
    result = extract_moscap_cv(sign * GATES, farads, area=AREA)
    found = values(result)
    assert found["tox"] == pytest.approx(tox, rel=0.003, abs=0)
    assert (found["N"], found["N_slope"]) == pytest.approx((doping, doping), rel=0.03)
    assert found["VFB"] == pytest.approx(sign * VFB, abs=0.01)
    assert found["VT"] == pytest.approx(sign * threshold, abs=0.03)
    assert result.details["substrate"] == ("p" if sign > 0 else "n")
    assert result.curves["C-V"].y_model == pytest.approx(farads, rel=0.03, abs=0)
    assert looks_like_moscap(sign * GATES, farads)
    assert not result.warnings


@pytest.mark.parametrize(
    ("shape", "code"), [("deep", "no_inversion"), ("low-frequency", "inversion_rises")]
)
def test_without_a_plateau_the_doping_comes_from_the_slope(shape, code):
    result = extract_moscap_cv(GATES, textbook(20e-9, 1e22, shape)[0], area=AREA)
    assert code in codes(result)
    assert values(result)["N"] == pytest.approx(1e22, rel=0.05)
    assert values(result)["VFB"] == pytest.approx(VFB, abs=0.01)


def test_the_area_is_asked_for_and_vfb_needs_none():
    result = extract_moscap_cv(GATES, textbook(20e-9, 1e22)[0])
    assert result.parameters["tox"].note == "needs the area"
    assert values(result)["VFB"] == pytest.approx(VFB, abs=0.01)


def test_a_stray_is_taken_off_or_shows_in_the_dopings_error():
    farads = textbook(20e-9, 1e22)[0] + 10e-12
    told = extract_moscap_cv(GATES, farads, area=AREA, stray=10e-12)
    assert values(told)["N"] == pytest.approx(1e22, rel=0.03)
    doping = extract_moscap_cv(GATES, farads, area=AREA).parameters["N"]
    assert doping.stderr > 2 * told.parameters["N"].stderr


def test_a_sweep_short_of_accumulation_gives_only_a_bound():
    keep = GATES > -1
    result = extract_moscap_cv(GATES[keep], textbook(20e-9, 1e22)[0][keep], area=AREA)
    assert "accumulation" in result.parameters["tox"].note
    assert result.parameters["Coxide"].at_least > 0


def test_a_plain_capacitor_is_refused():
    with pytest.raises(ExtractionError, match="no step"):
        extract_moscap_cv(GATES, np.random.default_rng(0).normal(1e-11, 1e-15, GATES.size))


def test_the_simulated_capacitor_follows_the_textbook():
    device = MosCapacitor(Rs=0.0)
    read = [device.admittance(["gate"], ["body"], v, 1e6, 300.0).imag / 2e6 / np.pi for v in GATES]
    assert read == pytest.approx(textbook(20e-9, 1e22)[0], rel=0.03, abs=0)
