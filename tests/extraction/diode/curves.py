"""Curves with a known truth. `test_models.py` holds the model that draws them to mpmath."""

import numpy as np

from extraction import Diode

PLAIN = Diode(Is=1e-12, n=1.5, Rs=10.0, Rsh=1e9)
VOLTAGE = np.linspace(-1, 1, 201)


def noisy(current, relative=2e-3, floor=1e-12, seed=1):
    scatter = np.random.default_rng(seed).standard_normal(len(current))
    return current + np.hypot(relative * current, floor) * scatter


def codes(result):
    return {notice.code for notice in result.warnings}


def message(result, code):
    [text] = [notice.message for notice in result.warnings if notice.code == code]
    return text


def assert_recovers(result, diode, names=("Is", "n", "Rs", "Rsh")):
    """Each parameter is resolved, and within four of its own errors of the truth."""
    for name in names:
        found = result.parameters[name]
        assert found.resolved, (name, found)
        assert abs(found.value - getattr(diode, name)) < 4 * found.stderr, (name, found)
