"""IEEE 488.2 and SCPI, as far as the 4155 and the 4284A have them in common."""
