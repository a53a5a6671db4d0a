"""A lab's own code, from a bench, a flag or an installed package, in every process of ours."""

import json
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import partial

import pytest

import acquire
from acquire import plugins
from acquire.analysis import KINDS
from acquire.cli import main
from acquire.model.plan import Plan
from acquire.recipe import prepare
from acquire.runner.control import Control
from acquire.runner.execution import Audience, execute
from acquire.runner.jobs import new_job, on_its_bench
from instruments import (
    MODELS,
    Axis,
    Driver,
    InstrumentError,
    IVSweep,
    LimitError,
    Limits,
    Point,
    Probe,
    Reading,
    Review,
    Status,
)
from mocks import SimulatedBench
from tests.acquire.running import after_point, bench, cli_json, eventually, iv, recipe, saved
from tests.conftest import EXAMPLE

pytestmark = pytest.mark.usefixtures("own_plugins")

# 2.5 kΩ, 100 µm wide, 1 mm long and 200 nm thick.
RHO = 2500 * 100e-6 * 200e-9 / 1e-3
FORMAT_AND_DEVICE = """
from dataclasses import dataclass
import numpy as np
import acquire
from acquire.readers import Field, Format, Table
from mocks.devices import Device, parameter

def read(text):
    rows = np.array([line.split("|") for line in text.split()[1:]], dtype=float)
    return [Table([Field("V", rows[:, 0], "mV"), Field("I", rows[:, 1], "uA")])]

@dataclass
class Wire(Device):
    TERMINALS = ("anode", "cathode")
    G: float = parameter(1.0, "S")

    def currents(self, voltages, temperature):
        current = self.G * (voltages["anode"] - voltages["cathode"]) if len(voltages) > 1 else 0
        return {name: current if name == "anode" else -current for name in voltages}

    def admittance(self, *_):
        return complex(self.G)

print("a plug-in may print")
acquire.register_format(Format("our prober", lambda text: text.startswith("PROBER"), read))
acquire.register_device("wire", Wire)
"""


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A copy of the example, and a working folder that is somewhere else."""
    monkeypatch.chdir(tmp_path)
    folder = shutil.copytree(EXAMPLE, tmp_path / "our lab")
    (folder / "more.py").write_text(FORMAT_AND_DEVICE)
    return folder


def run_example(lab, **options):
    return acquire.run(lab / "recipe.yaml", lab / "bench.yaml", sim=True, figures=False, **options)


def command(*words, path=None):
    environment = os.environ | ({"PYTHONPATH": str(path)} if path else {})
    words = [sys.executable, "-m", "acquire", *map(str, words)]
    return subprocess.run(words, capture_output=True, encoding="utf-8", env=environment)


def test_the_example_measures_its_film_with_the_meters_accuracy(lab, capsys):
    assert main(["run", str(lab / "recipe.yaml"), "--bench", str(lab / "bench.yaml"), "--sim"]) == 0
    printed = capsys.readouterr()
    assert "mΩ·cm" in printed.out
    assert all(f"plug-in {lab / name}" in printed.err for name in ("film.py", "sm10.py"))
    [folder] = lab.parent.glob("runs/*")
    rho = acquire.load(folder).results[0].parameters["rho"]
    assert rho.value == pytest.approx(RHO, rel=1e-4, abs=0)
    assert 1e-4 < rho.budget["instrument"] / RHO < 2e-2
    assert (folder / "strip.png").exists()
    assert not list(lab.glob("__pycache__"))


def test_check_names_plug_ins_and_hooks(lab, capsys):
    text = (lab / "bench.yaml").read_text(encoding="utf-8") + "hooks: {chuck: 'oven.py:heat'}"
    (lab / "bench.yaml").write_text(text, encoding="utf-8")
    assert main(["check", str(lab / "recipe.yaml"), "--bench", str(lab / "bench.yaml")]) == 0
    printed = capsys.readouterr().out
    assert all(str(lab / name) in printed for name in ("film.py", "sm10.py", "oven.py"))


def test_a_run_names_the_file_of_its_hooks(tmp_path, capsys):
    (tmp_path / "oven.py").write_text("def heat(kelvin): pass")
    with SimulatedBench() as simulator:
        real = bench(resource=simulator.resources["analyzer"]) | {"hooks": {"chuck": "oven:heat"}}
        real["instruments"]["analyzer"]["visa"] = "@py"
        words = [saved(tmp_path / "r.yaml", recipe(iv(points=3))), "--out", str(tmp_path)]
        assert main(["run", *words, "--bench", saved(tmp_path / "b.yaml", real)]) == 0
    assert f"Loading hooks from {tmp_path / 'oven.py'}" in capsys.readouterr().err


def test_an_installed_package_needs_no_flag_and_a_broken_one_stops_nothing(lab):
    for name, entries in {"mylab": "a = film\nb = sm10", "rotten": "a = no_such_module"}.items():
        (info := lab / f"{name}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n")
        (info / "entry_points.txt").write_text(f"[sweepbench.plugins]\n{entries}\n")
    text = (lab / "bench.yaml").read_text(encoding="utf-8").replace("plugins:", "# ")
    (lab / "bench.yaml").write_text(text, encoding="utf-8")
    done = command(
        "run", lab / "recipe.yaml", "--bench", lab / "bench.yaml", "--sim", "--json", path=lab
    )
    assert json.loads(done.stdout)["verdict"] == "pass"
    assert str(lab / "sm10.py") in done.stderr
    assert "rotten is left out" in done.stderr
    assert "install mylab" in acquire.load(json.loads(done.stdout)["folder"]).missing_plugins[0]


def test_workers_get_a_format_a_kind_and_its_setting(lab):
    for number in (1, 2, 3):
        rows = "\r\n".join(f"{100 * k}|{100 * k / number + k % 2 / 100}" for k in range(12))
        (lab / f"{number}.prb").write_text(f"PROBER\r\n{rows}", encoding="utf-16", newline="")
    flags = ["--plugin", lab / "film.py", "--plugin", lab / "more.py", "--thickness", "1um"]
    flags += ["--width", "1mm", "--length", "1mm", "-j", "2", "-o", "out.json"]
    assert command("extract", lab / "*.prb", *flags).returncode == 0
    results = json.loads((lab.parent / "out.json").read_bytes())
    found = [result["parameters"]["rho"]["value"] for result in results]
    assert found == pytest.approx([1e-3, 2e-3, 3e-3], rel=1e-3, abs=0)


def test_a_simulated_device_of_ones_own(lab):
    own = bench(device={"kind": "wire", "G": "2 mS"}) | {"plugins": [str(lab / "more.py")]}
    run = acquire.run(recipe(iv(points=3)), own, sim=True, figures=False)
    assert run["forward"]["I_anode"][-1] == pytest.approx(2e-3, rel=1e-2, abs=0)


def test_the_guardian_switches_a_plug_ins_instrument_off(lab):
    acquire.load_plugin(lab / "sm10.py")
    with SimulatedBench({"source": "SM10"}, speed="real") as simulator:
        real = {
            "plugins": [str(lab / "sm10.py"), str(lab / "more.py")],
            "instruments": {
                "source": {
                    "model": "SM10",
                    "resource": simulator.resources["source"],
                    "visa": "@py",
                }
            },
            "wiring": {"anode": "source.high", "cathode": "source.low"},
        }
        words = [
            saved(lab / "r.yaml", recipe(iv(hold="600 s"))),
            "--bench",
            saved(lab / "b.yaml", real),
        ]
        with subprocess.Popen([sys.executable, "-m", "acquire", "run", *words]) as run:
            try:
                eventually(lambda: run.poll() is not None or any(simulator.outputs().values()))
                assert run.poll() is None
            finally:
                run.kill()
        logs = partial(lab.parent.glob, "runs/*/guardian.log")
        eventually(lambda: any(b"switched off and confirmed" in log.read_bytes() for log in logs()))
        assert not any(simulator.outputs().values())


def test_a_run_opens_without_its_plug_in_and_never_loads_it(lab, own_plugins, capsys):
    folder = run_example(lab).folder
    own_plugins()
    run = acquire.load(folder)
    assert run.results[0].parameters["rho"].value == pytest.approx(RHO, rel=1e-4, abs=0)
    assert [
        str(lab / "film.py") in line and "kind film" in line for line in run.missing_plugins
    ] == [True, False]
    code, [result] = cli_json(capsys, "extract", folder)
    assert (code, result["parameters"]) == (0, run.results[0].to_dict()["parameters"])
    assert {"stored", "plugin-missing"} == {warning["code"] for warning in result["warnings"]}
    code, [result] = cli_json(capsys, "extract", folder, "--width", "1um")
    assert (code, result["parameters"]) == (1, {})
    assert main(["report", str(folder)]) == 0
    assert "Plug-in missing" in (folder / "report.html").read_text(encoding="utf-8")
    assert main(["replay", str(folder)]) == 2
    assert "give it with --plugin" in capsys.readouterr().err
    assert "film" not in KINDS
    flags = [f"--plugin={lab / name}" for name in ("film.py", "sm10.py")]
    assert main(["replay", str(folder), *flags]) == 0


def test_resume_loads_the_runs_plug_ins_or_says_which_has_gone(
    lab, own_plugins, monkeypatch, capsys
):
    control = acquire.Control()
    after_point(monkeypatch, 5, control.abort)
    folder = run_example(lab, control=control).folder
    own_plugins()
    moved = (lab / "film.py").rename(lab / "moved.py")
    assert main(["resume", str(folder)]) == 2
    assert (
        f"{lab / 'film.py'}, with the setting thickness and the kind film"
        in capsys.readouterr().err
    )
    own_plugins()
    moved.write_text(moved.read_text(encoding="utf-8") + "# edited\n", encoding="utf-8")
    assert main(["resume", str(folder), "--plugin", str(moved)]) == 0
    assert str(lab / "sm10.py") in capsys.readouterr().err
    assert any("film.py is not as it was" in note for note in acquire.load(folder).notes)


KIND = "from acquire.analysis import *; import acquire; acquire.register_kind(Kind({}))\n"


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        (KIND.format("'mine', ('a',), {}, False, print") + "1 / 0", "line 2: ZeroDivisionError"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        (KIND.format("'Di-ode', ('a',), {}, False, print"), "a kind 'diode' already"),
        (KIND.format("'mine', ('a',), {'R': 'kohm'}, False, print"), "SI units: 'ohm'"),
        (KIND.format("'mine', ('a',), {}, False, print, settings={'t': Setting('', 'nm')}"), "SI"),
        (KIND.format("'mine', 'auto', {}, False, print"), "tuple of methods"),
        (KIND.format("'mine', ('a',), {}, False, print, steps=('ac',)"), "'iv', 'cv' or both"),
        (KIND.format("'mine', ('a',), {}, False, print, settings={'json': Setting()}"), "'json'"),
        (KIND.format("'mine', ('a',), {}, False, print, settings={'tox': Setting()}"), "already"),
        (
            "import acquire, instruments as i; acquire.register_driver('X', i.SourceMeter)",
            "lacks configure",
        ),
    ],
)
def test_a_faulty_plug_in_is_named_and_leaves_nothing_behind(tmp_path, code, cause):
    (tmp_path / "bad.py").write_text(code)
    with pytest.raises(acquire.InputError, match=rf"bad\.py failed.*{cause}"):
        acquire.load_plugin(tmp_path / "bad.py")
    assert "mine" not in KINDS


def test_an_edited_plug_in_replaces_itself(lab):
    acquire.load_plugin(lab / "film.py")
    text = (lab / "film.py").read_text(encoding="utf-8")
    (lab / "film.py").write_text(text.replace("of the strip", "of the wire"), encoding="utf-8")
    acquire.load_plugin(lab / "film.py")
    assert KINDS["film"].meanings["R"] == "resistance of the wire"


def test_a_recipe_cannot_name_a_plug_in(lab):
    with pytest.raises(acquire.InputError, match="plugins"):
        acquire.load_recipe(recipe(iv(), plugins=[str(lab / "film.py")]))
    assert "film" not in KINDS


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (iv(extract={"kind": "film", "thickness": "2 V"}, compliance="1 mA"), "wrong unit"),
        (iv(compliance="1 mA", measure=["cathode"]), "has one channel"),
        ({"cv": {"frequency": "1 MHz"}}, "needs an LCR meter"),
    ],
)
def test_what_a_plug_in_declares_is_checked(lab, step, cause):
    with pytest.raises(acquire.InputError, match=cause):
        prepare(recipe(step), lab / "bench.yaml")


def test_a_kinds_name_says_nothing_of_its_steps():
    acquire.register_kind(replace(KINDS["diode"], name="mosfet-cv-like"))
    plan = prepare(recipe(iv(extract={"kind": "mosfet-cv-like", "tox": "5 nm"})), bench())[2]
    assert "mosfet-cv-like has no use for `tox`" in plan.notes[0]


class Careless(Driver):
    """A driver that never looks at the limits."""

    PORTS = ("high", "low")
    connect = diagnose = lambda self: None
    mistake = staticmethod(lambda level: Point(0.0, (level,), (Reading(0.0),)))

    def off(self):
        self.bus.append("off")

    @classmethod
    def review(cls, request, limits, **options):
        return Review()

    def points(self, request, levels=None):
        for level in levels or request.sweep.values:
            self.bus.append(level)
            yield self.mistake(level)


def test_the_benchs_limits_hold_for_a_driver_that_ignores_them():
    MODELS["Careless"] = Careless
    own = {
        "instruments": {"it": {"model": "Careless"}},
        "wiring": {"anode": "it.high", "cathode": "it.low"},
    }
    with pytest.raises(acquire.InputError, match="1 V on high is over the bench's limit of 500 mV"):
        prepare(recipe(iv(start="0 V")), own | {"limits": {"voltage": "0.5 V"}})
    request = prepare(recipe(iv(start="0 V")), own)[2].measures[0].request
    applied = []
    with pytest.raises(LimitError):
        Careless(applied, limits=Limits(voltage=0.5)).measure(request)
    with pytest.raises(LimitError):
        list(Careless(applied, limits=Limits(voltage=1)).points(request, [0.5, 3.0]))
    assert applied == [0.5, "off"]
    with pytest.raises(acquire.InputError, match="has no simulator"):
        prepare(recipe(iv()), own | {"simulate": {"device": "diode"}}, sim=True)


def test_an_action_that_nothing_carries_out_fails_the_run(tmp_path):
    job = new_job(recipe(iv()), bench(), sim=True, out=tmp_path)
    job = replace(job, plan=Plan("odd", ("anneal", *job.plan.actions), (0.0, 1.0)))
    with on_its_bench(job, acquire.Hooks(), None) as ready:
        run, error = execute(ready, Control(), Audience(), figures=False)
    assert (run.status, run.sweeps, str(error)) == ("failed", [], "nothing carries out anneal")


def test_off_works_on_a_bench_whose_plug_in_has_gone(tmp_path, capsys):
    with SimulatedBench() as simulator:
        real = bench(resource=simulator.resources["analyzer"]) | {"plugins": ["gone.py"]}
        real["instruments"]["analyzer"]["visa"] = "@py"
        assert (
            main(["off", "--bench", saved(tmp_path / "bench.yaml", real), "--plugin=lost.py"]) == 2
        )
    printed = capsys.readouterr()
    assert "outputs off, confirmed" in printed.out
    assert "cannot read the plug-in" in printed.err
    assert plugins.files() == []


ONE_VOLT = IVSweep(sweep=Axis("high", (1.0,), 1e-3), measure=(Probe("high"),))


@pytest.mark.parametrize(
    ("point", "cause"),
    [
        (Point(0.0, (10.0,), (Reading(0.0),)), "applied 10, over the bench's limit"),
        (Point(0.0, (1.0,), (0.5,)), "not a Point with 1"),
        (Point(0.0, (1.0,), (Reading(0.0), Reading(0.0))), "not a Point with 1"),
        (Point(0.0, (1.0,), (Reading(0.0, "ok"),)), "not a Point with 1"),
    ],
)
def test_a_point_that_a_driver_got_wrong_stops_it_with_outputs_off(point, cause):
    driver = Careless(sent := [], limits=Limits(voltage=2))
    driver.mistake = lambda level: point
    with pytest.raises(InstrumentError, match=cause):
        driver.measure(ONE_VOLT)
    assert sent == [1.0, "off"]


def test_an_overflow_mark_is_flagged_if_the_driver_does_not():
    driver = Careless([])
    driver.mistake = lambda level: Point(0.0, (level,), (Reading(9.91e37),))
    [(value, status)] = driver.measure(ONE_VOLT)[0].readings
    assert (str(value), status) == ("nan", Status.OVERFLOW)


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("yield from list(super().points(request))[:4]", "gave 4 points for strip, which has 41"),
        ("yield 1 / 0", r"sm10\.py failed, line \d+: ZeroDivisionError"),
    ],
)
def test_a_drivers_mistake_fails_the_run_and_is_named(lab, code, cause):
    own = f"class Faulty(SM10):\n    def points(self, request, levels=None):\n        {code}\n"
    text = (lab / "sm10.py").read_text(encoding="utf-8")
    text = text.replace(
        'acquire.register_driver("SM10", SM10)', own + 'acquire.register_driver("SM10", Faulty)'
    )
    (lab / "sm10.py").write_text(text, encoding="utf-16")
    with pytest.raises(InstrumentError, match=cause):
        run_example(lab)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (
            'scaled(1 / slope, "ohm")',
            'scaled(1e-3 / slope, "kohm")',
            "R must be a Parameter in the unit",
        ),
        ('"R": scaled(', '"Rs": scaled(', "Rs must be a Parameter in the unit"),
        ('scaled(1 / slope, "ohm")', 'Parameter(i, 1.0, "ohm")', "R must have single numbers"),
        ('kind="film"', 'kind="diode"', "of the kind 'diode'"),
        ("if bent else ()", 'if bent else ("bent",)', "must be a Notice"),
        (
            "    slope = weights @ i",
            "    raise SystemExit",
            r"film.py failed, line \d+: SystemExit",
        ),
    ],
)
def test_a_kinds_mistake_is_named_and_fails_its_limits_but_not_the_run(lab, old, new, cause):
    text = (lab / "film.py").read_text(encoding="utf-8")
    (lab / "film.py").write_text(text.replace(old, new), encoding="utf-8")
    run = run_example(lab)
    assert (run.status, run.verdict, run.results[0].parameters) == ("completed", "fail", {})
    assert re.search(cause, run.results[0].facts.error)


def test_a_window_is_applied_or_refused(lab):
    path = run_example(lab)["strip"].path
    assert acquire.extract(path, window=(0, 1))[0].points == 21
    acquire.register_kind(replace(KINDS["film"], name="plain", settings={}))
    assert "takes no window" in acquire.extract(path, kind="plain", window=(0, 1))[0].facts.error


def test_resume_loads_the_plug_ins_of_someone_else_s_folder_only_when_asked(
    lab, own_plugins, monkeypatch, tmp_path
):
    control = acquire.Control()
    after_point(monkeypatch, 5, control.abort)
    sent = run_example(lab, control=control).folder.rename(tmp_path / "sent")
    own_plugins()
    assert (main(["resume", str(sent)]), "film" in KINDS) == (2, False)
    assert (main(["resume", str(sent), "--trust"]), "film" in KINDS) == (0, True)
