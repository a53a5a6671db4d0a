"""A transistor's gate, against Poisson's equation."""

import numpy as np
import pytest

from extraction import ExtractionError, extract_gate_cv
from tests.extraction.cv.silicon import AREA, quasi_static
from tests.extraction.mosfet.synthetic import codes, values

GATES = np.linspace(-4, 4, 161)
WHOLE, CHANNEL, THRESHOLD = quasi_static(GATES)


def holds(result, name, truth):
    low, high = result.parameters[name].interval
    return low < truth < high


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("farads", [WHOLE, CHANNEL + 60e-12], ids=["everything", "channel"])
def test_threshold_and_oxide(farads, sign):
    result = extract_gate_cv(sign * GATES, farads, area=AREA)
    # The steepest rise lies a few kT/q past a band bending of 2·φF.
    assert 0.02 < sign * values(result)["VT"] - THRESHOLD < 0.1
    assert values(result)["tox"] == pytest.approx(10e-9, rel=0.005, abs=0)
    assert result.details["channel"] == ("n" if sign > 0 else "p")
    assert "VFB" not in result.parameters
    assert not result.warnings


def test_a_body_bias_moves_the_threshold_and_depletion_is_no_floor():
    gates = np.linspace(0, 5, 101)
    farads, _, threshold = quasi_static(gates, body=2.0)
    result = extract_gate_cv(gates, farads, area=AREA)
    assert threshold > THRESHOLD + 0.3
    assert 0.02 < values(result)["VT"] - threshold < 0.1
    assert values(result)["tox"] == pytest.approx(10e-9, rel=0.005, abs=0)


def test_the_thresholds_scatter_is_that_of_repeats():
    gates, rng = np.linspace(-2, 3, 251), np.random.default_rng(0)
    farads = quasi_static(gates)[1] + 20e-12
    repeats = [extract_gate_cv(gates, rng.normal(farads, 1e-12)) for _ in range(30)]
    found = [result.parameters["VT"] for result in repeats]
    spread = np.std([entry.value for entry in found])
    assert spread == pytest.approx(np.mean([entry.scatter for entry in found]), rel=0.5)


def test_a_depleted_gate_on_a_thin_oxide_widens_the_error():
    gates = np.linspace(-1.5, 1.5, 61)
    farads = quasi_static(gates, tox=2.5e-9, doping=5e23, gate_doping=2e26)[0]
    result = extract_gate_cv(gates, farads, area=AREA)
    assert values(result)["tox"] > 2.6e-9
    assert holds(result, "tox", 2.5e-9)
    assert "electrical" in result.parameters["tox"].note


def test_leakage_behind_a_resistance_warns():
    leak = 2e-3 * np.exp(GATES - 4)
    result = extract_gate_cv(GATES, (CHANNEL + 1e-12) / (1 + 100 * leak) ** 2)
    assert "roll_off" in codes(result)


def test_a_short_gate_warns_of_its_overlap():
    overlap = 250e-12 * (1 + 0.05 * np.minimum(GATES, 0))
    result = extract_gate_cv(GATES, 0.6 * CHANNEL + overlap, area=AREA, length=0.4e-6)
    assert "parasitics" in codes(result)
    assert holds(result, "tox", 10e-9)


def test_a_u_that_does_not_show_its_inversion_asks_for_the_substrate():
    keep = GATES < THRESHOLD + 0.01  # the channel has only begun
    assert "substrate_assumed" in codes(extract_gate_cv(GATES[keep], WHOLE[keep]))
    mirrored = CHANNEL + CHANNEL[::-1] + 1e-11
    assert "substrate_assumed" in codes(extract_gate_cv(GATES, mirrored))
    told = extract_gate_cv(GATES, mirrored, substrate="n")
    assert values(told)["VT"] < 0
    assert not told.warnings


def test_a_sweep_that_ends_on_the_rise_gives_no_threshold():
    keep = GATES < THRESHOLD + 0.04
    result = extract_gate_cv(GATES[keep], CHANNEL[keep] + 1e-12)
    assert values(result)["VT"] is values(result)["Coxide"] is None
    assert "no_threshold" in codes(result)


def test_refusals_name_their_cause():
    with pytest.raises(ExtractionError, match="--kind capacitor"):
        extract_gate_cv(GATES, np.random.default_rng(0).normal(1e-12, 1e-15, GATES.size))
    with pytest.raises(ExtractionError, match="--substrate"):
        extract_gate_cv(GATES, CHANNEL + 1e-12, substrate="n")
