"""Choose among columns that could each be a curve's voltage, or each its current."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence

import numpy as np

from acquire.model.curve import Column
from acquire.quantities.column_names import meaning, role_in
from acquire.readers.currents import are_two_ends, is_logarithm, label_of, same_magnitude

_LEAKAGE = re.compile(r"leak|guard|^(g|gs|gate|b|body|bulk|sub\w*)$")
_NEGATED = re.compile(r"\s*[-−–]|.*(?:neg|minus|inv)", re.IGNORECASE)
# How far a voltage that is read back may be from the one that was set, as a share of it.
_READ_BACK = 0.2


def holds_numbers(column: Column) -> bool:
    return not len(column.values) or any(column.flags or ()) or not np.isnan(column.values).all()


def without_empty(columns: list[Column], quantity: str) -> list[Column]:
    """The columns that hold numbers. But a leakage never stands in for an empty current."""
    filled = list(filter(holds_numbers, columns))
    main = [c for c in columns if not _LEAKAGE.search(meaning(c.name).terminal)]
    if quantity == "current" and main and not any(map(holds_numbers, main)):
        return main
    return filled or columns


def on_terminal(columns: list[Column], terminals: Sequence[str]) -> list[Column]:
    """The columns of the first of `terminals` that has any: `Id`, or else `Id_2`. Else all."""
    whole: list[str | None] = [meaning(column.name).terminal for column in columns]
    pins = [label_of(column.name).pin or None for column in columns]
    for names, terminal in itertools.product((whole, pins), terminals):
        if terminal.lower() in names:
            return [c for c, name in zip(columns, names, strict=True) if name == terminal.lower()]
    return columns


def reversed_reading(voltages: Sequence[Column]) -> tuple[Column, Column] | None:
    """A voltage as it was set and as it was read back, if the one is the other's negative."""
    rank = {"copy": 0, None: 1, "reading": 2}
    ranked = [(rank[role_in(meaning(c.name).terminal)], c) for c in voltages[:20]]
    for (lower, level), (higher, read) in itertools.permutations(ranked, 2):
        alike = lower < higher and label_of(level.name).pin == label_of(read.name).pin
        if alike:
            apart = np.nansum(np.abs(level.values + read.values))
            if apart < _READ_BACK * np.nansum(np.abs(level.values - read.values)) / 2:
                return level, read
    return None


def without_copies(columns: list[Column], voltage: Column | None = None) -> list[Column]:
    """The columns less those that repeat another: as set, unsigned, negated, per area and so on.

    Of a current and its negative, the one that flows with the `voltage` is kept.
    """
    roles = {column.name: role_in(meaning(column.name).terminal) for column in columns}
    columns = [column for column in columns if roles[column.name] != "copy"] or columns
    counters = {c.name for c in columns if c.name in ("i", "id", "ID") and counts_rows(c)}
    columns = [column for column in columns if column.name not in counters] or columns
    readings = [column for column in columns if roles[column.name] == "reading"]
    columns = readings if len(readings) == 1 else columns
    columns = [column for column in columns if "/" not in (column.unit or "")] or columns
    if voltage is None:
        first, *others = sorted(columns, key=lambda column: column.unit is None)
        same = (np.allclose(c.values, first.values, 1e-5, atol=0, equal_nan=True) for c in others)
        return [first] if all(same) else columns

    def faults(column: Column) -> tuple[bool, ...]:
        derived = any(is_logarithm(column.values, other.values) for other in columns[:5])
        power = np.nansum(column.values * voltage.values)
        negated = bool(_NEGATED.match(column.name))
        return (
            derived,
            negated,
            column.unit is None,
            _is_magnitude(column, columns[:5]),
            bool(power < 0),
        )

    first, *others = sorted(columns, key=faults)
    forms = (same_magnitude, are_two_ends, is_logarithm)
    same = (any(form(other.values, first.values) for form in forms) for other in others)
    return [first] if all(same) else columns


def _is_magnitude(column: Column, others: Sequence[Column]) -> bool:
    """Whether a column has one sign throughout, where another has both."""
    mixed = [bool(np.any(c.values < 0) and np.any(c.values > 0)) for c in (column, *others)]
    return any(mixed) and not mixed[0]


def counts_rows(column: Column) -> bool:
    return column.values[0] in (0, 1) and bool(np.all(np.diff(column.values) == 1))


def pinned_by_a_junction(first: Column, second: Column) -> Column | None:
    """The column that stays near a forward voltage while the other, a forced current, grows."""
    for one, other in ((first, second), (second, first)):
        low, high = np.nanmin(np.abs(one.values)), np.nanmax(np.abs(one.values))
        least, most = np.nanmin(np.abs(other.values)), np.nanmax(np.abs(other.values))
        if 0.15 < low < high < min(2 * low, 5) and most > 5 * least > 0:
            return one
    return None


def voltage_of_pair(first: Column, second: Column) -> Column:
    """The voltage of two nameless columns: the first, unless the second is clearly swept."""

    def unevenness(column: Column) -> float:
        ordered = np.sort(column.values[np.isfinite(column.values)])
        even = np.linspace(ordered[0], ordered[-1], ordered.size)
        return float(np.mean(np.abs(ordered - even)) / np.ptp(ordered))

    reach = [float(np.nanmax(np.abs(column.values))) for column in (first, second)]
    if min(reach) < 0.11 and max(reach) >= 0.2:  # an analyzer stops at 100 mA
        return first if reach[0] > reach[1] else second
    return (
        second
        if unevenness(second) < unevenness(first) / 3 and reach[1] < reach[0] * 1e3
        else first
    )
