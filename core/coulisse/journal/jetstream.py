"""The journal in JetStream. Each shard has three streams: its records, its snapshot and its lease."""

import asyncio
import contextlib
import re
from typing import Any, Self

import msgspec

from coulisse.config.deployment import Config
from coulisse.errors import ConfigError
from coulisse.journal.errors import Damaged, Fenced, JournalError
from coulisse.journal.lease import Lease
from coulisse.journal.store import Store, Stores
from coulisse.journal.streams import NO_STREAM, WRONG_SEQUENCE, Patience, Refusal, Streams
from coulisse.wire.connection import connect

FRAME_BYTES = 256 * 1024
"""Small enough that a full read of these stays under what the server will buffer for one client."""
NATS_HEADER_BYTES = 128
FULL_PATIENCE_SECONDS = 2
_LIMITS = ("max_age", "max_msgs_per_subject")


def weaknesses(version: tuple[int, int], stream: dict[str, Any]) -> list[str]:
    """What in a server's version, or the settings of the records' stream, could lose an answered order."""
    found = []
    server, replicas = f"nats-server {version[0]}.{version[1]}", stream.get("num_replicas", 1)
    if version < (2, 10):
        found.append(
            f"{server} acknowledges before it syncs, and syncs every two minutes, so a power failure can "
            "lose answered orders. Use 2.10 or later with `sync_interval: always`, or the sqlite store"
        )
    else:
        found.append(
            "Unless the server has `sync_interval: always`, which a client cannot see, "
            "a power failure can lose answered orders"
        )
    if replicas < 3:
        found.append(f"The journal has {replicas} replica(s); it takes 3 to outlive the loss of a server")
    if replicas > 1 and version < (2, 11):
        found.append(
            f"In a cluster, the fence against an old leader may be unsound before 2.11; this is {server}"
        )
    if stream.get("storage") != "file" or stream.get("persist_mode") == "async":
        found.append("The journal's stream does not write each record to a file before it acknowledges it")
    discards = (
        stream.get("discard") == "old" and max(stream.get("max_msgs", 0), stream.get("max_bytes", 0)) > 0
    )
    if discards or stream.get("retention") != "limits" or any(stream.get(key, 0) > 0 for key in _LIMITS):
        found.append("The journal's stream has limits that delete old records")
    return found


class JetStreamStores(Stores):
    """They share a connection of their own, so that no acknowledgement waits behind market data."""

    def __init__(self, streams: Streams, config: Config) -> None:
        self._streams = streams
        self._settings = config.journal
        self._name = config.journal.stream or config.name
        # A stream's name is also a folder's, so it takes fewer characters than a subject does.
        self._stem = "COULISSE_" + re.sub(r"[^A-Za-z0-9_-]", lambda odd: f"={ord(odd[0]):x}=", self._name)

    @classmethod
    async def connect(cls, config: Config, *, hurried: bool) -> Self:
        return cls(
            Streams(await connect(config.nats, name=f"{config.name} journal"), hurried=hurried), config
        )

    def where(self, shard: int) -> str:
        return f"{self._stem}_{shard}"

    async def existing(self) -> list[int]:
        wanted = {"subject": f"_JOURNAL.{self._name}.*.records"}
        first = await self._streams.attempt("$JS.API.STREAM.NAMES", msgspec.json.encode(wanted))
        if first is not None and first.error is not None and first.code == 0:
            raise ConfigError(f'`journal.store` is "jetstream", but {first.error.description}')
        names = (await self._streams.call("NAMES", wanted)).streams or []
        found = (re.fullmatch(rf"{re.escape(self._stem)}_(\d+)", name) for name in names)
        return sorted(int(name[1]) for name in found if name)

    async def open(self, shard: int, *, write: bool) -> Store:
        subject = f"_JOURNAL.{self._name}.{shard}"
        store = JetStreamStore(self._streams, self.where(shard), subject, self._settings.lease_seconds)
        if write:
            await store.create(self._settings.replicas)
        return store

    async def aclose(self) -> None:
        with contextlib.suppress(Exception):  # nats-py's close raises if the server has just gone
            await self._streams.client.close()


