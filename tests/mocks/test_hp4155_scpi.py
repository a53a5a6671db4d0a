import re
import statistics

import pytest

SET_UP = (
    ":PAGE:CHAN:ALL:DIS",
    ":PAGE:DISP:LIST:DEL:ALL",
    ":PAGE:CHAN:SMU1:VNAM 'VA';INAM 'IA';MODE V;FUNC VAR1",
    ":PAGE:CHAN:SMU2:VNAM 'VK';INAM 'IK';MODE COMM",
    ":PAGE:MEAS:VAR1:STAR 0;STOP 1;STEP 0.25;COMP 0.1",
    ":PAGE:DISP:LIST 'VA','IA'",
)
SAMPLING = (
    ":PAGE:CHAN:MODE SAMP;SMU1:FUNC CONS",
    ":PAGE:MEAS:SAMP:CONS:SMU1 0.5;SMU1:COMP 0.01",
    ":PAGE:DISP:LIST '@TIME'",
)
START = ":PAGE:SCON:SING"


@pytest.fixture
def spa(connect):
    client = connect("HP4155")
    client.send(*SET_UP)
    return client


def sweep(client, *changes, name="IA"):
    client.send(*changes, START)
    assert client.ask("*OPC?") == "1"
    assert client.errors() == []
    return client.numbers(f":DATA? '{name}'")


@pytest.mark.parametrize(
    ("model", "shown"), [("HP4155", "4155B"), ("HP4156C", "4156C"), ("HP4155A", "4155A")]
)
def test_identity(connect, model, shown):
    assert connect(model).ask("*IDN?").split(",")[:3] == ["HEWLETT-PACKARD", shown, "0"]


def test_a_sweep_follows_ohms_law_in_the_captured_format(spa):
    assert sweep(spa) == [0, 0.25e-3, 0.5e-3, 0.75e-3, 1e-3]
    assert spa.ask(":TRAC? VA").startswith("+0.000000E+000,+2.500000E-001,")
    assert spa.live() == {}


def test_reset_leaves_a_transistor_set_up(connect):
    spa = connect("HP4155")
    assert spa.ask(":PAGE:CHAN:SMU2:MODE?;FUNC?") == "I;VAR2"
    assert len(sweep(spa, "*RST", name="I3")) == 101 * 5


@pytest.mark.parametrize(
    "spelling",
    [
        ":PAGE:MEASure:SWEep:VAR1:STARt 0.5",
        "page:meas:var1:star 5e-1;",
        ":PAGE:MEAS:HTIME 0;VAR1:START +.5",
        "*CLS; :PAGE:MEAS:VAR1:STOP 1; STAR 500mV;COMP 3000uA",
    ],
)
def test_spellings(spa, spelling):
    assert sweep(spa, spelling, name="VA") == [0.5, 0.75, 1]


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (":PAGE:MEASU:VAR1:STAR 0", -113),
        (":PAGE:MEAS:VAR2:MODE SING", -113),
        (":PAGE:MEAS:VAR1:STAR", -109),
        (":PAGE:MEAS:VAR1:STAR 101", -222),
        (":PAGE:MEAS:VAR1:COMP 0.000", -222),
        (":PAGE:MEAS:VAR1:SPAC 10", -128),
        (":PAGE:MEAS:VAR2:STAR 1", -221),
        (":PAGE:MEAS:CONS:SMU2 1", -221),
        (":PAGE:CHAN:SMU1:VNAM 'TOOLONG'", -224),
        (":PAGE:DISP:LIST 'va'", 12),
        ("DV 1,0,1,0.1", -113),
    ],
)
def test_a_bad_command_is_refused_and_changes_nothing(spa, command, code):
    spa.send(command)
    assert spa.errors() == [code]
    assert sweep(spa, name="VA") == [0, 0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    ("setting", "code"),
    [
        (":PAGE:MEAS:VAR1:STEP -0.25", -221),
        (":PAGE:MEAS:VAR1:STEP 2", -221),
        (":PAGE:MEAS:VAR1:STEP 0.0005", 7),
        (":PAGE:MEAS:VAR1:STOP 0.001;STEP 1E-5", -221),
        (":PAGE:MEAS:VAR1:STOP 21", -221),
        (":PAGE:MEAS:VAR1:SPAC L10", -221),
        (":PAGE:MEAS:VAR1:PCOM 0.01", -221),
        (":PAGE:MEAS:VAR1:COMP 1E-3;:PAGE:MEAS:MSET:SMU1:RANG 1E-2", -221),
        (":PAGE:CHAN:SMU3:VNAM 'V3';MODE V;FUNC VAR1", -221),
        (":PAGE:CHAN:SMU2:VNAM 'VA'", -221),
        (":PAGE:DISP:LIST:DEL 'IA'", -221),
    ],
)
def test_a_bad_set_up_does_not_start(spa, setting, code):
    spa.send(setting)
    assert spa.errors() == []
    spa.send(START)
    assert spa.errors() == [code]
    assert spa.ask(":PAGE:SCON:STAT?") == "IDLE"


