"""One shard's journal: recover an engine from it, take the lead, and commit to it."""

import asyncio
import secrets
import time
import zlib
from collections.abc import AsyncGenerator, AsyncIterator, Callable
from datetime import datetime

import structlog

from coulisse.engine import Engine
from coulisse.errors import ConfigError
from coulisse.journal.errors import Damaged, Fenced, JournalError
from coulisse.journal.frames import HEADER_ROOM_BYTES, Header, join_events, pack, unpack
from coulisse.journal.reader import Reader, Record, header_at, reader_after
from coulisse.journal.snapshots import Copy
from coulisse.journal.store import Store

FOLLOW_SECONDS = 0.1
EVENTS_PER_RECORD = 2
"""Fetching a record costs about as much as folding this many events."""
SNAPSHOT_BYTES_PER_EVENT = 30
"""Restoring this much of a packed snapshot costs about as much as folding one event."""

log = structlog.get_logger()


def other_shard_count(where: str, found: int, wanted: int) -> ConfigError:
    return ConfigError(
        f"The journal {where} was written with {found} shard(s), not {wanted}: with another count, "
        f"underlyings would move away from their orders and positions. Start with `--shard I/{found}`. "
        "To move, cancel the working orders, stop every shard, save `coulisse journal --carry-over`, "
        f"start the {wanted} shard(s) on a new `path` or `stream` in `[journal]`, and `coulisse send` "
        "the saved file (see Shards in docs/operations.md)"
    )


