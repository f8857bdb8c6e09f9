"""What a page is told, and how little that asks of the engine."""

import asyncio
from collections import Counter
from decimal import Decimal
from types import SimpleNamespace

from coulisse.api import events, queries
from coulisse_console import answers, board
from coulisse_console.blotter import LINES, event_lines
from coulisse_console.history import KEPT, History

WEEKLY = {"code": "1PX", "month": "202603"}


def figures(texts) -> list[Decimal]:
    return [Decimal(text) for text in texts]


async def test_the_chain_has_each_series_reference_and_limits(desk):
    chain = await desk.part("chain", lambda part: part["strikes"], chain=WEEKLY)
    strikes = figures(row["strike"] for row in chain["strikes"])
    put = chain["strikes"][strikes.index(8000)]["put"]
    assert strikes == sorted(set(strikes))
    assert put[0] == "1PX-202603-P-8000"
    assert figures(put[1:4]) == figures(["42.5", "50", "57.5"])  # 7.50 each side of 50
    assert Decimal(chain["spot"]) == Decimal("8002.4")
    assert {query.month for query in desk.asked if isinstance(query, queries.QueryChain)} == {"202603"}


async def test_a_refused_order_is_plotted_against_the_limits_that_refused_it(desk):
    await desk.order("high", "8020", instrument="fce-202603")
    await desk.order("other", "9000", instrument="FCE-202606")
    await desk.send(
        {"type": "trade", "ts": "2026-03-02T10:05:00", "instrument": "FCE-202603", "price": 8010, "qty": 1}
    )
    plot = await desk.part("plot", lambda part: part["points"], plot={"code": "FCE", "month": "202603"})
    assert [(mark["id"], mark["price"], mark["reason"]) for mark in plot["marks"]] == [
        ("high", "8020", "price_limit")
    ]
    assert [(point[0][11:16], *figures(point[1:4]), point[4]) for point in plot["points"][:2]] == [
        ("10:00", 8000, 7985, 8015, False),
        ("10:05", 8010, 7995, 8025, False),
    ]


async def test_the_page_opens_on_the_months_of_the_latest_orders(desk):
    await desk.order("1", "8000", instrument="FCE-202606")
    await desk.order("2", "50", instrument="1PX-202603-P-8000")
    await desk.order("3", "1", instrument="nonsense")
    for name, expected in (("plot", ("FCE", "202606")), ("chain", ("1PX", "202603"))):
        picked = (await desk.part(name, lambda part: part["picked"]["month"]))["picked"]
        assert (picked["code"], picked["month"]) == expected


async def test_with_no_order_the_page_opens_on_a_future_that_trades(desk):
    plot = await desk.part("plot", lambda part: part["basis"])
    assert (plot["picked"]["code"], plot["picked"]["settled"]) == ("FCE", False)


async def test_the_blotter_and_positions_follow_the_chosen_account(desk):
    await desk.order("a", "8000", qty=3)
    await desk.order("b", "8000", qty=2, account="B", side="sell")
    working = (await desk.part("blotter", blotter="working"))["lines"]
    assert [(line["id"], line["qty"]) for line in working] == [("a", 1)]
    await desk.send({"type": "control.kill"})
    lines = (await desk.part("blotter", account="A"))["lines"]
    assert Counter(line["what"] for line in lines) == dict.fromkeys(
        ["accepted", "filled", "killed", "cancelled"], 1
    )
    cancelled = next(line for line in lines if line["what"] == "cancelled")
    assert (cancelled["reason"], cancelled["instrument"]) == ("kill", "FCE-202603")
    rows = (await desk.part("positions", account="B"))["rows"]
    assert [(row["account"], row["qty"]) for row in rows] == [("B", -2)]


async def test_choosing_an_account_leaves_the_others_on_offer(desk):
    for account in "AB":
        await desk.send({"type": "position.set", "account": account, "instrument": "FCE-202603", "qty": 1})
    await desk.part("positions")
    assert await desk.part("accounts", account="A") == ["A", "B"]


async def test_the_blotter_shows_what_an_expiry_did(desk):
    await desk.send({"type": "position.set", "account": "A", "instrument": "1PX-202603-P-8000", "qty": 3})
    await desk.send(
        {"type": "edsp", "ts": "2026-03-06T16:05:00", "class": "1PX", "month": "202603", "price": 7950}
    )
    await desk.send({"type": "clock", "ts": "2026-03-06T23:00:00"})
    lines = {line["what"]: line for line in (await desk.part("blotter"))["lines"]}
    assert (lines["exercised"]["qty"], lines["exercised"]["instrument"]) == (3, "1PX-202603-P-8000")
    assert lines["cash"]["text"] == "+1,500.00 EUR, exercise"  # 3 lots × 50 points × €10