def test_double_and_logarithmic_sweeps(spa):
    there = [0, 0.25, 0.5, 0.75, 1]
    assert sweep(spa, ":PAGE:MEAS:VAR1:MODE DOUB", name="VA") == there + there[::-1]
    levels = sweep(spa, ":PAGE:MEAS:VAR1:MODE SING;SPAC L10;STAR 0.1", name="VA")
    assert levels == pytest.approx([10 ** (k / 10 - 1) for k in range(11)], abs=5e-5)


def test_var1_runs_fastest_and_a_follower_keeps_its_ratio(spa):
    currents = sweep(
        spa,
        ":PAGE:CHAN:SMU2:MODE V;FUNC VAR2",
        ":PAGE:CHAN:VSU1:VNAM 'VF';FUNC VARD",
        ":PAGE:MEAS:VAR1:STEP 1",
        ":PAGE:MEAS:VAR2:STAR 0;STEP -2;POIN 2;COMP 0.1",
        ":PAGE:MEAS:VARD:RAT -2;OFFS 0.5",
    )
    assert currents == [0, 1e-3, 2e-3, 3e-3]
    assert spa.numbers(":DATA? VF") == [0.5, -1.5, 0.5, -1.5]


def test_compliance_is_flagged_on_both_units(spa):
    currents = sweep(spa, ":PAGE:MEAS:VAR1:COMP 6E-4", ":PAGE:DISP:LIST 'IK'")
    assert currents[-2:] == [6e-4, 6e-4]
    assert spa.numbers(":TRAC:STAT? IA") == [0, 0, 0, 128, 128]
    assert spa.numbers(":TRAC:STAT? IK") == [0, 0, 0, 64, 64]
    assert spa.ask(":STAT:MEAS?") == "+8"


def test_a_stopped_sweep_is_padded(spa):
    sweep(spa, ":PAGE:MEAS:VAR1:COMP 3E-4;:PAGE:MEAS:SST COMP")
    assert spa.ask(":DATA? VA").endswith("+5.000000E-001,+9.91E+307,+9.91E+307")


def test_a_fixed_range_overflows(spa):
    sweep(
        spa, ":PAGE:MEAS:VAR1:STOP 0.25;STEP 0.05", ":PAGE:MEAS:MSET:SMU1:RANG 1E-4;RANG:MODE FIX"
    )
    assert spa.numbers(":TRAC:STAT? IA") == [0, 0, 0, 16, 16, 16]


def test_only_what_is_displayed_is_measured(spa):
    sweep(spa)
    spa.send(":DATA? 'IK'")
    assert spa.is_silent()
    assert spa.errors() == [12, -420]


def test_user_functions(spa):
    define = ":PAGE:CHAN:UFUN:DEF 'R','ohm','VA/ABS(IK)';DEF 'G','S','-DIFF(IK,VA)*1E3'"
    assert sweep(spa, define, ":PAGE:DISP:LIST 'R','G'", name="R") == [9.91e307, *[1e3] * 4]
    assert spa.numbers(":TRAC:STAT? R") == [2, 0, 0, 0, 0]
    assert spa.numbers(":DATA? G") == [1] * 5


def test_binary_blocks(spa):
    expected = sweep(spa, name="VA")
    spa.send(":FORM REAL")
    assert spa.visa.query_binary_values(":DATA? VA", "d", is_big_endian=True) == expected
    spa.send(":FORM REAL,32;:FORM:BORD SWAP")
    assert spa.visa.query_binary_values(":DATA? VA", "f") == expected


def test_an_unread_reply_is_thrown_away(spa):
    spa.send("*IDN?")
    assert spa.ask("CMD?") == "+0"
    assert spa.errors() == [-410]


def test_a_half_hour_sweep_takes_its_time_on_the_virtual_clock(spa):
    spa.send("*CLS;*ESE 1", ":PAGE:MEAS:VAR1:STEP 0.01;:PAGE:MEAS:DEL 18", START + ";*OPC")
    spa.bench.clock.sleep(905)
    assert (spa.ask(":PAGE:SCON:STAT?"), spa.visa.read_stb()) == ("MEAS", 0)
    assert spa.live() == {"SMU1": 0.5}
    spa.bench.clock.sleep(960)
    assert (spa.visa.read_stb(), spa.ask("*ESR?"), spa.live()) == (32, "+1", {})
    assert spa.instrument.busy_time == pytest.approx(101 * 18, rel=0.002)


@pytest.mark.parametrize(("zeroes", "left"), [(True, {}), (False, {"SMU1": 0.25})])
def test_stop_zeroes_unless_the_unit_holds_its_bias(connect, zeroes, left):
    spa = connect("HP4155", stop_zeroes=zeroes)
    spa.send(*SET_UP, ":PAGE:MEAS:DEL 1", START)
    spa.bench.clock.sleep(1.5)
    spa.visa.clear()
    assert spa.live() == {"SMU1": 0.25}
    spa.send(":PAGE:SCON:STOP")
    assert spa.live() == left
    spa.send("*RST")
    assert spa.live() == {}


