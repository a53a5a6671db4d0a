"""The HP 4155 and 4156: one set of hardware that speaks SCPI, FLEX or the 4145's language."""
