"""The 4145's three set-up pages, as they are at power-on, and the commands that fill them in."""

from __future__ import annotations

import re
from dataclasses import dataclass

from mocks.analyzer import SMUS, VMUS, VSUS, limit_of
from mocks.circuit import Quantity
from mocks.hp4145.dialect import SYNTAX_ERROR, HP4145Quirks, illegal, whole, within
from mocks.syntax import Refused

VAR1, VAR2, CONSTANT, FOLLOWER = 1, 2, 3, 4
GRAPH, LIST, MATRIX, SCHMOO = 1, 2, 3, 4
LEAST_COMPLIANCE = 50e-12
_LEAST_KEITHLEY_COMPLIANCE = 100e-9

_COMMON_MODE = 3
_PER_DECADE = {1: 0, 2: 10, 3: 25, 4: 50}
_MOST_CURVES = 32


@dataclass
class Channel:
    """One unit's line on the channel definition page. A monitor has no `function`."""

    voltage_name: str
    current_name: str = ""
    quantity: Quantity = "V"
    function: int | None = None
    common: bool = False


@dataclass
class Values:
    """One source's settings. A constant has only `start`; a linear sweep's `per_decade` is 0."""

    start: float = 0.0
    compliance: float = 0.1
    stop: float = 0.0
    step: float = 0.0
    count: int = 1
    per_decade: int = 0


def checked_level(port: str, quantity: Quantity, level: float) -> float:
    return within(level, -limit_of(quantity, port), limit_of(quantity, port))


def _name(text: str) -> str:
    if not re.fullmatch("[A-Z][A-Z0-9]{0,5}", text):
        raise Refused(SYNTAX_ERROR, "Syntax error")
    return text


