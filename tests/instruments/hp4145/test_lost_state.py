"""A 4145 that was restarted, or switched off by another program, in mid-measurement."""

import itertools

import pytest

from instruments import HP4145B, Bias, InstrumentError, Probe, Sampling, Shutdown
from instruments.errors import RestartedError
from instruments.hp4145.state import ChangedError
from mocks import SimulatedBench, quirk_sets
from tests.acquire.station.test_faults import DirectBus
from tests.instruments.analyzer.rig import OHMS, connected, steps, sweep

HOLD = Sampling(
    times=(0.0, 10.0, 20.0),
    bias=(Bias("SMU1", 5.0, 0.01),),
    ground=("SMU2",),
    measure=(Probe("SMU1"),),
)
RAMP = Shutdown(ramp=10.0)
both_series = pytest.mark.parametrize("model", ["HP4145A", "HP4145B"])
either_unit = pytest.mark.parametrize("quirk_set", ["usual", "contrary"])
with_or_without_an_outage = pytest.mark.parametrize("outage", [False, True])


def after_readings(rig, count, action):
    """Have the next checkpoint after `count` readings do `action`, once."""

    def checkpoint():
        if len(rig.instrument.readings) >= count:
            rig.checkpoint = lambda: None
            action()

    rig.checkpoint = checkpoint


@both_series
@either_unit
@with_or_without_an_outage
def test_a_restart_between_two_samples_is_named_and_no_ramp_follows(model, quirk_set, outage):
    with connected(model, quirk_set, shutdown=RAMP) as rig:
        points = rig.driver.points(HOLD)
        next(points)
        rig.bench.restart("spa")
        if outage:
            rig.bench.inject("spa", "dropped")
        with pytest.raises(RestartedError, match="power-on set-up"):
            next(points)
        assert [change[1:] for change in rig.changes] == [("SMU1", 5.0), ("SMU1", 0.0)]


@either_unit
def test_a_restart_in_a_buffered_run_is_named_and_gives_no_point(quirk_set):
    with connected("HP4145B", quirk_set) as rig:
        after_readings(rig, 2, lambda: rig.bench.restart("spa"))
        with pytest.raises(RestartedError):
            rig.driver.run(sweep(steps(1, 2, 5), delay=1.0, mode="buffered"))
        assert len(rig.driver.last.time) == 0
        assert rig.levels_of("SMU1") == [1.0, 1.25, 1.5, 0.0]


def restarts_everywhere(mode, quirks):
    """For a restart at each exchange of a sweep: the error, the strange levels, and if live."""
    for offset in itertools.count(1):
        changes = []
        bench = SimulatedBench(
            {"spa": "HP4145B"},
            {"anode": "spa.SMU3", "cathode": "spa.SMU1"},
            device={"kind": "resistor", "R": OHMS},
            quirks={"spa": quirk_sets("HP4145B")["holds-bias"] | quirks},
            on_source=lambda *change, seen=changes: seen.append(change[1:]),
        )
        driver = HP4145B(DirectBus(bench.direct("spa")), clock=bench.clock, calibrate=False)
        driver.connect()
        fault = bench.inject("spa", "restart", bench.instruments["spa"].exchanges + offset)
        error = None
        try:
            driver.sweep("SMU3", (2.0, 3.0), compliance=0.01, ground="SMU1", mode=mode)
        except InstrumentError as caught:
            error = caught
        if not fault.fired:
            return
        taken = driver.last
        assert taken.current == pytest.approx(taken.voltage / OHMS, rel=0.01, abs=0)
        strange = {change for change in changes if change[1]} - {("SMU3", 2.0), ("SMU3", 3.0)}
        yield error, strange, any(bench.outputs().values())


@pytest.mark.parametrize("mode", ["stream", "buffered"])
def test_a_restart_at_any_exchange_is_named_and_never_runs_the_power_on_set_up(mode):
    """On SMU3 the power-on set-up sweeps and shows the same quantity, so it is easily mistaken."""
    errors, strange, live = zip(*restarts_everywhere(mode, {}), strict=True)
    assert {type(error) for error in errors} == {RestartedError, type(None)}
    assert not any(strange)
    assert not any(live)


@pytest.mark.slow
def test_a_unit_that_starts_from_any_page_is_exposed_only_just_before_me1():
    outcomes = list(restarts_everywhere("buffered", {"starts_on_any_page": True}))
    assert not any(live for _, _, live in outcomes)
    # At the poll before ME1 and at ME1 itself, in the sweep and then in the run at zero.
    exposed = [type(error) for error, strange, _ in outcomes if strange]
    assert exposed == [RestartedError, RestartedError, type(None), type(None)]


@either_unit
@with_or_without_an_outage
def test_a_stream_that_the_guardian_ended_stops_and_gets_no_bias_back(quirk_set, outage):
    with connected("HP4145B", quirk_set, shutdown=RAMP) as rig:
        points = rig.driver.points(HOLD)
        next(points)
        rig.new_driver().close()
        rig.forget()
        if outage:
            rig.bench.inject("spa", "dropped")
        with pytest.raises(ChangedError, match="left user mode"):
            next(points)
        assert rig.changes == []


def test_switching_off_after_the_guardian_brings_no_bias_back():
    with connected("HP4145B", shutdown=RAMP) as rig:
        points = rig.driver.points(HOLD)
        next(points)
        with rig.new_driver() as other:
            other.bus.write("US")  # where a remembered level would be taken
            rig.forget()
            rig.driver.off()
            assert rig.changes == []
        points.close()


def test_the_guardian_s_run_at_zero_is_not_fetched_as_a_buffered_sweep():
    with connected("HP4145B") as rig:
        poll = rig.driver.bus.poll

        def freeze_at_data_ready():
            if (status := poll()) & 1:
                rig.driver.bus.poll = poll
                rig.new_driver().close()
            return status

        rig.driver.bus.poll = freeze_at_data_ready
        with pytest.raises(InstrumentError, match="DO 'ISMU1'"):
            rig.driver.run(sweep((1.0, 2.0), mode="buffered"))
        assert len(rig.driver.last.time) == 0


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("DV1,0,0,0.01", "SMU1 reads .* V, but was set to 5 V"),
        ("DV1,0,4.8,0.01", r"SMU1 reads 4\.\d+ V"),
        ("DV2,0,1,0.01", "SMU2 reads .* V, but was set to 0 V"),
        ("DV1", "SMU1 has been switched off"),
    ],
)
def test_a_level_that_was_changed_during_an_outage_stops_the_run(command, words):
    with connected("HP4145B") as rig:
        points = rig.driver.points(HOLD)
        next(points)
        rig.bench.direct("spa").write(command.encode())
        rig.bench.inject("spa", "dropped")
        with pytest.raises(ChangedError, match=words):
            next(points)
        assert rig.live == {}


@either_unit
@pytest.mark.parametrize(
    "bias",
    [Bias("SMU1", 90.0, 0.01), Bias("SMU1", 5.0, 1e-5), Bias("SMU1", 1.1e-9, 2.0, "I")],
    ids=["high voltage", "in compliance", "small current"],
)
def test_a_run_goes_on_after_an_outage_that_changed_nothing(quirk_set, bias):
    with connected("HP4145B", quirk_set, bench={"calibration": "datasheet"}) as rig:
        after_readings(rig, 1, lambda: rig.bench.inject("spa", "dropped"))
        assert len(rig.driver.sample(bias, HOLD.times, ground="SMU2").time) == 3
        assert "repeated an exchange" in rig.told[-1]
        assert rig.levels_of("SMU1") == [bias.level, 0.0]
