"""The run's side of the watchdog: signs of life for its guardian, and noticing a lapse itself.

The run's own thread only notes the time. A second thread tells the guardian how much longer to
wait, so a process that is suspended falls silent at once, and one that is stuck soon after.
"""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator

from acquire.quantities.printing import format_duration
from instruments.clock import WallClock
from instruments.errors import InstrumentError

BEAT_INTERVAL = 0.2  # s
NOTABLE_STALL = 3.0  # s for which the whole process stood still
NOTABLE_GAP = 2.0  # s between the run's clock and the time of day


class WatchdogError(InstrumentError):
    """The run was silent under bias for too long, so its instruments are now the guardian's."""


class Watchdog:
    """Tells the guardian that the run is alive, and tells the run if it was not.

    Args:
        limit: how long (s) the run may be silent under bias, or None for ever.
        tell: gives the guardian the seconds that it is to wait from now, which may be infinite.

    Attributes:
        lapse: the error that ends the run, once it has been silent for longer than the limit.
        notes: what the user should be told of stalls and of the clock, for the run to take.
        unclocked: the seconds so far by which the time of day has jumped ahead of the run's clock.
    """

    def __init__(self, limit: float | None, tell: Callable[[float], None]) -> None:
        self.lapse: WatchdogError | None = None
        self.notes: deque[str] = deque()
        self.unclocked = 0.0
        self._limit = limit or math.inf
        self._tell = tell
        self._now = WallClock().now
        self._biased = False
        self._deadline = math.inf  # the guardian never acts before this
        self._busy_until = self._last_beat = self._now()
        self._offset = time.time() - self._now()
        self._beating = threading.Lock()
        self._ended = threading.Event()

    def start(self) -> None:
        self._last_beat = self._now()
        threading.Thread(target=self._keep_beating, name="watchdog", daemon=True).start()

    def stop(self) -> None:
        self._ended.set()

    def sign_of_life(self, busy_for: float = 0.0) -> None:
        """Note that the run is alive, and may now block for `busy_for` s. Raises after a lapse."""
        now = self._now()
        if now > self._deadline:
            self.lapse = self.lapse or WatchdogError(
                f"the run stood still under bias for about {self._silence(now)}, and the bench's "
                f"watchdog allows {format_duration(self._limit)}: it was suspended or frozen, or "
                "the computer slept"
            )
            raise self.lapse
        self._busy_until = now + busy_for

    @contextlib.contextmanager
    def under_bias(self) -> Iterator[None]:
        """Have the guardian watch for as long as the block lasts."""
        self.sign_of_life()
        self._beat(biased=True)
        try:
            yield
        finally:
            self._beat(biased=False)

    def _keep_beating(self) -> None:
        while not self._ended.wait(BEAT_INTERVAL):
            self._beat()
            if self._now() <= self._deadline:  # or else the lapse says it all
                self._look_at_the_clocks(self._now())

    def _beat(self, biased: bool | None = None) -> None:
        with self._beating:
            now = self._now()
            if now > self._deadline:
                return  # too late: the guardian may have begun
            self._biased = self._biased if biased is None else biased
            deadline = min(now, self._busy_until) + self._limit if self._biased else math.inf
            if deadline != self._deadline:
                self._tell(deadline - now)
                if self._now() <= self._deadline:  # else our word may have come too late
                    self._deadline = deadline

    def _look_at_the_clocks(self, now: float) -> None:
        outputs = "under bias" if self._biased else "with outputs off"
        stall, self._last_beat = now - self._last_beat, now
        if stall > NOTABLE_STALL:
            self.notes.append(
                f"the run stood still for {format_duration(round(stall, 1))} {outputs}: it was "
                "suspended, or the computer slept"
            )
        gap = time.time() - self._now() - self._offset
        if abs(gap) > NOTABLE_GAP:
            self._offset += gap
            self.unclocked += max(gap, 0.0)
            self.notes.append(
                f"the time of day jumped {format_duration(round(abs(gap), 1))} "
                f"{'ahead of' if gap > 0 else 'behind'} the run's clock, {outputs}: it was set, "
                "or the computer was paused. The run's times leave that out"
            )

    def _silence(self, now: float) -> str:
        return format_duration(round(now - self._deadline + self._limit))
