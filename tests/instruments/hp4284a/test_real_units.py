"""What a real meter and its user may do: correct at the panel, drop the bias, lose power."""

import contextlib
import itertools

import pytest

from instruments import HP4284A, CVSweep, InstrumentError, LimitError, Shutdown
from instruments.errors import RestartedError
from mocks import SimulatedBench, quirk_sets
from tests.acquire.station.test_faults import DirectBus
from tests.instruments.hp4284a.test_sweeps import DIODE, MODES, capacitance

STRAY = 5e-12
CORRECTED = {"stray_capacitance": STRAY, "cable_length": 1, "corrected_at_panel": True}
LEFT_TO_THE_METER = {"open_correction": None, "short_correction": None, "cable": None}
BIASES = tuple(-1.0 - step for step in range(12))
BEFORE_THE_SET_UP = 10  # exchanges: five queries, of the options and the corrections, and the mark


class Bus(DirectBus):
    """It keeps each message, and shows it to `before` first."""

    def __init__(self, link):
        super().__init__(link)
        self.sent, self.before = [], lambda message: None

    def write(self, message):
        self.before(message)
        self.sent.append(message)
        super().write(message)


@contextlib.contextmanager
def meter(quirks=None, **options):
    """A driver, with `bench`, the simulated `unit`, its `notes`, and the `biases` applied."""
    notes, biases = [], []
    bench = SimulatedBench(
        {"lcr": "HP4284A"},
        device=DIODE,
        quirks={"lcr": {"noise": 0} | (quirks or {})},
        on_source=lambda name, channel, level: biases.append(level),
    )
    bus = Bus(bench.direct("lcr"))
    with HP4284A(bus, clock=bench.clock, notify=notes.append, **options) as lcr:
        lcr.bench, lcr.unit, lcr.notes, lcr.biases = bench, bench.instruments["lcr"], notes, biases
        yield lcr
    assert not any(bench.outputs().values())


def sweep(**changes):
    return CVSweep(**{"bias": BIASES, "frequencies": (1e6,)} | changes)


def assert_true(points, stray=0.0):
    assert [point.readings[0].value for point in points] == pytest.approx(
        [capacitance(point.levels[0]) + stray for point in points], rel=1e-4, abs=0
    )


def panel(lcr):
    now = lcr.unit.correction
    return now.cable, now.open_on, now.short_on, now.load_on


def by_another(lcr, message):
    lcr.bench.direct("lcr").write(message.encode())


# The cable and the corrections.


@pytest.mark.parametrize("mode", MODES)
def test_a_correction_made_at_the_panel_is_kept_and_noted(mode):
    with meter(CORRECTED) as lcr:
        assert_true(lcr.measure(sweep(mode=mode, **LEFT_TO_THE_METER)))
        lcr.measure(sweep(mode=mode, **LEFT_TO_THE_METER))
    [note] = lcr.notes
    assert "as it is set, with 1 m of cable and the open and short corrections" in note


def test_a_sweep_that_changes_the_panel_says_so_and_puts_it_back():
    with meter(CORRECTED) as lcr:
        assert_true(lcr.measure(sweep(cable=1)), STRAY)
        assert panel(lcr) == (1, True, True, False)
        next(lcr.points(sweep()))  # and so does one that is left early
        assert panel(lcr) == (1, True, True, False)
    assert "with 1 m of cable and no correction, so the fixture's stray" in lcr.notes[0]
    assert "was set to 1 m of cable and the open and short corrections" in lcr.notes[0]


def test_the_cable_is_the_bench_s_and_a_sweep_may_not_contradict_it():
    with meter({"cable_length": 1}, cable=1) as lcr:
        assert_true(lcr.measure(sweep(cable=None)))
        with pytest.raises(LimitError, match="0 m of cable, but the bench's 4284A has 1 m"):
            lcr.measure(sweep(cable=0))
    with meter(cable=3) as lcr, pytest.raises(LimitError, match="cable 3 is not one of"):
        lcr.measure(sweep(cable=None))


def test_corrections_from_another_cable_length_are_warned_of_in_every_run():
    with meter(CORRECTED) as lcr:
        for _ in range(2):
            notes = []
            again = HP4284A(lcr.bus, clock=lcr.clock, notify=notes.append, cable=0)
            again.measure(sweep(**LEFT_TO_THE_METER))
            assert "may not hold: it was set to 1 m of cable, and this sweep has 0 m" in notes[1]


