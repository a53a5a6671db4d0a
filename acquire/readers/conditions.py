"""Finding a measurement's temperature, sizes, biases and frequency in the text around a table."""

from __future__ import annotations

import contextlib
import itertools
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from acquire.quantities.column_names import QUANTITIES
from acquire.quantities.column_units import ZERO_CELSIUS, read_unit
from acquire.readers.grid import Row
from acquire.readers.level_rows import levels_of, spread_of
from acquire.readers.sizes import Sizes, sizes_in
from extraction.meters import meter_name

_NUMBER = r"(?P<number>[+-]?\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?)"
_SCALE = r"K(?:elvin)?|(?:[°o]\s?|deg(?:rees?)?\.?\s?)?(?:C(?:elsius)?|F)"
_KEYED = re.compile(
    r"(?<![^\W_])(?:(?P<word>temp(?:[eé]ratur[ea]?)?\.?|[温溫]度|температура)|(?-i:T)|t(?=\(K))"
    rf"\s*(?:[(\[/_]\s*(?P<before>{_SCALE})\s*[)\]]?)?\s*(?P<sign>[=:]?)[\s,;]*{_NUMBER}"
    rf"\s*(?P<after>{_SCALE})?(?![^\W_]|[.,:/-]\d)",
    re.IGNORECASE,
)
_UNKEYED = re.compile(
    r"(?<![^\W_T])(?<![.,])(?P<number>(?:(?<![^\s=(_])-)?\d+(?:[.,p]\d+)?)"
    r"(?P<gap>\s?)(?P<after>K|(?:°\s?|deg\s?)?C)(?![^\W_])"
)
_NOT_THE_DEVICE = re.compile(r"cable|wave|pulse|colou?r|nominal|ref|max|min|limit|step", re.I)
_REMARKED_UNIT = re.compile(
    r"\b(?:(?i:voltage|current|capacitance)s?|[VUIJC])(?:\s+(?:density|values|is|are|given))*"
    r"(?:\s+in\s+|\s*[(\[])([^\s,;)\]]+)(?![^\s,;)\]])(?![)\]]?[\s=:]*[-+]?\d)"
)
_A_SETTING = re.compile(r"complian|limit|range|start|stop|step|max|min\b", re.IGNORECASE)
_METER = re.compile(
    r"(?:instrument|meter|analy[sz]er|mainframe|\bidn\??)[\s=:,\"]+"
    r"(?:(?:hp|hewlett.packard|agilent|keysight)(?: technologies)?[\s,-]*)?"
    r"(4\d{3}[a-c]?)(?![\w.])",
    re.IGNORECASE,
)
_HOTTEST = 1500.0
STEADY_KELVIN = 2.0


class Temperature(NamedTuple):
    """A temperature in K or, if not `certain`, a bare number whose scale the file leaves out."""

    value: float
    certain: bool = True


def states_temperature(row: Row) -> bool:
    return _lists_temperatures(row) or (len(row) < 40 and temperature_in([row]) is not None)


def states_area(row: Row) -> bool:
    return "area" in geometry_in([row]).known


def _lists_temperatures(row: Row) -> bool:
    """Whether a row has the temperatures of several curves, so that none is the whole file's."""
    levels = levels_of(row)
    return bool(levels and levels.kind == "temperature" and spread_of(levels) > STEADY_KELVIN)


def temperature_in(rows: Iterable[Row]) -> Temperature | None:
    """The last temperature in rows of free text. `10K` alone might be a resistor, so is none."""
    found = loose = None
    for text in _texts(row for row in rows if not _lists_temperatures(row)):
        keyed = _KEYED.search(text)
        if len({match["number"] for match in _UNKEYED.finditer(text)}) > 1:
            continue  # a span, or the temperatures of several curves
        if keyed and _NOT_THE_DEVICE.search(text[max(keyed.start() - 10, 0) : keyed.start()]):
            continue
        if keyed and (keyed["word"] or keyed["before"] or keyed["after"] or keyed["sign"] == "="):
            found = _temperature(keyed["number"], keyed["after"] or keyed["before"]) or found
        elif match := _UNKEYED.search(text):
            sure = match["after"] not in ("K", "C") or (match["gap"] and match["after"] == "K")
            if sure or match[0] == text.strip("# "):
                loose = _temperature(match["number"], match["after"])
    return found or loose


