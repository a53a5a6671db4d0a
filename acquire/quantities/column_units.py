"""Reading the units of columns: in a row of their own, or in a name like `I (mA)`, `J/mA cm-2`."""

from __future__ import annotations

import functools
import re
import unicodedata
from typing import NamedTuple

from acquire.quantities.column_names import QUANTITIES, is_condition, meaning, without_tolerance
from acquire.quantities.parsing import parse_unit

ZERO_CELSIUS = 273.15

_RESPELLINGS = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in [
        (r"\\g\(m\)", "u"),  # Origin's µ
        (r"^([munpμ]) (?=[AVF]$)", r"\1"),
        (r"Â(?=[μ°])|\s+(DC|rms)$|[${}\\]|\.$", ""),
        (r"^milli[ -]?", "m"),
        (r"^(micro[ -]?|mu ?(?=[AVF])|мк|Î1⁄4)", "u"),
        (r"^nano[ -]?", "n"),
        (r"^(pico[ -]?|п)", "p"),
        (r"^м", "m"),
        (r"^н", "n"),
        (r"(volts?|В)(?![^\W\d])", "V"),
        (r"(amp(ere|ère)?s?|А)(?![^\W\d])", "A"),
        (r"(farads?|Ф)(?![^\W\d])", "F"),
        (r"sq\.? ?cm", "cm2"),
        (r"[−–]", "-"),
    ]
]
# Whatever the case, since no lab means megaamperes by MA.
_ELECTRICAL = re.compile(
    r"(?P<prefix>[fpnuμmk]?)(?P<symbol>[VAF])"
    r"(?:(?:\s*/\s*|[ _]per[ _]|[ _*·.]?)(?P<length>[cmuμ]?m)\^?-?2)?",
    re.IGNORECASE,
)
_CELSIUS = re.compile(r"(?:[°o]\s?|deg\.?[ _]?|degrees?\s)C|celsius", re.IGNORECASE)
_POWER_OF_TEN = re.compile(r"[x×*]?\s*(?:10\^?|1?[eE])(-\d+)\s*[*·]?\s*(.+)")
_OTHER_UNITS = {"s", "Hz", "K", "ohm", "S", "W", "H", "m", "m^2", "deg", "rad", "A/m", "A/V", "S/m"}
_IN_BRACKETS = re.compile(r"[(\[{<]([^()\[\]{}<>]*(?:\([^()]*\))?)[)\]}>]")
# `I (A) ×1000`: were the numbers multiplied, or are they to be?
_SCALED_AFTER = re.compile(r"[)\]]\s*[*×/x]\s?1(?:0|[eE])")
# The unit in `Id @ Vds=50mV` is the level's, and not the column's.
_LEVEL = re.compile(r"=\s*[+-]?[\d.,]+\s*[munpµμ]?[AV]\b")
_LIKE_A_UNIT = re.compile(
    r"(?<=[(\[/])\s*[^\d\s()\[\]A-Z]{1,3}[AVF]\s*(?=[)\]/]|$)|\ba\.\s?u\b\.?|\barb\b.*"
    r"|[*×/x]\s?1(?:0+|[eE]\S+)\b|(?i:milli|micro|nano|pico)|(?<![^\W\d_])[munpµμ][AVF](?![^\W\d_])"
)


class Unit(NamedTuple):
    """A written unit's conversion to SI: value in `si` = written value × `factor` + `offset`."""

    si: str
    factor: float = 1.0
    offset: float = 0.0


@functools.lru_cache(maxsize=1024)
def read_unit(written: str) -> Unit | None:
    """Parse a unit as a file spells it. None if it is no unit that a lab's table would hold."""
    text = unicodedata.normalize("NFKC", written).strip()
    if len(text) > 1 and text[0] in "([{<" and text[-1] in ")]}>":
        text = text[1:-1].strip()
    for pattern, replacement in _RESPELLINGS:
        text = pattern.sub(replacement, text)
    if scaled := _POWER_OF_TEN.fullmatch(text):
        unit = read_unit(scaled[2])
        return unit and unit._replace(factor=unit.factor * float(f"1e{scaled[1]}"))
    if _CELSIUS.fullmatch(text):
        return Unit("K", offset=ZERO_CELSIUS)
    if electrical := _ELECTRICAL.fullmatch(text):
        per_area = f"/{electrical['length'].lower()}^2" if electrical["length"] else ""
        prefix, symbol = electrical["prefix"].lower(), electrical["symbol"].upper()
        return Unit(*parse_unit(prefix + symbol + per_area))
    try:
        si, factor = parse_unit({"k": "K", "hz": "Hz"}.get(text.lower(), text))
    except ValueError:
        return None
    return Unit(si, factor) if si in _OTHER_UNITS and text != "d" else None


