"""Files that survive a crash: appended a line at a time, or replaced whole."""

from __future__ import annotations

import contextlib
import json
import os
import sys
import threading
import time
from pathlib import Path
from typing import Any

from acquire.errors import InputError


class LineFile:
    """An append-only file. A line is with the operating system by the time `append` returns."""

    def __init__(self, path: Path, mode: str = "ab") -> None:
        self.path = path
        self._file = path.open(mode, buffering=0)
        self._identity = path.stat()
        self._dirty = False
        self._torn = _ends_mid_line(path)
        self._closing = threading.Lock()

    def append(self, line: str) -> None:
        data = f"\n{line}\n".encode() if self._torn else f"{line}\n".encode()
        self._torn = True
        while data:
            data = data[self._file.write(data) :]
        self._torn = False
        self._dirty = True

    @property
    def vanished(self) -> bool:
        """Whether the file has been deleted or moved, so that its path no longer leads to it."""
        try:
            found = self.path.stat()
        except OSError:
            return True
        # Windows lets nobody replace an open file, and some of its drives renumber their files.
        return sys.platform != "win32" and not os.path.samestat(found, self._identity)

    def sync(self) -> None:
        """Force what was appended onto the disk. Safe from any thread; never delays `append`."""
        with self._closing:
            if self._dirty and not self._file.closed:
                self._dirty = False
                os.fsync(self._file.fileno())

    def close(self) -> None:
        try:
            self.sync()
        finally:
            with self._closing:
                self._file.close()


class Tail:
    """Reads the whole lines that a file has gained since the last call."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.offset = 0
        self.unfinished = b""

    def read(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                file.seek(self.offset)
                data = file.read()
        except FileNotFoundError:
            return b""
        end = data.rfind(b"\n") + 1
        self.offset += end
        self.unfinished = data[end:]
        return data[:end]

    def entries(self) -> list[dict[str, Any]]:
        """The new lines parsed as JSON, without any that a crash or a full disk cut short."""
        entries = []
        for line in self.read().splitlines():
            with contextlib.suppress(ValueError):
                entries.append(json.loads(line))
        return entries


def replace_file(path: Path, text: str) -> None:
    """Replace `path` in one step, so that a reader sees the old text or the new.

    Windows refuses while another program has the file open. The new text then stays beside it as
    `NAME.new`, which `read_json` prefers.
    """
    scratch, waiting = path.with_name(f".{path.name}.tmp"), _waiting(path)
    try:
        with scratch.open("w", encoding="utf-8", newline="\n") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        for _ in range(10):
            with contextlib.suppress(PermissionError):
                scratch.replace(path)
                waiting.unlink(missing_ok=True)
                break
            time.sleep(0.05)
        else:
            scratch.replace(waiting)
    finally:
        scratch.unlink(missing_ok=True)
    sync_folder(path.parent)


def write_json(path: Path, data: Any) -> None:
    replace_file(path, json.dumps(data, indent=1, allow_nan=False) + "\n")


def read_json(path: Path) -> Any:
    newest = _waiting(path) if _waiting(path).exists() else path
    try:
        return json.loads(newest.read_bytes())
    except ValueError as error:
        raise InputError(f"{newest} is damaged: {error}") from None


def sync_folder(folder: Path) -> None:
    """Force a folder's new file names onto the disk.

    Windows cannot open a folder, nor does NTFS need it.
    """
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _waiting(path: Path) -> Path:
    return path.with_name(f"{path.name}.new")


def _ends_mid_line(path: Path) -> bool:
    if not path.stat().st_size:
        return False
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read() != b"\n"
