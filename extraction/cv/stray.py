"""What to say of a junction's stray capacitance when it was neither measured nor given.

Doping that rises with depth, or a junction's edge, bends a curve just as a stray does. So none is
taken off: the result gets a bound, and says what a stray would do.
"""

from __future__ import annotations

import math

import numpy as np

from extraction.cv.power_law import PowerLaw, fit_power_law, fit_with_constant
from extraction.cv.profile import MottSchottky
from extraction.findings import Findings, listed
from extraction.prefixes import with_prefix
from extraction.result import Floats

_ADVICE = "read it with the probes lifted and give --stray, or use the meter's open correction"
# An abrupt junction with no stray may miss the power law by this much, rms and relative.
_CLOSE = 3e-4
# The gain in χ² that marks a constant as more than chance.
_SIGNIFICANT = 25
# A grading this near 1/2 is an abrupt junction's.
_NEAR = 0.04
_LEAST_POINTS = 8


def report_unknown_stray(
    found: Findings,
    reverse: Floats,
    farads: Floats,
    law: PowerLaw | None,
    line: MottSchottky | None,
    sigma: float,
) -> None:
    """Bound `Cstray` by the least reading (F), whose relative noise is `sigma`.

    `law` and `line` are fits to the curve's first points. Warns if that looks just like a power law
    on top of a stray.
    """
    least = float(farads.min())
    note = f"none was taken off: {_ADVICE}"
    if law and line:
        reverse, farads = reverse[: law.reverse.size], farads[: law.reverse.size]
        example = 10.0 ** math.floor(math.log10(least / 10))
        if effects := _effects(found, reverse, farads, law, line, example):
            note += f". Taking off {with_prefix(example, 'F')} would change {effects}"
        constant = _likely_stray(reverse, farads, law)
        if 0.01 * least < constant < least:
            effects = _effects(found, reverse, farads, law, line, constant)
            found.warn(
                "stray_assumed",
                f"the curve is a power law on top of {with_prefix(constant, 'F')}, which may be a "
                "stray or the doping's doing, and was left in"
                + (f". Taking it off would change {effects}" if effects else "")
                + f". To settle it, {_ADVICE}",
            )
    found.unresolved("Cstray", note=note, at_most=least * (1 + 2 * sigma))


def _likely_stray(reverse: Floats, farads: Floats, law: PowerLaw) -> float:
    """The constant (F) that explains a clear misfit, or 0 if there is none.

    One more term improves most fits. It counts if it leaves an abrupt junction, or
    next to no misfit.
    """
    if reverse.size < _LEAST_POINTS or law.misfit < _CLOSE:
        return 0.0
    rival = fit_with_constant(reverse, farads)
    variance = float(rival.residuals @ rival.residuals) / (reverse.size - 4)
    gain = law.residuals @ law.residuals - rival.residuals @ rival.residuals
    noise = float(np.sqrt(np.mean(np.diff(rival.residuals) ** 2) / 2))
    misfit = math.sqrt(variance)
    abrupt = abs(rival.m - 1 / 2) < _NEAR
    fits = (abrupt and misfit < max(1.5 * noise, law.misfit / 6)) or misfit < law.misfit / 30
    return rival.constant if fits and gain > _SIGNIFICANT * variance else 0.0


def _effects(
    found: Findings,
    reverse: Floats,
    farads: Floats,
    law: PowerLaw,
    line: MottSchottky,
    stray: float,
) -> str:
    """Words for what taking off a `stray` (F) does to m, Vbi and N."""
    _, vbi, m = fit_power_law(reverse, farads - stray).values - law.values
    doping = np.divide(line.slope(reverse, farads), line.slope(reverse, farads - stray)) - 1
    changes = {"m": (m, ""), "Vbi": (1e3 * vbi, " mV"), "N": (100 * doping, " %")}
    words = [
        f"{name} by {float(f'{size:.2g}'):+g}{unit}"
        for name, (size, unit) in changes.items()
        if found[name].resolved
    ]
    return listed(words) if words else ""
