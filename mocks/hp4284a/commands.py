"""The 4284A's commands. A handler's `meter` is the instrument."""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from typing import Any

from mocks.circuit import Quantity
from mocks.hp4284a.bridge import FUNCTIONS, NO_VALUE, range_for
from mocks.hp4284a.settings import Drive, nearest_bias, nearest_frequency, nearest_level
from mocks.scpi.session import COMMON
from mocks.scpi.tree import Tree
from mocks.scpi.values import (
    AMPS,
    CONFLICT,
    HARDWARE_MISSING,
    OUT_OF_RANGE,
    SECONDS,
    STALE_DATA,
    TRIGGER_IGNORED,
    VOLTS,
    Boolean,
    Number,
    Text,
    Word,
    block,
    in_steps,
    integer,
    parse,
    parse_list,
)
from mocks.syntax import Refused

COMMANDS = Tree(COMMON)

_LIST_POINTS = 10
# The test signal's peak and the bias together (V).
_MOST_PEAK = 42.0
_HERTZ = {"HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "MAHZ": 1e6}
_ANY_NUMBER = Number(-NO_VALUE, NO_VALUE)
_EMPTY_SLOT = (NO_VALUE, NO_VALUE, -1)
_PAGES = Word(
    *("MEASurement", "BNUMber", "BCOunt", "LIST", "MSETup", "CSETup", "LTABle", "LSETup"),
    *("CATalog", "SYSTem", "SELF"),
)


def _settings(meter: Any) -> Any:
    return meter.settings


# The values that the sources accept.


class _BiasVoltage(Number):
    def parse(self, text: str) -> float:
        return 0.0 if text.upper() in ("MIN", "MINIMUM") else super().parse(text)


def _fixed_bias(volts: float) -> float:
    if volts not in (0, 1.5, 2):
        raise Refused(OUT_OF_RANGE)
    return volts


def _frequency(meter: Any, *_: str) -> Number:
    snap = nearest_frequency if meter.quirks.frequency_grid else lambda hertz: float(f"{hertz:.4g}")
    return Number(20, 1e6, snap, _HERTZ)


def _signal_voltage(meter: Any) -> Number:
    settings = meter.settings
    bias = abs(settings.bias.value) if settings.bias.quantity == "V" else 0.0
    most = min(20.0 if settings.high_power else 2.0, (_MOST_PEAK - bias) / math.sqrt(2))
    return Number(5e-3, most, nearest_level, VOLTS)


def _signal_current(meter: Any) -> Number:
    return Number(50e-6, 0.2 if meter.settings.high_power else 0.02, in_steps(1e-5), AMPS)


def _bias_voltage(meter: Any) -> Number:
    settings, quirks = meter.settings, meter.quirks
    if not settings.high_power:
        return Number(0, 2, nearest_bias if quirks.any_bias_to_2V else _fixed_bias, VOLTS)
    signal = settings.signal.value if settings.signal.quantity == "V" else 0.0
    most = min(40.0, _MOST_PEAK - signal * math.sqrt(2))
    snap = nearest_bias if quirks.coarse_bias_steps else in_steps(1e-3)
    return _BiasVoltage(-most if quirks.negative_bias else 0.0, most, snap, VOLTS)


def _bias_current(meter: Any) -> Number:
    if not meter.settings.high_power:
        raise Refused(HARDWARE_MISSING)
    return Number(-0.1, 0.1, in_steps(1e-5), AMPS)


def _listed(pattern: str, kind_name: str, kind: Callable[[Any], Number]) -> None:
    @COMMANDS.command(f"LIST:{pattern}")
    def set_list(meter: Any, arguments: list[str]) -> None:
        meter.settings.list_values = parse_list(arguments, kind(meter), _LIST_POINTS)
        meter.settings.list_kind, meter.list_position = kind_name, 0

    @COMMANDS.action(f"LIST:{pattern}?")
    def show_list(meter: Any) -> str:
        if meter.settings.list_kind != kind_name or not meter.settings.list_values:
            raise Refused(STALE_DATA)
        return ",".join(meter.show(float(value)) for value in meter.settings.list_values)


def _drive(pattern: str, name: str, quantity: Quantity, kind: Callable[[Any], Number]) -> None:
    """Register the commands of the test signal or the bias, as a voltage or as a current.

    Setting either quantity replaces the other.
    """

    @COMMANDS.command(f"{pattern}[:LEVel]")
    def set_drive(meter: Any, arguments: list[str]) -> None:
        setattr(meter.settings, name, Drive(quantity, float(*parse(arguments, kind(meter)))))

    @COMMANDS.command(f"{pattern}[:LEVel]?")
    def show_drive(meter: Any, arguments: list[str]) -> float:
        if arguments:
            return float(kind(meter).parse(*parse(arguments, Word("MINimum", "MAXimum"))))
        drive: Drive = getattr(meter.settings, name)
        if drive.quantity != quantity:
            raise Refused(CONFLICT)
        return drive.value

    prefix = "BIAS:" if name == "bias" else ""
    _listed(pattern, prefix + ("VOLT" if quantity == "V" else "CURR"), kind)


_drive("VOLTage", "signal", "V", _signal_voltage)
_drive("CURRent", "signal", "I", _signal_current)
_drive("BIAS:VOLTage", "bias", "V", _bias_voltage)
_drive("BIAS:CURRent", "bias", "I", _bias_current)
_listed("FREQuency", "FREQ", _frequency)


@COMMANDS.command("OUTPut:HPOWer")
def _set_high_power(meter: Any, arguments: list[str]) -> None:
    (on,) = parse(arguments, Boolean())
    settings = meter.settings
    if on and not meter.quirks.option_001:
        raise Refused(HARDWARE_MISSING)
    if settings.high_power and not on:
        settings.bias, settings.isolation = Drive("V", 0.0), False
        most = 2.0 if settings.signal.quantity == "V" else 0.02
        settings.signal = settings.signal._replace(value=min(settings.signal.value, most))
        if settings.list_kind != "FREQ":
            settings.list_values = []
    settings.high_power = on


@COMMANDS.command("OUTPut:DC:ISOLation")
def _set_isolation(meter: Any, arguments: list[str]) -> None:
    (on,) = parse(arguments, Boolean())
    if on and not meter.settings.high_power:
        raise Refused(HARDWARE_MISSING)
    meter.settings.isolation = on


@COMMANDS.command("APERture")
def _set_aperture(meter: Any, arguments: list[str]) -> None:
    kinds = Word("SHORt", "MEDium", "LONG"), integer(1, meter.quirks.most_averages)
    meter.settings.aperture, averages = parse(arguments, *kinds, optional=1)
    meter.settings.averages = averages or meter.settings.averages


@COMMANDS.command("FUNCtion:IMPedance:RANGe")
def _set_range(meter: Any, arguments: list[str]) -> None:
    (ohms,) = parse(arguments, Number(0, 1e12, suffixes={"OHM": 1.0, "KOHM": 1e3, "MOHM": 1e6}))
    meter.settings.range = 10.0 if ohms <= 10 else range_for(ohms)
    meter.settings.auto_range = False


@COMMANDS.command("FORMat[:DATA]")
def _set_format(meter: Any, arguments: list[str]) -> None:
    meter.settings.format, _ = parse(arguments, Word("ASCii", "REAL"), integer(64, 64), optional=1)


@COMMANDS.action("*OPT?")
def _options(meter: Any) -> str:
    fitted = (1 * meter.quirks.option_001, 0, 6 * meter.quirks.option_006, 0, 0)
    listed = [number for number in fitted if number or meter.quirks.lists_absent_options]
    width = 3 if meter.quirks.padded_options else 1
    return ",".join(f"{number:0{width}d}" if number else "0" for number in listed or [0])


@COMMANDS.command("DISPlay:PAGE")
def _set_page(meter: Any, arguments: list[str]) -> None:
    (page,) = parse(arguments, _PAGES)
    if page != meter.settings.page and meter.quirks.page_change_ends_bias:
        meter.settings.bias_on = False
    meter.settings.page = page


@COMMANDS.command("DISPlay:LINE")
def _set_title(meter: Any, arguments: list[str]) -> None:
    (title,) = parse(arguments, Text(".{0,30}"))
    meter.settings.title = title.replace('""', '"')


def _deviation(meter: Any, keyword: str) -> Any:
    return meter.settings.deviations[keyword == "DEV2"]


COMMANDS.action("OUTPut:HPOWer?")(lambda meter: meter.settings.high_power)
COMMANDS.action("OUTPut:DC:ISOLation?")(lambda meter: meter.settings.isolation)
COMMANDS.action("APERture?")(
    lambda meter: f"{meter.settings.aperture},{meter.show(meter.settings.averages)}"
)
COMMANDS.action("FUNCtion:IMPedance:RANGe?")(lambda meter: round(meter.settings.range))
COMMANDS.action("FORMat[:DATA]?")(lambda meter: meter.settings.format.replace("REAL", "REAL,64"))
COMMANDS.setting("FUNCtion:IMPedance[:TYPE]", _settings, "function", Word(*FUNCTIONS))
COMMANDS.setting("FUNCtion:IMPedance:RANGe:AUTO", _settings, "auto_range", Boolean())
COMMANDS.setting("FUNCtion:SMONitor:VAC[:STATe]", _settings, "monitors_voltage", Boolean())
COMMANDS.setting("FUNCtion:SMONitor:IAC[:STATe]", _settings, "monitors_current", Boolean())
COMMANDS.setting("FUNCtion:#DEV1|DEV2:MODE", _deviation, "mode", Word("ABSolute", "PERCent", "OFF"))
COMMANDS.setting("FUNCtion:#DEV1|DEV2:REFerence", _deviation, "reference", _ANY_NUMBER)
COMMANDS.setting("FREQuency[:CW]", _settings, "frequency", _frequency)
COMMANDS.setting("AMPLitude:ALC", _settings, "level_control", Boolean())
COMMANDS.setting("BIAS:STATe", _settings, "bias_on", Boolean())
COMMANDS.setting("COMParator[:STATe]", _settings, "comparator", Boolean())
COMMANDS.action("DISPlay:PAGE?")(lambda meter: meter.settings.page)
COMMANDS.action("DISPlay:LINE?")(lambda meter: '"' + meter.settings.title.replace('"', '""') + '"')
COMMANDS.setting("LIST:MODE", _settings, "list_mode", Word("SEQuence", "STEPped"))


# Triggers and readings.


def _formatted(meter: Any, records: Sequence[tuple[float, float, int]], judged: bool) -> str:
    """`records` as a reply, in the present data format.

    `judged` adds the comparator's verdict. No limits are simulated, so it is always 0.
    """
    fields = [field for record in records for field in (*record, *[0] * judged)]
    if meter.settings.format == "REAL":
        return block(struct.pack(f">{len(fields)}d", *fields))
    return ",".join(f"{x:+d}" if isinstance(x, int) else meter.show(x) for x in fields)


def _latest(meter: Any) -> str:
    if not meter.records:
        raise Refused(STALE_DATA)
    judged = meter.settings.comparator or meter.settings.page == "LIST"
    return _formatted(meter, meter.records, judged)


def _fresh_reading(meter: Any) -> str:
    """Start a measurement and return its reading. It is called again once the run is over."""
    if not meter.owes_reading:
        meter.start_measurement()
        meter.owes_reading = True
    meter.await_run()
    meter.owes_reading = False
    return _latest(meter)


@COMMANDS.action("*TRG")
def _trigger_and_answer(meter: Any) -> str:
    if meter.settings.trigger_source != "BUS":
        raise Refused(TRIGGER_IGNORED)
    return _fresh_reading(meter)


@COMMANDS.action("FETCh[:IMPedance]?")
def _fetch(meter: Any) -> str:
    free_running = meter.settings.trigger_source == "INT" and not meter.running
    if free_running and meter.quirks.internal_fetch_lags and meter.records:
        earlier = _latest(meter)
        meter.start_measurement()
        return earlier
    if free_running or meter.owes_reading:
        return _fresh_reading(meter)
    meter.assumed_finished()
    if meter.quirks.fetch_waits:
        meter.await_run()
    return _latest(meter)


@COMMANDS.action("FETCh:SMONitor:#VAC|IAC?")
def _fetch_monitor(meter: Any, which: str) -> Any:
    meter.await_run()
    on = meter.settings.monitors_voltage if which == "VAC" else meter.settings.monitors_current
    return meter.monitors[which] if on else NO_VALUE


@COMMANDS.action("INITiate[:IMMediate]")
def _arm(meter: Any) -> None:
    meter.armed = True


@COMMANDS.action("STATus:OPERation:CONDition?")
def _condition(meter: Any) -> Any:
    meter.polled()
    return meter.activity


COMMANDS.action("TRIGger[:IMMediate]")(lambda meter: meter.start_measurement())
COMMANDS.action("ABORt")(lambda meter: meter.abort())
COMMANDS.setting("INITiate:CONTinuous", _settings, "continuous", Boolean())
COMMANDS.setting(
    "TRIGger:SOURce", _settings, "trigger_source", Word("INTernal", "EXTernal", "BUS", "HOLD")
)
COMMANDS.setting("TRIGger:DELay", _settings, "delay", Number(0, 60, in_steps(1e-3), SECONDS))


@COMMANDS.command("MEMory:DIM")
def _size_buffer(meter: Any, arguments: list[str]) -> None:
    _, meter.buffer_size = parse(arguments, Word("DBUF"), integer(1, 128))
    meter.buffer.clear()


@COMMANDS.command("MEMory:#FILL|CLEar")
def _fill_or_clear_buffer(meter: Any, arguments: list[str], action: str) -> None:
    parse(arguments, Word("DBUF"))
    meter.fills_buffer = action == "FILL"
    if action == "CLE":
        meter.buffer.clear()


@COMMANDS.command("MEMory:READ?")
def _read_buffer(meter: Any, arguments: list[str]) -> str:
    parse(arguments, Word("DBUF"))
    meter.await_run()
    empty = [_EMPTY_SLOT] * (meter.buffer_size - len(meter.buffer))
    return _formatted(meter, meter.buffer + empty, judged=True)


# Correction.

_SPOT = "CORRection:#SPOT1|SPOT2|SPOT3"


def _correction(meter: Any) -> Any:
    return meter.correction


def _spot(meter: Any, name: str) -> Any:
    return meter.correction.spots[name]


def _cable(meter: Any) -> Number:
    def fitted(metres: float) -> int:
        if metres not in (0, 1, 2, 4):
            raise Refused(OUT_OF_RANGE)
        if metres > 1 and not meter.quirks.option_006:
            raise Refused(HARDWARE_MISSING)
        return int(metres)

    return Number(0, 4, fitted, {"M": 1.0})


@COMMANDS.command("CORRection:METHod")
def _set_method(meter: Any, arguments: list[str]) -> None:
    # MULTi keeps one correction for each channel of the scanner, which is not simulated.
    if parse(arguments, Word("SINGle", "MULTi")) != ["SING"]:
        raise Refused(HARDWARE_MISSING)


@COMMANDS.command(f"{_SPOT}:LOAD:STANdard")
def _set_standard(meter: Any, arguments: list[str], name: str) -> None:
    _spot(meter, name).standard = tuple(parse(arguments, _ANY_NUMBER, _ANY_NUMBER))


COMMANDS.action("CORRection:#OPEN|SHORt")(lambda meter, kind: meter.start_correction(kind))
COMMANDS.action(f"{_SPOT}:#OPEN|SHORt|LOAD")(
    lambda meter, name, kind: meter.start_correction(kind, name)
)
COMMANDS.action(f"{_SPOT}:LOAD:STANdard?")(
    lambda meter, name: ",".join(map(meter.show, _spot(meter, name).standard))
)
COMMANDS.action("CORRection:METHod?")(lambda meter: "SING")
COMMANDS.setting("CORRection:OPEN:STATe", _correction, "open_on", Boolean())
COMMANDS.setting("CORRection:SHORt:STATe", _correction, "short_on", Boolean())
COMMANDS.setting("CORRection:LOAD:STATe", _correction, "load_on", Boolean())
COMMANDS.setting("CORRection:LOAD:TYPE", _correction, "load_function", Word(*FUNCTIONS))
COMMANDS.setting("CORRection:LENGth", _correction, "cable", _cable)
COMMANDS.setting(f"{_SPOT}:STATe", _spot, "on", Boolean())
COMMANDS.setting(f"{_SPOT}:FREQuency", _spot, "frequency", _frequency)
