"""nats-server, `coulisse serve` and the echo, each a real process on loopback."""

import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.figures import Unsound
from benchmarks.market import PRODUCTS, RISK
from benchmarks.mix import Mix
from benchmarks.order_path import new_engine
from benchmarks.sender import Sender
from support.nats import NatsServer
from support.service import Service, deployment

ECHO = "echo"


class Servers:
    def __init__(self, stack: contextlib.ExitStack) -> None:
        self._stack = stack
        # Not the system's temporary folder, which may be in memory, where a sync is free.
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix=".bench-", dir=Path.cwd())))
        self.nats = stack.enter_context(NatsServer(self.folder))

    def config(self, name: str) -> str:
        return deployment(
            self.nats.url, self.folder, f"{PRODUCTS}{RISK}[service]\nmetrics_port = 0", name=name
        )

    def sender(self, name: str) -> Sender:
        return self._stack.enter_context(contextlib.closing(Sender(self.nats.port, name)))

    def start_echo(self) -> None:
        command = [sys.executable, "-P", str(Path(__file__).with_name("echo.py")), self.nats.url]
        echo = self._stack.enter_context(
            subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        )
        if echo.stdout is None or not echo.stdout.readline():
            raise Unsound("the echo did not start")

    def start_service(self, name: str, shards: int = 1, ticks_per_order: float = 0.5) -> Mix:
        """Open for orders. Ticks carry no `ts`, so that they cost no commit, as under the wall clock."""
        for shard in range(shards):
            self._stack.enter_context(Service(self.folder, self.config(name), shard=f"{shard}/{shards}"))
        mix = new_mix(ticks_per_order)
        opening = [message._replace(is_order=True) for message in mix.opening()]
        for reply in self.sender(name).flood(opening, in_flight=1)[1]:
            if b'"message.invalid"' in reply or b'"query.rejected"' in reply:
                raise Unsound(f"the service refused its opening: {reply.decode()}")
        return mix


def new_mix(ticks_per_order: float = 0.5) -> Mix:
    return Mix(new_engine(), ticks_per_order=ticks_per_order, stamp_ticks=False)


@contextlib.contextmanager
def servers() -> Iterator[Servers]:
    with contextlib.ExitStack() as stack:
        yield Servers(stack)
