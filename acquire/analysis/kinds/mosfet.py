"""The `mosfet` kind, which is a transfer or an output curve, and the body diode."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import replace

from acquire.analysis.columns import (
    columns_of,
    find_column,
    terminal_of,
    varies,
)
from acquire.analysis.kinds.diode import DIODE
from acquire.analysis.kinds.mosfet_columns import (
    BODY,
    DRAIN,
    GATE,
    SOURCE,
    swept_terminal,
    voltage_on,
)
from acquire.analysis.kinds.mosfet_lengths import LENGTH_SERIES
from acquire.analysis.kinds.mosfet_output import OUTPUT
from acquire.analysis.kinds.mosfet_transfer import TRANSFER
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.result import Result


def _either(curves: Sequence[Curve], options: Options) -> list[Result]:
    """Output curves where the columns' names say that the drain is swept; else transfer curves."""
    results = []
    for drain_swept, alike in itertools.groupby(curves, lambda c: swept_terminal(c) == "drain"):
        results += (OUTPUT if drain_swept else TRANSFER).extract(list(alike), options)
    return results


def _body_diode(curves: Sequence[Curve], options: Options) -> list[Result]:
    """The source junction alone. With the body swept, its own current holds the drain's too."""
    results = []
    for curve in curves:
        source = voltage_on(curve, SOURCE)
        far_side = BODY if source is not None and varies(source) else SOURCE
        names = [c.name for c in columns_of(curve, "current") if terminal_of(c) in far_side]
        if not (options.current or names):
            raise InputError(
                f"{curve.label} has no {'body' if far_side is BODY else 'source'} current, which "
                "is the one junction's; name its column with --current"
            )
        results += DIODE.extract([curve], replace(options, current=options.current or names[0]))
    return results


def _currents_read(curve: Curve, options: Options) -> set[str]:
    """The terminals whose current was measured."""
    if options.current:
        return {terminal_of(column) for column in [find_column(curve, options.current)] if column}
    return {terminal_of(column) for column in columns_of(curve, "current") if varies(column)}


def _is_transistor(curve: Curve, options: Options) -> bool:
    swept, read = swept_terminal(curve), _currents_read(curve, options)
    if options.vds is not None:
        return True
    if swept == "gate":
        return bool(read.difference(GATE))
    voltages = columns_of(curve, "voltage")
    terminals = {terminal_of(column) for column in voltages}
    if swept == "drain":  # but Vd and Id alone are a diode's
        return not terminals.isdisjoint([*GATE, "ds", "drain"])
    if len(voltages) < 3 or curve.facts.swept is None or not all(map(str.isdecimal, terminals)):
        return False
    # Numbered channels: the current that was read flows in one at a fixed bias, the drain.
    fixed = [c for c in voltages if c.name != curve.facts.swept and c.values.any()]
    return any(terminal_of(column) in read for column in fixed)


def _is_body_diode(curve: Curve, options: Options) -> bool:
    body, read = voltage_on(curve, BODY), _currents_read(curve, options)
    both_junctions = not (read.isdisjoint(SOURCE) or read.isdisjoint(DRAIN))
    swept = body is not None and varies(body)
    return swept and both_junctions and not _is_transistor(curve, options)


MOSFET_KINDS = (
    TRANSFER,
    OUTPUT,
    replace(
        TRANSFER,
        name="mosfet",
        parameters={**TRANSFER.parameters, **OUTPUT.parameters},
        extract=_either,
        meanings={**OUTPUT.meanings, **TRANSFER.meanings},
        detects=_is_transistor,
    ),
    LENGTH_SERIES,
    replace(DIODE, name="body-diode", extract=_body_diode, detects=_is_body_diode, columns=None),
)
