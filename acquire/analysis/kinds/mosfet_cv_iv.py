"""The `mosfet-cv-iv` kind: sorts sweeps by transistor and connection, however many there are."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import PurePath

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.columns import columns_of, split_steps, terminal_of
from acquire.analysis.kind import Kind, built_in
from acquire.analysis.kinds.cv_columns import admittance, is_cv
from acquire.analysis.kinds.mosfet_columns import DRAIN, SOURCE, file_of, metered_transfer, widest
from acquire.analysis.kinds.mosfet_lengths import LENGTH_SERIES, most_linear
from acquire.analysis.per_curve import asking, size, with_meters
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from acquire.quantities.printing import format_quantity
from extraction.meters import AnalyzerAccuracy, LcrAccuracy
from extraction.mosfet import CV_IV_METHODS, CV_IV_UNITS, GateSweep, Transistor, extract_cv_iv
from extraction.result import Notice, Result

_CONNECTIONS = ("gs", "gd", "gc")
# A bare number is SI, and above this (F/m²) it was surely meant in a smaller unit.
_LARGEST_COX = 0.5


@dataclass
class _Device:
    """One transistor's curves, sorted. A connection measured twice keeps its last sweep."""

    name: str
    width: float | None
    length: float | None
    gates: dict[str, GateSweep] = field(default_factory=dict)
    meters: dict[str, LcrAccuracy | None] = field(default_factory=dict)
    transfers: list[Curve] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    def add(self, curve: Curve, options: Options) -> None:
        self.labels.append(curve.label)
        self.notices += curve.facts.notices
        if not is_cv(curve):
            self.transfers.append(curve)
            return
        for connection in _connections(curve):
            if connection in self.gates:
                message = f"C{connection} was measured more than once; {curve.label} was used"
                self.notices.append(Notice("repeated", message))
            # Of several frequencies the highest, where a resistance shows most.
            sweeps = [
                _gate_sweep(ColumnChoice(step, options), connection) for step in split_steps(curve)
            ]
            self.gates[connection] = sweep = max(sweeps, key=lambda sweep: sweep.frequency)
            self.meters[connection] = ColumnChoice(curve, options).lcr_meter(sweep.frequency)

    def transistor(self, options: Options) -> tuple[Transistor, AnalyzerAccuracy | None]:
        """The sweeps, and the accuracy of the analyzer that took the transfer curve."""
        transfer, analyzer = None, None
        if self.transfers:
            choice = ColumnChoice(most_linear(self.transfers, options), options)
            transfer, analyzer = metered_transfer(choice)
        source, drain, channel = (self.gates.get(name) for name in _CONNECTIONS)
        sweeps = (source, drain, channel, transfer)
        return Transistor(self.name, self.width, self.length, *sweeps), analyzer

    def finish(self, result: Result) -> Result:
        details = {"device": self.name, "width": self.width, "length": self.length}
        return replace(
            result,
            warnings=(*dict.fromkeys(self.notices), *result.warnings),
            details={**result.details, **details, "sweeps": self.labels},
        )


def _extract(curves: Sequence[Curve], options: Options) -> list[Result]:
    if options.cox is not None and options.cox > _LARGEST_COX:
        raise InputError(f"the cox reads as {options.cox:g} F/m²: give its unit, as in 187nF/cm2")
    devices: dict[str, _Device] = {}
    for curve in curves:
        choice = ColumnChoice(curve, options)
        width, length = choice.geometry("width"), size(choice, "length")
        name = curve.facts.device or _name(width, length)
        devices.setdefault(name, _Device(name, width, length)).add(curve, options)
    transistors, analyzers = zip(*(d.transistor(options) for d in devices.values()), strict=True)
    analyzer = widest(analyzers)
    # Where the sweeps' test levels differ, the lowest has the widest limits.
    meters = [meter for device in devices.values() for meter in device.meters.values() if meter]
    meter = min(meters, key=lambda each: each.level or 0.0, default=None)
    results = extract_cv_iv(
        transistors,
        options.method or CV_IV_METHODS[0],
        stray=options.stray,
        mobility=options.mobility,
        tox=size(ColumnChoice(curves[0], options), "tox"),
        cox=options.cox,
        window=options.window,
        meter=meter,
        analyzer=analyzer,
    )
    results = [with_meters(result, meter, analyzer) for result in results]
    return [devices[result.source].finish(asking(result)) for result in results]


def _name(width: float | None, length: float | None) -> str:
    """A name for a transistor outside a run, whose files are known by its size."""
    sizes = (("W", width), ("L", length))
    known = [f"{symbol} = {format_quantity(metres, 'm')}" for symbol, metres in sizes if metres]
    return ", ".join(known) or "transistor"


def _connections(curve: Curve) -> list[str]:
    """What a gate was measured against: by the wiring, else the columns' names, else the file's."""
    low = {terminal.lower() for terminal in curve.facts.low}
    if low.intersection(SOURCE):
        return ["gc" if low.intersection(DRAIN) else "gs"]
    if low.intersection(DRAIN):
        return ["gd"]
    named = [terminal_of(column) for column in columns_of(curve, "capacitance")]
    if found := [connection for connection in _CONNECTIONS if connection in named]:
        return found
    text = f"{curve.facts.part or ''} {PurePath(file_of(curve)).name}".lower()
    if match := re.search(r"(?<![a-z])c_?(g[sdc])(?![a-z])", text):
        return [match[1]]
    raise InputError(
        f"nothing says how {curve.label} was connected: the gate goes against the source, the "
        "drain or both, and the column or the file is then called Cgs, Cgd or Cgc"
    )


def _gate_sweep(choice: ColumnChoice, connection: str) -> GateSweep:
    measured = admittance(choice, [connection])
    if measured.frequency is None:
        raise InputError(f"{choice.curve.label} states no frequency: give --frequency")
    parallel = measured.in_circuit("parallel")
    conductance = None
    if measured.dissipation is not None:
        conductance = 2 * math.pi * measured.frequency * parallel * measured.dissipation
    return GateSweep(measured.voltage, parallel, conductance, measured.frequency)


_MEANINGS = {
    "Cox": "oxide capacitance per area",
    "tox": "oxide thickness",
    "Cp": "parasitic capacitance",
    "Covl": "overlap capacitance",
    "RG": "gate resistance",
    "RSO": "source resistance, fixed part",
    "RDO": "drain resistance, fixed part",
    "kS": "coefficient of RS against bias",
    "kD": "coefficient of RD against bias",
    "alpha": "exponent of RS against bias",
    "beta": "exponent of RD against bias",
    "RS": "source resistance",
    "RD": "drain resistance",
    "Rch": "channel resistance",
}
MOSFET_CV_IV = Kind(
    "mosfet-cv-iv",
    CV_IV_METHODS,
    CV_IV_UNITS,
    joint=True,
    extract=_extract,
    meanings=dict(LENGTH_SERIES.meanings) | _MEANINGS,
    steps=("iv", "cv"),
    settings=built_in("vds", "tox", "cox", "mobility", "frequency", "stray"),
    compares_devices=True,
)
