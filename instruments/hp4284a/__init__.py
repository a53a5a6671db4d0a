"""The HP 4284A precision LCR meter."""

from instruments.hp4284a.driver import HP4284A

__all__ = ["HP4284A"]
