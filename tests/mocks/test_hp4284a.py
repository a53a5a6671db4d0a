import math
import statistics

import pytest

from mocks.hp4284a import bridge
from mocks.hp4284a.settings import nearest_frequency

JUNCTION = {"kind": "diode", "Cj0": 10e-12, "Vbi": 0.7, "m": 0.5}
# 100 pF beside 100 kΩ. At 10 kHz, D = G/ωC = 1/(0.2π).
LOSSY = {"kind": "resistor", "R": 1e5, "C": 1e-10}
D = 1 / (0.2 * math.pi)


def ready(connect, device=JUNCTION, **quirks):
    meter = connect("HP4284A", device, **quirks)
    meter.send("FORM ASC;:TRIG:SOUR BUS;:INIT:CONT ON;:VOLT 30MV;:FREQ 1MHZ")
    return meter


@pytest.fixture
def meter(connect):
    return ready(connect)


def depletion(volts):
    return pytest.approx(10e-12 / math.sqrt(1 - volts / 0.7), rel=1e-5, abs=0)


def test_identity_and_options(connect):
    assert connect("HP4284A").ask("*IDN?;*OPT?") == "HEWLETT-PACKARD,4284A,0,REV01.20;001,0,0,0,0"


def test_the_frequency_grid_has_the_data_sheets_8610_points():
    clocks = [base * 2**power for base in (60e3, 62.5e3, 75e3) for power in range(6)]
    wanted = {clock / n for clock in clocks for n in range(2, 3751 if clock < 1e5 else 30)}
    assert len({round(nearest_frequency(hertz), 6) for hertz in wanted}) == 8610


def test_it_reports_the_frequency_and_bias_that_it_applies(meter):
    meter.send("FREQ 700 KHZ;:BIAS:VOLT -12.3456;STAT ON")
    assert meter.ask("FREQ?;:BIAS:VOLT?") == "+6.66667E+05;-1.23450E+01"
    assert meter.live() == {"bias": -12.345}


@pytest.mark.parametrize("way", ["*TRG", "TRIG;:FETC?", "TRIGGER:IMMEDIATE;*WAI;:FETCh:IMP?"])
def test_ways_to_trigger(meter, way):
    meter.send("BIAS:VOLT -3;STAT 1")
    capacitance, _, status = meter.numbers(way)
    assert (capacitance, status) == (depletion(-3), 0)


def test_the_bus_trigger_answers(meter):
    meter.visa.assert_trigger()
    assert meter.visa.read().startswith("+1.00000E-11,")


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        ("CPD", (1e-10, D)),
        ("CPRP", (1e-10, 1e5)),
        ("CSRS", (1e-10 * (1 + D**2), 1e5 * D**2 / (1 + D**2))),
        ("CSQ", (1e-10 * (1 + D**2), 1 / D)),
        ("GB", (1e-5, 1e-5 / D)),
        ("LPG", (-1 / (math.tau * 1e4) ** 2 / 1e-10, 1e-5)),
        ("ZTD", (1e5 * D / math.hypot(1, D), -math.degrees(math.atan(1 / D)))),
    ],
)
def test_measurement_functions(connect, function, expected):
    meter = ready(connect, LOSSY)
    meter.send(f"FREQ 1E4;:FUNC:IMP {function}")
    assert meter.numbers("*TRG")[:2] == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("function", bridge.FUNCTIONS)
def test_every_function_can_be_undone(function):
    admittance = complex(1e-4, -3e-4 if function[0] == "L" else 3e-4)
    shown = bridge.parameters(function, admittance, 1e5)
    assert bridge.admittance_of(function, *shown, 1e5) == pytest.approx(admittance, abs=1e-15)


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("TRIG:CONT 1", -113),
        ("LIST:SEQ:TST", -113),
        ("FREQ 2MHZ", -222),
        ("FREQ 1 KV", -131),
        ("FUNC:IMP CPX", -141),
        ("BIAS:VOLT -41", -222),
        ("VOLT 5;:BIAS:VOLT 40", -222),
        ("CORR:LENG 2M", -241),
        ("LIST:BIAS:VOLT " + ",".join("1" * 11), -108),
        ("TRIG:SOUR HOLD;*TRG", -211),
        ("DISP:PAGE MSET;*TRG", -211),
        ("FETC?", -230),
    ],
)
def test_refusals(meter, command, code):
    meter.send(command)
    assert meter.errors() == [code]


