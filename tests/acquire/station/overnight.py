"""A run in a process of its own, on a simulator at its real speed, for things to happen to."""

import contextlib
import subprocess
import sys
import time
from itertools import pairwise

import psutil

import acquire
from tests.acquire.running import eventually, iv, recipe, saved
from tests.acquire.station.lab import Lab

STRESS = -8  # V


def stress(*times, every="0.2 s"):
    keys = {
        "name": "aging",
        "bias": [{"terminal": "anode", "voltage": STRESS, "compliance": "1 mA"}],
        "ground": ["cathode"],
        "times": list(times),
        "every": every,
        "steps": [iv(points=9, start="0.2 V", extract="diode")],
    }
    return recipe({"stress": keys})


class TimedLab(Lab):
    """A lab that knows for how long its device was really stressed."""

    def __init__(self, model, **options):
        super().__init__(model, speed="real", **options)
        self._changes, record = [], self._probes.on_source

        def timed(name, port, level):
            record(name, port, level)
            if port == "SMU1":
                self._changes.append((level, time.monotonic()))

        self._probes.on_source = timed

    @property
    def stressing(self):
        return self.outputs()["analyzer", "SMU1"] == STRESS

    @property
    def stressed_for(self):
        changes = pairwise([*self._changes, (0, time.monotonic())])
        return sum(end - start for (level, start), (_, end) in changes if level == STRESS)


class RunProcess:
    """`acquire run`, once it has stored two samples of its stress.

    At the end it is killed with its guardian, which might otherwise go on trying a port that a
    later test is given.
    """

    def __init__(self, steps, bench, folder):
        files = saved(folder / "r.yaml", steps), saved(folder / "bench.yaml", bench)
        words = ["run", files[0], "--bench", files[1], "--out", str(folder / "runs")]
        self._printed = folder / "printed.txt"
        with self._printed.open("wb") as printed:
            self._child = subprocess.Popen(
                [sys.executable, "-m", "acquire", *words],
                stdin=subprocess.DEVNULL,
                stdout=printed,
                stderr=printed,
            )
        self.process = psutil.Process(self._child.pid)

        def sampled():
            assert self._child.poll() is None, self.printed
            tables = folder.glob("runs/*/aging*.csv")
            return next((path for path in tables if path.read_bytes().count(b"\n") > 2), None)

        self.folder = eventually(sampled).parent
        if sys.platform == "win32" and sys.prefix != sys.base_prefix:
            [self.process] = self.process.children()  # a venv's python.exe only launches Python
        self._family = [*self.process.children(recursive=True), self.process]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill_with_its_guardian()

    @property
    def printed(self):
        return self._printed.read_text(encoding="utf-8", errors="replace")

    def end(self):
        """Its exit code, once it has ended."""
        code = self._child.wait(120)
        assert "Traceback" not in self.printed
        return code

    def kill_with_its_guardian(self):
        for process in self._family:  # the guardian first, or it would act
            with contextlib.suppress(psutil.Error):
                process.kill()
        self.end()

    def logged(self, words):
        """Wait for its guardian to log `words`, and give the log."""
        log = self.folder / "guardian.log"
        eventually(lambda: log.exists() and words in log.read_text(encoding="utf-8"), 90)
        return log.read_text(encoding="utf-8")


def stress_span(run):
    """The least and the most stress (s) that the run reports for its last measurement."""
    facts = [result.facts for result in run.results if result.kind == "diode"][-1]
    return facts.stress_time, facts.stress_time_at_most or facts.stress_time


def resumed(folder, **options):
    return acquire.resume(folder, figures=False, **options)


def assert_every_sample_is_under_bias(run):
    """The device's shunt of 1 GΩ takes 8 nA under the stress, and nothing once that is gone."""
    for sweep in run.sweeps:
        if sweep.is_stress:
            assert all(-9e-9 < current < -7e-9 for current in sweep["I_anode"])
