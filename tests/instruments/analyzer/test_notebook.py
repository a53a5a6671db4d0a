"""The drivers on their own, as in a notebook."""

import logging

import numpy as np
import pandas as pd
import pytest

from instruments import HP4145B, HP4155, Axis, Bias, LimitError, Status
from tests.instruments.analyzer.rig import OHMS, connected, served


@pytest.mark.parametrize("driver", [HP4155, HP4145B])
def test_a_sweep_is_one_call_that_gives_arrays(driver):
    with served(driver.__name__) as rig:
        with driver(rig.bench.resources["spa"]) as spa:
            data = spa.sweep("SMU1", np.linspace(0.5, 2, 4), compliance=1.2e-4, ground="SMU2")
            with pytest.raises(LimitError, match="200 V on SMU1"):
                spa.sweep("SMU1", [0, 200], compliance=1e-3)
        assert rig.live == {}
    assert list(data.voltage) == [0.5, 1.0, 1.5, 2.0]
    assert data.current == pytest.approx([0.5 / OHMS, 1 / OHMS, 1.2e-4, 1.2e-4], rel=0.01)
    assert list(data.compliance) == [False, False, True, True]
    assert data["status_SMU1"][-1] is Status.COMPLIANCE
    assert list(pd.DataFrame(data).columns) == ["time", "V_SMU1", "I_SMU1", "status_SMU1"]
    with pytest.raises(KeyError, match="there are time, V_SMU1"):
        data["I_SMU2"]


def test_a_family_a_current_sweep_and_a_sample():
    with connected("HP4155") as rig:
        spa = rig.driver
        step = Axis("SMU2", np.array([0, 1]), 0.01)
        family = spa.sweep("SMU1", [2, 3], compliance=0.01, step=step, measure=["SMU2", "VMU1"])
        forced = spa.sweep("SMU1", [1e-4], force="I", compliance=5, ground="SMU2")
        held = spa.sample(Bias("SMU1", 3, 0.01), range(3), ground="SMU2")
    assert family["I_SMU2"] * OHMS == pytest.approx([-2, -3, -1, -2], rel=0.01)
    assert family["V_VMU1"] == pytest.approx(family.voltage, rel=0.01)
    assert (forced.voltage, forced.current) == (pytest.approx([1], rel=0.01), [1e-4])
    assert held.time == pytest.approx([0, 1, 2], abs=0.01)
    assert held.current == pytest.approx([3 / OHMS] * 3, rel=0.01)


def test_notes_reach_a_user_who_set_nothing_up(caplog):
    with served("HP4155A") as rig, HP4155(rig.bench.resources["spa"]) as spa:
        spa.sweep("SMU1", [0, 1], compliance=0.01, ground="SMU2")
    [record] = [record for record in caplog.records if record.levelno == logging.WARNING]
    assert "runs buffered" in record.message
