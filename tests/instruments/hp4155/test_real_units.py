"""The driver on a unit that acts as the FLEX manual says, and is as slow as a real 4156B.

Page numbers are those of the 4155C/4156C GPIB Command Reference, edition 6. The times come from
the logs in reactorman/kalman_lab.
"""

import contextlib
from dataclasses import replace
from itertools import pairwise

import pytest

from instruments import MODELS, Axis, Bias, Follower, Limits, Probe, Shutdown, Status
from instruments.errors import BusTimeoutError
from tests.instruments.analyzer.rig import OHMS, connected, left_running, served, steps, sweep

ON_TIME = {"enforces_timeouts": True}
RESETS = ("*RST", "US", ":PAGE", "<clear>")
both_readings = pytest.mark.parametrize("quirk_set", ["usual", "contrary"])


def overhear(driver, answer=lambda query, reply: reply):
    """The list of all that `driver` sends from now on. `answer` may alter each reply."""
    bus, sent = driver.bus, []
    write, read, clear = bus.write, bus.read, bus.clear
    bus.write = lambda message: (sent.append(message), write(message))
    bus.read = lambda timeout: answer(sent[-1], read(timeout))
    bus.clear = lambda: (sent.append("<clear>"), clear())
    return sent


def resets_in(sent):
    return [first for message in sent if (first := message.split(";")[0]) in RESETS]


@pytest.mark.parametrize("quotes", [False, True])
def test_a_stream_runs_whether_or_not_flex_puts_its_errors_in_quotes(quotes):
    with connected("HP4155", quirks={"flex_quotes_errors": quotes}) as rig:
        sent = overhear(rig.driver)
        assert rig.driver.run(sweep()).current[-1] == pytest.approx(1 / OHMS, rel=0.01)
        assert "ERR?" in sent
        assert ":SYST:ERR?" not in sent


@pytest.mark.parametrize("ramp", [None, 10.0])
def test_switching_off_needs_no_flex_reply_in_any_particular_form(ramp):
    with served("HP4155", "holds-bias") as rig:
        link = rig.bench.direct("spa")
        for command in (b"US", b"CN 1", b"DV 1,0,5,0.01"):
            link.write(command)
        driver = rig.new_driver(shutdown=Shutdown(ramp=ramp))
        known = ("*IDN?", "CMD?")
        overhear(driver, lambda q, r: r if q in known or rig.instrument.language != "flex" else "?")
        driver.close()
        assert rig.live == {}
        assert any("without the bench's ramp" in note for note in rig.told) == bool(ramp)


@both_readings
def test_a_sweep_across_2_v_and_its_ramp_never_pass_through_zero(quirk_set):
    with connected("HP4155", quirk_set, shutdown=Shutdown(ramp=10.0)) as rig:
        sent = overhear(rig.driver)
        rig.driver.measure(sweep((1.0, 2.0, 3.0)))
        assert rig.levels_of("SMU1") == [1.0, 2.0, *steps(3, 0, 7)]
        assert {message.split(",")[1] for message in sent if message.startswith("DV 1")} == {"12"}


def test_a_stepped_source_and_a_follower_keep_their_ranges_too():
    request = sweep(
        (0.5, 1.5), step=Axis("SMU3", (1.0, 25.0), 0.01), follower=Follower("SMU4", 0.01, 2.0)
    )
    with connected("HP4155") as rig:
        rig.driver.measure(request)
        assert rig.levels_of("SMU3") == [1.0, 25.0, 0.0]
        assert rig.levels_of("SMU4") == [1.0, 3.0, 1.0, 3.0, 0.0]


@pytest.mark.parametrize(("model", "applied"), [("HP4155", 0.015), ("HP4145B", 0.014)])
def test_small_levels_of_a_wide_sweep_are_stored_as_its_one_range_applies_them(model, applied):
    request = sweep((0.0146, 15.0 if model == "HP4155" else 30.0))
    with connected(model) as rig:
        assert rig.driver.measure(request)[0].levels == (applied,) == (rig.levels_of("SMU1")[0],)
    [note] = MODELS[model].review(request, Limits()).notes
    assert f"to {applied * 1e3:g} mV for 14.6 mV" in note


