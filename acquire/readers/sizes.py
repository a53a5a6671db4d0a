"""Finding a device's area, width and length in the text around a table."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from acquire.quantities.column_units import read_unit

_NUMBER = r"(?:\d+(?:[.,]\d+)?|\.\d+)(?:(?:[eE]|\s?[x×*]\s?10\^?(?=-))[+-]?\d+)?"
_LENGTH = r"(?:[cmunμ]?m|microns?)"
_UNIT = rf"(?:sq(?:\.|uare)?[ _]?)?{_LENGTH}(?:\s?(?:\^|\*\*)?\{{?2\}}?|\s?sq\b\.?)?(?![^\W_])"
_KEYS = {
    "area": r"area|fl(?:a|ä|ae)che|surface|área|superficie|面[积積]|площадь|(?-i:\b[AS](?= ?=))",
    "diameter": r"diam(?:eter|\.)?|durchmesser|直[径徑]",
    "radius": r"radius",
    "width": r"width|(?<![^\W_])(?-i:W)",
    "length": r"length|(?<![^\W_])(?-i:L)",
}
_SIZE = re.compile(
    "(?:" + "|".join(f"(?P<{key}>{pattern})" for key, pattern in _KEYS.items()) + ")"
    r"(?: of (?:the )?[a-z]+| [AS]\b)?"
    rf"(?:[\s,]*(?:[(\[_/]|in )?\s*(?P<before>{_UNIT})\s*[)\]]?)?[\"\s=:,;(\[]*(?:is )?"
    rf"(?P<number>{_NUMBER})(?:\s*(?P<side_unit>{_UNIT})?\s*[x×*]\s*(?P<side>{_NUMBER}))?"
    rf"(?:\s*(?:±|\+/?-)\s*{_NUMBER})?(?P<more>(?:,?\s+{_NUMBER})*)[\s,;\"]*[(\[]?(?P<after>{_UNIT})?",
    re.IGNORECASE,
)
_NOT_THE_DEVICE = re.compile(
    r"cable|wave|pulse|colou?r|nominal|\bref|\bmax|\bmin(?:imum)?\b|limit|step|spot|beam|probe|tip"
    r"|wafer|substrate|chuck|calib|monitor|scan|band|line|wire|fib(?:er|re)|diffusion|debye",
    re.IGNORECASE,
)
_OF_A_DEVICE = re.compile(
    r"\W*|.*(?:device|diode|dot|contact|mesa|electrode|pad|gate|cell|pixel)\W*", re.I
)


class Sizes(NamedTuple):
    """The `area` (m²), `width` and `length` (m) that are `known`, and why an area was not used."""

    known: dict[str, float]
    doubt: str = ""


def sizes_in(texts: Iterable[str]) -> Sizes:
    """The sizes that lines of text give with a unit. A dot's diameter gives its area."""
    found: dict[str, list[float]] = {key: [] for key in _KEYS}
    doubt = ""
    for text in texts:
        for key, match in _statements(text):
            values = _in_si(match, 2 if key == "area" else 1)
            found[key] += values
            if not values and key == "area" and len(match[key]) > 1 and _value(match["number"]):
                doubt = (
                    f"the file gives the area as {match['number']}, with no unit that is understood"
                )
    known = {key: found[key][-1] for key in ("width", "length") if found[key]}
    radii = [*found["radius"], *(diameter / 2 for diameter in found["diameter"])]
    areas = found["area"] or [math.pi * radius**2 for radius in radii]
    if areas and max(areas) > 1.001 * min(areas):
        return Sizes(known, "the file gives several areas")
    return Sizes({"area": areas[-1]} | known) if areas else Sizes(known, doubt)


def _statements(text: str) -> Iterator[tuple[str, re.Match[str]]]:
    """Each size that a line states, unless the words before it make it something else's."""
    end = 0
    for match in _SIZE.finditer(text):
        key = next(key for key in _KEYS if match[key])
        lead = re.split(r"[,;|]", text[end : match.start()])[-1][-30:]
        end = match.end()
        rounded = key in ("diameter", "radius")
        if not _NOT_THE_DEVICE.search(f"{lead} {match[0]}") and (
            not rounded or _OF_A_DEVICE.fullmatch(lead)
        ):
            yield key, match


def _in_si(match: re.Match[str], power: int) -> list[float]:
    """The values of a statement in m to the `power`. Empty if its unit is missing or another."""
    unit, unit_power = _unit(match["before"] or match["after"] or "")
    values = [_value(match["number"]), *map(_value, re.findall(_NUMBER, match["more"]))]
    if match["side"] and power == 2:  # 100 x 200 um, with the unit squared or not
        first = _unit(match["side_unit"])[0] if match["side_unit"] else unit
        values = [values[0] * first * _value(match["side"]) * unit]
    elif match["side"] or unit_power != power:
        return []
    else:
        values = [value * unit**power for value in values[: None if power == 2 else 1]]
    return [float(f"{value:.15g}") for value in values if 0 < value < math.inf]


def _unit(written: str) -> tuple[float, int]:
    """A unit's length (m) and its power. Zero for none."""
    length = re.search(_LENGTH, re.sub("(?i)sq(uare)?", "", written), re.IGNORECASE)
    unit = length and read_unit("um" if len(length[0]) > 2 else length[0].lower())
    return (unit.factor, 2 if re.search("(?i)2|sq", written) else 1) if unit else (0.0, 0)


def _value(number: str) -> float:
    return float(re.sub(r"\s?[xX×*]\s?10\^?", "e", number).replace(",", "."))
