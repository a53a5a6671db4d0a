import pytest


@pytest.fixture(autouse=True)
def _own_locks(tmp_path, monkeypatch):
    monkeypatch.setenv("SWEEPBENCH_LOCKS", str(tmp_path / "locks"))
