import gc
import math
import statistics
import sys
import threading

import pytest

from mocks import MODELS, SimulatedBench, quirk_sets, quirks_of
from tests.conftest import ROOT


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"instruments": {"a": "HP4154"}}, "'HP4154' is not a known model"),
        ({"device": {"kind": "diod"}}, "did you mean 'diode'"),
        ({"device": {"is": 1e-12}}, "did you mean 'Is'"),
        ({"device": {"n": "1.5"}}, "n must be a number"),
        ({"device": {"Rs": -1}}, "Rs must be 0 or more"),
        ({"wiring": {"anode": "analyzer.SMU5"}}, "'SMU5' is not a known port"),
        ({"wiring": {"anod": "analyzer.SMU1"}}, "did you mean 'anode'"),
        ({"wiring": {"anode": ["analyzer.SMU1", "analyzer.SMU2"]}}, "wired to both"),
        ({"quirks": {"analyzer": {"nois": 0}}}, "did you mean 'noise'"),
        ({"quirks": {"analyzer": {"memory": 5}}}, "memory must be one of 15200, 10001"),
        ({"spread": {"Js": 0.1}}, "parameter to spread"),
        ({"temperature": 0}, "above 0 K"),
        ({"speed": "fast"}, "choose from: instant, real"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        SimulatedBench(**arguments)


def test_rewiring_and_changing_devices(connect):
    spa = connect("HP4155", bench={"devices": {"small": {"R": 100.0}}})
    spa.send("US", "CN 1,2,3", "DV 1,0,1,0.1", "DV 2,0,0,0.1", "DV 3,0,-1,0.1")

    def current():
        return float(spa.ask("TI? 1,0")[5:])

    assert current() == 1e-3
    spa.bench.connect("small")
    assert current() == 1e-2
    spa.bench.connect(None, {"cathode": "unit.SMU1", "anode": "unit.SMU3"})
    assert current() == 2e-2
    spa.bench.connect(None, {"anode": "unit.SMU1"})
    assert current() == 0


def test_only_the_instrument_in_use_loads_the_device(serve, open_visa):
    bench = serve({"spa": "HP4155", "lcr": "HP4284A"}, device={"kind": "open", "C": 1e-9})
    reading = open_visa(bench.resources["lcr"]).query_ascii_values("FETC?")
    assert reading[0] == pytest.approx(1e-9, rel=1e-3, abs=0)


def test_the_chuck_warms_the_device(connect):
    spa = connect("HP4155", {"Is": 1e-9, "n": 1.0, "XTI": 0.0, "Ea": 0.5})
    spa.send("US", "CN 1,2", "DV 1,0,-1,0.1", "DV 2,0,0,0.1")
    spa.bench.set_temperature(400)
    arrhenius = math.exp(0.5 / 8.617333e-5 * (1 / 300 - 1 / 400))
    assert float(spa.ask("TI? 1,0")[5:]) == pytest.approx(-1e-9 * arrhenius, rel=1e-4, abs=0)


def test_a_wafer_scatters_repeatably_by_name_and_position():
    def saturation_currents(positions):
        bench = SimulatedBench(spread={"Is": 0.2}, seed=3)
        found = {}
        for position in positions:
            bench.connect("D1", position=position)
            found[position] = bench.device.Is
        return found

    dies = [(column, row) for column in range(0, 40, 2) for row in range(0, 40, 2)]
    found = saturation_currents(dies)
    assert found == saturation_currents(reversed(dies))
    assert statistics.stdev(map(math.log, found.values())) == pytest.approx(0.2, rel=0.15)


def test_each_die_keeps_its_own_age():
    bench = SimulatedBench(device={"kind": "bjt"})
    bench.connect(None, position=(0, 0))
    bench.endure("analyzer", {"SMU1": ("I", -0.01, 10), "SMU2": ("V", 0, None)}, 100)
    bench.connect(None, position=(0, 1))
    assert bench.device.reverse_charge == 0
    bench.connect(None, position=(0, 0))
    assert bench.device.reverse_charge == pytest.approx(1)


def test_memory_is_flat_over_points_and_devices():
    bench = SimulatedBench(spread={"n": 0.01})
    link = bench.direct("analyzer")
    link.write(b"US\nCN 1,2\nDV 2,0,0,0.1\nMT 0,0.1,10\nMM 10,1\n")

    def blocks_after(devices):
        for die in devices:
            bench.connect("D", position=(die, 0))
            link.write(b"DV 1,0,%g,0.1\n" % (die / 2000) + b"XE\nRMD?")
            assert link.read().count(b"AI") == 10
        gc.collect()
        return sys.getallocatedblocks()

    # The record of true readings is full after the first 10,000.
    settled = blocks_after(range(1000))
    assert blocks_after(range(1000, 1500)) - settled < 250


@pytest.mark.parametrize("transport", ["gateway", "prologix"])
def test_a_bench_leaves_no_thread_behind(transport):
    before = set(threading.enumerate())
    with SimulatedBench(transport=transport, speed="real"):
        assert set(threading.enumerate()) - before
    assert not set(threading.enumerate()) - before


@pytest.mark.parametrize("model", MODELS)
def test_every_quirk_is_documented_and_every_set_can_be_played(model):
    page = (ROOT / "docs/simulator.md").read_text(encoding="utf-8")
    assert [name for name in quirks_of(model) if f"`{name}`" not in page] == []
    for quirks in quirk_sets(model).values():
        played = SimulatedBench({"unit": model}, quirks={"unit": quirks}).instruments["unit"].quirks
        assert quirks.items() <= vars(played).items()
