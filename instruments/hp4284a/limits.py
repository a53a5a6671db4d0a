"""The 4284A's limits and reading times, and its dry run."""

from __future__ import annotations

import math
from collections.abc import Iterator

from instruments.driver import Review
from instruments.requests import LCR_FUNCTIONS, CVSweep, Limits, Request, Violation
from instruments.rules import over_peak

FREQUENCIES = (20.0, 1e6)  # Hz
LOWEST_LEVEL = 0.005  # V rms; the test signal cannot be switched off
HIGHEST_LEVEL = 20.0  # V rms, with option 001
HIGHEST_PLAIN_LEVEL = 2.0  # V rms, without it
HIGHEST_BIAS = 40.0  # V, either sign, with option 001
HIGHEST_PEAK = 42.0  # V, bias and test signal together
SOURCE_RESISTANCE = 100.0  # ohm
MOST_AVERAGES = 128
LONGEST_LIST_DELAY = 60.0  # s
LIST_LENGTH = 10
CABLES = (0, 1, 2, 4)  # m

APERTURES = {"short": "SHOR", "medium": "MED", "long": "LONG"}

# Seconds for one reading at 100 Hz, at 1 kHz, and from 10 kHz up, from the data sheet.
_READING_TIMES = {
    "short": (0.27, 0.04, 0.03),
    "medium": (0.40, 0.19, 0.18),
    "long": (1.04, 0.83, 0.82),
}


def reading_time(sweep: CVSweep, frequency: float) -> float:
    """Seconds for one point without its delay. Below 100 Hz this is a generous guess."""
    slow, middle, fast = _READING_TIMES[sweep.integration]
    if frequency < 1e3:
        return sweep.averages * slow * max(1.0, 100.0 / frequency)
    return sweep.averages * (middle if frequency < 1e4 else fast)


def review(request: Request, limits: Limits, cable: int | None) -> Review:
    """The dry run. `cable` is the bench's, in m, or None if it gives none."""
    if not isinstance(request, CVSweep):
        return Review([Violation("", "a 4284A measures impedance only: this needs an analyzer")])
    violations = [*_check_sources(request, limits), *_check_settings(request)]
    if violations := [*violations, *check_cable(request.cable, cable)]:
        return Review(violations)
    readings = sum(reading_time(request, hertz) + request.delay for hertz in request.frequencies)
    holds = len(request.frequencies) if len(request.bias) > 1 else 1
    duration = readings * len(request.bias) + holds * request.hold
    return Review([], list(_notes(request, limits)), duration)


def needs_option_001(sweep: CVSweep) -> Iterator[Violation]:
    """The violations of `sweep` on a meter without option 001, the amplifier and bias source."""
    if any(sweep.bias):
        yield Violation("bias", "a DC bias needs option 001, which this 4284A does not have")
    if sweep.level > HIGHEST_PLAIN_LEVEL:
        yield Violation(
            "level",
            f"a test signal above {HIGHEST_PLAIN_LEVEL:g} V needs option 001, which this 4284A "
            "does not have",
        )


def check_cable(asked: int | None, bench: int | None) -> Iterator[Violation]:
    """The violations of a cable length (m) that is `asked` for, and of the `bench`'s."""
    for metres in dict.fromkeys((asked, bench)):
        if metres not in (None, *CABLES):
            yield Violation("cable", f"cable {metres!r} is not one of the 4284A's: 0, 1, 2, 4 (m)")
    if asked in CABLES and bench in CABLES and asked != bench:
        yield Violation(
            "cable",
            f"this asks for {asked} m of cable, but the bench's 4284A has {bench} m: leave the "
            "cable to the bench (in Python, with cable=None)",
        )


def _check_sources(sweep: CVSweep, limits: Limits) -> Iterator[Violation]:
    yield from _within("frequencies", "frequency", sweep.frequencies, *FREQUENCIES, "Hz")
    wrong = [
        *_within("bias", "bias", sweep.bias, -HIGHEST_BIAS, HIGHEST_BIAS, "V"),
        *_within("level", "test signal", (sweep.level,), LOWEST_LEVEL, HIGHEST_LEVEL, "V rms"),
    ]
    yield from wrong
    yield from over_peak(sweep, limits.voltage, "bench")
    yield from over_peak(sweep, None if wrong else HIGHEST_PEAK, "4284A")


def _check_settings(sweep: CVSweep) -> Iterator[Violation]:
    for field, choices in (
        ("function", tuple(LCR_FUNCTIONS)),
        ("integration", tuple(APERTURES)),
        ("mode", ("stream", "buffered")),
    ):
        if (value := getattr(sweep, field)) not in choices:
            allowed = ", ".join(map(str, choices))
            yield Violation(field, f"{field} {value!r} is not one of the 4284A's: {allowed}")
    if sweep.averages not in range(1, MOST_AVERAGES + 1):
        yield Violation(
            "averages", f"{sweep.averages} averages: a 4284A takes 1 to {MOST_AVERAGES}"
        )
    for field in ("hold", "delay"):
        if not 0 <= (seconds := getattr(sweep, field)) < math.inf:
            yield Violation(field, f"a {field} of {seconds:g} s is not a time to wait")
    if sweep.mode == "buffered" and sweep.delay > LONGEST_LIST_DELAY:
        yield Violation(
            "delay",
            f"a delay of {sweep.delay:g} s is over the {LONGEST_LIST_DELAY:g} s that a 4284A's "
            "list sweep allows: use mode stream",
        )


def _within(
    field: str, what: str, values: tuple[float, ...], low: float, high: float, unit: str
) -> Iterator[Violation]:
    if not values:
        yield Violation(field, f"there is no {what} to measure at")
    elif outside := [value for value in values if not low <= value <= high]:
        yield Violation(
            field,
            f"a {what} of {max(outside, key=abs):.10g} {unit} is outside the 4284A's range, "
            f"{low:.10g} to {high:.10g} {unit}",
        )


def _notes(sweep: CVSweep, limits: Limits) -> Iterator[str]:
    worst = (max(map(abs, sweep.bias)) + sweep.level * math.sqrt(2)) / SOURCE_RESISTANCE
    if limits.current is not None and worst > limits.current:
        yield (
            f"the 4284A has no compliance: a shorted device could draw up to {worst * 1e3:.4g} mA, "
            f"over the bench's limit of {limits.current * 1e3:g} mA"
        )
    if sweep.mode == "buffered" and len(sweep.bias) > LIST_LENGTH:
        yield (
            f"the 4284A runs lists of {LIST_LENGTH} points, and between two lists the bias may "
            "step back to the start of the last one: use mode stream to measure hysteresis"
        )
