"""An LCR meter's two readings, whichever function it was set to, as a capacitance and its loss."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.columns import columns_of, terminal_of, varies
from acquire.analysis.kinds.mosfet_columns import BODY, DRAIN, GATE, SOURCE, voltage_on
from acquire.errors import InputError
from acquire.model.curve import Column, Curve
from extraction.result import Floats

# What each reading may be called, and the SI units that it may have. None: the file states none.
_READINGS = {
    "D": (r"d|df|ddata|dispersion|dissipation.*|loss( ?(factor|tangent))?|tan ?(d|δ|delta)", {""}),
    "Q": (r"q|quality.*", {""}),
    "G": (r"g[pm]?|gdata|g[gb][sdce]|conductance", {"S"}),
    "Rp": (r"rp|parallel resistance", {"ohm"}),
    "Rs": (r"rs|esr|series resistance", {"ohm"}),
    "R": (r"r|resistance", {"ohm"}),
    "X": (r"x|reactance", {"ohm"}),
    "B": (r"b|susceptance", {"S"}),
    "Z": (r"\|?z\|?|impedance", {"ohm"}),
    "Y": (r"\|?y\|?|admittance", {"S"}),
    "theta": (r"theta|θ|phase", {"deg", "rad"}),
}
# Capacitances that are not named by their terminals' initials: to the channel, in all, the oxide's.
_NAMED_SIDES = {"gc": "gds", "gch": "gds", "gg": "gdsb", "ox": "gb", "oxide": "gb"}
# In a heading whose unit was not understood, as `R(MO)`.
_OTHER_UNIT = re.compile(r"[(\[]\s*[kMGTmunpµ]\w{1,3}\s*[)\]]")
_SERIES = ("s", "ser", "series")


@dataclass(frozen=True)
class Admittance:
    """A `capacitance` (F) of the `parallel` or `series` circuit against `voltage` (V).

    Where one side of the capacitance is a gate, `voltage` is the gate's against the other side.
    `dissipation` is D = G/(ω·Cp), with its sign. It and `frequency` (Hz) are None if not known.
    """

    voltage: Floats
    capacitance: Floats
    circuit: str
    dissipation: Floats | None
    frequency: float | None

    def in_circuit(self, circuit: str) -> Floats:
        """The capacitance of either circuit: Cs = Cp·(1 + D²)."""
        if circuit == self.circuit:
            return self.capacitance
        if self.dissipation is None:
            raise InputError(
                f"the {circuit} circuit needs the meter's second reading (D, or G or R with "
                "--frequency), and the curve has only a capacitance"
            )
        factor = 1 + self.dissipation**2
        return self.capacitance * factor if circuit == "series" else self.capacitance / factor


def is_cv(curve: Curve) -> bool:
    """Whether the curve holds a capacitance, or a pair of readings that gives one."""
    return bool(columns_of(curve, "capacitance")) or _impedance(curve) is not None


@np.errstate(all="ignore")
def admittance(choice: ColumnChoice, terminals: Sequence[str] = ()) -> Admittance:
    """A curve's capacitance and dissipation, whichever pair of readings it holds.

    `terminals` picks among several capacitances: `gs` takes Cgs, and Ggs with it.
    """
    curve, frequency = choice.curve, _frequency(choice)
    swept = [terminal_of(c) for c in columns_of(curve, "voltage") if _is_swept(curve, c)]
    bias = choice.column("voltage", terminals=["gate", "g"] if len(swept) != 1 else swept)
    named = choice.options.capacitance or columns_of(curve, "capacitance")
    impedance = None if named else _impedance(curve)
    if impedance is not None:
        if frequency is None:
            raise InputError("an impedance gives a capacitance only with --frequency")
        y = 1 / impedance
        farads = y.imag / (2 * math.pi * frequency)
        voltage = _on_the_gate(choice, bias, set())
        return Admittance(voltage, farads, "parallel", y.real / y.imag, frequency)

    column = choice.column("capacitance", terminals=[*terminals, "p", ""])
    farads = _sound(column)
    circuit = "series" if terminal_of(column) in _SERIES else "parallel"
    loss = _dissipation(choice, column, circuit, frequency)
    voltage = _on_the_gate(choice, bias, sides_of(curve, column))
    return Admittance(voltage, farads, circuit, loss, frequency)


def sides_of(curve: Curve, capacitance: Column) -> set[str]:
    """The initials of the transistor's terminals that a capacitance lies between, if they show.

    They come from a run's wiring, or else from the column's name and the file's header.
    """
    if curve.facts.high:
        wired = [name.lower() for name in (*curve.facts.high, *curve.facts.low)]
        return {_initial(name) for name in wired} - {""}
    name = terminal_of(capacitance)
    if name in _NAMED_SIDES:
        return set(_NAMED_SIDES[name])
    if re.fullmatch("[gdsb]{2,4}", name):
        return set(name)
    nodes = {_initial(node) for node in curve.facts.nodes.get(capacitance.name, ())}
    return (nodes if "g" in nodes else {"g"} if name in GATE else set()) - {""}


def _initial(terminal: str) -> str:
    kinds = {"g": GATE, "d": DRAIN, "s": SOURCE, "b": BODY}
    return next((initial for initial, names in kinds.items() if terminal in names), "")


def _is_swept(curve: Curve, column: Column) -> bool:
    return column.name == curve.facts.swept if curve.facts.swept else varies(column)


def _on_the_gate(choice: ColumnChoice, bias: Column, sides: set[str]) -> Floats:
    """The bias (V), as the gate's against the other side where it was put on that side."""
    curve = choice.curve
    driven, against = curve.facts.nodes.get(bias.name, ("", ""))
    terminal = terminal_of(bias)
    gate = voltage_on(curve, GATE)
    wired_low = any(name.lower() in GATE for name in curve.facts.low)
    if against in GATE or wired_low:
        level = 0.0
    elif (
        gate is not None
        and not varies(gate)
        and _initial(driven or terminal) in ("d", "s", "b")
        and "g" in sides
    ):
        level = float(np.nanmedian(gate.values))
    else:
        return bias.values
    if window := choice.options.window:  # it was given in the data's own signs
        choice.options = replace(choice.options, window=(level - window[1], level - window[0]))
    choice.columns["gate voltage"] = f"{level:g} V - {bias.name}" if level else f"-{bias.name}"
    return level - bias.values


