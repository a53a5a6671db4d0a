"""Taking a 4145's outputs to zero, from whatever state it is in."""

from __future__ import annotations

import contextlib

from instruments.analyzer.channels import Source
from instruments.analyzer.model import SMUS, VSUS
from instruments.analyzer.pieces import IDLE_INTERVAL
from instruments.analyzer.stream import DISCHARGE_COMPLIANCE
from instruments.errors import BusTimeoutError, InstrumentError
from instruments.hp4145.calibration import resume_auto_calibration
from instruments.hp4145.link import DATA_READY, Link4145, RefusedError, number
from instruments.hp4145.outputs import in_order, zeroing
from instruments.hp4145.pages import (
    definition,
    idle_name,
    is_defined,
    list_and_arm,
    set_constant,
    time_domain,
)

ZERO_RUN_TIMEOUT = 10.0  # s; it takes milliseconds, unless a calibration comes first
ZERO_RUN_READINGS = 2  # the fewest that a known program asks for


def switch_off(link: Link4145, order: tuple[str, ...]) -> None:
    """Bring every output to zero, the ports in `order` first, and confirm it.

    No setting can be read back, so this sends what each state needs, and ignores the refusals.
    """
    # User mode is not entered for this: with the lid open that would raise an emergency.
    with contextlib.suppress(BusTimeoutError):  # a bus that is stuck needs the device clear
        for command in ("ME4", *map(zeroing, in_order(order)), "MD", "ME4"):
            link.bus.write(command)
    link.clear()
    confirm_zero(link)
    if link.calibration_held:
        resume_auto_calibration(link)


def confirm_zero(link: Link4145) -> None:
    """Have the unit measure with every source at 0 V, in whichever of two ways it takes.

    No manual at hand says that the outputs return to zero after a sweep, a stop or a device
    clear. After this run they are there in any case, and its Data Ready is the confirmation.
    """
    try:
        run_at_zero(link, swept=False)
    except RefusedError:
        run_at_zero(link, swept=True)


def run_at_zero(link: Link4145, *, swept: bool) -> None:
    """Run with every source at 0 V: against time, or with SMU1 `swept` from 0 V to 0 V."""
    sources = [Source(port, "V", DISCHARGE_COMPLIANCE, ()) for port in SMUS]
    sources += [Source(port, "V", None, ()) for port in VSUS]
    constants = sources[1:] if swept else sources
    link.send("DE", "VM1", "VM2")
    link.send(*(definition(source.port, "constant", name=idle_name) for source in constants))
    if swept:  # last, when no other channel is swept any more
        link.send(definition(SMUS[0], "swept", name=idle_name))
    link.send("SS")
    for source in constants:
        set_constant(link, source, 0.0)
    if swept:
        # A spot measurement, as page 2-11 of the 4155C's GPIB Command Reference describes it.
        link.send(f"VR1,0,0,0.001,{number(DISCHARGE_COMPLIANCE)}", "HT 0", "DT 0", "SM")
    else:
        link.send("SM", *time_domain(0.0, IDLE_INTERVAL, ZERO_RUN_READINGS))
    name = idle_name(SMUS[0], "I")
    link.send("IT1")
    list_and_arm(link, [name])
    link.bus.write("ME1")
    doing = "ME1, with every source at zero"
    if not link.poll_until(lambda: bool(link.check(doing) & DATA_READY), ZERO_RUN_TIMEOUT):
        raise InstrumentError(f"{link.name} did not finish a run with every source at zero")
    if not is_defined(link, name):
        raise RefusedError(f"{link.name} has lost the set-up of its run with every source at zero")
    link.send("BC")
