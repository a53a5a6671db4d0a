"""The `mosfet-transfer` kind: drain current against gate voltage, at any drain or body steps."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.columns import columns_of, level_suffix, split_steps, terminal_of
from acquire.analysis.kind import Kind, built_in, failure
from acquire.analysis.kinds.mosfet_columns import (
    BODY,
    GATE,
    bias_on,
    file_of,
    metered_transfer,
    voltage_on,
    widest,
    with_bias,
)
from acquire.analysis.per_curve import per_curve, size, with_meters
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from acquire.quantities.column_names import meaning
from extraction.meters import AnalyzerAccuracy
from extraction.mosfet import TRANSFER_METHODS, TRANSFER_UNITS, TransferCurve, extract_transfer
from extraction.mosfet.transfer import OCCASIONAL_UNITS
from extraction.mosfet.transfer_family import FAMILY_UNITS, extract_transfer_family, stepped_series
from extraction.result import Floats, Result

# From 7 µm of SiO₂ to an electrolyte's double layer, in F/m². A bare number in F/cm² or nF/cm²
# falls outside.
_LEAST_COX, _MOST_COX = 5e-6, 1.0


@dataclass(frozen=True)
class _Step:
    """One curve of a family as it was read, with its body voltage (V) and temperature (K)."""

    curve: Curve
    transfer: TransferCurve
    meter: AnalyzerAccuracy | None
    vbs: float
    temperature: float


def _transfer(choice: ColumnChoice) -> Result:
    (curve, meter), options = metered_transfer(choice), choice.options
    result = extract_transfer(
        curve.voltage,
        curve.current,
        curve.vds,
        options.method or TRANSFER_METHODS[0],
        width=choice.geometry("width"),
        length=size(choice, "length"),
        tox=size(choice, "tox"),
        cox=_cox(options),
        threshold_current=options.threshold_current,
        temperature=choice.temperature(),
        window=options.window,
        flagged=curve.flagged,
        meter=meter,
        drain_meter=curve.drain_meter,
        gate_current=_gate_current(choice),
    )
    return with_bias(result, "vbs", _body_bias(choice))


def _gate_current(choice: ColumnChoice) -> Floats | None:
    """The current (A) of the swept gate, if it was read beside the drain's."""
    gates = {meaning(choice.columns["voltage"]).terminal, *GATE} - {""}
    others = [c for c in columns_of(choice.curve, "current") if c.name != choice.columns["current"]]
    return next((column.values for column in others if terminal_of(column) in gates), None)


def _cox(options: Options) -> float | None:
    if options.cox is not None and options.tox is not None:
        raise InputError("give tox or cox, not both: each says what the other does")
    if options.cox is not None and not _LEAST_COX <= options.cox <= _MOST_COX:
        raise InputError(
            f"the cox reads as {options.cox:g} F/m², and a gate has 0.5 nF/cm² to 100 µF/cm²: "
            "give its unit, as in 11.5nF/cm2"
        )
    return options.cox


def _body_bias(choice: ColumnChoice) -> float | None:
    """VBS (V). Of numbered channels, a stepped one that is neither gate nor drain is the body."""
    curve = choice.curve
    used = {terminal_of(curve.column(name)) for name in choice.columns.values()}
    stepped = [
        terminal_of(c) for c in columns_of(curve, "voltage") if c.name == curve.facts.stepped
    ]
    terminals = [*BODY, *(name for name in stepped if name.isdecimal() and name not in used)]
    column, volts = voltage_on(curve, terminals), bias_on(curve, terminals)
    return -volts if volts and column and terminal_of(column) == "sb" else volts


