"""The result of a diode extraction, and how it is put together."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from extraction.diode.clean import Mask, amperes
from extraction.diode.derived import local_ideality
from extraction.diode.diagnosis import doubts, vetted_shunt
from extraction.diode.estimate import AXES, Estimate, parameters
from extraction.diode.evidence import (
    Hysteresis,
    clear_points,
    hysteresis,
    quality,
    rms_log_ratio,
    widening,
)
from extraction.diode.solver import Fit
from extraction.diode.terms import AR, KNEE, OFFSET, to_diode
from extraction.models import Diode
from extraction.result import Floats, Notice, Result, Trace

# A pattern below this, in ln I, is finer than any analyzer's accuracy. It only widens the bars.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True, kw_only=True)
class DiodeResult(Result):
    """A `Result` with its model.

    `diode` is the best fit, forward positive, with a number even for what is unresolved. `used`
    marks the input's points that gave it. The rows of `covariance` are `covariance_axes`.
    """

    diode: Diode
    offset: float
    signs: tuple[int, int]
    used: Mask = field(repr=False, compare=False)
    covariance: Floats = field(repr=False, compare=False)
    covariance_axes: tuple[str, ...] = field(repr=False)

    def current(self, voltage: ArrayLike) -> Floats:
        """The fitted reading (A) at `voltage` (V), in the data's own signs, offset included."""
        forward = self.diode.current(self.signs[0] * np.asarray(voltage, dtype=float))
        return self.signs[1] * forward + self.offset


def assemble(
    method: str, raw: tuple[Floats, Floats], temperature: float, fit: Fit, estimate: Estimate
) -> DiodeResult:
    """Report an estimate. `fit` cleaned the `raw` voltage and current, and sized the noise."""
    sweep, (voltage_sign, current_sign) = fit.sweep, fit.sweep.signs
    diode, offset = to_diode(estimate.theta, temperature), float(estimate.theta[OFFSET])
    loop = hysteresis(fit)
    widened = widening(fit, loop)
    values, covariance = estimate.on_axes(temperature)
    covariance = covariance * widened**2
    named = parameters(estimate.terms, values, covariance, current_sign)
    named["Rsh"] = vetted_shunt(fit, named["Rsh"])

    if estimate.theta is fit.theta and len(sweep) == len(raw[0]):
        model = np.empty(len(sweep))
        model[sweep.index] = fit.model.current - offset
    else:
        model = diode.current(voltage_sign * raw[0])
    clear = clear_points(fit)
    voltage, current = sweep.voltage[clear], sweep.current[clear] - offset
    expected = model[sweep.index[clear]]
    misfit = rms_log_ratio(current, expected)
    used = np.zeros(len(raw[0]), dtype=bool)
    used[sweep.index[estimate.points]] = True
    axes = tuple(AXES[term] for term in estimate.terms)

    middle, ideality = local_ideality(voltage, current, temperature)
    reading = current_sign * (model + offset)
    curves = {
        "I-V": Trace(*raw, "Voltage", "Current", "V", "A", y_log=True, y_model=reading),
        **estimate.curves,
        "Local ideality n(V)": Trace(middle, ideality, "Forward voltage", "Local ideality", "V"),
    }
    details = {
        "model": _model_name(estimate),
        "temperature": temperature,
        "polarity": {"voltage": voltage_sign, "current": current_sign},
        "Q": quality(diode, voltage, current, expected),
        "rms_log_misfit": misfit,
        "noise": fit.noise.to_dict(),
        "covariance": {"axes": list(axes), "matrix": covariance.tolist()},
        **({"hysteresis": loop.share} if loop else {}),
        **estimate.details,
    }
    return DiodeResult(
        kind="diode",
        method=method,
        points=int(np.count_nonzero(used)),
        parameters=named,
        warnings=(
            *sweep.notices,
            *_fit_notices(fit, loop, misfit, widened),
            *doubts(fit, named["n"], temperature),
        ),
        details=details,
        curves=curves,
        diode=diode,
        offset=current_sign * offset,
        signs=sweep.signs,
        used=used,
        covariance=covariance,
        covariance_axes=axes,
    )


def _model_name(estimate: Estimate) -> str:
    name = "two diodes" if AR in estimate.terms else "single diode"
    return f"{name} with high injection" if KNEE in estimate.terms else name


def _fit_notices(fit: Fit, loop: Hysteresis | None, misfit: float, widened: float) -> list[Notice]:
    notices = []
    if OFFSET in fit.terms:
        size = amperes(fit.sweep.signs[1] * fit.theta[OFFSET])
        message = f"a constant {size} (a meter offset, or photocurrent) was allowed for"
        notices.append(Notice("offset", message))
    if loop:
        message = (
            f"the way back differs from the way out, by {loop.share:+.2%} in forward current; "
            "both were fitted together, and the error bars widened"
        )
        notices.append(Notice("hysteresis", message))
    if (fit.misfits and not misfit < _NEGLIGIBLE) or fit.noise.relative > 0.2:
        size = f" by {misfit:.2g} rms in ln I" if math.isfinite(misfit) else ""
        message = f"the model misses the curve{size}"
        if widened > 1:
            message += f", in a pattern that is not noise: the error bars are {widened:.1f}× wider"
        notices.append(Notice("poor_fit", message))
    return notices
