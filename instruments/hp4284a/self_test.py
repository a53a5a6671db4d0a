"""The trials of `acquire doctor` on a 4284A: each command as a run uses it, with 0 V of bias."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial

from instruments.driver import Finding
from instruments.hp4284a.corrections import Corrections
from instruments.hp4284a.limits import LIST_LENGTH, LOWEST_LEVEL
from instruments.hp4284a.meter import Meter
from instruments.hp4284a.sweep import Sweeper, settings_for
from instruments.requests import CVSweep

_STREAMED = CVSweep(
    bias=(0.0, 0.0), frequencies=(1e5, 1e6), level=LOWEST_LEVEL, integration="short"
)
_LISTED = replace(_STREAMED, mode="buffered")
_KILOHERTZ = (100, 120, 125, 150, 160, 200, 250, 400, 500, 800, 1000)  # two lists, none rounded
_SWEEPS = {
    "single readings (stream)": _STREAMED,
    # A second list and a second frequency are set under bias, and the delay makes it poll.
    "bias lists and serial poll (buffered)": replace(
        _LISTED, bias=(0.0,) * (LIST_LENGTH + 1), delay=0.1
    ),
    "frequency lists (buffered)": replace(
        _LISTED, bias=(0.0,), frequencies=tuple(1e3 * khz for khz in _KILOHERTZ)
    ),
}


class SelfTest:
    """Tries a 4284A. Each trial has a new link, ends with `off`, and is hidden by no other.

    Args:
        link: gives a new link to the meter.
        off: switches the bias off.
        amplifier: the settings that need option 001, or none on a meter without it.
    """

    def __init__(
        self, link: Callable[[], Meter], off: Callable[[], None], amplifier: Mapping[str, str]
    ) -> None:
        self._link = link
        self._off = off
        self._amplifier = amplifier
        self._refused: set[str] = set()

    def findings(self, wanted: Callable[[Corrections], Corrections]) -> Iterator[Finding]:
        """Each trial's result. `wanted` gives a run's corrections from those at the panel."""
        said: list[str] = []
        found = self._trial("cable and corrections", partial(self._corrections, wanted, said))
        yield found._replace(detail=found.detail or said[0])
        refusals = []
        for header, value in (settings_for(_STREAMED) | dict(self._amplifier)).items():
            found = self._trial(f"{header} {value}", partial(_set_and_ask, {header: value}))
            if not found.ok:
                self._refused.add(header)
                refusals.append(found)
        yield from refusals or [Finding("each set-up command, and its query", True)]
        for subject, sweep in _SWEEPS.items():
            biased = ", with the bias on at 0 V" if self._amplifier else ""
            yield self._trial(subject + biased, partial(self._sweep, sweep))

    def _trial(self, subject: str, trial: Callable[[Meter], None]) -> Finding:
        def ending_off() -> None:
            try:
                trial(self._link())
            finally:
                self._off()

        return Finding.of(subject, ending_off)

    def _corrections(
        self, wanted: Callable[[Corrections], Corrections], said: list[str], meter: Meter
    ) -> None:
        panel = meter.retry(partial(Corrections.read, meter))
        chosen = wanted(panel)
        said.append(f"set to {panel}" + (f"; a run uses {chosen}" if chosen != panel else ""))
        try:
            _set_and_ask(chosen.settings, meter)
        finally:
            meter.retry(partial(meter.configure, panel.changes_from(chosen)))

    def _sweep(self, sweep: CVSweep, meter: Meter) -> None:
        settings = settings_for(sweep) | dict(self._amplifier)
        taken = {key: value for key, value in settings.items() if key not in self._refused}
        for _ in Sweeper(meter, sweep, taken, biased=bool(self._amplifier)).points():
            pass
        # As after a bus fault: it shows whether a device clear keeps the set-up and the bias.
        meter.retry(meter.resynchronize)


def _set_and_ask(settings: Mapping[str, str], meter: Meter) -> None:
    meter.retry(partial(meter.configure, settings))
    meter.retry(meter.prove)
