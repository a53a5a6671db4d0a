"""The 4145's language: pages, system mode, user mode, and errors told by the status byte alone."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Generator, Iterator
from functools import partial

from mocks.analyzer import (
    COMPLIANCE,
    OTHER_COMPLIANCE,
    OVERFLOW,
    SMUS,
    VMUS,
    VSUS,
    Analyzer,
    Ranging,
)
from mocks.circuit import Quantity, Source
from mocks.hp4145.dialect import (
    ILLEGAL_PROGRAM,
    SYNTAX_ERROR,
    TIME_DOMAIN,
    Argument,
    Dialect,
    commands_in,
    engineering,
    illegal,
    whole,
)
from mocks.hp4145.plan import Plan, could_be_dangerous, make_plan, make_sources
from mocks.hp4145.setup import GRAPH, Setup
from mocks.instrument import Run, RunInProgress
from mocks.syntax import Refused, scientific

_DATA_READY, _END_STATUS, _BUSY, _SERVICE_REQUEST, _EMERGENCY = 1, 4, 16, 64, 128
_LID_OPEN = _EMERGENCY | 2
_SINGLE, _REPEAT, _APPEND, _STOP = 1, 2, 3, 4
_PAGES = ("DE", "SS", "SM", "MD", "US")
_DURING_RUN = ("MD", "ME", "DO", "BC", "DR", "ID", "IT")
_LONG_LINE = 64
_LETTERS = {OVERFLOW: "V", COMPLIANCE: "C", OTHER_COMPLIANCE: "T"}
_SOURCE_RANGES: dict[Quantity, tuple[float, ...]] = {
    "V": (0.0, 20.0, 40.0, 100.0),
    "I": (0.0, *(float(f"1e{power}") for power in range(-9, 0))),
}
_SETTLING_TIME, _GRAPH_TIME = 2.9e-3, 6e-3
_CALIBRATION_TIME = 4.0  # s, from page 2-10 of the 4155C's GPIB Command Reference
# No public source gives these times (s).
_COMMAND_TIME, _SELF_TEST_TIME = 5e-3, 2.0
_KEITHLEY = "KEITHLEY INSTRUMENTS,KI4200A,0,V1.12"

# A code's page ("" for any), its arguments as a pattern of n (number) and s (name), its handler.
Form = tuple[str, str, Callable[..., None]]


class Language:
    """The interpreter of the 4145's commands, for a 4145 or for a 4155 that imitates one.

    `screen` holds the reason for the last refusal, which a real unit shows only on its screen.
    `calibrations` counts those since it was switched on.
    """

    def __init__(self, unit: Analyzer, dialect: Dialect) -> None:
        self.unit = unit
        self.dialect = dialect
        self.quirks = dialect.quirks
        self.screen = ""
        self.calibrations = 0
        self._deaf_until = self._busy_until = -math.inf
        self._display_chosen = False
        self._page = "menu"
        self._errors = 0
        self._ready = self._requests_service = False
        self._dangerous = False
        self._data: dict[str, list[str]] = {}
        self._load_setup()

    def execute(self, message: str) -> Iterator[bool]:
        try:
            self._require_listening()
            if message.strip() == "*IDN?" and self.quirks.answers_idn and not self.dialect.emulated:
                if self.quirks.keithley_4200:
                    self.unit.answer(_KEITHLEY, "\r\n")
                    return
                message = "ID"
            for index, (code, arguments) in enumerate(commands_in(message, self.quirks)):
                if index and len(message) > _LONG_LINE and not self.quirks.takes_long_lines:
                    raise Refused(SYNTAX_ERROR | ILLEGAL_PROGRAM, "Syntax error")
                self.unit.spend(_COMMAND_TIME)
                yield from self._run(code, arguments)
        except Refused as refusal:
            self.report(refusal.code, refusal.reason)

    def report(self, bits: int, screen: str) -> None:
        if not (self.quirks.keithley_4200 and bits == ILLEGAL_PROGRAM):  # it has no such bit
            self._errors |= bits | _SERVICE_REQUEST
        self.screen = screen

    def status_byte(self) -> int:
        ready = self._ready or self.unit.has_reply
        busy = self._calibrating or (self.unit.running and self.quirks.busy_during_run)
        byte, self._errors = self._errors | _DATA_READY * ready | _BUSY * busy, 0
        self._ready = self._ready and not self.quirks.poll_clears_ready
        return byte

    def device_clear(self) -> None:
        self.unit.stop()
        self._page, self._errors = "menu", 0
        self._ready = self._requests_service = False
        self._deaf_until = self.unit.timeline.time + self.quirks.clear_time
        if self.quirks.clear_zeroes:
            self.unit.force_in_reverse(None)
        if self.quirks.clear_reloads_setup:
            self._load_setup()

    def lid_opened(self) -> None:
        unit = self.unit
        dangerous = unit.exceeds_interlock(unit.sources.values()) or (
            unit.running and self._dangerous
        )
        if dangerous or self._needs_lid():
            unit.stop()
            if dangerous or self.quirks.lid_zeroes:
                unit.force_in_reverse(None)
            self.report(_LID_OPEN, "Emergency")

    def _load_setup(self) -> None:
        self.unit.set_integration("SHOR")
        self._data = {}
        self._setup = setup = Setup(self.quirks)
        self._forms: dict[str, list[Form]] = {
            **{page: [("", "", partial(self._turn_to, page))] for page in _PAGES},
            "CH": [("DE", "n", partial(setup.remove, SMUS)), ("DE", "nssnn", setup.define_smu)],
            "VS": [("DE", "n", partial(setup.remove, VSUS)), ("DE", "nsn", setup.define_source)],
            "VM": [("DE", "n", partial(setup.remove, VMUS)), ("DE", "ns", setup.define_monitor)],
            "VR": [("SS", "n{4,5}", partial(setup.set_var1, "V"))],
            "IR": [("SS", "n{4,5}", partial(setup.set_var1, "I"))],
            "VP": [("SS", "nnnn", partial(setup.set_var2, "V"))],
            "IP": [("SS", "nnnn", partial(setup.set_var2, "I"))],
            "VC": [("SS", "nnn", partial(setup.set_constant, "V"))],
            "IC": [("SS", "nnn", partial(setup.set_constant, "I"))],
            "SC": [("SS", "nn", setup.set_constant_source)],
            "RT": [("SS", "n", setup.set_ratio)],
            "FS": [("SS", "n", setup.set_offset)],
            "HT": [("SS", "n", partial(setup.set_time, "hold", (0, 650), 0.01))],
            "DT": [("SS", "n", partial(setup.set_time, "delay", (0, 6.5), 0.001))],
            "DM": [("SM", "n", self._set_display)],
            "XN": [("SM", "snnn", partial(setup.set_axis, "XN"))],
            "YA": [("SM", "snnn", partial(setup.set_axis, "YA"))],
            "YB": [
                ("SM", "snnn", partial(setup.set_axis, "YB")),
                ("SM", "", partial(setup.remove_axis, "YB")),
            ],
            "XT": [("SM", "nn", partial(setup.remove_axis, "XN"))],
            "LI": [("SM", "s{1,6}", setup.set_list)],
            "MX": [("SM", "s", setup.set_matrix)],
            "WT": [("SM", "n", partial(setup.set_time, "wait", (0, 100), 0.01))],
            "IN": [("SM", "n", partial(setup.set_time, "interval", (0.01, 10), 0.01))],
            "NR": [("SM", "n", setup.set_readings)],
            "ME": [("" if self.quirks.starts_on_any_page else "MD", "n", self._control)],
            "DV": [("US", "n|nnnn", partial(self._force, "V"))],
            "DI": [("US", "n|nnnn", partial(self._force, "I"))],
            "DS": [("US", "nn?" if self.quirks.bare_ds else "nn", self._force_source)],
            "TV": [("US", "n", partial(self._spot, "V"))],
            "TI": [("US", "n", partial(self._spot, "I"))],
            "DO": [("", "s", self._send_data)],
            "IT": [("", "n", self._set_integration)],
            "BC": [("", "", self._clear_buffer)],
            "DR": [("", "n", self._set_service_request)],
            "CA": [("", "n", self._calibrate)],
            "SF": [("", "", self._test_self)],
        }
        if identity := self.dialect.identity:
            self._forms["ID"] = [("", "", partial(self._identify, identity))]

    def _run(self, code: str, arguments: list[Argument]) -> Iterator[bool]:
        shape = "".join("s" if isinstance(each, str) else "n" for each in arguments)
        forms = [form for form in self._forms.get(code, []) if re.fullmatch(form[1], shape)]
        if not forms:
            raise Refused(SYNTAX_ERROR, "Syntax error")
        page, _, handler = forms[0]
        if page and page != self._page:
            raise illegal(f"{code} belongs on page {page}")
        if code in TIME_DOMAIN and (self._display_chosen or not self.quirks.has_time_domain):
            raise illegal("Illegal set up")
        if code not in _DURING_RUN:
            self._require_idle()
        while True:
            try:
                handler(*arguments)
            except RunInProgress:
                yield True
            else:
                return

    @property
    def _calibrating(self) -> bool:
        return self.unit.timeline.time < self._busy_until

    def _require_listening(self) -> None:
        now = self.unit.timeline.time
        if now < self._deaf_until:
            raise Refused(SYNTAX_ERROR, "Syntax error")
        self._deaf_until = now + self.quirks.command_gap - 1e-9

    def _require_idle(self) -> None:
        self.unit.assumed_finished()
        if self.unit.running or self._calibrating:
            raise illegal("Busy")

    def _needs_lid(self) -> bool:
        return self._page == "US" and not self.dialect.emulated

    def _require_lid(self, *sources: Source) -> None:
        unit = self.unit
        if not unit.interlock_closed and (self._needs_lid() or unit.exceeds_interlock(sources)):
            raise Refused(_LID_OPEN, "Close the fixture lid")

    def _turn_to(self, page: str) -> None:
        if self._page == "DE" and page not in ("DE", "US") and self.quirks.checks_on_page_change:
            self._setup.check_channels()
        if (page == "US") != (self._page == "US") and self.quirks.mode_change_zeroes:
            self.unit.force_in_reverse(None)
        self._page, self._display_chosen = page, False
        self._require_lid()

    def _set_display(self, mode: float) -> None:
        self._setup.set_display(mode)
        self._display_chosen = self.quirks.strict_time_domain

    def _identify(self, identity: str) -> None:
        form = self.quirks.id_reply
        if form == "system-mode-only" and self._page == "US":
            raise illegal("Illegal program")
        forms = {"padded": identity + "\x00", "two-lines": identity.replace(",", "\r\n")}
        for line in forms.get(form, identity).split("\r\n"):
            self.unit.answer(line, "\r\n")

    def _set_integration(self, number: float) -> None:
        self.unit.set_integration(("SHOR", "MED", "LONG")[whole(number, 1, 3) - 1])

    def _clear_buffer(self) -> None:
        self.unit.replies.clear()
        self._ready = False

    def _set_service_request(self, on: float) -> None:
        self._requests_service = bool(whole(on, 0, 1))
        if self.quirks.stray_error_after_dr:
            self._errors |= ILLEGAL_PROGRAM

    def _calibrate(self, on: float) -> None:
        if whole(on, 0, 1) and (self._page == "US" or self.quirks.calibrates_when_enabled):
            self.calibrations += 1
            if self.quirks.calibration_holds_bus:
                self.unit.spend(_CALIBRATION_TIME)
            else:
                self._busy_until = self.unit.timeline.time + _CALIBRATION_TIME

    def _test_self(self) -> None:
        self.unit.spend(_SELF_TEST_TIME)
        self._errors |= _END_STATUS

    def _field(self, flags: frozenset[str], value: float) -> str:
        letter = next((letter for flag, letter in _LETTERS.items() if flag in flags), "N")
        return letter + (scientific(value, 6, 3) if self.dialect.emulated else engineering(value))

    # User mode.

    def _force(self, quantity: Quantity, number: float, *values: float) -> None:
        port = SMUS[whole(number, 1, 4) - 1]
        if not values:
            self.unit.force({port: None})
            return
        code, level, compliance = values
        ranges = _SOURCE_RANGES[quantity]
        floor = ranges[whole(code, 0, len(ranges) - 1)]
        if floor and abs(level) > floor:
            raise illegal("Illegal set up")
        self._apply(port, quantity, level, self._setup.compliance(quantity, compliance), floor)

    def _force_source(self, number: float, level: float = 0.0) -> None:
        self._apply(VSUS[whole(number, 1, 2) - 1], "V", level, 0.0, 0.0)

    def _apply(
        self, port: str, quantity: Quantity, level: float, compliance: float, floor: float
    ) -> None:
        (source,) = make_sources(self.unit, port, quantity, [level], compliance, floor)
        if source.level:
            self._require_lid(source)
        self.unit.force({port: source})
        self.unit.spend(_SETTLING_TIME)

    def _spot(self, quantity: Quantity, number: float) -> None:
        index = whole(number, 1, 6 if quantity == "V" else 4) - 1
        port = (SMUS + VMUS)[index]
        self._require_lid()
        source = self.unit.sources.get(port)
        if port in SMUS and source is None:
            raise illegal("Illegal set up")
        if source and source.quantity == quantity and not self.quirks.reads_forced_quantity:
            raise illegal("Illegal set up")
        reading, seconds = self.unit.measure(port, quantity, Ranging())
        self.unit.spend(seconds)
        field = self._field(reading.flags, reading.value)
        self.unit.answer(f"{field[0]}{'ABCDEF'[index]}{quantity}{field[1:]}", "\r\n")

    # System mode.

    def _control(self, number: float) -> None:
        action = whole(number, 1, 4)
        if self._page == "US":
            raise illegal("ME belongs in system mode")
        if action == _STOP:
            self.unit.stop()
            return
        self._require_idle()
        plan = make_plan(self.unit, self._setup, self.dialect)
        names = [*plan.signals, *(plan.forced if self.quirks.stores_sources else ())]
        if action != _APPEND or list(self._data) != names:
            self._data = {name: [] for name in names}
        elif len(self._data[names[0]]) + sum(map(len, plan.curves)) >= self.dialect.store:
            raise illegal("Buffer full")
        self._ready = False
        self._dangerous = could_be_dangerous(self.unit, plan)
        self.unit.start(self._measure(plan, action == _REPEAT), endless=action == _REPEAT)

    def _measure(self, plan: Plan, repeats: bool) -> Run:
        unit = self.unit
        try:
            unit.force({port: plan.first.get(port) for port in unit.CHANNELS})
            yield from self._take_curves(plan)
            while repeats:
                self._data = {name: [] for name in self._data}
                yield from self._take_curves(plan)
        finally:
            if self.quirks.sweep_end_zeroes:
                unit.force_in_reverse(None)
            self._ready = True
            self._errors |= _SERVICE_REQUEST * self._requests_service

    def _take_curves(self, plan: Plan) -> Run:
        unit, setup = self.unit, self._setup
        points = [(index, point) for curve in plan.curves for index, point in enumerate(curve)]
        late = False
        for index, point in points[: unit.points_to_take(len(points))]:
            unit.force(point)
            if index == 0:
                yield setup.wait if plan.timed else setup.hold
            began = unit.timeline.time
            yield _SETTLING_TIME + (0.0 if plan.timed else setup.delay)
            yield from self._take_point(plan, late)
            if plan.timed:
                spare = began + setup.interval - unit.timeline.time
                late = spare < 0
                yield max(spare, 0.0)

    def _take_point(self, plan: Plan, late: bool) -> Generator[float, None, None]:
        fields = {}
        for name, port in plan.forced.items():
            fields[name] = self._field(frozenset(), self.unit.levels[port])
        for name, (port, quantity) in plan.signals.items():
            reading, seconds = self.unit.measure(port, quantity, Ranging())
            field = self._field(reading.flags, reading.value)
            fields[name] = "L" + field[1:] if late else field
            yield seconds
        for name, column in self._data.items():
            column.append(fields[name])
        yield _GRAPH_TIME if self._setup.display == GRAPH else 0.0

    def _send_data(self, name: str) -> None:
        if self.quirks.data_during_run == "waits":
            self.unit.await_run()
        self._require_idle()
        if not self._data.get(name):
            raise illegal("No name")
        self._ready = False
        if self.quirks.delimiter == "crlf":
            self.unit.answer("\r\n".join(self._data[name]), "\r\n")
        else:
            self.unit.answer(",".join(self._data[name]) + "," * self.quirks.trailing_comma, "\r\n")
