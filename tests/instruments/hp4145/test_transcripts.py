"""The exact commands, to be read beside the manual."""

from dataclasses import replace

import pytest

from instruments import HP4145B, Axis, Bias, Follower, IVSweep, Probe, Reading, Status
from instruments.errors import InterlockError
from tests.instruments.transcript import CLEAR, POLL, Transcript, VirtualClock

WHO = ("ID", "HP4145B 1.0,1.0")
FINE, READY = (POLL, 0), (POLL, 1)
REMOVE = ("CH1", "CH2", "CH3", "CH4", "VS1", "VS2", "VM1", "VM2")


def polled(*commands):
    return [step for command in commands for step in (command, FINE)]


RUN_AT_ZERO = [
    *polled("DE", "VM1", "VM2", *(f"CH{n},'VOFF{n}','IOFF{n}',1,3" for n in "1234")),
    *polled("VS1,'VOFF5',3", "VS2,'VOFF6',3"),
    *polled("SS", *(f"VC{n},0.0000E+00,1.0000E-04" for n in "1234")),
    *polled("SC1,0.0000E+00", "SC2,0.0000E+00"),
    *polled("SM", "WT 0.00", "IN 0.01", "NR 2", "IT1", "DM2", "BC", "LI 'IOFF1';MD"),
    *("ME1", FINE, READY, *polled("SM DM2;LI 'IOFF1'", "BC")),
]
OFF = [
    *("ME4", *(f"DV{n},0,0,1.0000E-04" for n in "1234"), "DS1,0", "DS2,0", "MD", "ME4"),
    *(CLEAR, "BC", (POLL, 66), *polled("BC"), *RUN_AT_ZERO),
]
IDENTIFY = [*polled("BC"), WHO, WHO, *polled("BC"), "*IDN?", (POLL, 66), *polled("BC")]
CALIBRATE = [*polled("US", "DV1", "DV2", "DV3", "DV4"), "CA1", (POLL, 16), FINE, *polled("DE")]
CONNECT = [*IDENTIFY, *OFF, *CALIBRATE]
UNUSED = polled("DS1,0", "DS2,0", "DV1", "DV2", "DV3", "DV4")
USER_MODE = [*polled("BC", "US", "CA0", "IT1"), WHO, *UNUSED]

ONE_POINT = IVSweep(sweep=Axis("SMU1", (-1.0,), 0.01), measure=(Probe("SMU1"),))
SWEEP = IVSweep(
    sweep=Axis("SMU1", (0.5, 25.0), 0.01),
    bias=(Bias("SMU3", -1e-7, 2.0, "I"), Bias("VSU1", -1.5, None)),
    ground=("SMU2",),
    measure=(Probe("SMU1"), Probe("VMU1")),
)


def measured(request, steps):
    with Transcript([*CONNECT, *steps]) as bus:
        return HP4145B(bus, clock=VirtualClock(), notify=lambda _: None).measure(request)


def test_a_streamed_sweep():
    points = measured(
        SWEEP,
        [
            *(*USER_MODE, *polled("DV2,1,0.0000E+00,1.0000E-01")),
            *("DI3,3,-1.0000E-07,2.0000E+00", "DS1,-1.5000E+00", FINE),
            "DV1,2,5.0000E-01,1.0000E-02",
            *(("TI1", "NAI 50.000E-06"), ("TV5", "NEV-499.90E-03"), WHO, FINE),
            "DV1,2,2.5000E+01,1.0000E-02",
            *(("TI1", "CAI 10.004E-03"), ("TV5", "TEV 2.4000E+00"), WHO, FINE),
            *("DV1,2,0.0000E+00,1.0000E-02", "DS1,0.0000E+00", "DI3,3,0.0000E+00,2.0000E+00"),
            *(*polled("DV3,0,0,1.0000E-04"), *UNUSED),
        ],
    )
    assert [point.levels for point in points] == [(0.5, -1e-7, -1.5), (25.0, -1e-7, -1.5)]
    assert [point.readings for point in points] == [
        (Reading(5e-5), Reading(-0.4999)),
        (Reading(10.004e-3, Status.COMPLIANCE), Reading(2.4, Status.OTHER_COMPLIANCE)),
    ]


