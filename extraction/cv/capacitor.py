"""A plain capacitor: its capacitance and loss, from one reading, repeats, or a sweep."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extraction.choices import as_at_first
from extraction.cv.calibration import add_lcr_errors
from extraction.cv.circuits import dissipation_notices, left_out
from extraction.cv.flanks import flanks
from extraction.cv.moscap import looks_like_moscap
from extraction.cv.oxide import require_stray_under
from extraction.findings import Error, Findings
from extraction.meters.lcr import LcrAccuracy, lcr_accuracy
from extraction.prefixes import with_prefix
from extraction.propagation import Reruns, Shift
from extraction.result import ExtractionError, Floats, Notice, Result, Trace
from extraction.sweep import NO_READING, SortedCurve, noise

CAPACITOR_UNITS = {"C": "F", "D": ""}

# The shares of C by which a plain capacitor's may change over a sweep of bias, or of frequency.
_MOST_WITH_BIAS = 0.02
_MOST_WITH_FREQUENCY = 0.1
_LEAST_FOR_NOISE = 6
# A meter shows D to five decimals, so this is its least rounding.
_FINEST_D = 3e-6
# Above this D, a phase error of a tenth of a degree moves it by a sixth.
_LARGEST_D = 100.0


@np.errstate(all="ignore")
def extract_capacitor(
    capacitance: ArrayLike,
    *,
    voltage: ArrayLike | None = None,
    dissipation: ArrayLike | None = None,
    stray: float | None = None,
    window: tuple[float, float] | None = None,
    meter: str | LcrAccuracy | None = None,
) -> Result:
    """Extract a plain capacitor's value and loss from readings at one frequency.

    Args:
        capacitance: one reading (F), or several.
        voltage: the bias (V) of each. None stands for 0 V.
        dissipation: D of each.
        stray: a capacitance (F) to take off every reading.
        window: the span of voltage (V) to use.
        meter: the LCR meter, by name or as its limits.

    Returns:
        A result with `C` (F) and, if the loss was read, the dissipation factor `D`. They hold at
        0 V, or at the bias of the sweep that is nearest to it.

    Raises:
        ExtractionError: the arrays differ in shape, no reading is usable, the capacitance is not
            positive, or the stray exceeds it.
        ValueError: the meter's name is not a known LCR meter's.
    """
    sweep = _readings(capacitance, voltage, dissipation, window)
    require_stray_under(stray, sweep)
    accuracy = lcr_accuracy(meter)
    bias = float(np.clip(0.0, sweep.x[0], sweep.x[-1]))
    change = _change(sweep.x, sweep.y - (stray or 0.0))
    plain = change <= _MOST_WITH_BIAS
    # A parabola describes a plain capacitor throughout, and any other only close by.
    levels = np.unique(sweep.x)
    reach = math.inf if plain else np.sort(np.abs(levels - bias))[:5][-1]
    near = np.abs(sweep.x - bias) <= reach
    degree = min(2, (np.unique(sweep.x[near]).size - 1) // 2)
    weights = np.linalg.pinv(np.vander(sweep.x[near] - bias, degree + 1)).astype(float)
    units = CAPACITOR_UNITS if dissipation is not None else {"C": "F"}
    typical = sweep.readings[:, np.argsort(sweep.y)[sweep.y.size // 2]]

    def extract(shift: Shift) -> list[Findings]:
        readings = shift.sweep("C", sweep).readings[:, near]
        found, offsets = Findings(units, sweep.notices), sweep.x[near] - bias
        farads, error = _at_zero(offsets, readings[0], weights, _rounding(typical[0], 3))
        farads -= stray or 0.0
        if not farads > 0:
            raise ExtractionError(f"the capacitance is not positive at {bias:g} V")
        note = f"at {bias:g} V" if bias else None
        found.report("C", farads, error, note, sweep.x[near] if levels.size > 1 else None)
        if dissipation is not None:
            least = typical[0] * max(_rounding(typical[1] / typical[0], 1), _FINEST_D)
            loss, error = _at_zero(offsets, readings[1], weights, least)
            negative = "it comes out negative: check the meter's open and short corrections"
            advice = "the loss is too small to resolve"
            found.report_positive("D", loss / farads, error / farads, advice, negative=negative)
            if as_at_first(abs(loss) > _LARGEST_D * farads):
                note = f"it comes out over {_LARGEST_D:g}, which no capacitor's does"
                found.unresolved("D", note=note)
        return [found]

    reruns = Reruns(extract)
    add_lcr_errors(reruns, {"C": accuracy})
    found = reruns.found[0]
    found.notices += dissipation_notices(sweep.x, np.abs(sweep.readings))
    if sweep.x.size == 1:
        found.note("scatter", "only the rounding: one reading does not show its noise")
    if not plain:
        found.notices.append(_not_plain(sweep, change))
    y = sweep.y - (stray or 0.0)
    if levels.size == 1:
        numbers, mean = np.arange(1.0, y.size + 1), np.full_like(y, y.mean())
        found.curves["Readings"] = Trace(
            numbers, y, "Reading", "Capacitance", "", "F", y_model=mean
        )
    else:
        model = np.where(near, np.polyval(weights @ y[near], sweep.x - bias), np.nan)
        found.curves["C-V"] = Trace(sweep.x, y, "Bias", "Capacitance", "V", "F", y_model=model)
    return found.result("capacitor", "parabola" if degree else "mean", sweep.x.size)


def usual_frequency(capacitance: float) -> float:
    """The frequency (Hz) at which a capacitor of this size (F) is customarily specified."""
    return 1e6 if capacitance <= 1e-9 else 1e3 if capacitance <= 1e-5 else 120.0


def with_spectrum(result: Result, at: float, frequency: Floats, capacitance: Floats) -> Result:
    """Add to the `result` at one frequency, `at` (Hz), the sweep (Hz, F) that it is from."""
    trace = Trace(frequency, capacitance, "Frequency", "Capacitance", "Hz", "F", x_log=True)
    change, warnings = _change(np.log(frequency), capacitance), result.warnings
    if change > _MOST_WITH_FREQUENCY:
        message = (
            f"C changes by {change:.0%} from {with_prefix(frequency[0], 'Hz')} to "
            f"{with_prefix(frequency[-1], 'Hz')}, so it holds only at the frequency stated; "
            "choose that with --frequency, and the circuit with --method"
        )
        warnings += (Notice("frequency_dependent", message),)
    own = result.parameters["C"]
    note = ", ".join(filter(None, (own.note, f"at {with_prefix(at, 'Hz')}")))
    parameters = {**result.parameters, "C": replace(own, note=note)}
    # A lone reading is among the sweep's points already.
    curves = {name: own for name, own in result.curves.items() if own.x.size > 1} | {"C-f": trace}
    return replace(result, parameters=parameters, warnings=warnings, curves=curves)


def _readings(
    capacitance: ArrayLike,
    voltage: ArrayLike | None,
    dissipation: ArrayLike | None,
    window: tuple[float, float] | None,
) -> SortedCurve:
    """The usable readings by bias, as rows of C and C·D (F). Repeats stay, to show the noise."""
    farads = np.atleast_1d(np.asarray(capacitance, dtype=float))
    volts, loss = (
        np.zeros_like(farads) if given is None else np.atleast_1d(np.asarray(given, dtype=float))
        for given in (voltage, dissipation)
    )
    if farads.ndim != 1 or not farads.shape == volts.shape == loss.shape:
        shapes = ", ".join(str(array.shape) for array in (volts, farads, loss))
        raise ExtractionError(f"the columns must be flat and of one length, not {shapes}")
    keep = np.all(np.abs([volts, farads, loss]) < NO_READING, axis=0)
    notices = []
    if missing := int(np.sum(~keep)):
        notices.append(Notice("missing", left_out(missing, "point", " without a reading")))
    if window is not None:
        keep &= (volts >= min(window) - 1e-9) & (volts <= max(window) + 1e-9)
    if not keep.any():
        raise ExtractionError(f"there is no usable reading{' in the window' if window else ''}")
    if not np.median(farads[keep]) > 0:
        raise ExtractionError(
            "the capacitance is not positive, so this is no capacitor: check the contacts and the "
            "open correction, or try another frequency"
        )
    order = np.flatnonzero(keep)[np.argsort(volts[keep], kind="stable")]
    if (spikes := _spikes(farads[order])).any():
        notices.append(Notice("outliers", left_out(int(spikes.sum()), "lone spike")))
    order = order[~spikes]
    return SortedCurve(volts[order], np.array([farads, farads * loss])[:, order], tuple(notices))


def _spikes(y: Floats) -> NDArray[np.bool_]:
    """A mask of the few readings that lie far outside the spread of all the others."""
    if y.size < _LEAST_FOR_NOISE:
        return np.zeros(y.size, dtype=bool)
    low, middle, high = np.quantile(y, [0.2, 0.5, 0.8])
    far = np.abs(y - middle) > 10 * (high - low) + 1e-3 * middle
    beside = np.convolve(far, [1, 0, 1], "same") > 0
    return np.asarray(far & ~beside)


def _change(x: Floats, y: Floats) -> float:
    """The share by which `y` changes along `x`, beyond what its noise would give."""
    levels, group = np.unique(x, return_inverse=True)
    means = np.bincount(group, y) / np.bincount(group)
    blur = np.median(noise(levels, means)) if levels.size >= _LEAST_FOR_NOISE else 0.0
    spread = 2 * math.sqrt(2 * math.log(levels.size)) + 2
    return float((np.ptp(means) - spread * blur) / np.max(np.abs(means)))


def _at_zero(x: Floats, y: Floats, weights: Floats, rounding: float) -> tuple[float, Error]:
    """The value at x = 0 of the polynomial whose coefficients are `weights` @ y, and its error.

    Readings that are all alike, or alone, have the error `rounding`.
    """
    coefficients = weights @ y
    residuals, freedom = y - np.polyval(coefficients, x), max(y.size - len(weights), 1)
    spread = math.sqrt(residuals @ residuals / freedom)
    # Student's t over the normal quantile, so that the interval holds with few readings too.
    widening = 1 + 1.2 / freedom + 4.3 / freedom**3
    scatter = spread * float(np.linalg.norm(weights[-1])) * widening
    return float(coefficients[-1]), Error(scatter if spread > 1e-9 * abs(y[0]) else rounding)


def _rounding(value: float, fewest: int) -> float:
    """The standard uncertainty of a value's last digit, if it has from `fewest` to 6 digits."""
    digits, exponent = f"{abs(value):.5e}".replace(".", "").split("e")
    count = max(len(digits.rstrip("0")), fewest)
    return 10.0 ** (int(exponent) - count + 1) / math.sqrt(12) if value else 0.0


def _not_plain(sweep: SortedCurve, change: float) -> Notice:
    levels, first = np.unique(sweep.x, return_index=True)
    farads = sweep.y[first]
    stepped = looks_like_moscap(levels, farads) or (
        levels.size >= _LEAST_FOR_NOISE and len(flanks(levels, farads)) == 2
    )
    better = "moscap-cv, or gate-cv for a transistor" if stepped else "diode-cv for a junction"
    return Notice(
        "bias_dependent",
        f"C changes by {change:.0%} with the bias, which a plain capacitor's does not: "
        f"try --kind {better}",
    )
