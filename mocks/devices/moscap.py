"""A MOS capacitor whose inversion layer cannot follow the signal, with traps if asked for.

Reference: E. H. Nicollian and J. R. Brews, MOS (Metal Oxide Semiconductor) Physics and Technology,
Wiley (1982).
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from extraction.models import thermal_voltage
from extraction.mosfet_model import (
    CHARGE,
    OXIDE_PERMITTIVITY,
    SILICON_PERMITTIVITY,
    VACUUM_PERMITTIVITY,
    inversion_potential,
)
from mocks.devices.base import Device, parameter

_THERMAL_VELOCITY = 1e5
# Patches of the gate, by how many standard deviations their band bending is off, and their shares.
_PATCHES = np.linspace(-5, 5, 61)
_SHARES = np.exp(-(_PATCHES**2) / 2) / np.exp(-(_PATCHES**2) / 2).sum()


@dataclass
class MosCapacitor(Device):
    """A MOS capacitor on a uniform `substrate` of type p or n, with series resistance `Rs`.

    `Rsh` is the oxide's leakage, and `Cp` the fixture's stray capacitance. `Dit` is an even
    density of interface traps, with the capture `cross_section`, under a band bending that varies
    over the gate by `spread`. `hysteresis` is VFB on a falling sweep less VFB on a rising one.
    """

    TERMINALS = ("gate", "body")

    substrate: str = parameter("p")
    area: float = parameter(1e-7, "m^2")
    tox: float = parameter(20e-9, "m")
    doping: float = parameter(1e22, "m^-3")
    VFB: float = parameter(-0.9, "V")
    Rs: float = parameter(5.0, "ohm")
    Rsh: float = parameter(1e13, "ohm")
    Cp: float = parameter(0.0, "F")
    Dit: float = parameter(0.0, "m^-2*eV^-1")
    cross_section: float = parameter(1e-20, "m^2")
    spread: float = parameter(0.05, "V")
    hysteresis: float = parameter(0.0, "V")

    def __post_init__(self) -> None:
        if self.substrate not in ("n", "p"):
            raise ValueError(f"substrate must be n or p, not {self.substrate!r}")
        for name in ("area", "tox", "doping", "cross_section"):
            if not 0 < getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be positive and finite, not {getattr(self, name)}")
        for name in ("Rs", "Cp", "Dit", "spread"):
            if not 0 <= getattr(self, name) < math.inf:
                raise ValueError(f"{name} must be 0 or more and finite, not {getattr(self, name)}")
        if not self.Rsh > 0:
            raise ValueError(f"Rsh must be positive, not {self.Rsh}")
        for name in ("VFB", "hysteresis"):
            if not math.isfinite(getattr(self, name)):
                raise ValueError(f"{name} must be finite, not {getattr(self, name)}")
        # The gate voltage at the last reading, and how far it had come down since it last turned.
        self._last, self._fallen = 0.0, 0.0

    def currents(self, voltages: Mapping[str, float], temperature: float) -> dict[str, float]:
        if len(voltages) < 2:
            return dict.fromkeys(voltages, 0.0)
        leak = (voltages["gate"] - voltages["body"]) / (self.Rs + self.Rsh)
        return {"gate": leak, "body": -leak}

    def admittance(
        self,
        high: Collection[str],
        low: Collection[str],
        bias: float,
        frequency: float,
        temperature: float,
    ) -> complex:
        omega = 2 * math.pi * frequency
        stray = 1j * omega * self.Cp
        if not (high and low):
            return stray
        gate = bias if "gate" in high else -bias
        past = gate - self._flat_band(gate)
        depleting = past if self.substrate == "p" else -past
        capacitance = self.area * self._capacitance(depleting, omega, temperature)
        return stray + 1 / (self.Rs + 1 / (1 / self.Rsh + 1j * omega * capacitance))

    def _flat_band(self, gate: float) -> float:
        """VFB (V), which slow charge shifts by half the hysteresis each way as the sweep turns."""
        half = abs(self.hysteresis) / 2
        self._fallen = min(max(self._fallen + self._last - gate, -half), half)
        self._last = gate
        return self.VFB + math.copysign(1.0, self.hysteresis) * self._fallen

    def _capacitance(self, depleting: float, omega: float, temperature: float) -> complex:
        """The complex capacitance (F/m²) at `depleting` volts past flat band."""
        vt, traps = thermal_voltage(temperature), CHARGE * self.Dit
        oxide = OXIDE_PERMITTIVITY * VACUUM_PERMITTIVITY / self.tox
        debye = math.sqrt(CHARGE * SILICON_PERMITTIVITY * VACUUM_PERMITTIVITY * self.doping / vt)
        # The band bending, in kT/q, by bisection. The traps take their share of the gate's charge.
        low, high = -100.0, abs(depleting) / vt + 1
        for _ in range(60):
            bending = (low + high) / 2
            drop = bending + (debye * _majority(bending)[0] + traps * bending) / oxide
            low, high = (bending, high) if drop < depleting / vt else (low, bending)
        # The inversion layer screens the silicon from further bias, but cannot follow the signal.
        limit = inversion_potential(self.doping, temperature) / vt + 1
        bending = limit - float(np.logaddexp(0.0, limit - bending))
        silicon = complex(debye * _majority(bending)[1])
        if traps:
            carriers = self.doping * np.exp(-bending - _PATCHES * self.spread / vt)
            lag = omega / (self.cross_section * _THERMAL_VELOCITY * carriers)
            response = (np.arctan(lag) - 0.5j * np.log1p(lag**2)) / lag
            silicon += traps * complex(_SHARES @ response)
        return 1 / (1 / oxide + 1 / silicon)


def _majority(bending: float) -> tuple[float, float]:
    """The majority carriers' charge and its slope, scaled so that the latter is 1 at flat band."""
    if abs(bending) < 1e-4:
        return bending, 1 - bending / 3
    charge = math.copysign(math.sqrt(2 * (math.expm1(-bending) + bending)), bending)
    return charge, -math.expm1(-bending) / charge
