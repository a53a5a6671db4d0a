"""What a step's shape shows: traps, another semiconductor, or a channel in place of depletion."""

import numpy as np
import pytest

import acquire
from extraction import extract_gate_cv, extract_moscap_cv
from tests.extraction.cv.silicon import AREA, VFB, quasi_static, with_traps
from tests.extraction.mosfet.synthetic import codes, values

GATES = np.linspace(-4, 4, 161)


def capacitor(dit=0.0, hertz=1e13, **device):
    """The capacitance (F) at GATES. By default no trap follows the signal."""
    return with_traps(tuple(GATES), hertz, dit, **device).imag / (2 * np.pi * hertz)


def test_another_semiconductor_gets_nothing_of_silicons(tmp_path):
    # The law holds only the product of permittivity and doping, so this is SiC's curve too.
    path = tmp_path / "sic.csv"
    np.savetxt(path, np.c_[GATES, capacitor()], delimiter=",", header="V (V),C (F)", comments="")
    (result,) = acquire.extract(path, kind="moscap-cv", area=AREA, permittivity=9.7)
    assert values(result)["N_slope"] == pytest.approx(1e22 * 11.7 / 9.7, rel=0.02)
    assert values(result)["VFB"] == pytest.approx(VFB, abs=0.01)
    for name in ("N", "VT"):
        assert values(result)[name] is None
        assert "silicon" in result.parameters[name].note
    assert values(extract_moscap_cv(GATES, capacitor(), area=AREA, permittivity=11.9))["VT"]


@pytest.mark.parametrize(("sign", "area"), [(1, AREA), (-1, None)])
@pytest.mark.parametrize(
    ("dit", "hertz", "most"),
    [(0.0, 1e13, 0.007), (3e15, 1e13, 0.03), (1e16, 1e13, 0.09), (2e15, 1e4, 0.12)],
)
def test_the_flat_bands_error_holds_the_stretch(dit, hertz, most, sign, area):
    farads = capacitor(dit, hertz) * np.random.default_rng(0).normal(1, 5e-4, GATES.size)
    result = extract_moscap_cv(sign * GATES, farads, area=area)
    low, high = result.parameters["VFB"].interval
    assert low < sign * VFB < high
    assert result.parameters["VFB"].stderr < most
    assert not result.warnings


def test_a_threshold_from_the_slope_holds_the_stretch():
    keep = GATES < 0.4
    truth = values(extract_moscap_cv(GATES, capacitor(1e16), area=AREA))["VT"]
    short = extract_moscap_cv(GATES[keep], capacitor(1e16)[keep], area=AREA)
    low, high = short.parameters["VT"].interval
    assert low < truth < high


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "farads",
    [1e-12 + 50e-12 / (1 + np.exp(-GATES / width)) for width in (0.02, 0.08, 0.15, 0.3)]
    + [quasi_static(GATES)[1] + 60e-12],
)
def test_a_channel_is_no_mos_capacitor(farads, sign):
    result = extract_moscap_cv(sign * GATES, farads, area=AREA)
    (warning,) = (own for own in result.warnings if own.code == "not_depletion")
    assert "--kind gate-cv" in warning.message
    assert "no_channel" not in codes(extract_gate_cv(sign * GATES, farads))


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("device", [{}, {"dit": 1e16}, {"tox": 5e-9, "doping": 3e23}])
def test_a_mos_capacitor_is_no_channel(device, sign):
    (warning,) = extract_gate_cv(sign * GATES, capacitor(**device)).warnings
    assert warning.code == "no_channel"
    assert "--kind moscap-cv" in warning.message
