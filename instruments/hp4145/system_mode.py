"""Buffered runs on a 4145: in system mode it is programmed page by page, and sweeps by itself."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator

from instruments.analyzer.buffered import Buffered, Fetched
from instruments.analyzer.channels import Channels, Source
from instruments.analyzer.model import SMUS, VMUS, VSUS, Model
from instruments.analyzer.pieces import Piece
from instruments.errors import BusError, BusTimeoutError, InstrumentError, InterlockError
from instruments.hp4145.link import DATA_READY, Link4145, number
from instruments.hp4145.models import INTEGRATIONS, MODEL_4145A
from instruments.hp4145.pages import column, definition, list_and_arm, set_constant, time_domain
from instruments.hp4145.replies import parse_fields
from instruments.hp4145.shutdown import confirm_zero
from instruments.hp4145.state import raise_if_restarted
from instruments.link import QUERY_TIMEOUT
from instruments.requests import IVSweep, Point, Reading, Sampling
from instruments.scpi import garbled

FIELD_TIME = 0.02  # s allowed for sending one reading
QUIET_TIME = 0.02  # s; a reply that is already waiting comes sooner
_SWEEP_TYPES = {0: 1, 10: 2, 25: 3, 50: 4}  # by points per decade


class SystemMode(Buffered):
    """A buffered measurement in a 4145's system mode."""

    _link: Link4145

    def __init__(
        self, link: Link4145, request: IVSweep | Sampling, units: Channels, model: Model
    ) -> None:
        super().__init__(link, request, units, model)
        self._names = [column(meter.port, meter.quantity) for meter in units.meters]
        self._ready = self._poll_lost = False
        link.proof = None  # only our own run has columns of these names

    def points(self, pieces: Iterable[Piece]) -> Iterator[Point]:
        try:
            yield from super().points(pieces)
        except (BusError, InterlockError):
            raise
        except InstrumentError:
            with contextlib.suppress(BusError):
                raise_if_restarted(self._link)
            raise

    def set_up(self, piece: Piece) -> None:
        """Send the piece's whole set-up, since at power-on all eight channels are live."""
        link = self._link
        link.forget()
        link.send("DE", *self._channels(piece), "SS", *self._sweeps(piece))
        for source, level in piece.constants.items():
            set_constant(link, source, level)
        for ground in self._units.grounds:
            if ground.port in VSUS:
                set_constant(link, ground, 0.0)
        link.send("SM")
        if piece.sweep is None:
            link.send(*time_domain(piece.hold, piece.interval, len(piece.rows)))
        link.calibration_held = True
        link.send(INTEGRATIONS[self._request.integration], "CA0")
        list_and_arm(link, self._names)

    def start(self) -> None:
        self._ready = self._poll_lost = False
        self._link.bus.write("ME1")
        self._poll()

    def done(self) -> bool:
        # A fault is not mended with BC here, which would clear Data Ready.
        return self._ready or self._link.retry(self._poll, self._note_lost_poll)

    def may_have_missed_end(self) -> bool:
        return self._poll_lost

    def fetch(self, piece: Piece) -> Fetched:
        columns = [self._column(name, len(piece.rows)) for name in self._names]
        self._link.check("DO")
        return Fetched(piece.rows, list(zip(*columns, strict=False)))

    def finish(self) -> None:
        confirm_zero(self._link)

    def _poll(self) -> bool:
        # Remembered, since on some units a poll clears the bit.
        self._ready = bool(self._link.check("ME1") & DATA_READY)
        return self._ready

    def _note_lost_poll(self) -> None:
        self._poll_lost = True

    def _channels(self, piece: Piece) -> Iterator[str]:
        units = self._units
        roles = {source.port: (source, "constant") for source in piece.constants}
        roles |= {source.port: (source, "ground") for source in units.grounds}
        moving = {"swept": units.swept, "stepped": units.stepped, "follower": units.follower}
        for role, source in moving.items():
            if source:
                roles.setdefault(source.port, (source, role))
        monitors = [meter.port for meter in units.meters if meter.port in VMUS]
        # All are removed first, so that no old name or function can clash with a new one.
        yield from (definition(port) for port in (*SMUS, *VSUS, *VMUS))
        for port, (source, role) in sorted(roles.items(), key=lambda item: item[1][1] != "swept"):
            yield definition(port, role, source.force)
        yield from (definition(port, "monitor") for port in monitors)

    def _sweeps(self, piece: Piece) -> Iterator[str]:
        swept, stepped, follower = self._units.swept, self._units.stepped, self._units.follower
        if piece.sweep is None or swept is None:
            return
        levels = piece.sweep.levels
        values = [levels[0], levels[-1], *([] if piece.sweep.per_decade else [piece.sweep.step])]
        kind = _SWEEP_TYPES[piece.sweep.per_decade]
        yield f"{swept.force}R{kind},{','.join(map(number, values))},{_compliance(swept)}"
        if piece.steps and stepped:
            start, step = number(piece.steps.levels[0]), number(piece.steps.step)
            yield f"{stepped.force}P {start},{step},{piece.curves},{_compliance(stepped)}"
        if piece.follower and follower:
            ratio, offset = (
                f"RT {number(piece.follower.ratio)}",
                f"FS {number(piece.follower.offset)}",
            )
            # One of the two is neutral. It goes first, in case an old value would stay in force.
            yield from (ratio, offset) if piece.follower.offset else (offset, ratio)
        yield f"HT {number(piece.hold)}"
        yield f"DT {number(piece.delay)}"

    def _column(self, name: str, count: int) -> list[Reading]:
        """Fetch the column `name`. One of fewer than `count` readings is read twice to be sure."""
        command = f"DO '{name}'"
        readings = self._transfer(command, count)
        if len(readings) < count:
            if self._transfer(command, count) != readings:
                raise garbled(f"{len(readings)} readings", command, "what it gave the second time")
        elif self._link.identity:
            self._link.expect_identity()
        else:
            with contextlib.suppress(BusTimeoutError):  # after a stale reply there would be more
                raise garbled(self._link.bus.read(QUIET_TIME), command, "the end of the column")
        return readings

    def _transfer(self, command: str, count: int) -> list[Reading]:
        bus = self._link.bus
        readings = parse_fields(bus.query(command, QUERY_TIMEOUT + count * FIELD_TIME), command)
        one_a_line = len(readings) == 1
        while one_a_line and len(readings) < count:
            try:
                readings += parse_fields(bus.read(QUERY_TIMEOUT), command)
            except BusTimeoutError:
                break
        if len(readings) > count:
            raise garbled(f"{len(readings)} readings", command, f"the {count} of this run")
        return readings


def _compliance(source: Source) -> str:
    """The compliance argument for `source`. A VS has none to set, but the commands need one."""
    return number(source.compliance or MODEL_4145A.vsu_current)
