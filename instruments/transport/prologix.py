"""Prologix and AR488 adapters, over Ethernet or USB, spoken to in their own `++` commands.

PyVISA-py's support for them reads once for each write and once more after each serial poll, which
breaks every driver that writes, polls until ready, and then reads.
"""

from __future__ import annotations

import re
import threading
import time

from instruments.errors import BusError, ReplyError
from instruments.transport.address import Endpoint
from instruments.transport.base import decode, encode, silence
from instruments.transport.wire import Wire

LONGEST_READ = 3.0  # s; a Prologix abandons a read after this at the latest
LATENCY = 0.5  # s allowed on top, for the network or the USB
BOOT_TIME = 3.0  # s; an Arduino restarts when its port opens, and is deaf meanwhile
EOT = b"\x04"  # the adapter adds this where it saw EOI, which is otherwise invisible

# An AR488 ends every 128 bytes of a line with EOI, as if they were a whole message.
LONGEST_LINE = 127  # bytes

_SETUP = b"++auto 0\n++eos 3\n++eoi 1\n++eot_enable 1\n++eot_char 4\n"
_SPECIAL = re.compile(rb"[\x1b\r\n+]")
_VERSION = re.compile(rb"prologix|ar488|gpib", re.I)


class _Adapter:
    """One connection, shared by the instruments behind it. Hold `lock` for each exchange."""

    def __init__(self, endpoint: Endpoint) -> None:
        self.lock = threading.RLock()
        self.users: set[PrologixTransport] = set()
        self.wire = Wire(endpoint, ends=b"\n" + EOT)
        self.version = b""
        self._selected: int | None = None
        self._limit = 0
        self._talking = False  # more lines of the last message may be on their way
        self._in_step = True

    def open(self) -> None:
        self.wire.open()
        self._selected, self._limit, self._talking = None, 0, False
        self.version = self._greet()
        # A Prologix would wear out its EEPROM with each address. On an AR488 the command saves.
        self.wire.send(b"++mode 1\n" if self.small else b"++savecfg 0\n++mode 1\n")
        if self.small:
            self._resynchronise()
        self.wire.send(_SETUP)
        self._resynchronise()

    @property
    def small(self) -> bool:
        """Whether it may be an AR488, which has short lines and no flow control.

        While that writes to the bus, it keeps only 63 more bytes from us, and loses the rest.
        """
        return b"prologix" not in self.version.lower()

    def write(self, address: int, data: bytes) -> None:
        """Send `data`, which has no answer. A small adapter must catch up before it gets more."""
        self.send(address, data)
        self._in_step = not self.small

    def lead_in(self, address: int, message: bytes) -> bytes:
        """Send whatever of `message` does not fit in one line, and give the line that ends it."""
        size = LONGEST_LINE if self.small else len(message)
        *pieces, last = (message[at : at + size] for at in range(0, len(message), size))
        for piece in pieces:
            self.write(address, b"++eoi 0\n" + _line_of(piece) + b"++eoi 1\n")
        return _line_of(last)

    def send(self, address: int, data: bytes, wait: float = LONGEST_READ) -> None:
        """Send `data` in one piece. The instrument has `wait` s to listen, or to talk."""
        if not self._in_step or self._leftovers():
            self._resynchronise()
        if (limit := max(1, round(wait * 1e3))) != self._limit:
            data = b"++read_tmo_ms %d\n" % limit + data
            self._limit = limit
        if address != self._selected:
            data = b"++addr %d\n" % address + data
            self._selected = address
        self._talking = False
        self.wire.send(data)

    def ask(self, address: int, data: bytes, wait: float) -> bytes | None:
        self.send(address, data, wait)
        self._in_step = False  # stays so if the answer is late, or the wait is interrupted
        line = self._line(wait + LATENCY)
        self._in_step = line is not None
        return line

    def read(self, address: int, message: bytes, timeout: float) -> bytes | None:
        """Send `message`, if any, and read a line; asks again each time the adapter gives up."""
        if not message and self._talking and address == self._selected:
            line = self.wire.line(LATENCY)
            if line not in (None, EOT):
                return line
        deadline = time.monotonic() + timeout
        while True:
            line = self.ask(address, message + b"++read eoi\n", min(timeout, LONGEST_READ))
            if line is not None:
                self._talking = not line.endswith(EOT)
                return line
            timeout, message = deadline - time.monotonic(), b""
            if timeout <= 0 or self.wire.unfinished:  # the rest of a reply would pass for a whole
                return None

    def _leftovers(self) -> bool:
        """Whether any of an earlier reply was left unread, or may still be on its way."""
        rest = self.wire.drain()
        unended = self._talking and not rest and bool(self.version)
        return unended or bool(rest.strip(EOT))

    def _line(self, timeout: float) -> bytes | None:
        """The next line from an instrument. A long one may take longer, while it keeps coming."""
        deadline = time.monotonic() + timeout
        while True:
            had = self.wire.unfinished
            line = self.wire.line(max(deadline - time.monotonic(), LATENCY if had else 0.0))
            if line is None and not had < self.wire.unfinished < 1 << 20:
                return None
            if line not in (None, EOT, self.version):
                return line

    def _greet(self) -> bytes:
        """The adapter's version line, once it listens; empty from a clone that has none."""
        deadline = time.monotonic() + BOOT_TIME
        while time.monotonic() < deadline:
            self.wire.send(b"\n++ver\n")  # the LF ends whatever a killed program left half sent
            while time.monotonic() < deadline and (line := self.wire.line(LATENCY)):
                if _VERSION.search(line):
                    return line
        return b""

    def _resynchronise(self) -> None:
        """Discard every reply that is still on its way, by reading up to the answer to `++ver`."""
        self.wire.drain(quiet=0.0 if self.version else 0.05)
        if self.version:
            self.wire.send(b"++ver\n")
            deadline = time.monotonic() + LONGEST_READ + 2 * LATENCY
            while not (self.wire.line(deadline - time.monotonic()) or b"").endswith(self.version):
                if time.monotonic() >= deadline:
                    self.wire.close()
                    raise BusError(
                        f"the adapter at {self.wire.endpoint} has stopped answering. Check its "
                        "cable, or unplug it and plug it in again."
                    )
        self._in_step = True


