"""Budgets of transistors and C-V: against figures worked by hand, and against a Monte Carlo."""

import math

import numpy as np
import pytest

from extraction import extract_cv_iv, extract_junction_cv, extract_output, extract_transfer
from extraction.meters import LcrAccuracy
from extraction.uncertainty import Uncertain
from mocks.devices.mosfet import KimN10
from tests.extraction.mosfet import population, synthetic
from tests.extraction.mosfet.population import CASES, cv_iv, length_series, score, truth
from tests.extraction.mosfet.synthetic import codes

GATES = np.linspace(-0.5, 1.9, 97)
DEVICE = population.transistor()
# Two units' offsets of up to 0.9 mV, each spread evenly.
TWO_OFFSETS = math.sqrt(2 / 3) * 0.9e-3


def check(case, seeds, least_held, rms_range):
    results = [case((seed, seed)) for seed in range(seeds)]
    assert all(codes(result) <= codes(truth(case)) for result in results)
    for name, true in truth(case).parameters.items():
        if case is population.junction and name in ("Cstray", "Vfd"):  # it has neither
            continue
        _, held, rms = score(case, results, name)
        assert held >= least_held, name
        assert rms < rms_range[1], name
        # An error of the method is in the true value too, so no draw can show it.
        if true.budget.get("model", 0) < 0.5 * (results[0].parameters[name].stderr or math.inf):
            assert rms > rms_range[0], name


@pytest.mark.parametrize("case", [case for case in CASES if case not in (cv_iv, length_series)])
def test_intervals_hold_on_meters_within_their_data_sheets(case):
    check(case, 16, 0.8, (0.3, 1.6))


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_intervals_hold_on_many_meters(case):
    check(case, 40 if case is cv_iv else 100, 0.9, (0.4, 1.3))


@pytest.mark.parametrize("case", CASES)
def test_every_parameter_has_a_whole_budget(case):
    for name, entry in case((2, 2)).parameters.items():
        if entry.resolved:
            assert entry.budget["instrument"] > 0, name
            assert entry.stderr == pytest.approx(
                math.hypot(*entry.budget.values()), rel=1e-9, abs=0
            )
            assert entry.interval[0] < entry.value < entry.interval[1]


def test_the_drain_bias_limits_a_linear_curve_and_not_a_saturated_one():
    def share(vds):
        entry = extract_transfer(GATES, DEVICE(GATES, vds), vds, meter="HP4155").parameters["Ion"]
        return entry.budget["instrument"] / entry.value

    assert share(0.05) == pytest.approx(TWO_OFFSETS / 0.05, rel=0.05)
    assert share(3.0) < 0.002


def test_the_gate_bias_limits_an_output_curve_near_threshold():
    drains = np.linspace(0, 1, 201)
    pinched = np.minimum(drains, 0.1)
    result = extract_output(drains, 1e-3 * (0.1 - pinched / 2) * pinched, meter="HP4155", vgs=0.7)
    entry = result.parameters["Idsat"]
    assert entry.budget["instrument"] / entry.value == pytest.approx(2 * TWO_OFFSETS / 0.1, rel=0.1)


def test_an_off_current_under_the_meters_offset_is_kept_with_an_interval_from_0():
    found = extract_transfer(GATES, DEVICE(GATES, 0.05) - 19.5e-12, 0.05, meter="HP4155").parameters
    reach = 1.96 * 3e-12 / math.sqrt(3)
    assert found["Ioff"].interval == pytest.approx((0, 0.5e-12 + reach), rel=0.01, abs=0)
    assert found["on_off"].at_least == pytest.approx(found["Ion"].value / 3.96e-12, rel=0.01)


def test_a_swing_that_the_floor_cuts_short_still_holds_the_limit():
    entry = extract_transfer(GATES, DEVICE(GATES, 0.05), 0.05).parameters["SS"]
    assert entry.interval[0] < 0.035 * math.log(10) < entry.value - 10 * entry.scatter


def test_a_change_of_range_is_not_taken_for_the_peak_of_gm():
    gates = np.linspace(0, 3, 601)
    amps = DEVICE(gates, 0.05)
    stepped = amps + 0.35e-6 * (amps > 1e-4)
    clean = extract_transfer(gates, amps, 0.05).parameters["VT"].value
    for meter in (None, "HP4155"):
        result = extract_transfer(gates, stepped, 0.05, meter=meter)
        assert result.parameters["VT"].value == pytest.approx(clean, abs=0.002)
        assert not result.warnings


def test_an_unknown_meter_is_left_out_and_said_to_be():
    bias = np.linspace(0, -10, 101)
    results = (
        extract_transfer(GATES, DEVICE(GATES, 0.05), 0.05),
        extract_junction_cv(bias, 1e-11 / np.sqrt(1 - bias / 0.7), stray=0.0),
    )
    for result, example in zip(results, ("mV in VT,", "is 0.1 % in Cj0"), strict=True):
        assert not any("instrument" in (p.budget or ()) for p in result.parameters.values())
        assert example in result.details["budget_notes"]["instrument"]
    assert results[1].parameters["Cj0"].stderr < 1e-6 * 1e-11


def test_sizes_and_temperature_reach_only_what_depends_on_them():
    found = population.moscap((0, 0)).parameters
    assert found["tox"].budget["geometry"] / found["tox"].value == pytest.approx(0.002, rel=0.02)
    assert "geometry" not in found["VFB"].budget
    assert "temperature" in found["VT"].budget.keys() - found["Cmax"].budget.keys()
    sizes = {"width": 20e-6, "length": Uncertain(2e-6, 2e-8), "tox": 1e-8}
    result = extract_transfer(GATES, DEVICE(GATES, 0.05), 0.05, **sizes)
    mobility = result.parameters["mobility"]
    assert mobility.budget["geometry"] / mobility.value == pytest.approx(0.01, rel=0.02)
    assert "width and tox" in result.details["budget_notes"]["geometry"]


def test_spans_keep_the_signs_of_a_p_channel():
    found = extract_transfer(-GATES, -DEVICE(GATES, 0.05), -0.05).parameters
    assert -1.9 < found["VT"].span[0] < found["VT"].span[1] < -0.6 < found["SS"].span[0]
    assert found["Ion"].span == (-1.9, -1.9)


def test_a_known_meters_phase_error_goes_into_rg_in_place_of_a_warning():
    device = KimN10(RDO=900.0)
    meter = LcrAccuracy(name="own", gain=0.0, phase=5e-5, series=0.0, parallel=0.0)
    result = extract_cv_iv([synthetic.transistor(device)], meter=meter)[0]
    shifted = extract_cv_iv([synthetic.transistor(device, phase=5e-5 / math.sqrt(3))])[0]
    entry = result.parameters["RG"]
    moved = abs(shifted.parameters["RG"].value - entry.value)
    assert entry.budget["instrument"] == pytest.approx(moved, rel=0.1)
    assert "phase_error" not in codes(result)