class JetStreamStore(Store):
    def __init__(self, streams: Streams, name: str, subject: str, lease_seconds: float) -> None:
        self.where = name
        self.frame_bytes = min(FRAME_BYTES, streams.client.max_payload - NATS_HEADER_BYTES)
        self._streams = streams
        self._subject = subject
        self._records = f"{subject}.records"
        self._snapshots = f"{name}_SNAPSHOT"
        self._lease = Lease(streams, f"{name}_LEASE", f"{subject}.lease", lease_seconds, name)
        self._weaknesses: list[str] = []

    async def create(self, replicas: int | None) -> None:
        server = self._streams.client.connected_server_version
        version = (server.major, server.minor)
        records = {"name": self.where, "subjects": [self._records], "storage": "file", "discard": "new"}
        kept = {"deny_delete": True, "deny_purge": True} | (
            {"compression": "s2"} if version >= (2, 10) else {}
        )
        found = await self._streams.ensure(records | kept, replicas)
        self._weaknesses = weaknesses(version, found)
        lease = {"name": f"{self.where}_LEASE", "subjects": [f"{self._subject}.lease"], "max_msgs": 1}
        snapshots = {"name": self._snapshots, "subjects": [f"{self._subject}.snapshot.*"]}
        for stream in (lease, snapshots):
            await self._streams.ensure(stream | {"storage": "file"}, found["num_replicas"])

    def weaknesses(self) -> list[str]:
        return self._weaknesses

    async def last(self) -> int:
        state = (await self._streams.call(f"INFO.{self.where}")).state
        return state.last_seq if state else 0

    async def read(self, start: int, end: int) -> list[bytes]:
        reads = (self._frame(position) for position in range(start, end + 1))
        frames = []
        for frame in await asyncio.gather(*reads, return_exceptions=True):
            if isinstance(frame, BaseException):
                raise frame
            frames.append(frame)
        return frames

    async def _frame(self, position: int) -> bytes:
        for pause in (0.2, 0.5, 1, 0):  # a server that has just been elected may not have applied it yet
            if (frame := await self._streams.get(self.where, position)) is not None:
                return frame
            await asyncio.sleep(pause)
        raise Damaged(self.where, f"record {position} is missing")

    async def append(self, position: int, frame: bytes, *, idle: bool = False) -> None:
        """The fence makes a second attempt harmless, and reading back tells whose frame got there.

        There is no `Nats-Msg-Id`, since the server would acknowledge a repeated one even past the fence.
        """
        patience = Patience(f"The journal {self.where} is full, or cannot be written")
        while True:
            response = await self._streams.attempt(self._records, frame, after=position - 1)
            if response is not None and response.error is None and response.seq == position:
                return
            if (there := await self._streams.get(self.where, position)) == frame:
                return
            if there is not None:
                raise Fenced(self.where)
            refusal = response.error if response else None
            if refusal is not None and refusal.err_code == WRONG_SEQUENCE:
                refusal = Refusal(
                    0, f"the server has lost records that it acknowledged ({refusal.description})"
                )
                await patience.wait(refusal)
            else:
                await patience.wait(refusal, FULL_PATIENCE_SECONDS)

    async def load_snapshot(self) -> bytes | None:
        for _ in range(3):  # the leader may replace it as we read
            if (
                index := await self._streams.newest(self._snapshots, f"{self._subject}.snapshot.index")
            ) is None:
                break
            positions = map(int, re.findall(rb"\d+", index.data))
            parts = [await self._streams.get(self._snapshots, position) for position in positions]
            if None not in parts:
                return b"".join(filter(None, parts))
        return None

    async def save_snapshot(self, data: bytes) -> None:
        starts = range(0, len(data), self.frame_bytes)
        positions = [await self._add("part", data[start : start + self.frame_bytes]) for start in starts]
        await self._add("index", msgspec.json.encode(positions))
        await self._streams.call(f"PURGE.{self._snapshots}", {"seq": positions[0]}, allow=(NO_STREAM,))

    async def _add(self, kind: str, data: bytes) -> int:
        response = await self._streams.attempt(f"{self._subject}.snapshot.{kind}", data)
        if response is None or response.error:
            raise JournalError(response.error.description if response and response.error else "no answer")
        return response.seq

    async def try_lead(self, writer: str) -> bool:
        return await self._lease.take(writer)

    async def hold_lead(self) -> None:
        await self._lease.hold()

    def surely_leads(self) -> bool:
        return self._lease.sure

    async def aclose(self) -> None:
        with contextlib.suppress(JournalError):
            await self._lease.release()
