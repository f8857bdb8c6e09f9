"""Finding a deployment's journals, and opening one."""

import asyncio
import contextlib
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor

from coulisse.config.deployment import Config
from coulisse.engine import Engine
from coulisse.errors import ConfigError
from coulisse.journal.journal import Journal, other_shard_count
from coulisse.journal.reader import header_at
from coulisse.journal.sqlite import SqliteStores
from coulisse.journal.store import Stores
from coulisse.plugins.host import Host


@contextlib.asynccontextmanager
async def open_journal(
    config: Config, shard: int = 0, shards: int = 1, *, write: bool = False
) -> AsyncIterator[Journal]:
    """One shard's journal. Reading disturbs no service; to `write`, it is created if need be."""
    async with contextlib.aclosing(await _stores(config, hurried=not write)) as stores:
        existing = await stores.existing()
        if write:
            for other in existing:
                where, found = await _shard_count(stores, other)
                if found and found != shards:
                    raise other_shard_count(where, found, shards)
        elif shard not in existing:
            raise _missing(stores, shard)
        async with contextlib.aclosing(await stores.open(shard, write=write)) as store:
            yield Journal(store, shard, shards, snapshot_events=config.journal.snapshot_events)


async def journal_shards(config: Config) -> tuple[list[int], int]:
    """The shards that have a journal, and the count of shards that they were written with."""
    async with contextlib.aclosing(await _stores(config, hurried=True)) as stores:
        if not (existing := await stores.existing()):
            raise _missing(stores, 0)
        counts = [(await _shard_count(stores, shard))[1] for shard in existing]
        return existing, next(filter(None, counts), existing[-1] + 1)


def load_engine(config: Config, shard: int = 0, shards: int = 1) -> Engine:
    """An engine in the state that the journal holds, on the messages' clock. The journal is only read."""

    async def fold() -> Engine:
        engine = Engine(Host(config), shard=shard, shards=shards)
        async with open_journal(config, shard, shards) as journal:
            await journal.recover(engine)
        engine.resume(journal.head.clock)
        return engine

    with ThreadPoolExecutor(1) as thread:  # the caller may have a loop running, as a notebook does
        return thread.submit(asyncio.run, fold()).result()


async def _stores(config: Config, *, hurried: bool) -> Stores:
    if config.journal.store == "sqlite":
        return SqliteStores(config.journal.path or f"{config.name}.db")
    from coulisse.journal.jetstream import JetStreamStores  # late, as nats-py is slow to import

    return await JetStreamStores.connect(config, hurried=hurried)


async def _shard_count(stores: Stores, shard: int) -> tuple[str, int | None]:
    async with contextlib.aclosing(await stores.open(shard, write=False)) as store:
        return store.where, (await header_at(store, 1)).shards if await store.last() else None


def _missing(stores: Stores, shard: int) -> ConfigError:
    return ConfigError(f"There is no journal {stores.where(shard)}; `coulisse serve` writes it")
