"""The drivers of the HP 4155 and 4156."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

from instruments.analyzer import self_test
from instruments.analyzer.channels import Channels
from instruments.analyzer.driver import Analyzer
from instruments.analyzer.model import Model
from instruments.driver import Finding
from instruments.errors import BusTimeoutError, InstrumentError, ReplyError
from instruments.hp4155.flex import Flex
from instruments.hp4155.link import TIMEOUT, Language, Link4155
from instruments.hp4155.models import MODEL_4155, MODEL_4156
from instruments.hp4155.replies import model_in
from instruments.hp4155.scpi_run import NO_STATUS, ScpiRun
from instruments.hp4155.shutdown import hand_back, has_bias, ramp_down, switch_off
from instruments.requests import IVSweep, Mode, Sampling, Shutdown
from instruments.scpi import garbled

_IN_4145_SYNTAX = (
    "the instrument at this address speaks the 4145's language. Its outputs are now at zero. If it "
    "is a 4155 or 4156, change its command set from 4145 to its own on the SYSTEM: MISCELLANEOUS "
    "screen, or switch it off and on. If it is a 4145, set the bench's `model` to HP4145B."
)


class HP4155(Analyzer):
    """The driver of a 4155 or 4156 of any series: FLEX for `stream`, SCPI for `buffered`.

    It takes the arguments of `Driver`. With the option `standby=True`, constant sources stay on
    between the pieces of a split buffered sweep. A dry run assumes a 4155 with FLEX; `connect`
    finds out which model the unit really is.
    """

    ACCURACY = "HP4155"
    OPTIONS: ClassVar[dict[str, Any]] = {"standby": False}
    MODEL: ClassVar[Model] = MODEL_4155

    _found: Model | None = None

    @classmethod
    def model(cls, **options: Any) -> Model:
        """The limits that a dry run assumes for this model, with `standby` from `options`."""
        return replace(cls.MODEL, stands_by=bool(options.get("standby")))

    def off(self) -> None:
        """Switch all outputs off from any state and confirm, or raise `OutputsUnconfirmedError`.

        The unit is then returned to SCPI, where its front panel works. From FLEX that takes
        seconds, so the end of a measurement does not do it.
        """
        super().off()
        hand_back(self._link)

    def diagnose(self) -> Iterator[Finding]:
        """Yield `Analyzer.diagnose`'s findings, and those on what only a 4155 is asked."""
        self._connect_for_trials()
        yield Finding(
            "languages",
            True,
            "SCPI and FLEX, for both modes"
            if self.streams
            else "SCPI only, with no FLEX: streamed steps will run buffered",
        )
        yield Finding(
            "interlock",
            True,
            "not tested, since it cannot be asked at 0 V: above 40 V the lid must be closed",
        )
        yield from super().diagnose()
        link = self._link
        if not link.has_status:
            yield Finding("the status of buffered points", False, f"it {NO_STATUS}")
        trials: dict[str, tuple[Mode, Callable[[], object]]] = {
            "proving the set-up after a fault (buffered)": ("buffered", link.resynchronize),
            "telling whether it was restarted": ("buffered", self._expect_no_restart),
        }
        if self.streams:
            trials |= {
                "proving the sources after a fault (stream)": ("stream", link.resynchronize),
                "reading the sources for a ramp (stream)": ("stream", self._ramp_from_zero),
            }
        for subject, (mode, trial) in trials.items():
            yield Finding.of(subject, partial(self._while_measuring, mode, trial))

    def _while_measuring(self, mode: Mode, trial: Callable[[], object]) -> None:
        """Call `trial` in the middle of a measurement whose sources are all at zero."""
        with contextlib.closing(self.points(self_test.held(self.limits, mode))) as points:
            next(points)
            trial()
            list(points)

    def _expect_no_restart(self) -> None:
        if self._link.shows_restart():
            raise InstrumentError(
                "it shows the signs of a restart although it had none, so a run that something "
                "else switches off would blame a restart"
            )

    def _ramp_from_zero(self) -> None:
        ramp_down(self._link, Shutdown(ramp=1.0))

    @cached_property
    def _link(self) -> Link4155:
        name = f"the {self._unit().name}"
        return Link4155(name, self.bus, self.clock, self.checkpoint, self.notify)

    def _unit(self) -> Model:
        return self._found or super()._unit()

    def _take_over(self) -> None:
        link = self._link
        may_clear = self.shutdown == Shutdown()

        def insist() -> None:  # a unit that is stuck needs a device clear, at the price of any ramp
            nonlocal may_clear
            may_clear = True

        link.retry(lambda: self._identify(may_clear), insist)
        if link.language is Language.HP4145:
            self.off()
            self._leave_4145_syntax()
            link.retry(lambda: self._identify(may_clear), insist)
            self.notify(
                f"{link.name} was in the wrong language, 4145 syntax, and is now back in SCPI"
            )
        series = model_in(self.identity) or ""
        model = MODEL_4156 if series.startswith("4156") else MODEL_4155
        self._found = replace(model, streams=link.has_flex, stands_by=self.options["standby"])
        link.name = f"the {series}"
        # It may have been set by hand since, in ways that only a reset undoes.
        link.at_rest = False
        self.off()

    def _identify(self, may_clear: bool) -> None:
        """Find the unit's language, and its `identity` unless that language is the 4145's."""
        link = self._link
        try:
            link.contact(may_clear=may_clear)
        finally:
            self.identity = link.identity
        # It has no fixed form to check, so it must come twice.
        if link.language is not Language.HP4145 and link.ask("*IDN?").strip() != self.identity:
            raise garbled(self.identity, "*IDN?", "what it answered the second time")

    def _leave_4145_syntax(self) -> None:
        self.bus.write("*RST")
        try:
            self._link.skip_to_identity(TIMEOUT)
        except (BusTimeoutError, ReplyError):
            raise InstrumentError(_IN_4145_SYNTAX) from None

    def _open_stream(self, request: IVSweep | Sampling, units: Channels) -> Flex:
        return Flex(self._link, request, units, self._unit())

    def _open_buffered(self, request: IVSweep | Sampling, units: Channels) -> ScpiRun:
        return ScpiRun(self._link, request, units, self._unit())

    def _zero(self, shutdown: Shutdown) -> None:
        link = self._link
        first = not link.identity  # as for a guardian, which wants to know what was left on
        # A device clear would drop outputs at once that the bench wants brought down in order.
        link.contact(may_clear=shutdown == Shutdown())
        if first and has_bias(link):
            self.found_on = True
            if shutdown.ramp and link.language is Language.SCPI:
                self.notify(f"{link.name} cannot ramp down a run of its own, and steps to zero")
        switch_off(link, shutdown)


class HP4156(HP4155):
    """The driver of a 4156: an `HP4155` whose dry run allows the 10 pA and 100 pA ranges."""

    ACCURACY = "HP4156"
    MODEL = MODEL_4156


class HP4155A(HP4155):
    """The driver of a 4155A: an `HP4155` whose dry run knows that every step will be buffered."""

    ACCURACY = "HP4155A"
    MODEL = replace(MODEL_4155, name="4155A", streams=False)


class HP4156A(HP4155):
    """The driver of a 4156A: as `HP4155A`, with the 10 pA and 100 pA ranges."""

    ACCURACY = "HP4156A"
    MODEL = replace(MODEL_4156, name="4156A", streams=False)
