"""A run that stops responding: frozen, suspended, or on a computer that sleeps."""

import time

import pytest
import wakepy

import acquire
from acquire.recipe import load_bench
from acquire.runner.hooks import Hooks
from acquire.runner.replay import replay
from acquire.station import Station, watchdog
from instruments.errors import InstrumentError, OutputsUnconfirmedError
from tests.acquire.running import after_point, bench, eventually, recipe
from tests.acquire.station.lab import NAMES, Lab, cv, step_for
from tests.acquire.station.overnight import (
    STRESS,
    RunProcess,
    TimedLab,
    assert_every_sample_is_under_bias,
    resumed,
    stress,
    stress_span,
)
from tests.acquire.station.relay import Relay

SHORT = {"watchdog": "2 s"}


@pytest.mark.parametrize(
    ("written", "seconds"), [(None, 60), ("5 min", 300), ("off", None), (False, None)]
)
def test_the_bench_sets_the_watchdog(written, seconds):
    shutdown = {} if written is None else {"shutdown": {"watchdog": written}}
    loaded = load_bench(bench() | shutdown)
    assert (loaded.watchdog, load_bench(loaded.to_data()).watchdog) == (seconds, seconds)


@pytest.mark.parametrize("written", ["0 s", "100 ms", "5 V", "on"])
def test_a_watchdog_that_cannot_be_kept_is_refused(written):
    with pytest.raises(acquire.InputError, match="watchdog"):
        load_bench(bench() | {"shutdown": {"watchdog": written}})


@pytest.mark.parametrize("model", NAMES)
def test_a_frozen_run_loses_its_bias_and_on_waking_takes_no_point(model, tmp_path, monkeypatch):
    def freeze():
        assert lab.live
        eventually(lambda: not lab.live)
        eventually(lambda: "confirmed" in next(tmp_path.glob("*/guardian.log")).read_text("utf-8"))
        lab.history.clear()

    after_point(monkeypatch, 2, freeze)
    with Lab(model) as lab:
        # With a ramp, a run that woke would start down from the level that it remembers.
        gentle = lab.bench(shutdown=SHORT | {"ramp": "20 V/s"})
        with pytest.raises(InstrumentError, match=r"stood still.*guardian switched") as caught:
            acquire.run(recipe(step_for(model)), gentle, out=tmp_path, figures=False)
        assert not any(level for *_, level in lab.history)
        monkeypatch.undo()
        run = acquire.load(next(tmp_path.glob("*/run.json")))
        assert not isinstance(caught.value, OutputsUnconfirmedError)
        assert (run.status, run.sweeps[0].points, run.record["outputs_off"]) == ("failed", 2, True)
        assert [sweep.points for sweep in resumed(run.folder).sweeps] == [2, 3]
    assert replay(run.folder, tmp_path / "replays", figures=False).differences == ()


def test_a_long_hold_and_a_slow_operator_are_no_silence(tmp_path):
    steps = recipe(cv("a", hold="2.5 s"), {"prompt": "Think"}, cv("b"))
    hooks = Hooks(prompt=lambda message: time.sleep(2.5))
    with Lab("HP4284A") as lab:
        run = acquire.run(
            steps, lab.bench(shutdown=SHORT), hooks=hooks, out=tmp_path, figures=False
        )
    assert run.status == "completed"
    assert not (run.folder / "guardian.log").exists()


def test_a_suspended_run_is_switched_off_and_resumes_with_the_true_stress(tmp_path):
    with TimedLab("HP4145B") as lab:
        with RunProcess(stress("7 s"), lab.bench(shutdown=SHORT), tmp_path) as process:
            process.process.suspend()
            process.logged("outputs switched off and confirmed")
            assert not lab.live
            process.process.resume()
            assert process.end() == 3
        assert "stood still under bias" in process.printed
        assert "All outputs are off" in process.printed
        run = resumed(process.folder)
    least, most = stress_span(run)
    assert run.status == "completed"
    assert least - 0.5 < lab.stressed_for < most + 0.5
    assert lab.stressed_for < 7.5 or sum(sweep.is_stress for sweep in run.sweeps) == 1
    assert_every_sample_is_under_bias(run)