def test_a_buffered_sweep_with_a_stepped_source_and_a_follower():
    request = replace(
        SWEEP,
        step=Axis("SMU4", (1.0, 2.0), 1e-3),
        follower=Follower("VSU2", None, ratio=-0.5),
        mode="buffered",
        integration="long",
        hold=0.01,
        delay=0.002,
    )
    column = "N 1.0000E-06,N 2.0000E-06,N 3.0000E-06,C 4.0000E-06"
    points = measured(
        request,
        [
            *polled("BC", "DE", *REMOVE, "CH1,'VSMU1','ISMU1',1,1", "CH3,'VSMU3','ISMU3',2,3"),
            *polled("VS1,'VVSU1',3", "CH2,'VSMU2','ISMU2',3,3", "CH4,'VSMU4','ISMU4',1,2"),
            *polled("VS2,'VVSU2',4", "VM1,'VVMU1'"),
            *polled("SS", "VR1,5.0000E-01,2.5000E+01,2.4500E+01,1.0000E-02"),
            *polled("VP 1.0000E+00,1.0000E+00,2,1.0000E-03", "FS 0.0000E+00", "RT -5.0000E-01"),
            *polled("HT 1.0000E-02", "DT 2.0000E-03"),
            *polled("IC3,-1.0000E-07,2.0000E+00", "SC1,-1.5000E+00"),
            *polled("SM", "IT3", "CA0", "DM2", "BC", "LI 'ISMU1','VVMU1';MD"),
            *("ME1", FINE, (POLL, 16), (POLL, 65)),
            *(("DO 'ISMU1'", column), WHO, ("DO 'VVMU1'", column), WHO, FINE),
            *RUN_AT_ZERO,
        ],
    )
    assert [point.levels[:3] for point in points] == [
        *((0.5, 1.0, -0.25), (25.0, 1.0, -12.5), (0.5, 2.0, -0.25), (25.0, 2.0, -12.5))
    ]
    assert points[-1].readings[0] == Reading(4e-6, Status.COMPLIANCE)


def test_a_lost_minus_sign_is_not_read_as_a_positive_current():
    level = "DV1,1,-1.0000E+00,1.0000E-02"
    [point] = measured(
        ONE_POINT,
        [
            *(*USER_MODE, level, ("TI1", "NAI1.0000E-03"), ("TI1", "NAI-1.0000E-03")),
            *(*polled("BC"), ("TV5", "NEV 0.0000E+00"), FINE),
            *(level, ("TI1", "NAI-1.0000E-03"), WHO, FINE),
            *("DV1,1,0.0000E+00,1.0000E-02", *UNUSED),
        ],
    )
    assert point.readings == (Reading(-1e-3),)


def test_a_unit_that_always_writes_its_readings_otherwise_is_believed():
    [point] = measured(
        ONE_POINT,
        [
            *(*USER_MODE, "DV1,1,-1.0000E+00,1.0000E-02", *[("TI1", "NAI -1.000E-03")] * 2),
            *(WHO, FINE, "DV1,1,0.0000E+00,1.0000E-02", *UNUSED),
        ],
    )
    assert point.readings == (Reading(-1e-3),)


@pytest.mark.parametrize(("status", "words"), [(194, "lid"), (200, "shut down"), (224, "power")])
def test_an_emergency_changes_the_meaning_of_the_other_bits(status, words):
    steps = [*CONNECT, *polled("BC"), "US", (POLL, status), *OFF, *polled("DE", "CA1")]
    with Transcript(steps) as bus, pytest.raises(InterlockError, match=words):
        HP4145B(bus, clock=VirtualClock()).measure(ONE_POINT)
