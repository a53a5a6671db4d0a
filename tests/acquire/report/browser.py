"""Headless Chromium, driven over a pipe by its DevTools protocol. It can resolve no host."""

import base64
import itertools
import json
import subprocess
from dataclasses import dataclass

FLAGS = [
    "--headless",
    "--no-sandbox",  # CI runs as root
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    "--remote-debugging-pipe",
]
# Chromium listens on descriptor 3 and answers on 4.
PLUMBING = 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1'


@dataclass
class Visit:
    """Every address that the page asked for besides itself and `data:`, and every complaint."""

    requests: list
    errors: list


class Browser:
    def __init__(self, program, profile):
        command = ["sh", "-c", PLUMBING, "sh", program, *FLAGS, f"--user-data-dir={profile}"]
        self._process = subprocess.Popen(
            [*command, "about:blank"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        self._ids = itertools.count(1)
        self._unread = b""
        self._events = []
        self._session = {}
        target = self._call("Target.createTarget", url="about:blank")
        self._session = self._call("Target.attachToTarget", **target, flatten=True)
        for domain in ("Page", "Network", "Log", "Runtime"):
            self._call(f"{domain}.enable")

    def visit(self, path):
        self._events = []
        self._call("Page.navigate", url=path.as_uri())
        while self.evaluate("location.href + document.readyState") != f"{path.as_uri()}complete":
            pass
        asked = [event["request"]["url"] for event in self._seen("Network.requestWillBeSent")]
        return Visit(
            [url for url in asked if url != path.as_uri() and not url.startswith("data:")],
            self._seen("Log.entryAdded", "Runtime.exceptionThrown", "Network.loadingFailed"),
        )

    def evaluate(self, expression):
        answer = self._call("Runtime.evaluate", expression=expression, returnByValue=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def texts(self, selector):
        found = f"[...document.querySelectorAll({json.dumps(selector)})]"
        return self.evaluate(f"{found}.map(element => element.innerText)")

    def as_on_paper(self, width):
        """Lay pages out for print, `width` pixels wide."""
        self._call("Emulation.setEmulatedMedia", media="print")
        size = {"width": width, "height": 1000, "deviceScaleFactor": 1, "mobile": False}
        self._call("Emulation.setDeviceMetricsOverride", **size)

    def pdf(self):
        return base64.b64decode(self._call("Page.printToPDF")["data"])

    def close(self):
        self._process.stdin.close()  # which tells it to quit
        try:
            self._process.wait(30)
        finally:
            self._process.kill()
            self._process.stdout.close()

    def _seen(self, *methods):
        return [event["params"] for event in self._events if event["method"] in methods]

    def _call(self, method, **parameters):
        number = next(self._ids)
        message = {"id": number, "method": method, "params": parameters, **self._session}
        self._process.stdin.write(json.dumps(message).encode() + b"\0")
        self._process.stdin.flush()
        while (answer := self._receive()).get("id") != number:
            self._events.append(answer)
        assert "error" not in answer, answer
        return answer["result"]

    def _receive(self):
        while b"\0" not in self._unread:
            chunk = self._process.stdout.read1(1 << 20)
            assert chunk, "Chromium has quit"
            self._unread += chunk
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)
