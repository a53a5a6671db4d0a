"""Real processes, really killed."""

import os
import re
import signal
import subprocess
import sys

import pytest

import acquire
from acquire.recipe import load_bench
from acquire.runner.replay import replay
from acquire.station import Station, guardian
from instruments.errors import InstrumentError, OutputsUnconfirmedError
from mocks import quirk_sets
from tests.acquire.running import eventually, recipe, saved
from tests.acquire.station.lab import NAMES, Lab, request_for, step_for


@pytest.fixture
def guardians(monkeypatch):
    """The guardian processes that this test starts."""
    started, spawn = [], guardian._spawn
    monkeypatch.setattr(guardian, "_spawn", lambda: started.append(spawn()) or started[-1])
    return started


def kill_under_bias(lab, step, folder, first=lambda: None, **bench):
    """Kill a run with its whole process group, and give its folder."""
    steps = saved(folder / "r.yaml", recipe(step))
    words = ["run", steps, "--bench", lab.file(folder, **bench), "--out", folder / "runs"]
    command = [sys.executable, "-m", "acquire", *words]
    with (
        (folder / "stderr.txt").open("wb") as terminal,
        subprocess.Popen(command, stderr=terminal, start_new_session=True) as run,
    ):
        try:
            eventually(lambda: run.poll() is not None or lab.live)
            assert run.poll() is None
            first()
        finally:
            os.killpg(run.pid, signal.SIGKILL) if hasattr(os, "killpg") else run.kill()
    [made] = (folder / "runs").iterdir()
    return made


def report_in(folder, outcome="switched off and confirmed"):
    log = folder / "guardian.log"
    eventually(lambda: log.exists() and outcome in log.read_text(encoding="utf-8"))
    return log.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("model", "mode", "transport"),
    [
        ("HP4155", "buffered", "prologix"),
        ("HP4145B", "stream", "prologix-serial"),
        ("HP4284A", "stream", "gateway"),
    ],
)
def test_outputs_go_off_after_a_kill_and_the_next_run_may_start(model, mode, transport, tmp_path):
    quirks = quirk_sets(model)["holds-bias"]
    with Lab(model, transport=transport, speed="real", quirks=quirks) as lab:
        folder = kill_under_bias(lab, step_for(model, mode=mode, hold="600 s"), tmp_path)
        # Straight away: the lock is free, but the guardian has to be waited for.
        with Station(load_bench(lab.bench()), [NAMES[model]], guardian=False):
            report = (folder / "guardian.log").read_text(encoding="utf-8")
            assert not lab.live
    assert "the run died" in report
    assert "outputs switched off and confirmed" in report
    assert acquire.load(folder).partial
    assert replay(folder, tmp_path, figures=False).differences == ()


def test_the_guardian_keeps_to_the_bench_s_ramp(tmp_path):
    with Lab("HP4284A") as lab:
        step = step_for("HP4284A", hold="600 s")
        report_in(kill_under_bias(lab, step, tmp_path, shutdown={"ramp": "5 V/s"}))
    assert [level for *_, level in lab.history] == [-1, -0.75, -0.5, -0.25, 0]


def test_a_guardian_that_cannot_reach_the_instrument_says_so(tmp_path):
    with Lab("HP4284A") as lab:
        step = step_for("HP4284A", hold="600 s")

        def lose_the_bus():
            [log] = tmp_path.glob("runs/*/bus.log")
            holding = re.compile("BIAS:STAT ON.*128;1;.*No error", re.DOTALL)
            eventually(lambda: holding.search(log.read_text(encoding="utf-8")))
            lab.inject("lcr", "gone")

        folder = kill_under_bias(lab, step, tmp_path, lose_the_bus)
        assert "MAY STILL BE UNDER BIAS" in report_in(folder, "trying again")
        assert lab.live
    eventually(lambda: b"MAY STILL BE UNDER BIAS" in (tmp_path / "stderr.txt").read_bytes())


def test_it_ends_with_the_run_and_says_nothing_on_the_bus(guardians, tmp_path):
    with Lab("HP4284A") as lab:
        run = acquire.run(recipe(step_for("HP4284A")), lab.bench(), out=tmp_path, figures=False)
        exchanges = lab.instruments["lcr"].exchanges
    assert [process.poll() for process in guardians] == [0]
    log = (run.folder / "bus.log").read_text(encoding="utf-8")
    assert exchanges == sum(log.count(f" lcr {what}") for what in (">", "<", "poll", "clear"))
    assert not (run.folder / "guardian.log").exists()


def test_it_has_a_try_when_the_run_cannot_switch_off():
    def fail():
        raise OutputsUnconfirmedError("stuck")

    with Lab("HP4284A") as lab:
        station = Station(load_bench(lab.bench()), ["lcr"]).__enter__()
        station["lcr"].off = fail
        with pytest.raises(OutputsUnconfirmedError):
            station["lcr"].measure(request_for("HP4284A"))
        assert lab.live
        with pytest.raises(InstrumentError, match="The guardian then succeeded") as caught:
            station.__exit__(None, None, None)
        assert not isinstance(caught.value, OutputsUnconfirmedError)
        assert not lab.live


def test_a_run_is_told_when_its_guardian_is_lost(guardians):
    notes = []
    with Lab("HP4284A") as lab, Station(load_bench(lab.bench()), ["lcr"], notify=notes.append) as s:
        guardians[0].kill()
        eventually(lambda: s.checkpoint() or notes)
    assert notes == ["the guardian process is gone: killing this run would leave outputs on"]


@pytest.mark.parametrize("broken", ["interpreter", "program"])
def test_without_a_guardian_nothing_is_switched_on(broken, tmp_path, monkeypatch):
    if broken == "interpreter":
        monkeypatch.setattr(sys, "executable", str(tmp_path / "no-python"))
    else:
        monkeypatch.setattr(guardian, "_START", "raise SystemExit(7)")
    with Lab("HP4284A") as lab, pytest.raises(InstrumentError, match="could not be started"):
        acquire.run(recipe(step_for("HP4284A")), lab.bench(), out=tmp_path, figures=False)
    assert not any(level for *_, level in lab.history)