def test_a_suspended_run_that_holds_an_adapter_s_only_connection_is_ended(tmp_path):
    with (
        TimedLab("HP4145B", transport="prologix") as lab,
        Relay(lab, alone=True, shutdown=SHORT) as relay,
        RunProcess(stress("600 s"), relay.bench, tmp_path) as process,
    ):
        process.process.suspend()
        assert "ending the run" in process.logged("outputs switched off and confirmed")
        assert not lab.live
        assert process.end() != 0


@pytest.mark.slow
def test_with_the_watchdog_off_an_overrun_counts_against_later_intervals(tmp_path):
    with TimedLab("HP4145B") as lab:
        never = lab.bench(shutdown={"watchdog": "off"})
        with RunProcess(stress("2 s", "3 s", "7 s"), never, tmp_path) as process:
            process.process.suspend()
            time.sleep(4)
            assert lab.stressing
            process.process.resume()
            assert process.end() == 0, process.printed
    run = acquire.load(process.folder)
    notes = "\n".join(run.notes)
    assert "the run stood still for" in notes
    assert "aging_1 overran by" in notes
    assert "aging_2 follows an interval that overran: no more of it is applied" in notes
    assert [level for *_, level in lab.history].count(STRESS) <= 2
    assert stress_span(run) == pytest.approx([lab.stressed_for] * 2, abs=1)


@pytest.mark.parametrize(("jump", "words"), [(600, "10 min 00 s ahead of"), (-20, "20 s behind")])
def test_a_gap_between_the_run_s_clock_and_the_time_of_day_is_noted(jump, words, monkeypatch):
    class Calendar:
        time = staticmethod(lambda: time.time() + jump)

    notes = []
    with Lab("HP4284A") as lab, Station(load_bench(lab.bench()), ["lcr"], notify=notes.append) as s:
        monkeypatch.setattr(watchdog, "time", Calendar)
        eventually(lambda: s.checkpoint() or any("time of day" in note for note in notes))
    assert [words in note for note in notes if "time of day" in note] == [True]
    assert s.unclocked == pytest.approx(max(jump, 0), abs=1)


def test_a_real_run_keeps_the_computer_awake_and_a_simulated_one_does_not(tmp_path):
    seen = []
    hooks = Hooks(prompt=lambda message: seen.append(wakepy.modecount()))
    with Lab("HP4284A") as lab:
        for sim in (False, lab):
            steps = recipe({"prompt": "Look"}, cv())
            acquire.run(steps, lab.bench(), sim=sim, hooks=hooks, out=tmp_path, figures=False)
    assert (seen, wakepy.modecount()) == ([1, 0], 0)


def test_a_long_run_says_if_the_computer_cannot_be_kept_awake(tmp_path, monkeypatch):
    def stop(message):
        raise acquire.Aborted

    monkeypatch.delenv("WAKEPY_FAKE_SUCCESS")
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "1")
    steps = recipe({"prompt": "Stop here"}, {"wait": "8 h"}, cv())
    with Lab("HP4284A") as lab:
        run = acquire.run(steps, lab.bench(), hooks=Hooks(prompt=stop), out=tmp_path, figures=False)
    assert any("cannot be kept awake" in note for note in run.notes)


def test_a_long_sweep_without_a_guardian_is_no_stall(tmp_path, monkeypatch):
    monkeypatch.setattr(watchdog, "NOTABLE_STALL", 0.0)
    run = acquire.run("diode-iv", sim=True, out=tmp_path, figures=False)
    assert (run.status, [note for note in run.notes if "stood still" in note]) == ("completed", [])
