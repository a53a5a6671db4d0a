"""What follows from a diode's curve and parameters: n(V), Js and the Schottky barrier."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from extraction.models import thermal_voltage
from extraction.result import Floats, Parameter


def local_ideality(
    voltage: ArrayLike, current: ArrayLike, temperature: float = 300.0
) -> tuple[Floats, Floats]:
    """n(V) = (q/kT)·dV/d ln I, and the voltages (V) that it belongs to.

    Give forward points, forward positive. Each slope spans about a fortieth of them, so that a
    dense sweep is no noisier than a coarse one. Series resistance is not taken out.
    """
    volts, amps = np.asarray(voltage, dtype=float), np.asarray(current, dtype=float)
    forward = np.flatnonzero((volts > 0) & (amps > 0))
    forward = forward[np.argsort(volts[forward], kind="stable")]
    volts, logs, span = volts[forward], np.log(amps[forward]), len(forward) // 40 + 1
    run, rise = volts[span:] - volts[:-span], logs[span:] - logs[:-span]
    rising = (run > 0) & (rise > 0)
    middle = volts[:-span] + run / 2
    return middle[rising], run[rising] / rise[rising] / thermal_voltage(temperature)


def current_density(saturation: Parameter, area: float) -> Parameter:
    """Js (A/m²) of a junction of `area` (m²)."""
    numbers = (saturation.value, saturation.stderr, saturation.at_least, saturation.at_most)
    value, stderr, low, high = (None if x is None else x / area for x in numbers)
    return Parameter(value, stderr, "A/m^2", low, high, saturation.note)


def schottky_barrier(density: Parameter, richardson: float, temperature: float) -> Parameter:
    """The barrier (eV) of thermionic emission, Js = A*·T²·exp(−barrier/kT), A* in A/(m²K²)."""
    thermal = thermal_voltage(temperature)

    def height(js: float | None) -> float | None:
        return thermal * math.log(richardson * temperature**2 / js) if js else None

    if density.value is None or density.stderr is None:
        low, high = height(density.at_most), height(density.at_least)
        return Parameter(None, None, "eV", low, high, density.note)
    stderr = thermal * math.log1p(density.stderr / density.value)
    return Parameter(height(density.value), stderr, "eV")
