"""A run folder that is deleted or moved under a run. Windows allows neither while it is open."""

import shutil

import pytest

from acquire.cli import main
from tests.acquire.running import after_point, bench, iv, recipe
from tests.acquire.station.overnight import RunProcess, TimedLab, resumed, stress, stress_span

pytestmark = pytest.mark.posix


def test_a_deleted_folder_stops_a_hold_with_outputs_off(tmp_path, capsys):
    with TimedLab("HP4145B") as lab:
        with RunProcess(stress("600 s"), lab.bench(), tmp_path) as process:
            shutil.rmtree(process.folder)
            assert process.end() == 1
        assert not lab.live
    assert "was deleted or moved" in process.printed
    assert "All outputs are off" in process.printed
    assert not process.folder.exists()
    assert main(["resume", str(process.folder)]) == 2
    assert "there is no such folder" in capsys.readouterr().err


@pytest.mark.slow
def test_a_moved_folder_is_resumed_where_it_is_now(tmp_path):
    with TimedLab("HP4145B") as lab:
        with RunProcess(stress("4 s"), lab.bench(), tmp_path) as process:
            moved = process.folder.rename(tmp_path / "elsewhere")
            assert process.end() == 1
        assert not lab.live
        run = resumed(moved)
    assert (run.status, process.folder.exists()) == ("completed", False)
    assert stress_span(run) == pytest.approx([lab.stressed_for] * 2, abs=0.5)


@pytest.mark.parametrize("point", [5, 21, 42])
def test_a_script_gets_a_plain_error_wherever_it_happens(
    point, simulated_bench, tmp_path, monkeypatch, caplog
):
    served = simulated_bench(bench())
    after_point(monkeypatch, point, lambda: shutil.rmtree(tmp_path / "runs", ignore_errors=True))
    with pytest.raises(OSError, match="was deleted or moved"):
        served.run(recipe(iv("a", extract="diode"), iv("b", extract="diode")), on_point=print)
    assert served.outputs_off
    assert not [record for record in caplog.records if record.exc_info]
