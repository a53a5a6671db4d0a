"""The bundled recipes' 95 % intervals, on instruments that are off within their data sheets."""

import pytest

from tests.acquire.calibrated import RECIPES, coverage, measure


@pytest.mark.slow
@pytest.mark.parametrize("recipe", RECIPES)
def test_intervals_hold_the_noise_free_curves_value(recipe):
    # benchmarks/calibration.py has 200 seeds, streamed, on both analyzers.
    truth = measure(recipe, "HP4155", None, mode="buffered")
    runs = [measure(recipe, "HP4155", seed, mode="buffered") for seed in range(25)]
    held = coverage(truth, runs)
    assert held.keys() == set(RECIPES[recipe][1])
    assert min(held.values()) >= 0.92
