"""Recipe and bench to a checked plan: the one way in, for a dry run and for a real one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from acquire.errors import InputError
from acquire.plan import Plan
from acquire.recipe.bench import Bench, load_bench, read_bench
from acquire.recipe.choosing import bench_for
from acquire.recipe.mistakes import Mistakes
from acquire.recipe.outline import Move
from acquire.recipe.planner import Planner
from acquire.recipe.reading import Source
from acquire.recipe.recipe import Recipe, read_recipe
from acquire.recipe.simulation import check_terminals


def prepare(
    recipe: Source | Recipe,
    bench: Source | Bench | None = None,
    *,
    sim: bool = False,
    parameters: Mapping[str, Any] | None = None,
    sample: Mapping[str, Any] | None = None,
) -> tuple[Recipe, Bench, Plan]:
    """Load both and plan. One InputError tells the mistakes of the recipe, bench and limits.

    Each is a path, a bundled name or a mapping. With `sim` and no bench, a bundled one is chosen.
    """
    recipe = _recipe(recipe, bench, parameters, sample)
    mistakes = Mistakes()
    mistakes.include(recipe.mistakes)
    chosen_for_user = bench is None
    try:
        bench = _bench(recipe, bench, sim, mistakes)
    except InputError as error:
        if not recipe.mistakes:
            raise
        raise _both(recipe.mistakes.error(), error) from None
    # Without its instruments and wiring a bench would only echo its mistakes in every step.
    if any(mistakes.within(bench.root.at(key)) for key in ("instruments", "wiring")):
        raise mistakes.error()
    if sim:
        _note_stand_ins(recipe, bench, mistakes)
    plan = Planner(recipe, bench, mistakes, sim=sim).plan()
    if chosen_for_user and len(mistakes) > len(recipe.mistakes):
        raise InputError(
            f"{mistakes.error()}\nThe bench was {bench.root.file}, the nearest fit. "
            "For another, add --bench FILE; `acquire init` writes one"
        )
    mistakes.raise_any()
    if sim and recipe.temperature:
        bench = bench.simulated_at(recipe.temperature)
    return recipe, bench, plan


def _recipe(
    source: Source | Recipe,
    bench: Source | Bench | None,
    parameters: Mapping[str, Any] | None,
    sample: Mapping[str, Any] | None,
) -> Recipe:
    """A recipe that cannot be read at all does not hide the bench's mistakes."""
    try:
        return read_recipe(source, parameters, sample)
    except InputError as error:
        try:
            if bench is not None:
                load_bench(bench)
        except InputError as other:
            raise _both(error, other) from None
        raise


def _note_stand_ins(recipe: Recipe, bench: Bench, mistakes: Mistakes) -> None:
    """Where a simulation names its devices, a name that it lacks is likely a slip."""
    known = bench.root.at("simulate", "devices").entries
    for move in recipe.entries if known else ():
        if isinstance(move, Move) and move.device and move.device not in known:
            mistakes.note(
                move.node,
                f"{move.device!r} is none of the simulated devices ({', '.join(known)}), "
                "so the bench's default device stands in for it",
            )


def _both(first: InputError, second: InputError) -> InputError:
    return InputError(f"{first}\nand also: {second}")


def _bench(recipe: Recipe, source: Source | Bench | None, sim: bool, mistakes: Mistakes) -> Bench:
    if source is None:
        if sim:
            return bench_for(recipe)
        raise InputError(
            "a bench is needed: add --bench FILE for your instruments, or --sim for simulated "
            "ones. `acquire init` writes a bench to start from"
        )
    found = Mistakes()
    bench = read_bench(source, found)
    if sim and bench.simulate:
        check_terminals(bench.simulate, bench.root.at("wiring"), found)
    elif sim:
        found.add_unless_known(
            bench.root.at("simulate"),
            "'simulate' is missing, which --sim needs; add `simulate: {device: {kind: diode}}`, "
            "or leave --bench out",
        )
    mistakes.include(found)
    return bench
