"""Transfer, output and length-series extraction, against textbook formulas written out here."""

import json

import numpy as np
import pytest

from extraction import (
    ExtractionError,
    TransferCurve,
    extract_length_series,
    extract_output,
    extract_output_family,
    extract_transfer,
)
from tests.extraction.mosfet.synthetic import codes, values

GATES = np.linspace(-0.5, 3, 141)
SIZE = {"width": 20e-6, "length": 2e-6, "tox": 10e-9}
COX = 3.9 * 8.854e-12 / 10e-9
GAIN = 0.04 * COX * 10
SWING = 0.080
E_FOLD = SWING / np.log(10)


def linear(gates=GATES, vds=0.05, theta=0.01, gain=GAIN, series=0.0):
    """I = gain·(VGS − VT − VDS/2)·VDS with VT = 0.6 V, rounded into an exponential below it."""
    drive = E_FOLD * np.logaddexp(0, (gates - 0.6 - vds / 2) / E_FOLD)
    return vds / ((1 + theta * drive) / (gain * drive) + series)


def square_law(gate, drains):
    pinched = np.minimum(drains, max(gate - 0.6, 0))
    return GAIN * (gate - 0.6 - pinched / 2) * pinched


@pytest.mark.parametrize(("channel", "flow"), [(1, 1), (1, -1), (-1, -1), (-1, 1)])
def test_transfer_in_either_polarity_and_sign(channel, flow):
    current = flow * (linear() + 1e-12)
    result = extract_transfer(channel * GATES, current, channel * 0.05, **SIZE)
    found = values(result)
    assert found["VT"] == pytest.approx(channel * 0.6, abs=0.005)
    assert found["SS"] == pytest.approx(SWING, rel=0.01)
    assert found["gm_max"] == pytest.approx(GAIN * 0.05, rel=0.02, abs=0)
    assert found["mobility"] == pytest.approx(0.04, rel=0.02)
    assert found["on_off"] == pytest.approx(linear()[-1] / 1e-12, rel=0.01)
    assert linear(channel * found["VT_cc"]) == pytest.approx(1e-6, rel=0.02, abs=0)
    assert np.array_equal(result.curves["Transfer curve"].y, current)
    assert not result.warnings


@pytest.mark.parametrize("vds", [3.0, None])
def test_saturation_takes_the_square_root(vds):
    drive = 2 * E_FOLD * np.logaddexp(0, (GATES - 0.6) / (2 * E_FOLD))
    result = extract_transfer(GATES, GAIN / 2 * drive**2, vds, **SIZE)
    assert result.method == "sqrt"
    assert ("saturation" in codes(result)) == (vds is None)
    assert "overstates" in result.parameters["VT_gm"].note
    assert "saturation" in codes(extract_transfer(GATES, GAIN / 2 * drive**2, vds, "max-gm"))
    assert values(result)["VT"] == pytest.approx(0.6, abs=0.01)
    assert values(result)["mobility"] == pytest.approx(0.04, rel=0.01)


def test_the_error_of_vt_matches_its_scatter():
    random = np.random.default_rng(2)
    found = [
        extract_transfer(GATES, linear(theta=0.1) * random.normal(1, 0.003, GATES.size), 0.05)
        for _ in range(60)
    ]
    scatter = np.std([result.parameters["VT"].value for result in found])
    assert 0.5 < np.median([result.parameters["VT"].stderr for result in found]) / scatter < 2


def test_a_coarse_sweep_over_a_noise_floor_still_gives_the_swing():
    gates = GATES[::4]
    current = linear(gates) + np.random.default_rng(3).normal(0, 1e-13, gates.size)
    result = extract_transfer(gates, current, 0.05)
    assert values(result)["SS"] == pytest.approx(SWING, rel=0.03)
    assert result.parameters["on_off"].at_least > 1e8


@pytest.mark.parametrize(
    ("code", "gates", "current"),
    [
        ("compliance", GATES, np.minimum(linear(), 1e-4)),
        ("outliers", GATES, linear() * np.where(np.arange(GATES.size) == 90, 1.3, 1)),
        ("missing", GATES, np.where(np.arange(GATES.size) == 90, 9.9e37, linear())),
        ("legs", np.r_[GATES, GATES[::-1]], np.r_[linear(), linear(GATES[::-1] - 0.2)]),
    ],
)
def test_a_flawed_sweep_gives_the_same_threshold_and_a_warning(code, gates, current):
    result = extract_transfer(gates, current, 0.05)
    assert values(result)["VT"] == pytest.approx(0.6, abs=0.005)
    assert code in codes(result)


