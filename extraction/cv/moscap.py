"""A MOS capacitor on silicon: oxide, doping and flat-band voltage from one C-V curve.

The curve is turned so that accumulation comes first, as it does on a p-type substrate.

Reference: E. H. Nicollian and J. R. Brews, MOS (Metal Oxide Semiconductor) Physics and Technology,
Wiley (1982).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from extraction.choices import as_at_first, rerunning
from extraction.cv.calibration import add_lcr_errors
from extraction.cv.circuits import capacitance_sweep, dissipation_notices
from extraction.cv.flanks import require_substrate, steepest_rise, substrate_of_capacitor
from extraction.cv.hysteresis import out_and_back, report_hysteresis, with_leg
from extraction.cv.moscap_doping import Depletion, MosCurve, depletion_line, report_doping
from extraction.cv.moscap_law import Law, fit_law, least_bending
from extraction.cv.moscap_step import (
    RISING,
    Step,
    ends_of_step,
    low_frequency_threshold,
    report_minimum,
    without_deep_depletion,
)
from extraction.cv.oxide import (
    Estimate,
    oxide_capacitance,
    oxide_from_shoulder,
    report_thickness,
    require_stray_under,
    warn_of_roll_off,
)
from extraction.findings import Error, Findings, require_positive
from extraction.meters.lcr import LcrAccuracy, lcr_accuracy
from extraction.models import thermal_voltage
from extraction.mosfet_model import SILICON_PERMITTIVITY
from extraction.propagation import Reruns, Shift
from extraction.result import ExtractionError, Floats, Result, Trace
from extraction.sweep import noise, tangents

MOSCAP_UNITS = {
    "Cmax": "F",
    "Cmin": "F",
    "Coxide": "F",
    "Cox": "F/m^2",
    "tox": "m",
    "N": "m^-3",
    "N_slope": "m^-3",
    "VFB": "V",
    "VT": "V",
    "hysteresis": "V",
}

_LEAST_POINTS = 10
# The share of a sweep that accumulation keeps in the top fifth of the capacitance's range.
_PLATEAU = 0.17
# A varactor's capacitance changes by less than this factor.
_WIDEST_TUNING = 5.0
_SHORT = "the curve does not level off in accumulation: sweep further that way"


@np.errstate(all="ignore")
def extract_moscap_cv(
    voltage: ArrayLike,
    capacitance: ArrayLike,
    *,
    dissipation: ArrayLike | None = None,
    area: float | None = None,
    stray: float | None = None,
    substrate: str | None = None,
    permittivity: float = SILICON_PERMITTIVITY,
    temperature: float = 300.0,
    window: tuple[float, float] | None = None,
    meter: str | LcrAccuracy | None = None,
) -> Result:
    """Extract a MOS capacitor's oxide, doping, VFB and VT from a C-V sweep.

    Args:
        voltage, capacitance: the gate voltage (V) and the capacitance (F), on p or n silicon.
        dissipation: D at each point. Points where it is over 1 are left out.
        area: the gate's area (m²), which may be `Uncertain`.
        stray: a capacitance (F) to take off every reading.
        substrate: its type, "p" or "n". If None, the shape decides.
        permittivity: the semiconductor's relative permittivity. If it is not silicon's, what
            needs silicon's intrinsic density is left unresolved.
        temperature: the device's temperature (K), which may be `Uncertain`.
        window: the span of voltage (V) to use, in the data's own signs.
        meter: the LCR meter, by name or as its limits.

    Returns:
        A result with `Cmax` and `Cmin` (F), `Coxide` (F), the accumulation capacitance extrapolated
        to infinite bias, and `VFB` (V), the voltage at the flat-band capacitance. With the area it
        also has `Cox` (F/m²), the equivalent SiO₂ thickness `tox` (m), `VT` (V), and the doping
        (m⁻³) twice: `N_slope` from 1/C², and `N` from the high-frequency minimum (Nicollian and
        Brews, 1982), or from 1/C² too if there is no plateau in inversion. Of a sweep that goes out
        and back they are the way out's, and `hysteresis` (V) is the shift of the way back.

    Raises:
        ExtractionError: the arrays differ in shape, fewer than 10 points are usable, the curve
            shows no step from accumulation to depletion, the stray exceeds the capacitance, or a
            setting is not valid.
        ValueError: the meter's name is not a known LCR meter's.
    """
    require_positive(area=area, permittivity=permittivity, temperature=temperature)
    require_substrate(substrate)
    legs = out_and_back(voltage, capacitance, dissipation, window, _LEAST_POINTS)
    require_stray_under(stray, legs[0])
    substrate, doubts = substrate_of_capacitor(legs[0].x, legs[0].y, substrate)
    sign = 1 if substrate == "p" else -1
    out, *back = (leg if sign > 0 else leg.mirrored() for leg in legs)
    out = without_deep_depletion(out, sign)
    accuracy = lcr_accuracy(meter)

    def extract(shift: Shift) -> list[Findings]:
        conditions = shift.setting("area", area), shift.setting("temperature", temperature)
        sweep = shift.sweep("C-V", out)
        units = {name: unit for name, unit in MOSCAP_UNITS.items() if back or name != "hysteresis"}
        found = Findings(units, (*sweep.notices, *doubts))
        found.notices += dissipation_notices(sign * sweep.x, sweep.readings)
        if back:
            report_hysteresis(found, sweep, shift.sweep("back", back[0]), sign)
        _extract(found, sweep.x, sweep.y - (stray or 0.0), sign, permittivity, *conditions)
        return [found]

    reruns = Reruns(extract)
    add_lcr_errors(reruns, dict.fromkeys(reruns.sweeps, accuracy))
    found = reruns.found[0]
    found.details["substrate"] = substrate
    if back:
        found.curves["C-V"] = with_leg(
            found.curves["C-V"], sign * back[0].x, back[0].y - (stray or 0.0)
        )
    return found.result("moscap-cv", "high-frequency", out.x.size)


def _extract(
    found: Findings,
    x: Floats,
    y: Floats,
    sign: int,
    permittivity: float,
    area: float | None,
    temperature: float,
) -> None:
    sigma = noise(x, y)
    step = Step(x, y, sigma, tangents(x, y, sigma).slope, *ends_of_step(y, sigma))
    top, vt = step.top, thermal_voltage(temperature)
    found.report("Cmax", y[top], Error(sigma[top]), span=sign * x[top])
    plateau = report_minimum(found, sign, step)
    line = depletion_line(x, y, sigma, top, step.bottom)
    found.curves["C-V"] = Trace(sign * x, y, "Gate voltage", "Capacitance", "V", "F")
    fitted = np.full_like(x, np.nan)
    fitted[line.span] = line.intercept + line.slope * x[line.span]
    found.curves["Depletion"] = Trace(
        sign * x, y**-2, "Gate voltage", "1/C²", "V", "1/F^2", y_model=fitted
    )

    # The silicon's flat-band capacitance, √(q·ε·N/Vt)·A, follows from the slope without the area.
    silicon = math.sqrt(2 / (vt * line.slope))
    oxide, note = _oxide(found, step, silicon, vt)
    if oxide is None:
        found.unresolved("Cox", "tox", "N", "N_slope", "VFB", "VT", note=_SHORT)
        found.unresolved("Coxide", note=_SHORT, at_least=y.max())
        return
    found.report("Coxide", oxide.value, oxide.error, note, sign * oxide.span)
    flat = _flat_band(step, line, oxide, silicon)
    law = fit_law(step, oxide.value, vt)
    doubt = Error(model=as_at_first(law.doubt(flat.value, vt)) if law else 0.0)
    flat = flat._replace(error=flat.error + doubt)
    found.unresolved("VFB", note="the sweep does not reach the flat-band capacitance")
    found.report("VFB", sign * flat.value, flat.error, span=sign * flat.span)
    onset = low_frequency_threshold(step, oxide, vt)
    per_area = ("Cox", "tox", "N", "N_slope", *(() if onset else ("VT",)))
    if not found.lacks(*per_area, area=area) and area:
        report_thickness(found, oxide.value, oxide.error, area, sign * oxide.span)
        curve = MosCurve(sign, x, y, line, oxide, flat, plateau, law.traps if law else 0.0, doubt)
        report_doping(found, curve, area, permittivity, temperature)
    if not rerunning():
        _check_law(found, step, law, temperature)
    if onset:
        found.report("VT", sign * onset.value, onset.error, span=sign * onset.span)
        # The model is the high-frequency curve, which this one leaves at threshold.
        if (model := found.curves["C-V"].y_model) is not None:
            shown = np.where(x <= x[step.bottom], model, np.nan)
            found.curves["C-V"] = replace(found.curves["C-V"], y_model=shown)


def _check_law(found: Findings, step: Step, law: Law | None, temperature: float) -> None:
    """Warn of a single step that is not a depletion layer's."""
    high, low = step.y[step.top], step.y[step.bottom]
    width = step.voltage_at(low + 0.02 * (high - low)) - step.voltage_at(high - 0.1 * (high - low))
    holds = law.holds(temperature) if law else width > least_bending(temperature)
    # A varactor's doped surface breaks the law too, which does no harm while it is given no VT.
    varactor = high < _WIDEST_TUNING * low and found["VT"].value is None
    if not (holds or varactor or step.recovery > RISING):
        found.warn(
            "not_depletion",
            "the step does not follow a MOS capacitor's law, so N, VFB and VT are in doubt. For a "
            "transistor's or a HEMT's channel, use --kind gate-cv; otherwise suspect a stray, "
            "series resistance, uneven doping or traps that follow the signal",
        )


