"""A silicon junction's capacitance from Poisson's equation, with no depletion approximation.

Electrons and holes follow Boltzmann's law at 300 K, each with the flat Fermi level of its own
contact. The p side is on the left.
"""

from itertools import pairwise

import numpy as np
from scipy.constants import Boltzmann, e, epsilon_0
from scipy.linalg import solve_banded

SILICON = 11.7 * epsilon_0
THERMAL = Boltzmann * 300 / e
INTRINSIC = 1e16


def mesh(*edges, finest=2e-10, count=160):
    """Positions (m) from the first edge to the last, crowded towards each edge between them."""
    pieces = []
    for left, right in pairwise(edges):
        half = (right - left) / 2
        steps = np.r_[np.geomspace(finest, half, count), np.linspace(0, half, count)[1:]]
        pieces += [left + steps, right - steps]
    return np.unique(np.concatenate(pieces).round(13))


def capacitance(x, donors, reverse):
    """The capacitance (F/m²) at each rising `reverse` bias (V), for net `donors` (m⁻³) at `x`."""
    gaps = np.diff(x)
    cells = (gaps[1:] + gaps[:-1]) / 2
    links = SILICON * THERMAL / e / gaps
    potential = np.arcsinh(donors / (2 * INTRINSIC))  # in kT/q, from the holes' Fermi level
    follows, before, farads = np.zeros_like(x), 0.0, []
    for bias in np.asarray(reverse) / THERMAL:
        potential = potential + follows * (bias - before)
        potential[-1] = np.arcsinh(donors[-1] / (2 * INTRINSIC)) + bias
        for _ in range(2000):
            potential = np.clip(potential, -25, bias + 25)
            holes = INTRINSIC * np.exp(-potential[1:-1]) * cells
            electrons = INTRINSIC * np.exp(potential[1:-1] - bias) * cells
            excess = np.diff(links * np.diff(potential)) + holes - electrons + donors[1:-1] * cells
            diagonal = links[1:] + links[:-1] + holes + electrons
            matrix = np.array([-links[:-1], diagonal, -links[1:]])
            step = solve_banded((1, 1), matrix, excess, check_finite=False)
            potential[1:-1] += step
            if np.abs(step).max() < 1e-7:
                break
        else:
            raise AssertionError("Poisson's equation did not converge")
        drive = electrons.copy()
        drive[-1] += links[-1]
        follows = np.r_[0, solve_banded((1, 1), matrix, drive), 1]
        farads.append(e / THERMAL * holes @ follows[1:-1])
        before = bias
    return np.array(farads)


def layered(reverse, *layers, acceptors=1e25):
    """The capacitance (F/m²) of n layers, each a doping (m⁻³) and a thickness (m), under p+."""
    dopings, thicknesses = zip(*layers, strict=True)
    edges = np.r_[0, np.cumsum(thicknesses)]
    x = mesh(-1e-6, *edges)
    return capacitance(x, np.r_[-acceptors, dopings][np.searchsorted(edges, x)], reverse)


def graded(reverse, gradient, reach):
    """The capacitance (F/m²) where the net doping is `gradient` (m⁻⁴) · x, out to ± `reach` (m)."""
    x = np.linspace(-reach, reach, 1201)
    return capacitance(x, gradient * x, reverse)
