"""The loss of a continuum of interface traps against frequency, and its fit to measured peaks.

    Gp/ω = Cit · ⟨ln(1 + ω²τ²)/(2ωτ)⟩

The mean is over a normal spread of ln τ, which uneven charge in the oxide causes. The spread is
that of the band bending, in units of kT/q (Nicollian and Brews, 1982).
"""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from extraction.choices import held
from extraction.findings import Error
from extraction.result import Floats

_SPREADS = np.linspace(0.0, 4.0, 21)
# The loss peaks near this ln ωτ. Its height over Cit falls from no spread to the widest.
_PEAK = 0.8
HIGHEST, LOWEST = 0.403, 0.14
_GRID = np.linspace(-40.0, 40.0, 1601)
# The peak is sought this far (in ln ω) beyond the frequencies, to see that it is not among them.
_BEYOND = 3.0
_STEP = 0.1
# A peak counts if it is this many times the noise, and the fit follows it within this share.
CLEAR = 6.0
_MOST_MISFIT = 0.15
# No real peak follows the model more closely than this share of its height.
FIDELITY = 0.02


@dataclass(frozen=True)
class Peaks:
    """The best fit of one `spread` to the loss at several biases.

    For each bias it has `Cit` (F), the `place` of the peak in ln ω, the fitted `loss` (F) at each
    frequency, and the sum of its squared weighted residuals, `misfit`.
    """

    spread: float
    Cit: Floats
    place: Floats
    loss: Floats
    misfit: Floats


@dataclass(frozen=True)
class SiliconLoss:
    """The loss Gp/ω (F) at each bias (rows) and `omega` (columns), and what it rests on.

    `sigma` is its noise (F), and `bound` the part (F) that no leakage can explain.
    """

    bias: Floats
    omega: Floats
    loss: Floats
    sigma: Floats
    bound: Floats


@dataclass(frozen=True)
class TrapFit:
    """The `peaks` at the `rows` that have one, and the mean Cit's `error` and its `weights`."""

    rows: NDArray[np.intp]
    peaks: Peaks
    weights: Floats
    error: Error


@held
def fit_traps(silicon: SiliconLoss) -> TrapFit | None:
    """Fit the biases whose loss has a clear peak among the frequencies, with one spread for all."""
    omega, logs = silicon.omega, np.log(silicon.omega)
    loss, inner = silicon.loss, slice(1, -1)
    # The highest reading that rises above both neighbours: leakage may be higher still.
    crest = (loss[:, inner] > loss[:, :-2]) & (loss[:, inner] >= loss[:, 2:])
    height = np.max(loss[:, inner] * (crest & (loss > CLEAR * silicon.sigma)[:, inner]), axis=1)
    rows = np.flatnonzero(height > 0)
    for _ in range(2):  # the second time without the biases that spoiled the first
        if not rows.size:
            return None
        weight = 1 / (silicon.sigma[rows] ** 2 + (FIDELITY * height[rows, None]) ** 2)
        weight /= np.maximum(loss[rows] / height[rows, None], 1.0) ** 2
        fits, leaky = _spreads(omega, loss[rows], weight)
        peaks = min(fits, key=lambda fit: float(np.sum(np.log1p(fit.misfit / omega.size))))
        off = np.sqrt(peaks.misfit / weight.sum(axis=1)) / height[rows]
        tall = height[rows] > 0.5 * peaks.Cit * _shape(np.array([_PEAK]), peaks.spread)
        good = (peaks.place > logs[0] + 1) & (peaks.place < logs[-1] - 1) & tall
        good &= off < _MOST_MISFIT
        if good.all():
            break
        rows = rows[good]
    if not good.all():
        return _fit_of(rows, silicon, weight[good], peaks.spread, leaky) if rows.size else None
    return _fit_of(rows, silicon, weight, peaks.spread, leaky)


def _spreads(omega: Floats, loss: Floats, weight: Floats) -> tuple[list[Peaks], bool]:
    """The fit of each spread, and whether the fits need leakage."""
    sealed = [_peaks(omega, loss, weight, spread, leaky=False) for spread in _SPREADS]
    least = min(fit.misfit.sum() for fit in sealed)
    if omega.size < 5 or least < loss.size:
        return sealed, False
    leaky = [_peaks(omega, loss, weight, spread, leaky=True) for spread in _SPREADS]
    return (leaky, True) if min(fit.misfit.sum() for fit in leaky) < least / 3 else (sealed, False)


