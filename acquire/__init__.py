"""Sweepbench from Python: run recipes, load runs, and extract from files.

Names are imported when first used, so that the command line starts quickly.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from acquire.version import __version__

if TYPE_CHECKING:
    from acquire.analysis.options import Options
    from acquire.api import resume, run, stream
    from acquire.batch import extract, extract_each
    from acquire.curve import Column, Curve
    from acquire.errors import InputError
    from acquire.exports import export, write_mdm
    from acquire.live.extractor import Estimate
    from acquire.live.points import MeasuredPoint
    from acquire.plan import Connect
    from acquire.readers import DataFile, read
    from acquire.recipe import load_bench, load_recipe
    from acquire.runner.control import Aborted, Control
    from acquire.runner.hooks import Hooks
    from acquire.store import Run, Sweep, load

__all__ = [
    "Aborted",
    "Column",
    "Connect",
    "Control",
    "Curve",
    "DataFile",
    "Estimate",
    "Hooks",
    "InputError",
    "MeasuredPoint",
    "Options",
    "Run",
    "Sweep",
    "__version__",
    "export",
    "extract",
    "extract_each",
    "load",
    "load_bench",
    "load_recipe",
    "read",
    "resume",
    "run",
    "stream",
    "write_mdm",
]

_HOMES = {
    "analysis.options": ("Options",),
    "api": ("resume", "run", "stream"),
    "batch": ("extract", "extract_each"),
    "curve": ("Column", "Curve"),
    "errors": ("InputError",),
    "exports": ("export", "write_mdm"),
    "live.extractor": ("Estimate",),
    "live.points": ("MeasuredPoint",),
    "plan": ("Connect",),
    "readers": ("DataFile", "read"),
    "recipe": ("load_bench", "load_recipe"),
    "runner.control": ("Aborted", "Control"),
    "runner.hooks": ("Hooks",),
    "store": ("Run", "Sweep", "load"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
