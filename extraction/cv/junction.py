"""A junction's C-V curve: its power law, its doping, and the bias that depletes it fully."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extraction.choices import rerunning
from extraction.cv.calibration import add_lcr_errors
from extraction.cv.circuits import dissipation_notices
from extraction.cv.full_depletion import Knee, find_knee, still_depleting_at
from extraction.cv.power_law import THERMAL_VOLTAGE, PowerLaw, fit_power_law
from extraction.cv.profile import MottSchottky, doping, doping_profile, fit_mott_schottky
from extraction.cv.reverse_sweep import LEAST_POINTS, NEAR_ZERO, relative_noise, reverse_sweep
from extraction.cv.stray import report_unknown_stray
from extraction.findings import Error, Findings, require_positive
from extraction.meters.lcr import LcrAccuracy, lcr_accuracy
from extraction.mosfet_model import SILICON_PERMITTIVITY, VACUUM_PERMITTIVITY
from extraction.prefixes import with_prefix
from extraction.propagation import Reruns, Shift
from extraction.result import ExtractionError, Floats, Result, Trace
from extraction.sweep import SortedCurve

JUNCTION_UNITS = {
    "Cj0": "F",
    "Vbi": "V",
    "m": "",
    "Cstray": "F",
    "N": "m^-3",
    "depth": "m",
    "Vfd": "V",
}

# The rms relative misfit that shows on a plot, and the one at which the law describes nothing.
_POOR, _USELESS = 0.01, 0.05
# Vbi and m follow the data in proportion only while their scatter is under this share.
_LARGEST_ERROR = 0.3
_POTENTIALS = (0.15, 3.5)
_LEAST_GRADING = 0.15
# The least share by which a junction's capacitance falls in a volt at 0 V.
_LEAST_STEEPNESS = 0.05


@dataclass(frozen=True)
class _Fits:
    """The fits to a sweep, which a rerun follows without making them again.

    `sign` turns a bias back to the data's, `used` marks the points to fit, and `sigma` is their
    relative noise. `law` and `line` are fitted to the first `rising` of them, if there are enough.
    """

    sign: int
    used: NDArray[np.bool_]
    sigma: Floats
    knee: Knee | None
    rising: int
    law: PowerLaw | None
    law_errors: list[Error]
    line: MottSchottky | None

    @property
    def poor(self) -> bool:
        """Whether the power law misses the curve, by more than its noise."""
        law = self.law
        return law is not None and law.misfit > max(_POOR, 2 * float(np.median(self.sigma)))


@np.errstate(all="ignore")
def extract_junction_cv(
    voltage: ArrayLike,
    capacitance: ArrayLike,
    *,
    dissipation: ArrayLike | None = None,
    area: float | None = None,
    stray: float | None = None,
    permittivity: float = SILICON_PERMITTIVITY,
    window: tuple[float, float] | None = None,
    meter: str | LcrAccuracy | None = None,
    open_corrected: bool = False,
) -> Result:
    """Fit a junction's depletion capacitance, C = Cj0/(1 + Vr/Vbi)^m, to a C-V sweep.

    Args:
        voltage, capacitance: the sweep (V, F). Reverse bias may have either sign.
        dissipation: D at each point. Points where it is over 1 are left out.
        area: the junction's area (m²), which may be `Uncertain`.
        stray: a measured capacitance (F) to take off every reading. None is ever fitted.
        permittivity: the semiconductor's relative permittivity.
        window: the span of voltage (V) to fit, in the data's own signs. Without it, forward bias is
            left out, since diffusion adds capacitance there.
        meter: the LCR meter, by name or as its limits.
        open_corrected: whether the meter's open correction has taken the fixture's stray off.

    Returns:
        A result with `Cj0` (F), `Vbi` (V), `m`, `Cstray` (F) and the full-depletion voltage `Vfd`
        (V). `Vbi` is the fit's intercept, which is under the true built-in potential. With the area
        it also has the doping `N` (m⁻³) from 1/C², its profile, and the `depth` (m) of the
        depletion layer at 0 V.

    Raises:
        ExtractionError: the arrays differ in shape, fewer than 4 points are usable, the capacitance
            does not fall with reverse bias, the stray exceeds it, or the area or permittivity is
            not positive.
        ValueError: the meter's name is not a known LCR meter's.
    """
    require_positive(area=area, permittivity=permittivity)
    sign, sweep, used = reverse_sweep(voltage, capacitance, dissipation, window)
    if stray is not None and not -math.inf < stray < sweep.y[used].min():
        raise ExtractionError(
            f"the stray of {with_prefix(stray, 'F')} exceeds the capacitance measured"
        )
    taken, epsilon = stray or 0.0, permittivity * VACUUM_PERMITTIVITY
    reverse, farads = sweep.x[used], sweep.y[used] - taken
    fits = _fit(sign, used, reverse, farads)

    def extract(shift: Shift) -> list[Findings]:
        shifted = shift.sweep("C-V", sweep)
        return [_findings(shifted, fits, taken, shift.setting("area", area), epsilon)]

    reruns = Reruns(extract)
    add_lcr_errors(reruns, {"C-V": lcr_accuracy(meter)})
    found = reruns.found[0]
    corrected = "the meter's open correction took off the fixture's"
    if stray is not None:
        note = f"as given, though {corrected}" if open_corrected and stray else "as given"
        found.report("Cstray", stray, Error(), note)
    elif open_corrected:
        found.unresolved("Cstray", note=corrected)
    else:
        report_unknown_stray(found, reverse, farads, fits.law, fits.line, float(fits.sigma[-1]))
    if fits.knee is None:
        least = still_depleting_at(reverse, farads)
        found.unresolved("Vfd", note="the sweep shows no knee and plateau", at_least=least)
    return found.result("diode-cv", "fit", reverse.size)


def _fit(sign: int, used: NDArray[np.bool_], reverse: Floats, farads: Floats) -> _Fits:
    sigma = relative_noise(reverse, farads)
    knee = find_knee(reverse, farads)
    rising = knee.rising if knee else reverse.size
    x, y = reverse[:rising], farads[:rising]
    law = fit_power_law(x, y) if rising >= LEAST_POINTS else None
    errors = law.errors() if law else []
    noise = law.sigma if law and law.misfit < _POOR else sigma[:rising]
    line = fit_mott_schottky(x, y, noise) if rising > 1 else None
    return _Fits(sign, used, sigma, knee, rising, law, errors, line)


def _findings(
    sweep: SortedCurve, fits: _Fits, stray: float, area: float | None, epsilon: float
) -> Findings:
    reverse, farads = sweep.x[fits.used], sweep.y[fits.used] - stray
    found = Findings(JUNCTION_UNITS, sweep.notices)
    found.notices += dissipation_notices(fits.sign * reverse, sweep.readings[:, fits.used])
    found.details["reverse_bias"] = "positive" if fits.sign > 0 else "negative"
    if fits.knee:
        _report_knee(found, fits.knee, fits.sign, reverse, farads)
    at_zero = _report_law(found, fits, reverse[: fits.rising], farads[: fits.rising])
    if not found.lacks("N", "depth", area=area) and area:
        found.unresolved("N", note="too few points come before the plateau")
        found.unresolved("depth", note="needs Cj0")
        if line := fits.line:
            density = float(doping(line.slope(reverse, farads), area, epsilon))
            note = None if line.straight else "an average: 1/C² is not straight, see the profile"
            found.report_factor("N", density, line.error, note, fits.sign * reverse[line.points])
        if at_zero:
            cj0, error = at_zero
            # The layer's edge is a Debye length wide, which the first slope of 1/C² gives.
            steepness = abs((farads[0] / farads[1]) ** 2 - 1) / (2 * (reverse[1] - reverse[0]))
            error += Error(model=math.sqrt(THERMAL_VOLTAGE * steepness))
            found.report("depth", epsilon * area / cj0, error * (epsilon * area / cj0))
    if not rerunning():
        found.curves |= _traces(sweep, fits, stray)
        if area and fits.rising > 2:
            rise = slice(fits.rising)
            found.curves["Doping profile"] = doping_profile(
                reverse[rise], farads[rise], area, epsilon
            )
    return found


def _report_knee(found: Findings, knee: Knee, sign: int, reverse: Floats, farads: Floats) -> None:
    if knee.error:
        span = sign * reverse[knee.points]
        found.report("Vfd", knee.voltage(reverse, farads), knee.error, span=span)
        return
    most = reverse[knee.rising + 1]
    found.unresolved("Vfd", note="sweep up to the knee in finer steps", at_most=most)
    found.warn(
        "full_depletion",
        f"the capacitance levels off near {with_prefix(knee.least, 'F')} within the first "
        "points, as if fully depleted: sweep from 0 V in finer steps. If the first reading is "
        "a glitch, use --kind capacitor",
    )


def _report_law(
    found: Findings, fits: _Fits, reverse: Floats, farads: Floats
) -> tuple[float, Error] | None:
    """Report Cj0, Vbi and m. Returns Cj0 (F) and its relative error, if it is resolved."""
    law, bias, at_zero = fits.law, fits.sign * reverse, None
    advice = "sweep from 0 V to several volts of reverse bias, with more points"
    if fits.poor:
        advice = "one power law does not describe the curve"
    found.unresolved("Cj0", "Vbi", "m", note=advice)
    if law:
        cj0, vbi, m = law.parameters(reverse, farads)
        cj0_error, vbi_error, m_error = fits.law_errors
        if not law.at_limit and not (fits.poor and law.misfit > _USELESS):
            for name, value, error in (("Vbi", vbi, vbi_error), ("m", m, m_error)):
                if max(error.scatter, error.model / 2) < _LARGEST_ERROR * value:
                    found.report_factor(name, value, error / value, span=bias)
            if vbi > 0 and cj0_error.total < _LARGEST_ERROR / 2:
                at_zero = cj0, cj0_error
                found.report("Cj0", cj0, cj0_error * cj0, span=bias)
        found.details["rms_misfit"] = law.misfit
        _warn_of_law(found, law, fits.poor)
    nearest = int(np.argmin(np.abs(reverse)))
    if (fits.poor or not at_zero) and abs(reverse[nearest]) <= NEAR_ZERO:
        # ln C changes by about 1 in a volt.
        at_zero = farads[nearest], Error(fits.sigma[nearest], abs(reverse[nearest]))
        found.report("Cj0", at_zero[0], at_zero[1] * at_zero[0], "the reading at 0 V", 0.0)
    return at_zero


def _warn_of_law(found: Findings, law: PowerLaw, poor: bool) -> None:
    _, vbi, m = law.values
    low, high = _POTENTIALS
    steepness = m * (abs(law.reverse[0]) + 1) / (law.reverse[0] + vbi)
    if poor:
        found.warn(
            "misfit",
            f"one power law misses the curve by {law.misfit:.1%} rms: the doping has layers, or "
            "there is a stray. Fit a narrower window, or read the doping profile. If this is no "
            "junction, try --kind moscap-cv or gate-cv",
        )
    elif (found["Vbi"].resolved and not low < vbi < high) or (
        law.reverse[0] < high < min(vbi, law.reverse[-1])
    ):
        found.warn(
            "implausible",
            f"{vbi:.2g} V is no junction's built-in voltage, so Vbi and m only describe the curve. "
            "If this is no junction, try --kind capacitor or moscap-cv",
        )
    elif (found["m"].resolved and m < _LEAST_GRADING) or steepness < _LEAST_STEEPNESS:
        found.warn(
            "implausible",
            "the capacitance falls too slowly for a junction alone: most of the reading may be a "
            "stray. If this is no junction, try --kind capacitor or moscap-cv",
        )


def _traces(sweep: SortedCurve, fits: _Fits, stray: float) -> dict[str, Trace]:
    """The readings with the power law, and 1/C² with its line or its knee."""
    reverse, farads = sweep.x[fits.used], sweep.y[fits.used] - stray
    model, line = np.full(sweep.x.size, np.nan), np.full(reverse.size, np.nan)
    if fits.law:
        rising = np.flatnonzero(fits.used)[: fits.rising]
        model[rising] = stray + fits.law.capacitance(sweep.x[rising])
    if fits.knee and fits.knee.error:
        line[fits.knee.points] = fits.knee.capacitance(reverse[fits.knee.points]) ** -2
    elif fits.line:
        line[fits.line.points] = fits.line.inverse_square(reverse, farads)
    return {
        "C-V": Trace(
            fits.sign * sweep.x, sweep.y, "Bias", "Capacitance", "V", "F", y_log=True, y_model=model
        ),
        "Mott-Schottky plot": Trace(
            fits.sign * reverse, farads**-2, "Bias", "1/C²", "V", "1/F^2", y_model=line
        ),
    }
