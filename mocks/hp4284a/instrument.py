"""The 4284A's state: its bias on the device, its trigger system and its readings."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from mocks.circuit import Source
from mocks.hp4284a import bridge
from mocks.hp4284a.accuracy import bias_voltage, miscalibrated
from mocks.hp4284a.bridge import NO_VALUE, SOURCE_RESISTANCE, Correction, Network, inverse
from mocks.hp4284a.commands import COMMANDS
from mocks.hp4284a.settings import Drive, HP4284AQuirks, Settings
from mocks.instrument import Instrument, Run
from mocks.probes import Probes
from mocks.quirks import Quirks
from mocks.scpi.session import Message, Status
from mocks.scpi.values import NOTHING_TO_READ, SYSTEM_ERROR, TRIGGER_IGNORED, shown
from mocks.syntax import Refused, split

_CORRECTING, _LIST_SWEEPING, _MEASURING = 1, 8, 16
_GOOD, _UNBALANCED, _SOURCE_OVERLOAD, _LEVEL_NOT_HELD = 0, 1, 3, 4
_FLAGS = {_UNBALANCED: "overload", _SOURCE_OVERLOAD: "source_overload", _LEVEL_NOT_HELD: "level"}
_ERROR_QUEUE, _ERROR_QUEUE_BIT = 5, 4
_MEASURING_PAGES = ("MEAS", "BNUM", "BCO", "LIST")
_MOST_BIAS_VOLTAGE, _MOST_BIAS_CURRENT = 40.0, 0.1
_GROUND = Source("V", 0.0, 10.0)
# No public source gives these times (s).
_COMMAND_TIME, _CORRECTION_TIME, _SPOT_CORRECTION_TIME = 5e-3, 90.0, 2.0


class Record(NamedTuple):
    """One result as the meter sends it: the function's two numbers, and a status code."""

    first: float
    second: float
    status: int


