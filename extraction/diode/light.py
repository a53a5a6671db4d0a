"""A lit cell's figures of merit: Isc, Voc, Pmax, the fill factor and the efficiency.

They are read off the fitted curve together with its departure from the law, so they are the
measured curve's own even where the law describes it badly.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from extraction.diode.budget import errors_on_curve
from extraction.diode.fit import Fit
from extraction.diode.terms import LIGHT, A, C, predict
from extraction.result import Floats, Parameter
from extraction.uncertainty import log_budget, stderr_of, with_log_budget

_GRID = 200


@dataclass(frozen=True)
class _Reading:
    """A value, with its derivatives by the fit's terms and by the departure at each point."""

    value: float
    derivatives: Floats
    weights: Floats

    def scaled(self, value: float, factor: float) -> _Reading:
        return _Reading(value, factor * self.derivatives, factor * self.weights)


def figures_of_merit(
    fit: Fit, area: float | None, irradiance: float | None
) -> dict[str, Parameter]:
    """Isc, Voc, FF and Pmax of a lit cell, or nothing if its curve gives no power.

    With the `area` (m²) and the `irradiance` (W/m²) there is the efficiency too, as a fraction.
    """
    c, a, light = fit.theta[[C, A, LIGHT]]
    if not light > 0:
        return {}
    # With no other current the main diode would take all the light here, so Voc is not far above.
    grid = np.linspace(0, 1.2 * a * np.logaddexp(math.log(light) + c / a, 0), _GRID)
    current = _curve(fit, grid)
    if not current[0] < 0 < current[-1]:
        return {}
    crossing, peak = int((current > 0).argmax()), int((grid * current).argmin())
    fine = np.linspace(grid[crossing - 1], grid[crossing], 20)
    open_voltage = float(np.interp(0, _curve(fit, fine), fine))
    fine = np.linspace(grid[max(peak - 1, 0)], grid[peak + 1], 40)
    best_voltage = float(fine[(fine * _curve(fit, fine)).argmin()])

    at_zero, at_open, at_best = (_current_at(fit, v) for v in (0.0, open_voltage, best_voltage))
    slope = (current[crossing] - current[crossing - 1]) / grid[1]
    short = at_zero.scaled(-at_zero.value, -1)
    voc = at_open.scaled(open_voltage, -1 / slope)
    power = at_best.scaled(-best_voltage * at_best.value, -best_voltage)
    fill = power.value / short.value / voc.value
    logs = [x.scaled(0, sign * fill / x.value) for x, sign in ((power, 1), (short, -1), (voc, -1))]
    factor = _Reading(
        fill, np.sum([x.derivatives for x in logs], 0), np.sum([x.weights for x in logs], 0)
    )

    found = {
        "Isc": _parameter(fit, short, "A", 0.0),
        "Voc": _parameter(fit, voc, "V", open_voltage),
        "FF": _parameter(fit, factor, "", 0.0, open_voltage),
        "Pmax": _parameter(fit, power, "W", best_voltage),
    }
    if irradiance is not None:
        found["efficiency"] = _efficiency(found["Pmax"], area, irradiance)
    return found


def _curve(fit: Fit, voltage: Floats) -> Floats:
    law = predict(fit.theta, (), voltage).current
    if fit.exact:
        return law
    return np.asarray(law + _weights(fit, voltage) @ (fit.sweep.current - fit.model.current))


def _weights(fit: Fit, voltage: Floats) -> Floats:
    """The weights of a mean over the points nearest each voltage; 0 if the law is exact."""
    count = len(fit.sweep)
    place = np.interp(voltage, fit.sweep.voltage, np.arange(count))[:, None]
    weights = np.maximum(1 - np.abs(np.arange(count) - place) / max(count / 40, 1), 0)
    return np.asarray(weights / weights.sum(axis=1, keepdims=True) * (not fit.exact))


def _current_at(fit: Fit, voltage: float) -> _Reading:
    at = np.array([voltage])
    derivatives = predict(fit.theta, fit.terms, at).derivatives[:, 0]
    return _Reading(float(_curve(fit, at)[0]), derivatives, _weights(fit, at)[0])


def _parameter(fit: Fit, reading: _Reading, unit: str, *voltages: float) -> Parameter:
    """A figure of merit with its budget. `voltages` (V) are where on the curve it is read."""
    low, high = fit.sweep.voltage[[0, -1]]
    slack = 0.01 * (high - low)
    outside = min(voltages) < low - slack or max(voltages) > high + slack
    note = "extrapolated by the model: the sweep does not reach it" if outside else None
    budget = errors_on_curve(fit, reading.derivatives, reading.weights)
    ends = sorted(fit.sweep.signs[0] * voltage + 0.0 for voltage in voltages)
    shares = {name: part / reading.value for name, part in budget.items()}
    if not np.linalg.norm(list(shares.values())) < 1:
        return Parameter(None, None, unit, note=note or "the curve does not determine it")
    return with_log_budget(reading.value, unit, shares, note=note, span=(ends[0], ends[-1]))


def _efficiency(power: Parameter, area: float | None, irradiance: float) -> Parameter:
    if area is None:
        return Parameter(None, None, "", note="needs the area")
    assert power.value is not None
    value = power.value / area / irradiance
    if value > 1:
        given = f"{irradiance:g} W/m² on {1e4 * area:g} cm²"
        return Parameter(None, None, "", note=f"it would be {value:.0%} with {given}: check both")
    doubt = stderr_of(area)
    shares = {**log_budget(power), "geometry": doubt and doubt / area}
    return with_log_budget(value, "", shares, note="a fraction; takes the irradiance as exact")
