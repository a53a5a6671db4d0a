"""`acquire resume`: finish a run that was cut short."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from acquire.cli.measuring import add_json_argument, exit_code_of, measure_job, print_outcome
from acquire.errors import Exit

if TYPE_CHECKING:
    from acquire.runner.jobs import Job
    from acquire.runner.stress import StressUntil
    from acquire.store import Run


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="the run folder")
    parser.add_argument(
        "--bench",
        metavar="FILE",
        help="a bench with the same instruments, if their addresses have changed",
    )
    parser.add_argument(
        "--trust",
        action="store_true",
        help="run the plug-ins and hooks that the folder names, although it is not your own",
    )
    parser.add_argument(
        "--stress-until",
        choices=["now", "last-sample"],
        help="add stress although nobody confirmed the end of the last, taking it to be this",
    )
    add_json_argument(parser)


def main(arguments: argparse.Namespace) -> Exit:
    from acquire.store import load

    run = load(arguments.folder)
    if run.status != "completed":
        return measure_job(_job(run, arguments), arguments.json, old_notes=len(run.notes))
    print("This run has completed: there is nothing to resume.", file=sys.stderr)
    print_outcome(run, arguments.json)
    return exit_code_of(run)


def _job(run: Run, arguments: argparse.Namespace) -> Job:
    """The rest of the run, once the user has been shown what it opens and asked what is unknown."""
    from acquire.runner.hooks import has_terminal
    from acquire.runner.jobs import rest_of
    from acquire.runner.trust import UntrustedError

    _show_what_it_names(run, own_bench=arguments.bench is not None)
    until = arguments.stress_until or (_ask_about_stress(run) if has_terminal() else None)
    try:
        return rest_of(run, arguments.bench, trust=arguments.trust, stress_until=until)
    except UntrustedError:
        question = "You did not make this folder here. Run the code that it names? [y/N] "
        if not (has_terminal() and _ask(question) in ("y", "yes")):
            raise
    return rest_of(run, arguments.bench, trust=True, stress_until=until)


def _show_what_it_names(run: Run, own_bench: bool) -> None:
    from acquire.runner.trust import code_of
    from acquire.store.layout import sessions_of

    session, named = sessions_of(run.record)[-1], []
    if not (own_bench or run.simulated) and isinstance(bench := session["bench"], dict):
        for name, entry in bench["instruments"].items():
            through = f" through {entry['adapter']}" if entry.get("adapter") else ""
            named.append(f"{name}: {entry.get('model')} at {entry.get('resource')}{through}")
        named += [f"{what}: {name}" for what, name in code_of(bench).items()]
    named += [
        f"the plug-in {each['package'] or each['file']}" for each in session.get("plugins", ())
    ]
    if named:
        # A control character in someone else's folder could hide a line.
        lines = (f"  {line if line.isprintable() else ascii(line)}" for line in named)
        print(f"{run.folder} names:", *lines, sep="\n", file=sys.stderr)


def _ask_about_stress(run: Run) -> StressUntil | None:
    from acquire.runner.stress import stress_in_doubt

    if (sweep := stress_in_doubt(run)) is None:
        return None
    answer = _ask(
        f"\nNothing confirmed the outputs off after {sweep.name} was cut off.\n"
        "  1  Add no stress, and measure the device as it is\n"
        "  2  Go on stressing; the bias may have been on until now\n"
        "  3  Go on stressing; I know that the bias ended with the run, as in a power cut\n"
        "Which? [1] ",
        ("", "1", "2", "3"),
    )
    return "now" if answer == "2" else "last-sample" if answer == "3" else None


def _ask(question: str, allowed: tuple[str, ...] = ()) -> str:
    while True:
        print(question, end="", file=sys.stderr, flush=True)
        answer = sys.stdin.readline().strip().lower()
        if not allowed or answer in allowed:
            return answer