def test_the_error_queue_is_short(meter):
    meter.send(*["NONSENSE"] * 9)
    assert meter.errors() == [-113] * 4 + [-350]


def test_without_option_001_there_are_three_biases(connect):
    meter = ready(connect, option_001=False)
    meter.send("OUTP:HPOW ON", "BIAS:VOLT 1.5", "BIAS:VOLT 1", "BIAS:VOLT -2")
    assert meter.errors() == [-241, -222, -222]
    assert meter.ask("*OPT?;:BIAS:VOLT?") == "0,0,0,0,0;+1.50000E+00"


def test_only_a_command_removes_the_bias(meter, open_visa):
    meter.send("BIAS:VOLT -5;STAT ON")
    meter.visa.clear()
    meter.visa.close()
    assert meter.live() == {"bias": -5}
    open_visa(meter.bench.resources["unit"]).write("BIAS:STAT OFF")
    assert meter.live() == {}


def test_a_conducting_junction_overloads_unless_isolated(meter):
    meter.send("FUNC:IMP RX;:FREQ 1E3;:BIAS:VOLT 3;STAT ON")
    assert meter.ask("*TRG") == "+9.90000E+37,+9.90000E+37,+1"
    meter.send("OUTP:DC:ISOL ON")
    resistance, _, status = meter.numbers("*TRG")
    # 3 V less the junction's 0.92 V, across 100 + 10 Ω, is 18.9 mA.
    assert (resistance, status) == (pytest.approx(10 + 1.5 * 0.025852 / 18.9e-3, rel=2e-3), 0)


def test_a_list_has_four_fields_a_point(meter):
    meter.send("DISP:PAGE LIST;:LIST:BIAS:VOLT 0,-1,-2;:BIAS:STAT ON")
    fields = meter.numbers("*TRG")
    assert (len(fields), fields[::4]) == (12, [depletion(volts) for volts in (0, -1, -2)])
    meter.send("*CLS;:LIST:MODE STEP")
    assert [meter.numbers("*TRG")[0] for _ in range(2)] == [depletion(0), depletion(-1)]
    assert meter.ask("STAT:OPER?") == "+16"


def test_the_buffer_marks_its_empty_slots(meter):
    meter.send("MEM:DIM DBUF,3;FILL DBUF", "TRIG", "TRIG")
    assert meter.numbers("MEM:READ? DBUF")[2::4] == [0, 0, -1]


def test_binary_readings(meter):
    meter.send("FORM REAL,64")
    reading = meter.visa.query_binary_values("*TRG", "d", is_big_endian=True)
    assert (len(reading), reading[0]) == (3, depletion(0))


@pytest.mark.parametrize(
    ("setting", "seconds"),
    [("APER SHOR", 0.03), ("APER LONG,4;:TRIG:DEL 1", 4.28), ("APER MED;:FREQ 100", 0.4)],
)
def test_a_reading_takes_the_manuals_time(meter, setting, seconds):
    meter.send(setting)
    before = meter.bench.clock.now()
    meter.ask("*TRG")
    assert meter.bench.clock.now() - before == pytest.approx(seconds, abs=0.01)


def test_open_and_short_correction_take_the_fixture_away(connect):
    fixture = {"stray_capacitance": 1.5e-12, "lead_resistance": 5.0, "lead_inductance": 1e-6}
    meter = ready(connect, JUNCTION | {"Cp": 0.5e-12}, **fixture)
    meter.send("FUNC:IMP CSRS")
    for standard in ("open", "short"):
        with meter.bench.standard("unit", standard):
            assert meter.ask(f"CORR:{standard};*OPC?") == "1"
    assert meter.numbers("*TRG")[0] == pytest.approx(12e-12, rel=1e-3, abs=0)
    meter.send("CORR:OPEN:STAT ON;:CORR:SHOR:STAT ON")
    assert meter.numbers("*TRG")[:2] == [depletion(0), pytest.approx(10, rel=1e-3)]


