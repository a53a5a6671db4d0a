"""How many points an adaptive sweep needs to match a uniform sweep of 201, on random diodes.

python benchmarks/adaptive.py [DIODES]
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

from extraction import extract_diode
from extraction.diode.adaptive import AdaptiveSweep

sys.path.insert(0, str(Path(__file__).parent.parent))
from tests.extraction.diode.population import NAMES, cases

STEERED = NAMES[:3]
BUDGET = 400


def relative_errors(result):
    return {
        name: result.parameters[name].stderr / result.parameters[name].value for name in STEERED
    }


def main(count):
    random = np.random.default_rng(7)
    points, scores, ratios, outcomes = [], [], [], Counter()
    for case in cases(count, seed=7, symmetric=True):
        wanted = relative_errors(extract_diode(case.voltage, case.measure(random)))
        sweep = AdaptiveSweep(case.voltage, wanted, BUDGET)
        readings = []
        for level in sweep.levels():
            readings.append((level, float(case.measure(random, level))))
            sweep.record(*readings[-1])
        score, ratio = case.errors(extract_diode(*np.transpose(readings)))
        points.append(len(readings))
        scores.append(np.abs(score[:3]))
        ratios.append(ratio[:3])
        outcomes[sweep.outcome] += 1

    median, cover = np.median(points), np.mean(np.array(scores) < 1.96, axis=0)
    spread = np.sqrt(np.mean(np.square(ratios), axis=0))
    print(f"{count} diodes, each asked for the error bars of its own uniform sweep of 201 points")
    print("outcomes:", ", ".join(f"{number} {name}" for name, number in outcomes.items()))
    low, high = np.percentile(points, [10, 90])
    print(f"points: median {median:.0f} (target at most 100), 80 % within {low:.0f} to {high:.0f}")
    for name, share, error in zip(STEERED, cover, spread, strict=True):
        print(
            f"{name:>2}: 95 % intervals cover {share:.1%} (target at least 92 %); "
            f"rms error {error:.2f}× the uniform sweep's bound"
        )
    return 0 if median <= 100 and cover.min() >= 0.92 else 1


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 200))
