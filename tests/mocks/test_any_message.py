"""No message, in any order and any state, crashes a simulator or drives it past its limits."""

import contextlib
import random
import re

import pytest
from hypothesis import given, settings, strategies as st

from mocks import SimulatedBench, quirk_sets
from mocks.bus import Address
from mocks.servers.prologix import Controller
from mocks.syntax import NUMBER

SCPI = """
:PAGE:CHAN:ALL:DIS
:PAGE:CHAN:SMU1:VNAM 'VA';INAM 'IA';MODE V;FUNC VAR1
:PAGE:CHAN:SMU2:VNAM 'VK';INAM 'IK';MODE I;FUNC VAR2
:PAGE:CHAN:VSU1:VNAM 'VF';FUNC VARD;STAN ON
:PAGE:CHAN:VMU1:VNAM 'VM';MODE DVOL
:PAGE:CHAN:UFUN:DEF 'R','ohm','-VA^2/LOG(DIFF(IA,VA)*1E3)'
:PAGE:MEAS:VAR1:STAR 0.1;STOP 1;STEP 0.3;COMP 0.01
:PAGE:MEAS:VAR2:STAR 0;STEP 1E-3;POIN 2;COMP 2
:PAGE:MEAS:VARD:RAT 2;OFFS 1
:PAGE:DISP:LIST 'VA','IA','R','VM'
:PAGE:SCON:SING
:DATA? 'R';:TRAC:STAT? 'IA'
:PAGE:MEAS:VAR1:SPAC L10;MODE DOUB;PCOM 0.01;:PAGE:MEAS:SST ABN
:PAGE:MEAS:MSET:ITIM LONG;SMU1:RANG 1E-6;RANG:MODE FIX
:FORM REAL,32;:PAGE:SCON:APP;:DATA? 'IA'
:PAGE:SCON:STAN ON;REP;STAT?;STOP;STAN OFF
:PAGE:CHAN:SMU2:MODE COMM;:PAGE:CHAN:VSU1:DIS;:PAGE:CHAN:MODE SAMP;SMU1:FUNC CONS
:PAGE:MEAS:SAMP:IINT 0.1;POIN 3;PER 2;CONS:SMU1 1;SMU1:COMP 1E-3
:PAGE:DISP:LIST '@TIME';:PAGE:SCON:SING;*OPC?;:DATA? '@TIME'
:PAGE:STR:SMU1:NAME 'S';MODE I;FUNC SYNC;:PAGE:STR:SET:DUR 5;CONS:SMU1 -0.01
:PAGE:SCON:STR:STAR;*OPC
:SYST:ERR?
"""
FLEX = """
US
CN 1,2,21,23
DV 2,0,0,0.1
DV 1,11,0.7,0.01
TI? 1,-18
DI 1,0,1E-3,50
TV? 23,0
SLI 3
SIT 1,0.001
SIT 3,0.1
AV 2
AZ 0
CM 0
FL 1,1
FMT 1,1
CMM 1,3
RI 1,15
RV 1,-11
WV 1,4,0,0.1,1,3,0.01,0.1
WSV 2,0,0.1,0.2,0.01
WT 1,0.1,0.1
WM 2,2
MM 2,1,23
XE
NUB?
RMD? 2
MT 0,0.1,3
MM 10,1
XE
AB
*LRN? 1
*LRN? 21
LOP?
DZ 1
RZ
IN
CL
ERR?
"""
HP4145 = """
DE CH1,'VA','IA',1,1;CH2,'VK','IK',2,2;CH3;CH4
VS1,'VF',4;VM1,'VM'
SS VR1,0.1,1,0.3,0.01;IP 0,1E-3,2,2
RT 2;HT 1;DT 0.1;SC2,1
SM DM2 LI 'IA','VK','VM'
IT2 DR1 BC MD ME1
DO 'IA'
SS VR2,0.5,1,0.01;FS 0
MD ME3
MD ME2 ME4
DE CH1,'VA','IA',1,3;CH2,'VK','IK',3,3;VS1
SS VC1,1,0.1
SM DM1 XT 0,1 YA 'IA',2,1E-9,1 WT 1;IN 0.1;NR 3
MD ME1
US DV1,1,0.7,0.1;DI2,7,1E-3,20;DS1,1
TI1;TV2;TV5;CA1;SF;ID
"""
HP4284A = """
FUNC:IMP CSRS;:FREQ 1E5;:VOLT 0.03;:APER SHOR,2
TRIG:SOUR BUS;DEL 0.1;:INIT:CONT ON;:FORM ASC;:DISP:PAGE MEAS
OUTP:HPOW 1;DC:ISOL 1;:BIAS:VOLT -2;STAT 1
*TRG
CURR 0.001;:AMPL:ALC 1;:BIAS:CURR 0.01;:FUNC:IMP:RANG 1000
FUNC:DEV1:MODE PERC;REF 1E-12;:MEM:DIM DBUF,2;FILL DBUF
TRIG;:FETC?;:FETC:SMON:IAC?
CORR:OPEN;SHOR;OPEN:STAT 1;:CORR:SHOR:STAT 1;:CORR:LENG 1
CORR:SPOT1:FREQ 1E5;STAT 1;LOAD;LOAD:STAN 1E-9,0.1;:CORR:LOAD:STAT 1;TYPE LSQ
*WAI;*TRG;:MEM:READ? DBUF
DISP:PAGE LIST;:LIST:FREQ 100,1E6;:TRIG
LIST:BIAS:VOLT 1,-1;:LIST:MODE STEP;:FORM REAL;*TRG
OUTP:HPOW 0;:DISP:PAGE MEAS;:TRIG:SOUR INT;:FETC?;:ABOR
"""
# Each language's model, a program, and what wakes it afterwards, with a word of the answer.
LANGUAGES = {
    "scpi": ("HP4155", SCPI, "*IDN?", b"4155"),
    "flex": ("HP4156", FLEX, "*IDN?", b"4156"),
    "4145": ("HP4145B", HP4145, "ID", b"4145"),
    "4284A": ("HP4284A", HP4284A, "*IDN?", b"4284A"),
}
SHORT_SWEEPS = {"scpi": ":PAGE:MEAS:VAR1:STEP 1", "4145": "SS VR1,0,1,1,0.1;IP 0,1E-6,1,2"}
ODD_NUMBERS = "0 -0 1 -1 2 3 0.5 21 40 99 -100 1E-13 1E-99 1E-320 1E99 1E308 1E999 MIN MAX INF ''"
DEVICES = [{"Rs": 0, "BV": 5}, {"kind": "bjt"}, {"kind": "short"}, {"kind": "open"}]


