"""The base of the simulated parameter analyzers: SMUs, voltage sources and voltage monitors."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from mocks.calibration import Sheet
from mocks.circuit import Quantity, Source
from mocks.instrument import Instrument, Reading
from mocks.probes import Probes
from mocks.quirks import Quirks, amount, choice

SMUS = ("SMU1", "SMU2", "SMU3", "SMU4")
VSUS = ("VSU1", "VSU2")
VMUS = ("VMU1", "VMU2")

MAX_VOLTAGE = 100.0
MAX_CURRENT = 0.1
MAX_VSU_VOLTAGE = 20.0
# The most current (A) that an SMU gives on each voltage range (V).
ENVELOPE = {2.0: 0.1, 20.0: 0.1, 40.0: 0.05, 100.0: 0.02}
# Numbers that went through decimal text compare equal within this factor.
SLACK = 1 + 1e-9

COMPLIANCE, OTHER_COMPLIANCE, OVERFLOW = "compliance", "other_compliance", "overflow"


@dataclass(frozen=True)
class AnalyzerQuirks(Quirks):
    """The quirks that every analyzer has.

    Attributes:
        interlock: the state of the fixture's lid at the start.
        line_frequency: that of the mains, in Hz.
        current_offset: an error in every current reading, in A.
        output_resistance: that of each voltage source, in Ω.
    """

    interlock: str = choice("closed", "open")
    line_frequency: int = choice(50, 60)
    current_offset: float = amount(0.0, -1e-3, 1e-3)
    output_resistance: float = amount(0.0, 0, 1e3)


class Ranging(NamedTuple):
    """A meter's range setting: automatic from the range `floor` (V or A) up, or fixed on it."""

    floor: float = 0.0
    fixed: bool = False


class Precision(NamedTuple):
    """A reading's resolution, and its noise as a share of the reading and in V or A."""

    resolution: float
    relative_noise: float
    floor_noise: float


def other(quantity: Quantity) -> Quantity:
    return "I" if quantity == "V" else "V"


def limit_of(quantity: Quantity, port: str = "SMU") -> float:
    if port in VSUS:
        return MAX_VSU_VOLTAGE
    return MAX_VOLTAGE if quantity == "V" else MAX_CURRENT


def range_for(value: float, ranges: Iterable[float], floor: float = 0.0) -> float:
    """The lowest range that holds `value` and `floor`, or else the highest."""
    for scale in ranges:
        if max(abs(value), floor) <= scale * SLACK:
            break
    return scale


def largest_compliance(quantity: Quantity, level: float) -> float:
    """The highest compliance that an SMU allows when it forces `level`."""
    if quantity == "V":
        return ENVELOPE[range_for(level, ENVELOPE)]
    allowed = (volts for volts, amps in ENVELOPE.items() if abs(level) <= amps * SLACK)
    return max(allowed, default=0.0)


def within_power(source: Source, power: float | None) -> Source:
    """The source with its compliance lowered to what `power` (W) allows at its level."""
    if power is None or abs(source.level) * source.compliance <= power:
        return source
    return source._replace(compliance=power / abs(source.level))


def on_grid(value: float, step: float) -> float:
    # Through text, so that 3 × 0.1 is 0.3; adding zero turns -0.0 into 0.0.
    return float(f"{round(value / step) * step:.12g}") + 0.0


def peak_voltage(source: Source) -> float:
    return abs(source.level) if source.quantity == "V" else source.compliance


