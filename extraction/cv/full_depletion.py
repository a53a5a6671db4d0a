"""A sensor's full-depletion voltage: the knee where the rise of 1/C² meets its plateau.

Around the knee, 1/C² is fitted by two lines that meet there. The corner may be rounded. A stray or
uneven doping bends the rise, so the fit may straighten it by taking a constant off C. That constant
serves only to place the knee.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass

import numpy as np

from extraction.cv.power_law import THERMAL_VOLTAGE, fit_with_constant, small_sample_factor
from extraction.cv.reverse_sweep import relative_noise
from extraction.findings import Error
from extraction.result import Floats

# A plateau has under this share of the rise's slope.
_LEVEL = 0.2
# The fit starts where 1/C² has made this share of its rise, which is past any gain layer.
_FOOT = 0.3
# A corner is rounded over at most this share of the rise, or no straight rise is left.
_ROUNDEST = 0.25
# What a rounded corner or a bent rise must gain in χ² to be preferred.
_PRICE = 6.0
# The relative misfit that no variant is blamed for.
_CLOSE = 5e-5
# On a plateau the capacitance keeps at least this share of what it has at the knee.
_LEAST_LEFT = 0.83
# The range of the constant, as a share of the least reading.
_CONSTANTS = (-2.0, 0.9)


@dataclass(frozen=True)
class _Lines:
    """One fit of 1/(C − `constant`)², with C in units of the least reading.

    The lines meet at `voltage` (V), in a corner that `width` (V) rounds. `terms` are the level
    there, and the slopes (1/V) of the rise and of the plateau. `response` is how the voltage
    follows each relative residual of C.
    """

    voltage: float
    width: float
    constant: float
    terms: Floats
    residuals: Floats
    response: Floats
    unknowns: int

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def levels_off(self) -> bool:
        level, rise, tilt = self.terms
        return bool(level > 0 and abs(tilt) < _LEVEL * rise)

    def inverse_square(self, reverse: Floats) -> Floats:
        return np.asarray(_columns(reverse, self.voltage, self.width) @ self.terms)


@dataclass(frozen=True)
class Knee:
    """Where a C-V curve levels off.

    Attributes:
        points: the points that were fitted.
        rising: how many of the curve's first points are clear of the knee.
        error: of the voltage (V), or None if too few points come before the knee to place it.
        least: the least reading (F).
    """

    points: slice
    rising: int
    error: Error | None
    least: float
    lines: _Lines

    def capacitance(self, reverse: Floats) -> Floats:
        """The fitted capacitance (F) at each reverse bias (V)."""
        return self.least * (self.lines.constant + self.lines.inverse_square(reverse) ** -0.5)

    def voltage(self, reverse: Floats, farads: Floats) -> float:
        """The knee's bias (V) on the fitted curve, or on the same curve slightly shifted."""
        lines, readings = self.lines, farads[self.points] / self.least
        residuals = _residuals(lines.inverse_square(reverse[self.points]), readings, lines.constant)
        return float(lines.voltage - lines.response @ (residuals - lines.residuals))


