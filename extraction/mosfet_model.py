"""The MOSFET and the MOS capacitor as equations, in plain floats and SI units.

Both are written for a p-type body. For the other polarity, negate every voltage and current.

References:
    K. Misiakos and D. Tsamakis, "Accurate measurements of the silicon intrinsic carrier density
        from 78 to 340 K", Journal of Applied Physics 74(5), 3293–3297 (1993).
    R. Lindner, Bell System Technical Journal 41 (1962).
    Kim et al. (2001), cited in `extraction.mosfet.cv_iv`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from extraction.models import thermal_voltage

__all__ = [
    "CHARGE",
    "OXIDE_PERMITTIVITY",
    "SILICON_PERMITTIVITY",
    "VACUUM_PERMITTIVITY",
    "Channel",
    "MosStructure",
    "access_resistance",
    "fermi_potential",
    "inversion_potential",
]

CHARGE = 1.602176634e-19
VACUUM_PERMITTIVITY = 8.8541878188e-12
OXIDE_PERMITTIVITY = 3.9
OXIDE = OXIDE_PERMITTIVITY * VACUUM_PERMITTIVITY  # F/m
SILICON_PERMITTIVITY = 11.7

# The power law of an access resistance diverges at threshold; a real resistance levels off.
_LEAST_OVERDRIVE = 0.1
_ROUNDING = 0.025
_STEPS = 100


def _softplus(x: float) -> float:
    return x + math.log1p(math.exp(-x)) if x > 0 else math.log1p(math.exp(x))


def _logistic(x: float) -> float:
    return math.exp(-_softplus(-x))


def _solve(misfit: Callable[[float], tuple[float, float]], low: float, high: float) -> float:
    """The root of a rising function, given with its slope: Newton, kept inside the bracket."""
    x = low
    for _ in range(_STEPS):
        value, slope = misfit(x)
        step = value / slope
        if abs(step) <= 1e-13 * abs(x):
            break
        low, high = (x, high) if value < 0 else (low, x)
        x = x - step if low < x - step < high else (low + high) / 2
    return x


def access_resistance(overdrive: float, fixed: float, k: float, exponent: float) -> float:
    """The source or drain resistance fixed + 1/(k·overdrive^exponent), after Kim et al. (2001).

    Args:
        overdrive: VGS − VT (V). It is kept smoothly above 0.1 V, so the resistance levels off.
        fixed: the part (Ω) that does not depend on the gate.
        k, exponent: the power law's factor (S/V^exponent) and exponent.

    Returns:
        RS or RD (Ω).
    """
    floored = _LEAST_OVERDRIVE + _ROUNDING * _softplus((overdrive - _LEAST_OVERDRIVE) / _ROUNDING)
    return fixed + 1 / (k * math.pow(floored, exponent))


@dataclass(frozen=True)
class Channel:
    """A MOSFET's intrinsic channel, in the EKV interpolation from weak to strong inversion.

    Every `overdrive` is VGS − VT (V).

    Attributes:
        gain: µ·Cox·W/L (A/V²).
        n: the slope factor.
        theta: the fall of the mobility with the gate field (1/V).
        temperature: in K. The methods raise ValueError unless it is above 0.
    """

    gain: float
    n: float
    theta: float
    temperature: float

    def inversion(self, overdrive: float) -> float:
        """The share of the oxide capacitance that ends on the channel: 0 when off, 1 when on."""
        return _logistic(2 * overdrive / self._scale)

    def conductance(self, overdrive: float) -> float:
        """The channel's conductance 1/Rch (S) at `overdrive` (V), with no drain voltage."""
        x = overdrive / self._scale
        return self._gain(overdrive) * self._scale * _softplus(x) * _logistic(x)

    def current(self, overdrive: float, vds: float, rs: float = 0.0, rd: float = 0.0) -> float:
        """The drain current (A) at `overdrive` and `vds` ≥ 0 (V), behind `rs` and `rd` (Ω)."""
        scale, n = self._scale, self.n
        factor = self._gain(overdrive) * scale * scale / (2 * n)

        def misfit(current: float) -> tuple[float, float]:
            x_source = (overdrive - n * current * rs) / scale
            x_drain = (overdrive - n * (vds - current * rd)) / scale
            source, drain = _softplus(x_source), _softplus(x_drain)
            feedback = source * _logistic(x_source) * rs + drain * _logistic(x_drain) * rd
            flow = factor * (source - drain) * (source + drain)
            return current - flow, 1 + 2 * factor * n / scale * feedback

        unhindered = -misfit(0.0)[0]
        return _solve(misfit, 0.0, 2 * unhindered)

    @property
    def _scale(self) -> float:
        return 2 * self.n * thermal_voltage(self.temperature)

    def _gain(self, overdrive: float) -> float:
        return self.gain / (1 + self.theta * self._scale * _softplus(overdrive / self._scale))


