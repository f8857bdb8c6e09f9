import asyncio
import json
import re
import shutil
import signal
import subprocess
import sys

import pytest

from support.nats import CHECKOUT, free_port
from support.remote import FCE, new_account, shards_apart, shell
from support.service import COULISSE, PATIENCE_SECONDS

SHARDS, SHARD_OF = shards_apart()


def order(account, id="o1", **more):
    fields = {"id": id, "account": account, "instrument": FCE, "side": "buy", "qty": 1, "price": "7990"}
    return json.dumps({"type": "order.new", **fields, **more})


def test_send_takes_words_and_a_refusal_is_a_result(market):
    words = f"order.new id=1 account={new_account()} instrument={FCE} side=buy qty=101 price=7990"
    done = shell("send", "-c", market.config, *words.split())
    assert done.returncode == 0
    assert "above account" in done.stdout


def test_send_prints_each_shards_answer(market):
    done = shell("send", "-c", market.config, "--json", '{"type": "query.status"}')
    assert [json.loads(line)["shard"] for line in done.stdout.splitlines()] == list(range(SHARDS))


def test_people_see_one_answer_where_the_shards_agree_and_a_table_of_a_plugins_rows(market):
    done = shell("send", "-c", market.config, "query.risk", f"account={new_account()}")
    heading, row = done.stdout.splitlines()
    assert (heading.split()[:3], row.split()[2]) == (["Account", "Firm", "Limits"], "max_order_qty=100")


def test_send_runs_the_lines_after_a_bad_one_and_exits_1(market):
    account = new_account()
    lines = ["\ufeff" + order(account), "", "{oops", "x" * 600_000, order(account), order(account, "o2")]
    done = shell("send", "-c", market.config, "--json", "-", stdin="\r\n".join(lines))
    answers = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(one["id"], one.get("duplicate")) for one in answers] == [
        ("o1", None),
        ("o1", True),
        ("o2", None),
    ]
    assert [line.split(":")[1] for line in done.stderr.splitlines()] == [" line 3", " line 4"]
    assert done.returncode == 1


@pytest.mark.parametrize("command", [["send", "query.status"], ["watch"]])
def test_no_server_is_exit_2(tmp_path, command):
    (tmp_path / "desk.toml").write_text(f'[nats]\nurl = "nats://127.0.0.1:{free_port()}"')
    done = shell(*command, "-c", tmp_path / "desk.toml")
    assert (done.returncode, "No NATS server answers" in done.stderr) == (2, True)


def test_with_no_service_send_stops_at_the_first_line(market, tmp_path):
    (tmp_path / "desk.toml").write_text(f'name = "nobody"\n[nats]\nurl = "{market.nats.url}"')
    done = shell("send", "-c", tmp_path / "desk.toml", "--timeout", 0.5, "-", stdin=f"{order('A')}\n" * 200)
    assert (done.returncode, "stopped at line 1" in done.stderr) == (1, True)


def test_the_example_in_the_manual_runs(market, tmp_path):
    example = (CHECKOUT / "docs/client.md").read_text().split("```python")[1].split("```")[0]
    shutil.copy(market.config, tmp_path / "desk.toml")
    command = [sys.executable, "-c", example]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=PATIENCE_SECONDS)
    assert re.findall(r"order\.(\w+)", printed) == ["accepted", "accepted", "amended", "cancelled"]


async def test_watch_prints_events_as_they_come_and_says_where_to_resume(market, client):
    watch = ["watch", "-c", str(market.config), "--account", client.account]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    process = await asyncio.create_subprocess_exec(*COULISSE, *watch, **pipes)
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            assert b"Watching desk" in await process.stderr.readline()
            await client.request(order(client.account, "first"))
            assert b"order.accepted" in await process.stdout.readline()
            process.send_signal(signal.SIGTERM)
            _, last_words = await process.communicate()
    finally:
        if process.returncode is None:
            process.kill()
    assert process.returncode == 0
    await client.request(order(client.account, "second"))
    resumed = shell(*watch, "--json", "--count", 1, "--after", last_words.decode().split()[-1])
    assert json.loads(resumed.stdout)["id"] == "second"


async def test_send_loads_a_spreadsheet_whole_or_not_at_all(market, client, tmp_path):
    sheet = tmp_path / "book.csv"
    send = ["send", "-c", market.config, "--file", sheet, "--account", client.account]
    rows = "Contrat;Position\nFCE MAR26;-2\nFTI MAR26;3\n"
    sheet.write_text(rows + "FCE JUN26;?\n")
    done = shell(*send)
    assert (done.returncode, "line 4" in done.stderr, await client.positions()) == (1, True, [])
    sheet.write_text(rows + "FCE JUN26 V1;1\n")
    done = shell(*send)
    assert (done.returncode, "book.csv, line 4: position.set" in done.stdout) == (1, True)
    assert [row.qty for row in await client.positions()] == [-2, 3]


async def test_send_places_a_tables_orders_only_when_told_that_they_are_orders(market, client, tmp_path):
    (sheet := tmp_path / "book.csv").write_text("contract,side,qty,price\nFCE MAR26,buy,1,7990\n")
    send = ["send", "-c", market.config, "--file", sheet, "--account", client.account]
    assert (shell(*send).returncode, await client.orders()) == (2, [])
    assert shell(*send, "--kind", "orders").returncode == 0
    assert [row.id for row in await client.orders()] == ["book-2"]


@pytest.mark.parametrize("words", [[], ["control.kill", "--account", "A"], ["control.kill", "--file", "x"]])
def test_send_takes_a_message_or_a_file_with_its_options(market, words):
    done = shell("send", "-c", market.config, *words)
    assert (done.returncode, "--file" in done.stderr) == (2, True)


def test_send_prints_the_coming_expiries_as_a_table(market):
    shell(
        "send", "-c", market.config, "position.set", f"account={new_account()}", f"instrument={FCE}", "qty=1"
    )
    printed = shell("send", "-c", market.config, "query.expiring", "days=30").stdout
    assert "Cut-off" in printed
    assert re.search(rf"{FCE} +2026-03-20 +16:00", printed)
