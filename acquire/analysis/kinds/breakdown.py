"""The `breakdown` kind: from a curve's columns to a junction's reverse sweep."""

from __future__ import annotations

import extraction
from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.columns import readings
from acquire.analysis.kind import Kind, built_in
from acquire.analysis.kinds.diode import junction
from acquire.analysis.per_curve import per_curve
from extraction.breakdown import UNITS
from extraction.result import Result


def _extract(choice: ColumnChoice) -> Result:
    voltage, current = junction(choice)
    amps, limited = readings(voltage, current)
    return extraction.extract_breakdown(
        voltage.values,
        amps,
        threshold_current=choice.options.threshold_current,
        flagged=limited,
        window=choice.options.window,
        meter=choice.meter(voltage, current),
    )


BREAKDOWN = Kind(
    "breakdown",
    ("auto",),
    UNITS,
    joint=False,
    extract=per_curve("breakdown", _extract),
    meanings={
        "BV": "breakdown voltage",
        "Ileak": "leakage before breakdown",
        "Rz": "resistance in breakdown",
    },
    settings=built_in("threshold_current"),
)