def unit_for(name: str, written: str) -> Unit | None:
    """Parse the unit of the column `name`: C is Celsius for a temperature, S seconds for time."""
    quantity, bare = meaning(name).quantity, written.strip("()[] ").upper()
    if (quantity == "temperature" or re.match(r"T\b", name)) and bare in ("C", "F", "°F"):
        return Unit("K", offset=ZERO_CELSIUS) if bare == "C" else Unit("K", 5 / 9, 459.67 * 5 / 9)
    return Unit("s") if quantity == "time" and bare == "S" else read_unit(written)


@functools.lru_cache(maxsize=1024)
def unit_in_name(name: str) -> str | None:
    """The unit in a column's name, as written. `V_A`, `I_F` and `I(V)` hold none."""
    name = without_tolerance(unicodedata.normalize("NFKC", name)).replace("μ", "µ")
    name = name.replace("\\g(m)", "µ")
    if is_condition(name) or _SCALED_AFTER.search(name):
        return None
    if mangled := re.fullmatch(r"(.+?)(?:\.\.?|_)(\w+)[._]", name):  # by R or MATLAB
        name = f"{mangled[1]} ({mangled[2]})"
    named = meaning(name).quantity
    electrical = named in ("voltage", "current", "capacitance")
    for written in reversed(_IN_BRACKETS.findall(name)):
        for part in (written, *re.split(r"[,;]\s*|^in\s", written)):
            unit = unit_for(name, part)
            held = QUANTITIES.get(unit.si) if unit else None
            if unit and not (electrical and held in ("voltage", "current") and held != named):
                return str(part)
    for gap in re.finditer(
        r"\s*[/_,:]\s*|[\s.-]+|(?<=[a-z])(?=[unpm][AVF]$|Milli|Micro|Nano|Pico)|^", name
    ):
        written = name[gap.end() :]
        # `CurrentmA` is in mA, but `DrainV` is not in nV.
        parted = gap[0] or not gap.start() or meaning(name[: gap.start()]).quantity
        unit = unit_for(name, written) if written and parted else None
        if unit and _suffix_fits(unit, named, gap[0], written):
            return written
    # A unit that is followed by a label, as in `I_mA_300K`.
    inner = re.search(r"(?:^|[ _/])([munpµ][AVF])[ _]", name)
    unit = read_unit(inner[1]) if inner else None
    return inner[1] if inner and unit and named in (QUANTITIES[unit.si], None) else None


def without_unit(name: str) -> str:
    """A column's name for an axis that gives the unit itself: `I` for `I (mA)` or `I/mA`."""
    written = unit_in_name(name)
    plain = unicodedata.normalize("NFKC", name).replace("μ", "µ").replace("\\g(m)", "µ")
    if not written or written not in plain:
        return name
    before, _, after = plain.rpartition(written)
    rest = re.sub(r"[(\[{<]\s*(in\s)?[)\]}>]", "", before + after)
    return re.sub(r"[,;]\s*(?=[)\]])|\sin\s*$", "", rest).strip(" /_,:.-") or name


def unreadable_unit(name: str) -> str | None:
    """What looks like a unit or a scale in the name of a column for which none was understood."""
    found = _LIKE_A_UNIT.search(_LEVEL.sub("", name))
    return found[0].strip() if found else None


def _suffix_fits(unit: Unit, named: str | None, gap: str, written: str) -> bool:
    """Whether the end of a name, without brackets, is a unit that suits the rest of it."""
    held = QUANTITIES.get(unit.si)
    if not gap and named is None:
        return held in ("voltage", "current", "capacitance") and written not in ("F", "f", "a")
    if named is None:
        return "/" in gap or (held is not None and (len(written) > 1 or written in "VK"))
    return held == named and (bool(gap) or len(written) > 1)
