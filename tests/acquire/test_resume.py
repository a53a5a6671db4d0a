"""Going on after an interruption: no work lost, none repeated, and no stress applied twice."""

import csv
import json
from itertools import pairwise

import pytest

import acquire
from acquire.analysis.drift import fit_drifts
from acquire.cli import main
from acquire.runner import actions
from acquire.runner.remainder import rest_of_sweep
from acquire.station import Station
from extraction.result import Parameter, Result
from instruments.requests import Axis, IVSweep, Probe
from tests.acquire.running import after_point, bench, iv, recipe


def aborted_after(points, served, steps, **options):
    control = acquire.Control()
    with pytest.MonkeyPatch.context() as patch:
        after_point(patch, points, control.abort)
        return served.run(steps, control=control, **options)


def test_resume_keeps_the_partial_sweep_and_repeats_no_finished_one(simulated_bench):
    steps = recipe(*(iv(name, points=41, extract="diode") for name in "abc"))
    first = aborted_after(41 + 35, simulated_bench(bench()), steps)
    kept = {sweep.file: sweep.path.read_bytes() for sweep in first.sweeps}
    assert (first.status, first.partial) == ("aborted", True)

    run = acquire.resume(first.folder, figures=False)
    assert (run.status, run.partial) == ("completed", False)
    files = [(sweep.file, sweep.points) for sweep in run.sweeps]
    assert files == [("a.csv", 41), ("b.csv", 35), ("b.take2.csv", 41), ("c.csv", 41)]
    assert {name: (run.folder / name).read_bytes() for name in kept} == kept
    assert [result.source for result in run.results] == ["a", "b", "c"]
    assert not any(w.code == "partial" for result in run.results for w in result.warnings)


def test_a_sweep_aborted_on_its_last_point_is_finished_work(simulated_bench):
    first = aborted_after(21, simulated_bench(bench()), recipe(iv("a"), iv("b")))
    assert [s.file for s in acquire.resume(first.folder, figures=False).sweeps] == [
        "a.csv",
        "b.csv",
    ]


def test_resume_refuses_other_instruments_and_leaves_the_run_as_it_was(simulated_bench):
    first = aborted_after(5, simulated_bench(bench()), recipe(iv()))
    with pytest.raises(acquire.InputError, match="HP4145B"):
        acquire.resume(first.folder, bench("HP4145B"))

    record = {**first.record, "instruments": {"analyzer": "HEWLETT-PACKARD,4155A,0,01.00"}}
    (first.folder / "run.json").write_text(json.dumps(record), encoding="utf-8")
    with pytest.raises(acquire.InputError, match="4155A"):
        acquire.resume(first.folder)
    assert acquire.load(first.folder).record == record


def test_a_running_run_cannot_be_resumed(simulated_bench, monkeypatch, tmp_path):
    def meddle():
        with pytest.raises(acquire.InputError, match="still being written"):
            acquire.resume(next((tmp_path / "runs").iterdir()))

    after_point(monkeypatch, 3, meddle)
    assert simulated_bench(bench()).run(recipe(iv())).status == "completed"


def test_the_rest_of_a_family_of_curves():
    family = IVSweep(
        sweep=Axis("SMU1", (0.0, 1.0, 2.0), 0.01),
        step=Axis("SMU2", (5.0, 6.0, 7.0), 0.01),
        measure=(Probe("SMU1"),),
    )
    rest = [(part.sweep.values, part.step.values) for part in rest_of_sweep(family, 4)]
    assert rest == [((1.0, 2.0), (6.0,)), ((0.0, 1.0, 2.0), (7.0,))]
    assert rest_of_sweep(family, 9) == []


def stress_recipe(**more):
    stress = {
        "name": "aging",
        "bias": [{"terminal": "anode", "voltage": "-8 V", "compliance": "60 mA"}],
        "ground": ["cathode"],
        "times": ["100 s", "1000 s"],
        "steps": [iv(points=41, extract="diode")],
    }
    return recipe({"stress": stress | more})


def stress_times(run):
    return [r.details["stress_time"] for r in run.results if "stress_time" in r.details]


