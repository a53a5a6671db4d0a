"""The command sequences of other people's 4145 programs, on the default simulator."""

import pytest

REFUSED = 2 | 8


@pytest.mark.parametrize(
    ("source", "compliance", "levels", "readings"),
    [
        ("DV", "0.01", ["-1.0000E+00", "2.5000E+00"], [(-1.0, -1e-3), (2.5, 2.5e-3)]),
        ("DI", "1", ["5.0000E-04", "2.0000E-03"], [(0.5, 5e-4), (1.0, 1e-3)]),
    ],
)
def test_sweepme(connect, source, compliance, levels, readings):
    """As SMU-HP_4145 in SweepMe/instrument-drivers, with a second instance as the ground.

    It waits for an answer to `*IDN?`, never polls, and reads both quantities of each SMU.
    """
    spa = connect("HP4145B")
    assert "4145" in spa.ask("*IDN?")
    spa.send("US", "BC", "DR1", "IT1", "IT1", "DV2, 0, 0.0000E+00, 0.1")
    taken = []
    for level in levels:
        spa.send(f"{source}1, 0, {level}, {compliance}")
        amperes, volts = (float(spa.ask(query)[3:]) for query in ("TI1", "TV1"))
        taken.append((volts, amperes))
    spa.send(f"{source}1", "DV2")
    assert taken == [pytest.approx(pair, rel=1e-3, abs=0) for pair in readings]
    assert (spa.live(), spa.instrument.language.screen) == ({}, "")


def test_fetching_the_swept_source_as_ece_4900_does(connect):
    """As the I-V profile of 248JO/ECE-4900, which polls after each line, on its 4145A."""
    spa = connect("HP4145A", bench={"wiring": {"anode": "unit.SMU1", "cathode": "unit.SMU3"}})
    channels = [
        "DE CH1,'V1','I1',1,1",
        "CH2",
        "CH3,'V3','I3',3,3",
        "CH4",
        "VS1",
        "VS2",
        "VM1",
        "VM2",
    ]
    display = ["SM DM1", "XN 'V1',1,0,0.1", "YA 'I1',1,-0.1,1"]
    for line in (*channels, "SS VR1,0,0.5,0.005,0.1", *display, "IT2", "MD ME1"):
        spa.send(line)
        assert not spa.visa.read_stb() & REFUSED, line
    while not spa.visa.read_stb() & 1:
        spa.bench.clock.sleep(0.5)
    volts, amperes = (
        [float(field[1:]) for field in spa.ask(f"DO '{name}'").split(",")] for name in ("V1", "I1")
    )
    assert volts == pytest.approx([0.005 * step for step in range(101)], rel=1e-9, abs=0)
    assert amperes == pytest.approx([level / 1e3 for level in volts], rel=1e-3, abs=0)


@pytest.mark.parametrize(
    ("quirk", "line", "byte"), [("answers_idn", "*IDN?", 66), ("stores_sources", "DO 'V3'", 72)]
)
def test_the_other_reading_refuses_them(connect, quirk, line, byte):
    spa = connect("HP4145B", **{quirk: False})
    spa.send("SS IP 0,1E-6,1,2", "MD ME1")
    spa.bench.clock.sleep(60)
    spa.send(line)
    assert spa.visa.read_stb() & ~1 == byte


def test_a_calibration_takes_the_four_seconds_of_the_4155_s_manual(connect):
    spa = connect("HP4145B")
    spa.send("US", "CA1")
    assert spa.bench.clock.now() == pytest.approx(4, abs=0.1)


def test_a_keithley_4200_raises_a_small_compliance_without_a_word(connect):
    spa = connect("HP4145B", keithley_4200=True)
    spa.send("US", "DV2,0,0,0.1", "DV1,0,1,1E-9", "DV1,0,500,1E-9")
    assert spa.visa.read_stb() == 0
    assert float(spa.ask("TI1")[3:]) == pytest.approx(100e-9, rel=0.01, abs=0)
