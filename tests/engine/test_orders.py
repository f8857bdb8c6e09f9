import decimal

import pytest

from support.rig import PRODUCTS, Rig, legs


def market(config=PRODUCTS, at="2026-03-02 10:00"):
    rig = Rig(config, at)
    rig.send("settlement", instrument="FCE-202603", price=8000)
    rig.send("settlement", instrument="FCE-202606", price=7950)
    return rig


def test_a_refusal_names_the_rule_and_what_would_pass():
    rig = Rig()
    rig.send("price", symbol="TO1", price="36.3")
    rig.send("fair_value", instrument="TO1-202606-C-36", price="2.45")
    rig.order("a", "buy", 1, "3.10", "TO1-202606-C-36")
    assert rig.answer["text"] == (
        "Buy at 3.10 is above the limit of 3.05: fair value 2.45 + 0.60 "
        "(Paris equity options, category 2, up to 13 months; price limits of 20 May 2019)."
    )
    rig.order("b", "buy", 1, "2.455", "TO1-202606-C-36")
    assert "2.45 or 2.46 would pass" in rig.answer["text"]
    rig.order("c", "buy", 1, "2", "TO1-202606-C-37")
    assert "nearest strikes are 36 and 38" in rig.answer["text"]
    rig.order("d", "buy", 1, "2", "TO1-202812-C-36")
    assert "group" in rig.answer["text"]


def test_the_first_reason_in_the_contracts_order_is_given():
    rig = market()
    bad = {"side": "buy", "qty": 0, "price": "9000.1", "instrument": "FCE-202607"}
    assert rig.verdict(**bad | {"instrument": "X"}, deadline="2026-03-02T09:59:59") == "stale"
    assert rig.verdict(**bad | {"instrument": "FCE-202603-C-8000"}) == "unknown_instrument"
    rig.send("control.kill")
    assert rig.verdict(**bad | {"instrument": "FCE-202602"}) == "expired"
    assert rig.verdict(**bad, facility="atomx") == "halted"
    rig.send("control.resume")
    assert rig.verdict(**bad, facility="atomx") == "market_closed"
    assert rig.verdict(**bad) == "not_listed"
    assert rig.verdict("buy", 0, "9000.1") == "bad_quantity"
    assert rig.verdict("buy", 1, "9000.1") == "bad_tick"
    assert rig.verdict("buy", 1, "9000", "FCE-202609") == "no_reference"
    assert rig.verdict("buy", 1, "9000") == "price_limit"
    assert rig.verdict("buy", 1, "8000", deadline="2026-03-02T09:00:00Z") == "accepted"


@pytest.mark.parametrize(
    ("check", "reason", "order"),
    [
        ("tick", "bad_tick", ("buy", 1, "8000.1")),
        ("price_limit", "price_limit", ("buy", 1, "9000")),
        ("price_limit", "no_reference", ("buy", 1, "9000", "FCE-202609")),
        ("listing", "not_listed", ("buy", 1, "8000", "FCE-202607")),
    ],
)
def test_a_check_can_enforce_warn_or_be_off(check, reason, order):
    for mode, outcome in (("enforce", [reason, None]), ("warn", [None, [reason]]), ("off", [None, None])):
        rig = market(f'{PRODUCTS}[checks]\n{check} = "{mode}"')
        rig.send("settlement", instrument="FCE-202607", price=8000)
        rig.verdict(*order)
        assert [rig.answer.get("reason"), rig.answer.get("warnings")] == outcome


def test_no_setting_lets_a_worthless_price_or_quantity_pass():
    rig = market(PRODUCTS + '[checks]\ntick = "off"\nquantity = "off"\nprice_limit = "off"')
    assert [rig.verdict("buy", 1, 0), rig.verdict("sell", -1, 8000)] == ["bad_tick", "bad_quantity"]


@pytest.mark.parametrize(
    ("moment", "verdict"),
    [
        ("2026-03-30T05:59:59Z", "market_closed"),
        ("2026-03-30T06:00:00Z", "accepted"),
        ("2026-03-27T06:59:59Z", "market_closed"),
        ("2026-03-27T07:00:00Z", "accepted"),
        ("2026-04-03T10:00:00Z", "market_closed"),
        ("2025-12-24T13:54:59", "accepted"),
        ("2025-12-24T13:55:00", "market_closed"),
    ],
)
def test_hours_follow_daylight_saving_holidays_and_half_days(moment, verdict):
    assert market(at=moment).verdict("buy", 1, 7950, "FCE-202606") == verdict


