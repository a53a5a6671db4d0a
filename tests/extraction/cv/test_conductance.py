"""Dit, against a sum over single traps, which shares no formula with the fit."""

import numpy as np
import pytest

from extraction import ExtractionError, extract_interface_traps
from mocks.devices.moscap import MosCapacitor
from tests.extraction.cv.silicon import AREA, KT, family, with_traps

GATES, HERTZ, DIT = np.linspace(-4, 2, 121), np.logspace(3, 6, 7), 5e14


def traps(gates=GATES, hertz=HERTZ, dit=DIT, **device):
    sweeps = family(gates, hertz, dit, **{"noise": 1e-4, **device})
    return extract_interface_traps(sweeps, area=AREA).parameters


@pytest.mark.parametrize(
    "device",
    [
        {"spread": 0.0},
        {"spread": 3.0, "sign": -1},
        {"leak": 1e-8},
        {"tan_delta": 0.01},
        {"tox": 3e-9, "doping": 3e23},
        {"hertz": [1e4, 1e5, 1e6]},
    ],
    ids=str,
)
def test_the_density_is_recovered(device):
    found = traps(**device)["Dit"]
    assert found.value == pytest.approx(DIT, rel=0.05)
    assert found.stderr < 0.1 * DIT


def test_a_series_resistance_is_measured_and_taken_off():
    found = traps(rs=1000.0)
    assert found["Rs"].value == pytest.approx(1000, rel=0.005)
    assert found["Dit"].value == pytest.approx(DIT, rel=0.05)


def test_a_peak_outside_the_frequencies_gives_a_lower_bound():
    found = traps(hertz=[1e5, 2e5, 4e5])["Dit"]
    assert not found.resolved
    assert 0.2 * DIT < found.at_least < DIT


@pytest.mark.parametrize(
    "device", [{}, {"leak": 1e-8}, {"tan_delta": 0.01}, {"rs": 300.0}], ids=str
)
def test_other_losses_are_no_traps(device):
    assert traps(dit=0.0, **device)["Dit"].at_most < 1e14


def test_steps_that_may_miss_the_peak_give_no_upper_bound():
    found = traps(gates=np.linspace(-4, 2, 13))["Dit"]
    assert (found.value, found.at_most) == (None, None)


def test_refusals_name_their_cause():
    with pytest.raises(ExtractionError, match="three or more"):
        traps(hertz=[1e4, 1e5])
    with pytest.raises(ExtractionError, match="accumulation"):
        traps(gates=np.linspace(-1, 1, 41))


@pytest.mark.slow
def test_intervals_and_bounds_hold_on_noisy_sweeps():
    held = 0
    for seed in range(40):
        found = traps(noise=1e-3, seed=seed, rs=50.0, spread=seed % 4)["Dit"]
        low, high = found.interval or (found.at_least or 0, found.at_most or np.inf)
        held += low < DIT < high and found.resolved
    assert held >= 37


def test_the_simulated_traps_follow_the_sum_over_single_ones():
    device, gates = MosCapacitor(Dit=2e15, spread=2 * KT, Rs=0.0), np.linspace(-0.85, -0.3, 12)
    read = np.array([device.admittance(["gate"], ["body"], v, 1e4, 300.0) for v in gates])
    truth = with_traps(tuple(gates), 1e4, 2e15)
    assert read.real == pytest.approx(truth.real, rel=0.02, abs=0)
    assert read.imag == pytest.approx(truth.imag, rel=0.01, abs=0)
