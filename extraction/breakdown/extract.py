"""The breakdown voltage, the leakage below it and the slope resistance above it, with budgets."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from extraction.breakdown.branch import Branch, noise_floor, reverse_branch
from extraction.breakdown.knee import (
    Knee,
    find_knee,
    knee_parameter,
    levels_off,
    log_current,
    reading_noise,
)
from extraction.breakdown.recognition import cannot_be_forward
from extraction.meters import AnalyzerAccuracy, Errors, analyzer_accuracy
from extraction.result import ExtractionError, Floats, Notice, Parameter, Result, Trace
from extraction.sweep import despiked, noise
from extraction.uncertainty import with_budget

UNITS = {"BV": "V", "Ileak": "A", "Rz": "ohm"}

# The leakage is read at this share of BV, as data sheets of Zener diodes commonly do.
_LEAKAGE_SHARE = 0.8
# A current that grows faster than this power of the voltage is breaking down, knee or no knee.
_SOFT_EXPONENT = 4.5
# Rz is fitted to the currents within this factor of the one at which it is given.
_SLOPE_REACH = 2.0
_CLEAR_OF_LEAKAGE = 5.0
_ENOUGH_RESIDUALS = 10
_ASK_FOR_CURRENT = "give --threshold-current for the voltage at a current"
_NO_METER = "the meter is not known, so its calibration is left out; give --meter"


@dataclass(frozen=True)
class _Readings:
    """The points that no source limited (V, A), their noise (A) and the meter's errors."""

    bias: Floats
    current: Floats
    sigma: Floats
    errors: Errors | None
    sign: int

    def instrument(self, by_voltage: Floats, by_current: Floats) -> float | None:
        """The meter's part of a result's budget, from its derivatives by each point's V and I."""
        if self.errors is None:
            return None
        rows = [*(self.errors.voltage @ by_voltage), *(self.errors.current @ by_current)]
        return math.hypot(*rows)

    def span(self, low: float, high: float) -> tuple[float, float]:
        first, last = sorted((self.sign * float(low), self.sign * float(high)))
        return first, last


def extract_breakdown(
    voltage: ArrayLike,
    current: ArrayLike,
    *,
    threshold_current: float | None = None,
    flagged: ArrayLike | None = None,
    window: tuple[float, float] | None = None,
    meter: str | AnalyzerAccuracy | None = None,
) -> Result:
    """Extract the breakdown voltage, leakage current and slope resistance of a reverse sweep.

    Args:
        voltage, current: the sweep (V, A), in any order, signed or in magnitudes.
        threshold_current: the current (A) at which to read BV, of either sign. Without it, BV is
            the knee.
        flagged: True for each point in compliance.
        window: the span of voltage (V) to use, in the data's own signs.
        meter: the analyzer that took the sweep, by name or as its limits.

    Returns:
        A result with `BV` (V), `Ileak` (A), the current at 80 % of BV, and `Rz` (Ω), which is dV/dI
        in breakdown. All are positive. If the sweep shows no breakdown, BV is a lower bound and
        Ileak is read at the top of the sweep.

    Raises:
        ExtractionError: the arrays differ in shape, fewer than 4 reverse voltages are usable, or
            the threshold current is 0 or not finite.
        ValueError: the meter's name is not a known analyzer's.
    """
    if threshold_current is not None and not 0 < abs(threshold_current) < math.inf:
        raise ExtractionError(
            f"the threshold current must be finite and not 0, and it is {threshold_current}"
        )
    level = None if threshold_current is None else abs(threshold_current)
    accuracy = analyzer_accuracy(meter)
    branch = reverse_branch(voltage, current, flagged, window)
    bias, amps = branch.bias[: branch.free], branch.current[: branch.free]
    errors = accuracy.errors(bias, amps) if accuracy else None
    readings = _Readings(bias, amps, reading_noise(bias, amps), errors, branch.sign)

    knee = find_knee(branch.bias, branch.current, branch.limited)
    onset = knee.low if knee and knee.sharp else _soft_onset(readings)
    if level is None:
        breakdown = _at_knee(knee, onset, branch, accuracy)
    else:
        breakdown = _at_current(level, branch, readings)
    rated = breakdown.value or (knee.voltage if knee and knee.sharp else None)
    leakage, leak_bias, notices = _leakage(readings, rated, onset)
    slope, slope_current, tangent = _slope_resistance(readings, onset, level)
    notices += _warnings(knee, onset, breakdown, branch)

    note = accuracy.note(bias, amps) if accuracy else _NO_METER
    details = {
        "polarity": branch.sign,
        "threshold_current": level,
        "leakage_voltage": leak_bias,
        "slope_current": slope_current,
        "budget_notes": {"instrument": note} if note else {},
    }
    return Result(
        kind="breakdown",
        method="knee" if level is None else "current",
        points=branch.free,
        parameters={"BV": breakdown, "Ileak": leakage, "Rz": slope},
        warnings=(*branch.notices, *notices),
        details=details,
        curves=_traces(branch, breakdown, leakage, tangent),
    )


