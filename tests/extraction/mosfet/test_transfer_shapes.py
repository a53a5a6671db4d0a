"""Transfer curves that are not a textbook MOSFET's, each built from its own law."""

import numpy as np
import pytest

from extraction import ExtractionError, extract_transfer
from extraction.uncertainty import Uncertain
from tests.extraction.mosfet.synthetic import codes, values

GATES = np.linspace(-1, 4, 101)
SIZES = {"width": 1e-5, "length": 1e-6, "tox": 1e-8}
both_ways = pytest.mark.parametrize(("sign", "order"), [(1, 1), (1, -1), (-1, 1), (-1, -1)])


def knee(overdrive, e_fold=0.04):
    """The overdrive above 0, and an exponential under it."""
    return e_fold * np.logaddexp(0, overdrive / e_fold)


def line(gates=GATES, threshold=1.0):
    drive = knee(gates - threshold)
    return 1e-4 * drive / (1 + 0.03 * drive) + 1e-12


def noisy(amps, share=1e-3, floor=0.0, seed=0):
    random = np.random.default_rng(seed)
    return amps * random.normal(1, share, amps.size) + random.normal(0, floor, amps.size)


def holds(entry, truth):
    return entry.interval[0] <= truth <= entry.interval[1]


@both_ways
@pytest.mark.parametrize("leakage", [0, 1e-5])
def test_a_saturated_straight_line_gets_no_square_law(sign, order, leakage):
    amps = noisy(line() + leakage)
    result = extract_transfer(sign * GATES[::order], amps[::order], sign * 2.5, **SIZES)
    assert (result.method, result.details["region"]) == ("max-gm", "saturation")
    assert values(result)["VT"] == pytest.approx(sign, abs=0.015)
    assert "no square law" in result.parameters["mobility"].note
    assert not result.warnings


def test_a_square_law_is_found_above_its_leakage():
    result = extract_transfer(GATES, noisy(1e-4 * knee(GATES - 1) ** 2 + 5e-5), 5.0)
    assert result.method == "sqrt"
    assert values(result)["VT"] == pytest.approx(1, abs=0.02)
    assert values(result)["Ioff"] == pytest.approx(5e-5, rel=1e-3, abs=0)


def test_gradual_velocity_saturation_keeps_its_square_law():
    drive = knee(GATES - 1, 0.05)
    result = extract_transfer(GATES, 1e-4 * drive**2 / (1 + drive / 0.7), 3.0)
    assert result.method == "sqrt"
    assert values(result)["VT"] == pytest.approx(1, abs=0.07)


def test_volts_on_the_drain_of_a_thin_film_are_still_the_linear_region():
    gates = np.linspace(-10, 60, 71)
    amps = 1e-8 * (knee(gates - 8, 2) ** 2 - knee(gates - 8 - 2, 2) ** 2) / (1 + 0.001 * gates)
    result = extract_transfer(gates, amps, 2.0)
    assert (result.method, result.details["region"]) == ("max-gm", "linear")
    assert values(result)["VT"] == pytest.approx(8, abs=0.5)


def test_a_steeper_power_than_the_square_is_said_to_have_no_square_law():
    result = extract_transfer(GATES, 1e-6 * knee(GATES - 1) ** 3 + 1e-12, 5.0)
    assert "no_square_law" in codes(result)
    assert result.parameters["VT"].stderr > 0.2


@both_ways
@pytest.mark.parametrize(("power", "method"), [(1, "max-gm"), (2, "sqrt")])
def test_a_device_that_never_turns_off_goes_by_its_shape(sign, order, power, method):
    amps = noisy(1e-7 * (GATES + 2) ** power)
    result = extract_transfer(sign * GATES[::order], amps[::order])
    assert result.method == method
    assert values(result)["VT"] == pytest.approx(-2 * sign, abs=0.06)
    assert {"not_off", "extrapolated"} <= codes(result)


