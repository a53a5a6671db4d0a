"""Extraction from two foundries' measurements with no flags, against bounds from outside the code.

Run: python benchmarks/foundry.py FOLDER [--files 900] [--seed 0] [--list]

FOLDER holds checkouts of IHP-GmbH/IHP-Open-PDK and google/skywater-pdk-sky130-raw-data, or either.
It exits with 1 if a target is missed.
"""

from __future__ import annotations

import argparse
import random
import sys
from collections import Counter, defaultdict
from pathlib import Path

import acquire

sys.path.insert(0, str(Path(__file__).parents[1]))
from benchmarks.foundry_bounds import TYPES, blocks_in, broken, type_of

LEAST_SHARE = 0.95
# These ask for a size or say how a file was read. They cast no doubt on a number.
REMARKS = {"needs", "temperature"}
SILENT = "outside, no warning"
COLUMNS = ("files", "with a value", "results", "with a warning", "outside, warned", SILENT)


def sample(folder: Path, count: int, seed: int) -> dict[str, list[Path]]:
    """`count` files by type. Each type gives as many as the others, or all that it has."""
    pools = defaultdict(list)
    for path in sorted(folder.rglob("*.mdm"), key=lambda path: (path.name, path.parent.name)):
        pools[type_of(path)].append(path)
    count, each = min(count, sum(map(len, pools.values()))), 0
    while sum(min(len(pool), each) for pool in pools.values()) < count:
        each += 1
    chance = random.Random(seed)
    return {name: chance.sample(pools[name], min(len(pools[name]), each)) for name in TYPES}


def check(path: Path, supported: bool) -> tuple[Counter[str], list[str]]:
    """One file's counts for the table, and a line on each thing that falls short."""
    results = [r for r in acquire.extract(path) if any(p.resolved for p in r.parameters.values())]
    counts = Counter({"files": 1, "with a value": int(bool(results)), "results": len(results)})
    remarks = [] if results or not supported else ["no value"]
    blocks, kelvin = blocks_in(path) if supported else ([], 300.0)
    labels = [curve.label for curve in acquire.read(path).curves] if blocks else []
    by_label = dict(zip(labels, blocks, strict=True))
    for result in results:
        codes = sorted({warning.code for warning in result.warnings} - REMARKS)
        counts["with a warning"] += bool(codes)
        if faults := broken(result, path, by_label.get(result.source), kelvin):
            counts["outside, warned" if codes else SILENT] += 1
            part = result.source.removeprefix(str(path)).lstrip(": ")
            remarks.append(f"{', '.join(codes) or 'NO WARNING'}: {part} {'; '.join(faults)}")
    return counts, remarks


def main(words: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--files", type=int, default=900)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--list", action="store_true", help="name each file that falls short")
    arguments = parser.parse_args(words)
    rows: dict[str, Counter[str]] = {}
    for name, paths in sample(arguments.folder, arguments.files, arguments.seed).items():
        rows[name] = Counter()
        for path in paths:
            counts, remarks = check(path, supported=bool(TYPES[name][1]))
            rows[name].update(counts)
            for remark in remarks if arguments.list or counts[SILENT] else ():
                print(f"{path.name}: {remark}", file=sys.stderr)
    own = sum((row for name, row in rows.items() if TYPES[name][1]), Counter())
    if not own["files"]:
        parser.error(f"{arguments.folder} holds no .mdm file of a supported kind")

    print(f"| type | kind | {' | '.join(COLUMNS)} |\n{'|---' * (len(COLUMNS) + 2)}|")
    for name, row in rows.items():
        kinds = ", ".join(f"`{kind}`" for kind in TYPES[name][1]) or "none"
        print(f"| {name} | {kinds} | {' | '.join(str(row[column]) for column in COLUMNS)} |")
    share, silent = own["with a value"] / own["files"], sum(r[SILENT] for r in rows.values())
    print(f"\nOf {own['files']} files of supported kinds, {share:.1%} give a value (target: 95 %).")
    print(f"{silent} results break a bound with no warning (target: 0).")
    return int(share < LEAST_SHARE or silent > 0)


if __name__ == "__main__":
    sys.exit(main())
