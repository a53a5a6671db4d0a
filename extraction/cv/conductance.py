"""The density of interface traps, by the conductance method on C-V sweeps at several frequencies.

The series resistance and the oxide are taken off each impedance. What is left in depletion is the
silicon's capacitance and the traps' loss Gp/ω, which peaks against the frequency.

Reference: E. H. Nicollian and J. R. Brews, MOS (Metal Oxide Semiconductor) Physics and Technology,
Wiley (1982).
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from extraction.choices import as_at_first, held, moved, rerunning
from extraction.cv.calibration import add_lcr_errors
from extraction.cv.moscap import extract_moscap_cv
from extraction.cv.traps import CLEAR, FIDELITY, HIGHEST, LOWEST, SiliconLoss, TrapFit, fit_traps
from extraction.findings import Error, Findings, require_positive
from extraction.meters.lcr import LcrAccuracy
from extraction.mosfet_model import CHARGE
from extraction.propagation import Reruns, Shift
from extraction.result import ExtractionError, Floats, Result, Trace
from extraction.sweep import SortedCurve, noise, one_way

CONDUCTANCE_UNITS = {"Dit": "m^-2*eV^-1", "Cit": "F", "Rs": "ohm"}
LEAST_FREQUENCIES = 3

_LEAST_POINTS = 10
_MOST_BIASES = 40
# Past midgap the minority carriers add their own loss. There the silicon's capacitance is √2 times
# that of the plateau.
_MIDGAP = 1.35
# The loss bounds the traps only if the sweeps are sure to cross its peak: in steps no larger than
# this (V), and at a frequency (Hz) that traps of any usual cross-section follow near flat band.
_FINE, _SLOW = 0.15, 1e6
_HIDDEN = "no loss stands clear of the noise and the leakage"

Complex = NDArray[np.complex128]


@dataclass(frozen=True)
class AdmittanceSweep:
    """A C-V sweep at one `frequency` (Hz), in the parallel circuit.

    Attributes:
        voltage, capacitance, conductance: the gate voltage (V), Cp (F) and G (S).
        meter: the LCR meter's limits at that frequency, if they are known.
    """

    frequency: float
    voltage: ArrayLike
    capacitance: ArrayLike
    conductance: ArrayLike
    meter: LcrAccuracy | None = None


@np.errstate(all="ignore")
def extract_interface_traps(
    sweeps: Sequence[AdmittanceSweep],
    *,
    area: float | None = None,
    stray: float | None = None,
    substrate: str | None = None,
    temperature: float = 300.0,
    window: tuple[float, float] | None = None,
) -> Result:
    """Extract a MOS capacitor's interface traps from C-V sweeps at three or more frequencies.

    Args:
        sweeps: one for each frequency, from accumulation through depletion.
        area: the gate's area (m²), which may be `Uncertain`.
        stray: a capacitance (F) to take off every reading.
        substrate: its type, "p" or "n". If None, the highest frequency's curve decides.
        temperature: the device's temperature (K), which only places the flat band.
        window: the span of voltage (V) to use, in the data's own signs.

    Returns:
        A result with the series resistance `Rs` (Ω), the traps' capacitance `Cit` (F), and with the
        area their density `Dit` (1/(m²·eV)). The last two are means over the biases whose loss
        peaks among the frequencies. If there are none, they are bounds.

    Raises:
        ExtractionError: there are under three frequencies or one is repeated, a sweep has under 10
            usable points, the sweeps do not reach accumulation, or a setting is not valid.
    """
    require_positive(area=area, temperature=temperature)
    ordered = sorted(sweeps, key=lambda sweep: sweep.frequency)
    for sweep in ordered:
        require_positive(frequency=sweep.frequency)
    omega = math.tau * np.array([sweep.frequency for sweep in ordered])
    if omega.size < LEAST_FREQUENCIES or not np.all(np.diff(omega) > 0):
        raise ExtractionError("Dit needs one sweep at each of three or more frequencies")
    curves = [_sorted(sweep, window) for sweep in ordered]

    # In the series circuit the resistance is out of the capacitance, and at the highest frequency
    # most traps are too.
    farads, loss = curves[-1].y - (stray or 0.0), curves[-1].readings[1]
    fastest = extract_moscap_cv(
        curves[-1].x, farads + loss**2 / farads, substrate=substrate, temperature=float(temperature)
    )
    oxide, flat_band = fastest.parameters["Coxide"], fastest.parameters["VFB"].value
    if oxide.value is None or flat_band is None:
        raise ExtractionError("Dit needs the oxide's capacitance: sweep further into accumulation")
    coxide, sign = oxide.value, 1 if fastest.facts.substrate == "p" else -1
    curves = [curve if sign > 0 else curve.mirrored() for curve in curves]
    # As a sweep of one point, Coxide can be shifted by its error without counting as a size.
    single = SortedCurve(np.zeros(1), np.array([[coxide]]))
    inverts = "no_inversion" not in [warning.code for warning in fastest.warnings]

    def extract(shift: Shift) -> list[Findings]:
        shifted = [shift.sweep(str(place), curve) for place, curve in enumerate(curves)]
        found = Findings(CONDUCTANCE_UNITS)
        own = shift.sweep("oxide", single).y[0] + moved(float(shifted[-1].y[0]))
        silicon = _silicon(found, shifted, omega, own, stray or 0.0, sign * flat_band, inverts)
        _report(found, silicon, sign, shift.setting("area", area))
        return [found]

    reruns = Reruns(extract)
    reruns.add("model", [{"oxide": np.array([[0.0], [oxide.stderr or 0.0]])}])
    add_lcr_errors(reruns, {str(place): sweep.meter for place, sweep in enumerate(ordered)})
    found = reruns.found[0]
    found.notices += [each for each in fastest.warnings if each.code.startswith("substrate")]
    found.details["substrate"] = fastest.facts.substrate
    return found.result("moscap-cv", "conductance", sum(curve.x.size for curve in curves))


def _sorted(sweep: AdmittanceSweep, window: tuple[float, float] | None) -> SortedCurve:
    """The sweep's first full leg, as rows of C and G/ω (F)."""
    loss = np.asarray(sweep.conductance, dtype=float) / (math.tau * sweep.frequency)
    return one_way(sweep.voltage, sweep.capacitance, loss, least=_LEAST_POINTS, window=window)


