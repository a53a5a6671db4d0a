"""Recipes and benches: reading them, and expanding them into a checked plan.

text → nodes (reading) → sections (steps, bench) → outline → plan (planner)
"""

from acquire.recipe.bench import Bench, Instrument, load_bench
from acquire.recipe.preparing import prepare
from acquire.recipe.recipe import Recipe, load_recipe

__all__ = ["Bench", "Instrument", "Recipe", "load_bench", "load_recipe", "prepare"]
