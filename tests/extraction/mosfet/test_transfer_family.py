"""DIBL and the body factor, from a smooth long-channel law whose threshold is shifted by hand."""

import numpy as np
import pytest

from extraction import ExtractionError, TransferCurve, extract_transfer_family
from tests.extraction.mosfet.population import Bench
from tests.extraction.mosfet.synthetic import codes

GATES = np.linspace(-0.5, 3, 71)


def device(vsb=0.0, dibl=0.04):
    """VT = 0.6 V, a body factor of 0.5 √V with 2φF = 0.85 V, and 20 pA of leakage."""

    def amps(vgs, vds):
        drive = vgs - 0.6 - 0.5 * (np.sqrt(0.85 + vsb) - np.sqrt(0.85)) + dibl * vds
        source, drain = (0.07 * np.logaddexp(0, (drive - 1.35 * v) / 0.07) for v in (0, vds))
        return 2e-4 * (source**2 - drain**2) / (1 + 0.1 * source) + 2e-11

    return amps


def family(drains, bodies, sign=1, dibl=0.04, seeds=None, gates=GATES, **settings):
    bench, biases = Bench(seeds), [(vds, vsb) for vsb in bodies for vds in drains]
    curves = [
        TransferCurve(sign * gates, bench.current(device(vsb, dibl), gates, vds), sign * vds)
        for vds, vsb in biases
    ]
    vbs = [-sign * vsb for _, vsb in biases]
    return extract_transfer_family(curves, vbs, meter=bench.analyzer, **settings)


def holds(entry, truth):
    return entry.interval[0] <= truth <= entry.interval[1]


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("dibl", [0.0, 0.04])
def test_drain_and_body_steps_together(sign, dibl):
    result = family([1.5, 0.05, 0.6], [2, 0, 1], sign, dibl)
    found = result.parameters
    assert holds(found["DIBL"], dibl)
    assert found["DIBL"].stderr < 0.005
    assert holds(found["gamma"], 0.5)
    assert found["gamma"].stderr < 0.02
    assert not result.warnings


def test_only_what_was_stepped_is_given():
    assert list(family([0.1, 1], [0]).parameters) == ["DIBL"]
    assert list(family([0.1], [0, 1]).parameters) == ["gamma"]
    with pytest.raises(ExtractionError, match="drain or body"):
        family([0.1], [0])


def test_a_given_current_defines_the_threshold():
    fine = np.linspace(0, 1, 2001)
    low, high = (np.interp(1e-6, device()(fine, vds), fine) for vds in (0.1, 1.1))
    entry = family([0.1, 1.1], [0], threshold_current=1e-6).parameters["DIBL"]
    assert entry.value == pytest.approx(low - high, abs=0.002)
    assert "1 µA" in entry.note
    beyond = family([0.1, 1.1], [0], threshold_current=1.0).parameters["DIBL"]
    assert "not all the curves pass" in beyond.note


def test_a_sweep_that_starts_above_threshold_has_no_dibl():
    found = family([0.1, 1.5], [0, 0.5], gates=GATES[GATES > 0.85]).parameters
    assert "under threshold" in found["DIBL"].note
    assert not found["DIBL"].resolved
    assert holds(found["gamma"], 0.5)


def test_a_threshold_that_moves_the_wrong_way_is_warned_of():
    assert codes(family([0.1, 1.5], [0], dibl=-0.03)) == {"negative"}


def test_a_body_that_does_nothing_is_warned_of():
    benches = [Bench((1, seed)) for seed in range(3)]
    curves = [TransferCurve(GATES, b.current(device(), GATES, 0.1), 0.1) for b in benches]
    assert codes(extract_transfer_family(curves, [0, -0.5, -1])) == {"no_body_effect"}


def test_the_meters_part_matches_what_other_meters_give():
    true, *found = (family([0.1], [0, 1], seeds=(k, k) if k else None) for k in range(11))
    entries = [result.parameters["gamma"] for result in found]
    misses = [entry.value - true.parameters["gamma"].value for entry in entries]
    stated = np.mean([np.hypot(entry.scatter, entry.budget["instrument"]) for entry in entries])
    assert 0.4 < np.sqrt(np.mean(np.square(misses))) / stated < 2
