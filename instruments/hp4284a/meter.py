"""Sending commands and settings to a 4284A, and proving that it still has them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from instruments.errors import (
    BusError,
    BusTimeoutError,
    InstrumentError,
    OutputsUnconfirmedError,
    ReplyError,
    RestartedError,
)
from instruments.hp4284a.replies import agrees
from instruments.link import QUERY_TIMEOUT, Link
from instruments.scpi import (
    NUMBER,
    check_errors,
    garbled,
    parse_error,
    parse_integer,
    parse_numbers,
    read_errors,
    reported,
)
from instruments.transport.base import NoSerialPollError

SHORT_WAIT = 1.0  # s; anything expected to take longer is polled for
ANSWER_WAITING = 16  # in the status byte
LONGEST_MESSAGE = 125  # bytes before CR LF. An AR488 ends a message by itself at 128

# IEEE 488.2 clears this mask at power-on, and at no other time. It changes no reading, and unlike
# the power-on event it can be asked for twice.
MARK = {"*ESE": "128"}
# A meter that has lost the mark was switched off, and one that has lost its trigger was reset.
_SIGNS_OF_RESTART = (*MARK, "TRIG:SOUR")
# These are asked for with every reading: a restart, or anyone's switching off, changes one.
_WATCHED = (*MARK, "BIAS:STAT", "BIAS:VOLT", "VOLT")
_NEXT_ERROR = "SYST:ERR?"


class Setting(NamedTuple):
    """A numeric setting, which the meter rounds by at most `fraction` of it plus `floor`."""

    header: str
    unit: str
    fraction: float
    floor: float = 0.0

    @property
    def listed(self) -> Setting:
        return self._replace(header=f"LIST:{self.header}")

    def rounds(self, asked: float, value: float) -> bool:
        """Whether `value` can be the meter's nearest to `asked`."""
        return abs(value - asked) <= self.fraction * abs(asked) + self.floor


BIAS = Setting("BIAS:VOLT", "V", 1e-3, 1e-3)
FREQUENCY = Setting("FREQ", "Hz", 0.2)
LEVEL = Setting("VOLT", "V", 0.05, 1e-3)


def number(value: float) -> str:
    """`value` for the bus, to four decimals: finer than any step, and ten fit in one message."""
    return f"{round(value, 4) + 0.0:.7G}"


def switch(on: bool) -> str:
    return "ON" if on else "OFF"


