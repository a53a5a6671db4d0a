"""Whether the gate's own current is large enough to be part of a transfer curve's parameters."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from extraction.mosfet.drain import LEAST_POINTS
from extraction.result import ExtractionError, Notice, Parameter
from extraction.sweep import noise, one_way

# About half of the gate's current leaves by the drain, so this share of ID changes it by a tenth.
_COMPARABLE = 0.2
# Ioff is left out: leakage through the gate is a true part of it.
_OF_THE_CHANNEL = ("VT", "VT_gm", "VT_cc", "SS", "gm_max", "mobility", "Ion")


def gate_leakage(
    voltage: ArrayLike, drain: ArrayLike, gate: ArrayLike, parameters: Mapping[str, Parameter]
) -> tuple[Notice, ...]:
    """A warning that names the parameters over whose spans the `gate` current (A) matters."""
    if np.shape(gate) != np.shape(drain):
        raise ExtractionError("the gate's current must have a reading for each of the drain's")
    try:
        sweep = one_way(voltage, drain, gate, least=LEAST_POINTS)
    except ExtractionError:  # the gate was hardly read
        return ()
    x, (channel, leak) = sweep.x, sweep.readings
    # The gate is often read on a coarse range, whose offset and noise are no leakage.
    offset = np.median(leak[np.argsort(np.abs(x))[:3]])
    sure = np.abs(leak - offset) - 4 * noise(x, leak)
    shares = {}
    for name in _OF_THE_CHANNEL:
        if parameters[name].resolved and (span := parameters[name].span):
            inside = (x >= min(span) - 1e-9) & (x <= max(span) + 1e-9)
            if inside.any():
                shares[name] = np.median(sure[inside]) / np.median(np.abs(channel[inside]))
    names = [name for name, share in shares.items() if share > _COMPARABLE]
    if not names:
        return ()
    message = (
        f"the gate's current reaches {max(shares[name] for name in names):.0%} of the drain's "
        f"where the curve gives {', '.join(names)}, so the leakage may have been measured and "
        "not the channel: check the gate's insulator"
    )
    return (Notice("gate_leakage", message),)
