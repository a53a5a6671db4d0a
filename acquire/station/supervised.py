"""A run's transports and clock, which give signs of life and wait out a short outage."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from acquire.quantities.printing import format_duration
from acquire.station.connection import Connection
from acquire.station.watchdog import Watchdog
from instruments.clock import Clock
from instruments.errors import BusError
from instruments.transport import Transport
from instruments.transport.base import HANDSHAKE_TIMEOUT

T = TypeVar("T")

OUTAGE = 30.0  # s for which a lost connection is tried again, before the guardian takes over
RETRY_INTERVAL = 0.5  # s
RESPITE = 5.0  # s after giving up, in which the driver's further tries fail at once


@dataclass(frozen=True)
class SupervisedClock:
    """A clock whose sleeps count as signs of life."""

    clock: Clock
    watchdog: Watchdog

    def now(self) -> float:
        return self.clock.now()

    def sleep(self, seconds: float) -> None:
        self.watchdog.sign_of_life(seconds)
        self.clock.sleep(seconds)


class SupervisedBus:
    """A transport that the watchdog watches, and whose `reconnect` waits for the connection.

    After a lapse of the watchdog it raises at every exchange. So a run that wakes can neither store
    a reading of a device whose bias is gone, nor bring that bias back. `stopping` says whether the
    run has been asked to stop, which ends any waiting.
    """

    def __init__(
        self,
        connection: Connection,
        clock: SupervisedClock,
        stopping: Callable[[], bool],
        notify: Callable[[str], None],
    ) -> None:
        self._bus: Transport = connection.open()
        self.reports_lost_writes = self._bus.reports_lost_writes
        self._name = connection.name
        self._clock = clock
        self._sign_of_life = clock.watchdog.sign_of_life
        self._stopping = stopping
        self._notify = notify
        self._lost_at: float | None = None
        self._given_up: tuple[float, BusError] | None = None

    def write(self, message: str) -> None:
        self._exchange(0.0, self._bus.write, message)

    def read(self, timeout: float) -> str:
        return self._exchange(timeout, self._bus.read, timeout)

    def query(self, message: str, timeout: float) -> str:
        return self._exchange(timeout, self._bus.query, message, timeout)

    def poll(self) -> int:
        return self._exchange(0.0, self._bus.poll)

    def clear(self) -> None:
        self._exchange(0.0, self._bus.clear)

    def reconnect(self) -> None:
        """Open the connection again, waiting up to `OUTAGE` s in all, however often it is asked."""
        # Each try can take seconds, which would only keep the user and the guardian waiting.
        if self._given_up and self._clock.now() < self._given_up[0] + RESPITE:
            raise BusError(str(self._given_up[1]))
        began = self._clock.now()
        while True:
            try:
                self._exchange(0.0, self._bus.reconnect)
                break
            except BusError as error:
                stopping = self._stopping()
                if stopping:
                    self._notify(f"the run is stopping, and so does not wait for {self._name}")
                elif self._lost_at is None:
                    self._notify(
                        f"the connection to {self._name} is lost, and any bias stays on: trying "
                        f"again for {format_duration(OUTAGE)}"
                    )
                self._lost_at = began if self._lost_at is None else self._lost_at
                if stopping or self._clock.now() - self._lost_at > OUTAGE:
                    self._given_up = self._clock.now(), error
                    raise
            self._clock.sleep(RETRY_INTERVAL)
        self._given_up = None
        if self._lost_at is not None:
            away, self._lost_at = self._clock.now() - self._lost_at, None
            tried = format_duration(round(away, 1))
            self._notify(f"the connection to {self._name} is back after {tried} of trying")

    def close(self) -> None:
        self._bus.close()

    def _exchange(self, timeout: float, operation: Callable[..., T], *arguments: object) -> T:
        self._sign_of_life(timeout + HANDSHAKE_TIMEOUT)
        try:
            return operation(*arguments)
        finally:
            self._sign_of_life()
