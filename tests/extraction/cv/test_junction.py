import numpy as np
import pytest
from scipy.constants import e, epsilon_0

from extraction import ExtractionError, extract_junction_cv, parallel_to_series, series_to_parallel
from extraction.cv import looks_like_moscap
from tests.extraction.mosfet.synthetic import codes, values

BIAS = np.linspace(0, -10, 101)


def junction(m=0.5, stray=0.5e-12):
    return stray + 10e-12 * (1 - BIAS / 0.7) ** -m


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("m", [1 / 3, 0.5, 1.2])
def test_power_law_with_a_stray(m, sign):
    found = values(extract_junction_cv(sign * BIAS, junction(m)))
    for name, truth in {"Cj0": 10e-12, "Vbi": 0.7, "m": m, "Cstray": 0.5e-12}.items():
        assert found[name] == pytest.approx(truth, rel=1e-5, abs=0)
    assert not looks_like_moscap(sign * BIAS, junction(m))


def test_intervals_cover_the_truth():
    random, scores = np.random.default_rng(1), []
    for _ in range(60):
        found = extract_junction_cv(BIAS, junction() * random.normal(1, 1e-3, BIAS.size)).parameters
        scores.append(
            [(found[k].value - x) / found[k].stderr for k, x in (("Vbi", 0.7), ("m", 0.5))]
        )
    assert np.sqrt(np.mean(np.square(scores), axis=0)) == pytest.approx([1, 1], abs=0.25)


def test_doping_needs_the_area():
    area, doping, silicon = 1e-7, 3e21, 11.7 * epsilon_0
    depth = np.sqrt(2 * silicon * (0.8 - BIAS) / (e * doping))
    farads = silicon * area / depth + 1e-12
    assert extract_junction_cv(BIAS, farads).parameters["N"].note == "needs the area"
    result = extract_junction_cv(BIAS, farads, area=area)
    assert values(result)["N"] == pytest.approx(doping, rel=1e-4)
    assert values(result)["depth"] == pytest.approx(depth[0], rel=1e-4, abs=0)
    profile = result.curves["Doping profile"]
    assert profile.x == pytest.approx(depth, rel=1e-4, abs=0)
    assert profile.y == pytest.approx(doping, rel=1e-3)


def test_forward_bias_is_left_out():
    bias = np.r_[0.5, 0.4, 0.3, BIAS]
    result = extract_junction_cv(bias, np.r_[5e-9, 2e-10, 3e-11, junction()])
    assert values(result)["Vbi"] == pytest.approx(0.7, rel=1e-5)


@pytest.mark.parametrize(("loss", "warned"), [(0.05, False), (0.3, True)])
def test_dissipation_is_flagged(loss, warned):
    result = extract_junction_cv(BIAS, junction(), dissipation=np.full(BIAS.size, loss))
    assert ("dissipation" in codes(result)) == warned


@pytest.mark.parametrize(
    ("farads", "options", "reason"),
    [
        (np.full(BIAS.size, 1e-12), {}, "does not fall|reverse bias"),
        (junction(), {"dissipation": np.full(BIAS.size, 5.0)}, "no capacitor"),
        (junction(), {"stray": 1e-11}, "exceeds"),
        (junction(), {"area": -1.0}, "positive"),
    ],
)
def test_refusals(farads, options, reason):
    with pytest.raises(ExtractionError, match=reason):
        extract_junction_cv(BIAS, farads, **options)


def test_circuit_conversion():
    # At D = ω·Cs·Rs = 1, Cp is half of Cs and 1/G is twice Rs.
    ohms = 1 / (2 * np.pi * 1e6 * 1e-10)
    parallel = series_to_parallel(1e-10, ohms, 1e6)
    assert parallel == pytest.approx((0.5e-10, 0.5 / ohms), rel=1e-12, abs=0)
    assert parallel_to_series(*parallel, 1e6) == pytest.approx((1e-10, ohms), rel=1e-12, abs=0)


def test_a_fully_depleted_layer_is_not_taken_for_a_stray():
    result = extract_junction_cv(BIAS, np.maximum(junction(stray=0), 5e-12), area=1e-7)
    assert "full_depletion" in codes(result)
    assert not result.parameters["m"].resolved
    assert values(result)["Cj0"] == pytest.approx(10e-12, rel=1e-6, abs=0)
    doping = 2 * 0.7 * 10e-12**2 / (e * 11.7 * epsilon_0 * 1e-7**2)
    assert values(result)["N"] == pytest.approx(doping, rel=1e-3)
    assert "full_depletion" not in codes(extract_junction_cv(BIAS, junction(m=1, stray=5e-12)))
