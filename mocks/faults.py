"""The faults that can be injected into the simulated bus, each at a chosen exchange."""

from __future__ import annotations

import random
from dataclasses import dataclass

FAULTS = (
    "command-lost",
    "reply-lost",
    "dropped",
    "gone",
    "garbled",
    "short",
    "stale",
    "error",
    "interlock",
    "early-end",
    "restart",
)

# None of these can be part of a number: no one could notice one digit turned into another.
_JUNK = b"#?~\x00\x7f\xff"


@dataclass
class Fault:
    """An injected fault. It strikes once, at the first exchange from `at` on that it can affect.

    Attributes:
        kind: one of `FAULTS`.
        at: the number of an exchange, counted from 1 for each instrument.
        fired_at: the number of the exchange at which it struck, or None until then.
    """

    kind: str
    at: int
    fired_at: int | None = None

    @property
    def fired(self) -> bool:
        """Whether the fault has struck."""
        return self.fired_at is not None


def garbled(reply: bytes, chance: random.Random) -> bytes:
    place = chance.randrange(_length(reply))
    return reply[:place] + bytes([chance.choice(_JUNK)]) + reply[place + 1 :]


def shortened(reply: bytes, chance: random.Random) -> bytes:
    """The reply without its terminator, and if it has more than one character, without its end."""
    return reply[: chance.randrange(1, max(_length(reply), 2))]


def _length(reply: bytes) -> int:
    return max(len(reply.rstrip(b"\r\n")), 1)
