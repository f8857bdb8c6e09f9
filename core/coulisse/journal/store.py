"""What a journal needs from the place that keeps it: numbered frames, one snapshot, and one writer."""

import asyncio
from abc import ABC, abstractmethod

from coulisse.journal.errors import Fenced


class Store(ABC):
    """Frames at positions 1, 2, 3 and so on. None is ever changed."""

    where: str
    """Its name, for messages."""
    first = 1
    """The oldest position that it still holds."""
    frame_bytes = 16 * 1024 * 1024
    """The largest frame that it takes."""

    @abstractmethod
    async def last(self) -> int:
        """The newest position, or 0."""

    @abstractmethod
    async def read(self, start: int, end: int) -> list[bytes]:
        """The frames from `start` to `end`, which all exist; fewer, but at least one, if they are large."""

    @abstractmethod
    async def append(self, position: int, frame: bytes, *, idle: bool = False) -> None:
        """Return once the frame is safe, or raise `Fenced` if another has its position.

        `idle` says that the caller has nothing else to do meanwhile, so that blocking is quickest.
        """

    @abstractmethod
    async def load_snapshot(self) -> bytes | None:
        """The newest snapshot that was saved whole."""

    @abstractmethod
    async def save_snapshot(self, data: bytes) -> None:
        """Replace the snapshot, without holding up `append` for long."""

    async def try_lead(self, writer: str) -> bool:
        """Become the writer. False means that another one is alive: follow it, and ask again."""
        return True

    async def hold_lead(self) -> None:
        """Keep the lead for ever, or raise `Fenced`."""
        await asyncio.Future()

    def surely_leads(self) -> bool:
        """Whether no other process can have taken over yet."""
        return True

    def weaknesses(self) -> list[str]:
        """What in this store's set-up could lose an answered order."""
        return []

    @abstractmethod
    async def aclose(self) -> None:
        """Give up the lead, and let go of the store."""


class Stores(ABC):
    """The stores of all a deployment's shards."""

    @abstractmethod
    def where(self, shard: int) -> str:
        """The name of a shard's store, for messages."""

    @abstractmethod
    async def existing(self) -> list[int]:
        """The shards that have a store, in order."""

    @abstractmethod
    async def open(self, shard: int, *, write: bool) -> Store:
        """A shard's store. To `write`, it is created if need be."""

    @abstractmethod
    async def aclose(self) -> None:
        """Let go of what the stores share."""


class MemoryStore(Store):
    """Keeps the newest frames, up to `limit_bytes`, for as long as the process lives."""

    where = "in memory"

    def __init__(self, limit_bytes: int = 64 * 1024 * 1024) -> None:
        self._frames: dict[int, bytes] = {}
        self._room = limit_bytes
        self._snapshot: bytes | None = None

    async def last(self) -> int:
        return self.first + len(self._frames) - 1

    async def read(self, start: int, end: int) -> list[bytes]:
        return [self._frames[position] for position in range(start, end + 1)]

    async def append(self, position: int, frame: bytes, *, idle: bool = False) -> None:
        if position != await self.last() + 1:
            raise Fenced(self.where)
        self._frames[position] = frame
        self._room -= len(frame)
        while self._room < 0 and self.first < position:
            self._room += len(self._frames.pop(self.first))
            self.first += 1

    async def load_snapshot(self) -> bytes | None:
        return self._snapshot

    async def save_snapshot(self, data: bytes) -> None:
        self._snapshot = data

    async def aclose(self) -> None:
        """The frames stay, so that another journal can be opened on them."""
