"""The exact commands, to be read beside the manual."""

from dataclasses import replace

from instruments import (
    HP4155,
    Axis,
    Bias,
    Follower,
    IVSweep,
    Probe,
    Reading,
    Sampling,
    Shutdown,
    Status,
)
from tests.instruments.transcript import Transcript, VirtualClock

IDENTITY = "HEWLETT-PACKARD,4156C,0,03.04:04.05:01.00"
WHO = ("*IDN?", IDENTITY)
NO_ERROR = (":SYST:ERR?", '+0,"No error"')
NO_CODE = ("ERR?", "0,0,0,0,0,0,0")
SCPI, FLEX = [("CMD?", "+0")] * 2, [("CMD?", "+1")] * 2
IDLE = [(":PAGE:SCON:STAT?", "IDLE"), (":PAGE:SCON:STAN?", "0")]
CALIBRATES = (":CAL:AUTO?", "1")
NAMED = (":PAGE:CHAN:SMU1:VNAM?", "VSMU1")
OPENED = ["CL", *[("*LRN? 0", "CL")] * 2, NO_CODE]


def checked(*commands):
    return (";".join([*commands, NO_ERROR[0]]), NO_ERROR[1])


def page(header, *commands):
    return checked(*(header + command for command in commands))


CONNECT = [
    *(WHO, *SCPI, WHO),
    *(WHO, *SCPI, ":PAGE:SCON:STOP", ":PAGE:SCON:STAN OFF"),
    *(CALIBRATES, checked("*RST", "*CLS"), *IDLE, checked(":CAL:AUTO ON")),
]
PREPARE_SCPI = [*SCPI, CALIBRATES, checked("*CLS", ":CAL:AUTO OFF", ":FORM ASC")]
RUN = [NAMED, checked(":PAGE:SCON:SING")]
OVER = [(":PAGE:SCON:STAT?", "IDLE"), NO_ERROR, NAMED]

SWEEP = IVSweep(
    sweep=Axis("SMU1", (0.5, 2.5), 0.01),
    bias=(Bias("SMU3", 1e-6, 2.0, "I"), Bias("VSU1", -1.5, None)),
    ground=("SMU2",),
    measure=(Probe("SMU1", 1e-3, fixed=True), Probe("VMU1")),
)


def measured(request, steps):
    with Transcript([*CONNECT, *steps]) as bus:
        return HP4155(bus, clock=VirtualClock()).measure(request)


def test_a_streamed_sweep():
    points = measured(
        SWEEP,
        [
            *(*SCPI, CALIBRATES, "US", *FLEX),
            *("CL", "CM 0", "FMT 5", "AV 1", "SIT 1,6.4E-04", "SLI 1", NO_CODE),
            *("CN 1,2,3,21,23", NO_CODE),
            *("DV 2,11,0.000000E+00,1.000000E-01", NO_CODE),
            *("DI 3,14,1.000000E-06,2.000000E+00", "DV 21,12,-1.500000E+00", NO_CODE),
            "DV 1,12,5.000000E-01,1.000000E-02",
            *(("TI? 1,-17", "128AI+5.000000E-05,"), ("TV? 23,0", "128SV+4.999000E-01,"), NO_CODE),
            "DV 1,12,2.500000E+00,1.000000E-02",
            # Without format 5's comma, the unit may have been reset.
            *(("TI? 1,-17", "136AI+2.500000E-04"), ("TV? 23,0", "128SV+2.400000E+00"), NO_CODE),
            ("*LRN? 31", "TM 1;AV 1,0;CM 0;FMT 5,0"),
            "DV 1,12,0.000000E+00,1.000000E-02",
            "DV 21,12,0.000000E+00",
            "DI 3,14,0.000000E+00,2.000000E+00",
            *OPENED,
        ],
    )
    assert [point[1:] for point in points] == [
        ((0.5, 1e-6, -1.5), (Reading(5e-5), Reading(0.4999))),
        ((2.5, 1e-6, -1.5), (Reading(2.5e-4, Status.COMPLIANCE), Reading(2.4))),
    ]