def test_an_exact_repeat_gets_the_first_answer_however_it_is_spelt():
    rig = market()
    first = rig.order("a", "buy", 1, "7990", tags={"x": "1", "y": "2"})[0]
    rig.at("2026-03-02 11:00")
    again = rig.order("a", "buy", 1, "7990.00", "fce-202603", tags={"y": "2", "x": "1"})
    assert again == [first | {"duplicate": True, "cause": rig.engine.cause}]
    assert rig.engine.seq == first["seq"]


def test_a_refused_order_keeps_its_id_and_its_answer():
    rig = market()
    rig.order("a", "buy", 1, 8100)
    rig.trade("FCE-202603", 8100)
    assert rig.order("a", "buy", 1, 8100).of("order.rejected", "reason duplicate") == ["price_limit True"]
    assert rig.order("a", "buy", 2, 8100).of("order.rejected", "reason") == ["duplicate_id"]
    assert rig.order("a", "buy", 1, 8100).of("order.rejected", "reason duplicate") == ["price_limit True"]


def test_an_id_is_remembered_to_the_end_of_the_trading_day_after_its_order_ends():
    rig = market(at="2026-03-06 10:00")
    rig.order("a", "buy", 1, 7990)
    rig.at("2026-03-09 23:59")
    assert rig.order("a", "buy", 1, 7990)[0]["duplicate"]
    rig.at("2026-03-10 10:00")
    rig.trade("FCE-202603", 8000)
    assert rig.order("a", "buy", 2, 7990).of("order.accepted", "qty duplicate") == ["2 None"]


def test_a_request_id_makes_an_amendment_or_cancel_safe_to_repeat():
    rig = market()
    rig.order("a", "buy", 1, 7990)
    rig.send("order.amend", id="a", account="A", request="r1", qty=5)
    rig.send("order.amend", id="a", account="A", request="r2", qty=7)
    assert rig.send("order.amend", id="a", account="A", request="r1", qty=5)[0]["duplicate"]
    assert rig.send("order.cancel", id="a", account="A", request="r1")[0]["reason"] == "duplicate_id"
    assert rig.working() == ["a working 7"]
    rig.send("order.cancel", id="a", account="A", request="r3")
    rig.restart()
    again = rig.send("order.cancel", id="a", account="A", request="r3")
    assert again.of("order.cancelled", "duplicate") == ["True"]


def test_each_time_in_force_ends_at_its_own_close():
    rig = market()
    rig.order("day", "buy", 1, 7990)
    rig.order("gtd", "buy", 1, 7990, tif="gtd", expire_date="2026-03-08")
    rig.order("gtc", "buy", 1, 7990, tif="gtc")
    rig.order("far", "buy", 1, 7900, "FCE-202606", tif="gtc")
    rig.restart()
    assert rig.at("2026-03-23 10:00").of("order.cancelled", "id reason ts") == [
        "day end_of_day 2026-03-02T22:00:00+01:00",
        "gtd expired 2026-03-06T22:00:00+01:00",
        "gtc expired 2026-03-20T16:00:00+01:00",
    ]
    assert rig.working() == ["far working 1"]


def test_the_kill_switch_cancels_refuses_and_survives_a_restart():
    rig = market()
    rig.order("a", "buy", 1, 7990)
    rig.order("b", "buy", 1, 7990, account="B")
    assert rig.send("control.kill", account="A").of("order.cancelled", "id reason") == ["a kill"]
    rig.restart(from_snapshot=True)
    assert [rig.verdict("buy", 1, 7990, account=name) for name in "AB"] == ["halted", "accepted"]
    rig.send("control.resume", account="A")
    assert rig.verdict("buy", 1, 7990) == "accepted"


def test_a_halt_blocks_orders_but_never_a_cancel():
    rig = market()
    rig.order("a", "buy", 1, 7990)
    rig.send("control.phase", code="FCE", phase="halted")
    assert rig.verdict("buy", 1, 7990) == "halted"
    assert rig.send("order.cancel", id="a", account="A").of("order.cancelled", "id") == ["a"]


