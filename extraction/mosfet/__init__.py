"""MOSFET parameters from I-V and C-V curves. Importing this package loads no SciPy."""

from extraction.mosfet.cv_iv import CV_IV_METHODS, CV_IV_UNITS, Transistor, extract_cv_iv
from extraction.mosfet.gate import GateSweep
from extraction.mosfet.lengths import LENGTH_SERIES_UNITS, extract_length_series
from extraction.mosfet.output import OUTPUT_UNITS, extract_output, extract_output_family
from extraction.mosfet.transfer import (
    TRANSFER_METHODS,
    TRANSFER_UNITS,
    TransferCurve,
    extract_transfer,
)
from extraction.mosfet.transfer_family import extract_transfer_family

__all__ = [
    "CV_IV_METHODS",
    "CV_IV_UNITS",
    "LENGTH_SERIES_UNITS",
    "OUTPUT_UNITS",
    "TRANSFER_METHODS",
    "TRANSFER_UNITS",
    "GateSweep",
    "TransferCurve",
    "Transistor",
    "extract_cv_iv",
    "extract_length_series",
    "extract_output",
    "extract_output_family",
    "extract_transfer",
    "extract_transfer_family",
]
