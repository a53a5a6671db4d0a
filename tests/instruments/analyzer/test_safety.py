"""Outputs go off on every way out, in order, and are confirmed; faults never change a point."""

from itertools import pairwise

import pytest

from instruments import (
    Bias,
    InstrumentError,
    LimitError,
    Limits,
    OutputsUnconfirmedError,
    Probe,
    Sampling,
    Shutdown,
)
from instruments.errors import BusError, InterlockError
from tests.instruments.analyzer.rig import (
    OHMS,
    QUIRK_SETS,
    connected,
    left_running,
    served,
    steps,
    sweep,
)

both_models = pytest.mark.parametrize("model", ["HP4155", "HP4145B"])
both_modes = pytest.mark.parametrize("mode", ["stream", "buffered"])
BIASES = (Bias("SMU3", 2.0, 1e-3), Bias("VSU1", -1.0, None))


class Stop(Exception):
    pass


def slow(mode, **fields):
    return sweep(steps(1, 2, 11), delay=1.0, mode=mode, **fields)


def once(condition, action):
    """A checkpoint that does `action` the first time that `condition` holds."""
    done = []

    def checkpoint():
        if not done and condition():
            done.append(True)
            action()

    return checkpoint


def stop():
    raise Stop


@both_models
@both_modes
@pytest.mark.parametrize("quirk_set", QUIRK_SETS)
def test_a_new_driver_switches_off_what_a_dead_one_left_on(model, mode, quirk_set):
    with served(model, quirk_set) as rig:
        left_running(rig, slow(mode, bias=BIASES))
        driver = rig.new_driver()
        begun = rig.bench.clock.now()
        driver.close()
        assert rig.live == {}
        assert rig.changes[-1][0] - begun < 1.0
        rig.bench.clock.sleep(20)
        assert rig.live == {}


@both_models
@pytest.mark.parametrize("quirk_set", ["usual", "contrary"])
def test_connecting_survives_live_outputs_a_stale_reply_and_an_old_error(model, quirk_set):
    with served(model, quirk_set) as rig:
        left_running(rig, slow("stream"))
        driver = rig.new_driver()
        driver.bus.write("TI? 1,0" if model == "HP4155" else "TI1")
        driver.bus.write("NONSENSE")
        with driver:
            assert rig.live == {}
            data = driver.run(sweep((2.0, 3.0)))
        assert data.current == pytest.approx([2 / OHMS, 3 / OHMS], rel=0.01)


@both_models
@both_modes
def test_a_stop_in_mid_sweep_switches_off_and_keeps_what_can_be_kept(model, mode):
    with connected(model, "holds-bias") as rig:
        rig.checkpoint = once(lambda: len(rig.instrument.readings) == 4, stop)
        with pytest.raises(Stop):
            rig.driver.run(slow(mode, bias=BIASES))
        assert rig.live == {}
        # What a 4145 answers for a stopped run is unknown, so it is not asked.
        kept = [] if (model, mode) == ("HP4145B", "buffered") else [1.0, 1.1, 1.2, 1.3]
        assert list(rig.driver.last.voltage) == kept


@both_models
def test_leaving_the_loop_over_points_switches_off(model):
    with connected(model, "holds-bias") as rig:
        points = rig.driver.points(slow("stream"))
        next(points)
        assert rig.live == {"SMU1": 1.0}
        points.close()
        assert rig.live == {}


@both_models
def test_a_measurement_cannot_go_on_after_another_has_taken_the_outputs(model):
    with connected(model) as rig:
        forgotten = rig.driver.points(slow("stream", bias=BIASES))
        next(forgotten)
        assert len(rig.driver.measure(sweep())) == 3
        assert rig.instrument.readings[-1].levels["SMU3"] == 0
        with pytest.raises(InstrumentError, match="switched off during this measurement"):
            next(forgotten)


@both_models
@pytest.mark.parametrize("ending", ["finished", "stopped"])
def test_the_sources_ramp_down_in_the_order_of_the_bench(model, ending):
    shutdown = Shutdown(ramp=4.0, order=("SMU3", "SMU1"))
    with connected(model, "contrary", shutdown=shutdown) as rig:
        points = rig.driver.points(sweep((1.0,), bias=BIASES))
        next(points)
        rig.forget()
        list(points) if ending == "finished" else points.close()
        assert list(dict.fromkeys(port for _, port, _ in rig.changes)) == ["SMU3", "SMU1", "VSU1"]
        assert rig.levels_of("SMU3") == list(steps(1.8, 0, 10))
        for (earlier, port, high), (later, same, low) in pairwise(rig.changes):
            assert port != same or abs(high - low) / (later - earlier) <= 4.0


@both_models
def test_without_an_order_the_last_source_on_is_the_first_off(model):
    with connected(model) as rig:
        rig.driver.measure(sweep((1.0,), bias=BIASES))
        assert [port for _, port, _ in rig.changes] == [
            *("SMU3", "VSU1", "SMU1"),
            *("SMU1", "VSU1", "SMU3"),
        ]


