import asyncio
import json
from decimal import Decimal

from coulisse.client import Client
from support.nats import NatsServer
from support.service import Service, deployment

AMUNDI = {
    "p.csv": "account,instrument,qty\nA,DY1-201706-C-52,10\n=B,DY1-201706-C-52,-10\nA,TO1-201706-C-44,1\n"
}
RIGHTS = "--symbol DY1 --action rights --effective 2017-03-15 --new 1 --held 5 --subscription 42.50"
PRICED = "--close 53.50 --price DY1-201706-C-52=2.50"
NOTICE = {
    "type": "corporate_action",
    "id": "CA1",
    "symbol": "DY1",
    "effective": "2017-03-15",
    "kind": "rights",
}
NOTICE |= {"new": 1, "held": 5, "price": 42.5}
BOOK = "account,instrument,qty,price\nA,2PX-202603-C-8000,10,\nA,TO1-202603-P-62,3,\nA,FCE-202603,2,7990\n"


def test_adjust_puts_old_beside_new_with_the_equalisation(shell):
    run = shell(f"adjust p.csv {RIGHTS} {PRICED}", AMUNDI)
    assert "Ratio 0.96573209, at a close of 53.50" in run.out
    assert run.row("A", "10")[2:8] == [
        "DY1-201706-C-52",
        "100",
        "DY1-201706-C-50.22-V1",
        "104",
        "2.50",
        "-10.90",
    ]
    assert "TO1" not in run.out


def test_adjust_takes_the_notice_and_the_prices_from_files(shell):
    files = {
        "n.json": "\ufeff" + json.dumps(NOTICE, indent=2),
        "closes.csv": "date,close\n2017-03-13,50\n2017-03-14,53.50\n2017-03-15,51\n",
        "settle.csv": "date,instrument,settlement\n2017-03-14,DY1-201706-C-52,2.50\n",
    }
    result = shell(
        "adjust p.csv --notice n.json -m closes.csv --symbol DY1 -m settle.csv --json", AMUNDI | files
    ).one
    assert result["ratio"] == "0.96573209"
    assert {row["account"]: row["equalisation"] for row in result["positions"]} == {
        "A": "-10.90",
        "=B": "10.90",
    }


def test_a_final_notice_outranks_our_figures(shell):
    final = {"final": {"ratio": "0.96", "lot": 105, "strikes": [{"old": 52, "new": "49.93"}]}}
    result = shell("adjust p.csv --notice n.json --json", AMUNDI | {"n.json": json.dumps(NOTICE | final)}).one
    assert {(row["new"], row["new_lot"]) for row in result["positions"]} == {("DY1-201706-C-49.93-V1", "105")}


def test_an_account_in_the_export_is_never_a_formula(shell):
    lines = shell(f"adjust p.csv {RIGHTS} {PRICED} --csv -", AMUNDI).out.splitlines()
    assert "'=B,-10,DY1-201706-C-52,100,DY1-201706-C-50.22-V1,104,2.50,10.90,EUR" in lines
    assert len(lines) == 3


def test_expiring_shows_each_cutoff_and_result(shell):
    run = shell(
        "expiring p.csv --on 2026-03-09 --days 11 --price CAC40=8042.19 --price TO1=61.7", {"p.csv": BOOK}
    )
    assert run.row("2PX-202603") == ["2PX-202603", "2026-03-13", "16:00", "19:15", "8042.2"]
    assert run.row("TO1-202603-P-62")[4:] == ["61.7", "yes", "exercised", "-300", "18600", "EUR"]
    assert (
        Decimal(run.row("A", "cash")[-1]) == 10 * 10 * Decimal("42.2") + 2 * 10 * Decimal("52.2") + 300 * 62
    )


def test_undated_positions_stand_at_the_last_date_of_the_market_files(shell):
    files = {"p.csv": BOOK, "m.csv": "date,symbol,close\n2026-03-05,CAC40,7000\n2026-03-06,CAC40,8100\n"}
    result = shell("expiring p.csv -m m.csv --json", files).one
    assert (result["ts"][:10], result["until"]) == ("2026-03-06", "2026-03-13")
    assert [(row["instrument"], row["cash"]) for row in result["positions"]] == [
        ("2PX-202603-C-8000", "10000.00")
    ]


def test_dated_trades_build_on_undated_positions(shell):
    trade = {"type": "position.adjust", "ts": "2026-03-09T10:00:00", "id": "t", "account": "A", "qty": -4}
    files = {"p.csv": BOOK, "t.jsonl": json.dumps(trade | {"instrument": "2PX-202603-C-8000", "price": 50})}
    [row] = shell("expiring p.csv t.jsonl --price CAC40=8100 --json", files).one["positions"]
    assert (row["qty"], row["cash"]) == (6, "6000.00")


def test_a_missing_price_is_never_guessed_and_a_bad_row_exits_1(shell):
    run = shell("expiring p.csv --on 2026-03-09", {"p.csv": BOOK + "A,NOPE-202603,1,\n"})
    assert run.status == 1
    assert run.row("2PX-202603-C-8000")[4:6] == ["no", "price"]
    assert "p.csv, line 5" in run.err
    assert "prices are missing on CAC40" in run.err


def test_the_look_aheads_read_a_running_services_journal_on_every_shard(shell, tmp_path):
    held = [("2PX-201703-C-4900", "CAC40"), ("DY1-201703-C-52", "DY1"), ("TO1-201703-C-44", "TO1")]

    async def fill(config):
        async with Client(config) as client:
            for instrument, _ in held:
                position = {"type": "position.set", "account": "A", "instrument": instrument, "qty": 1}
                await client.request(position | {"ts": "2017-03-09T17:45:00"})
            await client.request({"type": "close", "symbol": "CAC40", "price": 4950})
            await client.request({"type": "close", "symbol": "DY1", "price": 53.5})

    with NatsServer(tmp_path) as nats:
        text = deployment(
            nats.url, tmp_path, '[plugins.cac40_weeklies]\n[plugins.ieo]\nclasses = ["DY1", "TO1"]'
        )
        with Service(tmp_path, text, shard="0/2") as first, Service(tmp_path, text, shard="1/2"):
            asyncio.run(fill(first.config))
            journal = f"journal -c {first.config} --json"
            before = shell(journal).out
            outlook = shell(f"expiring -c {first.config} --days 8 --price TO1=40 --json").one
            preview = shell(f"adjust -c {first.config} {RIGHTS} --json").one
            assert shell(journal).out == before
    assert {json.loads(line)["shard"] for line in before.splitlines()} == {0, 1}
    assert [(row["cash"], row["shares"], row["lots"]) for row in outlook["positions"]] == [
        ("500.00", None, {"exercised": 1}),
        (None, 100, {"exercised": 1}),
        (None, None, {"lapsed": 1}),
    ]
    assert [row["new"] for row in preview["positions"]] == ["DY1-201703-C-50.22-V1"]
