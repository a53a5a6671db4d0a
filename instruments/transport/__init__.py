"""Ways to reach an instrument: any VISA resource, a plain socket, a Prologix or AR488 adapter."""

from __future__ import annotations

from instruments.errors import BusError
from instruments.transport.address import (
    gpib_address,
    names_gateway_port,
    parse_adapter,
    parse_socket,
)
from instruments.transport.base import Transport

__all__ = ["Transport", "describe_route", "open_transport"]


def open_transport(resource: str, visa: str = "", adapter: str | None = None) -> Transport:
    """Open a connection to one instrument, without scanning the bus.

    Args:
        resource: its VISA address, such as GPIB0::17::INSTR or TCPIP::HOST::5025::SOCKET.
        visa: the VISA library: "@py", "@ivi" or a path. "" prefers a vendor's, and falls back on
            PyVISA-py, which it always is for TCPIP::HOST,PORT::...
        adapter: the address of a Prologix or AR488. With one, `resource` only gives the GPIB
            address, and no VISA is needed.

    Raises:
        BusError: the address is malformed or cannot be opened. The message says what to check.
    """
    try:
        if adapter:
            from instruments.transport.prologix import PrologixTransport

            return PrologixTransport(parse_adapter(adapter), gpib_address(resource))
        endpoint = parse_socket(resource)
    except ValueError as error:
        raise BusError(str(error)) from None
    if endpoint:
        from instruments.transport.raw import SocketTransport

        return SocketTransport(endpoint)
    from instruments.transport.visa import VisaTransport

    return VisaTransport(resource, _library(resource, visa))


def describe_route(resource: str, visa: str = "", adapter: str | None = None) -> str:
    """A phrase that says which library or adapter `open_transport` would use for these arguments.

    It opens no instrument, but may load the VISA library, and raises `BusError` if that fails.
    """
    if adapter:
        return "a Prologix or AR488 adapter, with no VISA library"
    if resource.strip().upper().endswith("::SOCKET"):
        return "a plain socket, with no serial poll and no device clear"
    from instruments.transport.visa import resource_manager

    library = str(resource_manager(_library(resource, visa)).visalib.library_path)
    return "PyVISA-py" if library == "py" else f"the VISA library {library}"


def _library(resource: str, visa: str) -> str:
    return visa or ("@py" if names_gateway_port(resource) else "")
