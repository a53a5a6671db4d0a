"""The 4155's SCPI commands that start and stop runs, fetch results and change the language."""

from __future__ import annotations

import math
import struct
from typing import Any

from mocks.analyzer import COMPLIANCE, OTHER_COMPLIANCE, OVERFLOW
from mocks.hp4155.measurement import (
    MEASURING,
    POINT_STATUS,
    set_standby,
    start_measurement,
    start_stress,
    stop_run,
)
from mocks.hp4155.pages import UNKNOWN_NAME
from mocks.hp4155.plan import conflict
from mocks.scpi.session import COMMON
from mocks.scpi.tree import Tree
from mocks.scpi.values import (
    ILLEGAL_VALUE,
    UNDEFINED_HEADER,
    Boolean,
    Text,
    Word,
    block,
    integer,
    parse,
)
from mocks.syntax import Refused, scientific

NAME = Text("@?[A-Za-z][A-Za-z0-9]{0,5}")

# What SCPI and FLEX both understand.
SHARED = Tree(COMMON)
CONTROL_PAGE = "PAGE:SCONtrol"

_NOT_TAKEN = 9.91e307
_LANGUAGE_NUMBERS = {"scpi": 0, "flex": 1}
_LETTERS = {OVERFLOW: "V", COMPLIANCE: "C", OTHER_COMPLIANCE: "T"}


@SHARED.action("CMD?")
def _language(unit: Any) -> int:
    if not unit.has_flex and not unit.quirks.a_model_knows_cmd:
        raise Refused(UNDEFINED_HEADER)
    return _LANGUAGE_NUMBERS[unit.language]


@SHARED.action("PAGE")
def _to_scpi(unit: Any) -> None:
    if unit.language != "scpi":
        unit.speak("scpi")


SHARED.action("US")(lambda unit: unit.speak("flex"))

CONTROL = Tree(SHARED)
CONTROL.action("*OPT?")(lambda unit: "0,0,0,0,0")


@CONTROL.command("SYSTem:LANGuage")
def _to_4145(unit: Any, arguments: list[str]) -> None:
    parse(arguments, Word("COMPatibility"))
    unit.speak("4145")


@CONTROL.command("CALibration:AUTO")
def _set_auto_calibration(unit: Any, arguments: list[str]) -> None:
    unit.set_auto_calibration(*parse(arguments, Boolean()))


@CONTROL.command(f"{CONTROL_PAGE}:STANdby")
def _set_standby(unit: Any, arguments: list[str]) -> None:
    set_standby(unit, *parse(arguments, Boolean()))


@CONTROL.action(f"{CONTROL_PAGE}:STATe?")
def _state(unit: Any) -> Any:
    unit.polled()
    if unit.pages.standby and not unit.running:
        return unit.quirks.standby_state
    return unit.results.activity


@CONTROL.action("STATus:OPERation:CONDition?")
def _condition(unit: Any) -> Any:
    unit.polled()
    return MEASURING * unit.running


CONTROL.action("CALibration:AUTO?")(lambda unit: unit.auto_calibration)
CONTROL.action(f"{CONTROL_PAGE}:STANdby?")(lambda unit: unit.pages.standby)
CONTROL.action(f"{CONTROL_PAGE}[:MEASure]:#SINGle|APPend|REPeat")(start_measurement)
CONTROL.action(f"{CONTROL_PAGE}:STRess[:STARt]")(start_stress)
CONTROL.action(f"{CONTROL_PAGE}:STOP")(stop_run)
CONTROL.action("STATus:MEASurement[:EVENt]?")(lambda unit: unit.status.measurement.take())
CONTROL.setting(
    "STATus:MEASurement:ENABle", lambda unit: unit.status.measurement, "enable", integer(0, 65535)
)
CONTROL.action("STATus:EMERgency[:EVENt]?")(lambda unit: int(unit.emergency))

# These change only what the screen shows.
for _screen in (
    "PAGE:CHANnels[:CDEFinition|UFUNction|UVARiable]",
    "PAGE:MEASure[:SWEep|SAMPling|MSETup]",
    "PAGE:DISPlay[:SETup]",
    "PAGE:STRess[:CDEFinition|SETup|FORCe]",
    "PAGE:GLISt[:GRAPhics|LIST]",
    "PAGE:GLISt[:GRAPhics]:SCALing:AUTO",
):
    CONTROL.command(_screen)(lambda unit, arguments: None)


@CONTROL.command("FORMat[:DATA]")
def _set_format(unit: Any, arguments: list[str]) -> None:
    name, bits = parse(arguments, Word("ASCii", "REAL"), integer(0, 64), optional=1)
    if name == "REAL" and bits not in (None, 32, 64):
        raise Refused(ILLEGAL_VALUE)
    unit.pages.format, unit.pages.bits = name, bits or 64


@CONTROL.action("FORMat[:DATA]?")
def _format(unit: Any) -> str:
    return "ASC" if unit.pages.format == "ASC" else f"REAL,{unit.show(unit.pages.bits)}"


CONTROL.setting("FORMat:BORDer", lambda unit: unit.pages, "byte_order", Word("NORMal", "SWAPped"))
CONTROL.action("DATA|TRACe:CATalog?")(lambda unit: ",".join(unit.results.names))


def _column(unit: Any, arguments: list[str]) -> list[tuple[float, int]]:
    (name,) = parse(arguments, NAME)
    unit.assumed_finished()
    if unit.running and unit.quirks.data_during_run == "fails":
        raise conflict("a measurement is in progress")
    unit.await_run()
    if unit.pages.fold(name) not in unit.results.names:
        raise Refused(UNKNOWN_NAME, "Syntax error. Unknown variable name.")
    column: list[tuple[float, int]] = unit.results.column(unit.pages.fold(name))
    return column


def _binary(unit: Any, code: str, numbers: list[Any]) -> str:
    order = ">" if unit.pages.byte_order == "NORM" else "<"
    return block(struct.pack(f"{order}{len(numbers)}{code}", *numbers))


def _letter(status: int) -> str:
    return next((letter for flag, letter in _LETTERS.items() if status & POINT_STATUS[flag]), "N")


@CONTROL.command("DATA|TRACe[:DATA]?")
def _values(unit: Any, arguments: list[str]) -> str:
    column = _column(unit, arguments)
    if unit.pages.format == "ASC":
        return ",".join(
            (_letter(status) if unit.quirks.status_letters else "")
            + ("+9.91E+307" if math.isnan(value) else scientific(value, 6, 3))
            for value, status in column
        )
    if unit.pages.bits == 64:
        return _binary(unit, "d", [_NOT_TAKEN if math.isnan(x) else x for x, _ in column])
    return _binary(unit, "f", [x if abs(x) < 1e38 else math.inf for x, _ in column])


@CONTROL.command("DATA|TRACe:STATus?")
def _statuses(unit: Any, arguments: list[str]) -> str:
    if not unit.quirks.status_query:
        raise Refused(UNDEFINED_HEADER)
    statuses = [status for _, status in _column(unit, arguments)]
    if unit.pages.format == "ASC":
        return ",".join(map(unit.show, statuses))
    return _binary(unit, "h", statuses)
