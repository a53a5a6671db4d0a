"""Devices measured on meters that are drawn within their data sheets, by code of its own.

Each case gives one result from true physics: the device sees the voltages that the faulty sources
really put out. It takes the seeds of the bench and of the noise. With None the bench is perfect and
quiet, which defines the true values.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

import extraction
from extraction.meters import LcrAccuracy
from extraction.uncertainty import Uncertain
from mocks.devices.moscap import MosCapacitor
from mocks.devices.mosfet import KimN30
from tests.extraction.mosfet.synthetic import drain_currents

# A 4155's current ranges from 1 nA to 100 mA: the limits of gain, and of offset in A.
GAINS = np.array([5, 5, 1, 1, 1, 1, 1, 1, 1]) * 1e-3
OFFSETS = np.array([3e-12, 5e-12, 3e-11, 2e-10, 3e-9, 2e-8, 3e-7, 2e-6, 3e-5])
HERTZ = 1e6
OMEGA = 2 * math.pi * HERTZ


class Bench:
    """One 4155 and one 4284A, a thermometer and a ruler."""

    def __init__(self, seeds, level=0.03):
        self.random = seeds and np.random.default_rng([0, seeds[0]])
        self.chance = seeds and np.random.default_rng([1, seeds[1]])
        self.gains, self.offsets = self.within(GAINS), self.within(OFFSETS)
        self.units = {name: self.within(np.ones(3)) for name in ("gate", "drain", "source")}
        basic = {0.03: 2.5e-3, 0.3: 5e-4}[level]
        limits = [[basic, 1e-3 * (3 + 0.2 / level), 1e-8 * (1 + 0.07 / level)]] * 8
        self.bridge = self.within(limits) + 1j * self.within(limits)
        self.bias = self.within([1e-3, 1e-3])
        self.analyzer = seeds and "HP4155"
        self.lcr = seeds and LcrAccuracy(name="HP4284A", level=level, frequency=HERTZ)

    def within(self, limits):
        limits = np.asarray(limits)
        return self.random.uniform(-limits, limits) if self.random else 0 * limits

    def noise(self, sigma):
        return self.chance.normal(0, sigma) if self.chance else 0 * sigma

    def stated(self, value, stderr):
        return Uncertain(self.random.normal(value, stderr) if self.random else value, stderr)

    def volts(self, unit, level, amps):
        gain, offset, resistance = self.units[unit]
        limit = 4e-3 if np.abs(level).max() > 2 else 9e-4
        return level * (1 + 3e-4 * gain) + limit * offset - 0.3 * resistance * amps

    def current(self, device, gate, drain):
        """What the drain's unit reads, where `device(vgs, vds)` gives the current."""
        amps = device(gate, drain)
        source = self.volts("source", 0.0, -amps)
        amps = device(
            self.volts("gate", gate, 0) - source, self.volts("drain", drain, amps) - source
        )
        place = np.searchsorted(10.0 ** np.arange(-9, -1), np.abs(amps))
        read = amps * (1 + self.gains[place]) + self.offsets[place]
        return read + self.noise(np.hypot(0.1 * GAINS[place] * amps, 0.03 * OFFSETS[place]))

    def admittance(self, device, bias, noise):
        """What the LCR meter reads, where `device(volts)` gives the admittance."""
        y = device(bias * (1 + self.bias[0]) + self.bias[1])
        place = np.searchsorted([10, 300, 1e3, 3e3, 1e4, 3e4, 1e5], 1 / np.abs(y))
        gain, series, parallel = self.bridge[place].T
        y = y * (1 + gain + series * np.abs(y) + parallel / np.abs(y))
        return y + self.noise(noise * np.abs(y)) + 1j * self.noise(noise * np.abs(y))


def transistor(length=2e-6, series=0.0):
    """A smooth long-channel law: VT = 0.6 V, 80 mV/decade, λ = 0.02/V and 20 pA of leakage."""

    def amps(vgs, vds):
        source, drain = (0.07 * np.logaddexp(0, (vgs - 0.6 - v) / 0.07) for v in (0, vds))
        gain = 0.04 * 3.45e-3 * 20e-6 / (length - 0.15e-6) / (1 + 0.1 * source)
        channel = gain / 2 * (source**2 - drain**2) * (1 + 0.02 * vds)
        return channel / (1 + series * channel / vds if series else 1) + 2e-11

    return amps


def transfer(seeds, vds=0.05):
    bench, gate = Bench(seeds), np.linspace(-0.5, 3, 141)
    sizes = {"width": bench.stated(20e-6, 1e-7), "length": bench.stated(2e-6, 2e-8)}
    amps = bench.current(transistor(), gate, vds)
    return extraction.extract_transfer(gate, amps, vds, tox=1e-8, meter=bench.analyzer, **sizes)


