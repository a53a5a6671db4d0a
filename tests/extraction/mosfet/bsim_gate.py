"""The sweeps of the recipe `mosfet-cv-iv`, on BSIM transistors in the real ngspice.

RG, RS and RD are resistors outside the model, so their truth owes nothing to our equations. One
BSIM device is quasi-static. A chain of them, which share the gate and the body, is an RC line.
"""

import math
import subprocess
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from extraction.mosfet import GateSweep, TransferCurve, Transistor

LOWS = ("s", "d", "sd")


@dataclass(frozen=True)
class Bsim:
    """A transistor and its sweeps, in SI units. `card` overrides the model's parameters.

    `overlap` is the capacitance per width at each end, and `diffusions` the lengths of the source's
    and the drain's junctions. `version` is 4 or 3.
    """

    length: float = 10e-6
    width: float = 30e-6
    polarity: str = "n"
    segments: int = 10
    RG: float = 25.0
    RS: float = 30.0
    RD: float = 55.0
    tox: float = 18e-9
    dL: float = 0.4e-6
    VT: float = 0.7
    overlap: float = 3.5e-10
    diffusions: tuple[float, float] = (4e-6, 4e-6)
    version: int = 4
    card: str = ""
    frequency: float = 1e6
    gates: tuple[float, float, int] = (-3.0, 5.0, 81)
    vds: float = 0.05

    @property
    def sign(self):
        return 1 if self.polarity == "n" else -1

    def model(self, name, source, drain):
        """A card with an overlap at the `source` end, the `drain` end, both or neither."""
        own = {
            4: f"level=14 version=4.8 toxe={self.tox} toxp={self.tox} toxm={self.tox} ndep=6e16 "
            "lpe0=0 rdswmin=0 cjs=4e-4 cjd=4e-4 cjsws=2e-10 cjswd=2e-10 cjswgs=0 cjswgd=0",
            3: f"level=8 version=3.3.0 tox={self.tox} nch=6e16 nlx=0 cj=4e-4 cjsw=2e-10 cjswg=0",
        }[self.version]
        # A segment is a piece of a long channel, so it must have no short-channel effects.
        return (
            f".model {name} {self.polarity}mos {own} vth0={self.sign * self.VT} k1=0.7 k2=0 k3=0 "
            f"u0={0.045 if self.sign > 0 else 0.015} ua=1.5e-9 ub=1e-18 uc=0 vsat=9e4 rdsw=0 "
            "dvt0=0 eta0=0 etab=0 pdiblc1=0 pdiblc2=0 pclm=0.01 xpart=0 cf=0 cgbo=0 "
            f"cgso={self.overlap * source + 1e-30} cgdo={self.overlap * drain + 1e-30} "
            f"{self.card} {'' if source else 'cgsl=0'} {'' if drain else 'cgdl=0'}"
        )

    def subcircuit(self):
        count, lines = self.segments, [".subckt fet g s d"]
        lines += [f"Rg g gate {self.RG}", f"Rs s n0 {self.RS}", f"Rd d n{count} {self.RD}"]
        for place in range(count):
            ends = (place == 0, place == count - 1)
            source, drain = (size * end for size, end in zip(self.diffusions, ends, strict=True))
            lines.append(
                f"M{place} n{place + 1} gate n{place} 0 m{ends[0]:d}{ends[1]:d} w={self.width} "
                f"l={(self.length - self.dL) / count} as={source * self.width + 1e-24} "
                f"ad={drain * self.width + 1e-24} ps={self.width + 2 * source} "
                f"pd={self.width + 2 * drain}"
            )
        cards = [self.model(f"m{s}{d}", s, d) for s in (0, 1) for d in (0, 1)]
        return "\n".join([*lines, ".ends", *cards])


def gate_admittances(subcircuit, gates, frequency, ngspice="ngspice", vds=0.05):
    """Y (S) from the gate to the source, the drain and both, and the drain current (A) at `vds`.

    The body is node 0, the guard: what flows into it is not read. The unused end floats.
    """
    biases = " ".join(f"{volts:.6f}" for volts in gates)
    text = f"""gate sweeps
{subcircuit}
Vgate g 0 dc 0 ac 1
Xs g s open1 fet
Xd g open2 d fet
Xsd g sd sd fet
Xiv g 0 drain fet
Vs s 0 0
Vd d 0 0
Vsd sd 0 0
Vdrain drain 0 {vds}
.options gmin=1e-13 reltol=1e-7 abstol=1e-15 vntol=1e-10
.control
set numdgt=12
set num_threads=1
set appendwrite
foreach bias {biases}
alter Vgate dc = $bias
ac lin 1 {frequency} {frequency}
wrdata ac.txt i(Vs) i(Vd) i(Vsd)
op
wrdata dc.txt i(Vdrain)
destroy all
end
quit
.endc
.end
"""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "gate.cir").write_text(text, encoding="utf-8")
        subprocess.run([ngspice, "-b", "gate.cir"], cwd=folder, check=True, capture_output=True)
        ac, dc = (np.loadtxt(folder / file, ndmin=2) for file in ("ac.txt", "dc.txt"))
    return (ac[:, 1::3] + 1j * ac[:, 2::3]).T, -dc[:, 1]


@cache
def measure(device, ngspice="ngspice", stray=0.384e-12):
    """The device's noise-free sweeps, with the fixture's `stray` capacitance (F)."""
    gates, vds = device.sign * np.linspace(*device.gates), device.sign * device.vds
    ys, current = gate_admittances(device.subcircuit(), gates, device.frequency, ngspice, vds)
    omega = 2 * math.pi * device.frequency
    sweeps = [GateSweep(gates, y.imag / omega + stray, y.real, device.frequency) for y in ys]
    on = device.sign * gates >= 0
    transfer = TransferCurve(gates[on], current[on], vds)
    return Transistor(f"L{device.length * 1e6:g}", device.width, device.length, *sweeps, transfer)


def family(device, lengths=(30e-6, 10e-6), ngspice="ngspice"):
    """The sweeps of transistors that are alike but for their length."""
    return [measure(replace(device, length=length), ngspice) for length in lengths]


def on_meters(measured, bench, random):
    """The sweeps as a `population.Bench` reads them, with the noise of the bundled recipe.

    That is a 4284A's at 250 mV, long integration and 4 averages, in six digits, and 0.01 % of ID.
    """
    from scipy.interpolate import CubicSpline

    def through(x, y):
        return CubicSpline(np.sort(x), y[np.argsort(x)])

    def read(sweep):
        omega = 2 * math.pi * sweep.frequency
        true = through(sweep.voltage, sweep.conductance + 1j * omega * sweep.capacitance)
        y = bench.admittance(true, sweep.voltage, 0.0)
        sigma = 0.29 * np.hypot(2e-5 * np.abs(y), 2e-10)
        parts = (random.normal(y.imag, sigma) / omega, random.normal(y.real, sigma))
        capacitance, conductance = (np.char.mod("%.5e", part).astype(float) for part in parts)
        return replace(sweep, capacitance=capacitance, conductance=conductance)

    curve = measured.transfer
    true = through(curve.voltage, curve.current)
    amps = bench.current(
        lambda vgs, vds: true(vgs - (vds - curve.vds) / 2) * vds / curve.vds,
        curve.voltage,
        curve.vds,
    )
    transfer = replace(curve, current=amps * random.normal(1, 1e-4, amps.size))
    sweeps = [read(sweep) for sweep in measured.gate_sweeps().values()]
    return Transistor(measured.name, measured.width, measured.length, *sweeps, transfer)
