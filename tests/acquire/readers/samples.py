"""One small diode sweep, and ways to lay it out."""

import numpy as np

from acquire.analysis.column_choice import ColumnChoice
from acquire.analysis.kinds.diode import junction
from acquire.model.options import Options
from acquire.readers import read

VOLTS = np.array([-0.2, -0.1, 0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9])
AMPS = np.array(
    [
        *(-2.1e-9, -1.1e-9, 3e-12, 2.02e-9, 1.45e-8, 1.44e-7),
        *(1.59e-6, 1.78e-5, 1.92e-4, 1.64e-3, 6.99e-3, 1.56e-2),
    ]
)


def rows(template, scale=1.0, comma=False):
    """A line for each point. `scale` multiplies the current, to tell one curve from another."""
    lines = []
    for k, (v, i) in enumerate(zip(VOLTS.tolist(), (AMPS * scale).tolist(), strict=True)):
        numbers = {"v": v, "mv": v * 1e3, "i": i, "ma": i * 1e3, "ua": i * 1e6, "na": i * 1e9}
        numbers |= {"i2": 2 * i, "i3": 3 * i, "minus": -i, "abs": abs(i), "r": v / i, "p": v * i}
        numbers = {key: float(f"{value:.9g}") for key, value in numbers.items()}
        line = template.format(k=k, n=k + 1, t=0.25 * k, **numbers)
        lines.append(line.replace(".", ",") if comma else line)
    return "\n".join(lines) + "\n"


def read_content(folder, content, name="data.txt"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read(path)


def sweep_of(curve, **options):
    """The voltage and current that a diode extraction would be given, less the empty rows."""
    voltage, current = junction(ColumnChoice(curve, Options(**options)))
    whole = np.isfinite(voltage.values + current.values)
    return voltage.values[whole], current.values[whole]


def assert_sweeps(curves, scales=(1,)):
    assert len(curves) == len(scales)
    for curve, scale in zip(curves, scales, strict=True):
        voltage, current = sweep_of(curve)
        np.testing.assert_allclose(voltage, VOLTS, rtol=1e-9, atol=1e-15)
        np.testing.assert_allclose(current, AMPS * scale, rtol=1e-6)
