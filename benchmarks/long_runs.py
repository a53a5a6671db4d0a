"""Memory, and time for each sweep, over 1,000 simulated devices and 24 hours of simulated stress.

Run: python benchmarks/long_runs.py
"""

from __future__ import annotations

import json
import statistics
import tempfile
from collections.abc import Callable
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from harness import run, save


def sweep(forward: str, back: str) -> dict[str, Any]:
    span = {"terminal": forward, "start": 0, "stop": 1, "points": 51, "compliance": 0.1}
    return {"iv": {"name": "forward", "sweep": span, "ground": [back], "extract": "diode"}}


def devices(count: int) -> dict[str, Any]:
    names = [f"D{number}" for number in range(count)]
    return {"for_each": {"devices": names, "steps": [sweep("anode", "cathode")]}}


def aging(cycles: int) -> dict[str, Any]:
    """A sweep after every five minutes of stress."""
    stress = {
        "name": "aging",
        "bias": [{"terminal": "base", "voltage": -8, "compliance": 0.06}],
        "ground": ["emitter"],
        "times": [300 * (cycle + 1) for cycle in range(cycles)],
        "stop_at": {"Is": "10000 %"},  # never reached, but checked in every cycle
        "steps": [sweep("base", "emitter")],
    }
    return {"stress": stress}


def seconds_between_sweeps(folder: Path) -> list[float]:
    lines = (folder / "journal.jsonl").read_text(encoding="utf-8").splitlines()
    starts = [
        datetime.fromisoformat(entry["time"]).timestamp()
        for entry in map(json.loads, lines)
        if entry["event"] == "sweep" and entry["step"] == "forward"
    ]
    return [later - earlier for earlier, later in pairwise(starts)]


def compare(title: str, step: Callable[[int], dict[str, Any]], count: int, scratch: Path) -> None:
    short, full = (
        run(
            save(scratch / "recipe.yaml", {"name": "long", "steps": [step(size)]}),
            "--sim",
            out=scratch / f"{step.__name__}-{size}",
        )
        for size in (count // 10, count)
    )
    gaps = seconds_between_sweeps(full.folder)
    first, last = (statistics.median(part) for part in (gaps[: count // 5], gaps[-count // 5 :]))
    print(
        f"{title}, in {full.seconds:.0f} s\n"
        f"  time for each sweep, last fifth against first: {last / first:.2f}× (flat: 1×)\n"
        f"  peak memory, {full.megabytes:.0f} MB, against a run a tenth as long: "
        f"{full.megabytes / short.megabytes:.2f}× (flat: 1×)"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        compare("1,000 devices", devices, 1000, Path(folder))
        compare("24 hours of stress in 288 cycles", aging, 288, Path(folder))


if __name__ == "__main__":
    main()
