"""A MOS capacitor's doping and threshold, from depletion and from the plateau of inversion.

Reference: E. H. Nicollian and J. R. Brews, MOS (Metal Oxide Semiconductor) Physics and Technology,
Wiley (1982).
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from extraction.choices import as_at_first, rerunning
from extraction.cv.oxide import Estimate
from extraction.cv.profile import doping, doping_profile
from extraction.findings import Error, Findings
from extraction.models import thermal_voltage
from extraction.mosfet_model import (
    CHARGE,
    SILICON_PERMITTIVITY,
    VACUUM_PERMITTIVITY,
    MosStructure,
    fermi_potential,
    inversion_potential,
)
from extraction.result import ExtractionError, Floats
from extraction.sweep import straight_line, tangents

# Handbooks give silicon a relative permittivity from 11.4 to 12.
_SILICON_WITHIN = 0.03
_NOT_SILICON = "it needs the intrinsic carrier density, which is known only for silicon"


@dataclass(frozen=True)
class Depletion:
    """The straight part of 1/C² against the bias: its points, and its line."""

    span: slice
    intercept: float
    slope: float
    slope_error: Error


@dataclass(frozen=True)
class MosCurve:
    """A C-V curve with accumulation first, and the estimates from it that need no area.

    `sign` turns a voltage back into the data's own. `traps` is the interface traps' capacitance
    over the oxide's, and `stretch` the part of the flat band's error (V) that they cause.
    """

    sign: int
    x: Floats
    y: Floats
    line: Depletion
    oxide: Estimate
    flat_band: Estimate
    plateau: Estimate | None
    traps: float
    stretch: Error


def depletion_line(x: Floats, y: Floats, sigma: Floats, top: int, bottom: int) -> Depletion:
    """Fit 1/C² where it is steepest, which is where neither kind of carrier screens the gate."""
    slope = tangents(x, y**-2, 2 * sigma / y**3).slope
    peak = top + int(np.argmax(slope[top : bottom + 1]))
    gentle = np.flatnonzero(slope < 0.9 * slope[peak])
    start = max(gentle[gentle < peak].max(initial=-1) + 1, 0)
    stop = gentle[gentle > peak].min(initial=x.size)
    span = as_at_first(slice(max(min(start, peak - 1), 0), max(stop, peak + 2)))
    blur = float(np.mean(2 * sigma[span] / y[span] ** 3))
    intercept, rate, _, error = straight_line(x[span], y[span] ** -2, blur)
    if not rate > 0:
        raise ExtractionError("the capacitance shows no depletion: 1/C² has no straight part")
    return Depletion(span, intercept, rate, error + Error(model=slope[peak] - rate))


def report_doping(
    found: Findings, curve: MosCurve, area: float, permittivity: float, temperature: float
) -> None:
    """Report the doping and VT, and draw the ideal curve that they give."""
    oxide, line = curve.oxide, curve.line
    depletion = curve.sign * curve.x[line.span]
    epsilon = permittivity * VACUUM_PERMITTIVITY
    silicon = abs(permittivity / SILICON_PERMITTIVITY - 1) < _SILICON_WITHIN
    density = float(doping(line.slope, area, epsilon))
    relative = line.slope_error / line.slope
    found.report_factor("N_slope", density, relative, span=depletion)
    if not curve.plateau:
        found.report_factor("N", density, relative, "from the slope of 1/C²", depletion)
    if not silicon:
        found.unresolved("VT", *["N"] * bool(curve.plateau), note=_NOT_SILICON)
    elif curve.plateau:
        density = _from_inversion(found, curve, curve.plateau, density, area, epsilon, temperature)
    else:
        bending = 2 * fermi_potential(density, temperature)
        drop = np.sqrt(2 * CHARGE * epsilon * density * bending) * area / oxide.value
        threshold = curve.sign * (curve.flat_band.value + bending + drop)
        error = curve.flat_band.error + (relative / 2 + oxide.error / oxide.value) * drop
        error += Error(model=math.hypot(thermal_voltage(temperature), curve.traps * bending))
        found.report("VT", threshold, error, span=depletion)
    if rerunning():
        return

    if (
        silicon
        and math.isfinite(curve.flat_band.value)
        and fermi_potential(density, temperature) > 0
    ):
        ideal = MosStructure(oxide.value / area, density, temperature)
        model = [area * ideal.capacitance(bias) for bias in curve.x - curve.flat_band.value]
        found.curves["C-V"] = replace(found.curves["C-V"], y_model=np.array(model))
    if line.span.stop - line.span.start >= 3:
        found.curves["Doping profile"] = doping_profile(
            curve.x[line.span], curve.y[line.span], area, epsilon, oxide.value
        )


def _from_inversion(
    found: Findings,
    curve: MosCurve,
    least: Estimate,
    from_slope: float,
    area: float,
    epsilon: float,
    temperature: float,
) -> float:
    """Report N and VT from the plateau of inversion. Returns N (m⁻³)."""
    oxide, line = curve.oxide, curve.line
    layer = 1 / least.value - 1 / oxide.value
    density = _doping_at(epsilon * area * layer, epsilon, temperature)
    vt = thermal_voltage(temperature)
    widest = max(inversion_potential(density, temperature), vt)
    measured = (least.error / least.value**2 + oxide.error / oxide.value**2) * (2 / layer)
    # Formulas for the widest depletion layer differ by about kT/q in the band bending. An ideal
    # capacitor gives one doping both ways, so their distance gauges how far from ideal this is.
    distance = abs(density - from_slope) / (density + from_slope)
    relative = measured + Error(model=math.hypot(vt / widest, distance))
    found.report_factor("N", density, relative, span=curve.sign * least.span)
    if not 0.5 < from_slope / density < 2:
        found.warn(
            "doping_disagrees",
            f"N_slope is {from_slope / density:.2g} times N: interface traps, a stray "
            "capacitance or uneven doping distort the curve, and VFB with it",
        )
    # At threshold the bands bend by 2·φF, and the layer is a little short of its widest. Reading
    # that point off the measured line keeps the stretch that interface traps cause.
    share = math.sqrt(max(2 * fermi_potential(density, temperature) - vt, 0) / widest)
    inverse = 1 / oxide.value + share * layer
    threshold = (inverse**2 - line.intercept) / line.slope
    reach = threshold - curve.x[line.span].mean()
    level = least.error * (2 * inverse * share / least.value**2)
    error = (line.slope_error * reach + level) / line.slope + Error(model=vt)
    # Traps that follow the signal bend the line, and move it about as far as the flat band.
    error += curve.stretch
    found.report("VT", curve.sign * threshold, error, span=curve.sign * curve.x[line.span])
    bending = 2 * fermi_potential(min(density, from_slope), temperature)
    if as_at_first(threshold - curve.flat_band.value < 0.75 * bending):
        note = "the curve levels off too near flat band for inversion, as with a doped surface"
        found.unresolved("VT", note=note)
        found.warn("no_inversion", f"{note}, so N and VT do not follow from its minimum")
    return density


def _doping_at(width: float, epsilon: float, temperature: float) -> float:
    """The doping (m⁻³) whose widest depletion layer is `width` (m), with `epsilon` in F/m."""
    density = 1e22
    for _ in range(30):
        bending = max(inversion_potential(density, temperature), thermal_voltage(temperature))
        density = 2 * epsilon * bending / (CHARGE * width**2)
    return density
