"""The exact commands, and replies written by hand from the protocol reference."""

import math

import pytest

from instruments.errors import (
    BusError,
    BusTimeoutError,
    InstrumentError,
    LimitError,
    OutputsUnconfirmedError,
)
from instruments.hp4284a import HP4284A
from instruments.requests import CVSweep, Reading, Shutdown, Status
from tests.instruments.transcript import CLEAR, POLL, RECONNECT, Transcript, VirtualClock

IDENTITY = "HEWLETT-PACKARD,4284A,0,REV01.20"
NO_ERROR = '+0,"No error"'
CHECKED = (":SYST:ERR?", NO_ERROR)
STOP = [CLEAR, "ABOR", "DISP:PAGE MEAS"]
ZERO = ["BIAS:VOLT 0", "BIAS:STAT OFF", "AMPL:ALC OFF", "VOLT 0.005", "*CLS"]
CONFIRM = [("BIAS:STAT?", "0"), ("BIAS:VOLT?", "+0.00000E+00"), ("VOLT?", "+5.00000E-03")]
OFF = [*STOP, *ZERO, *CONFIRM]
STILL_SET = [("TRIG:SOUR?", "BUS"), ("FUNC:IMP?", "CPG"), ("BIAS:STAT?", "1")]
AT_1_MHZ = ("FREQ 1000000;:FREQ?", "+1.00000E+06")
AT_MINUS_2 = ("BIAS:VOLT -2;:BIAS:VOLT?", "-2.00000E+00")
AT_HALF = ("BIAS:VOLT 0.5;:BIAS:VOLT?", "+5.00000E-01")
READING = "+1.00234E-10,+2.50000E-06,+0"


def sent(commands):
    return f"{commands};:SYST:ERR?", NO_ERROR


def connecting(options="001,0,0,0,0"):
    return [CLEAR, ("*IDN?", IDENTITY), ("*IDN?", IDENTITY), *OFF, ("*OPT?", options)]


def starting(delay="0", page=()):
    """From connecting, to the bias being on at -2 V."""
    first_point = [*page, AT_1_MHZ, AT_MINUS_2, CHECKED]
    return [
        *connecting(),
        sent(
            f"*CLS;:DISP:PAGE MEAS;:FORM ASC;:TRIG:SOUR BUS;:TRIG:DEL {delay};:INIT:CONT ON;"
            ":COMP OFF"
        ),
        sent("AMPL:ALC OFF;:CORR:LOAD:STAT OFF;:OUTP:HPOW ON;:OUTP:DC:ISOL OFF"),
        sent(
            "FUNC:IMP CPG;:FUNC:IMP:RANG:AUTO ON;:FUNC:DEV1:MODE OFF;:FUNC:DEV2:MODE OFF;"
            ":APER MED,1"
        ),
        sent("CORR:LENG 0;:CORR:OPEN:STAT OFF;:CORR:SHOR:STAT OFF"),
        ("VOLT 0.03;:VOLT?", "+3.00000E-02"),
        *first_point,
        sent("BIAS:STAT ON"),
        *STILL_SET,
        *first_point,
    ]


def listing():
    page = sent("DISP:PAGE MEAS")
    return [
        *starting("0.5", [page]),
        page,
        AT_MINUS_2,
        ("LIST:BIAS:VOLT -2,0.5;:LIST:BIAS:VOLT?", "-2.00000E+00,+5.00000E-01"),
        sent("LIST:MODE SEQ;:DISP:PAGE LIST"),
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
    points = [AT_MINUS_2, ("*TRG", READING), CHECKED, AT_HALF, ("*TRG", overload), CHECKED]
    good, gap = measure([*starting(), *points, *OFF])
    assert (good.levels, gap.levels) == ((-2, 1e6), (0.5, 1e6))
    assert good.readings == (Reading(1.00234e-10), Reading(2.5e-6))
    assert [(math.isnan(value), status) for value, status in gap.readings] == [
        (True, Status.OVERFLOW)
    ] * 2


def test_a_list_sweep_is_polled_for_and_keeps_each_status():
    reply = f"{READING},+0,+2.00000E-10,+1.00000E-03,+3,+0"
    steps = [*listing(), ("*TRG", reply), (POLL, 0), (POLL, 0), (POLL, 16), CHECKED, *OFF]
    first, second = measure(steps, mode="buffered", delay=0.5)
    assert (first.levels, first.readings[0]) == ((-2, 1e6), Reading(1.00234e-10))
    assert (second.levels, second.readings[0]) == ((0.5, 1e6), Reading(2e-10, Status.SUSPECT))


def test_a_list_that_fails_is_never_triggered_again():
    steps = [*listing(), ("*TRG", f"{READING},+0"), (POLL, 16), *OFF]
    message = refusal(InstrumentError, steps, mode="buffered", delay=0.5)
    assert "not triggered again" in message
    assert "a list of 2 readings" in message


def test_a_reading_is_tried_three_times_and_no_more():
    failing = [AT_MINUS_2, ("*TRG", BusTimeoutError("silence"))]
    again = [CLEAR, "*CLS", *STILL_SET, *failing]
    steps = [*starting(), *failing, *again, *again, *OFF]
    assert "3 times in a row: silence" in refusal(BusTimeoutError, steps)


def test_a_meter_that_lost_its_set_up_in_a_power_cut_gives_no_point():
    reset = [CLEAR, "*CLS", ("TRIG:SOUR?", "INT")]
    steps = [*starting(), (AT_MINUS_2[0], BusError("lost")), RECONNECT, *reset, *reset, *OFF]
    assert "'INT', which is not BUS" in refusal(InstrumentError, steps)


def test_a_bias_that_was_not_taken_stops_the_sweep():
    refused = [(AT_MINUS_2[0], "+0.00000E+00"), ("BIAS:VOLT?", "+0.00000E+00"), CHECKED]
    message = refusal(InstrumentError, [*starting(), *refused, *OFF])
    assert "at 0 V after BIAS:VOLT -2" in message


def test_an_unknown_command_is_named_though_it_swallows_its_query():
    steps = starting()[: len(connecting()) + 1]
    steps[-1] = (steps[-1][0], BusTimeoutError("silence"))
    errors = ['-113,"Undefined header"', '-420,"Query UNTERMINATED"', NO_ERROR]
    message = refusal(InstrumentError, [*steps, *((":SYST:ERR?", e) for e in errors), *OFF])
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
        *OFF,
        sent("*CLS;:AMPL:ALC OFF;:CORR:LOAD:STAT OFF;:OUTP:HPOW ON;:OUTP:DC:ISOL OFF;:CORR:LENG 1"),
        ("VOLT 0.3;:VOLT?", "+3.00000E-01"),
        ("CORR:OPEN;*OPC?", "1"),
        (POLL, 0),
        (POLL, 16),
        ("STAT:OPER:COND?", "+1"),
        ("STAT:OPER:COND?", "+0"),
        CHECKED,
        *OFF,
    ]
    with Transcript(steps) as bus:
        HP4284A(bus, clock=VirtualClock()).correct("open", cable=1)
