"""Requests over NATS: sending again, and gathering each shard's reply."""

import asyncio
import contextlib
import itertools
import re
from collections.abc import Awaitable, Callable

import msgspec
from nats import errors
from nats.aio.client import Client as Connection
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription

from coulisse.client.errors import NoAnswer, NotPermitted
from coulisse.client.reader import MessageReader
from coulisse.client.replies import is_from_owner, is_repeatable
from coulisse.config.nats import NatsSettings
from coulisse.errors import CoulisseError
from coulisse.messages.codec import encode, type_name
from coulisse.messages.events import Event
from coulisse.messages.inputs import Input
from coulisse.messages.queries import QueryRejected
from coulisse.messages.reasons import Reason
from coulisse.wire.connection import CannotConnect, connect
from coulisse.wire.subjects import ALL

FIRST_WAIT_SECONDS, LONGEST_WAIT_SECONDS = 1.0, 4.0
"""Before a request is sent again. The wait doubles, to spare a service that is only busy."""
ABSENT_WAIT_SECONDS = 0.1
"""Between looks for a server or a service that is known to be away."""
_VIOLATION = re.compile(r'permissions violation for (publish|subscription) to "(.*)"', re.IGNORECASE)


class _Envelope(msgspec.Struct):
    shard: int
    shards: int
    next: str | None = None


class Call:
    """One request, over all its attempts."""

    def __init__(self, subject: str, message: Input, after: str | None = None) -> None:
        self.subject, self.message = subject, message
        self.data = encode(message)
        if after is not None:  # any answer may come in pages, though few queries have the field
            self.data = encode({**msgspec.json.decode(self.data), "after": after})
        self.replies: dict[int, Event] = {}
        self.next: dict[int, str | None] = {}
        """By shard, where the next page begins."""
        self.shards = 0
        self.deliveries = 0
        """The attempts that may have reached a service."""
        self.found_nobody = False
        self.done = False
        self.failure: CoulisseError | None = None
        self.changed = asyncio.Event()

    def take(self, reply: Event, envelope: _Envelope) -> None:
        """A shard's first reply stands. A shard that is away does not hold up another's order."""
        if isinstance(reply, QueryRejected) and reply.reason == Reason.STALE:
            return  # the service is too busy to read its journal, and the next attempt asks again
        self.replies.setdefault(envelope.shard, reply)
        self.next.setdefault(envelope.shard, envelope.next)
        self.shards = envelope.shards
        if is_from_owner(self.message, reply):
            self.replies = {envelope.shard: reply}
        elif self.subject.endswith("." + ALL) and len(self.replies) < self.shards:
            return
        self.done = True
        self.changed.set()

    def fail(self, failure: CoulisseError) -> None:
        self.failure = failure
        self.changed.set()

    def gathered(self) -> list[Event]:
        return [self.replies[shard] for shard in sorted(self.replies)]