def test_sampling_stops_at_its_count_or_thins_out(spa):
    spa.send(*SAMPLING)
    times = sweep(spa, ":PAGE:MEAS:SAMP:IINT 0.1;POIN 4;HTIM 1;PER:AUTO ON", name="@TIME")
    assert times == [1, 1.1, 1.2, 1.3]
    assert spa.numbers(":DATA? IA") == [5e-4] * 4
    assert sweep(spa, ":PAGE:MEAS:SAMP:HTIM 0;PER 0.65", name="@TIME") == [0, 0.2, 0.4, 0.6]


def test_sampling_ends_on_its_stop_condition(spa):
    condition = ":PAGE:MEAS:SAMP:IINT 1;SCON ON;SCON:NAME 'IA';THR -1E-4;EVEN ABSH;ECO 2;EDEL 3"
    times = sweep(spa, *SAMPLING, condition, ":PAGE:MEAS:SAMP:POIN 6", name="@TIME")
    assert times == [0, 1, 2, 3, 4, 9.91e307]


def test_fast_sampling_needs_a_fixed_range(spa):
    spa.send(*SAMPLING, ":PAGE:MEAS:SAMP:IINT 1E-3;POIN 3", START)
    assert spa.errors() == [-221]
    fixed = ":PAGE:MEAS:MSET:SMU1:RANG 1E-3;RANG:MODE FIX"
    assert sweep(spa, fixed, name="@TIME") == [0, 1e-3, 2e-3]


def test_standby_keeps_the_start_value_between_sweeps(spa):
    sweep(spa, ":PAGE:MEAS:VAR1:STAR 0.5", ":PAGE:CHAN:SMU1:STAN ON", ":PAGE:SCON:STAN ON")
    assert spa.live() == {"SMU1": 0.5}
    spa.send(":PAGE:SCON:STAN OFF")
    assert spa.live() == {}


def test_stress_ages_the_device_for_its_duration(connect):
    spa = connect("HP4155", {"kind": "bjt"})
    spa.send(
        ":PAGE:STR:SMU1:NAME 'VB';MODE V;FUNC SYNC",
        ":PAGE:STR:SMU2:NAME 'VE';MODE COMM",
        ":PAGE:STR:SET:DUR 100;CONS:SMU1 -8;SMU1:COMP 0.06",
        ":PAGE:SCON:STR:STAR",
    )
    assert (spa.ask(":PAGE:SCON:STAT?"), spa.live()) == ("STR", {"SMU1": -8})
    spa.bench.clock.sleep(500)
    assert spa.bench.device.reverse_charge == pytest.approx(6.0, rel=1e-3)


def test_auto_calibration_holds_up_a_reply_unless_it_is_off(spa):
    clock = spa.bench.clock
    clock.sleep(1800)
    spa.send(":CAL:AUTO OFF")
    assert clock.now() == pytest.approx(1845, abs=0.1)
    clock.sleep(1800)
    assert spa.ask(":CAL:AUTO?") == "0"
    assert clock.now() == pytest.approx(3645, abs=0.1)


def test_the_interlock_guards_above_40_volts(spa):
    spa.send(":PAGE:MEAS:VAR1:STAR 50;STOP 60;STEP 1;COMP 1E-3;:PAGE:MEAS:DEL 1", START)
    spa.bench.set_interlock("unit", closed=False)
    assert (spa.live(), spa.visa.read_stb() & 1) == ({}, 1)
    spa.send(START)
    assert spa.errors() == [597, -221]


def test_noise_is_seeded_within_the_data_sheet_and_falls_with_integration(connect):
    def scatter(integration, seed=1):
        spa = connect("HP4155", bench={"seed": seed}, noise=1)
        setting = f":PAGE:MEAS:SAMP:POIN 200;:PAGE:MEAS:MSET:ITIM {integration}"
        return statistics.stdev(sweep(spa, *SET_UP, *SAMPLING, setting))

    accuracy = 0.5e-3 * 1e-3 + 300e-9
    assert accuracy / 50 < scatter("SHOR") < accuracy / 3
    assert scatter("MED") < scatter("SHOR") / 3
    assert scatter("SHOR") == scatter("SHOR") != scatter("SHOR", seed=2)


def test_a_model_a_has_no_flex(connect):
    spa = connect("HP4155A")
    spa.send("US", "CMD?")
    assert spa.errors() == [-113, -113]


def test_the_4145_syntax_has_wide_numbers_and_its_own_us(spa):
    spa.send(":SYST:LANG COMP", "*IDN?")
    assert spa.is_silent()
    spa.send("US", "DV1,1,0.5,0.1", "DV2,1,0,0.1")
    assert re.fullmatch(r"NAI\+5\.000000E-004", spa.ask("TI1"))
    spa.send("*RST")
    assert (spa.ask("CMD?"), spa.live()) == ("+0", {})
