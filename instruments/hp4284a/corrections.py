"""A 4284A's cable length and correction switches, which its user may have set at the panel."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, Self

from instruments.hp4284a.meter import Meter, switch
from instruments.hp4284a.replies import parse_cable, parse_switch
from instruments.requests import CVSweep, Unchanged
from instruments.scpi import garbled

_HEADERS = ("CORR:LENG", "CORR:OPEN:STAT", "CORR:SHOR:STAT", "CORR:LOAD:STAT")


class Corrections(NamedTuple):
    """The cable length in m, and whether each of the stored corrections is applied."""

    cable: int
    open: bool
    short: bool
    load: bool

    @classmethod
    def read(cls, meter: Meter) -> Self:
        """Those that the meter has now."""
        query = ";:".join(f"{header}?" for header in _HEADERS)
        reply = meter.ask_twice(query)
        cable, *switches = reply.split(";")
        if len(switches) != 3:
            raise garbled(reply, query, "four answers")
        return cls(parse_cable(cable), *(parse_switch(text, query) for text in switches))

    @classmethod
    def of(cls, sweep: CVSweep) -> Self:
        """Those of a `sweep` that has been `filled_in`."""
        assert sweep.cable is not None
        switches = sweep.open_correction, sweep.short_correction, sweep.load_correction
        return cls(int(sweep.cable), *map(bool, switches))

    @property
    def applied(self) -> list[str]:
        return [name for name in self._fields[1:] if getattr(self, name)]

    @property
    def settings(self) -> dict[str, str]:
        """The value for each command's header."""
        return dict(zip(_HEADERS, (str(self.cable), *map(switch, self[1:])), strict=True))

    def changes_from(self, before: Corrections) -> dict[str, str]:
        """Those of the `settings` that differ from `before`."""
        return {key: value for key, value in self.settings.items() if before.settings[key] != value}

    def __str__(self) -> str:
        *others, last = self.applied or ["no"]
        names = f"{', '.join(others)} and {last} corrections" if others else f"{last} correction"
        return f"{self.cable} m of cable and {'the ' if self.applied else ''}{names}"


def given(options: Mapping[str, Any], name: str) -> Any:
    """The value of a driver's option, or None if it is left to the meter."""
    return None if isinstance(value := options.get(name), Unchanged) else value


def filled_in(sweep: CVSweep, options: Mapping[str, Any], panel: Corrections) -> CVSweep:
    """`sweep` with what it leaves open taken from the driver's `options`, or else the `panel`."""
    # A sweep that says which corrections to apply does not mean a load correction as well.
    kept = sweep.open_correction is None and sweep.short_correction is None
    return replace(
        sweep,
        cable=_first(sweep.cable, given(options, "cable"), panel.cable),
        open_correction=_first(sweep.open_correction, panel.open),
        short_correction=_first(sweep.short_correction, panel.short),
        load_correction=_first(
            sweep.load_correction, given(options, "load_correction"), kept and panel.load
        ),
        corrected_cable=_first(sweep.corrected_cable, panel.cable),
    )


def notes(sweep: CVSweep, panel: Corrections) -> Iterator[str]:
    """What the user should know of a `sweep` that has been `filled_in`, on a meter at `panel`."""
    wanted = Corrections.of(sweep)
    stray = "" if wanted.open else ", so the fixture's stray capacitance is in the data"
    if wanted == panel:
        yield f"the 4284A measures as it is set, with {wanted}{stray}"
    else:
        yield (
            f"the 4284A measures with {wanted}{stray}. It was set to {panel}, and is put back to "
            "that after the sweep"
        )
    if wanted.applied and sweep.corrected_cable != wanted.cable:
        yield (
            f"the 4284A's stored corrections may not hold: it was set to {sweep.corrected_cable} m "
            f"of cable, and this sweep has {wanted.cable} m. Correct again at {wanted.cable} m"
        )
    if wanted.load:
        yield (
            "the 4284A's load correction scales each reading at its spot frequencies to a stored "
            "standard. If that is not meant, give the bench's meter `load_correction: false`"
        )


def _first(*values: Any) -> Any:
    return next(value for value in values if value is not None)
