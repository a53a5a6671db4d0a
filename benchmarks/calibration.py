"""How often the 95 % intervals of the bundled recipes hold, with `calibration: datasheet`.

Run: python benchmarks/calibration.py [--seeds 200] [RECIPE ...]
"""

from __future__ import annotations

import argparse
import sys
from functools import partial
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from acquire.analysis.batch import cores, process_pool
from acquire.quantities.printing import format_quantity
from tests.acquire.calibrated import RECIPES, coverage, measure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("recipes", nargs="*", help=", ".join(RECIPES))
    arguments = parser.parse_args()
    print("Target: each interval holds the noise-free curve's value at least 92 % of the time\n")
    print("| recipe | meter | parameter | typical error | held, on the worst curve |")
    print("|---|---|---|---|---|")
    with process_pool(cores()) as pool:
        for recipe in arguments.recipes or RECIPES:
            for meter in ["HP4284A"] if recipe.endswith("cv") else ["HP4155", "HP4145B"]:
                analyzer = meter.replace("HP4284A", "HP4155")
                truth = measure(recipe, analyzer, None)
                runs = list(pool.map(partial(measure, recipe, analyzer), range(arguments.seeds)))
                for name, share in coverage(truth, runs).items():
                    found = [p for r in runs for key, p in r.items() if key[1] == name and p.stderr]
                    error = format_quantity(np.median([p.stderr for p in found]), found[0].unit, 2)
                    print(
                        f"| `{recipe}` | {meter} | `{name}` | {error} | {share:.1%} |", flush=True
                    )


if __name__ == "__main__":
    main()
