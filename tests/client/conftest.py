import asyncio
import re

import pytest

from coulisse.client import Client
from support.nats import NatsServer
from support.remote import new_account, open_market, serving, shards_apart
from support.service import PATIENCE_SECONDS, deployment

PRODUCTS = "[plugins.index_futures]\n[plugins.risk]\nmax_order_qty = 100"


class Market:
    """A server and its services. A small payload limit makes pages of a few dozen rows."""

    def __init__(self, nats, services):
        self.nats, self.services, self.config = nats, services, services[0].config

    def client(self, account=None, timeout_seconds=PATIENCE_SECONDS, url=None):
        config = self.config if url is None else {"name": "desk", "nats": {"url": url}}
        return Client(config, account=account, timeout_seconds=timeout_seconds)

    async def open(self):
        async with self.client() as client:
            await open_market(client)


@pytest.fixture(scope="package")
def market(tmp_path_factory):
    folder = tmp_path_factory.mktemp("market")
    with (
        NatsServer(folder, config="max_payload: 8192") as nats,
        serving(folder, deployment(nats.url, folder, PRODUCTS), shards_apart()[0]) as services,
    ):
        market = Market(nats, services)
        asyncio.run(market.open())
        yield market


@pytest.fixture
async def client(market):
    async with market.client(new_account()) as client:
        yield client


class Lossy:
    """A relay to the server. It loses the messages to its client that `loses(subject, body)` picks."""

    def __init__(self, port):
        self.loses = lambda subject, body: False
        self.lost = []
        self._port = port

    async def relay(self, from_client, to_client):
        from_server, to_server = await asyncio.open_connection("127.0.0.1", self._port)

        async def forward():
            while data := await from_client.read(65536):
                to_server.write(data)
            to_server.close()

        forwarding = asyncio.create_task(forward())
        try:
            while line := await from_server.readline():
                if found := re.fullmatch(rb"H?MSG (\S+) .* (\d+)\r\n", line):
                    body = await from_server.readexactly(int(found[2]) + 2)
                    if self.loses(found[1].decode(), body.decode()):
                        self.lost.append(body)
                        continue
                    line += body
                to_client.write(line)
        finally:
            forwarding.cancel()
            to_client.close()
            to_server.close()


@pytest.fixture
async def lossy(market):
    """The relay, with a `client` that goes through it."""
    relay = Lossy(market.nats.port)
    async with await asyncio.start_server(relay.relay, "127.0.0.1", 0) as server:
        url = f"nats://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        async with market.client(new_account(), url=url) as relay.client:
            yield relay
