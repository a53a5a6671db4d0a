"""A gateway or an adapter that goes away in the middle of a hold, and comes back."""

import subprocess
import sys
import time

import pytest

import acquire
from acquire.cli import main
from acquire.runner.replay import replay
from acquire.station import supervised
from instruments.errors import InstrumentError, OutputsUnconfirmedError, RestartedError
from tests.acquire.running import after_point, eventually, recipe, saved
from tests.acquire.station.lab import NAMES, Lab, step_for
from tests.acquire.station.overnight import (
    RunProcess,
    TimedLab,
    assert_every_sample_is_under_bias,
    resumed,
    stress,
    stress_span,
)
from tests.acquire.station.relay import Relay

both_routes = pytest.mark.parametrize("transport", ["gateway", "prologix"])


def back_at_the_third_try(relay, monkeypatch, meanwhile=lambda: None):
    """Take the relay away after the first point, until the run has twice waited for it."""
    waits = []

    def sleep(clock, seconds):
        clock.clock.sleep(seconds)
        if seconds == supervised.RETRY_INTERVAL and not waits.append(seconds) and len(waits) == 2:
            meanwhile()
            relay.come_back()

    after_point(monkeypatch, 1, relay.go_away)
    monkeypatch.setattr(supervised.SupervisedClock, "sleep", sleep)


@both_routes
@pytest.mark.parametrize("model", NAMES)
def test_a_run_rides_out_a_short_outage(model, transport, tmp_path, monkeypatch):
    steps = recipe(step_for(model))
    with Lab(model, transport=transport, quirks={"noise": 0}) as lab, Relay(lab) as relay:
        sound = acquire.run(steps, relay.bench, out=tmp_path, figures=False)
        back_at_the_third_try(relay, monkeypatch)
        run = acquire.run(steps, relay.bench, out=tmp_path, figures=False)
        assert not lab.live
    monkeypatch.undo()
    [before], [after] = sound.sweeps, run.sweeps
    assert list(after[after.readings[0]]) == list(before[before.readings[0]])
    assert any(f"the connection to {NAMES[model]} is back after" in note for note in run.notes)
    assert replay(run.folder, tmp_path, figures=False).differences == ()


@pytest.mark.parametrize("model", NAMES)
def test_an_instrument_that_was_restarted_meanwhile_is_reported_as_that(
    model, tmp_path, monkeypatch
):
    with Lab(model) as lab, Relay(lab) as relay:
        back_at_the_third_try(relay, monkeypatch, lambda: lab.restart(NAMES[model]))
        with pytest.raises(RestartedError, match="was restarted"):
            acquire.run(recipe(step_for(model)), relay.bench, out=tmp_path / "runs", figures=False)
        assert not lab.live
    [run] = map(acquire.load, (tmp_path / "runs").iterdir())
    assert (run.sweeps[0].points, run.record["outputs_off"]) == (1, True)


@pytest.fixture
def stranded(request, tmp_path, monkeypatch):
    """A lab under bias behind a relay that is away, and the folder of the run that has given up."""
    monkeypatch.setattr(supervised, "OUTAGE", 0.1)
    transport = getattr(request, "param", "gateway")
    with Lab("HP4284A", transport=transport) as lab, Relay(lab) as relay:
        with monkeypatch.context() as patch:
            after_point(patch, 1, relay.go_away)
            steps = recipe(step_for("HP4284A"))
            with pytest.raises(OutputsUnconfirmedError, match="goes on trying"):
                acquire.run(steps, relay.bench, out=tmp_path / "runs", figures=False)
        [folder] = (tmp_path / "runs").iterdir()
        eventually(lambda: "trying again" in logged(folder))
        assert lab.live
        yield lab, relay, folder


def logged(folder):
    log = folder / "guardian.log"
    return log.read_text(encoding="utf-8") if log.exists() else ""


@pytest.mark.parametrize("stranded", ["gateway", "prologix"], indirect=True)
def test_the_guardian_keeps_trying_though_a_newcomer_fails_too(stranded, tmp_path):
    lab, relay, folder = stranded
    with pytest.raises(InstrumentError):
        resumed(folder)
    assert main(["off", "--bench", saved(tmp_path / "bench.yaml", relay.bench)]) == 3
    relay.come_back()
    eventually(lambda: "outputs switched off and confirmed" in logged(folder))
    assert not lab.live
    assert logged(folder).count("MAY STILL BE UNDER BIAS") == 1
    assert resumed(folder).status == "completed"


