import contextlib
import math

import pytest
from hypothesis import given, settings, strategies as st

from instruments import Reading, Status
from instruments.errors import ReplyError
from instruments.hp4155.replies import (
    model_in,
    parse_flex_errors,
    parse_statuses,
    parse_values,
    parse_word,
    reading,
)
from tests.instruments.garbling import damaged

values = st.floats(1e-15, 100).flatmap(lambda size: st.sampled_from([size, -size]))


def word(reply):
    return parse_word(reply, "TI? 1,0", "A", "I")


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        ("008AI+1.000000E-02", Reading(0.01, Status.COMPLIANCE)),
        ("128AI-2.500000E-12", Reading(-2.5e-12)),
        ("134AI+1.000000E-02,", Reading(0.01, Status.OSCILLATION | Status.OTHER_COMPLIANCE)),
        ("  0AI+10.00000E-03", Reading(0.01)),
        ("000AI-1.00000E-003", Reading(-1e-3)),
    ],
)
def test_a_flex_word_in_any_layout_of_its_13_characters(reply, expected):
    assert word(reply) == expected


@pytest.mark.parametrize(
    "reply",
    ["001AI+199.9990E+99", "064AI+1.000000E-02", "000AI+9.900000E+37", "000ZZ+0.000000E+00"],
)
def test_a_flex_word_without_a_number_is_a_flagged_gap(reply):
    value, status = word(reply)
    assert math.isnan(value)
    assert status & (Status.OVERFLOW | Status.MISSING)


@pytest.mark.parametrize(
    "reply", ["000BI+1.000000E-02", "000AV+1.000000E-02", "999AI+1.000000E-02", '+0,"No error"', ""]
)
def test_the_answer_to_another_question_is_refused(reply):
    with pytest.raises(ReplyError, match=r"TI\? 1,0"):
        word(reply)


def test_scpi_weights_are_not_those_of_flex():
    column = parse_values(",".join(["+1.000000E-003"] * 4 + ["N+1.000000E-003"]), "", 5)
    *numbers, overflow = map(reading, column, parse_statuses("+0,128,64,+32,16", "", 5))
    assert numbers == [
        Reading(1e-3, status)
        for status in (Status.OK, Status.COMPLIANCE, Status.OTHER_COMPLIANCE, Status.OSCILLATION)
    ]
    assert math.isnan(overflow.value)
    assert overflow.status == Status.OVERFLOW


@pytest.mark.parametrize("reply", ["0,0", "0,0,0,0", "0,#,0", "0,256,0", ""])
def test_a_damaged_list_of_statuses_is_refused(reply):
    with pytest.raises(ReplyError, match="the status of 3 points"):
        parse_statuses(reply, "", 3)


@pytest.mark.parametrize(
    ("reply", "codes"),
    [("0,0,0,0,0,0,0", []), ("0,0,0,0", []), ("525,5070010002,0,0,0,0,0", [525, 5070010002])],
)
def test_flex_gives_seven_error_codes_or_four(reply, codes):
    assert [error.code for error in parse_flex_errors(reply)] == codes


@pytest.mark.parametrize("reply", ["", "0", "52", "0,0,0,0,0", "000AI+1.000000E-02", "0,0,?,0"])
def test_anything_else_is_no_empty_error_register(reply):
    with pytest.raises(ReplyError, match=r"ERR\?"):
        parse_flex_errors(reply)


def test_a_point_that_was_not_taken_has_no_number():
    first, second = parse_values("+0.000000E+000,+9.91E+307", "", 2)
    assert first == 0
    assert math.isnan(second)


def test_the_captured_identity_names_its_model():
    assert model_in("HEWLETT-PACKARD,4156C,0,03.04:04.05:01.00") == "4156C"
    assert model_in("+1.000000E+000,+2.000000E+000,+3.000000E+000,+4.000000E+000") is None


@settings(max_examples=400)
@given(value=values, status=st.sampled_from([0, 8, 128, 136]), data=st.data())
def test_no_damaged_word_is_read_as_another_number(value, status, data):
    reply = f"{status:03d}AI{value:+.6E}"
    assert word(reply).value == pytest.approx(value, rel=1e-6, abs=0)
    with pytest.raises(ReplyError):
        word(data.draw(damaged(reply)))


@settings(max_examples=400)
@given(column=st.lists(values, min_size=1, max_size=3), data=st.data())
def test_no_damaged_column_is_read_as_other_numbers(column, data):
    fields = [f"{value:+.6E}" for value in column]
    reply = ",".join(f"{field[:-2]}0{field[-2:]}" for field in fields)
    truth = [float(field) for field in fields]
    assert parse_values(reply, "", len(column)) == truth
    with contextlib.suppress(ReplyError):
        assert parse_values(data.draw(damaged(reply)), "", len(column)) == truth
