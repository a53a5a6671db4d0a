"""Switching off instruments that someone else left on: for the guardian and `acquire off`."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from acquire.errors import InputError
from acquire.station.connection import Connection
from acquire.station.locks import Claim, InUseError, claims_for
from instruments.errors import BusError, OutputsUnconfirmedError
from instruments.transport import Transport

HEAD_START = 0.7  # s that an instrument has to itself before the next is tried as well
OPENING_PATIENCE = 1.0  # s; an adapter takes a moment to notice that its last client has died
DEAF_AFTER = 5.0  # s without a sign that a run has heard the request to stop
STOP_PATIENCE = 120.0  # s for one that has heard; it may have a ramp to finish


def switch_off(
    connections: Sequence[Connection],
    notify: Callable[[str], None],
    succeeded: Callable[[Connection, float | None], None],
) -> dict[str, str]:
    """Switch the instruments off in turn, and give a message, by name, for each that failed.

    One that does not answer holds up the rest only briefly, unless the bench asks for a ramp.
    `succeeded` is called as each is confirmed off, with the time of day (s since the epoch) at
    which it was still under bias, if it could tell that.
    """
    failures = {connection.name: "no attempt ended" for connection in connections}

    def attempt(connection: Connection) -> None:
        try:
            with contextlib.closing(_open(connection)) as bus:
                driver, began = connection.driver(bus, notify=notify), time.time()
                driver.off()
        except Exception as error:
            failures[connection.name] = unconfirmed(error)
        else:
            del failures[connection.name]
            succeeded(connection, began if driver.found_on else None)

    threads = [threading.Thread(target=attempt, args=[connection]) for connection in connections]
    for connection, thread in zip(connections, threads, strict=True):
        thread.start()
        thread.join(None if connection.shutdown.ramp else HEAD_START)
    for thread in threads:
        thread.join()
    return failures


def unconfirmed(error: BaseException) -> str:
    """The warning for the user when switching off ended in `error`."""
    if isinstance(error, OutputsUnconfirmedError):
        return str(error)
    return (
        "its outputs could not be confirmed off, and THE DEVICE MAY STILL BE UNDER BIAS: switch "
        f"them off at the front panel. Cause: {str(error) or type(error).__name__}"
    )


@contextlib.contextmanager
def taken_over(connections: Sequence[Connection], tell: Callable[[str], None]) -> Iterator[None]:
    """Hold the instruments' locks inside a `with` block, stopping any run that has them.

    If a lock cannot be had, that is passed to `tell` and the block runs all the same.
    """
    claims = claims_for(connections)
    try:
        for claim in claims:
            try:
                _take_over(claim, tell)
                claim.await_guardian(lambda: None, DEAF_AFTER)
            except InputError as error:
                tell(f"{error} Switching off all the same.")
        yield
    finally:
        for claim in claims:
            claim.release()


def _take_over(claim: Claim, tell: Callable[[str], None]) -> None:
    with contextlib.suppress(InUseError):
        return claim.take("acquire off")
    holder = claim.holder()
    tell(f"{claim.connection.name} is in use by {holder}: asking it to stop")
    claim.request_stop()
    start = time.monotonic()
    while time.monotonic() - start < (DEAF_AFTER if claim.stop_requested() else STOP_PATIENCE):
        with contextlib.suppress(InUseError):
            return claim.take("acquire off", timeout=0.1)
    raise InUseError(f"It has not stopped: {holder} is frozen, or waits for its operator.")


def _open(connection: Connection) -> Transport:
    deadline = time.monotonic() + OPENING_PATIENCE
    while True:
        try:
            return connection.open()
        except BusError:
            if time.monotonic() > deadline:
                raise
        time.sleep(0.1)
