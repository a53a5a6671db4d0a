"""Checking an instrument's readings of a known resistor against its data sheet."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from acquire.analysis.meters import analyzer_for, lcr_for
from acquire.model.curve import Column, Curve
from acquire.model.equipment import Equipment
from acquire.model.options import Options
from acquire.model.plan import Measure
from acquire.quantities.printing import format_quantity
from acquire.station import Station
from acquire.store.meter import describe_meter
from extraction.result import Floats
from instruments import MODELS, Axis, CVSweep, Finding, IVSweep, Limits, Point, Probe
from instruments.errors import InstrumentError, LimitError, OutputsUnconfirmedError
from instruments.requests import Request

MOST_VOLTAGE = 1.0  # V
MOST_POWER = 5e-3  # W, too little to warm any resistor with leads
HEADROOM = 2.0  # the compliance, as a multiple of what the resistor should take
LEADS = 0.5  # Ω that the cables and the probes may add
FREQUENCY = 1e3  # Hz
SETTLING = 0.2  # s before each reading: ten time constants of 100 MΩ and 200 pF of cable
# A data sheet's limit, as a multiple of the standard uncertainty that `extraction.meters` gives.
_LIMIT = math.sqrt(3)


@dataclass(frozen=True)
class KnownResistor:
    """A resistor of `ohms`, within the share `tolerance`, between two terminals of the bench."""

    ohms: float
    tolerance: float
    between: tuple[str, ...]


class _Compared(NamedTuple):
    """Voltages (V) and currents (A), with their limits of error. An LCR meter's are per volt."""

    voltage: Floats
    current: Floats
    voltage_limit: Floats
    current_limit: Floats


def ports_on(resistor: KnownResistor, bench: Equipment, name: str) -> tuple[str, str] | None:
    """The two ports with which instrument `name` can drive and read the resistor, if any."""
    model = MODELS[bench.instruments[name].model]
    able = {
        f"{name}.{port}": port
        for port in model.PORTS
        if port not in (*model.VOLTAGE_SOURCES, *model.VOLTMETERS, "guard")
    }
    first, second = (
        next((able[port] for port in bench.wiring[end] if port in able), None)
        for end in resistor.between
    )
    if not (first and second):
        return None
    return (second, first) if first == "low" else (first, second)


def check_readings(
    resistor: KnownResistor, bench: Equipment, station: Station, name: str
) -> Iterator[Finding]:
    """Measure the resistor in each way that a run can, and yield a finding on each."""
    if not (ports := ports_on(resistor, bench, name)):
        yield Finding("resistor", True, f"not checked: {' and '.join(resistor.between)} lack ports")
        return
    driver, entry = station[name], bench.instruments[name]
    terminals = {port: (port,) for port in driver.PORTS}
    trials = _lcr_trials if driver.ROLE == "lcr" else _analyzer_trials
    for how, request in trials(resistor.ohms, bench.limits, *ports).items():
        subject = f"resistor, {how}"
        try:
            measure = Measure(
                name=how,
                step=how,
                instrument=name,
                request=driver.resolved(request),
                terminals=terminals,
                model=entry.model,
                calibration=entry.calibration,
            )
            with station.under_bias():
                points = driver.measure(measure.request)
        except OutputsUnconfirmedError:
            raise
        except (InstrumentError, LimitError) as error:
            yield Finding(subject, False, str(error))
        else:
            yield Finding(subject, *_verdict(resistor, measure, points))


def _analyzer_trials(ohms: float, limits: Limits, first: str, second: str) -> Mapping[str, Request]:
    volts = min(
        MOST_VOLTAGE,
        math.sqrt(MOST_POWER * ohms),
        (limits.voltage or math.inf) / HEADROOM,
        (limits.current or math.inf) / HEADROOM * ohms,
    )
    decade = 10.0 ** math.floor(math.log10(volts))
    # A round figure, so that every instrument has these very steps.
    volts = max(digit * decade for digit in (1, 2, 5) if digit == 1 or digit * decade <= volts)

    def sweep(source: str, ground: str, axis: Axis) -> IVSweep:
        return IVSweep(
            sweep=axis,
            ground=(ground,),
            measure=(Probe(source),),
            integration="medium",
            delay=SETTLING,
        )

    shares = (-1.0, -0.5, 0.0, 0.5, 1.0)
    least_compliance = min(1e-6, limits.current or math.inf)
    compliance = max(HEADROOM * volts / ohms, least_compliance)
    forced = sweep(first, second, Axis(first, tuple(volts * x for x in shares), compliance))
    # The other end has its turn as the source, if it can be one.
    source, ground = (first, second) if second == "low" else (second, first)
    currents = Axis(source, (-volts / ohms, volts / ohms), HEADROOM * volts, "I")
    return {
        f"voltage on {first} (stream)": forced,
        f"voltage on {first} (buffered)": replace(forced, mode="buffered"),
        f"current into {source}": sweep(source, ground, currents),
    }


