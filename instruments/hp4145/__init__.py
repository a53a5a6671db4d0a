"""The HP 4145A and 4145B semiconductor parameter analyzers."""

from instruments.hp4145.driver import HP4145A, HP4145B

__all__ = ["HP4145A", "HP4145B"]
