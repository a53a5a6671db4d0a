"""Seeded random diodes with their Cramér-Rao bounds, for the tests and the benchmarks."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from extraction import Diode

NAMES = ("Is", "n", "Rs", "Rsh")
FLOOR = 1e-12
# The data determine a diode if the bound on each of its four relative errors is below this.
DETERMINED = 0.1


@dataclass(frozen=True)
class Case:
    diode: Diode
    voltage: np.ndarray
    relative: float

    def sigma(self, current):
        return np.hypot(self.relative * current, FLOOR)

    def measure(self, random, voltage=None):
        current = self.diode.current(self.voltage if voltage is None else voltage)
        return current + self.sigma(current) * random.standard_normal(np.shape(current))

    @cached_property
    def bounds(self):
        """The least possible relative errors, by finite differences: none of the fit's code."""
        rows = []
        for name in NAMES:
            up, down = (
                replace(self.diode, **{name: getattr(self.diode, name) * math.exp(step)})
                for step in (1e-5, -1e-5)
            )
            rows.append((up.current(self.voltage) - down.current(self.voltage)) / 2e-5)
        jacobian = np.array(rows) / self.sigma(self.diode.current(self.voltage))
        return np.sqrt((np.linalg.pinv(jacobian.T, rcond=1e-15) ** 2).sum(axis=1))

    def errors(self, result):
        """Each parameter's error in its reported standard errors, and in its bound."""
        scores, ratios = np.full(4, np.inf), np.full(4, np.inf)
        for place, name in enumerate(NAMES):
            truth = getattr(self.diode, name)
            if result and (found := result.parameters[name]).resolved:
                scores[place] = (found.value - truth) / found.stderr
                ratios[place] = math.log(found.value / truth) / self.bounds[place]
        return scores, ratios


def cases(count, seed, symmetric=False):
    """Diodes that a 201-point sweep determines.

    Each is swept until Rs takes 2 to 20 times nkT/q, or to 100 mA. Unless `symmetric`, a third of
    the sweeps start at 0 V, and a third go only a little into reverse.
    """
    random = np.random.default_rng(seed)

    def between(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    while count:
        n = random.uniform(1, 2.2)
        diode = Diode(between(1e-16, 1e-6), n, between(0.1, 1e5), between(1e3, 1e11))
        top = float(diode.voltage(min(between(2, 20) * diode.a / diode.Rs, 0.1)))
        reverse = 1.0 if symmetric else random.choice([0.0, 0.25, 1.0])
        case = Case(diode, np.linspace(-reverse * top, top, 201), between(3e-4, 1e-2))
        if case.bounds.max() < DETERMINED:
            count -= 1
            yield case
