"""The measurements that FLEX's XE starts: a spot, a staircase sweep, or sampling."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from mocks.analyzer import Ranging
from mocks.circuit import Quantity, Source
from mocks.hp4155.flex_words import NO_MODE, NO_SWEEP, Word, refusal
from mocks.hp4155.hardware import IDLE, SETTLING_TIME
from mocks.instrument import Run

if TYPE_CHECKING:
    from mocks.hp4155.flex import Flex

SPOT, SWEEP, SAMPLING = 1, 2, 10

Meters = list[tuple[str, Quantity, Ranging]]


@dataclass
class Program:
    """The measurement that XE starts. `steps` has each step's sources, the primary one first."""

    mode: int = 0
    ports: list[str] = field(default_factory=list)
    steps: list[dict[str, Source]] = field(default_factory=list)
    sweep_mode: int = 1
    hold: float = 0.0
    delay: float = 0.0
    step_delay: float = 0.0
    aborts: bool = False
    rests_at_stop: bool = False
    sampling: tuple[float, float, int] | None = None


def start(flex: Flex, program: Program) -> None:
    if program.mode == SWEEP and not program.steps:
        raise refusal(NO_SWEEP)
    if program.mode not in (SPOT, SWEEP, SAMPLING):
        raise refusal(NO_MODE)
    if program.mode == SAMPLING and not program.sampling:
        raise refusal(NO_MODE)
    swept = program.steps[0] if program.mode == SWEEP else {}
    for step in program.steps if swept else ():
        for port, source in step.items():
            flex.check_output(port, source)
    meters = [flex.meter(port, swept.get(port)) for port in program.ports]
    run = {SPOT: _spot, SWEEP: _sweep, SAMPLING: _sample}[program.mode]
    flex.unit.emergency = False
    flex.unit.start(_finishing(flex, run(flex, program, meters)))


def _finishing(flex: Flex, run: Run) -> Run:
    try:
        yield from run
    finally:
        if flex.buffer:
            flex.buffer[-1] = flex.buffer[-1].as_last()
        flex.unit.status.completed()


def _read(flex: Flex, meters: Meters) -> Generator[float, None, list[Word]]:
    words = []
    for meter in meters:
        reading, seconds = flex.unit.measure(*meter)
        yield seconds
        words.append(Word.of(reading))
    return words


def _spot(flex: Flex, program: Program, meters: Meters) -> Run:
    flex.store((yield from _read(flex, meters)))


def _sweep(flex: Flex, program: Program, meters: Meters) -> Run:
    unit, steps = flex.unit, program.steps
    rest = steps[0]
    mark = "W" if unit.quirks.source_word_letters else ""
    try:
        flex.apply(steps[0])
        yield program.hold
        for step in steps[: unit.points_to_take(len(steps))]:
            if not unit.interlock_closed and unit.exceeds_interlock(step.values()):
                unit.trip_interlock()
                return
            flex.apply(step)
            yield program.delay + SETTLING_TIME
            words = yield from _read(flex, meters)
            abnormal = any(word.status for word in words)
            if flex.with_sources:
                words.append(_source_word(step, flex.with_sources - 1)._replace(mark=mark))
            flex.store(words)
            if abnormal and program.aborts:
                return
            yield program.step_delay
        if program.rests_at_stop:
            rest = steps[-1]
    finally:
        unit.force(dict.fromkeys(rest, IDLE) if unit.emergency else rest)


def _source_word(step: dict[str, Source], place: int) -> Word:
    """The level of the step's primary source (0) or synchronous source (1), or an invalid word."""
    if place >= len(step):
        return Word(None, "z", 0.0)
    port, source = list(step.items())[place]
    return Word(port, source.quantity.lower(), source.level)


def _sample(flex: Flex, program: Program, meters: Meters) -> Run:
    assert program.sampling
    unit = flex.unit
    hold, interval, points = program.sampling
    yield hold
    for index in range(unit.points_to_take(points)):
        began = unit.timeline.time
        words = yield from _read(flex, meters)
        if flex.with_sources:
            words.insert(0, Word(None, unit.quirks.sample_index_letter, index + 1))
        flex.store(words)
        if index + 1 < points:
            yield max(began + interval - unit.timeline.time, 0.0)