def _frequency(choice: ColumnChoice) -> float | None:
    if choice.options.frequency is not None:
        return choice.options.frequency
    for column in columns_of(choice.curve, "frequency"):
        if varies(column) and np.nanmax(column.values) > 1.01 * np.nanmin(column.values):
            raise InputError(f"{column.name} changes along the curve; C-V needs one frequency")
        if np.isfinite(column.values).any():
            return float(np.nanmedian(column.values))
    return None


def _sound(column: Column) -> Floats:
    """The values, with NaN wherever the meter flagged a reading for any reason."""
    if not column.flags:
        return column.values
    return np.where([bool(flag) for flag in column.flags], np.nan, column.values)


def _reading(curve: Curve, symbol: str, suffix: str = "") -> Column | None:
    """The column of one of `_READINGS`. Among several, `suffix` picks Ggs or D_gs for Cgs."""
    pattern, units = _READINGS[symbol]
    for wanted in (f"{symbol}{suffix}".lower(), pattern):
        for column in curve.columns:
            name = re.split(r"\s*[(\[/]", column.name.lower())[0].replace("_", "").strip()
            plain = column.unit is None and not _OTHER_UNIT.search(column.name)
            if re.fullmatch(wanted, name) and (plain or column.unit in units):
                return column
    return None


def _dissipation(
    choice: ColumnChoice, capacitance: Column, circuit: str, frequency: float | None
) -> Floats | None:
    for symbol in ("D", "Q", "G", "Rp", "Rs", "R"):
        column = _reading(choice.curve, symbol, terminal_of(capacitance))
        if symbol == "R" and column and (reactance := _reading(choice.curve, "X")):
            choice.columns["loss"] = column.name
            return -column.values / reactance.values  # R is the real part of R + jX
        if column is None or (frequency is None and symbol not in ("D", "Q")):
            continue
        choice.columns["loss"] = column.name
        if symbol in ("D", "Q"):
            return column.values if symbol == "D" else 1 / column.values
        susceptance = 2 * math.pi * (frequency or 0.0) * capacitance.values
        if symbol == "Rs" or (symbol == "R" and circuit == "series"):
            return column.values * susceptance
        return (column.values if symbol == "G" else 1 / column.values) / susceptance
    return None


@np.errstate(all="ignore")
def _impedance(curve: Curve) -> np.ndarray[tuple[int, ...], np.dtype[np.complex128]] | None:
    """The impedance (Ω), from R and X, G and B, or a magnitude and a phase."""
    found = {symbol: _reading(curve, symbol) for symbol in ("R", "X", "G", "B", "Z", "Y", "theta")}
    has = {symbol: _sound(column) for symbol, column in found.items() if column is not None}
    if "R" in has and "X" in has:
        return np.asarray(has["R"] + 1j * has["X"])
    if "G" in has and "B" in has:
        return np.asarray(1 / (has["G"] + 1j * has["B"]))
    theta = found["theta"]
    if theta is None or not ("Z" in has or "Y" in has):
        return None
    # A capacitor's phase is near 90° or 1.57 rad, so a bare number shows which it is in.
    in_degrees = theta.unit == "deg" or np.nanmax(np.abs(theta.values)) > math.pi
    turn = np.exp(1j * (np.radians(theta.values) if in_degrees else theta.values))
    return np.asarray(has["Z"] * turn if "Z" in has else 1 / (has["Y"] * turn))
