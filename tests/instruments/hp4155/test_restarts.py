"""A unit that is restarted, reset or switched off behind a measurement's back."""

import contextlib
from itertools import count

import pytest

from instruments import HP4155, Bias, InstrumentError, Probe, Sampling, Shutdown
from instruments.errors import InterlockError, RestartedError
from mocks import SimulatedBench
from tests.acquire.station.test_faults import DirectBus
from tests.instruments.analyzer.rig import OHMS, connected, left_running, served, sweep
from tests.instruments.hp4155.test_real_units import overhear

both_readings = pytest.mark.parametrize("quirk_set", ["usual", "contrary"])
both_modes = pytest.mark.parametrize("mode", ["stream", "buffered"])
RAMP = Shutdown(ramp=10.0)


def hold(mode="stream"):
    bias = (Bias("SMU1", 3.0, 0.01), Bias("VSU1", -1.0, None), Bias("SMU3", 1e-6, 2.0, "I"))
    return Sampling(
        times=(0.0, 30.0, 60.0), bias=bias, ground=("SMU2",), measure=(Probe("SMU1"),), mode=mode
    )


def tell(rig, *commands):
    for command in commands:
        rig.bench.direct("spa").write(command.encode())


EVENTS = {
    "power cut": lambda rig: rig.bench.restart("spa"),
    "*RST": lambda rig: tell(rig, "*RST"),
    "device clear": lambda rig: rig.bench.direct("spa").clear(),
    "guardian": lambda rig: rig.new_driver().close(),
}


def interrupted(rig, request, event):
    """The error that ends `request`, if `event` happens between its first two samples."""

    def checkpoint():
        if rig.live and rig.bench.clock.now() > rig.changes[0][0] + 5:
            rig.checkpoint = lambda: None
            event(rig)
            rig.changes.clear()

    rig.checkpoint = checkpoint
    with pytest.raises(InstrumentError) as caught:
        rig.driver.run(request)
    taken = rig.driver.last.current
    assert taken == pytest.approx([3 / OHMS] * (request.mode == "stream"), rel=0.01)
    return caught.value


@both_readings
@pytest.mark.parametrize("event", ["power cut", "*RST", "device clear"])
@pytest.mark.parametrize("sees_eoi", [True, False])
def test_a_restart_between_two_samples_is_reported_and_gives_no_point(quirk_set, event, sees_eoi):
    with connected("HP4155", quirk_set, {"reset_time": 0}, shutdown=RAMP) as rig:
        rig.driver.bus.reports_lost_writes = sees_eoi
        assert isinstance(interrupted(rig, hold(), EVENTS[event]), RestartedError)
        assert rig.changes == []


@pytest.mark.parametrize(
    ("quirk_set", "event"), [("usual", "power cut"), ("contrary", "power cut"), ("usual", "*RST")]
)
def test_a_restart_in_a_buffered_run_is_reported(quirk_set, event):
    with connected("HP4155", quirk_set) as rig:
        assert isinstance(interrupted(rig, hold("buffered"), EVENTS[event]), RestartedError)
        assert (rig.changes, rig.told) == ([], [])


@both_readings
@both_modes
def test_after_the_guardian_the_run_stops_and_no_ramp_brings_the_bias_back(quirk_set, mode):
    with connected("HP4155", quirk_set, shutdown=RAMP) as rig:
        error = interrupted(rig, hold(mode), EVENTS["guardian"])
        assert not isinstance(error, RestartedError)
        assert "guardian" in str(error)
        assert rig.changes == []


@pytest.mark.parametrize("commands", [("DZ",), ("CL",), ("DV 1,12,1,0.01",)])
def test_a_woken_run_ramps_only_from_where_the_sources_really_are(commands):
    with connected("HP4155", shutdown=RAMP) as rig:
        points = rig.driver.points(sweep((3.0, 4.0)))
        next(points)
        tell(rig, *commands)
        left = rig.live.get("SMU1", 0)
        rig.forget()
        points.close()
        assert rig.levels_of("SMU1") == ([0.5, 0.0] if left else [])


@both_readings
@pytest.mark.parametrize(
    ("command", "port"),
    [
        ("DZ 1", "SMU1"),
        ("DV 1,12,3,0.1", "SMU1"),
        ("DV 21,12,-1.01", "VSU1"),
        ("DV 3,0,0,1E-4", "SMU3"),
        ("CL 2", "SMU2"),
        ("CN 4", "SMU4"),
    ],
)
def test_after_a_bus_fault_a_changed_source_stops_the_run(quirk_set, command, port):
    def event(rig):
        tell(rig, command)
        rig.bench.inject("spa", "dropped")

    with connected("HP4155", quirk_set) as rig:
        error = interrupted(rig, hold(), event)
        assert not isinstance(error, RestartedError)
        assert "something else has changed the 4155B" in str(error)
        assert port in str(error)


