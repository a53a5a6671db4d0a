"""Playing `bus.log` back to the drivers, in place of instruments, clock and operator."""

from __future__ import annotations

import json
import re
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from acquire.encoding import decode
from acquire.errors import Aborted, InputError
from acquire.station.connection import Connection
from acquire.station.recorder import HEADER, HOST, log_name
from acquire.version import __version__
from instruments.errors import BusError, BusTimeoutError, InstrumentError, ReplyError
from instruments.transport import Transport
from instruments.transport.base import NoSerialPollError

_TEXT = r'"(?:[^"\\]|\\.)*"'
_LINE = re.compile(
    rf"(\d+\.\d+) (\S+) (open|adapter|clear|reconnect|pause|[<>](?= \")|(?:poll|clock)(?= \d)"
    rf"|! \w+(?= \w)|stop(?= \d+ \w))(?: (\d+))?(?: (\w+))?(?: ({_TEXT}))? *"
)
_FAULTS = {
    kind.__name__: kind for kind in (BusError, BusTimeoutError, NoSerialPollError, ReplyError)
}


class Departure(Exception):
    """Raised when a replay does something that the recorded run did not."""


class LogEnded(Exception):
    """Raised when a replay reaches the place at which the recorded run was cut off."""


class RecordedFailure(Exception):
    """Raised where the recorded run failed for a reason outside the bus, such as a hook."""


class Entry(NamedTuple):
    """One line of `bus.log`, parsed.

    `kind` is the name of an error, and `text` a message, a reply or a reason.
    """

    line: int
    time: float
    who: str
    what: str
    number: int
    kind: str
    text: str

    def __str__(self) -> str:
        return f"{self.who} {self.what} {self.text!r}" if self.text else f"{self.who} {self.what}"


class Session(NamedTuple):
    """One stay on the bus: the `version` of Sweepbench, its entries and its comments."""

    version: str
    entries: list[Entry]
    comments: list[str]


def read_log(path: Path) -> list[Session]:
    """The sessions of `bus.log`: one for the run, and one for each time that it was resumed."""
    try:
        lines = decode(path.read_bytes()).split("\n")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if lines[0].split(",")[0] != HEADER:
        raise InputError(f"{path} is not a bus log that this Sweepbench can read")
    sessions: list[Session] = []
    for number, (line, following) in enumerate(zip(lines, [*lines[1:], HEADER], strict=True), 1):
        if line.startswith(HEADER):
            version = re.search(r", version ([^,]+)", line)
            sessions.append(Session(version[1] if version else __version__, [], []))
        elif line.startswith("#"):
            sessions[-1].comments.append(line.removeprefix("#").strip())
        elif line.strip():
            if entry := _parse(number, line):
                sessions[-1].entries.append(entry)
            elif not following.startswith(HEADER):  # a last line may have been torn by a crash
                raise InputError(f"{path}, line {number}, is damaged: {line[:80]!r}")
    return sessions


def _parse(number: int, line: str) -> Entry | None:
    if not (match := _LINE.fullmatch(line)):
        return None
    time, who, what, count, kind, text = match.groups()
    try:
        message = json.loads(text or '""')
    except ValueError:
        return None
    return Entry(number, float(time), who, what, int(count or 0), kind or "", message)


