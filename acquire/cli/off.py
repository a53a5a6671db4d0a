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
    from acquire.recipe.schema.bench import read_bench
    from acquire.recipe.syntax.mistakes import Mistakes
    from acquire.runner.control import Control
    from acquire.station.connection import connections_of
    from acquire.station.locks import mark_off
    from acquire.station.rescue import switch_off, taken_over

    # A mistake elsewhere in the bench, such as a missing plug-in, must not keep a bias on.
    mistakes = Mistakes()
    bench = read_bench(arguments.bench, mistakes)
    # An instrument with no address must not keep the others from going off.
    names = [name for name, entry in bench.instruments.items() if entry.resource]
    connections = connections_of(bench, names)
    with taken_over(connections, _warn), Control().catching_signals():
        failures = switch_off(
            connections, _warn, lambda each, _: mark_off(each.resource, each.adapter, "acquire off")
        )
    for connection in connections:
        if connection.name in failures:
            _warn(f"DANGER: {connection}: {failures[connection.name]}")
        else:
            with printing_may_fail():
                print(f"{connection}: outputs off, confirmed")
    if failures:
        return Exit.INSTRUMENT_FAULT
    mistakes.raise_any()
    bench.require_resources(bench.instruments)
    return Exit.DONE


def _warn(message: str) -> None:
    with printing_may_fail():
        print(message, file=sys.stderr, flush=True)