def _silicon(
    found: Findings,
    curves: Sequence[SortedCurve],
    omega: Floats,
    oxide: float,
    stray: float,
    flat_band: float,
    inverts: bool,
) -> SiliconLoss:
    """Take the stray, the series resistance and the oxide off the sweeps, and keep depletion."""
    x = curves[-1].x
    shared = as_at_first((x >= max(c.x[0] for c in curves)) & (x <= min(c.x[-1] for c in curves)))
    x = x[shared]
    if x.size < _LEAST_POINTS or x[0] > flat_band:
        raise ExtractionError("Dit needs sweeps that cover the same voltages, from accumulation on")

    def table(rows: Sequence[Floats]) -> Floats:
        return np.array([np.interp(x, c.x, row) for c, row in zip(curves, rows, strict=True)]).T

    # The complex capacitance Y/jω, so that parts in series add as reciprocals.
    measured = table([c.y for c in curves]) - stray - 1j * table([c.readings[1] for c in curves])
    blur = table([noise(c.x, c.readings[1]) for c in curves])
    deep = as_at_first(x <= x[0] + 0.2 * (flat_band - x[0]))
    series = 1 / oxide + 1j * _series_loss(found, measured[deep], blur[deep], omega)
    silicon = 1 / (1 / measured - series)

    high = silicon[:, -1].real
    lowest = int(np.argmin(np.where(x > flat_band, high, np.inf)))
    depleted = (x > flat_band) & (x <= x[lowest]) & (high > inverts * _MIDGAP * high[lowest])
    rows = as_at_first(np.flatnonzero(depleted)[:: depleted.sum() // _MOST_BIASES + 1])
    if not rows.size:
        raise ExtractionError("Dit needs a bias between flat band and midgap: use smaller steps")
    # The traps' conductance only grows with the frequency, so leakage is at most the lowest one's.
    sealed = measured - 1j * np.outer(measured[:, 0].imag, omega[0] / omega)
    bound = -(1 / (1 / sealed - series)).imag
    sigma = blur * np.abs(silicon / measured) ** 2
    return SiliconLoss(x[rows], omega, -silicon.imag[rows], sigma[rows], bound[rows])


def _series_loss(found: Findings, measured: Complex, blur: Floats, omega: Floats) -> Floats:
    """Report `Rs` from rows in accumulation. Returns ω·R (1/F) of it and of the oxide's own loss.

    There ω·Re Z is ω·Rs, plus a constant for a lossy dielectric, plus leakage that falls as 1/ω.
    """
    seen = (1 / measured).imag.mean(axis=0)
    sigma = np.mean(blur / np.abs(measured) ** 2, axis=0) / math.sqrt(len(measured))
    terms = np.array([omega / omega[-1], np.ones(omega.size), omega[0] / omega]).T
    scale = sigma + FIDELITY * np.abs(seen) + 1e-6 * np.abs(1 / measured[0])
    weights = _positive_fit(terms, seen, scale)
    sizes = weights @ seen
    misfit = np.abs(seen - terms @ sizes)
    error = Error.of_fit(
        *(float(np.linalg.norm(weights[0] * each)) for each in (np.hypot(sigma, misfit), sigma))
    )
    # One that the fit has no use for is still known to be under what the top frequency shows.
    error = error if weights[0].any() else Error(float(sigma[-1]), abs(float(seen[-1])))
    # Traps leave a little loss in accumulation too.
    error += Error(model=1e-4 * abs(1 / measured[0, -1]))
    found.report_positive("Rs", sizes[0] / omega[-1], error / omega[-1], "too small to resolve")
    return np.asarray(terms[:, :2] @ sizes[:2])


@held
def _positive_fit(terms: Floats, seen: Floats, scale: Floats) -> Floats:
    """The weights of `seen` in each term's size, in a fit that drops the terms that go negative."""
    kept = np.ones(terms.shape[1], dtype=bool)
    while True:
        weights = np.linalg.pinv(terms * kept / scale[:, None]) / scale * kept[:, None]
        sizes = weights @ seen
        if not sizes.min() < 0:
            return np.asarray(weights)
        kept[np.argmin(sizes)] = False


def _report(found: Findings, silicon: SiliconLoss, sign: int, area: float | None) -> None:
    fit = fit_traps(silicon)
    sizes = {"Cit": 1.0}
    if not found.lacks("Dit", area=area) and area:
        sizes["Dit"] = 1 / (CHARGE * area)
    if fit is None:
        _report_bound(found, silicon, sizes)
    else:
        change = moved(float(np.sum(fit.weights * silicon.loss[fit.rows])))
        value, span = float(np.mean(fit.peaks.Cit)) + change, sign * silicon.bias[fit.rows]
        for name, size in sizes.items():
            found.report_positive(name, size * value, fit.error * size, _HIDDEN, span)
    if not rerunning():
        _draw(found, silicon, fit, sign, sizes)


def _report_bound(found: Findings, silicon: SiliconLoss, sizes: dict[str, float]) -> None:
    """A lower bound if there is a loss but no peak, and an upper one if there is no clear loss."""
    clear = silicon.bound - CLEAR * np.hypot(silicon.sigma, silicon.sigma[:, :1])
    if as_at_first(clear.max() > 0):
        place = as_at_first(int(np.argmax(clear)))
        least = float(silicon.bound.flat[place] - 2 * silicon.sigma.flat[place]) / HIGHEST
        note = "the loss does not peak among the frequencies: widen their range"
        for name, size in sizes.items():
            found.unresolved(name, note=note, at_least=size * least)
        return
    steps = np.diff(silicon.bias)
    slow = silicon.omega <= math.tau * _SLOW
    if not as_at_first(slow.any() and steps.size >= 3 and steps.max() <= _FINE):
        found.unresolved(*sizes, note=f"{_HIDDEN}: try smaller steps, and lower frequencies")
        return
    # As the bias moves, the peak passes each frequency, so the quietest of them sets the bound.
    most = (np.abs(silicon.loss) + 2 * silicon.sigma)[:, slow]
    column = as_at_first(int(np.argmin(most.max(axis=0))))
    highest = float(most[as_at_first(int(np.argmax(most[:, column]))), column])
    for name, size in sizes.items():
        found.unresolved(name, note=_HIDDEN, at_most=size * highest / LOWEST)


def _draw(
    found: Findings, silicon: SiliconLoss, fit: TrapFit | None, sign: int, sizes: dict[str, float]
) -> None:
    """Add the peak of the middle bias, and the density at each bias."""
    middle = fit.rows.size // 2 if fit else 0
    row = fit.rows[middle] if fit else int(np.argmax(silicon.bound.max(axis=1)))
    found.curves["Conductance"] = Trace(
        silicon.omega / math.tau,
        silicon.loss[row],
        "Frequency",
        f"Gp/ω at {sign * silicon.bias[row]:.3g} V",
        "Hz",
        "F",
        x_log=True,
        y_error=silicon.sigma[row],
        y_model=fit.peaks.loss[middle] if fit else None,
    )
    if fit and fit.rows.size > 1:
        name = list(sizes)[-1]
        bias, values = sign * silicon.bias[fit.rows], sizes[name] * fit.peaks.Cit
        unit = CONDUCTANCE_UNITS[name]
        found.curves["Traps"] = Trace(bias, values, "Gate voltage", name, "V", unit)
