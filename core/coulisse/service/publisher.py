"""Replies, venue requests and events, out to NATS. Every recorded event goes out at least once, in order."""

import asyncio
import contextlib
from collections import deque
from collections.abc import Sequence

from nats import errors

from coulisse.bus.counts import Counts
from coulisse.bus.history import topic_of
from coulisse.bus.outlet import Answer, Outlet
from coulisse.engine import Engine
from coulisse.errors import InvalidMessage
from coulisse.journal import Journal
from coulisse.messages.codec import encode
from coulisse.messages.events import Recorded
from coulisse.messages.outbound import VenueRequest
from coulisse.service.link import Link
from coulisse.service.replies import ENVELOPE_BYTES, encode_reply
from coulisse.wire.subjects import event_subject, venue_out_subject

CONFIRM_SECONDS = 0.1
EARLY_EVENTS = 10_000
"""Those committed while older ones are read back wait in memory, or under load we would never catch up."""


class Publisher(Outlet):
    """Core NATS acknowledges nothing, so events count as published once the server answers a later ping."""

    def __init__(self, link: Link, engine: Engine, journal: Journal, counts: Counts) -> None:
        self.published_seq = self._sent_seq = journal.head.published_seq
        self.max_bytes = link.client.max_payload - ENVELOPE_BYTES
        self._link = link
        self._client = link.client
        self._engine = engine
        self._journal = journal
        self._counts = counts
        self._name = engine.host.config.name
        self._outages = link.outages
        self._early: deque[tuple[int, str, bytes]] = deque(maxlen=EARLY_EVENTS)

    async def publish(self, events: Sequence[Recorded], encoded: Sequence[bytes]) -> None:
        for event, data in zip(events, encoded, strict=True):
            if event.seq > self._sent_seq + 1:
                self._early.append((event.seq, event.topic(), data))
            else:
                await self._send_event(event.seq, event.topic(), data)

    async def reachable(self) -> None:
        await self._link.reconnected()

    async def forward(self, requests: Sequence[VenueRequest]) -> None:
        for request in requests:
            await self._send(venue_out_subject(self._name, request.key), encode(request))

    async def reply(self, answers: Sequence[Answer]) -> None:
        shards = self._engine.shards
        for ticket, answer in answers:
            if type(ticket.reply) is str:
                await self._send(ticket.reply, encode_reply(answer, ticket.offset, shards, self.max_bytes))

    async def keep_up(self) -> None:
        while True:
            await self.catch_up()
            await asyncio.sleep(CONFIRM_SECONDS)

    async def catch_up(self) -> None:
        """Send from the journal what an earlier run or an outage left unsent, and confirm what is sent."""
        if self._outages != self._link.outages:
            self._outages, self._sent_seq = self._link.outages, self.published_seq
        if self._sent_seq < self._journal.head.last_seq and self._client.is_connected:
            async with contextlib.aclosing(self._journal.events(self._sent_seq)) as unsent:
                async for seq, data in unsent:
                    await self._send_event(seq, topic_of(self._engine.codec, data), data)
        while self._early:
            await self._send_event(*self._early.popleft())
        sent = self._sent_seq
        if (
            sent > self.published_seq
            and await self._link.round_trip()
            and self._outages == self._link.outages
        ):
            self.published_seq = max(self.published_seq, sent)

    async def _send_event(self, seq: int, topic: str, data: bytes) -> None:
        """One that is out of turn is left to `catch_up`."""
        if seq == self._sent_seq + 1 and self._outages == self._link.outages and self._client.is_connected:
            self._sent_seq = seq
            try:
                subject = event_subject(self._name, topic)
            except InvalidMessage:  # a plugin's event names a topic that cannot be a subject
                self._counts.note_dropped("bad_topic", topic)
            else:
                await self._send(subject, data)

    async def _send(self, subject: str, data: bytes) -> None:
        try:
            await self._link.publish(subject, data)
        except errors.MaxPayloadError:
            self._counts.note_dropped("too_large", subject)
        except (errors.Error, OSError):
            self._counts.note_dropped("unsent", subject)
