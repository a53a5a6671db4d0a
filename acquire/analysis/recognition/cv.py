"""The kinds that a C-V curve's names and shape allow."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.columns import columns_of, find_column, quantity_of, terminal_of, varies
from acquire.analysis.kinds.cv_columns import admittance, is_cv, sides_of
from acquire.analysis.kinds.diode import junction
from acquire.analysis.kinds.frequencies import frequency_family
from acquire.analysis.kinds.mosfet_columns import DRAIN, GATE, SOURCE, voltage_on
from acquire.analysis.recognition.evidence import Doubt, Evidence
from acquire.analysis.recognition.iv_shape import iv_shape
from acquire.analysis.recognition.outline import outline
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.result import Floats

JUNCTION, MOSCAP, GATE_CV, CAPACITOR = "diode-cv", "moscap-cv", "gate-cv", "capacitor"
CV_KINDS = (JUNCTION, MOSCAP, GATE_CV, CAPACITOR)

_JUNCTION_NAMES = ("anode", "cathode", "diode", "j", "jc", "je", "bd", "db", "bs", "sb")
_FEWEST_POINTS = 4
_HIGHEST_FORWARD = 5.0  # V
# A plain capacitor changes by less than this share over a sweep.
_FLAT = 0.02
# As shares of the curve's height: the least second side of a U or of a peak, and the most that a
# floor may change over its outer half.
_SECOND_SIDE, _LEVEL_FLOOR = 0.15, 0.02
# The top tenth of a step takes this many times the voltage of its steepest tenth.
_ROUNDED_TOP = 1.5
# A channel's capacitance grows tenfold in less than this (V).
_CHANNEL_DECADE = 0.15


def holds_capacitance(curve: Curve, options: Options) -> bool:
    """Whether a curve is a C-V sweep. A current beside it is its leakage, or a diode's I-V."""
    if options.capacitance or options.capacitance_unit:
        return True
    if options.current or options.current_unit or not is_cv(curve):
        return False
    if not any(map(varies, columns_of(curve, "current"))):
        return True
    capacitances = columns_of(curve, "capacitance")
    if capacitances and not any(map(varies, capacitances)):
        return False
    return JUNCTION not in cv_wiring(curve, options).kinds or not _in_forward_bias(curve, options)


def _in_forward_bias(curve: Curve, options: Options) -> bool:
    """Whether most of the sweep is on the side on which a junction conducts."""
    try:
        voltage, current = junction(ColumnChoice(curve, options))
    except InputError:
        return False
    top = voltage.values[np.nanargmax(np.abs(current.values))]
    forward = abs(top) < _HIGHEST_FORWARD and np.mean(voltage.values * top > 0) > 0.5
    return bool(forward) and iv_shape(curve, options).kinds[:1] == ("diode",)


def cv_wiring(curve: Curve, options: Options) -> Evidence:
    """What the terminals on the two sides of the capacitance say."""
    biases = [c for c in curve.columns if quantity_of(c) in ("voltage", None) and varies(c)]
    stepped = {curve.facts.stepped}
    if any(map(varies, columns_of(curve, "frequency"))):  # then a nameless column is the loss
        biases = [column for column in biases if quantity_of(column)]
    if not (options.voltage or {column.name for column in biases} - stepped):
        return Evidence((CAPACITOR,), "no bias is swept")
    chosen = find_column(curve, options.capacitance or "")
    columns = [chosen] if chosen else columns_of(curve, "capacitance")
    sides = set().union(*(sides_of(curve, column) for column in columns))
    if "g" in sides and not sides.isdisjoint("ds"):
        return Evidence((GATE_CV, CAPACITOR), "the capacitance is a transistor's gate's")
    if sides == {"g", "b"}:
        return Evidence((MOSCAP, CAPACITOR), "the capacitance is an oxide's")
    gate = voltage_on(curve, GATE)
    if gate is not None and varies(gate) and voltage_on(curve, [*DRAIN, *SOURCE]) is not None:
        return Evidence((GATE_CV, MOSCAP, CAPACITOR), "a transistor's gate is swept")
    if "g" in sides or (gate is not None and varies(gate)):
        return Evidence((MOSCAP, GATE_CV, CAPACITOR), "a gate is swept", Doubt.SOME)
    if any(terminal_of(column) in _JUNCTION_NAMES for column in (*columns, *biases)):
        return Evidence((JUNCTION, CAPACITOR), "the columns are a junction's")
    return Evidence(CV_KINDS, doubt=Doubt.OPEN)


