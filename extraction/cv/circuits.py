"""Series and parallel equivalent circuits, and the dissipation checks on a C-V sweep."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from extraction.result import ExtractionError, Floats, Notice
from extraction.sweep import SortedCurve, one_way

# Cs = Cp·(1 + D²): at 0.1 the two circuits differ by 1 %, and at 1 by a factor of two.
_DOUBTFUL = 0.1
_USELESS = 1.0


@np.errstate(all="ignore")
def parallel_to_series(
    capacitance: ArrayLike, conductance: ArrayLike, frequency: ArrayLike
) -> tuple[Floats, Floats]:
    """Convert a parallel-circuit reading (Cp, G) to the series circuit of the same impedance.

    Takes `capacitance` (F), `conductance` (S) and `frequency` (Hz), which broadcast together.
    Returns Cs (F) and Rs (Ω). A division by zero gives inf or NaN, and raises nothing.
    """
    return _other_circuit(capacitance, conductance, frequency, from_series=False)


@np.errstate(all="ignore")
def series_to_parallel(
    capacitance: ArrayLike, resistance: ArrayLike, frequency: ArrayLike
) -> tuple[Floats, Floats]:
    """Convert a series-circuit reading (Cs, Rs) to the parallel circuit of the same impedance.

    Takes `capacitance` (F), `resistance` (Ω) and `frequency` (Hz), which broadcast together.
    Returns Cp (F) and G (S). A division by zero gives inf or NaN, and raises nothing.
    """
    return _other_circuit(capacitance, resistance, frequency, from_series=True)


def _other_circuit(
    capacitance: ArrayLike, real: ArrayLike, frequency: ArrayLike, *, from_series: bool
) -> tuple[Floats, Floats]:
    omega = 2 * math.pi * np.asarray(frequency, dtype=float)
    susceptance = omega * np.asarray(capacitance, dtype=float)
    if from_series:
        admittance = 1 / (np.asarray(real, dtype=float) - 1j / susceptance)
        return admittance.imag / omega, admittance.real
    impedance = 1 / (np.asarray(real, dtype=float) + 1j * susceptance)
    return -1 / (omega * impedance.imag), impedance.real


def capacitance_sweep(
    voltage: ArrayLike,
    capacitance: ArrayLike,
    dissipation: ArrayLike | None,
    window: tuple[float, float] | None,
    least: int,
) -> SortedCurve:
    """Sort a C-V sweep, and leave out the points where D is over 1 or C is not positive.

    The rows of readings are C and C·|D| (F). Raises ExtractionError if under `least` points remain.
    """
    farads = np.asarray(capacitance, dtype=float)
    loss = np.zeros_like(farads) if dissipation is None else np.asarray(dissipation, dtype=float)
    loss = np.minimum(np.abs(np.nan_to_num(loss)), 1e6)
    sweep = one_way(voltage, farads, loss, least=least, window=window)
    notices = sweep.notices
    lossy, negative = sweep.readings[1] > _USELESS, sweep.y <= 0
    keep = ~(lossy | negative)
    reason = f"D is over {_USELESS:g}" if lossy.any() else "the capacitance is not positive"
    if np.count_nonzero(keep) < least:
        raise ExtractionError(
            f"{reason} at nearly every bias, so this is no capacitor: check the contacts and the "
            "open correction, or try another frequency"
        )
    if not keep.all():
        message = f"{left_out(int(np.sum(~keep)), 'point')}, where {reason}"
        notices += (Notice("dissipation" if lossy.any() else "not_positive", message),)
    farads, loss = sweep.readings[:, keep]
    return SortedCurve(sweep.x[keep], np.array([farads, farads * loss]), notices)


def left_out(count: int, noun: str, which: str = "") -> str:
    """The words for `count` readings that were left out, in the singular or the plural."""
    return (
        f"1 {noun}{which} was left out" if count == 1 else f"{count} {noun}s{which} were left out"
    )


def dissipation_notices(voltage: Floats, readings: Floats) -> list[Notice]:
    """A warning if the loss makes the capacitance depend on the choice of circuit."""
    dissipation = readings[1] / readings[0]
    lossy = dissipation > _DOUBTFUL
    if not lossy.any():
        return []
    worst, count = dissipation[lossy].max(), np.count_nonzero(lossy)
    low, high = voltage[lossy].min() + 0, voltage[lossy].max() + 0
    where = f"at {low:g} V" if low == high else f"at {count} points between {low:g} and {high:g} V"
    if worst > _USELESS:
        message = (
            f"D is over {_USELESS:g}, so the device is more a resistor than a capacitor: check the "
            "contacts and the unit of the loss, or try another frequency"
        )
    else:
        size = f"is over {_DOUBTFUL:g} {where} and reaches {worst:.2g}"
        size = size if count > 1 else f"is {worst:.2g} {where}"
        message = (
            f"D {size}, where the series and parallel capacitances differ by {worst**2:.1%}. Use "
            "the series circuit or a lower frequency against series resistance, and a higher "
            "frequency against leakage"
        )
    return [Notice("dissipation", message)]
