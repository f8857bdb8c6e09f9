"""What the tests of the client, the shell and the roles share: a running market in index futures."""

import asyncio
import contextlib
import itertools
import subprocess

from coulisse.engine import shard_of
from support.service import COULISSE, PATIENCE_SECONDS, Service

FCE, FTI = "FCE-202603", "FTI-202603"
OPENING = (
    {"type": "clock", "ts": "2026-03-02T10:00:00"},
    {"type": "trade", "instrument": FCE, "price": 8000, "qty": 1},
    {"type": "trade", "instrument": FTI, "price": 900, "qty": 1},
)
_numbers = itertools.count(1)


def shards_apart():
    """The fewest shards that part the two futures, and the shard of each."""
    shards = next(n for n in itertools.count(2) if shard_of("CAC40", n) != shard_of("AEX", n))
    return shards, {FCE: shard_of("CAC40", shards), FTI: shard_of("AEX", shards)}


def new_account():
    """Tests share a service, so each trades in accounts of its own."""
    return f"T{next(_numbers)}"


async def open_market(client):
    for message in OPENING:
        assert (await client.request(message)).type == "ok"


@contextlib.contextmanager
def serving(folder, config, shards=1, **options):
    services = [Service(folder, config, shard=f"{shard}/{shards}", **options) for shard in range(shards)]
    try:
        for service in services:
            service.start(until=None)
        for service in services:
            service.wait_for("ready")
        yield services
    finally:
        for service in services:
            service.kill()


async def take(stream, count):
    async with asyncio.timeout(PATIENCE_SECONDS):
        return [await anext(stream) for _ in range(count)]


def shell(*words, stdin=None, env=None):
    command = [*COULISSE, *map(str, words)]
    done = subprocess.run(
        command, input=stdin, capture_output=True, text=True, env=env, timeout=PATIENCE_SECONDS
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done
