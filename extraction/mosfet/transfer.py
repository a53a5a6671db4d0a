"""Threshold, swing, transconductance and mobility from drain current against gate voltage."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extraction.findings import Findings, require_method, require_positive
from extraction.models import thermal_voltage
from extraction.mosfet.drain import direction, drain_sweep
from extraction.mosfet_model import OXIDE_PERMITTIVITY, VACUUM_PERMITTIVITY
from extraction.result import ExtractionError, Floats, Result, Trace
from extraction.sweep import Tangents, noise, straight_line, tangents

TRANSFER_METHODS = ("auto", "max-gm", "sqrt", "constant-current")
TRANSFER_UNITS = {
    "VT": "V",
    "VT_gm": "V",
    "VT_cc": "V",
    "SS": "V/dec",
    "gm_max": "S",
    "mobility": "m^2/V/s",
    "Ion": "A",
    "Ioff": "A",
    "on_off": "",
}

# The usual criterion of threshold, for a square channel.
_CURRENT_PER_SQUARE = 1e-7
_SURELY_LINEAR = 0.25
_CLEAR_OF_FLOOR = 10
_SLOPE_PRECISION = 0.003
# Clear of the floor, an analyzer is no noisier than this; more is a coarse sweep's own bend.
_WORST_NOISE = 0.02


@dataclass(frozen=True)
class TransferCurve:
    """Drain `current` (A) against gate-source `voltage` (V), at the drain voltage `vds` (V).

    `flagged` marks the points in compliance. `vds` is None where it is not known.
    """

    voltage: ArrayLike
    current: ArrayLike
    vds: float | None
    flagged: ArrayLike | None = None


@dataclass(frozen=True)
class _Tangent:
    """The tangent where a curve first is steepest, and where it meets the voltage axis."""

    fit: Tangents
    index: int
    voltage: float
    intercept: float
    intercept_error: float

    @property
    def slope(self) -> float:
        return float(self.fit.slope[self.index])

    @property
    def slope_error(self) -> float:
        return float(self.fit.slope_error[self.index])

    def line(self, x: Floats) -> Floats:
        line = self.slope * (x - self.intercept)
        top = self.fit.value.max()
        # It runs a little past the axis, so that the crossing shows.
        return np.where((line >= -0.08 * top) & (line <= 1.1 * top), line, np.nan)


@np.errstate(all="ignore")
def extract_transfer(
    voltage: ArrayLike,
    current: ArrayLike,
    vds: float | None = None,
    method: str = "auto",
    *,
    width: float | None = None,
    length: float | None = None,
    tox: float | None = None,
    threshold_current: float | None = None,
    temperature: float = 300.0,
    window: tuple[float, float] | None = None,
    flagged: ArrayLike | None = None,
) -> Result:
    """Extract from the drain `current` (A) against the gate-source `voltage` (V), n or p.

    `VT_gm` is where the tangent at peak gm meets the axis, less `vds`/2 in the linear region.
    `VT_cc` is where the current reaches `threshold_current` (A), by default 100 nA·W/L. `VT` is the
    method's: `auto` takes `max-gm` in the linear region and the tangent to √I in saturation. The
    mobility needs `width`, `length` and `tox`, the equivalent SiO₂ thickness (m).
    """
    require_method(method, TRANSFER_METHODS)
    require_positive(width=width, length=length, tox=tox, temperature=temperature)
    require_positive(threshold_current=threshold_current, vds=None if vds is None else abs(vds))
    sign, sweep = drain_sweep(voltage, current, flagged, window, swept="gate")
    x, y = sweep.x, sweep.y
    if y.max() < 1.5 * y.min():
        raise ExtractionError("the gate voltage hardly changes the current: nothing switches")
    sigma = noise(x, y)
    root = np.sqrt(np.maximum(y, 0))
    linear = _steepest(x, y, sigma)
    square = _steepest(x, root, sigma / (2 * np.sqrt(np.abs(y) + sigma) + 1e-30))
    saturated = _saturated(linear, square, vds) if method != "sqrt" else True
    if method == "auto":
        method = "sqrt" if saturated else "max-gm"

    found = Findings(TRANSFER_UNITS, sweep.notices)
    found.details |= {"channel": "n" if sign > 0 else "p", "vds": vds}
    found.details["region"] = "saturation" if saturated else "linear"
    floor = _on_and_off(found, y, sigma)
    sigma = np.minimum(sigma, floor + _WORST_NOISE * np.abs(y))
    if threshold_current is None and width and length:
        threshold_current = _CURRENT_PER_SQUARE * width / length
    if threshold_current is None:
        found.lacks("VT_cc", width=width, length=length)
    else:
        _constant_current(found, sign, x, y, sigma, threshold_current)

    turned_on = _turned_on(linear.fit, y > 3 * _CLEAR_OF_FLOOR * floor)
    if turned_on:
        _extrapolate(found, sign, linear, square if method == "sqrt" else None, vds, saturated)
        _mobility(found, square if saturated else linear, saturated, vds, width, length, tox)
    else:
        note = "the current still grows exponentially: sweep the gate further on"
        found.unresolved("VT", "VT_gm", "gm_max", "mobility", note=note)
    if method == "constant-current":
        found.parameters["VT"] = found.parameters["VT_cc"]
    below = x <= (square.intercept if saturated else linear.intercept) if turned_on else x < np.inf
    swing = _swing(found, x, y, sigma, floor, below, temperature)

    gate, flow = sign * x, direction(current)
    axes = ("Gate voltage", "Drain current", "V", "A")
    found.curves["Transfer curve"] = Trace(gate, flow * y, *axes, y_model=flow * linear.line(x))
    found.curves["Subthreshold"] = Trace(
        gate, y, "Gate voltage", "|Drain current|", "V", "A", y_log=True, y_model=swing
    )
    found.curves["gm"] = Trace(gate, linear.fit.slope, "Gate voltage", "Transconductance", "V", "S")
    if method == "sqrt":
        found.curves["Square root"] = Trace(
            gate, root, "Gate voltage", "√(Drain current / A)", "V", y_model=square.line(x)
        )
    return found.result("mosfet-transfer", method, x.size)


def _steepest(x: Floats, y: Floats, sigma: Floats) -> _Tangent:
    fit = tangents(x, y, sigma, _SLOPE_PRECISION)
    inner = slice(fit.edge, x.size - fit.edge)
    slope, error = fit.slope[inner], fit.slope_error[inner]
    # Along a flat top the highest slope is only the luckiest, so take the highest that is sure.
    sure = slope - 2 * np.minimum(np.maximum.accumulate(error), 3 * error)
    # A later, higher peak is a second channel or a kink: the threshold belongs to the first.
    best = np.maximum.accumulate(sure)
    past = np.flatnonzero((best > 0.6 * sure.max()) & (slope + 3 * error < 0.9 * best))
    index = fit.edge + int(np.argmax(sure[: past[0]] if past.size else sure))
    if not fit.slope[index] > 0:
        raise ExtractionError("the drain current does not rise with the gate voltage")
    intercepts = x - fit.value / fit.slope
    reach = x[index] - intercepts[index]
    statistical = math.hypot(fit.value_error[index], reach * fit.slope_error[index])
    # The true peak lies somewhere between this point's neighbours.
    grid = np.min(np.abs(intercepts[[index - 1, index + 1]] - intercepts[index])) / 2
    # Smoothing flattens the peak. A cubic through the same points shows by how much.
    near = slice(index - fit.edge, index + fit.edge + 1)
    cubic = np.polynomial.Polynomial.fit(x[near], y[near], min(3, 2 * fit.edge))
    smoothing = reach * (cubic.deriv()(x[index]) / fit.slope[index] - 1)
    intercept_error = math.hypot(statistical / fit.slope[index], grid, smoothing)
    return _Tangent(fit, index, x[index], intercepts[index], intercept_error)


def _saturated(linear: _Tangent, square: _Tangent, vds: float | None) -> bool:
    overdrive = linear.voltage - square.intercept
    if vds is not None:
        return bool(abs(vds) > max(_SURELY_LINEAR, overdrive / 2))
    still_square = square.fit.slope[linear.index] > 0.7 * square.slope
    return bool(still_square and overdrive > 2 * _SURELY_LINEAR)


def _turned_on(fit: Tangents, clear: NDArray[np.bool_]) -> bool:
    """Whether the sweep left the exponential part, where I/gm is small and constant."""
    e_fold = (fit.value / np.abs(fit.slope))[clear | (np.arange(clear.size) >= clear.size - 2)]
    return bool(e_fold[-2] > min(2 * e_fold.min(), 0.25))


def _extrapolate(
    found: Findings,
    sign: int,
    linear: _Tangent,
    square: _Tangent | None,
    vds: float | None,
    saturated: bool,
) -> None:
    shift = 0.0 if saturated or vds is None else abs(vds) / 2
    found.report("VT_gm", sign * (linear.intercept - shift), linear.intercept_error)
    found.report("gm_max", linear.slope, linear.slope_error)
    if square:
        found.report("VT", sign * square.intercept, square.intercept_error)
    elif "VT_gm" in found.parameters:
        found.parameters["VT"] = found.parameters["VT_gm"]
    if saturated:
        seen = "looks saturated" if vds is None else f"is saturated at {vds:g} V on the drain"
        found.warn(
            "saturation",
            f"the transistor {seen}, so the tangent at peak gm overstates the threshold, "
            "and the one to √I is the better guide",
        )
    elif vds is None:
        found.warn("vds", "the drain voltage is unknown, so VT was not lowered by half of it")
    beyond = slice(linear.index, -linear.fit.edge)
    slopes = linear.fit.slope[beyond] - 3 * linear.fit.slope_error[beyond]
    if slopes.size == 1:
        found.warn("gm_rising", "gm still rises where the sweep ends: its peak may lie beyond")
    elif slopes.max() > 1.05 * linear.slope:
        found.warn("second_peak", "gm rises again to a higher peak; the first one was used")


def _mobility(
    found: Findings,
    tangent: _Tangent,
    saturated: bool,
    vds: float | None,
    width: float | None,
    length: float | None,
    tox: float | None,
) -> None:
    """The peak field-effect mobility, for the drawn length and with series resistance left in."""
    drive = {} if saturated else {"vds": vds}
    lacking = found.lacks("mobility", width=width, length=length, tox=tox, **drive)
    if lacking or not (width and length and tox):
        return
    gain = 2 * tangent.slope**2 if saturated else tangent.slope / abs(vds or 0)
    mobility = gain * length / width * tox / (OXIDE_PERMITTIVITY * VACUUM_PERMITTIVITY)
    relative = (2 if saturated else 1) * tangent.slope_error / tangent.slope
    found.report("mobility", mobility, mobility * relative)


def _constant_current(
    found: Findings, sign: int, x: Floats, y: Floats, sigma: Floats, level: float
) -> None:
    found.details["threshold_current"] = level
    under = np.flatnonzero(y[: np.argmax(y) + 1] < level)
    if under.size == 0 or y.max() < level:
        found.unresolved("VT_cc", note=f"the current does not cross {level:.3g} A in this sweep")
        return
    pair = slice(under[-1], under[-1] + 2)
    (x0, x1), (y0, y1) = x[pair], y[pair]
    straight = x0 + (x1 - x0) * (level - y0) / (y1 - y0)
    bent = x0 + (x1 - x0) * np.log(level / y0) / np.log(y1 / y0) if y0 > 0 else straight
    statistical = sigma[pair].mean() * (x1 - x0) / (y1 - y0)
    found.report("VT_cc", sign * bent, math.hypot(statistical, (bent - straight) / 2))


def _on_and_off(found: Findings, y: Floats, sigma: Floats) -> float:
    """Report the sweep's highest and lowest current. Returns the floor (A) of leakage or noise."""
    on, on_error = y.max(), sigma[np.argmax(y)]
    found.report("Ion", on, on_error)
    count = min(5, y.size // 2)
    start = int(np.argmin(np.convolve(np.abs(y), np.ones(count), "valid")))
    lowest = y[start : start + count]
    if start == 0 and lowest[0] > 0 and np.all(np.diff(y[: count + 1]) > 0.02 * lowest):
        off, off_error, floor = lowest[0], sigma[0], 0.0
        found.warn(
            "not_off", "the current still falls where the sweep ends: Ioff is its last value"
        )
    else:
        # These readings were picked for being low. Negative ones show the noise fairly, and where
        # the analyzer answers 0 the smallest other reading shows its resolution.
        scatter = lowest.std(ddof=1)
        if np.any(y < 0):
            scatter = max(scatter, 1.5 * np.median(-y[y < 0]))
        if not lowest.all():
            scatter = max(scatter, np.abs(y[y != 0]).min())
        off, off_error = abs(lowest.mean()), scatter / math.sqrt(count)
        floor = off + scatter
    if off > 3 * off_error:
        found.report("Ioff", off, off_error)
        found.report("on_off", on / off, on / off * math.hypot(on_error / on, off_error / off))
    else:
        note = "the off current is lost in the noise: integrate for longer"
        found.unresolved("Ioff", note=note, at_most=off + 3 * off_error)
        found.unresolved("on_off", note=note, at_least=on / (off + 3 * off_error))
    return float(floor)


def _swing(
    found: Findings,
    x: Floats,
    y: Floats,
    sigma: Floats,
    floor: float,
    below: NDArray[np.bool_],
    temperature: float,
) -> Floats | None:
    """Report the steepest whole decade under threshold and clear of the floor. Returns its line."""
    buried = np.flatnonzero(below & (y <= _CLEAR_OF_FLOOR * floor))
    clear = np.flatnonzero(below)[buried[-1] + 1 if buried.size else 0 :]
    decades = np.log10(y[clear])
    ends = np.searchsorted(np.maximum.accumulate(decades), decades + 1)
    starts = np.flatnonzero((ends < clear.size) & (ends > np.arange(clear.size)))
    if starts.size == 0:
        note = "no whole decade under threshold is clear of leakage and noise: sweep further off"
        found.unresolved("SS", note=f"{note}, in finer steps")
        return None
    rates = (decades[ends[starts]] - decades[starts]) / (x[clear[ends[starts]]] - x[clear[starts]])
    # Noise makes some decade near the floor look steep, so such a one must win by a margin.
    start = starts[np.argmax(rates * (1 - 2 * floor / y[clear[starts]]))]
    span = clear[start : ends[start] + 1]
    blur = float(np.max((sigma[span] + floor) / y[span])) / math.log(10)
    intercept, rate, _, error = straight_line(x[span], np.log10(y[span]), blur / 2)
    found.report("SS", 1 / rate, error / rate**2)
    limit = math.log(10) * thermal_voltage(temperature)
    if 1 / rate + 2 * error / rate**2 < limit:
        found.warn(
            "swing",
            f"SS is under the {limit * 1e3:.1f} mV/decade that {temperature:g} K allows: "
            "check the temperature, and look for a jump in the current",
        )
    line = 10 ** (intercept + rate * x)
    return np.where((line > y[span[0]] / 30) & (line < y[span[-1]] * 30), line, np.nan)
