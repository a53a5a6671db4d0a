"""Changing devices and temperature on a bench that the run takes for real."""

import pytest

import acquire
from acquire.runner.hooks import HookError
from tests.acquire.running import bench, iv, recipe, saved

TWO_DEVICES = recipe({"for_each": {"devices": ["D1", "D2"], "steps": [iv(points=3)]}})


@pytest.fixture
def lab(simulated_bench):
    served = simulated_bench(bench())
    served.file = bench(resource=served.resources["analyzer"])
    return served


def test_with_no_one_to_ask_the_run_is_refused_before_it_starts(lab, tmp_path):
    with pytest.raises(acquire.InputError, match="no terminal"):
        acquire.run(TWO_DEVICES, lab.file, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_operator_is_asked_with_outputs_off(lab, tmp_path):
    asked = []
    hooks = acquire.Hooks(prompt=lambda message: asked.append((message, lab.outputs_off)))
    steps = recipe({"set_temperature": "85 °C"}, *TWO_DEVICES["steps"])
    run = acquire.run(steps, lab.file, out=tmp_path, hooks=hooks, figures=False)
    assert asked == [
        ("Bring the device to 358.15 K (85 °C).", True),
        ("Move the probes to device D1.", True),
        ("Move the probes to device D2.", True),
    ]
    assert not run.simulated
    assert "4155" in run.record["instruments"]["analyzer"]


def test_a_bench_names_its_hooks_but_a_simulation_never_calls_them(lab, tmp_path):
    moves = tmp_path / "moves.txt"
    (tmp_path / "prober.py").write_text(
        f"def move(change):\n    open({str(moves)!r}, 'a').write(change.device)\n", encoding="utf-8"
    )
    bench_file = saved(tmp_path / "bench.yaml", lab.file | {"hooks": {"connect": "prober.py:move"}})
    acquire.run(TWO_DEVICES, bench_file, sim=True, out=tmp_path, figures=False)
    assert not moves.exists()
    acquire.run(TWO_DEVICES, bench_file, out=tmp_path, figures=False)
    assert moves.read_text(encoding="utf-8") == "D1D2"


def test_a_failing_hook_ends_the_run_and_resume_goes_on_from_there(simulated_bench, tmp_path):
    moves = []

    def prober(change):
        moves.append(change.device)
        if moves == ["D1", "D2"]:
            raise TimeoutError("the stage is stuck")

    hooks = acquire.Hooks(connect=prober)
    with pytest.raises(HookError, match="the stage is stuck"):
        simulated_bench(bench()).run(TWO_DEVICES, hooks=hooks)
    [folder] = (tmp_path / "runs").iterdir()
    assert acquire.load(folder).status == "failed"
    run = acquire.resume(folder, hooks=hooks, figures=False)
    assert [sweep.context.sample["device"] for sweep in run.sweeps] == ["D1", "D2"]
    assert moves == ["D1", "D2", "D2"]
