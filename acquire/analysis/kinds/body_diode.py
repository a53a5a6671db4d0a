"""The `body-diode` kind: a MOSFET's source junction, with the body or the source swept."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from acquire.analysis.columns import columns_of, terminal_of, varies
from acquire.analysis.kinds.diode import DIODE
from acquire.analysis.kinds.mosfet_columns import (
    BODY,
    SOURCE,
    voltage_on,
)
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.result import Result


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


BODY_DIODE = replace(DIODE, name="body-diode", extract=_body_diode, columns=None)
