"""A broker for the FIX tests: a QuickFIX acceptor process, behind a line that can fail.

with Broker(tmp_path, "4.4") as broker:
    order = await broker.next("D")
    await broker.report(order, "150=F|39=2|32=10|31=8000")
"""

import asyncio
import contextlib
import itertools
import json
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

from support.nats import CHECKOUT, free_port

PATIENCE_SECONDS = 60
VERSIONS = ("4.4", "5.0SP2")


async def until(condition, describe=lambda: ""):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"Waited in vain. {describe()}")
        await asyncio.sleep(0.01)
    return value


class Message(dict):
    """The first value of each tag; `text` is the whole of it."""

    def __init__(self, raw):
        pairs = [field.split("=", 1) for field in raw.split("\x01")[:-1]]
        super().__init__((int(tag), value) for tag, value in reversed(pairs))
        self.text = raw.replace("\x01", "|")


class Line:
    """A TCP relay on loopback. While it is `deaf`, what the initiator sends is lost and kept in `lost`."""

    def __init__(self, far_port):
        self.deaf = self.deaf_after_logon = self.down = False
        self.lost = b""
        self._far_port = far_port
        self._ends = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self):
        """Drop the connection without a logout, and take no other until `mend`."""
        self.down = True
        while self._ends:
            _hang_up(self._ends.pop())

    def mend(self):
        self.deaf = self.deaf_after_logon = self.down = False

    def close(self):
        self.cut()
        _hang_up(self._listener)

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near, _ = self._listener.accept()
                if self.down:
                    near.close()
                    continue
                far = socket.create_connection(("127.0.0.1", self._far_port))
                self._ends += [near, far]
                threading.Thread(target=self._carry, args=(near, far, True), daemon=True).start()
                threading.Thread(target=self._carry, args=(far, near, False), daemon=True).start()

    def _carry(self, source, sink, outward):
        with contextlib.suppress(OSError):
            sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(65536):
                if outward and self.deaf:
                    self.lost += data
                else:
                    self.deaf |= outward and self.deaf_after_logon
                    sink.sendall(data)
        _hang_up(sink)


def _hang_up(end):
    with contextlib.suppress(OSError):
        end.shutdown(socket.SHUT_RDWR)
    end.close()


class Broker:
    """`got` has the messages that passed validation, and `rejected` the Rejects for those that did not."""

    def __init__(self, folder, version="4.4"):
        self.version, self.folder = version, Path(folder)
        self.got, self.rejected = [], []
        self._told, self._taken = [], set()
        self._numbers = itertools.count(1)

    def __enter__(self):
        port = free_port()
        (self.folder / "broker").mkdir()
        command = [
            sys.executable,
            "-m",
            "support.fix_acceptor",
            self.version,
            str(port),
            self.folder / "broker",
        ]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd=CHECKOUT / "tests"
        )
        assert "ready" in self._process.stdout.readline(), "The acceptor did not start"
        self._reader = threading.Thread(target=self._listen, daemon=True)
        self._reader.start()
        self.line = Line(port)
        return self

    def __exit__(self, *_):
        self.line.close()
        self._process.kill()
        self._reader.join()
        self._process.communicate()

    @property
    def table(self):
        """The `[plugins.fix]` settings that reach it."""
        return {
            "version": self.version,
            "host": "127.0.0.1",
            "port": self.line.port,
            "sender_comp_id": "DESK",
            "target_comp_id": "BROKER",
            "store": str(self.folder / "fix-store"),
            "reconnect_seconds": 1,
            "max_wait_seconds": PATIENCE_SECONDS,
        }

    def all(self, kind):
        return [message for message in self.got if message[35] == kind]

    async def next(self, kind):
        """The oldest message of this type that has not been returned yet."""
        fresh = await until(
            lambda: [message for message in self.all(kind) if id(message) not in self._taken],
            lambda: f"No {kind} among {[message.text for message in self.got + self.rejected]}",
        )
        self._taken.add(id(fresh[0]))
        return fresh[0]

    async def send(self, text):
        """Return once the acceptor has sent the message, or stored it for the next logon."""
        before = len(self._told)
        self._process.stdin.write(json.dumps(text.replace("|", "\x01") + "\x01") + "\n")
        self._process.stdin.flush()
        await until(lambda: len(self._told) > before)

    async def report(self, request, text, legs=""):
        """An ExecutionReport on a request, with what `text` leaves out filled in."""
        fields = {37: "V1", 17: f"e{next(self._numbers)}", 39: "0", 14: "0", 151: "0", 6: "0"}
        fields |= {tag: request[tag] for tag in (11, 41, 54, 55, 790) if tag in request}
        fields |= Message(text.replace("|", "\x01") + "\x01")
        await self.send("|".join(["35=8", *(f"{tag}={value}" for tag, value in fields.items())]) + legs)

    def _listen(self):
        for line in self._process.stdout:
            kind, raw = json.loads(line)
            {"got": self.got, "rejected": self.rejected, "stored": self._told}[kind].append(Message(raw))