def _unresolved(
    name: str, note: str, *, at_least: float | None = None, at_most: float | None = None
) -> Parameter:
    return Parameter(None, None, UNITS[name], at_least, at_most, note)


def _amperes(current: float) -> str:
    """A positive current (A) as text with an SI prefix: "2.06 µA"."""
    thousands = min(max(-math.floor(math.log10(current * 1.0005) / 3), 0), 5)
    return f"{current * 1000**thousands:.3g} {['', *'mµnpf'][thousands]}A"


def _soft_onset(readings: _Readings) -> float | None:
    """The bias (V) from which the current outgrows any leakage for a decade, if it does."""
    height = log_current(readings.current)
    later = np.interp(height + math.log(10), height, readings.bias, right=math.inf)
    steep = later < readings.bias * 10 ** (1 / _SOFT_EXPONENT)
    steep[-2:] = False
    if not steep.any() or levels_off(readings.bias, readings.current, later[steep][-1]):
        return None
    return float(readings.bias[steep][0])


def _at_knee(
    knee: Knee | None, onset: float | None, branch: Branch, meter: AnalyzerAccuracy | None
) -> Parameter:
    """BV at the knee, or unresolved with the reason why there is none."""
    if knee and knee.sharp and knee.from_start:
        note = f"the sweep starts beyond the knee; start lower, or {_ASK_FOR_CURRENT}"
        return _unresolved("BV", note, at_most=knee.high)
    if knee and knee.sharp:
        return knee_parameter(knee, branch.bias, branch.current, meter, branch.sign)
    if knee or onset is not None:
        return _unresolved("BV", f"the breakdown is soft and has no knee; {_ASK_FOR_CURRENT}")
    bias, current = branch.bias[: branch.free], despiked(branch.current[: branch.free])
    if bias[0] > bias[-1] / 2 and current[-2] * bias[0] ** 3 > current[0] * bias[-2] ** 3 > 0:
        return _unresolved("BV", f"the sweep is too short to show a knee; {_ASK_FOR_CURRENT}")
    note = "the sweep shows no breakdown; sweep further"
    return _unresolved("BV", note, at_least=_reach(bias, current))


def _reach(bias: Floats, current: Floats) -> float:
    """The highest bias (V) that shows only leakage, short of a last spike or a knee's start."""
    top = bias > 0.7 * bias[-1]
    ratio = current[top] / bias[top] ** 3
    # A current that is just leaving the noise or an offset grows fast too, but from the start.
    clear = current[top].min() > 10 * np.median(noise(bias, current))
    if clear and ratio.argmin() and ratio[-1] > 1.2 * ratio.min():
        return float(0.95 * bias[top][ratio.argmin()])
    return float(bias[-2] if current[-1] > 1.5 * abs(current[-2]) else bias[-1])


def _at_current(level: float, branch: Branch, readings: _Readings) -> Parameter:
    """BV as the bias at which the current is `level` (A)."""
    bias, current = readings.bias, np.sort(despiked(readings.current))
    # In a sweep that starts in breakdown, the noise of the voltage would pass for a floor.
    if current[0] < level / 2 and level <= noise_floor(readings.current):
        return _unresolved("BV", "the threshold current is lost in the noise; choose a larger one")
    if level < 0.999 * current[0]:
        note = "the sweep starts above the threshold current"
        return _unresolved("BV", note, at_most=float(bias[0]))
    into_limit = level > 1.001 * current[-1]
    if into_limit and not (branch.limited and level <= 1.01 * branch.current[-1]):
        advice = "raise the compliance" if branch.limited else "sweep further"
        note = f"the current does not reach the threshold; {advice}"
        return _unresolved("BV", note, at_least=float(bias[-1]))

    limit = float(branch.bias[-1])
    low, high, below = _bracket(bias, current, level, limit)
    noisy = current + readings.sigma * np.random.default_rng(0).standard_normal((24, len(bias)))
    middles = [sum(_bracket(bias, np.sort(copy), level, limit)[:2]) / 2 for copy in noisy]
    # How far BV moves for each ampere that the ammeter is off.
    lower = _bracket(bias, current, 0.95 * level, limit)
    nearest = np.zeros(len(bias))
    nearest[np.abs(current - level).argmin()] = 1
    resistance = (low + high - sum(lower[:2])) / 2 / (0.05 * level)
    budget = {
        "scatter": float(np.std(middles, ddof=1)),
        "instrument": readings.instrument(nearest, -resistance * nearest),
        "model": (high - low) / math.sqrt(12),
    }
    span = readings.span(bias[below], branch.bias[min(below + 1, len(branch.bias) - 1)])
    return with_budget((low + high) / 2, "V", budget, span=span)