@pytest.mark.parametrize("drain", [None, 0.1])
def test_a_source_at_the_rail(drain):
    gates = np.linspace(0, 5, 76)
    drive = knee(4.2 - gates, 0.06)
    result = extract_transfer(gates, 1e-4 * drive**2 / (1 + 0.1 * drive) + 1e-9, drain)
    assert (result.method, result.details["channel"]) == ("sqrt", "p")
    assert values(result)["VT"] == pytest.approx(4.2, abs=0.03)
    assert "rail" in codes(result)


def test_a_drain_just_under_the_rail_is_not_volts_from_the_source():
    gates = np.linspace(0, 5, 76)
    result = extract_transfer(gates, line(-gates, -4.2), 4.9)
    assert values(result)["VT"] == pytest.approx(4.2, abs=0.02)
    assert not extract_transfer(gates, line(-gates, -4.2), -0.1).warnings


@both_ways
@pytest.mark.parametrize(
    ("places", "readings"), [([-1], [2.5]), ([-1], [0]), ([-2, -1], [1.5, 2.5]), ([0], [1e-3])]
)
def test_a_spike_at_an_end_is_left_out(sign, order, places, readings):
    clean = noisy(line())
    amps = clean.copy()
    amps[places] = np.multiply(readings, clean[-1])
    result = extract_transfer(sign * GATES[::order], amps[::order], sign * 0.1)
    assert codes(result) == {"outliers"}
    assert values(result)["VT"] == pytest.approx(sign * 0.95, abs=0.01)
    assert values(result)["Ion"] == np.delete(clean, places).max()


@pytest.mark.parametrize("step", [0.05, 0.2])
def test_a_steep_end_is_no_spike(step):
    gates = np.arange(0.9, -2, -step)
    assert "outliers" not in codes(extract_transfer(gates, line(gates), 0.1))


@pytest.mark.parametrize(
    "factor", [np.where(GATES > 1.3, 2, 1), 1 - 0.5 * (np.arange(101) % 20 < 2)]
)
def test_a_current_that_jumps_or_stutters_is_erratic(factor):
    assert "erratic" in codes(extract_transfer(GATES, line() * factor, 0.1))


def graphene(gates, dirac):
    drive = np.hypot(gates - dirac, 4)
    return 1e-5 * drive / (1 + drive / 30)


@both_ways
def test_graphene_has_a_dirac_point_and_no_threshold(sign, order):
    gates = np.linspace(-30, 45, 76)
    amps = noisy(graphene(gates, 6.3))
    result = extract_transfer(sign * gates[::order], amps[::order], 0.1, **SIZES)
    entry = result.parameters["Vdirac"]
    assert holds(entry, sign * 6.3)
    assert entry.stderr < 0.1
    assert codes(result) == {"ambipolar"}
    assert values(result)["VT"] is None
    assert result.parameters["mobility"].resolved


def test_an_ambipolar_channel_with_a_gap_keeps_its_stronger_branchs_threshold():
    amps = noisy(line() + 0.05 * line(-GATES, 0.0) - 1.05e-12, floor=1e-9)
    result = extract_transfer(GATES, amps, 0.1)
    assert "ambipolar" in codes(result)
    assert holds(result.parameters["Vdirac"], 0.44)
    assert values(result)["VT"] == pytest.approx(0.95, abs=0.01)


def test_leakage_that_grows_on_the_off_side_is_not_ambipolar():
    result = extract_transfer(GATES, noisy(line() + 1e-8 * np.exp(-5 * (GATES + 1))), 0.1)
    assert "Vdirac" not in result.parameters
    assert not result.warnings


@both_ways
@pytest.mark.parametrize("twice", [True, False])
def test_hysteresis_is_back_minus_out(sign, order, twice):
    out, back = GATES[::order], GATES[::-order][not twice :]
    amps = noisy(np.r_[line(out), line(back, 1.3)])
    result = extract_transfer(sign * np.r_[out, back], amps, sign * 0.1, meter="HP4155")
    found = values(result)
    assert (found["VT"], found["VT_back"]) == pytest.approx((sign * 0.95, sign * 1.25), abs=0.01)
    assert found["hysteresis"] == pytest.approx(sign * 0.3, abs=0.005)
    assert found["SS_back"] == pytest.approx(0.04 * np.log(10), rel=0.02)
    assert "legs" in codes(result)
    # The meter's offsets are the same both ways.
    parts = {name: result.parameters[name].budget["instrument"] for name in ("VT", "hysteresis")}
    assert parts["hysteresis"] < parts["VT"] / 3


