import math

import numpy as np
import pytest

from mocks.devices.mosfet import KimN30, Mosfet
from tests.extraction.mosfet.synthetic import drain_currents

COX = 3.9 * 8.854e-12 / 18.46e-9


def test_the_three_connections_follow_the_papers_equations():
    overdrive, omega = 3 - 0.73, 2 * math.pi * 1e6
    whole = COX * 30e-6 * 29.63e-6
    half = 29.63 / (0.04 * COX * 30 * overdrive) / 2
    source, drain = (fixed + 1 / (0.0006 * overdrive**1.89) + half for fixed in (15, 16))
    for low, share, arm in (
        (["source"], 0.5, source),
        (["drain"], 0.5, drain),
        (["source", "drain"], 1, source * drain / (source + drain)),
    ):
        parasitic = 1j * omega * (0.384e-12 + share * 20.3e-15)
        impedance = 1 / (KimN30().admittance(["gate"], low, 3.0, 1e6, 300.0) - parasitic)
        assert impedance.real == pytest.approx(7 + arm, rel=1e-4)
        assert impedance.imag == pytest.approx(-1 / (omega * share * whole), rel=1e-4)
        off = KimN30().admittance(["gate"], low, -2.0, 1e6, 300.0)
        assert off == pytest.approx(parasitic, rel=1e-9, abs=0)


def test_the_drain_current_has_the_textbooks_three_limits():
    device = Mosfet(tox=18.46e-9, RSO=0.0, RDO=0.0, theta=0.0, modulation=0.0, slope=1.0, Rsh=1e20)
    gain = 0.04 * COX * 30 / 9.6
    linear, saturated = drain_currents(device, 2.7, [0.1, 4.0])
    assert linear == pytest.approx(gain * (2 - 0.05) * 0.1, rel=1e-3, abs=0)
    assert saturated == pytest.approx(gain * 2**2 / 2, rel=1e-3, abs=0)
    low, high = drain_currents(device, [0.35, 0.35 + 0.05953], 1.0)
    assert high / low == pytest.approx(10, rel=0.02)


@pytest.mark.parametrize("drain", [0.05, 3.0])
def test_the_drain_current_is_smooth_through_threshold(drain):
    logs = np.log(drain_currents(KimN30(), np.arange(0.4, 3, 0.005), drain))
    assert np.all(np.diff(logs) > 0)
    assert np.abs(np.diff(logs, 2)).max() < 0.01


def test_p_channel_mirrors_n_and_the_currents_sum_to_zero():
    bias = {"gate": 2.0, "drain": 1.0, "source": 0.1, "body": 0.75}
    n = Mosfet().currents(bias, 300.0)
    p = Mosfet(polarity="p").currents({name: -volts for name, volts in bias.items()}, 300.0)
    assert p == {name: -amps for name, amps in n.items()}
    assert sum(n.values()) == pytest.approx(0, abs=1e-15)


def test_the_body_feeds_two_diodes_like_johs():
    flows = Mosfet().currents({"gate": 0.0, "drain": 0.0, "source": 0.0, "body": 1.5}, 296.472)
    assert flows["source"] == pytest.approx(-69.1e-3, rel=1e-3, abs=0)
    assert flows["body"] == pytest.approx(-2 * flows["source"], abs=0)


@pytest.mark.parametrize("bad", [{"polarity": "x"}, {"tox": 0.0}, {"dL": 1.0}, {"RG": -1.0}])
def test_impossible_parameters_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        Mosfet(**bad)
