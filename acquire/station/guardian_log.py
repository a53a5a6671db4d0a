"""`guardian.log`: what a guardian did and when, and reading back when a bias was confirmed off."""

from __future__ import annotations

import contextlib
import os
import sys
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from acquire.encoding import decode
from acquire.station.locks import run_in

GUARDIAN_LOG = "guardian.log"

CONFIRMED_OFF = "outputs switched off and confirmed"
FOUND_ON = "the bias was still on"
TAKEN_OVER = "taken over by"


class Rescue(NamedTuple):
    """A guardian's word on one instrument, in seconds since the epoch.

    Its outputs were confirmed off by `off_by`. `on_at` is when it was found under bias, if it was.
    """

    on_at: float | None
    off_by: float


class GuardianLog:
    """Writes a guardian's lines to its file, and to the terminal once the run can no longer."""

    def __init__(self, path: Path | None) -> None:
        self.to_terminal = False
        self._path = path

    def write(self, line: str, time: float | None = None) -> None:
        """Log `line` as of `time`, in seconds since the epoch; by default now."""
        moment = datetime.now() if time is None else datetime.fromtimestamp(time)
        if self._path is not None:
            with contextlib.suppress(OSError), self._path.open("a", encoding="utf-8") as file:
                file.write(f"{moment.astimezone().isoformat(timespec='milliseconds')} {line}\n")
        if self.to_terminal and sys.stderr is not None:
            with contextlib.suppress(OSError, ValueError):  # the terminal may have gone too
                print(f"\nsweepbench guardian: {line}", file=sys.stderr, flush=True)

    def let_go_of_pipes(self) -> None:
        """Close standard error unless it is a terminal: a script may be waiting for its end."""
        if not os.isatty(2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)


def rescue_of(folder: Path, instrument: str, after: float) -> Rescue | None:
    """The first rescue of `instrument` that a run's guardian confirmed, from the time `after`."""
    try:
        lines = decode((folder / GUARDIAN_LOG).read_bytes()).splitlines()
    except OSError:
        return None
    on_at, own_resumption = None, f"{TAKEN_OVER} {run_in(folder)}:"
    for line in lines:
        stamp, _, words = line.partition(" ")
        with contextlib.suppress(ValueError):
            # An earlier release cut its times to the second.
            time = datetime.fromisoformat(stamp).timestamp() + ("." not in stamp)
            ours = words.startswith(f"{instrument} (") and own_resumption not in words
            if ours and time >= after:
                on_at = time if words.endswith(FOUND_ON) else on_at
                if words.endswith(CONFIRMED_OFF):
                    return Rescue(on_at, time)
    return None
