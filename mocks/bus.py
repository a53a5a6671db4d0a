"""One address on the simulated GPIB bus: write, read, poll, clear and trigger, with faults."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from mocks.faults import Fault, garbled, shortened
from mocks.instrument import Instrument, Reply

WHOLE_REPLY = 1 << 30
# Where timeouts are enforced on the virtual clock, the rest of a longer command delays the reply.
_BRIEF_COMMAND = 0.1  # s


class BusTimeout(TimeoutError):
    """A bus operation did not finish in time."""


class ConnectionLost(ConnectionError):
    """The connection is broken, so the server has to drop this client."""


class Received(NamedTuple):
    """The bytes of one read, whether the last came with EOI, and whether the read timed out."""

    data: bytes
    eoi: bool = False
    timed_out: bool = False


class Address:
    """One instrument's place on the bus, where the servers reach it and injected faults strike."""

    def __init__(self, instrument: Instrument) -> None:
        self.instrument = instrument
        self.timeline = instrument.timeline
        self.faults: list[Fault] = []
        self.gone = False
        self._unfinished = b""
        self._last_reply = b""
        self._mid_reply = False

    def write(self, data: bytes, eoi: bool, timeout: float) -> None:
        instrument = self.instrument
        with self._exchange():
            *messages, self._unfinished = (self._unfinished + data).split(b"\n")
            if eoi:
                messages.append(self._unfinished)
                self._unfinished = b""
            for message in filter(bytes.strip, messages):
                if self._strikes("error"):
                    instrument.report_fault()
                else:
                    instrument.receive(message.decode("latin-1"))
            self.timeline.catch_up()
            if instrument.HOLDS_BUS:
                self._await_parser(self._deadline(timeout))
            elif self.timeline.virtual:
                self._await_parser(self._deadline(min(timeout, _BRIEF_COMMAND)))
            if self.timeline.flows and instrument.due() < math.inf:
                self.timeline.lock.notify_all()

    def read(
        self,
        size: int,
        terminator: int | None,
        timeout: float,
        reader_left: Callable[[], bool] = lambda: False,
    ) -> Received:
        """Read up to `size` bytes, until EOI or the `terminator` byte, within `timeout` s.

        `reader_left` tells whether the client has gone. One that dies while it waits must not take
        the answer to the next client's query.
        """
        data = b""
        with self._exchange():
            deadline = self._deadline(timeout)
            while self._await_reply(deadline, reader_left):
                piece, last = self._take(size - len(data), terminator)
                data += piece
                eoi = last and self.instrument.asserts_eoi
                if eoi or len(data) == size or data[-1] == terminator:
                    return Received(data, eoi)
            if not data and not self.instrument.replies and not self.instrument.has_input:
                self.instrument.read_in_vain()
            return Received(data, timed_out=True)

    def poll(self) -> int:
        with self._exchange():
            self.instrument.polled()
            self.timeline.catch_up()
            return self.instrument.status_byte()

    def clear(self) -> None:
        with self._exchange():
            self._unfinished, self._mid_reply = b"", False
            self.instrument.device_clear()

    def trigger(self) -> None:
        with self._exchange():
            self.instrument.trigger()
            self.timeline.lock.notify_all()

    def restart(self) -> None:
        """Switch the instrument off and on. The caller holds the clock's lock."""
        self._unfinished, self._last_reply, self._mid_reply = b"", b"", False
        self.instrument.restart()

    @contextmanager
    def _exchange(self) -> Iterator[None]:
        with self.timeline.lock:
            if self.gone or self.timeline.closed:
                raise ConnectionLost
            self.timeline.catch_up()
            self.instrument.exchanges += 1
            if self.faults:
                self._strike_before()
            yield
            if self._strikes("reply-lost"):
                raise BusTimeout

    def _strike_before(self) -> None:
        instrument = self.instrument
        if self._strikes("interlock"):
            instrument.set_interlock(closed=False)
        if self._strikes("early-end"):
            instrument.cuts_next_run = not instrument.running
            instrument.stop()
        if self._strikes("restart"):
            self.restart()
        self.gone = self._strikes("gone")
        if self.gone or self._strikes("dropped"):
            raise ConnectionLost
        if self._strikes("command-lost"):
            raise BusTimeout

    def _strikes(self, kind: str) -> bool:
        for fault in self.faults:
            if fault.kind == kind and fault.at <= self.instrument.exchanges:
                fault.fired_at = self.instrument.exchanges
                self.faults.remove(fault)
                return True
        return False

    def _deadline(self, timeout: float) -> float:
        if self.timeline.virtual and not self.instrument.quirks.enforces_timeouts:
            return math.inf
        return self.timeline.time + timeout

    def _await_parser(self, deadline: float) -> None:
        """Wait until the instrument has done with its input, or has to wait for its run."""
        instrument = self.instrument
        while instrument.ready_at > self.timeline.time and not self.timeline.closed:
            if self.timeline.time >= deadline:
                if instrument.HOLDS_BUS and instrument.has_input:
                    raise BusTimeout
                return
            self.timeline.approach(min(instrument.ready_at, deadline))

    def _await_reply(self, deadline: float, reader_left: Callable[[], bool]) -> bool:
        while not self.instrument.has_reply:
            expected = self.instrument.reply_expected()
            hopeless = self.timeline.virtual and expected == math.inf
            if hopeless or self.timeline.time >= deadline or self.timeline.closed:
                return False
            self.timeline.approach(min(expected, deadline))
            if not self.timeline.virtual and reader_left():
                raise ConnectionLost
        return True

    def _take(self, size: int, terminator: int | None) -> tuple[bytes, bool]:
        """The next bytes of the first reply, and whether they are its last."""
        replies = self.instrument.replies
        if not self._mid_reply:
            self._begin_reply()
        data = replies.popleft().data
        if terminator is not None and terminator in data:
            size = min(size, data.index(terminator) + 1)
        self._mid_reply = size < len(data)
        if self._mid_reply:
            replies.appendleft(Reply(data[size:], 0.0))
        return data[:size], not self._mid_reply

    def _begin_reply(self) -> None:
        replies = self.instrument.replies
        if self._last_reply and self._strikes("stale"):
            replies.appendleft(Reply(self._last_reply, 0.0))
        self._last_reply = replies[0].data
        for kind, damage in (("garbled", garbled), ("short", shortened)):
            if self._strikes(kind):
                chance = random.Random(self.instrument.exchanges)
                replies[0] = Reply(damage(replies[0].data, chance), 0.0)


class DirectLink:
    """A client of one bus address with no socket in between, for tests of thousands of runs.

    It has `write`, `read`, `poll`, `clear` and `trigger`. It raises TimeoutError where a gateway
    times out, and ConnectionError where it hangs up.
    """

    def __init__(self, address: Address) -> None:
        self._address = address
        self.poll = address.poll
        self.clear = address.clear
        self.trigger = address.trigger

    def write(self, message: bytes, timeout: float = 10.0) -> None:
        """Send `message`, ending with EOI, within `timeout` s."""
        self._address.write(message, True, timeout)

    def read(self, timeout: float = 10.0) -> bytes:
        """The reply up to and including the next LF, or to EOI, within `timeout` s."""
        received = self._address.read(WHOLE_REPLY, ord("\n"), timeout)
        if received.timed_out:
            raise BusTimeout
        return received.data
