"""A new driver ramps down what a dead one left on, or says why it cannot."""

from contextlib import contextmanager
from itertools import pairwise

import pytest

from instruments import Shutdown
from tests.instruments.analyzer.rig import OHMS, served

RATE = 10.0  # V/s
LARGEST_STEP = 0.5  # V, in the 50 ms between two steps


@contextmanager
def left_with(*commands, quirk_set="holds-bias", quirks=None, **bench):
    """A unit on which a program has sent `commands`."""
    with served("HP4145B", quirk_set, quirks, **bench) as rig:
        for command in commands:
            rig.bench.direct("spa").write(command.encode())
        rig.forget()
        yield rig
        assert rig.live == {}


def rescue(rig, order=()):
    rig.driver = rig.new_driver(shutdown=Shutdown(ramp=RATE, order=order))
    rig.driver.close()


def assert_ramped(levels):
    """From the first of `levels` they only fall towards 0 V, and never in a large step."""
    falls = [abs(high) - abs(low) for high, low in pairwise(levels)]
    assert levels[-1] == 0
    assert min(level * levels[0] for level in levels) >= 0
    assert 0 < falls[0] <= LARGEST_STEP + 0.01 * abs(levels[0]) + 0.15
    assert all(0 < fall <= LARGEST_STEP + 0.005 for fall in falls[1:])


@pytest.mark.parametrize("volts", [0.7, -4.0, 30.0, 100.0])
@pytest.mark.parametrize("quirk_set", ["usual", "holds-bias"])
def test_a_voltage_comes_down_at_the_bench_s_rate(volts, quirk_set):
    on = ("US", "DV2,0,0,0.1", f"DV1,0,{volts},0.02")
    with left_with(*on, quirk_set=quirk_set, calibration="datasheet") as rig:
        begun = rig.bench.clock.now()
        rescue(rig)
        assert_ramped([volts, *rig.levels_of("SMU1")])
        assert rig.changes[0][0] - begun < 0.5
        assert rig.changes[-1][0] - begun >= 0.98 * abs(volts) / RATE
        assert rig.instrument.language.calibrations == 0
        assert rig.driver.found_on


def test_a_slow_ramp_does_not_begin_above_the_level_on_a_meter_that_reads_high():
    with left_with("US", "DV2,0,0,0.1", "DV1,0,2,0.01", quirks={"gain_error": 0.01}) as rig:
        rig.new_driver(shutdown=Shutdown(ramp=0.2)).close()
        assert 1.9 < max(rig.levels_of("SMU1")) < 2


@pytest.mark.parametrize(
    ("source", "volts"),
    [("DV1,0,4,0.01", 4.0), ("DV1,0,30,1E-4", 1.0), ("DI1,0,3E-4,20", 3.0)],
    ids=["voltage", "in compliance", "current"],
)
def test_the_device_gets_no_more_than_it_had(source, volts):
    with left_with("US", "DV2,0,0,0.1", source) as rig:
        seen = []
        rig.instrument.probes.on_source = lambda *_: seen.append(
            (rig.instrument.sources.get("SMU1"), rig.instrument.sources["SMU2"])
        )
        rescue(rig)
        assert_ramped([volts, *(smu.level for smu, _ in seen)])
        assert max(smu.compliance for smu, _ in seen) <= 1.005 * volts / OHMS
        assert all(ground.compliance >= 0.1 for _, ground in seen)


def test_a_compliance_of_nanoamperes_is_not_raised():
    with left_with(
        "US", "DV2,0,0,0.1", "DV1,0,30,1E-8", device={"kind": "resistor", "R": 2e8}
    ) as rig:
        limits = []
        rig.instrument.probes.on_source = lambda *_: limits.append(
            rig.instrument.sources["SMU1"].compliance
        )
        rescue(rig)
        assert limits == pytest.approx([1e-8] * 4, rel=0.01, abs=0)


def test_the_bench_s_order_holds_and_a_vsu_is_said_to_step():
    with left_with("US", "DV2,0,0,0.1", "DV1,0,2,0.01", "DV3,0,-3,1E-3", "DS1,5") as rig:
        rescue(rig, order=("SMU3", "VSU1"))
        assert list(dict.fromkeys(port for _, port, _ in rig.changes)) == ["SMU3", "VSU1", "SMU1"]
        assert_ramped([-3.0, *rig.levels_of("SMU3")])
        assert rig.levels_of("VSU1") == [0.0]
        [note] = rig.told
        assert "VSU1 and VSU2" in note
        assert "without the bench's ramp" in note