def find_knee(reverse: Floats, farads: Floats) -> Knee | None:
    """The last knee of the capacitance (F) against reverse bias (V), or None if it has none."""
    least, noise = float(farads.min()), relative_noise(reverse, farads)
    y = (least / farads) ** 2
    place = _last_corner(reverse, y, 2 * y * noise)
    if place is None:
        return None
    points, corner = place
    x, rough = reverse[points], float(np.median(noise[points]))
    fits = [
        _fit(x, farads[points] / least, reverse[corner], rounded, bent)
        for rounded, bent in itertools.product((False, True), repeat=2)
        if x.size > 4 + 2 * (rounded + bent)
    ]
    fits = [fit for fit in fits if fit.levels_off or not fit.constant]
    if not fits:
        return None
    closest = min(fits, key=lambda fit: fit.squares)
    sigma = _standard_deviation(closest.residuals, x.size - closest.unknowns)
    costs = [fit.squares / (sigma**2 + _CLOSE**2) + _PRICE * fit.unknowns for fit in fits]
    rivals = [fit for fit, cost in zip(fits, costs, strict=True) if cost < min(costs) + 2 * _PRICE]
    best = fits[int(np.argmin(costs))]
    sigma = _standard_deviation(best.residuals, x.size - best.unknowns)
    # The bias that the rise would need to make its whole height.
    reach = float(best.terms[0] / best.terms[1])
    past = x[x > best.voltage + best.width]
    if not (
        best.levels_off
        and past.size >= 2
        and (past[-1] - best.voltage) / reach > 8 * sigma
        and farads[-2:].max() > _LEAST_LEFT * least * (best.constant + best.terms[0] ** -0.5)
        and not _fades_smoothly(reverse, farads, points, best)
    ):
        return None
    if np.count_nonzero(x < best.voltage) < 3:
        return Knee(points, corner, None, least, best)

    spread = max(abs(fit.voltage - best.voltage) for fit in rivals if fit.levels_off)
    # The layer's far edge is blurred over a Debye length, which takes this much bias to cross.
    debye = math.sqrt(2 * THERMAL_VOLTAGE * reach)
    error = Error.of_fit(sigma, rough) * float(np.linalg.norm(best.response))
    error += Error(model=math.hypot(spread, best.width, debye) / 2)
    rising = np.count_nonzero(reverse < best.voltage - min(4 * best.width, reach / 2))
    return Knee(points, max(int(rising), 1), error, least, best)


