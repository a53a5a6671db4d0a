"""What a 4145 gives away about its state. It reports no setting, but it refuses and it reads."""

from __future__ import annotations

from collections.abc import Collection

from instruments.analyzer.channels import Source
from instruments.analyzer.model import SMUS, VMUS
from instruments.errors import InstrumentError, RestartedError
from instruments.hp4145.link import Link4145
from instruments.hp4145.pages import POWER_ON_NAME, is_defined
from instruments.hp4145.replies import parse_spot
from instruments.link import QUERY_TIMEOUT
from instruments.requests import Force, Reading, Status

# How far a reading may be from the level that an SMU is set to: a share, and volts or amperes.
# Each covers the errors of the source and of the meter together, on any range.
_TOLERANCES = {"V": (0.005, 0.07), "I": (0.1, 50e-12)}
_ANOTHER_PROGRAM = "Another program has used it, such as the run's guardian or `acquire off`."


class ChangedError(InstrumentError):
    """Something else has changed what the measurement had set."""


def tolerance(quantity: Force, level: float) -> float:
    """How far (V or A) the reading of a source at `level` may be from it."""
    share, floor = _TOLERANCES[quantity]
    return share * abs(level) + floor


def spot_query(port: str, quantity: Force) -> tuple[str, str]:
    """The user-mode command that reads a quantity of `port`, and how its reply is labelled."""
    index = (SMUS + VMUS).index(port)
    return f"T{quantity}{index + 1}", "ABCDEF"[index] + quantity


def read_if_allowed(link: Link4145, port: str, quantity: Force) -> Reading | None:
    """One reading in user mode, or None if the unit refuses to take it."""
    command, label = spot_query(port, quantity)
    link.bus.write(command)
    if link.refused(command):
        return None
    return parse_spot(link.bus.read(QUERY_TIMEOUT), command, label).reading


def in_user_mode(link: Link4145) -> bool:
    """Whether the unit is in user mode, where alone it reads a VMU. This changes nothing."""
    return read_if_allowed(link, VMUS[0], "V") is not None


def raise_if_restarted(link: Link4145) -> None:
    """Raise `RestartedError` if the unit has its power-on set-up. This leaves user mode."""
    link.forget()
    if is_defined(link, POWER_ON_NAME):
        raise RestartedError.of(link.name, "it has its power-on set-up again")


def require_user_mode(link: Link4145) -> None:
    """Raise `RestartedError` or `ChangedError` unless the unit is still in user mode."""
    if not in_user_mode(link):
        raise_if_restarted(link)
        raise ChangedError(
            f"{link.name} has left user mode, so the bias of this measurement ended at some time "
            f"since the last point. {_ANOTHER_PROGRAM}"
        )


def require_level(link: Link4145, source: Source, levels: Collection[float]) -> None:
    """Raise `ChangedError` if the SMU is off, or reads that it is at none of `levels` (V or A).

    Of an SMU in compliance, or on a unit that will not read what it forces, only the first shows.
    """
    port, quantity = source.port, source.force
    for _ in range(2):  # a run is not ended on one reading
        reading = read_if_allowed(link, port, quantity)
        if reading is None:
            if read_if_allowed(link, port, "I" if quantity == "V" else "V") is None:
                raise ChangedError(
                    f"{link.name}'s {port} has been switched off. {_ANOTHER_PROGRAM}"
                )
            return
        if Status.COMPLIANCE in reading.status or any(
            abs(reading.value - level) <= tolerance(quantity, level) for level in levels
        ):
            return
    assert reading is not None
    unit = "V" if quantity == "V" else "A"
    raise ChangedError(
        f"{link.name}'s {port} reads {reading.value:g} {unit}, but was set to "
        f"{' or '.join(f'{level:g} {unit}' for level in levels)}. Another program has changed it, "
        "or the SMU is out of calibration."
    )
