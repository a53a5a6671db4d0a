"""The `mosfet-length-series` kind: transfer curves of several gate lengths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.columns import split_steps
from acquire.analysis.kind import failure
from acquire.analysis.kinds.mosfet_columns import (
    BODY,
    bias_on,
    file_of,
    metered_transfer,
    transfer_curve,
    widest,
)
from acquire.analysis.kinds.mosfet_transfer import TRANSFER
from acquire.analysis.per_curve import asking, size, with_meters
from acquire.errors import InputError
from acquire.model.curve import Curve
from acquire.model.options import Options
from extraction.mosfet import (
    LENGTH_SERIES_UNITS,
    extract_length_series,
)
from extraction.result import ExtractionError, Result


def _length_series(curves: Sequence[Curve], options: Options) -> list[Result]:
    """Each transistor's linear-region curve, then what the lengths give together."""
    linear = [most_linear(own, options) for own in _by_device(curves)]
    choices = [ColumnChoice(curve, options) for curve in linear]
    transfers, meters = zip(*map(metered_transfer, choices), strict=True)
    lengths = []
    for choice, transfer in zip(choices, transfers, strict=True):
        if (length := size(choice, "length")) is None:
            raise InputError(
                f"{choice.curve.label} states no gate length: give one for each file, as "
                "--length 2um,10um (in a recipe: each device's geometry)"
            )
        if transfer.vds is None:
            raise InputError(f"{choice.curve.label} states no drain voltage: give --vds")
        lengths.append(length)
    widths = {choice.geometry("width") for choice in choices} - {None}
    if len(widths) > 1:
        raise InputError("the transistors of a length series must have one width, and these differ")

    results = TRANSFER.extract(linear, options)
    label = f"{len(lengths)} gate length{'s' * (len(lengths) > 1)}"
    try:
        width = next(iter(widths), None)
        meter = widest(meters)
        series = extract_length_series(
            transfers, lengths, width=width, tox=options.tox, cox=options.cox, meter=meter
        )
        series = with_meters(asking(series), meter)
    except ExtractionError as error:
        series = failure(label, "mosfet-length-series", "lines", error)
    return [*results, replace(series, source=label)]


def _by_device(curves: Sequence[Curve]) -> list[list[Curve]]:
    devices: dict[tuple[str, float | None], list[Curve]] = {}
    for curve in curves:
        name = curve.facts.device or file_of(curve)
        devices.setdefault((name, curve.facts.geometry.get("length")), []).append(curve)
    return list(devices.values())


def most_linear(curves: Sequence[Curve], options: Options) -> Curve:
    """Of one transistor's transfer curves, the last with the least drain and body bias."""

    def biases(curve: Curve) -> tuple[float, float]:
        vds = transfer_curve(ColumnChoice(curve, replace(options, vds=None))).vds
        return abs(vds or float("inf")), abs(bias_on(curve, BODY) or 0.0)

    return min(reversed([step for curve in curves for step in split_steps(curve)]), key=biases)


LENGTH_SERIES = replace(
    TRANSFER,
    name="mosfet-length-series",
    parameters={**TRANSFER.parameters, **LENGTH_SERIES_UNITS},
    joint=True,
    extract=_length_series,
    meanings={
        **TRANSFER.meanings,
        "RSD": "source and drain resistance",
        "dL": "channel-length reduction",
    },
    compares_devices=True,
)
