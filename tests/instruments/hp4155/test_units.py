"""What differs from one 4155 to the next: its languages, its state and its settings."""

from dataclasses import replace

import pytest

from instruments import HP4155, Bias, InstrumentError, LimitError
from tests.instruments.analyzer.rig import OHMS, connected, served, sweep


@pytest.mark.parametrize(
    ("model", "quirks"),
    [("HP4155A", {}), ("HP4155A", {"a_model_knows_cmd": True}), ("HP4155B", {"flex": False})],
)
def test_a_unit_without_flex_runs_buffered_and_says_so(model, quirks):
    with served(model, quirks=quirks) as rig:
        rig.model = "HP4155"
        with rig.new_driver() as spa:
            assert not spa.streams
            data = spa.run(sweep((1.0, 2.0)))
            chosen = list(spa.points(sweep((1.0, 2.0)), [1.5, 1.25]))
        assert data.current == pytest.approx([1 / OHMS, 2 / OHMS], rel=0.01)
        assert [point.levels for point in chosen] == [(1.5,), (1.25,)]
        assert "no FLEX commands and cannot stream, so it runs buffered" in rig.told[0]


@pytest.mark.parametrize("language", ["flex", "4145"])
def test_a_unit_left_in_another_language_is_taken_over(language):
    with served("HP4155", quirks={"language": language}) as rig, rig.new_driver() as spa:
        assert spa.streams
        assert any("wrong language" in note for note in rig.told) == (language == "4145")
        for mode in ("buffered", "stream"):
            assert len(spa.measure(sweep(mode=mode))) == 3


@pytest.mark.parametrize("model", ["HP4155", "HP4155A", "HP4145B"])
def test_a_unit_that_stays_in_4145_syntax_is_made_safe_and_explained(model):
    quirks = {"language": "4145", "reset_leaves_4145": False} if "55" in model else {}
    with served(model, "holds-bias", quirks) as rig:
        spa = HP4155(rig.bench.resources["spa"], clock=rig.bench.clock)
        spa.bus.write("US")
        spa.bus.write("DV1,0,5,0.01")
        assert rig.live
        with pytest.raises(InstrumentError, match="speaks the 4145's language"), spa:
            pass
        assert rig.live == {}


def test_another_instrument_at_the_address_is_named():
    refused = pytest.raises(InstrumentError, match=r"4284A.*not a 4155 or 4156")
    with served("HP4284A", wiring=None) as rig, refused:
        HP4155(rig.bench.resources["spa"]).__enter__()


def test_the_limits_are_those_of_the_unit_found():
    tiny = sweep(compliance=5e-13)
    with served("HP4155") as rig:
        rig.model = "HP4156"
        with rig.new_driver() as spa, pytest.raises(LimitError, match="below the 4155's least"):
            spa.verify(tiny)
    with connected("HP4156") as rig:
        for mode in ("stream", "buffered"):
            assert len(rig.driver.measure(replace(tiny, mode=mode))) == 3


@pytest.mark.parametrize("mode", ["stream", "buffered"])
@pytest.mark.parametrize("setting", ["ON", "OFF"])
def test_auto_calibration_is_held_off_and_restored(mode, setting):
    with served("HP4155") as rig:
        spa = rig.new_driver()
        spa.bus.write(f":CAL:AUTO {setting}")
        # It would come every 30 minutes, and hold a reading up for most of a minute.
        begun = rig.bench.clock.now()
        spa.sample(Bias("SMU1", 1.0, 0.01), range(0, 2401, 20), ground="SMU2", mode=mode)
        assert spa.last.time == pytest.approx(list(range(0, 2401, 20)), abs=0.1)
        assert rig.bench.clock.now() - begun < 2410
        spa.off()
        assert spa.bus.query(":CAL:AUTO?", 1) == {"ON": "1", "OFF": "0"}[setting]
        spa.bus.close()


@pytest.mark.parametrize("quirk_set", ["usual", "contrary", "holds-bias"])
@pytest.mark.parametrize("standby", [True, False])
def test_standby_holds_the_constants_between_pieces(quirk_set, standby):
    request = sweep((0.1, 0.2, 0.9, 1.0), bias=(Bias("SMU3", 2.0, 1e-3),), mode="buffered")
    with connected("HP4155", quirk_set, standby=standby) as rig:
        assert tuple(rig.driver.run(request).voltage) == request.sweep.values
        assert rig.levels_of("SMU3") == [2.0, 0.0] * (1 if standby else 2)
        assert ("standby holds" in rig.told[0]) == standby
