"""A journal of format 1, as release 1.0 wrote it. What it holds follows from format-1.inputs.jsonl."""

import asyncio
import contextlib
import gzip
import json
import sqlite3
from pathlib import Path

import pytest
from msgspec.structs import replace

from coulisse.bus import LocalBus
from coulisse.config.deployment import load_config
from coulisse.engine import Engine, shard_of
from coulisse.errors import ConfigError
from coulisse.journal import load_engine, open_journal
from coulisse.journal.carry import carry_over
from coulisse.messages.queries import QueryOrders, QueryPositions, QueryStatus
from coulisse.plugins.host import Host
from support.chaos import recorded

FIXTURES = Path(__file__).parent / "fixtures"
POSITIONS = [
    ("A", "EBM-202605", 2),  # from two wheat calls
    ("A", "FCE-202606", 3),  # fills of 1 and 2
    ("A", "TO1-202606-C-56-V1", 6),  # 7 at 60, × (4 × 60 + 40) / (5 × 60), less 1 exercised
    ("B", "FCE-202606", -4),
    ("B", "TO1-202606-C-56-V1", -6),  # 1 was assigned on the old terms
]


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "format-1.db"
    path.write_bytes(gzip.decompress((FIXTURES / "format-1.db.gz").read_bytes()))
    return load_config(
        json.loads((FIXTURES / "format-1.config.json").read_text()) | {"journal": {"path": str(path)}}
    )


def positions(*engines):
    rows = (row for engine in engines for row in engine.process(QueryPositions()).answer.positions)
    return sorted((row.account, row.instrument, row.qty) for row in rows)


def test_it_opens_to_the_same_state_with_its_snapshot_or_without(config):
    engine = load_engine(config)
    with contextlib.closing(sqlite3.connect(config.journal.path, isolation_level=None)) as database:
        assert database.execute("DELETE FROM snapshot").rowcount
    assert load_engine(config).snapshot() == engine.snapshot()
    assert positions(engine) == POSITIONS
    [working] = engine.process(QueryOrders()).answer.orders
    assert (working.id, working.price, working.leaves) == ("stays", 8049, 3)
    assert engine.process(QueryStatus()).answer.kills == ["K"]
    assert engine.now.isoformat() == "2026-05-28T10:00:00+02:00"
    assert len({event["type"] for event in asyncio.run(recorded(config))}) >= 66


async def test_it_opens_and_goes_on_when_its_plugins_are_no_longer_enabled(config):
    before = await recorded(config)
    engine = Engine(Host(fewer := replace(config, plugins={"index_futures": {}})))
    async with open_journal(fewer, write=True) as journal:
        await journal.lead(engine)
        async with LocalBus(engine, journal) as bus:
            answer = await bus.request({"type": "order.cancel", "id": "stays", "account": "A"})
    assert answer.type == "order.cancelling"
    assert (await recorded(config))[: len(before)] == before
    assert positions(load_engine(config)) == POSITIONS


def test_its_positions_and_controls_carry_over_to_other_shards_once_no_order_works(config):
    old = load_engine(config)
    with pytest.raises(ConfigError, match="1 working order"):
        carry_over([old])
    old.process(old.codec.convert_input({"type": "venue.cancelled", "id": "stays", "account": "A"}))
    new = [Engine(Host(config), shard=shard, shards=3) for shard in range(3)]
    for engine in new:
        engine.advance(old.now)
    for message in carry_over([old]):
        name = (
            getattr(message, "instrument", None)
            or getattr(message, "symbol", None)
            or getattr(message, "code", "")
        )
        underlying = old.underlying(name.partition("-")[0])
        for engine in [new[shard_of(underlying, 3)]] if underlying else new:
            answer = engine.process(engine.codec.convert_input(message)).answer
            assert answer.type != "message.invalid", answer.text
    assert positions(*new) == POSITIONS
    statuses = [engine.process(QueryStatus()).answer for engine in new]
    assert [status.kills for status in statuses] == [["K"]] * 3
    assert statuses[shard_of("CAC40", 3)].widening == {"FCE": 2}
