"""A loopback relay in front of a simulated gateway or adapter, which can go away and come back."""

import contextlib
import re
import select
import socket
import threading

HOST = "127.0.0.1"


class Relay:
    """`bench` is the lab's bench, with its instruments reached through here.

    With `alone`, it hangs up on a second client, as an adapter does.
    """

    def __init__(self, lab, alone=False, **more):
        self.bench, self._alone = lab.bench(**more), alone
        self._other_end, self._listener, self._away = {}, _bound(0), threading.Event()
        self._port = self._listener.getsockname()[1]
        for entry in self.bench["instruments"].values():
            key = "adapter" if "adapter" in entry else "resource"
            [far] = re.findall(r"127\.0\.0\.1(?:,|::)(\d+)", entry[key])
            entry[key], self._far = entry[key].replace(far, str(self._port)), int(far)
        self.come_back()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.go_away()
        self._listener.close()

    def go_away(self):
        """Drop every connection, and refuse new ones. The port stays ours, so no test gets it."""
        self._away.set()
        self._relaying.join()
        self._listener.close()
        self._listener = _bound(self._port)
        _hang_up(*self._other_end)
        self._other_end.clear()

    def come_back(self):
        self._listener.listen()
        self._away.clear()
        self._relaying = threading.Thread(target=self._relay, daemon=True)
        self._relaying.start()

    def _relay(self):
        """One thread does it all, so that no socket is closed while another thread waits on it."""
        while not self._away.is_set():
            for ready in select.select([*self._other_end, self._listener], [], [], 0.02)[0]:
                if ready is self._listener:
                    with contextlib.suppress(OSError):
                        self._accept()
                elif ready in self._other_end:
                    self._pass_on(ready)

    def _accept(self):
        near = self._listener.accept()[0]
        if self._alone and self._other_end:
            _hang_up(near)
            return
        far = socket.create_connection((HOST, self._far))
        self._other_end |= {near: far, far: near}
        for end in (near, far):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _pass_on(self, source):
        sink = self._other_end[source]
        with contextlib.suppress(OSError):
            if data := source.recv(1 << 16):
                sink.sendall(data)
                return
        del self._other_end[source], self._other_end[sink]
        _hang_up(source, sink)


def _bound(port):
    bound = socket.socket()
    bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    bound.bind((HOST, port))
    return bound


def _hang_up(*sockets):
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()
