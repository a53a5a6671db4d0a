"""Time as the drivers see it, so that a night's work can also run on a virtual clock."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Protocol

CHECKPOINT_INTERVAL = 0.1  # s


class Clock(Protocol):
    def now(self) -> float:
        """Seconds from an arbitrary start; never goes back."""

    def sleep(self, seconds: float) -> None: ...


class WallClock:
    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


def wait_until(clock: Clock, deadline: float, checkpoint: Callable[[], None]) -> None:
    """Sleep until `clock` reads `deadline`, calling `checkpoint` often enough to notice a stop."""
    while (left := deadline - clock.now()) > 1e-9:
        checkpoint()
        clock.sleep(min(left, CHECKPOINT_INTERVAL))
