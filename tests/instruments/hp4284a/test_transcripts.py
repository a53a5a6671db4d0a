"""The exact commands, and replies written by hand from the protocol reference."""

import math

import pytest

from instruments.errors import (
    BusError,
    BusTimeoutError,
    InstrumentError,
    LimitError,
    OutputsUnconfirmedError,
    RestartedError,
)
from instruments.hp4284a import HP4284A
from instruments.requests import CVSweep, Reading, Shutdown, Status
from tests.instruments.transcript import CLEAR, POLL, RECONNECT, Transcript, VirtualClock

IDENTITY = "HEWLETT-PACKARD,4284A,0,REV01.20"
NO_ERROR = '+0,"No error"'
CHECKED = (":SYST:ERR?", NO_ERROR)
STOP = [CLEAR, "ABOR"]
ZERO = ["DISP:PAGE MEAS", "BIAS:VOLT 0", "BIAS:STAT OFF", "AMPL:ALC OFF", "VOLT 0.005", "*CLS"]
CONFIRM = [("BIAS:STAT?", "0"), ("BIAS:VOLT?", "+0.00000E+00"), ("VOLT?", "+5.00000E-03")]
OFF = [*STOP, *ZERO, *CONFIRM]
PANEL = [("CORR:LENG?;:CORR:OPEN:STAT?;:CORR:SHOR:STAT?;:CORR:LOAD:STAT?", "0;0;0;0")] * 2
NO_RESTART = [CLEAR, "*CLS", ("*ESE?", "128"), ("TRIG:SOUR?", "BUS")]
SIGNAL, MINUS_2, HALF = "+3.00000E-02", "-2.00000E+00", "+5.00000E-01"
STILL_SET = [
    *NO_RESTART,
    *((f"CORR:{name}?", "0") for name in ("LENG", "OPEN:STAT", "SHOR:STAT", "LOAD:STAT")),
    *[("DISP:PAGE?", "MEAS"), ("FORM?", "ASC"), ("TRIG:DEL?", "+0.00000E+00"), ("INIT:CONT?", "1")],
    *[("COMP?", "0"), ("AMPL:ALC?", "0"), ("FUNC:IMP?", "CPG"), ("FUNC:IMP:RANG:AUTO?", "1")],
    *[("FUNC:DEV1:MODE?", "OFF"), ("FUNC:DEV2:MODE?", "OFF"), ("APER?", "MED,+1")],
    *[("OUTP:HPOW?", "1"), ("OUTP:DC:ISOL?", "0"), ("VOLT?", SIGNAL), ("FREQ?", "+1.00000E+06")],
    *[("BIAS:VOLT?", MINUS_2), ("BIAS:STAT?", "1")],
]
AT_1_MHZ = ("FREQ 1000000;:FREQ?", "+1.00000E+06")
AT_MINUS_2 = ("BIAS:VOLT -2;:BIAS:VOLT?", MINUS_2)
AT_HALF = ("BIAS:VOLT 0.5;:BIAS:VOLT?", HALF)
LIST_ON = ("*ESE?;:BIAS:STAT?;:VOLT?;:SYST:ERR?", f"128;1;{SIGNAL};{NO_ERROR}")
READING = "+1.00234E-10,+2.50000E-06,+0"


def sent(commands):
    return f"{commands};:SYST:ERR?", NO_ERROR


def on_at(bias):
    return "*ESE?;:BIAS:STAT?;:BIAS:VOLT?;:VOLT?;:SYST:ERR?", f"128;1;{bias};{SIGNAL};{NO_ERROR}"


def connecting(options="001,0,0,0,0"):
    return [CLEAR, *[("*IDN?", IDENTITY)] * 2, *OFF, *[("*OPT?", options)] * 2]


