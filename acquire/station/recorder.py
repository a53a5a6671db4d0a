"""Writing `bus.log`: every message and reply of a run, and the times and stops its drivers saw.

A line is `SECONDS WHO WHAT [DETAIL...]`, with text as JSON strings. `player` reads it back.
"""

from __future__ import annotations

import contextlib
import json
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TypeVar

from acquire.station.connection import Connection
from acquire.store.disk import LineFile
from acquire.version import __version__
from instruments.clock import Clock
from instruments.errors import InstrumentError
from instruments.transport import Transport

T = TypeVar("T")

HEADER = "# sweepbench bus log 1"
HOST = "-"  # in place of an instrument's name

# How far the drivers' time may fall behind the real one before a line is spent on it, in s.
TOLERANCE = 1e-3


class Recorder:
    """Writes `bus.log`, and serves as the drivers' clock.

    The clock moves only by the drivers' own sleeps and by lines of the log, so a replay can give
    them the very same times, and they poll exactly as often. A log that cannot be written is given
    up: that must never keep a command from an instrument.
    """

    def __init__(
        self,
        path: Path | None,
        connections: Sequence[Connection],
        clock: Clock,
        notify: Callable[[str], None],
    ) -> None:
        self._clock = clock
        self._notify = notify
        self._origin = clock.now()
        self._time = 0.0
        self._looks = self._checkpoints = 0  # since the last line
        self._stopped_by: BaseException | None = None
        self._file = LineFile(path) if path else None
        started = datetime.now().astimezone().isoformat(timespec="seconds")
        self._append(f"{HEADER}, version {__version__}, {started}")
        for connection in connections:
            self._append(f"# {json.dumps(str(connection))[1:-1]}")

    def now(self) -> float:
        self._looks += 1
        if self._clock.now() - self._origin - self._time > TOLERANCE:
            self.line(HOST, f"clock {self._looks}")
        return self._time

    def sleep(self, seconds: float) -> None:
        self._clock.sleep(seconds)
        self._time += seconds

    def open(self, connection: Connection, opener: Callable[[], Transport]) -> Transport:
        who = log_name(connection.name)
        self.line(who, "open")
        bus = self.attempt(who, "open", opener)
        if not bus.reports_lost_writes:
            self.line(who, "adapter")
        return _Recorded(bus, who, self)

    def checkpoint(self, check: Callable[[], None]) -> None:
        self._checkpoints += 1
        try:
            check()
        except BaseException as error:
            self._stop(error)
            raise

    def mark_pause(self) -> None:
        self.line(HOST, "pause")

    def ending(self, error: BaseException | None) -> None:
        """Log the `error` that ended the run, if any, before the outputs are switched off."""
        if error is not None and error is not self._stopped_by:
            self._checkpoints += 1
            self._stop(error)

    def close(self) -> None:
        file, self._file = self._file, None
        if file:
            with contextlib.suppress(OSError):
                file.close()

    def line(self, who: str, what: str) -> None:
        stamp = f"{max(self._clock.now() - self._origin, self._time):.6f}"
        self._time = max(self._time, float(stamp))
        self._looks = self._checkpoints = 0
        self._append(f"{stamp} {who} {what}")

    def attempt(self, who: str, operation: str, action: Callable[..., T], *arguments: object) -> T:
        try:
            return action(*arguments)
        except InstrumentError as error:
            self.line(who, f"! {operation} {_described(error)}")
            raise

    def _stop(self, error: BaseException) -> None:
        self._stopped_by = error
        self.line(HOST, f"stop {self._checkpoints} {_described(error)}")

    def _append(self, line: str) -> None:
        try:
            if self._file:
                self._file.append(line)
        except OSError as error:
            self.close()
            self._notify(f"bus.log ends here, since it cannot be written: {error.strerror}")


class _Recorded:
    """A transport that logs every exchange with the real one inside it."""

    def __init__(self, bus: Transport, who: str, recorder: Recorder) -> None:
        self.reports_lost_writes = bus.reports_lost_writes
        self._bus = bus
        self._who = who
        self._line = recorder.line
        self._attempt = recorder.attempt

    def write(self, message: str) -> None:
        self._line(self._who, f"> {json.dumps(message)}")
        self._attempt(self._who, "write", self._bus.write, message)

    def read(self, timeout: float) -> str:
        return self._heard(self._attempt(self._who, "read", self._bus.read, timeout))

    def query(self, message: str, timeout: float) -> str:
        self._line(self._who, f"> {json.dumps(message)}")
        return self._heard(self._attempt(self._who, "read", self._bus.query, message, timeout))

    def poll(self) -> int:
        status = self._attempt(self._who, "poll", self._bus.poll)
        self._line(self._who, f"poll {status}")
        return status

    def clear(self) -> None:
        self._line(self._who, "clear")
        self._attempt(self._who, "clear", self._bus.clear)

    def reconnect(self) -> None:
        self._line(self._who, "reconnect")
        self._attempt(self._who, "reconnect", self._bus.reconnect)

    def close(self) -> None:
        self._bus.close()

    def _heard(self, reply: str) -> str:
        self._line(self._who, f"< {json.dumps(reply)}")
        return reply


def log_name(instrument: str) -> str:
    return "_".join(instrument.split())


def _described(error: BaseException) -> str:
    return f"{type(error).__name__} {json.dumps(str(error))}"
