"""The `mosfet-output` kind: drain current against drain voltage, at gate steps."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.columns import columns_of, readings, split_steps, terminal_of
from acquire.analysis.kind import Kind
from acquire.analysis.kinds.mosfet_columns import (
    BODY,
    GATE,
    bias_on,
    file_of,
    fixed_unit,
    output_columns,
    widest,
    with_bias,
)
from acquire.analysis.per_curve import per_curve, with_meters
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.mosfet import (
    OUTPUT_UNITS,
    extract_output,
    extract_output_family,
)
from extraction.result import Notice, Result


def _output(choice: ColumnChoice) -> Result:
    drain, current = output_columns(choice)
    amps, limited = readings(drain, current)
    vgs = _gate_step(choice.curve)
    result = extract_output(
        drain.values,
        amps,
        window=choice.options.window,
        flagged=limited,
        meter=choice.meter(drain, current),
        vgs=vgs,
        gate_meter=fixed_unit(choice, _gate_terminals(choice.curve), current),
    )
    return with_bias(result, "vbs", bias_on(choice.curve, BODY))


def _family(steps: Sequence[Curve], gates: Sequence[float], options: Options) -> Result:
    curves, drain_units, gate_units = [], [], []
    for step in steps:
        choice = ColumnChoice(step, options)
        drain, current = output_columns(choice)
        amps, limited = readings(drain, current)
        curves.append((drain.values, np.where(limited, np.nan, amps)))
        drain_units.append(choice.meter(drain, current))
        gate_units.append(fixed_unit(choice, _gate_terminals(step), current))
    meter = widest(drain_units)
    result = extract_output_family(gates, curves, meter=meter, gate_meter=widest(gate_units))
    return with_meters(result, meter)


def _outputs(curves: Sequence[Curve], options: Options) -> list[Result]:
    """Each curve's own result, and for each family of gate steps its threshold."""
    results = per_curve("mosfet-output", _output)(curves, options)
    for name, members in itertools.groupby(curves, file_of):
        families: dict[float | None, list[Curve]] = {}
        for step in (step for member in members for step in split_steps(member)):
            body = bias_on(step, BODY)
            families.setdefault(body and round(body, 2), []).append(step)
        for body, steps in families.items():
            gates = [gate for step in steps if (gate := _gate_step(step)) is not None]
            if len(steps) > 1 and len(set(gates)) == len(steps):
                label = (
                    f"{name}: VBS = {body:g} V" if len(families) > 1 and body is not None else name
                )
                whole = with_bias(
                    replace(_family(steps, gates, options), source=label), "vbs", body
                )
                labels = {step.label for step in steps}
                results = [_noting_off(r, whole) if r.source in labels else r for r in results]
                results.append(whole)
    return results


def _noting_off(step: Result, family: Result) -> Result:
    """Warn of a gate step that lies below the family's threshold, or below its bound."""
    entry = family.parameters["VT"]
    threshold = next(
        (v for v in (entry.value, entry.at_least, entry.at_most) if v is not None), None
    )
    if threshold is None or step.facts.vgs is None:
        return step
    if (step.facts.vgs < threshold) != (family.facts.channel == "n"):
        return step
    message = "this gate step is below threshold, so its numbers describe weak inversion or leakage"
    return replace(step, warnings=(*step.warnings, Notice("off", message)))


def _gate_step(curve: Curve) -> float | None:
    return bias_on(curve, _gate_terminals(curve))


def _gate_terminals(curve: Curve) -> list[str]:
    """What an output curve's gate may be called. With numbered channels it is the stepped one."""
    stepped = [c for c in columns_of(curve, "voltage") if c.name == curve.facts.stepped]
    return [*GATE, *(terminal_of(column) for column in stepped if terminal_of(column).isdecimal())]


OUTPUT = Kind(
    "mosfet-output",
    ("lines",),
    OUTPUT_UNITS | {"VT": "V"},
    joint=False,
    extract=_outputs,
    meanings={
        "Ron": "on resistance",
        "Vdsat": "saturation voltage",
        "Idsat": "saturated drain current",
        "gds": "output conductance",
        "lambda": "channel-length modulation",
        "VT": "threshold voltage",
    },
)