class Journal:
    """`head` says how things stood at the last commit. `seq` is where a journal with no past begins."""

    def __init__(
        self,
        store: Store,
        shard: int = 0,
        shards: int = 1,
        *,
        seq: int = 0,
        snapshot_events: int | None = None,
    ) -> None:
        self.store = store
        self.head = Header(0, "", shard, shards, seq, seq, seq)
        self.waiting_since: float | None = None
        """When the commit that is under way began, on the monotonic clock."""
        self._writer = secrets.token_hex(8)
        self._reader = Reader(store)
        self._snapshot_events = snapshot_events
        self._snapshot_bytes = 0
        self._since_snapshot = 0

    async def recover(self, engine: Engine) -> None:
        """Fold the snapshot, and the records after it, into a new engine."""
        await self._restore(engine)
        await self._catch_up(engine)

    async def lead(self, engine: Engine, standing_by: Callable[[], None] = lambda: None) -> None:
        """Recover, follow the present leader for as long as it lives, then fence it out."""
        await self.store.try_lead(self._writer)  # a dead leader's lease runs out while we recover
        await self.recover(engine)
        while True:
            leads = await self.store.try_lead(self._writer)
            await self._catch_up(engine)
            if leads:
                try:
                    return await self.append([], self.head.clock, self.head.published_seq)
                except Fenced:
                    self.waiting_since = None  # the old leader got one more record in
            else:
                standing_by()
                await asyncio.sleep(FOLLOW_SECONDS)

    async def append(
        self, events: list[bytes], clock: datetime | None, published_seq: int, *, idle: bool = False
    ) -> None:
        """Commit events as one record, which recovers wholly or not at all."""
        head, body = self.head, join_events(events)
        room = self.store.frame_bytes - HEADER_ROOM_BYTES
        parts = max(1, -(-len(body) // room))
        seqs = (head.last_seq, head.last_seq + len(events), published_seq)
        self.waiting_since = time.monotonic()
        for part in range(parts):
            position = self._reader.position + 1
            header = Header(position, self._writer, head.shard, head.shards, *seqs, clock, part, parts)
            await self.store.append(position, pack(header, body[part * room : (part + 1) * room]), idle=idle)
            self._reader.position = position
        self.head, self.waiting_since = header, None
        self._since_snapshot += len(events) + EVENTS_PER_RECORD

    async def records(self, after_seq: int = 0) -> AsyncIterator[Record]:
        """The records from the one that holds the event after `after_seq`, as far as they go now."""
        end = self.head.position or await self.store.last()
        whole = after_seq == 0 and not self.head.position
        reader = Reader(self.store) if whole else await reader_after(self.store, after_seq, end)
        async for record in reader.records(end):
            yield record

    async def events(self, after_seq: int = 0) -> AsyncGenerator[tuple[int, bytes], None]:
        """Each event after `after_seq`, with its own `seq`."""
        async for record in self.records(after_seq):
            skipped = max(0, after_seq - record.header.after_seq)
            for numbered in enumerate(record.events[skipped:], record.header.after_seq + skipped + 1):
                yield numbered

    async def verify(self) -> tuple[int, int]:
        """Check the snapshot and every record, even those that a start skips. Counts records and events."""
        if (frame := await self.store.load_snapshot()) is not None:
            await self._check_snapshot(unpack(frame, self.store.where, "the snapshot")[0])
        records = events = 0
        async for record in Reader(self.store).records(await self.store.last()):
            self._check_shard(record.header)
            records, events = records + 1, record.header.last_seq
        return records, events

    @property
    def snapshot_due(self) -> bool:
        """A larger state is copied less often, so that copying stays a fixed share of the work."""
        if self._snapshot_events is None:
            return False
        stretched = self._snapshot_bytes // SNAPSHOT_BYTES_PER_EVENT
        return self._since_snapshot >= max(self._snapshot_events, stretched)

    def copy(self, engine: Engine, *, fork: bool = True) -> Copy:
        """Begin a snapshot. Call it when every event that the engine has made is in the next record."""
        self._since_snapshot = 0
        return Copy(engine.snapshot, fork=fork)

    async def save(self, copy: Copy, header: Header) -> None:
        """Keep a copy as the state at that record. A failure loses nothing, and only slows the next start."""
        try:
            packed = await copy.packed()
            self._snapshot_bytes = len(packed)
            await self.store.save_snapshot(await asyncio.to_thread(pack, header, packed))
            log.debug("snapshot saved", seq=header.last_seq, bytes=len(packed))
        except JournalError as error:
            log.warning("snapshot not saved", error=str(error))
        finally:
            copy.abandon()

    async def _restore(self, engine: Engine) -> None:
        where = self.store.where
        if (frame := await self.store.load_snapshot()) is None:
            return
        try:
            header, packed = unpack(frame, where, "the snapshot")
        except Damaged:
            log.warning("the snapshot is damaged, so every event is read in its place", journal=where)
            return
        await self._check_snapshot(header)
        try:
            if not engine.restore(zlib.decompress(packed)):
                log.info("the snapshot lacks a plugin's state, so every event is read", journal=where)
                return
        except Exception as error:
            raise JournalError(f"The snapshot in the journal {where} cannot be restored: {error}") from error
        self.head, self._snapshot_bytes = header, len(packed)
        self._reader = Reader(self.store, header.position, header.last_seq)

    async def _check_snapshot(self, header: Header) -> None:
        self._check_shard(header)
        if (
            await self.store.last() < header.position
            or await header_at(self.store, header.position) != header
        ):
            raise Damaged(
                self.store.where, f"it has lost record {header.position}, which its snapshot had seen"
            )

    async def _catch_up(self, engine: Engine) -> None:
        async for record in self._reader.records(await self.store.last()):
            self._check_shard(record.header)
            for seq, event in enumerate(record.events, record.header.after_seq + 1):
                try:
                    engine.recover(event)
                except Exception as error:
                    raise JournalError(
                        f"Event {seq} of the journal {self.store.where} cannot be recovered: {error}. "
                        "If a newer release or plugin wrote it, run that one"
                    ) from error
            self.head = record.header
            self._since_snapshot += len(record.events) + EVENTS_PER_RECORD

    def _check_shard(self, header: Header) -> None:
        where, mine = self.store.where, self.head
        if header.shards != mine.shards:
            raise other_shard_count(where, header.shards, mine.shards)
        if header.shard != mine.shard:
            raise ConfigError(f"The journal {where} belongs to shard {header.shard}, not {mine.shard}")
