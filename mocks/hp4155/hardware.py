"""The 4155's ranges, resolution, noise and timing, whichever language drives it."""

from __future__ import annotations

import math
from dataclasses import dataclass

from mocks.analyzer import VMUS, VSUS, Analyzer, AnalyzerQuirks, Precision, Ranging, range_for
from mocks.calibration import Sheet
from mocks.circuit import Quantity, Source
from mocks.hp4155.accuracy import HRSMU, MPSMU, VMU, VSU
from mocks.quirks import amount, choice, doubt, zeroing

# A closed output switch with nothing to do.
IDLE = Source("V", 0.0, 100e-6)
# In FLEX that is on the 20 V range.
FLEX_IDLE = IDLE._replace(floor=20.0)
VSU_COMPLIANCE = 0.1

# A real 4156B answered ERR? in 5 to 7 ms, with the bus and the host's logging.
COMMAND_TIME = 3e-3
# It took 1.1 to 1.9 s to bring a current source onto the 10 pA range.
LOWEST_RANGE, LOWEST_RANGE_TIME = 1e-11, 1.5
# No public source gives these times (s).
SETTLING_TIME = 5e-3
_RANGING_TIME = 4e-3

_VOLTAGE_RANGES = (2.0, 20.0, 40.0, 100.0)
# The limits that the noise is a share of: the MPSMU's, and on the two lowest ranges the HRSMU's.
_ACCURACY = {"V": MPSMU.meter["V"], "I": {**HRSMU.meter["I"], **MPSMU.meter["I"]}}
_HRSMU_RANGES = tuple(_ACCURACY["I"])
_MPSMU_RANGES = _HRSMU_RANGES[2:]
# At the usual short integration, the noise (1 sigma) is this share of each accuracy term.
_RELATIVE_NOISE, _OFFSET_NOISE = 0.1, 0.03
_USUAL_SHORT = 640e-6


@dataclass(frozen=True)
class HP4155Quirks(AnalyzerQuirks):
    """The 4155's quirks, which docs/simulator.md explains one by one."""

    flex: bool = choice(True, False)
    language: str = choice("scpi", "flex", "4145")
    # A real 4156B took 3.3 to 3.9 s over *RST and US together.
    reset_time: float = amount(1.8, 0, 60)
    status_query: bool = choice(True, False)
    # The FLEX manual settles these, in favour of the first choice.
    flex_opens_switches: bool = choice(False, True)
    flex_loose_syntax: bool = choice(False, True)
    flex_needs_compliance: bool = choice(False, True)
    flex_busy_bit: bool = choice(True, False)
    rmd_stops_at_end: bool = choice(True, False)
    source_word_letters: bool = choice(True, False)
    sample_index_letter: str = choice("p", "P")
    a_model_knows_cmd: bool = doubt(False, True)
    plus_sign: bool = doubt(True, False)
    case_sensitive_names: bool = doubt(True, False)
    discards_unread_reply: bool = doubt(True, False)
    data_during_run: str = doubt("waits", "fails")
    status_letters: bool = doubt(False, True)
    shows_set_values: bool = doubt(True, False)
    keeps_unlisted_sources: bool = doubt(True, False)
    memory: int = doubt(15200, 10001)
    standby_state: str = doubt("STAN", "IDLE")
    clear_zeroes: bool = doubt(False, True)
    reset_leaves_flex: bool = doubt(False, True)
    reset_leaves_4145: bool = doubt(True, False)
    reset_enables_calibration: bool = doubt(True, False)
    power_on_bit: bool = doubt(True, False)
    flex_quotes_errors: bool = doubt(False, True)
    flex_data_during_run: bool = doubt(True, False)
    spot_ends_data: bool = doubt(True, False)
    spot_ends_in_comma: bool = doubt(True, False)
    range_change_zeroes: bool = doubt(True, False)
    learned_form: str = doubt("full", "terse")
    stop_zeroes: bool = zeroing()
    language_change_zeroes: bool = zeroing()


@dataclass
class Integration:
    """The integration settings. `short` is in seconds, and `long` in mains cycles."""

    mode: str = "SHOR"
    short: float = _USUAL_SHORT
    long: float = 16
    averages: int = 1
    zeroes_adc: bool = True
    wait_factor: float = 1.0


class Hardware(Analyzer):
    """The sources and meters of a 4155 or 4156, without any command language."""

    QUIRKS = HP4155Quirks
    INTERLOCK_VOLTAGE = 40.0
    DIGITS = 7
    quirks: HP4155Quirks
    integration: Integration

    @property
    def high_resolution(self) -> bool:
        return "4156" in self.model

    @property
    def least_compliance(self) -> float:
        return 1e-13 if self.high_resolution else 1e-12

    def ranges(self, port: str, quantity: Quantity) -> tuple[float, ...]:
        if quantity == "I":
            return _HRSMU_RANGES if self.high_resolution else _MPSMU_RANGES
        if port in VSUS:
            return (20.0,)
        return _VOLTAGE_RANGES[:2] if port in VMUS else _VOLTAGE_RANGES

    def sheet(self, port: str) -> Sheet:
        smu = HRSMU if self.high_resolution else MPSMU
        return VSU if port in VSUS else VMU if port in VMUS else smu

    def source_step(self, quantity: Quantity, scale: float) -> float:
        return scale / 20_000 if quantity == "V" else max(scale / 10_000, 1e-14)

    def set_integration(self, name: str) -> None:
        self.integration.mode = name

    def precision(self, quantity: Quantity, scale: float) -> Precision:
        seconds = self._aperture()
        resolution = max(scale / 1e6, 1e-14 if scale >= 1e-9 else 1e-15)
        if self.integration.mode == "SHOR":
            resolution *= 10 if seconds >= _USUAL_SHORT else 100
        share, offset = _ACCURACY[quantity][scale]
        factor = math.sqrt(_USUAL_SHORT / (seconds * self.integration.averages))
        return Precision(
            resolution, share * _RELATIVE_NOISE * factor, offset * _OFFSET_NOISE * factor
        )

    def reading_time(self, quantity: Quantity, scale: float, fixed: bool) -> float:
        seconds = self._aperture()
        mode = self.integration.mode
        small = quantity == "I" and scale < 1e-8
        if small and mode != "SHOR":
            cycles = {1e-9: 5 if self.high_resolution else 3, 1e-10: 10, 1e-11: 50}[scale]
            seconds = max(seconds, cycles / self.quirks.line_frequency)
        elif mode != "SHOR" and self.integration.zeroes_adc:
            seconds *= 2
        return seconds * self.integration.averages + (0 if fixed else _RANGING_TIME)

    def range_exceeds_compliance(
        self, port: str, source: Source, quantity: Quantity, ranging: Ranging
    ) -> bool:
        """Whether `ranging` asks for a range above the one that holds the compliance."""
        if quantity == source.quantity:
            return False
        return ranging.floor > range_for(source.compliance, self.ranges(port, quantity))

    def _aperture(self) -> float:
        if self.integration.mode == "SHOR":
            return self.integration.short
        cycles = 1 if self.integration.mode == "MED" else self.integration.long
        return cycles / self.quirks.line_frequency
