"""Arrays in, parameters out: device models, extraction methods and their uncertainty.

Each name is imported on first use, so that reading a stored result loads no SciPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from extraction.diode import (
        DIODE_METHODS,
        DiodeResult,
        activation_energy,
        extract_diode,
        integral_function,
        local_ideality,
        spice_card,
    )
    from extraction.drift import fit_power_law
    from extraction.models import Diode, diode_current, diode_voltage, thermal_voltage
    from extraction.result import ExtractionError, Notice, Parameter, Result, Trace

_HOMES = {
    "diode": (
        "DIODE_METHODS",
        "DiodeResult",
        "activation_energy",
        "extract_diode",
        "integral_function",
        "local_ideality",
        "spice_card",
    ),
    "drift": ("fit_power_law",),
    "models": ("Diode", "diode_current", "diode_voltage", "thermal_voltage"),
    "result": ("ExtractionError", "Notice", "Parameter", "Result", "Trace"),
}

__all__ = [
    "DIODE_METHODS",
    "Diode",
    "DiodeResult",
    "ExtractionError",
    "Notice",
    "Parameter",
    "Result",
    "Trace",
    "activation_energy",
    "diode_current",
    "diode_voltage",
    "extract_diode",
    "fit_power_law",
    "integral_function",
    "local_ideality",
    "spice_card",
    "thermal_voltage",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
