"""The default simulator against the FLEX manual, real units' logs, and other people's programs.

Page numbers are those of the 4155C/4156C GPIB Command Reference, edition 6.
"""

import re

import pytest

EMPTY = "0,0,0,0,0,0,0"
WORD = r"[0-9]{3}[A-D][VI][+-][0-9]\.[0-9]{6}E[+-][0-9]{2}"


@pytest.fixture
def spa(connect):
    client = connect("HP4156")
    client.send("US")
    return client


def seconds_for(spa, *commands):
    begun = spa.bench.clock.now()
    spa.send(*commands)
    assert spa.ask("ERR?") == EMPTY
    return spa.bench.clock.now() - begun


def test_every_switch_is_closed_after_us_and_after_a_reset(spa):  # 1-3, 1-203
    assert spa.ask("*LRN? 0") == "CN 1,2,3,4,21,22,23,24"
    spa.send("CL")
    assert (spa.ask("*LRN? 0"), spa.ask("*LRN? 1")) == ("CL", "CL 1")
    spa.send("*RST", "DV 1,0,1,0.1")
    assert (spa.ask("ERR?"), spa.live()) == (EMPTY, {"SMU1": 1})


def test_a_device_clear_is_a_reset(spa):  # 1-53, 1-203
    spa.send("CM 0", "AZ 0", "FMT 2", "DV 1,0,1,0.1", "NONSENSE")
    spa.visa.clear()
    assert spa.live() == {}
    assert seconds_for(spa) > 1.5
    assert spa.ask("*LRN? 31").endswith("CM 1;FMT 1,0")
    assert spa.ask("*LRN? 43").endswith("AZ 1")


def test_a_bare_cl_is_allowed_above_40_v(spa):  # 1-77
    spa.send("DV 1,0,50,0.01", "CL")
    assert (spa.ask("ERR?"), spa.live()) == (EMPTY, {})


def test_cn_is_refused_while_a_compliance_is_above_40_v(spa):  # 1-84
    spa.send("CL 2", "DI 1,0,1E-6,50", "CN 2")
    assert (spa.errors(), spa.ask("*LRN? 2")) == ([523], "CL 2")


def test_the_vmus_share_a_switch_and_need_it_closed(spa):  # 1-77, 1-266
    spa.send("CL 23", "TV? 24,0")
    assert spa.errors() == [525]
    spa.send("CN 23")
    assert spa.ask("TV? 24,0")[3:5] == "TV"


@pytest.mark.parametrize("message", ["CN 1;DV 1,0,1,0.1", "DV1,0,1,0.1"])
def test_a_message_holds_one_command_with_a_blank_after_its_header(spa, message):  # 1-6, 1-7
    spa.send(message)
    assert (len(spa.errors()), spa.live()) == (1, {})


def test_a_last_semicolon_defers_a_command(spa):  # 1-10
    spa.send("DV 1,0,1,0.1;")
    assert spa.live() == {}
    spa.send("DV 2,0,2,0.1")
    assert spa.live() == {"SMU1": 1, "SMU2": 2}


def test_leaving_flex_switches_auto_calibration_off(spa):  # 1-5
    spa.send("CM 1", ":PAGE")
    assert spa.ask(":CAL:AUTO?") == "0"


@pytest.mark.parametrize(("command", "held_up"), [("CL", True), ("CN", False)])
def test_auto_calibration_waits_for_every_switch_to_be_open(spa, command, held_up):  # 1-81
    spa.send(command)
    spa.bench.clock.sleep(1801)
    assert (seconds_for(spa) > 10) == held_up


