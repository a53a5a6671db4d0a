"""The gateway, the Prologix adapters and the injected faults, as a client meets them."""

import socket
import sys
import threading
import time

import pytest
import pyvisa
import serial

from mocks import FAULTS, SimulatedBench
from mocks.bus import Address, ConnectionLost

IDENTITY = "HEWLETT-PACKARD,4284A,0,REV01.20"
BOTH = {"analyzer": "HP4145B", "lcr": "HP4284A"}


@pytest.fixture
def meter(connect):
    return connect("HP4284A")


def test_several_clients_share_one_instrument_and_can_lock_it(meter, open_visa):
    second = open_visa(meter.bench.resources["unit"])
    second.write("FREQ 1E4")
    assert meter.numbers("FREQ?") == [1e4]
    second.lock_excl()
    with pytest.raises(pyvisa.VisaIOError):
        meter.send("FREQ 1E5")
    second.close()
    assert meter.numbers("FREQ?") == [1e4]


def test_a_reply_can_be_read_in_pieces(meter):
    meter.send("*IDN?")
    assert meter.visa.read_bytes(7) == b"HEWLETT"
    assert meter.visa.read_stb() == 16
    assert meter.visa.read() == IDENTITY[7:] + "\n"


def test_an_empty_address_refuses_the_link(meter, open_visa):
    with pytest.raises(Exception, match="error creating link: 3"):
        open_visa(meter.bench.resources["unit"].replace(",17::", ",5::"))


def test_a_reader_that_has_left_takes_no_reply(serve):
    bench = serve({"lcr": "HP4284A"}, speed="real")
    address = Address(bench.instruments["lcr"])
    address.write(b"TRIG:SOUR BUS;DEL 60;*TRG", True, 1)
    with pytest.raises(ConnectionLost):
        address.read(100, None, 0.01, reader_left=lambda: True)


def test_at_real_speed_a_reading_takes_its_time(connect):
    meter = connect("HP4284A", bench={"speed": "real"})
    began = time.perf_counter()
    assert meter.ask("APER SHOR;:TRIG:SOUR BUS;*TRG").endswith("+0")
    assert time.perf_counter() - began >= meter.instrument.busy_time >= 0.04


@pytest.mark.parametrize("clock", [{"speed": "real"}, {"idle_time_passes": True}])
def test_a_sweep_goes_on_when_its_client_has_gone(connect, clock):
    levels, finished = [], threading.Event()

    def on_source(instrument, channel, level):
        levels.append((instrument, channel, level))
        if level == 0:
            finished.set()

    spa = connect("HP4155", bench={"on_source": on_source, **clock})
    spa.send(":PAGE:CHAN:SMU2:DIS;:PAGE:MEAS:VAR1:STEP 0.5;:PAGE:SCON:SING")
    spa.visa.close()
    assert finished.wait(60)
    assert levels == [("unit", "SMU3", 0.5), ("unit", "SMU3", 1), ("unit", "SMU3", 0)]


def test_timeouts_can_be_enforced_on_the_virtual_clock(connect):
    meter = connect("HP4284A", enforces_timeouts=True)
    meter.visa.timeout = 40_000
    meter.send("TRIG:SOUR BUS;DEL 60;*TRG")
    assert meter.is_silent()
    assert meter.visa.read().endswith("+0\n")


@pytest.mark.parametrize(("kind", "frequency"), [("command-lost", 1e3), ("reply-lost", 1e4)])
def test_a_timeout_strikes_at_its_exchange(meter, kind, frequency):
    fault = meter.bench.inject("unit", kind, at=3)
    meter.ask("*IDN?")
    assert not fault.fired
    with pytest.raises(pyvisa.VisaIOError, match="VI_ERROR_TMO"):
        meter.send("FREQ 1E4")
    assert (fault.fired_at, meter.numbers("FREQ?")) == (3, [frequency])


def test_damaged_replies(meter):
    meter.bench.inject("unit", "garbled")
    meter.send("*IDN?")
    garbled = meter.visa.read_raw().decode("latin-1").rstrip("\n")
    assert sum(a != b for a, b in zip(garbled, IDENTITY, strict=True)) == 1
    meter.bench.inject("unit", "short")
    short = meter.visa.query("*IDN?")
    assert IDENTITY.startswith(short)
    assert short != IDENTITY
    meter.bench.inject("unit", "stale")
    assert meter.ask("FREQ?") == IDENTITY


