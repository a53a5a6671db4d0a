"""Splits a C-V table that holds several test frequencies into one curve for each."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acquire.analysis.columns import columns_of, varies
from acquire.model.curve import Curve


def by_frequency(curve: Curve) -> dict[float, Curve]:
    """The rows at each frequency (Hz), in rising order. Empty unless a column steps it."""
    column = next(filter(varies, columns_of(curve, "frequency")), None)
    if column is None or np.nanmax(column.values) <= 1.01 * np.nanmin(column.values):
        return {}
    parts = {}
    for hertz in np.unique(column.values[column.values > 0]):
        rows = np.flatnonzero(column.values == hertz)
        columns = tuple(
            replace(c, values=c.values[rows], flags=c.flags and tuple(c.flags[k] for k in rows))
            for c in curve.columns
        )
        parts[float(hertz)] = replace(curve, columns=columns)
    return parts
