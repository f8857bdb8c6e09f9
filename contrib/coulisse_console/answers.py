"""The engine's answers, shared between browsers. A query runs in the order path, so each is rationed."""

import asyncio
import time
from dataclasses import dataclass

from coulisse.api import Bus, encode, events, queries

PATIENCE_SECONDS = 1.0
"""How long a page waits for a new answer before it takes the last one."""
FORGET_SECONDS = 30.0
REST_FACTOR = 19
"""A costly query rests this many times as long as it took, which leaves 95% of the time to orders."""
LONGEST_REST_SECONDS = 5.0
CHEAP = (queries.QueryStatus, queries.QueryLimits, queries.QueryClasses, queries.QueryExpiries)


@dataclass(slots=True)
class _Entry:
    kind: type[queries.Query]
    used_at: float
    answer: events.Event | None = None
    answered_at: float = 0.0
    rested_at: float = 0.0
    version: int = 0
    asking: asyncio.Task[None] | None = None


class Answers:
    """Asks only when a page wants an answer, and never has the same query in the queue twice."""

    def __init__(self, bus: Bus) -> None:
        self._bus = bus
        self._entries: dict[bytes, _Entry] = {}
        self._one_costly_query = asyncio.Lock()

    async def get(
        self, query: queries.Query, max_age_seconds: float, version: int = 0
    ) -> events.Event | None:
        """The answer, asked again if it is older than the age or of another version. None: none yet."""
        now = time.monotonic()
        self._forget(now)
        entry = self._entries.setdefault(encode(query), _Entry(type(query), now))
        entry.used_at = now
        outdated = now - entry.answered_at >= max_age_seconds or entry.version != version
        if entry.asking is None and (entry.answer is None or (outdated and now >= entry.rested_at)):
            entry.version = version
            entry.asking = asyncio.create_task(self._ask(query, entry))
        if (asking := entry.asking) is not None:
            await asyncio.wait([asking], timeout=PATIENCE_SECONDS)
            if asking.done() and not asking.cancelled():
                asking.result()
        return entry.answer

    def age_seconds(self, query: queries.Query) -> float:
        return time.monotonic() - self._entries[encode(query)].answered_at

    def close(self) -> None:
        for entry in self._entries.values():
            if entry.asking is not None:
                entry.asking.cancel()

    async def _ask(self, query: queries.Query, entry: _Entry) -> None:
        try:
            if isinstance(query, CHEAP):
                entry.answer = await self._bus.request(query)
            else:
                await self._ask_in_turn(query, entry)
            entry.answered_at = time.monotonic()
        finally:
            entry.asking = None

    async def _ask_in_turn(self, query: queries.Query, entry: _Entry) -> None:
        async with self._one_costly_query:
            start = time.monotonic()
            entry.answer = await self._bus.request(query)
            end = time.monotonic()
        # The wait in the queue counts too, so the console asks less of a service that is busy.
        rivals = sum(other.kind is entry.kind and end - other.used_at < 2 for other in self._entries.values())
        entry.rested_at = end + min((end - start) * REST_FACTOR * max(rivals, 1), LONGEST_REST_SECONDS)

    def _forget(self, now: float) -> None:
        for key, entry in list(self._entries.items()):
            if entry.asking is None and now - entry.used_at > FORGET_SECONDS:
                del self._entries[key]
