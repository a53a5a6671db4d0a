"""Each kind of fault, at each bus exchange of a short run, on each instrument in each mode.

The whole matrix goes through the station and the drivers, on a bus with no sockets. A sample of it
goes through the runner, the run folder and PyVISA as well; SWEEPBENCH_ALL_FAULTS=1 makes that all.
Run pytest with `-m '' -rP --show-capture=stdout` to see the counts.
"""

import contextlib
import itertools
import os
import random
from collections import Counter
from typing import NamedTuple

import pytest

from acquire.runner.control import Control
from acquire.runner.execution import Audience, execute
from acquire.runner.hooks import Hooks
from acquire.runner.jobs import new_job, on_its_bench
from acquire.station import Station, station
from acquire.station.connection import Connection, connections_of
from instruments.errors import BusError, BusTimeoutError, InstrumentError, OutputsUnconfirmedError
from instruments.transport.base import decode, encode
from mocks import FAULTS, quirk_sets
from tests.acquire.running import recipe
from tests.acquire.station.lab import JUNCTION, NAMES, Lab, cv

LONGEST = 600  # s on the virtual clock; a sound run takes a few
SAMPLED = 2  # exchanges for each kind of fault

pytestmark = pytest.mark.parametrize(
    ("model", "mode"), list(itertools.product(NAMES, ["stream", "buffered"]))
)


class DirectBus:
    """A transport on the simulator's socket-free link. Once lost, it needs a `reconnect`."""

    def __init__(self, link, silent=False):
        self._link, self._open = link, True
        self.reports_lost_writes = not silent
        self._unreported = [BusTimeoutError] if silent else []

    def write(self, message):
        with contextlib.suppress(*self._unreported):
            self._exchange(self._link.write, encode(message))

    def read(self, timeout):
        return decode(self._exchange(self._link.read, timeout))

    def query(self, message, timeout):
        self.write(message)
        return self.read(timeout)

    def poll(self):
        return self._exchange(self._link.poll)

    def clear(self):
        with contextlib.suppress(*self._unreported):
            self._exchange(self._link.clear)

    def reconnect(self):
        self._open = True

    def close(self):
        self._open = False

    def _exchange(self, operation, *arguments):
        if not self._open:
            raise BusError("the connection is closed")
        try:
            return operation(*arguments)
        except TimeoutError:
            raise BusTimeoutError("no answer") from None
        except ConnectionError:
            self._open = False
            raise BusError("the connection was lost") from None


def _subject(model, mode):
    """A device that reads differently at each point, and a sweep of it."""
    if model == "HP4284A":  # long enough for its list to be polled for
        return JUNCTION, cv(mode=mode, integration="long")
    # Above 42 V, where an analyzer's interlock matters.
    sweep = {"terminal": "anode", "start": 43, "stop": 45, "points": 3, "compliance": 1e-3}
    step = {"iv": {"sweep": sweep, "ground": ["cathode"], "mode": mode}}
    return {"kind": "resistor", "R": 1e6}, step


class Outcome(NamedTuple):
    rows: list
    error: BaseException | None
    live: bool
    levels: Counter
    exchanges: int
    seconds: float
    fault: object


class ShortRun:
    """Three points. With no noise, a reading is right only if it is the sound run's exactly."""

    def __init__(self, model, mode, folder):
        self.model, self.name, self.label = model, NAMES[model], f"{model} {mode}"
        self.quirks = quirk_sets(model)["holds-bias"] | {"noise": 0}
        self.device, step = _subject(model, mode)
        with Lab(model) as lab:
            steps = recipe(step)
            self.job = new_job(steps, lab.bench(calibrate=True), sim=True, out=folder)
        self.sound = self.take()
        assert (self.sound.error, len({str(row) for row in self.sound.rows})) == (None, 3)

    def take(self, kind=None, at=None):
        lab = Lab(self.model, quirks=self.quirks, device=self.device)
        fault = kind and lab.inject(self.name, kind, at)
        rows, error = self.measure(lab)
        levels = Counter(change for change in lab.history if change[-1])
        exchanges = lab.instruments[self.name].exchanges
        return Outcome(rows, error, lab.live, levels, exchanges, lab.clock.now(), fault)

    def everywhere(self, kind):
        """An outcome for each exchange that this kind of fault can strike."""
        at = 1
        while at <= self.sound.exchanges and (outcome := self.take(kind, at)).fault.fired:
            yield outcome
            at = outcome.fault.fired_at + 1

    def sampled(self, kind):
        places = random.Random(self.label + kind).sample(range(self.sound.exchanges), SAMPLED)
        return (outcome for at in places if (outcome := self.take(kind, at + 1)).fault.fired)

    def breaches(self, outcome):
        sound, error = self.sound, outcome.error
        gone = outcome.fault.kind == "gone"
        told = isinstance(error, OutputsUnconfirmedError) and "UNDER BIAS" in str(error)
        promises = {
            "outputs end at zero, or the user is told": not outcome.live or (gone and told),
            "no false alarm": gone or not told,
            "no point wrong, skipped or doubled": outcome.rows == sound.rows[: len(outcome.rows)],
            "a completed run has every point": error or outcome.rows == sound.rows,
            "an error is the instrument's": not error or isinstance(error, InstrumentError),
            "an error names the instrument": not error or self.model[2:6] in str(error),
            "no other level, and no second sweep": outcome.levels <= sound.levels,
            "nothing hangs": outcome.seconds < LONGEST,
        }
        return [promise for promise, kept in promises.items() if not kept]

    def assert_safe(self, outcomes_of, kinds=FAULTS):
        outcomes = [outcome for kind in kinds for outcome in outcomes_of(kind)]
        broken = [
            f"{outcome.fault.kind} at {outcome.fault.fired_at} broke {breaches}: {outcome.error}"
            for outcome in outcomes
            if (breaches := self.breaches(outcome))
        ]
        completed = sum(outcome.error is None for outcome in outcomes)
        print(
            f"{self.label}: {self.sound.exchanges} exchanges, {len(outcomes)} faults, "
            f"{completed} runs completed, {len(outcomes) - completed} stopped"
        )
        assert not broken, "\n".join(broken)
        assert completed


