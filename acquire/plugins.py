"""Plug-ins: a lab's own code, which adds kinds, drivers, simulators, devices and file formats.

A plug-in is a Python file or an installed package that calls the `register_` functions as it is
imported. Only a bench, a flag or an installation can name one: a recipe or a data file never does.
"""

from __future__ import annotations

import contextlib
import functools
import hashlib
import logging
import os
import re
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Mapping, MutableMapping
from dataclasses import dataclass, field, is_dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, get_args

from acquire.encoding import bare_name, decode
from acquire.errors import InputError

if TYPE_CHECKING:
    from instruments import Driver
    from mocks import Instrument
    from mocks.devices import Device

ENTRY_POINTS = "sweepbench.plugins"

# At the level INFO it names each file of a lab's code, just before that runs.
log = logging.getLogger("acquire.plugins")


@dataclass
class Plugin:
    """A loaded plug-in. `adds` lists what it registered, as in `kind film` or `driver SM10`.

    `package` is the name of an installed one, and empty for a file that was named.
    """

    file: str
    sha256: str
    package: str = ""
    adds: list[str] = field(default_factory=list)


_loaded: list[Plugin] = []
_loading: list[tuple[Plugin, contextlib.ExitStack]] = []  # each with what undoes its additions
_lock = threading.RLock()


def load_plugin(path: str | os.PathLike[str]) -> None:
    """Run the plug-in file at `path`, unless the very same code has been loaded already.

    Raises InputError, with the line at fault, if it fails. Then nothing of it stays registered.
    """
    file = Path(path).expanduser().absolute()
    with _lock:
        load_installed()
        try:
            plugin = Plugin(str(file), _digest(file))
        except OSError as error:
            raise InputError(f"cannot read the plug-in {file}: {error.strerror}") from None
        if all(other.sha256 != plugin.sha256 for other in _loaded):
            # The same name in every process, so that its classes can be sent to another.
            _load(plugin, lambda: import_file(file, f"sweepbench_plugin_{plugin.sha256[:12]}"))


def load_plugins(paths: Iterable[str]) -> None:
    """Load the installed plug-ins, and then these files."""
    load_installed()
    for path in paths:
        load_plugin(path)


def load_installed() -> None:
    """Load each package's entry points in `sweepbench.plugins`, once. A broken one is a warning."""
    with _lock:
        waiting = _entry_points()
        while waiting:
            entry = waiting.pop(0)
            try:
                file = file_of(entry.module)
                _load(
                    Plugin(file, _digest(Path(file)), entry.dist.name),
                    functools.partial(_enter, entry),
                )
            except (InputError, ImportError, OSError) as error:
                log.warning("The installed plug-in %s is left out: %s", entry.dist.name, error)


def loaded() -> list[Plugin]:
    """The plug-ins in this process, in the order of loading."""
    return list(_loaded)


def files() -> list[str]:
    """What another process must give `load_plugins` to have the plug-ins of this one."""
    return [plugin.file for plugin in _loaded if not plugin.package]


def missing(recorded: Iterable[Mapping[str, Any]], used: Iterable[str]) -> list[str]:
    """A sentence on each of a run's `recorded` plug-ins that gave it something that is not here.

    `used` lists what the run needs, in the words of `Plugin.adds`.
    """
    needed, sentences = set(used), []
    for plugin in (Plugin(**entry) for entry in recorded):
        load_installed()
        needed.difference_update(*(other.adds for other in _loaded))
        if lacking := " and the ".join(each for each in plugin.adds if each in needed):
            remedy = f"install {plugin.package}" if plugin.package else "give it with --plugin"
            name = plugin.package or plugin.file
            sentences.append(f"the plug-in {name}, with the {lacking}, is not loaded: {remedy}")
            needed.difference_update(plugin.adds)
    return sentences


def blame(error: BaseException) -> str | None:
    """Which line of which plug-in an unexpected error came through, if it came through one."""
    passed = [frame.filename for frame in traceback.extract_tb(error.__traceback__)]
    known = {plugin.file for plugin in _loaded}
    return next((_failure(file, error) for file in reversed(passed) if file in known), None)


def to_restore(recorded: Iterable[Mapping[str, Any]]) -> list[str]:
    """Those of a run's `recorded` plug-in files that exist, and that no others stand in for."""
    plugins = (Plugin(**entry) for entry in recorded)
    return [
        plugin.file
        for plugin in plugins
        if not plugin.package
        and missing([vars(plugin)], plugin.adds)
        and Path(plugin.file).exists()
    ]


def changed(recorded: Iterable[Mapping[str, Any]]) -> list[str]:
    """A note on each of a run's `recorded` plug-ins whose very code is not loaded now."""
    return [
        f"the plug-in {entry['file']} is not as it was when the run began"
        for entry in recorded
        if all(other.sha256 != entry["sha256"] for other in _loaded)
    ]


