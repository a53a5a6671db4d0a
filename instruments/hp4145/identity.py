"""Finding out whether the instrument is a 4145, and whether its answer to `ID` can be relied on."""

from __future__ import annotations

import contextlib
import re
from typing import NamedTuple

from instruments.errors import BusTimeoutError, InstrumentError
from instruments.hp4145.link import IDENTITY_TIMEOUT, SYNTAX_ERROR, Link4145
from instruments.hp4145.replies import printable

# Stored runs hold these words, and `resume` compares them.
NAMELESS = "HP4145 (no answer to ID, as from a 4145A)"

_FAMILY = re.compile("41[45][56]")  # a 4155 or 4156 in its 4145 language will do


class Identity(NamedTuple):
    """The unit's name for the record, and its answer to `ID` if that is the same each time."""

    name: str
    answer: str = ""


def identify(link: Link4145) -> Identity:
    """Ask the unit who it is. Raises `InstrumentError` if it says that it is something else."""
    try:
        link.forget()
    except BusTimeoutError:
        link.clear()
    # The answer has no fixed form to check, so it must come twice running.
    answers = _ask_twice(link)
    if answers[0] != answers[1]:
        answers += _ask_twice(link)
    steady = answers[-1] if answers[-1] == answers[-2] else ""
    names = [each for each in answers if _FAMILY.search(each) and answers.count(each) > 1]
    _refuse_others(link, steady, named=bool(names))
    return Identity(names[-1] if names else NAMELESS, steady)


def _ask_twice(link: Link4145) -> list[str]:
    answers = [printable(link.answer("ID", IDENTITY_TIMEOUT) or "") for _ in range(2)]
    link.forget()
    return answers


def _refuse_others(link: Link4145, answer: str, *, named: bool) -> None:
    link.bus.write("*IDN?")
    other = ""
    if not link.bus.poll() & SYNTAX_ERROR:
        with contextlib.suppress(BusTimeoutError):
            other = printable(link.bus.read(IDENTITY_TIMEOUT))
    link.forget()
    if "KI4200" in other + answer:
        raise InstrumentError(
            f"the instrument at this address is a Keithley 4200 ({other or answer!r}), not a 4145. "
            "It takes the 4145's commands, but raises a compliance under 100 nA without a word and "
            "reports no bad setting, so Sweepbench cannot keep a device safe on it."
        )
    if not named and other.count(",") == 3:
        raise InstrumentError(
            f"the instrument at this address is {other!r}, not a 4145. Check the bench's `model`, "
            "and its `resource` against the 4145's start-up screen."
        )
