"""Output curves and their families, against laws written out here and against ngspice."""

import json

import numpy as np
import pytest

import acquire
from extraction import ExtractionError, extract_output, extract_output_family
from tests.extraction.mosfet.bsim import drain_currents
from tests.extraction.mosfet.synthetic import codes, values

DRAINS = np.linspace(0, 3, 61)
GAIN = 1e-3
THERMAL = 0.02585


def ekv(overdrive, drains=DRAINS, theta=0.0):
    """From weak to strong inversion, with λ = 0.03/V."""
    source, drain = (
        2 * THERMAL * np.logaddexp(0, (overdrive - v) / (2 * THERMAL)) for v in (0, drains)
    )
    return GAIN / (1 + theta * source) / 2 * (source**2 - drain**2) * (1 + 0.03 * drains)


def square_law(overdrive=1.0, drains=DRAINS, modulation=0.03):
    pinched = np.clip(drains, 0, overdrive)
    return GAIN * (overdrive - pinched / 2) * pinched * (1 + modulation * drains)


def holds(entry, truth):
    """Whether the parameter's interval, or else its bound, holds the truth."""
    if entry.resolved:
        return entry.interval[0] <= truth <= entry.interval[1]
    return truth <= entry.at_most if entry.at_most is not None else truth >= entry.at_least


@pytest.mark.parametrize("step", [0.01, 0.05, 0.1, 0.25])
def test_ron_holds_the_slope_at_the_origin_from_weak_to_strong_inversion(step):
    drains = np.arange(0, 3.01, step)
    for overdrive in (-0.2, 0.0, 0.05, 0.1, 0.2, 0.4, 1.0):
        current = ekv(overdrive, drains)
        entry = extract_output(drains, current).parameters["Ron"]
        assert holds(entry, 1e-6 / ekv(overdrive, 1e-6)), overdrive
        assert (entry.value or entry.at_most / 1.05) <= step / current[1]
        if overdrive >= 4 * step:
            assert entry.stderr < 0.03 * entry.value


@pytest.mark.parametrize("model", ["BSIM3", "BSIM4"])
def test_ron_of_bsim_transistors(ngspice, tmp_path, model):
    sweep = "Vd 0 2.0005 0.001 Vg 0.4 2.01 0.2"
    curves = drain_currents(ngspice, tmp_path, model, [0.35e-6, 5e-6], sweep, series=100)
    for current in curves.reshape(18, 2001):
        truth = 0.002 / (4 * current[1] - current[2] - 3 * current[0])
        for step in (50, 100):
            result = extract_output(np.arange(0, 2001, step) / 1000, current[::step])
            assert holds(result.parameters["Ron"], truth)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_knee_before_the_first_reading_gives_bounds(sign):
    drains = DRAINS[1:]
    found = extract_output(sign * drains, sign * square_law(0.04, drains)).parameters
    assert not found["Ron"].resolved
    assert holds(found["Ron"], 1 / (GAIN * 0.04))
    assert not found["Vdsat"].resolved
    assert holds(found["Vdsat"], sign * 0.04)
    assert found["Idsat"].value == pytest.approx(GAIN * 0.04**2 / 2, rel=0.005, abs=0)


@pytest.mark.parametrize("first", [1, 6])
def test_a_sweep_that_starts_above_zero(first):
    result = extract_output(DRAINS[first:], square_law()[first:])
    assert values(result)["Ron"] == pytest.approx(1 / GAIN, rel=0.02)
    assert holds(result.parameters["Ron"], 1 / GAIN)
    assert not result.warnings


def test_an_offset_leaves_ron_alone_and_widens_the_rest():
    result = extract_output(DRAINS, square_law() + 5e-5)
    assert values(result)["Ron"] == pytest.approx(1 / GAIN, rel=0.002)
    assert holds(result.parameters["Idsat"], 1.03 * GAIN / 2)
    assert holds(result.parameters["lambda"], 0.03)
    assert codes(result) == {"offset"}


def test_schottky_contacts_are_warned_of():
    # A diode's drop of 0.1 V·asinh(I/20 µA) is in series with the channel.
    current = square_law(1.5, DRAINS)
    result = extract_output(DRAINS + 0.1 * np.arcsinh(current / 2e-5), current)
    assert codes(result) == {"superlinear"}
    assert holds(result.parameters["Vdsat"], 1.5 + 0.1 * np.arcsinh(current[30] / 2e-5))
    assert values(result)["Idsat"] == pytest.approx(current[30], rel=0.02, abs=0)


def test_series_resistance_does_not_double_vdsat():
    drains = np.linspace(0, 4, 161)
    current = square_law(1.0, drains, modulation=0.002)
    found = extract_output(drains + 2000 * current, current).parameters
    assert found["Ron"].value == pytest.approx(3000, rel=0.002)
    assert found["Vdsat"].value == pytest.approx(2.0, rel=0.02)


@pytest.mark.parametrize("order", [1, -1])
def test_a_source_on_a_rail_is_found(order):
    result = extract_output((3 - DRAINS)[::order], -square_law()[::order], vgs=1.3)
    expected = {"Ron": 1 / GAIN, "Vdsat": -1.0, "lambda": 0.03}
    assert {name: values(result)[name] for name in expected} == pytest.approx(expected, rel=0.005)
    assert result.details["vgs"] == pytest.approx(-1.7)
    assert codes(result) == {"source_rail"}


@pytest.mark.parametrize(
    "extra", [0.4 * np.exp((DRAINS - 3) / 0.2), 0.1 + 0.1 * np.tanh((DRAINS - 2.2) / 0.08)]
)
def test_the_line_is_fitted_before_an_avalanche_or_a_kink(extra):
    result = extract_output(DRAINS, square_law(0.6) * (1 + extra))
    assert values(result)["lambda"] == pytest.approx(0.03, rel=0.03)
    assert values(result)["Vdsat"] == pytest.approx(0.6, rel=0.01)
    assert codes(result) == {"kink"}