def damaged(line, chance):
    if chance.random() < 0.8:
        odd = [*ODD_NUMBERS.split(), ""]
        return re.sub(
            rf"(?<![A-Z\d]){NUMBER}",
            lambda number: chance.choice(odd) if chance.random() < 0.3 else number[0],
            line,
        )
    place = chance.randrange(len(line))
    return line[:place] + chance.choice(["", *";:,'\"?( \xb5\x00"]) + line[place + 1 :]


def survives(language, messages, chance):
    model, _, query, answer = LANGUAGES[language]
    quirks = dict(chance.choice(list(quirk_sets(model).values())))
    # A device clear would bring back the set-up of 505 points, which only makes this slow.
    quirks.update({"clear_reloads_setup": False} if language == "4145" else {})
    bench = SimulatedBench({"unit": model}, device=chance.choice(DEVICES), quirks={"unit": quirks})
    link = bench.direct("unit")
    events = [
        link.poll,
        link.clear,
        link.trigger,
        lambda: bench.clock.sleep(0.3),
        lambda: bench.set_interlock("unit", closed=chance.random() < 0.5),
    ]
    for message in messages:
        with contextlib.suppress(TimeoutError):
            link.write(message.encode("latin-1"))
            while chance.random() < 0.9:
                link.read()
        if chance.random() < 0.1:
            chance.choice(events)()
        assert all(abs(level) <= 100 for level in bench.outputs().values())
    link.clear()
    link.write(query.encode())
    assert answer in link.read()


def damaged_program_is_survived(language, seed):
    chance = random.Random(seed)
    lines = LANGUAGES[language][1].strip().splitlines()
    messages = [SHORT_SWEEPS[language]] if language in SHORT_SWEEPS else []
    for line in lines:
        messages += chance.choices(
            [[line], [damaged(line, chance)], [line, chance.choice(lines)], []], [6, 3, 1, 0.5]
        )[0]
    survives(language, messages, chance)


@pytest.mark.parametrize("language", LANGUAGES)
def test_the_programs_are_sound_before_they_are_damaged(connect, language):
    model, program, _, _ = LANGUAGES[language]
    client = connect(model, {"kind": "open", "C": 1e-9})
    for line in program.strip().splitlines():
        client.send(line)
        client.bench.clock.sleep(200)
        while client.instrument.has_reply:
            client.visa.read_raw()
    assert client.instrument.readings
    if language == "4145":
        assert client.instrument.language.screen == ""
    else:
        assert client.errors() == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_damaged_programs(language):
    for seed in range(15):
        damaged_program_is_survived(language, seed)


@pytest.mark.parametrize("language", LANGUAGES)
@settings(max_examples=30)
@given(st.lists(st.text(st.characters(max_codepoint=255), max_size=30), max_size=5))
def test_arbitrary_text(language, messages):
    survives(language, ["US"] * (language == "flex") + messages, random.Random(0))


@settings(max_examples=40)
@given(
    st.lists(st.binary(max_size=8) | st.sampled_from([b"++", b"addr ", b"read", b"\n", b"\x1b"]))
)
def test_arbitrary_bytes_at_a_prologix_adapter(pieces):
    bench = SimulatedBench()
    controller = Controller({17: Address(bench.instruments["analyzer"])})
    sent = []
    controller.feed(b"++addr 17\n" + b"".join(pieces) + b"\n\n++ver\n", sent.append)
    assert b"".join(sent).endswith(b"version 01.06.06.00\r\n")
