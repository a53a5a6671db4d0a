"""Reading a legend above a table, which names its columns: `% Column 2: drain current (mA)`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import NamedTuple

from acquire.quantities.column_names import meaning, role_in
from acquire.quantities.column_units import unit_in_name
from acquire.readers.grid import Row

_ORDINALS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth")
_COLUMN = r"(?:col(?:umn|onne|umna|onna)?|spalte|field)"
_ENTRY = re.compile(
    rf"(?:(?<![^\W_]){_COLUMN}\.?[ _#]*[(\[]?(?P<after>\d+)[)\]]?"
    rf"|(?<![^\W_])(?P<before>\d+(?=st|nd|rd|th|\.)|{'|'.join(_ORDINALS)})\S{{0,2}} {_COLUMN}\b"
    r"|(?:^|(?<=[\s,;]))(?:[(\[$](?=\d))?(?P<bare>\d+)(?: ?[:=)\]]|\.(?= )| -(?= )|(?= ))"
    r"(?= ?[^\W\d]))(?:\s*(?:[:=,–-]+>?|is\b))?\s*",
    re.IGNORECASE,
)
_ELECTRICAL = ("voltage", "current", "capacitance")


class Legend(NamedTuple):
    """The columns' `names`, and the indices of the `lines` that give them."""

    names: Row
    lines: frozenset[int] = frozenset()


def find_legend(texts: Mapping[int, str], width: int) -> Legend:
    """The legend of `width` columns among lines of text, by index and without comment marks."""
    entries = [(index, *entry) for index, text in texts.items() for entry in _entries(text)]
    worded = [entry for entry in entries if entry[3]]
    entries = worded or entries
    named = {number: name for _, number, name, _ in entries}
    if len(named) < len(entries) or sum(map(_is_telling, named.values())) < 2:
        return Legend([])
    first = 0 if 0 in named else 1
    # A bare list could as well be the steps of a procedure, unless it fits the table.
    terse = any(map(unit_in_name, named.values())) or not any(" " in n for n in named.values())
    if not worded and not (terse and sorted(named) == list(range(first, first + width))):
        return Legend([])
    if max(named) > max(width, len(named)) + first:
        return Legend([])
    names = [named.get(number, "") for number in range(first, max(*named, first + width - 1) + 1)]
    return Legend(_with_plain_terminals(names), frozenset(entry[0] for entry in entries))


def _entries(text: str) -> list[tuple[int, str, bool]]:
    """Each column's number and name in a line, and whether the word `column` stands by it."""
    text = re.sub(rf"(?i)^(?:data )?(?:{_COLUMN}s|legend|format)\s*:\s*", "", text)
    marks = list(_ENTRY.finditer(text))
    if not marks or (marks[0].start() and marks[0]["bare"]):
        return []
    # After the first, a number begins an entry only if it is written alike and is the next one.
    kept = marks[:1]
    for mark in marks[1:]:
        if mark.lastgroup == kept[0].lastgroup and _number(mark) == _number(kept[-1]) + 1:
            kept.append(mark)
    ends = [*(mark.start() for mark in kept[1:]), len(text)]
    return [
        (_number(mark), text[mark.end() : end].strip(" ,;."), not mark["bare"])
        for mark, end in zip(kept, ends, strict=True)
    ]


def _number(mark: re.Match[str]) -> int:
    written = (mark["after"] or mark["before"] or mark["bare"]).lower()
    return _ORDINALS.index(written) + 1 if written in _ORDINALS else int(written)


def _is_telling(name: str) -> bool:
    return meaning(name).quantity in _ELECTRICAL or unit_in_name(name) is not None


def _with_plain_terminals(names: Row) -> Row:
    """Shorten `drain voltage reading (V)` to `drain voltage (V)`, so that its terminal is known.

    Of a setting and a reading, only the reading is shortened.
    """
    rivals: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        pins, quantity = set(re.findall("drain|gate", name.lower())), meaning(name).quantity
        if len(pins) == 1 and quantity in ("voltage", "current"):
            rivals.setdefault(f"{pins.pop()} {quantity}", []).append(place)
    plain = list(names)
    for short, places in rivals.items():
        read = [k for k in places if role_in(meaning(names[k]).terminal) != "copy"] or places
        if len(read) == 1 and (unit := unit_in_name(names[read[0]])):
            plain[read[0]] = f"{short} ({unit})"
    return plain
