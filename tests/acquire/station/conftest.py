import contextlib
import re

import psutil
import pytest


@pytest.fixture(autouse=True)
def _own_locks(tmp_path, monkeypatch):
    """Give the test its own locks, and afterwards end any of its guardians that is still trying."""
    monkeypatch.setenv("SWEEPBENCH_LOCKS", str(tmp_path / "locks"))
    yield
    for log in tmp_path.rglob("guardian.log"):
        for pid in re.findall(r"as process (\d+)", log.read_text(encoding="utf-8")):
            with contextlib.suppress(psutil.Error):
                if (process := psutil.Process(int(pid))).create_time() <= log.stat().st_mtime + 2:
                    process.kill()
