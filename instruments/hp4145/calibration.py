"""A 4145's calibration of its own offsets, which drift by picoamperes. Outputs must be off."""

from __future__ import annotations

from instruments.clock import wait_until
from instruments.hp4145.link import Link4145
from instruments.hp4145.outputs import SMUS_OFF

CALIBRATION_TIME = 4.0  # s, from page 2-10 of the 4155C's GPIB Command Reference


def calibrate(link: Link4145) -> None:
    """Calibrate now, in about 4 s. This takes user mode, and so needs the lid closed."""
    link.calibration_held = True  # a change of mode switches auto-calibration off
    link.send("US", *SMUS_OFF)
    due = link.clock.now() + CALIBRATION_TIME
    _send_ca1(link)
    # An adapter does not wait for a unit that holds the bus, and would lose the next commands.
    wait_until(link.clock, due, link.checkpoint)
    link.send("DE")


def resume_auto_calibration(link: Link4145) -> None:
    """Go to system mode, and let the unit calibrate itself from time to time."""
    link.send("DE")
    _send_ca1(link)
    link.calibration_held = False


def _send_ca1(link: Link4145) -> None:
    link.bus.write("CA1")  # only once, since each may take seconds
    link.await_idle("CA1")