def setting_up(delay):
    return [
        *connecting(),
        *PANEL,
        sent("*CLS;*ESE 128"),
        sent(
            f"DISP:PAGE MEAS;:FORM ASC;:TRIG:SOUR BUS;:TRIG:DEL {delay};:INIT:CONT ON;:COMP OFF;"
            ":AMPL:ALC OFF;:FUNC:IMP CPG"
        ),
        sent(
            "FUNC:IMP:RANG:AUTO ON;:FUNC:DEV1:MODE OFF;:FUNC:DEV2:MODE OFF;:APER MED,1;"
            ":OUTP:HPOW ON;:OUTP:DC:ISOL OFF"
        ),
        ("VOLT 0.03;:VOLT?", SIGNAL),
        AT_1_MHZ,
        AT_MINUS_2,
    ]


def starting():
    """From connecting, to the bias being on at -2 V."""
    ready = ("*ESE?;:BIAS:VOLT?;:VOLT?;:SYST:ERR?", f"128;{MINUS_2};{SIGNAL};{NO_ERROR}")
    return [*setting_up(0), ready, sent("BIAS:STAT ON"), on_at(MINUS_2)]


def listing():
    loaded = ("LIST:BIAS:VOLT -2,0.5;:LIST:BIAS:VOLT?", f"{MINUS_2},{HALF}")
    return [
        *setting_up(0.5),
        loaded,
        sent("LIST:MODE SEQ;:DISP:PAGE LIST"),
        ("*ESE?;:VOLT?;:SYST:ERR?", f"128;{SIGNAL};{NO_ERROR}"),
        sent("BIAS:STAT ON"),
        LIST_ON,
        sent("BIAS:VOLT -2"),
        loaded,
    ]


def measure(steps, **changes):
    sweep = CVSweep(**{"bias": (-2.0, 0.5), "frequencies": (1e6,)} | changes)
    with Transcript(steps) as bus:
        return HP4284A(bus, clock=VirtualClock()).measure(sweep)


def refusal(kind, steps, **changes):
    """The message of the error that a sweep ends in, once every step has been reached."""
    sweep = CVSweep(**{"bias": (-2.0, 0.5), "frequencies": (1e6,)} | changes)
    with Transcript(steps) as bus, pytest.raises(kind) as caught:
        HP4284A(bus, clock=VirtualClock()).measure(sweep)
    return str(caught.value)


def test_a_streamed_sweep_of_both_signs_with_an_overload():
    overload = "+9.90000E+37,+9.90000E+37,+1"
    points = [AT_MINUS_2, ("*TRG", READING), on_at(MINUS_2)]
    points += [AT_HALF, ("*TRG", overload), on_at(HALF)]
    good, gap = measure([*starting(), *points, *OFF])
    assert (good.levels, gap.levels) == ((-2, 1e6), (0.5, 1e6))
    assert good.readings == (Reading(1.00234e-10), Reading(2.5e-6))
    assert [(math.isnan(value), status) for value, status in gap.readings] == [
        (True, Status.OVERFLOW)
    ] * 2


def test_a_list_sweep_is_polled_for_and_keeps_each_status():
    reply = f"{READING},+0,+2.00000E-10,+1.00000E-03,+3,+0"
    steps = [*listing(), ("*TRG", reply), (POLL, 0), (POLL, 0), (POLL, 16), LIST_ON, *OFF]
    first, second = measure(steps, mode="buffered", delay=0.5)
    assert (first.levels, first.readings[0]) == ((-2, 1e6), Reading(1.00234e-10))
    assert (second.levels, second.readings[0]) == ((0.5, 1e6), Reading(2e-10, Status.SUSPECT))


def test_a_list_that_fails_is_never_triggered_again():
    silent = [CLEAR, "*CLS", ("*ESE?", BusTimeoutError("silence"))]
    steps = [*listing(), ("*TRG", f"{READING},+0"), (POLL, 16), *silent, *OFF, *NO_RESTART]
    message = refusal(InstrumentError, steps, mode="buffered", delay=0.5)
    assert "not triggered again" in message
    assert "a list of 2 readings" in message


def test_a_reading_is_tried_three_times_and_no_more():
    failing = [AT_MINUS_2, ("*TRG", BusTimeoutError("silence"))]
    again = [*STILL_SET, *failing]
    steps = [*starting(), *failing, *again, *again, *OFF, *NO_RESTART]
    assert "3 times in a row: silence" in refusal(BusTimeoutError, steps)


