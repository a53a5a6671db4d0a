"""The syntax of the 4145's language, and the differences between the units that speak it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from mocks.analyzer import AnalyzerQuirks
from mocks.quirks import amount, choice, doubt, zeroing
from mocks.syntax import NUMBER, Refused

# The bits of the status byte that a refusal sets.
SYNTAX_ERROR, ILLEGAL_PROGRAM = 2, 8

TIME_DOMAIN = ("WT", "IN", "NR")

Argument = float | str

_ARGUMENT = rf"{NUMBER}|'[^']*'"
_COMMAND = re.compile(rf"([A-Z]{{2}})\s*((?:{_ARGUMENT})(?:\s*,\s*(?:{_ARGUMENT}))*)?[\s,;]*")
_LONGEST_NUMBER = 12


@dataclass(frozen=True)
class HP4145Quirks(AnalyzerQuirks):
    """The 4145's quirks, which docs/simulator.md explains one by one."""

    trailing_comma: bool = choice(False, True)
    first_vs_number: int = choice(1, 5)
    id_reply: str = choice("plain", "padded", "two-lines", "system-mode-only")
    has_time_domain: bool = choice(True, False)
    keithley_4200: bool = choice(False, True)
    clear_time: float = amount(0.0, 0, 60)
    command_gap: float = amount(0.0, 0, 1)
    uncalibrated_offset: float = amount(0.0, -1e-6, 1e-6)
    delimiter: str = doubt("comma", "crlf")
    eoi: bool = doubt(True, False)
    poll_clears_ready: bool = doubt(False, True)
    busy_during_run: bool = doubt(False, True)
    stores_sources: bool = doubt(True, False)
    answers_idn: bool = doubt(True, False)
    reads_forced_quantity: bool = doubt(True, False)
    strict_time_domain: bool = doubt(False, True)
    starts_on_any_page: bool = doubt(False, True)
    calibration_holds_bus: bool = doubt(True, False)
    calibrates_when_enabled: bool = doubt(False, True)
    takes_long_lines: bool = doubt(True, False)
    strict_numbers: bool = doubt(False, True)
    large_memory: bool = doubt(True, False)
    corrects_step_sign: bool = doubt(True, False)
    checks_on_page_change: bool = doubt(True, False)
    data_during_run: str = doubt("fails", "waits")
    stray_error_after_dr: bool = doubt(False, True)
    bare_ds: bool = doubt(True, False)
    clear_reloads_setup: bool = doubt(True, False)
    sweep_end_zeroes: bool = zeroing()
    mode_change_zeroes: bool = zeroing()
    clear_zeroes: bool = zeroing()
    lid_zeroes: bool = zeroing()


@dataclass(frozen=True)
class Dialect:
    """One unit's variant of the 4145's language: its quirks, identity and memory.

    `store` is the number of readings that all channels share. `emulated` is true on a 4155.
    """

    quirks: HP4145Quirks
    identity: str | None
    most_points: int
    store: int
    emulated: bool = False


def illegal(screen_message: str) -> Refused:
    return Refused(ILLEGAL_PROGRAM, screen_message)


def commands_in(message: str, quirks: HP4145Quirks) -> Iterator[tuple[str, list[Argument]]]:
    """Each command code in `message`, with its arguments. Raises `Refused` at a syntax error."""
    text, start = message.lstrip(" \t\r;"), 0
    while start < len(text):
        command = _COMMAND.match(text, start)
        if not command:
            raise Refused(SYNTAX_ERROR, "Syntax error")
        start = command.end()
        code, arguments = command[1], command[2] or ""
        if quirks.strict_time_domain and code in TIME_DOMAIN and "E" in arguments.upper():
            raise Refused(SYNTAX_ERROR, "Syntax error")
        yield code, list(_values(arguments, quirks.strict_numbers))


@lru_cache(maxsize=1024)  # every set-up and shutdown sends the same few
def _values(text: str, strict: bool) -> tuple[Argument, ...]:
    return tuple(_value(each, strict) for each in re.findall(_ARGUMENT, text))


def _value(text: str, strict: bool) -> Argument:
    if text.startswith("'"):
        return text[1:-1]
    # Working programs send one character more than the manual allows, and a small "e".
    too_long = len(text) > _LONGEST_NUMBER + (not strict)
    if too_long or re.search("[Ee][+-]?[0-9]{3}", text) or (strict and "e" in text):
        raise Refused(SYNTAX_ERROR, "Syntax error")
    return float(text)


def whole(value: float, low: int, high: int) -> int:
    if value != int(value) or not low <= value <= high:
        raise Refused(SYNTAX_ERROR, "Syntax error")
    return int(value)


def within(value: float, low: float, high: float) -> float:
    if not low <= value <= high:
        raise illegal("Illegal set up")
    return value


def engineering(value: float) -> str:
    """`value` as a 4145 writes it: five digits, an exponent in threes, and a blank for plus."""
    mantissa, exponent = f"{abs(value):.4E}".split("E")
    shift = int(exponent) % 3
    digits = mantissa.replace(".", "")
    sign = "-" if math.copysign(1, value) < 0 and value else " "
    return f"{sign}{digits[: shift + 1]}.{digits[shift + 1 :]}E{int(exponent) - shift:+03d}"
