"""The parameters of one leg of a transfer curve: a sweep of the gate in one direction."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from extraction.choices import as_at_first, held, rerunning
from extraction.findings import Findings
from extraction.mosfet.ambipolar import dirac_point, is_ambipolar
from extraction.mosfet.biases import Units
from extraction.mosfet.floor import Floor, find_floor
from extraction.mosfet.regions import Region, find_region
from extraction.mosfet.steepest import lone_steps, steepest
from extraction.mosfet.subthreshold import CLEAR_OF_FLOOR, crossing, on_and_off, swing
from extraction.mosfet.threshold import OnState, Sizes, extrapolate, mobility, turned_on
from extraction.prefixes import amperes
from extraction.result import ExtractionError, Floats, Trace
from extraction.sweep import SortedCurve, noise

# The usual criterion of threshold, for a square channel.
_CURRENT_PER_SQUARE = 1e-7
# Clear of the floor, an analyzer is no noisier than this; more is a coarse sweep's own bend.
_WORST_NOISE = 0.02
# Two ranges of a meter differ by less than this share of the reading. Such a step is taken out.
_RANGE_STEP = 0.03
# An ambipolar channel whose current varies by less than this factor has no off state.
_GAPLESS = 100


@dataclass(frozen=True)
class Request:
    """The settings of a transfer extraction, other than the sizes.

    `sign` turns a voltage back to the data's, and `flow` a current. `region` is given for a second
    leg, which has to be treated as the first was.
    """

    sign: int
    flow: float
    vds: float | None
    method: str
    threshold_current: float | None
    units: Units | None
    region: Region | None = None


@held
def gauge(sweep: SortedCurve, units: Units | None) -> tuple[Floats, Floor]:
    """Each reading's noise (A), and the floor. Raises ExtractionError if nothing switches."""
    x, y = sweep.x, sweep.y
    sigma = noise(x, y)
    floor = find_floor(x, y, sigma, _offset(units))
    if floor.height and y.max() - floor.level(y) < max(10 * floor.noise, 2.5 * floor.count):
        raise ExtractionError("the drain current never rises out of the noise")
    return np.minimum(sigma, floor.height + _WORST_NOISE * np.abs(y)), floor


@held
def _offset(units: Units | None) -> float:
    return units.offset() if units else 0.0


def extract_leg(found: Findings, sweep: SortedCurve, request: Request, sizes: Sizes) -> Region:
    """Report the parameters of the n-channel twin's `sweep`, and return its region."""
    x, y, sign = sweep.x, sweep.y, request.sign
    sigma, floor = gauge(sweep, request.units)
    ambipolar = is_ambipolar(x, y, sigma, floor)
    gapless = ambipolar and as_at_first(y.max() < _GAPLESS * floor.level(y))
    on = _on_state(sweep, sigma, floor, request, gapless)
    found.details |= {"channel": "n" if sign > 0 else "p", "vds": request.vds}
    found.details["region"] = "saturation" if on.region.saturated else "linear"

    on_and_off(found, sign * x, y, sigma, floor)
    _constant_current(found, sign * x, y, sigma, floor, request.threshold_current, sizes)
    # Where the leakage is taken off, only what stands well above it has a shape.
    clear = y - floor.level(y) > max(floor.height, 3 * CLEAR_OF_FLOOR * floor.noise)
    clear[: floor.points.start] = False
    below = x < np.inf
    if gapless or turned_on(on.linear.fit, clear):
        extrapolate(found, on)
        mobility(found, on, sizes)
        below = x <= (on.root if on.region.saturated and on.region.square else on.linear).intercept
    else:
        note = "the current still grows exponentially: sweep the gate further on"
        found.unresolved("VT", "VT_gm", "gm_max", "mobility", note=note)
    decade = swing(found, sign, sweep, sigma, floor, _offset(request.units), below)
    if ambipolar:
        dirac_point(found, sign * x, y, sigma, floor)
        found.warn(
            "ambipolar",
            "the current rises on both sides of a minimum at Vdirac; the other parameters are "
            f"those of the stronger, {'electron' if sign > 0 else 'hole'} branch",
        )
    if gapless:
        found.unresolved("VT", "VT_gm", "SS", note="the channel never turns off: see Vdirac")
    if request.method == "constant-current":
        found.same("VT", "VT_cc")
    if not rerunning():
        if fault := unsteadiness(sweep, sign, sigma, floor):
            advice = "check the contacts, and look for oscillation"
            found.warn("erratic", f"{fault}, so no parameter is sure: {advice}")
        found.curves |= _traces(y, on, floor.level(y), decade, request.flow)
    return on.region