@pytest.mark.parametrize("which", range(1, 5))
@pytest.mark.parametrize(
    "misread",
    [
        lambda reply: reply.replace("-", "", 1),
        lambda reply: reply.replace("-4.", "-9.").replace("-400.", "-900."),
        lambda reply: reply.replace("E+00", "E+03").replace("E-06", "E-03"),
        lambda reply: reply.replace("-4.", "-0.").replace("-400.", "-000."),
    ],
    ids=["sign lost", "digit too high", "exponent too high", "digit too low"],
)
def test_one_misread_raises_neither_the_level_nor_the_current(misread, which):
    with left_with("US", "DV2,0,0,0.1", "DV1,0,-4,0.01", quirks={"noise": 0}) as rig:
        driver = rig.new_driver(shutdown=Shutdown(ramp=RATE))
        read, replies, sources = driver.bus.read, [], []

        def read_badly(timeout):
            replies.append(read(timeout))
            return misread(replies[-1]) if len(replies) == which + 1 else replies[-1]

        driver.bus.read = read_badly
        rig.instrument.probes.on_source = lambda *_: sources.append(rig.instrument.sources["SMU1"])
        driver.close()
        assert misread(replies[which]) != replies[which]
        assert_ramped([-4.0, *(source.level for source in sources)])
        assert max(source.compliance for source in sources) <= 1.001 * 4 / OHMS


@pytest.mark.parametrize("kind", ["command-lost", "reply-lost", "dropped", "garbled", "stale"])
def test_a_bus_fault_does_not_cost_the_ramp(kind):
    for offset in range(1, 28, 2):
        with left_with("US", "DV2,0,0,0.1", "DV1,0,3,0.01") as rig:
            fault = rig.bench.inject("spa", kind, rig.instrument.exchanges + offset)
            rescue(rig)
            assert fault.fired
            levels = [3.0, *rig.levels_of("SMU1")]
            assert all(0 < high - low < 0.6 for high, low in pairwise(levels)), offset


@pytest.mark.parametrize(
    ("commands", "quirks", "reason"),
    [
        (["SS VR1,0.5,1,0.1,0.01;HT 600", "MD ME1"], {}, "only in user mode"),
        (["US", "DV1,0,4,0.01"], {"reads_forced_quantity": False}, "takes SMU1 to zero"),
        (["US", "DI1,0,1E-6,4"], {"reads_forced_quantity": False}, "takes SMU1 to zero"),
    ],
    ids=["sweeping", "voltage not read back", "current not read back"],
)
def test_what_cannot_be_read_steps_to_zero_and_the_user_is_told(commands, quirks, reason):
    with left_with(*commands, quirks=quirks) as rig:
        begun = rig.bench.clock.now()
        rescue(rig)
        assert rig.changes[-1][0] - begun < 1.0
        assert reason in rig.told[0]
        assert "without the bench's ramp" in rig.told[0]


def test_with_the_lid_open_the_user_is_told():
    with left_with("US", "DV1,0,4,0.01") as rig:
        rig.bench.set_interlock("spa", closed=False)
        rescue(rig)
        assert rig.levels_of("SMU1") == [0.0]
        assert "lid is open" in rig.told[0]


def test_a_ramp_that_keeps_failing_ends_in_a_step_and_the_user_is_told():
    with left_with("US", "DV1,0,4,0.01") as rig:
        for _ in range(2):
            rig.bench.inject("spa", "command-lost")
        rescue(rig)
        assert rig.levels_of("SMU1") == [0.0]
        assert "without the bench's ramp" in rig.told[0]


def test_a_device_that_does_not_follow_the_ramp_is_noted():
    lit = {"kind": "diode", "Iph": 1e-3}
    with left_with("US", "DV2,0,0,0.1", "DI1,0,0,2", device=lit) as rig:
        rescue(rig)
        assert "the device did not follow" in rig.told[-1]


def test_a_run_that_finds_nothing_on_says_nothing_of_ramps():
    with served("HP4145B") as rig:
        with rig.new_driver(shutdown=Shutdown(ramp=RATE)) as spa:
            spa.sweep("SMU1", (1.0,), compliance=0.01, ground="SMU2")
        assert rig.told == []
        assert not spa.found_on
