"""Repeating a run from its `bus.log`, through the real runner and drivers."""

from __future__ import annotations

import contextlib
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from acquire.errors import Aborted, InputError
from acquire.runner.control import Control
from acquire.runner.execution import Audience, execute
from acquire.runner.hooks import Hooks
from acquire.runner.jobs import Job, replan
from acquire.station.player import Departure, LogEnded, Player, RecordedFailure, read_log
from acquire.store import Run, load
from acquire.store.layout import BUS_LOG, sessions_of
from acquire.store.writer import RunWriter
from instruments.errors import InstrumentError

# The ways in which a recorded run can have ended. Anything else is a bug, and keeps its trace.
_ENDINGS = (Aborted, Departure, InstrumentError, LogEnded, RecordedFailure)


@dataclass(frozen=True)
class Replay:
    """The new `run`, and each way in which it is not what was recorded."""

    run: Run
    differences: tuple[str, ...]


def replay(folder: str | Path, out: str | Path = "replays", *, figures: bool = True) -> Replay:
    """Run the recipe in `folder` again, into a new folder inside `out`, on its logged replies.

    No instrument is opened, no hook is called, and no time is spent waiting. No plug-in that
    the folder names is loaded either: load those that you trust first.
    """
    original = load(folder)
    if original.status == "running":
        raise InputError(f"{original.folder} is still being written by a run")
    sessions = read_log(original.folder / BUS_LOG)
    record = original.record
    starts = sessions_of(record)
    facts = {key: record[key] for key in ("simulated", "points_planned", "recipe", "bench")}
    facts |= {"plugins": record["plugins"]} if "plugins" in record else {}
    folders = _Folders(Path(out), original.name, facts | {"replay_of": original.folder.name})
    differences: list[str] = []
    for session in sessions:
        # A resumption may have had another bench, and one that got nowhere left none on record.
        given = starts[min(folders.sessions_begun(), len(starts) - 1)]
        bench, plan = replan(original, given["bench"])
        player, error = Player(session), None
        control, hooks = _RecordedOperator(player), Hooks(prompt=lambda message: None)
        job = Job(
            plan,
            bench,
            original.simulated,
            folders.open,
            original.sweeps,
            given.get("stress_until"),
            hooks=hooks,
            replay=player,
        )
        # Only an attempt to resume that got nowhere raises, as it did the first time.
        with contextlib.suppress(*_ENDINGS, *([InputError] if folders.made else [])):
            error = execute(job, control, Audience(), figures).error
        if control.signal is not None:
            raise KeyboardInterrupt
        if error and not isinstance(error, (*_ENDINGS, InputError)):
            raise error
        if isinstance(player.broken, Departure):
            differences.append(f"{BUS_LOG}: {player.broken}")
            break
    assert folders.made is not None
    shutil.copyfile(original.folder / BUS_LOG, folders.made / BUS_LOG)
    run = load(folders.made)
    return Replay(run, tuple(differences or _compare(original, run)))


@dataclass
class _Folders:
    """A new run folder the first time, and the same one for each resumption."""

    out: Path
    name: str
    facts: Mapping[str, Any]
    made: Path | None = None

    def sessions_begun(self) -> int:
        return len(sessions_of(load(self.made).record)) if self.made else 0

    def open(self) -> RunWriter:
        if self.made:
            return RunWriter.reopen(self.made, {"bench": self.facts["bench"]})
        writer = RunWriter.create(self.out, self.name, self.facts)
        self.made = writer.folder
        return writer


class _RecordedOperator(Control):
    """Pauses where the log says that the operator did."""

    def __init__(self, player: Player) -> None:
        super().__init__()
        self._player = player

    @property
    def paused(self) -> bool:
        return self._player.pausing

    @paused.setter
    def paused(self, value: bool) -> None:
        pass


def _compare(original: Run, again: Run) -> list[str]:
    differences = []
    if again.status != original.status:
        differences.append(f"the run was {original.status}, but its replay is {again.status}")
    before, after = ({sweep.file: sweep for sweep in run.sweeps} for run in (original, again))
    cut_off = original.record.get("finished") is None or "resumed" in original.record
    for file in dict.fromkeys([*before, *after]):
        old, new = (
            _rows(sweeps[file].path if file in sweeps else None) for sweeps in (before, after)
        )
        # A kill can fall between the logging of a reply and the storing of its points.
        if cut_off and not (file in before and before[file].complete):
            new = new[: len(old)]
        if old != new:
            line = next(n for n, (a, b) in enumerate(zip_longest(old, new), 1) if a != b)
            differences.append(f"{file} differs from line {line} on")
    return differences


def _rows(path: Path | None) -> list[bytes]:
    """The whole lines of a sweep's CSV."""
    if path is None or not path.exists():
        return []
    return [line.rstrip(b"\r") for line in path.read_bytes().split(b"\n")[:-1]]
