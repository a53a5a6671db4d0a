"""A driver on a simulated bench, with what the simulator really did in view."""

from contextlib import contextmanager
from dataclasses import dataclass, field

import pytest

from instruments import MODELS, Axis, IVSweep, OutputsUnconfirmedError, Probe
from mocks import SimulatedBench, quirk_sets

OHMS = 1e4
QUIRK_SETS = ("usual", "contrary", "holds-bias")


@dataclass
class Rig:
    model: str
    bench: SimulatedBench = None
    driver: object = None
    checkpoint: object = lambda: None
    told: list = field(default_factory=list)
    changes: list = field(default_factory=list)  # (time, port, level) of each source

    @property
    def instrument(self):
        return self.bench.instruments["spa"]

    @property
    def live(self):
        return {port: level for (_, port), level in self.bench.outputs().items() if level}

    def new_driver(self, **settings):
        return MODELS[self.model](
            self.bench.resources["spa"],
            visa="@py",
            adapter=self.bench.adapter,
            clock=self.bench.clock,
            **{"notify": self.told.append, "checkpoint": lambda: self.checkpoint()} | settings,
        )

    def levels_of(self, port):
        return [level for _, changed, level in self.changes if changed == port]

    def forget(self):
        self.told.clear()
        self.changes.clear()
        self.instrument.readings.clear()


@contextmanager
def served(model, quirk_set="usual", quirks=None, **bench):
    """A resistor from SMU1 to SMU2, with VMU1 across it, unless `bench` says otherwise."""
    rig = Rig(model)
    settings = {
        "wiring": {"anode": ["spa.SMU1", "spa.VMU1"], "cathode": "spa.SMU2"},
        "device": {"kind": "resistor", "R": OHMS},
        "quirks": {"spa": quirk_sets(model)[quirk_set] | (quirks or {})},
        "on_source": lambda _, port, level: rig.changes.append((rig.bench.clock.time, port, level)),
    }
    rig.bench = SimulatedBench({"spa": model}, **settings | bench)
    with rig.bench:
        yield rig


@contextmanager
def connected(model, quirk_set="usual", quirks=None, bench=None, **settings):
    with served(model, quirk_set, quirks, **bench or {}) as rig:
        with rig.new_driver(**settings) as rig.driver:
            rig.forget()
            yield rig
        assert rig.live == {}


def steps(start, stop, count):
    return tuple(round(start + (stop - start) * k / (count - 1), 12) for k in range(count))


def sweep(values=(0.0, 0.5, 1.0), compliance=0.01, force="V", **fields):
    defaults = {"measure": (Probe("SMU1"),), "ground": ("SMU2",)}
    return IVSweep(sweep=Axis("SMU1", values, compliance, force), **defaults | fields)


def left_running(rig, request):
    """Start `request`, and abandon it with its bias on, as a killed program would."""

    def die():
        if rig.live:
            driver.bus.close()
            driver.bus.reconnect = lambda: None

    driver = rig.new_driver(checkpoint=die)
    with pytest.raises(OutputsUnconfirmedError):
        driver.measure(request)
    assert rig.live
