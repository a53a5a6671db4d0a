"""Resuming on a real bench: a stress of unknown length, and a folder from someone else."""

import io
import json
import os
import shutil
import sys
import time
from dataclasses import replace

import pytest

import acquire
from acquire.cli import main
from acquire.cli.measuring import measure_job
from acquire.runner import hooks, resuming
from acquire.runner.replay import replay
from acquire.station import locks
from tests.acquire.running import after_point, recipe
from tests.acquire.station.lab import Lab, cv
from tests.acquire.station.overnight import (
    STRESS,
    RunProcess,
    TimedLab,
    resumed,
    stress,
    stress_span,
)

NIGHT = 25  # s between the cut and the resuming


@pytest.fixture(scope="module")
def _cut_off(tmp_path_factory):
    """The folder of a run that was killed with its guardian, early in the first of two stresses."""
    folder = tmp_path_factory.mktemp("cut")
    with pytest.MonkeyPatch.context() as patch, TimedLab("HP4145B") as lab:
        patch.setenv("SWEEPBENCH_LOCKS", str(folder / "locks"))
        steps = stress("20 s", "30 s", "100 s", every="0.5 s")
        with RunProcess(steps, lab.bench(), folder) as process:
            process.kill_with_its_guardian()
        assert lab.stressing
    return process.folder


@pytest.fixture
def morning(_cut_off, tmp_path, monkeypatch):
    """That folder, a lab on a virtual clock to resume it on, and a function that resumes it."""
    folder = shutil.copytree(_cut_off, tmp_path / "run")
    began = acquire.load(folder).sweeps[-1].began

    class Calendar:
        time = staticmethod(lambda: began + NIGHT)

    monkeypatch.setattr(resuming, "time", Calendar)
    with Lab("HP4145B") as lab:
        monkeypatch.setattr(
            "acquire.cli.resume.measure_job",
            lambda job, *more, **named: measure_job(
                replace(job, clock=lab.clock, guardian=False), *more, **named
            ),
        )
        bench = lab.file(tmp_path)
        yield folder, lab, lambda *flags: main(["resume", str(folder), "--bench", bench, *flags])


def stresses(folder):
    return [sweep.seconds for sweep in acquire.load(folder).sweeps if sweep.is_stress][1:]


def test_with_no_confirmed_off_resume_says_so_and_adds_no_stress(morning, capsys, tmp_path):
    folder, lab, resume = morning
    for _ in range(2):
        assert resume() == 1
        assert "--stress-until now" in capsys.readouterr().err
    run = acquire.load(folder)
    assert any("may have been on until now" in note for note in run.notes)
    assert STRESS not in [level for *_, level in lab.history]
    least, most = stress_span(run)
    assert (0.4 < least < NIGHT, most) == (True, pytest.approx(NIGHT))
    assert any("at most 25" in warning.message for warning in run.results[-1].warnings)

    assert resume("--stress-until", "now") == 0
    assert stresses(folder) == pytest.approx([5, 70], abs=0.5)
    assert stress_span(acquire.load(folder))[1] == pytest.approx(100, abs=1)
    assert replay(folder, tmp_path / "replays", figures=False).differences == ()


def test_a_user_who_knows_that_the_bias_ended_gets_the_rest(morning):
    folder, _, resume = morning
    seen = acquire.load(folder).sweeps[-1].seconds
    assert resume("--stress-until", "last-sample") == 0
    # Even then it may have lasted until the next sample, and 3 s more.
    assert stresses(folder) == pytest.approx([20 - seen - 3.5, 10, 70], abs=0.5)


def at_a_terminal(monkeypatch, typed):
    monkeypatch.setattr(hooks, "has_terminal", lambda: True)
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))


@pytest.mark.parametrize(("typed", "code", "added"), [("\n", 1, 0), ("yes\n2\n", 0, 2)])
def test_at_a_terminal_the_user_is_asked(typed, code, added, morning, monkeypatch):
    folder, _, resume = morning
    at_a_terminal(monkeypatch, typed)
    assert (resume(), len(stresses(folder))) == (code, added)


