"""Numbers as a lab reads them: SI prefixes, and no more digits than the error bar supports."""

from __future__ import annotations

import math

from extraction.result import Parameter

_PREFIXES = dict(zip(range(-18, 15, 3), [*"afpnµm", "", *"kMGT"], strict=True))
_PREFIXED_UNITS = {"V", "A", "Ω", "F", "S", "H", "Hz", "W", "m", "s", "V/dec", "V/decade"}


def unit_symbol(unit: str) -> str:
    """`ohm` as Ω and `m^2` as m²."""
    for plain, symbol in (("ohm", "Ω"), ("^-3", "⁻³"), ("^-2", "⁻²"), ("^2", "²"), ("^3", "³")):
        unit = unit.replace(plain, symbol)
    return unit


def format_quantity(value: float, unit: str = "", digits: int = 4) -> str:
    """`1.5 mA`, to at most `digits` significant digits."""
    if not math.isfinite(value):
        return "–" if math.isnan(value) else f"{'-' if value < 0 else ''}∞ {unit_symbol(unit)}"
    rounded = float(f"{value:.{digits - 1}e}")
    exponent, power, symbol = _scale(rounded, unit)
    number = f"{rounded / 10.0**exponent:.{max(digits, 6)}g}"
    return f"{number}{power} {symbol}".rstrip()


def format_parameter(parameter: Parameter) -> str:
    """`1.002 ± 0.004 pA`, or the bound where the data set no more than that."""
    value, stderr, unit = parameter.value, parameter.stderr, parameter.unit
    if value is None:
        bounds = ((">", parameter.at_least), ("<", parameter.at_most))
        known = [f"{sign} {format_quantity(x, unit, 2)}" for sign, x in bounds if x is not None]
        return ", ".join(known) or "unresolved"
    if not stderr or not math.isfinite(stderr) or not math.isfinite(value):
        return format_quantity(value, unit)
    exponent, power, symbol = _scale(max(abs(value), stderr), unit)
    value, stderr = value / 10.0**exponent, stderr / 10.0**exponent
    # Two digits of the error bar while it starts with 1 or 2, where one would be too coarse.
    decimals = -math.floor(math.log10(stderr / 2.95))
    if decimals > 9:
        return format_quantity(parameter.value or 0.0, unit, 9)
    pair = " ± ".join(f"{round(x, decimals) + 0.0:.{max(decimals, 0)}f}" for x in (value, stderr))
    return (f"({pair}){power} {symbol}" if power else f"{pair} {symbol}").rstrip()


def format_duration(seconds: float) -> str:
    """`3.2 s`, `4 min 10 s`, `2 h 05 min`."""
    if seconds < 59.5:
        return format_quantity(seconds, "s", 2)
    minutes, rest = divmod(round(seconds), 60)
    if minutes < 60:
        return f"{minutes} min {rest:02} s"
    return f"{minutes // 60} h {minutes % 60:02} min"


def _scale(value: float, unit: str) -> tuple[int, str, str]:
    """The power of ten to divide by, how to write it where no prefix does, and the unit."""
    symbol = unit_symbol(unit)
    decade = math.floor(math.log10(abs(value))) if value else 0
    thousands = decade - decade % 3
    if symbol in _PREFIXED_UNITS and thousands in _PREFIXES and not (symbol == "s" and decade > 0):
        return thousands, "", _PREFIXES[thousands] + symbol
    if -3 <= decade <= 5:
        return 0, "", symbol
    return decade, f"e{decade}", symbol
