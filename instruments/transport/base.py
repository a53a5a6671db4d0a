"""The few things that a driver needs from a bus."""

from __future__ import annotations

from typing import Protocol

from instruments.errors import BusError, BusTimeoutError

# Seconds for a write, a poll or a clear. A 4145 holds the bus while it carries out a command.
HANDSHAKE_TIMEOUT = 10.0
OPEN_TIMEOUT = 5.0


class NoSerialPollError(BusError):
    """This kind of connection cannot carry a serial poll."""


class Transport(Protocol):
    """One instrument on a bus. Every failure is a `BusError`; timeouts are in seconds."""

    # False behind an adapter, where a message that the instrument never took raises nothing.
    reports_lost_writes: bool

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


def encode(message: str) -> bytes:
    """The bytes of one message. A line end inside it would smuggle in a second command."""
    if not (message.isascii() and message.isprintable()):
        raise BusError(f"{message!r} was not sent: a message may hold only printable ASCII")
    # The 4145 syntax needs the CR for a correct serial poll; IEEE 488.2 takes it as a blank.
    return message.encode("ascii") + b"\r\n"


def decode(reply: bytes | bytearray) -> str:
    """A reply as text. Latin-1 keeps every garbled byte, for the parser to refuse."""
    return reply.decode("latin-1").rstrip("\r\n")


def silence(name: str, message: str, timeout: float) -> BusTimeoutError:
    """The error for a read that got nothing after `message`."""
    return BusTimeoutError(
        f"{name} gave no answer within {timeout:.3g} s"
        + (f" of {message!r}" if message else "")
        + ". Check that the instrument is on, at this address, and that the cable is seated."
    )