@pytest.mark.parametrize(
    ("options", "asked", "scale"),
    [
        ({}, LEFT_TO_THE_METER, 1.1),
        ({"load_correction": False}, LEFT_TO_THE_METER, 1),
        ({}, {"open_correction": True}, 1),
        ({"load_correction": True}, {"open_correction": True}, 1.1),
    ],
)
def test_a_load_correction_is_never_applied_without_a_word(options, asked, scale):
    with meter(**options) as lcr:
        by_another(lcr, "CORR:SPOT1:FREQ 1E6;STAT ON;LOAD:STAN 110E-12,0;:CORR:SPOT1:LOAD")
        lcr.clock.sleep(10)
        by_another(lcr, "CORR:LOAD:STAT ON")
        [point] = lcr.measure(sweep(bias=(0.0,), **asked))
        assert panel(lcr) == (0, False, False, True)
    assert point.readings[0].value == pytest.approx(scale * DIODE["Cj0"], rel=1e-4, abs=0)
    assert any("scales each reading" in note for note in lcr.notes) == (scale != 1)


def test_a_new_correction_stays_on_and_those_of_another_cable_length_go_off():
    with meter(CORRECTED | {"option_006": True}) as lcr:
        with lcr.bench.standard("lcr", "open"):
            lcr.correct("open")
            assert (panel(lcr), lcr.notes) == ((1, True, True, False), [])
            lcr.correct("open", cable=2)
        assert panel(lcr) == (2, True, False, False)
    assert "left the 4284A set to 2 m of cable and the open correction" in lcr.notes[0]


def test_a_correction_that_a_restart_cut_short_is_not_switched_on():
    with meter(CORRECTED) as lcr:
        lcr.checkpoint = lambda: lcr.unit.running and lcr.bench.restart("lcr")
        with pytest.raises(RestartedError):
            lcr.correct("open", cable=0)
        assert panel(lcr) == (1, True, True, False)


# The bias.


@pytest.mark.parametrize("swept", [{}, {"bias": (-3.0,), "frequencies": (1e5, 1e6) * 6}])
def test_lists_are_taken_under_bias_though_a_change_of_page_would_end_it(swept):
    request = sweep(**{"mode": "buffered", "frequencies": (1e5, 1e6)} | swept)
    with meter({"page_change_ends_bias": True}) as lcr:
        points = lcr.measure(request)
    assert len(points) == request.points
    assert_true(points)


def test_a_ramp_comes_before_the_change_of_page():
    with meter({"page_change_ends_bias": True}, shutdown=Shutdown(ramp=10)) as lcr:
        lcr.measure(sweep(bias=(-2.0, -3.0), mode="buffered"))
    assert lcr.biases[-5:] == [-2, -1.5, -1, -0.5, 0]


@pytest.mark.parametrize("mode", MODES)
def test_a_bias_that_goes_off_during_a_reading_gives_no_point(mode):
    with meter() as lcr:
        points = lcr.points(sweep(mode=mode))
        assert_true(list(itertools.islice(points, 10)))
        lcr.bus.before = lambda text: text == "*TRG" and by_another(lcr, "BIAS:STAT OFF")
        with pytest.raises(InstrumentError, match=r"BIAS:STAT\? gives 0") as caught:
            next(points)
    assert not isinstance(caught.value, RestartedError)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("bias", [BIASES, (0.0,) * 12])
def test_a_run_that_a_guardian_switched_off_stops_and_brings_no_bias_back(bias, mode):
    with meter(quirk_sets("HP4284A")["holds-bias"], shutdown=Shutdown(ramp=10)) as lcr:
        points = lcr.points(sweep(bias=bias, mode=mode))
        assert len(list(itertools.islice(points, 10))) == 10
        HP4284A(DirectBus(lcr.bench.direct("lcr")), clock=lcr.clock).off()
        lcr.biases.clear()
        with pytest.raises(InstrumentError, match="no longer set") as caught:
            next(points)
    assert not isinstance(caught.value, RestartedError)
    assert lcr.biases == []


@pytest.mark.parametrize(
    "change",
    ["BIAS:VOLT -7", "FREQ 1000", "APER SHOR", "CORR:OPEN:STAT ON", "FUNC:IMP CSD", "VOLT 0.5"],
)
def test_after_a_bus_fault_a_run_goes_on_only_if_nothing_has_changed(change):
    with meter() as lcr:
        points = lcr.points(sweep())
        next(points)
        lcr.bench.inject("lcr", "dropped")
        assert_true([next(points)])
        by_another(lcr, change)
        lcr.bench.inject("lcr", "dropped")
        with pytest.raises(InstrumentError, match=rf"no longer set.*{change.split()[0]}\? gives"):
            next(points)


def test_a_list_outlasts_a_lost_connection_and_is_not_run_twice():
    with meter() as lcr:
        faults = ["dropped"]
        lcr.checkpoint = lambda: (
            lcr.unit.running and faults and lcr.bench.inject("lcr", faults.pop())
        )
        assert_true(lcr.measure(sweep(bias=BIASES[:10], mode="buffered")))
    assert "after a bus fault" in lcr.notes[0]
    assert lcr.bus.sent.count("*TRG") == 1


