"""RG from three connections of one transistor, and the law of RS and RD against the gate bias.

The method and the equations' numbers are those of Kim et al. (2001), cited in `cv_iv`.

Rgs = RG + RS + Rch/2,   Rgd = RG + RD + Rch/2,   Rgc = RG + (RS + Rch/2) ∥ (RD + Rch/2)
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extraction.choices import as_at_first, held
from extraction.findings import Findings
from extraction.mosfet.gate import LEAST_ON, Gate
from extraction.mosfet.monte_carlo import Replicator, Resistance, pooled, regress, spread, summary
from extraction.result import ExtractionError, Floats

QUIETER = "integrate or average for longer, raise the test signal, or measure a wider transistor"

_EXPONENTS = (0.3, 6.0)


@dataclass(frozen=True)
class Connections:
    """The three connections' resistances Rgs, Rgd and Rgc (Ω), replicated, at gate voltages `x`."""

    x: Floats
    source: Floats
    drain: Floats
    both: Floats

    def gate(self) -> Floats:
        """RG at each bias: the paper's eq. 9, factored."""
        product = (self.source - self.both) * (self.drain - self.both)
        return np.asarray(self.both - np.sqrt(np.maximum(product, 0)))

    def total(self) -> Floats:
        """The resistance from the source to the drain at each bias: RS + RD + Rch."""
        return np.asarray(self.source + self.drain - 2 * self.gate())

    def resolved(self) -> Connections:
        """The biases, from threshold up, at which the root of eq. 9 stands clear of the noise."""
        arms = (self.source - self.both, self.drain - self.both)
        clear = np.logical_and(*(arm[0] > 3 * spread(arm) for arm in arms))
        count = as_at_first(clear.size if clear.all() else int(np.argmin(clear)))
        if count < LEAST_ON:
            raise ExtractionError(
                "the meter does not resolve Rgs and Rgd above Rgc, as the model needs: " + QUIETER
            )
        arrays = (self.x, self.source, self.drain, self.both)
        return Connections(*(array[..., :count] for array in arrays))


def shared_biases(gates: Sequence[Gate]) -> Floats:
    """The gate-channel sweep's biases (V) in strong inversion that the others reach too."""
    x = gates[-1].x
    low, high = max(gate.x[0] for gate in gates), min(gate.x[-1] for gate in gates)
    x = x[as_at_first((x >= low - 1e-9) & (x <= high + 1e-9))]
    if x.size < LEAST_ON:
        raise ExtractionError("the three gate sweeps share too few biases in strong inversion")
    return np.asarray(x)


def shares(gates: Sequence[Gate]) -> list[float]:
    """The share of the channel's capacitance that the model gives each connection.

    The paper has half for Cgs and Cgd. A transistor whose other end floats shows them all of it.
    """
    return [0.5 if gate.capacitance[0] < 0.75 * gates[-1].capacitance[0] else 1.0 for gate in gates]


def require_conductance(gates: Sequence[Gate]) -> None:
    if any(gate.loss is None for gate in gates):
        raise ExtractionError("the admittance route needs the conductance: measure Cp and G")


def from_admittance(gates: Sequence[Gate]) -> Connections:
    """The admittance route: R = Re(1/Y) for the gate-source, gate-drain and gate-channel sweeps."""
    require_conductance(gates)
    x = shared_biases(gates)
    rows = [resistance.at(x) for gate in gates if (resistance := gate.resistance())]
    return Connections(x, *rows).resolved()


