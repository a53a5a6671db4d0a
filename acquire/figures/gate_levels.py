"""The lines that show where a gate's threshold and oxide were read."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acquire.figures import panels
from acquire.figures.panels import Mark, Plot, Series
from extraction.result import Result


def with_gate_levels(plot: Plot, result: Result) -> Plot:
    """A plot of a gate's curve or of its slope, with lines at VT and at the ends of Coxide."""
    data, lines = plot.series[0], []
    threshold, oxide = (result.parameters[name].value for name in ("VT", "Coxide"))
    if threshold is not None:
        lines.append(("VT", [threshold] * 2, [data.y.min(), data.y.max()]))
    if oxide is not None and plot.y.unit == "F":
        floor, ends = result.facts.floor, [data.x.min(), data.x.max()]
        lines.append(("floor + Coxide" if floor else "Coxide", ends, [floor + oxide] * 2))
        lines += [("floor", ends, [floor] * 2)] if floor else []
    marks = (
        Series(np.array(x), np.array(y), Mark.MODEL, label, colour, kept_in_view=True)
        for (label, x, y), colour in zip(lines, panels.PALETTE[1:], strict=False)
    )
    return replace(plot, series=(*plot.series, *marks))
