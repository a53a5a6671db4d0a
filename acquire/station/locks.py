"""Instrument locks, which allow one run at a time among all users of this computer.

The locks are the operating system's, so they end with the process that holds them. Each instrument
has two: the run's, and its guardian's. A guardian that outlasts its run holds its own only while it
tries to switch off, and tries only while no newcomer has the run's.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import sys
import time
import uuid
from collections.abc import Callable, Iterable
from datetime import datetime
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from acquire.errors import InputError
from acquire.station.connection import Connection
from instruments.transport.address import claim, gpib_address

GUARDIAN_PATIENCE = 120.0  # s; a dead run's guardian may have a ramp to finish
GLANCE = 0.25  # s; a guardian takes a run's lock for an instant, to see whether it is free


class InUseError(InputError):
    """Raised when another run, or its guardian, holds an instrument's lock."""


class Claim:
    """The lock on one instrument, or on one adapter with all that is behind it.

    `signature` names this holder while it has the lock, and is like no other holder's.
    """

    def __init__(self, connection: Connection, key: str) -> None:
        self.connection = connection
        self.signature = ""
        stem = _stem(key)
        self.guardian_lock = stem.with_suffix(".guardian")
        self._holder = stem.with_suffix(".holder")
        self._stop = stem.with_suffix(".stop")
        self._lock = shared_lock(stem.with_suffix(".run"))

    def take(self, purpose: str, timeout: float = GLANCE) -> None:
        """Take the lock within `timeout` seconds, and record `purpose` for others to read."""
        try:
            _make_folder(self._stop.parent)
            self._lock.acquire(timeout=timeout)
        except Timeout:
            raise InUseError(
                f"{self.connection} is in use by {self.holder()}. Wait for that to end, or stop it "
                "with Ctrl-C or `acquire off`."
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot lock {self.connection} in {self._stop.parent}: {error.strerror}. Set "
                "SWEEPBENCH_LOCKS to a folder that every user of this bench may write to."
            ) from None
        self.take_stop_request()  # one that was meant for an earlier run
        since = datetime.now().strftime("%Y-%m-%d %H:%M:%S")
        self.signature = f"{purpose} (process {os.getpid()}, since {since})\n{uuid.uuid4()}"
        _rewrite(self._holder, self.signature)

    def held_by_another(self, signature: str) -> bool:
        """Whether someone has the lock now, other than the holder that had `signature`."""
        if _read(self._holder) == signature:
            return False
        try:
            with self._lock.acquire(timeout=0):
                return False
        except Timeout:
            return True

    def await_guardian(self, waiting: Callable[[], None], patience: float) -> None:
        """Wait up to `patience` seconds for a dead run's guardian to finish.

        It would otherwise switch our outputs off. `waiting` is called between tries.
        """
        lock, deadline = shared_lock(self.guardian_lock), time.monotonic() + patience
        while self.guardian_lock.exists():
            with contextlib.suppress(Timeout), lock.acquire(timeout=0.1):
                return
            waiting()
            if time.monotonic() > deadline:
                raise InUseError(
                    f"the guardian of an earlier run is still trying to switch {self.connection} "
                    "off. Check the instrument's outputs and its cable, and try again."
                )

    def holder(self) -> str:
        return _read(self._holder).partition("\n")[0] or "another run"

    def request_stop(self) -> None:
        with contextlib.suppress(OSError):
            self._stop.touch()

    def stop_requested(self) -> bool:
        return self._stop.exists()

    def take_stop_request(self) -> bool:
        """Whether `acquire off` has asked the run to stop. Clears the request.

        That the request is gone tells `acquire off` that it was heard.
        """
        if asked := self.stop_requested():
            with contextlib.suppress(OSError):
                self._stop.unlink()
        return asked

    def release(self) -> None:
        if self._lock.is_locked:
            with contextlib.suppress(OSError):
                self._holder.unlink()
            self._lock.release()


def claims_for(connections: Iterable[Connection]) -> list[Claim]:
    try:
        by_key = {
            claim(connection.resource, connection.adapter): connection for connection in connections
        }
    except ValueError as error:
        raise InputError(str(error)) from None
    # One order for everyone, so that two runs cannot each hold half of what the other needs.
    return [Claim(by_key[key], key) for key in sorted(by_key)]


def run_in(folder: Path) -> str:
    """The purpose of the run in `folder`, as locks, marks and `guardian.log` all name it."""
    return f"the run in {folder.absolute()}"


def mark_off(resource: str, adapter: str | None, purpose: str) -> None:
    """Leave word for a guardian that is still trying, that `purpose` has confirmed outputs off."""
    _rewrite(_off_mark(resource, adapter), f"{purpose}\n{uuid.uuid4()}")


def last_off_mark(connection: Connection) -> str:
    """What `mark_off` last left for this instrument: its purpose, and then a line like no other."""
    return _read(_off_mark(connection.resource, connection.adapter))


def last_marked_off(resource: str, adapter: str | None) -> float:
    """When `mark_off` was last called for this instrument, in s since the epoch; or else 0."""
    try:
        return _off_mark(resource, adapter).stat().st_mtime
    except (OSError, ValueError):
        return 0.0


def lock_folder() -> Path:
    """The folder of the lock files: SWEEPBENCH_LOCKS, or else one that all users share.

    It is not Python's temporary folder, of which each user, and even each shell, may have its own.
    """
    if chosen := os.environ.get("SWEEPBENCH_LOCKS"):
        return Path(chosen).absolute()
    shared = os.environ.get("PUBLIC", r"C:\Users\Public") if sys.platform == "win32" else "/tmp"
    return Path(shared, "sweepbench-locks")


def shared_lock(path: Path) -> BaseFileLock:
    return FileLock(path, mode=0o666, thread_local=False)


def _stem(key: str) -> Path:
    return lock_folder() / hashlib.sha256(key.encode()).hexdigest()[:24]


def _off_mark(resource: str, adapter: str | None) -> Path:
    # Behind an adapter, instruments share their locks but are switched off one by one.
    address = gpib_address(resource) if adapter else ""
    return _stem(f"{claim(resource, adapter)} {address}").with_suffix(".off")


def _read(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _rewrite(path: Path, text: str) -> None:
    with contextlib.suppress(OSError):
        path.unlink(missing_ok=True)  # another user's file can be deleted, but not written to
        path.write_text(text, encoding="utf-8", errors="replace")


def _make_folder(folder: Path) -> None:
    with contextlib.suppress(FileExistsError):
        folder.mkdir(parents=True)
        folder.chmod(0o777)