@both_models
def test_a_current_source_ramps_too(model):
    with connected(model, shutdown=Shutdown(ramp=10.0)) as rig:
        rig.driver.sample(Bias("SMU1", 1e-4, 2.0, "I"), ground="SMU2")
        assert rig.levels_of("SMU1") == pytest.approx([1e-4, 7.5e-5, 5e-5, 2.5e-5, 0], abs=0)


@pytest.mark.parametrize("quirk_set", QUIRK_SETS)
def test_a_4155_ramps_down_even_from_levels_that_it_has_to_measure(quirk_set):
    with served("HP4155", quirk_set) as rig:
        left_running(rig, sweep((4.0,), delay=1.0))
        rig.forget()
        rig.new_driver(shutdown=Shutdown(ramp=10.0)).close()
        levels = [4.0, *rig.levels_of("SMU1")]
        assert levels[-1] == 0
        assert all(0 <= high - low < 0.51 for high, low in pairwise(levels))


@both_models
def test_ctrl_c_during_a_ramp_hurries_the_shutdown_but_cannot_end_it(model, monkeypatch):
    with connected(model, "holds-bias", shutdown=Shutdown(ramp=0.1)) as rig:
        points = rig.driver.points(slow("stream"))
        next(points)

        def interrupted(seconds):
            monkeypatch.undo()
            raise KeyboardInterrupt

        monkeypatch.setattr(rig.bench.clock, "sleep", interrupted)
        with pytest.raises(KeyboardInterrupt):
            points.close()
        assert rig.levels_of("SMU1") == [1.0, 0.0]


@both_models
def test_a_buffered_run_says_that_it_cannot_ramp(model):
    with connected(model, shutdown=Shutdown(ramp=1.0)) as rig:
        rig.driver.measure(sweep(mode="buffered"))
        assert "only mode stream ramps down" in rig.told[0]


@both_models
def test_with_the_bus_gone_the_user_is_told_loudly(model):
    with served(model) as rig:
        driver = rig.new_driver()
        points = driver.points(slow("stream"))
        next(points)
        rig.bench.inject("spa", "gone")
        with pytest.raises(OutputsUnconfirmedError, match="MAY STILL BE UNDER BIAS"):
            next(points)
        driver.bus.close()


@both_models
@both_modes
def test_an_open_interlock_refuses_a_high_voltage_with_advice(model, mode):
    with connected(model, quirks={"interlock": "open"}) as rig:
        with pytest.raises(InstrumentError, match="lid"):
            rig.driver.measure(sweep((50.0, 60.0), mode=mode))
        assert rig.changes == []


def test_with_its_lid_open_a_4145_still_runs_buffered_at_low_voltage():
    with connected("HP4145B", quirks={"interlock": "open"}) as rig:
        with pytest.raises(InterlockError, match="mode stream needs that at any voltage"):
            rig.driver.measure(sweep())
        assert len(rig.driver.measure(sweep(mode="buffered"))) == 3


@both_models
@both_modes
@pytest.mark.parametrize("quirk_set", ["usual", "holds-bias"])
def test_a_lid_opened_in_mid_sweep_ends_it_and_no_ramp_brings_the_bias_back(model, mode, quirk_set):
    with connected(model, quirk_set, shutdown=Shutdown(ramp=50.0)) as rig:
        rig.checkpoint = once(
            lambda: len(rig.instrument.readings) == 2,
            lambda: rig.bench.set_interlock("spa", closed=False),
        )
        with pytest.raises(InterlockError, match="lid"):
            rig.driver.run(sweep(steps(50, 54, 5), delay=1.0, mode=mode))
        levels = rig.levels_of("SMU1")
        assert levels.index(0.0) == len(levels) - 1
        assert list(rig.driver.last.voltage) in ([50, 51], [])


@both_models
@pytest.mark.parametrize("quirk_set", ["usual", "contrary"])
def test_a_run_that_ends_early_keeps_its_points_and_is_an_error(model, quirk_set):
    with connected(model, quirk_set) as rig:
        rig.checkpoint = once(
            lambda: len(rig.instrument.readings) == 4, lambda: rig.bench.inject("spa", "early-end")
        )
        with pytest.raises(InstrumentError, match=r"ended its run early, after 4 of 11 points"):
            rig.driver.run(slow("buffered"))
        data = rig.driver.last
        assert data.current == pytest.approx([level / OHMS for level in steps(1, 1.3, 4)], rel=0.01)