@pytest.mark.parametrize("seconds", [1.8, 3.9])
@pytest.mark.parametrize("mode", ["stream", "buffered"])
def test_a_reset_of_some_seconds_is_waited_for(mode, seconds):
    with connected("HP4155", quirks=ON_TIME | {"reset_time": seconds}) as rig:
        points = rig.driver.points(sweep(mode=mode))
        next(points)
        points.close()
        assert len(rig.driver.measure(sweep(mode=mode))) == 3
        rig.driver.off()
        assert (rig.told, rig.instrument.language) == ([], "scpi")


def test_a_stuck_unit_gets_one_device_clear_and_is_off_within_two_seconds():
    with served("HP4155", quirks=ON_TIME | {"reset_time": 3.9}) as rig:
        link = rig.bench.direct("spa")
        for command in (b"US", b"CN 1", b"DV 1,0,5,0.01", b"RMD? 1"):  # it waits for ever (1-202)
            link.write(command)
        rig.bench.clock.sleep(5)
        assert rig.live
        driver, begun = rig.new_driver(), rig.bench.clock.now()
        sent = overhear(driver)
        driver.close()
        assert sent.count("<clear>") == 1
        assert rig.live == {}
        assert rig.changes[-1][0] - begun < 2


def test_a_device_clear_is_not_repeated_while_the_unit_stays_silent():
    with served("HP4155", quirks={"language": "flex"}) as rig:
        driver = rig.new_driver()

        def slow_to_reset(query, reply):
            if sent.count("*IDN?") < 3:
                raise BusTimeoutError("no answer")
            return reply

        sent = overhear(driver, slow_to_reset)
        driver.close()
        assert sent.count("<clear>") == 1


def test_no_message_is_too_long_for_an_ar488():
    with connected("HP4155") as rig:
        sent = overhear(rig.driver)
        assert all(finding.ok for finding in rig.driver.diagnose())
        assert 100 < max(len(message + "\r\n") for message in sent) < 128


@pytest.mark.parametrize("mode", ["stream", "buffered"])
def test_both_modes_work_behind_an_ar488(mode):
    with connected("HP4155", bench={"transport": "ar488"}) as rig:
        data = rig.driver.run(sweep((1.0, 2.0), bias=(Bias("SMU3", 1.0, 1e-3),), mode=mode))
        assert data.current == pytest.approx([1 / OHMS, 2 / OHMS], rel=0.01)
        assert rig.told == []


@both_readings
def test_a_rescue_ramps_every_kind_of_source_down_from_its_own_level(quirk_set):
    held = (Bias("SMU3", 1e-6, 5.0, "I"), Bias("VSU2", -5.0, None))
    with served("HP4155", quirk_set) as rig:
        link = rig.bench.direct("spa")
        for command in (b"US", b"CN", b"DV 1,0,30,0.01", b"DI 3,0,1E-6,5", b"DV 22,0,-5"):
            link.write(command)
        link.write(b"TI? 1,0")  # after which TV and TI are refused (1-252)
        rig.forget()
        rig.new_driver(shutdown=Shutdown(ramp=20.0, order=("VSU2",))).close()
        assert rig.levels_of("SMU1") == list(steps(29, 0, 30))
        for bias in held:
            assert rig.levels_of(bias.port) == pytest.approx(steps(0.8 * bias.level, 0, 5), abs=0)
        assert list(dict.fromkeys(port for _, port, _ in rig.changes)) == ["VSU2", "SMU1", "SMU3"]
        for (earlier, port, high), (later, same, low) in pairwise(rig.changes):
            assert port != same or abs(high - low) / (later - earlier) <= 20.0
        assert rig.told == []


