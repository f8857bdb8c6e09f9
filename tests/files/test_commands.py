"""`replay`, `check`, `review` and `reconcile`. FCE's range is 15 each side, and TO1's here is 0.60."""

import asyncio
import csv
import json
import os
import pty
import select
import subprocess
import sys

import pytest

from coulisse.cli import replay
from coulisse.config.deployment import load_config
from coulisse.engine import Engine
from coulisse.journal import open_journal
from coulisse.messages.codec import encode
from coulisse.plugins.host import Host
from support.nats import CHECKOUT

COULISSE = [sys.executable, "-c", "from coulisse.cli import main; main()"]
CLEARER = (
    "Account;Contract;Long;Short\ndesk;FCE MAR26;0;2\nfund;TO1 C36.00 19JUN26;1197;0\nfund;ZZ9 JUN26;1;\n"
)


@pytest.fixture(autouse=True)
def small_deployment(write, monkeypatch):
    plugins = (
        '[plugins.index_futures]\n[plugins.commodity_options]\n[plugins.ieo]\nclasses = ["TO1", "DY1"]\n'
    )
    monkeypatch.setenv("COULISSE_CONFIG", str(write("desk.toml", plugins)))


@pytest.fixture
def market(samples):
    return [samples / f"{name}.csv" for name in ("ticks", "fair_values", "trades")]


def rows_of(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_replay_numbers_each_line_and_goes_on_past_a_bad_one(run, write, samples):
    lines = (samples / "messages.jsonl").read_text().splitlines()
    ran = run("replay", write("in.jsonl", "\n".join([lines[0], "", "oops", *lines[1:]])), "--json")
    answers = ran.json("message.invalid", "order.rejected", "answer.orders")
    assert (ran.status, [answer["cause"] for answer in answers]) == (1, [2, 3, 4])
    assert "in.jsonl, line 3" in answers[0]["text"]


def test_replay_answers_stdin_line_by_line(samples):
    _, order, query = (samples / "messages.jsonl").read_bytes().splitlines(keepends=True)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen([*COULISSE, "replay", "-", "--json"], **pipes) as process:
        for line, answer in ((query, "answer.orders"), (order, "order.rejected")):
            process.stdin.write(line)
            seen = None
            while seen != answer:
                assert select.select([process.stdout], [], [], 60)[0]
                seen = json.loads(process.stdout.readline())["type"]
        process.stdin.close()
        assert process.wait(60) == 0


def test_a_terminal_sees_progress_on_a_table_from_stdin():
    ours, theirs = pty.openpty()
    table = "time,price\n" + "".join(f"{1772442000 + n},8000\n" for n in range(2100))
    command = [*COULISSE, "replay", "-", "--symbol", "CAC40", "--json"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": theirs}
    with subprocess.Popen(command, env=os.environ | {"TERM": "xterm"}, **pipes) as process:
        process.stdin.write(table.encode())
        process.stdin.close()
        seen = b""
        while process.poll() is None or select.select([ours], [], [], 0)[0]:
            seen += os.read(ours, 65536) if select.select([ours], [], [], 0.1)[0] else b""
    os.close(ours)
    os.close(theirs)
    assert process.returncode == 0
    assert b"Running stdin" in seen and b"95%" in seen


def test_replay_answers_for_its_own_events(run, write, samples, monkeypatch):
    asks = write(
        "ask.jsonl",
        '{"type":"query.events","after_seq":0,"account":"fund"}\n{"type":"query.events","after_seq":0}',
    )
    ran = run("replay", samples / "fills.csv", asks, "--json")
    recorded = [event for event in ran.json() if "seq" in event]
    of_fund, whole = ran.json("answer.events")
    assert [event["id"] for event in of_fund["events"]] == ["t2"]
    assert whole["events"] == recorded
    monkeypatch.setattr(replay, "HISTORY_BYTES", 250)
    ran = run("replay", samples / "fills.csv", asks, "--json")
    assert ran.json("answer.events")[1]["events"] == recorded[-1:]
    assert "keeps only its newest events" in ran.err


def test_replay_exports_events_with_a_users_text_as_text(run, write, tmp_path):
    fills = write("fills.csv", "trade id,account,instrument,qty,price\n=1+1,@A,FCE-202603,-2,8000\n")
    assert run("replay", fills, "--on", "2026-03-02", "--csv", tmp_path / "out.csv").status == 0
    [row] = [row for row in rows_of(tmp_path / "out.csv") if row["type"] == "position.adjusted"]
    assert (row["id"], row["account"], row["qty"]) == ("'=1+1", "'@A", "-2")


def test_an_option_may_be_for_one_file(run, write):
    files = [write(f"{name}.csv", "Date,Close\n2026-03-02,36\n") for name in "ab"]
    ran = run("replay", *files, "--symbol", "TO1", "--symbol", "b.csv=DY1", "--json")
    assert [event["symbol"] for event in ran.json("price.recorded")] == ["TO1", "DY1"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "cannot read absent.csv"),
        (["--symbol", "TO1", "--symbol", "DY1"], "given twice"),
        (["--symbol", "b.csv=TO1"], "not among the files"),
        (["--column", "Mid"], "ROLE=HEADER"),
        (["--csv", "a.csv"], "would overwrite"),
    ],
)
def test_wrong_usage_runs_nothing_and_spoils_nothing(run, write, monkeypatch, tmp_path, arguments, cause):
    monkeypatch.chdir(tmp_path)
    path, earlier = write("a.csv", "Date,Close\n2026-03-02,36\n"), write("out.csv", "earlier")
    ran = run("replay", "a.csv", "--csv", "out.csv", *arguments)
    assert (ran.status, ran.out, path.stat().st_size, earlier.read_text()) == (2, "", 25, "earlier")
    assert cause in ran.err