def test_legs_that_agree_need_no_warning():
    gates = np.r_[GATES[20::-1], GATES, GATES[::-1], GATES[:21]]  # from 0 V, and back to it
    result = extract_transfer(gates, noisy(line(gates)), 0.1)
    assert holds(result.parameters["hysteresis"], 0)
    assert not result.warnings
    assert "hysteresis" not in extract_transfer(GATES, line(), 0.1).parameters


def test_the_hysteresis_of_graphene_is_that_of_its_dirac_point():
    gates = np.linspace(-30, 45, 76)
    amps = noisy(np.r_[graphene(gates, 6), graphene(gates[::-1], 11)])
    found = values(extract_transfer(np.r_[gates, gates[::-1]], amps, 0.1))
    assert (found["Vdirac_back"], found["hysteresis"]) == pytest.approx((11, 5), abs=0.2)


@pytest.mark.filterwarnings("error")
def test_every_start_of_a_loop_gives_a_result_or_a_reason():
    gates = np.r_[GATES[::3], GATES[::3][::-1]]
    amps, last = np.round(noisy(line(gates), floor=2e-12), 12), None
    for count in range(gates.size + 1):
        try:
            last = extract_transfer(gates[:count], amps[:count], 0.1)
        except ExtractionError:
            assert count < 16
        else:
            assert count > 8  # before that there is only noise
    assert last.parameters["hysteresis"].resolved


@pytest.mark.parametrize("count", [1e-13, 1e-16])
def test_swing_and_off_current_repeat_over_a_count_or_two_of_noise(count):
    gates, e_fold = np.arange(0, 2, 0.05), 0.045
    clean = 1e-5 * knee(gates - 0.7, e_fold)  # it starts at 0.08 pA
    for seed in range(20):
        amps = count * np.round(noisy(clean, 1e-4, 1.3e-13, seed) / count)
        found = extract_transfer(gates, amps, 0.05, temperature=398).parameters
        assert found["SS"].value == pytest.approx(e_fold * np.log(10), rel=0.025)
        assert holds(found["SS"], e_fold * np.log(10))
        assert clean[0] < found["Ioff"].at_most < 1.5e-12


def test_an_off_current_is_the_mean_of_its_whole_floor():
    offs = [
        extract_transfer(GATES, noisy(line(), floor=2e-13, seed=seed), 0.1).parameters["Ioff"]
        for seed in range(20)
    ]
    assert np.mean([off.value for off in offs]) == pytest.approx(1e-12, rel=0.05, abs=0)
    assert sum(holds(off, 1e-12) for off in offs) >= 17


def test_a_capacitance_per_area_stands_for_the_oxide():
    sizes = {"width": 1e-5, "length": 1e-6, "cox": Uncertain(1e-3, 2e-5)}
    entry = extract_transfer(GATES, line(), 0.1, **sizes).parameters["mobility"]
    assert entry.value == pytest.approx(1e-4 / (0.1 * 1e-3 * 10), rel=0.025)
    assert entry.budget["geometry"] / entry.value == pytest.approx(0.02, rel=0.02)
    with pytest.raises(ExtractionError, match="not both"):
        extract_transfer(GATES, line(), 0.1, tox=1e-8, **sizes)


def test_a_4145s_late_change_of_range_and_its_four_offsets():
    amps = line(GATES) / 10
    stepped = noisy(amps + 1e-7 * (amps > 11.5e-6), 2e-4)
    entry = extract_transfer(GATES, stepped, 0.05, meter="HP4145B").parameters["VT"]
    assert entry.value == pytest.approx(0.975, abs=0.005)
    # Gate, source, drain and body are each within 10 mV, and count 1, n/2, n/2 and n − 1 times.
    expected = 0.01 / np.sqrt(3) * np.linalg.norm([1, 0.7, 0.7, 0.4])
    assert entry.stderr == pytest.approx(expected, rel=0.05)