@pytest.mark.parametrize("model", ["HP4155", "HP4145B", "HP4145A"])
@pytest.mark.parametrize("quirk_set", ["usual", "contrary"])
def test_a_fault_at_any_exchange_of_a_point_is_mended_with_the_bias_unbroken(model, quirk_set):
    faults = [
        (kind, offset)
        for kind in ("command-lost", "reply-lost", "dropped", "garbled", "short", "stale")
        for offset in range(1, 7)
    ]
    levels = steps(1, 1 + len(faults) / 5, 2 * len(faults) + 1)
    with connected(model, quirk_set) as rig:
        points = rig.driver.points(sweep(levels))
        taken = [next(points)]
        for kind, offset in faults:
            fault = rig.bench.inject("spa", kind, rig.instrument.exchanges + offset)
            taken += [next(points), next(points)]
            assert fault.fired
        assert list(points) == []
        assert rig.levels_of("SMU1") == [*levels, 0.0]
        assert [point.readings[0].value * OHMS for point in taken] == pytest.approx(
            levels, abs=0.03
        )
        assert all("repeated an exchange" in note for note in rig.told)


@both_models
def test_retries_are_bounded(model):
    with connected(model) as rig:
        points = rig.driver.points(sweep((1.0, 2.0)))
        next(points)
        faults = [rig.bench.inject("spa", "command-lost") for _ in range(3)]
        with pytest.raises(BusError, match="failed 3 times in a row"):
            next(points)
        assert all(fault.fired for fault in faults)
        assert rig.live == {}


@both_models
def test_a_start_that_may_have_arrived_is_never_sent_again(model):
    with connected(model, "holds-bias") as rig:
        write, starts = rig.driver.bus.write, []

        def lose_the_acknowledgement(message):
            if ("SCON:SING" in message or message == "ME1") and not rig.changes:
                starts.append(rig.bench.inject("spa", "reply-lost"))
            write(message)

        rig.driver.bus.write = lose_the_acknowledgement
        with pytest.raises(BusError, match="was not told again"):
            rig.driver.measure(slow("buffered"))
        assert len(starts) == 1
        assert rig.levels_of("SMU1") == [1.0, 0.0]


@both_models
def test_a_refused_level_ends_the_sweep_and_the_ramp_starts_from_the_one_before(model):
    with connected(model, shutdown=Shutdown(ramp=10.0)) as rig:
        points = rig.driver.points(sweep((1.0, 9.0)))
        next(points)
        rig.bench.inject("spa", "error")
        with pytest.raises(InstrumentError, match=r"DV ?1,\d+,9\.0"):
            next(points)
        assert rig.levels_of("SMU1") == [1.0, 0.5, 0.0]


@both_models
def test_a_refused_reading_is_reported_with_its_command_and_not_retried(model):
    with connected(model) as rig:
        points = rig.driver.points(sweep((1.0, 2.0)))
        next(points)
        rig.bench.inject("spa", "error", rig.instrument.exchanges + 2)
        with pytest.raises(InstrumentError, match=r"the 41.5B reported .* 'TI\?? ?1"):
            next(points)
        assert rig.levels_of("SMU1") == [1.0, 2.0, 0.0]


@both_models
def test_a_request_over_a_limit_sends_nothing(model):
    with connected(model, limits=Limits(voltage=5.0)) as rig:
        before = rig.instrument.exchanges
        with pytest.raises(LimitError, match="6 V on SMU1 is over the bench's limit of 5 V"):
            rig.driver.measure(sweep((0.0, 6.0)))
        assert rig.instrument.exchanges == before


@both_models
@pytest.mark.parametrize("text", ["SMU1;DV 1,0,100", "SMU1'\nME1", "smu1"])
def test_no_name_can_add_a_command(model, text):
    held = {"times": (0.0,), "measure": (Probe("SMU1"),)}
    requests = [
        sweep(ground=(text,)),
        sweep(measure=(Probe(text),)),
        sweep(force=text),
        sweep(integration=text),
        Sampling(bias=(Bias(text, 0.0, 1e-3),), **held),
    ]
    with connected(model, shutdown=Shutdown(order=(text,))) as rig:
        write, sent = rig.driver.bus.write, []
        rig.driver.bus.write = lambda message: (sent.append(message), write(message))
        for request in requests:
            with pytest.raises(LimitError):
                rig.driver.measure(request)
        assert sent == []
        rig.driver.off()
        assert sent
        assert not [message for message in sent if text in message]


@pytest.mark.parametrize("model", ["HP4155", "HP4155A", "HP4156", "HP4145B", "HP4145A"])
@pytest.mark.parametrize("quirk_set", ["usual", "contrary"])
def test_the_health_check_passes_with_every_source_at_zero(model, quirk_set):
    with connected(model, quirk_set) as rig:
        findings = list(rig.driver.diagnose())
        assert len(findings) >= 4
        assert [finding for finding in findings if not finding.ok] == []
        assert rig.changes == []


def test_the_health_check_explains_an_open_lid():
    with connected("HP4145B", quirks={"interlock": "open"}) as rig:
        failed = [finding for finding in rig.driver.diagnose() if not finding.ok]
    assert failed
    assert all("stream" in each.subject and "lid is open" in each.detail for each in failed)