class AtTheStation(ShortRun):
    silent = False

    def measure(self, lab):
        rows = []
        bus = DirectBus(lab.direct(self.name), self.silent)
        [measure] = self.job.plan.measures
        bench = Station(self.job.bench, [self.name], clock=lab.clock, guardian=False)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Connection, "open", lambda _: bus)
            patch.setattr(station, "claims_for", lambda _: [])
            try:
                with bench, contextlib.closing(bench[self.name].points(measure.request)) as points:
                    rows.extend(points)
            except InstrumentError as error:
                return [point[1:] for point in rows], error
        return [point[1:] for point in rows], None


class BehindAnAdapter(AtTheStation):
    silent = True


class WholeRun(ShortRun):
    def measure(self, lab):
        with lab, on_its_bench(self.job, Hooks(), None, lab) as job:
            run, error = execute(job, Control(), Audience(), figures=False)
        assert run.status == ("failed" if error else "completed")
        assert not (run.record["outputs_off"] and lab.live)
        lines = [line for sweep in run.sweeps for line in sweep.path.read_text().splitlines()[1:]]
        cells = (line.split(",") for line in lines)
        return [[index, *rest] for index, _time, *rest in cells], error


@pytest.mark.slow
def test_every_fault_at_every_exchange(model, mode, tmp_path):
    run = AtTheStation(model, mode, tmp_path)
    run.assert_safe(run.everywhere)


@pytest.mark.slow
def test_every_command_lost_behind_an_adapter_that_does_not_report_it(model, mode, tmp_path):
    run = BehindAnAdapter(model, mode, tmp_path)
    run.assert_safe(run.everywhere, ["command-lost"])


class Died(BaseException):
    """The program is gone, and sends nothing more."""


def test_a_newcomer_can_switch_off_after_any_exchange(model, mode, tmp_path):
    """What the guardian and `acquire off` do, from every state that a run goes through."""
    run = AtTheStation(model, mode, tmp_path)
    [connection], [measure] = connections_of(run.job.bench, [run.name]), run.job.plan.measures
    left_on = 0

    class Mortal(DirectBus):
        def _exchange(self, operation, *arguments):
            if lab.instruments[run.name].exchanges == last:
                raise Died
            return super()._exchange(operation, *arguments)

    for last in itertools.count():
        lab = Lab(model, quirks=run.quirks, device=run.device)
        try:
            connection.driver(Mortal(lab.direct(run.name)), clock=lab.clock).measure(
                measure.request
            )
            break
        except Died:
            lab.clock.sleep(0.005)
        left_on += lab.live
        connection.driver(DirectBus(lab.direct(run.name)), clock=lab.clock).off()
        assert not lab.live, last
        lab.clock.sleep(60)  # nor does a sweep that was waiting start afterwards
        assert Counter(change for change in lab.history if change[-1]) <= run.sound.levels, last
        assert not lab.live, last
    print(f"{run.label}: killed at {last} exchanges, {left_on} of them under bias")
    assert left_on


def test_faults_in_a_whole_run(model, mode, tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    run = WholeRun(model, mode, tmp_path)
    run.assert_safe(run.everywhere if os.environ.get("SWEEPBENCH_ALL_FAULTS") else run.sampled)
