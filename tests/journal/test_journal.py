import asyncio
import contextlib
import sqlite3

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from coulisse.bus import LocalBus
from coulisse.engine import Engine
from coulisse.errors import ConfigError
from coulisse.journal import Damaged, Fenced, Journal, MemoryStore, NewerFormat, load_engine, open_journal
from coulisse.journal.frames import Header, pack, unpack
from coulisse.journal.jetstream import weaknesses
from coulisse.plugins.host import Host
from support.chaos import order, reference

only_sqlite = pytest.mark.parametrize("config", ["sqlite"], indirect=True)
only_jetstream = pytest.mark.parametrize("config", ["jetstream"], indirect=True)


@contextlib.asynccontextmanager
async def serving(config, shard=0, shards=1):
    engine = Engine(Host(config), shard=shard, shards=shards)
    async with open_journal(config, shard, shards, write=True) as journal:
        await journal.lead(engine)
        async with LocalBus(engine, journal) as bus:
            yield bus


async def trade(config, count=30, first=0):
    async with serving(config) as bus:
        await bus.request(reference())
        for n in range(first, first + count):
            await bus.request(order(f"o{n}", "AB"[n % 2], side=("buy", "sell")[n % 2], qty=1 + n % 3))
    return bus.engine


def with_snapshots(config):
    return replace(config, journal=replace(config.journal, snapshot_events=40))


def alter(config, statement, *values):
    with contextlib.closing(sqlite3.connect(config.journal.path, isolation_level=None)) as database:
        return database.execute(statement, values).fetchall()


async def everything(journal, after=0):
    return [event async for _, event in journal.events(after)]


def test_a_change_to_any_byte_of_a_frame_is_noticed():
    frame = pack(Header(1, "writer", 0, 1, 0, 1, 0), b'{"type":"killed"}')
    assert unpack(frame, "there", "it")[1] == b'{"type":"killed"}'
    for place in range(len(frame)):
        for bit in (1, 16, 32):
            with pytest.raises((Damaged, NewerFormat)):
                unpack(frame[:place] + bytes([frame[place] ^ bit]) + frame[place + 1 :], "there", "it")


@given(st.lists(st.tuples(st.integers(0, 6), st.booleans()), max_size=12))
def test_reading_after_any_seq_gives_the_whole_records_and_none_that_a_crash_cut_short(commits):
    async def check():
        store, kept = MemoryStore(), []
        store.frame_bytes = 512 + 20
        journal = Journal(store)
        for number, (size, torn) in enumerate(commits):
            events = [b"event %d of record %d" % (n, number) for n in range(size)]
            before = journal.head
            await journal.append(events, None, 0)
            if torn and size > 1:
                del store._frames[journal.head.position]
                journal = Journal(store)
                await journal._catch_up(Deaf())
                assert journal.head == before or before.position == 0
            else:
                kept += events
        for after in range(len(kept) + 2):
            assert await everything(Journal(store), after) == kept[after:]

    asyncio.run(check())


class Deaf:
    def recover(self, event):
        """These events are only bytes."""


async def test_a_memory_store_forgets_its_oldest_records():
    journal = Journal(MemoryStore(limit_bytes=2000))
    for number in range(100):
        await journal.append([b"%d" % number], None, 0)
    kept = await everything(journal)
    assert 0 < len(kept) < 50
    assert kept == [b"%d" % number for number in range(100 - len(kept), 100)]


async def test_the_state_comes_back_from_the_events(config):
    live = await trade(config)
    assert load_engine(config).snapshot() == live.snapshot()


async def test_a_start_reads_only_what_follows_the_snapshot(config, monkeypatch):
    for first in (0, 40, 80):
        live = await trade(with_snapshots(config), 40, first)
    folded, recover = [], Engine.recover
    monkeypatch.setattr(Engine, "recover", lambda self, data: folded.append(data) or recover(self, data))
    assert load_engine(config).snapshot() == live.snapshot()
    assert len(folded) < live.seq / 2  # each of the three runs saves at least one


async def test_a_record_and_a_snapshot_may_be_larger_than_a_nats_message(config):
    events = [b"%0999d" % number for number in range(3000)]
    async with open_journal(config, write=True) as journal:
        await journal.append(events, None, 0)
        for snapshot in (b"old" * 500_000, b"".join(events)):
            await journal.store.save_snapshot(snapshot)
    async with open_journal(config) as journal:
        assert await everything(journal) == events
        assert await everything(journal, 2998) == events[2998:]
        assert await journal.store.load_snapshot() == b"".join(events)


async def test_the_fence_stops_a_writer_that_another_has_passed(config):
    async with open_journal(config, write=True) as journal:
        await journal.append([], None, 0)
        stale = Journal(journal.store)
        await stale.recover(Deaf())
        await journal.append([b"ours"], None, 0)
        with pytest.raises(Fenced):
            await stale.append([b"ours"], None, 0)
        assert await everything(Journal(journal.store)) == [b"ours"]


@only_jetstream
async def test_a_commit_whose_acknowledgement_was_lost_is_not_doubled(config):
    async with open_journal(config, write=True) as journal:
        await journal.append([b"one"], None, 0)
        await journal.store.append(1, *await journal.store.read(1, 1))
        await journal.append([b"two"], None, 0)
        assert await everything(journal) == [b"one", b"two"]


