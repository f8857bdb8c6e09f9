"""The Python client, NATS, `coulisse serve`, FIX and a QuickFIX acceptor, each in a process of its own."""

import asyncio
import json

import pytest

from coulisse.client import Client
from support.fix_broker import PATIENCE_SECONDS, VERSIONS, Broker, until
from support.nats import NatsServer
from support.service import Service, deployment

pytestmark = pytest.mark.fix
FUTURE = "FCE-202603"


def configuration(nats, broker):
    table = "\n".join(f"{key} = {json.dumps(value)}" for key, value in broker.table.items())
    plugins = f'venue = "fix"\n[plugins.index_futures]\n[plugins.fix]\nmax_id_length = 20\n{table}'
    return deployment(nats.url, broker.folder, plugins)


async def collect(client, events):
    async with client.events(after=0) as stream:
        async for event in stream:
            events.append(event)


@pytest.mark.parametrize("version", VERSIONS)
async def test_each_fill_comes_back_exactly_once_across_a_dropped_connection_and_a_kill(tmp_path, version):
    heard = []

    def of_type(kind):
        return [event for event in heard if event.type == kind]

    async def hear(kind, times):
        await until(lambda: len(of_type(kind)) >= times, lambda: f"{heard}\n{service.log}")

    with (
        NatsServer(tmp_path) as nats,
        Broker(tmp_path, version) as broker,
        Service(tmp_path, configuration(nats, broker)) as service,
    ):
        client = Client(service.config, account="A", timeout_seconds=PATIENCE_SECONDS)
        async with client:
            trade = {"type": "trade", "instrument": FUTURE, "price": 8000, "qty": 1}
            await client.request(trade | {"ts": "2026-03-02T10:00:00"})
            listening = asyncio.create_task(collect(client, heard))
            accepted = await client.submit(FUTURE, "buy", 10, 8000)
            order = await broker.next("D")
            await broker.report(order, "150=0")
            await hear("order.live", 1)

            # The venue fills while the connection is down.
            broker.line.cut()
            await broker.report(order, "150=F|39=1|17=t1|32=1|31=8000")
            broker.line.mend()
            await hear("order.filled", 1)

            # The stored number is put back below, as if the kill came just after this fill's commit.
            [numbers] = (tmp_path / "fix-store").glob("*.seqnums")
            received = numbers.read_text().split(":")[1]
            await broker.report(order, "150=F|39=1|17=t2|32=2|31=7999.5")
            await hear("order.filled", 2)
            # One order is on its way at the kill, and never arrives.
            broker.line.deaf = True
            await client.submit(FUTURE, "sell", 5, 8001, id="lost")
            await until(lambda: b"\x0135=D\x01" in broker.line.lost)
            service.kill()
            asked_before = len(broker.all("2"))
            numbers.write_text(numbers.read_text().split(":")[0] + ":" + received)

            # The venue fills while the service is dead.
            await broker.report(order, "150=F|39=2|17=t3|32=7|31=7999")
            broker.line.mend()
            await asyncio.to_thread(service.start)
            await broker.report(await broker.next("H"), "150=I|39=8|103=5|37=NONE")
            await hear("order.rejected", 1)
            assert int(broker.all("2")[asked_before][7]) == int(received), "t2 must have been asked for again"

            fills = [(fill.id, fill.exec_id, fill.qty, str(fill.price)) for fill in of_type("order.filled")]
            ours = accepted.id
            assert fills == [(ours, "t1", 1, "8000"), (ours, "t2", 2, "7999.5"), (ours, "t3", 7, "7999")]
            assert [(row.instrument, row.qty) for row in await client.positions()] == [(FUTURE, 10)]
            assert await client.orders() == []
            listening.cancel()
        assert service.stop() == 0
        await broker.next("5")
    assert (len(broker.all("D")), broker.rejected) == (1, [])
