"""Sending commands to a 4155, checking its error queue, and switching between its languages."""

from __future__ import annotations

import contextlib
import enum
import re
from collections.abc import Callable, Iterable

from instruments.errors import (
    BusTimeoutError,
    InstrumentError,
    InterlockError,
    ReplyError,
    RestartedError,
)
from instruments.hp4155.replies import model_in, parse_flex_errors
from instruments.link import Link
from instruments.scpi import QueuedError, garbled, parse_error, parse_integer, read_errors

# A real 4156B took up to 3.9 s over a reset, and 1.9 s to set one source.
TIMEOUT = 10.0  # s
PROMPT_TIMEOUT = 0.5  # s for the identity, from a unit that is neither busy nor stuck
PROBE_TIMEOUT = 1.5  # s for a query that the unit, in its present language, may not know
LONGEST_MESSAGE = 125  # characters; with its line end, that fits an AR488's 128 bytes
STALE_REPLIES = 8  # more than any fault of ours leaves waiting

INTERLOCK_ERRORS = (524, 597)
BUFFER_FULL = 7
POWER_ON = 128  # in the standard event register
STATE = ":PAGE:SCON:STAT?"
_CHECK = ";:SYST:ERR?"


class Language(enum.IntEnum):
    """A 4155's command languages, numbered as `CMD?` answers."""

    SCPI = 0
    FLEX = 1
    HP4145 = 2


def number(value: float) -> str:
    """`value` with an exponent, since fixed decimals would turn small ones into zero."""
    return f"{value + 0.0:.6E}"


