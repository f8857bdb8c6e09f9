import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

SPREAD = [{"instrument": "FCE-202603", "ratio": 1}, {"instrument": "FCE-202604", "ratio": -1}]
BUTTERFLY = [SPREAD[0], {"instrument": "FCE-202604", "ratio": -2}, {"instrument": "FCE-202605", "ratio": 1}]


def with_back_months(firm):
    for month in ("202604", "202605"):
        firm.send("fair_value", instrument=f"FCE-{month}", price=8000)
    return firm


def test_with_no_limits_any_account_trades_any_size(firm_with):
    firm_with("").passes(5000, "anyone")


def test_a_refusal_names_the_limit_and_what_would_pass(firm_with):
    firm = firm_with("max_order_qty = 20")
    firm.passes(20)
    assert firm.refuses(-21) == (
        "The order has 21 lots, above account A's `max_order_qty` of 20. "
        "A quantity of up to 20 would pass this limit."
    )


def test_an_accounts_table_overrides_what_it_gives_and_the_firms_bounds_all(firm_with):
    firm = firm_with(
        "max_order_qty = 5\nmax_position = 40\n"
        "[plugins.risk.account.B]\nmax_order_qty = 100\n[plugins.risk.firm]\nmax_order_qty = 30"
    )
    assert "of 5" in firm.refuses(6, "A")
    firm.passes(30, "B")
    assert "the firm's `max_order_qty` of 30" in firm.refuses(-31, "B")
    assert "`max_position` of 40" in firm.refuses(11, "B")


def test_a_limit_of_zero_is_a_limit(firm_with):
    firm = firm_with("max_order_qty = 9\n[plugins.risk.account.A]\nmax_order_qty = 0")
    assert "No quantity would pass" in firm.refuses(1)


def test_a_strategys_size_is_its_largest_leg(firm_with):
    firm = with_back_months(firm_with("max_order_qty = 21"))
    firm.passes(10, legs=BUTTERFLY, price=0)
    assert re.search("22 lots.* up to 10 ", firm.refuses(11, legs=BUTTERFLY, price=0))


def test_an_amendment_is_sized_by_its_new_total_but_a_cut_passes(firm_with):
    firm = firm_with("max_order_qty = 20")
    order = firm.passes(15)
    assert firm.amend(order, qty=21).reason == "risk_limit"
    firm.send("risk.set", limits={"max_order_qty": 5})
    assert firm.amend(order, qty=10).type == "order.amended"


def test_value_is_price_times_unit_times_lots_to_the_cent(firm_with):
    # 3 lots × 8000.5 points × 10 euros
    firm_with("max_order_value = 240015").passes(3, price="8000.5")
    assert firm_with("max_order_value = 240014.99").refuses(-3, price="8000.5") == (
        "The order is worth 240,015.00 EUR, above account A's `max_order_value` of 240,014.99 EUR. "
        "A quantity of up to 2 would pass this limit."
    )


def test_a_new_price_can_break_the_value_limit(firm_with):
    firm = firm_with("max_order_value = 80000")
    assert "80,010.00 EUR" in firm.amend(firm.passes(1), price=8001).text


def test_a_strategy_is_worth_all_its_legs_not_its_net_price(firm_with):
    firm = with_back_months(firm_with("max_order_value = 700000"))
    firm.passes(2, legs=BUTTERFLY, price=0)  # 4 lots of 80,000 each
    assert "960,000.00 EUR" in firm.refuses(3, legs=BUTTERFLY, price=0)


def test_a_strategy_with_a_leg_that_cannot_be_valued_is_refused(firm_with):
    firm = with_back_months(firm_with('max_order_value = 700000\n[checks]\nprice_limit = "off"'))
    legs = [{**leg, "instrument": leg["instrument"].replace("FCE", "FTI")} for leg in SPREAD]
    assert "FTI-202603 has no reference price" in firm.refuses(1, legs=legs, price=0)


def test_an_option_is_worth_its_premium_and_its_hedge(firm_with):
    firm, call = firm_with("max_order_value = 41000"), "1PX-202603-C-8000"
    firm.send("series.add", instrument=call)
    firm.send("fair_value", instrument=call, price=100, delta="0.5")
    firm.passes(41, instrument=call, price=100)
    hedge = {"delta": "0.5", "price": 8000}  # 1,000 of premium and 40,000 of index for each lot
    firm.passes(1, instrument=call, price=100, hedge=hedge)
    assert "82,000.00 EUR" in firm.refuses(2, instrument=call, price=100, hedge=hedge)


def test_each_currency_has_its_own_amount_and_none_is_converted(firm_with):
    firm = firm_with(
        "max_order_value = 9_000_000\n[plugins.risk.account.B]\nmax_order_value = { USD = 360_000 }\n"
        '[plugins.index_futures.class.FTI]\ncurrency = "USD"'
    )
    order = {"instrument": "FTI-202603", "price": 900}  # 200 a point
    firm.send("trade", qty=1, **order)
    assert "has no amount in that currency" in firm.refuses(1, "A", **order)
    firm.passes(2, "B", **order)
    assert "540,000.00 USD" in firm.refuses(3, "B", **order)
    assert "is in EUR" in firm.refuses(1, "B")


def test_a_position_counts_working_orders_on_one_side_only(firm_with):
    firm = firm_with("max_position = 25")
    firm.hold(5)
    firm.passes(10)
    firm.passes(-30)
    assert firm.refuses(11) == (
        "Account A could be long 26 lots of FCE-202603, against its `max_position` of 25: it holds 5, "
        "has 10 to buy in working orders, and this adds 11. A quantity of up to 10 would pass this limit."
    )
    assert "short 26 lots" in firm.refuses(-1)
    firm.passes(25, "B")


