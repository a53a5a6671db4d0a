"""Drain currents of BSIM3 and BSIM4 transistors, from the real ngspice."""

import subprocess

import numpy as np

LEVELS = {"BSIM3": "level=8 version=3.3.0", "BSIM4": "level=14 version=4.8"}
OXIDE = {"BSIM3": "tox=8n nch=2e17", "BSIM4": "toxe=8n toxp=8n toxm=8n ndep=2e17"}
WIDTH, TOX = 10e-6, 8e-9


def drain_currents(ngspice, folder, model, lengths, sweep, card="", series=0.0):
    """A row of currents (A) for each length (m), over the `sweep` of the sources Vd and Vg.

    `card` adds to the model's card, and `series` (Ω) is shared between source and drain.
    """
    half = max(series / 2, 1e-3)
    devices = "\n".join(
        f"Vm{k} d m{k} 0\nRd{k} m{k} d{k} {half}\nRs{k} s{k} 0 {half}\n"
        f"M{k} d{k} g s{k} 0 nmos W={WIDTH} L={length}"
        for k, length in enumerate(lengths)
    )
    (folder / "bsim.cir").write_text(
        f"""transistors
.model nmos nmos {LEVELS[model]} {OXIDE[model]} vth0=0.6 u0=0.04 k1=0.5 k2=0 rdsw=0 {card}
{devices}
Vd d 0 0.05
Vg g 0 0
.options gmin=1e-18 reltol=1e-7 abstol=1e-18 vntol=1e-10
.control
set num_threads=1
set numdgt=12
set wr_singlescale
dc {sweep}
wrdata bsim.txt {" ".join(f"i(Vm{k})" for k in range(len(lengths)))}
quit
.endc
.end
""",
        encoding="utf-8",
    )
    subprocess.run([ngspice, "-b", "bsim.cir"], cwd=folder, check=True, capture_output=True)
    return np.loadtxt(folder / "bsim.txt", unpack=True)[1:]
