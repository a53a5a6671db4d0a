"""The arguments that `run` and `check` share."""

from __future__ import annotations

import argparse
from collections.abc import Iterable

from acquire.errors import InputError


def add_recipe_arguments(parser: argparse.ArgumentParser) -> None:
    """Adds `recipe`, `bench`, `sim` and `set`, which is a list for `parse_settings`."""
    parser.add_argument(
        "recipe", metavar="RECIPE", help="a YAML file, or a name that `acquire recipes` lists"
    )
    parser.add_argument("--bench", metavar="FILE", help="the instruments and their wiring")
    parser.add_argument(
        "--sim",
        action="store_true",
        help="use the bench's `simulate` section, or alone, a bundled bench that suits the recipe",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a parameter of the recipe, or lot, wafer, die, device or operator; may be repeated",
    )


def parse_settings(settings: Iterable[str]) -> dict[str, str]:
    """`NAME=VALUE` texts as a mapping. Of two values for one name, the last holds."""
    values = {}
    for setting in settings:
        name, _, value = (part.strip() for part in setting.partition("="))
        if not name or not value:
            raise InputError(f"--set {setting}: write NAME=VALUE, such as --set stop=0.8V")
        values[name] = value
    return values