def _lcr_trials(ohms: float, limits: Limits, *ports: str) -> Mapping[str, Request]:
    level = min(0.3, (limits.voltage or math.inf) / 2)
    sweep = CVSweep(bias=(0.0, 0.0), frequencies=(FREQUENCY,), function="GB", level=level)
    return {"at 1 kHz (stream)": sweep, "at 1 kHz (buffered)": replace(sweep, mode="buffered")}


def _verdict(resistor: KnownResistor, measure: Measure, points: list[Point]) -> tuple[bool, str]:
    """Whether each reading is within the data sheet's limits, and that in words."""
    advice = f"Check that the resistor is between {' and '.join(resistor.between)}"
    if flags := next((r.status for point in points for r in point.readings if r.status), None):
        return False, f"a reading is flagged as {str(flags.name).lower()}. {advice}."
    seen = _compared(measure, points)
    ohms = resistor.ohms
    conductance = float(seen.voltage @ seen.current / (seen.voltage @ seen.voltage or math.inf))
    reads = f"reads {format_quantity(1 / conductance, 'ohm', 5)}" if conductance else "reads open"
    # The resistance that the instrument sees lies between these two.
    ends = np.array([[ohms * (1 - resistor.tolerance)], [ohms * (1 + resistor.tolerance) + LEADS]])
    expected = seen.voltage / ends
    beyond = np.maximum(expected.min(axis=0) - seen.current, seen.current - expected.max(axis=0))
    allowed = seen.current_limit + seen.voltage_limit / ohms
    if not allowed.any():
        return True, f"{reads}, which is not judged, since the {measure.model} has no data sheet"
    share = (
        resistor.tolerance + LEADS / ohms + float(allowed[-1] * ohms / abs(seen.voltage[-1] or 1))
    )
    within = f"{100 * share:.2g} % that the resistor, the leads and the data sheet allow"
    if (beyond <= allowed).all():
        return True, f"{reads}, within the {within}"
    if abs(conductance * ohms - 1) <= share:
        worst = int(np.argmax(beyond - allowed))
        at = format_quantity(seen.voltage[worst], "V")
        reads += f" overall, but {format_quantity(seen.current[worst], 'A')} at {at}"
    return False, (
        f"{reads}, which is off {format_quantity(ohms, 'ohm')} by more than the {within}. "
        f"{advice}, and the cables; if they are sound, the instrument needs calibrating."
    )


def _compared(measure: Measure, points: list[Point]) -> _Compared:
    levels = np.array([point.levels[0] for point in points])
    readings = np.array([point.readings[0].value for point in points])
    curve = Curve(measure.name, (), {"meter": describe_meter(measure)})
    none = np.zeros(len(points))
    if not isinstance(measure.request, IVSweep):
        # The limits depend on the size of the admittance alone, whatever its phase.
        sheet = lcr_for(curve, Options(), FREQUENCY)
        rows = sheet.errors(none, readings / (math.tau * FREQUENCY)).magnitude if sheet else none
        return _Compared(none + 1, readings, none, _limit(rows) * np.abs(readings))
    (level_name, level_unit), (reading_name, reading_unit) = measure.columns
    forced, read = (
        Column(level_name, level_unit, levels),
        Column(reading_name, reading_unit, readings),
    )
    voltage, current = (forced, read) if level_unit == "V" else (read, forced)
    if not (accuracy := analyzer_for(curve, Options(), voltage, current, None)):
        return _Compared(voltage.values, current.values, none, none)
    errors = accuracy.errors(voltage.values, current.values)
    current_limit = _limit(errors.current) + _LIMIT * errors.either_range
    return _Compared(voltage.values, current.values, _limit(errors.voltage), current_limit)


def _limit(rows: Floats) -> Floats:
    """The limit of error at each point, with every unknown of the data sheet at its worst."""
    limit: Floats = _LIMIT * np.abs(np.atleast_2d(rows)).sum(axis=0)
    return limit
