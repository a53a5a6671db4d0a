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
        self._pairs, self._listener = [], _bound(0)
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
        _hang_up(self._listener)

    def go_away(self):
        """Drop every connection, and refuse new ones. The port stays ours, so no test gets it."""
        _hang_up(self._listener)
        self._accepting.join()
        self._listener = _bound(self._port)
        for pair in self._pairs.copy():
            _hang_up(*pair)

    def come_back(self):
        self._listener.listen()
        self._accepting = threading.Thread(target=self._accept, daemon=True)
        self._accepting.start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while near := self._listener.accept()[0]:
                if self._alone and self._pairs:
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
