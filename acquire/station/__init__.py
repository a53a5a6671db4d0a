"""A bench's instruments while a run has them: locked, guarded, recorded, and off in the end."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from acquire.station.station import Station

__all__ = ["Station"]


def __getattr__(name: str) -> Any:
    # Loaded on first use: every run waits for its guardian to start, which needs none of it.
    if name != "Station":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from acquire.station.station import Station

    return Station
