"""What stops `coulisse serve`, and how it says so."""

import asyncio
import contextlib
import resource
import signal
import sqlite3

import nats
import pytest

from support.chaos import ask, connect, order, recorded, reference
from support.nats import NatsServer, free_port
from support.service import Service, deployment


def refusal(service, status):
    """Start it, and return the last thing that it said."""
    try:
        assert service.start(until=None).wait() == status, service.log
    finally:
        service.kill()
    assert "Traceback" not in service.log
    return service.log.splitlines()[-1]


async def send_until_it_stops(service, client):
    answered = []
    await ask(client, "desk.market.FCE", reference())
    for number in range(5000):
        message = order(f"o{number}", tags={str(n): "x" * 256 for n in range(30)})
        asking = asyncio.create_task(ask(client, "desk.orders.A.FCE", message))
        while not asking.done() and service.process.poll() is None:
            await asyncio.wait([asking], timeout=0.05)
        if not asking.done() or isinstance(asking.exception(), nats.errors.NoRespondersError):
            asking.cancel()
            break
        answered.append(asking.result()["id"])
    assert service.wait() == 1
    assert "Traceback" not in service.log
    return answered


async def accepted(service):
    return [event["id"] for event in await recorded(service.config) if event["type"] == "order.accepted"]


def test_with_no_server_it_says_how_to_start_one(tmp_path):
    service = Service(tmp_path, deployment(f"nats://me:hunter2@127.0.0.1:{free_port()}", tmp_path))
    assert "nats-server -js" in refusal(service, 2)
    assert "hunter2" not in service.log
    assert not (tmp_path / "desk.db").exists()


def test_with_no_jetstream_it_says_so(tmp_path):
    with NatsServer(tmp_path) as plain:
        assert "`-js`" in refusal(Service(tmp_path, deployment(plain.url, tmp_path, store="jetstream")), 2)


async def test_a_second_writer_is_refused_and_the_first_goes_on(tmp_path, server, client):
    with Service(tmp_path, deployment(server.url, tmp_path)) as first:
        assert "only one writer" in refusal(Service(tmp_path, first.config), 2)
        assert (await ask(client, "desk.market.FCE", reference()))["type"] == "ok"
        assert first.stop(signal.SIGINT) == 0
    assert "--shard I/1" in refusal(Service(tmp_path, first.config, shard="1/2"), 2)


async def test_damage_and_a_newer_format_stop_the_start(tmp_path, server, client):
    with Service(tmp_path, deployment(server.url, tmp_path)) as service:
        await ask(client, "desk.market.FCE", reference())
        await ask(client, "desk.orders.A.FCE", order("the-order"))
        service.stop()
    path = tmp_path / "desk.db"
    good = path.read_bytes()
    for bad in (good.replace(b"the-order", b"the-other"), good[: len(good) // 2], b"not a journal" * 999):
        path.write_bytes(bad)
        assert f"The journal {path} is damaged" in refusal(service, 1)
    path.write_bytes(good)
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.execute("PRAGMA user_version = 2")
    assert "has format 2" in refusal(service, 1)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="only Linux can limit a running process")
async def test_a_full_disk_stops_the_service_and_only_what_was_recorded_was_answered(
    tmp_path, server, client
):
    with Service(tmp_path, deployment(server.url, tmp_path)) as service:
        resource.prlimit(service.process.pid, resource.RLIMIT_FSIZE, (300_000, 300_000))
        answered = await send_until_it_stops(service, client)
        assert "disk is full" in service.log
        assert await accepted(service) == answered != []
        service.start()
        assert (await ask(client, "desk.orders.A.FCE", order("again")))["type"] == "order.accepted"


async def test_a_full_stream_stops_the_service_and_only_what_was_recorded_was_answered(tmp_path):
    with NatsServer(tmp_path, jetstream=True, config="jetstream { max_file_store: 300000 }") as small:
        client = await connect(small.url)
        with Service(tmp_path, deployment(small.url, tmp_path, store="jetstream")) as service:
            assert any("1 replica" in line["why"] for line in service.logs("the promise is weakened"))
            answered = await send_until_it_stops(service, client)
        await client.close()
        assert "is full" in service.log
        assert await accepted(service) == answered != []
