"""What a resumed run does first: account for a bias that was left on, and set the bench again."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Collection
from itertools import takewhile

from acquire.model.plan import Action, Connect, Measure, SetTemperature, Wait
from acquire.quantities.printing import format_duration
from acquire.runner.jobs import Job
from acquire.runner.stress import Bounds, bounds_by_the_clock, bounds_by_the_samples, is_open_ended
from acquire.station.locks import mark_off, run_in
from acquire.store.layout import sessions_of
from acquire.store.sweep import Sweep
from acquire.store.writer import RunWriter
from instruments.requests import Sampling


def account_for_last_bias(job: Job, writer: RunWriter) -> None:
    """Record how long the bias of a sweep that was cut off was on, now that it is confirmed off."""
    last = writer.journal.sweeps[-1] if writer.journal.sweeps else None
    if last and (bounds := _bounds(job, last)) and bounds.at_most is not None:
        if last.is_stress:
            writer.log("stress_bounds", **bounds._asdict())
        span = f"between {format_duration(bounds.seconds)} and {format_duration(bounds.at_most)}"
        if bounds.bias_ended:
            writer.note(
                f"nothing confirmed the outputs off after {last.name} was cut off, so its bias may "
                f"have been on until now: it lasted {span}"
            )
        elif last.is_stress:
            writer.note(f"the bias of {last.name} lasted {span}")
    if job.stress_until:
        writer.log("stress_until", until=job.stress_until)


def dismiss_old_guardians(job: Job, writer: RunWriter, connected: Collection[str]) -> None:
    """Tell a guardian that still tries an instrument's old address that its work is done.

    If that address came back, it would switch off in the middle of this run.
    """
    if job.simulated or job.replay:
        return
    for session in sessions_of(writer.record)[:-1]:
        for name in connected:
            if entry := session["bench"]["instruments"].get(name):
                with contextlib.suppress(KeyError, ValueError):  # no guardian had such an address
                    mark_off(entry["resource"], entry.get("adapter"), run_in(writer.folder))


def setting_of(done: tuple[Action, ...], remaining: tuple[Action, ...]) -> list[Action]:
    """What puts the bench back as `done` left it: anything may have been moved since."""
    ahead = _before_measuring(remaining)
    if len(ahead) == len(remaining):
        return []
    return [*_last_move(done, ahead), *_last_temperature(done, ahead)]


def _bounds(job: Job, last: Sweep) -> Bounds | None:
    if job.replay:
        recorded = next((sweep for sweep in job.earlier if sweep.file == last.file), last)
        ended = recorded.bias_ended and "unknown"
        return Bounds(recorded.seconds, recorded.at_most, ended) if last.is_stress else None
    if not is_open_ended(last):
        return None
    if not job.simulated:
        return bounds_by_the_clock(last, job.off_by, time.time())
    measure = job.plan.actions[last.action]
    if isinstance(measure, Measure) and isinstance(measure.request, Sampling):
        return bounds_by_the_samples(last, measure.request)
    return None


def _before_measuring(actions: tuple[Action, ...]) -> list[Action]:
    return list(takewhile(lambda action: not isinstance(action, Measure), actions))


def _last_move(done: tuple[Action, ...], ahead: list[Action]) -> list[Action]:
    # The plan's own next move is enough, unless it leaves the device or the wiring as they were.
    moves = [action for action in ahead if isinstance(action, Connect)]
    changes = [action for action in done if isinstance(action, Connect)]
    moved = any(move.device is not None or move.position is not None for move in moves)
    if not changes or (moved and not any(change.rewired for change in changes)):
        return []
    device = next((c.device for c in reversed(changes) if c.device is not None), None)
    position = next((c.position for c in reversed(changes) if c.position is not None), None)
    return [Connect(device, changes[-1].wiring, True, position)]


def _last_temperature(done: tuple[Action, ...], ahead: list[Action]) -> list[Action]:
    """The last temperature with its soak: the waits between it and the next measurement."""
    places = [index for index, action in enumerate(done) if isinstance(action, SetTemperature)]
    upcoming = next((a for a in ahead if isinstance(a, SetTemperature | Wait)), None)
    if not places or isinstance(upcoming, SetTemperature):
        return []
    temperature, *after = _before_measuring(done[places[-1] :])
    return [temperature, *(action for action in after if isinstance(action, Wait))]
