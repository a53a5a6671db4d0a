"""The commands that set a 4145's outputs in user mode."""

from __future__ import annotations

from instruments.analyzer.channels import Source
from instruments.analyzer.model import SMUS, VSUS, Range
from instruments.analyzer.stream import DISCHARGE_COMPLIANCE
from instruments.hp4145.link import number

SMUS_OFF = tuple(f"DV{port[-1]}" for port in SMUS)


def forcing(source: Source, scale: Range, level: float) -> str:
    """The command that sets `source` to `level` (V or A) on the range `scale`."""
    unit = source.port[-1]
    if source.compliance is None:
        return f"DS{unit},{number(level)}"
    return f"D{source.force}{unit},{scale.code},{number(level)},{number(source.compliance)}"


def zeroing(port: str) -> str:
    """The command that puts `port` at 0 V."""
    return f"DS{port[-1]},0" if port in VSUS else f"DV{port[-1]},0,0,{number(DISCHARGE_COMPLIANCE)}"


def in_order(first: tuple[str, ...]) -> list[str]:
    """Every port that has an output, beginning with those in `first`."""
    return [port for port in dict.fromkeys([*first, *SMUS, *VSUS]) if port in SMUS + VSUS]
