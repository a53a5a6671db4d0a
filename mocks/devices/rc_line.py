"""A MOSFET's small-signal circuit with no drain voltage, where the channel is an RC line."""

from __future__ import annotations

import cmath
from collections.abc import Collection, Mapping

import numpy as np

# The admittance (S) between two nodes. One that is named as a terminal lies behind its resistance.
Branch = tuple[str, str, complex]


def line(
    first: str, last: str, resistance: float, to_gate: complex, to_body: complex
) -> list[Branch]:
    """The exact branches of a channel of `resistance` (Ω), with these admittances (S) along it."""
    along = to_gate + to_body
    z = cmath.sqrt(resistance * along)
    if abs(z) < 1e-6:
        end, through = 0.5 + 0j, 1 + 0j
    else:
        end = cmath.tanh(z / 2) / z
        through = z / cmath.sinh(z) if z.real < 100 else 0j
    # What the ends cannot reach passes straight from the gate to the body.
    across = to_gate * to_body / along * (1 - 2 * end) if along else 0j
    branches = [(first, last, through / resistance), ("gate", "body", across)]
    for name in (first, last):
        branches += [("gate", name, to_gate * end), ("body", name, to_body * end)]
    return branches


def transfer_admittance(
    branches: list[Branch],
    series: Mapping[str, float],
    high: Collection[str],
    low: Collection[str],
) -> complex:
    """The current into `low` for each volt on `high` (S), behind the `series` resistances (Ω).

    A body that is on neither is on the guard. Any other such node floats.
    """
    nodes = list(dict.fromkeys(name for branch in branches for name in branch[:2]))
    matrix = np.zeros((len(nodes), len(nodes)), dtype=complex)
    for first, second, admittance in branches:
        pair = [nodes.index(first), nodes.index(second)]
        matrix[np.ix_(pair, pair)] += admittance * np.array([[1, -1], [-1, 1]])
    rows = matrix.copy()
    for place, name in enumerate(nodes):
        if name in high or name in low or name == "body":
            rows[place] *= series.get(name, 0.0)
            rows[place, place] += 1
        else:
            rows[place] /= rows[place, place] or 1.0
            rows[place, place] = 1
    inner = np.linalg.solve(rows, np.array([name in high for name in nodes], dtype=complex))
    return complex(-np.sum((matrix @ inner)[[name in low for name in nodes]]))