class Player:
    """Stands in for `Recorder` in a replay, and gives the drivers the logged replies and times.

    Once `broken` is set, every exchange raises it.
    """

    def __init__(self, session: Session) -> None:
        self.broken: Departure | LogEnded | None = None
        self._entries = deque(session.entries)
        self._version = session.version
        self._time = 0.0
        self._looks = self._checkpoints = 0

    def now(self) -> float:
        self._looks += 1
        if (tick := self._next(HOST, "clock")) and self._looks >= tick.number:
            self._take()
        return self._time

    def sleep(self, seconds: float) -> None:
        self._time += seconds

    def open(self, connection: Connection, opener: Callable[[], Transport]) -> Transport:
        who = log_name(connection.name)
        bus = _Played(self, who)
        bus.act("open")
        if self._next(who, "adapter"):
            self._take()
            bus.reports_lost_writes = False
        return bus

    def checkpoint(self, check: Callable[[], None]) -> None:
        check()
        self._checkpoints += 1
        if (stop := self._next(HOST, "stop")) and self._checkpoints >= stop.number:
            raise _stopping(self._take())

    @property
    def pausing(self) -> bool:
        return self._next(HOST, "pause") is not None

    def mark_pause(self) -> None:
        self.expect(HOST, "pause")

    def ending(self, error: BaseException | None) -> None:
        while self._next(HOST, "clock") or (error is not None and self._next(HOST, "stop")):
            self._take()

    def close(self) -> None:
        left = next((entry for entry in self._entries if entry.what != "clock"), None)
        if left and not self.broken:
            self.broken = self._departure(f"the replay ended, but line {left.line} goes on: {left}")
        if self.broken:
            raise self.broken

    def expect(self, who: str, what: str, text: str | None = None) -> Entry:
        """Take the next entry, and raise `Departure` unless it matches the arguments."""
        # Times that the drivers did not ask for do no harm: a later version may look less often.
        while self._next(HOST, "clock"):
            self._take()
        if not self.broken:
            if not self._entries:
                self.broken = LogEnded("bus.log ends here: the run was cut off, or its disk full")
            elif self._next(HOST, "stop"):
                raise _stopping(self._take())
            elif (entry := self._next(who, what)) and text in (None, entry.text):
                return self._take()
            else:
                entry, done = self._entries[0], f"{who} {what}" + (f" {text!r}" if text else "")
                self.broken = self._departure(
                    f"line {entry.line} has {entry}, but the replay {done}"
                )
        raise self.broken

    def raise_any_fault(self, who: str, operation: str) -> None:
        if self._next(who, f"! {operation}"):
            fault = self._take()
            raise _FAULTS.get(fault.kind, InstrumentError)(fault.text)

    def _departure(self, how: str) -> Departure:
        if self._version == __version__:
            return Departure(how)
        return Departure(
            f"it was recorded by Sweepbench {self._version}, and the commands have changed since, "
            f"so {__version__} cannot replay it: use that version. The recorded data are not "
            f"affected ({how})"
        )

    def _next(self, who: str, what: str) -> Entry | None:
        entry = self._entries[0] if self._entries else None
        return entry if entry and (entry.who, entry.what) == (who, what) else None

    def _take(self) -> Entry:
        entry = self._entries.popleft()
        self._time = max(self._time, entry.time)
        self._looks = self._checkpoints = 0
        return entry


class _Played:
    """A transport that checks each message against the log, and answers from it."""

    reports_lost_writes = True

    def __init__(self, player: Player, who: str) -> None:
        self._player = player
        self._who = who

    def write(self, message: str) -> None:
        self._player.expect(self._who, ">", message)
        self._player.raise_any_fault(self._who, "write")

    def read(self, timeout: float) -> str:
        self._player.raise_any_fault(self._who, "read")
        return self._player.expect(self._who, "<").text

    def query(self, message: str, timeout: float) -> str:
        self.write(message)
        return self.read(timeout)

    def poll(self) -> int:
        self._player.raise_any_fault(self._who, "poll")
        return self._player.expect(self._who, "poll").number

    def clear(self) -> None:
        self.act("clear")

    def reconnect(self) -> None:
        self.act("reconnect")

    def close(self) -> None:
        pass

    def act(self, operation: str) -> None:
        self._player.expect(self._who, operation)
        self._player.raise_any_fault(self._who, operation)


def _stopping(stop: Entry) -> Exception:
    aborted = stop.kind in ("Aborted", "GuardTripped", "KeyboardInterrupt")
    return (Aborted if aborted else RecordedFailure)(stop.text)
