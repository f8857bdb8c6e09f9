import contextlib

import pytest

from support.chaos import connect
from support.nats import NatsServer


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with NatsServer(tmp_path_factory.mktemp("nats"), jetstream=True) as running:
        yield running


@pytest.fixture
async def client(server):
    connection = await connect(server.url)
    yield connection
    with contextlib.suppress(Exception):
        await connection.close()