def fermi_potential(doping: float, temperature: float) -> float:
    """The Fermi potential kT/q·ln(N/ni) (V) of silicon with `doping` (m⁻³) at `temperature` (K).

    ni is that of Misiakos and Tsamakis (1993). Raises ValueError unless both are positive.
    """
    log_ni = math.log(5.29e25) + 2.54 * math.log(temperature / 300) - 6726 / temperature
    return thermal_voltage(temperature) * (math.log(doping) - log_ni)


def inversion_potential(doping: float, temperature: float) -> float:
    """The band bending (V) at which the high-frequency depletion layer stops growing.

    It is 2·φF plus a few kT/q (Lindner, 1962), for silicon with `doping` (m⁻³) at `temperature`
    (K). Raises ValueError unless both are positive.
    """
    vt, twice = thermal_voltage(temperature), 2 * fermi_potential(doping, temperature)
    return twice + vt * math.log(max(twice / vt - 1, 1.0))


@dataclass(frozen=True)
class MosStructure:
    """An ideal MOS capacitor: an oxide of `Cox` (F/m²) on uniformly doped p-type silicon.

    `doping` is in m⁻³ and `temperature` in K.
    """

    Cox: float
    doping: float
    temperature: float

    def capacitance(self, bias: float) -> float:
        """The high-frequency capacitance (F/m²) at `bias` (V) above the flat-band voltage."""
        vt = thermal_voltage(self.temperature)
        permittivity = SILICON_PERMITTIVITY * VACUUM_PERMITTIVITY
        flat_band = math.sqrt(CHARGE * permittivity * self.doping / vt)
        bending = self._bending(bias / vt, flat_band / self.Cox)
        # The inversion layer screens the silicon from further bias, but cannot follow the signal.
        limit = inversion_potential(self.doping, self.temperature) / vt + 1
        silicon = flat_band * _majority_charge(limit - _softplus(limit - bending))[1]
        return 1 / (1 / self.Cox + 1 / silicon)

    @staticmethod
    def _bending(bias: float, ratio: float) -> float:
        """Solve bias = bending + ratio·charge, all in units of kT/q."""

        def misfit(bending: float) -> tuple[float, float]:
            charge, slope = _majority_charge(bending)
            return bending + ratio * charge - bias, 1 + ratio * slope

        # In accumulation the charge grows as exp(−bending/2), which bounds the root.
        deepest = -2 * math.log(2 + abs(bias) / ratio)
        return _solve(misfit, deepest, 0.0) if bias < 0 else _solve(misfit, 0.0, bias)


def _majority_charge(bending: float) -> tuple[float, float]:
    """Poisson's first integral without minority carriers, and its slope: 1 at flat band."""
    if abs(bending) < 1e-4:
        return bending * (1 - bending / 6), 1 - bending / 3
    charge = math.copysign(math.sqrt(2 * (math.expm1(-bending) + bending)), bending)
    return charge, -math.expm1(-bending) / charge
