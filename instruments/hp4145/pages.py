"""Commands of a 4145's system mode that both a measurement and a shutdown need.

Channels are named after their units, so no name that a user chose ever reaches the bus. A
measurement, a run at zero and the power-on set-up share no name. Since the unit refuses a name
that is not defined, the names show which of the three it holds.
"""

from __future__ import annotations

from collections.abc import Callable

from instruments.analyzer.channels import Source
from instruments.analyzer.model import SMUS, VSUS
from instruments.hp4145.link import Link4145, RefusedError, number
from instruments.requests import Force

POWER_ON_NAME = "I3"  # the current of SMU3, on the power-on graph

_CODES = {"SMU": "CH", "VSU": "VS", "VMU": "VM"}
_MODES = {"V": 1, "I": 2}
_COMMON = 3
_FUNCTIONS = {"swept": 1, "stepped": 2, "constant": 3, "ground": 3, "follower": 4}


def column(port: str, quantity: Force) -> str:
    """A measurement's name for a quantity of `port`, such as ISMU1 or VVMU2."""
    return quantity + port


def idle_name(port: str, quantity: Force) -> str:
    """The name that a run at zero gives to a quantity of `port`, such as IOFF1."""
    return f"{quantity}OFF{(SMUS + VSUS).index(port) + 1}"


def definition(
    port: str,
    role: str | None = None,
    force: Force = "V",
    name: Callable[[str, Force], str] = column,
) -> str:
    """The channel page's line for `port`. Without a `role`, the channel is not used."""
    head = _CODES[port[:3]] + port[-1]
    if role is None:
        return head
    if port in SMUS:
        mode = _COMMON if role == "ground" else _MODES[force]
        return f"{head},'{name(port, 'V')}','{name(port, 'I')}',{mode},{_FUNCTIONS[role]}"
    named = f"{head},'{name(port, 'V')}'"
    return f"{named},{_FUNCTIONS[role]}" if port in VSUS else named


def set_constant(link: Link4145, source: Source, level: float) -> None:
    unit = int(source.port[-1])
    if source.compliance is not None:
        link.send(f"{source.force}C{unit},{number(level)},{number(source.compliance)}")
        return
    try:
        link.send(f"SC{unit},{number(level)}")
    except RefusedError:  # one source has the voltage sources follow the SMUs, as 5 and 6
        link.send(f"SC{unit + len(SMUS)},{number(level)}")


def list_and_arm(link: Link4145, names: list[str]) -> None:
    """Put `names` on the list display, and turn from page `SM` to the page that takes `ME1`.

    Only what is displayed gets measured. The last message is also the proof that the unit still
    has our set-up: a page code by itself would be taken after a restart too, and `ME1` would then
    run the power-on set-up on the device.
    """
    link.send("DM2", "BC")
    command = "LI " + ",".join(f"'{name}'" for name in names) + ";MD"
    link.bus.write(command)  # only once, since it leaves its own page
    link.check(command)


def is_defined(link: Link4145, name: str) -> bool:
    """Whether the unit's set-up has a channel of this name. Asking leaves it on page `SM`."""
    command = f"SM DM2;LI '{name}'"
    link.put(command)
    return not link.refused(command)


def time_domain(wait: float, interval: float, count: int) -> list[str]:
    """The commands of a run against time (s). Known programs write them so, and before `DM`."""
    return [f"WT {wait:.2f}", f"IN {interval:.2f}", f"NR {count}"]
