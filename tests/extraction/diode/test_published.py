"""The four published methods, on the reference devices of their own papers."""

import numpy as np
import pytest

from extraction import Diode, ExtractionError, extract_diode, integral_function, thermal_voltage
from tests.extraction.diode.curves import PLAIN, VOLTAGE, assert_recovers, noisy

AT_26_MV = 0.026 / thermal_voltage(1.0)
FIVE_MV = np.linspace(0, 1, 201)


def terminal_shunt(Is, n, Rs, Rsh):
    """Ranuárez's circuit, with the shunt across the terminals, as the equivalent one of ours."""
    k = Rsh / (Rs + Rsh)
    return Diode(Is / k, n * k, Rs * k, Rsh * k)


JOH = Diode(2.83e-15, 1.0, 10.3, temperature=296.472)
DIB = Diode(5e-9, 1.4, 2.5, 5e3)
REFERENCES = {
    "Joh": ("ideal", JOH, np.linspace(-1.5, 1.5, 151)),
    "Ortiz-Conde, drain": ("integral", Diode(7e-14, 1.15, 1e5, temperature=AT_26_MV), FIVE_MV),
    "Ortiz-Conde, source": ("integral", Diode(2e-12, 1.38, 1e5, temperature=AT_26_MV), FIVE_MV),
    "Ranuárez, hard": ("gfunction", terminal_shunt(1e-12, 1.5, 1e3, 1e6), FIVE_MV),
    "Ranuárez, easy": ("gfunction", terminal_shunt(1e-12, 1.5, 100, 1e7), FIVE_MV),
    "Dib": ("correlation", DIB, VOLTAGE),
    "Dib, least Rs": ("correlation", Diode(1e-16, 1.0, 0.01, 5e3), VOLTAGE),
    "Dib, leakiest": ("correlation", Diode(1e-6, 2.0, 5.0, 50.0), 1.5 * VOLTAGE),
}


@pytest.mark.parametrize("device", REFERENCES)
def test_a_method_recovers_its_papers_device(device):
    method, diode, voltage = REFERENCES[device]
    result = extract_diode(voltage, diode.current(voltage), diode.temperature, method)
    tolerances = {"n": 0.005, "Is": 0.05, "Rs": 0.02} | ({"Rsh": 0.02} if diode.Rsh < 1e30 else {})
    for name, share in tolerances.items():
        expected = pytest.approx(getattr(diode, name), rel=share, abs=0)
        assert result.parameters[name].value == expected, name
    assert result.details["Q"] < 5e-3


def test_the_terminal_shunt_is_converted_exactly():
    series = Diode(1e-12, 1.5, 1e3).current(FIVE_MV)
    converted = terminal_shunt(1e-12, 1.5, 1e3, 1e6).current(FIVE_MV)
    assert converted == pytest.approx(series + FIVE_MV / 1e6, rel=1e-9, abs=0)


def test_johs_slope_holds_the_junctions_own_resistance():
    voltage = REFERENCES["Joh"][2]
    result = extract_diode(voltage, JOH.current(voltage), JOH.temperature, "ideal")
    assert result.details["Rs_slope"] == pytest.approx(10.70, abs=0.01)


@pytest.mark.parametrize(
    ("method", "titles"),
    [
        ("ideal", {"Is(V), with n = 1", "Rs(V)"}),
        ("integral", {"∫I dV against I"}),
        ("gfunction", {"G against ln I", "Misfit against trial shunt"}),
        ("correlation", {"LR2 against n"}),
    ],
)
def test_a_method_has_its_own_plots_window_and_honest_errors(method, titles):
    current = noisy(PLAIN.current(VOLTAGE))
    result = extract_diode(VOLTAGE, current, method=method)
    assert titles <= set(result.curves)
    assert_recovers(result, PLAIN, ("Is", "n", "Rs"))
    fitted = extract_diode(VOLTAGE, current, method="fit")
    assert result.parameters["n"].stderr > fitted.parameters["n"].stderr

    chosen = extract_diode(VOLTAGE, current, method=method, window=(0.5, 0.9))
    assert chosen.details["window"] == pytest.approx([0.5, 0.9])
    assert chosen.points == 41


def test_lr2_peaks_at_the_true_ideality():
    trace = extract_diode(VOLTAGE, DIB.current(VOLTAGE), method="correlation").curves[
        "LR2 against n"
    ]
    assert trace.x[np.argmax(trace.y)] == pytest.approx(1.4, rel=1e-3)


def test_a_window_without_forward_points_is_named():
    with pytest.raises(ExtractionError, match=r"integral method.*forward points in its window"):
        extract_diode(VOLTAGE, noisy(PLAIN.current(VOLTAGE)), method="integral", window=(-1, -0.5))


@pytest.mark.parametrize("series", [0.0, 50.0, 1e4])
def test_the_integral_function_ignores_series_resistance_on_any_device(series):
    inner = np.linspace(0, 1, 2001)
    current = 1e-3 * inner**3
    _, free = integral_function(inner + series * current, current)
    assert free[200:] == pytest.approx(0.5e-3 * inner[200:] ** 4, rel=1e-3, abs=0)
