"""A transistor's gate: threshold and oxide from its capacitance to the channel, or to everything.

The curve is turned so that inversion comes last, as it does with an n channel.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extraction.choices import as_at_first, rerunning
from extraction.cv.calibration import add_lcr_errors
from extraction.cv.circuits import capacitance_sweep, dissipation_notices
from extraction.cv.flanks import flanks, require_substrate, steepest_rise, substrate_of_u
from extraction.cv.moscap_law import fit_law
from extraction.cv.moscap_step import RISING, Step
from extraction.cv.oxide import (
    Estimate,
    oxide_capacitance,
    report_thickness,
    require_stray_under,
    warn_of_roll_off,
)
from extraction.findings import Error, Findings, require_positive
from extraction.meters.lcr import LcrAccuracy, lcr_accuracy
from extraction.models import thermal_voltage
from extraction.mosfet_model import OXIDE
from extraction.propagation import Reruns, Shift
from extraction.result import ExtractionError, Floats, Notice, Result, Trace
from extraction.sweep import SortedCurve, noise, straight_line, tangents

GATE_UNITS = {"VT": "V", "Coxide": "F", "Cox": "F/m^2", "tox": "m", "Cmax": "F", "Cmin": "F"}

_LEAST_POINTS = 10
# Overlap and fringing make a gate differ from its drawn length by about this many times tox.
_EDGE = 20.0
# Depletion alone seldom leaves more than this share of the oxide's capacitance.
_MOST_REMAINING = 0.4
# A floor is level if it changes by less than this share in a volt. Depletion changes it by more.
_LEVEL = 0.03
# A floor under this share of the rise is taken off whatever it is, and enters the error.
_SMALL_FLOOR = 0.015
# With traps of more than this many times the oxide's capacitance, the law fits any broad step.
_MOST_TRAPS = 2.0


@dataclass(frozen=True)
class _Gate:
    """What is known of the gate, in SI units. `sign` turns a voltage back into the data's own."""

    sign: int
    stray: float | None
    area: float | None
    length: float | None
    temperature: float


@np.errstate(all="ignore")
def extract_gate_cv(
    voltage: ArrayLike,
    capacitance: ArrayLike,
    *,
    dissipation: ArrayLike | None = None,
    area: float | None = None,
    length: float | None = None,
    stray: float | None = None,
    substrate: str | None = None,
    temperature: float = 300.0,
    window: tuple[float, float] | None = None,
    meter: str | LcrAccuracy | None = None,
) -> Result:
    """Extract a transistor's threshold and oxide from a C-V sweep of its gate.

    Args:
        voltage, capacitance: the gate voltage (V), and the capacitance (F) from the gate to source
            and drain, with or without the body.
        dissipation: D at each point. Points where it is over 1 are left out.
        area: the gate's drawn area (m²), which may be `Uncertain`.
        length: its drawn length (m), which only sizes the error that its edges cause.
        stray: a capacitance (F) to take off every reading.
        substrate: the body's type, "p" for an n channel or "n". If None, the shape decides.
        temperature: the device's temperature (K), which only sizes errors.
        window: the span of voltage (V) to use, in the data's own signs.
        meter: the LCR meter, by name or as its limits.

    Returns:
        A result with `VT` (V), where the capacitance rises most steeply into inversion, `Cmax` and
        `Cmin` (F), and `Coxide` (F), the capacitance in inversion less any level floor. With the
        area it also has `Cox` (F/m²) and the equivalent SiO₂ thickness `tox` (m).

    Raises:
        ExtractionError: the arrays differ in shape, fewer than 10 points are usable, no channel
            turns on, the stray exceeds the capacitance, or a setting is not valid.
        ValueError: the meter's name is not a known LCR meter's.
    """
    require_positive(area=area, length=length, temperature=temperature)
    require_substrate(substrate)
    sweep = capacitance_sweep(voltage, capacitance, dissipation, window, _LEAST_POINTS)
    require_stray_under(stray, sweep)
    body, doubts = _body(sweep, substrate)
    sign = 1 if body == "p" else -1
    turned = sweep if sign > 0 else sweep.mirrored()
    accuracy = lcr_accuracy(meter)

    def extract(shift: Shift) -> list[Findings]:
        gate = _Gate(sign, stray, shift.setting("area", area), length, float(temperature))
        return [_extract(shift.sweep("C-V", turned), gate)]

    reruns = Reruns(extract)
    add_lcr_errors(reruns, {"C-V": accuracy})
    found = reruns.found[0]
    found.notices += doubts
    found.details |= {"substrate": body, "channel": "n" if body == "p" else "p"}
    return found.result("gate-cv", "steepest-rise", sweep.x.size)


def _body(sweep: SortedCurve, given: str | None) -> tuple[str, list[Notice]]:
    """The body's type, and any doubt about it."""
    sides = flanks(sweep.x, sweep.y)
    if not sides or np.ptp(sweep.y) < 0.02 * sweep.y.max():
        raise ExtractionError(
            "the capacitance shows no channel turning on: sweep past the threshold, or if it is "
            "only an overlap, use --kind capacitor"
        )
    if len(sides) == 2:
        return substrate_of_u(sides, given)
    (body,) = sides
    if given not in (None, body):
        raise ExtractionError(
            f"the capacitance does not rise where a substrate of type {given} inverts: check "
            "--substrate and the voltage's sign, or with no source and drain use --kind moscap-cv"
        )
    return body, []


