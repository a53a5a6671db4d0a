"""Simulated instruments and devices, on a simulated bus that real PyVISA can open."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mocks.bench import SimulatedBench
    from mocks.faults import FAULTS, Fault
    from mocks.instrument import Reading
    from mocks.models import MODELS, quirk_sets, quirks_of

__all__ = ["FAULTS", "MODELS", "Fault", "Reading", "SimulatedBench", "quirk_sets", "quirks_of"]

# Loaded on first use: checking a bench file needs only mocks.devices, and no SciPy.
_HOMES = {
    "FAULTS": "faults",
    "MODELS": "models",
    "Fault": "faults",
    "Reading": "instrument",
    "SimulatedBench": "bench",
    "quirk_sets": "models",
    "quirks_of": "models",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mocks' has no attribute {name!r}")
    return getattr(importlib.import_module(f"mocks.{_HOMES[name]}"), name)