class Meter(Link):
    """The link to a 4284A. It remembers each setting that it has made, so that it can prove it."""

    def __init__(self, *services: Any) -> None:
        super().__init__(*services)
        self._known: dict[str, str] = {}
        # The level that is being set. A bus fault leaves the meter at this one or the one before.
        self._underway: tuple[Setting, float] | None = None

    def resynchronize(self) -> None:
        self._drop_replies()
        self.prove()

    def ask(self, query: str) -> str:
        return self.bus.query(query, QUERY_TIMEOUT)

    def ask_integer(self, query: str) -> int:
        return parse_integer(self.ask(query), query)

    def ask_twice(self, query: str) -> str:
        """An answer that has no fixed form to check, and so is believed only if it is repeated."""
        return self._repeated(query, self.ask(query))

    def send(self, *commands: str) -> None:
        """Send `commands` in as few messages as will fit, and raise if the meter reports an error.

        Each message ends in a query: behind an adapter, only an answer shows that it arrived.
        """
        while commands:
            count = len(commands)
            while count > 1 and len(_joined(*commands[:count], _NEXT_ERROR)) > LONGEST_MESSAGE:
                count -= 1
            message, commands = _joined(*commands[:count]), commands[count:]
            self._raise_errors(self._ask_after(message, _NEXT_ERROR), message)

    def check(self, doing: str) -> None:
        check_errors(self.bus, QUERY_TIMEOUT, self.name, doing)

    def expect(self, query: str, wanted: str) -> None:
        reply = self.ask(query)
        if reply.strip().removeprefix("+") != wanted:
            raise garbled(reply, query, f"{wanted}, as it was set")

    def mark(self) -> None:
        """Empty the error queue, and leave the mark whose loss shows a restart."""
        self.send("*CLS", *_commands(MARK))
        self.assume(MARK)

    def configure(self, settings: Mapping[str, str]) -> None:
        """Give each header in `settings` its value."""
        self.forget(*settings)
        self.send(*_commands(settings))
        self.assume(settings)

    def assume(self, settings: Mapping[str, str]) -> None:
        """Count `settings`, which the meter already has, among those to prove."""
        self._known |= settings

    def forget(self, *headers: str) -> None:
        """Leave `headers` out of the settings to prove."""
        for header in headers:
            self._known.pop(header, None)

    def apply(self, setting: Setting, values: Sequence[float]) -> list[float]:
        """Set one value, or a list, and give what the meter really took."""
        texts = [number(value) for value in values]
        command, query = f"{setting.header} {','.join(texts)}", f"{setting.header}?"
        if setting.header.startswith("LIST"):
            self.forget(setting.header)
        self._underway = setting, values[0]
        reply = self._ask_after(command, query)
        taken = parse_numbers(reply, query, len(values))
        if taken != [float(text) for text in texts]:
            # Only a second answer tells a rounded value from one that was damaged on the bus.
            self._repeated(query, reply)
        for asked, value in zip(values, taken, strict=True):
            if not setting.rounds(asked, value):
                self.check(command)
                raise InstrumentError(
                    f"the 4284A is at {value:g} {setting.unit} after {command}. Check that its "
                    "options allow that value: `acquire doctor` lists them."
                )
        self._known[setting.header], self._underway = reply, None
        return taken

    def confirm(self, doing: str) -> None:
        """Raise unless the sources are as they were set, and `doing` has left no error.

        It takes one exchange, and so can follow every reading.
        """
        headers = [header for header in _WATCHED if header in self._known]
        query = _joined(*(f"{header}?" for header in headers), _NEXT_ERROR)
        reply = self.ask(query)
        *answers, error = reply.split(";", len(headers))
        if len(answers) != len(headers) or not all(map(self._holds, headers, answers)):
            self.resynchronize()
            raise garbled(reply, query, "how the meter is set")
        self._raise_errors(error, doing)

    def prove(self) -> None:
        """Ask for every known setting.

        Raises:
            RestartedError: the meter was switched off and on, or reset.
            InstrumentError: something else has changed a setting.
        """
        self._require_no_restart()
        for header in self._known:
            if header not in _SIGNS_OF_RESTART and (sign := self._change(header)):
                raise InstrumentError(
                    f"the 4284A is no longer set as the measurement left it ({sign}), so no more "
                    "of its readings are kept. Its bias may have been switched off at its panel, "
                    "by another program, or by this run's guardian."
                )

    @contextlib.contextmanager
    def naming_a_restart(self) -> Iterator[None]:
        """A block whose failure is reported as a restart, if that is what caused it."""
        try:
            yield
        except (RestartedError, OutputsUnconfirmedError):
            raise
        except InstrumentError as error:
            try:
                self._drop_replies()
                self._require_no_restart()
            except RestartedError as restart:
                raise restart from error
            except InstrumentError:
                pass  # the first failure says more
            raise

    def await_answer(self, message: str, expected: float) -> str:
        """Send `message` and return its answer, which should take about `expected` seconds."""
        allowed = 3 * expected + QUERY_TIMEOUT
        if expected <= SHORT_WAIT:
            return self.bus.query(message, allowed)
        faulted = False

        def mend() -> None:  # with no device clear, which would throw the answer away
            nonlocal faulted
            faulted = True

        def answered() -> bool:
            return bool(self.retry(self.bus.poll, mend) & ANSWER_WAITING)

        self.bus.write(message)
        try:
            self.until(answered, expected, allowed, message)
        except NoSerialPollError:
            return self.bus.read(allowed)
        reply = self.bus.read(QUERY_TIMEOUT)
        if faulted:
            self.retry(self.prove)
        return reply

    def until(self, done: Callable[[], bool], least: float, most: float, doing: str) -> None:
        if not self.wait_for(done, least, most):
            raise BusTimeoutError(
                f"the 4284A did not finish {doing} within {most:.0f} s. Look at its screen for a "
                "message, and check that nobody has pressed LCL."
            )

    def _drop_replies(self) -> None:
        with contextlib.suppress(BusTimeoutError):
            self.bus.clear()
        self.bus.write("*CLS")

    def _require_no_restart(self) -> None:
        for header in _SIGNS_OF_RESTART:
            if header in self._known and (sign := self._change(header)):
                raise RestartedError.of(self.name, sign)

    def _change(self, header: str) -> str | None:
        """How a known setting has changed, or None if it has not."""
        reply = self.ask(query := f"{header}?")
        if self._holds(header, reply):
            return None
        return f"{query} gives {self._repeated(query, reply)}, not {self._known[header]}"

    def _holds(self, header: str, reply: str) -> bool:
        if self._underway and NUMBER.fullmatch(reply):
            setting, asked = self._underway
            if setting.header == header and setting.rounds(asked, float(reply)):
                return True
        return agrees(reply, self._known[header])

    def _repeated(self, query: str, reply: str) -> str:
        if self.ask(query) != reply:
            raise garbled(reply, query, "what it answered the second time")
        return reply

    def _raise_errors(self, first: str, doing: str) -> None:
        if (error := parse_error(first)).code:
            raise reported([error, *read_errors(self.bus, QUERY_TIMEOUT)], self.name, doing)

    def _ask_after(self, commands: str, query: str) -> str:
        try:
            return self.ask(_joined(commands, query))
        except BusTimeoutError as silence:
            # A command that the meter does not know takes the rest of its message with it.
            errors = []
            with contextlib.suppress(BusError, ReplyError):
                errors = read_errors(self.bus, QUERY_TIMEOUT)
            if all(error.is_query_error for error in errors):
                raise
            raise reported(errors, self.name, commands) from silence


def _commands(settings: Mapping[str, str]) -> list[str]:
    return [f"{header} {value}" for header, value in settings.items()]


def _joined(first: str, *others: str) -> str:
    """One message. A colon starts each command at the root, and a common command takes none."""
    return first + "".join(f";{text}" if text[0] == "*" else f";:{text}" for text in others)
