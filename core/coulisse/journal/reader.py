"""Reading whole records out of a store's frames, and checking that none is missing."""

import asyncio
from collections.abc import AsyncIterator

from msgspec import Struct

from coulisse.journal.errors import Damaged
from coulisse.journal.frames import Header, unpack
from coulisse.journal.store import Store

FRAMES_PER_READ = 128


class Record(Struct, frozen=True, gc=False):
    """One commit: its last frame's header, and its events as JSON."""

    header: Header
    events: list[bytes]


class Reader:
    """Reads on from `position`. `seq` is the last event before it, where that is known."""

    def __init__(self, store: Store, position: int = 0, seq: int | None = 0) -> None:
        self.position = position
        self._store = store
        self._seq = seq
        self._parts: list[bytes] = []

    async def records(self, end: int) -> AsyncIterator[Record]:
        """The records that are whole by position `end`. A later call goes on from there."""
        while self.position < end:
            self.position = max(self.position, self._store.first - 1)
            for frame in await self._store.read(self.position + 1, min(end, self.position + FRAMES_PER_READ)):
                self.position += 1
                if record := self._take(frame):
                    yield record
            await asyncio.sleep(0)  # a long read must not hold up orders

    def _take(self, frame: bytes) -> Record | None:
        where, what = self._store.where, f"record {self.position}"
        header, body = unpack(frame, where, what)
        if header.position < self.position:
            return None  # it slipped past a weak fence; its writer saw that, and answered nobody
        if header.part == 0:
            self._parts = []  # what came before was cut short by a crash, and was never answered
        if header.position != self.position or header.part != len(self._parts):
            raise Damaged(where, f"{what} is out of place")
        self._parts.append(body)
        if len(self._parts) < header.parts:
            return None
        events, self._parts = b"".join(self._parts).splitlines(), []
        if self._seq not in (None, header.after_seq) or header.after_seq + len(events) != header.last_seq:
            raise Damaged(where, f"{what} does not follow on from event {self._seq}")
        self._seq = header.last_seq
        return Record(header, events)


async def header_at(store: Store, position: int) -> Header:
    """The header there, or the nearest before it if that frame does not count."""
    while True:
        [frame] = await store.read(position, position)
        header, _ = unpack(frame, store.where, f"record {position}")
        if header.position >= position or position == store.first:
            return header
        position -= 1


async def reader_after(store: Store, seq: int, end: int) -> Reader:
    """A reader whose first record holds the event after `seq`, found by bisection up to position `end`."""
    low, high, start = store.first, end, store.first
    while low <= high:
        middle = (low + high) // 2
        header = await header_at(store, middle)
        if header.after_seq <= seq:
            low, start = middle + 1, header.position - header.part
        else:
            high = middle - 1
    return Reader(store, start - 1, None)