def still_depleting_at(reverse: Floats, farads: Floats) -> float:
    """A bias (V) under any knee of a curve that shows none. NaN if its end is too flat to tell.

    A knee would lie beyond where a tangent of 1/C² reaches the last reading.
    """
    y = (farads[-1] / farads) ** 2
    sigma = 2 * float(np.median(relative_noise(reverse, farads)[y.size // 2 :]))
    marks = np.linspace(reverse[0], reverse[-1], 9)[2:]
    levels = np.interp(marks, reverse, y)
    slopes = np.diff(levels) / np.diff(marks)
    if not (slopes[3:].mean() * reverse[-1] > 0.2 and 1 - levels[0] > 8 * sigma):
        return math.nan
    reached = (marks[:-1] + (1 - levels[:-1] - 4 * sigma) / slopes)[slopes > slopes.mean() / 2]
    bound = float(np.min(reached, initial=reverse[-2]))
    return bound if bound > 0 else math.nan


def _last_corner(x: Floats, y: Floats, sigma: Floats) -> tuple[slice, int] | None:
    """The points around the last corner that could be a knee, and the corner's index."""
    base = start = 0
    while True:
        corner = start + int(np.argmax(_above_chord(x[start:], y[start:])))
        if not start < corner < x.size - 1:
            return None
        # A sag after the corner means that another layer depletes. One last point is no proof.
        noise = np.maximum(sigma[corner:-1], np.median(sigma[corner:]))
        sag = -_above_chord(x[corner:-1], y[corner:-1]) - 5 * noise
        if sag.max() > 0.03 * y[corner]:
            base = start = corner + int(np.argmax(sag))
            continue
        foot = y[base] + _FOOT * (y[corner] - y[base])
        first = base + int(np.flatnonzero(y[base:corner] <= foot).max(initial=0))
        first = max(min(first + 1, corner - 4), base)
        before = (y[corner] - y[first]) / (x[corner] - x[first])
        if (y[-1] - y[corner]) / (x[-1] - x[corner]) < 1.5 * _LEVEL * before:
            break
        start = corner
    last = np.searchsorted(x, x[corner] + 3 * (x[corner] - x[first]), side="right")
    return slice(first, max(int(last), corner + 5)), corner


def _above_chord(x: Floats, y: Floats) -> Floats:
    return np.asarray(y - np.interp(x, x[[0, -1]], y[[0, -1]]))


def _fades_smoothly(reverse: Floats, farads: Floats, points: slice, lines: _Lines) -> bool:
    """Whether a junction on top of a large stray, which also flattens, explains the curve."""
    rival = fit_with_constant(reverse, farads)
    size = lines.residuals.size
    gain = float(np.sum(rival.residuals[points] ** 2)) - lines.squares
    freedom = size - lines.unknowns
    chance = _PRICE * 2 * lines.squares / freedom * small_sample_factor(freedom) ** 2
    swing = math.log(farads[points].max() / farads[points].min())
    # So steep a law stands for a drop within the first step, which is a knee.
    sudden = rival.m > 2 and farads[1] - farads[-1] < 0.1 * (farads[0] - farads[-1])
    return not sudden and gain < max(chance, size * (0.003 * swing) ** 2)


def _standard_deviation(residuals: Floats, freedom: int) -> float:
    """The noise that the residuals amount to. Those that run together count for fewer."""
    squares = float(residuals @ residuals)
    together = max(float(residuals[1:] @ residuals[:-1]) / (squares + 1e-300), 0.0)
    independent = max(freedom * (1 - together) / (1 + together), min(freedom, 4))
    return math.sqrt(squares / independent) * small_sample_factor(freedom)


def _columns(x: Floats, voltage: float, width: float) -> Floats:
    """What the level, the rise's slope and the plateau's slope each add to 1/C²."""
    past = x - voltage
    short = -width * np.logaddexp(0, -past / width) if width else np.minimum(past, 0)
    return np.column_stack([np.ones_like(x), short, past - short])


def _residuals(inverse_square: Floats, readings: Floats, constant: float) -> Floats:
    """The relative distance of the readings from the fit, to first order."""
    own = readings - constant
    return np.asarray((inverse_square * own**2 - 1) * own / (2 * readings))


def _fit(x: Floats, readings: Floats, corner: float, rounded: bool, bent: bool) -> _Lines:
    """Fit the two lines by relative least squares. Their terms are linear, and need no search."""
    from scipy.optimize import least_squares

    reach, free = corner - x[0], np.array([True, rounded, bent])

    def shape(searched: Floats) -> tuple[float, float, float]:
        values = np.zeros(3)
        values[free] = searched
        return corner + reach * values[0], reach * values[1], values[2]

    def solve(searched: Floats) -> tuple[Floats, Floats, Floats]:
        voltage, width, constant = shape(searched)
        own = readings - constant
        weight = own / (2 * readings)
        design = _columns(x, voltage, width) * (weight * own**2)[:, None]
        terms = np.asarray(np.linalg.lstsq(design, weight, rcond=None)[0], dtype=float)
        return design, terms, design @ terms - weight

    last = (x[-1] - corner) / reach
    bounds = np.array([(-1, last), (1e-3, _ROUNDEST), _CONSTANTS])[free].T
    nudges = (-0.3, -0.1, -0.01, min(0.01, last / 2))
    starts = [np.array([nudge, 0.05, share])[free] for nudge in nudges for share in (0, 0.5)]
    start = min(starts, key=lambda p: float(np.sum(solve(p)[2] ** 2)))
    found = least_squares(
        lambda p: solve(p)[2], start, bounds=bounds, xtol=1e-6, gtol=1e-14, max_nfev=20
    ).x
    design, terms, residuals = solve(found)
    slopes = []
    for step in 1e-6 * np.eye(found.size):
        voltage, width, constant = shape(found + step)
        moved = _residuals(_columns(x, voltage, width) @ terms, readings, constant)
        slopes.append((moved - residuals) / 1e-6)
    response = reach * np.linalg.pinv(np.column_stack([*slopes, design]), rcond=1e-9)[0]
    return _Lines(*shape(found), terms, residuals, response, found.size + terms.size)
