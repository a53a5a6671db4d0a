"""The 4145's hardware: its ranges, resolution, noise and timing."""

from __future__ import annotations

import math
from collections.abc import Iterator

from mocks.analyzer import VMUS, VSUS, Analyzer, Precision
from mocks.calibration import Sheet
from mocks.circuit import Quantity
from mocks.hp4145.accuracy import CURRENT_RANGES, SMU, VMU, VSU
from mocks.hp4145.dialect import ILLEGAL_PROGRAM, Dialect, HP4145Quirks
from mocks.hp4145.language import Language
from mocks.probes import Probes
from mocks.quirks import Quirks

_COUNTS = 20_000
_SHORT_TIME = 3.6e-3
_MAINS_CYCLES = {"MED": 1, "LONG": 16}
# The noise (1 sigma) at short integration: a tenth of the accuracy's share of the reading, a share
# of the range, and a floor (A).
_RELATIVE_NOISE, _RANGE_NOISE, _CURRENT_NOISE = 0.1, 3e-5, 5e-13


class HP4145(Analyzer):
    """A simulated 4145A or 4145B. `language` carries out its commands."""

    QUIRKS = HP4145Quirks
    HOLDS_BUS = True
    INTERLOCK_VOLTAGE = 42.0
    DIGITS = 5
    quirks: HP4145Quirks

    def __init__(self, name: str, model: str, probes: Probes, quirks: Quirks, seed: int) -> None:
        super().__init__(name, model, probes, quirks, seed)
        self.asserts_eoi = self.quirks.eoi
        self._aperture = _SHORT_TIME
        is_b = model.endswith("B")
        most_points, store = (1024, 1141) if is_b and self.quirks.large_memory else (512, 576)
        identity = "HP4145B 1.0,1.0" if is_b else None
        self.language = Language(self, Dialect(self.quirks, identity, most_points, store))

    def execute(self, message: str) -> Iterator[bool]:
        return self.language.execute(message)

    def status_byte(self) -> int:
        return self.language.status_byte()

    def report_fault(self) -> None:
        self.language.report(ILLEGAL_PROGRAM, "Illegal program")

    def device_clear(self) -> None:
        super().device_clear()
        self.language.device_clear()

    def set_interlock(self, closed: bool) -> None:
        self.interlock_closed = closed
        if not closed:
            self.language.lid_opened()

    def ranges(self, port: str, quantity: Quantity) -> tuple[float, ...]:
        if quantity == "I":
            return CURRENT_RANGES
        if port in VSUS:
            return (20.0,)
        return (2.0, 20.0) if port in VMUS else (20.0, 40.0, 100.0)

    def sheet(self, port: str) -> Sheet:
        return VSU if port in VSUS else VMU if port in VMUS else SMU

    def source_step(self, quantity: Quantity, scale: float) -> float:
        return scale / (_COUNTS if quantity == "V" else 1000)

    def set_integration(self, name: str) -> None:
        cycles = _MAINS_CYCLES.get(name)
        self._aperture = cycles / self.quirks.line_frequency if cycles else _SHORT_TIME

    def precision(self, quantity: Quantity, scale: float) -> Precision:
        accuracy, floor = 1e-3, _RANGE_NOISE * scale
        if quantity == "I":
            accuracy = SMU.meter["I"][scale].gain
            floor += _CURRENT_NOISE
        factor = math.sqrt(_SHORT_TIME / self._aperture)
        return Precision(scale / _COUNTS, accuracy * _RELATIVE_NOISE * factor, floor * factor)

    def _indicated(self, port: str, quantity: Quantity, scale: float, exact: float) -> float:
        drifted = quantity == "I" and not self.language.calibrations
        offset = self.quirks.uncalibrated_offset if drifted else 0.0
        return super()._indicated(port, quantity, scale, exact) + offset

    def reading_time(self, quantity: Quantity, scale: float, fixed: bool) -> float:
        # Ranging takes 4 to 74 ms. We give the longer times to the lowest ranges.
        ranging = {1e-9: 74e-3, 1e-8: 20e-3}.get(scale, 4e-3)
        return self._aperture + ranging