def _bracket(bias: Floats, current: Floats, level: float, limit: float) -> tuple[float, float, int]:
    """Bounds on the bias (V) at the current `level` (A), and the last point's index below it.

    A reverse curve bends upwards. So the chord across the level reaches it too soon, and the chords
    on either side too late. Beyond the last point, the level is reached by the bias `limit` (V).
    """

    def along(first: int) -> float:
        if not 0 <= first < len(bias) - 1 or current[first + 1] <= current[first]:
            return math.inf
        share = (level - current[first]) / (current[first + 1] - current[first])
        return float(bias[first] + share * (bias[first + 1] - bias[first]))

    below = max(int(np.searchsorted(current, level)) - 1, 0)
    start = float(bias[below])
    end = float(bias[below + 1]) if below + 1 < len(bias) else limit
    low = along(below) if along(below) < math.inf else start
    return low, max(min(along(below - 1), along(below + 1), end), start), below


def _leakage(
    readings: _Readings, breakdown: float | None, onset: float | None
) -> tuple[Parameter, float | None, list[Notice]]:
    """Ileak, the bias (V) at which it was read, and a warning if an offset spoils it."""
    bias, current, sigma = readings.bias, readings.current, readings.sigma
    if breakdown is None and onset is not None:
        return _unresolved("Ileak", "it is read at 80 % of BV, which is not known"), None, []
    target = _reach(bias, current) if breakdown is None else _LEAKAGE_SHARE * breakdown
    place = int(np.abs(bias - target).argmin())
    at = float(bias[place])
    # The knee may lie between 80 % of BV and the nearest reading, unless the breakdown is soft.
    top = onset if onset is not None and onset > target else breakdown or math.inf
    if at >= top or not 0.5 * target <= at <= 1.15 * target:
        return _unresolved("Ileak", f"the sweep has no reading near {target:.3g} V"), None, []

    spike = np.abs(current - despiked(current)) > 5 * sigma
    weights = np.zeros(len(bias))
    near = (np.abs(bias - at) <= 0.1 * at) & (bias < top) & ~spike
    if (spike[place] or sigma[place] > 0.01 * abs(current[place])) and near.sum() > 1:
        line = np.vander(bias[near] - at, 3 if near.sum() > 6 else 2, increasing=True)
        weights[near] = np.linalg.pinv(line)[0]
    else:
        weights[place] = 1
    value = float(weights @ current)
    rise = np.gradient(despiked(current), bias)[place]
    # Whatever is read at 0 V is an offset or a photocurrent, and either is in Ileak too.
    stray = abs(current[0]) if bias[0] <= 1e-3 and abs(current[0]) > 3 * sigma[0] else 0.0
    budget = {
        "scatter": float(np.linalg.norm(weights * sigma)),
        "instrument": readings.instrument(-rise * weights, weights),
        "model": stray,
    }
    leakage = with_budget(value, "A", budget, span=readings.span(at, at))
    doubt = 2 * float(leakage.stderr or 0)
    notices = []
    if stray > 0.1 * abs(value):
        message = f"{_amperes(stray)} flows at 0 V: an offset or light, which Ileak includes"
        notices.append(Notice("offset", message))
    if value <= doubt or not current[near].all():
        note = f"at {at:.4g} V it is lost in the meter's noise or offset"
        digit = float(np.abs(current[current != 0]).min()) if current.any() else 0.0
        bound = max(abs(value) + doubt, 0.0 if current[near].all() else digit)
        return _unresolved("Ileak", note, at_most=bound), at, notices
    return replace(leakage, note=f"at {at:.4g} V"), at, notices


