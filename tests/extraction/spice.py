"""Runs a circuit in the real ngspice."""

import subprocess

import numpy as np


def simulate(ngspice, folder, circuit, start, stop, temperature):
    """Sweep node `a` against ground; return the voltages and the currents into it."""
    celsius = temperature - 273.15
    (folder / "sweep.cir").write_text(
        f"""sweep
{circuit}
Vdrive a 0 0
.options temp={celsius} tnom={celsius} gmin=1e-30 reltol=1e-9 abstol=1e-25 vntol=1e-12
.control
set numdgt=12
dc Vdrive {start} {stop} {(stop - start) / 100}
wrdata sweep.txt i(Vdrive)
quit
.endc
.end
""",
        encoding="utf-8",
    )
    subprocess.run([ngspice, "-b", "sweep.cir"], cwd=folder, check=True, capture_output=True)
    voltage, current = np.loadtxt(folder / "sweep.txt", unpack=True)
    return voltage, -current
