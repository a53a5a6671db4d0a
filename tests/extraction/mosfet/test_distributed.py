"""Kim's method on channels that are distributed, with the truth from ngspice."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

from extraction import extract_cv_iv
from mocks.devices.mosfet import Mosfet
from tests.extraction.mosfet.bsim_gate import Bsim, family, gate_admittances, on_meters
from tests.extraction.mosfet.population import Bench
from tests.extraction.mosfet.synthetic import codes, values

pytestmark = pytest.mark.usefixtures("ngspice")
slow = pytest.mark.slow
CONNECTIONS = ("gate_source", "gate_drain", "gate_channel")
WIDE = Bsim(width=1e-3, RS=3.0, RD=5.0)


def holds(entry, truth):
    return entry.interval[0] <= truth <= entry.interval[1]


def faults(result):
    """The warnings, but for the one that an unknown meter always gives on a small gate."""
    return codes(result) - {"phase_error", "overlap_assumed"}


def changed(transistors, change, names=CONNECTIONS):
    return [replace(t, **{name: change(getattr(t, name)) for name in names}) for t in transistors]


@pytest.mark.parametrize(
    ("device", "ohms"),
    [
        (Bsim(), 3),
        (Bsim(segments=1), 7),
        (Bsim(polarity="p", RS=120.0, RD=80.0), 8),
        pytest.param(WIDE, 0.4, marks=slow),
        pytest.param(Bsim(version=3), 3, marks=slow),
        pytest.param(Bsim(segments=3), 5, marks=slow),
        pytest.param(Bsim(segments=1, card="acnqsmod=1"), 7, marks=slow),
        pytest.param(Bsim(card="cgsl=1.5e-10 cgdl=1.5e-10 ngate=5e19"), 6, marks=slow),
        pytest.param(Bsim(diffusions=(2e-6, 12e-6)), 12, marks=slow),
        pytest.param(Bsim(diffusions=(40e-6, 40e-6)), 9, marks=slow),
        pytest.param(Bsim(RS=20.0, RD=900.0), 12, marks=slow),
        pytest.param(
            Bsim(tox=4e-9, VT=0.45, gates=(1.8, -1.0, 57), card="k1=0.4"), 3.5, marks=slow
        ),
    ],
)
def test_the_resistors_around_a_bsim_device_come_back(device, ohms):
    quasi_static = device.segments == 1 and not device.card
    for result in extract_cv_iv(family(device)):
        for name in ("RG", "RS", "RD"):
            assert holds(result.parameters[name], getattr(device, name)), name
            assert result.parameters[name].stderr < ohms, name
        for name in ("tox", "dL"):
            assert holds(result.parameters[name], getattr(device, name)), name
        assert result.parameters["tox"].stderr < 0.4e-9
        assert result.facts.model == ("quasi-static" if quasi_static else "distributed")
        assert faults(result) == ({"quasi_static"} if quasi_static else set())


@pytest.mark.parametrize("method", ["lumped", "capacitance"])
def test_the_papers_circuit_fails_on_a_line_and_says_so(method):
    for result in extract_cv_iv(family(Bsim()), method):
        assert not result.parameters["RG"].resolved
        assert "not_lumped" in codes(result)


def test_rewiring_may_move_the_stray_and_its_loss():
    def moved(sweep):
        return replace(
            sweep, capacitance=sweep.capacitance + 5e-14, conductance=sweep.conductance + 2e-8
        )

    for result in extract_cv_iv(changed(family(Bsim()), moved, CONNECTIONS[:1])):
        assert values(result)["RG"] == pytest.approx(25, abs=2)


@pytest.mark.parametrize(("factor", "code"), [(2, "cv_iv_disagree"), (0.5, "channel_misfit")])
def test_a_channel_that_the_transfer_curve_contradicts_is_flagged(factor, code):
    def misstated(curve):
        return replace(curve, vds=factor * curve.vds)

    for result in extract_cv_iv(changed(family(Bsim()), misstated, ["transfer"])):
        assert code in codes(result)


def test_a_transfer_curve_of_another_threshold_is_flagged():
    def shifted(curve):
        return replace(curve, voltage=curve.voltage + 0.4)

    for result in extract_cv_iv(changed(family(Bsim()), shifted, ["transfer"])):
        assert "cv_iv_disagree" in codes(result)


def test_an_unused_end_on_the_guard_is_explained():
    @dataclass(frozen=True)
    class Guarded(Bsim):
        def subcircuit(self):
            return super().subcircuit() + "\nV1 open1 0 0\nV2 open2 0 0"

    (result,) = extract_cv_iv(family(Guarded(segments=3), [10e-6]))
    entry = result.parameters["RG"]
    assert (entry.value, entry.at_most) == (None, None)
    assert "did not float" in entry.note


def test_one_length_bounds_rg_and_splits_by_the_mobility_at_the_top():
    long, short = family(Bsim())
    alone = extract_cv_iv([short])[0].parameters["RG"]
    assert 25 < alone.at_most < 55
    assert "second gate length" in alone.note

    mobility = values(extract_cv_iv([long, short])[1])["mobility"]
    (result,) = extract_cv_iv([short], mobility=mobility, tox=18e-9)
    assert "mobility_assumed" in codes(result)
    assert result.parameters["RG"].at_most == pytest.approx(alone.at_most)
    assert 55 < result.parameters["RD"].at_most < 150
    assert holds(result.parameters["dL"], 0.4e-6)


def test_the_simulated_line_is_the_limit_of_a_ladder_in_ngspice():
    device = Mosfet(channel="distributed", length=60e-6, RG=300.0, RDO=900.0, theta=0.0, Cp=0.0)
    whole = 3.9 * 8.8541878e-12 / 20e-9 * 30e-6 * 59.6e-6
    channel, count = 59.6e-6**2 / (0.04 * whole * (2.0 - 0.7)), 200
    lines = [".subckt fet g s d", "Rg g gate 300", "Rs s n0 20", f"Rd d n{count} 900"]
    for place in range(count + 1):
        end = place in (0, count)
        farads = whole / count / (1 + end)
        lines.append(f"Cg{place} gate n{place} {farads + 10e-15 * end}")
        lines.append(f"Cb{place} n{place} 0 {0.3 * farads + 0.1e-12 * end}")
        lines += [f"R{place} n{place - 1} n{place} {channel / count}"] * (place > 0)
    ladder, _ = gate_admittances("\n".join([*lines, ".ends"]), [2.0], 1e6)
    for low, (expected,) in zip((["source"], ["drain"], ["source", "drain"]), ladder, strict=True):
        simulated = device.admittance(["gate"], low, 2.0, 1e6, 300.0)
        assert simulated.real == pytest.approx(expected.real, rel=1e-4, abs=0)
        assert simulated.imag == pytest.approx(expected.imag, rel=1e-4, abs=0)


@slow
def test_intervals_hold_on_meters_within_their_data_sheets():
    scores = []
    for seed in range(8):
        bench, random = Bench((seed, seed), level=0.3), np.random.default_rng(seed)
        read = [on_meters(transistor, bench, random) for transistor in family(WIDE)]
        long, short = extract_cv_iv(read, meter=bench.lcr, analyzer=bench.analyzer)
        assert not long.warnings + short.warnings
        entries = [(long, "RG"), (short, "RG"), (long, "RS"), (long, "RD")]
        found = [(result.parameters[name], getattr(WIDE, name)) for result, name in entries]
        assert all(entry.stderr < 0.12 * truth for entry, truth in found)
        scores.append([(entry.value - truth) / entry.stderr for entry, truth in found])
    assert 0.6 < math.sqrt(np.mean(np.square(scores))) < 1.3


@slow
def test_a_phase_error_that_makes_rgc_negative_still_leaves_a_bound():
    def turned(sweep):
        loss = 2 * math.pi * sweep.frequency * (sweep.capacitance - 0.4e-12)
        return replace(sweep, conductance=sweep.conductance - 5e-4 * loss)

    for result in extract_cv_iv(changed(family(Bsim(segments=1)), turned), meter="HP4284A"):
        assert result.parameters["RG"].at_most > 25
