from decimal import Decimal

from hypothesis import given, settings
from hypothesis import strategies as st

from support.rig import Rig, legs

MARCH, JUNE = "FCE-202603", "FCE-202606"
FUTURES = '[plugins.index_futures]\nclasses = ["FCE"]'


def market():
    rig = Rig(FUTURES)
    rig.send("settlement", instrument=MARCH, price=8000)
    rig.send("settlement", instrument=JUNE, price=7950)
    return rig


def test_a_new_price_or_a_larger_quantity_loses_priority_and_a_smaller_one_keeps_it():
    rig = market()
    for id in "abcd":
        rig.order(id, "sell", 2, 8001, account="S")
    rig.send("order.amend", id="a", account="S", qty=3)
    rig.send("order.amend", id="b", account="S", price=8002)
    rig.send("order.amend", id="b", account="S", price=8001)
    rig.send("order.amend", id="c", account="S", qty=1)
    rig.restart(from_snapshot=True)
    fills = rig.order("x", "buy", 8, 8001).of("order.filled", "id qty")
    assert fills[::2] == ["c 1", "d 2", "a 3", "b 2"]


def test_an_account_never_trades_with_itself():
    rig = market()
    rig.order("own", "sell", 1, 8000)
    rig.order("other", "sell", 1, 8001, account="B")
    events = rig.order("x", "buy", 2, 8001, tif="ioc")
    assert events.of("order.cancelled", "id reason") == ["own self_match", "x unfilled"]
    assert events.of("order.filled", "id price") == ["other 8001", "x 8001"]


def test_a_quotes_size_is_used_up_once():
    rig = market()
    rig.order("rest", "sell", 1, 8003, account="B")
    rig.send("quote", instrument=MARCH, bid=7999, ask=8002, ask_qty=3)
    assert rig.order("a", "buy", 2, 8003).of("order.filled", "id qty price") == ["a 2 8002"]
    assert rig.order("b", "buy", 3, 8003).of("order.filled", "id qty price") == [
        "b 1 8002",
        "rest 1 8003",
        "b 1 8003",
    ]


def test_a_trade_through_an_orders_price_fills_it_and_one_at_its_price_does_not():
    rig = market()
    rig.order("a", "buy", 5, 7995)
    assert rig.trade(MARCH, 7995, 9).of("order.filled") == []
    assert rig.trade(MARCH, "7994.5", 2).of("order.filled", "qty price leaves") == ["2 7995 3"]


def test_a_strategy_meets_its_mirror_image_and_is_booked_by_leg():
    rig = market()
    rig.order("a", "buy", 3, -48, legs((JUNE, 1), (MARCH, -1)))
    fills = rig.order("b", "buy", 2, 49, legs((MARCH, 1), (JUNE, -1)), account="B").of("order.filled")
    assert (
        sum(Decimal(f["price"]) * (1 if f["side"] == "buy" else -1) for f in fills if f["id"] == "a") == -48
    )
    assert rig.positions() == [f"A {MARCH} -2", f"A {JUNE} 2", f"B {MARCH} 2", f"B {JUNE} -2"]
    assert rig.positions("price")[:2] == rig.positions("price")[2:]
    assert rig.working() == ["a working 1"]


def test_nothing_trades_in_pre_open_and_the_book_uncrosses_afterwards():
    rig = market()
    rig.send("control.phase", code="FCE", phase="pre_open")
    rig.order("a", "sell", 1, 7999)
    assert rig.order("b", "buy", 1, 8001, account="B").of("order.filled") == []
    events = rig.send("control.phase", code="FCE", phase="auto")
    assert events.of("order.filled", "id price") == ["a 7999", "b 7999"]


def test_a_quote_at_night_fills_nothing():
    rig = market()
    rig.order("a", "buy", 1, 7999, tif="gtc")
    assert rig.send("quote", instrument=MARCH, ask=7990, ts="2026-03-02T23:00:00").of("order.filled") == []


class PlainBook:
    """A list, searched from end to end for every trade."""

    def __init__(self):
        self.resting, self.fills = [], []

    def enter(self, order, tif="day"):
        sign = 1 if order["side"] == "buy" else -1
        crossing = [
            o
            for o in self.resting
            if o["side"] != order["side"] and sign * o["price"] <= sign * order["price"]
        ]
        crossing.sort(key=lambda other: sign * other["price"])
        offered = sum(o["leaves"] for o in crossing if o["account"] != order["account"])
        for other in crossing if tif != "fok" or offered >= order["leaves"] else ():
            if not order["leaves"]:
                break
            qty = 0 if other["account"] == order["account"] else min(order["leaves"], other["leaves"])
            for each in (other, order) if qty else ():
                each["leaves"], each["done"] = each["leaves"] - qty, each["done"] + qty
                self.fills.append(f"{each['id']} {qty} {other['price']} {each['leaves']}")
            if not qty or not other["leaves"]:
                self.resting.remove(other)
        if order["leaves"] and tif == "day":
            self.resting.append(order)

    def amend(self, order, qty, price):
        keeps_place = price == order["price"] and qty <= order["leaves"] + order["done"]
        order["leaves"], order["price"] = qty - order["done"], price
        if not keeps_place:
            self.resting.remove(order)
            self.enter(order)


STEPS = st.tuples(
    st.sampled_from(["day", "day", "day", "ioc", "fok", "amend", "cancel"]),
    st.sampled_from(["buy", "sell"]),
    st.sampled_from("ABC"),
    st.integers(1, 6),
    st.integers(7998, 8002),
)


@settings(max_examples=100)
@given(st.lists(STEPS, min_size=10, max_size=50))
def test_the_book_agrees_with_a_plain_one(steps):
    rig, plain, fills = market(), PlainBook(), []
    for number, (what, side, account, qty, price) in enumerate(steps):
        if what not in ("amend", "cancel"):
            events = rig.order(f"o{number}", side, qty, price, account=account, tif=what)
            plain.enter(
                {
                    "id": f"o{number}",
                    "account": account,
                    "side": side,
                    "price": price,
                    "leaves": qty,
                    "done": 0,
                },
                what,
            )
        elif not plain.resting:
            continue
        elif (order := plain.resting[number % len(plain.resting)]) and what == "cancel":
            events = rig.send("order.cancel", id=order["id"], account=order["account"])
            plain.resting.remove(order)
        else:
            events = rig.send("order.amend", id=order["id"], account=order["account"], qty=qty, price=price)
            if qty > order["done"]:
                plain.amend(order, qty, price)
        fills += events.of("order.filled", "id qty price leaves")
    assert fills == plain.fills
    assert sorted(rig.working("id leaves")) == sorted(f"{o['id']} {o['leaves']}" for o in plain.resting)


def test_a_quote_that_the_market_has_traded_through_fills_nothing():
    rig = market()
    rig.send("quote", instrument=MARCH, bid=7999, ask=8001)
    rig.trade(MARCH, 8200)
    assert rig.order("a", "buy", 1, 8190).of("order.filled") == []


def test_the_firms_position_follows_fills_and_changes_from_outside():
    rig = Rig(FUTURES + "\n[plugins.risk.firm]\nmax_position = 5")
    rig.trade(MARCH, 8000)
    rig.hold(MARCH, B=2)
    rig.send("quote", instrument=MARCH, ask=8000)
    assert [rig.verdict("buy", qty, 8000) for qty in (2, 2)] == ["accepted", "risk_limit"]
    rig.hold(MARCH, B=0)
    assert rig.verdict("buy", 3, 8000) == "accepted"
