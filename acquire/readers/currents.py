"""Telling the currents of several devices from those of one device, and from copies of one."""

from __future__ import annotations

import functools
import re
import string
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from acquire.quantities.column_names import is_device_terminal, meaning, role_in
from acquire.quantities.column_units import without_unit
from acquire.readers.table import Field
from extraction.result import Floats

_WORD = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![^\W\d_A-Z])|\d+")
# What rounding to three digits leaves between two copies, and two meters between a device's ends.
_ROUNDING, _BETWEEN_METERS = 1e-2, 0.03
# A copy is looked for among so many columns before it, which keeps a wide table quick.
_NEAREST = 8


class Label(NamedTuple):
    """A column's name less its quantity: the `pin` of a device, and the `tag` that is left.

    `Id_dev2 (mA)` is ("d", "dev2"), `I3` is ("", "3").
    """

    pin: str
    tag: str


@functools.lru_cache(maxsize=4096)
def label_of(name: str) -> Label:
    if is_device_terminal(terminal := meaning(name).terminal) and "(" not in without_unit(name):
        return Label(terminal, "")
    words = _WORD.findall(without_unit(name))
    pin, rest = "", []
    for word in words:
        quantity, terminal = meaning(word)
        electrical = quantity in ("voltage", "current") and word not in ("j", "u")
        part = terminal if electrical else word.lower()
        # A letter on its own is a pin's only straight after the symbol, as in I_d_2.
        sure = electrical or len(part) > 2 or words[:2] in (["I", word], ["V", word])
        if sure and not pin and is_device_terminal(part):
            pin = part
        elif part != "density":
            rest.append(part)
    return Label(pin, "".join(rest))


def same_magnitude(first: Floats, second: Floats) -> bool:
    """Whether one column repeats another, perhaps with its sign changed or dropped."""
    if not np.allclose(np.abs(first), np.abs(second), _ROUNDING, atol=0, equal_nan=True):
        return False
    # Two devices may agree to a per cent, but not to the last digit that is written of both.
    signs = np.nanmin(np.sign(first) * np.sign(second), initial=0) < 0
    return bool(signs or np.allclose(first, second, 1e-5, atol=0, equal_nan=True))


def is_logarithm(column: Floats, of: Floats) -> bool:
    """Whether a column is the common or natural logarithm of another, in any unit."""
    both = np.isfinite(column) & np.isfinite(of) & (of != 0)
    logarithm = np.log(np.abs(of[both]))
    if both.sum() < 4 or np.ptp(logarithm) < 1:
        return False
    return any(np.ptp(column[both] - logarithm / base) < 0.02 for base in (1, np.log(10)))


def are_two_ends(first: Floats, second: Floats) -> bool:
    """Whether one current leaves a device as the other enters it."""
    lost, through = np.nansum(np.abs(first + second)), np.nansum(np.abs(first - second)) / 2
    return bool(lost < _BETWEEN_METERS * through)


def by_device(sweep: Field, currents: Sequence[Field]) -> list[list[Field]]:
    """The `currents` on one `sweep`, grouped by device. One group if they belong to one."""
    own: list[list[Field]] = []
    by_label: dict[Label, list[list[Field]]] = {}
    for entry in sorted(currents, key=_is_density):
        near = [*by_label.get(label_of(entry.name), ()), *own[-_NEAREST:]]
        group = next((group for group in near if _repeats(entry, group[0])), None)
        if group is None:
            own.append([entry])
            by_label[label_of(entry.name)] = own[-1:]
        else:
            group.append(entry)
    if len(own) < 2:
        return [list(currents)]
    labels = [label_of(group[0].name) for group in own]
    if _are_lettered(labels) and not label_of(sweep.name).pin:
        return own
    if not _are_devices(label_of(sweep.name), labels):
        return [list(currents)]
    # A pin that is read once, as a common gate is, belongs to every device.
    pins = [label.pin for label in labels]
    devices: dict[str, list[Field]] = {}
    common: list[Field] = []
    for group, (pin, tag) in zip(own, labels, strict=True):
        shared = not tag and pins.count(pin) == 1
        (common if shared else devices.setdefault(tag, [])).extend(group)
    return [[*group, *common] for group in devices.values()]


def _is_density(entry: Field) -> bool:
    return "/" in entry.scale.si if entry.scale else entry.name.startswith("J")


def _repeats(entry: Field, other: Field) -> bool:
    """Whether a column is another's current again: per area, negated, or from its other end."""
    if _is_density(entry) != _is_density(other):
        return label_of(entry.name) == label_of(other.name)
    first, second = (f.values * (f.scale.factor if f.scale else 1) for f in (entry, other))
    return bool(np.isfinite(first + second).any()) and (
        same_magnitude(first, second)
        or are_two_ends(first, second)
        or is_logarithm(first, second)
        or is_logarithm(second, first)
    )


def _are_lettered(labels: Sequence[Label]) -> bool:
    """Whether the pins are really pixels' letters: no device has both an anode and a base."""
    letters = {label.pin or label.tag[:1] for label in labels}
    pins = {label.pin for label in labels}
    few = letters <= set(string.ascii_lowercase[:8])
    return few and ({"a", "b"} <= letters or bool(letters & {"f", "h"} and pins - {""}))


def _are_devices(sweep: Label, labels: Sequence[Label]) -> bool:
    """Whether currents differ in something other than their pins and their roles."""
    pins, tags = {label.pin for label in labels}, {label.tag for label in labels}
    roles = {role_in(tag) for tag in tags}
    if len(roles) > 1 or roles == {"copy"} or ("" in pins and len(pins) > 1):
        return False
    if pins != {""}:  # each device has the same pins
        return len(set(labels)) > len(pins) and not any("leak" in tag for tag in tags)
    numbered = all(tag.isdecimal() for tag in tags - {""})
    # V1 goes with I1, and V with I rather than with Ileak.
    return len(tags) == len(labels) and (sweep.tag not in tags or (numbered and not sweep.tag))
