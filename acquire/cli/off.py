"""`acquire off`: make a bench safe, from any state."""

from __future__ import annotations

import argparse
import sys

from acquire.cli.streams import printing_may_fail
from acquire.errors import Exit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bench", metavar="FILE", required=True, help="the bench to switch off")
    parser.epilog = "A run that is using the bench is stopped first, and can be resumed."


def main(arguments: argparse.Namespace) -> Exit:
    from acquire.recipe import load_bench
    from acquire.runner.control import Control
    from acquire.station.hookup import hookups_of
    from acquire.station.rescue import switch_off, taken_over

    bench = load_bench(arguments.bench)
    # An instrument with no address must not keep the others from going off.
    names = [name for name, entry in bench.instruments.items() if entry.resource]
    hookups = hookups_of(bench, names)
    with taken_over(hookups, _warn), Control().catching_signals():
        failures = switch_off(hookups)
    for hookup in hookups:
        if hookup.name in failures:
            _warn(f"DANGER: {hookup}: {failures[hookup.name]}")
        else:
            with printing_may_fail():
                print(f"{hookup}: outputs off, confirmed")
    if failures:
        return Exit.INSTRUMENT_FAULT
    bench.require_resources(bench.instruments)
    return Exit.DONE


def _warn(message: str) -> None:
    with printing_may_fail():
        print(message, file=sys.stderr, flush=True)