def test_a_meter_that_lost_its_set_up_in_a_power_cut_gives_no_point():
    restarted = [CLEAR, "*CLS", ("*ESE?", "0"), ("*ESE?", "0")]
    steps = [*starting(), (AT_MINUS_2[0], BusError("lost")), RECONNECT, *restarted, *OFF]
    assert "*ESE? gives 0, not 128" in refusal(RestartedError, steps)


def test_a_bias_that_was_not_taken_stops_the_sweep():
    refused = [(AT_MINUS_2[0], "+0.00000E+00"), ("BIAS:VOLT?", "+0.00000E+00"), CHECKED]
    message = refusal(InstrumentError, [*starting(), *refused, *OFF, *NO_RESTART])
    assert "at 0 V after BIAS:VOLT -2" in message


def test_an_unknown_command_is_named_though_it_swallows_its_query():
    steps = starting()[: len(connecting()) + len(PANEL) + 2]
    steps[-1] = (steps[-1][0], BusTimeoutError("silence"))
    errors = ['-113,"Undefined header"', '-420,"Query UNTERMINATED"', NO_ERROR]
    steps += [*((":SYST:ERR?", error) for error in errors), *OFF, *NO_RESTART[:3]]
    message = refusal(InstrumentError, steps)
    assert "-113" in message
    assert "INIT:CONT ON" in message


def test_without_option_001_a_bias_is_refused_before_anything_is_set():
    assert "option 001" in refusal(LimitError, connecting("0,0,0,0,0"))


def test_another_instrument_is_given_no_command():
    other = ("*IDN?", "HEWLETT-PACKARD,4155A,0,01.04:01.04:01.00")
    assert "not a 4284A" in refusal(InstrumentError, [CLEAR, other, other])


def test_the_ramp_starts_from_the_bias_that_the_meter_has():
    level = ("BIAS:VOLT?", "-2.00000E+00")
    ramp = [f"BIAS:VOLT {volts}" for volts in (-1.5, -1, -0.5, 0)]
    clock = VirtualClock()
    with Transcript([*STOP, ("BIAS:STAT?", "1"), level, level, *ramp, *ZERO, *CONFIRM]) as bus:
        HP4284A(bus, clock=clock, shutdown=Shutdown(ramp=10)).off()
    assert clock.now() == pytest.approx(0.2)


@pytest.mark.parametrize(
    "answers",
    [
        [("BIAS:STAT?", "1")],
        [CONFIRM[0], ("BIAS:VOLT?", "+1.00000E-03")],
        [*CONFIRM[:2], ("VOLT?", "+2.00000E+01")],
    ],
)
def test_off_is_not_believed_without_the_meter_s_word(answers):
    attempt = [*STOP, *ZERO, *answers]
    with (
        Transcript([*attempt, RECONNECT, *attempt, RECONNECT, *attempt]) as bus,
        pytest.raises(OutputsUnconfirmedError, match="MAY STILL BE UNDER BIAS"),
    ):
        HP4284A(bus).off()


def test_an_open_correction_is_made_with_the_bias_off_and_waited_for():
    steps = [
        *connecting(),
        *PANEL,
        *OFF,
        sent("*CLS;*ESE 128"),
        sent("AMPL:ALC OFF;:OUTP:HPOW ON;:OUTP:DC:ISOL OFF;:CORR:LENG 1"),
        ("VOLT 0.3;:VOLT?", "+3.00000E-01"),
        ("CORR:OPEN;*OPC?", "1"),
        (POLL, 0),
        (POLL, 16),
        ("STAT:OPER:COND?", "+1"),
        ("STAT:OPER:COND?", "+0"),
        ("*ESE?;:SYST:ERR?", f"128;{NO_ERROR}"),
        sent("CORR:OPEN:STAT ON"),
        *OFF,
    ]
    with Transcript(steps) as bus:
        HP4284A(bus, clock=VirtualClock()).correct("open", cable=1)