def _on_state(
    sweep: SortedCurve, sigma: Floats, floor: Floor, request: Request, gapless: bool
) -> OnState:
    x = sweep.x
    y = sweep.y - floor.level(sweep.y) - _seen_steps(sweep, sigma)
    steps = _possible_steps(sweep, request.units)
    linear = steepest(x, y, sigma, steps)
    # The root magnifies the floor's noise, which must not pass for its steepest part.
    sigma = np.maximum(sigma, floor.noise if floor.height else 0.0)
    root_slope = 1 / (2 * np.sqrt(np.abs(y) + sigma) + 1e-30)
    root = steepest(x, np.sqrt(np.maximum(y, 0)), sigma * root_slope, steps * root_slope)
    region = request.region or find_region(x, linear, root, request.vds)
    if gapless:  # its rounded minimum would pass for a square law
        region = Region(saturated=False, square=False)
    if request.method == "sqrt":
        region = replace(region, saturated=True)
    by_root = request.method == "sqrt" or (
        request.method == "auto" and region.saturated and region.square
    )
    return OnState(x, request.sign, request.vds, linear, root, region, by_root)


@held
def _seen_steps(sweep: SortedCurve, sigma: Floats) -> Floats:
    """What the changes of range that show in the curve have added to each point (A)."""
    steps = lone_steps(sweep.x, sweep.y, sigma)
    return np.cumsum(np.where(steps < _RANGE_STEP * sweep.y, steps, 0.0))


@held
def _possible_steps(sweep: SortedCurve, units: Units | None) -> Floats:
    """The step (A) that a change of range may put before each point."""
    if units is None:
        return np.zeros_like(sweep.y)
    volts, amps = units.steps(sweep)
    # A meter may stay on a range past its full scale, and then the step comes later.
    late = units.drain.errors(np.zeros_like(sweep.x), sweep.y).either_range + 0 * amps
    late = np.maximum(late, np.r_[0.0, late[:-1]]) / np.sqrt(2)
    return np.asarray(np.hypot(np.maximum(amps, late), volts * np.gradient(sweep.y, sweep.x)))


def _constant_current(
    found: Findings,
    gate: Floats,
    y: Floats,
    sigma: Floats,
    floor: Floor,
    level: float | None,
    sizes: Sizes,
) -> None:
    if level is None and sizes.width and sizes.length:
        level = _CURRENT_PER_SQUARE * sizes.width / sizes.length
    if level is None:
        found.lacks("VT_cc", width=sizes.width, length=sizes.length)
        return
    found.details["threshold_current"] = level
    place = crossing(gate, y, sigma, level)
    if place is None:
        found.unresolved("VT_cc", note=f"the current does not cross {amperes(level)}")
    elif as_at_first(level < 2 * floor.height):
        found.unresolved("VT_cc", note=f"{amperes(level)} is not clear of the leakage and noise")
    else:
        nearest = np.argsort(np.abs(gate - place[0]))[:2]
        found.report("VT_cc", *place, span=gate[nearest])


def unsteadiness(sweep: SortedCurve, sign: int, sigma: Floats, floor: Floor) -> str | None:
    """What is wrong with a current that, well clear of its floor, does not rise smoothly."""
    x, y = sweep.x, sweep.y
    clear = (y > 10 * CLEAR_OF_FLOOR * floor.height) & (x >= x[floor.points.stop - 1])
    if np.count_nonzero(clear[:-1] & (y[1:] < 0.85 * y[:-1])) > 1:
        return "the current drops again and again where it should rise"
    jumps = x[clear & (lone_steps(x, y, sigma) > 0.15 * y)]
    return f"the current jumps at {sign * jumps[0]:g} V" if jumps.size else None


def _traces(
    y: Floats, on: OnState, leakage: float, decade: Floats | None, flow: float
) -> dict[str, Trace]:
    gate, name = on.sign * on.x, "Gate voltage"
    line = flow * (on.linear.line(on.x) + leakage)
    traces = {
        "Transfer curve": Trace(gate, flow * y, name, "Drain current", "V", "A", y_model=line),
        "Subthreshold": Trace(
            gate, y, name, "|Drain current|", "V", "A", y_log=True, y_model=decade
        ),
        "gm": Trace(gate, on.linear.fit.slope, name, "Transconductance", "V", "S"),
    }
    if on.by_root:
        root = np.sqrt(np.maximum(y - leakage, 0))
        traces["Square root"] = Trace(
            gate, root, name, "√(Drain current / A)", "V", y_model=on.root.line(on.x)
        )
    return traces
