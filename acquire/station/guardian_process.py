"""The guardian's process: it watches the run, and if need be switches off until that is confirmed.

`guardian` starts it, and holds the run's end of the pipes.
"""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import queue
import signal
import sys
import threading
import time
from collections.abc import Iterator, Sequence

from acquire import plugins
from acquire.station.connection import Connection
from acquire.station.guardian import (
    ARM,
    CONFIRMED,
    FAILED,
    MESSAGE,
    READY,
    STAND_DOWN,
    START_TIMEOUT,
    TRY,
    WAIT,
    Orders,
)
from acquire.station.guardian_log import CONFIRMED_OFF, FOUND_ON, TAKEN_OVER, GuardianLog
from acquire.station.locks import claims_for, last_off_mark, shared_lock
from acquire.station.rescue import switch_off
from instruments.clock import WallClock
from instruments.errors import BusError
from instruments.transport import describe_route
from instruments.transport.address import parse_socket

DIED, SILENT = b"", b"?"  # in place of a word from the run
LOOK_INTERVAL = 0.1  # s
PAUSES = (0.25, 2.0)  # s between two tries: at first, and at the most


def main() -> None:
    # `pkill python` and a logout reach both processes, and this one must be the last to go.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    parent = os.getppid()
    sys.stdout = sys.stderr  # what a plug-in prints must not pass for our word to the run
    with contextlib.suppress(EOFError, BrokenPipeError):  # the run ended before it had any bias
        plugins.load_plugins(pickle.load(sys.stdin.buffer))
        os._exit(Watch(pickle.load(sys.stdin.buffer), parent).keep())
    os._exit(0)


class Watch:
    """A guardian's work for one run, which is the process `parent` or is started by it."""

    def __init__(self, orders: Orders, parent: int) -> None:
        self._orders = orders
        self._parent = parent
        self._log = GuardianLog(orders.report)
        self._claims = claims_for(orders.connections)
        self._messages: queue.SimpleQueue[tuple[bytes, float]] = queue.SimpleQueue()
        self._failing: set[str] = set()

    def keep(self) -> int:
        """Hold the locks until the run ends, switch off if need be, and give the exit code."""
        connections = self._orders.connections
        with contextlib.ExitStack() as locks:
            for claim in self._claims:
                locks.enter_context(shared_lock(claim.guardian_lock).acquire(timeout=START_TIMEOUT))
            for connection in connections:
                with contextlib.suppress(BusError):  # loads the VISA library, while there is time
                    describe_route(connection.resource, connection.visa, connection.adapter)
            os.write(1, READY)
            threading.Thread(target=self._listen, daemon=True).start()
            if self._next_word(math.inf) != ARM:
                return 0
            if (word := self._next_word(math.inf)) == SILENT:
                word = self._stand_in()
            if word == STAND_DOWN:
                return 0
            self._log.to_terminal = word != TRY
            self._log.write("the run died" if word != TRY else "the run has asked for help")
            marks = {connection: last_off_mark(connection) for connection in connections}
            left = self._try(connections)
        if left:
            self._log.write(f"trying again until they are, as process {os.getpid()}")
            self._log.let_go_of_pipes()
            with contextlib.suppress(OSError):  # unless the run has died
                os.write(1, FAILED)
            self._persist({connection: marks[connection] for connection in left})
        return CONFIRMED

    def _stand_in(self) -> bytes:
        """Switch off for a run that has fallen silent, and give its last word when that comes."""
        self._log.to_terminal = True
        self._log.write("the run has been silent under bias for longer than its watchdog allows")
        left, pauses = self._try(self._orders.connections), _pauses()
        while (word := self._next_word(next(pauses) if left else math.inf)) == SILENT:
            if any(each.adapter or parse_socket(each.resource) for each in left):
                self._log.write("ending the run, which holds the only connection")
                with contextlib.suppress(OSError):
                    os.kill(self._orders.run, getattr(signal, "SIGKILL", signal.SIGTERM))
            left = self._try(left)
        return word

    def _persist(self, marks: dict[Connection, str]) -> None:
        """Go on trying each instrument, until we or a newcomer have confirmed its outputs off."""
        signatures = dict(
            zip((c.guardian_lock for c in self._claims), self._orders.signatures, strict=True)
        )
        claims = {connection: claims_for([connection])[0] for connection in marks}
        for pause in _pauses():
            time.sleep(pause)
            for connection, claim in list(claims.items()):
                # A lock that cannot be had (Timeout is an OSError) is a newcomer's guardian's.
                with contextlib.suppress(OSError), contextlib.ExitStack() as lock:
                    if (mark := last_off_mark(connection)) not in ("", marks[connection]):
                        newcomer = mark.partition("\n")[0]
                        self._log.write(f"{connection}: {TAKEN_OVER} {newcomer}: {CONFIRMED_OFF}")
                        del claims[connection]
                        continue
                    lock.enter_context(shared_lock(claim.guardian_lock).acquire(timeout=0))
                    free = not claim.held_by_another(signatures[claim.guardian_lock])
                    if free and not self._try([connection]):
                        del claims[connection]
            if not claims:
                return

    def _try(self, connections: Sequence[Connection]) -> list[Connection]:
        """Switch off once, log what is news, and give the instruments that did not confirm."""

        def succeeded(connection: Connection, found_on_at: float | None) -> None:
            if found_on_at is not None:
                self._log.write(f"{connection}: {FOUND_ON}", found_on_at)
            self._log.write(f"{connection}: {CONFIRMED_OFF}")

        failures = switch_off(connections, self._log.write, succeeded)
        left = [connection for connection in connections if connection.name in failures]
        for connection in left:
            if connection.name not in self._failing:
                self._log.write(f"{connection}: {failures[connection.name]}")
        self._failing.update(failures)
        return left

    def _listen(self) -> None:
        while len(data := sys.stdin.buffer.read(MESSAGE.size)) == MESSAGE.size:
            self._messages.put(MESSAGE.unpack(data))
        self._messages.put((DIED, 0.0))

    def _next_word(self, patience: float) -> bytes:
        """The run's next word but WAIT, or SILENT once `patience` s and every WAIT have passed."""
        now = WallClock().now
        deadline = now() + patience
        while True:
            # A child forked from the run keeps the pipe open, but cannot keep us from being
            # orphaned. Both are asked before the pipe, so that no word in it is overlooked.
            orphaned, late = os.getppid() != self._parent, now() > deadline
            try:
                word, seconds = self._messages.get(timeout=LOOK_INTERVAL)
            except queue.Empty:
                if orphaned or late:
                    return DIED if orphaned else SILENT
            else:
                if word != WAIT:
                    return word
                deadline = now() + seconds


def _pauses() -> Iterator[float]:
    pause, longest = PAUSES
    while True:
        yield pause
        pause = min(2 * pause, longest)
