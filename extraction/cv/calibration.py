"""Adds an LCR meter's errors to the budgets of a C-V extraction, through `propagation`."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from extraction.meters.lcr import LcrAccuracy
from extraction.propagation import Reruns, Unknown
from extraction.result import Floats
from extraction.sweep import SortedCurve


def add_lcr_errors(reruns: Reruns, meters: Mapping[str, LcrAccuracy | None]) -> None:
    """Add the meter's part to the budgets, or say what it would do.

    `meters` has its limits for each named sweep, whose readings are C (F), and G/ω (F) if known.
    """
    known = {name: meter for name, meter in meters.items() if meter}
    if not known:
        sweeps = {name: reruns.sweeps[name] for name in meters}
        gain = {name: np.vstack([0 * s.x, 1e-3 * s.readings]) for name, s in sweeps.items()}
        reruns.leave_out("instrument", "the LCR meter is not known", {"0.1 % of a reading": gain})
        return
    tables = [_tables(meter, reruns.sweeps[name]) for name, meter in known.items()]
    unknowns: list[Unknown] = [
        dict(zip(known, row, strict=True)) for row in zip(*tables, strict=True)
    ]
    reruns.add("instrument", unknowns, next(iter(known.values())).note())


def _tables(meter: LcrAccuracy, sweep: SortedCurve) -> list[Floats]:
    """One table for each unknown: its errors of the bias and of each reading."""
    errors = meter.errors(sweep.x, sweep.y)
    # A phase error turns a share of the loss into capacitance, and the other way round.
    turned = sweep.readings[::-1] * [[1], [-1]] if len(sweep.readings) > 1 else 0 * sweep.readings
    return [
        *(np.vstack([row, 0 * sweep.readings]) for row in errors.voltage),
        *(np.vstack([0 * sweep.x, row * sweep.readings]) for row in errors.magnitude),
        *(np.vstack([0 * sweep.x, row * turned]) for row in errors.phase),
    ]
