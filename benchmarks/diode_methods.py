"""Which method suits which diode: the table of docs/diode-methods.md.

Run: python benchmarks/diode_methods.py
"""

from __future__ import annotations

import numpy as np

from extraction import DIODE_METHODS, Diode, ExtractionError, extract_diode

DIODES = {
    "plain: Rs 10 Ω, Rsh 1 GΩ": Diode(1e-12, 1.5, 10.0, 1e9),
    "resistive: Rs 100 kΩ": Diode(7e-14, 1.15, 1e5),
    "both: Rs 1 kΩ, Rsh 1 MΩ": Diode(1e-12, 1.5, 1e3, 1e6),
    "leaky: Rs 2.5 Ω, Rsh 5 kΩ": Diode(5e-9, 1.4, 2.5, 5e3),
    "with recombination": Diode(1e-15, 1.05, 2.0, 1e10, Isr=1e-10),
    "with high injection": Diode(1e-15, 1.05, 2.0, 1e10, Ikf=1e-3),
}
VOLTAGE = np.linspace(-1, 1, 201)
RELATIVE_NOISE, FLOOR = 3e-3, 1e-12
REPEATS = 30


def cell(diode: Diode, method: str) -> str:
    """The rms errors of n and Rs in per cent, starred if most of the results carry a warning."""
    random, clean = np.random.default_rng(5), diode.current(VOLTAGE)
    errors, warned = [], 0
    for _ in range(REPEATS):
        noise = np.hypot(RELATIVE_NOISE * clean, FLOOR) * random.standard_normal(len(clean))
        try:
            result = extract_diode(VOLTAGE, clean + noise, method=method)
        except ExtractionError:
            continue
        errors.append([result.diode.n / diode.n - 1, result.diode.Rs / diode.Rs - 1])
        warned += bool(result.warnings)
    if len(errors) < REPEATS / 2:
        return "refused"
    n, series = 100 * np.sqrt(np.mean(np.square(errors), axis=0))
    return f"{float(f'{n:.2g}'):g} / {float(f'{series:.2g}'):g}" + " \\*" * (warned > REPEATS / 2)


def main() -> None:
    print("| diode |", " | ".join(f"`{method}`" for method in DIODE_METHODS), "|")
    print("|---" * (len(DIODE_METHODS) + 1) + "|")
    for name, diode in DIODES.items():
        print(f"| {name} |", " | ".join(cell(diode, method) for method in DIODE_METHODS), "|")


if __name__ == "__main__":
    main()
