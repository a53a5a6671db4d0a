"""RG of a transistor whose channel is an RC line, as a real one is.

Every connection then shows the whole gate capacitance, and to first order in the frequency

    Rgs = K + k·a,   Rgd = K + k·b,   Rgc = K + k·(a ∥ b),   a = RS + Rch/2,   b = RD + Rch/2

which is the circuit of Kim et al. with two changes. The channel also charges the guarded body and
the junctions, which multiplies its resistances by a `loading` k ≥ 1. And the paper's eq. 9 gives
K = RG − m·k·Rch. Here m is half the mean distance, in channel lengths, between two bits of the
capacitance: 0 if it is all in the middle, 1/6 on a bare line (whence Rch/3 and Rch/12), and 1/4 if
it is all at the ends, as in a quasi-static model. Neither is assumed: k comes from the I-V, and m
from how K follows Rch over the gate bias.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extraction.choices import as_at_first, held
from extraction.findings import Findings
from extraction.mosfet.gate import Gate
from extraction.mosfet.monte_carlo import Replicator, Resistance, regress, spread, summary
from extraction.mosfet.resistances import (
    Connections,
    fixed_part,
    require_conductance,
    shared_biases,
)
from extraction.result import Floats

# What the first-order circuit and the interpolation leave, as a share of each resistance.
_MODEL_ERROR = 1e-4
# And what the higher orders leave in RG, as a share of it.
_SCALE_ERROR = 3e-3
# In the off state RG also charges the body, through this share of the gate's capacitance.
_OFF_SHARE, _OFF_SHARE_ERROR = 0.65, 0.3
# A real gate's capacitance lies under its limit by about this over the overdrive: 2kT/q, in V.
_INVERSION_LAG = 0.05
# About this share of RSO and RDO may lie between the junctions and the channel.
_INNER = 0.15
# Unequal junctions put up to this share of Rch into Rgs − Rgd, and that share is steady over the
# gate bias to within the second number.
_IMBALANCE, _IMBALANCE_DRIFT = 0.02, 0.25
# Under this, m is a lumped channel's.
_LUMPED = 0.02
# The line's own resistance in Rgc, in units of Rch/12, is the body factor n. These are its limits.
_LINE = (0.7, 2.2)
# The loading follows the gate's capacitance, which changes by less than this in strong inversion.
_LOADING_DRIFT = 0.15


def whole_gate(gates: Sequence[Gate], replicate: Replicator) -> tuple[Connections, float]:
    """The connections' resistances where each shows the whole gate, and the overlap's share of it.

    `gates` are the gate-source, gate-drain and gate-channel sweeps. The
    overlaps are charged through RG too, so only the stray may be taken off. Each shows as the
    larger step of the connection in which its end floats, whatever rewiring does to the stray.
    """
    require_conductance(gates)
    x, both = shared_biases(gates), gates[-1]
    (drain, first), (source, second) = (_against(gate, both) for gate in gates[:2])
    overlap = source + drain
    rows = []
    for gate, hidden, bend in zip(
        gates, (source, drain, overlap), (first, second, 0.2), strict=True
    ):
        assert gate.loss is not None
        parallel = gate.parallel + hidden[:, None]
        ohms = gate.loss / (gate.omega * (parallel**2 + gate.loss**2))
        # Re(1/Y) falls under the low-frequency resistance, by 0.057·D² on a line and by D² in a
        # quasi-static model.
        square = (gate.loss[0] / parallel[0]) ** 2
        third = bend**2 + 0.1 * bend * (1 - bend)
        doubt = square * (0.02 + third * (0.1 + 5 * square))
        ohms = ohms * (1 + third * square + replicate.model(0.0, 1.0)[:, None] * doubt)
        ohms = ohms * replicate.model(np.ones_like(square), _MODEL_ERROR)
        rows.append(Resistance(gate.x, ohms, float(gate.threshold[0])).at(x))
    share = as_at_first(float(overlap[0] / (overlap[0] + both.capacitance[0])))
    return Connections(x, *rows).resolved(), share


def _against(gate: Gate, both: Gate) -> tuple[Floats, float]:
    """How much more capacitance (F) one end shows than both, and its fall as a multiple of D².

    The fall is 0 for a lumped channel, 1/5 for a line and 1 for a quasi-static model.
    """
    assert gate.loss is not None
    own, tied = gate.series(), both.series()
    inside = as_at_first((gate.x >= both.x[0] - 1e-9) & (gate.x <= both.x[-1] + 1e-9))
    # Only the level of the tied sweep's noise matters, so its shape is taken from row 0.
    more = own[:, inside] - np.interp(gate.x[inside], both.x, tied[0])
    more -= (tied - tied[0]).mean(axis=1, keepdims=True)
    fall = (gate.loss[0] ** 2 / gate.parallel[0])[inside]
    bend = _bend(fall, more[0])
    top = slice(fall.size // 2, None)
    return (more + bend * fall)[:, top].mean(axis=1), bend


@held
def _bend(fall: Floats, more: Floats) -> float:
    centred = fall - fall.mean()
    return float(np.clip(np.nan_to_num(-(centred @ more) / (centred @ centred)), 0.0, 1.0))


def _slope(rows: Floats, against: Floats, trend: Floats) -> Floats:
    """The slope of `rows` in `against`. Both are noisy, so each is fitted to the quiet `trend`."""
    weights = 1 / (spread(rows) ** 2 + 1e-60)
    centred = weights * (trend - np.average(trend, weights=weights))
    return np.asarray((rows @ centred) / (against @ centred))


def looks_lumped(seen: Connections, threshold: float) -> bool:
    """Whether the paper's RG is surely the same at every bias, as in its circuit."""
    slope, error = summary(_slope(seen.gate(), seen.total(), 1 / (seen.x - threshold)))
    return as_at_first(abs(slope) + 2 * error.total < _LUMPED)


