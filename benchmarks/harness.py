"""What the benchmarks of whole runs share: the real command, each in a process of its own."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ACQUIRE = [sys.executable, "-m", "acquire"]


@dataclass(frozen=True)
class Finished:
    """A run's folder, the seconds that the whole command took, and its peak memory in MB."""

    folder: Path
    seconds: float
    megabytes: float


def save(path: Path, data: dict[str, Any]) -> Path:
    path.write_text(json.dumps(data), encoding="utf-8")  # JSON is YAML
    return path


def run(*words: str | Path, out: Path) -> Finished:
    """`acquire run`, live view included. Peak memory comes from wait4, which Windows lacks."""
    command = [*ACQUIRE, "run", *map(str, words), "--out", str(out)]
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    [folder] = out.iterdir()
    return Finished(folder, seconds, usage.ru_maxrss / unit)


@contextlib.contextmanager
def served(bench: Path) -> Iterator[dict[str, str]]:
    """The resources of `acquire simulate`."""
    command = [*ACQUIRE, "simulate", str(bench)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        try:
            assert process.stdout is not None
            yield json.loads(process.stdout.readline())["resources"]
        finally:
            process.terminate()
