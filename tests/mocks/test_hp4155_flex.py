import pytest


def in_flex(connect, model="HP4155", device=None, **quirks):
    client = connect(model, device, **quirks)
    client.send("US", "FMT 1,1", "CL", "CN 1,2", "DV 2,0,0,0.1")
    return client


@pytest.fixture
def spa(connect):
    return in_flex(connect)


def values(reply):
    return [float(word[5:]) for word in reply.split(",")]


def test_a_spot_reading_is_one_word_and_the_bias_stays(spa):
    spa.send("DV 1,0,1.5,0.1")
    assert spa.ask("TI? 1,0") == "128AI+1.500000E-03"
    assert spa.ask("TI? 2,0") == "128BI-1.500000E-03"
    spa.send("AB")
    assert (spa.ask("CMD?"), spa.live()) == ("+1", {"SMU1": 1.5})
    spa.send("CL", ":PAGE")
    assert (spa.ask("CMD?"), spa.live()) == ("+0", {})


def test_status_digits(connect):
    spa = in_flex(connect, spot_ends_data=False)
    spa.send("DV 1,0,20,0.01")
    assert spa.ask("TI? 1,0") == "008AI+1.000000E-02"
    assert spa.ask("TV? 1,0") == "008AV+1.000000E+01"
    assert spa.ask("TI? 2,-17")[:5] == "005BI"


def test_a_forced_current_stops_at_its_voltage_compliance(spa):
    spa.send("DI 1,0,1E-3,5")
    assert values(spa.ask("TV? 1,0")) == [1]
    spa.send("DI 1,0,-1E-2,5")
    assert spa.ask("TV? 1,0") == "136AV-5.000000E+00"


def test_sources_round_to_their_range(spa):
    spa.send("DV 1,0,1.23456,0.1")
    assert spa.live() == {"SMU1": 1.2346}
    spa.send("DV 1,12,1.23456,0.1")
    assert spa.live() == {"SMU1": 1.235}


@pytest.mark.parametrize(
    ("command", "code"),
    [
        ("DV 3,0,1,0.1", 525),
        ("DV 7,0,1,0.1", 501),
        ("DV 1,1,1,0.1", 513),
        ("DV 1,0,101,0.01", 513),
        ("DV 1,0,30,0.1", 517),
        ("DV 1,14,1,0.1", 517),
        ("DV 1,0,1,0", 517),
        ("DI 1,0,1E-3", 516),
        ("DI 1,9,1E-12,1", 513),
        ("TI? 1,19", 520),
        ("XE", 534),
        ("DV 5,0,1,0.1", 502),
        ("DI 21,0,1E-3", 503),
        ("TI? 1,21", 514),
        ("DV 21,0,1,0.1", 522),
        ("TV? 23,0", 525),
        ("DZ 3", 525),
        ("RZ", 545),
        ("WV 1,1,0,0,1,1,0.1", 546),
        ("WSV 2,0,0,1,0.1", 547),
        ("*LRN? 29", 635),
        ("MM 2,1\nXE", 540),
        ("WV 1,1,0,0,1,0.1,0.1", 553),
        ("WV 1,2,0,0,1,11,0.1", 554),
        ("DV 1,0,one", -104),
        (":PAGE:SCON:STOP", -113),
    ],
)
def test_refusals(spa, command, code):
    spa.send(command)
    assert spa.ask("ERR?") == f"{code},0,0,0,0,0,0"
    assert spa.live() == {}


def test_a_4156_has_lower_ranges(connect):
    spa = in_flex(connect, "HP4156", {"kind": "resistor", "R": 1e12})
    spa.send("SLI 2", "DV 1,0,1.234,1E-9")
    assert values(spa.ask("TI? 1,9")) == [1.234e-12]


def test_above_40_v_no_single_switch_can_move(connect):
    spa = in_flex(connect, device={"kind": "open"})
    spa.send("DV 1,0,50,0.01", "CL 1", "CL 2", "CN 3")
    assert (spa.errors(), spa.live()) == ([523] * 3, {"SMU1": 50})
    assert spa.ask("*LRN? 0") == "CN 1,2"
    spa.send("DZ")
    assert spa.live() == {}
    spa.send("RZ")
    assert spa.live() == {"SMU1": 50}
    spa.bench.set_interlock("unit", closed=False)
    spa.send("DV 1,0,50,0.01")
    assert (spa.errors(), spa.live()) == ([597, 524], {})


def test_a_sweep_with_a_synchronous_source_rests_at_its_start(spa):
    spa.send("WV 1,1,0,1,2,3,0.1", "WSV 2,0,0,-1,0.1", "MM 2,1", "XE")
    assert (spa.ask("*OPC?"), spa.ask("NUB?")) == ("1", "+6")
    assert spa.ask("RMD? 2") == "000AI+1.000000E-03,  WAv+1.000000E+00"
    assert values(spa.ask("RMD?")) == [2e-3, 1.5, 3e-3, 2]
    assert spa.live() == {"SMU1": 1}


def test_abort_leaves_the_start_value_on(spa):
    spa.send("WV 1,3,0,1,2,11,0.1", "WT 0,1", "MM 2,1", "XE")
    spa.bench.clock.sleep(3.5)
    assert (spa.ask("NUB?"), spa.live()) == ("+6", {"SMU1": 1.3})
    spa.send("AB")
    assert (spa.errors(), spa.live()) == ([620], {"SMU1": 1})


def test_sampling(spa):
    spa.send("DV 1,0,1,0.1", "MT 0,0.5,2", "MM 10,1", "XE")
    assert spa.ask("RMD? 4").split(",")[2:] == ["000Zp+2.000000E+00", "128AI+1.000000E-03"]


@pytest.mark.parametrize(("stops", "words"), [(False, 2), (True, 1)])
def test_both_readings_of_a_bare_rmd(connect, stops, words):
    spa = in_flex(connect, rmd_stops_at_end=stops)
    spa.send("TI 1,0", "TV 1,0")
    assert len(values(spa.ask("RMD?"))) == words


@pytest.mark.parametrize(("loose", "live"), [(True, {"SMU1": 1}), (False, {})])
def test_both_readings_of_joined_commands(connect, loose, live):
    spa = in_flex(connect, flex_loose_syntax=loose)
    spa.send("CN 1;DV1,0,1,0.1")
    assert spa.live() == live


def test_unread_replies_stay_queued(spa):
    spa.send("DV 1,0,1,0.1", "TI? 1,0", "DV 1,0,2,0.1")
    assert values(spa.ask("TI? 1,0")) == [1e-3]


def test_a_voltage_source_and_a_monitor(connect):
    wiring = {"anode": ["unit.VSU1", "unit.VMU2"], "cathode": "unit.SMU2"}
    spa = in_flex(connect, bench={"wiring": wiring})
    spa.send("CN 21,24", "DV 21,0,3")
    assert spa.ask("TV? 24,0") == "128TV+3.000000E+00"
    assert values(spa.ask("TI? 2,0")) == [-3e-3]
