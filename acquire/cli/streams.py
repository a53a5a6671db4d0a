"""Standard output and error, when the terminal has closed, the reader left or the disk filled."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def printing_may_fail() -> Iterator[None]:
    """For words whose loss must not change the exit code."""
    with contextlib.suppress(OSError):
        yield
    drop_unprintable()


def drop_unprintable() -> None:
    """Python would try the text again as it exits, and put 120 in place of our exit code."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            with contextlib.suppress(OSError), Path(os.devnull).open("wb") as nowhere:
                os.dup2(nowhere.fileno(), stream.fileno())
