"""RG, RS and RD against their truth: the devices of Kim et al. (2001), and BSIM ones in ngspice.

Run: python benchmarks/mosfet.py [CASE ...] [--seeds 100] [--calibration datasheet]
"""

from __future__ import annotations

import argparse
import math
import re
import sys
import tempfile
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import yaml

import acquire
from acquire import bundled
from acquire.analysis.batch import cores, process_pool
from acquire.analysis.runs import analyse_run
from acquire.model.options import Options
from acquire.quantities.printing import format_quantity
from extraction import GateSweep, Parameter, Result, TransferCurve, Transistor, extract_cv_iv
from extraction.mosfet import CV_IV_UNITS
from extraction.mosfet_model import access_resistance
from mocks.devices.mosfet import MOSFETS, Mosfet

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.extraction.mosfet import bsim_gate
from tests.extraction.mosfet.population import Bench

PAIRS = (("kim-n30", "kim-n10"), ("kim-p30", "kim-p10"))
TABLE_1 = ("Cox", "tox", "VT", "dL", "Cp", "Covl", "RG", "RSO", "RDO", "kS", "kD", "alpha", "beta")
FREQUENCY = 1e6
CALIBRATIONS = ["perfect", "datasheet"]
WIDE = Mosfet(width=1e-3, VT=0.7, RG=25.0, RSO=3.0, RDO=5.0, Covl=0.7e-12)
# The long and the short transistor of each bundled bench.
BENCHES = {
    "kim-n": (MOSFETS["kim-n30"](), MOSFETS["kim-n10"]()),
    "mosfet-wide": (replace(WIDE, length=30e-6), WIDE),
}
BSIM = {
    "bsim-n": bsim_gate.Bsim(),
    "bsim-p": bsim_gate.Bsim(polarity="p", RS=120.0, RD=80.0),
    "bsim-quasi-static": bsim_gate.Bsim(segments=1),
    "bsim-wide": bsim_gate.Bsim(width=1e-3, RS=3.0, RD=5.0),
}


def truth(device: Mosfet, name: str) -> float:
    return float(3.9 * 8.8541878e-12 / device.tox if name == "Cox" else getattr(device, name))


def noise_free(name: str) -> Transistor:
    """The sweeps of the bundled recipe, straight from the device's equations."""
    device = MOSFETS[name]()
    sign = 1 if device.polarity == "n" else -1
    gates = sign * np.linspace(-3, 5, 81)
    sweeps = []
    for low in (["source"], ["drain"], ["source", "drain"]):
        y = np.array([device.admittance(["gate"], low, v, FREQUENCY, 300.0) for v in gates])
        sweeps.append(GateSweep(gates, y.imag / (2 * math.pi * FREQUENCY), y.real, FREQUENCY))
    bias = {"drain": sign * 0.05, "source": 0.0, "body": 0.0}
    current = [device.currents({"gate": v, **bias}, 300.0)["drain"] for v in gates]
    transfer = TransferCurve(gates, current, bias["drain"])
    return Transistor(name, device.width, device.length, *sweeps, transfer)


def print_table_1() -> None:
    pairs = [[noise_free(name) for name in pair] for pair in PAIRS]
    for route, names in (("admittance", TABLE_1), ("capacitance", ("RG",))):
        results = [result for pair in pairs for result in extract_cv_iv(pair, route)]
        print(f"\nNoise-free, {route} route: extracted (Table 1)")
        print(" " * 6, *(f"{result.source:34}" for result in results))
        for name in names:
            cells = []
            for result in results:
                found, paper = result.parameters[name].value, truth(MOSFETS[result.source](), name)
                shown = [format_quantity(x or math.nan, CV_IV_UNITS[name]) for x in (found, paper)]
                cells.append(f"{shown[0]} ({shown[1]})".ljust(34))
            print(f"{name:6}", *cells)


def bundled_text(what: bundled.What, name: str) -> str:
    return bundled.files(what)[name].read_text(encoding="utf-8")


def measure(seed: int, calibration: str, bench_name: str) -> list[Result]:
    """The bundled recipe and bench with another seed, extracted once and not after every sweep."""
    recipe = yaml.safe_load(re.sub(r"\n +extract: .*", "", bundled_text("recipe", "mosfet-cv-iv")))
    recipe["parameters"]["width"] = f"{BENCHES[bench_name][0].width} m"
    bench = yaml.safe_load(bundled_text("bench", bench_name))
    bench["simulate"] |= {"seed": seed, "calibration": calibration}
    with tempfile.TemporaryDirectory() as out:
        run = acquire.run(recipe, bench, sim=True, out=out, figures=False)
        return analyse_run(run, Options(kind="mosfet-cv-iv"))


