"""Seconds from `kill -9` of a run under bias to its outputs being off.

The instruments are simulated at their real speed, and never switch off by themselves.
"""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mocks import SimulatedBench, quirk_sets

TARGET = 2.0  # s
PATIENCE = 60.0  # s
REPEATS = 2

CASES = [
    ("HP4155", "stream", "gateway"),
    ("HP4155", "buffered", "gateway"),
    ("HP4145B", "stream", "gateway"),
    ("HP4145B", "buffered", "gateway"),
    ("HP4284A", "stream", "gateway"),
    ("HP4284A", "buffered", "gateway"),
    ("HP4155", "stream", "prologix"),
    ("HP4145B", "stream", "prologix"),
    ("HP4284A", "stream", "prologix"),
]


def slow_sweep(model: str, mode: str) -> dict[str, Any]:
    sweep = {"terminal": "anode", "start": -1, "stop": -3, "points": 201}
    common = {"integration": "long", "mode": mode}
    if model == "HP4284A":
        return {"cv": {"sweep": sweep, "frequency": 1e6, **common}}
    return {"iv": {"sweep": sweep | {"compliance": 0.01}, "ground": ["cathode"], **common}}


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            sys.exit(f"gave up waiting for {what}")
        time.sleep(0.002)


def time_to_off(model: str, mode: str, transport: str, folder: Path, after: float) -> float:
    """Kill a run `after` seconds into its sweep."""
    high, low = ("high", "low") if model == "HP4284A" else ("SMU1", "SMU2")
    wiring = {"anode": f"unit.{high}", "cathode": f"unit.{low}"}
    quirks = {"unit": quirk_sets(model)["holds-bias"]}
    with SimulatedBench(
        {"unit": model}, wiring, speed="real", transport=transport, quirks=quirks
    ) as simulator:
        unit = {"model": model, "resource": simulator.resources["unit"], "visa": "@py"}
        if simulator.adapter:
            unit["adapter"] = simulator.adapter
        bench, recipe = folder / "bench.yaml", folder / "recipe.yaml"
        bench.write_text(json.dumps({"instruments": {"unit": unit}, "wiring": wiring}))
        recipe.write_text(json.dumps({"name": "killed", "steps": [slow_sweep(model, mode)]}))

        def biased() -> bool:
            return any(simulator.outputs().values())

        command = [sys.executable, "-m", "acquire", "run", recipe, "--bench", bench]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as run:
            try:
                wait_for(biased, "the run to switch its bias on")
                time.sleep(after)
                wait_for(biased, "a moment under bias")
            finally:
                killed = time.perf_counter()
                run.kill()
        wait_for(lambda: not biased(), "the outputs to go off")
        seconds = time.perf_counter() - killed
        wait_for(lambda: list(folder.glob("runs/*/guardian.log")), "the guardian's report")
    return seconds


def main() -> None:
    print(f"kill -9 to outputs off, the worst of {REPEATS} (target: {TARGET:g} s)")
    for model, mode, transport in CASES:
        times = []
        for repeat in range(REPEATS):
            with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                times.append(time_to_off(model, mode, transport, Path(folder), 0.1 + 0.4 * repeat))
        worst = max(times)
        verdict = "met" if worst <= TARGET else "MISSED"
        print(
            f"  {model:8} {mode:9} {transport:9} {worst:6.3f} s  "
            f"{worst / TARGET:5.2f} of the target  {verdict}",
            flush=True,
        )


if __name__ == "__main__":
    main()