def gate_bound(seen: Connections, threshold: float) -> float:
    """An upper bound (Ω) on RG from the C-V alone, which cannot tell it from m·k·(RS + RD).

    K against the total is a line if RS and RD are constant. A bend widens the bound.
    """
    each, total, trend = seen.gate(), seen.total(), 1 / (seen.x - threshold)
    limits = []
    for part in (slice(None), slice(trend.size // 2, None)):
        slope = _slope(each[:, part], total[:, part], trend[part])
        limits.append(summary((each - slope[:, None] * total)[:, part].mean(axis=1)))
    (whole, _), (top, error) = limits
    least, noise = summary(seen.both[:, -3:].mean(axis=1))
    bend = as_at_first(3 * abs(top - whole))
    bounds = (top + bend + 2 * error.total, least + 2 * noise.total)
    return bounds[as_at_first(int(not bounds[0] < bounds[1]))]


@dataclass(frozen=True)
class Line:
    """One transistor's channel at some `overdrives` (V), in replicated resistances (Ω).

    `seen` is from the C-V. `series` is RS + RD and `channel` Rch, both from the I-V. `overlap` is
    the overlaps' share of the gate's capacitance.
    """

    overdrives: Floats
    seen: Connections
    series: Floats
    channel: Floats
    overlap: float

    def solve(self, found: Findings, replicate: Replicator) -> tuple[Floats, Floats]:
        """RG and RS − RD at each bias. What `check_line` needs is reported to `found`."""
        loading = np.asarray(self.seen.total() / (self.series + self.channel))
        varying = self.series - fixed_part(self.overdrives, self.series)[:, None]
        difference, imbalance = self._difference(loading, replicate)
        each, distance, inner = self._gate(loading, varying, replicate)
        # The junctions do not load what lies inside them, so that part of RS − RD reads low.
        inside = as_at_first(np.clip(difference[0], -np.abs(varying[0]), np.abs(varying[0])))
        difference = difference + 2 * inner[:, None] * inside
        # An imbalance moves the root of eq. 9 by this where RS and RD differ too.
        each = each + replicate.model(0.0, imbalance)[:, None] * difference[0] * loading[0] / 2
        # The off state's conductance was taken off, and with it this share of RG.
        lost = self.overlap * replicate.model(_OFF_SHARE, _OFF_SHARE_ERROR)

        third = loading.shape[1] // 3
        low, high = loading[:, :third].mean(axis=1), loading[:, -third:].mean(axis=1)
        found.report("line", *summary((3 - 12 * distance) * high / (1 - self.overlap) ** 2))
        found.report("loading", *summary(high))
        found.report("loading_drift", *summary(low / high - 1))
        found.details["cv_over_iv"] = float(high[0])
        return each * (replicate.model(1.0, _SCALE_ERROR) / (1 - lost))[:, None], difference

    def _gate(
        self, loading: Floats, varying: Floats, replicate: Replicator
    ) -> tuple[Floats, Floats, Floats]:
        """K + m·k·Rch at each bias, the m that makes it level, and the m expected of `varying`.

        That is the part of RS + RD which follows the gate. It may lie between the junctions and
        the channel, as a lightly doped drain does, and then lowers K as Rch does.
        """
        lumped, channel = self.seen.gate(), loading * self.channel
        trend = as_at_first(self.channel[0])
        # The share of the capacitance that lies on the line grows with the bias, so m drifts.
        on_line = as_at_first(np.clip(3 + 12 * _slope(lumped, channel, trend)[0], 0.0, 1.0))
        drift = replicate.model(0.0, on_line * (1 - on_line) / 12 * _INVERSION_LAG)
        lumped = lumped + drift[:, None] * channel / self.overdrives

        # Its m is at most a quarter of the junctions' share of the capacitance.
        most = min(1 - on_line, 1 - 1 / max(float(np.median(loading[0])), 1.0)) / 4
        expected = replicate.model(most / 2, most / 2)
        rough = lumped - _slope(lumped, channel, trend)[:, None] * channel
        shapes = np.array([varying[0] * np.median(loading[0]), trend])
        lumped = lumped + _inner_share(rough, shapes, expected)[:, None] * loading * varying
        fixed = loading[0] * (self.series[0] - varying[0])
        lumped = lumped + replicate.model(0.0, _INNER * most)[:, None] * fixed

        distance = -_slope(lumped, channel, trend)
        return lumped + distance[:, None] * channel, distance, expected

    def _difference(self, loading: Floats, replicate: Replicator) -> tuple[Floats, float]:
        """RS − RD, less the share of Rch that unequal ends put into it, and that share's size.

        RS and RD both fall as the gate turns on, so their difference cannot follow the bias more
        steeply than their sum does. What it has beyond that is taken off; the rest is in doubt.
        """
        seen = (self.seen.source - self.seen.drain) / loading
        design, bent = (np.vander(self.channel[0], order) for order in (2, 3))
        seen = seen + replicate.model(np.zeros_like(seen[0]), _strays(bent, seen))
        own, most = (regress(design, rows)[0] for rows in (seen, self.series))
        kept = as_at_first(min(max(most[0, 0], 0.0) / (abs(own[0, 0]) + 1e-300), 1.0))
        taken, doubt = (1 - kept) * own[:, 0], min(kept * abs(own[0, 0]), _IMBALANCE)
        # The whole line moves if the share follows the bias, as is usual or as its bend shows. The
        # drain voltage skews k a little too.
        bend, error = summary(regress(bent, seen)[0][:, -1] - own[:, -1])
        shown = (1 - kept) * math.sqrt(max(bend**2 - error.scatter**2, 0.0))
        usual = _IMBALANCE_DRIFT * math.hypot(taken[0], _IMBALANCE / 2) * self.channel[0, -1]
        level = replicate.model(0.0, math.hypot(shown, usual, 0.005 * seen[0, -1]))
        rows = seen - (taken + replicate.model(0.0, doubt))[:, None] * self.channel
        return rows + level[:, None], math.hypot(taken[0], doubt)


@held
def _strays(design: Floats, rows: Floats) -> Floats:
    """How far each point lies from a smooth curve, where that is more than its errors allow."""
    weighted = design / np.abs(design).max(axis=0)
    gaps = np.abs(rows[0] - weighted @ np.linalg.lstsq(weighted, rows[0], rcond=None)[0])
    return np.where(gaps > 4 * spread(rows), gaps, 0.0)


def _inner_share(lumped: Floats, shapes: Floats, expected: Floats) -> Floats:
    """The m of the first of `shapes`: as seen and as `expected`, each by its weight."""
    seen = -lumped @ _first_of(shapes, spread(lumped))
    own, prior = spread(seen) ** 2, spread(expected) ** 2
    trust = prior / (own + prior) if own > 0 else 0.0
    return np.asarray(trust * seen + (1 - trust) * expected)


@held
def _first_of(shapes: Floats, sigma: Floats) -> Floats:
    """Weights that give a curve's multiple of the first shape, and ignore the rest and a level."""
    design = np.column_stack([*shapes, np.ones_like(sigma)]) / sigma[:, None]
    norms = np.linalg.norm(design, axis=0)
    if not np.all(norms > 0):
        return np.zeros_like(sigma)
    return np.asarray(np.linalg.pinv(design / norms)[0] / (norms[0] * sigma))


def check_line(found: Findings) -> None:
    """Name the channel's model, and warn if no RC line explains it within the whole errors."""
    line, loading, drift = (found[name] for name in ("line", "loading", "loading_drift"))
    if line.value is None or loading.value is None or drift.value is None:
        return
    # The analyzer's gain divides both, so its error is a share of the value.
    slack = 3 * (loading.stderr or 0.0) / loading.value
    own = 2 * math.hypot(*((line.budget or {}).get(part, 0.0) for part in ("scatter", "model")))
    if loading.value < 0.95 * (1 - slack):
        found.warn(
            "cv_iv_disagree",
            f"the C-V shows only {loading.value:.0%} of the resistance VDS/ID: check the drain "
            "voltage, and that the sweeps are of one transistor; RS and RD may be wrong",
        )
    elif abs(drift.value) > _LOADING_DRIFT + 3 * (drift.stderr or 0.0):
        found.warn(
            "cv_iv_disagree",
            f"the resistances from C-V and from VDS/ID part by {abs(drift.value):.0%} over the "
            "gate bias: check that the sweeps are of one transistor; RG, RS and RD may be wrong",
        )
    elif abs(line.value) < _LINE[0] / 2 and line.value + own < 1:
        found.details["model"] = "quasi-static"
        found.warn(
            "quasi_static",
            "the gate sees none of the channel's resistance with both ends tied, as in a "
            "quasi-static compact model and in no real transistor; RG, RS and RD allow for that",
        )
    elif not _LINE[0] * (1 - slack) - 2 * own < line.value < _LINE[1] * (1 + slack) + 2 * own:
        found.warn(
            "channel_misfit",
            f"with both ends tied the gate sees {line.value:.2g} times Rch/12, where an RC line "
            "shows 1 to 2 and a lumped channel 3: check the drain voltage and the wiring; "
            "RG, RS and RD may be wrong",
        )
