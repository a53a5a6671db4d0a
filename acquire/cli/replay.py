"""`acquire replay`: repeat a run or a health check from its log, with no instrument."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path

from acquire.errors import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", metavar="FOLDER", help="the run folder, or a file from `acquire doctor`"
    )
    parser.add_argument(
        "--out",
        metavar="DIR",
        default="replays",
        help="where the new run folder is made (default: replays)",
    )
    parser.add_argument("--json", action="store_true", help="print the outcome as JSON")
    parser.epilog = "Exits with 0 if the replay matches the run, however that ended, and else 1."


def main(arguments: argparse.Namespace) -> Exit:
    from acquire.cli.measuring import print_outcome
    from acquire.runner.replay import replay
    from acquire.store.layout import RECORD

    if Path(arguments.folder).is_file() and Path(arguments.folder).name != RECORD:
        return _replay_check(arguments)
    result = replay(arguments.folder, arguments.out)
    if arguments.json:
        outcome = result.run.to_dict() | {"differences": result.differences}
        print(json.dumps(outcome, indent=1, allow_nan=False))
    elif result.run.sweeps or not result.differences:
        print_outcome(result.run, as_json=False)
    for difference in result.differences:
        print(f"differs: {difference}", file=sys.stderr)
    if result.differences:
        return Exit.NO_RESULT
    if result.run.error:
        print(f"The recorded run ended with: {result.run.error}", file=sys.stderr)
    print("The replay matches the recorded run, point for point.", file=sys.stderr)
    return Exit.DONE


def _replay_check(arguments: argparse.Namespace) -> Exit:
    from acquire.cli.doctor import show
    from acquire.runner.doctor import replay_doctor

    checks = replay_doctor(arguments.folder)
    differences = [f"{check.instrument}: {how}" for check in checks for how in check.differences]
    if arguments.json:
        findings = [
            {"instrument": check.instrument, **finding._asdict()}
            for check in checks
            for finding in check.findings
        ]
        print(json.dumps({"findings": findings, "differences": differences}, indent=1))
    else:
        for check in checks:
            print(check.instrument)
            for finding in check.findings:
                show(finding)
    for difference in differences:
        print(f"differs: {difference}", file=sys.stderr)
    if differences:
        return Exit.NO_RESULT
    print("The replay matches the recorded check.", file=sys.stderr)
    return Exit.DONE
