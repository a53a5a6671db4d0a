"""The driver against the simulated meter, under each reading of what is unconfirmed."""

import contextlib
import math

import pytest

from instruments import HP4284A, CVSweep, InstrumentError, LimitError, Limits, Shutdown, Status
from mocks import SimulatedBench, quirk_sets

DIODE = {"kind": "diode", "Is": 1e-14, "n": 1.0, "Rs": 1, "Cj0": 1e-10, "Vbi": 0.7, "m": 0.5}
BIASES = tuple(round(0.2 - 0.4 * step, 3) for step in range(23))
MODES = ["stream", "buffered"]

SETS = quirk_sets("HP4284A")
QUIRKS = SETS | {name: {name: value} for each in SETS.values() for name, value in each.items()}


def capacitance(bias):
    return DIODE["Cj0"] / math.sqrt(1 - bias / DIODE["Vbi"])


@contextlib.contextmanager
def meter(quirks=None, device=DIODE, transport="gateway", **options):
    """A driver, with `bench`, its `notes`, and the `biases` that the device was given."""
    notes, biases = [], []
    with SimulatedBench(
        {"lcr": "HP4284A"},
        device=device,
        quirks={"lcr": quirks or {}},
        transport=transport,
        on_source=lambda name, channel, level: biases.append(level),
    ) as bench:
        services = {"adapter": bench.adapter, "clock": bench.clock, "notify": notes.append}
        with HP4284A(bench.resources["lcr"], visa="@py", **services, **options) as lcr:
            lcr.bench, lcr.notes, lcr.biases = bench, notes, biases
            yield lcr
        assert not any(bench.outputs().values())


def assert_true_curve(lcr, mode):
    points = lcr.measure(CVSweep(bias=BIASES, frequencies=(1e5, 1e6), mode=mode))
    assert not any(lcr.bench.outputs().values())
    assert [point.levels[0] for point in points] == pytest.approx(BIASES * 2, abs=0.0026)
    assert [point.levels[1] for point in points] == [1e5] * 23 + [1e6] * 23
    assert [point.readings[0].value for point in points] == pytest.approx(
        [capacitance(point.levels[0]) for point in points], rel=2e-3, abs=0
    )
    assert {reading.status for point in points for reading in point.readings} == {Status.OK}
    assert [point.time for point in points] == sorted({point.time for point in points})
    assert lcr.notes == []


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("quirk", QUIRKS)
def test_a_sweep_of_both_signs_is_true_under_each_quirk(quirk, mode):
    with meter(QUIRKS[quirk]) as lcr:
        assert_true_curve(lcr, mode)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("transport", ["prologix", "prologix-serial"])
def test_through_an_adapter(transport, mode):
    with meter(transport=transport) as lcr:
        assert_true_curve(lcr, mode)


def test_settings_that_someone_left_change_nothing():
    left = (
        "FUNC:IMP ZTD;:FUNC:IMP:RANG 10;:FUNC:DEV1:MODE PERC;:COMP ON;:FORM REAL;:CURR 0.01;"
        ":TRIG:SOUR EXT;:TRIG:DEL 60;:DISP:PAGE LSET"
    )
    with meter() as lcr:
        lcr.bus.write(left)
        assert_true_curve(lcr, "stream")


@pytest.mark.parametrize("mode", MODES)
def test_the_frequency_and_bias_that_were_applied_are_stored(mode):
    with meter() as lcr:
        points = lcr.measure(CVSweep(bias=(-25.004,), frequencies=(7e5, 1234.0, 20.0), mode=mode))
    # 2000/3 kHz and 75/61 kHz are on the meter's grid, whose bias step is 10 mV here.
    assert [point.levels for point in points] == [
        (-25.0, pytest.approx(hertz, rel=1e-5)) for hertz in (2e6 / 3, 75e3 / 61, 20)
    ]
    assert "moved 700000 Hz to 666667 Hz" in lcr.notes[0]


@pytest.mark.parametrize(
    ("function", "expected"),
    [("RX", (1e3, 0)), ("ZTD", (1e3, 0)), ("GB", (1e-3, 0)), ("YTR", (1e-3, 0))],
)
def test_functions_on_a_resistor(function, expected):
    with meter(device={"kind": "resistor", "R": 1e3}) as lcr:
        [point] = lcr.measure(CVSweep(bias=(0,), frequencies=(1e3,), function=function, level=1))
    first, second = (reading.value for reading in point.readings)
    assert first == pytest.approx(expected[0], rel=1e-3)
    assert abs(second) < (0.05 if "T" in function else 1e-3 * first)


