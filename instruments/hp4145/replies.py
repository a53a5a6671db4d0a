"""Strict parsers for a 4145's replies."""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from instruments.requests import Reading, Status
from instruments.scpi import garbled

STATUSES = {
    "N": Status.OK,
    "C": Status.COMPLIANCE,
    "T": Status.OTHER_COMPLIANCE,
    "X": Status.OSCILLATION,
    "V": Status.OVERFLOW,
    "L": Status.SUSPECT,  # the sampling interval was too short
}

# Five digits around a point that moves; or the wider number of a 4155 that imitates a 4145.
# The widths are fixed, so that a character lost or gained on the bus shows.
_NUMBER = (
    r"[ +-](?:(?:[0-9]\.[0-9]{4}|[0-9]{2}\.[0-9]{3}|[0-9]{3}\.[0-9]{2})E[+-][0-9]{2}"
    r"|[0-9]\.[0-9]{6}E[+-][0-9]{3})"
)
_FIELD = re.compile(rf"([NCTXVL])({_NUMBER})")
_SPOT = re.compile(r"([NCTXVL])([A-F][VI])( ?[+-]?[0-9]{1,3}\.[0-9]{1,7}E[+-][0-9]{2,3}),?")
_SEPARATOR = re.compile(r",?[\r\n]+|,")


class Spot(NamedTuple):
    """A reading in user mode, with the layout of its number: None if it is as in system mode."""

    reading: Reading
    form: tuple[bool, int, int] | None


def parse_fields(reply: str, command: str = "DO") -> list[Reading]:
    """The readings in all or part of the answer to `DO`, whichever delimiter is switched on."""
    readings = []
    for field in _SEPARATOR.split(reply.rstrip("\r\n").removesuffix(",")):
        if not (match := _FIELD.fullmatch(field)):
            raise garbled(field, command, "a reading")
        readings.append(_reading(match[1], match[2]))
    return readings


def parse_spot(reply: str, command: str, label: str) -> Spot:
    """The answer to `TI` or `TV`. `label` is the channel's letter and the quantity, such as AI."""
    match = _SPOT.fullmatch(reply)
    if not match or match[2] != label:
        raise garbled(reply, command, "its reading")
    text, form = match[3], None
    if not re.fullmatch(_NUMBER, text):
        mantissa, exponent = text.split("E")
        form = (text[0].isdigit(), sum(map(str.isdigit, mantissa)), len(exponent))
    return Spot(_reading(match[1], text), form)


def printable(reply: str) -> str:
    """An answer to `ID` without padding or control characters. No real one has been captured."""
    return re.sub("[^ -~]", "", reply).strip()


def _reading(letter: str, number: str) -> Reading:
    return Reading(math.nan if letter == "V" else float(number), STATUSES[letter])