def test_check_lists_the_refusals_and_sums_them_up(run, samples, market, tmp_path):
    ran = run("check", samples / "orders.csv", "--market", *market, "--csv", tmp_path / "out.csv")
    assert ran.status == 0
    assert "orders.csv, line 3: refused" in ran.out and "line 2" not in ran.out
    assert "5 checked: 2 would pass, 3 would be refused." in ran.out
    assert [(row["id"], row["reason"], row["max_buy"]) for row in rows_of(tmp_path / "out.csv")][:4] == [
        ("o1", "", "8015.5"),
        ("o2", "price_limit", "8015.5"),
        ("o3", "", "3.05"),
        ("o4", "price_limit", "3.05"),
    ]


def test_check_counts_a_row_that_it_cannot_read(run, write, samples, market):
    orders = write("o.csv", (samples / "orders.csv").read_text().replace("sell,1000", "hold,1000"))
    ran = run("check", orders, "--market", *market, "--json")
    reasons = {"price_limit": 1, "bad_tick": 1}
    summary = {
        "type": "check.summary",
        "accepted": 2,
        "refused": 2,
        "warned": 0,
        "unreadable": 1,
        "reasons": reasons,
    }
    assert (ran.status, ran.json()[-1]) == (1, summary)


@pytest.mark.parametrize(("price", "verdict"), [("8015", "within_range"), ("8015.5", "outside_range")])
def test_review_of_one_trade_takes_a_reference_or_the_market_up_to_its_time(run, samples, price, verdict):
    trade = ["review", "FCE-202603", "--price", price, "--json"]
    given = run(*trade, "--reference", "8000", "--on", "2026-03-02")
    found = run(*trade, "--market", samples / "trades.csv", "--on", "2026-03-02T09:45:10")
    assert [ran.json()[0]["verdict"] for ran in (given, found)] == [verdict, verdict]


def test_a_trade_is_not_its_own_reference(run, write):
    header, odd = "time,instrument,price,qty\n", "2026-03-02 10:00:05,FCE MAR26,8040,1\n"
    tape = write("tape.csv", f"{header}2026-03-02 10:00:05,FCE MAR26,8000,1\n{odd}")
    ran = run(
        "review", write("ours.csv", f"{header}{odd}2026-03-02 10:01,FTI MAR26,900,1\n"), "-m", tape, "--json"
    )
    answer, unanswered, summary = ran.json()
    assert (answer["verdict"], answer["limits"]["reference"]) == ("outside_range", "8000")
    assert (unanswered["reason"], summary["outside_range"], summary["unanswered"]) == ("no_reference", 1, 1)


def test_reconcile_shows_each_break(run, write, samples):
    ran = run(
        "reconcile",
        write("c.csv", CLEARER),
        "--ours",
        samples / "positions.csv",
        samples / "fills.csv",
        "--json",
    )
    assert [tuple(found.values())[1:] for found in ran.json("break")] == [
        ("fund", "EBM-202605", 8, 0, 8),
        ("fund", "TO1-202606-C-36", 1196, 1197, -1),
        ("fund", "ZZ9-202606", 0, 1, -1),
    ]
    assert (ran.status, ran.json()[-1]["matched"]) == (0, 1)