def measure_bsim(seed: int, calibration: str, family: list[Transistor]) -> list[Result]:
    """ngspice's sweeps on a noisy 4284A and 4155, perfect or drawn within their data sheets."""
    bench = Bench(None if calibration == "perfect" else (seed, seed), level=0.3)
    random = np.random.default_rng(seed)
    read = [bsim_gate.on_meters(transistor, bench, random) for transistor in family]
    return extract_cv_iv(read, meter=bench.lcr, analyzer=bench.analyzer)


def judge(entry: Parameter, expected: float, calibration: str) -> tuple[float, bool]:
    """The error that applies, and whether it holds. A perfect meter's part does not count."""
    budget = entry.budget or {}
    if calibration == "perfect" and entry.value is not None:
        error = math.hypot(budget["scatter"], budget.get("model", 0.0))
        return error, abs(entry.value - expected) <= 1.96 * error
    bounds = (entry.at_least or -math.inf, entry.at_most or math.inf)
    low, high = entry.interval or bounds
    return entry.stderr or math.nan, math.isfinite(
        min(abs(low), abs(high))
    ) and low <= expected <= high


def print_coverage(
    title: str,
    extract: Callable[[int, str], list[Result]],
    truths: Callable[[int, Result], dict[str, float]],
    seeds: int,
    calibrations: list[str],
) -> None:
    """Compare each transistor's results with the `truths` of its place in the pair."""
    for calibration in calibrations:
        with process_pool(cores()) as pool:
            runs = list(pool.map(extract, range(1, seeds + 1), [calibration] * seeds))
        print(f"\n{title}, {seeds} seeds, calibration {calibration}")
        print("Models:", dict(Counter(r.facts.model for run in runs for r in run)))
        print("Warnings:", dict(Counter(w.code for run in runs for r in run for w in r.warnings)))
        print(f"{'':12}{'truth':>15}{'mean':>15}{'spread':>15}{'stated error':>15}", end="")
        print(f"{'resolved':>10}{'held':>9}")
        for place, label in enumerate(("long", "short")):
            for name, expected in truths(place, runs[0][place]).items():
                entries = [run[place].parameters[name] for run in runs]
                values = np.array([entry.value for entry in entries if entry.resolved] or [np.nan])
                errors, held = zip(*(judge(e, expected, calibration) for e in entries), strict=True)
                stated = [error for error in errors if math.isfinite(error)] or [np.nan]
                figures = (expected, values.mean(), values.std(), np.median(stated))
                shown = "".join(f"{format_quantity(x, CV_IV_UNITS[name]):>15}" for x in figures)
                resolved = sum(entry.resolved for entry in entries)
                print(f"{label:6}{name:6}{shown}{resolved / seeds:10.1%}{sum(held) / seeds:9.1%}")


def simulated_truths(bench_name: str, place: int, result: Result) -> dict[str, float]:
    device, overdrive = BENCHES[bench_name][place], result.facts.overdrive or math.nan
    names = TABLE_1 if math.isfinite(device.kS) else TABLE_1[:-4]
    return {name: truth(device, name) for name in names} | {
        "RS": access_resistance(overdrive, device.RSO, device.kS, device.alpha),
        "RD": access_resistance(overdrive, device.RDO, device.kD, device.beta),
    }


def bsim_truths(device: bsim_gate.Bsim, place: int, _: Result) -> dict[str, float]:
    shared = {name: getattr(device, name) for name in ("RS", "RD", "tox", "dL")}
    shared |= {"RSO": device.RS, "RDO": device.RD}
    return {"RG": device.RG} | (shared if place == 0 else {})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    choices = ["table", *BENCHES, *BSIM]
    parser.add_argument("cases", nargs="*", help=f"of {', '.join(choices)}; all by default")
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--calibration", choices=CALIBRATIONS, help="both by default")
    arguments = parser.parse_args()
    runs = (arguments.seeds, [arguments.calibration] if arguments.calibration else CALIBRATIONS)
    for case in arguments.cases or choices:
        if case == "table":
            print_table_1()
        elif case in BENCHES:
            run_once = partial(measure, bench_name=case)
            print_coverage(case, run_once, partial(simulated_truths, case), *runs)
        elif case in BSIM:
            run_once = partial(measure_bsim, family=bsim_gate.family(BSIM[case]))
            print_coverage(case, run_once, partial(bsim_truths, BSIM[case]), *runs)
        else:
            parser.error(f"there is no case {case!r}")
