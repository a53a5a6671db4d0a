"""`acquire run`: measure a recipe."""

from __future__ import annotations

import argparse
import sys

from acquire.cli.arguments import add_recipe_arguments, parse_settings
from acquire.cli.measuring import add_json_argument, measure_job
from acquire.errors import Exit, InputError

# With `--sim` alone at a terminal, a run up to this long (s) is shown at the instruments' own pace.
WORTH_WATCHING = 20.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_recipe_arguments(parser)
    parser.add_argument(
        "--out", metavar="DIR", default="runs", help="where the run folder is made (default: runs)"
    )
    parser.add_argument(
        "--speed", choices=["instant", "real"], help="with --sim: the pace of the simulator"
    )
    add_json_argument(parser)


def main(arguments: argparse.Namespace) -> Exit:
    from acquire.runner.jobs import new_job

    if arguments.speed and not arguments.sim:
        raise InputError("--speed is the pace of the simulator, and goes with --sim")
    job = new_job(
        arguments.recipe,
        arguments.bench,
        sim=arguments.sim,
        out=arguments.out,
        parameters=parse_settings(arguments.set),
    )
    watched = sys.stdout.isatty() and not arguments.json and arguments.bench is None
    natural = "real" if watched and job.plan.duration <= WORTH_WATCHING else None
    return measure_job(job, arguments.json, arguments.speed or natural)
