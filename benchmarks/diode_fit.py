"""Accuracy, error bars and speed of `fit` and `auto` on random diodes, beside SciPy's `curve_fit`.

Run: python benchmarks/diode_fit.py [DIODES]
"""

from __future__ import annotations

import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from pvlib.pvsystem import i_from_v
from scipy.optimize import curve_fit

from extraction import Diode, ExtractionError, extract_diode, thermal_voltage

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.extraction.diode.population import NAMES, Case, cases

METHODS = ("fit", "auto")
# ln Is, n, ln Rs and ln Rsh, in the middle of the population.
FIXED_START = np.array([np.log(1e-11), 1.6, np.log(100.0), np.log(1e7)])


def pvlib_current(voltage, log_is, n, log_rs, log_rsh):
    a = n * thermal_voltage(300.0)
    return -i_from_v(voltage, 0.0, np.exp(log_is), np.exp(log_rs), np.exp(log_rsh), a)


def peer(case, current):
    """Whether `curve_fit`, given the true weights, comes within five times the bound."""
    sigma = case.sigma(case.diode.current(case.voltage))
    try:
        found, _ = curve_fit(pvlib_current, case.voltage, current, FIXED_START, sigma=sigma)
    except (RuntimeError, ValueError):
        return False
    logs = np.array([found[0], np.log(abs(found[1])), *found[2:]])
    truth = np.log([getattr(case.diode, name) for name in NAMES])
    return bool((np.abs(logs - truth) < 5 * case.bounds).all())


def ours(case, current, method):
    try:
        return extract_diode(case.voltage, current, method=method)
    except ExtractionError:
        return None


def timed(function, *arguments):
    began = time.perf_counter()
    answer = function(*arguments)
    return answer, time.perf_counter() - began


def population(count):
    random = np.random.default_rng(3)
    seconds, codes, near = Counter(), {method: Counter() for method in METHODS}, 0
    errors = {method: [] for method in METHODS}
    for case in cases(count, seed=3):
        current = case.measure(random)
        found, spent = timed(peer, case, current)
        near += found
        seconds["peer"] += spent
        for method in METHODS:
            result, spent = timed(ours, case, current, method)
            seconds[method] += spent
            errors[method].append(case.errors(result))
            codes[method].update(
                {notice.code for notice in result.warnings} if result else ["refused"]
            )

    print(f"{count} diodes. Targets: 99.5 % within 5σ, 93 to 97 % covered, 1.15× the bound")
    met = True
    for method in METHODS:
        scores, ratios = np.abs(np.transpose(errors[method], (1, 0, 2)))
        within, covered = (scores < 5).all(axis=1).mean(), (scores < 1.96).mean(axis=0)
        # A parameter given as a bound counts against the first two figures, and has no error.
        rms = np.sqrt(np.nanmean(np.where(np.isfinite(ratios), ratios, np.nan) ** 2, axis=0))
        print(f"{method}: {within:.2%} have all four within 5σ; warned: {dict(codes[method])}")
        for name, share, error in zip(NAMES, covered, rms, strict=True):
            print(f"  {name:>3}: covered {share:.1%}, rms error {error:.3f}× the bound")
        met &= within >= 0.995 and 0.93 <= covered.min() <= covered.max() <= 0.97
        met &= rms.max() <= 1.15
    faster, slower = seconds["peer"] / seconds["fit"], seconds["auto"] / seconds["fit"]
    print(f"curve_fit: {near / count:.1%} within 5× the bound")
    print(f"fit: {1e3 * seconds['fit'] / count:.2f} ms, {faster:.1f}× as fast as curve_fit (5×)")
    print(f"auto: {slower:.2f}× the time of fit (4×)")
    return met and faster >= 5 and slower <= 4


def growth():
    random, diode = np.random.default_rng(3), Diode(1e-12, 1.5, 10.0, 1e9)
    for method in METHODS:
        each = []
        for points in (10_000, 100_000):
            case = Case(diode, np.linspace(-1, 1, points), 3e-3)
            runs = [timed(ours, case, case.measure(random), method)[1] for _ in range(5)]
            each.append(np.median(runs) / points)
        print(f"{method}: time per point, 100,000 against 10,000: {each[1] / each[0]:.2f}× (1×)")


def main(count):
    warnings.simplefilter("ignore")  # curve_fit's trials overflow
    met = population(count)
    growth()
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 2000))