def test_an_order_keeps_its_risk_until_the_venue_confirms_the_cancel(firm_with):
    firm = firm_with("max_position = 10")
    order = firm.passes(10)
    firm.send("order.cancel", id=order.id, account="A")
    firm.refuses(1)
    firm.send("venue.cancelled", id=order.id, account="A")
    firm.passes(10)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_order_that_reduces_passes_though_the_position_stays_past_the_limit(firm_with, sign):
    firm = firm_with("max_position = 10")
    firm.hold(50 * sign)
    firm.refuses(sign)
    firm.passes(-5 * sign)
    assert "up to 55 " in firm.refuses(-56 * sign)


def test_an_amendment_that_adds_no_lots_passes_the_position_limit(firm_with):
    firm = firm_with("max_position = 10")
    order = firm.passes(8)
    assert "up to 10 " in firm.amend(order, qty=11).text
    firm.hold(50)
    assert firm.amend(order, price=8001, request="r").type == "order.amended"
    firm.send("venue.amended", id=order.id, account="A", request="r")
    assert firm.amend(order, qty=7).type == "order.amended"


def test_each_leg_meets_the_position_limit_and_the_tightest_is_named(firm_with):
    firm = with_back_months(firm_with("max_position = 10"))
    firm.hold(-3, instrument="FCE-202604")
    assert re.search("short 25 lots of FCE-202604.* up to 3 ", firm.refuses(11, legs=BUTTERFLY, price=0))
    firm.passes(-6, legs=BUTTERFLY, price=0)
    assert "has 6 to sell" in firm.refuses(-5)


def test_the_firms_position_is_net_of_all_accounts_and_counts_all_their_orders(firm_with):
    firm = firm_with("[plugins.risk.firm]\nmax_position = 20")
    firm.hold(15, "A")
    firm.hold(-5, "B")
    firm.passes(6, "B")
    assert "The firm could be long 21 lots" in firm.refuses(5, "C")
    firm.passes(4, "C")


def test_reduce_only_lets_orders_close_a_position_once(firm_with):
    firm = firm_with("[plugins.risk.account.A]\nreduce_only = true")
    firm.hold(10)
    assert "`reduce_only`" in firm.refuses(1)
    firm.passes(-7)
    assert "up to 3 " in firm.refuses(-4)
    firm.passes(-3)
    firm.passes(1, "B")


def test_only_the_listed_accounts_trade(firm_with):
    firm = firm_with('accounts = ["A"]\n[plugins.risk.account.B]\nmax_order_qty = 5')
    firm.passes(1, "A")
    assert "Account B is not permitted" in firm.refuses(1, "B")
    assert "not permitted" in firm.refuses(1, "a")
    assert "not permitted" in firm_with("accounts = []").refuses(1)


def test_only_the_listed_classes_trade(firm_with):
    firm = firm_with(
        'classes = ["FTI"]\n[plugins.risk.account.B]\nclasses = ["fce"]\n'
        '[plugins.risk.account.C]\nclasses = "all"'
    )
    assert firm.refuses(1, "A") == "FCE is not among account A's `classes`, which are FTI."
    firm.passes(1, "B")
    firm.passes(1, "C")


def test_the_rate_is_over_a_sliding_second_and_refusals_do_not_count(firm_with):
    firm = firm_with("max_messages_per_second = 2")
    for time in ("10:00:00.400", "10:00:00.900"):
        firm.at(time)
        firm.passes(1)
    firm.at("10:00:01.399")
    assert "would pass in 1 ms" in firm.refuses(1)
    firm.passes(1, "B")
    firm.at("10:00:01.400")
    firm.passes(1)
    assert "would pass in 500 ms" in firm.refuses(1)


@pytest.mark.parametrize("venue", ["paper", "gateway"])
def test_amendments_and_cancels_count_once_and_a_cancel_always_passes(firm_with, venue):
    firm = firm_with("max_messages_per_second = 3", venue=venue)
    first, second = firm.passes(1, price=7990), firm.passes(1, price=7990)
    assert firm.amend(first, qty=2).type == "order.amended"
    assert firm.amend(second, qty=2).reason == "risk_limit"
    assert firm.send("order.cancel", id=second.id, account="A").type.startswith("order.cancel")
    firm.send("venue.cancelled", id=second.id, account="A")
    assert firm.send("query.risk", account="A").risk[0].messages == 4


def test_the_firms_rate_counts_every_account(firm_with):
    firm = firm_with("[plugins.risk.firm]\nmax_messages_per_second = 2")
    firm.passes(1, "A")
    firm.passes(1, "B")
    assert "The firm has reached" in firm.refuses(1, "C")


def test_each_side_of_a_mass_quote_meets_the_limits(firm_with):
    firm = firm_with("max_position = 10", venue="paper")
    quote = {"instrument": "FCE-202603", "bid": 7990, "bid_qty": 10, "ask": 8010, "ask_qty": 11}
    for id in ("q1", "q2"):
        answer = firm.send("order.quotes", id=id, account="A", quotes=[quote])
        assert (len(answer.accepted), len(answer.rejected)) == (1, 1)


def test_an_order_passes_exactly_when_no_outcome_of_its_side_passes_the_limit(firm_with):
    firm, accounts = firm_with("max_position = 12"), iter(range(10**6))

    @settings(max_examples=40)
    @given(st.integers(-20, 20), st.lists(st.integers(-15, 15).filter(bool), max_size=8))
    def holds(position, orders):
        account, working = f"A{next(accounts)}", []
        firm.hold(position, account)
        for qty in orders:
            filled = position + qty + sum(other for other in working if other * qty > 0)
            if abs(filled) <= 12 or filled * qty < 0:
                firm.passes(qty, account)
                working.append(qty)
            else:
                firm.refuses(qty, account)

    holds()
