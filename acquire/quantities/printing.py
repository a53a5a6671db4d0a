"""Formatting numbers, with SI prefixes and no more digits than the error bar supports."""

from __future__ import annotations

import contextlib
import functools
import math
import re
from typing import NamedTuple

from acquire.quantities.parsing import parse_unit
from extraction.result import Parameter
from extraction.uncertainty import stderr_of

PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnµm", "", *"kMGT"], strict=True))
RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_PREFIXED = {
    "V",
    "A",
    "Ω",
    "F",
    "S",
    "H",
    "Hz",
    "W",
    "m",
    "s",
    "V/dec",
    "V/decade",
    "V/V",
    "A/V",
    "A·V",
    "V·A",
}


class LabUnit(NamedTuple):
    """A unit for display: its symbol, the factor from SI, and whether it takes a prefix."""

    symbol: str
    factor: float = 1.0
    prefixed: bool = False


_LAB_UNITS = {
    "m^2": LabUnit("cm²", 1e4),
    "m^-2": LabUnit("cm⁻²", 1e-4),
    "m^-3": LabUnit("cm⁻³", 1e-6),
    "m^2/V/s": LabUnit("cm²/V·s", 1e4),
    "A/m^2/K^2": LabUnit("A/cm²·K²", 1e-4),
    "A/m^2": LabUnit("A/cm²", 1e-4, prefixed=True),
    "F/m^2": LabUnit("F/cm²", 1e-4, prefixed=True),
    "W/m^2": LabUnit("W/cm²", 1e-4, prefixed=True),
    "V/m": LabUnit("V/cm", 1e-2, prefixed=True),
    "ohm*m": LabUnit("Ω·cm", 1e2, prefixed=True),
    "ohm*m^2": LabUnit("Ω·cm²", 1e4),
    "S/m": LabUnit("S/cm", 1e-2, prefixed=True),
    "m^-2*eV^-1": LabUnit("cm⁻²·eV⁻¹", 1e-4),
    "V^0.5": LabUnit("√V"),
    "1/F^2": LabUnit("F⁻²"),
}


@functools.cache
def lab_unit(unit: str) -> LabUnit:
    """The unit in which tables and axes show a value in the SI `unit`: cm² for `m^2`."""
    with contextlib.suppress(ValueError):  # however it is spelled: m^2/(V*s) is m^2/V/s
        si, factor = parse_unit(unit)
        unit = si if factor == 1 and si in _LAB_UNITS else unit
    return _LAB_UNITS.get(unit) or LabUnit(symbol := unit_symbol(unit), 1.0, symbol in _PREFIXED)


def unit_symbol(unit: str) -> str:
    """A unit's symbol for display, with no conversion: Ω for `ohm`, and m² for `m^2`."""
    spelled = unit.replace("ohm", "Ω").replace("*", "·")
    return re.sub(r"\^(-?\d)", lambda power: power[1].translate(RAISED), spelled)


def format_quantity(value: float, unit: str = "", digits: int = 4) -> str:
    """Format a `value` in the SI `unit` for display, to at most `digits` digits: `1.5 mA`."""
    lab = lab_unit(unit)
    if not math.isfinite(value):
        return "–" if math.isnan(value) else f"{'-' if value < 0 else ''}∞ {lab.symbol}"
    rounded = float(f"{value * lab.factor:.{digits - 1}e}")
    exponent, power, symbol = _scale(rounded, lab)
    number = f"{rounded / 10.0**exponent:.{max(digits, 6)}g}"
    return f"{number}{power} {symbol}".rstrip()


def format_parameter(parameter: Parameter) -> str:
    """Format a parameter with its error: `1.002 ± 0.004 pA`, `12 fA (95 %: 3.2 to 45 fA)`.

    One that is unresolved is shown as the bound that the data set.
    """
    return " ".join(filter(None, parameter_parts(parameter)))