def _line_of(data: bytes) -> bytes:
    return _SPECIAL.sub(b"\x1b\\g<0>", data) + b"\n"


_adapters: dict[str, _Adapter] = {}


class PrologixTransport:
    """The `Transport` to one GPIB address behind a Prologix or AR488 adapter."""

    reports_lost_writes = False

    def __init__(self, endpoint: Endpoint, address: int) -> None:
        self._address = address
        self._last = ""
        self._adapter = _adapters.setdefault(endpoint.canonical(), _Adapter(endpoint))
        self._join(reopen=False)

    def write(self, message: str) -> None:
        with self._adapter.lock:
            self._adapter.write(self._address, self._begin(message))

    def read(self, timeout: float) -> str:
        return self._read(b"", timeout)

    def query(self, message: str, timeout: float) -> str:
        with self._adapter.lock:
            return self._read(self._begin(message), timeout)

    def poll(self) -> int:
        with self._adapter.lock:
            line = self._adapter.ask(self._address, b"++spoll\n", LONGEST_READ)
        if line is None:
            raise silence(self._name, "serial poll", LONGEST_READ)
        digits = line.rstrip(EOT).strip()
        if not (digits.isdigit() and len(digits) <= 3 and int(digits) < 256):
            raise ReplyError(f"{self._name} answered a serial poll with {decode(line)[:40]!r}")
        return int(digits)

    def clear(self) -> None:
        with self._adapter.lock:
            self._adapter.write(self._address, b"++clr\n")

    def reconnect(self) -> None:
        self._join(reopen=True)

    def close(self) -> None:
        with self._adapter.lock:
            self._adapter.users.discard(self)
            if not self._adapter.users:
                self._adapter.wire.close()

    @property
    def _name(self) -> str:
        name = f"GPIB address {self._address} on the adapter at {self._adapter.wire.endpoint}"
        if self._adapter.version:
            return name
        return f"{name} (which ignores ++ver too: is it a Prologix or AR488, and not in use?)"

    def _join(self, reopen: bool) -> None:
        with self._adapter.lock:
            if reopen or not self._adapter.wire.is_open:
                self._adapter.open()
            self._adapter.users.add(self)

    def _begin(self, message: str) -> bytes:
        data = encode(message)
        self._last = message
        return self._adapter.lead_in(self._address, data)

    def _read(self, message: bytes, timeout: float) -> str:
        with self._adapter.lock:
            line = self._adapter.read(self._address, message, timeout)
        if line is None:
            raise silence(self._name, self._last, timeout)
        return decode(line.removesuffix(EOT))
