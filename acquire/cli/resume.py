"""`acquire resume`: finish a run that was cut short."""

from __future__ import annotations

import argparse
import sys

from acquire.cli.measuring import add_json_argument, exit_code_of, measure_job, print_outcome
from acquire.errors import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="the run folder")
    parser.add_argument(
        "--bench",
        metavar="FILE",
        help="a bench with the same instruments, if their addresses have changed",
    )
    add_json_argument(parser)


def main(arguments: argparse.Namespace) -> Exit:
    from acquire.runner.jobs import rest_of
    from acquire.store import load

    run = load(arguments.folder)
    if run.status != "completed":
        return measure_job(rest_of(run, arguments.bench), arguments.json)
    print("This run has completed: there is nothing to resume.", file=sys.stderr)
    print_outcome(run, arguments.json)
    return exit_code_of(run)
