"""One transistor in the C-V and I-V method, and what it gives alone: VT, its capacitance and RG."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from extraction.choices import as_at_first
from extraction.findings import Findings, listed
from extraction.mosfet.distributed import gate_bound, looks_lumped, whole_gate
from extraction.mosfet.gate import Gate, GateSweep, ordered, read_gate
from extraction.mosfet.lengths import strong_inversion, total_resistance
from extraction.mosfet.monte_carlo import Replicator, Resistance, spread, summary
from extraction.mosfet.resistances import (
    QUIETER,
    Connections,
    from_admittance,
    from_capacitance,
    phase_shift,
    report_gate,
    shares,
)
from extraction.mosfet.transfer import TransferCurve
from extraction.propagation import Shift
from extraction.result import ExtractionError, Floats, Trace

CV_IV_UNITS = {
    "VT": "V",
    "Cox": "F/m^2",
    "tox": "m",
    "dL": "m",
    "Cp": "F",
    "Covl": "F",
    "RG": "ohm",
    "RSO": "ohm",
    "RDO": "ohm",
    "kS": "",
    "kD": "",
    "alpha": "",
    "beta": "",
    "RS": "ohm",
    "RD": "ohm",
    "Rch": "ohm",
    "mobility": "m^2/V/s",
}

_CONNECTIONS = {"Cgs": "gate-source", "Cgd": "gate-drain", "Cgc": "gate-channel"}
# Where the meter is not known, a warning says what this error in D would do. It is a good meter's.
_EXAMPLE_PHASE = 5e-4


@dataclass(frozen=True)
class Transistor:
    """One MOSFET for `extract_cv_iv`: its drawn size and the sweeps made on it so far.

    Attributes:
        name: what it is called in messages, and the `source` of its result.
        width, length: the gate's drawn size (m).
        gate_source, gate_drain: the C-V sweeps of the gate against the source, and the drain.
        gate_channel: the C-V sweep of the gate against source and drain together.
        transfer: a transfer curve in the linear region.
    """

    name: str
    width: float | None = None
    length: float | None = None
    gate_source: GateSweep | None = None
    gate_drain: GateSweep | None = None
    gate_channel: GateSweep | None = None
    transfer: TransferCurve | None = None

    def gate_sweeps(self) -> dict[str, GateSweep]:
        """The gate sweeps that were made, by the names `Cgs`, `Cgd` and `Cgc`."""
        sweeps = (self.gate_source, self.gate_drain, self.gate_channel)
        return {name: sweep for name, sweep in zip(_CONNECTIONS, sweeps, strict=True) if sweep}


class Measured:
    """The analysis of one transistor's sweeps: its threshold, capacitance and resistances.

    Quantities are replicated (see `monte_carlo`), and voltages are those of an n-channel device.

    If its channel is `distributed`, RG waits for the split of Rch from RS and RD.

    Its sweeps and sizes go through `shift`, named with its `place` among the transistors.
    """

    def __init__(
        self,
        transistor: Transistor,
        place: int,
        method: str,
        window: tuple[float, float] | None,
        replicate: Replicator,
        shift: Shift,
    ) -> None:
        self.transistor = transistor
        self._place, self._shift = place, shift
        self.width = shift.setting(self.named("width"), transistor.width) or np.nan
        self.length = shift.setting(self.named("length"), transistor.length) or np.nan
        self.found = Findings(CV_IV_UNITS)
        self.gates = self._read_gates(window, replicate)
        main = list(self.gates.values())[-1]
        self.sign, self.threshold = main.sign, main.threshold
        self.capacitance = main.capacitance
        self.points = sum(gate.sweep.x.size for gate in self.gates.values())
        self.found.details["channel"] = "n" if self.sign > 0 else "p"

        self.connections: Connections | None = None
        self.distributed, self.overlap_share = False, 0.0
        self.gate_resistance = np.zeros_like(self.threshold)
        self.obstacle = ""
        try:
            self._read_resistances(method, replicate)
        except ExtractionError as error:
            self.obstacle = str(error)
            self.found.unresolved("RG", note=self.obstacle)
        if self.distributed or self.connections is None:
            self.threshold = self.threshold - main.lag * replicate.model(self.distributed, 0.6)
        self.found.report("VT", *summary(self.sign * self.threshold), span=self.sign * main.sweep.x)
        self.total = self._read_transfer(main, replicate)

    def named(self, what: str) -> str:
        """The name of one of this transistor's sweeps or sizes among all the inputs."""
        return f"{what} {self._place}"

    def draw(self, name: str, x: Floats, rows: Floats, model: Floats | None = None) -> None:
        """Add a resistance against the gate voltage to the evidence."""
        error = spread(rows)
        label = "Resistance of each connection" if name.startswith("Rg") else "Resistance"
        self.found.curves[name] = Trace(
            self.sign * x,
            rows[0],
            "Gate voltage",
            "Gate resistance" if name == "RG" else label,
            "V",
            "ohm",
            y_log=name != "RG",
            y_error=error,
            y_model=model,
        )

    def report_gate(self, x: Floats, each: Floats, advice: str = QUIETER) -> None:
        """Report and draw RG, from its value at `each` of the gate voltages `x`."""
        self.gate_resistance = report_gate(self.found, self.sign * x, each, advice)
        self.draw("RG", x, each, np.full_like(x, self.gate_resistance[0]))

    def bound_gate(self, note: str) -> None:
        """Leave RG of a distributed channel as the bound that its C-V sets alone."""
        assert self.connections is not None
        bound = gate_bound(self.connections, float(self.threshold[0]))
        # A meter's phase error can put the bound under 0, which would rule out every RG.
        self.found.unresolved("RG", note=note, at_most=bound if as_at_first(bound > 0) else np.nan)

    def _read_gates(
        self, window: tuple[float, float] | None, replicate: Replicator
    ) -> dict[str, Gate]:
        gates, errors = {}, []
        for name, measured in self.transistor.gate_sweeps().items():
            try:
                sign, sweep = ordered(measured)
                sweep = self._shift.sweep(self.named(name), sweep)
                gates[name] = gate = read_gate(sign, sweep, measured.frequency, replicate, window)
            except ExtractionError as error:
                errors.append(error)
                self.found.warn("left_out", f"left out the {_CONNECTIONS[name]} sweep: {error}")
                continue
            for notice in gate.notices:
                self.found.warn(notice.code, notice.message)
            self.found.curves[name] = Trace(
                gate.sign * gate.sweep.x, gate.sweep.y, "Gate voltage", "Capacitance", "V", "F"
            )
        if not gates:
            raise errors[0] if errors else ExtractionError("there is no gate C-V sweep yet")
        if len({gate.sign for gate in gates.values()}) > 1:
            raise ExtractionError("the gate sweeps turn on at opposite ends: were leads swapped?")
        return gates

    def _read_resistances(self, method: str, replicate: Replicator) -> None:
        if absent := [words for name, words in _CONNECTIONS.items() if name not in self.gates]:
            raise ExtractionError(f"needs the {listed(absent)} sweep{'s' * (len(absent) > 1)}")
        gates = list(self.gates.values())
        self._check_shares(gates)
        threshold, advice = float(self.threshold[0]), QUIETER
        # Only the paper's lumped circuit shows an end half of the gate while the other floats.
        lumped, seen = min(shares(gates)) < 1, None
        if lumped and method == "admittance" and gates[-1].shortfall() is not None:
            raise ExtractionError(
                "one end shows only half of a real gate, so the other end did not float: take it "
                "off the guard and the ground, or use the method lumped for the paper's circuit"
            )
        try:
            if lumped:
                seen = None if method == "capacitance" else from_admittance(gates)
            else:
                seen, self.overlap_share = whole_gate(gates, replicate)
                lumped = looks_lumped(seen, threshold)
        except ExtractionError:
            if method != "capacitance":
                raise
        if not lumped and method != "admittance":
            self.found.warn(
                "not_lumped",
                f"the sweeps are those of a distributed channel, which the method {method} takes "
                "as lumped: do not trust the resistances; the method admittance allows for it",
            )
        if seen is None or method == "capacitance":
            seen, advice = from_capacitance(gates, replicate), "use the admittance route"
        self.connections, self.distributed = seen, not lumped and method == "admittance"
        self.found.details["model"] = "distributed" if self.distributed else "lumped"
        for name, rows in (("Rgs", seen.source), ("Rgd", seen.drain), ("Rgc", seen.both)):
            self.draw(name, seen.x, rows)
        if self.distributed:
            self.bound_gate("on a distributed channel it needs the gate's size")
        else:
            self.report_gate(seen.x, seen.gate(), advice)

    def _check_shares(self, gates: list[Gate]) -> None:
        read = [float(gate.capacitance[0] / self.capacitance[0]) for gate in gates]
        # The whole is more than the channel: the floating end's overlap comes with it.
        fits = (
            -0.05 < own - share < (0.05 if share < 1 else 0.5)
            for own, share in zip(read, shares(gates), strict=True)
        )
        if not all(fits) or len(set(shares(gates)[:2])) > 1:
            self.found.warn(
                "not_lumped",
                f"Cgs and Cgd are {read[0]:.0%} and {read[1]:.0%} of Cgc, where both should be "
                "half or all of it: do not trust the resistances",
            )

    def check_phase(self) -> None:
        """Warn if a phase error, which no budget holds without a meter, would matter to RG."""
        if self.connections is None or (self.distributed and not self.found["RG"].resolved):
            return
        shift = phase_shift(list(self.gates.values()), self.connections, _EXAMPLE_PHASE)
        value, error = summary(self.gate_resistance)
        if abs(shift) > max(error.total, 0.02 * abs(value)):
            self.found.warn(
                "phase_error",
                f"an error of {_EXAMPLE_PHASE:g} in D, a 4284A's accuracy, would move RG by "
                f"{abs(shift):.2g} Ω, which its error leaves out: check D on a low-loss capacitor",
            )

    def _read_transfer(self, gate: Gate, replicate: Replicator) -> Resistance | None:
        curve, threshold = self.transistor.transfer, float(self.threshold[0])
        if curve is None:
            return None
        least = gate.x[0] - threshold
        try:
            if curve.vds and abs(curve.vds) > least / 2:
                raise ExtractionError(f"{curve.vds:g} V on the drain is not the linear region")
            on = strong_inversion(curve, threshold, 0.8 * least)
        except ExtractionError as error:
            self.found.warn("left_out", f"left out the transfer curve: {error}")
            return None
        self.points += on.x.size
        on = self._shift.sweep(self.named("transfer"), on)
        return total_resistance(on, curve.vds, threshold, replicate)
