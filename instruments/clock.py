"""The clock that drivers wait on: the wall clock, or a simulator's virtual one."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable
from typing import Protocol

CHECKPOINT_INTERVAL = 0.1  # s


class Clock(Protocol):
    """A source of time, real or virtual."""

    def now(self) -> float:
        """Seconds from an arbitrary start; never goes back."""

    def sleep(self, seconds: float) -> None: ...


class WallClock:
    """The computer's own monotonic clock. It goes on while the computer sleeps, as a bias does."""

    def now(self) -> float:
        if sys.platform == "win32":
            return time.perf_counter()
        return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)


def wait_until(clock: Clock, deadline: float, checkpoint: Callable[[], None]) -> None:
    """Sleep until `clock` reads `deadline`, calling `checkpoint` often enough to notice a stop."""
    while (left := deadline - clock.now()) > 1e-9:
        checkpoint()
        clock.sleep(min(left, CHECKPOINT_INTERVAL))
