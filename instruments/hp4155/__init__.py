"""The HP and Agilent 4155 and 4156 semiconductor parameter analyzers, A to C."""

from instruments.hp4155.driver import HP4155, HP4155A, HP4156, HP4156A

__all__ = ["HP4155", "HP4155A", "HP4156", "HP4156A"]
