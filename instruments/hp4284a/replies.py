"""Strict parsers for a 4284A's replies."""

from __future__ import annotations

import math
import re

from instruments.hp4284a.limits import CABLES
from instruments.requests import Reading, Status
from instruments.scpi import NUMBER, garbled

Pair = tuple[Reading, Reading]

# Always 12 characters, so that a digit lost or gained on the bus shows.
_VALUE = re.compile(r"[+-][0-9]\.[0-9]{5}E[+-][0-9]{2}")
_CODE = re.compile(r"[+-]?[0-9]")
_OPTION = re.compile(r"\+?[0-9]{0,3}")
_SWITCHES = {"ON": "1", "OFF": "0"}
_NO_NUMBER = 1e37  # the meter writes 9.9E37 where it has none

_GAPS = {-1: Status.MISSING, 1: Status.OVERFLOW, 2: Status.MISSING}
_NUMBERS = {0: Status.OK, 3: Status.SUSPECT, 4: Status.SUSPECT}


def parse_reading(reply: str) -> Pair:
    """The answer to a trigger on the measurement page: `A,B,status`."""
    fields = reply.split(",")
    if len(fields) == 3 and (pair := _pair(*fields)):
        return pair
    raise garbled(reply, "*TRG", "a reading")


def parse_list(reply: str, count: int) -> list[Pair]:
    """The answer to a trigger on the list page: `A,B,status,limit` for each of `count` points."""
    fields = reply.split(",")
    if len(fields) == 4 * count and all(map(_CODE.fullmatch, fields[3::4])):
        pairs = list(filter(None, map(_pair, fields[0::4], fields[1::4], fields[2::4])))
        if len(pairs) == count:
            return pairs
    raise garbled(reply, "*TRG", f"a list of {count} readings")


def parse_has_option_001(reply: str) -> bool:
    """Only the first field is read. Option 001 comes first, with or without the absent ones."""
    first = reply.split(",")[0].strip()
    if not _OPTION.fullmatch(first):
        raise garbled(reply, "*OPT?", "a list of options")
    return first.lstrip("+0") == "1"


def parse_cable(reply: str) -> int:
    """The cable length in m."""
    for metres in CABLES:
        if agrees(reply, str(metres)):
            return metres
    raise garbled(reply, "CORR:LENG?", "a cable length")


def parse_switch(reply: str, query: str) -> bool:
    if agrees(reply, "ON") == agrees(reply, "OFF"):
        raise garbled(reply, query, "0 or 1")
    return agrees(reply, "ON")


def agrees(reply: str, value: str) -> bool:
    """Whether `reply` shows a setting to be at `value`, in whichever form the meter writes it."""
    answers, values = (text.upper().replace(" ", "").split(",") for text in (reply, value))
    return len(answers) == len(values) and all(map(_field_agrees, answers, values))


def _field_agrees(answer: str, value: str) -> bool:
    answer, value = (_SWITCHES.get(text, text) for text in (answer, value))
    if not NUMBER.fullmatch(value):
        return answer.isalpha() and answer.startswith(value)  # a word may come in its long form
    answer = answer.removesuffix("M")  # a cable length may come with its unit
    return bool(NUMBER.fullmatch(answer)) and float(answer) == float(value)


def parse_identity(reply: str) -> str:
    # A 4145 may answer too, with two fields. It is named as another instrument, not as a fault.
    known = reply.count(",") == 3 or (reply.startswith("HP4145") and "," in reply)
    if not (known and reply.isascii() and reply.isprintable()):
        raise garbled(reply, "*IDN?", "an identity")
    return reply.strip()


def _pair(first: str, second: str, code: str) -> Pair | None:
    if not _CODE.fullmatch(code):
        return None
    if int(code) in _GAPS and NUMBER.fullmatch(first) and NUMBER.fullmatch(second):
        gap = Reading(math.nan, _GAPS[int(code)])
        return gap, gap
    if int(code) in _NUMBERS and _VALUE.fullmatch(first) and _VALUE.fullmatch(second):
        status = _NUMBERS[int(code)]
        return _reading(float(first), status), _reading(float(second), status)
    return None


def _reading(value: float, status: Status) -> Reading:
    if abs(value) >= _NO_NUMBER:
        return Reading(math.nan, status | Status.OVERFLOW)
    return Reading(value, status)
