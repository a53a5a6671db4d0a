"""Which meter took a sweep and how it was set, as the plain data of `meta["meter"]`."""

from __future__ import annotations

from typing import Any

import numpy as np

from acquire.model.plan import Measure
from instruments import MODELS
from instruments.requests import CVSweep, IVSweep, Sampling, channels


def describe_meter(measure: Measure) -> dict[str, Any]:
    """A sweep's `meta["meter"]`: model, calibration, and the settings that affect accuracy."""
    request = measure.request
    record: dict[str, Any] = {"model": measure.model, "integration": request.integration}
    if measure.calibration:
        record["calibration"] = dict(measure.calibration)
    if isinstance(request, CVSweep):
        return record | {"level": request.level} | _corrections(request)
    names = [name for name, _ in measure.columns]
    columns = dict(zip(names, _columns(request, measure.model), strict=True))
    return record | {"columns": columns, "ground": list(request.ground)}


def _corrections(request: CVSweep) -> dict[str, Any]:
    """The cable (m), the corrections that were on, and whether they are as a data sheet assumes."""
    switches = {
        "open": request.open_correction,
        "short": request.short_correction,
        "load": request.load_correction,
    }
    on = [name for name, switch in switches.items() if switch]
    record: dict[str, Any] = {"cable": request.cable, "corrections": on}
    if on and request.corrected_cable not in (None, request.cable):
        return record | {"corrected_cable": request.corrected_cable, "corrected": False}
    return record | {"corrected": "open" in on and "short" in on}


def _columns(request: IVSweep | Sampling, model: str) -> list[dict[str, Any]]:
    """The port behind each level, then each reading, with the lowest range that it could use."""
    ranges = _sequenced_ranges(request) if isinstance(request, IVSweep) else {}
    columns: list[dict[str, Any]] = []
    for level in channels(request)[0]:
        columns.append({"port": level.port, "forced": True})
        if level.port in ranges:
            columns[-1]["range"] = ranges[level.port]
    for probe in request.measure:
        columns.append({"port": probe.port})
        if probe.range is not None and MODELS[model].SETS_RANGES:
            columns[-1] |= {"range": probe.range, "fixed": probe.fixed}
    return columns


def _sequenced_ranges(request: IVSweep) -> dict[str, float]:
    """The largest magnitude, by port, of each source that a buffered linear sweep moves.

    An instrument runs such a sweep on the one range that holds all of it.
    """
    levels = np.array(request.sweep.values)
    steps = np.diff(np.unique(levels))
    if request.mode != "buffered" or not np.allclose(steps, steps[:1], rtol=0.01, atol=0):
        return {}
    moving = {request.sweep.port: levels}
    if follower := request.follower:
        moving[follower.port] = follower.ratio * levels + follower.offset
    if request.step:
        moving[request.step.port] = np.array(request.step.values)
    return {port: float(np.abs(values).max()) for port, values in moving.items()}
