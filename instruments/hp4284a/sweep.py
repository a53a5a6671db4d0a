"""One sweep on a 4284A, point by point or in lists of ten. The caller switches it off."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from instruments.errors import BusError, ReplyError
from instruments.hp4284a.limits import APERTURES, LIST_LENGTH, reading_time
from instruments.hp4284a.meter import BIAS, FREQUENCY, LEVEL, Meter, Setting, number
from instruments.hp4284a.replies import parse_list, parse_reading
from instruments.requests import CVSweep, Point


def settings_for(sweep: CVSweep) -> dict[str, str]:
    """The value of each header that changes a reading, since the meter is never reset.

    The sources, the corrections and what needs option 001 are not among them.
    """
    return {
        "DISP:PAGE": "MEAS",
        "FORM": "ASC",
        "TRIG:SOUR": "BUS",
        "TRIG:DEL": number(round(sweep.delay, 3) if sweep.mode == "buffered" else 0),
        "INIT:CONT": "ON",
        "COMP": "OFF",
        "AMPL:ALC": "OFF",
        "FUNC:IMP": sweep.function,
        "FUNC:IMP:RANG:AUTO": "ON",
        "FUNC:DEV1:MODE": "OFF",
        "FUNC:DEV2:MODE": "OFF",
        "APER": f"{APERTURES[sweep.integration]},{int(sweep.averages)}",
    }


class Sweeper:
    """Runs one `CVSweep`, after making the `settings`. `biased` is whether the bias goes on.

    A change of page may switch the bias off, so the page is chosen first and then never left.
    """

    def __init__(
        self, meter: Meter, sweep: CVSweep, settings: Mapping[str, str], *, biased: bool
    ) -> None:
        self._meter = meter
        self._sweep = sweep
        self._settings = settings
        self._biased = biased
        self._swept = FREQUENCY if len(sweep.bias) == 1 else BIAS
        self._values = sweep.frequencies if self._swept is FREQUENCY else sweep.bias
        self._bias = self._frequency = self._start = 0.0
        self._rounding_reported = False

    def points(self) -> Iterator[Point]:
        sweep, meter = self._sweep, self._meter
        take = self._stream if sweep.mode == "stream" else self._lists
        meter.retry(meter.mark)
        meter.retry(self._set_up)
        meter.checkpoint()
        self._start = meter.clock.now()
        meter.retry(self._switch_on)
        curves = sweep.frequencies if self._swept is BIAS else sweep.frequencies[:1]
        for index, frequency in enumerate(curves):
            if index:
                meter.retry(partial(self._start_curve, frequency))
            meter.wait(sweep.hold)
            yield from take()

    def _set_up(self) -> None:
        sweep, meter = self._sweep, self._meter
        meter.configure(self._settings)
        [level] = meter.apply(LEVEL, [sweep.level])
        if abs(level - sweep.level) > 1e-6:
            meter.notify(
                f"the 4284A's test signal is {level:g} V, its nearest to {sweep.level:g} V"
            )
        self._set(FREQUENCY, sweep.frequencies[0])
        self._set(BIAS, sweep.bias[0])
        if sweep.mode == "buffered":
            # Before the page is shown, so that no list of somebody else's is ever in force.
            self._apply(self._swept.listed, self._values[:LIST_LENGTH])
            # From here the list drives it, and what its own query then gives is not known.
            meter.forget(self._swept.header)
            meter.configure({"LIST:MODE": "SEQ", "DISP:PAGE": "LIST"})
        meter.confirm("its set-up")

    def _switch_on(self) -> None:
        self._meter.configure({"BIAS:STAT": "ON" if self._biased else "OFF"})
        self._meter.confirm("BIAS:STAT")

    def _start_curve(self, frequency: float) -> None:
        self._set(FREQUENCY, frequency)
        if self._sweep.mode == "stream":
            self._set(BIAS, self._sweep.bias[0])
        else:
            self._rest_at(self._sweep.bias[0])

    def _rest_at(self, bias: float) -> None:
        """Set where the bias goes between lists, should it not stay at a list's end."""
        self._meter.send(f"{BIAS.header} {number(bias)}")

    def _set(self, setting: Setting, value: float) -> None:
        [taken] = self._apply(setting, [value])
        if setting is BIAS:
            self._bias = taken
        else:
            self._frequency = taken

    def _apply(self, setting: Setting, values: Sequence[float]) -> list[float]:
        taken = self._meter.apply(setting, values)
        for asked, value in zip(values, taken, strict=True):
            if not self._rounding_reported and abs(value - asked) > max(
                0.01 * abs(asked), setting.floor
            ):
                self._rounding_reported = True
                self._meter.notify(
                    f"the 4284A moved {asked:g} {setting.unit} to {value:g} {setting.unit}, the "
                    "nearest that it has; the data hold the values that it applied"
                )
        return taken

    def _stream(self) -> Iterator[Point]:
        for value in self._values:
            self._meter.checkpoint()
            yield self._meter.retry(partial(self._point, value))

    def _point(self, value: float) -> Point:
        meter = self._meter
        self._set(self._swept, value)
        meter.wait(self._sweep.delay)
        time = meter.clock.now() - self._start
        pair = parse_reading(meter.await_answer("*TRG", reading_time(self._sweep, self._frequency)))
        # If that reading was a stale one, the true one comes now, or is reported as unread.
        meter.confirm("*TRG")
        return Point(time, (self._bias, self._frequency), pair)

    def _lists(self) -> Iterator[Point]:
        for first in range(0, len(self._values), LIST_LENGTH):
            self._meter.checkpoint()
            load = partial(self._load, self._values[first : first + LIST_LENGTH])
            yield from self._run_list(self._meter.retry(load))

    def _load(self, values: Sequence[float]) -> list[tuple[float, float]]:
        """Load a list, and give the bias and frequency of each of its points."""
        if self._swept is BIAS:
            self._rest_at(values[0])
            return [(bias, self._frequency) for bias in self._apply(BIAS.listed, values)]
        return [(self._bias, frequency) for frequency in self._apply(FREQUENCY.listed, values)]

    def _run_list(self, levels: list[tuple[float, float]]) -> Iterator[Point]:
        sweep, meter = self._sweep, self._meter
        expected = sum(reading_time(sweep, frequency) + sweep.delay for _, frequency in levels)
        begun = meter.clock.now()
        try:
            pairs = parse_list(meter.await_answer("*TRG", expected), len(levels))
        except (BusError, ReplyError) as error:
            with contextlib.suppress(BusError, ReplyError):
                meter.resynchronize()  # it raises the cause, if a setting has changed
            raise type(error)(
                "a list sweep of the 4284A failed, and was not triggered again, because that "
                f"would take the device through its bias twice: {error}"
            ) from error
        each = (meter.clock.now() - begun) / len(levels)
        meter.retry(partial(meter.confirm, "*TRG"))
        for index, (level, pair) in enumerate(zip(levels, pairs, strict=True)):
            yield Point(begun - self._start + index * each + min(sweep.delay, each), level, pair)