def test_cancel_all_takes_one_account_and_one_underlying():
    rig = market(at="2026-03-02 11:00")
    rig.send("settlement", instrument="EBM-202612", price=220)
    rig.order("index", "buy", 1, 7990)
    rig.order("wheat", "buy", 1, 219, "EBM-202612")
    rig.order("other", "buy", 1, 7990, account="B")
    rig.send("order.cancel_all", account="A", symbol="1PX")
    assert rig.working("id") == ["wheat", "other"]


@pytest.mark.parametrize(
    "pairs",
    [
        [],
        [("FCE-202603", 1)],
        [("FCE-202603", 1), ("fce-202603", -1)],
        [("FCE-202603", 1), ("FCE-202606", 0)],
        [("FCE-202603", 1), ("EBM-202612", -1)],
    ],
)
def test_legs_that_are_no_strategy_are_refused(pairs):
    assert market(at="2026-03-02 11:00").verdict("buy", 1, 1, legs(*pairs)) == "bad_strategy"


def test_a_wholesale_order_has_its_own_hours_a_minimum_and_no_limits():
    rig = Rig(at="2026-03-02 07:30")
    assert rig.verdict("buy", 75, 999, "EBM-202612") == "market_closed"
    assert rig.verdict("buy", 74, 999, "EBM-202612", facility="lis") == "below_minimum"
    assert rig.verdict("buy", 75, 999, "EBM-202612", facility="lis") == "accepted"


def test_quotes_replace_the_last_and_each_side_is_checked():
    rig = market()

    def quote(id, bid, ask):
        sides = {"instrument": "FCE-202603", "bid": bid, "bid_qty": 2, "ask": ask, "ask_qty": 3}
        return rig.send("order.quotes", id=id, account="M", quotes=[sides])

    quote("q1", 7999, 8001)
    rig.restart()
    events = quote("q2", 8020, 8021)
    assert events.of("order.cancelled", "id reason") == ["q1-1b replaced", "q1-1s replaced"]
    assert events.of("quotes.processed", "accepted rejected") == ["q2-1s q2-1b"]
    assert quote("q2", "8020.0", 8021).of("quotes.processed", "duplicate") == ["True"]
    assert quote("q2", 7990, 8021).of("quotes.rejected", "reason") == ["duplicate_id"]
    assert rig.working() == ["q2-1s working 3"]


def test_a_lapsed_heartbeat_cancels_the_accounts_orders():
    rig = market()
    rig.order("a", "buy", 1, 7990)
    rig.send("heartbeat", account="A", timeout_seconds=10)
    rig.send("heartbeat", account="A", timeout_seconds=10, ts="2026-03-02T10:00:09")
    assert rig.at("2026-03-02 10:00:18") == []
    assert rig.at("2026-03-02 10:00:19").of("order.cancelled", "id reason") == ["a heartbeat"]


def test_orders_and_positions_come_in_pages():
    rig = market()
    for n in range(5):
        rig.order(f"o{n}", "buy", 1, 7990)
        rig.hold("FCE-202603", **{f"A{n}": 1})
    for what, field, prefix in (("orders", "id", "o"), ("positions", "account", "A")):
        rows, after = [], None
        for _ in range(3):
            page = rig.ask(what, limit=2, after=after)
            rows, after = rows + [row[field] for row in page[what]], page.get("next")
        assert (rows, after) == ([f"{prefix}{n}" for n in range(5)], None)


def test_a_programs_own_decimal_context_changes_no_price():
    with decimal.localcontext(prec=3):
        rig = market()
        rig.order("a", "buy", 1, "8015")
    assert rig.answer["limits"]["high"] == "8015"


def test_the_clock_never_goes_back_and_is_needed_first():
    rig = market()
    assert rig.order("a", "buy", 1, 7990, ts="2026-03-01T10:00:00")[0]["ts"] == "2026-03-02T10:00:00+01:00"
    rig.engine = rig.fresh()
    assert "clock is unset" in rig.invalid("query.orders")
    assert rig.ask("classes")["classes"]
    assert "1990" in rig.invalid("clock", ts="0001-01-01T00:00:00Z")


def test_a_phase_that_an_operator_left_open_opens_no_weekend():
    rig = market(at="2026-03-06 23:00")
    rig.send("control.phase", code="FCE", phase="open")
    assert rig.verdict("buy", 1, 7990) == "accepted"
    assert rig.verdict("buy", 1, 7990, ts="2026-03-07T10:00:00") == "market_closed"
