"""The transports against an AR488's small buffers, and a PC with a vendor's VISA.

The AR488's limits are those of its firmware, version 0.53, in Twilight-Logic/AR488.
"""

import contextlib
import socket

import pytest

from instruments.errors import BusError
from instruments.transport import describe_route, open_transport
from mocks import SimulatedBench


@contextlib.contextmanager
def meter_behind_an_ar488():
    with SimulatedBench({"lcr": "HP4284A"}, transport="ar488") as bench:
        bus = open_transport(bench.resources["lcr"], adapter=bench.adapter)
        with contextlib.closing(bus):
            yield bus


def sent_straight_to_an_ar488(data):
    """The messages that reach the instrument."""
    with SimulatedBench({"lcr": "HP4284A"}, transport="ar488") as bench:
        heard = []
        bench.instruments["lcr"].receive = heard.append
        _, host, port, _ = bench.adapter.split("::")
        with socket.create_connection((host, int(port))) as client:
            client.sendall(b"++addr 17\n++eos 3\n" + data)
            client.shutdown(socket.SHUT_WR)
            with contextlib.suppress(ConnectionResetError):  # it hangs up once it has read all
                client.recv(1)
    return heard


def test_the_simulated_ar488_ends_each_128_bytes_as_a_message():
    assert sent_straight_to_an_ar488(b"A" * 130 + b"\n") == ["A" * 128, "AA"]


def test_the_simulated_ar488_loses_what_overflows_its_serial_buffer():
    assert sent_straight_to_an_ar488(b"AAAAAAAA\n" * 10) == ["A" * 8] * 8


@pytest.mark.parametrize("length", [125, 126, 127, 128, 252, 253, 400])
def test_a_message_of_any_length_passes_an_ar488_whole(length):
    tail = "+1.0E+04;:FREQ?"
    with meter_behind_an_ar488() as bus:
        assert float(bus.query("FREQ".ljust(length - len(tail)) + tail, 0.1)) == 1e4
        assert int(bus.query("SYST:ERR?", 5).split(",")[0]) == 0


def test_a_burst_of_messages_is_paced_for_an_ar488():
    with meter_behind_an_ar488() as bus:
        for hertz in range(100, 130):
            bus.write(f"FREQ {hertz}")
        bus.write("FREQ 2000")
        assert float(bus.query("FREQ?", 0.1)) == 2000


def test_a_gateway_s_port_chooses_pyvisa_py_over_a_vendor_s_library(monkeypatch, tmp_path):
    # PyVISA takes this in place of its own preference.
    monkeypatch.setenv("PYVISA_LIBRARY", str(tmp_path / "libvisa.so"))
    with SimulatedBench() as bench:
        resource = bench.resources["analyzer"]
        with contextlib.closing(open_transport(resource)) as bus:
            assert ",4155" in bus.query("*IDN?", 5)
    assert describe_route(resource) == "PyVISA-py"
    with pytest.raises(BusError, match="cannot load the VISA library"):
        describe_route("TCPIP::127.0.0.1::gpib0,17::INSTR")