# Restarts.


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("bias", [(-1.0, -2.0), (0.0, 0.0)])
@pytest.mark.parametrize("quirks", ["usual", "contrary"])
def test_a_restart_at_any_exchange_is_named_and_gives_no_false_point(quirks, bias, mode):
    # Long enough for its list to be polled for.
    request = sweep(bias=bias, mode=mode, integration="long", cable=1, open_correction=True)
    quirks = quirk_sets("HP4284A")[quirks] | {"cable_length": 1}
    stopped = 0
    for at in itertools.count(1):
        taken = []
        with meter(quirks) as lcr:
            fault = lcr.bench.inject("lcr", "restart", lcr.unit.exchanges + at)
            try:
                for point in lcr.points(request):
                    taken.append(point)
                    restarted = fault.fired
            except RestartedError:
                stopped += 1
            else:
                assert len(taken) == 2
                # It goes unreported only before the first setting, or after the last reading.
                assert not restarted or at <= BEFORE_THE_SET_UP
        assert_true(taken)
        if not fault.fired:
            break
    assert stopped > 20


@pytest.mark.parametrize("mode", MODES)
def test_a_reset_by_another_program_is_named(mode):
    with meter(quirk_sets("HP4284A")["holds-bias"]) as lcr:
        points = lcr.points(sweep(mode=mode))
        assert len(list(itertools.islice(points, 10))) == 10
        by_another(lcr, "*RST")
        with pytest.raises(RestartedError, match="TRIG:SOUR"):
            next(points)


# Options, the length of messages, and the doctor.


@pytest.mark.parametrize("option_006", [False, True])
def test_the_options_may_have_any_number_of_fields(option_006):
    quirks = {"lists_absent_options": False, "option_006": option_006}
    with meter(quirks) as lcr:
        assert_true(lcr.measure(sweep()))
    with meter(quirks | {"option_001": False}) as lcr, pytest.raises(LimitError, match="001"):
        lcr.measure(sweep())


def test_every_message_fits_an_ar488():
    """Its firmware ends a message with EOI after 128 bytes."""
    longest = {"averages": 128, "delay": 59.999, "level": 0.123456789, "function": "CPRP"}
    longest |= {"cable": 1, "open_correction": True, "short_correction": True}
    with meter(dc_isolation=True, load_correction=True, shutdown=Shutdown(ramp=100)) as lcr:
        for mode in MODES:
            lcr.measure(sweep(bias=(-39.123456789,) * 10, mode=mode, **longest))
            lcr.measure(sweep(bias=(-0.123456789,) * 10, mode=mode, **longest))
            lcr.measure(sweep(bias=(-1,), frequencies=(123456.789,) * 10, mode=mode, **longest))
        lcr.correct("short", cable=1)
        assert all(finding.ok for finding in lcr.diagnose())
    assert max(map(len, lcr.bus.sent)) + len("\r\n") < 128


@pytest.mark.parametrize("quirks", quirk_sets("HP4284A").values())
def test_the_doctor_leaves_the_device_at_zero_and_the_panel_as_it_was(quirks):
    with meter(quirks | CORRECTED, cable=0) as lcr:
        findings = {subject: (ok, detail) for subject, ok, detail in lcr.diagnose()}
        assert panel(lcr) == (1, True, True, False)
    assert all(ok for ok, _ in findings.values())
    assert "short corrections; a run uses 0 m" in findings["cable and corrections"][1]
    assert (lcr.biases, lcr.notes) == ([], [])


def test_the_doctor_finds_a_bias_that_is_off_during_a_list():
    def off_for_a_list(text):
        if text == "*TRG" and lcr.unit.settings.page == "LIST":
            by_another(lcr, "BIAS:STAT OFF")

    with meter() as lcr:
        lcr.bus.before = off_for_a_list
        failed = [finding for finding in lcr.diagnose() if not finding.ok]
    assert [finding.subject.split(" lists")[0] for finding in failed] == ["bias", "frequency"]
    assert all("BIAS:STAT? gives 0" in finding.detail for finding in failed)


def test_the_doctor_names_each_refused_command_and_still_tries_the_sweeps():
    unknown = ("*OPT?", "CORR:LENG?", "COMP OFF", "FUNC:DEV2:MODE")
    with meter() as lcr:
        write = lcr.bus.write
        lcr.bus.write = lambda text: write("X" * any(word in text for word in unknown) + text)
        findings = list(lcr.diagnose())
    assert [finding.subject for finding in findings if not finding.ok] == [
        "option 001",
        "cable and corrections",
        "COMP OFF",
        "FUNC:DEV2:MODE OFF",
    ]
    assert [finding.ok for finding in findings[4:]] == [True] * 3
