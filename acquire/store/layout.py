"""The names of the files in a run folder, and reading its `run.json`."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from acquire.errors import InputError
from acquire.store.disk import read_json

FORMAT_VERSION = 2

RECORD = "run.json"
JOURNAL = "journal.jsonl"
RESULTS = "results.json"
LIVE_RESULTS = "results.jsonl"
BUS_LOG = "bus.log"
LOCK = ".lock"

CUT_OFF = "the run was cut off before it could say why: killed, crashed, or out of power or disk"


def is_run_folder(path: str | Path) -> bool:
    """Whether `path` is a folder that holds a `run.json`. The file is not read."""
    return (Path(path) / RECORD).is_file()


def read_record(folder: Path) -> dict[str, Any]:
    """The contents of a folder's `run.json`. Raises InputError if it is no readable run.

    A run that says it is running, but whose process is gone, reads as failed.
    """
    # Ask first: a run that ends between the two steps has then written its last word.
    alive = _is_held(folder / LOCK)
    if not is_run_folder(folder):
        cause = f"it has no {RECORD}" if folder.is_dir() else "there is no such folder"
        raise InputError(f"{folder} is not a run folder: {cause}")
    record = read_json(folder / RECORD)
    version = record.get("format_version") if isinstance(record, dict) else None
    if not isinstance(version, int):
        raise InputError(f"{folder / RECORD} is not a Sweepbench run: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(
            f"{folder} has format version {version}, and this Sweepbench reads up to "
            f"{FORMAT_VERSION}: upgrade to open it"
        )
    if record["status"] == "running" and not (alive or _is_held(folder / LOCK)):
        record |= {"status": "failed", "error": CUT_OFF}
    return dict(record)


def sessions_of(record: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    """The run's start and each resumption, oldest first, each with its bench and plug-ins."""
    return [record, *record.get("resumed", [])]


def _is_held(lock: Path) -> bool:
    if not lock.exists():
        return False
    try:
        # A short wait, since another reader may be asking the same question just now.
        with FileLock(lock, timeout=0).acquire(timeout=0.02, poll_interval=0.005):
            return False
    except Timeout:
        return True
    except (OSError, NotImplementedError):
        return False  # read-only media, where nothing can be running
