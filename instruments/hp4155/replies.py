"""Strict parsers for a 4155's replies. Numbers have fixed widths, so a lost character shows."""

from __future__ import annotations

import math
import re

from instruments.requests import Reading, Status
from instruments.scpi import QueuedError, garbled

NO_NUMBER = 1e30  # anything above stands for a point that has none

# The two languages give different weights to the same conditions.
_FLEX_WEIGHTS = {
    1: Status.OVERFLOW,
    2: Status.OSCILLATION,
    4: Status.OTHER_COMPLIANCE,
    8: Status.COMPLIANCE,
    16: Status.SUSPECT,
    32: Status.SUSPECT,
    64: Status.MISSING,
    128: Status.OK,  # the end of the data
}
_SCPI_WEIGHTS = {
    1: Status.SUSPECT,
    2: Status.SUSPECT,
    4: Status.MISSING,
    8: Status.SUSPECT,
    16: Status.OVERFLOW,
    32: Status.OSCILLATION,
    64: Status.OTHER_COMPLIANCE,
    128: Status.COMPLIANCE,
}

# Status, channel, quantity, and a value of 13 characters.
_WORD = re.compile(
    r"(?=.{18},?$)( {0,2}[0-9]{1,3})([A-Z])([VIZz])([ +-][0-9]+\.[0-9]+E[+-][0-9]{2,3}),?"
)
_VALUE = re.compile(r"[NCTXV]?([+-][0-9]\.[0-9]{6}E[+-][0-9]{3}|\+9\.91E\+307)")
_WEIGHT = re.compile(r"\+?[0-9]{1,3}")
# Seven codes, or four in the variant of FLEX that imitates a 4142B.
_CODES = re.compile(
    r"(?: *[+-]?[0-9]{1,10},){3}(?:(?: *[+-]?[0-9]{1,10},){3})? *[+-]?[0-9]{1,10},?"
)
# `ERR?` gives only numbers. These are the ones that our commands can meet.
_FLEX_ERRORS = {
    500: "a parameter is out of range",
    502: "that unit is not installed",
    504: "the unit failed its self-test or calibration",
    513: "the output range or level is wrong",
    514: "the measuring range is wrong",
    517: "the compliance is out of range",
    520: "the measuring range is above the compliance",
    523: "no switch can move above 40 V",
    524: "over 40 V with the interlock open",
    525: "the unit's output switch is open",
    597: "the interlock was opened above 40 V",
    631: "an emergency of unknown cause",
}
_IDENTITY = re.compile(r"[A-Za-z][\w .&-]*, *([\w .-]+),[\w .-]*,[\w .:/-]+", re.ASCII)


def _statuses(weights: dict[int, Status]) -> list[Status]:
    """The status for each sum of weights."""
    table = [Status.OK]
    for status in weights.values():
        table += [lower | status for lower in table]
    return table


_FLEX_STATUSES = _statuses(_FLEX_WEIGHTS)
_SCPI_STATUSES = _statuses(_SCPI_WEIGHTS)
_GAPS = Status.OVERFLOW | Status.MISSING


def parse_word(reply: str, command: str, channel: str, quantity: str) -> Reading:
    """One FLEX data word, which must be the `quantity` of the unit with the letter `channel`."""
    match = _WORD.fullmatch(reply)
    if not match or int(match[1]) >= len(_FLEX_STATUSES):
        raise garbled(reply, command, "a reading")
    status = _FLEX_STATUSES[int(match[1])]
    if match[3] in "Zz" and match[2] in (channel, "Z"):
        return Reading(math.nan, status | Status.MISSING)
    if (match[2], match[3]) != (channel, quantity):
        raise garbled(reply, command, "the reading that was asked for")
    return reading(float(match[4]), status)


def parse_values(reply: str, command: str, count: int) -> list[float]:
    """A column of `count` values, NaN where there is none."""
    matches = [_VALUE.fullmatch(field) for field in reply.split(",")]
    values = [float(match[1]) for match in matches if match]
    if not len(matches) == len(values) == count:
        raise garbled(reply, command, f"a column of {count} values")
    return [value if abs(value) < NO_NUMBER else math.nan for value in values]


def parse_statuses(reply: str, command: str, count: int) -> list[Status]:
    """The status of `count` points, from `:TRAC:STAT?`. A cut in the last would not show."""
    weights = [int(field) for field in reply.split(",") if _WEIGHT.fullmatch(field)]
    if not reply.count(",") + 1 == len(weights) == count or max(weights) >= len(_SCPI_STATUSES):
        raise garbled(reply, command, f"the status of {count} points")
    return [_SCPI_STATUSES[weight] for weight in weights]


def parse_flex_errors(reply: str) -> list[QueuedError]:
    """The errors in an answer to `ERR?`."""
    if reply == "0,0,0,0,0,0,0":  # as after every point
        return []
    if not _CODES.fullmatch(reply.strip()):
        raise garbled(reply, "ERR?", "a list of error codes")
    codes = filter(None, map(int, reply.strip().rstrip(",").split(",")))
    return [QueuedError(code, _FLEX_ERRORS.get(code, "see the manual")) for code in codes]


def model_in(identity: str) -> str | None:
    """The model that an answer to `*IDN?` names, or None if it is no such answer."""
    match = _IDENTITY.fullmatch(identity.strip())
    return match[1].strip() if match else None


def reading(value: float, status: Status) -> Reading:
    """A value with its status. One that is no measurement is NaN, and flagged."""
    if status and status & _GAPS:
        return Reading(math.nan, status)
    if not abs(value) < NO_NUMBER:
        return Reading(math.nan, status | Status.MISSING)
    return Reading(value, status)
