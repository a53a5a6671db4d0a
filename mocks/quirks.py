"""How one unit differs from another, or from what the public facts suggest."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

from mocks.choices import is_number, require_choice


def doubt(usual: Any, contrary: Any) -> Any:
    """A fact with two readings. A driver has to be right under both."""
    return field(default=usual, metadata={"contrary": contrary, "choices": (usual, contrary)})


def zeroing() -> Any:
    """An unconfirmed belief that the instrument switches its outputs off by itself."""
    return field(default=True, metadata={"holds-bias": False, "choices": (True, False)})


def choice(*choices: Any) -> Any:
    """A switch, an option or a state of the unit. The first choice is the usual one."""
    return field(default=choices[0], metadata={"choices": choices})


def amount(usual: float, low: float, high: float = math.inf) -> Any:
    return field(default=usual, metadata={"limits": (low, high)})


@dataclass(frozen=True)
class Quirks:
    noise: float = amount(1.0, 0, 1e6)
    gain_error: float = amount(0.0, -0.5, 0.5)
    enforces_timeouts: bool = choice(False, True)

    @classmethod
    def from_mapping(cls, values: Mapping[str, Any], model: str) -> Self:
        known = {quirk.name: quirk.metadata for quirk in fields(cls)}
        for name, value in values.items():
            require_choice(name, known, f"quirk of the {model}")
            if "limits" in known[name]:
                low, high = known[name]["limits"]
                if not is_number(value) or not low <= value <= high:
                    raise ValueError(f"{name} must be from {low:g} to {high:g}, not {value!r}")
            elif value not in known[name]["choices"]:
                allowed = ", ".join(map(repr, known[name]["choices"]))
                raise ValueError(f"{name} must be one of {allowed}, not {value!r}")
        return cls(**values)

    @classmethod
    def sets(cls) -> dict[str, dict[str, Any]]:
        return {
            name: {each.name: each.metadata[name] for each in fields(cls) if name in each.metadata}
            for name in ("usual", "contrary", "holds-bias")
        }
