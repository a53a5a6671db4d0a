"""Transfer curves that are coarse, leaky or misread, each built from its own law."""

import numpy as np
import pytest

import acquire
from extraction import extract_transfer
from tests.extraction.mosfet.synthetic import codes, values
from tests.extraction.mosfet.test_transfer_shapes import both_ways, holds, knee, noisy

GATES = np.linspace(-0.5, 2, 101)
E_FOLD = 0.034
SWING = E_FOLD * np.log(10)


def channel(gates=GATES, drain=0.05):
    source_end, drain_end = (knee(gates - 0.5 - end, 2 * E_FOLD) for end in (0, drain))
    return 5e-4 * (source_end**2 - drain_end**2) / (1 + 0.05 * (source_end + drain_end))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("rounding", [0.6, 1, 1.5])
def test_an_overdrive_of_many_times_vds_is_the_linear_region(sign, rounding):
    gates = np.linspace(-20, 60, 81)
    amps = 1.15e-7 * (knee(gates - 10, rounding) ** 2 - knee(gates - 15, rounding) ** 2)
    sizes = {"width": 1e-3, "length": 5e-5, "cox": 1.15e-4}
    result = extract_transfer(sign * gates, noisy(amps + 1e-12), sign * 5, **sizes)
    assert result.details["region"] == "linear"
    assert values(result)["mobility"] == pytest.approx(1e-4, rel=0.02)


@pytest.mark.parametrize("power", [2.1, 2.5, 3])
def test_a_mobility_that_grows_with_the_overdrive_is_still_linear(power):
    gates = np.linspace(-20, 60, 81)
    amps = 1e-8 * (knee(gates - 10, 1) ** power - knee(gates - 20, 1) ** power)
    assert extract_transfer(gates, noisy(amps + 1e-12), 10).details["region"] == "linear"


@pytest.mark.parametrize("drain", [0.05, 2.5])
@pytest.mark.parametrize("step", [0.025, 0.125, 0.167, 0.2, 0.25])
def test_the_swing_holds_the_truth_at_any_step(step, drain):
    swings = []
    for start in np.linspace(-0.5, -0.5 + step, 5, endpoint=False):
        gates = np.arange(start, 2.5, step)
        amps = noisy(channel(gates, drain) + 1e-12)
        swings.append(extract_transfer(gates, amps, drain).parameters["SS"])
    resolved = [swing for swing in swings if swing.resolved]
    assert resolved
    assert all(holds(swing, SWING) and swing.stderr < 0.3 * SWING for swing in resolved)


@both_ways
def test_a_magnitude_that_crosses_zero_reads_as_the_signed_current(sign, order):
    gates, amps = sign * GATES[::order], noisy(channel() - 2e-10, floor=1e-12)[::order]
    result = extract_transfer(gates, np.abs(amps), sign * 0.05)
    assert "magnitude" in codes(result)
    assert result.parameters == extract_transfer(gates, amps, sign * 0.05).parameters
    assert holds(result.parameters["SS"], SWING)
    assert result.parameters["Ioff"].at_most == pytest.approx(2e-10, rel=0.05, abs=0)


@pytest.mark.parametrize(
    "leakage", [1e-11 * np.exp(-5 * GATES), 1e-12 + 1e-8 / (1 + np.exp(GATES / E_FOLD))]
)
def test_a_real_valley_keeps_its_sign(leakage):
    result = extract_transfer(GATES, noisy(channel() + leakage), 0.05)
    assert "magnitude" not in codes(result)
    assert result.parameters["Ioff"].resolved


@both_ways
@pytest.mark.parametrize(("place", "factor"), [(40, 0), (34, 1e-4), (32, 0.1), (32, 20)])
def test_one_stray_reading_is_left_out(sign, order, place, factor):
    amps = noisy(channel() + 3e-12, floor=1e-13)
    amps[place] *= factor
    result = extract_transfer(sign * GATES[::order], amps[::order], sign * 0.05)
    (message,) = (notice.message for notice in result.warnings if notice.code == "outliers")
    assert f"at {sign * GATES[place]:g} V" in message
    assert values(result)["SS"] == pytest.approx(SWING, rel=0.02)


@pytest.mark.parametrize(
    ("drain", "gate", "warned"),
    [
        (-1e-7 * np.sinh(2 * GATES), 2e-7 * np.sinh(2 * GATES), True),
        (channel() + 1e-12, 1e-13 * np.sinh(2 * GATES), False),
        (channel() + 1e-12, noisy(0 * GATES + 5e-9, floor=1e-9), False),
    ],
    ids=["dead", "sound", "gate read on a coarse range"],
)
def test_a_gate_current_like_the_drains_is_warned_of(tmp_path, drain, gate, warned):
    path, table = tmp_path / "idvg.csv", np.c_[GATES, noisy(drain), gate, 0 * GATES + 0.05]
    np.savetxt(path, table, delimiter=",", header="Vg,Id,Ig,Vd", comments="")
    (result,) = acquire.extract(path)
    assert result.parameters["VT"].resolved
    assert ("gate_leakage" in codes(result)) == warned


def test_a_slow_onset_in_saturation_has_both_tangents_in_its_interval():
    gates = np.linspace(0, 5, 101)
    drive = knee(gates - 1.2, 0.1)
    amps = 1e-4 * drive * (1 - 0.3 * np.exp(-drive)) / (1 + 0.02 * drive) + 1e-12
    result = extract_transfer(gates, amps, 5.0)
    assert result.method == "max-gm"
    assert holds(result.parameters["VT"], values(extract_transfer(gates, amps, 5.0, "sqrt"))["VT"])
