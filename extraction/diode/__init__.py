"""A diode's parameters from its current-voltage curve."""

from extraction.diode.activation import activation_energy
from extraction.diode.derived import local_ideality
from extraction.diode.extract import DIODE_METHODS, extract_diode
from extraction.diode.integral import integral_function
from extraction.diode.result import DiodeResult
from extraction.diode.spice import spice_card

__all__ = [
    "DIODE_METHODS",
    "DiodeResult",
    "activation_energy",
    "extract_diode",
    "integral_function",
    "local_ideality",
    "spice_card",
]
