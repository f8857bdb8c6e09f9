"""Restarts under another configuration, or after a time down."""

from datetime import datetime

from support.rig import GATEWAY, PRODUCTS, Rig

CALL = "TO1-202606-C-36"
SPLIT = {"id": "n1", "symbol": "TO1", "effective": "2026-03-03", "kind": "split", "new": 2, "held": 1}
BOTH = '[plugins.ieo]\nclasses = ["TO1", "TO2"]\nclass.TO2.underlying = "TO1"'
ALONE = '[plugins.ieo]\nclasses = ["TO1"]\n'


def test_a_class_takes_its_notices_prices_and_orders_to_a_new_underlying():
    rig = Rig(ALONE)
    rig.hold(CALL, A=1)
    rig.send("fair_value", instrument=CALL, price=2)
    rig.order("o", "buy", 1, 2, CALL, tif="gtc")
    rig.send("corporate_action", **SPLIT)
    rig.restart(ALONE + 'class.TO1.underlying = "TOTAL"')
    rig.send("close", symbol="TOTAL", price=36, ts="2026-03-02T17:40:00")
    rig.at("2026-03-03 09:05")
    rig.restart()
    assert (rig.positions(), rig.working()) == (["A TO1-202606-C-18-V1 1"], [])
    assert rig.send("corporate_action", **SPLIT)[0]["duplicate"]


def test_a_dividend_future_joined_to_its_share_keeps_its_dividends():
    rig = Rig()
    rig.hold("TO8-202612", 3, A=1)
    rig.send("dividend", symbol="TO8", ex_date="2026-03-31", amount=2)
    rig.restart(PRODUCTS + 'class.TO8.underlying = "TO1"')
    rig.send("dividend", symbol="TO1", ex_date="2026-06-30", amount=1)
    assert rig.at("2026-12-21 09:00").of("edsp.fixed", "price") == ["3"]


def test_a_notice_on_an_underlying_that_is_gone_raises_an_alert():
    rig = Rig(ALONE + 'class.TO1.underlying = "TOTAL"')
    rig.send("corporate_action", **SPLIT)
    rig.restart(ALONE)
    assert rig.alerts() == ["underlying_gone"]


def test_an_action_waits_for_a_class_that_has_positions_and_is_not_enabled():
    rig = Rig(BOTH)
    rig.hold("TO2-202606-C-36", A=1)
    rig.send("corporate_action", **SPLIT)
    rig.send("close", symbol="TO1", price=36, ts="2026-03-02T17:40:00")
    rig.restart(ALONE)
    rig.at("2026-03-03 09:05")
    assert sorted(rig.alerts()) == ["action_waits", "class_disabled"]
    rig.restart(BOTH)
    assert (rig.positions(), rig.alerts()) == (["A TO2-202606-C-18-V1 1"], [])
    rig.restart(ALONE)
    rig.send("corporate_action", **SPLIT, final={"ratio": "0.51", "lot": 196})
    rig.send("position.set", account="A", instrument="TO2-202606-C-18-V1", qty=0)
    assert "contract.adjusted" in [event["type"] for event in rig.at("2026-03-04 09:05")]


def test_an_order_of_the_earlier_venue_cannot_be_amended():
    rig = Rig()
    rig.trade("FCE-202603", 8000)
    rig.order("o", "buy", 1, 7990)
    rig.restart(GATEWAY)
    assert rig.send("order.amend", id="o", account="A", qty=2).of("amend.rejected", "reason") == [
        "unknown_order"
    ]


def test_a_cancel_that_was_missed_while_down_goes_out_once_and_has_its_full_time():
    rig = Rig(GATEWAY)
    rig.trade("FCE-202603", 8000)
    rig.order("o", "buy", 1, 7990)
    rig.send("venue.ack", id="o", account="A")
    rig.options = {"wall_clock": True}
    rig.restart()
    sent = []
    for moment in ("07:00:00", "07:00:04", "07:00:05", "09:00:00"):
        rig.take(rig.engine.advance(datetime.fromisoformat(f"2026-03-03T{moment}+01:00")))
        sent.append([each["type"] for each in rig.outbound])
    assert sent == [["order.cancel"], [], ["order.status"], ["order.status"]]


def test_under_the_wall_clock_a_close_keeps_the_feeds_earlier_day():
    rig = Rig()
    rig.options = {"wall_clock": True}
    rig.restart()
    close = rig.engine.codec.convert_input(
        {"type": "close", "symbol": "TO1", "price": 37, "ts": "2026-03-19T17:35:00"}
    )
    events = rig.take(rig.engine.process(close, datetime.fromisoformat("2026-03-20T09:00:00+01:00")))
    assert events.of("price.recorded", "day") == ["2026-03-19"]