@both_readings
def test_after_a_bus_fault_an_unchanged_unit_goes_on(quirk_set):
    with connected("HP4155", quirk_set) as rig:
        points = rig.driver.points(hold())
        next(points)
        rig.bench.inject("spa", "dropped")
        assert len(list(points)) == 2
        assert rig.levels_of("SMU1") == [3.0, 0.0]


@both_readings
@both_modes
@pytest.mark.parametrize("restarted", [False, True])
def test_a_rescue_knows_whether_the_bias_was_still_on(quirk_set, mode, restarted):
    with served("HP4155", quirk_set) as rig:
        left_running(rig, hold(mode))
        if restarted:
            rig.bench.restart("spa")
        rescuer = rig.new_driver()
        rescuer.close()
        assert (rescuer.found_on, rig.live) == (not restarted, {})


def test_an_emergency_whose_error_was_lost_on_the_bus_still_stops_the_run():
    with connected("HP4155", shutdown=RAMP) as rig:
        points = rig.driver.points(sweep((50.0, 30.0)))
        next(points)
        rig.bench.set_interlock("spa", closed=False)
        tell(rig, "*CLS")
        rig.bench.inject("spa", "dropped")
        with pytest.raises(InterlockError, match="emergency"):
            next(points)
        assert rig.levels_of("SMU1") == [50.0, 0.0]


def test_a_rescue_does_not_ramp_after_an_emergency():
    with served("HP4155") as rig:
        points = rig.new_driver().points(sweep((50.0, 51.0)))
        next(points)
        rig.bench.set_interlock("spa", closed=False)
        rescuer = rig.new_driver(shutdown=RAMP)
        # The unit might go on reporting the setting that it has shut down.
        overhear(rescuer, lambda query, reply: "DV 1,14,39,0.01" if query == "*LRN? 1" else reply)
        rescuer.close()
        assert rig.levels_of("SMU1") == [50.0, 0.0]
        assert "shut its outputs down by itself" in rig.told[0]
        assert not rescuer.found_on
        with contextlib.suppress(InterlockError):
            points.close()


@both_modes
def test_a_restart_between_two_measurements_is_a_note(mode):
    with connected("HP4155") as rig:
        rig.driver.measure(sweep(mode=mode))
        rig.bench.restart("spa")
        rig.bench.clock.sleep(60)
        assert rig.driver.run(sweep(mode=mode)).current[-1] == pytest.approx(1 / OHMS, rel=0.01)
        assert rig.told == ["the 4155B was restarted or reset between two measurements"]


def test_a_restart_between_two_pieces_never_starts_the_unit_s_own_set_up():
    with connected("HP4155") as rig:
        points = rig.driver.points(sweep((0.1, 0.2, 0.9, 1.0), mode="buffered"))
        next(points)
        rig.bench.restart("spa")
        rig.bench.clock.sleep(60)
        rig.forget()
        with pytest.raises(RestartedError):
            list(points)
        assert rig.changes == []


@both_modes
def test_a_restart_at_any_exchange_under_bias_is_called_one(mode):
    request, errors = sweep((1.0, 2.0), mode=mode), []
    for offset in count(1):
        bench = SimulatedBench({"spa": "HP4155"}, device={"kind": "resistor", "R": OHMS})
        driver = HP4155(DirectBus(bench.direct("spa")), clock=bench.clock, notify=lambda _: None)
        driver.connect()
        fault = bench.inject("spa", "restart", bench.instruments["spa"].exchanges + offset)
        try:
            currents = driver.run(request).current
        except InstrumentError as error:
            errors.append(error)
        else:
            assert currents == pytest.approx([1 / OHMS, 2 / OHMS], rel=0.01)
        if not fault.fired:
            break
    assert len(errors) >= 10
    assert [error for error in errors if not isinstance(error, RestartedError)] == []


def test_the_identity_is_known_even_if_connecting_then_fails():
    with served("HP4155") as rig:
        driver = rig.new_driver()
        overhear(driver, lambda query, reply: "?" if query == "CMD?" else reply)
        with pytest.raises(InstrumentError, match=r"CMD\?"), driver:
            pass
        assert ",4155B," in driver.identity
