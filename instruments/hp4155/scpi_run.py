"""Buffered runs on any 4155: in SCPI it is set up page by page, and sweeps by itself."""

from __future__ import annotations

import contextlib
import math
import re

from instruments.analyzer.buffered import Buffered, Fetched
from instruments.analyzer.channels import Channels, Meter
from instruments.analyzer.model import SMUS, Model, covering
from instruments.analyzer.pieces import Piece
from instruments.errors import BusError, BusTimeoutError, InstrumentError, ReplyError
from instruments.hp4155 import pages
from instruments.hp4155.link import STATE, TIMEOUT, Language, Link4155
from instruments.hp4155.replies import parse_statuses, parse_values, reading
from instruments.hp4155.shutdown import confirm_idle, stop
from instruments.requests import IVSweep, Reading, Sampling, Status
from instruments.rules import within
from instruments.scpi import garbled

VALUE_TIME = 0.005  # s allowed for sending one value
ROUNDING = 1e-3  # the most that a source's steps can move a level of a log sweep
AT_LIMIT = 0.98  # the share of a compliance or a range from which a reading is taken to be at it
REFUSALS = range(-299, -99)  # SCPI's errors for a command that is unknown, or cannot be carried out

NO_STATUS = (
    "refuses :TRAC:STAT?, so in buffered mode a point is flagged only if a reading is at its "
    "compliance or at the end of a fixed range. Oscillation, and compliance on a unit that is not "
    "read, go unflagged: mode stream reports them"
)

_LIMITED = Status.COMPLIANCE | Status.OTHER_COMPLIANCE


