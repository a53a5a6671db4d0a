"""A loopback relay in front of a simulated gateway or adapter, which can go away and come back."""

import contextlib
import re
import socket
import threading

HOST = "127.0.0.1"


class Relay:
    """`bench` is the lab's bench, with its instruments reached through here.

    With `alone`, it hangs up on a second client, as an adapter does.
    """

    def __init__(self, lab, alone=False, **more):
        self.bench, self._alone = lab.bench(**more), alone
        self._away, self._pairs = False, []
        self._listener = socket.create_server((HOST, 0))
        port = str(self._listener.getsockname()[1])
        for entry in self.bench["instruments"].values():
            key = "adapter" if "adapter" in entry else "resource"
            [far] = re.findall(r"127\.0\.0\.1(?:,|::)(\d+)", entry[key])
            entry[key], self._far = entry[key].replace(far, port), int(far)
        threading.Thread(target=self._accept, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.go_away()
        _hang_up(self._listener)

    def go_away(self):
        """Drop every connection, and refuse new ones. The port stays ours, so no test gets it."""
        self._away = True
        for pair in self._pairs.copy():
            _hang_up(*pair)

    def come_back(self):
        self._away = False

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                if self._away or (self._alone and self._pairs):
                    _hang_up(near)
                    continue
                pair = near, socket.create_connection((HOST, self._far))
                self._pairs.append(pair)
                for ends in (pair, pair[::-1]):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=(*ends, pair), daemon=True).start()

    def _pump(self, source, sink, pair):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                sink.sendall(data)
        with contextlib.suppress(ValueError):
            self._pairs.remove(pair)
        _hang_up(*pair)


def _hang_up(*sockets):
    for each in sockets:
        with contextlib.suppress(OSError):
            each.shutdown(socket.SHUT_RDWR)
        each.close()