def test_a_buffered_sweep_with_a_stepped_source_and_a_follower():
    request = replace(
        SWEEP,
        bias=(),
        step=Axis("SMU4", (1e-6, 2e-6), 5.0, "I"),
        follower=Follower("VSU2", None, -2.0, 0.5),
        measure=SWEEP.measure[:1],
        mode="buffered",
        integration="medium",
        hold=0.01,
        delay=0.002,
    )
    channel, sweep = ":PAGE:CHAN:", ":PAGE:MEAS:"
    points = measured(
        request,
        [
            *PREPARE_SCPI,
            page(channel, "ALL:DIS", "MODE SWE", "SMU1:VNAM 'VSMU1'", "SMU1:INAM 'ISMU1'"),
            page(
                channel, "SMU1:MODE V", "SMU1:FUNC VAR1", "SMU4:VNAM 'VSMU4'", "SMU4:INAM 'ISMU4'"
            ),
            page(channel, "SMU4:MODE I", "SMU4:FUNC VAR2", "VSU2:VNAM 'VSU2'", "VSU2:MODE V"),
            page(
                channel,
                *("VSU2:FUNC VARD", "SMU2:VNAM 'VSMU2'", "SMU2:INAM 'ISMU2'", "SMU2:MODE COMM"),
            ),
            page(channel, "SMU2:FUNC CONS"),
            page(sweep + "VAR1:", "MODE SING", "SPAC LIN", "STAR 5.000000E-01"),
            page(sweep + "VAR1:", "STOP 2.500000E+00", "STEP 2.000000E+00", "COMP 1.000000E-02"),
            page(sweep + "VAR2:", "STAR 1.000000E-06", "STEP 1.000000E-06", "POIN 2"),
            page(
                sweep, "VAR2:COMP 5.000000E+00", "VARD:RAT -2.000000E+00", "VARD:OFFS 5.000000E-01"
            ),
            page(sweep, "DEL 2.000000E-03", "SST OFF", "HTIM 1.000000E-02"),
            page(sweep + "MSET:", "ITIM MED", "SMU1:RANG:MODE FIX", "SMU1:RANG 1.000000E-03"),
            page(":PAGE:DISP:", "MODE LIST", "LIST:DEL:ALL", "LIST 'VSMU1','VSU2','ISMU1'"),
            *(*RUN, (":PAGE:SCON:STAT?", "MEAS"), *OVER),
            (":DATA? 'VSMU1'", ",".join(["+5.000000E-001,+2.500000E+000"] * 2)),
            (":DATA? 'VSU2'", ",".join(["-5.000000E-001,-4.501000E+000"] * 2)),
            (":DATA? 'ISMU1'", ",".join(["+1.000000E-004"] * 4)),
            *[(":TRAC:STAT? 'ISMU1'", "0,0,0,128")] * 2,
            *(NO_ERROR, *IDLE),
        ],
    )
    # The follower's level is the instrument's own, except where a unit was in compliance.
    assert [point.levels for point in points] == [
        *((0.5, 1e-6, -0.5), (2.5, 1e-6, -4.501), (0.5, 2e-6, -0.5), (2.5, 2e-6, -4.5))
    ]
    assert points[-1].readings == (Reading(1e-4, Status.COMPLIANCE),)


def test_buffered_sampling_keeps_the_times_of_the_instrument():
    request = Sampling(
        times=(1.0, 1.5), bias=(Bias("SMU1", 1.0, 1e-3),), measure=(Probe("SMU1"),), mode="buffered"
    )
    points = measured(
        request,
        [
            *PREPARE_SCPI,
            page(":PAGE:CHAN:", "ALL:DIS", "MODE SAMP", "SMU1:VNAM 'VSMU1'", "SMU1:INAM 'ISMU1'"),
            page(":PAGE:CHAN:SMU1:", "MODE V", "FUNC CONS"),
            page(":PAGE:MEAS:SAMP:", "MODE LIN", "IINT 5.000000E-01", "POIN 2", "PER:AUTO ON"),
            page(":PAGE:MEAS:SAMP:", "HTIM 1.000000E+00", "CONS:SMU1 1.000000E+00"),
            checked(":PAGE:MEAS:SAMP:CONS:SMU1:COMP 1.000000E-03"),
            page(
                ":PAGE:",
                *("MEAS:MSET:ITIM SHOR", "MEAS:MSET:SMU1:RANG:MODE AUTO"),
                *("DISP:MODE LIST", "DISP:LIST:DEL:ALL"),
            ),
            checked(":PAGE:DISP:LIST '@TIME','ISMU1'"),
            *(*RUN, *OVER),
            (":DATA? '@TIME'", "+0.000000E+000,+1.000000E+000"),
            (":DATA? 'ISMU1'", "+1.000000E-004,+2.000000E-004"),
            *[(":TRAC:STAT? 'ISMU1'", "0,0")] * 2,
            *(NO_ERROR, *IDLE),
        ],
    )
    assert [(point.time, point.readings[0].value) for point in points] == [(1, 1e-4), (2, 2e-4)]


def test_switching_off_from_flex_leaves_the_front_panel_working():
    idle = [("*LRN? 0", "CL")] * 2
    with Transcript([WHO, *FLEX, *idle, "AB", *OPENED, *FLEX, ":PAGE", *SCPI]) as bus:
        HP4155(bus).off()


def test_a_rescue_ramps_down_from_the_level_that_the_unit_reports():
    learned = [("*LRN? 0", "CN 2,22,23,24")] * 2 + [("*LRN? 2", "DV 2,0,-3.0,0.001,0")] * 2
    calm = [("*STB?", "0")] * 2
    steps = [
        *(WHO, *FLEX, *learned, *calm),
        *("AB", *calm, NO_CODE, *learned),
        *("DV 2,12,-1.500000E+00,1.000000E-03", "DV 2,12,0.000000E+00,1.000000E-03", "DZ 2"),
        *[("*LRN? 22", "CL 21;DV 22,12,+1.000000E+00;VM 23,1;VM 24,1")] * 2,
        *("DV 22,12,0.000000E+00", "DZ 22"),
        *(*OPENED, *FLEX, ":PAGE", *SCPI),
    ]
    with Transcript(steps) as bus:
        HP4155(bus, shutdown=Shutdown(ramp=30.0), clock=VirtualClock()).off()
