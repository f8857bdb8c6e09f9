"""A client on a bare socket. It leaves the cores to the servers, and keeps time to well under 1 ms.

An event loop's timers are a millisecond coarse, which would hide the difference between two round trips.
"""

import secrets
import select
import socket
from collections.abc import Sequence
from time import perf_counter

from benchmarks.figures import Unsound, check_accepted
from benchmarks.mix import Message

PATIENCE_SECONDS = 60
IN_FLIGHT = 256


def check_replies(replies: Sequence[bytes]) -> None:
    check_accepted(sum(b'"order.accepted"' in reply for reply in replies), len(replies))


class Sender:
    """Orders are requests, and ticks are not. `name` is the first token of every subject."""

    def __init__(self, port: int, name: str) -> None:
        self._name, self._inbox = name, f"_INBOX.{secrets.token_hex(4)}"
        self._socket = socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.sendall(f'CONNECT {{"verbose":false}}\r\nSUB {self._inbox}.* 1\r\n'.encode())
        self._unread = b""

    def close(self) -> None:
        self._socket.close()

    def flood(self, messages: Sequence[Message], in_flight: int = IN_FLIGHT) -> tuple[float, list[bytes]]:
        """The seconds until the last order is answered, and the replies."""
        orders, ticks = [], b""
        for number, message in enumerate(messages):
            ticks += self._frame(number, message)
            if message.is_order:
                orders.append(ticks)
                ticks = b""
        replies: list[bytes] = []
        started, sent = perf_counter(), 0
        while len(replies) < len(orders):
            self._socket.sendall(b"".join(orders[sent : len(replies) + in_flight]))
            sent = len(replies) + in_flight
            replies += [reply for _, reply in self._receive(None)]
        return perf_counter() - started, replies

    def pace(self, messages: Sequence[Message], due: Sequence[float]) -> tuple[list[float], list[bytes]]:
        """Send each at its time, answered or not. Gives each order's delay from then, and the replies."""
        frames = [self._frame(number, message) for number, message in enumerate(messages)]
        orders = sum(message.is_order for message in messages)
        delays: list[float] = []
        replies: list[bytes] = []
        started, sent = perf_counter(), 0
        while len(replies) < orders:
            while sent < len(frames) and started + due[sent] <= perf_counter():
                self._socket.sendall(frames[sent])
                sent += 1
            wait = max(0, started + due[sent] - perf_counter()) if sent < len(frames) else None
            for number, reply in self._receive(wait):
                delays.append(perf_counter() - started - due[number])
                replies.append(reply)
        return delays, replies

    def _frame(self, number: int, message: Message) -> bytes:
        inbox = f" {self._inbox}.{number}" if message.is_order else ""
        line = f"PUB {self._name}.{message.subject}{inbox} {len(message.data)}"
        return b"%b\r\n%b\r\n" % (line.encode(), message.data)

    def _receive(self, seconds: float | None) -> list[tuple[int, bytes]]:
        """The replies that come within that time. With None, some bytes must come."""
        if not select.select([self._socket], [], [], PATIENCE_SECONDS if seconds is None else seconds)[0]:
            if seconds is None:
                raise Unsound(f"{self._name} left a request unanswered for {PATIENCE_SECONDS} s")
            return []
        if not (data := self._socket.recv(2**20)):
            raise Unsound("nats-server closed the connection")
        # Compact JSON holds no line break, so a payload is one line.
        *lines, rest = (self._unread + data).split(b"\r\n")
        if lines and lines[-1].startswith(b"MSG "):
            rest = lines.pop() + b"\r\n" + rest
        self._unread, replies, reading = rest, [], iter(lines)
        for line in reading:
            if line.startswith(b"MSG "):
                replies.append((int(line.split()[1].rpartition(b".")[2]), next(reading)))
            elif line == b"PING":
                self._socket.sendall(b"PONG\r\n")
        return replies
