"""Against the textbook's curve, which is explicit in the band bending and so shares no solver."""

import numpy as np
import pytest
from scipy.constants import e, epsilon_0, k

from extraction import ExtractionError, extract_moscap_cv
from extraction.cv import looks_like_moscap
from mocks.devices.moscap import MosCapacitor
from tests.extraction.cv.silicon import quasi_static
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


@pytest.mark.parametrize("sign", [1, -1])
def test_a_u_whose_inversion_is_the_higher_side_keeps_its_substrate(sign):
    gates = np.linspace(-1.4, 3, 89)
    farads, _, threshold = quasi_static(gates)
    result = extract_moscap_cv(sign * gates, farads, area=AREA)
    assert result.details["substrate"] == ("p" if sign > 0 else "n")
    assert values(result)["VT"] == pytest.approx(sign * threshold, abs=0.03)
    assert values(result)["tox"] == pytest.approx(10e-9, rel=0.005, abs=0)
    assert codes(result) == {"inversion_rises"}


def test_a_u_with_like_sides_asks_for_the_substrate():
    gates = np.linspace(-4, 2, 121)
    farads = quasi_static(gates, tox=200e-9, doping=1e20)[0]
    farads = np.maximum(farads, np.interp(2 * gates[farads.argmin()] - gates, gates, farads))
    (doubt,) = (w for w in extract_moscap_cv(gates, farads).warnings if "substrate" in w.code)
    assert "--substrate" in doubt.message
    told = extract_moscap_cv(gates, farads, substrate="p")
    assert told.details["substrate"] == "p"
    assert not any("substrate" in code for code in codes(told))


def test_a_substrate_that_the_curve_contradicts():
    with pytest.raises(ExtractionError, match="--substrate"):
        extract_moscap_cv(GATES, textbook(20e-9, 1e22)[0], substrate="n")
    with pytest.raises(ExtractionError, match="must be p or n"):
        extract_moscap_cv(GATES, textbook(20e-9, 1e22)[0], substrate="silicon")
    result = extract_moscap_cv(GATES, quasi_static(GATES)[0], substrate="n")
    assert "substrate_disagrees" in codes(result)


@pytest.mark.parametrize(("end", "warned"), [(-1.25, True), (-1.5, False)])
def test_a_short_accumulation_is_extrapolated(end, warned):
    gates = np.arange(end, 1, 0.025)
    farads = np.minimum.accumulate(quasi_static(gates, tox=3e-9, doping=3e23)[0])
    result = extract_moscap_cv(gates, farads, area=AREA)
    low, high = result.parameters["tox"].interval
    assert low < 3e-9 < high
    assert values(result)["tox"] == pytest.approx(3e-9, rel=0.05, abs=0)
    assert ("short_accumulation" in codes(result)) == warned


def test_a_start_in_deep_depletion_is_left_out():
    farads = textbook(20e-9, 1e22)[0] * np.interp(GATES, [2.7, 3], [1, 0.5])
    result = extract_moscap_cv(GATES, farads, area=AREA)
    assert codes(result) == {"deep_depletion"}
    assert values(result)["N"] == pytest.approx(1e22, rel=0.04)
    assert values(result)["VFB"] == pytest.approx(VFB, abs=0.01)


def test_a_varactors_floor_is_no_threshold():
    farads = textbook(5e-9, 3e23)[0]
    result = extract_moscap_cv(GATES, np.maximum(farads, np.interp(-0.7, GATES, farads)), area=AREA)
    assert values(result)["VT"] is None
    assert "no_inversion" in codes(result)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shift", [0.12, -0.3, 0.0])
@pytest.mark.parametrize("lead_in", [0, 30])
def test_hysteresis_is_the_way_back_less_the_way_out(shift, sign, lead_in):
    farads = textbook(20e-9, 1e22)[0]
    gates = np.concatenate([GATES[GATES.size - lead_in :], GATES[::-1], GATES])
    out = np.concatenate([farads[GATES.size - lead_in :], farads[::-1]])
    read = np.append(out, np.interp(GATES - shift, GATES, farads))
    read += np.random.default_rng(1).normal(0, 5e-14, read.size)
    result = extract_moscap_cv(sign * gates, read)
    assert values(result)["hysteresis"] == pytest.approx(sign * shift, abs=0.002)
    assert result.parameters["hysteresis"].stderr < 0.003
    assert values(result)["VFB"] == pytest.approx(sign * VFB, abs=0.03)
    assert not result.warnings


def test_a_repeat_in_the_same_direction_is_no_hysteresis():
    result = extract_moscap_cv(np.tile(GATES, 2), np.tile(textbook(20e-9, 1e22)[0], 2))
    assert "hysteresis" not in result.parameters
    assert "legs" in codes(result)
