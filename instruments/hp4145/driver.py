"""The drivers of the HP 4145A and 4145B."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cached_property, partial
from typing import Any, ClassVar

from instruments.analyzer.channels import Channels
from instruments.analyzer.driver import Analyzer
from instruments.analyzer.model import Model
from instruments.driver import Finding, Review
from instruments.errors import InstrumentError, InterlockError
from instruments.hp4145 import self_test
from instruments.hp4145.calibration import calibrate, resume_auto_calibration
from instruments.hp4145.identity import identify
from instruments.hp4145.link import Link4145, RefusedError
from instruments.hp4145.models import MODEL_4145A, MODEL_4145B, MODEL_4145B_LARGE
from instruments.hp4145.pacing import PacedBus
from instruments.hp4145.ramp import ramp_down
from instruments.hp4145.shutdown import switch_off
from instruments.hp4145.system_mode import SystemMode
from instruments.hp4145.user_mode import UserMode
from instruments.requests import IVSweep, Limits, Request, Sampling, Shutdown, Violation
from instruments.rules import refuse

LONGEST_GAP = 1.0  # s; it also delays each command that switches an output off


class HP4145A(Analyzer):
    """The driver of the HP 4145A: its user mode for `stream`, its system mode for `buffered`.

    It takes the arguments of `Driver`, and two options. `command_gap` is a pause after each
    command, in s. With `calibrate=False` the unit is not made to calibrate itself on connecting.
    The instrument always chooses its own measuring range.
    """

    ACCURACY = "HP4145A"
    SETS_RANGES = False
    OPTIONS: ClassVar[dict[str, Any]] = {"command_gap": 0.0, "calibrate": True}

    @classmethod
    def model(cls, **options: Any) -> Model:
        """The 4145A's limits."""
        return MODEL_4145A

    @classmethod
    def review(cls, request: Request, limits: Limits, **options: Any) -> Review:
        """Check `request` as `Analyzer.review` does, and the `options` too."""
        verdict = super().review(request, limits, **options)
        verdict.violations += _option_violations(options)
        return verdict

    def diagnose(self) -> Iterator[Finding]:
        """Yield the longest buffered sweep, `Analyzer.diagnose`'s findings, and a 4145's own."""
        sequencer = self._unit().sequencer
        yield Finding(
            "buffer",
            True,
            f"buffered sweeps are split above {sequencer.sweep_points} points, and sooner if "
            "several units are read",
        )
        yield from super().diagnose()
        for subject, trial in self_test.trials(calibrates=self.options["calibrate"]).items():
            try:
                yield Finding(subject, True, self._try(trial) or "")
            except InstrumentError as error:
                yield Finding(subject, False, str(error))

    def _try(self, trial: self_test.Trial) -> str | None:
        try:
            return trial(self._link)
        finally:
            self._switch_off(gently=False)

    @cached_property
    def _link(self) -> Link4145:
        gap = self.options["command_gap"]
        # A gap that `connect` refuses must not keep `off` from its work.
        paced = gap and not _option_violations(self.options)
        bus = PacedBus(self.bus, self.clock, gap) if paced else self.bus
        return Link4145(f"the {self._unit().name}", bus, self.clock, self.checkpoint, self.notify)

    def _take_over(self) -> None:
        refuse(_option_violations(self.options))
        link = self._link
        self.identity, link.identity = link.retry(partial(identify, link), link.forget)
        self.off()
        if self.options["calibrate"]:
            link.retry(self._calibrate, link.forget)

    def _calibrate(self) -> None:
        try:
            calibrate(self._link)
        except (InterlockError, RefusedError) as error:
            self._link.forget()
            resume_auto_calibration(self._link)
            self.notify(
                f"{self._link.name} could not be made to calibrate itself, so its offsets may be "
                f"some pA larger than its data sheet says: {error}"
            )

    def _open_stream(self, request: IVSweep | Sampling, units: Channels) -> UserMode:
        return UserMode(self._link, request, units)

    def _open_buffered(self, request: IVSweep | Sampling, units: Channels) -> SystemMode:
        return SystemMode(self._link, request, units, self._unit())

    def _zero(self, shutdown: Shutdown) -> None:
        link, order, rate = self._link, shutdown.order, shutdown.ramp
        if rate and ramp_down(link, order, rate, rescue=not self.identity):
            self.found_on = True
        switch_off(link, order)


class HP4145B(HP4145A):
    """The driver of the HP 4145B, which works as `HP4145A` does.

    It has one more option: with `large_buffer=True` it sweeps up to 1024 points at a time, and not
    the A's 512.
    """

    ACCURACY = "HP4145B"
    OPTIONS: ClassVar[dict[str, Any]] = HP4145A.OPTIONS | {"large_buffer": False}

    @classmethod
    def model(cls, **options: Any) -> Model:
        """The 4145B's limits, with the larger memory if `options` has `large_buffer`."""
        return MODEL_4145B_LARGE if options.get("large_buffer") else MODEL_4145B


def _option_violations(options: dict[str, Any]) -> list[Violation]:
    gap = options.get("command_gap", 0.0)
    if isinstance(gap, int | float) and 0 <= gap <= LONGEST_GAP:
        return []
    return [Violation("", f"the option command_gap is from 0 to {LONGEST_GAP:g} s, not {gap!r}")]
