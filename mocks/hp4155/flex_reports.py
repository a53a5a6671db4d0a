"""The answers to FLEX's `*LRN?` and `LOP?`, which tell how the units are set and what they do."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mocks.analyzer import COMPLIANCE, SMUS, VMUS, VSUS
from mocks.hp4155.flex_words import BAD_LEARN_TYPE, CHANNELS, code_of, refusal

if TYPE_CHECKING:
    from mocks.hp4155.flex import Flex

_SWITCHES, _MODES, _INTEGRATION = 0, 31, 43


def learn(flex: Flex, subject: float) -> str:
    """The commands that would set `subject` as it is now. Only the types used here are known."""
    unit, integration = flex.unit, flex.unit.integration
    if subject == _SWITCHES:
        ports = [*unit.sources, *VMUS * flex.monitors_on]
        numbers = ",".join(map(str, sorted(CHANNELS[port] for port in ports)))
        return f"CN {numbers}" if numbers else "CL"
    if subject in [CHANNELS[port] for port in SMUS]:
        return _source(flex, SMUS[int(subject) - 1])
    if subject in [CHANNELS[port] for port in VSUS + VMUS]:
        monitors = [f"VM {CHANNELS[port]},1" for port in VMUS]
        return ";".join([*(_source(flex, port) for port in VSUS), *monitors])
    if subject == _MODES:
        return (
            f"TM 1;AV {integration.averages},0;CM {unit.auto_calibration:d};"
            f"FMT {flex.format},{flex.with_sources:d}"
        )
    if subject == _INTEGRATION:
        long = integration.long / unit.quirks.line_frequency
        return (
            f"SLI {('SHOR', 'MED', 'LONG').index(integration.mode) + 1};"
            f"SIT 1,{integration.short:E};SIT 3,{long:E};AZ {integration.zeroes_adc:d}"
        )
    raise refusal(BAD_LEARN_TYPE)


def operation(flex: Flex) -> str:
    """The status of slots 0 to 8. Only those of the SMUs, and of the VSUs and VMUs, are fitted."""
    unit = flex.unit
    slots = [0] * 9
    for slot, port in enumerate(SMUS, start=1):
        if source := unit.sources.get(port):
            amperes, flags = unit.sense(port, "I")
            limited = source.quantity == "V" and COMPLIANCE in flags
            slots[slot] = 128 + 8 * (source.quantity == "I") + limited * (4 if amperes > 0 else 2)
    first, second = (port in unit.sources for port in VSUS)
    slots[7] = 128 * first + 64 * second + (32 + 16) * flex.monitors_on
    return "LOP " + ",".join(map(str, slots))


def _source(flex: Flex, port: str) -> str:
    source, channel = flex.unit.sources.get(port), CHANNELS[port]
    if source is None:
        return f"CL {channel}"
    values = [source.level, source.compliance] if port in SMUS else [source.level]
    if flex.unit.quirks.learned_form == "terse":
        scale, fields = source.floor, [f"{value:G}" for value in values]
    else:
        scale = flex.output_range(port, source)
        fields = [f"{value:+.6E}" for value in values] + ["0"] * (port in SMUS)
    return f"D{source.quantity} {channel},{code_of(scale, source.quantity)},{','.join(fields)}"
