"""The health check of a bench, the one file that records it, and replaying that file.

The file is a bus log with a session for each instrument. A session ends in comments: the findings
for people, and then a line of JSON with the bench and the findings again, for a replay.
"""

from __future__ import annotations

import contextlib
import json
import platform
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from acquire.errors import Aborted, InputError
from acquire.recipe import Bench, load_bench
from acquire.runner.known_resistor import KnownResistor, check_readings
from acquire.station import Station
from acquire.station.connection import connections_of
from acquire.station.player import Departure, LogEnded, Player, RecordedFailure, read_log
from acquire.store.disk import LineFile
from instruments.driver import Finding
from instruments.errors import BusError, InstrumentError
from instruments.transport import describe_route

_RECORD = "doctor "
_ROUTE = "route"
_NO_RECORD = "a check of it has no record to replay: it was cut off, or made by version 0.1.0"


class ReplayedCheck(NamedTuple):
    """One instrument's `findings` in a replay, and each way in which they are not as recorded."""

    instrument: str
    findings: list[Finding]
    differences: list[str]


def examine(
    bench: Bench,
    name: str,
    resistor: KnownResistor | None,
    log: Path,
    checkpoint: Callable[[], None],
    notify: Callable[[str], None],
) -> Iterator[Finding]:
    """Yield the findings on one instrument, and add them to `log` along with every exchange."""
    [connection], findings = connections_of(bench, [name]), []
    # A route that fails is the connection's finding, where it is also logged.
    with contextlib.suppress(BusError):
        route = describe_route(connection.resource, connection.visa, connection.adapter)
        findings.append(Finding(_ROUTE, True, route))
        yield findings[0]
    size = log.stat().st_size if log.exists() else 0
    try:
        for finding in _findings(
            bench, name, resistor, log=log, checkpoint=checkpoint, notify=notify
        ):
            findings.append(finding)
            yield finding
    finally:
        if log.exists() and log.stat().st_size > size:  # unless a run had the instrument
            _add_record(log, bench, name, resistor, findings)


def replay_doctor(log: str | Path) -> list[ReplayedCheck]:
    """Make the checks of a file from `acquire doctor` again, on its logged replies.

    It gives one entry for each instrument. Nothing is opened, and no plug-in is loaded. Raises
    InputError if the file is no such log.
    """
    replayed = []
    for session in read_log(Path(log)):
        lines = [line for line in session.comments if line.startswith(f"{_RECORD}{{")]
        if not lines:
            name = "".join(entry.who for entry in session.entries[:1])
            replayed.append(ReplayedCheck(name, [], [_NO_RECORD]))
            continue
        try:
            record = json.loads(lines[-1].removeprefix(_RECORD))
            name, given = record["instrument"], record["resistor"]
            bench = load_bench(_equipment_of(record["bench"]))
            before = [Finding(*each) for each in record["findings"] if each[0] != _ROUTE]
        except (LookupError, TypeError, AttributeError, json.JSONDecodeError):
            raise InputError(f"{log} is damaged: {lines[-1][:80]!r}") from None
        player, findings = Player(session), []
        with contextlib.suppress(Aborted, Departure, LogEnded, RecordedFailure):
            for finding in _findings(bench, name, given and KnownResistor(**given), replay=player):
                findings.append(finding)
        differences = [str(player.broken)] if isinstance(player.broken, Departure) else []
        replayed.append(ReplayedCheck(name, findings, differences or _compare(before, findings)))
    if all(check.differences == [_NO_RECORD] for check in replayed):
        raise InputError(
            f"{log} holds no check that can be replayed: `acquire doctor` has recorded those since "
            "version 0.2.0, and the commands have changed since. For a run, give its folder"
        )
    return replayed


def _findings(
    bench: Bench, name: str, resistor: KnownResistor | None, **services: Any
) -> Iterator[Finding]:
    """Try everything on one instrument. Only one that does not identify itself is given up."""
    [connection] = connections_of(bench, [name])
    troubles: list[InstrumentError] = []
    stage = "connection"
    try:
        with Station(
            bench,
            [name],
            guardian=resistor is not None,
            purpose="acquire doctor",
            on_trouble=troubles.append,
            **services,
        ) as station:
            stage = "outputs off"  # whatever else fails from here on is a finding of its own
            yield Finding("identity", True, station.identities[name])
            for error in troubles:
                yield Finding("taking over", False, str(error))
            try:
                yield from station[name].diagnose()
            except InstrumentError as error:
                yield Finding("commands", False, str(error))
            if resistor:
                station.off()  # no bias on an instrument that cannot be switched off
                yield from check_readings(resistor, bench, station, name)
        yield Finding("outputs off", True)
    except InstrumentError as error:
        yield Finding(stage, False, str(error).removeprefix(f"{connection}: "))


def _add_record(
    log: Path, bench: Bench, name: str, resistor: KnownResistor | None, findings: list[Finding]
) -> None:
    record = {
        "instrument": name,
        "computer": f"Python {platform.python_version()} on {platform.platform()}",
        "bench": _equipment_of(bench.to_data()),
        "resistor": resistor and asdict(resistor),
        "findings": findings,
    }
    with contextlib.closing(LineFile(log)) as file:
        for finding in findings:
            one_line = json.dumps(finding.text, ensure_ascii=False)[1:-1]
            file.append(f"# {'ok' if finding.ok else 'FAIL':5}{one_line}")
        file.append(f"# {_RECORD}{json.dumps(record)}")


def _equipment_of(bench: dict[str, Any]) -> dict[str, Any]:
    """A bench's data without the sections that name code, or that a check has no use for."""
    kept = ("instruments", "wiring", "limits", "shutdown")
    return {key: value for key, value in bench.items() if key in kept}


def _compare(before: list[Finding], now: list[Finding]) -> list[str]:
    """Which checks came out otherwise. Their wording may change from one version to the next."""
    old, new = ({finding.subject: finding.ok for finding in each} for each in (before, now))
    words = {True: "passed", False: "failed", None: "was not made"}
    return [
        f"the check '{subject}' {words[old.get(subject)]}, but in the replay it "
        f"{words[new.get(subject)]}"
        for subject in old | new
        if old.get(subject) != new.get(subject)
    ]
