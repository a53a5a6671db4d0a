import os
import subprocess
import sys

import pytest

from acquire.cli import main
from tests.acquire import samples

# Ctrl-C, once the window has fitted what it was given.
INTERRUPTED = """
import signal, sys
from acquire.cli import main
from acquire.gui.window import Window

def tick(window, tick=Window.tick):
    tick(window)
    if window.table.rows and not window.busy:
        print(window.form.recipe.currentText(), window.table.rows[1][1])
        signal.raise_signal(signal.SIGINT)

Window.tick = tick
sys.exit(main(sys.argv[1:]))
"""


def test_without_the_extra_it_says_how_to_install_it(monkeypatch, capsys):
    for name in ("PySide6", "PySide6.QtWidgets"):
        monkeypatch.setitem(sys.modules, name, None)
    assert main(["gui"]) == 2
    assert 'pip install "sweepbench[gui]"' in capsys.readouterr().err


def test_a_missing_path_is_refused(qt, capsys):
    assert main(["gui", "no-such-file.csv"]) == 2
    assert "no-such-file.csv" in capsys.readouterr().err


def test_with_no_display_it_says_so(qt, monkeypatch, capsys):
    monkeypatch.setattr(sys, "platform", "linux")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    assert main(["gui"]) == 2
    assert "no display" in capsys.readouterr().err


def test_the_command_opens_its_arguments_and_ends_cleanly(qt, tmp_path):
    words = ["gui", "diode-wafer", str(samples.diode_file(tmp_path / "d.csv"))]
    done = subprocess.run(
        [sys.executable, "-c", INTERRUPTED, *words],
        capture_output=True,
        encoding="utf-8",
        cwd=tmp_path,
        env={**os.environ, "PYTHONUTF8": "1"},
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    recipe, ideality = done.stdout.split()[:2]
    assert recipe == "diode-wafer"
    assert float(ideality) == pytest.approx(1.8, rel=0.005)
