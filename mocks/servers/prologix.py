"""A Prologix or AR488 GPIB adapter, on a TCP port or on a pseudo-terminal."""

from __future__ import annotations

import contextlib
import math
import os
import random
import re
import select
import socket
import sys
import threading
import time
from collections.abc import Callable, Mapping

from mocks.bus import WHOLE_REPLY, Address, BusTimeout, ConnectionLost
from mocks.servers.tcp import HOST, TcpServer

Send = Callable[[bytes], object]

_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*+)[\r\n]", re.DOTALL)
_ESCAPED = re.compile(rb"\x1b(.)|\+", re.DOTALL)
_ENDINGS = (b"\r\n", b"\r", b"\n", b"")
_ESCAPE = 0x1B
# An AR488 parses this many bytes at a time, and its Arduino's serial buffer holds so many more.
_AR488_LINE, _AR488_WAITING = 128, 63
_AR488_BUSY = 0.02  # s that an instrument is taken to hold the bus after a message
# Each setting's value as the adapter comes, and its limits.
_SETTINGS = {
    "addr": (5, 0, 30),
    "auto": (0, 0, 1),
    "eoi": (1, 0, 1),
    "eos": (0, 0, 3),
    "eot_char": (0, 0, 255),
    "eot_enable": (0, 0, 1),
    "mode": (1, 0, 1),
    "read_tmo_ms": (500, 1, 3000),
    "savecfg": (1, 0, 1),
}


class Controller:
    """A Prologix's firmware. Its settings outlast a connection."""

    VERSION = b"Prologix GPIB-ETHERNET Controller version 01.06.06.00"

    def __init__(self, bus: Mapping[int, Address]) -> None:
        self._bus = bus
        self._settings = {name: value for name, (value, _, _) in _SETTINGS.items()}
        self._chance = random.Random(0)
        self._lock = threading.Lock()

    def feed(self, data: bytes, send: Send) -> bytes:
        """Obey each whole line in `data`, and return what is left."""
        start = 0
        while line := _LINE.match(data, start):
            start = line.end()
            with self._lock, contextlib.suppress(BusTimeout):
                self._send_in_fragments(self._obey(line[1]), send)
        return data[start:]

    def _send_in_fragments(self, reply: bytes, send: Send) -> None:
        while reply:
            size = self._chance.randint(1, max(len(reply), 16))
            send(reply[:size])
            reply = reply[size:]
            time.sleep(0)

    def _obey(self, line: bytes) -> bytes:
        if line.startswith(b"++"):
            name, *arguments = line[2:].decode("latin-1").lower().split() or [""]
            return self._command(name, arguments)
        # The adapter drops a plus sign that is not escaped.
        return self._forward(_ESCAPED.sub(lambda match: match[1] or b"", line)) if line else b""

    def _forward(self, data: bytes) -> bytes:
        if address := self._listener():
            ending = _ENDINGS[self._settings["eos"]]
            address.write(data + ending, bool(self._settings["eoi"]), self._timeout)
            if self._settings["auto"]:
                return self._read(address, ["eoi"])
        return b""

    def _command(self, name: str, arguments: list[str]) -> bytes:
        if name in _SETTINGS:
            return self._setting(name, arguments)
        if name == "ver":
            return self.VERSION + b"\r\n"
        if name in ("ifc", "loc", "llo", "rst"):
            return b""
        if name not in ("read", "spoll", "clr", "trg"):
            return b"Unrecognized command\r\n"
        address = self._listener(_integer(arguments) if name in ("spoll", "trg") else None)
        if address is None:
            return b""
        if name == "read":
            return self._read(address, arguments)
        if name == "spoll":
            return b"%d\r\n" % address.poll()
        (address.clear if name == "clr" else address.trigger)()
        return b""

    def _setting(self, name: str, arguments: list[str]) -> bytes:
        if not arguments:
            return b"%d\r\n" % self._settings[name]
        _, low, high = _SETTINGS[name]
        value = _integer(arguments)
        if value is not None and low <= value <= high:
            self._settings[name] = value
        return b""

    def _listener(self, number: int | None = None) -> Address | None:
        if not self._settings["mode"]:
            return None
        return self._bus.get(self._settings["addr"] if number is None else number)

    @property
    def _timeout(self) -> float:
        return self._settings["read_tmo_ms"] / 1000

    def _read(self, address: Address, arguments: list[str]) -> bytes:
        """Read until EOI, until a given byte, or with no argument until the bus falls silent."""
        terminator = _integer(arguments)
        reply = b""
        while True:
            data, eoi, timed_out = address.read(WHOLE_REPLY, terminator, self._timeout)
            reply += data
            if eoi and self._settings["eot_enable"]:
                reply += bytes([self._settings["eot_char"]])
            if arguments or timed_out or not address.instrument.replies:
                return reply


