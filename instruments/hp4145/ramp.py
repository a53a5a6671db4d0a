"""Ramping down a 4145 whose levels are not known, from what its SMUs read."""

from __future__ import annotations

import math

from instruments.analyzer.channels import Source
from instruments.analyzer.model import VSUS, covering
from instruments.errors import InterlockError
from instruments.hp4145.link import Link4145, RefusedError
from instruments.hp4145.models import INTEGRATIONS, MODEL_4145A
from instruments.hp4145.outputs import forcing, in_order, zeroing
from instruments.hp4145.state import in_user_mode, read_if_allowed, tolerance
from instruments.requests import Status
from instruments.shutdown import RAMP_INTERVAL, ramp_shares

LEAST_RAMP_CURRENT = 1e-6  # A, to discharge a gate or a cable
VOLTAGE_READINGS = 4  # at most, to get two running that agree


def ramp_down(link: Link4145, order: tuple[str, ...], rate: float, *, rescue: bool) -> bool:
    """Ramp each SMU to 0 V at `rate` V/s, those in `order` first, and say whether any was on.

    `switch_off` must follow. The user is told of what cannot be ramped. In a `rescue` any output
    may be on, so that includes those that cannot even be read.
    """
    link.forget()
    try:
        if in_user_mode(link):
            return _ramp_each(link, order, rate, rescue)
        if rescue:
            _skipped(link, "any sweep that it is running", "levels can be read only in user mode")
    except (InterlockError, RefusedError) as error:
        _skipped(link, "any output that is still on", str(error).removesuffix("."))
    return False


def _skipped(link: Link4145, what: str, reason: str) -> None:
    """Tell the user that `what` goes to zero in one step."""
    link.notify(f"{link.name} takes {what} to zero without the bench's ramp: {reason}")


def _ramp_each(link: Link4145, order: tuple[str, ...], rate: float, rescue: bool) -> bool:
    link.send(INTEGRATIONS["short"])
    ramped = []
    for port in in_order(order):
        if port in VSUS:
            link.send(zeroing(port))
        elif _ramp(link, port, rate):
            ramped.append(port)
    if rescue or ramped:
        _skipped(link, "VSU1 and VSU2, if they are on,", "a VSU cannot be read")
    for port in ramped:
        reading = read_if_allowed(link, port, "V")
        if reading and abs(reading.value) > rate * RAMP_INTERVAL + tolerance("V", 0.0):
            _skipped(link, f"the last {reading.value:g} V of {port}", "the device did not follow")
    return bool(ramped)


def _ramp(link: Link4145, port: str, rate: float) -> bool:
    """Bring one SMU to 0 V, and say whether that took a ramp.

    One that is off or at zero is left as it is: it may be the ground of the others.
    """
    volts = _steady_voltage(link, port)
    if volts is not None and abs(volts) <= tolerance("V", volts):
        return False
    compliance = _compliance(link, port)
    if volts is None and compliance is None:
        return False
    if volts is None or compliance is None or math.isnan(volts + compliance):
        _skipped(link, port, "it gave no reading of its voltage and current to start from")
        link.send(zeroing(port))
        return False
    # A reading may be too high by this much, and the ramp must not begin above the true level.
    start = volts - math.copysign(tolerance("V", volts), volts)
    scale = covering(MODEL_4145A.voltage_ranges, start)
    most = MODEL_4145A.most_compliance("V", scale.full_scale)
    source = Source(port, "V", min(compliance, most), (scale,))
    for share in ramp_shares(link.clock, abs(start), rate):
        link.put(forcing(source, scale, scale.nearest(start * share)))
    link.check(f"the ramp of {port}")
    return True


def _steady_voltage(link: Link4145, port: str) -> float | None:
    """The voltage that `port` reads twice running, NaN if there is none, or None if it refuses."""
    before = math.nan
    for _ in range(VOLTAGE_READINGS):
        if (reading := read_if_allowed(link, port, "V")) is None:
            return None
        volts = reading.value
        possible = MODEL_4145A.voltage_ranges[-1].holds(abs(volts) - tolerance("V", volts))
        if possible and abs(volts - before) <= tolerance("V", volts):
            return min(volts, before, key=abs)
        before = volts
    return math.nan


def _compliance(link: Link4145, port: str) -> float | None:
    """The current (A) that a ramp may draw, NaN if it cannot be measured, or None if refused.

    It is the lesser of two readings. An SMU at its compliance is given no more than it has.
    """
    first, second = (read_if_allowed(link, port, "I") for _ in range(2))
    if first is None or second is None:
        return None
    if math.isnan(first.value + second.value):
        return math.nan
    limited = Status.COMPLIANCE in first.status | second.status
    least = MODEL_4145A.least_compliance if limited else LEAST_RAMP_CURRENT
    return max(min(abs(first.value), abs(second.value)), least)
