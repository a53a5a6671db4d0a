"""Sending commands to a 4145, and checking them by serial poll, its only report of errors."""

from __future__ import annotations

from collections.abc import Callable

from instruments.errors import BusTimeoutError, InstrumentError, InterlockError
from instruments.hp4145.replies import printable
from instruments.link import QUERY_TIMEOUT, Link
from instruments.scpi import garbled

# The status byte. A poll clears its error bits, so no byte may go unexamined.
DATA_READY = 1
SYNTAX_ERROR = 2
ILLEGAL_PROGRAM = 8
BUSY = 16
EMERGENCY = 128

IDENTITY_TIMEOUT = 1.0  # s; a unit that does not answer `ID` lets it pass
READY_TIMEOUT = 15.0  # s after a device clear or a calibration, which takes about 4 s
POLL_INTERVALS = (0.005, 0.1)  # s, first and longest

# What the other bits mean beside EMERGENCY.
_EMERGENCIES = {
    2: (
        "its fixture's lid is open. Close it, or fit the shorting connector: mode stream needs "
        "that at any voltage, and mode buffered above 42 V"
    ),
    8: "an SMU has shut down. Check that no other source drives its terminal",
    32: "its power failed",
}


class RefusedError(InstrumentError):
    """The instrument did not carry out a command."""


def number(value: float) -> str:
    """`value` in at most 11 characters: the instrument reads no more than 12."""
    return f"{value + 0.0:.4E}"


class Link4145(Link):
    """The link to a 4145.

    Attributes:
        identity: its answer to `ID`, or empty if it gives no steady one.
        calibration_held: whether auto-calibration is to be switched on again at the end.
        proof: raises unless the unit is still as the present measurement has set it.
    """

    identity = ""
    calibration_held = False
    proof: Callable[[], None] | None = None

    def send(self, *commands: str) -> None:
        """Send each command and check it. Each goes alone: a 4145A has refused long messages."""
        for command in commands:
            self.put(command)
            self.check(command)

    def check(self, doing: str) -> int:
        """Poll and return the status byte, or raise the fault that it reports at `doing`."""
        status = self.bus.poll()
        if status & EMERGENCY:
            reasons = [reason for bit, reason in _EMERGENCIES.items() if status & bit]
            raise InterlockError(
                f"{self.name} reported an emergency (status {status}) at {doing}: "
                f"{'; '.join(reasons) or 'its screen says why'}."
            )
        if status & (SYNTAX_ERROR | ILLEGAL_PROGRAM):
            kind = "a syntax error" if status & SYNTAX_ERROR else "an illegal program"
            raise RefusedError(
                f"{self.name} reported {kind} (status {status}) at {doing}. Its screen says why. "
                "A set-up that could exceed 42 V needs the fixture's lid closed, and some adapters "
                "need the option `command_gap`; for anything else, run `acquire doctor`."
            )
        return status

    def refused(self, command: str) -> bool:
        """Poll, and say whether the unit has refused the `command` that was just sent."""
        try:
            self.check(command)
        except RefusedError:
            return True
        return False

    def poll_until(self, done: Callable[[], bool], timeout: float) -> bool:
        """Ask `done` until it is true, or say that `timeout` s have passed.

        Unlike `wait_for` it calls no checkpoint, so nothing can end it during a shutdown.
        """
        deadline = self.clock.now() + timeout
        pause, longest = POLL_INTERVALS
        while not done():
            if self.clock.now() > deadline:
                return False
            self.clock.sleep(pause)
            pause = min(1.5 * pause, longest)
        return True

    def await_idle(self, doing: str) -> None:
        """Wait for the end of the command `doing`, and raise if it was refused."""

        def idle() -> bool:
            try:
                return not self.check(doing) & BUSY
            except BusTimeoutError:  # an adapter gives up on a unit that holds the bus
                return False

        if not self.poll_until(idle, READY_TIMEOUT):
            raise InstrumentError(f"{self.name} was still busy {READY_TIMEOUT:g} s after {doing}")

    def clear(self) -> None:
        """Send a device clear, and wait until the unit takes a command again."""

        def listens() -> bool:
            self.put("BC")
            return not self.bus.poll() & (SYNTAX_ERROR | ILLEGAL_PROGRAM | BUSY)

        self.bus.clear()
        # If it never does, the next command fails with the unit's own reason.
        self.poll_until(listens, READY_TIMEOUT)

    def forget(self) -> None:
        """Discard waiting replies, and the error bits that earlier commands left."""
        self.put("BC")
        self.bus.poll()

    def resynchronize(self) -> None:
        # Not by device clear, which would leave user mode, with the bias in an unknown state.
        self.put("BC")
        self.check("a failed exchange")
        if self.proof:
            self.proof()

    def expect_identity(self) -> None:
        """Check that no stale reply is waiting, by asking for the identity."""
        if printable(reply := self.bus.query("ID", QUERY_TIMEOUT)) != self.identity:
            raise garbled(reply, "ID", "its identity")