def test_self_heating():
    cold = square_law(modulation=0.0)
    current = cold / (1 + 100 * cold * DRAINS)
    result = extract_output(DRAINS, current)
    assert codes(result) == {"negative_gds"}
    assert values(result)["gds"] == pytest.approx(np.gradient(current, DRAINS)[53], rel=0.01, abs=0)
    assert values(result)["Idsat"] == pytest.approx(current.max(), rel=0.01, abs=0)


@pytest.mark.parametrize(
    ("current", "reason"),
    [
        (square_law(3.2), "does not saturate"),
        (DRAINS / 470, "does not saturate"),
        (ekv(-0.1) * (1 + DRAINS), "doubles"),
    ],
)
def test_a_curve_without_a_level_gives_no_idsat(current, reason):
    result = extract_output(DRAINS, current)
    assert reason in result.parameters["Idsat"].note
    assert [values(result)[name] for name in ("Idsat", "Vdsat", "lambda")] == [None] * 3


@pytest.mark.parametrize("period", [3.3, 9, 17])
def test_hum_on_a_transistor_that_is_off_is_no_curve(period):
    with pytest.raises(ExtractionError, match="noise"):
        extract_output(DRAINS, 1e-9 + 2e-9 * np.sin(2 * np.pi * np.arange(61) / period))


def test_a_files_digits_limit_the_error_of_a_line_that_looks_perfect():
    current = [float(f"{amps:.3e}") for amps in square_law(modulation=0.0201)]
    assert holds(extract_output(DRAINS, current).parameters["lambda"], 0.0201)


def test_noise_is_in_the_errors_and_gives_no_warning():
    random = np.random.default_rng(0)
    truths = {"Ron": 1 / GAIN, "Vdsat": 1.0, "Idsat": 1.03 * GAIN / 2, "lambda": 0.03}
    results = [extract_output(DRAINS, random.normal(square_law(), 2e-6)) for _ in range(40)]
    for name, truth in truths.items():
        assert sum(holds(result.parameters[name], truth) for result in results) >= 35, name
    assert np.median([result.parameters["Ron"].stderr for result in results]) < 0.04 / GAIN
    assert sum(bool(result.warnings) for result in results) <= 1


@pytest.mark.filterwarnings("error")
def test_every_start_of_a_live_sweep_is_right_so_far():
    current = ekv(0.5) * np.random.default_rng(1).normal(1, 2e-4, DRAINS.size)
    for count in range(5, DRAINS.size, 2):
        result = extract_output(DRAINS[:count], current[:count])
        json.dumps(result.to_dict(), allow_nan=False)
        assert holds(result.parameters["Ron"], 2 / GAIN)
        assert values(result)["Vdsat"] is None or holds(result.parameters["Vdsat"], 0.5)


def family(gates, sign=1, drains=DRAINS, offset=0.0):
    curves = [(sign * drains, sign * ekv(gate - 0.6, drains, 0.4) + offset) for gate in gates]
    return extract_output_family([sign * gate for gate in gates], curves)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("gates", [[0, 0.5, 1, 1.5, 2, 2.5], [0, 1, 2, 3], [1.5, 2, 2.5]])
def test_coarse_gate_steps_hold_the_threshold_as_the_mobility_falls(gates, sign):
    entry = family(gates, sign, offset=1e-5).parameters["VT"]
    assert holds(entry, sign * 0.6)
    assert entry.stderr < 0.2


@pytest.mark.parametrize("sign", [1, -1])
def test_gate_steps_around_the_threshold_only_bound_it(sign):
    entry = family([0.4, 0.6, 0.8], sign).parameters["VT"]
    assert 0.5 < sign * (entry.at_least or entry.at_most) < 0.6


def test_a_family_that_starts_in_saturation_gives_no_threshold():
    entry = family([1, 1.2, 1.4, 1.6], drains=np.linspace(0, 10, 11)).parameters["VT"]
    assert "saturated" in entry.note


def test_a_files_families_go_by_body_bias_and_pass_over_aborted_and_noisy_steps(tmp_path):
    inputs = [f"v{node} V {node.upper()} GROUND SMU 0.1 LIN" for node in "dgb"]
    random, rows = np.random.default_rng(0), ["BEGIN_HEADER", "ICCAP_INPUTS", *inputs, "END_HEADER"]
    for body, threshold in ((0, 0.6), (-1, 0.8)):
        for gate in (0, 1, 1.3, 1.6, 1.9):
            current = random.normal(ekv(gate - threshold), 1e-9)[: 2 if gate == 1.9 else None]
            rows += ["BEGIN_DB", f"ICCAP_VAR vg {gate}", f"ICCAP_VAR vb {body}", "#vd id"]
            rows += [*(f"{v:g} {i:g}" for v, i in zip(DRAINS, current, strict=False)), "END_DB"]
    (tmp_path / "idvd.mdm").write_text("\n".join(rows), encoding="utf-8")
    results = acquire.extract(tmp_path / "idvd.mdm", kind="mosfet-output")
    found = {r.details["vbs"]: values(r)["VT"] for r in results if "VT" in r.parameters}
    assert found == pytest.approx({0: 0.6, -1: 0.8}, abs=0.01)


def test_a_ron_above_the_first_steps_chord_is_warned_of():
    current = square_law(overdrive=2.5)
    current[1] *= 0.96
    result = extract_output(DRAINS, current)
    assert result.parameters["Ron"].value > 1.02 * DRAINS[1] / current[1]
    assert codes(result) & {"first_step", "superlinear"}