@pytest.mark.slow
def test_a_guardian_s_confirmation_bounds_the_stress(tmp_path):
    with TimedLab("HP4145B") as lab:
        with RunProcess(stress("5 s"), lab.bench(), tmp_path) as process:
            process.process.kill()
            process.logged("outputs switched off and confirmed")
        time.sleep(1)
        run = resumed(process.folder)
    least, most = stress_span(run)
    assert run.status == "completed"
    assert least - 0.5 < lab.stressed_for < most + 0.5
    assert not any("until now" in note for note in run.notes)


def test_acquire_off_bounds_the_stress_too(morning):
    folder, _, resume = morning
    run = acquire.load(folder)
    locks.lock_folder().mkdir(exist_ok=True)
    locks.mark_off(run.record["bench"]["instruments"]["analyzer"]["resource"], None, "acquire off")
    [mark] = locks.lock_folder().glob("*.off")
    os.utime(mark, (run.sweeps[-1].began + 12,) * 2)
    assert resume() == 0
    assert stresses(folder) == pytest.approx([8, 10, 70], abs=0.5)


HOOK = """
from pathlib import Path
Path(__file__).with_name("ran").touch()
def prompt(message): pass
"""


@pytest.fixture
def hooked(tmp_path, monkeypatch):
    """The folder of an aborted run whose bench has a hook, and the file that the hook leaves."""
    (tmp_path / "lab.py").write_text(HOOK, encoding="utf-8")
    control = acquire.Control()
    with Lab("HP4284A") as lab:
        bench = lab.file(tmp_path, hooks={"prompt": "lab.py:prompt"})
        with monkeypatch.context() as patch:
            after_point(patch, 1, control.abort)
            run = acquire.run(recipe(cv()), bench, out=tmp_path, control=control, figures=False)
        (tmp_path / "ran").unlink()
        yield run.folder, tmp_path / "ran", lab


def test_one_s_own_folder_shows_its_addresses_and_code_and_runs_it(hooked, capsys):
    folder, ran, lab = hooked
    assert (main(["resume", str(folder)]), ran.exists()) == (0, True)
    shown = capsys.readouterr().err
    assert f"lcr: HP4284A at {lab.resources['lcr']}" in shown
    assert f"the prompt hook: {ran.with_name('lab.py')}:prompt" in shown


def test_code_from_someone_else_s_folder_runs_only_when_asked(
    hooked, tmp_path, monkeypatch, capsys
):
    folder, ran, lab = hooked
    sent = shutil.copytree(folder, tmp_path / "sent")
    before = lab.instruments["lcr"].exchanges
    assert main(["resume", str(sent)]) == 2
    assert "--trust" in capsys.readouterr().err
    with pytest.raises(acquire.InputError, match=r"lab\.py:prompt"):
        resumed(sent)
    at_a_terminal(monkeypatch, "\n")
    assert main(["resume", str(sent)]) == 2
    assert (ran.exists(), lab.instruments["lcr"].exchanges) == (False, before)
    assert (main(["resume", str(sent), "--trust"]), ran.exists()) == (0, True)


@pytest.mark.parametrize("own", ["bench", "hooks"])
def test_with_one_s_own_bench_or_hooks_there_is_nothing_to_trust(own, hooked, tmp_path):
    folder, ran, lab = hooked
    options = {"bench": lab.bench(), "hooks": acquire.Hooks(prompt=print)}
    run = resumed(shutil.copytree(folder, tmp_path / "sent"), **{own: options[own]})
    assert (run.status, ran.exists()) == ("completed", False)


@pytest.mark.parametrize("place", ["hook", "plug-in", "visa", "bench"])
def test_code_that_was_written_into_one_s_own_folder_is_not_run(place, hooked, tmp_path):
    folder, ran, lab = hooked
    other = shutil.copy(tmp_path / "lab.py", tmp_path / "other.py")
    record = dict(acquire.load(folder).record)
    del record["bench"]["hooks"]
    if place == "hook":
        record["bench"]["hooks"] = {"prompt": f"{other}:prompt"}
    elif place == "plug-in":
        record["plugins"] = [{"file": str(other), "sha256": "", "package": "", "adds": ["kind k"]}]
    elif place == "visa":
        record["bench"]["instruments"]["lcr"]["visa"] = str(tmp_path / "libvisa.so")
    else:
        record["bench"] = lab.file(tmp_path, plugins=[str(other)])
    (folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
    with pytest.raises(acquire.InputError, match=r"--trust|damaged"):
        resumed(folder)
    assert not ran.exists()