def _oxide(
    found: Findings, step: Step, silicon: float, vt: float
) -> tuple[Estimate | None, str | None]:
    """The oxide's capacitance (F) from the curve's best part, with a note if it is unusual."""
    x, y, sigma, top, bottom = step.x, step.y, step.sigma, step.top, step.bottom
    steepest = abs(step.slope[step.falling].min())
    if as_at_first(abs(step.slope[: top + 2].mean()) <= 0.15 * steepest or y[0] < 0.95 * y[top]):
        warn_of_roll_off(found, y[top], float(np.median(y[: min(top + 1, 3)])))
        past = step.voltage_at(1 / (1 / y[top] + 1 / silicon)) - x
        return oxide_capacitance(x, y, sigma, past, top, vt), None
    if as_at_first(step.recovery > 1):
        rise = steepest_rise(x[bottom - 1 :], y[bottom - 1 :], sigma[bottom - 1 :])
        if rise and as_at_first(step.slope[-3:].mean() < 0.15 * rise.slope):
            highest = as_at_first(int(np.argmax(y)))
            return oxide_capacitance(x, y, sigma, x - rise.voltage, highest, vt), "from inversion"
    shoulder = oxide_from_shoulder(*(row[bottom::-1] for row in (-x, y, sigma)))
    if shoulder is None:
        return None, None
    if shoulder.value > 1.1 * y[top]:
        found.warn(
            "short_accumulation",
            f"accumulation is so short that Coxide lies {shoulder.value / y[top] - 1:.0%} above "
            "the highest reading, and all that follows from it is rough: sweep further that way",
        )
    return shoulder._replace(span=-shoulder.span), "extrapolated from a short accumulation"


