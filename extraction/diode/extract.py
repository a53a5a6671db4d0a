"""`extract_diode`: a raw curve in, a result or a reason out."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from extraction.diode import selection
from extraction.diode.clean import Mask, Sweep, trim, usable
from extraction.diode.derived import current_density, schottky_barrier
from extraction.diode.diagnosis import is_ohmic, refusal, shows_a_junction
from extraction.diode.estimate import Estimate
from extraction.diode.evidence import covariance
from extraction.diode.published import PUBLISHED, published_estimate
from extraction.diode.result import DiodeResult, assemble
from extraction.diode.solver import Fit
from extraction.result import ExtractionError, Floats

_FITS = {"auto": selection.best_model, "fit": selection.single_diode}
DIODE_METHODS = (*_FITS, *PUBLISHED)


def extract_diode(
    voltage: ArrayLike,
    current: ArrayLike,
    temperature: float = 300.0,
    method: str = "auto",
    *,
    window: tuple[float, float] | None = None,
    flagged: ArrayLike | None = None,
    area: float | None = None,
    richardson: float | None = None,
) -> DiodeResult:
    """Is, n, Rs and Rsh from `voltage` (V) and `current` (A) at `temperature` (K).

    The points may come in any order and either polarity. `method` is one of `DIODE_METHODS`.
    `window` is a span of voltage, in the data's own signs, to use instead of the method's own.
    `flagged` marks the points that the instrument reported in compliance. `area` (m²) adds Js,
    and with `richardson` (A/(m²K²)) the Schottky barrier.

    Raises ExtractionError, naming the cause, if the curve can yield nothing, and a plain
    ValueError for a bad argument.
    """
    volts, amps, limited = _arrays(voltage, current, flagged)
    _check(method, window, temperature=temperature, area=area, richardson=richardson)
    _, result = fit_and_report(volts, amps, limited, float(temperature), method, window)
    if area is None:
        return result
    derived = {"Js": current_density(result.parameters["Is"], area)}
    if richardson is not None:
        derived["barrier"] = schottky_barrier(derived["Js"], richardson, temperature)
    return replace(result, parameters={**result.parameters, **derived})


def fit_and_report(
    voltage: Floats,
    current: Floats,
    flagged: Mask,
    temperature: float,
    method: str,
    window: tuple[float, float] | None,
) -> tuple[Fit, DiodeResult]:
    """`extract_diode` on checked arguments, with the fit behind its result."""
    # Trial models overflow as a matter of course. Each is judged by whether its cost is finite.
    with np.errstate(all="ignore"):
        sweep = usable(voltage, current, flagged)
        if method in PUBLISHED:
            fit = _fit(sweep, method, None)
            estimate = published_estimate(method, fit, window, temperature)
        else:
            fit = _fit(sweep, method, window)
            everything = np.ones(len(fit.sweep), dtype=bool)
            estimate = Estimate(fit.theta, fit.terms, covariance(fit), everything)
        return fit, assemble(method, (voltage, current), temperature, fit, estimate)


def _fit(sweep: Sweep, method: str, window: tuple[float, float] | None) -> Fit:
    if np.ptp(sweep.current) == 0 or is_ohmic(sweep):
        raise refusal(sweep)
    try:
        points = trim(sweep)
    except ExtractionError as error:
        raise ExtractionError(f"{refusal(sweep)} ({error})") from None
    if window is not None:
        which = f"outside the window of {window[0]:g} V to {window[1]:g} V"
        sweep = points = points.without(~points.within(window), "window", which).require_points()
    fit = _FITS.get(method, selection.single_diode)(points)
    if fit is None or not shows_a_junction(fit):
        raise refusal(sweep, points)
    return fit


def _arrays(
    voltage: ArrayLike, current: ArrayLike, flagged: ArrayLike | None
) -> tuple[Floats, Floats, Mask]:
    volts, amps = np.array(voltage, dtype=float), np.array(current, dtype=float)
    limited = np.zeros(volts.shape, dtype=bool) if flagged is None else np.asarray(flagged, bool)
    for name, values in (("current", amps), ("flagged", limited)):
        if volts.ndim != 1 or values.shape != volts.shape:
            raise ExtractionError(
                f"voltage and {name} must be one-dimensional and of the same length, "
                f"but their shapes are {volts.shape} and {values.shape}"
            )
    return volts, amps, limited


def _check(method: str, window: tuple[float, float] | None, **sizes: float | None) -> None:
    if method not in DIODE_METHODS:
        raise ValueError(f"no diode method is called {method!r}: use {', '.join(DIODE_METHODS)}")
    if window is not None and (len(window) != 2 or not abs(window[1] - window[0]) > 0):
        raise ValueError(f"the window must be two different voltages, not {window}")
    for name, size in sizes.items():
        if size is not None and not 0 < size < math.inf:
            raise ValueError(f"{name} must be positive and finite, not {size}")
    if sizes["richardson"] is not None and sizes["area"] is None:
        raise ValueError("the Schottky barrier needs the area as well as the Richardson constant")
