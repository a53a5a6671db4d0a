import re

import pytest

from mocks.hp4145.dialect import engineering

READY, SYNTAX_ERROR, ILLEGAL, SERVICE, LID_OPEN = 1, 64 + 2, 64 + 8, 64, 128 + 64 + 2
CHANNELS = ("DE", "CH1,'VA','IA',1,1", "CH2,'VK','IK',3,3", "CH3", "CH4", "VS1;VS2;VM1;VM2")
SET_UP = (*CHANNELS, "SS", "VR1,0,1,0.25,0.1", "SM", "DM2", "LI 'IA'")


@pytest.fixture
def spa(connect):
    client = connect("HP4145B")
    client.send(*SET_UP)
    return client


def sweep(client, *changes, name="IA"):
    client.send(*changes, "MD ME1")
    while not (byte := client.visa.read_stb()):
        client.bench.clock.sleep(1)
    assert byte == READY, client.instrument.language.screen
    return client.ask(f"DO '{name}'").split(",")


def values(fields):
    return [float(field[1:]) for field in fields]


def test_a_sweep_in_twelve_character_fields(spa):
    fields = sweep(spa, "SS VR1,-0.5,1,0.5,8E-4")
    assert fields == ["N-500.00E-06", "N 0.0000E+00", "N 500.00E-06", "C 800.40E-06"]
    assert (spa.live(), spa.visa.read_stb()) == ({}, 0)


def test_numbers_are_written_as_in_the_real_capture(measured):
    text = (measured / "mosfet/hp4145b_raw_reply").read_text(encoding="latin-1")
    numbers = re.findall(r"[NC]([ -][\d.]{6}E[+-]\d\d)", text)
    assert len(numbers) == 201
    assert [engineering(float(number)) for number in numbers] == numbers


@pytest.mark.parametrize(
    "program",
    [
        [
            "IT1 CA1 DR0 BC",
            "DE CH1,'VA','IA',1,1;CH2,'VK','IK',3,3;CH3;CH4;",
            "SS VR1,0,1,.25,100E-3",
            "SM DM1 XN 'VA',1,0,1 YA 'IA',1,0,1E-3 YB",
        ],
        [
            "DE,CH 1, 'VA', 'IA', 1, 1",
            "DE,CH 2, 'VK', 'IK', 3, 3",
            "DE,CH 3",
            "SS;VR 1, 0.000000, 1.000000, 0.250000, 0.100000",
            "SS;HT 0.000000;DT 0",
            "SM;DM2;LI 'VA','IA'",
        ],
        [
            "DE\rCH1,'VA','IA',1,1\rCH2,'VK','IK',3,3\rCH3",
            "SS VR1,-0.000000E+00,1.000000E+00,2.5e-1,1e-1",
            "SM DM3 MX 'IA'",
        ],
    ],
)
def test_the_spellings_of_public_programs(connect, program):
    assert values(sweep(connect("HP4145B"), *program)) == [0, 2.5e-4, 5e-4, 7.5e-4, 1e-3]


def test_all_eight_channels_are_defined_at_power_on(connect):
    assert len(sweep(connect("HP4145B"), name="I3")) == 101 * 5


def test_a_forgotten_smu3_is_a_second_var1(connect):
    spa = connect("HP4145B")
    spa.send("DE CH1,'VA','IA',1,1")
    assert spa.visa.read_stb() == 0
    spa.send("SS")
    assert spa.visa.read_stb() == ILLEGAL


@pytest.mark.parametrize(
    ("setting", "count"),
    [("VR1,0,3.4,0.011371,0.1", 310), ("VR1,1.8,3.2,0.007,0.1", 201), ("VR2,0.1,9,0.1", 20)],
)
def test_values_are_rounded_before_points_are_counted(spa, setting, count):
    assert len(sweep(spa, "SS " + setting)) == count


@pytest.mark.parametrize(
    ("line", "byte"),
    [
        ("*RST", SYNTAX_ERROR),
        ("ss", SYNTAX_ERROR),
        ("EC 1", SYNTAX_ERROR),
        ("SS VR1,0,0.30000000000000004,0.1,0.1", SYNTAX_ERROR),
        ("SS VR1,0,1,0.1,1E-003", SYNTAX_ERROR),
        ("SS VR1,0,1V,0.1,0.1", SYNTAX_ERROR),
        ("DE CH1,'va','ia',1,1", SYNTAX_ERROR),
        ("VR1,0,1,0.1,0.1", ILLEGAL),
        ("DV1,0,1,0.1", ILLEGAL),
        ("SS IR1,0,1E-3,1E-4,1", ILLEGAL),
        ("SS VC2,0,0.1", ILLEGAL),
        ("SS VR1,0,1,0.1,0.000000", ILLEGAL),
        ("SS VR1,0,1,0.0001,0.1;MD ME1", ILLEGAL),
        ("SS VR1,0,2,0.001,0.1;MD ME1", ILLEGAL),
        ("SM LI 'VA';MD ME1", ILLEGAL),
        ("DO 'IK'", ILLEGAL),
    ],
)
def test_a_refusal_shows_once_in_the_status_byte(spa, line, byte):
    spa.send(line)
    assert [spa.visa.read_stb(), spa.visa.read_stb()] == [byte, 0]
    assert spa.live() == {}


