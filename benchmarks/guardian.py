"""Seconds until the outputs are off: after `kill -9`, a suspension, an outage, a deleted folder.

The instruments are simulated at their real speed, and never switch off by themselves.
"""

from __future__ import annotations

import json
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from mocks import SimulatedBench, quirk_sets

sys.path.append(str(Path(__file__).parents[1]))
from tests.acquire.station.overnight import RunProcess, TimedLab, stress
from tests.acquire.station.relay import Relay

TARGET = 2.0  # s
PATIENCE = 60.0  # s
REPEATS = 2
WATCHDOG = 5.0  # s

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
        [log] = folder.glob("runs/*/guardian.log")
        wait_for(lambda: b"confirmed" in log.read_bytes(), "the guardian's report")
    return seconds


def suspension(run: RunProcess, relay: Relay) -> None:
    """from the watchdog's time, after a suspension"""
    run.process.suspend()
    time.sleep(WATCHDOG)


def short_outage(run: RunProcess, relay: Relay) -> None:
    """from the end of 3 s without a connection, if the run was killed in them (target: 10 s)"""
    relay.go_away()
    run.process.kill()
    time.sleep(3)
    relay.come_back()


def long_outage(run: RunProcess, relay: Relay) -> None:
    """from the end of 60 s without a connection (target: 10 s)"""
    relay.go_away()
    time.sleep(60)
    relay.come_back()


def deleted_folder(run: RunProcess, relay: Relay) -> None:
    """from the deleting of the run folder"""
    shutil.rmtree(run.folder)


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
    print("a 4155 in a stress, to outputs off")
    for transport in ("gateway", "prologix"):
        for mishap in (suspension, short_outage, long_outage, deleted_folder):
            with (
                tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder,
                TimedLab("HP4155", transport=transport) as lab,
                Relay(lab, alone=transport == "prologix", shutdown={"watchdog": WATCHDOG}) as relay,
                RunProcess(stress("600 s"), relay.bench, Path(folder)) as run,
            ):
                mishap(run, relay)
                began = time.perf_counter()
                wait_for(lambda: not lab.live, "the outputs to go off")
                seconds = time.perf_counter() - began
                print(f"  {transport:9} {seconds:6.2f} s  {mishap.__doc__}", flush=True)


if __name__ == "__main__":
    main()
