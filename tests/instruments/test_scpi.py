import pytest

from instruments.errors import InstrumentError, ReplyError
from instruments.scpi import check_errors, parse_integer, parse_number, parse_numbers, read_errors


class Queue:
    def __init__(self, *replies):
        self.replies = list(replies)

    def query(self, message, timeout):
        return self.replies.pop(0) if len(self.replies) > 1 else self.replies[0]


@pytest.mark.parametrize(
    ("reply", "value"), [("+1.000000E-003", 1e-3), ("-.5", -0.5), (" 12 ", 12), ("1.e3", 1e3)]
)
def test_numbers_are_read_in_every_ieee_form(reply, value):
    assert parse_number(reply, "X?") == value


@pytest.mark.parametrize(
    "reply", ["", "nan", "inf", "1_0", "١", "1E", "1E+", "1 2", "1,2", "1E999", "+", "1\n", "0x1"]
)
def test_what_only_python_would_call_a_number_is_refused(reply):
    with pytest.raises(ReplyError, match=r"X\?"):
        parse_number(reply, "X?")
    with pytest.raises(ReplyError):
        parse_integer(reply, "X?")


def test_a_list_must_have_its_length():
    assert parse_numbers("1,2", "X?", 2) == [1, 2]
    with pytest.raises(ReplyError, match="3 values"):
        parse_numbers("1,2", "X?", 3)


def test_every_queued_error_is_reported_with_the_command():
    bus = Queue('-113,"Undefined header"', '+12,"Syntax error, name"', '+0,"No error"')
    with pytest.raises(InstrumentError, match=r'the meter reported -113,.*\+12,".*name" after FOO'):
        check_errors(bus, 1, "the meter", "FOO")
    check_errors(bus, 1, "the meter", "BAR")


def test_a_queue_that_never_empties_does_not_hang():
    assert len(read_errors(Queue('-350,"Too many errors"'), 1)) == 40


def test_a_cut_error_entry_is_not_taken_for_an_empty_queue():
    with pytest.raises(ReplyError):
        read_errors(Queue("+0"), 1)
