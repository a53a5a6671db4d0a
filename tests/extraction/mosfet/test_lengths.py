"""Length series, against laws written out here and against ngspice."""

import numpy as np
import pytest

import acquire
from extraction import ExtractionError, TransferCurve, extract_length_series
from extraction.uncertainty import Uncertain
from tests.extraction.mosfet import bsim
from tests.extraction.mosfet.synthetic import codes, values

GATES = np.linspace(0, 3.3, 67)
LENGTHS = [1e-6, 3e-6, 10e-6]
COX = 3.9 * 8.854e-12 / 10e-9
TRUTH = {"RSD": 40, "dL": 1e-7, "mobility": 0.03}


def current(length, fall=lambda v: 1 + 0.1 * v + 0.08 * v**2, threshold=0.6, gain=1.0):
    """At 50 mV on the drain, with a mobility of 0.03 m²/V/s over `fall(overdrive)`."""
    v = 0.035 * np.logaddexp(0, (GATES - threshold - 0.025) / 0.035)
    return 0.05 / (40 + (length - 1e-7) * fall(v) / (gain * 0.03 * COX * 10e-6 * v))


def series(currents, lengths=LENGTHS, sign=1, noise=0.0, seed=0, **sizes):
    random = np.random.default_rng(seed)
    curves = [
        TransferCurve(sign * GATES, sign * amps * random.normal(1, noise, amps.size), sign * 0.05)
        for amps in currents
    ]
    return extract_length_series(curves, lengths, width=10e-6, **(sizes or {"tox": 10e-9}))


def holds(result, name, truth):
    low, high = result.parameters[name].interval
    return low <= truth <= high


@pytest.mark.parametrize(
    ("fall", "sign"),
    [
        (lambda v: 1 + 0.1 * v + 0.08 * v**2, 1),
        (lambda v: 1 + 0.1 * v + 0.08 * v**2, -1),
        (lambda v: 1 + 0.3 * v**2, 1),
        (lambda v: 1 + (v / 2) ** 3, 1),
        (lambda v: 1 + (v / 2) ** 1.6, 1),
    ],
    ids=["theta2", "p-channel", "peak in the current", "cubic", "power law"],
)
def test_the_mobility_may_fall_in_any_smooth_way(fall, sign):
    result = series([current(length, fall) for length in LENGTHS], sign=sign, noise=2e-4)
    assert values(result) == pytest.approx(TRUTH, rel=0.05, abs=0)
    assert all(holds(result, *pair) for pair in TRUTH.items())
    assert not result.warnings


def test_short_and_long_transistors_with_thresholds_of_their_own():
    lengths = [0.25e-6, 0.5e-6, 2e-6, 50e-6]
    result = series([current(L, threshold=0.6 + 4e-8 / L) for L in lengths], lengths, noise=2e-4)
    assert values(result) == pytest.approx(TRUTH, rel=0.01, abs=0)


def test_halo_doping_that_mimics_a_longer_channel_is_warned_of():
    result = series([current(L, gain=1 / (1 + 4e-7 / (L - 1e-7))) for L in LENGTHS])
    assert codes(result) == {"halo"}


@pytest.mark.slow
def test_the_errors_hold_transistors_that_differ_by_chance():
    lengths, random, held = [0.5e-6, 1e-6, 2e-6, 5e-6, 10e-6], np.random.default_rng(0), []
    for seed in range(40):
        currents = [current(L, gain=random.normal(1, 0.01)) for L in lengths]
        result = series(currents, lengths, noise=1e-3, seed=seed)
        held.append([holds(result, *pair) for pair in TRUTH.items()])
    assert np.all(np.mean(held, axis=0) >= 0.9)


@pytest.mark.parametrize(
    ("model", "card"),
    [("BSIM3", "ua=1e-9 ub=4e-18"), ("BSIM4", "ua=-5e-10 ub=8e-18"), ("BSIM4", "lpe0=4e-7")],
)
def test_bsim_transistors_with_halos(ngspice, tmp_path, model, card):
    lengths = [0.25e-6, 0.35e-6, 0.5e-6, 1e-6, 3e-6, 10e-6]
    sweep, card = "Vg 0 3.31 0.05", f"lint=4e-8 {card}"
    currents = bsim.drain_currents(ngspice, tmp_path, model, lengths, sweep, card, series=40)
    result = series(currents, lengths, noise=2e-4, tox=bsim.TOX)
    assert holds(result, "RSD", 40)
    assert holds(result, "dL", 80e-9)
    assert result.parameters["RSD"].stderr < 6
    assert result.parameters["dL"].stderr < 12e-9
    assert not result.warnings


def test_cox_stands_in_for_tox():
    currents = [current(length) for length in LENGTHS]
    entry = series(currents, cox=Uncertain(COX, 0.02 * COX)).parameters["mobility"]
    assert entry.value == pytest.approx(0.03, rel=0.001)
    assert entry.budget["geometry"] == pytest.approx(0.02 * 0.03, rel=0.02)
    with pytest.raises(ExtractionError, match="not both"):
        series(currents, cox=COX, tox=10e-9)


def test_cox_as_a_flag(tmp_path):
    paths = [tmp_path / f"{place}.csv" for place in range(3)]
    for path, length in zip(paths, LENGTHS, strict=True):
        np.savetxt(path, np.c_[GATES, current(length)], delimiter=",", header="Vg,Id", comments="")
    flags = {"length": "1um,3um,10um", "width": "10um", "vds": "50mV", "cox": "345.3nF/cm2"}
    result = acquire.extract(paths, kind="mosfet-length-series", **flags)[-1]
    assert values(result) == pytest.approx(TRUTH, rel=0.002, abs=0)


def test_lengths_in_the_wrong_order_are_refused():
    with pytest.raises(ExtractionError, match="does not grow"):
        series([current(length) for length in LENGTHS], LENGTHS[::-1])
