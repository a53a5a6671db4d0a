"""A sensor's full-depletion voltage, on curves from Poisson's equation and from the plain law."""

from functools import cache

import numpy as np
import pytest
from scipy.constants import e

from extraction import extract_junction_cv
from tests.extraction.cv import poisson
from tests.extraction.cv.test_junction import holds, noisy
from tests.extraction.mosfet.synthetic import codes

AREA = 1e-6
CONTACT = (1e25, 1e-6)


def knee_of(*layers):
    """The bias (V) at which the field reaches the back contact, in the depletion approximation."""
    dopings, thicknesses = np.transpose(layers)
    moment = dopings @ np.diff(np.r_[0, np.cumsum(thicknesses)] ** 2)
    built_in = poisson.THERMAL * np.log(1e25 * dopings[-1] / poisson.INTRINSIC**2)
    return e * moment / (2 * poisson.SILICON) - built_in


@cache
def solved(*layers):
    reverse = np.linspace(0, 2 * knee_of(*layers), 101)
    return reverse, AREA * poisson.layered(reverse, *layers, CONTACT)


def plain(reverse, knee, width=1e-9):
    depleting = knee - width * np.logaddexp(0, (knee - reverse) / width)
    return 1e-11 * np.sqrt((knee + 0.6) / (depleting + 0.6))


@pytest.mark.parametrize(("sign", "stray"), [(1, 0), (-1, 1)])
@pytest.mark.parametrize("bulk", [(5e18, 300e-6), (2e19, 50e-6), (1e21, 5e-6)])
def test_sensors_of_any_thickness_with_or_without_a_stray(bulk, sign, stray):
    reverse, farads = solved(bulk)
    result = extract_junction_cv(
        sign * reverse, noisy(farads + stray * farads[-1], 2e-4), area=AREA
    )
    assert holds(result.parameters["Vfd"], knee_of(bulk))
    assert result.parameters["Vfd"].stderr < 0.06 * knee_of(bulk)
    if stray:
        assert "stray_assumed" in codes(result)
    else:
        assert not result.warnings
        assert holds(result.parameters["N"], bulk[0])


@pytest.mark.parametrize("count", [30, 48, 50, 52, 53, 56])
def test_a_sweep_that_stops_near_the_knee_gives_a_bound_or_a_value_that_holds(count):
    bulk = (2e19, 50e-6)
    reverse, farads = (column[:count] for column in solved(bulk))
    found = extract_junction_cv(-reverse, noisy(farads, 2e-4)).parameters["Vfd"]
    assert found.resolved or count < 56
    if found.resolved:
        assert count > 50
        assert holds(found, knee_of(bulk))
    else:
        assert 0.85 * reverse[-1] < found.at_least < knee_of(bulk)


@pytest.mark.parametrize("gain", [[(3e22, 1e-6)], [(1e19, 1e-6), (1e22, 1e-6)]])
def test_a_gain_layers_knee_is_not_full_depletion(gain):
    layers = (*gain, (1e19, 50e-6))
    reverse, farads = solved(*layers)
    result = extract_junction_cv(reverse, noisy(farads, 2e-4), area=AREA)
    assert codes(result) == {"misfit"}
    assert holds(result.parameters["Vfd"], knee_of(*layers))
    assert result.parameters["N"].value == pytest.approx(1e19, rel=0.02)
    for count in (20, 32, 45):
        assert not extract_junction_cv(reverse[:count], farads[:count]).parameters["Vfd"].resolved


def test_of_two_plateaus_the_last_counts():
    reverse = np.linspace(0, 100, 101)
    farads = 1e-11 * np.interp(reverse, [0, 15, 50, 60], [0.03, 0.8, 0.8, 1]) ** -0.5
    assert holds(extract_junction_cv(reverse, noisy(farads, 2e-4)).parameters["Vfd"], 60)


@pytest.mark.parametrize("width", [2, 8])
def test_a_soft_knee_is_where_the_lines_meet(width):
    reverse = np.linspace(0, 200, 51)
    found = extract_junction_cv(reverse, noisy(plain(reverse, 80, width), 1e-3)).parameters["Vfd"]
    assert found.value == pytest.approx(80, abs=1)
    assert width / 2 < found.stderr < width


def test_a_knee_within_the_first_steps_is_a_bound():
    reverse = np.linspace(0, 100, 21)
    result = extract_junction_cv(reverse, noisy(plain(reverse, 3), 1e-3))
    assert "full_depletion" in codes(result)
    assert 3 < result.parameters["Vfd"].at_most <= 10


@pytest.mark.parametrize(("m", "stray"), [(0.3, 0), (0.5, 5), (1.2, 1), (2, 1)])
def test_a_junction_that_fades_into_a_stray_has_no_knee(m, stray):
    reverse = np.linspace(0, 40, 81)
    farads = noisy(1e-11 * ((1 + reverse) ** -m + stray), 5e-4)
    found = extract_junction_cv(reverse, farads).parameters["Vfd"]
    assert found.value is found.at_most is None


def test_a_bare_step_names_other_kinds():
    reverse = np.linspace(0, 9, 40)
    result = extract_junction_cv(reverse, np.where(reverse < 2, 5e-12, 1e-12), area=AREA)
    assert "not_a_junction" in codes(result)


@pytest.mark.slow
def test_intervals_and_bounds_hold_over_many_sensors():
    random, held, resolved = np.random.default_rng(1), [], []
    for seed in range(80):
        knee, reach = 10 ** random.uniform(1, 2.7), random.choice([0.7, 0.97, 1.1, 1.5, 3])
        reverse = np.linspace(0, reach * knee, random.choice([20, 60, 200]))
        farads = plain(reverse, knee, knee * random.choice([1e-9, 0.02, 0.05]))
        farads = noisy(farads + random.choice([0, 1e-11]), random.choice([1e-4, 3e-3]), seed)
        found = extract_junction_cv(reverse, farads).parameters["Vfd"]
        bounded = (found.at_least or 0) <= knee <= (found.at_most or np.inf)
        held.append(holds(found, knee) if found.resolved else bounded)
        resolved += [found.resolved] * bool(reach > 1.2)
    assert np.mean(held) > 0.95
    assert np.mean(resolved) > 0.95