def test_a_rescue_says_that_it_cannot_ramp_a_buffered_run():
    with served("HP4155") as rig:
        left_running(rig, sweep((4.0, 5.0), delay=10.0, mode="buffered"))
        rig.forget()
        rig.new_driver(shutdown=Shutdown(ramp=1.0)).close()
        assert rig.live == {}
        assert "cannot ramp down a run of its own" in rig.told[0]


def test_off_is_not_confirmed_by_an_empty_error_register_alone():
    with served("HP4155", "holds-bias") as rig:
        link = rig.bench.direct("spa")
        for command in (b"US", b"CN 1", b"DV 1,0,5,0.01"):
            link.write(command)
        driver = rig.new_driver(shutdown=Shutdown(order=("SMU2",)))
        write = driver.bus.write
        ignored = ("CL", "DZ")
        driver.bus.write = lambda message: message in ignored or write(message)
        driver.close()
        assert rig.live == {}


def test_voltmeters_force_their_zero_amperes_on_a_fast_range():
    request = sweep(measure=(Probe("SMU1"), Probe("SMU3"), Probe("SMU4")))
    with connected("HP4156", quirks=ON_TIME) as rig:
        rig.driver.measure(sweep())
        sent, begun = overhear(rig.driver), rig.bench.clock.now()
        assert len(rig.driver.measure(request)) == 3
        assert rig.bench.clock.now() - begun < 1
        assert {message[:7] for message in sent if message[:2] == "DI"} == {"DI 3,11", "DI 4,11"}


def test_sources_that_do_need_the_10_pa_range_are_waited_for():
    tiny = tuple(Bias(port, 5e-12, 1.0, "I") for port in ("SMU2", "SMU3", "SMU4"))
    with connected("HP4156", quirks=ON_TIME) as rig:
        assert len(rig.driver.measure(sweep(bias=tiny, ground=()))) == 3
        assert rig.told == []


@pytest.mark.parametrize(
    ("mode", "resets"), [("buffered", ["*RST"]), ("stream", ["*RST", "US", ":PAGE"])]
)
def test_a_run_of_many_sweeps_pays_for_its_resets_once(mode, resets):
    with served("HP4155") as rig:
        driver = rig.new_driver()
        sent = overhear(driver)
        with driver:
            for _ in range(3):
                driver.measure(sweep(mode=mode))
                if mode == "stream":  # as when a guard ends a sweep
                    with contextlib.closing(driver.points(sweep())) as points:
                        next(points)
            driver.off()
        assert resets_in(sent) == resets


def test_a_buffered_run_goes_on_without_the_status_and_still_flags_what_it_can():
    both = (Probe("SMU1"), Probe("SMU2"))
    request = sweep((0.5, 1.5), 1e-4, measure=both, mode="buffered")
    fixed = replace(sweep((0.05, 5.0), mode="buffered"), measure=(Probe("SMU1", 1e-5, True),))
    with connected("HP4155", quirks={"status_query": False}) as rig:
        free, limited = ([r.status for r in p.readings] for p in rig.driver.measure(request))
        assert (free, limited) == ([Status.OK] * 2, [Status.COMPLIANCE, Status.OTHER_COMPLIANCE])
        assert list(rig.driver.run(fixed)["status_SMU1"]) == [Status.OK, Status.OVERFLOW]
        assert ["refuses :TRAC:STAT?" in note for note in rig.told] == [True, True]
        failed = [finding.subject for finding in rig.driver.diagnose() if not finding.ok]
        assert failed == ["the status of buffered points"]


def test_the_health_check_goes_on_after_a_failure_and_tries_what_a_rescue_needs():
    with connected("HP4155") as rig:
        sent = overhear(rig.driver, lambda query, reply: "?" if query == "*LRN? 1" else reply)
        failed = [finding.subject for finding in rig.driver.diagnose() if not finding.ok]
        assert failed == [
            "proving the sources after a fault (stream)",
            "reading the sources for a ramp (stream)",
        ]
        assert {"*LRN? 0", "*LRN? 31", "*STB?", "*ESR?", "AB", "SLI 2", "SLI 3"} <= set(sent)
        assert rig.changes == []
