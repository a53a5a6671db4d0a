"""Splits a C-V table that holds several test frequencies into one curve for each."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from acquire.analysis.columns import columns_of, level_suffix, quantity_of, split_steps, varies
from acquire.model.curve import Column, Curve
from acquire.model.options import Options
from extraction.details import Level

# `10kHz`, `1 MHz` and `2p5kHz`; in a column's name also `10k` and `1M`.
_NUMBER = r"(?<![\d.])(\d+(?:[.p]\d+)?(?:e\+?\d+)?)[ _]?"
_HERTZ = re.compile(_NUMBER + r"([kKMm]?)(?i:hz)")
_IN_HEADING = re.compile(
    r"[ _@(\[]*(?:f ?= ?)?" + _NUMBER + r"(?:([kKMm]?)(?i:hz)|([kKM])(?![a-zA-Z]))[)\]]?"
)


def frequency_family(curve: Curve, options: Options) -> list[Curve]:
    """One curve for each step and frequency, whether those lie in rows or side by side."""
    members = []
    for step in split_steps(curve):
        parts = by_frequency(step) or _side_by_side(step, options)
        # A sweep of frequency alone is no family, and is refused as it stands.
        if not parts or max(map(len, parts.values())) < 2:
            members.append(step)
            continue
        for hertz, part in parts.items():
            level = Level(column="frequency", value=hertz, unit="Hz")
            meta = {**part.meta, "member": True, "level": level}
            members.append(Curve(part.label + level_suffix(level), part.columns, meta))
    return members


def with_named_frequency(curve: Curve) -> Curve:
    """The curve, with the frequency that ends its label or its file's name if it states none."""
    named = _HERTZ.findall(re.split(r"[/\\]", curve.label)[-1])
    if not named or columns_of(curve, "frequency"):
        return curve
    return _at(curve, curve.columns, _hertz(*named[-1]))


def by_frequency(curve: Curve) -> dict[float, Curve]:
    """The rows at each frequency (Hz), in rising order. Empty unless a column steps it."""
    column = next(filter(varies, columns_of(curve, "frequency")), None)
    if column is None or np.nanmax(column.values) <= 1.01 * np.nanmin(column.values):
        return {}
    parts = {}
    for hertz in np.unique(column.values[column.values > 0]):
        rows = np.flatnonzero(column.values == hertz)
        columns = tuple(
            replace(c, values=c.values[rows], flags=c.flags and tuple(c.flags[k] for k in rows))
            for c in curve.columns
        )
        parts[float(hertz)] = replace(curve, columns=columns)
    return parts


def _side_by_side(curve: Curve, options: Options) -> dict[float, Curve]:
    """The columns of each frequency that their names give, as in `C_10kHz` and `G_10kHz`."""
    if options.capacitance:
        return {}
    common: list[Column] = []
    groups: dict[float, list[Column]] = {}
    units = dict(curve.facts.units)
    for column in curve.columns:
        if not (match := _IN_HEADING.search(column.name)):
            common.append(column)
            continue
        name = (column.name[: match.start()] + column.name[match.end() :]).strip(" _")
        hertz = _hertz(match[1], match[2] or match[3] or "")
        groups.setdefault(hertz, []).append(replace(column, name=name or column.name))
        units |= {name: units[column.name]} if column.name in units else {}
    if len(groups) < 2:
        return {}
    renamed = replace(curve, meta={**curve.meta, "units": units, "places": None})
    common = [column for column in common if quantity_of(column) != "frequency"]
    return {hertz: _at(renamed, (*common, *groups[hertz]), hertz) for hertz in sorted(groups)}


def _hertz(number: str, prefix: str) -> float:
    # No meter works in millihertz, so `mhz` is a file name's way to write MHz.
    return float(number.replace("p", ".")) * {"": 1.0, "k": 1e3, "m": 1e6}[prefix.lower()]


def _at(curve: Curve, columns: tuple[Column, ...], hertz: float) -> Curve:
    return replace(curve, columns=(*columns, Column("frequency", "Hz", np.full(len(curve), hertz))))
