"""The few things that a driver needs from a bus."""

from __future__ import annotations

from typing import Protocol


class Transport(Protocol):
    """One instrument on a bus. Every failure is a `BusError`; timeouts are in seconds."""

    def write(self, message: str) -> None:
        """Send one message. A control character in it is refused."""

    def read(self, timeout: float) -> str:
        """The next reply, without its line end."""

    def query(self, message: str, timeout: float) -> str: ...

    def poll(self) -> int:
        """The status byte, by serial poll."""

    def clear(self) -> None:
        """Device clear: drops a waiting reply, but cannot be trusted to remove a bias."""

    def reconnect(self) -> None:
        """Open the connection again after it was lost."""

    def close(self) -> None: ...
