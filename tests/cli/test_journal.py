import asyncio
import contextlib
import csv
import json
import sqlite3

import pytest

from coulisse.bus import LocalBus
from coulisse.cli import main
from coulisse.config.deployment import load_config
from coulisse.engine import Engine, shard_of
from coulisse.journal import open_journal
from coulisse.plugins.host import Host
from support.chaos import ask, connect, order, recorded, reference
from support.nats import NatsServer
from support.service import Service, deployment

FUTURES = {
    shard_of(symbol, 2): f"{code}-202603"
    for symbol, code in (("CAC40", "FCE"), ("AEX", "FTI"), ("BEL20", "BXF"), ("PSI20", "PSI"))
}


@pytest.fixture
def config(tmp_path):
    """Two shards, whose orders alternate in time over two days."""
    path = tmp_path / "desk.toml"
    path.write_text(deployment("nats://127.0.0.1:1", tmp_path))

    async def write(shard):
        engine = Engine(Host(load_config(path)), shard=shard, shards=2)
        async with open_journal(engine.host.config, shard, 2, write=True) as journal:
            await journal.lead(engine)
            async with LocalBus(engine, journal) as bus:
                for day in (2, 3):
                    ts = f"2026-03-0{day}T1{shard}:00:00"
                    await bus.request(reference(FUTURES[shard]) | {"ts": ts})
                    await bus.request(order(f"=d{day}s{shard}", "AB"[shard], instrument=FUTURES[shard]))

    for shard in FUTURES:
        asyncio.run(write(shard))
    return path


@pytest.fixture
def run(capsys):
    def run(config, *arguments, command="journal", status=0):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([command, "--config", str(config), *map(str, arguments)])
        output = capsys.readouterr()
        assert ended.value.code == status, output.err
        return output.err if status else output.out

    return run


@pytest.mark.parametrize(
    ("arguments", "ids"),
    [
        ([], "d2s0 d2s1 d3s0 d3s1"),
        (["--account", "B"], "d2s1 d3s1"),
        (["--id", "=d3s0"], "d3s0"),
        (["--about", FUTURES[0][:3].lower()], "d2s0 d3s0"),
        (["--about", FUTURES[0][:2]], ""),
        (["--since", "2026-03-03"], "d3s0 d3s1"),
        (["--until", "2026-03-02"], "d2s0 d2s1"),
        (["--since", "2026-03-02T11:00", "--until", "2026-03-03T10:00"], "d2s1 d3s0"),
        (["--shard", "1/2", "--last", "1"], "d3s1"),
        (["--after-seq", "999"], ""),
    ],
)
def test_a_search_gives_the_shards_events_in_the_order_of_time(config, run, arguments, ids):
    lines = run(config, "--json", "--type", "*.accepted", *arguments).splitlines()
    assert [json.loads(line)["id"][1:] for line in lines] == ids.split()


def test_people_are_spared_the_bookkeeping_unless_they_ask(config, run):
    assert "order.accepted" in run(config)
    assert "book.recorded" not in run(config)
    assert "book.recorded" in run(config, "--routine")


def test_an_export_has_every_field_and_no_formula_and_never_replaces_a_journal(config, run, tmp_path):
    run(config, "--type", "order.accepted", "--csv", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as file:
        first, *_ = csv.DictReader(file)
    assert (first["id"], first["price"]) == ("'=d2s0", "8000")
    assert json.loads(first["details"])["limits"]["reference"] == "8000"
    run(config, "--csv", tmp_path / "desk.db", status=2)
    assert run(config, "--verify").count("all whole") == 2


def test_verify_names_the_damaged_record(config, run, tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "desk.shard1.db", isolation_level=None)) as database:
        database.execute("DELETE FROM records WHERE position = 2")
    assert "desk.shard1.db is damaged: record 2 is missing" in run(config, "--verify", status=1)


def test_wrong_usage_is_exit_2(config, run, tmp_path):
    assert "2 shard(s)" in run(config, "--shard", "2", status=2)
    assert "working order" in run(config, "--carry-over", status=2)
    assert "I/N" in run(config, "--shard", "2/2", command="serve", status=2)
    (empty := tmp_path / "empty.toml").write_text(deployment("nats://127.0.0.1:1", tmp_path, name="other"))
    assert "There is no journal" in run(empty, status=2)


@pytest.mark.parametrize("store", ["sqlite", "jetstream"])
def test_json_prints_what_a_running_service_recorded(tmp_path, run, store):
    async def trade(url):
        client = await connect(url)
        await ask(client, "desk.market.FCE", reference())
        answer = await ask(client, "desk.orders.A.FCE", order("o1"))
        await client.close()
        return answer

    with (
        NatsServer(tmp_path, jetstream=True) as server,
        Service(tmp_path, deployment(server.url, tmp_path, store=store)) as service,
    ):
        answer = asyncio.run(trade(server.url))
        printed = [json.loads(line) for line in run(service.config, "--json").splitlines()]
        assert printed == asyncio.run(recorded(service.config))
    assert printed[-1] | {"shards": 1} == answer