def test_the_units_report_their_settings_and_state(spa):  # 1-115 to 1-119
    spa.send("CL 4,21", "DV 1,0,3,1E-3", "DV 2,0,0,0.1", "DI 3,0,1E-6,5", "DV 22,0,-1")
    assert spa.ask("*LRN? 1") == "DV 1,12,+3.000000E+00,+1.000000E-03,0"
    assert spa.ask("*LRN? 3") == "DI 3,14,+1.000000E-06,+5.000000E+00,0"
    assert spa.ask("*LRN? 21") == "CL 21;DV 22,12,-1.000000E+00;VM 23,1;VM 24,1"
    assert spa.ask("LOP?") == "LOP 0,132,128,136,0,0,0,112,0"


def test_an_error_message_has_no_quotes(spa):  # 1-244
    assert spa.ask(":SYST:ERR?") == "+0,No error"


@pytest.mark.parametrize(("first", "second"), [("TI? 1,0", "TV 1,0"), ("TI 1,0", "TV? 1,0")])
def test_the_two_kinds_of_spot_reading_do_not_mix(spa, first, second):  # 1-252
    spa.send(first, "BC", second)
    assert spa.errors() == [668]


def test_asking_for_too_many_words_hangs_it_until_a_device_clear(spa):  # 1-202
    spa.send("RMD? 1", "*IDN?")
    assert spa.is_silent()
    spa.visa.clear()
    assert ",4156B," in spa.ask("*IDN?")


@pytest.mark.parametrize(
    ("commands", "levels"),
    [
        (["DV 1,0,1,0.01", "DV 1,0,3,0.01"], [1, 0, 3]),  # 1-90
        (["DV 1,12,1,0.01", "DV 1,12,3,0.01"], [1, 3]),
        (["DI 1,0,1E-3,2", "DI 1,0,1E-3,5"], [1e-3, 0, 1e-3]),  # 1-87
        (["WV 1,2,0,1,10,2,0.01", "MM 2,1", "XE"], [1, 10, 1]),  # 1-290
        (["WV 1,2,0,1,10,2,0.01,2,1", "MM 2,1", "XE"], [1, 0, 10, 1]),
    ],
)
def test_a_change_of_voltage_range_puts_out_zero_for_a_moment(connect, commands, levels):
    seen = []
    spa = connect("HP4155", bench={"on_source": lambda *change: seen.append(change[-1])})
    spa.send("US", *commands)
    assert (spa.ask("*OPC?"), seen) == ("1", levels)


def test_a_restarted_unit_is_deaf_for_a_while_and_comes_up_in_scpi_with_the_lid_as_it_was(spa):
    spa.send("CM 0", "DV 1,0,1,0.1")
    spa.bench.set_interlock("unit", closed=False)
    spa.bench.restart("unit")
    spa.send("*IDN?")
    assert spa.is_silent()
    assert (spa.live(), spa.ask("CMD?"), spa.ask(":CAL:AUTO?")) == ({}, "+0", "1")
    assert int(spa.ask("*ESR?")) & 128
    assert not spa.instrument.interlock_closed


def test_the_exchanges_logged_from_a_real_4156b(connect):
    """Six sessions in the archives of reactorman/kalman_lab, with their least and most times."""
    spa = connect("HP4156")
    spa.send("*RST", "US")
    identity = spa.ask("*IDN?")
    assert 3.30 <= spa.bench.clock.now() <= 3.92
    assert re.fullmatch(r"HEWLETT-PACKARD,4156B,0,(\d\d\.\d\d:){2}\d\d\.\d\d", identity)
    assert spa.ask("ERR?") == EMPTY
    assert seconds_for(spa, "CN 1,2,3,4,21,22") <= 0.024
    assert seconds_for(spa, "DV 21,0,1.8", "DV 22,0,5", "DI 1,0,-5E-8,0.1") < 0.1
    assert 1.07 <= seconds_for(spa, "DI 2,0,0,2") <= 1.86
    assert 1.07 <= seconds_for(spa, "DI 3,0,0,2") <= 1.86
    assert seconds_for(spa, "DI 4,0,-1E-7,0.1", "DI 2,0,0,2") < 0.1  # it is on that range now
    assert seconds_for(spa, "DI 1,0,-1.00173535792E-10,0.1") < 0.25
    assert spa.live() == {"SMU1": -1.002e-10, "SMU4": -1e-7, "VSU1": 1.8, "VSU2": 5}
    spa.send("CL")
    assert spa.live() == {}


