"""Start values for the fit, from the curve alone."""

from __future__ import annotations

import numpy as np
from scipy.special import wrightomega

from extraction.diode.clean import Sweep
from extraction.diode.terms import AR, CR, KNEE, OFFSET, RS, A, C, G, allowed, predict
from extraction.result import Floats

_SHUNT_SHARES = (0.0, 0.5, 0.8, 0.95, 0.995)


def single_starts(
    sweep: Sweep, floor: float, offset: float = 0.0, series: bool = True
) -> list[Floats]:
    """Single diodes that roughly fit, the best first; none if the curve has no exponential rise.

    With the shunt's current taken away, V = c + a·ln I + Rs·I is linear in its unknowns. That is
    solved for a few trial shunts, placed across the terminals. Without `series`, Rs is all but 0.
    """
    voltage, current = sweep.voltage, sweep.smooth - offset
    clear = np.flatnonzero((voltage > 0) & (current > 3 * floor))
    if len(clear) > 8:
        clear = clear[:-1]  # the last point has no neighbour to vouch for it
    if len(clear) < 3:
        return []
    clear = clear[:: -(len(clear) // 40 + 1)]
    v, i = voltage[clear], current[clear]
    most = (i / v).min()
    shunts = np.array([*(most * share for share in _SHUNT_SHARES), _reverse_slope(sweep)])[:, None]
    through = i - shunts * v
    weights = (np.maximum(through, 0) / (i + 30 * floor)) ** 4
    c, a, rs = _regress(v, np.maximum(through, 1e-6 * i), weights, series)

    some = slice(1, None, len(voltage) // 40 + 1)
    v, i, scale = voltage[some], current[some], 30 * floor + 1e-100
    model = a / rs * wrightomega(np.log(rs / a) + (v - c) / a) + shunts * v
    misfit = np.abs(np.arcsinh(model / scale) - np.arcsinh(i / scale)).sum(axis=1)

    k = 1 / (1 + rs * shunts)  # moves the shunt from the terminals to the junction
    starts = np.zeros((len(shunts), 8))
    starts[:, :4] = np.hstack([k * (c + a * np.log(k)), k * a, k * rs, shunts / k])
    starts[:, OFFSET] = offset
    return [starts[rank] for rank in np.argsort(misfit) if allowed(starts[rank])]


def with_knee(theta: Floats, sweep: Sweep) -> list[Floats]:
    """Starts for high injection: a knee near the top of the curve, and one well below."""
    starts = []
    for depth in (0.3, 5.0):
        start = theta.copy()
        start[KNEE] = depth / np.abs(sweep.smooth).max() ** 0.5
        starts.append(start)
    return starts


def with_recombination(theta: Floats, sweep: Sweep, floor: float) -> list[Floats]:
    """Starts for two diodes: the one found is the steep one, the shallow one, or in between."""
    model = predict(theta, sweep.voltage)
    junction = model.current - theta[OFFSET] - theta[G] * model.drop
    clear = (model.drop > theta[A]) & (junction > 10 * floor + 0.1 * theta[G] * model.drop)
    if np.count_nonzero(clear) < 4:
        return []
    low, high = model.drop[clear][[0, -1]]

    def turned(steepness: float, pivot: float, share: float) -> tuple[float, float]:
        """A diode that carries `share` of the known one's current at the voltage `pivot`."""
        a = theta[A] / steepness
        return pivot - a * ((pivot - theta[C]) / theta[A] + np.log(share)), a

    starts = []
    for main, second in (
        (turned(1.0, high, 1.0), turned(0.5, low, 0.5)),
        (turned(1.3, 0.8 * high + 0.2 * low, 0.8), turned(0.75, low, 1.0)),
        (turned(1.8, high, 0.5), turned(1.0, low, 1.0)),
    ):
        start = theta.copy()
        start[[C, A, CR, AR]] = *main, *second
        start[RS] = max(theta[RS], 0.1 * theta[A] / junction.max())
        starts.append(start)
    return [start for start in starts if allowed(start)]


def _reverse_slope(sweep: Sweep) -> float:
    """The conductance (S) over the outer two thirds of the reverse branch, or else 0."""
    count = int(np.searchsorted(sweep.voltage, 0.0)) * 2 // 3
    if count < 2 or sweep.voltage[count - 1] == sweep.voltage[0]:
        return 0.0
    centred = sweep.voltage[:count] - sweep.voltage[:count].sum() / count
    return max(float(centred @ sweep.smooth[:count] / (centred @ centred)), 0.0)


def _regress(
    voltage: Floats, current: Floats, weights: Floats, series: bool
) -> tuple[Floats, Floats, Floats]:
    """c, a and Rs > 0 of V = c + a·ln I + Rs·I, as columns: one row for each row of `current`."""
    weights = (weights / weights.sum(axis=1, keepdims=True))[:, None, :]
    columns = np.empty((len(current), 3, len(voltage)))
    columns[:, 0], columns[:, 1], columns[:, 2] = np.log(current), current, voltage
    means = (columns * weights).sum(axis=2, keepdims=True)
    columns -= means
    sums = (columns * weights) @ columns.transpose(0, 2, 1)
    (ll, li, lv), (_, ii, iv) = sums[:, 0].T, sums[:, 1].T
    rs = np.fmax(series * (ll * iv - li * lv) / (ll * ii - li * li), 1e-9 / current.max())
    # Far up the series resistance's line, noise can make a negative. Any small one will start.
    a = np.fmax((lv - rs * li) / ll, 5e-3)
    c = means[:, 2, 0] - a * means[:, 0, 0] - rs * means[:, 1, 0]
    return c[:, None], a[:, None], rs[:, None]