class Link4155(Link):
    """The link to a 4155, which keeps track of the state that the unit is in.

    Attributes:
        identity: its answer to `*IDN?`, or empty until it has given one.
        language: the command language that it was last found in.
        has_flex: whether it has FLEX, and so `CMD?`.
        has_status: whether it tells the status of a buffered run's points.
        calibration: the auto-calibration setting to restore, while that is held off.
        calibration_held: whether a measurement has switched auto-calibration off.
        at_rest: whether it has been reset, and every run since has come to its own end.
        proof: raises unless the unit is still set as the measurement in progress left it.
    """

    identity = ""
    language = Language.SCPI
    has_flex = True
    has_status = True
    calibration: bool | None = None
    calibration_held = False
    at_rest = False
    proof: Callable[[], None] | None = None
    _clearing = False

    def ask(self, query: str) -> str:
        return self.bus.query(query, TIMEOUT)

    def ask_twice(self, query: str, timeout: float = TIMEOUT) -> str:
        """The reply to a query whose form would not show that it is stale or cut short."""
        reply = self.bus.query(query, timeout)
        if self.bus.query(query, timeout) != reply:
            raise garbled(reply, query, "what it answered the second time")
        return reply

    def ask_switch(self, query: str) -> bool:
        reply = self.ask(query)
        if (word := reply.strip().removeprefix("+")) not in ("0", "1", "OFF", "ON"):
            raise garbled(reply, query, "on or off")
        return word in ("1", "ON")

    def send(self, *commands: str) -> None:
        """Send `commands`, and raise if the error queue then holds anything.

        A refused setting shows only there, and the old one stays in force.
        """
        if self.language is Language.FLEX:  # which takes only one in a message
            for command in commands:
                self.put(command)
            self.check(", ".join(commands))
            return
        # An adapter does not report a write that was lost, but then the answer does not come.
        for message in _joined(commands):
            query = message + _CHECK
            if (error := parse_error(self.ask(query), query)).code:
                raise self.failure([error, *self.errors()], message)

    def errors(self) -> list[QueuedError]:
        """Empty the error queue, and give what it held."""
        if self.language is Language.FLEX:
            return parse_flex_errors(self.ask("ERR?"))
        return read_errors(self.bus, TIMEOUT)

    def check(self, doing: str) -> None:
        if errors := self.errors():
            raise self.failure(errors, doing)

    def failure(self, errors: list[QueuedError], doing: str) -> InstrumentError:
        reported = f"{self.name} reported {'; '.join(map(str, errors))} after {doing}"
        if all(error.is_query_error for error in errors):
            return garbled(str(errors[0]), "the error query", f"an empty queue after {doing}")
        if any(map(is_interlock, errors)):
            return InterlockError(
                f"{reported}. Close the fixture's lid, or the interlock circuit of the prober: "
                "above 40 V the outputs need it."
            )
        if any(error.code == BUFFER_FULL for error in errors):
            return InstrumentError(f"{reported}. Take fewer points at a time, or use mode stream.")
        return InstrumentError(
            f"{reported}. Look the error up in its manual, and run `acquire doctor` on this bench."
        )

    def lost_set_up(self, sign: str) -> InstrumentError:
        """The error for a unit, now in SCPI, whose set-up is gone, as `sign` shows.

        Switching off, as a guardian does it, leaves auto-calibration off. A restart does not.
        """
        if self.language is Language.SCPI and self.shows_restart():
            return RestartedError.of(self.name, sign)
        return InstrumentError(
            f"{self.name} was switched off during the measurement: {sign}. That may be this run's "
            "guardian, `acquire off`, another program, the LOCAL key or a power cut."
        )

    def shows_restart(self) -> bool:
        """Whether the unit, in SCPI, reports a power-on or has its auto-calibration on again."""
        powered_on = parse_integer(self.ask("*ESR?"), "*ESR?") & POWER_ON
        return self.ask_switch(":CAL:AUTO?") or bool(powered_on)

    def resynchronize(self) -> None:
        if errors := self.recover():
            raise self.failure(errors, "a failed exchange")

    def recover(self) -> list[QueuedError]:
        """Drop waiting replies, apply the `proof`, and give the errors that the unit has.

        No device clear is sent: in FLEX that is a reset, which drops the bias.
        """
        self.skip_to_identity(TIMEOUT)
        self.find_language()
        errors = [error for error in self.errors() if not error.is_query_error]
        if self.proof and not any(map(is_interlock, errors)):
            self.proof()
        return errors

    def skip_to_identity(self, timeout: float) -> str:
        """Ask for the identity, and read past any older replies until it comes."""
        reply = self.bus.query("*IDN?", timeout)
        for _ in range(STALE_REPLIES):
            if model_in(reply):
                return reply.strip()
            try:
                reply = self.bus.read(timeout)
            except BusTimeoutError:
                break
        raise garbled(reply, "*IDN?", "an identity")

    def contact(self, *, may_clear: bool) -> None:
        """Find the unit's `identity` and `language`, whatever it is doing.

        With `may_clear`, one that does not answer at once gets a device clear.
        """
        try:
            identity = self._wake(may_clear)
        except ReplyError:  # a 4145 may answer *IDN? as it does ID
            if not self._speaks_4145():
                raise
            self.language = Language.HP4145
            return
        except BusTimeoutError as silence:
            if not self._speaks_4145():
                raise BusTimeoutError(
                    f"{silence} A 4155 that is calibrating itself stays silent for up to a minute."
                ) from silence
            self.language = Language.HP4145
            return
        self._clearing = False
        model = model_in(identity) or ""
        if not re.fullmatch("415[56][ABC]", model):
            if self.ask("*IDN?").strip() != identity:
                raise garbled(identity, "*IDN?", "what it answered the second time")
            raise InstrumentError(
                f"the instrument at this address is {identity}, not a 4155 or 4156. Check the "
                "bench's `model`, and its `resource` against the address on the analyzer's screen."
            )
        self.identity = identity
        # An A may not know CMD?, and waiting for that would delay a shutdown.
        self.has_flex &= not model.endswith("A")
        self._find_language_or_lack_of_flex()

    def find_language(self) -> None:
        if not self.has_flex:
            self.language = Language.SCPI
            return
        reply = self.ask_twice("CMD?")  # any stale 0 or 1 would pass for the answer
        if parse_integer(reply, "CMD?") not in tuple(Language):
            raise garbled(reply, "CMD?", "a language")
        self.language = Language(int(reply))

    def enter(self, language: Language) -> None:
        """Change to SCPI or FLEX, unless the unit is there. That is a reset, and takes seconds."""
        self.find_language()
        if self.calibration_held and self.language is Language.SCPI and self.shows_restart():
            self.notify(f"{self.name} was restarted or reset between two measurements")
        self.calibration_held = False
        command = "US" if language is Language.FLEX else ":PAGE"
        # Nothing is sent in the 4145's language, where US would mean user mode.
        if self.language not in (language, Language.HP4145):
            if self.language is Language.SCPI:
                self.note_calibration()
            self.bus.write(command)
            self.find_language()
        if self.language is not language:
            expected = f"{language.value}, for {language.name}, after {command}"
            raise garbled(str(self.language.value), "CMD?", expected)

    def reset(self) -> None:
        """Reset in SCPI, keeping the auto-calibration setting to restore."""
        self.calibration_held = False
        try:
            self.note_calibration()
        except BaseException:  # it may be what takes a bias off
            self.bus.write("*RST")
            raise
        # It takes too long to be sent twice, so an answer shows that it arrived.
        self.send("*RST", "*CLS")

    def note_calibration(self) -> None:
        """Remember the auto-calibration setting, before it is changed. Only SCPI can ask."""
        if self.calibration is None:
            self.calibration = self.ask_switch(":CAL:AUTO?")

    def _wake(self, may_clear: bool) -> str:
        # In FLEX a clear is a reset, which a second one would only begin again.
        if may_clear and not self._clearing:
            with contextlib.suppress(BusTimeoutError, ReplyError):
                return self.skip_to_identity(PROMPT_TIMEOUT)
            self.bus.clear()
            self._clearing = True
        return self.skip_to_identity(TIMEOUT)

    def _find_language_or_lack_of_flex(self) -> None:
        """Find the `language`. A unit that twice ignores `CMD?` has no FLEX, if it speaks SCPI."""
        for _ in range(2):
            with contextlib.suppress(BusTimeoutError):
                self.find_language()
                return
            self.skip_to_identity(TIMEOUT)
        if not (reply := self.ask(STATE)).strip().isalpha():
            raise garbled(reply, STATE, "a state of a measurement")
        self.language, self.has_flex = Language.SCPI, False

    def _speaks_4145(self) -> bool:
        for query, sign in (("CMD?", r"\+?2"), ("ID", ".*41[45][56].*")):
            if (reply := self.answer(query, PROBE_TIMEOUT)) is not None:
                return bool(re.fullmatch(sign, reply.strip()))
        return False


def is_interlock(error: QueuedError) -> bool:
    return error.code in INTERLOCK_ERRORS or "interlock" in error.text.lower()


def _joined(commands: Iterable[str]) -> list[str]:
    messages: list[str] = []
    for command in commands:
        if messages and len(f"{messages[-1]};{command}{_CHECK}") <= LONGEST_MESSAGE:
            messages[-1] += f";{command}"
        else:
            messages.append(command)
    return messages
