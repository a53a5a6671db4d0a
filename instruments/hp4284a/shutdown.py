"""Switching a 4284A's bias off, from whatever state it is in."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from instruments.errors import InstrumentError
from instruments.hp4284a.limits import HIGHEST_BIAS, LOWEST_LEVEL
from instruments.hp4284a.meter import LEVEL, Meter, number
from instruments.scpi import parse_number
from instruments.shutdown import confirm_off, ramp_shares

# Never *RST: it raises the test signal to 1 V.
# Each is a message of its own, so that one refused cannot take the others with it.
_ZERO = (
    "DISP:PAGE MEAS",  # it ends any list's hold on the bias, but may drop it: so after the ramp
    "BIAS:VOLT 0",
    "BIAS:STAT OFF",
    "AMPL:ALC OFF",
    f"VOLT {number(LOWEST_LEVEL)}",
    "*CLS",
)


def switch_off(meter: Meter, ramp: float | None) -> None:
    """Bring the bias to zero, at `ramp` V/s if given, and have the meter confirm it."""

    def attempt(hurried: bool) -> None:
        _try_each(meter.bus.clear, partial(meter.bus.write, "ABOR"))
        if ramp and not hurried:
            _ramp_down(meter, ramp)
        _zero(meter)

    advice = "switch DC BIAS off on its front panel (press LCL first)"
    confirm_off(meter.bus, attempt, "the 4284A's bias", advice)


def _zero(meter: Meter) -> None:
    _try_each(*(partial(meter.bus.write, text) for text in _ZERO))
    meter.expect("BIAS:STAT?", "0")
    if (level := _bias(meter)) != 0:
        raise InstrumentError(f"the 4284A reports {level:g} V after BIAS:VOLT 0")
    if (signal := parse_number(meter.ask("VOLT?"), "VOLT?")) > LOWEST_LEVEL + LEVEL.floor:
        raise InstrumentError(f"the 4284A's test signal is still at {signal:g} V")


def _try_each(*steps: Callable[[], None]) -> None:
    """Run `steps` in turn, going on after one failure. A second is raised: the bus is at fault."""
    failed = False
    for step in steps:
        try:
            step()
        except InstrumentError:
            if failed:
                raise
            failed = True


def _ramp_down(meter: Meter, rate: float) -> None:
    if not meter.ask_integer("BIAS:STAT?"):
        return
    # A ramp from a misread level would first raise the bias.
    level = _bias(meter)
    if level != _bias(meter) or abs(level) > HIGHEST_BIAS:
        raise InstrumentError("the 4284A gave no steady answer to BIAS:VOLT?")
    for share in ramp_shares(meter.clock, abs(level), rate) if level else ():
        meter.bus.write(f"BIAS:VOLT {number(round(level * share, 3))}")


def _bias(meter: Meter) -> float:
    return parse_number(meter.ask("BIAS:VOLT?"), "BIAS:VOLT?")
