"""The bundled MOSFET and C-V recipes, run through the simulated instruments."""

import math
from dataclasses import replace

import pytest

import acquire
from acquire.analysis import analyse
from extraction.uncertainty import Uncertain
from tests.extraction.mosfet.synthetic import codes, values


def run(recipe, out, **parameters):
    return acquire.run(recipe, sim=True, out=out, parameters=parameters, figures=False)


def assert_near(result, **truths):
    """Each parameter is resolved, and within four errors of the bench's value.

    The simulated meters are perfectly calibrated here, so their part does not count.
    """
    for name, truth in truths.items():
        entry = result.parameters[name]
        assert entry.resolved, (name, entry.note)
        own = math.hypot(entry.scatter, entry.budget.get("model", 0.0))
        assert abs(entry.value - truth) < 4 * own, (name, entry)


@pytest.fixture(scope="module")
def papers_pair(tmp_path_factory):
    return run("mosfet-cv-iv", tmp_path_factory.mktemp("runs"))


def test_the_papers_n_channel_pair(papers_pair):
    long, short = papers_pair.results
    assert values(long)["tox"] == pytest.approx(18.46e-9, rel=0.01, abs=0)
    assert values(long)["dL"] == pytest.approx(0.37e-6, rel=0.1, abs=0)
    assert_near(long, RG=7, RSO=15, RDO=16, kS=0.0006, alpha=1.89, Cp=0.384e-12)
    assert_near(short, RG=25)
    assert not long.warnings + short.warnings


def test_each_sweep_adds_to_the_results(papers_pair):
    curves = [sweep.curve() for sweep in papers_pair.sweeps]
    options = papers_pair.sweeps[0].extract
    first_seen = {}
    for count in range(1, len(curves) + 1):
        for name, value in values(analyse(curves[:count], options)[0]).items():
            if value is not None:
                first_seen.setdefault(name, count)
    assert [first_seen[name] for name in ("VT", "tox", "RG", "dL", "RSO")] == [1, 1, 3, 5, 8]


def test_the_papers_route_on_the_same_run_is_unresolved(papers_pair):
    for result in acquire.extract(papers_pair.folder, method="capacitance"):
        assert not result.parameters["RG"].resolved
        assert "admittance" in result.parameters["RG"].note


def test_the_papers_p_channel_pair(tmp_path):
    long, short = run("mosfet-cv-iv-p", tmp_path).results
    assert values(long)["VT"] == pytest.approx(-0.98, abs=0.005)
    assert_near(long, RG=8, tox=18.66e-9, dL=0.44e-6)
    assert_near(short, RG=22)


def test_transfer(tmp_path):
    (result,) = run("mosfet-transfer", tmp_path).results
    assert values(result)["VT"] == pytest.approx(0.7, abs=0.03)
    assert values(result)["SS"] == pytest.approx(1.3 * 0.05953, rel=0.02)


def test_output(tmp_path):
    *steps, family = run("mosfet-output", tmp_path).results
    assert [values(step)["lambda"] for step in steps] == pytest.approx([0.01] * 5, rel=0.05)
    assert_near(family, VT=0.7)


def test_length_series(tmp_path):
    assert_near(run("mosfet-length-series", tmp_path).results[-1], RSD=40, dL=0.4e-6)


def test_body_diode(tmp_path):
    finished = run("body-diode", tmp_path)
    assert set(finished.sweeps[0].readings) == {"I_source", "I_drain", "I_gate", "I_body"}
    (result,) = finished.results
    found = values(result)
    assert (found["Is"], found["Rs"]) == pytest.approx((2.83e-15, 10.3), rel=0.01, abs=0)
    assert "compliance" in codes(result)


def test_junction_cv(tmp_path):
    (result,) = run("diode-cv", tmp_path).results
    assert_near(result, Cj0=10e-12, Vbi=0.7, m=0.5)
    assert "open correction" in result.parameters["Cstray"].note
    assert not result.warnings


def test_mos_capacitor(tmp_path):
    finished = run("moscap-cv", tmp_path)
    assert_near(finished.results[0], tox=20e-9, N=1e22, VFB=-0.9)

    curve = finished.sweeps[0].curve()
    sides = {"width": Uncertain(1e-3, 2e-5), "length": 1e-4}
    curve = replace(curve, meta={**curve.meta, "geometry": sides})
    (result,) = analyse([curve], finished.sweeps[0].extract)
    assert result.parameters["tox"].budget["geometry"] == pytest.approx(0.4e-9, rel=0.01, abs=0)
    assert "given for the length" in result.details["budget_notes"]["geometry"]


def test_a_run_knows_both_of_its_meters(papers_pair):
    long = papers_pair.results[0]
    assert long.details["meter"] == "HP4284A and HP4145B"
    # Each of two units may be 10 mV off, of the 50 mV on the drain.
    channel = long.parameters["Rch"]
    assert channel.budget["instrument"] / channel.value == pytest.approx(0.163, rel=0.1)
    assert long.parameters["Cp"].budget["instrument"] > 100 * long.parameters["Cp"].scatter