def parameter_parts(parameter: Parameter) -> tuple[str, str]:
    """The text of a parameter up to its error, and the rest, which may be empty."""
    value, stderr, unit = parameter.value, parameter.stderr, parameter.unit
    if value is None:
        bounds = ((">", parameter.at_least), ("<", parameter.at_most))
        known = [f"{sign} {format_quantity(x, unit, 2)}" for sign, x in bounds if x is not None]
        return ", ".join(known) or "unresolved", ""
    if parameter.lopsided:
        middle = format_quantity(value, unit, _digits(parameter))
        return middle, f"(95 %: {format_interval(parameter)})"
    if not stderr or not math.isfinite(stderr) or not math.isfinite(value):
        return format_quantity(value, unit), ""
    lab = lab_unit(unit)
    # Two digits of the error bar while it starts with 1 or 2, where one would be too coarse.
    places = -math.floor(math.log10(stderr * lab.factor / 2.95))
    size = max(abs(round(value * lab.factor, places)), stderr * lab.factor)
    exponent, power, symbol = _scale(size, lab)
    pair, decimals = [x * lab.factor / 10.0**exponent for x in (value, stderr)], places + exponent
    if decimals > 9:
        return format_quantity(value, unit, 9), ""
    middle, error = (f"{round(x, decimals) + 0.0:.{max(decimals, 0)}f}" for x in pair)
    if power:
        middle, error = f"({middle}", f"{error}){power}"
    return middle, f"± {error} {symbol}".rstrip()


def format_interval(parameter: Parameter) -> str:
    """Format a parameter's 95 % interval: `3.2 to 45 fA`. Empty if it has none."""
    if parameter.interval is None:
        return ""
    return format_range(*parameter.interval, parameter.unit, _digits(parameter))


def format_range(low: float, high: float, unit: str, digits: int) -> str:
    """Format a range: `3.2 to 45 fA`, or `800 aA to 45 fA` where the prefixes differ."""
    first, last = (format_quantity(end, unit, digits) for end in (low, high))
    number, _, symbol = first.partition(" ")
    return f"{number if not low or symbol == last.partition(' ')[2] else first} to {last}"


def format_share(share: float) -> str:
    """Format a fraction as a percentage, `0.33 %`, or if it is very small as `12 ppm`."""
    factor, unit = (1e2, "%") if share >= 1e-4 else (1e6, "ppm")
    return format_quantity(factor * share, unit, digits=2)


def format_condition(key: str, value: float, stderr: float | None = None) -> str:
    """Format a temperature or size, with its own ± or `stderr`: `300 K ± 0.5 K`, `0.01 cm²`."""

    def written(number: float) -> str:
        if key == "temperature":
            return f"{number:.6g} K"
        if key == "area":
            return f"{number * 1e4:.4g} cm²"
        return format_quantity(number, "m")

    stderr = stderr_of(value) if stderr is None else stderr
    return written(value) if stderr is None else f"{written(value)} ± {written(stderr)}"


def format_duration(seconds: float) -> str:
    """Format a duration: `3.2 s`, `4 min 10 s`, `2 h 05 min`."""
    if seconds < 59.5:
        return format_quantity(seconds, "s", 2)
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest:02} s"
    return f"{minutes // 60} h {minutes % 60:02} min"


def _digits(parameter: Parameter) -> int:
    """How many digits tell the ends of a parameter's interval from its value: 2 to 10."""
    shorter, longer = parameter.sides
    side = max(shorter, longer / 10) if math.isfinite(longer) else shorter
    if not (parameter.value and 0 < side < math.inf):
        return 2
    decades = [math.floor(math.log10(x)) for x in (abs(parameter.value), side / 5.9)]
    return min(max(decades[0] - decades[1] + 1, 2), 10)


def _scale(value: float, unit: LabUnit) -> tuple[int, str, str]:
    """The power of ten to divide by, how to write it where no prefix does, and the unit."""
    symbol = unit.symbol
    decade = math.floor(math.log10(abs(value))) if value else 0
    thousands = decade - decade % 3
    if unit.prefixed and thousands in PREFIXES and not (symbol == "s" and decade > 0):
        return thousands, "", PREFIXES[thousands] + symbol
    if -3 <= decade <= 5:
        return 0, "", symbol
    return decade, f"e{decade}", symbol
