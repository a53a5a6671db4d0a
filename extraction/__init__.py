"""Arrays in, parameters out: device models, extraction methods and their uncertainty."""

from extraction.result import ExtractionError, Notice, Parameter, Result, Trace

__all__ = ["ExtractionError", "Notice", "Parameter", "Result", "Trace"]
