"""Who leads a shard. The lease only decides who tries; the journal's fence is what keeps it safe.

The leader adds a message to a stream of one every fraction of the term. A standby that sees no new one
for a whole term, on its own clock, adds the next. No two clocks are ever compared.
"""

import asyncio
import time

import msgspec

from coulisse.journal.errors import Fenced
from coulisse.journal.streams import NO_MESSAGE, Stored, Streams

RENEWALS_PER_TERM = 6
SURE_SHARE = 0.9
"""The part of a term that the leader counts on, as clocks run at slightly different rates."""


class Claim(msgspec.Struct):
    """An empty `writer` gives the lease up."""

    writer: str
    seconds: float


class Lease:
    def __init__(self, streams: Streams, stream: str, subject: str, seconds: float, where: str) -> None:
        self._streams = streams
        self._stream = stream
        self._subject = subject
        self._seconds = seconds
        self._where = where
        self._writer = ""
        self._revision = 0
        self._seen_at = time.monotonic()
        self._sure_until = 0.0

    @property
    def sure(self) -> bool:
        return time.monotonic() < self._sure_until

    async def take(self, writer: str) -> bool:
        """Take the lease if it is free, has lapsed, or is ours already."""
        before = self._revision
        claim = await self._look()
        now = time.monotonic()
        if claim is None or self._revision != before:
            self._seen_at = now  # after an outage too, the leader gets a whole term to come back
        if claim is None or (claim.writer not in ("", writer) and now - self._seen_at < claim.seconds):
            return False
        self._writer = writer
        return await self._claim(writer)

    async def hold(self) -> None:
        while True:
            if not await self._claim(self._writer):
                claim = await self._look()
                if claim is not None and claim.writer != self._writer:
                    self._sure_until, self._writer = 0, ""
                    raise Fenced(self._where)
            await asyncio.sleep(self._seconds / RENEWALS_PER_TERM)

    async def release(self) -> None:
        """Spare the standby its wait."""
        self._sure_until = 0
        if self._writer and (claim := await self._look()) and claim.writer == self._writer:
            await self._claim("")

    async def _look(self) -> Claim | None:
        """The present claim, or None if JetStream does not say."""
        body = msgspec.json.encode({"last_by_subj": self._subject})
        response = await self._streams.attempt(f"$JS.API.STREAM.MSG.GET.{self._stream}", body, seconds=1)
        if response is None or response.code not in (None, NO_MESSAGE):
            return None
        found = response.message or Stored(0)
        self._revision = found.seq
        try:
            return msgspec.json.decode(found.data, type=Claim)
        except msgspec.DecodeError:
            return Claim("", 0)

    async def _claim(self, writer: str) -> bool:
        asked = time.monotonic()
        data = msgspec.json.encode(Claim(writer, self._seconds))
        # With no claim to follow there is nothing to expect: the stream may have been purged.
        response = await self._streams.attempt(self._subject, data, self._revision or None, self._seconds / 3)
        if response is None or response.error:
            return False
        followed, self._revision = response.seq == self._revision + 1, response.seq
        if followed and writer:
            self._sure_until = asked + SURE_SHARE * self._seconds
        return followed
