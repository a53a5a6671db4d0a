"""Whole runs, repeated from `bus.log` once their simulator is gone."""

import errno
import shutil
from pathlib import Path

import pytest

import acquire
from acquire.cli import main
from acquire.runner.control import Control
from acquire.runner.hooks import Hooks
from acquire.runner.replay import replay
from acquire.station import recorder
from instruments.errors import InstrumentError
from tests.acquire.running import after_point, cli_json, iv, recipe
from tests.acquire.station.lab import NAMES, Lab, cv, step_for


def record(steps, folder, *models, prepare=lambda lab: None, lab=None, **options):
    """A run's folder, however the run ended."""
    with Lab(*models, **lab or {}) as served:
        prepare(served)
        try:
            acquire.run(steps, served.bench(), sim=served, out=folder, figures=False, **options)
        except InstrumentError:
            assert acquire.load(only(folder)).status == "failed"
    return only(folder)


def only(folder):
    [made] = folder.glob("*/run.json")
    return made.parent


def assert_replays(folder, status):
    again = replay(folder, folder.parent / "replays", figures=False)
    original = acquire.load(folder)
    assert again.differences == ()
    assert (original.status, again.run.status) == (status, status)
    assert again.run.error == original.error
    assert [s.path.read_bytes() for s in again.run.sweeps] == [
        s.path.read_bytes() for s in original.sweeps
    ]
    assert [r.parameters for r in again.run.results] == [r.parameters for r in original.results]
    return original


@pytest.mark.parametrize("mode", ["stream", "buffered"])
@pytest.mark.parametrize("analyzer", ["HP4155", "HP4145B"])
def test_a_run_on_two_instruments(analyzer, mode, tmp_path):
    steps = recipe(
        iv(mode=mode, delay="0.2 s", extract="diode"),
        {"wait": "1 h"},
        {"correct": {"standard": "open"}},
        cv(points=12, mode=mode, corrections=["open"]),
    )
    folder = record(steps, tmp_path, analyzer, "HP4284A", lab={"transport": "prologix"})
    assert [sweep.points for sweep in assert_replays(folder, "completed").sweeps] == [21, 12]


def test_a_run_on_the_real_clock_keeps_its_times(tmp_path):
    steps = recipe(step_for("HP4155", delay="20 ms"), step_for("HP4155", name="b", mode="buffered"))
    folder = record(steps, tmp_path, "HP4155", lab={"speed": "real"})
    assert assert_replays(folder, "completed")["forward"]["time"][-1] > 0.05


def test_an_adaptive_run_with_a_parameter_set(tmp_path):
    folder = record("diode-adaptive", tmp_path, "HP4155", parameters={"stop": "0.9 V"})
    voltages = assert_replays(folder, "completed")["adaptive"]["V_anode"]
    assert 0.8 < max(voltages) <= 0.9
    assert list(voltages) != sorted(voltages)


def test_a_stress_series(tmp_path):
    short = {"duration": "100 s", "cycles": 2}
    run = acquire.run("bjt-aging", sim=True, out=tmp_path, parameters=short, figures=False)
    assert any(sweep.is_stress for sweep in assert_replays(run.folder, "completed").sweeps)


@pytest.mark.parametrize("model", NAMES)
@pytest.mark.parametrize(
    ("kind", "status"), [("garbled", "completed"), ("dropped", None), ("gone", "failed")]
)
def test_a_run_with_a_fault(model, kind, status, tmp_path, monkeypatch):
    def prepare(lab):
        after_point(monkeypatch, 1, lambda: lab.inject(NAMES[model], kind))

    folder = record(recipe(step_for(model)), tmp_path, model, prepare=prepare)
    monkeypatch.undo()
    run = assert_replays(folder, status or acquire.load(folder).status)
    assert run.error or run.notes


def test_a_run_that_was_paused(tmp_path, monkeypatch):
    class Brief(Control):
        def checkpoint(self):
            self.paused &= lab.live

    control = Brief()
    after_point(monkeypatch, 2, control.pause)
    with Lab("HP4155") as lab:
        acquire.run(
            recipe(iv()), lab.bench(), sim=lab, out=tmp_path, control=control, figures=False
        )
    monkeypatch.undo()
    assert "paused after 2 points" in " ".join(assert_replays(only(tmp_path), "completed").notes)


