"""Files of known diodes, and the command line run in this process."""

import json

import numpy as np

import extraction
from acquire.cli import main

DIODE = {"Is": 1e-11, "n": 1.5, "Rs": 12.0, "Rsh": 1e8}
VOLTS = np.round(np.linspace(-0.3, 0.9, 49), 3)


def currents(temperature=300.0, **changes):
    exact = extraction.diode_current(VOLTS, **DIODE | changes, temperature=temperature)
    random = np.random.default_rng(8)
    return exact * random.normal(1, 1e-3, VOLTS.size) + random.normal(0, 1e-13, VOLTS.size)


def write_diode(path, heading="V (V),I (A)", scale=1.0, **changes):
    lines = [f"{v},{i * scale:.7e}" for v, i in zip(VOLTS, currents(**changes), strict=True)]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([heading, *lines, ""]), encoding="utf-8")
    return path


def command(capsys, *words):
    """The exit code, standard output and standard error."""
    code = main([str(word) for word in words])
    return code, *capsys.readouterr()


def extracted(capsys, *words, code=0):
    found, out, err = command(capsys, "extract", *words, "--json")
    assert found == code, err
    return json.loads(out)


def value(result, name):
    return result["parameters"][name]["value"]
