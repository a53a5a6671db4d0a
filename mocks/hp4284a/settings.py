"""The 4284A's settings as they are after *RST, and the values that it can really apply."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from mocks.circuit import Quantity
from mocks.quirks import Quirks, amount, choice, doubt, zeroing

# The top of each band (Hz), and the clocks (Hz) that are divided by a whole number within it.
_BANDS = (
    (5e3, (60e3, 62.5e3, 75e3)),
    (10e3, (120e3, 125e3, 150e3)),
    (20e3, (240e3, 250e3, 300e3)),
    (250e3, (480e3, 500e3, 600e3)),
    (500e3, (960e3, 1000e3, 1200e3)),
    (1e6, (1920e3, 2000e3, 2400e3)),
)
# The step (V) up to each magnitude (V).
_BIAS_STEPS = {4.0: 1e-3, 8.0: 2e-3, 20.0: 5e-3, math.inf: 1e-2}
_LEVEL_STEPS = {0.2: 1e-3, 2.0: 1e-2, math.inf: 0.1}


def _in(unit: str, quirk: Any) -> Any:
    """`quirk`, which a bench may write with its `unit`."""
    return field(default=quirk.default, metadata={**quirk.metadata, "unit": unit})


@dataclass(frozen=True)
class HP4284AQuirks(Quirks):
    """The 4284A's quirks, which docs/simulator.md explains one by one."""

    option_001: bool = choice(True, False)
    option_006: bool = choice(False, True)
    negative_bias: bool = choice(True, False)
    stray_capacitance: float = _in("F", amount(0.0, 0, 1e-6))
    lead_resistance: float = _in("ohm", amount(0.0, 0, 1e3))
    lead_inductance: float = _in("H", amount(0.0, 0, 1e-3))
    cable_length: int = _in("m", choice(0, 1, 2, 4))
    corrected_at_panel: bool = choice(False, True)
    padded_options: bool = doubt(True, False)
    lists_absent_options: bool = doubt(True, False)
    firmware: str = doubt("REV01.20", "A.01.13")
    plus_sign: bool = doubt(True, False)
    usual_reset_values: bool = doubt(True, False)
    high_power_after_reset: bool = doubt(True, False)
    any_bias_to_2V: bool = doubt(False, True)
    most_averages: int = doubt(256, 128)
    frequency_grid: bool = doubt(True, False)
    coarse_bias_steps: bool = doubt(True, False)
    needs_arming: bool = doubt(False, True)
    fetch_waits: bool = doubt(True, False)
    internal_fetch_lags: bool = doubt(False, True)
    error_queue_bit: bool = doubt(False, True)
    discards_unread_reply: bool = doubt(True, False)
    page_change_ends_bias: bool = doubt(False, True)
    restart_keeps_setup: bool = doubt(False, True)
    restart_keeps_corrections: bool = doubt(True, False)
    reset_zeroes: bool = zeroing()
    list_restores_bias: bool = zeroing()


class Drive(NamedTuple):
    """A test signal (rms) or a bias, as a voltage (V) or a current (A)."""

    quantity: Quantity
    value: float


@dataclass
class Deviation:
    mode: str = "OFF"
    reference: float = 0.0


@dataclass
class Settings:
    function: str = "CPD"
    frequency: float = 1e3
    signal: Drive = field(default=Drive("V", 1.0))
    level_control: bool = False
    high_power: bool = False
    isolation: bool = False
    bias: Drive = field(default=Drive("V", 0.0))
    bias_on: bool = False
    aperture: str = "MED"
    averages: int = 1
    range: float = 1e5
    auto_range: bool = True
    monitors_voltage: bool = True
    monitors_current: bool = True
    deviations: tuple[Deviation, ...] = field(default_factory=lambda: (Deviation(), Deviation()))
    trigger_source: str = "INT"
    delay: float = 0.0
    continuous: bool = False
    format: str = "ASC"
    comparator: bool = False
    page: str = "MEAS"
    title: str = ""
    # The header that set the list, without "LIST:", such as "BIAS:VOLT".
    list_kind: str = "FREQ"
    list_values: list[float] = field(default_factory=list)
    list_mode: str = "SEQ"

    @classmethod
    def after_reset(cls, quirks: HP4284AQuirks) -> Settings:
        settings = cls(high_power=quirks.option_001 and quirks.high_power_after_reset)
        if not quirks.usual_reset_values:
            settings.function, settings.frequency = "LSQ", 1e4
            settings.aperture, settings.averages = "LONG", 4
            settings.range, settings.auto_range = 1e3, False
            settings.trigger_source, settings.delay = "HOLD", 0.5
            settings.format, settings.page = "REAL", "MSET"
        return settings


def nearest_frequency(wanted: float) -> float:
    candidates = []
    bottom = 19.999
    for top, clocks in _BANDS:
        for clock in clocks:
            nearest = int(clock / min(max(wanted, bottom), top))
            divided = (
                clock / divisor for divisor in (nearest - 1, nearest, nearest + 1) if divisor
            )
            candidates += [each for each in divided if bottom < each <= top]
        bottom = top
    return min(candidates, key=lambda each: abs(each - wanted))


def nearest_bias(wanted: float) -> float:
    return _stepped(wanted, _BIAS_STEPS)


def nearest_level(wanted: float) -> float:
    return _stepped(wanted, _LEVEL_STEPS)


def _stepped(value: float, steps: dict[float, float]) -> float:
    step = next(step for top, step in steps.items() if abs(value) <= top)
    return round(round(value / step) * step, 6) + 0.0
