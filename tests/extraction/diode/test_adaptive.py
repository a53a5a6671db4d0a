"""The sweep that steers itself."""

import numpy as np
import pytest

from extraction import extract_diode
from extraction.diode.adaptive import AdaptiveSweep
from tests.extraction.diode.curves import PLAIN, VOLTAGE, assert_recovers


def steer(device, precision, budget=400, compliance=np.inf):
    sweep, readings = AdaptiveSweep(VOLTAGE, precision, budget), []
    random = np.random.default_rng(4)
    for level in sweep.levels():
        current = float(device(level))
        current += np.hypot(2e-3 * current, 1e-12) * random.standard_normal()
        readings.append((level, min(current, compliance)))
        sweep.record(*readings[-1], current > compliance)
    voltage, current = np.transpose(readings)
    assert set(voltage) <= set(VOLTAGE)
    return sweep.outcome, voltage, current


@pytest.mark.parametrize("compliance", [np.inf, 3e-3])
def test_it_stops_once_the_precision_is_met(compliance):
    outcome, voltage, current = steer(PLAIN.current, {"n": 2e-4, "Rs": 0.01}, compliance=compliance)
    result = extract_diode(voltage, current, flagged=current >= compliance)
    assert (outcome, len(voltage) < 100) == ("met", True)
    assert result.parameters["n"].stderr <= 2e-4 * result.parameters["n"].value
    assert_recovers(result, PLAIN)
    assert np.diff(np.unique(voltage[voltage > 0])).max() < 0.2


def test_it_keeps_to_its_budget():
    outcome, voltage, _ = steer(PLAIN.current, {"n": 1e-7}, budget=70)
    assert (outcome, len(voltage)) == ("budget", 70)


@pytest.mark.parametrize(
    "device",
    [lambda v: v / 1e3, lambda v: PLAIN.current(v) * (1 + 0.3 * np.sin(12 * v))],
    ids=["no fit", "wrong model"],
)
def test_without_a_sound_fit_it_sweeps_the_plain_grid(device):
    outcome, voltage, _ = steer(device, {"n": 1e-3})
    assert (outcome, set(voltage)) == ("fallback", set(VOLTAGE))


def test_an_unknown_parameter_is_refused():
    with pytest.raises(ValueError, match="not for VT"):
        AdaptiveSweep(VOLTAGE, {"VT": 0.01}, 100)
