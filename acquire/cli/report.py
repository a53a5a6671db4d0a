"""`acquire report`: one HTML page about a run or some files, and its figures as files."""

from __future__ import annotations

import argparse

from acquire import report
from acquire.cli.options import add_option_arguments, request_from
from acquire.cli.tables import printable
from acquire.errors import Exit
from acquire.figures import FORMATS, by_file_name, save_figure, sheet_figure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "paths",
        nargs="+",
        metavar="PATH",
        help="a run folder; or data files, folders of them and patterns, which are extracted",
    )
    parser.add_argument(
        "-o",
        "--out",
        metavar="FILE",
        help="the page to write (default: report.html in the folder given, else in this one)",
    )
    parser.add_argument(
        "--figures",
        action="append",
        default=[],
        type=str.lower,
        choices=FORMATS,
        help="also save each figure in this format, in figures/ beside the page; may be repeated",
    )
    parser.add_argument(
        "--most-figures",
        type=int,
        default=report.MOST_FIGURES,
        metavar="N",
        help="how many figures of curves there may be, besides summaries (default: %(default)s)",
    )
    add_option_arguments(parser)


def main(arguments: argparse.Namespace) -> Exit:
    target = report.page_path(arguments.paths, arguments.out)
    contents = report.gather(arguments.paths, request_from(arguments), arguments.most_figures)
    print(printable(f"Wrote {report.write_page(contents, target)}"), flush=True)
    folder = target.parent / "figures"
    for name, sheet in by_file_name(contents.sheets).items() if arguments.figures else ():
        folder.mkdir(exist_ok=True)
        figure = sheet_figure(sheet)
        for kind in dict.fromkeys(arguments.figures):
            print(printable(f"Wrote {save_figure(figure, folder / f'{name}.{kind}')}"), flush=True)
    return Exit.DONE