class ScpiRun(Buffered):
    """A buffered measurement in a 4155's SCPI language.

    In standby, the request's constant sources stay on from the first piece to the last.
    """

    _link: Link4155

    def __init__(
        self, link: Link4155, request: IVSweep | Sampling, units: Channels, model: Model
    ) -> None:
        super().__init__(link, request, units, model)
        self._standby = model.stands_by and bool(units.bias)
        self._standing_by = False
        self._channels: list[str] = []
        self._told_of_status = False

    def set_up(self, piece: Piece) -> None:
        link, units = self._link, self._units
        channels = list(pages.channel_page(units, piece, standby=self._standby))
        same = channels == self._channels
        if not same:
            self._channels = []
            self._prepare()
            link.send(*channels)
        link.send(*pages.measure_page(units, piece))
        if not same:
            link.send(*pages.reading_pages(units, piece, self._request.integration))
        self._channels = channels
        # After a restart the pages hold a transistor's set-up, which must never be started.
        self._expect_channels()
        link.proof = self._prove

    def start(self) -> None:
        link = self._link
        link.at_rest = False
        try:
            if self._standby and not self._standing_by:
                self._standing_by = True
                link.send(":PAGE:SCON:STAN ON")
            link.send(":PAGE:SCON:SING")
        except (BusError, ReplyError):
            with contextlib.suppress(BusError, ReplyError):
                link.recover()  # which raises if the cause is a restart
            raise

    def done(self) -> bool:
        return self._link.retry(self._idle)

    def halt(self) -> bool:
        self._link.bus.write(":PAGE:SCON:STOP")
        self._link.skip_to_identity(TIMEOUT)
        stop(self._link)
        return True

    def fetch(self, piece: Piece) -> Fetched:
        link, count = self._link, len(piece.rows)
        timeout = TIMEOUT + count * VALUE_TIME
        queries = [f":DATA? '{name}'" for name in pages.abscissas(self._units, piece)]
        shown = [parse_values(link.bus.query(query, timeout), query, count) for query in queries]
        meters = self._units.meters
        names = [pages.variable(meter.port, meter.quantity) for meter in meters]
        queries = [f":DATA? '{name}'" for name in names]
        values = [parse_values(link.bus.query(query, timeout), query, count) for query in queries]
        statuses = self._statuses(names, count, timeout) or self._likely_statuses(values)
        columns = [list(map(reading, *column)) for column in zip(values, statuses, strict=True)]
        link.check("the transfer of the data")  # a stale column would leave the true one unread
        # A run that was stopped keeps its length, and is padded in every column.
        taken = next((row for row, value in enumerate(shown[0]) if math.isnan(value)), count)
        readings = list(zip(*columns, strict=True))[:taken]
        if piece.sweep is None:
            return Fetched(piece.rows, readings, shown[0][:taken])
        return Fetched(self._as_run(piece, shown, readings), readings)

    def finish(self) -> None:
        if self._standing_by:
            stop(self._link)
        confirm_idle(self._link)
        self._link.proof, self._link.at_rest = None, True

    def _statuses(self, names: list[str], count: int, timeout: float) -> list[list[Status]] | None:
        """The status of each point in each column, or None from a unit that refuses to tell."""
        link = self._link
        if link.has_status:
            queries = [f":TRAC:STAT? '{name}'" for name in names]
            try:
                return [parse_statuses(link.ask_twice(q, timeout), q, count) for q in queries]
            except BusTimeoutError as silence:
                if not (errors := link.recover()):
                    raise
                if any(error.code not in REFUSALS for error in errors):
                    raise link.failure(errors, queries[0]) from silence
                link.has_status = False
        if not self._told_of_status:
            self._told_of_status = True
            link.notify(f"{link.name} {NO_STATUS}")
        return None

    def _likely_statuses(self, values: list[list[float]]) -> list[list[Status]]:
        """Each reading's status, as far as the columns of `values` themselves show it."""
        meters = self._units.meters
        own = [self._own_statuses(*each) for each in zip(meters, values, strict=True)]
        limited = [sum(Status.COMPLIANCE in each for each in row) for row in zip(*own, strict=True)]
        return [
            [
                status | Status.OTHER_COMPLIANCE
                if count > (Status.COMPLIANCE in status)
                else status
                for status, count in zip(column, limited, strict=True)
            ]
            for column in own
        ]

    def _own_statuses(self, meter: Meter, values: list[float]) -> list[Status]:
        source = next((each for each in self._units.sources if each.port == meter.port), None)
        limits = [(source.compliance, Status.COMPLIANCE)] if source and source.compliance else []
        if meter.range and meter.fixed:
            limits.append((meter.range.full_scale, Status.OVERFLOW))
        limit, status = min(limits, key=lambda each: each[0], default=(math.inf, Status.OK))
        return [status if abs(value) >= AT_LIMIT * limit else Status.OK for value in values]

    def _prove(self) -> None:
        """Raise unless our run is going on, or its set-up is still there."""
        link = self._link
        if link.language is not Language.SCPI:
            raise link.lost_set_up("it has left SCPI")
        if link.ask(STATE).strip() != "MEAS":
            self._expect_channels()

    def _expect_channels(self) -> None:
        """Raise if a channel has lost the name that it was given, which no reset leaves."""
        link, units = self._link, self._units
        # A VMU's name is the one that it has after a reset.
        port = next((each.port for each in units.sources if each.port in SMUS), None)
        if port is None:
            return
        name, query = pages.variable(port, "V"), f":PAGE:CHAN:{port}:VNAM?"
        if name not in link.ask(query) and name not in link.ask_twice(query):
            raise link.lost_set_up("its channels are no longer defined")

    def _idle(self) -> bool:
        reply = self._link.ask(STATE)
        state = reply.strip()
        if state == "MEAS":
            return False
        # What the state is called in standby is not confirmed.
        if state == "IDLE" or (self._standing_by and re.fullmatch("[A-Z]{4,}", state)):
            self._link.check("the run")
            self._expect_channels()
            return True
        raise garbled(reply, STATE, "a state of a measurement")

    def _prepare(self) -> None:
        link = self._link
        link.proof = None
        link.enter(Language.SCPI)
        if self._standing_by:
            link.send(":PAGE:SCON:STAN OFF")
            self._standing_by = False
        link.note_calibration()
        link.send("*CLS", ":CAL:AUTO OFF", ":FORM ASC")
        link.calibration_held = True

    def _as_run(
        self, piece: Piece, shown: list[list[float]], readings: list[tuple[Reading, ...]]
    ) -> list[tuple[float, ...]]:
        """The levels of each point, checked against those that the instrument has `shown`.

        It may round a log sweep or a follower differently, but only in the last digit.
        """
        units = self._units
        rows = [list(row) for row in piece.rows[: len(readings)]]
        sweeping = [source for source in (units.swept, units.follower) if source]
        for source, column in zip(sweeping, shown, strict=True):
            place = units.moving.index(source)
            scale = covering(source.ranges, max(abs(row[place]) for row in piece.rows))
            for row, level, point in zip(rows, column, readings, strict=False):
                # In compliance, some units may show what they measure.
                if level == row[place] or any(each.status & _LIMITED for each in point):
                    continue
                if not within(level - row[place], 1 / scale.steps + ROUNDING * abs(row[place])):
                    raise InstrumentError(
                        f"{self._link.name} set {source.port} to {level:g} where {row[place]:g} "
                        "was programmed. Use mode stream, and report this with the run's bus.log."
                    )
                if scale.holds(level) and source.nearest(level) == level:
                    row[place] = level
        return [tuple(row) for row in rows]
