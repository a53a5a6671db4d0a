"""The base class of the simulated instruments: input queue, replies, timing and runs."""

from __future__ import annotations

import math
import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Generator, Iterator, Mapping
from typing import ClassVar, NamedTuple

from mocks.calibration import Calibration
from mocks.probes import Probes
from mocks.quirks import Quirks

# A measurement in progress. It yields the seconds until its next step.
Run = Generator[float, None, None]

_KEPT_READINGS = 10_000
# On the virtual clock, so many polls with no sleep between them mean that the client is not on it.
_IMPATIENT_POLLS = 3
_OUTLAST_A_RESTART = ("random", "calibration", "readings", "busy_time", "exchanges")


class Reading(NamedTuple):
    """The record of one simulated reading, which a test can compare with what a driver gave.

    Attributes:
        time: when it was taken, in seconds on the bench's clock.
        channel: the port that was read, or "bridge" on the 4284A.
        quantity: "V" or "I", or on the 4284A "A" and "B" for its two numbers.
        value: the number as served, in SI units.
        exact: the true value, without the meter's noise, errors and rounding.
        flags: its conditions, such as "compliance", "other_compliance" and "overflow".
        levels: the set level (V or A) of each of the instrument's sources at that time.
    """

    time: float
    channel: str
    quantity: str
    value: float
    exact: float
    flags: frozenset[str]
    levels: Mapping[str, float]


class Reply(NamedTuple):
    """A reply in the output queue, which can be read from the time `due` (s) on."""

    data: bytes
    due: float


class RunInProgress(Exception):
    """Raised by a command that must wait for the run to end. `execute` then tries it again."""


