"""Other people's drivers, unmodified, take correct sweeps."""

import logging
import math

import numpy as np
import pytest
from pvlib.pvsystem import i_from_v
from pymeasure.instruments.agilent import Agilent4156, Agilent4284A

pytestmark = pytest.mark.filterwarnings("ignore:It is not known whether this device")

VISA = {"visa_library": "@py", "open_timeout": 20_000, "timeout": 60_000}


@pytest.fixture(autouse=True)
def no_instrument_errors(caplog):
    yield
    assert [r.message for r in caplog.get_records("call") if r.levelno >= logging.ERROR] == []


def test_agilent4156_sweeps_a_diode(serve):
    bench = serve({"spa": "HP4156"}, device={"Is": 1e-12, "n": 1.5, "Rs": 10, "Rsh": 1e9})
    spa = Agilent4156(bench.resources["spa"], read_termination="\n", write_termination="\n", **VISA)
    spa.reset()
    spa.disable_all()
    spa.analyzer_mode, spa.integration_time = "SWEEP", "MEDIUM"
    spa.hold_time, spa.delay_time = 1, 0.1
    for smu, letter, mode, function in ((spa.smu1, "A", "V", "VAR1"), (spa.smu2, "K", "V", "CONS")):
        smu.voltage_name, smu.current_name = "V" + letter, "I" + letter
        smu.channel_mode, smu.channel_function, smu.series_resistance = mode, function, "0OHM"
    spa.smu2.constant_value = 0
    spa.var1.start, spa.var1.stop, spa.var1.step, spa.var1.compliance = -1, 1, 0.05, 0.1
    spa.var1.spacing = "LINEAR"
    spa.save(["VA", "IA"])
    spa.measure()
    data = spa.get_data()
    spa.adapter.close()
    volts = np.linspace(-1, 1, 41)
    expected = -i_from_v(volts, 0, 1e-12, 10, 1e9, 1.5 * 0.025851999786)
    assert data["VA"].to_numpy() == pytest.approx(volts)
    assert data["IA"].to_numpy() == pytest.approx(expected, rel=2e-3, abs=2e-13)


def test_agilent4284a_sweeps_a_junction(serve):
    wiring = {"cathode": "lcr.high", "anode": "lcr.low"}
    bench = serve({"lcr": "HP4284A"}, wiring, device={"Cj0": 10e-12, "Vbi": 0.7, "m": 0.5})
    meter = Agilent4284A(bench.resources["lcr"], **VISA)
    meter.reset()
    meter.high_power_enabled = True
    meter.frequency, meter.ac_voltage, meter.impedance_mode = 1e6, 0.03, "CPD"
    meter.bias_enabled = True
    biases = [0.5 * step for step in range(13)]
    capacitances, _, applied = meter.sweep_measurement("bias_voltage", biases)
    meter.adapter.close()
    assert applied == biases
    expected = [10e-12 / math.sqrt(1 + bias / 0.7) for bias in biases]
    assert capacitances == pytest.approx(expected, rel=1e-3, abs=0)
