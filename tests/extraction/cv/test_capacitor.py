"""A plain capacitor, from one reading, repeats or a sweep of bias."""

import numpy as np
import pytest

from extraction import ExtractionError, extract_capacitor
from tests.extraction.cv.silicon import quasi_static
from tests.extraction.mosfet.synthetic import codes, values

BIAS = np.linspace(-3, 3, 61)


def test_one_reading_has_its_rounding_and_says_so():
    result = extract_capacitor(10.21e-12, dissipation=0.0021, stray=0.2e-12)
    assert values(result) == pytest.approx({"C": 10.01e-12, "D": 0.0021 * 1.02}, rel=1e-3, abs=0)
    assert result.parameters["C"].stderr == pytest.approx(0.01e-12 / 12**0.5, rel=0.01, abs=0)
    assert "one reading" in result.facts.budget_notes["scatter"]
    assert list(extract_capacitor(10e-12).parameters) == ["C"]


def test_the_interval_of_three_readings_holds():
    rng = np.random.default_rng(0)
    found = [extract_capacitor(rng.normal(1e-9, 1e-12, 3)).parameters["C"] for _ in range(200)]
    assert 184 <= sum(entry.interval[0] < 1e-9 < entry.interval[1] for entry in found) < 200


def test_a_bias_sweep_gives_the_value_at_zero_without_its_spike():
    farads = 33e-12 * (1 + 2e-4 * BIAS + 1e-3 * BIAS**2)
    assert not extract_capacitor(farads, voltage=BIAS).warnings
    farads[0] *= 2
    result = extract_capacitor(farads, voltage=BIAS)
    assert values(result)["C"] == pytest.approx(33e-12, rel=1e-6, abs=0)
    assert codes(result) == {"outliers"}


def test_noise_is_no_dependence_on_the_bias():
    farads = np.random.default_rng(0).normal(1e-13, 2e-15, BIAS.size)
    assert not extract_capacitor(farads, voltage=BIAS).warnings


@pytest.mark.parametrize(
    ("farads", "kind"),
    [(1e-11 / np.sqrt(1 + (3 - BIAS) / 0.7), "diode-cv"), (quasi_static(BIAS)[0], "moscap-cv")],
    ids=["junction", "mos"],
)
def test_a_dependence_on_the_bias_names_the_better_kind(farads, kind):
    (warning,) = extract_capacitor(farads, voltage=BIAS).warnings
    assert warning.code == "bias_dependent"
    assert f"--kind {kind}" in warning.message


def test_an_inductor_is_refused():
    with pytest.raises(ExtractionError, match="not positive"):
        extract_capacitor([-1e-9, -1e-9])


def test_the_warning_of_a_high_loss_reads_sanely():
    (one,) = extract_capacitor(1e-11, dissipation=0.3).warnings
    assert one.message.startswith("D is 0.3 at 0 V, where")
    (repeats,) = extract_capacitor([1e-11] * 3, dissipation=[0.3] * 3).warnings
    assert "between" not in repeats.message
    absurd = extract_capacitor(1e-11, dissipation=166864.0)
    assert values(absurd)["D"] is None
    assert "%" not in absurd.warnings[0].message
    (missing,) = extract_capacitor([1e-11, np.nan]).warnings
    assert missing.message == "1 point without a reading was left out"