def test_a_run_that_was_aborted_and_then_resumed(tmp_path, monkeypatch):
    control = Control()
    after_point(monkeypatch, 24, control.abort)
    folder = record(recipe(iv("a"), iv("b")), tmp_path, "HP4155", control=control)
    monkeypatch.undo()
    assert [sweep.points for sweep in assert_replays(folder, "aborted").sweeps] == [21, 3]
    with Lab("HP4155") as lab:
        other = lab.bench(shutdown={"ramp": "5 V/s"})
        acquire.resume(folder, other, figures=False)
    assert [sweep.points for sweep in assert_replays(folder, "completed").sweeps] == [21, 3, 21]


def test_a_hook_that_failed_is_not_called_again(tmp_path):
    calls = []

    def prompt(message):
        calls.append(message)
        raise RuntimeError("the prober is stuck")

    steps = recipe(cv("a"), {"prompt": "Go on"}, cv("b"))
    folder = record(steps, tmp_path, "HP4284A", hooks=Hooks(prompt=prompt))
    assert "prober is stuck" in assert_replays(folder, "failed").error
    assert calls == ["Go on"]


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return record(recipe(cv()), tmp_path_factory.mktemp("recorded"), "HP4284A")


@pytest.fixture
def edited(recorded, tmp_path):
    def edit(change):
        folder = shutil.copytree(recorded, tmp_path / "sent in")
        log = folder / "bus.log"
        log.write_bytes(change(log.read_bytes()))
        return folder

    return edit


def test_the_command_takes_a_log_that_went_through_windows(edited, tmp_path, capsys):
    folder = edited(lambda log: b"\xef\xbb\xbf" + log.replace(b"\n", b"\r\n"))
    code, outcome = cli_json(capsys, "replay", folder, "--out", tmp_path)
    assert (code, outcome["status"], outcome["differences"]) == (0, "completed", [])


def test_another_command_is_a_departure_at_its_line(edited, tmp_path):
    folder = edited(lambda log: log.replace(b"APER MED", b"APER LONG"))
    lines = (folder / "bus.log").read_text(encoding="utf-8").split("\n")
    number = next(n for n, line in enumerate(lines, 1) if "APER LONG" in line)
    [difference] = replay(folder, tmp_path, figures=False).differences
    assert f"line {number} has" in difference
    assert "APER MED" in difference


def test_another_reply_shows_in_the_data(edited, tmp_path):
    folder = edited(lambda log: log.replace(b"E-12,", b"E-11,", 1))
    assert replay(folder, tmp_path, figures=False).differences == (
        "reverse.csv differs from line 2 on",
    )


def test_a_log_cut_in_mid_line_replays_as_far_as_it_goes(edited, tmp_path):
    again = replay(edited(lambda log: log[: log.rindex(b"*TRG")]), tmp_path, figures=False)
    assert again.run["reverse"].points == 2
    assert "bus.log ends here" in again.run.error


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda log: b"", "not a bus log"),
        (lambda log: log.replace(b"lcr clear", b"lcr ???", 1), "is damaged"),
    ],
)
def test_a_damaged_log_is_bad_input(change, message, edited, tmp_path, capsys):
    assert main(["replay", str(edited(change)), "--out", str(tmp_path / "out")]) == 2
    assert message in capsys.readouterr().err


def test_a_log_that_cannot_be_written_holds_nothing_up(tmp_path, monkeypatch):
    class Full(recorder.LineFile):
        def append(self, line):
            if "*TRG" in line:
                raise OSError(errno.ENOSPC, "No space left on device")
            super().append(line)

    monkeypatch.setattr(recorder, "LineFile", Full)
    run = acquire.load(record(recipe(cv()), tmp_path, "HP4284A"))
    assert (run.status, run["reverse"].points) == ("completed", 3)
    assert "bus.log ends here, since it cannot be written: No space left on device" in run.notes


@pytest.mark.parametrize("stored", ["format-1", "format-2"])
def test_a_log_from_an_earlier_release_says_that_the_commands_have_changed(
    stored, tmp_path, capsys
):
    folder = shutil.copytree(Path(__file__).parents[1] / "stored" / stored, tmp_path / "run")
    assert main(["replay", str(folder), "--out", str(tmp_path / "out")]) == 1
    assert "Sweepbench 0.1.0, and the commands have changed since" in capsys.readouterr().err
