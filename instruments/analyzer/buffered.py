"""Buffered mode: the instrument runs a measurement by itself, in one piece or several."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from instruments.analyzer.channels import Channels
from instruments.analyzer.model import Model
from instruments.analyzer.pieces import Piece
from instruments.errors import BusError, InstrumentError, ReplyError, RestartedError
from instruments.link import Link
from instruments.requests import IVSweep, Point, Reading, Sampling

# A run is given this many times its longest likely duration, and then some seconds more.
DEADLINE_FACTOR = 2.0
DEADLINE_MARGIN = 30.0


class Fetched(NamedTuple):
    """The points of a piece that were taken. `times` are given where the instrument keeps them."""

    levels: Sequence[tuple[float, ...]]
    readings: Sequence[tuple[Reading, ...]]
    times: Sequence[float] | None = None


class Buffered(ABC):
    """The base of a buffered measurement: sets up, starts, awaits and fetches each piece.

    A subclass supplies one instrument's commands. Each of its methods but `start` must be safe to
    repeat.
    """

    def __init__(
        self, link: Link, request: IVSweep | Sampling, units: Channels, model: Model
    ) -> None:
        self._link = link
        self._request = request
        self._units = units
        self._reading_time = model.reading_times[request.integration]
        self._origin: float | None = None

    @abstractmethod
    def set_up(self, piece: Piece) -> None:
        """Send the piece's settings, and raise if any is refused."""

    @abstractmethod
    def start(self) -> None:
        """Start the piece, and raise if it is refused."""

    @abstractmethod
    def done(self) -> bool:
        """Whether the piece is over, asking again after a bus fault. Raises for other faults."""

    @abstractmethod
    def fetch(self, piece: Piece) -> Fetched:
        """Read the points that the piece has taken."""

    @abstractmethod
    def finish(self) -> None:
        """Confirm the outputs off, after every piece has run to its end."""

    def halt(self) -> bool:
        """Stop a running piece, if its points can then be fetched, and say whether they can."""
        return False

    def may_have_missed_end(self) -> bool:
        """Whether the only sign that the piece is over can have been lost on the bus."""
        return False

    def points(self, pieces: Iterable[Piece]) -> Iterator[Point]:
        for piece in pieces:
            self._link.checkpoint()
            self._link.retry(partial(self.set_up, piece))
            self._link.checkpoint()
            yield from self._run(piece)

    def _run(self, piece: Piece) -> Iterator[Point]:
        link = self._link
        begun = link.clock.now()
        if self._origin is None:
            self._origin = begun
        try:
            self.start()
        except (BusError, ReplyError) as error:
            raise type(error)(
                f"{link.name} may or may not have started its run, and was not told again, "
                f"because that could take the device through its bias twice: {error}"
            ) from error
        try:
            self._await(piece)
        except BaseException as error:
            if not isinstance(error, BusError | RestartedError):
                yield from self._salvage(piece, begun, self._origin)
            raise
        seconds = link.clock.now() - begun
        fetched = link.retry(partial(self.fetch, piece))
        yield from _timed(piece, fetched, begun - self._origin, seconds)
        if len(fetched.readings) < len(piece.rows):
            raise InstrumentError(
                f"{link.name} ended its run early, after {len(fetched.readings)} of "
                f"{len(piece.rows)} points. Look at its screen for the reason, and check that "
                "nobody has pressed Stop or opened the fixture's lid."
            )

    def _await(self, piece: Piece) -> None:
        meters = len(self._units.meters)
        least = piece.duration(self._reading_time.least) - (piece.curves - 1) * piece.hold
        most = DEADLINE_FACTOR * piece.duration(meters * self._reading_time.most) + DEADLINE_MARGIN
        if not (self._link.wait_for(self.done, least, most) or self.may_have_missed_end()):
            raise InstrumentError(
                f"{self._link.name} did not finish its run within {most:.0f} s. Look at its screen "
                "for a message, and check that nobody has pressed Stop or Local."
            )

    def _salvage(self, piece: Piece, begun: float, origin: float) -> list[Point]:
        """Fetch the points of an interrupted piece. A failure here only goes to `notify`."""
        seconds = self._link.clock.now() - begun
        try:
            if self.halt():
                return list(_timed(piece, self.fetch(piece), begun - origin, seconds))
        except InstrumentError as error:
            self._link.notify(f"the points of the unfinished run could not be fetched: {error}")
        return []


def _timed(piece: Piece, fetched: Fetched, start: float, seconds: float) -> Iterator[Point]:
    """The fetched points with their times: the instrument's, or estimates from `seconds` in all."""
    count = len(fetched.readings)
    if fetched.times is not None:
        times = [piece.hold + time - fetched.times[0] for time in fetched.times]
    elif piece.sweep is None:
        times = [piece.hold + index * piece.interval for index in range(count)]
    else:
        length = len(piece.sweep.path)
        holds = [piece.hold * (index // length + 1) for index in range(count)]
        each = max((seconds - max(holds, default=0.0)) / max(count, 1), piece.delay)
        times = [hold + index * each + piece.delay for index, hold in enumerate(holds)]
    for time, levels, readings in zip(times, fetched.levels, fetched.readings, strict=False):
        yield Point(start + time, levels, readings)