def _extract(sweep: SortedCurve, gate: _Gate) -> Findings:
    x, y, sign = sweep.x, sweep.y - (gate.stray or 0.0), gate.sign
    sigma = noise(x, y)
    bottom = as_at_first(int(np.argmin(y)))
    top = as_at_first(bottom + int(np.argmax(y[bottom:])))
    found = Findings(GATE_UNITS, sweep.notices)
    found.notices += dissipation_notices(sign * x, sweep.readings)
    found.curves["C-V"] = Trace(sign * x, y, "Gate voltage", "Capacitance", "V", "F")
    found.curves["Slope"] = Trace(
        sign * x, sign * np.gradient(y, x), "Gate voltage", "dC/dV", "V", "F/V"
    )
    found.report("Cmax", y[top], Error(sigma[top]), span=sign * x[top])
    found.report("Cmin", y[bottom], Error(sigma[bottom]), span=sign * x[bottom])

    # From one point before the lowest, so that a step that takes a single chord is a whole peak.
    rising = slice(max(bottom - 1, 0), None)
    steepest = steepest_rise(x[rising], y[rising], sigma[rising])
    if steepest is None:
        note = "the sweep does not cross the steepest rise into inversion: widen it"
        found.unresolved("VT", "Coxide", "Cox", "tox", note=note)
        found.warn("no_threshold", note)
        return found
    # Other definitions of the threshold lie elsewhere on the peak.
    spacing = float(np.mean(np.diff(steepest.span)))
    error = Error(steepest.scatter, math.hypot(np.ptp(steepest.span) / 10, spacing / 4))
    found.report("VT", sign * steepest.voltage, error, span=sign * steepest.span)

    past = x - steepest.voltage
    off = as_at_first(past < max(past[0] / 2, -0.1 - 3 * np.ptp(steepest.span)))
    floor = _floor(x, y, sigma, off, top, bottom)
    channel = y - floor.value
    if as_at_first(past[-1] < (y[top] - y[bottom]) / steepest.slope):
        note = "the curve does not level off in inversion: sweep further that way"
        found.unresolved("Cox", "tox", note=note)
        found.unresolved("Coxide", note=note, at_least=channel[top])
        return found
    warn_of_roll_off(found, channel[top], float(np.median(channel[-3:])))
    oxide = oxide_capacitance(x, channel, sigma, past, top, thermal_voltage(gate.temperature))
    oxide = oxide._replace(error=oxide.error + floor.error)
    found.details["floor"] = floor.value
    _report_oxide(found, gate, oxide, float(y[bottom]), floor_removed=floor.value > 0)
    if not rerunning():
        _check_foot(found, -x[::-1], y[::-1], oxide.value + floor.value, gate.temperature)
    return found


def _check_foot(found: Findings, x: Floats, y: Floats, oxide: float, temperature: float) -> None:
    """Warn if a curve with its high side first is a MOS capacitor's, with this `oxide` (F)."""
    sigma, bottom = noise(x, y), int(np.argmin(y))
    step = Step(x, y, sigma, tangents(x, y, sigma).slope, int(np.argmax(y[: bottom + 1])), bottom)
    law = fit_law(step, oxide, thermal_voltage(temperature)) if step.recovery < RISING else None
    if law and law.holds(temperature) and law.traps < _MOST_TRAPS:
        found.warn(
            "no_channel",
            "the step's foot is a depletion layer's and not a channel's, so VT is a flat band and "
            "the floor is no overlap: for a MOS capacitor, use --kind moscap-cv",
        )


def _floor(
    x: Floats, y: Floats, sigma: Floats, off: NDArray[np.bool_], top: int, bottom: int
) -> Estimate:
    """The capacitance (F) to take off, from the points that are well `off`.

    A level floor is the fixture and the overlap, measured. One that follows the bias, by depletion
    or accumulation, lies behind the gate's own oxide, and stays.
    """
    x, level, rise = x[off], float(np.mean(y[off])), y[top] - y[bottom]
    blur = float(np.mean(sigma[off]))
    if as_at_first(x.size >= 3 and level - y[bottom] > 0.05 * rise + 5 * blur):
        return Estimate(0.0, Error(), x)
    _, slope, _, doubt = straight_line(x, y[off], blur)
    drift = abs(slope) * np.ptp(x)
    small = level < _SMALL_FLOOR * rise
    if as_at_first(x.size >= 3 and (small or abs(slope) + 2 * doubt.total < _LEVEL * level)):
        return Estimate(
            level, Error(blur / math.sqrt(x.size), math.hypot(drift, small * level / 2)), x
        )
    # If the noise hides which of the two it is, the error must hold both.
    unsure = as_at_first(not (x.size >= 3 and abs(slope) > 3 * doubt.total + _LEVEL * level))
    return Estimate(0.0, Error(model=unsure * level / math.sqrt(3)), x)


def _report_oxide(
    found: Findings, gate: _Gate, oxide: Estimate, lowest: float, floor_removed: bool
) -> None:
    """Report Coxide, and with the area Cox and tox, whose errors hold the gate's edges."""
    span, remaining = gate.sign * oxide.span, lowest / oxide.value
    note = "less the floor" if floor_removed else "with overlap and any stray"
    found.report("Coxide", oxide.value, oxide.error, note, span)
    if found.lacks("Cox", "tox", area=gate.area) or not gate.area:
        return
    # The edges are worth no more than what remains with the channel off.
    edges = remaining / math.sqrt(3)
    length = gate.length or math.sqrt(gate.area)
    edges = min(edges, _EDGE * OXIDE * gate.area / oxide.value / length)
    report_thickness(
        found, oxide.value, oxide.error + Error(model=edges * oxide.value), gate.area, span
    )
    if edges > 0.1 or (remaining > _MOST_REMAINING and not floor_removed and gate.stray is None):
        found.warn(
            "parasitics",
            f"the lowest reading is {remaining:.0%} of Coxide, so overlap, fringing or a stray "
            "distort Cox and tox: measure a longer gate, and give --stray",
        )