def test_the_stress_time_reported_is_the_time_that_the_bus_held_the_bias(simulated_bench):
    changes = []
    served = simulated_bench(
        bench(), on_source=lambda _, port, level: changes.append((port, level, clock.now()))
    )
    clock = served.simulator.clock
    run = served.run(stress_recipe())
    anode = [(level, time) for port, level, time in changes if port == "SMU1"]
    held = sum(end - start for (level, start), (_, end) in pairwise(anode) if level == -8)
    assert stress_times(run) == pytest.approx([0, 100, 1000], abs=0.5)
    assert stress_times(run)[-1] == pytest.approx(held, abs=0.05)
    with next(run.folder.glob("*.drift.csv")).open(encoding="utf-8") as table:
        assert [float(row["stress time (s)"]) for row in csv.DictReader(table)] == stress_times(run)


def interrupted_in_last_stress(served):
    whole = served.run(stress_recipe())
    *before, stress, _ = whole.sweeps
    points = sum(sweep.points for sweep in before) + stress.points // 2
    return aborted_after(points, served, stress_recipe())


def test_after_an_abort_only_the_remaining_stress_is_applied(simulated_bench):
    first = interrupted_in_last_stress(simulated_bench(bench()))
    run = acquire.resume(first.folder, figures=False)
    assert 100 < first.sweeps[-1].seconds < 800
    assert stress_times(run) == pytest.approx([0, 100, 1000], abs=0.5)
    assert not any(result.details.get("stress_time_uncertain") for result in run.results)


def test_after_a_crash_the_stress_errs_low_and_is_marked_uncertain(simulated_bench):
    first = interrupted_in_last_stress(simulated_bench(bench()))
    journal = first.folder / "journal.jsonl"
    lines = journal.read_text(encoding="utf-8").splitlines(keepends=True)
    assert "sweep_end" in lines.pop()
    journal.write_text("".join(lines), encoding="utf-8")
    sampled = first.sweeps[-1]["time"]

    run = acquire.resume(first.folder, figures=False)
    # The bias may have stayed on until the next sample was due, and that must not be repeated.
    assert 800 < stress_times(run)[-1] < 1000 - (sampled[-1] - sampled[-2])
    marks = [r.details.get("stress_time_uncertain") for r in run.results if r.kind == "diode"]
    assert marks == [None, None, True]


def test_a_series_stops_once_a_parameter_has_drifted(simulated_bench):
    served = simulated_bench("bjt")
    run = served.run("bjt-aging", parameters={"drift": "10 %"})
    saturation = [r.parameters["Is"].value for r in run.results if r.kind == "diode"]
    over = [value / saturation[0] >= 1.1 for value in saturation]
    assert over == [False] * (len(over) - 1) + [True]
    assert run.status == "completed"
    assert any("Is has drifted" in note for note in run.notes)


def test_a_resumed_simulation_keeps_the_device_s_age(simulated_bench):
    def last_saturation_current(run):
        return [r.parameters["Is"].value for r in run.results if r.kind == "diode"][-1]

    short = {"duration": 300, "cycles": 3}
    whole = simulated_bench("bjt").run("bjt-aging", parameters=short)
    points = sum(sweep.points for sweep in whole.sweeps[:-2])
    first = aborted_after(points, simulated_bench("bjt"), "bjt-aging", parameters=short)
    resumed = acquire.resume(first.folder, figures=False)
    expected = pytest.approx(last_saturation_current(whole), rel=0.01, abs=0)
    assert last_saturation_current(resumed) == expected


def test_a_buffered_stress_is_timed_and_never_applied_again(simulated_bench):
    served = simulated_bench(bench("HP4155A"))
    assert stress_times(served.run(stress_recipe())) == pytest.approx([0, 100, 1000], abs=0.5)
    run = acquire.resume(interrupted_in_last_stress(served).folder, figures=False)
    assert sum(sweep.is_stress for sweep in run.sweeps) == 2


