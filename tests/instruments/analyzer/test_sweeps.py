"""Every shape of sweep, on both analyzers, in both modes, under every reading of the reference."""

import math
from dataclasses import replace

import pytest

from instruments import Axis, Bias, Follower, LimitError, Limits, Probe, Sampling, Status
from instruments.requests import channels
from tests.instruments.analyzer.rig import OHMS, QUIRK_SETS, connected, steps, sweep

DECADE = tuple(1e-6 * 10 ** (k / 10) for k in range(11))
THREE = (Probe("SMU1"), Probe("SMU2"), Probe("VMU1"))

SHAPES = {
    "linear": sweep(steps(-1, 1, 5), measure=THREE),
    "downward": sweep(steps(3, 0, 4), integration="medium", hold=0.02, delay=0.002),
    "current": sweep(steps(0, 1e-4, 3), 5.0, "I", integration="long"),
    "log": sweep(DECADE, 5.0, "I"),
    "log down": sweep([-1e5 * level for level in DECADE[::-1]]),
    "list": sweep((0.1, 0.7, 0.7, -0.2, 2.5)),
    "list over ranges": sweep((1e-9, 1e-4), 5.0, "I"),
    "one point": sweep((0.3,)),
    "up and back": sweep((0.0, 0.5, 1.0, 1.0, 0.5, 0.0)),
    "stepped": sweep(ground=(), step=Axis("SMU2", (0.1, 0.2, 0.3), 0.01)),
    "stepped list": sweep(ground=(), step=Axis("SMU2", (0.1, 0.2, -0.4), 0.01)),
    "stepped current and back": sweep(
        (0.0, 1.0, 1.0, 0.0), step=Axis("SMU3", (1e-9, 2e-9), 1.0, "I")
    ),
    "ratio": sweep(ground=(), follower=Follower("SMU2", 0.01, ratio=-0.5)),
    "offset": sweep(ground=(), follower=Follower("SMU2", 0.01, offset=-0.25)),
    "ratio and offset": sweep((0.0, 0.5), ground=(), follower=Follower("SMU2", 0.01, 2.0, 0.1)),
    "rounded follower": sweep(
        (0.0, 0.013, 0.026), ground=(), follower=Follower("SMU2", 0.01, ratio=0.33)
    ),
    "log follower": sweep(DECADE, 5.0, "I", follower=Follower("SMU3", 1.0, ratio=-2.0)),
    "every unit": sweep(
        step=Axis("VSU1", (1.0, 2.0), None),
        follower=Follower("SMU3", 1e-3),
        bias=(Bias("SMU4", -1.5, 1e-3), Bias("VSU2", 0.75, None)),
        measure=(*THREE, Probe("SMU3"), Probe("SMU4"), Probe("VMU2")),
    ),
    "high voltage": sweep(steps(0, 90, 4)),
    "sampling": Sampling(
        times=(0.0, 0.5, 1.0),
        hold=0.2,
        bias=(Bias("SMU1", 1.25, 0.01),),
        ground=("SMU2", "VSU1"),
        measure=THREE,
    ),
}
ROUNDING = {"log": 5e-3, "log down": 5e-3, "log follower": 5e-3, "rounded follower": 0.1}


def asked_levels(request):
    bias = [each.level for each in request.bias]
    if isinstance(request, Sampling):
        return [bias] * request.points
    follower = request.follower
    return [
        [level, *step, *([follower.ratio * level + follower.offset] if follower else []), *bias]
        for step in ([[value] for value in request.step.values] if request.step else [[]])
        for level in request.sweep.values
    ]


def assert_true_to_the_simulator(rig, request, points):
    """Each point holds the levels that were on the device, and the numbers that were served."""
    forced, sensed = channels(request)
    for column, channel in enumerate(sensed):
        served = [each for each in rig.instrument.readings if each.channel == channel.port]
        # A 4145 takes two more readings to confirm its outputs at zero.
        assert len(points) <= len(served) <= len(points) + 2
        for point, truth in zip(points, served, strict=False):
            applied = [truth.levels[source.port] for source in forced]
            assert point.levels == pytest.approx(applied, rel=1e-9, abs=0)
            assert truth.quantity == channel.quantity
            assert point.readings[column].value == pytest.approx(truth.value, rel=1e-4, abs=0)