class Analyzer(Instrument):
    """The base of a simulated parameter analyzer, with four SMUs, two VSUs and two VMUs.

    It takes the arguments of `Instrument`. A subclass describes its hardware in the abstract
    methods, and its `execute` calls `force` and `measure`. It also sets `INTERLOCK_VOLTAGE` and
    `DIGITS`, and overrides `set_interlock` to keep `interlock_closed` up to date.

    A `quantity` is "V" or "I", and a `scale` is the full scale of a range, in V or A.

    Attributes:
        QUIRKS: `AnalyzerQuirks`, or a subclass of it.
        INTERLOCK_VOLTAGE: the highest voltage (V) that is allowed with the interlock open.
        DIGITS: the significant digits of a reading.
        sources: what each port is set to. A port whose output switch is open is left out.
        interlock_closed: whether the fixture's lid is closed.
    """

    QUIRKS: ClassVar[type[AnalyzerQuirks]] = AnalyzerQuirks
    PORTS = SMUS + VSUS + VMUS
    VOLTMETERS = VMUS
    CHANNELS = SMUS + VSUS
    INTERLOCK_VOLTAGE: ClassVar[float]
    DIGITS: ClassVar[int]
    quirks: AnalyzerQuirks

    def __init__(self, name: str, model: str, probes: Probes, quirks: Quirks, seed: int) -> None:
        super().__init__(name, model, probes, quirks, seed)
        self.sources: Mapping[str, Source] = {}
        self.interlock_closed = self.quirks.interlock == "closed"

    @abstractmethod
    def ranges(self, port: str, quantity: Quantity) -> tuple[float, ...]:
        """The full scales (V or A) that `port` has for `quantity`, from the lowest up."""

    @abstractmethod
    def sheet(self, port: str) -> Sheet:
        """The data sheet's accuracy limits for the unit on `port`, for each of its `ranges`."""

    @abstractmethod
    def source_step(self, quantity: Quantity, scale: float) -> float:
        """The resolution (V or A) of a source on the range `scale`."""

    @abstractmethod
    def precision(self, quantity: Quantity, scale: float) -> Precision:
        """A reading's resolution and noise on the range `scale`, at the present integration."""

    @abstractmethod
    def reading_time(self, quantity: Quantity, scale: float, fixed: bool) -> float:
        """The time (s) of a reading on the range `scale`, which is `fixed` or found by ranging."""

    @abstractmethod
    def set_integration(self, name: str) -> None:
        """Choose the integration time: `name` is "SHOR", "MED" or "LONG"."""

    def restart(self) -> None:
        """Lose power for a moment. The fixture's lid stays as it is."""
        closed = self.interlock_closed
        super().restart()
        self.interlock_closed = closed

    def force(self, changes: Mapping[str, Source | None]) -> None:
        """Set the sources in `changes`, by port and in order. None opens a port's output switch.

        The other ports stay as they are. Nothing is checked or rounded here: see `settable`.
        """
        sources = dict(self.sources)
        levels = dict(self.levels)
        for port, source in changes.items():
            if source is None:
                sources.pop(port, None)
            elif self.quirks.output_resistance:
                sources[port] = source._replace(resistance=self.quirks.output_resistance)
            else:
                sources[port] = source
            levels[port] = source.level if source else 0.0
        self.sources = sources
        self.probes.drive(self.name, {port: self._output(port, sources[port]) for port in sources})
        self.set_levels(levels)

    def _output(self, port: str, source: Source) -> Source:
        """What really comes out of a port that is set to `source`."""
        if self.calibration is None:
            return source
        scale = self.source_range(port, source.quantity, max(abs(source.level), source.floor))
        return self.calibration.output(self.sheet(port), port, source, scale)

    def force_in_reverse(self, source: Source | None) -> None:
        """Set every output to `source`, or open it for None, from the last channel to the first."""
        for port in reversed(self.CHANNELS):
            if self.sources.get(port) != source:
                self.force({port: source})

    def source_range(self, port: str, quantity: Quantity, level: float) -> float:
        """The lowest range (V or A) of `port` that holds `level`, or else its highest."""
        return range_for(level, self.ranges(port, quantity))

    def settable(self, port: str, quantity: Quantity, level: float, floor: float = 0.0) -> float:
        """`level` (V or A) rounded as the source does, on its lowest range from `floor` up."""
        scale = self.source_range(port, quantity, max(abs(level), floor))
        return on_grid(level, self.source_step(quantity, scale))

    def exceeds_interlock(self, sources: Iterable[Source]) -> bool:
        """Whether any of `sources` can pass `INTERLOCK_VOLTAGE`, by its level or its compliance."""
        return any(peak_voltage(source) > self.INTERLOCK_VOLTAGE for source in sources)

    def measure(self, port: str, quantity: Quantity, ranging: Ranging) -> tuple[Reading, float]:
        """Take and record one reading of `port`, with its calibration error, noise and rounding.

        Returns:
            The `Reading`, and the time (s) that it takes, which the caller must `spend` or yield. A
            value beyond a fixed range, or 15 % beyond the highest, is clipped and flagged as an
            overflow.
        """
        exact, flags = self.sense(port, quantity)
        ranges = self.ranges(port, quantity)
        scale = range_for(0 if ranging.fixed else exact / 1.1, ranges, ranging.floor)
        resolution, relative_noise, floor_noise = self.precision(quantity, scale)
        value = self._indicated(port, quantity, scale, exact) * (1 + self.quirks.gain_error)
        if quantity == "I":
            value += self.quirks.current_offset
        sigma = math.hypot(relative_noise * exact, floor_noise, resolution / 2)
        value += self.quirks.noise * self.random.gauss(0, sigma)
        full_scale = scale * (SLACK if ranging.fixed else 1.15)
        if abs(exact) > full_scale:
            flags |= {OVERFLOW}
            value = math.copysign(full_scale, exact)
        value = float(f"{on_grid(value, resolution):.{self.DIGITS}g}")
        reading = self.record(port, quantity, value, exact, frozenset(flags))
        return reading, self.reading_time(quantity, scale, ranging.fixed)

    def read_back(self, port: str, quantity: Quantity) -> float:
        """What a source reports of its own output (V or A), without noise."""
        exact = self.sense(port, quantity)[0]
        return self._indicated(port, quantity, range_for(exact, self.ranges(port, quantity)), exact)

    def _indicated(self, port: str, quantity: Quantity, scale: float, exact: float) -> float:
        """`exact` (V or A) with the calibration error of the meter's range `scale`."""
        if self.calibration is None or quantity not in self.sheet(port).meter:
            return exact
        volts = self.sense(port, "V")[0] if quantity == "I" else exact
        return self.calibration.reading(self.sheet(port), port, quantity, scale, exact, volts)

    def sense(self, port: str, quantity: Quantity) -> tuple[float, set[str]]:
        """The true value (V or A) at `port`, and flags for its own or another's compliance."""
        states = self.probes.operating_point(self.name).ports
        flags = {
            COMPLIANCE if each == port else OTHER_COMPLIANCE
            for each, state in states.items()
            if state.limited
        }
        if port not in states:
            return self.probes.voltage(self.name, port) if quantity == "V" else 0.0, flags
        return states[port].voltage if quantity == "V" else states[port].current, flags
