"""Each transport against the simulated bus, whose adapters answer in fragments."""

import contextlib
import socket

import pytest

from instruments.errors import BusError, BusTimeoutError
from instruments.transport import describe_route, open_transport
from mocks import SimulatedBench

ALL = ["gateway", "prologix", "prologix-serial"]


@contextlib.contextmanager
def buses(transport):
    models = {"spa": "HP4155", "lcr": "HP4284A"}
    with SimulatedBench(models, transport=transport) as bench, contextlib.ExitStack() as stack:
        opened = [open_transport(bench.resources[name], "@py", bench.adapter) for name in models]
        yield bench, *(stack.enter_context(contextlib.closing(bus)) for bus in opened)


@pytest.mark.parametrize("transport", ALL)
def test_write_poll_read_with_two_instruments_interleaved(transport):
    with buses(transport) as (_, spa, lcr):
        spa.write("*IDN?")
        lcr.write("*IDN?")
        assert [bus.poll() & 16 for bus in (spa, lcr, spa, lcr)] == [16] * 4
        assert ",4155" in spa.read(5)
        assert ",4284A," in lcr.read(5)
        assert lcr.poll() & 16 == 0
        # No stray read followed any poll, or the meter would have queued an error.
        assert int(lcr.query("SYST:ERR?", 5).split(",")[0]) == 0


@pytest.mark.parametrize("transport", ALL)
def test_a_plus_sign_arrives_and_a_second_command_does_not(transport):
    with buses(transport) as (bench, _, lcr):
        assert float(lcr.query("FREQ +1.0E+04;:FREQ?", 5)) == 1e4
        before = bench.instruments["lcr"].exchanges
        for message in ("FREQ 100\nBIAS:STAT ON", "A\rB", "\x1b", "1 µ"):
            with pytest.raises(BusError, match="printable ASCII"):
                lcr.write(message)
        assert bench.instruments["lcr"].exchanges == before


@pytest.mark.parametrize("transport", ALL)
def test_a_timeout_names_the_command_and_a_clear_drops_the_reply(transport):
    with buses(transport) as (_, _, lcr):
        lcr.write("*IDN?")
        lcr.clear()
        with pytest.raises(BusTimeoutError, match=r"no answer within 0.05 s of '\*IDN\?'"):
            lcr.read(0.05)
        assert lcr.query("*OPC?", 5).endswith("1")


@pytest.mark.parametrize("transport", ["gateway", "prologix"])
def test_a_dropped_connection_is_no_timeout_and_can_be_opened_again(transport):
    with buses(transport) as (bench, spa, lcr):
        bench.inject("lcr", "dropped")
        with pytest.raises(BusError) as caught:
            lcr.query("*IDN?", 1000)  # the test would time out if this waited
        assert not isinstance(caught.value, BusTimeoutError)
        with pytest.raises(BusError, match="closed"):
            lcr.write("*CLS")
        lcr.reconnect()
        assert "4284A" in lcr.query("*IDN?", 5)
        assert "4155" in spa.query("*IDN?", 5)


@pytest.mark.parametrize("transport", ["gateway", "prologix"])
def test_a_connection_that_is_gone_keeps_saying_why(transport):
    with buses(transport) as (bench, _, lcr):
        bench.__exit__()
        with pytest.raises(BusError, match="cannot open"):
            lcr.reconnect()
        with pytest.raises(BusError, match="cannot be opened again"):
            lcr.clear()


@pytest.mark.parametrize("transport", ALL)
def test_closing_one_instrument_leaves_the_other_connected(transport):
    with buses(transport) as (_, spa, lcr):
        spa.close()
        spa.close()
        assert "4284A" in lcr.query("*IDN?", 5)


@pytest.mark.parametrize(
    ("resource", "adapter", "advice"),
    [
        ("TCPIP::127.0.0.1,{}::gpib0,17::INSTR", None, "gateway is on"),
        ("TCPIP::127.0.0.1::{}::SOCKET", None, "Check the address"),
        ("17", "TCPIP::127.0.0.1::{}::SOCKET", "Check the address"),
        ("nonsense", None, "A resource looks like"),
    ],
)
def test_what_cannot_be_opened_is_explained(resource, adapter, advice):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        port = deaf.getsockname()[1]
        with pytest.raises(BusError, match=advice):
            open_transport(resource.format(port), "@py", adapter and adapter.format(port))


def test_a_missing_serial_port_or_visa_library_is_explained(tmp_path):
    with pytest.raises(BusError, match="port's name"):
        open_transport("17", adapter=str(tmp_path / "ttyUSB9"))
    with pytest.raises(BusError, match="Install NI-VISA"):
        describe_route("anything", str(tmp_path / "libvisa.so"))