class Setup:
    """The contents of the three set-up pages, with a method for each command that changes them."""

    def __init__(self, quirks: HP4145Quirks) -> None:
        self._quirks = quirks
        self.channels = {
            "SMU1": Channel("V1", "I1", "V", CONSTANT, common=True),
            "SMU2": Channel("V2", "I2", "I", VAR2),
            "SMU3": Channel("V3", "I3", "V", VAR1),
            "SMU4": Channel("V4", "I4", "V", CONSTANT),
            "VSU1": Channel("VS1", function=CONSTANT),
            "VSU2": Channel("VS2", function=CONSTANT),
            "VMU1": Channel("VM1"),
            "VMU2": Channel("VM2"),
        }
        self.var1 = Values(stop=1.0, step=0.01)
        self.var2 = Values(start=20e-6, step=20e-6, count=5, compliance=2.0)
        self.constants = {port: Values() for port in SMUS + VSUS}
        self.ratio, self.offset = 1.0, 0.0
        self.hold = self.delay = self.wait = 0.0
        self.interval, self.readings = 0.01, 1
        self.display = GRAPH
        self.axes = {"XN": "V3", "YA": "I3", "YB": ""}
        self.listed: tuple[str, ...] = ()
        self.matrix = ""

    def compliance(self, quantity: Quantity, asked: float) -> float:
        """The compliance (A or V) that a source of `quantity` gets. One too small is refused."""
        if quantity == "V" and self._quirks.keithley_4200:
            return max(asked, _LEAST_KEITHLEY_COMPLIANCE)
        return within(asked, LEAST_COMPLIANCE if quantity == "V" else 0.0, 1e99)

    def port_with(self, function: int) -> str | None:
        ports = (port for port, each in self.channels.items() if each.function == function)
        return next(ports, None)

    def signals(self) -> dict[str, tuple[str, Quantity]]:
        signals: dict[str, tuple[str, Quantity]] = {}
        for port, channel in self.channels.items():
            signals[channel.voltage_name] = (port, "V")
            signals[channel.current_name] = (port, "I")
        signals.pop("", None)
        return signals

    def displayed(self) -> list[str]:
        names = {LIST: self.listed, MATRIX: [self.matrix]}.get(self.display, self.axes.values())
        return [name for name in dict.fromkeys(names) if name in self.signals()]

    def check_channels(self) -> None:
        channels = self.channels.values()
        names = [name for c in channels for name in (c.voltage_name, c.current_name) if name]
        if len(set(names)) < len(names):
            raise illegal("Duplicate name")
        functions = [channel.function for channel in channels]
        if any(functions.count(function) > 1 for function in (VAR1, VAR2, FOLLOWER)):
            raise illegal("Illegal function")
        leader, follower = self.port_with(VAR1), self.port_with(FOLLOWER)
        if (follower or VAR2 in functions) and not leader:
            raise illegal("Illegal function")
        if (
            leader
            and follower
            and self.channels[leader].quantity != self.channels[follower].quantity
        ):
            raise illegal("Illegal function")

    # Page DE.

    def remove(self, ports: tuple[str, ...], number: float) -> None:
        self.channels.pop(ports[whole(number, 1, len(ports)) - 1], None)

    def define_smu(
        self, number: float, voltage_name: str, current_name: str, mode: float, function: float
    ) -> None:
        port = SMUS[whole(number, 1, 4) - 1]
        common = whole(mode, 1, 3) == _COMMON_MODE
        if common and function != CONSTANT:
            raise illegal("Illegal function")
        names = _name(voltage_name), _name(current_name)
        quantity: Quantity = "I" if mode == 2 else "V"
        self.channels[port] = Channel(*names, quantity, whole(function, 1, 4), common)

    def define_source(self, number: float, name: str, function: float) -> None:
        port = VSUS[whole(number, 1, 2) - 1]
        self.channels[port] = Channel(_name(name), function=whole(function, 1, 4))

    def define_monitor(self, number: float, name: str) -> None:
        self.channels[VMUS[whole(number, 1, 2) - 1]] = Channel(_name(name))

    # Page SS.

    def set_var1(self, quantity: Quantity, kind: float, start: float, *rest: float) -> None:
        per_decade = _PER_DECADE[whole(kind, 1, 4)]
        if len(rest) != (2 if per_decade else 3):
            raise Refused(SYNTAX_ERROR, "Syntax error")
        port = self._forcing(self.port_with(VAR1), quantity)
        start, stop = (checked_level(port, quantity, end) for end in (start, rest[0]))
        compliance = self.compliance(quantity, rest[-1])
        step = 0.0 if per_decade else rest[1]
        self.var1 = Values(start, compliance, stop, step, per_decade=per_decade)

    def set_var2(
        self, quantity: Quantity, start: float, step: float, count: float, compliance: float
    ) -> None:
        port = self._forcing(self.port_with(VAR2), quantity)
        self.var2 = Values(
            checked_level(port, quantity, start),
            self.compliance(quantity, compliance),
            step=step,
            count=int(within(count, 1, _MOST_CURVES)),
        )

    def set_constant(self, quantity: Quantity, number: float, level: float, limit: float) -> None:
        port = self._constant(SMUS[whole(number, 1, 4) - 1], quantity)
        level = checked_level(port, quantity, level)
        self.constants[port] = Values(level, self.compliance(quantity, limit))

    def set_constant_source(self, number: float, level: float) -> None:
        first = self._quirks.first_vs_number
        port = self._constant(VSUS[whole(number, first, first + 1) - first], "V")
        self.constants[port] = Values(checked_level(port, "V", level))

    def set_ratio(self, ratio: float) -> None:
        within(abs(ratio), 0.01, 10)
        self.ratio, self.offset = ratio, 0.0

    def set_offset(self, offset: float) -> None:
        self.ratio, self.offset = 1.0, within(offset, -200, 200)

    def set_time(self, name: str, limits: tuple[float, float], step: float, seconds: float) -> None:
        setattr(self, name, round(within(seconds, *limits) / step) * step)

    def _forcing(self, port: str | None, quantity: Quantity) -> str:
        if port not in self.channels or self.channels[port].quantity != quantity:
            raise illegal("Illegal set up")
        return port

    def _constant(self, port: str, quantity: Quantity) -> str:
        channel = self.channels[self._forcing(port, quantity)]
        if channel.function != CONSTANT or channel.common:
            raise illegal("Illegal set up")
        return port

    # Page SM.

    def set_display(self, mode: float) -> None:
        self.display = whole(mode, 1, 4)

    def set_axis(self, axis: str, name: str, scale: float, low: float, high: float) -> None:
        self._require_names((GRAPH, SCHMOO), name)
        if whole(scale, 1, 2) == 2 and low * high <= 0:
            raise illegal("Illegal set up")
        self.axes[axis] = name

    def remove_axis(self, axis: str, *limits: float) -> None:
        self.axes[axis] = ""

    def set_list(self, *names: str) -> None:
        self._require_names((LIST,), *names)
        self.listed = names

    def set_matrix(self, name: str) -> None:
        self._require_names((MATRIX,), name)
        self.matrix = name

    def set_readings(self, count: float) -> None:
        self.readings = int(within(count, 1, 1024))

    def _require_names(self, displays: tuple[int, ...], *names: str) -> None:
        if self.display not in displays:
            raise illegal("Illegal set up")
        if not all(_name(name) in self.signals() for name in names):
            raise illegal("No name")
