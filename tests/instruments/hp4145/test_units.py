"""What differs from one 4145 to the next: its series, its switches and its memory."""

from dataclasses import replace

import pytest

from instruments import HP4145B, Bias, InstrumentError
from tests.instruments.analyzer.rig import OHMS, connected, served, steps, sweep


@pytest.mark.parametrize("model", ["HP4145A", "HP4145B"])
@pytest.mark.parametrize(
    "quirks",
    [{"trailing_comma": True}, {"first_vs_number": 5}, {"delimiter": "crlf", "line_frequency": 60}],
    ids=str,
)
def test_every_switch_and_spelling(model, quirks):
    request = sweep((1.0, 2.0), bias=(Bias("VSU2", 3.0, None),), integration="medium")
    with connected(model, quirks=quirks) as rig:
        assert ("4145B" in rig.driver.identity) == (model == "HP4145B")
        for mode in ("stream", "buffered"):
            data = rig.driver.run(replace(request, mode=mode))
            assert data.current == pytest.approx([1 / OHMS, 2 / OHMS], rel=0.01)
        assert rig.levels_of("VSU2") == [3.0, 0.0] * 2


def test_the_power_on_set_up_never_reaches_the_device():
    with served("HP4145B") as rig, rig.new_driver() as spa:
        assert len(spa.measure(sweep(mode="buffered"))) == 3
        assert {port for _, port, _ in rig.changes} == {"SMU1"}


def test_a_large_buffer_is_used_only_when_asked_for():
    with connected("HP4145B", large_buffer=True) as rig:
        assert len(rig.driver.run(sweep(steps(1, 7, 601), mode="buffered")).time) == 601
        assert rig.levels_of("SMU1").count(0.0) == 1


@pytest.mark.parametrize("model", ["HP4145A", "HP4145B"])
@pytest.mark.parametrize("quirk_set", ["usual", "contrary"])
@pytest.mark.parametrize("kind", ["stale", "short", "garbled"])
def test_a_damaged_transfer_is_fetched_again_without_sweeping_again(model, quirk_set, kind):
    with connected(model, quirk_set) as rig:
        rig.driver.measure(sweep((4.0, 5.0, 6.0), mode="buffered"))
        rig.forget()
        fault = rig.bench.inject("spa", kind)
        data = rig.driver.run(sweep((1.0, 2.0, 3.0), mode="buffered"))
        assert fault.fired
        assert data.current * OHMS == pytest.approx([1, 2, 3], rel=0.01)
        assert rig.levels_of("SMU1") == [1.0, 2.0, 3.0, 0.0]


def test_a_sweep_is_not_lost_with_the_one_poll_that_showed_its_end():
    with connected("HP4145B", quirks={"poll_clears_ready": True}) as rig:
        poll, faults = rig.driver.bus.poll, []

        def lose_data_ready():
            if not faults and rig.levels_of("SMU1")[-1:] == [0.0]:
                faults.append(rig.bench.inject("spa", "reply-lost"))
            return poll()

        rig.driver.bus.poll = lose_data_ready
        assert len(rig.driver.measure(sweep(mode="buffered"))) == 3
        assert faults[0].fired


@pytest.mark.parametrize("model", ["HP4155", "HP4284A"])
def test_another_instrument_at_the_address_is_named(model):
    with served(model, wiring=None) as rig, pytest.raises(InstrumentError, match="not a 4145"):
        HP4145B(rig.bench.resources["spa"]).__enter__()