async def test_a_frame_that_slipped_past_a_weak_fence_does_not_count():
    journal = Journal(store := MemoryStore())
    await journal.append([b"one"], None, 0)
    await store.append(2, pack(Header(1, "late", 0, 1, 0, 1, 0), b"stale"))
    await journal._catch_up(Deaf())
    await journal.append([b"two"], None, 0)
    assert [await everything(journal, after) for after in (0, 1)] == [[b"one", b"two"], [b"two"]]


@only_jetstream
async def test_a_lease_passes_only_when_it_lapses_or_is_given_up(config):
    config = replace(config, journal=replace(config.journal, lease_seconds=600))
    async with open_journal(config, write=True) as standby:
        async with open_journal(config, write=True) as leader:
            assert await leader.store.try_lead("first")
            assert not await standby.store.try_lead("second")
            assert (leader.store.surely_leads(), standby.store.surely_leads()) == (True, False)
        assert await standby.store.try_lead("second")


@pytest.mark.parametrize(("before", "after"), [((0, 1), (0, 2)), ((0, 1), (1, 2)), ((1, 2), (0, 1))])
async def test_another_count_of_shards_is_refused_with_the_way_to_move(config, before, after):
    async with serving(config, *before):
        pass
    with pytest.raises(ConfigError, match=rf"with {before[1]} shard.*not {after[1]}.*--carry-over"):
        async with serving(config, *after):
            pass
    async with serving(config, 0, before[1]):
        pass


async def test_reading_a_journal_that_is_not_there_creates_none(config, tmp_path):
    for _ in range(2):
        with pytest.raises(ConfigError, match="There is no journal"):
            load_engine(config)
    assert list(tmp_path.iterdir()) == []


@only_sqlite
@pytest.mark.parametrize(
    ("statement", "problem"),
    [
        (
            "UPDATE records SET frame = replace(frame, '8000', '8001') WHERE position = 9",
            "9 fails its checksum",
        ),
        ("UPDATE records SET frame = 'hello' WHERE position = 9", "9 is not one of"),
        ("DELETE FROM records WHERE position = 9", "9 is missing"),
        (
            "UPDATE records SET frame = (SELECT frame FROM records WHERE position = 10) WHERE position = 9",
            "9 is out",
        ),
        (
            "UPDATE records SET frame = (SELECT frame FROM records WHERE position = 8) WHERE position = 9",
            "follow",
        ),
        ("DROP TABLE records", "no such table"),
    ],
)
async def test_damage_is_named(config, statement, problem):
    await trade(config, 10)
    alter(config, statement)
    with pytest.raises(Damaged, match=problem):
        load_engine(config)


@only_sqlite
async def test_a_damaged_snapshot_is_passed_over_but_records_lost_behind_one_are_not(config):
    live = await trade(with_snapshots(config))
    [(good,)] = alter(config, "SELECT data FROM snapshot")
    alter(config, "UPDATE snapshot SET data = ?", good[:-1])
    assert load_engine(config).snapshot() == live.snapshot()
    alter(config, "UPDATE snapshot SET data = ?", good)
    alter(config, "DELETE FROM records WHERE position > 3")
    with pytest.raises(Damaged, match="has lost record"):
        load_engine(config)


@only_sqlite
@pytest.mark.parametrize(
    "statement",
    ["PRAGMA user_version = 2", "UPDATE records SET frame = 'coulisse 2 anything' WHERE position = 3"],
)
async def test_a_newer_format_is_refused(config, statement):
    await trade(config, 3)
    alter(config, statement)
    with pytest.raises(NewerFormat, match="has format 2"):
        await trade(config)


@only_sqlite
async def test_another_database_is_left_alone(config):
    alter(config, "CREATE TABLE recipes (name)")
    with pytest.raises(ConfigError, match="not a journal"):
        await trade(config)
    assert alter(config, "PRAGMA journal_mode") == [("delete",)]


SOUND = {"num_replicas": 3, "storage": "file", "retention": "limits", "discard": "new", "max_msgs": -1}


@pytest.mark.parametrize(
    ("version", "settings", "words"),
    [
        ((2, 11), {}, ["sync_interval"]),
        ((2, 9), {}, ["two minutes", "fence"]),
        ((2, 10), {"num_replicas": 1}, ["sync_interval", "1 replica"]),
        ((2, 12), {"storage": "memory", "max_age": 1}, ["sync_interval", "to a file", "delete old"]),
    ],
)
def test_what_weakens_the_promise_is_named(version, settings, words):
    found = weaknesses(version, SOUND | settings)
    assert all(word in text for word, text in zip(words, found, strict=True))


async def test_line_breaks_in_an_event_do_not_damage_its_record():
    journal = Journal(MemoryStore())
    await journal.append([b'{"raw":{\n"a":\r"x\\ny"}}', b"{}"], None, 0)
    assert await everything(journal) == [b'{"raw":{"a":"x\\ny"}}', b"{}"]


@only_sqlite
async def test_a_standby_that_lost_the_race_to_lead_waits_on_no_commit(config):
    class Overtaken(MemoryStore):
        async def append(self, position, frame, *, idle=False):
            self.try_lead = lambda writer: asyncio.sleep(0, False)
            raise Fenced(self.where)

    journal, standing_by = Journal(Overtaken()), asyncio.Event()
    leading = asyncio.create_task(journal.lead(Engine(Host(config)), standing_by.set))
    await standing_by.wait()
    leading.cancel()
    assert journal.waiting_since is None
