"""The exceptions that drivers and transports raise."""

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


class RestartedError(InstrumentError):
    """The instrument was switched off and on, or reset, so its set-up and its bias are gone."""

    @classmethod
    def of(cls, instrument: str, sign: str) -> RestartedError:
        """The error for an `instrument`, such as "the 4155", and the `sign` that gave it away."""
        return cls(
            f"{instrument} was restarted or reset during the measurement ({sign}), so its bias "
            "ended at some time since the last point. Check its mains supply, and that no other "
            "program uses it."
        )


class OutputsUnconfirmedError(InstrumentError):
    """The outputs could not be confirmed off: the device may still be under bias."""


class LimitError(ValueError):
    """A request is malformed, or outside the instrument's or the bench's limits.

    It is raised before any output is switched on. The exception is a level chosen during a sweep,
    which is refused before it is applied.
    """
