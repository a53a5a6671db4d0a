"""The simulated 4155 on the bus: its choice of language, and the state that the languages share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from mocks.hp4145.dialect import ILLEGAL_PROGRAM, Dialect, HP4145Quirks
from mocks.hp4145.language import Language
from mocks.hp4155.commands import SCPI
from mocks.hp4155.flex import Flex
from mocks.hp4155.hardware import COMMAND_TIME, FLEX_IDLE, IDLE, Hardware, Integration
from mocks.hp4155.measurement import Results
from mocks.hp4155.pages import Pages
from mocks.probes import Probes
from mocks.quirks import Quirks
from mocks.scpi.session import Message, Status
from mocks.scpi.values import NOTHING_TO_READ, SYSTEM_ERROR, UNDEFINED_HEADER, shown
from mocks.syntax import Refused, split

INTERLOCK_OPENED = 597

_CALIBRATION_PERIOD, _CALIBRATION_TIME = 1800.0, 45.0
# No public source gives these times (s), but for the "several seconds" of the 4145 syntax.
_TO_4145_TIME, _BOOT_TIME = 3.0, 5.0
_EMERGENCY, _MEASUREMENT, _UNREAD_ANSWER = 1, 2, 8
_ERROR_QUEUE = 30
_DIALECT_4145 = HP4145Quirks()


class HP4155(Hardware):
    """A simulated 4155 or 4156, which hands each message to the language that it is in."""

    def __init__(self, name: str, model: str, probes: Probes, quirks: Quirks, seed: int) -> None:
        super().__init__(name, model, probes, quirks, seed)
        letter = model[6:] or ("B" if self.quirks.flex else "A")
        self.identity = f"HEWLETT-PACKARD,{model[2:6]}{letter},0,03.04:04.05:01.00"
        self.has_flex = self.quirks.flex and letter != "A"
        if self.quirks.language == "flex" and not self.has_flex:
            raise ValueError(f"{name} has no FLEX, so it cannot start in that language")
        self.status = Status(_ERROR_QUEUE)
        if not self.quirks.power_on_bit:
            self.status.standard.take()
        self.language = self.quirks.language
        self.auto_calibration = True
        self.emergency = self.keeps_bias = False
        self._calibrated_at = self._deaf_until = 0.0
        self._forget_settings()
        self._rest()

    def restart(self) -> None:
        """Lose power for a moment. The unit hears nothing while it boots, and comes up in SCPI."""
        super().restart()
        self.language = "scpi"
        self._rest()
        self.spend(_BOOT_TIME)
        self._calibrated_at = self._deaf_until = self.ready_at

    def receive(self, message: str) -> None:
        if self.timeline.time >= self._deaf_until:
            super().receive(message)

    def reply_expected(self) -> float:
        booting = self.timeline.time < self._deaf_until
        return self._deaf_until if booting else super().reply_expected()

    def execute(self, message: str) -> Iterator[bool]:
        if self._await_calibration():
            yield False
        if self.language == "flex":
            yield from self.flex.execute(message)
            return
        leaves = message.strip().upper() == "*RST" and self.quirks.reset_leaves_4145
        if self.language == "4145" and leaves:
            self.language = "scpi"
        elif self.language == "4145":
            yield from self._as_4145.execute(message)
            return
        reply = Message(self, self)
        if self.quirks.discards_unread_reply:
            reply.interrupt()
        for command in filter(None, split(message, ";")):
            self.spend(COMMAND_TIME)
            yield from reply.run(SCPI, command)
            if reply.abandoned:
                break
        reply.finish()

    def show(self, value: Any) -> str:
        return shown(value, self.quirks.plus_sign, decimals=6, exponent_digits=3)

    def status_byte(self) -> int:
        if self.language == "4145":
            return self._as_4145.status_byte()
        if self.language == "flex":
            measuring = self.running and self.quirks.flex_busy_bit
        else:
            measuring = self.status.measurement.summary
        own_bits = _EMERGENCY * self.emergency | _MEASUREMENT * measuring
        own_bits |= _UNREAD_ANSWER * (self.language == "flex" and self.has_reply)
        return self.status.byte(self.has_reply, own_bits)

    def report_fault(self) -> None:
        if self.language == "4145":
            self._as_4145.report(ILLEGAL_PROGRAM, "Illegal program")
        else:
            self.status.report(SYSTEM_ERROR)

    def read_in_vain(self) -> None:
        if self.language != "4145":
            self.status.report(NOTHING_TO_READ)

    def device_clear(self) -> None:
        super().device_clear()
        self.status.awaits_completion = False
        if self.language == "4145":
            self._as_4145.device_clear()
        elif self.language == "flex":
            self.reset()
        elif self.quirks.clear_zeroes:
            self.stop()
            self._zero_outputs()

    def set_interlock(self, closed: bool) -> None:
        self.interlock_closed = closed
        if not closed and self.language == "4145":
            self._as_4145.lid_opened()
        elif not closed and self.exceeds_interlock(self.sources.values()):
            self.trip_interlock()
            self.stop()
            self._zero_outputs()

    def trip_interlock(self) -> None:
        self.emergency = True
        self.status.report(INTERLOCK_OPENED, "Interlock opened during the measurement")

    def reset(self) -> None:
        self.stop()
        if self.language == "flex" or self.quirks.reset_enables_calibration:
            self.set_auto_calibration(True)
        if self.language == "flex":
            self._forget_status()
            self.replies.clear()
            if self.quirks.reset_leaves_flex:
                self.language = "scpi"
        self._forget_settings()
        self._rest()
        self.spend(self.quirks.reset_time)

    def speak(self, language: str) -> None:
        """Change to "scpi", "flex" or "4145", which starts from its initial settings."""
        if language == "flex" and not self.has_flex:
            raise Refused(UNDEFINED_HEADER)
        self.stop()
        if "flex" in (language, self.language):
            self.set_auto_calibration(language == "flex")
        self.language = language
        self._forget_status()
        self._forget_settings()
        if self.quirks.language_change_zeroes:
            self._rest()
        self.spend(_TO_4145_TIME if language == "4145" else self.quirks.reset_time)

    def set_auto_calibration(self, on: bool) -> None:
        self.auto_calibration = on
        self._calibrated_at = self.timeline.time

    def _await_calibration(self) -> bool:
        """Hold up a message that arrives while the instrument calibrates itself."""
        if self.language == "flex" and self.sources:  # it waits for every switch to be open
            self._calibrated_at = self.timeline.time
        periods, phase = divmod(self.timeline.time - self._calibrated_at, _CALIBRATION_PERIOD)
        if not self.auto_calibration or not periods or phase >= _CALIBRATION_TIME or self.running:
            return False
        self.spend(_CALIBRATION_TIME - phase)
        return True

    def _forget_status(self) -> None:
        self.status = Status(_ERROR_QUEUE)
        self.status.standard.take()

    def _forget_settings(self) -> None:
        self.integration = Integration()
        self.pages = Pages(self.quirks.case_sensitive_names)
        self.results = Results()
        self.flex = Flex(self)
        dialect = Dialect(
            _DIALECT_4145, self.identity, most_points=1001, store=10001, emulated=True
        )
        self._as_4145 = Language(self, dialect)
        self.emergency = False

    def _rest(self) -> None:
        if self.language == "flex" and not self.quirks.flex_opens_switches:
            self.force_in_reverse(FLEX_IDLE)
        else:
            self.force_in_reverse(IDLE if self.language == "scpi" else None)

    def _zero_outputs(self) -> None:
        self.force(dict.fromkeys(reversed(list(self.sources)), IDLE))
