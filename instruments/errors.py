"""The ways in which talking to an instrument fails."""

from __future__ import annotations


class InstrumentError(Exception):
    """An instrument or its bus failed. The message names it, the command, and what to do."""


class BusError(InstrumentError):
    """The connection could not be opened, or was lost."""


class BusTimeoutError(BusError):
    """Nothing came within the time allowed."""


class ReplyError(InstrumentError):
    """A reply was garbled, cut short, or the answer to another question."""


class InterlockError(InstrumentError):
    """The instrument refused its outputs, or shut them down, to protect someone or itself."""


class OutputsUnconfirmedError(InstrumentError):
    """The outputs could not be confirmed off: the device may still be under bias."""


class LimitError(ValueError):
    """A request is outside the instrument's or the bench's limits. No output was switched on."""
