"""Searching the audit trail, across shards and in the order of time."""

import contextlib
import heapq
from collections.abc import AsyncGenerator, Sequence
from datetime import datetime
from fnmatch import fnmatchcase
from typing import Any

import msgspec

from coulisse.config.deployment import Config
from coulisse.journal.journal import Journal
from coulisse.journal.opening import open_journal

_NAMING_FIELDS = ("instrument", "class", "symbol", "old", "new", "future")


class Found(msgspec.Struct, frozen=True, order=True):
    """An event exactly as it was recorded."""

    ts: datetime
    shard: int
    seq: int
    data: bytes


class _Stamp(msgspec.Struct):
    type: str
    ts: datetime


class Search(msgspec.Struct, kw_only=True):
    """An event must meet every condition. It reads plain JSON, so it finds a disabled plugin's too."""

    after_seq: int = 0
    since: datetime | None = None
    before: datetime | None = None
    account: str | None = None
    id: str | None = None
    types: Sequence[str] = ()
    """Any of these, where `*` stands for any text."""
    without: set[str] = set()
    """Types to leave out."""
    about: str | None = None
    """An instrument, or its beginning up to a dash: a class, an underlying or a month."""

    def matches(self, found: Found) -> bool:
        if (self.since and found.ts < self.since) or (self.before and found.ts >= self.before):
            return False
        if self.account is None and self.id is None and self.about is None and not self.types:
            return True
        event: dict[str, Any] = msgspec.json.decode(found.data)
        return (
            self.account in (None, event.get("account"))
            and self.id in (None, event.get("id"))
            and (not self.types or any(fnmatchcase(event["type"], pattern) for pattern in self.types))
            and (self.about is None or _is_about(event, self.about.upper()))
        )


def _is_about(event: dict[str, Any], wanted: str) -> bool:
    names = [event.get(field) for field in _NAMING_FIELDS]
    names += [leg.get("instrument") for leg in event.get("legs") or () if isinstance(leg, dict)]
    names.append(f"{event.get('class')}-{event.get('month')}")
    return any(isinstance(name, str) and f"{name.upper()}-".startswith(f"{wanted}-") for name in names)


async def search_journals(
    config: Config, shards: Sequence[int], count: int, search: Search
) -> AsyncGenerator[Found, None]:
    """What those shards, out of `count`, have recorded so far. Each one's events keep their order."""
    async with contextlib.AsyncExitStack() as stack:
        heads: list[tuple[Found, AsyncGenerator[Found, None]]] = []
        for shard in shards:
            journal = await stack.enter_async_context(open_journal(config, shard, count))
            source = await stack.enter_async_context(contextlib.aclosing(_search(journal, search)))
            if first := await anext(source, None):
                heapq.heappush(heads, (first, source))
        while heads:
            found, source = heapq.heappop(heads)
            yield found
            if following := await anext(source, None):
                heapq.heappush(heads, (following, source))


async def _search(journal: Journal, search: Search) -> AsyncGenerator[Found, None]:
    decode = msgspec.json.Decoder(_Stamp).decode
    async for seq, data in journal.events(search.after_seq):
        stamp = decode(data)
        found = Found(stamp.ts, journal.head.shard, seq, data)
        if stamp.type not in search.without and search.matches(found):
            yield found
