"""A simulated bench that runs take for a real one, and short recipes for each instrument."""

import contextlib

from acquire.recipe import load_bench
from acquire.station.connection import connections_of
from instruments.requests import Axis, CVSweep, IVSweep, Probe
from mocks import SimulatedBench
from tests.acquire.running import DIODE, iv, saved

JUNCTION = DIODE | {"Cj0": 1e-11, "Vbi": 0.7, "m": 0.5}
NAMES = {"HP4155": "analyzer", "HP4145B": "analyzer", "HP4284A": "lcr"}
PORTS = {"analyzer": ("SMU1", "SMU2"), "lcr": ("high", "low")}


def cv(name="reverse", points=3, **more):
    sweep = {"terminal": "anode", "start": "-1 V", "stop": "-3 V", "points": points}
    return {"cv": {"name": name, "sweep": sweep, "frequency": "1 MHz", **more}}


def step_for(model, **more):
    """A three-point sweep that is never at 0 V."""
    if model == "HP4284A":
        return cv(**more)
    return iv(**{"points": 3, "start": "0.6 V"} | more)


def request_for(model):
    if model == "HP4284A":
        return CVSweep(bias=(-2.0, -3.0), frequencies=(1e6,))
    return IVSweep(sweep=Axis("SMU1", (0.5, 0.6), 0.01), ground=("SMU2",), measure=(Probe("SMU1"),))


class Lab(SimulatedBench):
    """`quirks` are those of every instrument. `history` has each level that a source took."""

    def __init__(self, *models, quirks=None, device=JUNCTION, **options):
        self.models = {NAMES[model]: model for model in models}
        self.history = []
        real = options.get("speed") == "real"
        self.wiring = {
            terminal: [f"{name}.{PORTS[name][side]}" for name in self.models]
            for side, terminal in enumerate(("anode", "cathode"))
        }
        super().__init__(
            self.models,
            self.wiring,
            device=device,
            quirks={
                # At real speed, each of a 4155's resets would cost the test two seconds.
                name: ({"reset_time": 0.1} if real and "415" in model else {}) | (quirks or {})
                for name, model in self.models.items()
            },
            on_source=lambda *change: self.history.append(change),
            **options,
        )

    @property
    def live(self):
        return any(self.outputs().values())

    def bench(self, calibrate=False, **more):
        """Its bench. A 4145 is spared its calibration, which takes 4 s on the wall clock."""
        adapter = {"adapter": self.adapter} if self.adapter else {}
        instruments = {
            name: {"model": model, "resource": self.resources[name], "visa": "@py", **adapter}
            for name, model in self.models.items()
        }
        if self.models.get("analyzer") == "HP4145B" and not calibrate:
            instruments["analyzer"]["options"] = {"calibrate": False}
        simulate = {"device": JUNCTION}
        return {"instruments": instruments, "wiring": self.wiring, "simulate": simulate} | more

    def file(self, folder, **more):
        return saved(folder / "bench.yaml", self.bench(**more))

    def bus(self, name):
        [connection] = connections_of(load_bench(self.bench()), [name])
        return contextlib.closing(connection.open())

    def leave_biased(self):
        """As a program leaves it that dies in the middle of a sweep on each instrument."""
        for connection in connections_of(load_bench(self.bench()), self.models):
            bus = connection.open()
            driver = connection.driver(bus, clock=self.clock)
            points = driver.points(request_for(self.models[connection.name]))
            next(points)
            bus.close()
            driver.bus.write = driver.bus.reconnect = _dead
            with contextlib.suppress(Exception):
                points.close()
        assert all(
            any(level for (owner, _), level in self.outputs().items() if owner == name)
            for name in self.models
        )


def _dead(*_):
    raise RuntimeError("this program has died")