@pytest.fixture(
    scope="module",
    params=[(model, quirks) for model in ("HP4155", "HP4145B") for quirks in QUIRK_SETS],
    ids="-".join,
)
def shared_rig(request):
    with connected(*request.param) as rig:
        yield rig


@pytest.fixture
def rig(shared_rig):
    shared_rig.forget()
    return shared_rig


@pytest.mark.parametrize("mode", ["stream", "buffered"])
@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_gives_the_points_asked_for(rig, shape, mode):
    request = replace(SHAPES[shape], mode=mode)
    points = rig.driver.measure(request)

    asked = asked_levels(request)
    assert len(points) == len(asked) == request.points
    for point, levels in zip(points, asked, strict=True):
        assert point.levels == pytest.approx(levels, rel=ROUNDING.get(shape, 1e-9), abs=0)
    assert_true_to_the_simulator(rig, request, points)
    times = [point.time for point in points]
    assert times == sorted(set(times))
    assert times[0] >= request.hold - 1e-9
    assert rig.live == {}
    assert rig.told == []


@pytest.mark.parametrize("mode", ["stream", "buffered"])
def test_each_reading_keeps_its_status(rig, mode):
    request = sweep((0.5, 1.5, 2.5), 1e-4, mode=mode, measure=THREE[:2])
    free, *limited = rig.driver.measure(request)
    assert [reading.status for reading in free.readings] == [Status.OK, Status.OK]
    assert free.readings[0].value == pytest.approx(0.5 / OHMS, rel=0.01)
    assert [point.levels for point in limited] == [(1.5,), (2.5,)]
    for source, ground in (point.readings for point in limited):
        assert (source.status, ground.status) == (Status.COMPLIANCE, Status.OTHER_COMPLIANCE)
        assert source.value == pytest.approx(1e-4, rel=0.01)


@pytest.mark.parametrize("mode", ["stream", "buffered"])
def test_an_smu_that_forces_nothing_is_a_voltmeter(rig, mode):
    points = rig.driver.measure(sweep((1.0, 2.0), ground=(), measure=(Probe("SMU2"),), mode=mode))
    assert [point.readings[0].value for point in points] == pytest.approx([1, 2], abs=0.02)


@pytest.mark.parametrize("mode", ["stream", "buffered"])
def test_samples_are_taken_at_their_times(rig, mode):
    request = replace(SHAPES["sampling"], mode=mode, measure=(Probe("SMU1"),), times=(1, 3, 5))
    points = rig.driver.measure(request)
    on = rig.changes[0][0]
    really = [reading.time - on for reading in rig.instrument.readings][:3]
    assert [point.time for point in points] == pytest.approx([1.2, 3.2, 5.2], abs=0.01)
    assert really == pytest.approx([1.2, 3.2, 5.2], abs=0.05)


def test_a_stream_keeps_its_bias_on_and_waits_as_asked(rig):
    rig.driver.measure(sweep((1.0, 2.0, 0.5), hold=3.0, delay=1.0))
    assert rig.levels_of("SMU1") == [1.0, 2.0, 0.5, 0.0]
    pairs = zip(rig.instrument.readings, rig.changes, strict=False)
    assert [reading.time - change[0] for reading, change in pairs] == pytest.approx(
        [4, 1, 1], abs=0.1
    )


def test_levels_can_be_chosen_one_at_a_time_inside_the_span(rig):
    taken = []

    def choose():
        yield 0.8
        yield taken[0].levels[0] / 2
        yield 1.01

    with pytest.raises(LimitError, match=r"1\.01 V is outside the span that was checked"):
        taken.extend(rig.driver.points(sweep(), choose()))
    assert [point.levels for point in taken] == [(0.8,), (0.4,)]
    assert rig.levels_of("SMU1") == [0.8, 0.4, 0.0]


