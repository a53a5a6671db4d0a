"""Check the files that `acquire run diode-iv --sim` left in the working folder."""

import math
import sys
from pathlib import Path

from matplotlib.image import imread

import acquire

assert Path(acquire.__file__).is_relative_to(sys.prefix), "this is not the installed wheel"
[folder] = Path("runs").iterdir()
for name in ("run.json", "forward.csv", "results.json", "bus.log"):
    assert (folder / name).stat().st_size, f"{name} is empty"
figures = list(folder.glob("*.png"))
assert figures, "there is no figure"
assert all(imread(figure).std() > 0 for figure in figures), "a figure is blank"

run = acquire.load(folder)
assert (run.status, run.partial) == ("completed", False), run.status
device = acquire.load_bench(run.record["bench"]).simulate.arguments()["device"]
[result] = run.results
for name in ("Is", "n", "Rs", "Rsh"):
    found = result.parameters[name].value
    assert math.isclose(found, device[name], rel_tol=0.05), f"{name} is {found}, not {device[name]}"
print(f"{folder} is complete, and its results match the simulated diode on {sys.platform}")
