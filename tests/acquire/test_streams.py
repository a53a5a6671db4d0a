"""A command's exit code, when what it prints has nowhere to go."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.acquire.running import bench, iv, recipe, saved

FULL = Path("/dev/full")
pytestmark = pytest.mark.skipif(not FULL.exists(), reason="needs Linux's /dev/full")


def onto_a_full_disk(*words, errors_too=False):
    with FULL.open("wb") as full:
        return subprocess.run(
            [sys.executable, "-m", "acquire", *words],
            stdout=full,
            stderr=full if errors_too else subprocess.PIPE,
            text=True,
            check=False,
        )


def test_output_that_is_lost_is_an_error():
    ended = onto_a_full_disk("recipes", "diode-iv")
    assert ended.returncode == 2
    assert ended.stderr == "error: [Errno 28] No space left on device\n"


def test_an_error_keeps_its_code_when_it_cannot_be_told():
    assert onto_a_full_disk("recipes", "no-such-recipe", errors_too=True).returncode == 2


def test_a_finished_run_says_where_its_outcome_is(tmp_path):
    steps = saved(tmp_path / "recipe.yaml", recipe(iv(points=3)))
    wiring = saved(tmp_path / "bench.yaml", bench())
    ended = onto_a_full_disk("run", steps, "--bench", wiring, "--sim", "--out", tmp_path / "runs")
    [folder] = (tmp_path / "runs").iterdir()
    assert ended.returncode == 0
    assert ended.stderr.endswith(f"No space left on device); see {folder}\n")
