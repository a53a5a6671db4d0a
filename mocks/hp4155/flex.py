"""FLEX, the 4155's language of short commands that act at once."""

from __future__ import annotations

import copy
import math
import re
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

from mocks.analyzer import (
    SLACK,
    SMUS,
    VMUS,
    VSUS,
    Ranging,
    largest_compliance,
    limit_of,
    other,
    peak_voltage,
    within_power,
)
from mocks.circuit import Quantity, Source
from mocks.hp4155 import flex_reports, flex_runs, flex_words as words
from mocks.hp4155.control import SHARED
from mocks.hp4155.flex_words import Word, numbers, port_of, range_of, refusal, whole, within
from mocks.hp4155.hardware import (
    COMMAND_TIME,
    FLEX_IDLE,
    LOWEST_RANGE,
    LOWEST_RANGE_TIME,
    SETTLING_TIME,
    VSU_COMPLIANCE,
)
from mocks.instrument import RunInProgress
from mocks.scpi.session import Message
from mocks.scpi.values import BAD_SEPARATOR, UNDEFINED_HEADER
from mocks.syntax import Refused

if TYPE_CHECKING:
    from mocks.hp4155.instrument import HP4155

_COMMAND = re.compile(r"(:SYST:ERR\?|\*?[A-Z]+\??)(\s*)(.*)", re.DOTALL)
_SOURCES, _METERS = SMUS + VSUS, SMUS + VMUS
_BUFFER_WORDS = 20002
_ERROR_CODES_SHOWN = 7
# Any other command waits for the measurement in progress.
_DURING_RUN = ("AB", "ERR?", ":SYST:ERR?", "NUB?", "RMD?")
_DATA_QUERIES = ("TI?", "TV?", "RMD?")


