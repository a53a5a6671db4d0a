"""A bench's instruments while a run has them: locked, guarded, recorded, and off in the end."""

from acquire.station.station import Station

__all__ = ["Station"]
