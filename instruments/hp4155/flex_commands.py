"""FLEX's channel numbers and source commands, and reading the sources back with `*LRN?`."""

from __future__ import annotations

import re
from typing import NamedTuple

from instruments.hp4155.link import TIMEOUT, Link4155, number
from instruments.requests import Force
from instruments.scpi import NUMBER, garbled

# Each port's number in commands, and its letter in replies.
CHANNELS = {
    "SMU1": (1, "A"),
    "SMU2": (2, "B"),
    "SMU3": (3, "C"),
    "SMU4": (4, "D"),
    "VSU1": (21, "Q"),
    "VSU2": (22, "R"),
    "VMU1": (23, "S"),
    "VMU2": (24, "T"),
}
_SOURCES = {channel: port for port, (channel, _) in CHANNELS.items() if not port.startswith("VMU")}

_SWITCHES = re.compile(r"(CL|CN)((?:[ ,]*\+?[0-9]{1,2})*);?")
_SETTING = re.compile(
    rf"(?:CL\+?([0-9]+)|D([VI])\+?([0-9]+),\+?([0-9]+),({NUMBER.pattern})"
    rf"(?:,({NUMBER.pattern}))?(?:,\+?[01])?)"
)


class Setting(NamedTuple):
    """What a source forces: a `level` (V or A) on the range `code`, up to its `compliance`."""

    force: Force
    code: int
    level: float
    compliance: float | None

    def command(self, port: str) -> str:
        command = f"D{self.force} {CHANNELS[port][0]},{self.code},{number(self.level)}"
        return command if self.compliance is None else f"{command},{number(self.compliance)}"


def sources_on(link: Link4155, timeout: float = TIMEOUT) -> list[str]:
    """The SMUs and VSUs whose output switches are closed."""
    reply = link.ask_twice("*LRN? 0", timeout)
    if not (match := _SWITCHES.fullmatch(reply.strip())):
        raise garbled(reply, "*LRN? 0", "a list of output switches")
    if match[1] == "CL":
        return []
    channels = [int(each) for each in re.findall("[0-9]+", match[2])] or _SOURCES  # bare: all
    return [_SOURCES[channel] for channel in channels if channel in _SOURCES]


def setting_of(link: Link4155, port: str, timeout: float = TIMEOUT) -> Setting | None:
    """What the source on `port` is set to, or None if its output switch is open."""
    channel = CHANNELS[port][0]
    query = f"*LRN? {channel}"
    reply = link.ask_twice(query, timeout)
    # The VSUs and VMUs are reported together.
    for match in filter(None, map(_SETTING.fullmatch, reply.replace(" ", "").split(";"))):
        if int(match[1] or match[3]) != channel:
            continue
        if match[1]:
            return None
        compliance = abs(float(match[6])) if match[6] else None
        return Setting("V" if match[2] == "V" else "I", int(match[4]), float(match[5]), compliance)
    raise garbled(reply, query, f"the setting of {port}")
