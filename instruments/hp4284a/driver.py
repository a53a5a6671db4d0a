"""The driver of the HP 4284A."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Iterator
from functools import partial
from typing import Any, ClassVar, Literal

from instruments.driver import Driver, Finding, Review, ends_off
from instruments.errors import InstrumentError, LimitError
from instruments.hp4284a import limits as model
from instruments.hp4284a.corrections import Corrections, filled_in, given, notes
from instruments.hp4284a.meter import LEVEL, SHORT_WAIT, Meter, switch
from instruments.hp4284a.replies import parse_has_option_001, parse_identity
from instruments.hp4284a.self_test import SelfTest
from instruments.hp4284a.shutdown import switch_off
from instruments.hp4284a.sweep import Sweeper, settings_for
from instruments.requests import CVSweep, Limits, Point, Request, Unchanged, Violation
from instruments.rules import refuse
from instruments.scpi import garbled

CORRECTION_TIME = 120.0  # s; a guess, of which three times is allowed
CORRECTION_LEVEL = 0.3  # V rms, the lowest at which the basic accuracy holds
CORRECTING = 1  # in the operation status register

_STANDARDS = {"open": "CORR:OPEN", "short": "CORR:SHOR"}
_OPTION_001 = {
    True: "fitted: bias to ±40 V, test signal to 20 V",
    False: "not fitted: this meter can measure only without a bias",
}


class HP4284A(Driver):
    """The driver of the HP or Agilent 4284A LCR meter. It measures a `CVSweep`.

    A DC bias needs the meter's option 001. It takes the arguments of `Driver`, and three options.

    Args:
        cable: the length of the test leads: 0, 1, 2 or 4 m. By default, as the meter is set.
        dc_isolation: keep a leaky device's DC current out of the bridge, at a cost in accuracy.
        load_correction: whether to apply the load correction that is stored in the meter. By
            default it stays on or off, unless a sweep says which corrections to apply.
    """

    ROLE = "lcr"
    ACCURACY = "HP4284A"
    CORRECTIONS = tuple(_STANDARDS)
    PORTS: ClassVar[tuple[str, ...]] = ("high", "low", "guard")
    OPTIONS: ClassVar[dict[str, Any]] = {
        "cable": Unchanged(model.CABLES, "m"),
        "dc_isolation": False,
        "load_correction": Unchanged(),
    }

    _has_option_001: bool | None = None
    _last_notes: tuple[str, ...] = ()

    @classmethod
    def review(cls, request: Request, limits: Limits, **options: Any) -> Review:
        """Check `request` against a 4284A with option 001 and the bench's `limits`.

        It needs no instrument. The result has the violations, the notes and the duration in s.
        """
        return model.review(request, limits, given(options, "cable"))

    def connect(self) -> None:
        """Identify the meter, and switch its bias off.

        Raises `InstrumentError` if it does not answer, or is not a 4284A.
        """
        self.identity = self._link().retry(self._identify)
        self.off()

    def verify(self, request: Request) -> None:
        """Raise `LimitError` if `review` refuses `request`, or it needs an absent option 001."""
        violations = self.review(request, self.limits, **self.options).violations
        if not violations and isinstance(request, CVSweep) and not self._amplified():
            violations = list(model.needs_option_001(request))
            if self.options["dc_isolation"]:
                message = "dc_isolation needs option 001, which this 4284A does not have"
                violations.append(Violation("", message))
        refuse(violations)

    def resolved(self, request: Request) -> Request:
        """`request` with the cable length and corrections that will be in force, which it notes.

        What it leaves open is taken from the options, or else from the meter as it is now set.
        """
        assert isinstance(request, CVSweep)
        panel = self._panel()
        sweep = filled_in(request, self.options, panel)
        self._tell(sweep, panel)
        return sweep

    @ends_off
    def points(
        self, request: Request, levels: Iterable[float] | None = None
    ) -> Generator[Point, None, None]:
        """Yield each point of a `CVSweep`. The bias goes off once the generator ends or is closed.

        A point's levels are the bias (V) and the frequency (Hz), and its readings are the two
        quantities of the sweep's `function`. If the sweep changes the meter's cable length or
        corrections, that is noted, and they are put back afterwards.

        Raises:
            LimitError: the request is refused, or `levels` is not None.
            RestartedError: the meter was switched off and on, or reset.
            InstrumentError: the meter or the bus failed.
            OutputsUnconfirmedError: the bias could not be confirmed off afterwards.
        """
        self.verify(request)
        assert isinstance(request, CVSweep)
        if levels is not None:
            raise LimitError("a 4284A takes its levels from the request, not one at a time")
        panel = self._panel()
        sweep = filled_in(request, self.options, panel)
        wanted, meter = Corrections.of(sweep), self._link()
        changes = wanted.changes_from(panel)
        if changes or None in (request.cable, request.open_correction, request.short_correction):
            self._tell(sweep, panel)
        meter.assume({key: value for key, value in wanted.settings.items() if key not in changes})
        settings = settings_for(sweep) | self._amplifier() | changes
        with meter.naming_a_restart():
            try:
                yield from Sweeper(meter, sweep, settings, biased=any(sweep.bias)).points()
            finally:
                self.off()
                self._put_back(panel, wanted)

    def off(self) -> None:
        """Switch the bias off and turn the test signal down to its least, 5 mV.

        Raises `OutputsUnconfirmedError` if the meter does not confirm both.
        """
        switch_off(self._link(), self.shutdown.ramp)

    def correct(self, standard: Literal["open", "short"], cable: int | None = None) -> None:
        """Measure the open or the short correction, with the bias off. It takes minutes.

        The probes must be lifted, or shorted, first. The meter is left with the new correction on,
        and at its cable length. If that length is new, the other corrections are switched off.

        Args:
            standard: "open" or "short".
            cable: the length that the sweeps will use: 0, 1, 2 or 4 m. None takes the option
                `cable`, or else keeps the meter's setting.

        Raises:
            LimitError: the meter has no such standard or cable length.
            InstrumentError: the meter or the bus failed.
        """
        if standard not in _STANDARDS:
            raise LimitError(f"there is no correction {standard!r}: give open or short")
        refuse(list(model.check_cable(cable, bench := given(self.options, "cable"))))
        settings = {"AMPL:ALC": "OFF"} | self._amplifier()
        panel = ready = self._panel()
        if (metres := bench if cable is None else cable) not in (None, panel.cable):
            # What was measured with another length does not hold for this one.
            ready = Corrections(int(metres), open=False, short=False, load=False)
        done = ready._replace(open=True) if standard == "open" else ready._replace(short=True)
        settings |= ready.changes_from(panel)
        self.off()
        meter = self._link()
        with meter.naming_a_restart():
            try:
                self._run_correction(meter, settings, _STANDARDS[standard])
                meter.retry(partial(meter.configure, done.changes_from(ready)))
            except BaseException:
                self.off()
                self._put_back(panel, ready)
                raise
        self.off()
        if done != panel:
            self.notify(
                f"the {standard} correction has left the 4284A set to {done}. It had {panel}"
            )

    def diagnose(self) -> Iterator[Finding]:
        """Yield whether option 001 is fitted, and a `Finding` for each command form, tried at 0 V.

        Raises `InstrumentError` only if it cannot connect.
        """
        self._require_connection()
        found = Finding.of("option 001", self._amplified)
        yield found._replace(detail=found.detail or _OPTION_001[bool(self._has_option_001)])
        plain = CVSweep(
            bias=(), frequencies=(), open_correction=None, short_correction=None, cable=None
        )
        trials = SelfTest(self._link, self.off, self._amplifier() if found.ok else {})
        yield from trials.findings(
            lambda panel: Corrections.of(filled_in(plain, self.options, panel))
        )

    def _link(self) -> Meter:
        """A new link, which knows of no setting yet."""
        return Meter("the 4284A", self.bus, self.clock, self.checkpoint, self.notify)

    def _identify(self) -> str:
        self.bus.clear()
        identity = parse_identity(self._link().ask_twice("*IDN?"))
        if identity.split(",")[1].strip() == "4284A":
            return identity
        raise InstrumentError(
            f"the instrument at this address is {identity}, not a 4284A. Check the bench's "
            "`resource` against the address on the meter's SYSTEM CONFIG page."
        )

    def _require_connection(self) -> None:
        if not self.identity:
            self.connect()

    def _amplified(self) -> bool:
        """Whether option 001 is fitted."""
        if self._has_option_001 is None:
            self._require_connection()
            meter = self._link()
            self._has_option_001 = meter.retry(
                lambda: parse_has_option_001(meter.ask_twice("*OPT?"))
            )
        return self._has_option_001

    def _amplifier(self) -> dict[str, str]:
        """The settings that need option 001, or none on a meter without it."""
        settings = {"OUTP:HPOW": "ON", "OUTP:DC:ISOL": switch(self.options["dc_isolation"])}
        return settings if self._amplified() else {}

    def _panel(self) -> Corrections:
        self._require_connection()
        meter = self._link()
        return meter.retry(partial(Corrections.read, meter))

    def _tell(self, sweep: CVSweep, panel: Corrections) -> None:
        """Note the cable length and corrections, unless they are those of the last note."""
        if (said := tuple(notes(sweep, panel))) != self._last_notes:
            self._last_notes = said
            for note in said:
                self.notify(note)

    def _put_back(self, panel: Corrections, changed: Corrections) -> None:
        """Undo a change, which the next sweep would otherwise take for the user's own setting."""
        meter = self._link()
        try:
            meter.retry(partial(meter.configure, panel.changes_from(changed)))
        except InstrumentError as error:
            self.notify(f"the 4284A could not be put back to {panel}: {error}")

    def _run_correction(self, meter: Meter, settings: dict[str, str], command: str) -> None:
        allowed = math.inf if self.limits.voltage is None else self.limits.voltage / 2
        level = max(min(CORRECTION_LEVEL, allowed), model.LOWEST_LEVEL)
        meter.retry(meter.mark)
        meter.retry(partial(meter.configure, settings))
        meter.retry(partial(meter.apply, LEVEL, [level]))
        meter.forget(LEVEL.header)  # the meter may choose its own while it corrects
        # One message, because a meter that is busy correcting may not take a second.
        reply = meter.await_answer(f"{command};*OPC?", CORRECTION_TIME)
        if reply.strip().removeprefix("+") != "1":
            raise garbled(reply, "*OPC?", "1")
        meter.until(
            lambda: not meter.ask_integer("STAT:OPER:COND?") & CORRECTING,
            SHORT_WAIT,
            3 * CORRECTION_TIME,
            command,
        )
        meter.confirm(command)
