"""The service's connections, against a server that stalls or goes away."""

import asyncio
import contextlib
import json
import os
import signal

import pytest
from nats.errors import NoRespondersError

from coulisse.bus import LocalBus
from coulisse.bus.counts import Counts
from coulisse.config.deployment import load_config
from coulisse.config.nats import NatsSettings
from coulisse.engine import Engine
from coulisse.journal import Fenced, Journal, MemoryStore
from coulisse.plugins.host import Host
from coulisse.service.intake import Intake
from coulisse.service.link import Link
from coulisse.service.publisher import Publisher
from support.chaos import ask, connect, order, reference, until
from support.nats import NatsServer

SOON_SECONDS = 5
"""Generous, yet less than the ten for which nats-py waits for a pong."""


@pytest.fixture
def own_server(tmp_path):
    with NatsServer(tmp_path) as running:
        yield running


@contextlib.asynccontextmanager
async def linked(server):
    async with contextlib.aclosing(await Link.open(NatsSettings(url=server.url), "test")) as link:
        yield link


def gateway_engine():
    config = load_config({"name": "desk", "venue": "gateway", "plugins": {"index_futures": {}}})
    return Engine(Host(config))


async def gateway_bus(link, store):
    engine, journal = gateway_engine(), Journal(store)
    await journal.lead(engine)
    return LocalBus(engine, journal, outlet=Publisher(link, engine, journal, Counts()))


def stall(server):
    server.process.send_signal(signal.SIGSTOP)
    os.waitpid(server.process.pid, os.WUNTRACED)


async def lose(link):
    """Cut the socket, and return once that is noticed."""
    outages = link.outages
    link.client._transport._io_writer.transport.abort()
    await until(lambda: link.outages > outages)


async def test_a_ping_that_an_outage_swallowed_is_given_up_at_once(own_server):
    async with linked(own_server) as link:
        stall(own_server)
        trip = asyncio.create_task(link.round_trip())
        await until(lambda: link.client._pongs)
        own_server.kill()
        assert await asyncio.wait_for(trip, SOON_SECONDS) is False


async def test_a_publisher_that_waits_for_a_stalled_server_can_be_stopped(own_server):
    async with linked(own_server) as link:
        engine = gateway_engine()
        publisher = Publisher(link, engine, Journal(MemoryStore()), Counts())
        events = engine.process(engine.codec.convert_input(reference())).recorded[:1]

        async def flood():
            for seq in range(1, 200):
                events[0].seq = seq
                await publisher.publish(events, [b"x" * 500_000])

        stall(own_server)
        flooding = asyncio.create_task(flood())
        await until(lambda: link.client.stats["out_msgs"])
        flooding.cancel()
        await asyncio.wait([flooding], timeout=SOON_SECONDS)
        stopped = flooding.cancelled()
        own_server.kill()
        assert stopped


@pytest.mark.parametrize("replaced", [False, True])
async def test_a_venue_request_waits_out_an_outage_and_leaves_only_if_we_still_lead(
    own_server, monkeypatch, replaced
):
    gateway, store, back = await connect(own_server.url), MemoryStore(), asyncio.Event()
    requests = await gateway.subscribe("desk.venue.out.>")
    async with linked(own_server) as link:
        select = link.client._select_next_server

        async def once_back():
            await back.wait()
            await select()

        monkeypatch.setattr(link.client, "_select_next_server", once_back)
        with pytest.raises(Fenced) if replaced else contextlib.nullcontext():
            async with await gateway_bus(link, store) as bus:
                await bus.request(reference())
                await lose(link)
                before = bus.journal.head.last_seq
                await bus.publish(order("o1"))
                await until(lambda: bus.journal.head.last_seq > before)
                if replaced:
                    await Journal(store).lead(gateway_engine())
                    store.surely_leads = lambda: False
                back.set()
        await until(lambda: link.client.stats["reconnects"] and link.client.is_connected)
        await link.client.publish("desk.venue.out.FCE", b'{"id": "end"}')
        first = json.loads((await requests.next_msg(60)).data)
    await gateway.close()
    assert first["id"] == ("end" if replaced else "o1")


async def test_the_loss_of_either_connection_raises_an_alert_and_of_both_only_one(own_server):
    async with linked(own_server) as orders, linked(own_server) as market, LocalBus(gateway_engine()) as bus:
        await bus.request(reference())
        heard = []
        bus.listen(heard.append)
        await Intake(bus, [orders, market]).open()
        for link in (orders, market):
            await lose(link)
            await until(lambda: not (orders.away or market.away))
        own_server.kill()
        await until(lambda: orders.away and market.away)
        await bus.drain()
    assert [event.code for event in heard] == ["nats_outage"] * 3


async def test_no_query_is_answered_before_market_data_is_heard(own_server, monkeypatch):
    client, may_listen = await connect(own_server.url), asyncio.Event()
    async with linked(own_server) as orders, linked(own_server) as market:
        monkeypatch.setattr(market, "confirm", may_listen.wait)
        async with await gateway_bus(orders, MemoryStore()) as bus:
            opening = asyncio.create_task(Intake(bus, [orders, market]).open())
            await until(lambda: market.client._subs)
            await orders.round_trip()
            with pytest.raises(NoRespondersError):
                await ask(client, "desk.query.all", {"type": "query.classes"})
            may_listen.set()
            await opening
            answer = await ask(client, "desk.query.all", {"type": "query.classes"})
    await client.close()
    assert answer["type"] == "answer.classes"
