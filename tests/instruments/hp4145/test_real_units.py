"""What other people's programs, and the 4155's manual, show that a real 4145 may need."""

from dataclasses import replace

import pytest

from instruments import HP4145B, Bias, InstrumentError, LimitError, Limits, Probe, Sampling
from tests.instruments.analyzer.rig import OHMS, connected, served, sweep

both_series = pytest.mark.parametrize("model", ["HP4145A", "HP4145B"])
OHMS_LAW = pytest.approx([1 / OHMS, 2 / OHMS], rel=0.01, abs=0)


def assert_measures(rig):
    for mode in ("stream", "buffered"):
        assert rig.driver.run(sweep((1.0, 2.0), mode=mode)).current == OHMS_LAW
        assert rig.live == {}


def messages_of(driver):
    """The list of what `driver` sends from now on."""
    write, query, sent = driver.bus.write, driver.bus.query, []
    driver.bus.write = lambda message: (sent.append(message), write(message))[1]
    driver.bus.query = lambda message, timeout: (sent.append(message), query(message, timeout))[1]
    return sent


@both_series
def test_a_unit_that_wants_its_times_in_fixed_notation_before_the_display(model):
    held = Sampling(
        times=(0.5, 1.5),
        bias=(Bias("SMU1", 1.0, 0.01),),
        ground=("SMU2",),
        measure=(Probe("SMU1"),),
        mode="buffered",
    )
    with connected(model, quirks={"strict_time_domain": True}) as rig:
        assert rig.driver.run(held).current == pytest.approx([1 / OHMS] * 2, rel=0.01, abs=0)


@both_series
def test_a_unit_that_refuses_to_run_against_time_is_confirmed_off_by_a_sweep(model):
    with connected(model, "holds-bias", {"has_time_domain": False}) as rig:
        assert_measures(rig)
        assert [(port, level) for _, port, level in rig.changes] == [
            ("SMU1", level) for level in (1.0, 2.0, 0.0) * 2
        ]


def test_the_health_check_goes_on_past_a_refused_run_against_time():
    with connected("HP4145B", quirks={"has_time_domain": False}) as rig:
        findings = {finding.subject: finding for finding in rig.driver.diagnose()}
        assert rig.changes == []
    failed = [subject for subject, finding in findings.items() if not finding.ok]
    assert failed == ["sampling and fetching (buffered)", "run at zero, against time"]
    assert "WT 0.00" in findings["run at zero, against time"].detail
    assert findings["run at zero, as a sweep"].ok


@pytest.mark.parametrize("seconds", [0.1, 5.0])
def test_a_unit_that_is_slow_after_a_device_clear(seconds):
    with connected("HP4145B", "holds-bias", {"clear_time": seconds}) as rig:
        assert_measures(rig)


@both_series
def test_a_unit_that_needs_a_gap_between_commands(model):
    quirks = {"command_gap": 0.1}
    with connected(model, quirks=quirks, command_gap=0.1) as rig:
        assert_measures(rig)
    with served(model, quirks=quirks) as rig, pytest.raises(InstrumentError, match="command_gap"):
        rig.new_driver().__enter__()


@pytest.mark.parametrize("gap", [-0.1, 100])
def test_a_gap_out_of_range_is_refused_but_does_not_hinder_switching_off(gap):
    [violation] = HP4145B.review(sweep(), Limits(), command_gap=gap).violations
    assert f"command_gap is from 0 to 1 s, not {gap}" in violation.message
    with served("HP4145B") as rig:
        driver = rig.new_driver(command_gap=gap)
        driver.bus.write("US DV1,0,1,0.01")
        with pytest.raises(LimitError, match="command_gap"):
            driver.connect()
        assert rig.live
        driver.close()
        assert rig.live == {}