class HP4284A(Instrument):
    """A simulated 4284A LCR meter."""

    QUIRKS = HP4284AQuirks
    PORTS = ("high", "low", "guard")
    CHANNELS = ("bias",)
    quirks: HP4284AQuirks

    def __init__(self, name: str, model: str, probes: Probes, quirks: Quirks, seed: int) -> None:
        super().__init__(name, model, probes, quirks, seed)
        self.identity = f"HEWLETT-PACKARD,4284A,0,{self.quirks.firmware}"
        self.status = Status(_ERROR_QUEUE)
        self.settings = Settings.after_reset(self.quirks)
        self.correction = self._panel_correction()
        self.records: list[Record] = []
        self.monitors = {"VAC": NO_VALUE, "IAC": NO_VALUE}
        self.buffer: list[Record] = []
        self.buffer_size = 128
        self.fills_buffer = False
        self.activity = 0
        self.armed = False
        self.list_position = 0
        # A *TRG, or a FETC? on the internal trigger, has started the measurement that it awaits.
        self.owes_reading = False
        self._listed_bias: Drive | None = None
        self._applied: Drive | None = None
        self.apply_bias()

    def execute(self, message: str) -> Iterator[bool]:
        reply = Message(self, self)
        if self.quirks.discards_unread_reply:
            reply.interrupt()
        for command in filter(None, split(message, ";")):
            self.spend(_COMMAND_TIME)
            bias = self.settings.bias, self.settings.bias_on
            yield from reply.run(COMMANDS, command)
            if bias != (self.settings.bias, self.settings.bias_on):
                self._listed_bias = None
            self.apply_bias()
            if reply.abandoned:
                break
        reply.finish()

    def show(self, value: Any) -> str:
        return shown(value, self.quirks.plus_sign, decimals=5, exponent_digits=2)

    def status_byte(self) -> int:
        has_error = self.quirks.error_queue_bit and bool(self.status.errors)
        return self.status.byte(self.has_reply, _ERROR_QUEUE_BIT * has_error)

    def report_fault(self) -> None:
        self.status.report(SYSTEM_ERROR)

    def read_in_vain(self) -> None:
        self.status.report(NOTHING_TO_READ)

    def device_clear(self) -> None:
        super().device_clear()
        self.status.awaits_completion = self.owes_reading = False

    def trigger(self) -> None:
        self.receive("*TRG")

    def reset(self) -> None:
        self.abort()
        before, self.settings = self.settings, Settings.after_reset(self.quirks)
        if not self.quirks.reset_zeroes:
            self.settings.bias, self.settings.bias_on = before.bias, before.bias_on
        self.records, self.fills_buffer = [], False

    def restart(self) -> None:
        settings, correction = self.settings, self.correction
        super().restart()
        self.correction = correction if self.quirks.restart_keeps_corrections else Correction()
        if self.quirks.restart_keeps_setup:
            self.settings = dataclasses.replace(settings, bias_on=False)

    def abort(self) -> None:
        self.stop()
        self.armed, self.list_position = False, 0

    def apply_bias(self) -> None:
        bias = Drive("V", 0.0)
        if self.settings.bias_on:
            bias = self._listed_bias or self.settings.bias
        if bias == self._applied:
            return
        self._applied = bias
        volts = bias_voltage(bias.value, self.calibration) if self.calibration else bias.value
        high = Source("V", volts, 1.0, SOURCE_RESISTANCE)
        if bias.quantity == "I":
            high = Source("I", bias.value, _MOST_BIAS_VOLTAGE)
        self.probes.drive(self.name, {"high": high, "low": _GROUND, "guard": _GROUND})
        self.set_levels({"bias": bias.value})

    def start_measurement(self) -> None:
        self.assumed_finished()
        settings = self.settings
        unarmed = self.quirks.needs_arming and not (self.armed or settings.continuous)
        no_list = settings.page == "LIST" and not settings.list_values
        if self.running or unarmed or no_list or settings.page not in _MEASURING_PAGES:
            raise Refused(TRIGGER_IGNORED)
        self.armed, self.records = False, []
        run = self._sweep_list() if settings.page == "LIST" else self._measure_once()
        self.start(self._signalling(run))

    def start_correction(self, kind: str, spot: str | None = None) -> None:
        """Measure OPEN, SHOR or LOAD, at every frequency or at one spot's."""
        self.assumed_finished()
        self.await_run()
        self.start(self._signalling(self._correct(kind, spot)))

    def _signalling(self, run: Run) -> Run:
        try:
            yield from run
        finally:
            self.activity = 0
            self.status.completed()

    def _correct(self, kind: str, spot: str | None) -> Run:
        self.activity = _CORRECTING
        yield _SPOT_CORRECTION_TIME if spot else _CORRECTION_TIME
        owner = self.correction.spots[spot] if spot else self.correction
        owner.measured[kind] = self._network(0.0)
        self.status.operation.events |= _CORRECTING

    def _measure_once(self) -> Run:
        self.activity = _MEASURING
        yield self.settings.delay + bridge.reading_time(self.settings, self.settings.frequency)
        self.records = [self._read(self.settings)]
        self.status.operation.events |= _MEASURING

    def _sweep_list(self) -> Run:
        self.activity = _LIST_SWEEPING | _MEASURING
        kind, values = self.settings.list_kind, self.settings.list_values
        stepped = self.settings.list_mode == "STEP"
        if stepped:
            chosen = [values[self.list_position % len(values)]]
        else:
            chosen = values[: self.points_to_take(len(values))]
        records = []
        try:
            for value in chosen:
                point = self._list_point(kind, value)
                yield point.delay + bridge.reading_time(point, point.frequency)
                records.append(self._read(point))
        finally:
            if self.quirks.list_restores_bias:
                self._listed_bias = None
                self.apply_bias()
        self.records = records
        self.list_position = (self.list_position + 1) % len(values) if stepped else 0
        done = self.list_position == 0
        self.status.operation.events |= _MEASURING | _LIST_SWEEPING * done

    def _list_point(self, kind: str, value: float) -> Settings:
        if kind == "FREQ":
            return dataclasses.replace(self.settings, frequency=value)
        drive = Drive("V" if kind.endswith("VOLT") else "I", value)
        if not kind.startswith("BIAS"):
            return dataclasses.replace(self.settings, signal=drive)
        self._listed_bias = drive
        self.apply_bias()
        return self.settings

    def _network(self, bias: float) -> Network:
        """The admittance on the probes against frequency, as the bridge sees it."""
        probes = self.probes
        device, temperature = probes.device, probes.temperature
        high, low = probes.terminals(self.name, "high"), probes.terminals(self.name, "low")
        return self._in_fixture(
            lambda frequency: device.admittance(high, low, bias, frequency, temperature),
            self.correction.cable,
        )

    def _in_fixture(self, subject: Network, cable: int) -> Network:
        """`subject` with the stray, the leads and the cable, on a meter set to `cable` metres."""
        quirks = self.quirks

        def admittance(frequency: float) -> complex:
            omega = math.tau * frequency
            value = subject(frequency) + 1j * omega * quirks.stray_capacitance
            leads = complex(quirks.lead_resistance, omega * quirks.lead_inductance)
            gain = bridge.cable_gain(quirks.cable_length - cable, frequency)
            return gain * value / (1 + leads * value)

        return admittance

    def _panel_correction(self) -> Correction:
        """The corrections that the meter starts with: none, or those that a user has just made."""
        if not self.quirks.corrected_at_panel:
            return Correction()
        cable, stray = int(self.quirks.cable_length), getattr(self.probes.device, "Cp", 0.0)
        measured = {
            "OPEN": self._in_fixture(lambda frequency: 1j * math.tau * frequency * stray, cable),
            "SHOR": self._in_fixture(lambda _: inverse(0), cable),
        }
        return Correction(open_on=True, short_on=True, cable=cable, measured=measured)

    def _read(self, settings: Settings) -> Record:
        direct = self.probes.operating_point(self.name).ports["high"]
        frequency = settings.frequency
        admittance = self._network(direct.voltage)(frequency)
        volts, held = self._test_signal(settings, admittance)
        status = self._condition(settings, abs(inverse(admittance)), abs(direct.current), held)
        sensed = admittance * (1 + self.quirks.gain_error)
        if self.calibration:
            sensed = miscalibrated(
                sensed,
                self.calibration,
                scale=self.settings.range,
                frequency=frequency,
                volts=volts,
                aperture=settings.aperture,
            )
        sensed = bridge.with_noise(sensed, settings, volts, self.quirks.noise, self.random)
        exact, noisy = (
            bridge.parameters(settings.function, self.correction.apply(each, frequency), frequency)
            for each in (admittance, sensed)
        )
        flags = frozenset([_FLAGS[status]] if status else [])
        values = []
        for index, quantity in enumerate("AB"):
            value = NO_VALUE if status == _UNBALANCED else self._displayed(index, noisy[index])
            values.append(self.record("bridge", quantity, value, exact[index], flags).value)
        record = Record(values[0], values[1], status)
        if self.fills_buffer and len(self.buffer) < self.buffer_size:
            self.buffer.append(record)
        return record

    def _test_signal(self, settings: Settings, admittance: complex) -> tuple[float, bool]:
        """The source's open-circuit voltage (V rms), and whether the level control copes."""
        quantity, level = settings.signal
        volts = level if quantity == "V" else level * SOURCE_RESISTANCE
        share = abs(inverse(1 + SOURCE_RESISTANCE * admittance))
        held = True
        if settings.level_control:
            reaching = share if quantity == "V" else share * abs(admittance)
            held = level <= reaching * (20.0 if settings.high_power else 2.0)
            volts = level / reaching if held else volts
        self.monitors = {"VAC": volts * share, "IAC": volts * share * abs(admittance)}
        return volts, held

    def _condition(self, settings: Settings, impedance: float, direct: float, held: bool) -> int:
        fitting = bridge.range_for(impedance)
        scale = fitting if settings.auto_range else settings.range
        self.settings.range = scale
        # A range too high for the device takes more current than its resistor can balance.
        overloaded = scale > 100 and impedance < scale / 2
        if overloaded or (direct > bridge.DC_LIMITS[scale] and not settings.isolation):
            return _UNBALANCED
        if direct > _MOST_BIAS_CURRENT:
            return _SOURCE_OVERLOAD
        return _GOOD if held else _LEVEL_NOT_HELD

    def _displayed(self, index: int, value: float) -> float:
        mode, reference = dataclasses.astuple(self.settings.deviations[index])
        if mode == "ABS":
            value -= reference
        elif mode == "PERC":
            value = 100 * (value - reference) / reference if reference else NO_VALUE
        value = max(-NO_VALUE, min(value, NO_VALUE))
        return float(f"{value:.5E}") if abs(value) > 1e-30 else 0.0