def test_a_retaken_sweep_counts_once_and_its_name_gives_the_best_take(simulated_bench, capsys):
    first = aborted_after(15, simulated_bench(bench()), recipe(iv()))
    control = acquire.Control()
    with pytest.MonkeyPatch.context() as patch:
        after_point(patch, 3, control.abort)
        second = acquire.resume(first.folder, control=control, figures=False)
    assert second["forward"].points == 15

    assert main(["resume", str(first.folder)]) == 0
    assert "21 points in 1 sweep." in capsys.readouterr().out
    run = acquire.load(first.folder)
    assert (run["forward"].file, run["forward"].complete) == ("forward.take3.csv", True)
    assert [sweep.get("superseded") for sweep in run.to_dict()["sweeps"]] == [True, True, None]
    assert main(["report", str(run.folder)]) == 0
    assert "21 points in 1 sweep" in (run.folder / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("points", "events"),
    [
        (5, [350, 90 + 30, 400, 60]),  # in the first sweep
        (21 + 5, [350, 90 + 30, 400, 60]),  # the pause between the sweeps is no soak
        (2 * 21, [400, 60]),  # the next temperature is set anyway
    ],
)
def test_a_temperature_that_is_set_again_soaks_again(points, events, simulated_bench, monkeypatch):
    steps = recipe(
        *({"set_temperature": 350}, {"wait": 90}, {"wait": 30}, iv("a"), {"wait": 0}, iv("b")),
        *({"set_temperature": 400}, {"wait": 60}, iv("c")),
    )
    first = aborted_after(points, simulated_bench(bench()), steps)
    seen = []

    def wait_until(clock, deadline, checkpoint):
        if seconds := round(deadline - clock.now()):
            seen.append(seconds + (seen.pop() if seen[-1] < 300 else 0))

    monkeypatch.setattr(actions, "wait_until", wait_until)
    acquire.resume(first.folder, hooks=acquire.Hooks(chuck=seen.append), figures=False)
    assert seen == events


@pytest.mark.parametrize("ramp", [None, "2 V/s"])
def test_an_interval_that_overran_shortens_the_later_ones(ramp, simulated_bench, monkeypatch):
    served = simulated_bench(bench() | ({"shutdown": {"ramp": ramp}} if ramp else {}))
    steps = stress_recipe(times=["4 s", "8 s", "60 s"])
    assert not [note for note in served.run(steps).notes if "overran" in note]

    after_point(monkeypatch, 41 + 2, lambda: served.simulator.clock.sleep(23))
    run = served.run(steps)
    down = 4 if ramp else 0  # s, for 8 V
    assert stress_times(run) == pytest.approx([0, 23.5 + down, 23.5 + down, 60 + 3 * down], abs=1)
    assert any(note.startswith("aging_1 overran by 20 s") for note in run.notes)


def test_a_power_law_leaves_out_results_whose_stress_time_is_in_doubt():
    def result(seconds, reported=None):
        value = Parameter(1 + 0.01 * seconds**0.5, 1e-5, "")
        details = {"series": "s", "step": "iv", "stress_time": reported or seconds}
        doubt = {"stress_time_uncertain": True, "stress_time_at_most": seconds} if reported else {}
        return Result(
            kind="diode", method="", points=9, parameters={"n": value}, details=details | doubt
        )

    [fit] = fit_drifts([*map(result, (0, 1, 2, 5, 10)), result(100, reported=12)])
    assert fit.parameters["p"].value == pytest.approx(0.5, abs=0.01)
    assert any("1 of 6 results are left out" in warning.message for warning in fit.warnings)


def test_time_that_the_run_s_clock_missed_widens_the_stress_time(simulated_bench, monkeypatch):
    after_point(monkeypatch, 41 + 2, lambda: monkeypatch.setattr(Station, "unclocked", 300.0))
    run = simulated_bench(bench()).run(stress_recipe(), figures=True)
    facts = [result.facts for result in run.results if result.kind == "diode"]
    assert stress_times(run) == pytest.approx([0, 100, 700], abs=1)
    assert [each.stress_time_at_most for each in facts[1:]] == pytest.approx([400, 1000], abs=1)
    with next(run.folder.glob("*.drift.csv")).open(encoding="utf-8") as table:
        most = [float(row["stress time at most (s)"]) for row in csv.DictReader(table)]
    assert most == pytest.approx([0, 400, 1000], abs=1)
    assert list(run.folder.glob("*.drift.png"))