@pytest.mark.parametrize(
    ("model", "count", "pieces"), [("HP4155", 1101, 2), ("HP4145B", 601, 2), ("HP4145A", 601, 2)]
)
def test_a_sweep_longer_than_the_buffer_is_split_joined_and_said_so(model, count, pieces):
    request = sweep(steps(1, 1 + (count - 1) / 100, count), mode="buffered")
    with connected(model, quirks={"large_memory": False} if "45" in model else {}) as rig:
        data = rig.driver.run(request)
        assert tuple(data.voltage) == request.sweep.values
        assert data.current == pytest.approx(data.voltage / OHMS, rel=0.01)
        assert rig.levels_of("SMU1").count(0.0) == pieces
        [note] = rig.told
        assert f"split into {pieces} pieces" in note
        assert "outputs drop to zero between" in note


def test_a_family_too_large_for_the_store_is_split_between_its_curves():
    request = sweep(steps(0, 0.99, 100), step=Axis("SMU3", steps(1, 3, 3), 1e-3), measure=THREE[:2])
    request = replace(request, mode="buffered")
    with connected("HP4145B", "contrary") as rig:
        assert "2 pieces" in rig.driver.review(request, Limits()).notes[0]
        points = rig.driver.measure(request)
        assert [list(point.levels) for point in points] == asked_levels(request)
        assert_true_to_the_simulator(rig, request, points)


@pytest.mark.parametrize(
    ("model", "mode", "count", "second"),
    [
        ("HP4145B", "buffered", 31, 0.011),
        ("HP4145B", "stream", 30, 0.011),
        ("HP4155", "buffered", 30, 0.0113),
        ("HP4155", "stream", 30, 0.0114),
    ],
)
def test_levels_off_the_grid_are_stored_as_applied(model, mode, count, second):
    request = sweep([0.011371 * k for k in range(30)], mode=mode)
    with connected(model) as rig:
        points = rig.driver.measure(request)
        assert (len(points), points[1].levels) == (count, (second,))
        assert (rig.driver.review(request, Limits()).adjusted or request).points == count
        assert_true_to_the_simulator(rig, request, points)


@pytest.mark.parametrize("mode", ["stream", "buffered"])
@pytest.mark.parametrize("model", ["HP4155", "HP4145B"])
def test_a_thirty_minute_sweep_is_waited_for_in_short_exchanges(model, mode):
    request = sweep(steps(0, 0.299, 300), delay=6.0, mode=mode)
    with connected(model, quirks={"enforces_timeouts": True}) as rig:
        begun = rig.bench.clock.now()
        points = rig.driver.measure(request)
        ended = rig.bench.clock.now()
        last = [reading.time for reading in rig.instrument.readings][299]
        assert len(points) == 300
        assert 1800 < last - begun < ended - begun < 1.01 * (last - begun)
        assert points[-1].time == pytest.approx(last - begun, rel=0.01)
        assert rig.driver.review(request, Limits()).duration == pytest.approx(
            last - begun, rel=0.02
        )


@pytest.mark.parametrize("mode", ["stream", "buffered"])
def test_a_reading_over_a_fixed_range_is_a_flagged_gap(mode):
    request = sweep((0.05, 5.0), measure=(Probe("SMU1", 1e-5, fixed=True),), mode=mode)
    with connected("HP4155") as rig:
        [inside], [over] = (point.readings for point in rig.driver.measure(request))
    assert inside.value == pytest.approx(5e-6, rel=0.01)
    assert math.isnan(over.value)
    assert Status.OVERFLOW in over.status


@pytest.mark.parametrize("model", ["HP4155", "HP4145B"])
def test_both_modes_work_behind_an_adapter(model):
    with connected(model, "contrary", bench={"transport": "prologix"}) as rig:
        for mode in ("stream", "buffered"):
            data = rig.driver.run(sweep((1.0, 2.0, 3.0), mode=mode))
            assert data.current == pytest.approx([1e-4, 2e-4, 3e-4], rel=0.01)
