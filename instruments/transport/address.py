"""Parsing of instrument and adapter addresses, in their many spellings. Nothing is opened."""

from __future__ import annotations

import contextlib
import os
import re
import socket
from typing import NamedTuple

PROLOGIX_PORT = 1234

_SOCKET = re.compile(r"TCPIP\d*::([^:]+)::(\d+)::SOCKET", re.I)
_NETWORK_ADAPTER = re.compile(r"PRLGX-TCPIP\d*::([^:]+)(?:::(\d+))?(?:::INTFC)?", re.I)
_SERIAL_ADAPTER = re.compile(
    r"PRLGX-ASRL\d*::(.+?)(?:::INTFC)?|(?:PRLGX-)?ASRL(.+?)(?:::INSTR|::INTFC)?", re.I
)
_SERIAL_PORT = re.compile(r"(?:\\\\\.\\)?COM\d+|/.+", re.I)
_GPIB = re.compile(r"GPIB(\d*)::(\d+)(?:::INSTR)?", re.I)
_GATEWAY = re.compile(r"TCPIP\d*::([^:,]+)(?:,(\d+))?::[a-z]+(\d*),(\d+)(?:::INSTR)?", re.I)

_GATEWAY_PORT = re.compile(r"TCPIP\d*::[^:,]+,\d+::", re.I)


class Endpoint(NamedTuple):
    """A host and its TCP port, or a serial port's name and None."""

    name: str
    port: int | None = None

    def __str__(self) -> str:
        return self.name if self.port is None else f"{self.name}:{self.port}"

    def canonical(self) -> str:
        """The same text for every spelling of the host or the serial port."""
        if self.port is not None:
            return f"{_host(self.name)}:{self.port}"
        if self.name.startswith("/"):
            return os.path.realpath(self.name)
        return self.name.upper().removeprefix("\\\\.\\")


def parse_socket(resource: str) -> Endpoint | None:
    """Where a `TCPIP::host::port::SOCKET` resource points; None for any other kind."""
    match = _SOCKET.fullmatch(resource.strip())
    return _network(match[1], int(match[2])) if match else None


def names_gateway_port(resource: str) -> bool:
    """Whether `resource` has the form `TCPIP::HOST,PORT::...`, which only PyVISA-py takes."""
    return bool(_GATEWAY_PORT.match(resource.strip()))


def parse_adapter(adapter: str) -> Endpoint:
    """Where a Prologix or AR488 adapter is. Raises `ValueError` if the text names none."""
    text = adapter.strip()
    if match := _SOCKET.fullmatch(text) or _NETWORK_ADAPTER.fullmatch(text):
        return _network(match[1], int(match[2] or PROLOGIX_PORT))
    if match := _SERIAL_ADAPTER.fullmatch(text):
        name = match[1] or match[2]
        text = f"COM{name}" if name.isdigit() else name
    if _SERIAL_PORT.fullmatch(text):
        return Endpoint(text)
    raise ValueError(
        f"{adapter!r} is not an adapter's address. Write TCPIP::HOST::{PROLOGIX_PORT}::SOCKET for "
        "Ethernet, or the serial port (COM3, /dev/ttyUSB0) for USB."
    )


def gpib_address(resource: str) -> int:
    """The address of an instrument behind an adapter. Raises `ValueError` if there is none."""
    text = resource.strip()
    match = _GPIB.fullmatch(text)
    digits = match[2] if match else text
    if digits.isdecimal() and int(digits) <= 30:
        return int(digits)
    raise ValueError(
        f"{resource!r} gives no GPIB address from 0 to 30. Behind an adapter, write the resource "
        "as GPIB0::17::INSTR."
    )


def claim(resource: str, adapter: str | None = None) -> str:
    """The name under which a run locks `resource`, the same however the address is spelled.

    It names the instrument, or the whole adapter, which serves one program at a time.
    """
    text = resource.strip()
    if endpoint := parse_adapter(adapter) if adapter else parse_socket(text):
        return endpoint.canonical()
    if match := _GPIB.fullmatch(text):
        return f"gpib{int(match[1] or 0)},{int(match[2])}"
    if match := _GATEWAY.fullmatch(text):
        host, port, board, address = match.groups()
        return f"{_host(host)}:{int(port or 0)} gpib{int(board or 0)},{int(address)}"
    return re.sub(r"^([a-z]+)0::", r"\1::", text.lower()).removesuffix("::instr")


def _network(host: str, port: int) -> Endpoint:
    if not 0 < port < 65536:
        raise ValueError(f"{port} is not a TCP port: they run from 1 to 65535")
    return Endpoint(host, port)


def _host(name: str) -> str:
    with contextlib.suppress(OSError, UnicodeError):
        return socket.gethostbyname(name)
    return name.lower()