async def test_a_console_asks_nothing_invalid_while_the_clock_is_unset(serve):
    desk = await serve(market=[])
    await desk.part("classes")
    clock = (await desk.frame())["clock"]
    assert (clock["now"], clock["answering"]) == (None, True)
    assert all(isinstance(query, queries.QueryClasses) for query in desk.asked)
    await desk.send({"type": "clock", "ts": "2026-03-02T10:00:00"})
    await desk.part("status")
    assert (await desk.frame())["clock"]["now"] == "2026-03-02T10:00:00+01:00"


async def test_a_part_that_the_page_has_is_not_sent_again(desk):
    await desk.part("classes")
    have = (await desk.frame())["digests"]
    await desk.order("1", "8000")
    parts = (await desk.frame(have=have))["parts"]
    assert "blotter" in parts
    assert not parts.keys() & {"classes", "service"}


async def test_nothing_is_asked_unless_a_page_pulls_a_frame(desk):
    for n in range(50):
        await desk.order(str(n), "7990")
    assert desk.asked == []
    await desk.part("chain", lambda part: part["strikes"], chain=WEEKLY)
    await desk.part("blotter", lambda part: len(part["lines"]) == 50, chain=WEEKLY)
    desk.asked.clear()
    for n in range(50):
        await desk.order(f"later{n}", "7990")
        await asyncio.sleep(0.01)  # lets several refreshes pass
    assert [query for query in desk.asked if not isinstance(query, queries.QueryEvents)] == []


async def test_a_page_is_told_when_the_engine_stops_answering(desk, monkeypatch):
    await desk.part("status")
    monkeypatch.setattr(answers, "PATIENCE_SECONDS", 0.01)
    monkeypatch.setattr(board, "SILENCE_SECONDS", 0.2)
    released, send = asyncio.Event(), desk.send

    async def held_up(message):
        await released.wait()
        return await send(message)

    desk.send = held_up
    desk.asked.clear()
    async with asyncio.timeout(30):
        while (await desk.frame(wait=True))["clock"]["answering"]:
            pass
        await desk.frame(wait=True)
        assert sum(isinstance(query, queries.QueryStatus) for query in desk.asked) == 1
        released.set()
        while not (await desk.frame(wait=True))["clock"]["answering"]:
            pass


async def test_a_hidden_page_asks_for_no_chain(desk):
    await desk.part("plot", chain=None)
    assert not any(isinstance(query, queries.QueryChain) for query in desk.asked)


async def test_a_browser_that_never_reads_holds_up_no_order_and_no_other_page(desk):
    _, writer = await asyncio.open_connection("127.0.0.1", desk.port, limit=1)
    request = f"POST /api/frame HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {desk.token}\r\n"
    writer.write(f"{request}Content-Length: 2\r\n\r\n{{}}".encode() * 20)
    async with asyncio.timeout(60):
        decided = await asyncio.gather(*(desk.order(str(n), "7990") for n in range(KEPT + 500)))
    assert {event.type for event in decided} == {"order.accepted"}
    lines = (await desk.part("blotter"))["lines"]
    assert (len(lines), lines[0]["id"]) == (LINES, str(KEPT + 499))
    writer.close()


async def test_pages_share_an_answer_and_a_costly_query_rests(desk, monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(answers, "time", SimpleNamespace(monotonic=lambda: clock.now))
    desk.bus.engine.process = costing(desk.bus.engine.process, clock, seconds=0.1)
    shared, query = answers.Answers(desk.bus), queries.QueryChain(code="1PX", month="202603")
    await asyncio.gather(*(shared.get(query, 0.5) for _ in range(20)))
    assert len(desk.asked) == 1
    clock.now = 1.9
    await shared.get(query, 0.5)
    assert len(desk.asked) == 1
    clock.now = 2.1  # a tenth of a second in every two is 5%
    await shared.get(query, 0.5)
    assert len(desk.asked) == 2


def costing(process, clock, seconds):
    def slow(*arguments, **options):
        clock.now += seconds
        return process(*arguments, **options)

    return slow


async def test_a_flood_of_orders_neither_grows_the_history_nor_hides_a_refusal(desk):
    history = History()
    history.note(await desk.order("refused", "9000"))
    accepted = await desk.order("accepted", "8000")
    for _ in range(3 * KEPT):
        history.note(accepted)
    assert len(history.kept["all"]) == KEPT
    assert [line.id for line in event_lines(history, "refused", None)] == ["refused"]


async def test_earlier_events_are_recalled_from_the_journal_once_each(desk):
    await desk.order("before", "9000")
    history = History()
    desk.bus.listen(history.note)
    await desk.order("after", "9000")
    await history.recall(desk.bus, desk.bus.engine.seq)
    assert [event.id for event in history.kept["refused"]] == ["before", "after"]
    assert all(isinstance(event, events.OrderRejected) for event in history.kept["all"])