class Flex:
    """The interpreter of the FLEX commands, with their settings and the output buffer."""

    def __init__(self, unit: HP4155) -> None:
        self.unit = unit
        self.buffer: deque[Word] = deque()
        self.remembered: dict[str, Source] = {}
        self.with_sources = 0  # 1 for the primary sweep source, 2 for the synchronous one
        self.monitors_on = not unit.quirks.flex_opens_switches
        self.format = 1
        self._hung = False
        self._deferred: list[str] = []
        self._spots_answer: bool | None = None
        self._program = flex_runs.Program()
        self._sides: dict[str, int] = {}
        self._ranges: dict[tuple[str, Quantity], Ranging] = {}
        # Each command's handler, and the least and the most arguments that it takes.
        self._commands: dict[str, tuple[Callable[..., str | None], int, int]] = {
            "CN": (self._close_switches, 0, 8),
            "CL": (self._open_switches, 0, 8),
            "DV": (partial(self._force, "V"), 3, 5),
            "DI": (partial(self._force, "I"), 3, 5),
            "DZ": (self._zero_and_remember, 0, 8),
            "RZ": (self._restore, 0, 8),
            "IN": (self._zero, 0, 8),
            "TI?": (partial(self._spot_answer, "I"), 1, 2),
            "TV?": (partial(self._spot_answer, "V"), 1, 2),
            "TI": (partial(self._spot_stored, "I"), 1, 2),
            "TV": (partial(self._spot_stored, "V"), 1, 2),
            "WV": (partial(self._set_sweep, "V"), 6, 9),
            "WI": (partial(self._set_sweep, "I"), 6, 9),
            "WSV": (partial(self._set_follower, "V"), 4, 7),
            "WSI": (partial(self._set_follower, "I"), 4, 7),
            "WT": (self._set_timing, 2, 3),
            "WM": (self._set_ending, 1, 2),
            "MT": (self._set_sampling, 3, 3),
            "MM": (self._set_mode, 2, 9),
            "XE": (lambda: flex_runs.start(self, copy.copy(self._program)), 0, 0),
            "AB": (self._abort, 0, 0),
            "CMM": (self._set_side, 2, 2),
            "RI": (partial(self._set_range, "I"), 2, 3),
            "RV": (partial(self._set_range, "V"), 2, 3),
            "SLI": (self._choose_integration, 1, 1),
            "SIT": (self._set_integration_time, 2, 2),
            "AV": (self._set_averages, 1, 2),
            "AZ": (self._set_adc_zero, 1, 1),
            "CM": (lambda on: unit.set_auto_calibration(bool(whole(on, 0, 1))), 1, 1),
            "FL": (self._set_filter, 1, 9),
            "FMT": (self._set_format, 1, 2),
            "BC": (self._clear_buffers, 0, 0),
            "NUB?": (self._count_words, 0, 0),
            "RMD?": (self._take_words, 0, 1),
            "ERR?": (self._take_errors, 0, 0),
            ":SYST:ERR?": (self._take_error, 0, 0),
            "*LRN?": (partial(flex_reports.learn, self), 1, 1),
            "LOP?": (partial(flex_reports.operation, self), 0, 0),
            "*OPT?": (lambda: "0,0,0,0", 0, 0),
        }

    def execute(self, message: str) -> Iterator[bool]:
        unit = self.unit
        commands = [command.strip() for command in message.split(";") if command.strip()]
        if len(commands) > 1 and not unit.quirks.flex_loose_syntax:
            unit.status.report(BAD_SEPARATOR, "one FLEX command in a message")
            return
        commands, self._deferred = self._deferred + commands, []
        if message.rstrip().endswith(";"):  # it waits for a message that ends without one
            self._deferred = commands
            return
        for command in commands:
            if self._hung:
                return
            unit.spend(COMMAND_TIME)
            parts = _COMMAND.fullmatch(command.upper())
            if parts and parts[1] in self._commands:
                yield from self._run(*parts.groups())
            else:
                reply = Message(unit, unit)
                yield from reply.run(SHARED, command)
                reply.finish()
            yield False

    def _run(self, name: str, gap: str, arguments: str) -> Iterator[bool]:
        unit = self.unit
        handler, least, most = self._commands[name]
        while True:
            try:
                if arguments and not gap and not unit.quirks.flex_loose_syntax:
                    raise Refused(UNDEFINED_HEADER)
                if name not in _DURING_RUN:
                    unit.await_run()
                answer = handler(*numbers(arguments, least, most))
            except RunInProgress:
                unit.assumed_finished()
                if unit.running:
                    yield True
                continue
            except Refused as refused:
                unit.status.report(refused.code, refused.reason)
                return
            if answer is not None:
                data = name in _DATA_QUERIES if unit.quirks.spot_ends_in_comma else name == "RMD?"
                unit.answer(answer, "," if self.format == 5 and data else "\n")
            return

    def output_range(self, port: str, source: Source) -> float:
        """The range (V or A) on which `port` forces `source`."""
        return self.unit.source_range(port, source.quantity, max(abs(source.level), source.floor))

    def apply(self, changes: Mapping[str, Source]) -> None:
        """Set the sources in `changes`. One that changes its voltage range passes through 0 V."""
        unit = self.unit
        for port, source in changes.items():
            before = unit.sources.get(port, FLEX_IDLE)
            ranges = {self._voltage_range(port, each) for each in (before, source)}
            if before.level and len(ranges) > 1 and unit.quirks.range_change_zeroes:
                unit.force({port: FLEX_IDLE})
        unit.force(changes)

    def _voltage_range(self, port: str, source: Source) -> float:
        if source.quantity == "V":
            return self.output_range(port, source)
        return self.unit.source_range(port, "V", source.compliance)

    def check_output(self, port: str, source: Source) -> None:
        if port not in self.unit.sources:
            raise refusal(words.SWITCH_OPEN)
        if not self.unit.interlock_closed and self.unit.exceeds_interlock([source]):
            raise refusal(words.INTERLOCK_OPEN)

    def meter(self, port: str, swept: Source | None) -> tuple[str, Quantity, Ranging]:
        """The port, quantity and ranging that XE measures on `port`, as CMM, RI and RV set them."""
        source = swept or self.unit.sources.get(port)
        quantity: Quantity = "V"
        if source and port in SMUS:
            sides: tuple[Quantity, ...] = (other(source.quantity), "I", "V", source.quantity)
            quantity = sides[self._sides.get(port, 0)]
        ranging = self._ranges.get((port, quantity), Ranging())
        self._check_meter(port, source, quantity, ranging)
        return port, quantity, ranging

    def store(self, data: list[Word]) -> None:
        if len(self.buffer) + len(data) > _BUFFER_WORDS:
            full = refusal(words.BUFFER_FULL)
            self.unit.status.report(full.code, full.reason)
        else:
            self.buffer.extend(data)

    def _ports(self, channels: tuple[float, ...]) -> list[str]:
        ports = [port_of(channel, _SOURCES + VMUS) for channel in channels] or _SOURCES
        return [port for port in ports if port in _SOURCES]

    def _refuse_high_voltage(self) -> None:
        if any(peak_voltage(s) > self.unit.INTERLOCK_VOLTAGE for s in self.unit.sources.values()):
            raise refusal(words.HIGH_VOLTAGE)

    def _switch_monitors(self, channels: tuple[float, ...], on: bool) -> None:
        """The two VMUs share one switch."""
        if not channels or any(words.CHANNELS[port] in channels for port in VMUS):
            self.monitors_on = on

    def _close_switches(self, *channels: float) -> None:
        ports = self._ports(channels)
        self._refuse_high_voltage()
        self.unit.force({port: FLEX_IDLE for port in ports if port not in self.unit.sources})
        self._switch_monitors(channels, on=True)

    def _open_switches(self, *channels: float) -> None:
        ports = self._in_turn(channels)
        if channels:
            self._refuse_high_voltage()
        self.unit.force(dict.fromkeys(ports))
        self._switch_monitors(channels, on=False)
        self.remembered = {p: each for p, each in self.remembered.items() if p not in ports}

    def _in_turn(self, channels: tuple[float, ...]) -> list[str]:
        """The sources that are on, as listed, or else from the highest voltage range down."""
        sources = self.unit.sources
        ports = [port for port in self._ports(channels) if port in sources]
        if not channels:
            ports.sort(key=lambda port: -self._voltage_range(port, sources[port]))
        return ports

    def _to_zero(self, channels: tuple[float, ...]) -> list[str]:
        if channels and not set(self._ports(channels)) <= set(self.unit.sources):
            raise refusal(words.SWITCH_OPEN)
        return self._in_turn(channels)

    def _zero(self, *channels: float) -> None:
        self.unit.force(dict.fromkeys(self._to_zero(channels), FLEX_IDLE))

    def _zero_and_remember(self, *channels: float) -> None:
        for port in self._to_zero(channels):
            self.remembered[port] = source = self.unit.sources[port]
            self.unit.force({port: FLEX_IDLE._replace(floor=self._voltage_range(port, source))})

    def _restore(self, *channels: float) -> None:
        restored = {p: self.remembered[p] for p in self._ports(channels) if p in self.remembered}
        if not restored:
            raise refusal(words.NOT_ZEROED)
        for port, source in restored.items():
            self.check_output(port, source)
        self.unit.force(restored)
        self.remembered = {p: each for p, each in self.remembered.items() if p not in restored}

    def _sources(
        self,
        port: str,
        quantity: Quantity,
        code: float,
        levels: list[float],
        compliance: float | None,
        one_range: bool = True,
    ) -> list[Source]:
        """The source at each of `levels`, if the unit allows them all."""
        unit = self.unit
        if port in VSUS and quantity == "I":
            raise refusal(words.WRONG_UNIT)
        floor = range_of(code, quantity, unit.ranges(port, quantity))
        peak = max(map(abs, levels))
        if peak > limit_of(quantity, port) * SLACK:
            raise refusal(words.BAD_RANGE)
        if port in VSUS:
            if compliance is not None:
                raise refusal(words.VSU_COMPLIANCE_GIVEN)
            compliance = VSU_COMPLIANCE
        elif compliance is None:
            present = unit.sources.get(port, FLEX_IDLE)
            if present.quantity != quantity or unit.quirks.flex_needs_compliance:
                raise refusal(words.NO_COMPLIANCE)
            compliance = present.compliance
        least = unit.least_compliance if quantity == "V" else 0.0
        most = largest_compliance(quantity, max(peak, floor) if quantity == "V" else peak)
        compliance = within(abs(compliance), least, most, words.BAD_COMPLIANCE)
        floor = max(peak, floor) if one_range else floor
        return [
            Source(quantity, unit.settable(port, quantity, level, floor), compliance, floor=floor)
            for level in levels
        ]

    def _force(
        self,
        quantity: Quantity,
        channel: float,
        code: float,
        level: float,
        compliance: float | None = None,
        polarity: float = 0,
    ) -> None:
        port = port_of(channel, _SOURCES)
        whole(polarity, 0, 1)
        (source,) = self._sources(port, quantity, code, [level], compliance)
        self.check_output(port, source)
        self.unit.emergency = False
        before = self.output_range(port, self.unit.sources[port])
        self.apply({port: source})
        slow = self.output_range(port, source) == LOWEST_RANGE != before
        self.unit.spend(LOWEST_RANGE_TIME if slow else SETTLING_TIME)

    def _ranging(self, port: str, quantity: Quantity, code: float) -> Ranging:
        fitted = self.unit.ranges(port, quantity)
        return Ranging(range_of(abs(code), quantity, fitted, words.BAD_METER_RANGE), code < 0)

    def _check_meter(
        self, port: str, source: Source | None, quantity: Quantity, ranging: Ranging
    ) -> None:
        if not (self.monitors_on if port in VMUS else source):
            raise refusal(words.SWITCH_OPEN)
        if source and self.unit.range_exceeds_compliance(port, source, quantity, ranging):
            raise refusal(words.RANGE_ABOVE_COMPLIANCE)

    def _spot(self, answers: bool, quantity: Quantity, channel: float, code: float = 0) -> Word:
        port = port_of(channel, SMUS if quantity == "I" else _METERS)
        ranging = self._ranging(port, quantity, code)
        self._check_meter(port, self.unit.sources.get(port), quantity, ranging)
        if self._spots_answer not in (None, answers):
            raise refusal(words.MIXED_SPOTS)
        self._spots_answer = answers
        reading, seconds = self.unit.measure(port, quantity, ranging)
        self.unit.spend(seconds)
        word = Word.of(reading)
        return word.as_last() if self.unit.quirks.spot_ends_data else word

    def _spot_answer(self, quantity: Quantity, *arguments: float) -> str:
        return self._spot(True, quantity, *arguments).text(header=self.format != 2)

    def _spot_stored(self, quantity: Quantity, *arguments: float) -> None:
        self.store([self._spot(False, quantity, *arguments)])

    def _staircase(
        self,
        port: str,
        quantity: Quantity,
        code: float,
        mode: int,
        span: tuple[float, float, int],
        compliance: float | None = None,
        power: float | None = None,
        free_range: float = 0,
    ) -> list[Source]:
        start, stop, points = span
        if points == 1 and start != stop:
            raise refusal(words.ONE_STEP)
        shares = [index / max(points - 1, 1) for index in range(points)]
        linear = mode % 2 == 1
        if max(abs(start), abs(stop)) > limit_of(quantity, port) * SLACK:
            raise refusal(words.BAD_RANGE)
        if linear:
            levels = [start + share * (stop - start) for share in shares]
        elif start * stop > 0:
            sizes = (abs(start) ** (1 - share) * abs(stop) ** share for share in shares)
            levels = [math.copysign(size, start) for size in sizes]
        else:
            raise refusal(words.BAD_LOG_LIMITS)
        if mode > 2:
            levels += levels[::-1]
        power = None if power is None else within(power, 1e-3, 2.0, words.BAD_POWER)
        # A voltage sweep keeps one range unless it is told otherwise.
        one_range = not whole(free_range, 0, 1) and (linear or quantity == "V")
        sources = self._sources(port, quantity, code, levels, compliance, one_range)
        return [within_power(source, power) for source in sources]

    def _set_sweep(self, quantity: Quantity, *arguments: float) -> None:
        channel, number, code, start, stop, count, *limits = arguments
        port, mode = port_of(channel, _SOURCES), whole(number, 1, 4)
        span = (start, stop, whole(count, 1, 1001, words.BAD_POINTS))
        sources = self._staircase(port, quantity, code, mode, span, *limits)
        self._program.steps = [{port: source} for source in sources]
        self._program.sweep_mode = mode

    def _set_follower(self, quantity: Quantity, *arguments: float) -> None:
        channel, code, start, stop, *limits = arguments
        port, program = port_of(channel, _SOURCES), self._program
        if not program.steps:
            raise refusal(words.NO_LEADER)
        leader, first = next(iter(program.steps[0].items()))
        if port == leader or first.quantity != quantity:
            raise refusal(words.SAME_CHANNEL if port == leader else words.MIXED_SWEEPS)
        span = (start, stop, len(program.steps) // (2 if program.sweep_mode > 2 else 1))
        sources = self._staircase(port, quantity, code, program.sweep_mode, span, *limits)
        program.steps = [
            {leader: step[leader], port: source}
            for step, source in zip(program.steps, sources, strict=True)
        ]

    def _set_timing(self, hold: float, delay: float, step_delay: float = 0.0) -> None:
        times = within(hold, 0, 655.35), within(delay, 0, 65.535), within(step_delay, 0, 1)
        self._program.hold, self._program.delay, self._program.step_delay = times

    def _set_ending(self, abort: float, post: float = 1) -> None:
        ending = whole(abort, 1, 2) == 2, whole(post, 1, 2) == 2
        self._program.aborts, self._program.rests_at_stop = ending

    def _set_sampling(self, hold: float, interval: float, points: float) -> None:
        self._program.sampling = (
            within(hold, 0, 655.35),
            within(interval, 60e-6, 65.535),
            whole(points, 1, 10001),
        )

    def _set_mode(self, mode: float, *channels: float) -> None:
        if mode not in (flex_runs.SPOT, flex_runs.SWEEP, flex_runs.SAMPLING):
            raise refusal(words.BAD_MODE)
        self._program.ports = [port_of(channel, _METERS) for channel in channels]
        self._program.mode = int(mode)

    def _abort(self) -> None:
        if self.unit.running:
            self.unit.stop()
            raise refusal(words.ABORTED)

    def _set_side(self, channel: float, side: float) -> None:
        self._sides[port_of(channel, SMUS)] = whole(side, 0, 3)

    def _set_range(self, quantity: Quantity, channel: float, code: float, mode: float = 0) -> None:
        port = port_of(channel, SMUS if quantity == "I" else _METERS)
        self._ranges[port, quantity] = self._ranging(port, quantity, code)

    def _choose_integration(self, number: float) -> None:
        self.unit.set_integration(("SHOR", "MED", "LONG")[whole(number, 1, 3) - 1])

    def _set_integration_time(self, number: float, seconds: float) -> None:
        if number == 1:
            self.unit.integration.short = within(seconds, 80e-6, 10.16e-3)
        elif number == 3:
            cycles = within(seconds, 1 / 60, 2) * self.unit.quirks.line_frequency
            self.unit.integration.long = round(cycles)
        else:
            raise refusal(words.BAD_VALUE)

    def _set_averages(self, count: float, mode: float = 0) -> None:
        self.unit.integration.averages = whole(count, 1, 1023)

    def _set_adc_zero(self, on: float) -> None:
        self.unit.integration.zeroes_adc = bool(whole(on, 0, 1))

    def _set_filter(self, on: float, *channels: float) -> None:
        """Only check FL's arguments: the simulated sources have no overshoot to filter."""
        whole(on, 0, 1)
        self._ports(channels)

    def _set_format(self, number: float, mode: float = 0) -> None:
        # The binary formats, 3 and 4, are not simulated.
        if number not in (1, 2, 5):
            raise refusal(words.BAD_VALUE)
        self.with_sources = whole(mode, 0, 2)
        if number != self.format:
            self.format = int(number)
            self.buffer.clear()

    def _clear_buffers(self) -> None:
        self.buffer.clear()
        self.unit.replies.clear()

    def _count_words(self) -> str:
        self.unit.polled()
        if not self.unit.quirks.flex_data_during_run:
            self.unit.await_run()
        return self.unit.show(len(self.buffer))

    def _take_words(self, count: float = 0) -> str | None:
        wanted = whole(count, 0, _BUFFER_WORDS)
        if not 0 < wanted <= len(self.buffer) or not self.unit.quirks.flex_data_during_run:
            self.unit.await_run()
        taken: list[Word] = []
        while self.buffer and len(taken) < (wanted or _BUFFER_WORDS):
            taken.append(self.buffer.popleft())
            if taken[-1].last and not wanted and self.unit.quirks.rmd_stops_at_end:
                break
        self._hung = len(taken) < wanted  # until a device clear
        return ",".join(word.text(header=self.format != 2) for word in taken) or None

    def _take_error(self) -> str:
        errors = self.unit.status.errors
        code, text = errors.popleft() if errors else (0, "No error")
        quote = '"' * self.unit.quirks.flex_quotes_errors
        return f"{self.unit.show(code)},{quote}{text}{quote}"

    def _take_errors(self) -> str:
        errors = self.unit.status.errors
        codes = [errors.popleft()[0] if errors else 0 for _ in range(_ERROR_CODES_SHOWN)]
        return ",".join(map(str, codes))
