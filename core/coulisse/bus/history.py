"""Answering `query.events` from the journal."""

import contextlib

import msgspec

from coulisse.journal import Journal
from coulisse.messages.codec import Codec, encode
from coulisse.messages.events import Event, Recorded
from coulisse.messages.queries import AnswerEvents, QueryEvents

PAGE_BYTES = 1024 * 1024
ENVELOPE_BYTES = 256
SCAN_EVENTS = 200_000
"""How far one page looks for an account's events. A page may thus be empty and still have a `next`."""


class _Owned(msgspec.Struct):
    account: object = None


def topic_of(codec: Codec, data: bytes) -> str:
    """A recorded event's topic. Of a disabled plugin's, only its account or an operator may know."""
    if isinstance(event := codec.decode_event(data), Recorded):
        return event.topic()
    account = msgspec.json.decode(data, type=_Owned).account
    return f"account.{account}" if isinstance(account, str) else "alert"


def first_seq(query: QueryEvents) -> int | None:
    """The `seq` that the page comes after, or None if `after` is not a page's `next`."""
    if query.after is None:
        return query.after_seq
    return max(query.after_seq, int(query.after)) if query.after.isascii() and query.after.isdigit() else None


async def answer_events(
    journal: Journal, codec: Codec, query: QueryEvents, asked: Event, max_bytes: int | None
) -> AnswerEvents:
    """One page. `asked` is what the engine made of the query, for its time and cause."""
    head, start = journal.head.last_seq, first_seq(query) or 0
    answer = AnswerEvents(ts=asked.ts, shard=asked.shard, cause=asked.cause, as_of_seq=head, events=[])
    if start >= head:
        return answer
    room = (max_bytes or PAGE_BYTES) - ENVELOPE_BYTES
    mention, topic = encode(query.account), f"account.{query.account}"
    async with contextlib.aclosing(journal.events(start)) as events:
        async for seq, data in events:
            if seq > head:
                break
            wanted = query.account is None or (mention in data and topic_of(codec, data) == topic)
            full = len(answer.events) == query.limit or (len(data) >= room and len(answer.events) > 0)
            if (wanted and full) or seq - start > SCAN_EVENTS:
                answer.next = str(seq - 1)
                break
            if wanted:
                answer.events.append(msgspec.Raw(data))
                room -= len(data) + 1
    return answer
