"""Recorded events with no gap and no repeat. NATS is the fast way in, and the journal the sure one."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Mapping
from typing import Self

from msgspec import structs
from nats import errors
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription

from coulisse.client.errors import EventsLost, NoAnswer
from coulisse.client.link import Call, Link
from coulisse.client.reader import MessageReader
from coulisse.errors import ConfigError, CoulisseError
from coulisse.messages.events import Event, MessageInvalid, Recorded
from coulisse.messages.queries import AnswerEvents, QueryEvents

BUFFERED_EVENTS = 4096
"""Past this, events are left to the journal, so a slow reader costs no memory and loses nothing."""
END_OF_JOURNAL = 2**62
ANSWERS_BEHIND = 3
"""One answer that ends before the stream may be a deposed leader's. So many in a row mean another journal."""
Ask = Callable[[QueryEvents, int | None], Awaitable[Call]]
"""One page from one shard, or with None, from each."""


class EventStream:
    """`async with client.events() as stream`, then `async for event in stream`. Each shard's are in order."""

    def __init__(
        self,
        link: Link,
        reader: MessageReader,
        ask: Ask,
        *,
        subject: str,
        account: str | None,
        after: int | Mapping[int, int] | None,
        poll_seconds: float,
        on_shard: Callable[[int, bool], None] | None,
    ) -> None:
        self.position: dict[int, int] = {}
        """By shard, the `seq` of the last event given out. Pass it as `after` to resume."""
        self.missing: set[int] = set()
        """The shards that do not answer at present."""
        self._link, self._reader, self._ask, self._on_shard = link, reader, ask, on_shard
        self._subject, self._account, self._after, self._poll_seconds = subject, account, after, poll_seconds
        self._cursors: dict[int, int] = {}
        self._behind: dict[int, int] = {}
        self._heard: dict[int, asyncio.Queue[Recorded]] = {}
        self._ready: asyncio.Queue[Recorded | Exception] = asyncio.Queue(BUFFERED_EVENTS)
        self._failure: Exception | None = None
        self._subscription: Subscription | None = None
        self._tasks: list[asyncio.Task[None]] = []

    async def __aenter__(self) -> Self:
        self._subscription = await self._link.subscribe(self._subject, self._on_message)
        try:
            query = QueryEvents(account=self._account, after_seq=END_OF_JOURNAL)
            replies = (await self._ask(query, None)).gathered()
            ends = {reply.shard: _page(reply).as_of_seq for reply in replies}
            self.position = _starting_points(self._after, ends)
        except BaseException:
            await self.__aexit__()
            raise
        self._cursors = dict(self.position)
        self._heard = {shard: asyncio.Queue(BUFFERED_EVENTS) for shard in ends}
        self._tasks = [asyncio.create_task(self._run(shard)) for shard in ends]
        return self

    async def __aexit__(self, *_: object) -> None:
        self._failure = StopAsyncIteration()
        with contextlib.suppress(asyncio.QueueFull):
            self._ready.put_nowait(self._failure)
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        if self._subscription is not None:
            with contextlib.suppress(errors.Error):
                await self._subscription.unsubscribe()

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Recorded:
        if self._subscription is None:
            raise CoulisseError("Open the stream first: `async with client.events() as stream`")
        event = self._failure or await self._ready.get()
        if isinstance(event, Exception):
            self._failure = event
            raise event
        self.position[event.shard] = event.seq
        return event

    async def _on_message(self, message: Msg) -> None:
        # What is dropped here comes from the journal, or fails there with its cause.
        with contextlib.suppress(CoulisseError, asyncio.QueueFull):
            event = self._reader.event(message.data)
            if isinstance(event, Recorded) and event.shard in self._heard:
                self._heard[event.shard].put_nowait(event)

    async def _run(self, shard: int) -> None:
        heard = self._heard[shard]
        try:
            await self._catch_up(shard)
            while True:
                try:
                    async with asyncio.timeout(self._poll_seconds):
                        event = await heard.get()
                except TimeoutError:  # nothing follows a lost last event to show the gap
                    await self._catch_up(shard)
                    continue
                if event.seq <= self._cursors[shard]:
                    continue
                if self._follows(event):
                    await self._give(event)
                else:
                    await self._catch_up(shard)
        except Exception as error:
            await self._ready.put(error)

    def _follows(self, event: Recorded) -> bool:
        before = event.seq - 1 if self._account is None else event.prev
        return before <= self._cursors[event.shard]

    async def _give(self, event: Recorded) -> None:
        await self._ready.put(event)
        self._cursors[event.shard] = event.seq

    async def _catch_up(self, shard: int) -> None:
        query = QueryEvents(account=self._account, after_seq=self._cursors[shard])
        while (page := await self._page_of(shard, query)) is not None:
            for data in page.events:
                event = self._reader.event(data)
                if not (isinstance(event, Recorded) and self._follows(event)):
                    cursor = self._cursors[shard]
                    raise EventsLost(f"Shard {shard}'s journal no longer has the events after seq {cursor}")
                await self._give(event)
            if page.next is None:
                self._cursors[shard] = max(self._cursors[shard], page.as_of_seq)
                return
            query = structs.replace(query, after=page.next)

    async def _page_of(self, shard: int, query: QueryEvents) -> AnswerEvents | None:
        cursor = self._cursors[shard]
        try:
            call = await self._ask(query, shard)
        except NoAnswer:
            self._note(shard, answers=False)
            return None
        self._note(shard, answers=True)
        page = _page(call.replies[shard])
        self._behind[shard] = self._behind.get(shard, 0) + 1 if page.as_of_seq < cursor else 0
        if self._behind[shard] >= ANSWERS_BEHIND:
            raise _another_journal(shard, page.as_of_seq, cursor)
        return page

    def _note(self, shard: int, *, answers: bool) -> None:
        if answers == (shard in self.missing):
            self.missing ^= {shard}
            if self._on_shard is not None:
                self._on_shard(shard, answers)


def _page(reply: Event) -> AnswerEvents:
    if isinstance(reply, MessageInvalid) and reply.ts is None:  # nothing is recorded until the clock is set
        return AnswerEvents(as_of_seq=0, events=[])
    if not isinstance(reply, AnswerEvents):
        raise EventsLost(f"Shard {reply.shard} refused `query.events`: {getattr(reply, 'text', reply.type)}")
    return reply


def _starting_points(after: int | Mapping[int, int] | None, ends: dict[int, int]) -> dict[int, int]:
    if after is None:
        return ends
    if isinstance(after, int):
        if after and len(ends) > 1:
            raise ConfigError(f"Each of the {len(ends)} shards counts its own `seq`, so give one for each")
        after = dict.fromkeys(ends, after)
    if set(after) != set(ends) or min(after.values()) < 0:
        raise ConfigError(f"`after` needs a `seq` of 0 or more for each shard: {', '.join(map(str, ends))}")
    for shard, end in ends.items():
        if after[shard] > end:
            raise _another_journal(shard, end, after[shard])
    return dict(after)


def _another_journal(shard: int, end: int, cursor: int) -> EventsLost:
    return EventsLost(f"Shard {shard}'s journal ends at seq {end}, before {cursor}: is it another journal?")