@pytest.mark.parametrize("reply", ["padded", "two-lines", "system-mode-only"])
def test_an_awkward_answer_to_id_still_shows_up_a_stale_reading(reply):
    with connected("HP4145B", quirks={"id_reply": reply}) as rig:
        assert rig.driver.identity.startswith("HP4145B 1.0")
        assert rig.driver.identity.isprintable()
        assert_measures(rig)
        assert rig.told == []
        points = rig.driver.points(sweep((1.0, 2.0)))
        first = next(points)
        fault = rig.bench.inject("spa", "stale")
        assert [point.readings[0].value for point in (first, *points)] == OHMS_LAW
        assert fault.fired


@pytest.mark.parametrize("holds_bus", [True, False])
def test_connecting_calibrates_once_and_takes_the_offset_out(holds_bus):
    quirks = {"uncalibrated_offset": 20e-12, "noise": 0, "calibration_holds_bus": holds_bus}
    with connected("HP4145B", quirks=quirks, bench={"device": {"kind": "open"}}) as rig:
        for mode in ("stream", "buffered"):
            assert list(rig.driver.run(sweep((1.0, 2.0), mode=mode)).current) == [0, 0]
        assert rig.instrument.language.calibrations == 1


def test_a_calibration_is_waited_out_though_neither_the_bus_nor_a_poll_shows_it():
    with served("HP4145B", quirks={"calibration_holds_bus": False}) as rig:
        driver = rig.new_driver()
        poll = driver.bus.poll
        driver.bus.poll = lambda: poll() & ~16  # without Busy
        with driver:
            assert rig.told == []
            assert rig.instrument.language.calibrations == 1


def test_calibration_can_be_left_out():
    quirks = {"uncalibrated_offset": 20e-12, "noise": 0}
    device = {"device": {"kind": "open"}}
    with connected("HP4145B", quirks=quirks, bench=device, calibrate=False) as rig:
        assert list(rig.driver.run(sweep((1.0,))).current) == [20e-12]


def test_with_the_lid_open_the_missing_calibration_is_noted():
    with served("HP4145B", quirks={"interlock": "open"}) as rig, rig.new_driver() as spa:
        [note] = rig.told
        assert "could not be made to calibrate" in note
        assert "lid is open" in note
        assert spa.run(sweep((1.0, 2.0), mode="buffered")).current == OHMS_LAW


def test_connecting_takes_a_bias_off_before_it_calibrates():
    with served("HP4145B", "holds-bias") as rig:
        driver = rig.new_driver()
        driver.bus.write("US DV1,0,5,0.01")
        with driver:
            assert rig.instrument.language.calibrations == 1
            (on, _, _), (off, _, level) = rig.changes
            assert level == 0
            assert off - on < 0.2


def test_a_keithley_4200_that_gives_itself_away_is_refused():
    with served("HP4145B", quirks={"keithley_4200": True}) as rig:
        with pytest.raises(InstrumentError, match=r"Keithley 4200.*100 nA"), rig.new_driver():
            pass
        assert rig.changes == []


def test_the_health_check_finds_a_keithley_4200_that_does_not():
    with connected("HP4145B", quirks={"keithley_4200": True, "answers_idn": False}) as rig:
        [failed] = [finding for finding in rig.driver.diagnose() if not finding.ok]
    assert "Keithley 4200" in failed.detail


def test_the_health_check_says_if_levels_cannot_be_read_back():
    with connected("HP4145B", quirks={"reads_forced_quantity": False}) as rig:
        details = [finding.detail for finding in rig.driver.diagnose()]
    assert any("a rescue cannot ramp" in detail for detail in details)


def test_the_longest_message_fits_the_serial_buffer_of_an_ar488():
    probes = tuple(map(Probe, ("SMU1", "SMU2", "SMU3", "SMU4", "VMU1", "VMU2")))
    request = sweep((-1.0, -2.0), measure=probes)
    with connected("HP4145B") as rig:
        sent = messages_of(rig.driver)
        for mode in ("stream", "buffered"):
            rig.driver.measure(replace(request, mode=mode))
    assert 50 < max(map(len, sent)) <= 62  # 64 bytes, with CR and LF