def test_the_guardian_leaves_the_instrument_to_a_run_that_takes_it_over(
    stranded, tmp_path, monkeypatch
):
    lab, relay, folder = stranded

    def outlast_the_guardian():
        eventually(lambda: "taken over by the run in" in logged(folder))
        assert lab.live

    monkeypatch.setattr(supervised.SupervisedBus, "__init__", coming_back_first(relay))
    after_point(monkeypatch, 1, outlast_the_guardian)
    steps = recipe(step_for("HP4284A"))
    run = acquire.run(steps, relay.bench, out=tmp_path / "next", figures=False)
    assert run.status == "completed"
    assert str(run.folder) in logged(folder)


def test_resuming_at_a_new_address_ends_the_old_guardian_and_repeats_no_old_note(
    stranded, tmp_path, capsys
):
    lab, _, folder = stranded
    assert main(["resume", str(folder), "--bench", lab.file(tmp_path)]) == 0
    eventually(lambda: "taken over by the run in" in logged(folder))
    assert any("is lost" in note for note in acquire.load(folder).notes)
    assert "is lost" not in capsys.readouterr().out


def test_a_run_that_is_told_to_stop_does_not_wait_out_an_outage(tmp_path, monkeypatch):
    control = acquire.Control()
    with Lab("HP4284A") as lab, Relay(lab) as relay:
        after_point(monkeypatch, 1, lambda: (relay.go_away(), control.abort()))
        with pytest.raises(OutputsUnconfirmedError):
            acquire.run(
                recipe(step_for("HP4284A")),
                relay.bench,
                out=tmp_path,
                control=control,
                figures=False,
            )
        relay.come_back()
        eventually(lambda: not lab.live)
    notes = " ".join(acquire.load(next(tmp_path.glob("*/run.json"))).notes)
    assert ("does not wait for lcr" in notes, "trying again" in notes) == (True, False)


def coming_back_first(relay):
    """The relay is back only once the newcomer has the lock, so the guardian cannot be first."""
    connect = supervised.SupervisedBus.__init__
    return lambda *arguments: relay.come_back() or connect(*arguments)


def test_a_script_that_reads_a_run_s_output_does_not_wait_for_its_guardian(tmp_path):
    steps = saved(tmp_path / "r.yaml", recipe(step_for("HP4284A", hold="600 s")))
    with Lab("HP4284A") as lab, Relay(lab) as relay:
        bench = saved(tmp_path / "bench.yaml", relay.bench)
        command = [sys.executable, "-m", "acquire", "run", steps, "--bench", bench]
        with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE) as run:
            eventually(lambda: lab.live)
            relay.go_away()
            run.kill()
            assert b"trying again" in run.communicate(timeout=60)[1]
        assert lab.live


@pytest.mark.slow
@both_routes
@pytest.mark.parametrize("model", ["HP4155", "HP4145B"])
def test_three_seconds_away_in_a_stress(model, transport, tmp_path):
    with TimedLab(model, transport=transport) as lab, Relay(lab) as relay:
        with RunProcess(stress("8 s"), relay.bench, tmp_path) as process:
            relay.go_away()
            time.sleep(3)
            relay.come_back()
            assert process.end() == 0, process.printed
        assert not lab.live
    run = acquire.load(process.folder)
    assert stress_span(run) == pytest.approx([lab.stressed_for] * 2, abs=1)
    assert_every_sample_is_under_bias(run)


@pytest.mark.slow
@both_routes
def test_a_minute_away_in_a_stress_and_resuming_after_it(transport, tmp_path):
    with TimedLab("HP4155", transport=transport) as lab, Relay(lab) as relay:
        with RunProcess(stress("40 s", "75 s"), relay.bench, tmp_path) as process:
            relay.go_away()
            time.sleep(60)
            assert (process.end(), lab.stressing) == (3, True)
            assert "DANGER" in process.printed
            relay.come_back()
            process.logged("outputs switched off and confirmed")
        assert not lab.live
        run = resumed(process.folder)
    least, most = stress_span(run)
    assert run.status == "completed"
    assert 60 < least < lab.stressed_for + 1 < most + 2 < 80
    assert_every_sample_is_under_bias(run)