def _flat_band(step: Step, line: Depletion, oxide: Estimate, silicon: float) -> Estimate:
    """The bias (V) at which the silicon has its flat-band capacitance, `silicon` (F)."""
    x, steepness = step.x, np.abs(step.slope)
    vfb = step.voltage_at(1 / (1 / oxide.value + 1 / silicon))
    # How far the flat-band voltage moves with the reciprocal of its capacitance.
    lever = np.interp(vfb, x, step.y**2 / steepness)
    error = (
        oxide.error * (lever / oxide.value**2)
        + line.slope_error * (lever / (2 * silicon * line.slope))
        + Error(np.interp(vfb, x, step.sigma / steepness), np.interp(vfb, x[1:], np.diff(x)) / 10)
    )
    return Estimate(vfb, error, np.append(x[line.span], vfb if math.isfinite(vfb) else []))


def looks_like_moscap(voltage: ArrayLike, capacitance: ArrayLike) -> bool:
    """Whether a C-V sweep (V, F) is a MOS capacitor's rather than a junction's.

    A MOS capacitor's curve levels off where it is highest, and a junction's is steepest there.
    False for a sweep with too few usable points.
    """
    try:
        sweep = capacitance_sweep(voltage, capacitance, None, None, _LEAST_POINTS)
    except ExtractionError:
        return False
    high = sweep.y > sweep.y.max() - 0.2 * np.ptp(sweep.y)
    return bool(np.sum(np.gradient(sweep.x)[high]) > _PLATEAU * np.ptp(sweep.x))