def add(table: MutableMapping[str, Any], what: str, name: str, thing: object) -> None:
    """Put a plug-in's `thing` into a registry. It may replace only that of its own earlier text."""
    if what != "format" and not re.fullmatch(r"[A-Za-z0-9][\w-]*", name):
        raise ValueError(f"a {what}'s name has only letters, digits, - and _, unlike {name!r}")
    plugin, undo = _loading[-1] if _loading else (Plugin("", ""), contextlib.ExitStack())
    entry = f"{what} {name}"
    taken = [other for other in table if bare_name(other) == bare_name(name)]
    owner = next((other.file for other in _loaded if entry in other.adds), None)
    if taken and owner != plugin.file:
        raise ValueError(f"there is a {what} {taken[0]!r} already, from {owner or 'Sweepbench'}")
    if name in table:
        undo.callback(table.update, {name: table[name]})
    else:
        undo.callback(table.pop, name)
    table[name] = thing
    plugin.adds.append(entry)


def register_driver(model: str, driver: type[Driver]) -> None:
    """Add a driver, which a bench can then name as `model`, and its `ACCURACY` for `--meter`."""
    from extraction.meters import ANALYZERS, LCR_METERS, AnalyzerAccuracy, LcrAccuracy
    from instruments import MODELS, Driver, SourceMeter
    from instruments.driver import Role

    _require(driver, Driver, "PORTS")
    if issubclass(driver, SourceMeter):
        _require(driver, SourceMeter, "MOST_VOLTAGE", "MOST_CURRENT")
    if driver.ROLE not in (roles := get_args(Role)):
        raise ValueError(f"the ROLE of {model} must be one of {', '.join(roles)}")
    add(MODELS, "driver", model, driver)
    if (sheet := driver.ACCURACY) is not None:
        sheets, sort = (
            (LCR_METERS, LcrAccuracy) if driver.ROLE == "lcr" else (ANALYZERS, AnalyzerAccuracy)
        )
        sheet = sheets.get(sheet) if isinstance(sheet, str) else sheet
        if not isinstance(sheet, sort):
            raise ValueError(
                f"the ACCURACY of {model} must be a model's name or an {sort.__name__}"
            )
        add(sheets, "meter", model, replace(sheet, name=model))


def register_simulator(model: str, simulator: type[Instrument]) -> None:
    """Add the simulated instrument that `--sim` uses for `model`."""
    import mocks

    _require(simulator, mocks.Instrument, "PORTS", "CHANNELS")
    add(mocks.MODELS, "simulator", model, simulator)


def register_device(kind: str, device: type[Device]) -> None:
    """Add a simulated device, which a bench's `simulate` section can then name as `kind`."""
    from mocks.devices import DEVICES, Device

    _require(device, Device, "TERMINALS")
    if not is_dataclass(device):
        raise ValueError(f"{device.__name__} must be a dataclass of `parameter` fields")
    add(DEVICES, "device", kind, device)


def import_file(file: Path, name: str) -> ModuleType:
    """Run a Python file as the module `name`. It leaves no __pycache__ in the lab's folder."""
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    exec(compile(decode(file.read_bytes()), file, "exec", dont_inherit=True), vars(module))
    return module


def file_of(module: str) -> str:
    """The file of a module that can be imported, without running it."""
    from importlib.util import find_spec

    if not ((spec := find_spec(module)) and spec.origin):
        raise ModuleNotFoundError(f"No module named {module!r}")
    return spec.origin


@functools.cache
def _entry_points() -> list[Any]:
    """Those that have not been loaded yet."""
    from importlib.metadata import entry_points

    return sorted(entry_points(group=ENTRY_POINTS), key=lambda entry: entry.name)


def _enter(entry: Any) -> None:
    """An entry point names a module, or a function in it to call."""
    if callable(target := entry.load()):
        target()


def _load(plugin: Plugin, run: Callable[[], object]) -> None:
    log.info("Loading the plug-in %s", plugin.file)
    with contextlib.ExitStack() as undo:
        _loading.append((plugin, undo))
        try:
            run()
        except (Exception, SystemExit) as error:
            raise InputError(_failure(plugin.file, error)) from error
        finally:
            _loading.pop()
        undo.pop_all()
    _loaded[:] = [*(other for other in _loaded if other.file != plugin.file), plugin]


def _failure(file: str, error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    lines = [f", line {frame.lineno}" for frame in frames if frame.filename == file]
    return f"the plug-in {file} failed{''.join(lines[-1:])}: {type(error).__name__}: {error}"


def _require(given: Any, base: type, *declared: str) -> None:
    if not (isinstance(given, type) and issubclass(given, base)):
        raise ValueError(f"{given!r} is not a subclass of {base.__module__}.{base.__name__}")
    lacks = sorted(getattr(given, "__abstractmethods__", ()))
    if lacks := lacks + [name for name in declared if not hasattr(given, name)]:
        raise ValueError(f"{given.__name__} lacks {', '.join(lacks)}")


def _digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()