def test_an_off_current_that_reads_zero_is_bounded_by_the_resolution():
    result = extract_transfer(GATES, np.round(linear(), 12), 0.05)
    assert 0.5e-12 < result.parameters["Ioff"].at_most < 3e-12


def test_sizes_are_asked_for():
    result = extract_transfer(GATES, linear(), 0.05, length=2e-6)
    assert result.parameters["mobility"].note == "needs the width and tox"
    assert result.parameters["VT_cc"].note == "needs the width"


def test_a_sweep_that_stops_below_threshold_gives_none():
    result = extract_transfer(GATES[:38], linear(GATES[:38]), 0.05)
    assert "further on" in result.parameters["VT"].note
    assert values(result)["SS"] == pytest.approx(SWING, rel=0.01)


@pytest.mark.parametrize(
    ("current", "reason"),
    [
        (np.random.default_rng(0).normal(0, 1e-13, GATES.size), "noise"),
        (np.full(GATES.size, 1e-3), "nothing switches"),
        (linear()[:-1], "one length"),
    ],
)
def test_a_curve_that_is_no_transistor_is_refused(current, reason):
    with pytest.raises(ExtractionError, match=reason):
        extract_transfer(GATES, current, 0.05)


@pytest.mark.parametrize("sign", [1, -1])
def test_output_curve(sign):
    drains = np.linspace(0, 5, 101)
    current = square_law(2.0, drains) * (1 + 0.02 * drains)
    found = values(extract_output(sign * drains, sign * current))
    assert found["Ron"] == pytest.approx(1 / (GAIN * 1.4), rel=0.005)
    assert found["Vdsat"] == pytest.approx(sign * 1.4, rel=0.03)
    assert found["lambda"] == pytest.approx(0.02, rel=1e-6)


def test_an_output_curve_that_does_not_saturate():
    drains = np.linspace(0, 1, 21)
    result = extract_output(drains, square_law(4.0, drains))
    assert result.parameters["Ron"].resolved
    assert "does not saturate" in result.parameters["gds"].note


def test_threshold_from_gate_steps():
    drains, gates = np.linspace(0, 3, 61), [1.0, 1.5, 2.0, 2.5, 3.0]
    result = extract_output_family(gates, [(drains, square_law(gate, drains)) for gate in gates])
    assert values(result)["VT"] == pytest.approx(0.6, abs=0.005)


def series_of(lengths, mobilities=None):
    gains = [
        mobility * COX * 20e-6 / (length - 0.15e-6)
        for length, mobility in zip(lengths, mobilities or [0.04] * 9, strict=False)
    ]
    curves = [TransferCurve(GATES, linear(theta=0.05, gain=g, series=60), 0.05) for g in gains]
    return extract_length_series(curves, lengths, width=20e-6, tox=10e-9)


def test_length_series():
    expected = {"RSD": 60, "dL": 0.15e-6, "mobility": 0.04}
    assert values(series_of([0.5e-6, 1e-6, 3e-6])) == pytest.approx(expected, rel=0.005, abs=0)
    assert "two_lengths" in codes(series_of([0.5e-6, 3e-6]))
    assert "misfit" in codes(series_of([0.5e-6, 1e-6, 3e-6], [0.025, 0.04, 0.04]))
    with pytest.raises(ExtractionError, match="two gate lengths"):
        series_of([1e-6, 1e-6])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("extract", [extract_transfer, extract_output])
def test_every_start_of_a_live_sweep_gives_a_result_or_a_reason(extract):
    current = linear() + np.random.default_rng(4).normal(0, 1e-12, GATES.size)
    outcomes = set()
    for count in range(GATES.size):
        try:
            json.dumps(extract(GATES[:count], current[:count]).to_dict(), allow_nan=False)
            outcomes.add("result")
        except ExtractionError:
            outcomes.add("reason")
    assert outcomes == {"result", "reason"}
