import itertools
import math
import sys

import mpmath
import numpy as np
import pytest

from extraction import Diode, diode_current, diode_voltage, thermal_voltage
from tests.extraction.spice import simulate

VOLTAGES = [0.0] + [
    sign * size for sign in (1, -1) for size in (1e-200, 1e-12, 3e-5, 0.02, 0.7, 5, 20, 100)
]
CORNERS = list(
    itertools.product([1e-40, 1e-12, 1e-3], [0, 1e-9, 7.4, 1e9], [50, 1e12, 1e25, math.inf])
)


def exact_current(voltage, Is, n, Rs, Rsh):
    """The textbook Lambert W form, at enough digits to survive its cancellation."""
    with mpmath.workdps(300):
        v, Is, Rs, g = mpmath.mpf(voltage), mpmath.mpf(Is), mpmath.mpf(Rs), 1 / mpmath.mpf(Rsh)
        a = n * 300 * mpmath.mpf("1.380649e-23") / mpmath.mpf("1.602176634e-19")
        if Rs == 0 or v == 0:
            return Is * mpmath.expm1(v / a) + v * g
        k = 1 / (1 + Rs * g)
        w = mpmath.lambertw(k * Rs * Is / a * mpmath.exp(k * (v + Rs * Is) / a))
        return k * (v * g - Is) + a / Rs * w


def exact_voltage(current, Is, n, Rs, Rsh):
    with mpmath.workdps(300):
        i, Is = mpmath.mpf(current), mpmath.mpf(Is)
        a = n * 300 * mpmath.mpf("1.380649e-23") / mpmath.mpf("1.602176634e-19")
        if Rsh == math.inf or i == 0:
            return i * Rs + a * mpmath.log1p(i / Is) if i > -Is else -mpmath.inf
        w = mpmath.lambertw(Is * Rsh / a * mpmath.exp((i + Is) * Rsh / a))
        return i * Rs + (i + Is) * Rsh - a * w


@pytest.mark.parametrize(("Is", "Rs", "Rsh"), CORNERS)
def test_both_directions_agree_with_mpmath(Is, Rs, Rsh):
    exact = [exact_current(v, Is, 1.5, Rs, Rsh) for v in VOLTAGES]
    currents = [float(min(i, sys.float_info.max)) for i in exact]
    expected = pytest.approx(currents, rel=1e-10, abs=0)
    assert diode_current(VOLTAGES, Is=Is, n=1.5, Rs=Rs, Rsh=Rsh) == expected
    assert [Diode(Is, 1.5, Rs, Rsh).current_at(v) for v in VOLTAGES] == expected

    currents = [i for i in currents if i < 1e30]
    voltages = [float(exact_voltage(i, Is, 1.5, Rs, Rsh)) for i in currents]
    found = diode_voltage(currents, Is=Is, n=1.5, Rs=Rs, Rsh=Rsh)
    assert found == pytest.approx(voltages, rel=1e-10, abs=0)


def test_the_shape_of_the_input_is_kept():
    assert isinstance(diode_current(0.5, Is=1e-12, n=1.5, Rs=10), float)
    assert diode_current(np.zeros((2, 3)), Is=1e-12, n=1.5, Rs=10).shape == (2, 3)


@pytest.mark.parametrize("Rs", [0, 0.5, 1e5])
def test_the_extended_model_is_the_same_in_all_three_forms(Rs):
    diode = Diode(1e-15, 1.05, Rs, 1e9, Isr=1e-10, nr=2.1, Ikf=1e-3)
    voltage = np.linspace(-3, 3, 61)
    current = diode.current(voltage)
    assert [diode.current_at(v) for v in voltage] == pytest.approx(current, rel=1e-10, abs=0)
    assert diode.voltage(current) == pytest.approx(voltage, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("extras", "lines"),
    [
        ({}, [".model main D(IS=1e-12 N=1.5)"]),
        (
            {"Isr": 1e-9, "nr": 2.5, "Ikf": 1e-3},
            [".model main D(IS=1e-12 N=1.5 IKF=1e-3)", "D2 j 0 r", ".model r D(IS=1e-9 N=2.5)"],
        ),
    ],
)
def test_the_model_agrees_with_ngspice(ngspice, tmp_path, extras, lines):
    circuit = "\n".join(["Rs a j 10", "Rsh j 0 1e6", "D1 j 0 main", *lines])
    voltage, current = simulate(ngspice, tmp_path, circuit, 0.05, 5, 300)
    model = Diode(1e-12, 1.5, 10, 1e6, **extras).current(voltage)
    assert model == pytest.approx(current, rel=2e-5, abs=0)


@pytest.mark.parametrize(
    ("name", "value"),
    [("Is", 0), ("n", -1), ("Rs", -1), ("Rsh", 0), ("temperature", 0), ("Is", math.nan)],
)
def test_an_impossible_parameter_is_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        diode_current(0.5, **{"Is": 1e-12, "n": 1.5, name: value})


def test_the_thermal_voltage_is_codatas():
    from scipy.constants import e, k

    assert thermal_voltage(296.472) == pytest.approx(k * 296.472 / e, rel=1e-15)