def _slope_resistance(
    readings: _Readings, onset: float | None, level: float | None
) -> tuple[Parameter, float | None, Floats | None]:
    """Rz, the current (A) at which it holds, and the tangent's current at each bias.

    The fit is V = c + a·ln I + R·I, a junction behind a resistance. The `model` part is how far
    Rz moves with √I, a Geiger-mode diode's law, in place of ln I.
    """
    bias, current = readings.bias, readings.current
    if onset is None:
        return _unresolved("Rz", "the sweep shows no breakdown"), None, None
    # A sweep that starts in breakdown shows neither the leakage nor the noise floor.
    leakage = max(np.interp(onset, bias, current), noise_floor(current)) if onset > bias[0] else 0
    beyond = np.flatnonzero((bias >= onset) & (current > _CLEAR_OF_LEAKAGE * leakage))
    if len(beyond) < 3 or np.ptp(current[beyond]) <= 0:
        note = "it takes 3 points in breakdown; use finer steps, or force the current"
        return _unresolved("Rz", note), None, None
    top = float(despiked(current)[beyond].max())
    at = level if level and current[beyond].min() <= level <= 1.001 * top else top / _SLOPE_REACH
    distance = np.abs(np.log(current[beyond] / at))
    count = max(int(np.count_nonzero(distance <= math.log(_SLOPE_REACH) + 1e-6)), 3)
    used = np.sort(beyond[np.argsort(distance, kind="stable")[:count]])
    x, volts = current[used] / at, bias[used]

    laws = [np.column_stack([np.ones(count), x - 1, bend]) for bend in _bends(x)]
    solvers = [np.linalg.pinv(law) for law in laws]
    value, other = (float(solver[1] @ volts) / at for solver in solvers)
    weights = np.zeros(len(bias))
    weights[used] = solvers[0][1] / at
    local = np.abs(value + solvers[0][2] @ volts * (1 / x - 1) / at)
    scatter = local * readings.sigma[used]
    if count > 3:
        residuals = volts - laws[0] @ solvers[0] @ volts
        misfit = np.full(count, math.sqrt(residuals @ residuals / (count - 3)))
        # A few residuals can be small by chance, so the noise found nearby is their least.
        scatter = misfit if count >= _ENOUGH_RESIDUALS else np.maximum(scatter, misfit)
    by_current = np.zeros(len(bias))
    by_current[used] = -weights[used] * local
    budget = {
        "scatter": float(np.linalg.norm(weights[used] * scatter)),
        "instrument": readings.instrument(weights, by_current),
        "model": other - value,
    }
    span = readings.span(volts[0], volts[-1])
    slope = with_budget(value, "ohm", budget, note=f"at {_amperes(at)}", span=span)
    doubt = 2 * float(slope.stderr or 0)
    if value <= doubt:
        note = "the points in breakdown are too few or too noisy; force the current, or go higher"
        return _unresolved("Rz", note, at_most=max(value, 0) + doubt), at, None
    tangent = at + (bias - solvers[0][0] @ volts) / value
    return slope, at, np.where(tangent >= 0, tangent, np.nan)


def _bends(x: Floats) -> tuple[Floats, Floats]:
    """ln x and 2√x, each less its tangent at x = 1, so that neither adds to the slope there."""
    return np.log(x) - (x - 1), 2 * (np.sqrt(x) - 1) - (x - 1)


def _warnings(
    knee: Knee | None, onset: float | None, breakdown: Parameter, branch: Branch
) -> list[Notice]:
    notices = []
    if knee and not cannot_be_forward(knee, branch) and branch.current[-1] >= 5e-4:
        message = "junctions in forward bias could give this curve too; if so, give --kind diode"
        notices.append(Notice("may_be_forward", message))
    if breakdown.value is not None and (onset is None or breakdown.value < 0.9 * onset):
        message = "leakage alone reaches the threshold current, so BV marks no breakdown"
        notices.append(Notice("leakage_threshold", message))
    return notices


def _traces(
    branch: Branch, breakdown: Parameter, leakage: Parameter, tangent: Floats | None
) -> dict[str, Trace]:
    """The curve on a logarithmic scale with BV and Ileak marked, then on a linear one with Rz."""
    bias, current = branch.bias[: branch.free], branch.current[: branch.free]
    curve = Trace(bias, current, "Reverse bias", "Reverse current", "V", "A", y_log=True)
    traces = {"measured": curve}
    shown = current[current > 0]
    if (volts := breakdown.value) is not None and len(shown):
        # A point on the curve, with an upright line through it.
        height = np.log(np.maximum(branch.current, shown.min()))
        point = np.array([np.nan, math.exp(np.interp(volts, branch.bias, height)), np.nan])
        line = np.array([shown.min(), point[1], shown.max()])
        traces["BV"] = replace(curve, x=np.full(3, volts), y=point, y_model=line)
    if leakage.value is not None and leakage.span is not None:
        traces["Ileak"] = replace(curve, x=np.abs(leakage.span[:1]), y=np.array([leakage.value]))
    if tangent is not None:
        traces["The tangent that gives Rz"] = replace(curve, y_log=False, y_model=tangent)
    return traces