def _devices(
    curves: Sequence[Curve], options: Options, name_of: Callable[[Curve], str]
) -> list[list[_Step]]:
    """The readable curves, grouped by their name, device, size and temperature."""
    groups: dict[object, list[_Step]] = {}
    for curve in (step for whole in curves for step in split_steps(whole)):
        choice = ColumnChoice(curve, options)
        try:
            transfer, meter = metered_transfer(choice)
        except InputError:  # its own result gives the reason
            continue
        step = _Step(curve, transfer, meter, _body_bias(choice) or 0.0, choice.temperature())
        sizes = choice.geometry("width"), choice.geometry("length")
        key = (name_of(curve), curve.facts.device, sizes, step.temperature)
        groups.setdefault(key, []).append(step)
    return list(groups.values())


def _latest(steps: Sequence[_Step]) -> list[_Step]:
    """The last curve at each bias."""
    return list({(step.transfer.vds, step.vbs): step for step in steps}.values())


def _family(steps: Sequence[_Step], options: Options, source: str) -> list[Result]:
    """The result of these curves together, or nothing if no bias was stepped."""
    bodies = [step.vbs for step in steps]
    if not stepped_series([step.transfer.vds or 0.0 for step in steps], bodies):
        return []
    meter = widest(step.meter for step in steps)
    result = extract_transfer_family(
        [step.transfer for step in steps],
        bodies,
        threshold_current=options.threshold_current,
        temperature=steps[0].temperature,
        window=options.window,
        meter=meter,
    )
    result = with_meters(result, meter).with_details(temperature=float(steps[0].temperature))
    return [replace(result, source=source)]


def _transfers(curves: Sequence[Curve], options: Options) -> list[Result]:
    """Each curve's own result, then DIBL and gamma for each file's or sweep's family."""
    results = per_curve("mosfet-transfer", _transfer)(curves, options)
    if len(results) == 1:
        return results
    for steps in _devices(curves, options, _whole_name):
        # Two curves at one bias may well be two devices, which make no family.
        if len(_latest(steps)) == len(steps):
            results += _family(steps, options, _whole_name(steps[0].curve))
    return results


def _whole_name(curve: Curve) -> str:
    """The name of the file or the sweep that a curve is a step of."""
    level = curve.facts.level
    return file_of(
        replace(curve, label=curve.label.removesuffix(level_suffix(level) if level else ""))
    )


def _across_sweeps(curves: Sequence[Curve], options: Options) -> list[Result]:
    """As `_transfers`, but the family is all the files or sweeps of one device."""
    results = per_curve("mosfet-transfer", _transfer)(curves, options)
    for steps in _devices(curves, options, lambda _: ""):
        names = list(dict.fromkeys(_whole_name(step.curve) for step in steps))
        source = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
        results += _family(_latest(steps), options, source)
    if not any(FAMILY_UNITS.keys() & result.parameters for result in results):
        reason = "a family needs curves of one device that differ in their drain or body voltage"
        results.append(failure("the family", TRANSFER_FAMILY.name, "auto", InputError(reason)))
    return results


TRANSFER = Kind(
    "mosfet-transfer",
    TRANSFER_METHODS,
    TRANSFER_UNITS | OCCASIONAL_UNITS | FAMILY_UNITS,
    joint=False,
    extract=_transfers,
    meanings={
        "VT": "threshold voltage",
        "VT_gm": "threshold, by peak gm",
        "VT_cc": "threshold, by constant current",
        "SS": "subthreshold swing",
        "gm_max": "peak transconductance",
        "mobility": "channel mobility",
        "Ion": "on current",
        "Ioff": "off current",
        "on_off": "on/off ratio",
        "Vdirac": "gate voltage of the least current",
        "hysteresis": "shift of the curve, back minus out",
        "VT_back": "threshold on the way back",
        "SS_back": "swing on the way back",
        "Vdirac_back": "Vdirac on the way back",
        "DIBL": "drain-induced barrier lowering",
        "gamma": "body factor",
    },
    settings=built_in("vds", "threshold_current", "tox", "cox"),
)
TRANSFER_FAMILY = replace(
    TRANSFER, name="mosfet-transfer-family", joint=True, extract=_across_sweeps
)
