"""A sweep reduced to its outline, so that its shape can be judged."""

from __future__ import annotations

import numpy as np

from extraction.result import Floats
from extraction.sweep import despiked

_MOST_POINTS = 200


def outline(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The sweep in order of x, with repeats and near neighbours averaged, and without spikes."""
    known = np.isfinite(x) & np.isfinite(y)
    x, place, counts = np.unique(x[known], return_inverse=True, return_counts=True)
    y = np.bincount(place, y[known], len(x)) / counts
    if len(x) > 4:
        y = despiked(y)
    if len(x) > _MOST_POINTS:
        starts = np.linspace(0, len(x), _MOST_POINTS, endpoint=False).astype(int)
        sizes = np.diff(starts, append=len(x))
        x, y = (np.add.reduceat(values, starts) / sizes for values in (x, y))
    return x, y
