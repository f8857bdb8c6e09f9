from datetime import date
from decimal import Decimal

import pytest

from coulisse import CoulisseError, Desk
from coulisse.api import Plugin, hookimpl

ONE_SHARE = {
    "ieo": {"classes": ["TO1", "1TO", "TO2"]},
    "dividend_futures": {"classes": ["TO8"], "class": {"TO8": {"underlying": "TO1"}}},
}


def holding(positions, prices=(), on="2026-03-09", config="all", **options):
    desk = Desk(config, on=on, **options)
    for name, price in dict(prices).items():
        if "-" in name:
            desk.send("settlement", instrument=name, price=price)
        else:
            desk.send("price", symbol=name, price=price)
    for account, instrument, qty, *price in positions:
        desk.send(
            "position.set", account=account, instrument=instrument, qty=qty, price=next(iter(price), None)
        )
    return desk


def test_a_preview_gives_the_figures_of_the_ing_rights_issue():
    desk = holding([("A", "TO1-202606-C-10", 2)], {"TO1": 8.53, "TO1-202606-C-10": 0.5}, config="equity")
    result = desk.preview("TO1", "rights", "2026-03-10", new=6, held=7, price=4.24)
    [row] = result.positions
    assert (row.new, row.new_lot, result.close) == ("TO1-202606-C-7.68-V1", 130, Decimal("8.53"))
    assert row.equalisation == -2 * round(Decimal("0.5") * (130 * result.ratio - 100), 2)


def test_a_preview_covers_every_class_on_the_share_and_names_look_alikes():
    positions = [("A", "TO1-202606-P-60", -1), ("A", "TO8-202612", 3, 3)]
    desk = holding(positions, {"TO1": 60, "TO1-202606-P-60": 2}, config={"plugins": ONE_SHARE})
    desk.order("TO1-202606-P-60", "buy", 1, 2, id="o1", tif="gtc")
    result = desk.preview("TO1", "split", date(2026, 3, 16), new=2, held=1)
    assert [(row.new, row.new_lot) for row in result.positions] == [
        ("TO1-202606-P-30-V1", 200),
        ("TO8-202612-V1", 20_000),
    ]
    assert (result.look_alikes, [order.id for order in result.cancelled]) == (("TO2",), ["o1"])


def test_an_option_with_no_price_has_no_equalisation_rather_than_a_zero():
    desk = holding([("A", "TO1-202606-C-60", 1)], config="equity")
    result = desk.preview("TO1", "split", "2026-03-10", new=1, held=3, close=60)
    assert (result.positions[0].new_lot, result.positions[0].equalisation) == (33, None)
    assert "TO1-202606-C-60" in result.alerts[0].text


def test_a_preview_follows_another_action_of_the_same_morning():
    desk = holding([("A", "TO1-202606-C-60", 1)], {"TO1": 60}, config="equity")
    desk.send("corporate_action", id="s", symbol="TO1", effective="2026-03-10", kind="split", new=2, held=1)
    [row] = desk.preview("TO1", "bonus", "2026-03-10", new=1, held=1).positions
    assert (row.old, row.new, row.new_lot) == ("TO1-202606-C-30-V1", "TO1-202606-C-15-V2", 400)


def test_a_takeover_says_that_an_operator_must_act():
    result = holding([("A", "TO1-202606-C-60", 1)], config="equity").preview("TO1", "takeover", "2026-03-10")
    assert result.positions == []
    assert "operator must act" in repr(result)


def test_a_notice_that_has_taken_effect_cannot_be_previewed():
    desk, terms = holding([], config="equity"), {"id": "s", "new": 2, "held": 1}
    desk.send("close", symbol="TO1", price=60)
    desk.send("corporate_action", symbol="TO1", effective="2026-03-10", kind="split", **terms)
    desk.advance("2026-03-10")
    with pytest.raises(CoulisseError, match="taken effect"):
        desk.preview("TO1", "split", "2026-03-10", **terms)


def test_expiring_gives_cash_shares_and_futures_at_current_prices():
    positions = [
        ("A", "2PX-202603-C-8000", 10),
        ("A", "FCE-202603", 2, 7990),
        ("A", "TO1-202603-C-70", 3),
        ("A", "TO1-202603-P-62", -3),
        ("A", "TO1-202606-P-62", 1),
        ("W", "OBM-202605-P-210", 2),
    ]
    prices = {"CAC40": 8042.19, "FCE-202603": 8050, "TO1": 61.7, "EBM-202605": 205}
    result = holding(positions, prices).expiring(days=40)
    assert [(row.outcome(), row.near_strike) for row in result.positions] == [
        ("exercised", True),
        ("settled", False),
        ("lapsed", False),
        ("assigned", True),
        ("exercised", False),
    ]
    assert [(each.account, each.of, each.amount) for each in result.totals] == [
        ("A", "EUR", 100 * Decimal("42.2") + 20 * 60 - 300 * 62),
        ("A", "TO1", 300),
        ("W", "EBM-202605", -2),
    ]


def test_expiring_counts_the_instructions_that_stand():
    desk = holding(
        [("A", "TO1-202603-C-50", 10), ("A", "TO1-202606-C-50", 5)], {"TO1": 60}, "2026-03-20", "equity"
    )
    desk.send("abandon", id="a", account="A", instrument="TO1-202603-C-50", qty=3)
    desk.send("exercise", id="x", account="A", instrument="TO1-202606-C-50", qty=2)
    rows = desk.expiring(days=0).positions
    assert [(row.qty, row.outcome(), row.shares) for row in rows] == [
        (10, "7 exercised, 3 lapsed", 700),
        (5, "2 exercised", 200),
    ]


def test_expiring_carries_the_price_over_a_pending_corporate_action():
    desk = holding([("A", "TO1-202603-P-62", 1)], {"TO1": 60}, config="equity")
    desk.send("corporate_action", id="s", symbol="TO1", effective="2026-03-16", kind="split", new=2, held=1)
    [row] = desk.expiring(days=14).positions
    assert (row.instrument, row.price, row.shares, row.cash_for_shares) == (
        "TO1-202603-P-31-V1",
        30,
        -200,
        6200,
    )


def test_a_commodity_future_stays_open_with_a_warning_of_delivery():
    result = holding([("W", "EBM-202603", 1, 200)], {"EBM-202603": 204}, config="grain").expiring()
    assert result.positions[0].outcome() == "stays open"
    assert [alert.code for alert in result.alerts] == ["delivery"]


def test_looking_ahead_changes_nothing_and_no_observer_hears_of_it():
    heard = []

    class Listener(Plugin):
        api_version = 1

        @hookimpl
        def coulisse_observe(self, event):
            heard.append(event)

    def week(looking):
        heard.clear()
        config, plugins = {"plugins": {**ONE_SHARE, "listener": {}}}, {"listener": Listener}
        desk = holding([("A", "TO1-202603-C-50", 1)], {"TO1": 60}, "2026-03-20", config, plugins=plugins)
        if looking:
            assert desk.expiring().positions
            assert desk.preview("TO1", "split", "2026-03-20", new=2, held=1).positions
        desk.advance("2026-03-23")
        return [(event.type, event.ts) for event in heard if not event.routine]

    told = week(looking=True)
    assert told == week(looking=False)
    assert [kind for kind, _ in told].count("delivery") == 1
