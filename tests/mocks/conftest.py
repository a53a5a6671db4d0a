import contextlib

import pytest
import pyvisa

from mocks import SimulatedBench


class Client:
    """Plain PyVISA-py on one simulated instrument."""

    def __init__(self, bench, resource):
        self.bench = bench
        self.instrument = bench.instruments["unit"]
        self.visa = resource

    def send(self, *messages):
        for message in messages:
            self.visa.write(message)

    def ask(self, query):
        return self.visa.query(query).rstrip("\r\n")

    def numbers(self, query):
        return [float(field) for field in self.ask(query).split(",")]

    def errors(self):
        codes = []
        while code := int(self.ask(":SYST:ERR?").split(",")[0]):
            codes.append(code)
        return codes

    def live(self):
        """The sources that are not at zero."""
        return {channel: level for (_, channel), level in self.bench.outputs().items() if level}

    def is_silent(self):
        with pytest.raises(pyvisa.VisaIOError, match="VI_ERROR_TMO"):
            self.visa.read()
        return True


@pytest.fixture
def open_visa():
    with contextlib.ExitStack() as stack:

        def open_resource(name):
            resource = pyvisa.ResourceManager("@py").open_resource(name, open_timeout=20_000)
            resource.timeout, resource.chunk_size = 60_000, 1 << 20
            stack.callback(close_quietly, resource)
            return resource

        yield open_resource


def close_quietly(resource):
    # PyVISA-py waits out its timeout on a connection that a test has cut.
    with contextlib.suppress(Exception):
        resource.close()


@pytest.fixture
def serve():
    with contextlib.ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(
            SimulatedBench(*arguments, **options)
        )


@pytest.fixture
def connect(serve, open_visa):
    """`connect(model, device, bench={...}, **quirks)`. By default a 1 kΩ resistor, no noise."""

    def connect_to(model, device=None, bench=None, **quirks):
        served = serve(
            {"unit": model},
            device=device or {"kind": "resistor", "R": 1e3},
            quirks={"unit": {"noise": 0} | quirks},
            **bench or {},
        )
        return Client(served, open_visa(served.resources["unit"]))

    return connect_to
