"""A bus that follows a script, to pin what a driver sends."""

from collections import deque

CLEAR, POLL, RECONNECT = "<clear>", "<poll>", "<reconnect>"


class Transcript:
    """Each step is a message or a bus operation, and its reply: None, a value, or an exception.

    As a context manager it also insists that every step was reached.
    """

    reports_lost_writes = True

    def __init__(self, steps):
        self.steps = deque((step, None) if isinstance(step, str) else step for step in steps)
        self._replies = deque()

    def __enter__(self):
        return self

    def __exit__(self, kind, *_):
        assert kind or not self.steps, f"never sent: {list(self.steps)}"

    def write(self, message):
        if (reply := self._step(message)) is not None:
            self._replies.append(reply)

    def read(self, timeout):
        assert self._replies, "the driver read with no answer waiting"
        return self._replies.popleft()

    def query(self, message, timeout):
        self.write(message)
        return self.read(timeout)

    def poll(self):
        return self._step(POLL)

    def clear(self):
        self._replies.clear()
        self._step(CLEAR)

    def reconnect(self):
        self._step(RECONNECT)

    def close(self):
        pass

    def _step(self, done):
        assert self.steps, f"sent {done!r} after the end of the transcript"
        expected, reply = self.steps.popleft()
        assert done == expected, f"sent {done!r} in place of {expected!r}"
        if isinstance(reply, BaseException):
            raise reply
        return reply


class VirtualClock:
    def __init__(self):
        self.time = 0.0

    def now(self):
        return self.time

    def sleep(self, seconds):
        self.time += seconds