def _fit_of(
    rows: NDArray[np.intp], silicon: SiliconLoss, weight: Floats, spread: float, leaky: bool
) -> TrapFit:
    """The fit of these rows, linearised: how the mean Cit follows each reading, and its error."""
    omega, loss, count = silicon.omega, silicon.loss[rows], rows.size
    peaks = _peaks(omega, loss, weight, spread, leaky)
    u, cit = np.log(omega) - peaks.place[:, None] + _PEAK, peaks.Cit[:, None]
    own = [_shape(u, spread), _shape(u + 0.1, spread) - _shape(u - 0.1, spread)]
    own += [np.broadcast_to(omega[0] / omega, u.shape)] if leaky else []
    # Each bias has its own height, place and leak. The spread is common to all.
    blocks = [np.einsum("bf,bc->bfc", each, np.eye(count)).reshape(-1, count) for each in own]
    wider = cit / cit.mean() * (_shape(u, spread + 0.2) - own[0])
    root = np.sqrt(weight).ravel()
    jacobian = np.column_stack([*blocks, wider.ravel()]) * root[:, None]
    weights = (np.linalg.pinv(jacobian)[:count].mean(axis=0) * root).reshape(loss.shape)
    scatter = float(np.linalg.norm(weights * silicon.sigma[rows]))
    # Misfit is alike at neighbouring biases, so it does not average away over them.
    excess = np.sqrt(np.maximum((loss - peaks.loss) ** 2 - silicon.sigma[rows] ** 2, 0.0))
    misfit = float(np.linalg.norm(np.sum(np.abs(weights) * excess, axis=0)))
    uneven = math.sqrt(max(float(np.var(peaks.Cit)) - count * scatter**2, 0.0))
    model = math.hypot(misfit, uneven, 0.05 * float(cit.mean()))
    return TrapFit(rows, peaks, weights, Error(scatter, model))


def _shape(log_omega_tau: Floats, spread: float) -> Floats:
    """Gp/ω over Cit."""
    return np.asarray(np.interp(log_omega_tau, _GRID, _table(float(spread))))


def _peaks(omega: Floats, loss: Floats, weight: Floats, spread: float, leaky: bool) -> Peaks:
    """Fit a peak to each row of `loss` (F) against `omega` (rad/s), with weights 1/σ².

    If `leaky`, each row also gets a conductance that does not depend on the frequency.
    """
    logs = np.log(omega)
    places = np.arange(logs[0] - _BEYOND, logs[-1] + _BEYOND, _STEP)
    shapes, leak = _shape(logs - places[:, None] + _PEAK, spread), omega[0] / omega
    # Weighted sums for every bias (rows) and place (columns), with the leak projected out.
    own, cross = weight @ (shapes**2).T, (weight * loss) @ shapes.T
    total = np.sum(weight * loss**2, axis=1, keepdims=True)
    norm = (weight @ leak**2)[:, None]
    overlap = leaky * (weight * leak) @ shapes.T / norm
    leaked = leaky * ((weight * loss) @ leak)[:, None] / norm
    own, cross = own - overlap**2 * norm, cross - overlap * leaked * norm
    heights = np.maximum(cross / own, 0.0)
    misfit = total - leaked**2 * norm - heights * cross
    best = np.argmin(misfit, axis=1)
    rows = np.arange(best.size)
    cit = heights[rows, best]
    fitted = cit[:, None] * shapes[best] + np.outer(leaked[:, 0] - cit * overlap[rows, best], leak)
    return Peaks(float(spread), cit, places[best], fitted, misfit[rows, best])


@functools.cache
def _table(spread: float) -> Floats:
    bare = np.logaddexp(0.0, 2 * _GRID) / (2 * np.exp(_GRID))
    if not spread:
        return np.asarray(bare)
    normal = np.exp(-0.5 * (_GRID / spread) ** 2)
    return np.convolve(bare, normal / normal.sum(), "same")
