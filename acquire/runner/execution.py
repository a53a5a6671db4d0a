"""One execution of a plan, from opening the bench to closing the run folder, however it ends."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from acquire.errors import InputError
from acquire.live.extractor import Estimate, LiveExtractor
from acquire.live.points import MeasuredPoint, PointFeed
from acquire.live.watcher import Mailbox, Watcher, finish_all
from acquire.plan import Correct, Measure, Plan
from acquire.runner.control import Aborted, Control
from acquire.runner.rig import Rig
from acquire.runner.session import Session, require_operator
from acquire.station import Station
from acquire.store import Run, load
from acquire.store.layout import BUS_LOG
from acquire.store.writer import RunWriter
from instruments.errors import InstrumentError, LimitError, OutputsUnconfirmedError

log = logging.getLogger("acquire")


class StorageError(OSError):
    """The run folder could not be written, so the run was stopped."""


@dataclass(frozen=True)
class Audience:
    """Who watches a run. Each is called from a thread of its own, and cannot hold the run up."""

    on_start: Callable[[Path], object] | None = None
    on_point: Callable[[MeasuredPoint], object] | None = None
    on_estimate: Callable[[Estimate], object] | None = None


@dataclass
class Execution:
    """After `carry_out`, `error` is what ended the run early, if anything did."""

    plan: Plan
    control: Control = field(default_factory=Control)
    audience: Audience = field(default_factory=Audience)
    figures: bool = True
    error: BaseException | None = None

    def carry_out(self, rig: Rig, open_folder: Callable[[], RunWriter]) -> Run:
        """Raises only if the run was refused, with nothing measured and no folder left behind."""
        require_operator(self.plan, rig.hooks)
        with self.control.catching_signals():
            writer = open_folder()
            extractor = LiveExtractor(writer.folder, self.plan)
            watchers: list[Watcher] = []
            try:
                self._measure(rig, writer, lambda: self._watch(writer, extractor, watchers))
            except BaseException as error:
                self.error = _explained(error, writer.folder)
                refused = isinstance(error, InputError | LimitError) or not writer.is_new
                if refused and not writer.begun:
                    writer.discard()
                    raise
            try:
                self._close(writer, extractor)
            finally:
                writer.close()
        finish_all(watchers)
        run = load(writer.folder)
        if self.figures:
            _draw(run, extractor)
        return run

    def _measure(self, rig: Rig, writer: RunWriter, watch: Callable[[], None]) -> None:
        actions = self.plan.actions[writer.journal.next_action :]
        names = dict.fromkeys(a.instrument for a in actions if isinstance(a, Measure | Correct))
        with Station(
            rig.bench,
            list(names),
            log=writer.folder / BUS_LOG,
            clock=rig.clock,
            checkpoint=self.control.checkpoint,
            notify=writer.note,
            guardian=rig.guardian,
            replay=rig.replay,
        ) as station:
            _verify(station, (action for action in actions if isinstance(action, Measure)))
            writer.begin(station.identities)
            for note in self.plan.notes:
                writer.note(note)
            watch()
            Session(self.plan, rig, station, writer, self.control).run()

    def _watch(self, writer: RunWriter, extractor: LiveExtractor, watchers: list[Watcher]) -> None:
        audience = self.audience
        if audience.on_start:
            watchers.append(start := Mailbox(audience.on_start))
            start.offer("folder", writer.folder)
        if audience.on_point:
            watchers.append(PointFeed(writer.folder, audience.on_point, len(writer.journal.sweeps)))
        if audience.on_estimate:
            watchers.append(estimates := Mailbox(audience.on_estimate))
            extractor.publish = lambda estimate: estimates.offer(estimate.key, estimate)
        extractor.start()

    def _close(self, writer: RunWriter, extractor: LiveExtractor) -> None:
        try:
            extractor.finish()
        except OSError as error:
            self.error = self.error or _explained(error, writer.folder)
        status = "aborted" if isinstance(self.error, Aborted | KeyboardInterrupt) else "failed"
        try:
            writer.finish(
                status if self.error else "completed",
                (str(self.error) or type(self.error).__name__) if self.error else None,
                outputs_off=not isinstance(self.error, OutputsUnconfirmedError)
                and (writer.begun or not isinstance(self.error, InstrumentError)),
            )
        except OSError as error:
            self.error = self.error or _explained(error, writer.folder)


def _verify(station: Station, measures: Iterable[Measure]) -> None:
    """What only the unit itself can tell, such as a missing option, is asked before any bias."""
    verified = set()
    for measure in measures:
        driver = station[measure.instrument]
        guarded = measure.guards.compliance or measure.guards.power is not None
        if (guarded or measure.adaptive) and not driver.streams:
            raise InputError(
                f"{measure.step} {'has a guard' if guarded else 'is adaptive'}, which needs each "
                f"point as it is taken, but {measure.instrument} ({driver.identity}) cannot stream"
            )
        if (key := (measure.instrument, id(measure.request))) not in verified:
            verified.add(key)
            driver.verify(measure.request)


def _explained(error: BaseException, folder: Path) -> BaseException:
    if not isinstance(error, OSError):
        return error
    explained = StorageError(
        f"the run stopped because {folder} cannot be written: {error.strerror or error}. "
        f"The points so far are kept; when that is mended, go on with: acquire resume {folder}"
    )
    explained.__cause__ = error
    return explained


def _draw(run: Run, extractor: LiveExtractor) -> None:
    from acquire.figures import save_run_figures

    with contextlib.suppress(KeyboardInterrupt):
        try:
            save_run_figures(run, known=extractor.latest)
        except Exception as error:
            log.warning("The data and results are saved, but the figures are not: %s", error)
