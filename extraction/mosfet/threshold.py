"""The on state of a transfer curve: the extrapolated thresholds, peak gm and the mobility."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from extraction.choices import held
from extraction.findings import Error, Findings
from extraction.mosfet.regions import Region
from extraction.mosfet.steepest import Tangent
from extraction.mosfet_model import OXIDE
from extraction.result import Floats
from extraction.sweep import Tangents

OVERSTATED = "in saturation this overstates the threshold"
_NO_SQUARE_LAW = "the transistor is saturated but has no square law"


@dataclass(frozen=True)
class Sizes:
    """The gate's `width` and `length` (m), and its oxide as `tox` (m) or `cox` (F/m²)."""

    width: float | None = None
    length: float | None = None
    tox: float | None = None
    cox: float | None = None


@dataclass(frozen=True)
class OnState:
    """The tangents to I and to √I of the n-channel twin, whose voltages are `x`.

    `sign` turns a voltage back to the data's. `by_root` says that VT comes from √I.
    """

    x: Floats
    sign: int
    vds: float | None
    linear: Tangent
    root: Tangent
    region: Region
    by_root: bool


@held
def turned_on(fit: Tangents, clear: NDArray[np.bool_]) -> bool:
    """Whether the sweep left the exponential part, where I/gm is small and constant."""
    e_fold = (fit.value / np.abs(fit.slope))[clear | (np.arange(clear.size) >= clear.size - 2)]
    return bool(e_fold[-2] > min(2 * e_fold.min(), 0.25))


def extrapolate(found: Findings, on: OnState) -> None:
    """Report VT, VT_gm and gm_max, and warn where the tangent that gave VT is in doubt."""
    linear, sign, saturated = on.linear, on.sign, on.region.saturated
    shift = 0.0 if saturated or on.vds is None else abs(on.vds) / 2
    span, note, error = sign * linear.span, None, linear.intercept_error
    if saturated and on.region.square:
        note = OVERSTATED
    elif saturated:
        note, error = _NO_SQUARE_LAW, error + Error(model=_slow_onset(linear, on.root))
    else:
        error += Error(model=_missing_bend(linear, on.root, shift))
    found.report("VT_gm", sign * (linear.intercept - shift), error, note, span)
    rising = "gm still rises where the sweep ends"
    found.report("gm_max", linear.slope, linear.slope_error, rising * linear.at_end or None, span)
    if on.by_root:
        _by_root(found, on)
    else:
        found.same("VT", "VT_gm")
    beyond = slice(linear.index, -linear.fit.edge)
    slopes = linear.fit.slope[beyond] - 3 * linear.doubt[beyond]
    if not linear.at_end and slopes.max() > 1.05 * linear.slope:
        found.warn("second_peak", "gm rises again to a higher peak; the first one was used")
    elif linear.at_end and not on.by_root:
        found.warn("gm_rising", f"{rising}: its peak may lie beyond")


@held
def _slow_onset(linear: Tangent, root: Tangent) -> float:
    """The error (V) of a threshold whose intercepts lie further apart than a rounded knee's.

    Where they do so clearly, the threshold may be anywhere between the two.
    """
    gap = linear.intercept - root.intercept
    beyond_knee = gap - 0.75 * (root.voltage - root.intercept)
    return max(min(2 * beyond_knee, gap / math.sqrt(3)), 0.0)


@held
def _missing_bend(linear: Tangent, root: Tangent, shift: float) -> float:
    """How far (V) taking off `shift`, half of VDS, puts the threshold under that of √I.

    Series resistance does so, by bringing the peak of gm forward into saturation.
    """
    return max(shift - (linear.intercept - root.intercept), 0.0)


def _by_root(found: Findings, on: OnState) -> None:
    root, error = on.root, on.root.intercept_error
    drift = _steepening(on.x, root)
    if drift or not on.region.square:
        error += Error(model=drift)
        found.warn(
            "no_square_law",
            "√I has no straight part, so VT and the mobility depend on where its tangent is laid: "
            "compare devices by VT_cc, or measure at a small drain voltage",
        )
    found.report("VT", on.sign * root.intercept, error, span=on.sign * root.span)


@held
def _steepening(x: Floats, root: Tangent) -> float:
    """How far (V) the intercept moves over the last half of a √I that curves up to its end."""
    slope = root.fit.slope
    half = int(np.searchsorted(x, (root.intercept + root.voltage) / 2))
    if root.voltage < x[-1] - 0.2 * (x[-1] - root.intercept):
        return 0.0
    if slope[half] + 2 * root.doubt[half] > 0.9 * root.slope or not slope[half] > 0:
        return 0.0
    return float(abs(root.intercept - x[half] + root.fit.value[half] / slope[half]))


def mobility(found: Findings, on: OnState, sizes: Sizes) -> None:
    """Report the peak field-effect mobility, for the drawn length and with Rs left in."""
    saturated = on.region.saturated
    if saturated and not (on.region.square or on.by_root):
        found.unresolved("mobility", note=f"{_NO_SQUARE_LAW}: measure at a small drain voltage")
        return
    width, length, cox = sizes.width, sizes.length, sizes.cox
    if sizes.tox:
        cox = OXIDE / sizes.tox
    drive = {} if saturated else {"vds": on.vds}
    lacking = found.lacks("mobility", width=width, length=length, tox=cox, **drive)
    if lacking or not (width and length and cox):
        return
    tangent = on.root if saturated else on.linear
    gain = 2 * tangent.slope**2 if saturated else tangent.slope / abs(on.vds or 0)
    relative = tangent.slope_error * (2 if saturated else 1) / tangent.slope
    span = on.sign * tangent.span
    found.report_factor("mobility", gain * length / width / cox, relative, span=span)