def from_capacitance(gates: Sequence[Gate], replicate: Replicator) -> Connections:
    """The capacitance route: R = √(C₀/Cp − 1)/(ω·C₀), the paper's eqs. 4, 5 and 7.

    Cp lies parts per million under C₀, so C₀ must be known better than that. It starts as the limit
    of Cgc at infinite overdrive. Where the data allow, it becomes the value that makes RG the same
    at every bias.
    """
    x, channel = shared_biases(gates), gates[-1]
    top = slice(channel.x.size // 2, None)
    inverse = 1 / (channel.x[top] - channel.threshold[0])
    limit, _ = regress(np.vander(inverse**2, 2), channel.parallel[:, top])
    start = limit[:, 1] + replicate.model(0.0, 0.3 * limit[0, 0] * inverse[-1] ** 2)

    def connections(full: Floats) -> Connections:
        rows = []
        for gate, share in zip(gates, shares(gates), strict=True):
            whole = share * full[:, None]
            ohms = np.sqrt(np.maximum(whole / gate.parallel - 1, 0)) / (gate.omega * whole)
            rows.append(Resistance(gate.x, ohms, float(gate.threshold[0])).at(x))
        return Connections(x, *rows)

    try:
        full = start
        for _ in range(8):
            fixed = np.full_like(full, full[0])
            seen = connections(fixed).resolved()
            rg = seen.gate()
            if as_at_first(np.median(spread(rg) / np.abs(rg[0])) > 0.2):
                return connections(start).resolved()
            nudge = 1e-3 * (full[0] - channel.parallel[0, channel.x <= seen.x[-1]][-1])
            slope = (connections(fixed + nudge).gate()[0, : seen.x.size] - rg[0]) / nudge
            step, _ = regress(np.column_stack([np.ones_like(slope), -slope]), rg)
            full = fixed + step[:, 1]
        return connections(full).resolved()
    except ExtractionError:
        raise ExtractionError(
            "Cp lies too close under the oxide capacitance for the meter to resolve a resistance "
            "from it: use the admittance route"
        ) from None


def report_gate(found: Findings, span: Floats, each: Floats, advice: str) -> Floats:
    """Report RG, pooled over its values at `each` bias of `span` (V), and return it replicated."""
    rg, misfit = pooled(each)
    value, error = summary(rg)
    negative = f"it comes out at {value:.3g} Ω: the channel's model or the meter's phase is off"
    found.report_positive("RG", value, error, advice, span, negative)
    if misfit > 3 and each[0].std() > 0.1 * abs(value) + 0.1:
        found.warn("RG_varies", "RG changes with the gate bias, which the channel's model forbids")
    return rg


def phase_shift(gates: Sequence[Gate], seen: Connections, phase: float) -> float:
    """How far (Ω) a meter's `phase` error (rad) moves RG by the admittance route.

    It adds phase/(ω·C) to each connection. With the paper's shares and RS = RD, that cancels.
    """
    extra = [phase / (gate.omega * gate.capacitance[0]) for gate in gates]
    moved = Connections(seen.x, seen.source + extra[0], seen.drain + extra[1], seen.both + extra[2])
    return float(np.median(moved.gate()[0] - seen.gate()[0]))


def report_law(
    found: Findings, names: tuple[str, str, str], u: Floats, rows: Floats, span: Floats
) -> Floats:
    """Fit R = R₀ + 1/(k·u^exponent) at overdrives `u` (V). Returns the fitted curve."""
    fixed, factor, power = names
    exponent = _exponent(u, rows)
    basis = _basis(u, exponent)
    linear, _ = regress(basis, rows)
    size, size_error = summary(linear[:, 1])
    if not as_at_first(size > 3 * size_error.total):
        level, _ = pooled(rows)
        found.report_positive(fixed, *summary(level), QUIETER, span)
        note = "no fall with the gate bias is seen"
        found.unresolved(factor, note=note, at_least=1 / (max(size, 0) + 3 * size_error.total))
        found.unresolved(power, note=note)
        return np.full_like(u, level[0])

    # One Gauss-Newton step gives each replica, and each rerun, its own exponent.
    free, _ = regress(np.column_stack([basis, -as_at_first(size) * np.log(u) * u**-exponent]), rows)
    level_error, size_error, exponent_error = (summary(column)[1] for column in free.T)
    best = as_at_first(np.append(linear[0], exponent) - free[0]) + free[0]
    advice = f"sweep the gate further on, or {QUIETER}"
    found.report_positive(fixed, best[0], level_error, advice, span)
    inside = _EXPONENTS[0] + 0.01 < exponent < _EXPONENTS[1] - 0.01
    if inside and size > 2 * size_error.total and exponent > 2 * exponent_error.total:
        found.report_factor(factor, 1 / best[1], size_error / size, span=span)
        found.report(power, best[2], exponent_error, span=span)
    else:
        found.unresolved(factor, power, note=f"the power law is not resolved: {QUIETER}")
    return np.asarray(basis @ linear[0])


def fixed_part(u: Floats, rows: Floats) -> Floats:
    """The part of a resistance that does not fall with the overdrive `u` (V), replicated."""
    # A slower fall than the channel's cannot be told from a constant.
    return regress(_basis(u, max(_exponent(u, rows), 1.0)), rows)[0][:, 0]


def _basis(u: Floats, exponent: float) -> Floats:
    return np.column_stack([np.ones_like(u), u**-exponent])


@held
def _exponent(u: Floats, rows: Floats) -> float:
    from scipy.optimize import minimize_scalar

    weights = 1 / spread(rows)

    def misfit(exponent: float) -> float:
        design, target = _basis(u, exponent) * weights[:, None], rows[0] * weights
        residuals = design @ np.linalg.lstsq(design, target, rcond=None)[0] - target
        return float(residuals @ residuals)

    return float(minimize_scalar(misfit, bounds=_EXPONENTS, method="bounded").x)
