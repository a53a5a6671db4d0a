"""The `mosfet-transfer` kind: drain current against gate voltage."""

from __future__ import annotations

from acquire.analysis.columns import (
    ColumnChoice,
)
from acquire.analysis.kind import Kind, built_in
from acquire.analysis.kinds.mosfet_columns import (
    BODY,
    bias_on,
    metered_transfer,
    with_bias,
)
from acquire.analysis.per_curve import per_curve, size
from extraction.mosfet import (
    TRANSFER_METHODS,
    TRANSFER_UNITS,
    extract_transfer,
)
from extraction.result import Result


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
        threshold_current=options.threshold_current,
        temperature=choice.temperature(),
        window=options.window,
        flagged=curve.flagged,
        meter=meter,
        drain_meter=curve.drain_meter,
    )
    return with_bias(result, "vbs", bias_on(choice.curve, BODY))


TRANSFER = Kind(
    "mosfet-transfer",
    TRANSFER_METHODS,
    TRANSFER_UNITS,
    joint=False,
    extract=per_curve("mosfet-transfer", _transfer),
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
    },
    settings=built_in("vds", "threshold_current", "tox"),
)
