"""What a simulated instrument needs to know of the device on its probes."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import field
from typing import Any, ClassVar


def parameter(default: Any, unit: str = "") -> Any:
    """A field of a device's dataclass that a bench file may set, in SI `unit`."""
    return field(default=default, metadata={"unit": unit})


class Device(ABC):
    """A device under test: a dataclass of `parameter` fields, which refuses bad values."""

    TERMINALS: ClassVar[tuple[str, ...]]

    @abstractmethod
    def currents(self, voltages: Mapping[str, float], temperature: float) -> dict[str, float]:
        """The current (A) into each terminal in `voltages` (V), at `temperature` (K).

        A terminal that is left out floats.
        """

    @abstractmethod
    def admittance(
        self,
        high: Collection[str],
        low: Collection[str],
        bias: float,
        frequency: float,
        temperature: float,
    ) -> complex:
        """The admittance (S) from the `high` terminals, at `bias` (V), to the `low` ones."""

    @property
    def ages(self) -> bool:
        """Whether a bias leaves its mark. Only then is `endure` called."""
        return False

    def endure(self, currents: Mapping[str, float], seconds: float) -> bool:
        """Take note of `currents` (A) that flowed for `seconds`. True if they left a mark."""
        return False
