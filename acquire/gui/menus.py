"""The window's menus, and the file dialogs behind them."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtGui import QKeySequence
from PySide6.QtWidgets import QFileDialog

from acquire.figures import FORMATS, by_file_name
from acquire.report import default_path

if TYPE_CHECKING:
    from acquire.gui.window import Window


def add_menus(window: Window) -> None:
    menus: dict[str, list[tuple[str, str, Callable[[], object]]]] = {
        "&File": [
            ("&Open data files…", "Ctrl+O", partial(_open_files, window)),
            ("Open a &run folder…", "Ctrl+Shift+O", partial(_open_run, window)),
            ("Save this &figure…", "Ctrl+S", partial(_save_figure, window)),
            ("&Write a report…", "Ctrl+R", partial(_write_report, window)),
            ("&Close what is selected", "Ctrl+W", window.browser.close_chosen),
            ("&Quit", "Ctrl+Q", window.close),
        ],
        "&Run": [
            ("&Start", "F5", window.form.start.click),
            ("&Pause or go on", "F6", window.form.pause.click),
            ("&Abort", "F8", window.form.abort.click),
        ],
    }
    for title, entries in menus.items():
        menu = window.menuBar().addMenu(title)
        for text, keys, action in entries:
            entry = menu.addAction(text)
            entry.setShortcut(QKeySequence(keys))
            entry.triggered.connect(lambda _checked=False, action=action: action())


def _open_files(window: Window) -> None:
    window.open([Path(name) for name in QFileDialog.getOpenFileNames(window, "Open files")[0]])


def _open_run(window: Window) -> None:
    if name := QFileDialog.getExistingDirectory(window, "Open a run", str(window.form.out_folder)):
        window.open([Path(name)])


def _save_figure(window: Window) -> None:
    sheet = window.viewer.sheet
    if sheet is None or not sheet.panels:
        window.banner.tell("There is no figure on this tab to save.")
        return
    kinds = ";;".join(f"{kind.upper()} (*.{kind})" for kind in FORMATS)
    (stem,) = by_file_name([sheet])
    name, kind = QFileDialog.getSaveFileName(window, "Save the figure", f"{stem}.png", kinds)
    if name:
        has_kind = Path(name).suffix.lower().removeprefix(".") in FORMATS
        window.saver.figure(sheet, Path(name if has_kind else f"{name}.{kind[:3].lower()}"))


def _write_report(window: Window) -> None:
    sources = [source.path for source in window.browser.chosen]
    if not sources:
        window.banner.tell("Select a run, or some files, to report on.")
        return
    offered = str(default_path(sources))
    if name := QFileDialog.getSaveFileName(window, "Write a report", offered, "HTML (*.html)")[0]:
        window.saver.report(sources, window.controls.overrides, Path(name))