def temperature_in_label(label: str) -> Temperature | None:
    """The temperature in the name of a column, sheet or file: `I_300K`, `T298.0K`, `Temp. 20`."""
    match = _UNKEYED.search(unicodedata.normalize("NFKC", label))
    if match and (match["after"] != "C" or len(match["number"]) > 1):
        return _temperature(match["number"], match["after"])
    return temperature_in([[label]])


def geometry_in(rows: Iterable[Row]) -> Sizes:
    """The sizes that rows of free text give, also as a row of names above a row of values."""
    rows = list(rows)
    stacked = [
        [name, "=", value]
        for names, values in itertools.pairwise(rows)
        if 1 < len(names) == len(values) < 40
        and not any(re.search(r"\d$|[=:]", n.replace("m2", "")) for n in names)
        for name, value in zip(names, values, strict=True)
    ]
    return sizes_in(_texts([*rows, *stacked]))


def meter_in(rows: Iterable[Row]) -> str | None:
    """The meter's model from a line such as `Instrument: HP 4155B`, if just one is named."""
    named = {number.upper() for text in _texts(rows) for number in _METER.findall(text)}
    with contextlib.suppress(ValueError):
        return meter_name(named.pop()) if len(named) == 1 else None
    return None


def levels_in(rows: Iterable[Row]) -> dict[str, tuple[str, float]]:
    """A transistor's fixed biases (`Vds = 50 mV`) and a meter's frequency, with their SI units."""
    levels = {}
    for text in _texts(rows):
        for name in re.findall(r"\bV_?(?:[gdb]s?|sub)(?=\s*[=:(])", text, re.IGNORECASE):
            level = _setting(text, name, "V", bare=True)
            if level is not None and not re.search(r"\bto\b|\.\.", text):
                levels[name] = ("V", level)
        if frequency := _setting(text, r"freq(?:uency)?|(?-i:f)", "Hz"):
            levels["frequency"] = ("Hz", frequency)
    return levels


def units_in(rows: Iterable[Row]) -> dict[str, str]:
    """Each quantity's unit, where a remark gives it: `current in mA`, `Units: V, mA`.

    One remark with two units for a quantity gives `mA or nA`, which is then asked about.
    """
    units: dict[str, str] = {}
    for text in _texts(rows):
        if _A_SETTING.search(text):
            continue
        listed = re.search(r"(?:\b|_)units?\b[\s=:]+(.*)", text, re.IGNORECASE)
        written = re.split(r"[\s,;]+", listed[1]) if listed else _REMARKED_UNIT.findall(text)
        found: dict[str, list[str]] = {}
        for word in written:
            unit = read_unit(word.strip(".")) if word not in ("a", "f") else None
            if unit and QUANTITIES.get(unit.si) in ("voltage", "current", "capacitance"):
                found.setdefault(QUANTITIES[unit.si], []).append(word.strip(".()[]"))
        units |= {key: " or ".join(dict.fromkeys(words)) for key, words in found.items()}
    return units


def _texts(rows: Iterable[Row]) -> list[str]:
    """Each row as one line. PyMeasure writes ° and µ as escapes."""
    texts = (" ".join(filter(None, row[:300]))[:300] for row in rows)
    plain = (text.replace(r"\xb0", "°").replace(r"\xb5", "µ") for text in texts)
    return [unicodedata.normalize("NFKC", text).replace("−", "-") for text in plain]


def _temperature(number: str, scale: str | None) -> Temperature | None:
    value = float(re.sub("[,p]", ".", number))
    if not scale:
        return Temperature(value, False) if -ZERO_CELSIUS < value < _HOTTEST else None
    if scale[-1] in "Ff":
        value = (value - 32) / 1.8
    kelvin = value if scale[0] in "Kk" else round(value + ZERO_CELSIUS, 9)
    return Temperature(kelvin) if 0 < kelvin < _HOTTEST else None


def _setting(text: str, key: str, si: str, bare: bool = False) -> float | None:
    """The SI value of `key = 3 unit` or `key (unit): 3`."""
    match = re.search(
        rf"(?<![^\W_])(?:{key})\s*(?:[(\[_](?P<before>[^)\]\s=:]+)[)\]]?)?[\s=:]+{_NUMBER}"
        r"\s*(?P<after>[^\s,;)]*)",
        text,
        re.IGNORECASE,
    )
    if not match:
        return None
    unit = read_unit(match["before"] or match["after"])
    value = float(match["number"].replace(",", "."))
    if unit and unit.si == si:
        return float(f"{value * unit.factor:.15g}")
    return value if bare and not match["after"] else None
