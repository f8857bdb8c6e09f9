import ast
import asyncio
import json
from datetime import date
from decimal import Decimal

import pytest

from allowance import Allowance
from by_hand import Freight
from coulisse.cli import main
from coulisse.errors import InvalidMessage
from coulisse.plugins.host import HOOKS
from eager_venue import EagerVenue
from fill_log import FillLog
from line_feed import LineFeed
from restricted_list import RestrictedList
from support.installed import declare
from support.reference import ROOT

FUTURE = "FCE-202603"
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))


@pytest.fixture
def start(coulisse_harness):
    """A desk with the index futures, a market in one of them, and the example."""

    def start(kind, venue="paper", **settings):
        config = {"venue": venue, "plugins": {"index_futures": {}, "example": settings}}
        desk = coulisse_harness(config, plugins={"example": kind})
        desk.send("trade", instrument=FUTURE, price=8000, qty=1)
        desk.send("quote", instrument=FUTURE, bid=7999, ask=8001)
        return desk

    return start


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


def test_an_order_check_lets_a_restricted_position_only_close(start):
    desk = start(RestrictedList, underlyings=["cac40"])
    desk.send("position.set", account="A", instrument=FUTURE, qty=5)
    assert desk.order(FUTURE, "buy", 1, 7990, account="A").reason == "risk_limit"
    assert desk.order(FUTURE, "sell", 3, 8010, account="A", id="first").accepted
    assert "may sell 2 more lots" in desk.order(FUTURE, "sell", 3, 8010, account="A").text
    assert desk.send("order.amend", account="A", id="first", qty=5)[0].type == "order.amended"
    assert desk.send("order.amend", account="A", id="first", qty=6)[0].type == "amend.rejected"
    desk.send("trade", instrument="FTI-202603", price=900, qty=1)
    assert desk.order("FTI-202603", "buy", 1, 900).accepted


def test_an_observer_hears_each_fill_once_and_not_again_at_a_restart(start, tmp_path):
    desk = start(FillLog, path=str(tmp_path / "fills.jsonl"))
    desk.order(FUTURE, "buy", 2, 8001)
    desk.order(FUTURE, "buy", 1, 7990)
    desk.restart()
    (fill,) = map(json.loads, (tmp_path / "fills.jsonl").read_text().splitlines())
    assert (fill["type"], fill["qty"], fill["price"]) == ("order.filled", 2, "8001")


@pytest.mark.parametrize("snapshot", [False, True])
def test_a_new_message_type_has_state_that_survives_a_restart(start, snapshot):
    desk = start(Allowance)
    assert desk.send("allowance.grant", account="A", lots=10)[0].type == "allowance.granted"
    desk.order(FUTURE, "buy", 4, 8001, account="A")
    desk.restart(snapshot=snapshot)
    assert desk.send("query.allowance", account="A")[0].lots == {"A": 6}
    desk.send("quote", instrument=FUTURE, bid=7999, ask=8001)
    desk.order(FUTURE, "sell", 7, 7999, account="A")
    assert [alert.text for alert in desk.events("alert")] == ["A has traded 1 lots more than its allowance."]
    with pytest.raises(InvalidMessage, match="lots"):
        desk.send("allowance.grant", account="A", lots=0)


async def test_a_feed_lists_series_and_reconnects(coulisse_harness):
    sessions = [b"not a price\nCAC40 8000\n", b"CAC40 9000\n"]

    def serve(_, writer):
        writer.write(sessions.pop(0) if sessions else b"")
        writer.close()

    async with await asyncio.start_server(serve, "127.0.0.1", 0) as server:
        config = {"plugins": {"cac40_weeklies": {}, "feed": {"port": server.sockets[0].getsockname()[1]}}}
        desk = coulisse_harness(config, plugins={"feed": LineFeed})
        async with desk.bus():
            await until(lambda: any(9000 in each.strikes for each in desk.events("series.listed")))
    assert {8000, 9000} <= set(desk.strikes("1PX", "202603"))


async def test_a_venue_confirms_and_fills_or_refuses(start):
    desk = start(EagerVenue, venue="example")
    order = {"type": "order.new", "account": "A", "side": "buy", "qty": 2}
    legs = [{"instrument": FUTURE, "ratio": 1}, {"instrument": "FCE-202604", "ratio": -1}]
    desk.send("trade", legs=legs, price=-5, qty=1)
    async with desk.bus() as bus:
        await bus.request({**order, "id": "one", "instrument": FUTURE, "price": "7990"})
        assert (await bus.request({**order, "id": "two", "legs": legs, "price": "-5"})).pending
        await until(lambda: desk.events("order.rejected"))
    story = [(each.type, each.id) for each in desk.events("order.live", "order.filled", "order.rejected")]
    assert story == [("order.live", "one"), ("order.filled", "one"), ("order.rejected", "two")]
    assert [(row.qty, row.price) for row in desk.positions("A")] == [(2, 7990)]
    assert [request.id for request in desk.outbound] == ["one", "two"]


def test_a_command_runs_once_its_plugin_is_enabled(tmp_path, monkeypatch, capsys):
    declare(tmp_path, "dates", dates="value_date:ValueDate")
    monkeypatch.syspath_prepend(tmp_path)
    (config := tmp_path / "desk.toml").write_text("[plugins.dates]")
    for arguments, status in ((["--config", str(config)], 0), ([], 2)):
        with pytest.raises(SystemExit) as ended:
            main(["value-date", "2026-04-02", *arguments])
        assert ended.value.code == status
    assert capsys.readouterr().out == "2026-04-08\n"  # past Good Friday and Easter Monday


def test_rules_written_by_hand_conform(coulisse_conformance):
    coulisse_conformance(plugins={"freight": Freight})


def test_rules_written_by_hand_list_limit_and_settle(coulisse_harness):
    desk, put = coulisse_harness(plugins={"freight": Freight}), "FRO-202603-P-60"
    days = [each.last_trading_day for each in desk.expiries("FRO")]
    assert days == [date(2026, 3, 25), date(2026, 4, 29), date(2026, 5, 27)]
    desk.send("price", symbol="FREIGHT", price=53)
    assert desk.strikes("FRO", "202603") == [40, 45, 50, 55, 60, 65, 70]
    desk.send("fair_value", instrument=put, price=8)
    assert [desk.order(put, "buy", 1, price).reason for price in ("8.8", "8.85")] == [None, "price_limit"]
    desk.send("position.set", account="A", instrument=put, qty=3)
    for minute, price in (("11:00", 50), ("11:30", 70), ("12:00", "51.25")):
        desk.send("price", ts=f"2026-03-25T{minute}", symbol="FREIGHT", price=price)
    desk.advance("2026-03-26")
    assert [cash.amount for cash in desk.events("cash")] == [3 * 100 * Decimal("8.75")]


@pytest.mark.parametrize("hook", HOOKS)
def test_every_hook_has_an_example(hook):
    assert any(f"def {hook}(" in path.read_text() for path in EXAMPLES)


def test_the_examples_import_only_the_public_api():
    nodes = [node for path in EXAMPLES for node in ast.walk(ast.parse(path.read_text()))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert {name for name in modules if name.startswith("coulisse")} == {"coulisse.api"}
