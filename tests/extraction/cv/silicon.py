"""MOS capacitors from Poisson's equation, explicit in the band bending, so with no solver to share.

After Sze, Physics of Semiconductor Devices. All are on p-type silicon at 300 K.
"""

from functools import cache

import numpy as np
from scipy.constants import e, epsilon_0, k

from extraction import AdmittanceSweep

AREA, VFB, KT = 1e-7, -0.9, k * 300 / e
SILICON = 11.7 * epsilon_0


def quasi_static(gates, tox=10e-9, doping=1e23, body=0.0, gate_doping=np.inf):
    """The capacitance (F) from gate to everything and from gate to channel, and the threshold (V).

    `body` (V) is the source's reverse bias, and `gate_doping` that of a polysilicon gate.
    """
    cox, debye = 3.9 * epsilon_0 / tox, np.sqrt(SILICON * KT / (e * doping))
    onset = 2 * np.log(doping / 9.7e15) + body / KT
    u = np.linspace(-16.001, onset + 16, 8000)
    bulk, unit = np.exp(-u) + u - 1, SILICON * KT / debye
    charge = unit * np.sign(u) * np.sqrt(2 * (bulk + np.exp(u - onset) * (u > 1)))
    channel = charge - unit * np.sign(u) * np.sqrt(2 * bulk)
    poly = np.maximum(charge, 0) ** 2 / (2 * e * SILICON * gate_doping)
    volts = VFB + KT * u - body + charge / cox + poly
    whole, part = (AREA * np.interp(gates, volts, np.gradient(q, volts)) for q in (charge, channel))
    return whole, part, np.interp(onset, u, volts)


@cache
def with_traps(
    gates, hertz, dit, spread=2.0, rs=0.0, leak=0.0, tan_delta=0.0, tox=20e-9, doping=1e22
):
    """The admittance (S) at a tuple of gate voltages, summed over single traps as RC branches.

    The traps lie evenly in energy, under patches whose band bending differs by `spread` kT/q.
    """
    cox, debye = 3.9 * epsilon_0 / tox, np.sqrt(SILICON * KT / (e * doping))
    u = np.linspace(-16.001, 400, 20000)
    field = np.sign(u) * np.sqrt(2 * (np.exp(-u) + u - 1))
    volts = VFB + KT * u + (SILICON * KT / debye * field + e * dit * KT * u) / cox
    twice_fermi = 2 * np.log(doping / 9.7e15)
    u = np.minimum(np.interp(gates, volts, u), twice_fermi + 4)
    layer = SILICON / debye * -np.expm1(-u) / (np.sign(u) * np.sqrt(2 * (np.exp(-u) + u - 1)))
    offsets, shares = np.polynomial.hermite_e.hermegauss(21)
    filled = 1 / (1 + np.exp(np.arange(-20.0, 20.0)))
    omega = 2 * np.pi * hertz
    capture = 1e-15 * doping * np.exp(-u[:, None, None] - spread * offsets[:, None])
    branches = e * dit * filled * (1 - filled) / (1 + 1j * omega * filled / capture)
    traps = branches.sum(axis=2) @ shares / shares.sum()
    farads = AREA / (1 / (cox * (1 - 1j * tan_delta)) + 1 / (layer + traps))
    return 1 / (rs + 1 / (leak + 1j * omega * farads))


def family(gates, frequencies, dit, sign=1, noise=0.0, seed=0, **device):
    """Sweeps of such a capacitor, with a relative `noise` on each admittance."""
    rng, sweeps = np.random.default_rng(seed), []
    for hertz in frequencies:
        y = with_traps(tuple(gates), hertz, dit, **device)
        y = y * (1 + noise * (rng.normal(size=y.size) + 1j * rng.normal(size=y.size)))
        sweeps.append(AdmittanceSweep(hertz, sign * gates, y.imag / (2 * np.pi * hertz), y.real))
    return sweeps
