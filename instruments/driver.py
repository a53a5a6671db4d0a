"""What every driver offers, whichever instrument it drives."""

from __future__ import annotations

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, Self

from instruments.clock import Clock, WallClock
from instruments.errors import InstrumentError, LimitError, OutputsUnconfirmedError
from instruments.requests import Limits, Point, Request, Shutdown, Violation
from instruments.transport.base import Transport

_LOG = logging.getLogger("instruments")


@dataclass
class Review:
    """A dry run's verdict: why a request is refused, what the user should know, its time in s.

    `adjusted` is the request as it will run, where the instrument's rounding changes its points.
    """

    violations: list[Violation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    duration: float = 0.0
    adjusted: Request | None = None


class Finding(NamedTuple):
    """One line of a health check, with what to do about it if it failed."""

    subject: str
    ok: bool
    detail: str = ""

    @classmethod
    def of(cls, subject: str, trial: Callable[[], object]) -> Self:
        """Whether `trial` works. Outputs that may be left on are more than a finding."""
        try:
            trial()
        except OutputsUnconfirmedError:
            raise
        except (InstrumentError, LimitError) as error:
            return cls(subject, False, str(error))
        return cls(subject, True)


class Driver(ABC):
    """An instrument that is made safe on entering a `with` block, and again on leaving it.

    `checkpoint` is called between exchanges while the driver waits. It may raise to end the
    measurement, and is never called while the outputs are being switched off. `notify` takes
    what the user should be told. `options` are the model's own settings; `OPTIONS` has defaults.
    """

    PORTS: ClassVar[tuple[str, ...]]
    OPTIONS: ClassVar[dict[str, Any]] = {}

    def __init__(
        self,
        resource: str | Transport,
        *,
        visa: str = "",
        adapter: str | None = None,
        limits: Limits | None = None,
        shutdown: Shutdown | None = None,
        clock: Clock | None = None,
        checkpoint: Callable[[], None] = lambda: None,
        notify: Callable[[str], None] = _LOG.warning,
        **options: Any,
    ) -> None:
        from instruments.transport import open_transport

        if unknown := options.keys() - self.OPTIONS.keys():
            raise TypeError(f"{type(self).__name__} has no option {', '.join(sorted(unknown))}")
        self.options = self.OPTIONS | options
        self.limits = limits or Limits()
        self.shutdown = shutdown or Shutdown()
        self.clock = clock or WallClock()
        self.checkpoint = checkpoint
        self.notify = notify
        self.identity = ""
        self.bus = (
            open_transport(resource, visa=visa, adapter=adapter)
            if isinstance(resource, str)
            else resource
        )

    @property
    def streams(self) -> bool:
        """False if streamed requests run buffered. Only `connect` finds that out for certain."""
        return True

    @classmethod
    @abstractmethod
    def review(cls, request: Request, limits: Limits, **options: Any) -> Review:
        """Check `request` against the model and the bench, without touching an instrument."""

    @abstractmethod
    def connect(self) -> None:
        """Take over from any state: drop stale replies, set `identity`, switch outputs off."""

    @abstractmethod
    def verify(self, request: Request) -> None:
        """Raise `LimitError` if `review`, or this very unit's options, rule `request` out."""

    @abstractmethod
    def points(
        self, request: Request, levels: Iterable[float] | None = None
    ) -> Generator[Point, None, None]:
        """Verify `request`, then measure it. Outputs are off once the generator ends or is closed.

        `levels` replaces the values of a streamed `IVSweep`. It is asked for each level only after
        the point before has been taken, and a level outside the sweep's own span is refused.
        """

    @abstractmethod
    def off(self) -> None:
        """Switch all outputs off from any state and confirm, or raise `OutputsUnconfirmedError`."""

    @abstractmethod
    def diagnose(self) -> Iterator[Finding]:
        """Try each command form that the driver relies on, with every source at zero."""

    def measure(self, request: Request) -> list[Point]:
        return list(self.points(request))

    def close(self) -> None:
        """Switch the outputs off and let go of the bus."""
        try:
            self.off()
        finally:
            self.bus.close()

    def __enter__(self) -> Self:
        try:
            self.connect()
        except BaseException:
            self.bus.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
