"""The trials of a health check that only a 4145 needs. Every source stays at zero."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from instruments.analyzer.channels import Source
from instruments.analyzer.model import SMUS
from instruments.analyzer.self_test import TRIAL_CURRENT, TRIAL_VOLTAGE
from instruments.errors import InstrumentError
from instruments.hp4145.calibration import calibrate
from instruments.hp4145.link import Link4145
from instruments.hp4145.models import MODEL_4145A
from instruments.hp4145.outputs import forcing
from instruments.hp4145.pages import POWER_ON_NAME, is_defined
from instruments.hp4145.shutdown import run_at_zero
from instruments.hp4145.state import in_user_mode, read_if_allowed, require_level

# It starts with the outputs just confirmed off, and may give a detail for its finding.
Trial = Callable[[Link4145], str | None]


def trials(*, calibrates: bool) -> dict[str, Trial]:
    """Each trial, by the subject of its finding."""
    found: dict[str, Trial] = {
        "run at zero, against time": partial(run_at_zero, swept=False),
        "run at zero, as a sweep": partial(run_at_zero, swept=True),
        "reporting what it refuses": _refusals,
        "reading back a level (stream)": _read_back,
    }
    return found | {"calibration (as for stream)": calibrate} if calibrates else found


def _refusals(link: Link4145) -> None:
    if is_defined(link, POWER_ON_NAME) or in_user_mode(link):
        raise InstrumentError(
            f"{link.name} took a command that it should have refused, so a bad setting or a "
            "restart would go unnoticed. If it is a Keithley 4200 that imitates a 4145, do not "
            "use it with this driver."
        )


def _read_back(link: Link4145) -> str | None:
    link.calibration_held = True
    link.send("US")
    sources = [
        Source(SMUS[0], "V", TRIAL_CURRENT, MODEL_4145A.voltage_ranges),
        Source(SMUS[1], "I", TRIAL_VOLTAGE, MODEL_4145A.current_ranges),
    ]
    link.send(*(forcing(source, source.ranges[0], 0.0) for source in sources))
    if not in_user_mode(link):
        raise InstrumentError(f"{link.name} refused to read a VMU in user mode")
    for source in sources:
        require_level(link, source, [0.0])
    if all(read_if_allowed(link, source.port, source.force) for source in sources):
        return None
    return (
        "this unit will not read what an SMU forces, so a rescue cannot ramp it down, and after a "
        "bus fault only the mode can be proven"
    )