class Instrument(ABC):
    """The base of a simulated instrument.

    A subclass sets `PORTS` and `CHANNELS`, and writes `execute`, `status_byte` and `report_fault`.

    To apply a bias, give `probes.drive` the sources, and `set_levels` their levels. To measure,
    take the true values from `probes.operating_point`, add noise from `random`, and `record` the
    result. `spend` accounts for the time, and `answer` queues the reply. A measurement that goes on
    while further commands arrive is a generator, which is given to `start`.

    The bus calls these methods with `timeline.lock` held. Any other caller must hold it too.

    Args:
        name: the instrument's name on the bench, which is also its name to `probes`.
        model: the model that the bench asked for.
        probes: its connection to the device.
        quirks: an instance of `QUIRKS`.
        seed: with `name`, it seeds `random`.

    Attributes:
        QUIRKS: the dataclass of the quirks that a bench may give it.
        PORTS: the ports that can be wired. By default the device's terminals go to them in order.
        CHANNELS: the sources whose levels `levels` reports.
        VOLTMETERS: the ports that only read, and so may share a terminal with a source.
        HOLDS_BUS: whether a write blocks, and can time out, until its commands are carried out.
        timeline: the bench's clock. `timeline.time` is the present, in s.
        random: its own seeded generator, for noise. Scale the noise by `quirks.noise`.
        calibration: its systematic errors, or None on a perfect unit.
        levels: the set level (V or A) of each of `CHANNELS`, 0 when off.
        readings: the last 10,000 `Reading`s.
        busy_time: the seconds that it has spent on commands and runs.
        exchanges: the number of writes, reads, polls, clears and triggers so far.
        asserts_eoi: whether the last byte of a reply comes with EOI.
    """

    QUIRKS: ClassVar[type[Quirks]] = Quirks
    PORTS: ClassVar[tuple[str, ...]]
    # The ports that `levels` reports.
    CHANNELS: ClassVar[tuple[str, ...]]
    # The ports that only read, and so may share a terminal with a source.
    VOLTMETERS: ClassVar[tuple[str, ...]] = ()
    HOLDS_BUS: ClassVar[bool] = False
    quirks: Quirks

    def __init__(self, name: str, model: str, probes: Probes, quirks: Quirks, seed: int) -> None:
        self.name = name
        self.model = model
        self.probes = probes
        self.timeline = probes.timeline
        self.quirks = quirks
        self.random = random.Random(f"{seed} {name}")
        # None on a perfect unit.
        self.calibration: Calibration | None = None
        self.levels: Mapping[str, float] = dict.fromkeys(self.CHANNELS, 0.0)
        self.readings: deque[Reading] = deque(maxlen=_KEPT_READINGS)
        self.busy_time = 0.0
        self.exchanges = 0
        self.asserts_eoi = True
        self.replies: deque[Reply] = deque()
        self.ready_at = 0.0
        self.endless = False
        self.cuts_next_run = False
        self._inbox: deque[Iterator[bool]] = deque()
        self._blocked = False
        self._run: Run | None = None
        self._run_at = math.inf
        self._sleeps_at_start = self._sleeps_at_poll = self._polls = 0

    @abstractmethod
    def execute(self, message: str) -> Iterator[bool]:
        """Carry out one message, as a generator. `message` may still end in a CR.

        Yield False to let the time given to `spend` pass before going on. Yield True to wait for
        the end of the run in progress. A message that needs neither yields nothing. Report a bad
        command as the real instrument does, and do not raise.
        """

    @abstractmethod
    def status_byte(self) -> int:
        """The answer to a serial poll, from 0 to 255."""

    @abstractmethod
    def report_fault(self) -> None:
        """Report an error in the instrument's own way. The injected fault "error" calls this."""

    def device_clear(self) -> None:
        """Discard the waiting messages and replies. The run and the outputs stay as they are."""
        self._inbox.clear()
        self.replies.clear()
        self._blocked = False

    def restart(self) -> None:
        """Lose power for a moment: the outputs drop, and the unit is as it was when first made.

        A subclass extends this for what the real unit keeps, or how it comes up.
        """
        self.stop()
        self.probes.drive(self.name, {})
        self.set_levels(dict.fromkeys(self.CHANNELS, 0.0))
        kept = {name: getattr(self, name) for name in _OUTLAST_A_RESTART}
        type(self).__init__(self, self.name, self.model, self.probes, self.quirks, 0)
        vars(self).update(kept)

    def trigger(self) -> None:  # noqa: B027 - the analyzers ignore it
        """Respond to a group execute trigger. By default it is ignored."""

    def read_in_vain(self) -> None:  # noqa: B027 - only IEEE 488.2 makes an error of it
        """Respond to a read that found no reply waiting or to come. By default it is ignored."""

    def set_interlock(self, closed: bool) -> None:  # noqa: B027 - only the analyzers have one
        """Respond to the interlock being closed or opened. By default it is ignored."""

    def receive(self, message: str) -> None:
        """Queue `message`, to be executed after those before it."""
        self._inbox.append(self.execute(message))

    def answer(self, text: str, ending: str = "\n") -> None:
        """Queue the reply `text` + `ending`, to be read once the time spent so far has passed."""
        self.replies.append(Reply((text + ending).encode("latin-1"), self.ready_at))

    def spend(self, seconds: float) -> None:
        """Stay busy for `seconds` more, which delays the next command and any later `answer`."""
        self.ready_at = max(self.ready_at, self.timeline.time) + seconds
        if not self.running:  # a run's own time is counted already
            self.busy_time += seconds

    @property
    def has_reply(self) -> bool:
        """Whether a reply can be read now."""
        return bool(self.replies) and self.replies[0].due <= self.timeline.time

    @property
    def has_input(self) -> bool:
        """Whether a message is waiting, or is still being carried out."""
        return bool(self._inbox)

    def reply_expected(self) -> float:
        """The earliest time (s) at which a reply could be ready, or infinity if none will come."""
        if self.replies:
            return self.replies[0].due
        if not self._inbox or (self._blocked and self.endless):
            return math.inf
        return self.due()

    def set_levels(self, levels: Mapping[str, float]) -> None:
        """Publish the set levels to the bench's `outputs` and `on_source`.

        `levels` is a new mapping with the level (V or A) of each of `CHANNELS`, 0 when off. This
        does not bias the device: `probes.drive` does.
        """
        before, self.levels = self.levels, levels
        if self.probes.on_source:
            for channel, level in levels.items():
                if level != before[channel]:
                    self.probes.on_source(self.name, channel, level)

    def record(
        self, channel: str, quantity: str, value: float, exact: float, flags: frozenset[str]
    ) -> Reading:
        """Add a `Reading` to `readings` and return it, with the present time and levels.

        The arguments are the `Reading`'s fields of the same names.
        """
        reading = Reading(self.timeline.time, channel, quantity, value, exact, flags, self.levels)
        self.readings.append(reading)
        return reading

    @property
    def running(self) -> bool:
        """Whether a run is in progress."""
        return self._run is not None

    def start(self, run: Run, endless: bool = False) -> None:
        """Start a measurement that goes on by itself, and stop any that is in progress.

        Args:
            run: a generator that does one step at a time, and yields the seconds until its next.
                Its first step is done at once.
            endless: whether it goes on until it is stopped, so that nothing waits for its end.
        """
        self.stop()
        self._run, self.endless = run, endless
        self._run_at = max(self.ready_at, self.timeline.time)
        self._sleeps_at_start = self._sleeps_at_poll = self.timeline.sleeps
        self._polls = 0
        self._step_run()

    def stop(self) -> None:
        """End any run by closing its generator, whose `finally` clause can zero the outputs."""
        run, self._run = self._run, None
        if run:
            self.busy_time -= max(self._run_at - self.timeline.time, 0)
            self._run_at, self._blocked, self.endless = math.inf, False, False
            run.close()

    def points_to_take(self, planned: int) -> int:
        """How many of the `planned` points a run takes: all, or half after an "early-end" fault."""
        cut, self.cuts_next_run = self.cuts_next_run, False
        return planned // 2 if cut else planned

    def await_run(self) -> None:
        """Raise `RunInProgress` if a run is in progress.

        `execute` must catch it, yield True, and then try the command again.
        """
        if self.running:
            raise RunInProgress

    def polled(self) -> None:
        """Note that the client has asked whether the run is over. Call it from a status query.

        On the virtual clock, the third poll with no sleep in between skips to the end of the run.
        """
        if self._sleeps_at_poll != self.timeline.sleeps:
            self._sleeps_at_poll, self._polls = self.timeline.sleeps, 0
        self._polls += 1
        if self._polls >= _IMPATIENT_POLLS:
            self._skip_ahead()

    def assumed_finished(self) -> None:
        """Note that the client acts as if the run were over, as by asking for its data.

        If nobody has slept on the virtual clock since the run began, the client has waited on a
        clock of its own, so this skips to the end of the run.
        """
        if self._sleeps_at_start == self.timeline.sleeps:
            self._skip_ahead()

    def _skip_ahead(self) -> None:
        steps = 100 if self.endless else math.inf
        while self.timeline.virtual and self._run and steps:
            self.timeline.time = max(self.timeline.time, self._run_at)
            self._step_run()
            steps -= 1

    def due(self) -> float:
        """The time (s) of the next command or step of the run, or infinity. The timeline asks."""
        if self._inbox and not self._blocked:
            return min(self.ready_at, self._run_at)
        return self._run_at

    def act(self) -> None:
        """Carry out the command or the step of the run that is `due`. The timeline calls it."""
        if self._run_at <= self.timeline.time:
            self._step_run()
            return
        blocked = next(self._inbox[0], None)
        if blocked is None:
            self._inbox.popleft()
        self._blocked = bool(blocked)

    def _step_run(self) -> None:
        assert self._run is not None
        seconds = next(self._run, None)
        if seconds is None:
            self.stop()
        else:
            self._run_at += seconds
            self.busy_time += seconds