@pytest.mark.parametrize("mode", MODES)
def test_an_overload_is_a_flagged_gap(mode):
    with meter() as lcr:
        good, gap = lcr.measure(CVSweep(bias=(-1.0, 5.0), frequencies=(1e6,), mode=mode))
    assert good.readings[0].status == Status.OK
    assert [(math.isnan(r.value), r.status) for r in gap.readings] == [(True, Status.OVERFLOW)] * 2


def test_without_option_001_only_a_sweep_with_no_bias_runs():
    with meter({"option_001": False, "any_bias_to_2V": True}) as lcr:
        with pytest.raises(LimitError, match="option 001"):
            lcr.measure(CVSweep(bias=(0, 1.5), frequencies=(1e6,)))
        [point] = lcr.measure(CVSweep(bias=(0,), frequencies=(1e6,)))
        assert all(finding.ok for finding in lcr.diagnose())
    assert point.readings[0].value == pytest.approx(DIODE["Cj0"], rel=2e-3, abs=0)
    assert not any(lcr.biases)


@pytest.mark.parametrize("mode", MODES)
def test_a_meter_that_refuses_a_negative_bias_gives_no_point_for_it(mode):
    taken = []
    with meter({"negative_bias": False}) as lcr, pytest.raises(InstrumentError, match=r"VOLT.*-1"):
        taken.extend(lcr.points(CVSweep(bias=(0.1, -1.0), frequencies=(1e6,), mode=mode)))
    assert [point.levels[0] for point in taken] in ([], [0.1])


def test_a_cable_that_needs_option_006_is_refused_with_the_bias_off():
    sweep = CVSweep(bias=(-1,), frequencies=(1e6,), cable=2)
    with meter() as lcr, pytest.raises(InstrumentError, match="CORR:LENG 2"):
        lcr.measure(sweep)
    assert not any(lcr.biases)
    with meter({"option_006": True}) as lcr:
        assert len(lcr.measure(sweep)) == 1


def test_the_open_correction_takes_the_stray_away():
    with meter({"stray_capacitance": 5e-12}) as lcr:
        lcr.bench.connect(None, {"anode": [], "cathode": []})
        lcr.correct("open")
        lcr.bench.connect(None, {"anode": "lcr.high", "cathode": "lcr.low"})
        raw, corrected = (
            lcr.measure(CVSweep(bias=(0,), frequencies=(1e6,), open_correction=on))[0].readings[0]
            for on in (False, True)
        )
    assert (raw.value, corrected.value) == pytest.approx((105e-12, 100e-12), rel=2e-3, abs=0)


@pytest.mark.parametrize("mode", MODES)
def test_a_sweep_of_over_half_an_hour_is_polled_for_within_its_deadlines(mode):
    sweep = CVSweep(bias=BIASES, frequencies=(1e6,), integration="long", averages=128, mode=mode)
    with meter({"enforces_timeouts": True}) as lcr:
        assert len(lcr.measure(sweep)) == 23
        promised = HP4284A.review(sweep, Limits()).duration
        assert 1800 < lcr.bench.clock.now() == pytest.approx(promised, rel=0.05)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("quirk", SETS)
def test_a_ramp_only_ever_lowers_the_bias(quirk, mode):
    with meter(SETS[quirk], shutdown=Shutdown(ramp=10)) as lcr:
        lcr.measure(CVSweep(bias=(-1.0, -2.0, -4.0), frequencies=(1e6,), mode=mode))
    way_down = lcr.biases[lcr.biases.index(-4) :]
    assert way_down == sorted(way_down)
    assert way_down[-2:] == [-0.5, 0]


def test_leaving_the_loop_early_switches_the_bias_off():
    with meter(SETS["holds-bias"]) as lcr:
        for _ in lcr.points(CVSweep(bias=BIASES, frequencies=(1e6,))):
            assert any(lcr.bench.outputs().values())
            break
        assert not any(lcr.bench.outputs().values())
