"""A pause after each command, for a 4145 or a GPIB bridge that cannot take them back to back."""

from __future__ import annotations

from instruments.clock import Clock
from instruments.transport.base import Transport


class PacedBus:
    """A `Transport` that waits `gap` seconds after each message and each device clear."""

    def __init__(self, bus: Transport, clock: Clock, gap: float) -> None:
        self._bus = bus
        self._clock = clock
        self._gap = gap
        self.reports_lost_writes = bus.reports_lost_writes

    def write(self, message: str) -> None:
        try:
            self._bus.write(message)
        finally:  # a write that failed may have arrived
            self._clock.sleep(self._gap)

    def read(self, timeout: float) -> str:
        return self._bus.read(timeout)

    def query(self, message: str, timeout: float) -> str:
        self.write(message)
        return self.read(timeout)

    def poll(self) -> int:
        return self._bus.poll()

    def clear(self) -> None:
        self._bus.clear()
        self._clock.sleep(self._gap)

    def reconnect(self) -> None:
        self._bus.reconnect()

    def close(self) -> None:
        self._bus.close()
