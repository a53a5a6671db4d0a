"""Junctions, gates and capacitors from C-V curves. Importing this package loads no SciPy."""

from extraction.cv.capacitor import CAPACITOR_UNITS, extract_capacitor
from extraction.cv.circuits import parallel_to_series, series_to_parallel
from extraction.cv.conductance import CONDUCTANCE_UNITS, AdmittanceSweep, extract_interface_traps
from extraction.cv.gate import GATE_UNITS, extract_gate_cv
from extraction.cv.junction import JUNCTION_UNITS, extract_junction_cv
from extraction.cv.moscap import MOSCAP_UNITS, extract_moscap_cv, looks_like_moscap

__all__ = [
    "CAPACITOR_UNITS",
    "CONDUCTANCE_UNITS",
    "GATE_UNITS",
    "JUNCTION_UNITS",
    "MOSCAP_UNITS",
    "AdmittanceSweep",
    "extract_capacitor",
    "extract_gate_cv",
    "extract_interface_traps",
    "extract_junction_cv",
    "extract_moscap_cv",
    "looks_like_moscap",
    "parallel_to_series",
    "series_to_parallel",
]
