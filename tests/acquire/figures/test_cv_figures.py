"""What the figures of a plain capacitor and of a gate show."""

import numpy as np
import pytest

from acquire.figures.curves import result_plots
from extraction import extract_capacitor, extract_gate_cv


def test_repeats_are_drawn_against_their_number():
    (plot,) = result_plots(extract_capacitor([10.1e-12, 10.3e-12, 10.2e-12]))
    readings, mean = plot.series
    assert plot.x.whole
    assert list(readings.x) == [1, 2, 3]
    assert list(readings.y) == [10.1e-12, 10.3e-12, 10.2e-12]
    assert mean.y == pytest.approx(10.2e-12, rel=1e-9, abs=0)


def test_a_gate_has_its_threshold_and_its_levels_marked():
    gates = np.linspace(-2, 3, 101)
    farads = 2e-12 + 17e-12 / (1 + np.exp((0.7 - gates) / 0.04))
    curve, slope = result_plots(extract_gate_cv(gates, farads))
    lines = {series.label: series for series in curve.series}
    assert lines["VT"].x == pytest.approx(0.7, abs=0.005)
    assert lines["floor"].y == pytest.approx(2e-12, rel=0.01, abs=0)
    assert lines["floor + Coxide"].y == pytest.approx(19e-12, rel=0.01, abs=0)
    assert [series.label for series in slope.series] == ["data", "VT"]