def test_an_instrument_error_swallows_the_command(meter):
    meter.bench.inject("unit", "error")
    meter.send("FREQ 1E4")
    assert (meter.errors(), meter.numbers("FREQ?")) == ([-310], [1e3])


def test_the_lid_opens_and_a_sweep_ends_early(connect):
    spa = connect("HP4145B")
    spa.bench.inject("unit", "early-end")
    spa.send("MD ME1")
    assert len(spa.ask("DO 'I3'").split(",")) == 505 // 2
    spa.send("US DV1,0,1,0.1")
    spa.bench.inject("unit", "interlock")
    assert (spa.visa.read_stb(), spa.live()) == (128 + 64 + 2, {})


def test_an_unknown_fault_is_refused(meter):
    with pytest.raises(ValueError, match=f"did you mean 'stale'.*{', '.join(FAULTS)}"):
        meter.bench.inject("unit", "stail")


def test_the_true_readings_are_recorded(connect):
    spa = connect("HP4155", noise=1)
    spa.send("US", "CN", "DV 1,0,2,0.1", "DV 2,0,0,0.1")
    served = float(spa.ask("TI? 1,0")[5:])
    (reading,) = spa.instrument.readings
    assert (reading.value, reading.exact, reading.levels["SMU1"]) == (served, 2e-3, 2)


def socket_to(bench):
    _, host, port, _ = bench.adapter.split("::")
    return socket.create_connection((host, int(port)), timeout=60)


@pytest.fixture(params=["prologix", "prologix-serial"])
def adapter(request, serve):
    """A function that sends bytes to the adapter, in fragments, and reads `lines` lines."""
    if request.param == "prologix-serial" and sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals")
    bench = serve(BOTH, transport=request.param)
    if request.param == "prologix":
        with socket_to(bench) as connection:
            port = connection.makefile("rwb")
    else:
        port = serial.Serial(bench.adapter, 115200, timeout=60)

    def exchange(data, lines=1):
        for start in range(0, len(data), 5):
            port.write(data[start : start + 5])
            port.flush()
        return b"".join(port.readline() for _ in range(lines)).decode()

    with port:
        yield exchange


def test_an_adapter_reaches_each_address(adapter):
    adapter(b"++mode 1\n++auto 0\n++eos 3\n++addr 18\n*IDN?\n++addr 17\nID\n", lines=0)
    assert adapter(b"++read eoi\n").startswith("HP4145B")
    assert adapter(b"XX\n++spoll\n++spoll 18\n", lines=2) == "66\r\n16\r\n"
    assert adapter(b"++addr 18\n++read eoi\n") == IDENTITY + "\n"


def test_an_adapter_unescapes_and_is_silent_where_nothing_answers(adapter):
    assert adapter(b"++addr 9\n*IDN?\n++read eoi\n++spoll\n++addr\n") == "9\r\n"
    query = b"++addr 18\n++auto 1\nFREQ 1E\x1b+4;FREQ?\r\n"
    assert adapter(query) == "+1.00000E+04\n"
    assert adapter(b"++auto 0\n*IDN?\n++clr\n++spoll\n") == "0\r\n"


def test_pyvisas_own_prologix_support_can_query(serve, open_visa):
    bench = serve(BOTH, transport="prologix")
    _, host, port, _ = bench.adapter.split("::")
    open_visa(f"PRLGX-TCPIP0::{host}::{port}::INTFC")
    assert open_visa(bench.resources["lcr"]).query("*IDN?") == IDENTITY + "\n"


@pytest.mark.parametrize(("kind", "returns"), [("dropped", True), ("gone", False)])
def test_a_lost_connection_leaves_the_bias_on(serve, kind, returns):
    bench = serve(BOTH, transport="prologix")
    bench.inject("lcr", kind, at=2)

    def answers(data):
        with socket_to(bench) as connection:
            connection.sendall(data + b"++spoll\n")
            try:
                return bool(connection.recv(16))
            except ConnectionError:
                return False

    assert not answers(b"++addr 18\nBIAS:VOLT -2;STAT ON\n")
    assert bench.outputs()["lcr", "bias"] == -2
    assert answers(b"") == returns


def test_a_direct_link_has_the_same_faults_without_a_server():
    bench = SimulatedBench(BOTH)
    link = bench.direct("lcr")
    link.write(b"*IDN?")
    assert (link.poll(), link.read()) == (16, IDENTITY.encode() + b"\n")
    with pytest.raises(TimeoutError):
        link.read()
    fault = bench.inject("lcr", "dropped")
    with pytest.raises(ConnectionError):
        link.clear()
    assert fault.fired_at == 5