def saturated(seeds):
    return transfer(seeds, vds=3.0)


def output(seeds):
    bench, drain = Bench(seeds), np.linspace(0, 5, 101)
    amps = bench.current(transistor(), 1.5, drain)
    return extraction.extract_output(drain, amps, meter=bench.analyzer, vgs=1.5)


def family(seeds):
    bench, drain, gates = Bench(seeds), np.linspace(0, 3, 31), np.linspace(0.5, 3, 11)
    amps = bench.current(transistor(), gates[:, None], drain)
    curves = [(drain, row) for row in amps]
    return extraction.extract_output_family(gates, curves, meter=bench.analyzer)


def length_series(seeds):
    bench, gate, lengths = Bench(seeds), np.linspace(-0.5, 4, 91), (1e-6, 3e-6, 10e-6)
    curves = [
        extraction.TransferCurve(gate, bench.current(transistor(length, 60), gate, 0.05), 0.05)
        for length in lengths
    ]
    drawn = [bench.stated(length, 5e-9) for length in lengths]
    sizes = {"width": 20e-6, "tox": bench.stated(1e-8, 1e-10)}
    return extraction.extract_length_series(curves, drawn, meter=bench.analyzer, **sizes)


def junction(seeds):
    bench, bias = Bench(seeds), np.linspace(0, -10, 101)
    y = bench.admittance(lambda v: 1j * OMEGA * 1e-11 / np.sqrt(1 - v / 0.7), bias, 5e-5)
    area = bench.stated(1e-7, 2e-10)
    return extraction.extract_junction_cv(bias, y.imag / OMEGA, area=area, meter=bench.lcr)


def _admittance_of(device, low):
    return np.vectorize(lambda volts: device.admittance(["gate"], low, volts, HERTZ, 300.0))


def moscap(seeds):
    bench, bias = Bench(seeds), np.linspace(-5, 3, 161)
    y = bench.admittance(_admittance_of(MosCapacitor(Rs=0.0), ["body"]), bias, 5e-5)
    stated = {"area": bench.stated(1e-7, 2e-10), "temperature": bench.stated(300.0, 2.0)}
    return extraction.extract_moscap_cv(bias, y.imag / OMEGA, meter=bench.lcr, **stated)


def cv_iv(seeds):
    bench, bias, gate = Bench(seeds, 0.3), np.linspace(-3, 5, 81), np.linspace(0, 5, 51)
    transistors = []
    for device in (KimN30(), replace(KimN30(), length=10e-6, RG=25.0)):
        lows = (["source"], ["drain"], ["source", "drain"])
        ys = [bench.admittance(_admittance_of(device, low), bias, 1e-5) for low in lows]
        sweeps = [extraction.GateSweep(bias, y.imag / OMEGA, y.real, HERTZ) for y in ys]
        amps = bench.current(lambda vgs, vds, d=device: drain_currents(d, vgs, vds), gate, 0.05)
        curve = extraction.TransferCurve(gate, amps, 0.05)
        transistors.append(extraction.Transistor("T", device.width, device.length, *sweeps, curve))
    return extraction.extract_cv_iv(transistors, meter=bench.lcr, analyzer=bench.analyzer)[0]


CASES = (transfer, saturated, output, family, length_series, junction, moscap, cv_iv)


@cache
def truth(case):
    return case(None)


def score(case, results, name):
    """The share resolved, the share whose interval or bound holds, and rms error over stated."""
    true = truth(case).parameters[name].value
    entries = [result.parameters[name] for result in results]
    resolved = [entry for entry in entries if entry.resolved]
    held = sum(entry.interval[0] <= true <= entry.interval[1] for entry in resolved)
    for entry in entries:
        held += entry.at_least is not None and entry.at_least <= true
        held += entry.at_most is not None and entry.at_most >= true
    squares = [((entry.value - true) / entry.stderr) ** 2 for entry in resolved]
    rms = math.sqrt(np.mean(squares)) if squares else math.nan
    return len(resolved) / len(entries), held / len(entries), rms


def repeatability(results, name):
    """The spread of repeats on one bench, over the scatter that they state."""
    entries = [entry for result in results if (entry := result.parameters[name]).resolved]
    if len(entries) < 2:
        return math.nan
    stated = math.sqrt(np.mean([entry.scatter**2 for entry in entries]))
    return np.std([entry.value for entry in entries], ddof=1) / stated
