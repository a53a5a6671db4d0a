"""Data files and simulated runs for the tests of the window, the report and the figures."""

import numpy as np

import acquire
from tests.acquire.running import DIODE, bench, iv, recipe

THERMAL_VOLTAGE = 1.380649e-23 * 300 / 1.602176634e-19


def diode_file(path, n=1.8, heading="V (V),I (A)"):
    """A diode with Is = 2 nA and Rs = 5 Ω at 300 K, from the explicit V(I), with 0.1 % of noise."""
    current = np.geomspace(1e-9, 3e-2, 60)
    voltage = n * THERMAL_VOLTAGE * np.log1p(current / 2e-9) + 5 * current
    current *= 1 + 1e-3 * np.random.default_rng(3).standard_normal(current.size)
    np.savetxt(path, np.c_[voltage, current], delimiter=",", header=heading, comments="")
    return path


def simulate(out, *steps, device=DIODE, spread=None, options=None, **header):
    on = bench(device=device, spread=spread or {})
    return acquire.run(
        recipe(*steps, **header), on, sim=True, out=out, figures=False, **(options or {})
    )


def wafer(out, columns=3, rows=2, **header):
    """The dies' n scatters about the upper limit, so some pass and some fail."""
    sweep = iv(extract="diode", limits={"n": {"max": 1.5}})
    loop = {"for_each": {"dies": {"columns": columns, "rows": rows}, "steps": [sweep]}}
    return simulate(out, loop, spread={"n": 0.05}, **header)


def aging(out):
    brief = {"cycles": 4, "duration": "316 s"}
    return acquire.run("bjt-aging", sim=True, out=out, parameters=brief, figures=False)
