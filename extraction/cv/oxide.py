"""The oxide's capacitance and thickness, from the side of a C-V curve where carriers screen it.

That is accumulation on a MOS capacitor, and inversion under a transistor's gate.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from extraction.choices import as_at_first
from extraction.findings import Error, Findings
from extraction.mosfet_model import OXIDE
from extraction.prefixes import with_prefix
from extraction.result import ExtractionError, Floats
from extraction.sweep import SortedCurve, straight_line

_OXIDES = (0.3e-9, 5e-6)
# Under this thickness (m), the few tenths of a nanometre of the carriers' layer are over 5 %.
_THIN = 8e-9
_ELECTRICAL = "electrical: it includes the carriers' layer and any depletion of the gate"
# Depletion of a polysilicon gate costs some per cent. A larger fall is the measurement's.
_MOST_FALL = 0.1
# A shoulder is extended by no more than this share of the highest reading.
_LONGEST_REACH = 0.4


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
    level = as_at_first((y >= y[top] - 4 * sigma[top]) & (past > past[top] / 2))
    level = level if level.any() else np.arange(y.size) == top
    highest, reach = float(np.mean(y[level])), float(np.max(past))
    value, error, span = highest, Error(sigma[top] / math.sqrt(level.sum())), x[level]
    deep = as_at_first(past > max(0.4 * reach, 10 * vt))
    if np.count_nonzero(deep) >= 3:
        blur = float(np.mean(sigma[deep] / y[deep] ** 2))
        intercept, slope, doubt, _ = straight_line(1 / past[deep], 1 / y[deep], blur)
        if as_at_first(slope > 0 and 0.8 < intercept * highest <= 1):
            value, error, span = 1 / intercept, doubt / intercept**2, x[deep]
    # The line is only the first term of a series, which leaves a tenth of the correction. The layer
    # takes at least 2·kT/q of the bias; what the line misses of that, a depleted gate has hidden.
    # The gate then costs as much again, so the truth lies up to 2.5 times that amount higher.
    least = highest * 2 * vt / float(np.fmax(np.max(past[level]), 10 * vt))
    correction = value - highest
    model = math.hypot(correction / 10, 1.25 * max(least - correction, 0.0))
    return Estimate(value, error + Error(model=model), span)


def oxide_from_shoulder(x: Floats, y: Floats, sigma: Floats) -> Estimate | None:
    """The oxide's capacitance (F), from a rise `y` (F) along `x` (V) that ends before it is level.

    The carriers' layer has the capacitance Q/(2·kT/q), so √(d ln C/dV) = (1 − C/Coxide)/√(2·kT/q):
    a line in C that meets the axis at Coxide. None if the sweep shows too little of it.
    """
    stride = as_at_first(max(1, y.size // 60))
    x, y, sigma = (row[(y.size - 1) % stride :: stride] for row in (x, y, sigma))
    middle, slope = (y[1:] + y[:-1]) / 2, np.diff(y) / np.diff(x)
    peak = int(np.argmax(slope))
    shoulder = as_at_first((np.arange(slope.size) > peak) & (slope < 0.9 * slope[peak]))
    if not as_at_first(shoulder.sum() >= 3 and 0 < slope[shoulder].min() < 0.7 * slope[peak]):
        return None
    root = np.sqrt(slope / middle)[shoulder]
    blur = float(np.mean(root * (sigma[1:] / np.diff(y))[shoulder]) / math.sqrt(2))
    height, fall, _, fall_error = straight_line(middle[shoulder] - y[-1], root, blur)
    correction = -height / fall
    if not as_at_first(0 < correction < _LONGEST_REACH * y[-1] and fall_error.total < -fall / 4):
        return None
    lever = y[-1] + correction - float(np.mean(middle[shoulder]))
    # Degenerate carriers and interface traps bend the line.
    error = fall_error * (lever / fall) + Error(model=correction / 2)
    return Estimate(float(y[-1] + correction), error, x[1:][shoulder])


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