def cv_shape(curve: Curve, options: Options) -> Evidence:
    """The evidence of the curve, or of a family's longest step."""
    steps = frequency_family(curve, options)
    longest = max(reversed(steps), key=len)
    # Without its frequency an impedance is no capacitance, but it has the same shape at any.
    choice = ColumnChoice(longest, replace(options, frequency=options.frequency or 1.0))
    measured = admittance(choice)
    low, high = choice.options.window or (-np.inf, np.inf)
    use = (measured.voltage >= low) & (measured.voltage <= high) & (measured.capacitance > 0)
    return _shape(*outline(measured.voltage[use], measured.capacitance[use]))


def _shape(voltage: Floats, capacitance: Floats) -> Evidence:
    if not len(voltage):
        return Evidence((), "it has no reading above 0 F")
    low, high = np.sort(capacitance)[[1, -2] if len(voltage) > 10 else [0, -1]]
    noise = float(np.median(np.abs(np.diff(capacitance, 2)))) if len(voltage) > 10 else 0.0
    if high - low <= max(_FLAT * high, 4 * noise):
        return Evidence((CAPACITOR,), "the capacitance does not change with the bias")
    if len(voltage) < _FEWEST_POINTS:
        return Evidence((), f"it has too few points, at {len(voltage)} different voltages")
    if len(voltage) > 30:  # a first reading is often wild, and no neighbour can tell
        voltage, capacitance = voltage[1:-1], capacitance[1:-1]
    height = (capacitance - capacitance.min()) / np.ptp(capacitance)
    if voltage[np.argmax(height)] < np.median(voltage[height <= np.quantile(height, 0.25)]):
        voltage, height = -voltage[::-1], height[::-1]

    peak = int(np.argmax(height))
    foot = int(np.argmin(height[: peak + 1]))
    if (second := height[: foot + 1].max() - height[foot]) > _SECOND_SIDE:
        says = "the curve is a U, as a transistor's gate's is, or a MOS capacitor's in inversion"
        return Evidence((MOSCAP, GATE_CV), says, Doubt.SOME if second > 0.7 else Doubt.NONE)
    if not _rounds_off(voltage[foot:], height[foot:], peak - foot, noise / (high - low)):
        return Evidence((JUNCTION,), "the capacitance is steepest where it is highest")
    if _falls_in_two_stages(voltage, height, noise / (high - low)):
        return Evidence((JUNCTION,), "the capacitance falls as that of a layered junction")
    kinds = (MOSCAP, GATE_CV, JUNCTION)
    if height[peak:].min() < 1 - _SECOND_SIDE and _is_narrow(voltage, height):
        says = "the capacitance has a peak, as a junction's has in forward bias"
        return Evidence((JUNCTION, MOSCAP), says, Doubt.SOME)
    if _has_a_floor(voltage, height) and low > 0.01 * high and noise < 0.03 * (high - low):
        return Evidence(kinds, "the capacitance steps from one level to another")
    says = "the capacitance has a step, as a MOS capacitor's has, or a transistor's gate's"
    return Evidence(kinds, says, Doubt.SOME)


def _rounds_off(voltage: Floats, height: Floats, peak: int, noise: float) -> bool:
    """Whether a rising curve is steepest well before its top, as no junction's is."""
    rising = np.maximum.accumulate(height[: peak + 1])
    tenths = np.interp(np.linspace(rising[0], 1, 11), rising, voltage[: peak + 1])
    widths = np.diff(tenths)
    level = voltage[peak:][height[peak:] > 0.9][-1] - voltage[peak]
    return bool(widths[-1] + level > (_ROUNDED_TOP + 100 * noise) * widths.min())


def _falls_in_two_stages(voltage: Floats, height: Floats, noise: float) -> bool:
    """Whether it falls from its top as a junction does, before a step, as behind a gain layer."""
    places = np.linspace(voltage[-1], voltage[max(int(np.argmax(height > 0.1)) - 1, 0)], 7)
    first, second, *later = -np.diff(np.interp(places, voltage, height))
    return bool(first > max(1.1 * second + 5 * noise, 0.04) and max(later) > second)


def _is_narrow(voltage: Floats, height: Floats) -> bool:
    return bool(np.ptp(voltage[height > 0.8]) < 0.15 * np.ptp(voltage))


def _has_a_floor(voltage: Floats, height: Floats) -> bool:
    """Whether the low side is a MOS capacitor's: it falls slowly, and then levels off.

    A gate's channel goes off at once, and its overlap's capacitance keeps falling.
    """
    foot, knee, step = (voltage[np.argmax(height > share)] for share in (0.02, 0.2, 0.5))
    places = voltage[0] + np.array([0.1, 0.4]) * (step - voltage[0])
    outer, inner = np.interp(places, voltage, height)
    return bool(inner - outer < _LEVEL_FLOOR and knee - foot > _CHANNEL_DECADE)
