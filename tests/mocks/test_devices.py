import math
import re
import subprocess

import pytest

from mocks.circuit import Source, solve
from mocks.wafer import make_device

KT = 0.025851999786
GROUND = Source("V", 0.0, 0.1)


def point_of(device, temperature=300.0, **sources):
    return solve(device, sources, {name: [name] for name in sources}, temperature).ports


def spice(ngspice, folder, netlist, probes):
    """The operating point's `probes`, at 1e-9 relative tolerance."""
    deck = folder / "deck.cir"
    options = ".options gmin=1e-22 reltol=1e-9 abstol=1e-20 tnom=26.85"
    control = f".control\nset numdgt=9\nop\nprint {' '.join(probes)}\n.endc\n.end\n"
    deck.write_text(f"deck\n{netlist}\n{options}\n{control}")
    output = subprocess.run([ngspice, "-b", deck], capture_output=True, text=True).stdout
    return [float(re.search(rf"{re.escape(probe)} = (\S+)", output)[1]) for probe in probes]


@pytest.mark.parametrize("temperature", [300.0, 360.0])
def test_the_diode_agrees_with_ngspice(ngspice, tmp_path, temperature):
    volts = [0.3, 0.6, 0.9, 1.5, -5.1, -5.5]
    netlist = (
        f".temp {temperature - 273.15}\n.model d d is=1e-12 n=1.5 rs=10 ikf=1e-2 eg=1.11 xti=3"
    )
    netlist += " bv=5 ibv=1e-3 nbv=1"
    for index, level in enumerate(volts):
        netlist += f"\nv{index} n{index} 0 {level}\nd{index} n{index} 0 d"
    expected = spice(ngspice, tmp_path, netlist, [f"i(v{index})" for index in range(4)])
    diode = make_device({"Ikf": 1e-2, "BV": 5.0})
    currents = [-diode.current(level, temperature) for level in volts[:4]]
    assert currents == pytest.approx(expected, rel=1e-3, abs=0)


def test_breakdown_carries_ibv_at_bv_behind_rs():
    diode = make_device({"BV": 5.0, "IBV": 1e-3, "Rs": 10.0})
    assert diode.current(-5.01, 300) == pytest.approx(-1e-3, rel=1e-6)
    assert diode.current(-3.0, 300) == pytest.approx(-1e-12, rel=1e-6, abs=0)


def test_recombination_rules_at_low_bias():
    diode = make_device({"Is": 1e-16, "n": 1.0, "Isr": 1e-10, "nr": 2.0})
    assert diode.current(0.2, 300) == pytest.approx(1e-10 * math.expm1(0.1 / KT), rel=1e-3, abs=0)


def test_the_transistor_agrees_with_ngspice(ngspice, tmp_path):
    # SPICE's IS is the transport current, and ours the emitter's with the collector open.
    forward, reverse = 150 / 151, 3 / 4
    transport = 2e-14 * forward / (1 - forward * reverse)
    netlist = f".temp 26.85\n.model q npn is={transport} nf=1.05 nr=1.05 bf=150 br=3"
    collectors = [0.02, 0.1, 3.0]
    for index, level in enumerate(collectors):
        netlist += f"\ni{index} 0 b{index} 1e-7\nv{index} c{index} 0 {level}"
        netlist += f"\nq{index} c{index} b{index} 0 q"
    bjt = make_device({"kind": "bjt", "Rs": 0.0, "Rc": 1e-6})
    for index, level in enumerate(collectors):
        expected = spice(ngspice, tmp_path, netlist, [f"v(b{index})", f"i(v{index})"])
        sources = {"base": Source("I", 1e-7, 2.0), "collector": Source("V", level, 0.1)}
        ports = point_of(bjt, emitter=GROUND, **sources)
        found = [ports["base"].voltage, -ports["collector"].current]
        assert found == pytest.approx(expected, rel=1e-3, abs=0)


def test_a_collector_that_draws_nothing_leaves_the_emitter_base_diode():
    bjt = make_device({"kind": "bjt"})
    ports = point_of(bjt, base=Source("V", 0.7, 0.1), emitter=GROUND, collector=Source("I", 0, 2))
    assert ports["base"].current == pytest.approx(bjt.law(300).current(0.7), rel=1e-6)


def test_an_open_base_leaks_beta_times_more_than_an_open_emitter():
    bjt, high = make_device({"kind": "bjt"}), Source("V", 3.0, 0.1)
    open_base = point_of(bjt, collector=high, emitter=GROUND)["collector"].current
    open_emitter = point_of(bjt, collector=high, base=GROUND)["collector"].current
    assert open_base / open_emitter == pytest.approx(151, rel=1e-3)


def test_aging_raises_is_steadily_and_rs_fast_then_slowly_and_lowers_the_gain(serve):
    bench = serve(device={"kind": "bjt"})
    stress = {"SMU1": ("V", -8.0, 0.06), "SMU2": ("V", 0.0, None)}

    def state():
        sources = {"base": Source("I", 1e-6, 2), "collector": Source("V", 3, 0.1)}
        gain = point_of(bench.device, emitter=GROUND, **sources)["collector"].current / 1e-6
        return bench.device.law(300).Is, bench.device.law(300).Rs, gain

    states = [state()]
    for _ in range(2):
        bench.endure("analyzer", stress, 1000)
        states.append(state())
    saturation, series, gain = zip(*states, strict=True)
    assert saturation == pytest.approx([2e-14, 3e-14, 2e-14 * (1 + 0.5**0.5)], rel=1e-6, abs=0)
    assert series[1] - series[0] > 5 * (series[2] - series[1]) > 0
    assert gain[0] == pytest.approx(150, rel=1e-3)
    assert gain[0] > gain[1] > gain[2]
    assert (bench.clock.now(), bench.instruments["analyzer"].exchanges) == (0, 0)


def test_only_the_stress_that_reaches_the_device_ages_it(connect):
    spa = connect("HP4155", {"kind": "bjt"})
    spa.send("US", "CL", "CN 1", "DV 1,0,-8,0.06")
    spa.bench.clock.sleep(100)
    assert spa.bench.device.reverse_charge == 0
    spa.send("CN 2", "DV 2,0,0,0.1")
    spa.bench.clock.sleep(100)
    spa.send("DV 1,0,0.8,0.06")
    spa.bench.clock.sleep(100)
    assert spa.bench.device.reverse_charge == pytest.approx(6, rel=1e-3)


@pytest.mark.parametrize(
    ("kind", "source", "expected"),
    [
        ("short", Source("V", 1.0, 0.01), (1e-5, 0.01, True)),
        ("open", Source("I", -1e-9, 20.0), (-20.0, 0.0, True)),
        ("resistor", Source("I", 2e-3, 20.0), (2.0, 2e-3, False)),
        ("resistor", Source("V", 1.1, 0.1, resistance=100.0), (1.0, 1e-3, False)),
        ("diode", Source("I", 1e-3, 2.0), (1.5 * KT * math.log1p(1e9) + 0.01, 1e-3, False)),
    ],
)
def test_a_source_settles_on_its_load(kind, source, expected):
    ports = point_of(make_device({"kind": kind}), anode=source, cathode=GROUND)
    assert ports["anode"] == pytest.approx(expected, rel=1e-8)


def test_the_lower_compliance_of_two_limits_the_current():
    sources = {"anode": Source("V", 5.0, 0.1), "cathode": Source("V", 0.0, 1e-3)}
    ports = point_of(make_device({"kind": "resistor"}), **sources)
    assert ports["anode"] == pytest.approx((5.0, 1e-3, False))
    assert ports["cathode"] == pytest.approx((4.0, -1e-3, True))
