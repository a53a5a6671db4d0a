"""The 4284A's bridge: its measurement functions, ranges, noise, timing and correction."""

from __future__ import annotations

import cmath
import math
import random
from collections.abc import Callable
from dataclasses import dataclass, field

from mocks.hp4284a.settings import Settings

# The admittance (S) at a frequency (Hz).
Network = Callable[[float], complex]

SOURCE_RESISTANCE = 100.0
NO_VALUE = 9.9e37
FUNCTIONS = (
    *("CPD", "CPQ", "CPG", "CPRP", "CSD", "CSQ", "CSRS"),
    *("LPD", "LPQ", "LPG", "LPRP", "LSD", "LSQ", "LSRS"),
    *("RX", "ZTD", "ZTR", "GB", "YTD", "YTR"),
)
# For each range (Ω), the direct current (A) that it bears without the isolation.
DC_LIMITS = {
    10.0: 2e-3,
    100.0: 2e-3,
    300.0: 2e-3,
    1e3: 1e-3,
    3e3: 3e-4,
    1e4: 1e-4,
    3e4: 3e-5,
    1e5: 1e-5,
}

# The time (s) of a reading at 100 Hz, 1 kHz and from 10 kHz up.
_TIMES = {"SHOR": (0.27, 0.04, 0.03), "MED": (0.4, 0.19, 0.18), "LONG": (1.04, 0.83, 0.82)}
# The noise (1 sigma) of a MED reading with a large signal: a share, siemens, and ohms.
_RELATIVE_NOISE, _ADMITTANCE_NOISE, _IMPEDANCE_NOISE = 2e-5, 2e-10, 1e-4
_APERTURE_NOISE = {"SHOR": 3.0, "MED": 1.0, "LONG": 0.45}
# At this test signal (V) the noise has doubled.
_SMALL_SIGNAL = 0.07
# The error of a reading at 1 MHz, for each metre of cable that the meter is not told of. A guess.
_CABLE_ERROR = 0.01
_TINY = 1e-30


def inverse(value: complex) -> complex:
    return 1 / (value if abs(value) > _TINY else _TINY)


def _over(top: float, bottom: float) -> float:
    return max(-NO_VALUE, min(top / bottom, NO_VALUE)) if bottom else NO_VALUE


def range_for(impedance: float) -> float:
    if 10 <= impedance < 100:
        return 100.0
    return max((scale for scale in DC_LIMITS if scale <= impedance), default=10.0)


def reading_time(settings: Settings, frequency: float) -> float:
    low, middle, high = _TIMES[settings.aperture]
    decades = math.log10(frequency / 1e3)
    if decades < 0:
        # The part that depends on the frequency is a number of periods.
        seconds = middle + (low - middle) * (1e3 / frequency - 1) / 9
    else:
        seconds = middle + (high - middle) * min(decades, 1)
    return seconds * settings.averages


def cable_gain(metres: float, frequency: float) -> float:
    """The factor on the admittance from `metres` more cable than the meter is set to."""
    return 1 + _CABLE_ERROR * metres * (frequency / 1e6) ** 2


def with_noise(
    admittance: complex, settings: Settings, volts: float, scale: float, chance: random.Random
) -> complex:
    """`admittance` (S) with `scale` times the usual noise for a test signal of `volts` (rms)."""
    size = abs(admittance)
    sigma = math.hypot(_RELATIVE_NOISE * size, _ADMITTANCE_NOISE, _IMPEDANCE_NOISE * size**2)
    sigma *= (1 + _SMALL_SIGNAL / volts) * _APERTURE_NOISE[settings.aperture]
    sigma *= scale / math.sqrt(settings.averages)
    return admittance + complex(chance.gauss(0, sigma), chance.gauss(0, sigma))


def parameters(function: str, admittance: complex, frequency: float) -> tuple[float, float]:
    """The two numbers that a measurement function shows."""
    omega = math.tau * frequency
    impedance = inverse(admittance)
    if function in ("RX", "GB"):
        value = impedance if function == "RX" else admittance
        return value.real, value.imag
    if function[1] == "T":
        size, angle = cmath.polar(impedance if function[0] == "Z" else admittance)
        return size, math.degrees(angle) if function[2] == "D" else angle
    first = {
        "CP": admittance.imag / omega,
        "CS": _over(-1, omega * impedance.imag),
        "LP": _over(-1, omega * admittance.imag),
        "LS": impedance.imag / omega,
    }
    susceptance = admittance.imag if function[0] == "C" else -admittance.imag
    second = {
        "D": _over(admittance.real, susceptance),
        "Q": _over(susceptance, admittance.real),
        "G": admittance.real,
        "RP": _over(1, admittance.real),
        "RS": impedance.real,
    }
    return first[function[:2]], second[function[2:]]


def admittance_of(function: str, first: float, second: float, frequency: float) -> complex:
    """The inverse of `parameters`."""
    omega = math.tau * frequency
    if function in ("RX", "GB"):
        return inverse(complex(first, second)) if function == "RX" else complex(first, second)
    if function[1] == "T":
        value = cmath.rect(first, math.radians(second) if function[2] == "D" else second)
        return inverse(value) if function[0] == "Z" else value
    direct = function[:2] in ("CP", "LS")
    imaginary = omega * first if direct else _over(-1, omega * first)
    real = {
        "D": abs(imaginary) * second,
        "Q": _over(abs(imaginary), second),
        "G": second,
        "RP": _over(1, second),
        "RS": second,
    }
    value = complex(real[function[2:]], imaginary)
    return value if function[1] == "P" else inverse(value)


@dataclass
class Spot:
    """Correction data for one frequency. `measured` has OPEN, SHOR and LOAD, as they are taken."""

    on: bool = False
    frequency: float = 1e3
    standard: tuple[float, float] = (0.0, 0.0)
    measured: dict[str, Network] = field(default_factory=dict)


@dataclass
class Correction:
    """The open, short and load corrections: their settings and their data.

    Whatever was on the probes when OPEN or SHOR was measured counts as the fixture.
    """

    open_on: bool = False
    short_on: bool = False
    load_on: bool = False
    load_function: str = "CPD"
    cable: int = 0
    measured: dict[str, Network] = field(default_factory=dict)
    spots: dict[str, Spot] = field(default_factory=lambda: {f"SPOT{n}": Spot() for n in (1, 2, 3)})

    def apply(self, admittance: complex, frequency: float) -> complex:
        spots = (each for each in self.spots.values() if each.on and each.frequency == frequency)
        spot = next(spots, Spot())
        measured = self.measured | spot.measured

        def without_short(value: complex) -> complex:
            if not self.short_on or "SHOR" not in measured:
                return value
            return inverse(inverse(value) - inverse(measured["SHOR"](frequency)))

        def without_fixture(value: complex) -> complex:
            if not self.open_on or "OPEN" not in measured:
                return without_short(value)
            return without_short(value) - without_short(measured["OPEN"](frequency))

        corrected = without_fixture(admittance)
        if self.load_on and "LOAD" in measured:
            standard = admittance_of(self.load_function, *spot.standard, frequency)
            corrected *= standard * inverse(without_fixture(measured["LOAD"](frequency)))
        return corrected
