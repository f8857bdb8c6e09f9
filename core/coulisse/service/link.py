"""A NATS connection whose messages reach us in the order in which they came, whatever their subject."""

import asyncio
import contextlib
import time
from collections.abc import Awaitable, Callable
from typing import Self

import structlog
from nats import errors
from nats.aio.client import DEFAULT_PENDING_SIZE, Client
from nats.aio.subscription import Subscription

from coulisse.bus.lanes import MESSAGES_PER_TURN
from coulisse.config.nats import NatsSettings
from coulisse.errors import ConfigError
from coulisse.wire.connection import connect

WARN_SECONDS = 10
POLL_SECONDS = 0.02

Handler = Callable[[str, bytes, str], Awaitable[None]]
"""Takes a subject, a payload and a reply subject. While it waits, the server holds what follows."""

log = structlog.get_logger()


class Link:
    """`outages` counts the times that the connection was lost, and `away` holds until it is back."""

    client: Client

    def __init__(self, name: str) -> None:
        self.name = name
        self.outages = 0
        self.away = False
        self.on_lost: Callable[[], None] = lambda: None
        self.closed = asyncio.Event()
        self._handlers: dict[int, Handler] = {}
        self._inputs: list[Subscription] = []
        self._received = 0
        self._leaving = False
        self._refusal: str | None = None
        self._warned = -float("inf")

    @classmethod
    async def open(cls, settings: NatsSettings, name: str) -> Self:
        link = cls(name)
        link.client = await connect(
            settings,
            name=name,
            on_error=link._failed,
            on_disconnect=link._lost,
            on_reconnect=link._back,
            on_close=link.closed.set,
        )
        # nats-py gives each subscription a queue of its own, which loses the order between them and
        # drops what does not fit. This is the one place where it still has the messages in order.
        link.client._process_msg = link._receive  # type: ignore[method-assign]
        return link

    async def subscribe(self, subject: str, handler: Handler) -> None:
        subscription = await self.client.subscribe(subject)
        self._handlers[subscription._id] = handler
        self._inputs.append(subscription)

    async def confirm(self) -> None:
        """Wait until the server has our subscriptions, and raise if it refused one."""
        while not await self.round_trip():  # noqa: ASYNC110 (it waits out an outage)
            await asyncio.sleep(POLL_SECONDS)
        if self._refusal:
            raise ConfigError(f"The NATS server does not allow the service's user enough: {self._refusal}")

    async def reconnected(self) -> None:
        """Wait out an outage."""
        while not self.client.is_connected:  # noqa: ASYNC110 (nats-py has no event for it)
            await asyncio.sleep(POLL_SECONDS)

    async def publish(self, subject: str, data: bytes) -> None:
        """Buffer a message. Past the buffer's limit it waits for the server."""
        client = self.client
        may_wait = client.pending_data_size + len(data) > DEFAULT_PENDING_SIZE // 2
        await client.publish(subject, data)
        # nats-py swallows a cancel while it waits, and the bus would commit on after it had failed.
        if may_wait and (task := asyncio.current_task()) and task.cancelling():
            raise asyncio.CancelledError

    async def round_trip(self) -> bool:
        """Whether the server has read all that we sent, and we all that it had sent by then."""
        outages = self.outages
        # nats-py sends a ping ahead of what it has buffered, and has no event for an empty buffer.
        while self.client.is_connected and self.client.pending_data_size:  # noqa: ASYNC110
            await asyncio.sleep(0.001)
        if not self.client.is_connected:
            return False
        # In a task of its own, since `flush` can hide a cancel, and waits on for a pong that was lost.
        pong = asyncio.create_task(self._ping())
        try:
            while not pong.done() and self.outages == outages:
                await asyncio.wait([pong], timeout=POLL_SECONDS)
            return self.outages == outages and pong.result()
        finally:
            pong.cancel()

    async def _ping(self) -> bool:
        try:
            await self.client.flush()
        except (errors.Error, OSError):
            return False
        return True

    async def stop_inputs(self) -> None:
        """Take what the server has already routed to us, and no more."""
        with contextlib.suppress(errors.Error, OSError):
            for subscription in self._inputs:
                await subscription.unsubscribe()
        while self.client.is_connected and not await self.round_trip():  # noqa: ASYNC110 (a long backlog)
            await asyncio.sleep(0.01)
        self._handlers.clear()

    async def aclose(self) -> None:
        self._leaving = True
        self._handlers.clear()
        with contextlib.suppress(Exception):  # nats-py's close raises if the server has just gone
            await asyncio.wait_for(self.client.close(), 2)

    async def _receive(self, sid: int, subject: bytes, reply: bytes, data: bytes, headers: bytes) -> None:
        if (handler := self._handlers.get(sid)) is not None:
            await handler(subject.decode(errors="replace"), data, reply.decode(errors="replace"))
        self._received += 1
        if not self._received % MESSAGES_PER_TURN:
            self.client._pings_outstanding = 0  # the server is alive, though its pong is behind a backlog
            await asyncio.sleep(0)

    def _lost(self) -> None:
        if not self._leaving:
            self.outages += 1
            self.away = True
            log.warning("disconnected from NATS", connection=self.name)
            self.on_lost()

    def _back(self) -> None:
        self.away = False
        log.info("reconnected to NATS", connection=self.name)

    def _failed(self, error: Exception) -> None:
        if "permissions violation for subscription" in str(error).lower():
            self._refusal = str(error).removeprefix("nats: ")
        elif not self._leaving and time.monotonic() - self._warned > WARN_SECONDS:
            self._warned = time.monotonic()
            log.warning("NATS error", connection=self.name, error=str(error) or type(error).__name__)