class Link:
    """One connection, and one inbox for every reply."""

    _connection: Connection

    def __init__(self, settings: NatsSettings, reader: MessageReader) -> None:
        self._settings, self._reader = settings, reader
        self._calls: dict[str, Call] = {}
        self._numbers = itertools.count()
        self._inbox = ""
        self._refused: set[str] = set()

    async def open(self) -> None:
        self._connection = await connect(
            self._settings, name="coulisse-client", on_error=self._on_error, on_close=self._on_close
        )
        self._inbox = self._connection.new_inbox()
        try:
            await self.subscribe(self._inbox + ".*", self._on_reply)
        except BaseException:
            await self.close()
            raise

    async def close(self) -> None:
        if self._inbox:
            with contextlib.suppress(errors.Error, OSError):
                await self._connection.close()
            self._on_close()

    async def subscribe(self, subject: str, callback: Callable[[Msg], Awaitable[None]]) -> Subscription:
        """A subscription that the server has accepted."""
        self.check_open()
        try:
            subscription = await self._connection.subscribe(subject, cb=callback)
            # Twice, since nats-py's first ping overtakes the commands in its buffer.
            await self._connection.flush()
            await self._connection.flush()
        except errors.Error as error:
            raise CannotConnect(f"The NATS server stopped answering ({error})") from None
        if subject.lower() in self._refused:
            self._refused.remove(subject.lower())
            await subscription.unsubscribe()
            raise NotPermitted(f"The NATS server does not let this user subscribe to {subject}")
        return subscription

    async def publish(self, subject: str, message: Input, timeout_seconds: float) -> None:
        """Send with no reply. Nothing is buffered for a server that is away, where it would grow stale."""
        self.check_open()
        if subject.lower() in self._refused:
            self._refused.remove(subject.lower())
            raise _may_not_publish(subject)
        data, give_up = encode(message), asyncio.get_running_loop().time() + timeout_seconds
        while not await self._sent(subject, data):
            if asyncio.get_running_loop().time() >= give_up:
                raise NoAnswer(_SERVER_AWAY + _NOT_DELIVERED, message, maybe_delivered=False)
            await asyncio.sleep(ABSENT_WAIT_SECONDS)

    async def run(self, call: Call, timeout_seconds: float) -> Call:
        """The call, with its replies. A request that is not repeatable is delivered once at most."""
        self.check_open()
        reply = f"{self._inbox}.{next(self._numbers)}"
        self._calls[reply] = call
        try:
            async with asyncio.timeout(timeout_seconds):
                await self._attempts(call, reply)
        except TimeoutError:
            if call.found_nobody and call.deliveries == 1 and not call.done:
                # The last attempt has most likely found nobody too, and "not delivered" is worth a moment.
                with contextlib.suppress(TimeoutError):
                    await asyncio.wait_for(call.changed.wait(), FIRST_WAIT_SECONDS)
            if not call.done:
                raise self._no_answer(call, f"within {timeout_seconds:g} s") from None
        finally:
            del self._calls[reply]
        return call

    async def _attempts(self, call: Call, reply: str) -> None:
        loop, wait = asyncio.get_running_loop(), FIRST_WAIT_SECONDS
        while not call.done:
            if call.failure is not None:
                raise call.failure
            before = call.deliveries
            call.changed.clear()
            if not before or is_repeatable(call.message):
                call.deliveries += 1
                if not await self._sent(call.subject, call.data, reply):
                    call.deliveries -= 1
                    call.changed.set()
            timer = loop.call_later(wait, call.changed.set)
            try:
                await call.changed.wait()
            finally:
                timer.cancel()
            if call.deliveries > before:
                wait = min(2 * wait, LONGEST_WAIT_SECONDS)
            elif not call.done:
                await asyncio.sleep(ABSENT_WAIT_SECONDS)

    async def _sent(self, subject: str, data: bytes, reply: str = "") -> bool:
        if not self._connection.is_connected:
            return False
        try:
            await self._connection.publish(subject, data, reply)
        except errors.MaxPayloadError:
            raise CoulisseError(f"The message's {len(data)} bytes are above the server's limit") from None
        return True

    async def _on_reply(self, message: Msg) -> None:
        if (call := self._calls.get(message.subject)) is None or call.done:
            return
        if not message.data:  # the server's word that nobody subscribes
            call.deliveries -= 1
            call.found_nobody = True
            call.changed.set()
            return
        try:
            envelope = msgspec.json.decode(message.data, type=_Envelope)
            call.take(self._reader.event(message.data), envelope)
        except (msgspec.DecodeError, UnicodeError):
            call.fail(CoulisseError(f"What replies on {call.subject} is not a Coulisse service"))
        except CoulisseError as error:
            call.fail(error)

    def _on_error(self, error: Exception) -> None:
        if (found := _VIOLATION.search(str(error))) is None:
            return
        # nats-py gives the subject in lower case, so two accounts that differ by case cannot be told apart.
        subject = found[2].lower()
        calls = [call for call in self._calls.values() if call.subject.lower() == subject]
        if not calls:
            self._refused.add(subject)
        elif len({call.subject for call in calls}) == 1:
            for call in calls:
                call.fail(_may_not_publish(call.subject))

    def _on_close(self) -> None:
        for call in self._calls.values():
            call.fail(self._no_answer(call, "before the connection closed"))

    def check_open(self) -> None:
        if not self._inbox:
            raise CoulisseError("The client is not connected: use `async with Client(...)`, or `connect`")
        if self._connection.is_closed:
            raise CannotConnect("The connection was closed, by `close` or by the NATS server")

    def _no_answer(self, call: Call, when: str) -> NoAnswer:
        missing = [shard for shard in range(call.shards) if shard not in call.replies]
        what = f"`{type_name(type(call.message))}` on {call.subject}"
        if missing:
            which = f"Shard{'s' * (len(missing) > 1)} {', '.join(map(str, missing))} of {call.shards}"
            text = f"{which} did not answer {what} {when}."
        elif call.deliveries:
            text = f"No answer to {what} came {when}. It may have been carried out."
        elif self._connection.is_connected:
            text = f"No service listens for {what}: is `coulisse serve` running? "
            text += "If so, give the same `--config`, whose `name` starts each subject. "
            text += _NOT_DELIVERED
        else:
            text = _SERVER_AWAY + _NOT_DELIVERED
        delivered = call.deliveries > 0
        return NoAnswer(
            text, call.message, maybe_delivered=delivered, replies=call.gathered(), missing=missing
        )


_SERVER_AWAY = "There is no connection to the NATS server. "
_NOT_DELIVERED = "The message was not delivered."


def _may_not_publish(subject: str) -> NotPermitted:
    return NotPermitted(f"The NATS server does not let this user publish to {subject}")
