import asyncio

import pytest

from coulisse.client import Client, EventsLost, UnknownEvent
from coulisse.client import stream as stream_module
from coulisse.errors import ConfigError
from support.remote import FCE, FTI, new_account, open_market, shards_apart, take
from support.service import PATIENCE_SECONDS, Service, deployment

SHARDS, SHARD_OF = shards_apart()
NEVER = 3600


async def buy(client, *ids, instrument=FCE, account=None):
    price = 7990 if instrument == FCE else 899
    for id in ids:
        assert (
            await client.submit(instrument, "buy", 1, price, id=id, account=account)
        ).type == "order.accepted"


async def ids(stream, count):
    return [event.id for event in await take(stream, count)]


async def test_a_stream_gives_one_accounts_events_from_now(client):
    await buy(client, "before")
    async with client.events(poll_seconds=NEVER) as stream:
        await buy(client, "another's", account=new_account())
        await buy(client, "a", "b")
        assert await ids(stream, 2) == ["a", "b"]


async def test_a_stream_resumes_after_the_last_event_that_was_taken(client):
    async with client.events() as stream:
        await buy(client, "a", "b")
        assert await ids(stream, 1) == ["a"]
    await buy(client, "c", instrument=FTI)
    async with client.events(after=stream.position) as resumed:
        await buy(client, "d")
        assert sorted(await ids(resumed, 3)) == ["b", "c", "d"]


async def test_the_stream_of_everything_has_each_seq_of_each_shard_once(market, client):
    await buy(client, *"abcdefghijklmnopqrstuvwxyz")
    async with market.client() as operator, operator.events(after=0) as stream:
        await buy(client, "live", instrument=FTI)
        ends = [reply.as_of_seq for reply in await operator.gather({"type": "query.status"})]
        events = await take(stream, sum(ends))
    for shard, end in enumerate(ends):
        assert [event.seq for event in events if event.shard == shard] == list(range(1, end + 1))


@pytest.mark.parametrize("everything", [False, True])
async def test_a_gap_is_filled_when_the_next_event_shows_it(lossy, client, everything):
    lossy.client.account = None if everything else client.account
    lossy.loses = lambda subject, body: ".events." in subject and '"id":"lost"' in body
    async with lossy.client.events(poll_seconds=NEVER) as stream:
        await buy(client, "a")
        assert await ids(stream, 1) == ["a"]
        await buy(client, "lost", "b", "c")
        assert await ids(stream, 3) == ["lost", "b", "c"]
    assert lossy.lost


async def test_a_lost_last_event_is_noticed(lossy, client):
    lossy.loses = lambda subject, body: ".events." in subject
    async with lossy.client.events(client.account, poll_seconds=0.05) as stream:
        for id in "ab":
            await buy(client, id)
            assert await ids(stream, 1) == [id]
    assert lossy.lost


async def test_a_reader_that_falls_behind_its_buffer_loses_nothing(client, monkeypatch):
    monkeypatch.setattr(stream_module, "BUFFERED_EVENTS", 2)
    names = [f"o{number}" for number in range(40)]
    async with client.events(poll_seconds=0.05) as stream:
        await buy(client, *names)
        assert await ids(stream, 40) == names


async def test_a_plugins_event_is_typed_if_the_plugin_is_enabled_and_kept_if_not(lossy, client):
    async with client.events() as typed, lossy.client.events(client.account) as untyped:
        await client.request({"type": "risk.set", "account": client.account, "limits": {"max_position": 7}})
        [known], [unknown] = await take(typed, 1), await take(untyped, 1)
    assert known.limits.max_position == 7
    assert isinstance(unknown, UnknownEvent)
    assert (unknown.type, unknown.fields["limits"]) == ("risk.changed", {"max_position": 7})


@pytest.mark.parametrize(
    ("after", "error", "words"),
    [
        (5, ConfigError, "give one for each"),
        ({0: 1}, ConfigError, "for each shard: 0, 1"),
        (dict.fromkeys(range(SHARDS), 10**9), EventsLost, "another journal"),
    ],
)
async def test_a_start_that_fits_no_journal_is_refused(client, after, error, words):
    with pytest.raises(error, match=words):
        async with client.events(after=after):
            pass


async def test_a_stream_opens_before_the_clock_is_set_and_ends_if_the_journal_is_replaced(market, tmp_path):
    config = deployment(market.nats.url, tmp_path, name="fresh")
    with Service(tmp_path, config) as service:
        async with (
            Client(service.config, account="A", timeout_seconds=PATIENCE_SECONDS) as client,
            client.events(poll_seconds=0.05) as stream,
        ):
            await open_market(client)
            await buy(client, "a")
            assert await ids(stream, 1) == ["a"]
            service.kill()
            for file in tmp_path.glob("fresh.db*"):
                file.unlink()
            await asyncio.to_thread(service.start)
            with pytest.raises(EventsLost, match="another journal"):
                await take(stream, 1)


async def test_orders_and_events_come_once_across_the_loss_of_the_server_and_of_a_shard(market, client):
    service, news = market.services[SHARD_OF[FTI]], asyncio.Queue()
    async with (
        asyncio.timeout(2 * PATIENCE_SECONDS),
        market.client(client.account) as watcher,
        watcher.events(poll_seconds=0.1, on_shard=lambda *said: news.put_nowait(said)) as stream,
    ):
        await buy(client, "a")
        market.nats.kill()
        waiting = asyncio.create_task(buy(client, "b"))
        await asyncio.to_thread(market.nats.start)
        await waiting
        assert await ids(stream, 2) == ["a", "b"]

        await buy(client, "c", instrument=FTI)
        watcher.timeout_seconds = 0.5
        service.kill()
        try:
            while await news.get() != (SHARD_OF[FTI], False):
                pass
            await buy(client, "d")
            cancelling = asyncio.create_task(client.cancel("c"))
        finally:
            watcher.timeout_seconds = PATIENCE_SECONDS
            await asyncio.to_thread(service.start)
            await market.open()
        assert (await cancelling).type == "order.cancelled"
        assert sorted(await ids(stream, 3)) == ["c", "c", "d"]
        await buy(client, "e", instrument=FTI)
        assert await ids(stream, 1) == ["e"]
