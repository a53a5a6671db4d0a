"""A second process that switches the outputs off if the run dies, or stops responding, under bias.

It waits on a pipe whose other end only the run holds. However the run ends, the operating system
closes that end, on Windows as on POSIX. A run that has confirmed its outputs off says so first.
"""

from __future__ import annotations

import contextlib
import os
import pickle
import queue
import struct
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from acquire import plugins
from acquire.errors import InputError
from acquire.station.connection import Connection
from instruments.errors import InstrumentError

READY, FAILED = b"R", b"F"  # from the guardian
# A message from the run is one of these words, and the seconds that WAIT is for.
MESSAGE = struct.Struct("<cd")
ARM, WAIT, STAND_DOWN, TRY = b"A", b"W", b"S", b"T"

CONFIRMED = 40  # its exit code after a rescue; Python itself never gives it

START_TIMEOUT = 60.0  # s
TRY_TIMEOUT = 15.0  # s; after this the user is told, while the guardian goes on trying

_START = "from acquire.station.guardian_process import main; main()"


class Orders(NamedTuple):
    """What the guardian is given.

    That is the instruments to switch off, the `signatures` of the run's claims on them, its log
    file, and the `run`'s process id.
    """

    connections: Sequence[Connection]
    signatures: Sequence[str]
    report: Path | None
    run: int


class Guardian:
    """The run's handle on the guardian process.

    The process starts at once; `arm` waits until it is ready.
    """

    def __init__(self, orders: Orders) -> None:
        for connection in orders.connections:
            if connection.model.__module__ == "__main__":
                raise InputError(
                    f"the guardian cannot reach the driver of {connection}, which is defined in "
                    "the running script: move it to a plug-in file"
                )
        try:
            self._process = _spawn()
        except OSError as error:
            raise _not_started(str(error)) from error
        self._armed = False
        # The plug-ins go first, since the orders may hold their drivers.
        self._send(pickle.dumps(plugins.files()) + pickle.dumps(orders))

    def arm(self) -> None:
        """Wait until the guardian is ready, and tell it that outputs may be on from now."""
        assert self._process.stdout is not None
        timer = threading.Timer(START_TIMEOUT, self._process.kill)
        timer.start()
        try:
            ready = self._process.stdout.read(1) == READY
        finally:
            timer.cancel()
        if not ready:
            raise _not_started(f"it ended with code {self._process.wait()}")
        self._send(MESSAGE.pack(ARM, 0.0))
        self._armed = True

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    @property
    def pid(self) -> int:
        return self._process.pid

    def wait(self, seconds: float) -> None:
        """Have the guardian switch off unless it hears from the run within `seconds`."""
        self._send(MESSAGE.pack(WAIT, seconds))

    def stand_down(self) -> None:
        """End the guardian, because the outputs are confirmed off or were never on."""
        if not self._armed or self._send_last_message(STAND_DOWN, 2.0) is None:
            self._process.kill()
            self._send_last_message(STAND_DOWN, None)

    def try_switching_off(self) -> bool:
        """Ask the guardian to switch off what the run could not. True if it confirms that.

        Otherwise it goes on trying, for as long as it is `alive`.
        """
        if not self._armed:
            with contextlib.suppress(InstrumentError):
                self.arm()
        return self._send_last_message(TRY, TRY_TIMEOUT) == CONFIRMED

    def _send_last_message(self, word: bytes, patience: float | None) -> int | None:
        """Send the guardian its last message, close the pipes, and wait for it to exit.

        Gives its exit code, or None if it is still at work: after `patience` seconds, or as soon
        as it says that its first try has failed.
        """
        self._send(MESSAGE.pack(word, 0.0))
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        answers: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=lambda: answers.put(self._last_answer()), daemon=True).start()
        with contextlib.suppress(queue.Empty, subprocess.TimeoutExpired):
            if answers.get(timeout=patience) != FAILED:
                return self._process.wait(patience)
        return None

    def _last_answer(self) -> bytes:
        """The guardian's last word, or nothing once it has exited."""
        assert self._process.stdout is not None
        with contextlib.suppress(OSError, ValueError), self._process.stdout as pipe:
            return pipe.read(1)
        return b""

    def _send(self, data: bytes) -> None:
        assert self._process.stdin is not None
        with contextlib.suppress(OSError, ValueError):  # it is gone, which `alive` tells
            self._process.stdin.write(data)
            self._process.stdin.flush()


def _spawn() -> subprocess.Popen[bytes]:
    """Start the guardian out of reach of the run's Ctrl-C, terminal and process group."""
    # -P: a file in the working folder must not stand in for one of our modules.
    command = [sys.executable, "-P", "-c", _START]
    ours = str(Path(__file__).parents[2])
    paths = os.pathsep.join([*filter(None, sys.path), ours])
    options: dict[str, Any] = {
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "env": os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
    }
    if sys.platform == "win32":
        # A venv's launcher, or a console's host, would hold the run's standard error open for as
        # long as the guardian lives. So start Python itself, as multiprocessing does, with neither.
        if sys.prefix != sys.base_prefix and Path(sys.executable).exists():
            command[0] = getattr(sys, "_base_executable", sys.executable)
            options["env"]["__PYVENV_LAUNCHER__"] = sys.executable
        flags = subprocess.DETACHED_PROCESS | subprocess.CREATE_NEW_PROCESS_GROUP
        with contextlib.suppress(PermissionError):  # a job may forbid leaving it
            free = flags | subprocess.CREATE_BREAKAWAY_FROM_JOB
            return subprocess.Popen(command, creationflags=free, **options)
        return subprocess.Popen(command, creationflags=flags, **options)
    return subprocess.Popen(command, start_new_session=True, **options)


def _not_started(cause: str) -> InstrumentError:
    return InstrumentError(
        f"the guardian process could not be started ({cause}), so no output was switched on. "
        "Check that this computer has memory to spare, and lets Python start a second Python."
    )