def test_reconcile_renames_accounts_or_nets_them(run, write):
    ours = write("ours.csv", "account,instrument,qty\nA,FCE-201703,2\nB,FCE-201703,3\n")
    named = write("named.csv", "account,contract,qty\n77.001,FCE MAR17,2\nB,FCE MAR17,3\n")
    assert "Breaks: 0. Positions that agree: 2." in run("reconcile", named, ours, "--rename", "77.001=A").out
    assert (
        "Breaks: 0. Positions that agree: 1."
        in run("reconcile", write("n.csv", "contract,qty\nFCE MAR17,5\n"), ours).out
    )


def test_reconcile_compares_nothing_if_a_side_cannot_be_read(run, write, samples):
    junk, good = write("junk.csv", "nothing"), samples / "positions.csv"
    for ran in (run("reconcile", junk, good), run("reconcile", good, junk)):
        assert (ran.status, ran.out) == (1, "")


def test_reconcile_reads_every_shard_of_the_services_journal(run, write, tmp_path):
    config = write("served.toml", f'[plugins.index_futures]\n[journal]\npath = "{tmp_path}/desk.db"\n')

    async def record(shard):
        engine = Engine(Host(load_config(config)), shard=shard, shards=2)
        async with open_journal(load_config(config), shard, 2, write=True) as journal:
            await journal.lead(engine)
            position = {"type": "position.set", "ts": "2026-03-02T10:00:00", "account": "A", "qty": 2}
            message = engine.codec.convert_input(
                {**position, "instrument": ("FCE-202603", "FTI-202603")[shard]}
            )
            await journal.append([encode(event) for event in engine.process(message).recorded], engine.now, 0)

    clearer = write("c.csv", "account,contract,qty\nA,FCE MAR26,2\nA,FTI MAR26,3\n")
    asyncio.run(record(0))
    assert "shard 1 of 2 is missing" in run("reconcile", clearer, "--config", config).err
    asyncio.run(record(1))
    [found] = run("reconcile", clearer, "--config", config, "--json").json("break")
    assert (found["instrument"], found["difference"]) == ("FTI-202603", -1)


def test_a_statements_trade_dates_add_up_but_its_own_dates_must_be_one(run, write):
    ours = write("ours.csv", "account,instrument,qty\nA,FCE-202606,5\n")
    rows = ",account,contract,qty\n2026-03-02,A,FCE JUN26,2\n2026-03-03,A,FCE JUN26,3\n"
    assert "Breaks: 0" in run("reconcile", write("a.csv", "Trade date" + rows), ours).out
    ran = run("reconcile", write("b.csv", "Date" + rows), ours)
    assert (ran.status, ran.out) == (1, "")
    assert "rows of several times" in ran.err


@pytest.mark.parametrize(
    ("held", "breaks"),
    [
        (["50.22-V1"], 0),
        (["50.22-V1", "50.22-V2"], 3),
        (["50.22-V1", "50.22"], 1),
    ],
)
def test_a_clearers_row_with_no_version_is_our_only_series_of_that_strike(run, write, held, breaks):
    ours = write("ours.csv", "account,instrument,qty\n" + "".join(f"A,DY1-201706-C-{s},10\n" for s in held))
    clearer = write("c.csv", "account,contract,qty,lot\nA,DY1 C50.22 JUN17,10,104\n")
    ran = run("reconcile", clearer, ours, "--strict", "--json")
    assert (len(ran.json("break")), ran.status) == (breaks, 3 if breaks else 0)
    assert ("is taken as DY1-201706-C-50.22-V1" in ran.err) == (not breaks)


def test_check_values_options_at_a_typed_volatility_and_rate(run, write):
    spot = write("spot.csv", "time,symbol,price\n2026-03-19 10:00,TO1,36\n")
    orders = write("orders.csv", "instrument,side,qty,price\nTO1-202606-C-36,buy,1,1.5\n")
    assert run("check", orders, spot, "--json").json("order.rejected")[0]["reason"] == "no_reference"
    for rate, black_scholes in ((0, 1.444), (0.04, 1.625)):  # at the money, for 92.3 days
        ran = run("check", orders, spot, "--vol", 0.2, "--rate", rate, "--json")
        [accepted] = ran.json("order.accepted")
        assert float(accepted["limits"]["reference"]) == pytest.approx(black_scholes, abs=0.006)
    assert run("check", orders, spot, "--vol", -1).status == 2


def test_the_sample_files_show_a_pass_and_a_refusal_in_each_product(run):
    examples = CHECKOUT / "examples"
    ran = run("check", examples / "orders.csv", "--market", examples / "prices.csv", "--json")
    refused = [(order["id"], order["reason"]) for order in ran.json("order.rejected")]
    assert (ran.status, refused) == (0, [("o2", "price_limit"), ("o4", "price_limit"), ("o5", "bad_tick")])
