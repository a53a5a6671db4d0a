"""FLEX's arguments, error numbers and 18-character data words."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from mocks.analyzer import COMPLIANCE, OTHER_COMPLIANCE, OVERFLOW, SLACK, SMUS, VMUS, VSUS
from mocks.circuit import Quantity
from mocks.instrument import Reading
from mocks.scpi.values import DATA_TYPE, EXTRA_PARAMETER, MISSING_PARAMETER
from mocks.syntax import NUMBER, Refused

BAD_VALUE, BAD_CHANNEL, NOT_INSTALLED, WRONG_UNIT = 500, 501, 502, 503
BUFFER_FULL, BAD_RANGE, BAD_METER_RANGE = 512, 513, 514
NO_COMPLIANCE, BAD_COMPLIANCE, BAD_POWER, RANGE_ABOVE_COMPLIANCE = 516, 517, 518, 520
VSU_COMPLIANCE_GIVEN, HIGH_VOLTAGE, INTERLOCK_OPEN, SWITCH_OPEN = 522, 523, 524, 525
BAD_MODE, NO_MODE, NO_SWEEP, NOT_ZEROED, ONE_STEP, NO_LEADER = 531, 534, 540, 545, 546, 547
BAD_POINTS, BAD_LOG_LIMITS, SAME_CHANNEL, ABORTED = 553, 554, 556, 620
BAD_LEARN_TYPE, MIXED_SPOTS, MIXED_SWEEPS = 635, 668, 673

# The numbers are the instrument's. The wording is ours.
_REASONS = {
    BAD_VALUE: "Improper parameter value",
    BAD_CHANNEL: "Improper channel number",
    NOT_INSTALLED: "No unit is fitted on that channel",
    WRONG_UNIT: "That unit cannot do this",
    BUFFER_FULL: "Output buffer full",
    BAD_RANGE: "Improper range or output value",
    BAD_METER_RANGE: "Improper measurement range",
    NO_COMPLIANCE: "Compliance missing",
    BAD_COMPLIANCE: "Compliance out of range",
    BAD_POWER: "Power compliance out of range",
    RANGE_ABOVE_COMPLIANCE: "Measurement range above the compliance",
    VSU_COMPLIANCE_GIVEN: "A VSU has no compliance",
    HIGH_VOLTAGE: "Cannot switch a relay above 40 V",
    INTERLOCK_OPEN: "Over 40 V with the interlock open",
    SWITCH_OPEN: "The unit is not enabled by CN",
    BAD_MODE: "Improper measurement mode",
    NO_MODE: "No measurement mode is set by MM",
    NO_SWEEP: "No sweep source is set by WV or WI",
    NOT_ZEROED: "RZ needs an earlier DZ",
    ONE_STEP: "A sweep of one step must stop where it starts",
    NO_LEADER: "WSV and WSI need an earlier WV or WI",
    BAD_POINTS: "Sweep points outside 1 to 1001",
    BAD_LOG_LIMITS: "Improper limits for a log sweep",
    SAME_CHANNEL: "The two sweep sources are on one channel",
    ABORTED: "Measurement aborted by AB",
    BAD_LEARN_TYPE: "Improper type for *LRN?",
    MIXED_SPOTS: "TV and TI cannot be mixed with TV? and TI?",
    MIXED_SWEEPS: "The two sweep sources force different quantities",
}

CHANNELS = dict(zip(SMUS + VSUS + VMUS, (1, 2, 3, 4, 21, 22, 23, 24), strict=True))
_PORTS = {channel: port for port, channel in CHANNELS.items()}
_EXPANDER = (5, 6, 26, 27, 28)
_LETTERS = dict(zip(SMUS + VSUS + VMUS, "ABCDQRST", strict=True))
_WEIGHTS = {OVERFLOW: 1, OTHER_COMPLIANCE: 4, COMPLIANCE: 8}
_END_OF_DATA = 128
_OVERFLOW_VALUE = 9.999999e99
_RANGES: dict[Quantity, dict[int, float]] = {
    "V": {11: 2.0, 12: 20.0, 13: 40.0, 14: 100.0},
    "I": {code: float(f"1e{code - 20}") for code in range(9, 20)},
}
_NUMBER = re.compile(NUMBER)


def refusal(code: int) -> Refused:
    return Refused(code, _REASONS[code])


def numbers(text: str, least: int, most: int) -> list[float]:
    fields = [each.strip() for each in text.split(",")] if text else []
    if len(fields) < least or "" in fields:
        raise Refused(MISSING_PARAMETER)
    if len(fields) > most:
        raise Refused(EXTRA_PARAMETER)
    if not all(map(_NUMBER.fullmatch, fields)):
        raise Refused(DATA_TYPE)
    values = list(map(float, fields))
    if not all(map(math.isfinite, values)):
        raise refusal(BAD_VALUE)
    return values


def within(value: float, low: float, high: float, code: int = BAD_VALUE) -> float:
    if not low / SLACK <= value <= high * SLACK:
        raise refusal(code)
    return value


def whole(value: float, low: int, high: int, code: int = BAD_VALUE) -> int:
    if value != int(value) or not low <= value <= high:
        raise refusal(code)
    return int(value)


def port_of(channel: float, allowed: tuple[str, ...]) -> str:
    port = _PORTS.get(whole(channel, 1, 28, BAD_CHANNEL))
    if port is None:
        raise refusal(NOT_INSTALLED if channel in _EXPANDER else BAD_CHANNEL)
    if port not in allowed:
        raise refusal(WRONG_UNIT)
    return port


def range_of(
    code: float, quantity: Quantity, fitted: tuple[float, ...], error: int = BAD_RANGE
) -> float:
    """The range (V or A) with this code, or 0 for automatic."""
    if code == 0:
        return 0.0
    scale = _RANGES[quantity].get(whole(code, 0, 19, error))
    if scale is None or scale not in fitted:
        raise refusal(error)
    return scale


def code_of(scale: float, quantity: Quantity) -> int:
    """The code of the range `scale` (V or A), or 0 if that is no range."""
    return next((code for code, each in _RANGES[quantity].items() if each == scale), 0)


class Word(NamedTuple):
    """One FLEX data word. `mark`, if there is one, stands in place of the status digits."""

    port: str | None
    kind: str
    value: float
    status: int = 0
    mark: str = ""

    @classmethod
    def of(cls, reading: Reading) -> Word:
        value = _OVERFLOW_VALUE if OVERFLOW in reading.flags else reading.value
        status = sum(_WEIGHTS[flag] for flag in reading.flags)
        return cls(reading.channel, reading.quantity, value, status)

    @property
    def last(self) -> bool:
        return self.status >= _END_OF_DATA

    def as_last(self) -> Word:
        return self._replace(status=self.status | _END_OF_DATA, mark=self.mark and "E")

    def text(self, header: bool) -> str:
        value = f"{self.value + 0.0:+.6E}"
        if not header:
            return value
        status = f"{self.mark:>3}" if self.mark else f"{self.status:03d}"
        return f"{status}{_LETTERS[self.port] if self.port else 'Z'}{self.kind}{value}"