class AR488(Controller):
    """An AR488's firmware, version 0.53, on an Arduino with no flow control.

    It passes a long line on in pieces of 128 bytes, each ended as a whole line would be. While it
    writes to the bus it reads nothing, and what overflows its serial buffer is lost.
    """

    VERSION = b"AR488 GPIB controller, ver. 0.53.04, 13/04/2025"

    def __init__(self, bus: Mapping[int, Address]) -> None:
        super().__init__(bus)
        self._line = bytearray()
        self._escaping = self._is_data = False
        self._room = math.inf
        self._busy_until = 0.0

    def feed(self, data: bytes, send: Send) -> bytes:
        with self._lock:
            if time.monotonic() > self._busy_until:
                self._room = math.inf
            for byte in data:
                self._room -= 1
                with contextlib.suppress(BusTimeout):
                    if self._room >= 0 and (reply := self._parse(byte)):
                        self._room = math.inf
                        self._send_in_fragments(reply, send)
        return b""

    def _parse(self, byte: int) -> bytes:
        escaped, self._escaping = self._escaping, byte == _ESCAPE and not self._escaping
        if self._escaping:
            return b""
        if escaped or byte not in b"\r\n":
            self._is_data |= escaped and len(self._line) < 2
            self._line.append(byte)
            if len(self._line) < _AR488_LINE:
                return b""
        line, is_data = bytes(self._line), self._is_data
        self._line, self._is_data = bytearray(), False
        if not line or (line.startswith(b"++") and not is_data):
            return self._obey(line)
        self._room = min(self._room, _AR488_WAITING)
        self._busy_until = time.monotonic() + _AR488_BUSY
        return self._forward(line)


def _integer(arguments: list[str]) -> int | None:
    return int(arguments[0]) if arguments and re.fullmatch("[0-9]{1,5}", arguments[0]) else None


class _Adapter:
    adapter: str

    def resource(self, address: int) -> str:
        return f"GPIB0::{address}::INSTR"


class EthernetAdapter(_Adapter):
    """An adapter on a loopback TCP port, whose address is `adapter`."""

    def __init__(self, bus: Mapping[int, Address], firmware: type[Controller] = Controller) -> None:
        self._controller = firmware(bus)
        self._server = TcpServer(self._serve)
        self.adapter = f"TCPIP::{HOST}::{self._server.port}::SOCKET"

    def close(self) -> None:
        self._server.close()

    def _serve(self, connection: socket.socket) -> None:
        unfinished = b""
        while data := connection.recv(1 << 16):
            if sys.platform == "linux":
                # Or a client that sends twice in a row would wait 40 ms for our delayed ACK.
                connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
            unfinished = self._controller.feed(unfinished + data, connection.sendall)


class UsbAdapter(_Adapter):
    """A Prologix adapter on a pseudo-terminal, whose path is `adapter`. Not on Windows."""

    def __init__(self, bus: Mapping[int, Address]) -> None:
        if sys.platform == "win32":
            raise ValueError("prologix-serial needs a pseudo-terminal: on Windows use prologix")
        import tty

        self._controller = Controller(bus)
        # Holding the client's end open too lets clients come and go.
        self._ours, self._theirs = os.openpty()
        tty.setraw(self._theirs)
        os.set_blocking(self._ours, False)
        self.adapter = os.ttyname(self._theirs)
        self._stop_reader, self._stop_writer = os.pipe()
        self._thread = threading.Thread(target=self._serve, name="mocks-serial", daemon=True)
        self._thread.start()

    def close(self) -> None:
        os.write(self._stop_writer, b"\0")
        self._thread.join()
        for descriptor in (self._ours, self._theirs, self._stop_reader, self._stop_writer):
            os.close(descriptor)

    def _serve(self) -> None:
        unfinished = b""
        while self._stop_reader not in select.select([self._ours, self._stop_reader], [], [])[0]:
            try:
                data = unfinished + os.read(self._ours, 1 << 16)
                unfinished = self._controller.feed(data, self._send)
            except (ConnectionLost, BlockingIOError):
                # A serial line has no connection to drop: what was on its way is just lost.
                unfinished = b""

    def _send(self, data: bytes) -> None:
        while data and not select.select([self._stop_reader], [self._ours], [])[0]:
            data = data[os.write(self._ours, data) :]