def test_the_replies_captured_from_a_real_4155b(connect):
    """An open-circuit sweep and a current source in compliance, from Lukaspy/ogt-paramctl."""
    spa = connect("HP4155", {"kind": "open"}, noise=1)
    spa.send("US", "FMT 1,1", "CN 1", "WV 1,1,0,0,5.000000E-01,6,1.000000E-03", "WT 0,0")
    spa.send("MM 2,1", "XE")
    assert (spa.ask("*OPC?"), int(spa.ask("NUB?"))) == ("1", 12)
    words = spa.ask("RMD? 12").split(",")
    assert all(re.fullmatch(WORD, word) and word[:5] == "000AI" for word in words[::2])
    assert max(abs(float(word[5:])) for word in words[::2]) < 1e-9
    assert words[1::2] == [
        "  WAv+0.000000E+00",
        *(f"  WAv+{tenths}.000000E-01" for tenths in range(1, 5)),
        "  EAv+5.000000E-01",
    ]
    spa.send("WI 1,1,0,1E-3,2E-3,2,2", "XE")
    limited = spa.ask("RMD? 4").split(",")[0]
    assert (limited[:5], float(limited[5:])) == ("008AV", pytest.approx(2.000028, abs=1e-3))


def test_the_commands_of_sweepme_s_example(connect):
    """SMU-Agilent_415x in SweepMe/instrument-drivers. It sweeps without any CN."""
    spa = connect("HP4155")
    spa.send("*RST", "US", "BC", "AZ 0", "FMT 1,2", "SLI 1", "SIT 3,320e-3", "SIT 1,640e-6", "AV 1")
    spa.send("MM 2,1,2,3", "WV 2,1,0, 0.000,10.000,11, 0.001")
    spa.send("WSV 1,0, 0.000,0.000, 0.001", "WSV 3,0, 10.000,10.000, 0.001", "XE")
    assert (spa.ask("*OPC?"), int(spa.ask("NUB?"))) == ("1", 44)
    words = spa.ask("RMD?").split(",")
    assert [word[3:5] for word in words] == ["AI", "BI", "CI", "Cv"] * 11
    # The second WSV has replaced the first, so SMU1 is left with its initial 100 µA.
    assert [float(word[5:]) for word in words[::4]] == [0] + [-1e-4] * 10
    assert "No error" in spa.ask(":SYST:ERR?")


def test_the_commands_of_sweepme_s_driver_for_one_point(connect):
    spa = connect("HP4155")
    spa.send("*RST", "US", "BC", "AZ 0", "FMT 1,1", "SLI 1", "SIT 1,6.400e-04", "SIT 3,3.200e-01")
    spa.send("AV 1", "CN 1", "DV 1,0,0.0500,0.0001", "TI 1,0", "TV 1,0")
    assert [float(spa.ask("RMD?")[5:]) for _ in "IV"] == [5e-5, 0.05]
    assert "No error" in spa.ask(":SYST:ERR?")
    spa.send("CL 1")
    assert spa.live() == {}


def test_the_commands_of_photonmover_s_driver(connect):
    """ParameterAnalyzer in mdecea/photonmover. It grounds SMU2 without any CN."""
    spa = connect("HP4155")
    spa.send("US", "FMT 2", "AV 1", "CM 0", "SLI 1", "CN 1", "DV 2,11,0,0.05")
    spa.send("DV 1,12,0.00000E+00,0.0500", "SLI 3", "DV 1,12,2.00000E+00,0.0500")
    assert (float(spa.ask("TI? 1,0")), spa.ask("ERR?")) == (2e-3, EMPTY)
    spa.send("CL", ":PAGE")
    assert spa.live() == {}
