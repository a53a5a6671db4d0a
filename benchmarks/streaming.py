"""The host's cost for each streamed point, and the pace of a sweep at the instrument's own speed.

Run: python benchmarks/streaming.py
"""

from __future__ import annotations

import json
import tempfile
import time
from pathlib import Path
from typing import Any

import pyvisa
from harness import run, save, served

import acquire
from mocks import SimulatedBench

DIODE = {"kind": "diode", "Is": 1e-12, "n": 1.5, "Rs": 10, "Rsh": 1e9}


def recipe(points: int, **settings: str) -> dict[str, Any]:
    sweep = {"terminal": "anode", "start": -1, "stop": 1, "points": points, "compliance": 0.1}
    step = {"name": "forward", "sweep": sweep, "ground": ["cathode"], "extract": "diode"}
    return {"name": "benchmark", "steps": [{"iv": step | settings}]}


def bench(resource: str = "GPIB0::17::INSTR", model: str = "HP4155") -> dict[str, Any]:
    return {
        "instruments": {"analyzer": {"model": model, "resource": resource}},
        "wiring": {"anode": "analyzer.SMU1", "cathode": "analyzer.SMU2"},
        "limits": {"voltage": 10, "current": 0.1},
        "simulate": {"device": DIODE, "speed": "instant"},
    }


def exchanges(folder: Path) -> list[tuple[float, str, str]]:
    """Time, operation and message of each exchange in a run's bus.log."""
    found = []
    for line in (folder / "bus.log").read_text(encoding="utf-8").splitlines():
        stamp, who, operation, *detail = line.split(" ", 3)
        if who == "analyzer" and operation in (">", "<", "poll", "clear"):
            found.append((float(stamp), operation, json.loads(detail[0]) if detail else ""))
    return found


def bare_loop(resource: str, script: list[tuple[float, str, str]]) -> float:
    """Seconds that PyVISA alone needs for the same exchanges, keeping nothing."""
    with pyvisa.ResourceManager("@py").open_resource(resource) as analyzer:
        began = time.perf_counter()
        for _, operation, message in script:
            if operation == ">":
                analyzer.write(message)
            elif operation == "<":
                analyzer.read()
            elif operation == "poll":
                analyzer.read_stb()
            else:
                analyzer.clear()
        return time.perf_counter() - began


def host_cost(scratch: Path) -> None:
    print("A streamed sweep, with storage, bus.log, the live view and live extraction")
    per_point = []
    with served(save(scratch / "served.yaml", bench())) as resources:
        bench_file = save(scratch / "bench.yaml", bench(resources["analyzer"]))
        for points in (10_000, 100_000):
            recipe_file = save(scratch / "recipe.yaml", recipe(points))
            finished = run(recipe_file, "--bench", bench_file, out=scratch / str(points))
            script = exchanges(finished.folder)
            sweep, bare = script[-1][0] - script[0][0], bare_loop(resources["analyzer"], script)
            per_point.append(sweep / points)
            print(
                f"  {points:7,} points: {1e6 * sweep / points:.0f} µs a point, "
                f"{sweep / bare:.2f}× the bare loop (target 2×); "
                f"{finished.megabytes:.0f} MB (target 300); "
                f"{finished.seconds - sweep:.1f} s more for start-up, the last fit and the figure"
            )
    print(
        f"  time per point, 100,000 against 10,000: {per_point[1] / per_point[0]:.2f}× (flat: 1×)"
    )


def real_speed(scratch: Path, model: str, mode: str, integration: str) -> None:
    # Resets and a calibration would add seconds to both sides of the ratio, and so flatter it.
    on = bench(model=model)
    on["instruments"]["analyzer"]["options"] = {} if model == "HP4155" else {"calibrate": False}
    quirks = {"analyzer": {"reset_time": 0.1}} if model == "HP4155" else {}
    with SimulatedBench(
        {"analyzer": model}, device=DIODE, speed="real", quirks=quirks
    ) as simulator:
        finished = acquire.run(
            recipe(201, mode=mode, integration=integration),
            on,
            sim=simulator,
            out=scratch,
            on_estimate=lambda estimate: None,
            figures=False,
        )
        own = simulator.instruments["analyzer"].busy_time
        script = exchanges(finished.folder)
        ratio = (script[-1][0] - script[0][0]) / own
        line = f"  {model} {mode}, {integration}: {ratio:.3f}× the instrument's own {own:.1f} s"
        line += f", in {len(script)} exchanges"
        # Only this script can be sent again blindly: the others poll until the instrument is done.
        if (model, mode) == ("HP4155", "stream"):
            line += (
                f"; the bare loop {bare_loop(simulator.resources['analyzer'], script) / own:.3f}×"
            )
    print(line)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        print("201 points at speed: real, from the first exchange to the last (target 1.05×)")
        for model in ("HP4155", "HP4145B"):
            for mode in ("stream", "buffered"):
                real_speed(Path(folder), model, mode, "short")
        real_speed(Path(folder), "HP4155", "stream", "medium")
        host_cost(Path(folder))


if __name__ == "__main__":
    main()
