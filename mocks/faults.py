"""Things that go wrong on a bus, each at a chosen exchange."""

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
)

# None of these can be part of a number: no one could notice one digit turned into another.
_JUNK = b"#?~\x00\x7f\xff"


@dataclass
class Fault:
    """A fault that strikes once, at the first exchange from number `at` on that it can affect."""

    kind: str
    at: int
    fired_at: int | None = None

    @property
    def fired(self) -> bool:
        return self.fired_at is not None


def garbled(reply: bytes, chance: random.Random) -> bytes:
    place = chance.randrange(_length(reply))
    return reply[:place] + bytes([chance.choice(_JUNK)]) + reply[place + 1 :]


def shortened(reply: bytes, chance: random.Random) -> bytes:
    """The reply without its terminator, and if it has more than one character, without its end."""
    return reply[: chance.randrange(1, max(_length(reply), 2))]


def _length(reply: bytes) -> int:
    return max(len(reply.rstrip(b"\r\n")), 1)
