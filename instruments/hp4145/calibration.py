"""A 4145's calibration of its own offsets, which drift by picoamperes. Outputs must be off."""

from __future__ import annotations

from instruments.hp4145.link import Link4145
from instruments.hp4145.outputs import SMUS_OFF


def calibrate(link: Link4145) -> None:
    """Calibrate now, in about 4 s. This takes user mode, and so needs the lid closed."""
    link.calibration_held = True  # a change of mode switches auto-calibration off
    link.send("US", *SMUS_OFF)
    _send_ca1(link)
    link.send("DE")


def resume_auto_calibration(link: Link4145) -> None:
    """Go to system mode, and let the unit calibrate itself from time to time."""
    link.send("DE")
    _send_ca1(link)
    link.calibration_held = False


def _send_ca1(link: Link4145) -> None:
    link.bus.write("CA1")  # only once, since each may take seconds
    link.await_idle("CA1")
