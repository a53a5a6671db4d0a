"""The instruments of one run, from taking their locks to confirming their outputs off."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, Self

from acquire.errors import Aborted
from acquire.model.equipment import Equipment
from acquire.station.connection import Connection, connections_of
from acquire.station.guardian import Guardian, Orders
from acquire.station.guardian_log import GUARDIAN_LOG
from acquire.station.locks import GUARDIAN_PATIENCE, Claim, claims_for, mark_off, run_in
from acquire.station.player import Player
from acquire.station.recorder import Recorder
from acquire.station.rescue import unconfirmed
from acquire.station.supervised import SupervisedBus, SupervisedClock
from acquire.station.watchdog import Watchdog
from instruments.clock import Clock, WallClock
from instruments.driver import Driver
from instruments.errors import InstrumentError, OutputsUnconfirmedError

LOOK_INTERVAL = 0.1  # s between two looks at the guardian, and for a request to stop


class Station:
    """A bench's instruments, locked, connected and with outputs off, inside a `with` block.

    `station[name]` is an instrument's driver. A run must wait by this object's `clock` and stop by
    its `checkpoint`, so that both are recorded and can be replayed. The bench's watchdog watches
    it within `under_bias`.

    Args:
        bench: the instruments, with their wiring and limits.
        names: which of the bench's instruments to use.
        log: the file to record the bus in. None records nothing.
        clock: the source of time; by default the wall clock.
        checkpoint: called often while the drivers work. It raises to stop them.
        notify: called with each message for the user.
        guardian: whether to start a process that switches the outputs off if this one dies.
        replay: a recorded log to play in place of the instruments. Nothing real is then touched.
        purpose: how others are told who has the instruments, if that is not a run.
        on_trouble: for a health check, takes the error of an instrument that gave its identity but
            failed to connect fully. The instrument is then kept, and nothing is raised.

    Raises:
        InputError: on entering, if another run has one of the instruments.
        InstrumentError: on entering, if an instrument cannot be connected or the guardian cannot be
            started. On leaving, if switching off succeeded only at a second try.
        OutputsUnconfirmedError: on leaving, unless every output is confirmed off.
    """

    def __init__(
        self,
        bench: Equipment,
        names: Iterable[str],
        *,
        log: Path | None = None,
        clock: Clock | None = None,
        checkpoint: Callable[[], None] = lambda: None,
        notify: Callable[[str], None] = lambda message: None,
        guardian: bool = True,
        replay: Player | None = None,
        purpose: str = "",
        on_trouble: Callable[[InstrumentError], None] | None = None,
    ) -> None:
        self._connections = connections_of(bench, names)
        self._log = log
        self._watchdog = Watchdog(None, lambda seconds: None)
        self._silence = bench.watchdog
        self._real_clock = clock or WallClock()
        self._outer_checkpoint = checkpoint
        self._notify = notify
        self._wants_guardian = guardian and replay is None and bool(self._connections)
        self._replay = replay
        self._on_trouble = on_trouble
        self._purpose = purpose or (run_in(log.parent) if log else "another program")
        self._claims: list[Claim] = []
        self._guardian: Guardian | None = None
        self._drivers: dict[Connection, Driver] = {}
        self._next_look = 0.0
        self._told_to_stop = False
        self._tape: Recorder | Player

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            if self._replay is None:
                self._lock(stack)
            if self._wants_guardian:
                self._watchdog = Watchdog(self._silence, self._tell_guardian)
                stack.callback(self._watchdog.stop)
            self._tape = self._replay or Recorder(
                self._log, self._connections, self._supervised_clock, self._notify
            )
            stack.callback(self._tape.close)
            if self._wants_guardian:  # it gets ready while we connect, which switches nothing on
                report = self._log.absolute().with_name(GUARDIAN_LOG) if self._log else None
                signatures = [claim.signature for claim in self._claims]
                orders = Orders(self._connections, signatures, report, os.getpid())
                self._guardian = Guardian(orders)
            stack.push(lambda kind, error, traceback: self._finish(error))
            for connection in self._connections:
                self._connect(connection)
            if self._guardian:
                self._guardian.arm()
                self._watchdog.start()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *exception: Any) -> None:
        self._cleanup.__exit__(*exception)

    def __getitem__(self, name: str) -> Driver:
        return {connection.name: driver for connection, driver in self._drivers.items()}[name]

    @property
    def identities(self) -> dict[str, str]:
        """How each connected instrument identified itself, by its name in the bench."""
        return {connection.name: driver.identity for connection, driver in self._drivers.items()}

    @property
    def clock(self) -> Clock:
        """The drivers' clock, in seconds, which is recorded or replayed along with the bus."""
        return self._tape

    @property
    def unclocked(self) -> float:
        """The seconds so far that the time of day has counted, and the run's clock has not."""
        return self._watchdog.unclocked

    def under_bias(self) -> AbstractContextManager[None]:
        """A `with` block in which the guardian switches off if the run is silent for too long.

        Each exchange, `checkpoint` and sleep on `clock` is a sign of life. Once one has come too
        late, they all raise `InstrumentError`.
        """
        return self._watchdog.under_bias()

    def checkpoint(self) -> None:
        """Raise if the run is to stop, and record that in the log.

        That is `Aborted` for `acquire off`, or whatever the constructor's `checkpoint` raises.
        """
        self._tape.checkpoint(self.idle_checkpoint)

    def idle_checkpoint(self) -> None:
        """Raise if the run is to stop, as `checkpoint` does, but record nothing.

        It is for a wait that a replay leaves out, and must be followed by a `checkpoint`.
        """
        self._watchdog.sign_of_life()
        self._outer_checkpoint()
        if (now := time.monotonic()) >= self._next_look:
            self._next_look = now + LOOK_INTERVAL
            self._look_around()
        if self._told_to_stop:
            raise Aborted("stopped by `acquire off`")

    def mark_pause(self) -> None:
        """Record that a sweep is about to be broken off for a pause."""
        self._tape.mark_pause()

    def off(self) -> None:
        """Switch every instrument off, whatever happens to the others.

        Raises OutputsUnconfirmedError, which names each instrument that did not confirm.
        """
        failures: dict[str, BaseException] = {}
        for connection, driver in self._drivers.items():
            try:
                driver.off()
            except (Exception, KeyboardInterrupt) as error:
                failures[f"{connection}: {unconfirmed(error)}"] = error
        if failures:
            first, *_ = failures.values()
            raise OutputsUnconfirmedError("\n".join(failures)) from first

    @property
    def _supervised_clock(self) -> SupervisedClock:
        return SupervisedClock(self._real_clock, self._watchdog)

    def _tell_guardian(self, seconds: float) -> None:
        assert self._guardian is not None
        self._guardian.wait(seconds)

    def _pass_on_notes(self) -> None:
        while self._watchdog.notes:
            self._notify(self._watchdog.notes.popleft())

    def _look_around(self) -> None:
        self._pass_on_notes()
        if self._guardian and self._wants_guardian and not self._guardian.alive:
            self._wants_guardian = False
            self._notify("the guardian process is gone: killing this run would leave outputs on")
        for claim in self._claims:
            self._told_to_stop |= claim.take_stop_request()

    def _stopping(self) -> bool:
        """Whether `checkpoint` would raise, which it then does the next time too."""
        try:
            self.idle_checkpoint()
        except Exception:
            return True
        return False

    def _lock(self, stack: contextlib.ExitStack) -> None:
        self._claims = claims_for(self._connections)
        for claim in self._claims:
            claim.take(self._purpose)
            stack.callback(claim.release)
        for claim in self._claims:
            claim.await_guardian(self._outer_checkpoint, GUARDIAN_PATIENCE)

    def _connect(self, connection: Connection) -> None:
        driver = None
        opener = partial(
            SupervisedBus, connection, self._supervised_clock, self._stopping, self._notify
        )
        try:
            driver = connection.driver(
                self._tape.open(connection, opener),
                clock=self._tape,
                checkpoint=self.checkpoint,
                notify=self._notify,
            )
            self._drivers[connection] = driver
            driver.connect()
        except InstrumentError as error:
            if driver and driver.identity and self._on_trouble:
                self._on_trouble(error)
                return
            if driver and driver.identity:
                raise type(error)(f"{connection}: {error}") from error
            # Whatever is at that address, it is not known to be ours to command.
            if driver:
                self._drivers.pop(connection).bus.close()
            raise type(error)(
                f"{connection}: {error}\nNothing was switched on, but its outputs could not be "
                "checked: look at its front panel."
            ) from error
        if self._claims:
            mark_off(connection.resource, connection.adapter, self._purpose)

    def _finish(self, error: BaseException | None) -> None:
        """Switch off and disconnect, with the guardian's help if our own attempt fails."""
        self._tape.ending(error)
        self._pass_on_notes()
        try:
            self.off()
        except OutputsUnconfirmedError as failure:
            self._disconnect()  # an adapter takes one connection at a time
            raise self._after_guardian(failure, error) from error or failure
        self._disconnect()
        if self._guardian:
            self._guardian.stand_down()
        if isinstance(error, OutputsUnconfirmedError) and self._drivers:
            raise _confirmed_after_all(error, "A further try") from error

    def _after_guardian(
        self, failure: OutputsUnconfirmedError, error: BaseException | None
    ) -> InstrumentError:
        """Let the guardian try, and give the error that says how the run has ended."""
        guardian, lapse = self._guardian, self._watchdog.lapse
        if guardian and guardian.try_switching_off():
            if lapse:
                return type(lapse)(f"{lapse}. Its guardian switched the outputs off.")
            return _confirmed_after_all(error or failure, "The guardian")
        lines = [str(failure)]
        if error is not None and not isinstance(cause := _first(error), OutputsUnconfirmedError):
            lines.append(f"The run had stopped: {cause}")
        if guardian and guardian.alive:
            lines.append(
                f"The guardian (process {guardian.pid}) goes on trying, and writes to "
                f"{GUARDIAN_LOG} when the outputs are off."
            )
        return OutputsUnconfirmedError("\n".join(lines))

    def _disconnect(self) -> None:
        for driver in self._drivers.values():
            driver.bus.close()


def _first(error: BaseException) -> BaseException:
    """What went wrong before the outputs could not be confirmed off."""
    while isinstance(error, OutputsUnconfirmedError):
        cause = error.__context__ if isinstance(error.__context__, Exception) else error.__cause__
        if cause is None:
            break
        error = cause
    return error


def _confirmed_after_all(error: BaseException, by: str) -> InstrumentError:
    return InstrumentError(
        f"switching off failed at first. {by} then succeeded: every output is confirmed off. "
        f"The run had stopped: {_first(error)}"
    )
