"""The activation energy of a diode measured at several temperatures."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from extraction.models import thermal_voltage
from extraction.result import ExtractionError, Floats, Notice, Parameter, Result, Trace

_FEWEST_TEMPERATURES = 3
_CHANCE = 1e-3
# Beyond this spread of n over the series, one energy no longer describes the diode.
_STEADY_IDEALITY = 0.1


def activation_energy(
    temperatures: ArrayLike, results: Sequence[Result], xti: float | None = None
) -> Result:
    """`Ea` (eV) from the results of `extract_diode` at `temperatures` (K).

    `Ea` is SPICE's EG, in Is ∝ (T^xti·exp(−Ea/kT))^(1/n). `xti` is 3, or 2 if the results hold a
    Schottky barrier. `Ea_arrhenius` is the plain slope of ln Is against −1/kT, with neither n nor
    the power of T taken out.
    """
    kelvins = np.asarray(temperatures, dtype=float)
    if kelvins.shape != (len(results),):
        raise ExtractionError("give one temperature for each result")
    known = [_is_resolved(result) for result in results]
    kelvins = kelvins[known]
    used = [result for result, resolved in zip(results, known, strict=True) if resolved]
    if (count := len(np.unique(kelvins))) < _FEWEST_TEMPERATURES:
        raise ExtractionError(
            f"an activation energy takes Is and n at {_FEWEST_TEMPERATURES} different "
            f"temperatures, and they are known at {count}"
        )
    if xti is None:
        xti = 2.0 if "barrier" in used[0].parameters else 3.0
    thermal = np.array([thermal_voltage(kelvin) for kelvin in kelvins])
    log_is, a, var_log, var_a, cross = np.array(list(map(_line_of, used, kelvins))).T

    # At one junction current, V + xti·kT·ln T is a line in T that meets 0 K at Ea. Take the current
    # at which the curves are best known: there the errors of Is and n cancel.
    decades = np.median(log_is + a * cross / var_a) - log_is
    variance = decades**2 * var_a + a**2 * var_log - 2 * decades * a * cross
    volts = a * decades + xti * thermal * np.log(kelvins / kelvins.mean())
    energy, _, straight, off_line = _regress(thermal, volts, np.maximum(variance, 1e-24))
    _, slope, arrhenius, _ = _regress(-1 / thermal, log_is, var_log)

    warnings = _doubts(a / thermal, energy, off_line)
    if len(used) < len(results):
        message = f"{len(results) - len(used)} of the curves gave no Is and n, and were left out"
        warnings.append(Notice("unresolved", message))
    lift = volts - a * decades
    curves = {
        "Arrhenius plot": Trace(
            1000 / kelvins, np.exp(log_is), "1000/T", "Is", "1/K", "A",
            y_log=True, y_model=np.exp(arrhenius),
        ),
        "Junction voltage at one current": Trace(
            kelvins, volts - lift, "Temperature", "Junction voltage", "K", "V",
            y_model=straight - lift,
        ),
    }  # fmt: skip
    return Result(
        kind="diode-temperature",
        method=used[0].method,
        points=len(used),
        parameters={"Ea": energy, "Ea_arrhenius": slope},
        warnings=tuple(warnings),
        details={"xti": xti, "temperatures": kelvins.tolist()},
        curves=curves,
    )


def _is_resolved(result: Result) -> bool:
    return all(name in result.parameters and result.parameters[name].value for name in ("Is", "n"))


def _line_of(result: Result, kelvin: float) -> tuple[float, float, float, float, float]:
    """ln Is, a = n·kT/q (V), their variances and their covariance."""
    saturation, n = (result.parameters[name].value for name in ("Is", "n"))
    assert saturation is not None
    assert n is not None
    # A curve measures n·T, so a is right even if the result was worked out at another temperature.
    thermal = thermal_voltage(result.details.get("temperature", kelvin))
    if "covariance" not in result.details:
        raise ExtractionError("an activation energy takes results of extract_diode")
    matrix = result.details["covariance"]["matrix"]
    var_log, var_n = max(matrix[0][0], 1e-24), max(matrix[1][1], 1e-28)
    return math.log(saturation), n * thermal, var_log, var_n * thermal**2, matrix[0][1] * thermal


def _regress(x: Floats, y: Floats, variance: Floats) -> tuple[Parameter, Parameter, Floats, bool]:
    """The intercept and slope (eV), the line, and whether the points miss it beyond their errors.

    What they miss it by, such as an error in temperature, is added to every point's variance.
    """
    from scipy.optimize import brentq
    from scipy.special import chdtrc, stdtrit

    spare = len(x) - 2

    def fit(extra: float) -> tuple[Floats, Floats, float]:
        weights = (variance + extra) ** -0.5
        line, covariance = np.polyfit(x, y, 1, w=weights, cov="unscaled")
        return line, covariance, float(np.sum(((np.polyval(line, x) - y) * weights) ** 2))

    line, covariance, misfit = fit(0.0)
    off_line = bool(chdtrc(spare, misfit) < _CHANCE)
    if misfit > spare:
        most = float(np.var(y)) * len(x) / spare
        extra = brentq(lambda added: fit(added)[2] - spare, 0, most, xtol=1e-30, rtol=1e-6)
        line, covariance, _ = fit(extra)
    errors = np.sqrt(covariance.diagonal()) * (stdtrit(spare, 0.975) / 1.96 if off_line else 1)
    slope, intercept = (Parameter(float(line[k]), float(errors[k]), "eV") for k in (0, 1))
    return intercept, slope, np.asarray(np.polyval(line, x), dtype=float), off_line


def _doubts(ideality: Floats, energy: Parameter, off_line: bool) -> list[Notice]:
    notices = []
    if off_line:
        message = "the curves miss the temperature law by more than their errors, so Ea's is wider"
        notices.append(Notice("poor_fit", message))
    if np.ptp(ideality) > _STEADY_IDEALITY * ideality.mean():
        message = (
            f"n runs from {ideality.min():.3g} to {ideality.max():.3g} over the series: either the "
            "current's mechanism changes, or the diode was not at the stated temperatures"
        )
        notices.append(Notice("ideality", message))
    if energy.value is not None and energy.value <= 0:
        message = "the current does not grow with temperature: check the order of the temperatures"
        notices.append(Notice("not_activated", message))
    return notices
