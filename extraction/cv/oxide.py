"""The oxide's capacitance and thickness, from the side of a C-V curve where carriers screen it.

That is accumulation on a MOS capacitor, and inversion under a transistor's gate.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from extraction.choices import as_at_first
from extraction.findings import Error, Findings
from extraction.mosfet_model import OXIDE_PERMITTIVITY, VACUUM_PERMITTIVITY
from extraction.prefixes import with_prefix
from extraction.result import ExtractionError, Floats
from extraction.sweep import SortedCurve, straight_line

OXIDE = OXIDE_PERMITTIVITY * VACUUM_PERMITTIVITY
_OXIDES = (0.3e-9, 5e-6)
# Under this thickness (m), the few tenths of a nanometre of the carriers' layer are over 5 %.
_THIN = 8e-9
_ELECTRICAL = "electrical: it includes the carriers' layer and any depletion of the gate"
# Depletion of a polysilicon gate costs some per cent. A larger fall is the measurement's.
_MOST_FALL = 0.1


class Estimate(NamedTuple):
    """A value, its error, and the biases (V) that gave it."""

    value: float
    error: Error
    span: Floats


def require_stray_under(stray: float | None, sweep: SortedCurve) -> None:
    """Refuse a stray (F) that is not less than every reading."""
    if stray is not None and not stray < sweep.y.min():
        raise ExtractionError(
            f"the stray of {with_prefix(stray, 'F')} exceeds the capacitance measured"
        )


def oxide_capacitance(
    x: Floats, y: Floats, sigma: Floats, past: Floats, top: int, vt: float
) -> Estimate:
    """The oxide's capacitance (F), from readings `y` (F) that are highest at the place `top`.

    `past` is how far (V) each bias `x` lies beyond flat band or threshold. The carriers' layer is a
    capacitor in series that grows with it, so 1/C is a line in 1/past, and meets the axis at
    1/Coxide.
    """
    highest, reach = float(y[top]), float(np.max(past))
    deep = as_at_first(past > max(0.4 * reach, 10 * vt))
    if np.count_nonzero(deep) >= 3:
        blur = float(np.mean(sigma[deep] / y[deep] ** 2))
        intercept, slope, error, _ = straight_line(1 / past[deep], 1 / y[deep], blur)
        if as_at_first(slope > 0 and 0.8 < intercept * highest <= 1):
            oxide = 1 / intercept
            # The line is only the first term of a series, which leaves a tenth of the correction.
            return Estimate(oxide, error * oxide**2 + Error(model=(oxide - highest) / 10), x[deep])
    shortfall = float(highest * 2 * vt / np.fmax(reach, 10 * vt))
    return Estimate(highest, Error(sigma[top], shortfall), x[[top]])


def warn_of_roll_off(found: Findings, highest: float, last: float) -> None:
    """Warn if the capacitance (F) falls well below its `highest` by the `last` reading."""
    if last < (1 - _MOST_FALL) * highest:
        found.warn(
            "roll_off",
            f"the capacitance falls {1 - last / highest:.0%} past its top, as with leakage behind "
            "a series resistance or a depleted gate, so Coxide may be too low: try a higher "
            "frequency or a smaller device",
        )


def report_thickness(
    found: Findings, oxide: float, error: Error, area: float, span: Floats
) -> None:
    """Report `Cox` and `tox` for the capacitance `oxide` (F) on `area` (m²)."""
    tox = OXIDE * area / oxide
    found.report("Cox", oxide / area, error / area, span=span)
    found.report("tox", tox, error * (tox / oxide), _ELECTRICAL if tox < _THIN else None, span)
    if not _OXIDES[0] < tox < _OXIDES[1]:
        found.warn("implausible", f"{tox * 1e9:.2g} nm is no gate oxide: check the area")