def test_load_correction_scales_to_its_standard(connect):
    meter = ready(connect, {"kind": "open", "C": 1e-10})
    meter.send("CORR:SPOT1:FREQ 1E6;STAT ON;LOAD:STAN 101E-12,0", "CORR:SPOT1:LOAD")
    assert meter.numbers("*WAI;:CORR:LOAD:STAT ON;*TRG")[0] == 101e-12


def test_noise_is_within_the_basic_accuracy_and_averages_down(connect):
    meter = ready(connect, {"kind": "open", "C": 1e-10}, noise=1)

    def scatter(setting):
        meter.send(setting)
        return statistics.stdev(meter.numbers("*TRG")[1] for _ in range(60))

    single = scatter("VOLT 1;:APER MED,1")
    assert 5e-6 < single < 5e-4 / 3
    assert scatter("APER MED,16") == pytest.approx(single / 4, rel=0.4)


@pytest.mark.parametrize(("sent", "shown"), [('""', '""'), ("'wafer 3'", '"wafer 3"')])
def test_the_title_is_answered_in_quotes_and_so_can_be_sent_back(meter, sent, shown):
    """SweepMe!'s driver saves the answer, and restores it by sending it unchanged."""
    meter.send(f"DISP:LINE {sent}")
    assert meter.ask("DISP:LINE?") == shown
    meter.send(f"DISP:LINE {shown}")
    assert (meter.errors(), meter.ask("DISP:LINE?")) == ([], shown)


def test_the_correction_method_is_single_without_a_scanner(meter):
    """L. Kogos's driver sets the method in the message that switches the corrections on."""
    meter.send("CORR:LENG 1 M;:CORR:METH SING;:CORR:OPEN:STAT ON")
    assert meter.ask("CORRection:METHod?;:CORR:OPEN:STAT?") == "SING;1"
    meter.send("CORR:METH MULT")
    assert meter.errors() == [-241]


@pytest.mark.parametrize(("ends", "left"), [(False, {"bias": -2}), (True, {})])
def test_a_change_of_page_may_switch_the_bias_off(connect, ends, left):
    meter = ready(connect, page_change_ends_bias=ends)
    assert meter.ask("BIAS:VOLT -2;:BIAS:STAT ON;:DISP:PAGE MEAS;:BIAS:STAT?") == "1"
    assert meter.ask("DISP:PAGE LIST;:BIAS:STAT?") == str(len(left))
    assert meter.live() == left


def test_a_meter_corrected_at_its_panel_is_right_only_as_it_was_left(connect):
    fixture = {"stray_capacitance": 5e-12, "cable_length": 1, "corrected_at_panel": True}
    meter = ready(connect, JUNCTION | {"Cp": 0.5e-12}, **fixture)
    assert meter.numbers("*TRG")[0] == depletion(0)
    meter.send("CORR:OPEN:STAT OFF")
    assert meter.numbers("*TRG")[0] == pytest.approx(15.5e-12, rel=1e-4, abs=0)
    meter.send("CORR:LENG 0")
    assert meter.numbers("*TRG")[0] == pytest.approx(1.01 * 15.5e-12, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("quirks", "after"),
    [
        ({}, "+1;1;INT;+1.00000E+00"),
        ({"restart_keeps_setup": True}, "+1;1;BUS;+3.00000E-02"),
        ({"restart_keeps_corrections": False}, "+0;0;INT;+1.00000E+00"),
    ],
)
def test_what_outlasts_a_restart_and_the_bias_never_does(connect, quirks, after):
    meter = ready(connect, **quirks)
    meter.ask("*ESE 128;:CORR:LENG 1;:CORR:OPEN:STAT ON;:BIAS:VOLT -2;:BIAS:STAT ON;*ESR?")
    meter.bench.restart("unit")
    assert meter.ask("CORR:LENG?;:CORR:OPEN:STAT?;:TRIG:SOUR?;:VOLT?") == after
    assert (meter.ask("BIAS:STAT?;*ESE?;*ESR?"), meter.live()) == ("0;+0;+128", {})
