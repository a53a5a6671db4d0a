"""The bytes on the wire, and awkward adapters, against a server that only follows a script."""

import contextlib
import socket
import threading

import pytest

from instruments.errors import BusTimeoutError, ReplyError
from instruments.transport import open_transport, prologix
from instruments.transport.base import NoSerialPollError

PROLOGIX = b"Prologix GPIB-USB Controller version 6.107\r\n"
AR488 = b"AR488 GPIB controller, ver. 0.53.04\r\n"


@contextlib.contextmanager
def scripted(script, adapter=True, piece=1):
    """Answers each line with the next of its replies in `script`, `piece` bytes at a time."""
    heard = []

    def serve():
        connection, _ = server.accept()
        with connection, connection.makefile("rb") as lines, contextlib.suppress(OSError):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            for line in lines:
                heard.append(line)
                replies = script.get(line.strip(), [b""])
                reply = replies.pop(0) if len(replies) > 1 else replies[0]
                for start in range(0, len(reply), piece):
                    connection.sendall(reply[start : start + piece])

    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        where = f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        bus = open_transport("17", adapter=where) if adapter else open_transport(where)
        with contextlib.closing(bus):
            yield bus, heard
        thread.join()


def test_the_exact_bytes_sent_to_a_prologix():
    script = {b"++ver": [PROLOGIX], b"++read eoi": [b"+1\n\x04"], b"++spoll": [b"65\r\n"]}
    # Whole replies: an end mark that trails behind its line would add a ++ver, as in the next test.
    with scripted(script, piece=1000) as (bus, heard):
        assert bus.query("X +1?", 30) == "+1"
        assert bus.poll() == 65
        bus.clear()
    assert b"".join(heard).split(b"++savecfg 0\n")[1] == (
        b"++mode 1\n++auto 0\n++eos 3\n++eoi 1\n++eot_enable 1\n++eot_char 4\n++ver\n"
        b"++addr 17\n++read_tmo_ms 3000\nX \x1b+1?\x1b\r\x1b\n\n++read eoi\n++spoll\n++clr\n"
    )


def test_an_end_mark_that_is_still_on_its_way_is_waited_out():
    script = {b"++ver": [PROLOGIX], b"++read eoi": [b"+1\n"], b"++spoll": [b"65\r\n"]}
    with scripted(script) as (bus, heard):
        assert bus.query("X?", 30) == "+1"
        script[b"++ver"] = [b"\x04" + PROLOGIX]
        assert bus.poll() == 65
    assert heard[-3:] == [b"++read eoi\n", b"++ver\n", b"++spoll\n"]


def test_an_arduino_that_is_still_starting_is_waited_for(monkeypatch):
    monkeypatch.setattr(prologix, "BOOT_TIME", 60)
    with scripted({b"++ver": [b"", b"", AR488], b"++spoll": [b"0\r\n"]}) as (bus, heard):
        assert bus.poll() == 0
    assert heard[: heard.index(b"++mode 1\n")].count(b"++ver\n") >= 3
    assert b"++savecfg 0\n" not in heard


def test_a_clone_with_no_version_and_no_end_mark_works(monkeypatch):
    monkeypatch.setattr(prologix, "BOOT_TIME", 0.01)
    with scripted({b"++read eoi": [b"one\r\n", b"two\r\n"]}) as (bus, _):
        assert [bus.query("A?", 5), bus.query("B?", 5)] == ["one", "two"]


def test_something_that_is_no_adapter_is_suspected(monkeypatch):
    monkeypatch.setattr(prologix, "BOOT_TIME", 0.01)
    with scripted({}) as (bus, _), pytest.raises(BusTimeoutError, match="is it a Prologix"):
        bus.query("A?", 0.01)


def test_a_reply_is_ended_by_eoi_alone_and_may_have_several_lines():
    replies = [b"bare\x04", b"one\r\ntwo\r\n\x04", b"three\r\n\x04"]
    with scripted({b"++ver": [PROLOGIX], b"++read eoi": replies}) as (bus, _):
        assert bus.query("A?", 5) == "bare"
        assert [bus.query("B?", 5), bus.read(5), bus.read(5)] == ["one", "two", "three"]


def test_unread_lines_are_not_taken_for_the_next_answer():
    replies = [b"one\r\n" + b"unread\r\n" * 200 + b"\x04", b"fresh\r\n\x04"]
    with scripted({b"++ver": [PROLOGIX], b"++read eoi": replies}) as (bus, _):
        assert [bus.query("A?", 5), bus.query("B?", 5)] == ["one", "fresh"]


def test_an_answer_that_comes_after_its_timeout_is_dropped():
    script = {b"++ver": [PROLOGIX], b"++read eoi": [b"", b"fresh\n\x04"]}
    with scripted(script) as (bus, _):
        with pytest.raises(BusTimeoutError):
            bus.query("A?", 0.01)
        script[b"++ver"] = [b"late\n\x04" + PROLOGIX]
        assert bus.query("B?", 5) == "fresh"


def test_a_slow_answer_is_asked_for_again_but_its_question_is_not(monkeypatch):
    monkeypatch.setattr(prologix, "LONGEST_READ", 0.01)
    with scripted({b"++ver": [PROLOGIX], b"++read eoi": [b"", b"slow\n\x04"]}) as (bus, heard):
        assert bus.query("*TRG", 60) == "slow"
    assert b"".join(heard).count(b"*TRG") == 1


def test_the_tail_of_an_interrupted_reply_is_never_taken_for_a_whole(monkeypatch):
    monkeypatch.setattr(prologix, "LONGEST_READ", 0.01)
    script = {b"++ver": [PROLOGIX], b"++read eoi": [b"-1", b"2.5\n\x04"]}
    with scripted(script) as (bus, _), pytest.raises(BusTimeoutError):
        bus.query("A?", 60)


@pytest.mark.parametrize("reply", [b"6#\r\n", b"256\r\n", b"\r\n"])
def test_a_garbled_status_byte_is_refused(reply):
    script = {b"++ver": [PROLOGIX], b"++spoll": [reply]}
    with scripted(script) as (bus, _), pytest.raises(ReplyError, match="serial poll"):
        bus.poll()


def test_a_plain_socket_reads_lines_and_owns_up_to_having_no_poll():
    with scripted({b"A?": [b"1\r\n"]}, adapter=False) as (bus, _):
        assert bus.query("A?", 5) == "1"
        with pytest.raises(NoSerialPollError, match="`adapter`"):
            bus.poll()
        with pytest.raises(BusTimeoutError, match="'B'"):
            bus.query("B", 0.01)
