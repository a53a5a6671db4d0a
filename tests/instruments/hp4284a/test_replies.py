"""No damaged reply is read as a wrong number, unless it is as well formed as a true one."""

import math

import pytest
from hypothesis import given, settings, strategies as st

from instruments.errors import ReplyError
from instruments.hp4284a.replies import parse_has_option_001, parse_list, parse_reading
from instruments.requests import Status

values = st.builds(
    lambda digits, exponent, sign: f"{sign * digits * 10.0**exponent:+.5E}",
    st.integers(100_000, 999_999),
    st.integers(-22, 3),
    st.sampled_from([-1, 1]),
)
pairs = st.tuples(values, values)


def damaged(reply, junk):
    """Each way of cutting `reply`, and of losing, doubling or spoiling one of its characters."""
    for place in range(len(reply)):
        before, after = reply[:place], reply[place + 1 :]
        yield from (before, after, before + after, before + reply[place] + reply[place:])
        yield from (before + junk + after, before + junk + reply[place:])


def assert_true_or_refused(parse, reply, truth, junk):
    assert [[reading.value for reading in pair] for pair in parse(reply)] == truth
    for text in damaged(reply, junk):
        try:
            read = parse(text)
        except ReplyError:
            continue
        assert [[reading.value for reading in pair] for pair in read] == truth, text


# One digit or sign in place of another leaves a reply that no reader could tell from a true one.
junk = st.characters(max_codepoint=255, exclude_characters="0123456789+-")


@given(pairs, junk)
def test_a_damaged_reading_is_refused(pair, junk):
    truth = [[float(text) for text in pair]]
    assert_true_or_refused(lambda text: [parse_reading(text)], f"{','.join(pair)},+0", truth, junk)


@settings(max_examples=25)
@given(st.lists(pairs, min_size=1, max_size=10), junk)
def test_a_damaged_list_is_refused(points, junk):
    reply = ",".join(f"{first},{second},+0,+0" for first, second in points)
    truth = [[float(text) for text in pair] for pair in points]
    assert_true_or_refused(lambda text: parse_list(text, len(points)), reply, truth, junk)


@given(st.text("0123456789+-.E, \x00é", max_size=28))
def test_arbitrary_text_is_no_reading(text):
    with pytest.raises(ReplyError):
        parse_list(text, 2)
    with pytest.raises(ReplyError):
        parse_reading(text[:4])


@pytest.mark.parametrize(
    ("reply", "status"),
    [
        ("+9.90000E+37,+9.90000E+37,+1", Status.OVERFLOW),
        ("9.9E37,9.9E37,+1", Status.OVERFLOW),
        ("+9.90000E+37,+9.90000E+37,+0", Status.OVERFLOW),
        ("+1.00000E-10,+1.00000E-06,+1", Status.OVERFLOW),
        ("+9.90000E+37,+9.90000E+37,+2", Status.MISSING),
        ("+9.90000E+37,+9.90000E+37,-1", Status.MISSING),
    ],
)
def test_no_number_is_a_flagged_gap(reply, status):
    assert [(math.isnan(r.value), r.status) for r in parse_reading(reply)] == [(True, status)] * 2


def test_an_unknown_status_is_not_taken_for_good():
    with pytest.raises(ReplyError):
        parse_reading("+1.00000E-10,+1.00000E-06,+7")


@pytest.mark.parametrize(
    ("reply", "fitted"), [("001,0,0,0,0", True), ("1,0,0,0,0", True), ("0,002,006,201,0", False)]
)
def test_option_001_in_either_spelling(reply, fitted):
    assert parse_has_option_001(reply) is fitted
    with pytest.raises(ReplyError):
        parse_has_option_001(f"?{reply[1:]}")
