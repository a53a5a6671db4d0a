"""What follows from a fit: n(V), the barrier, the activation energy and the SPICE card."""

import numpy as np
import pytest
from scipy import constants

from extraction import (
    Diode,
    ExtractionError,
    activation_energy,
    extract_diode,
    local_ideality,
    spice_card,
)
from tests.extraction.diode.curves import PLAIN, VOLTAGE, codes, noisy
from tests.extraction.spice import simulate

K_OVER_Q = constants.k / constants.e


def test_local_ideality_of_a_pure_exponential():
    voltage = np.linspace(0.2, 0.8, 61)
    _, n = local_ideality(voltage, 1e-14 * np.exp(voltage / (1.3 * K_OVER_Q * 350)), 350.0)
    assert n == pytest.approx(np.full(len(n), 1.3))
    assert len(n) > 50


def test_the_schottky_barrier():
    area, richardson = 1e-7, 1.12e6
    saturation = area * richardson * 300**2 * np.exp(-0.75 / (K_OVER_Q * 300))
    voltage = VOLTAGE / 2
    current = noisy(Diode(saturation, 1.05, 20.0).current(voltage))
    found = extract_diode(voltage, current, area=area, richardson=richardson).parameters
    assert found["Js"].value == pytest.approx(saturation / area, rel=0.01, abs=0)
    assert abs(found["barrier"].value - 0.75) < 4 * found["barrier"].stderr < 1e-3


def series(temperatures):
    """SPICE's law for Is, with EG = 1.11 eV and XTI = 3."""
    results = []
    for kelvin in temperatures:
        exponent = (1 / 300 - 1 / kelvin) * 1.11 / (1.5 * K_OVER_Q)
        diode = Diode(1e-12 * (kelvin / 300) ** 2 * np.exp(exponent), 1.5, 10, temperature=kelvin)
        results.append(extract_diode(VOLTAGE, noisy(diode.current(VOLTAGE), seed=kelvin), kelvin))
    return results


def test_the_activation_energy():
    temperatures = [275, 300, 325, 350, 375]
    result = activation_energy(temperatures, series(temperatures))
    energy = result.parameters["Ea"]
    assert abs(energy.value - 1.11) < 4 * energy.stderr < 0.005
    assert not result.warnings


def test_a_wrong_temperature_shows():
    result = activation_energy([275, 300, 325, 350, 375], series([275, 300, 332, 350, 375]))
    assert "poor_fit" in codes(result)


def test_two_temperatures_are_too_few():
    with pytest.raises(ExtractionError, match="3 different temperatures"):
        activation_energy([300, 350], series([300, 350]))


@pytest.mark.parametrize(
    ("diode", "top", "subcircuit"),
    [
        (Diode(1e-14, 1.2, 5.0), 1.0, False),
        (Diode(1e-10, 1.2, 5.0, temperature=400.0), 1.0, False),
        (PLAIN, 1.0, True),
        (Diode(1e-15, 1.05, 2.0, 1e10, Isr=1e-10, nr=2.0, Ikf=1e-2), 1.0, True),
        (Diode(1e-37, 1.3, 15.0), 3.2, True),
    ],
)
def test_ngspice_draws_the_fitted_curve_from_the_card(diode, top, subcircuit, ngspice, tmp_path):
    result = extract_diode(top * VOLTAGE, noisy(diode.current(top * VOLTAGE)), diode.temperature)
    card = spice_card(result)
    assert (".subckt" in card) == subcircuit
    circuit = card + ("X1 a 0 DUT" if subcircuit else "D1 a 0 DUT")
    start = float(result.diode.voltage(1e-12))
    voltage, current = simulate(ngspice, tmp_path, circuit, start, top, diode.temperature)
    assert current == pytest.approx(result.current(voltage), rel=5e-3, abs=0)


def test_a_name_cannot_add_to_the_card():
    with pytest.raises(ValueError, match="no SPICE name"):
        spice_card(extract_diode(VOLTAGE, noisy(PLAIN.current(VOLTAGE))), "D\n.include x")
