import math

import pytest

from instruments.hp4284a import HP4284A
from instruments.requests import CVSweep, Limits, Sampling


def review(limits=None, **changes):
    sweep = CVSweep(**{"bias": (-1.0, 1.0), "frequencies": (1e6,)} | changes)
    return HP4284A.review(sweep, limits or Limits())


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"bias": (0.0, -40.01)}, "bias"),
        ({"bias": (math.nan,)}, "bias"),
        ({"bias": ()}, "bias"),
        ({"bias": (40.0,), "level": 2.0}, "bias"),
        ({"frequencies": (19.0,)}, "frequencies"),
        ({"frequencies": (1.1e6,)}, "frequencies"),
        ({"level": 0.004}, "level"),
        ({"level": 21.0}, "level"),
        ({"function": "CPG;BIAS:STAT ON"}, "function"),
        ({"integration": "fast"}, "integration"),
        ({"averages": 129}, "averages"),
        ({"averages": 1.5}, "averages"),
        ({"cable": 3}, "cable"),
        ({"hold": -1.0}, "hold"),
        ({"delay": 61.0, "mode": "buffered"}, "delay"),
    ],
)
def test_what_the_meter_cannot_do_is_refused_at_its_field(changes, field):
    assert [violation.field for violation in review(**changes).violations] == [field]


def test_the_ends_of_every_range_are_allowed():
    assert not review(bias=(-40.0, 40.0), frequencies=(20.0, 1e6), level=0.005).violations
    assert not review(level=20.0, averages=128, cable=4, delay=600.0).violations


def test_the_bench_s_limit_counts_the_peak_of_the_test_signal():
    assert not review(Limits(voltage=1.15), level=0.1).violations
    [violation] = review(Limits(voltage=1.14), level=0.1).violations
    assert "bench's limit of 1.14 V" in violation.message


def test_the_lack_of_a_compliance_is_pointed_out():
    [note] = review(Limits(current=1e-3)).notes
    assert "10.42 mA" in note
    assert not review(Limits(current=0.1)).notes


def test_the_duration_follows_the_data_sheet():
    timed = review(frequencies=(100.0, 1e6), integration="long", averages=2, delay=1.0, hold=5.0)
    assert timed.duration == pytest.approx(2 * (2 * 1.04 + 1 + 2 * 0.82 + 1) + 2 * 5)


def test_it_is_no_analyzer():
    [violation] = HP4284A.review(Sampling(measure=(), times=(1.0,)), Limits()).violations
    assert "needs an analyzer" in violation.message