def test_the_a_model_has_no_id_and_shares_a_small_store(connect):
    assert "4145" in connect("HP4145B").ask("ID")
    spa = connect("HP4145A")
    spa.send("ID")
    assert spa.visa.read_stb() == SYNTAX_ERROR
    assert len(sweep(spa, *SET_UP, "SS VR1,1,1.299,0.001,0.1")) == 300
    spa.send("SM LI 'IA','IK'", "MD ME1")
    assert spa.visa.read_stb() == ILLEGAL


def test_a_compliance_too_large_is_lowered_in_silence(connect):
    spa = connect("HP4145B", {"kind": "resistor", "R": 100})
    assert sweep(spa, *SET_UP, "SS VR1,0,30,30,0.1")[1] == "C 50.025E-03"


def test_var2_follower_and_monitor(connect):
    wiring = {"anode": "unit.SMU1", "cathode": "unit.SMU2"}
    spa = connect("HP4145B", bench={"wiring": wiring})
    stepped = ("DE CH2,'VK','IK',1,2", "SS VR1,0,1,1,0.1;VP 0,-2,2,0.1")
    assert values(sweep(spa, *SET_UP, *stepped)) == [0, 1e-3, 2e-3, 3e-3]
    assert values(sweep(spa, "DE CH2,'VK','IK',1,4", "SS RT -2")) == [0, 3e-3]
    assert values(sweep(spa, "SS FS 0.5")) == [-5e-4, -5e-4]


def test_a_time_domain_run_flags_an_interval_that_is_too_short(spa):
    timed = ("DE CH1,'VA','IA',1,3", "SS VC1,1,0.1", "SM WT 0;IN 0.1;NR 3")
    assert sweep(spa, *timed) == ["N 1.0000E-03"] * 3
    assert [field[0] for field in sweep(spa, "IT3")] == ["N", "L", "L"]


@pytest.mark.parametrize(("clears", "second"), [(False, READY), (True, 0)])
def test_both_readings_of_data_ready(connect, clears, second):
    spa = connect("HP4145B", poll_clears_ready=clears)
    spa.send(*SET_UP, "DR1", "MD ME1")
    spa.bench.clock.sleep(5)
    assert [spa.visa.read_stb(), spa.visa.read_stb()] == [READY + SERVICE, second]


def test_one_line_a_point_without_eoi(connect):
    spa = connect("HP4145B", delimiter="crlf", eoi=False)
    spa.visa.read_termination = "\r\n"
    assert sweep(spa, *SET_UP) == ["N 0.0000E+00"]
    assert values(spa.visa.read() for _ in range(4)) == [2.5e-4, 5e-4, 7.5e-4, 1e-3]
    assert spa.is_silent()


def test_a_program_that_only_sleeps_gets_its_data(spa):
    spa.send("MD ME1")
    assert len(spa.ask("DO 'IA'").split(",")) == 5


def test_user_mode_holds_its_bias_until_told(spa):
    spa.send("US", "DV1,0,-2,0.1", "DV 2, 1, 0, 0.1", "DS1,3")
    assert spa.ask("TI1") == "NAI-2.0000E-03"
    assert spa.live() == {"SMU1": -2, "VSU1": 3}
    spa.send("DI1,0,1E-2,5")
    assert (spa.ask("TV1"), spa.ask("TI2")) == ("CAV 5.0000E+00", "TBI-5.0000E-03")
    spa.send("DV1;DV2;DS1,0")
    assert spa.live() == {}


@pytest.mark.parametrize(("zeroes", "left"), [(True, {}), (False, {"SMU1": 1})])
def test_both_readings_of_device_clear(connect, zeroes, left):
    spa = connect("HP4145B", clear_zeroes=zeroes)
    spa.send("US DV1,0,1,0.1")
    spa.visa.clear()
    assert spa.live() == left


def test_an_open_lid_bars_user_mode_and_high_voltage(connect):
    spa = connect("HP4145B", interlock="open")
    assert len(sweep(spa, *SET_UP)) == 5
    spa.send("DE CH1,'VA','IA',2,1", "SS IR1,0,1E-6,1E-6,50", "SM LI 'VA'", "MD ME1")
    assert spa.visa.read_stb() == ILLEGAL
    spa.send("US", "DV1,0,1,0.1")
    assert (spa.visa.read_stb(), spa.live()) == (LID_OPEN, {})


def test_a_restart_brings_back_the_menu_and_the_power_on_set_up(spa):
    spa.send("US DV1,0,1,0.1")
    spa.bench.restart("unit")
    assert spa.live() == {}
    for line in ("TI1", "ME1"):
        spa.send(line)
        assert spa.visa.read_stb() == ILLEGAL
    assert len(sweep(spa, name="I3")) == 101 * 5
