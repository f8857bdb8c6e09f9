from decimal import Decimal

import pytest

from support.rig import GATEWAY, ONE_SHARE, PRODUCTS, Events, Rig

CALL = "TO1-202606-C-36"
NOTICE = {"id": "n1", "symbol": "TO1", "effective": "2026-03-03"}
RIGHTS = NOTICE | {"kind": "rights", "new": 1, "held": 4, "price": 20}
"""At a close of 36 the right is worth 3.2, so the ratio is 32.8 / 36."""
ADJUSTED = "TO1-202606-C-32.8-V1"


def cum_day(config=PRODUCTS, instrument=CALL, close=36, notice=RIGHTS):
    rig = Rig(config)
    rig.hold(instrument, A=10, B=-10)
    if notice:
        rig.send("corporate_action", **notice)
    rig.at("2026-03-02 17:40")
    if close:
        rig.send("close", symbol=instrument[:3], price=close)
    rig.send("settlement", instrument=instrument, price=2)
    return rig


def morning(rig):
    return rig.at("2026-03-03 09:05")


def test_ings_rights_issue_of_2009_gives_the_exchanges_lot_and_strike():
    notice = NOTICE | {"symbol": "ING", "kind": "rights", "new": 6, "held": 7, "price": "4.24"}
    rig = cum_day(instrument="ING-202606-C-10", close="8.53", notice=notice)
    assert "ING-202606-C-10 ING-202606-C-7.68-V1 130" in morning(rig).of("series.adjusted", "old new lot")


@pytest.mark.parametrize(
    ("terms", "contract", "series"),
    [
        ({"kind": "split", "new": 1, "held": 3}, "3 33", "108"),
        ({"kind": "split", "new": 2, "held": 1}, "0.5 200", "18"),
        ({"kind": "bonus", "new": 1, "held": 10}, "0.90909091 110", "32.73"),
        ({"kind": "special_dividend", "amount": 3, "ordinary": 1}, "0.91428571 109", "32.91"),
    ],
)
def test_each_kind_has_its_ratio(terms, contract, series):
    rig = cum_day(notice=NOTICE | terms)
    assert f"TO1 {contract}" in morning(rig).of("contract.adjusted", "class ratio lot")
    assert rig.positions("instrument") == [f"TO1-202606-C-{series}-V1"] * 2


def test_a_reverse_split_pays_holders_for_the_lost_fraction():
    rig = cum_day(notice=NOTICE | {"kind": "split", "new": 1, "held": 3})
    assert morning(rig).of("cash", "account amount") == ["A 20", "B -20"]


def test_a_worthless_right_changes_no_series():
    rig = cum_day(notice=RIGHTS | {"price": 40})
    events = morning(rig)
    assert (
        "TO1 1 100" in events.of("contract.adjusted", "class ratio lot"),
        events.of("series.adjusted"),
    ) == (True, [])


def test_every_class_on_the_share_is_adjusted_and_look_alikes_are_named():
    rig = Rig(ONE_SHARE)
    rig.hold("1TO-202603-P-36", A=1)
    rig.hold("TO8-202612", 3, A=2)
    rig.hold("TOTAL_FR-202606", 35, A=4)
    rig.send("dividend", symbol="TO8", ex_date="2026-01-05", amount="0.8")
    rig.send("dividend", symbol="TO8", ex_date="2026-06-05", amount="0.9")
    rig.trade("TO8-202612", "3.2")
    rig.send("corporate_action", **NOTICE, kind="split", new=2, held=1)
    assert (rig.answer["classes"], rig.answer["look_alikes"]) == (["1TO", "TO1", "TO8", "TOTAL_FR"], ["TO2"])
    rig.send("close", symbol="TO1", price=36, ts="2026-03-02T17:40:00")
    morning(rig)
    rig.restart()
    assert rig.positions("instrument price") == [
        "1TO-202603-P-18-V1 None",
        "TO8-202612-V1 1.5",
        "TOTAL_FR-202606-V1 17.5",
    ]
    assert rig.limits("TO8-202612-V1", "reference") == "1.6"
    assert rig.verdict("buy", 1, "1.6", "TO8-202612-V1") == "accepted"
    cash = rig.at("2026-12-21 09:00").of("cash", "instrument amount")
    assert cash == ["TO8-202612-V1 -26000"]  # (0.85 - 1.5) × 20,000 × 2


def test_old_ids_are_delisted_new_ones_listed_and_prices_carried_over():
    rig = cum_day()
    rig.send("model", symbol="TO1", dividends=[{"ex_date": "2026-05-04", "amount": "0.9"}])
    events = morning(rig)
    assert events.of("model.set")[0]["model"]["dividends"][0]["amount"] == "0.82"
    assert rig.limits(ADJUSTED, "reference") == "1.82222222"
    assert (
        rig.ask("strikes", code="TO1", month="202606")["strikes"]
        == rig.ask("strikes", code="TO1", month="202606", price="32.8")["strikes"]
    )


def test_a_second_action_adjusts_an_adjusted_series_again():
    rig = cum_day()
    morning(rig)
    rig.send(
        "corporate_action", **NOTICE | {"id": "n2", "effective": "2026-03-04"}, kind="split", new=2, held=1
    )
    rig.send("close", symbol="TO1", price=33, ts="2026-03-03T17:40:00")
    changes = rig.at("2026-03-04 09:05").of("series.adjusted", "old new lot")
    assert {f"{ADJUSTED} TO1-202606-C-16.4-V2 220", "TO1-202606-C-32 TO1-202606-C-16-V1 200"} <= set(changes)


def test_two_strikes_that_round_to_one_cent_stay_two_series():
    rig = cum_day(notice=NOTICE | {"kind": "split", "new": 10, "held": 1})
    rig.hold("TO1-202606-C-36.01", A=1)
    morning(rig)
    assert rig.positions() == [
        "A TO1-202606-C-3.6-V1 10",
        "A TO1-202606-C-3.6-V2 1",
        "B TO1-202606-C-3.6-V1 -10",
    ]


def test_that_days_exercises_come_before_the_adjustment():
    rig = cum_day()
    rig.send("exercise", id="x", account="A", instrument=CALL, qty=1)
    assert morning(rig).of("delivery", "shares price") == ["100 36", "-100 36"]


def test_with_no_close_the_classes_are_halted_until_it_comes():
    rig = cum_day(close=None)
    assert morning(rig).of("alert", "code") == ["action_waits"]
    rig.restart()
    rig.send("price", symbol="TO1", price=33)
    assert rig.verdict("buy", 1, 2, CALL) == "halted"
    assert rig.send("close", symbol="TO1", price=36).of("series.adjusted", "new")[0] == ADJUSTED
    assert rig.ask("chain", code="TO1")["spot"] == "33"
    assert (rig.alerts(), rig.ask("status")["halts"]) == ([], {})


def test_a_late_notice_applies_at_once_with_an_alert():
    rig = cum_day(notice=None)
    morning(rig)
    rig.order("o", "buy", 1, 2, CALL)
    events = rig.send("corporate_action", **RIGHTS)
    assert (events.of("alert", "code"), events.of("order.cancelled", "reason")) == (
        ["action_late"],
        ["corporate_action"],
    )
    assert rig.positions("instrument") == [ADJUSTED] * 2


def test_a_notice_can_be_corrected_or_withdrawn_only_before_it_takes_effect():
    rig = cum_day(notice=RIGHTS | {"price": 30})
    rig.send("corporate_action", **RIGHTS | {"id": "n2"})
    rig.send("corporate_action.withdraw", id="n2", symbol="TO1")
    rig.send("corporate_action", **RIGHTS)
    morning(rig)
    assert rig.positions("instrument") == [ADJUSTED] * 2
    assert "taken effect" in rig.invalid("corporate_action", **RIGHTS | {"price": 30})
    assert "yet to take effect" in rig.invalid("corporate_action.withdraw", id="n1", symbol="TO1")


def test_a_final_notice_gives_the_same_result_before_or_after_the_effective_date():
    final = RIGHTS | {"final": {"ratio": "0.91", "lot": 111, "strikes": [{"old": 36, "new": "32.75"}]}}
    results = []
    for early in (True, False):
        rig = cum_day(notice=final if early else RIGHTS)
        cash = morning(rig).of("cash")
        rig.restart()
        cash += rig.send("corporate_action", **final).of("cash")
        assert rig.send("corporate_action", **RIGHTS)[0]["duplicate"]
        rig.send("exercise", id="x", account="A", instrument="TO1-202606-C-32.75-V1", qty=1)
        paid = sum(round(100 * float(each["amount"])) for each in cash if each["account"] == "A")
        results.append(
            (
                paid,
                rig.limits("TO1-202606-C-32.75-V1", "reference"),
                rig.at("2026-03-03 19:00").of("delivery", "shares"),
            )
        )
    assert results == [(-2020, "1.82", ["111", "-111"])] * 2  # 2 × (111 × 0.91 − 100) a contract


def test_equalisation_waits_for_a_price_that_is_missing():
    rig = cum_day()
    rig.hold("TO1-202606-P-30", A=1)
    assert morning(rig).of("alert", "code") == ["equalisation_waits"]
    events = rig.send("settlement", instrument="TO1-202606-P-30", price=1, day="2026-03-02")
    assert (events.of("cash", "amount"), rig.alerts()) == (["-0.22"], [])  # 110 × 0.91111111 − 100


def test_a_takeover_halts_the_classes_until_an_operator_acts():
    rig = cum_day(notice=NOTICE | {"kind": "takeover"})
    assert rig.alerts() == ["action_by_hand"]
    morning(rig)
    assert rig.verdict("buy", 1, 2, CALL) == "halted"
    assert "operator must act" in rig.answer["text"]
    rig.send("control.phase", code="TO1", phase="auto")
    rig.restart()
    assert rig.verdict("buy", 1, 2, CALL) == "accepted"


def test_terms_that_give_no_ratio_halt_the_classes():
    rig = cum_day(notice=NOTICE | {"kind": "special_dividend", "amount": 50})
    morning(rig)
    assert rig.verdict("buy", 1, 2, CALL) == "halted"
    rig.send("corporate_action", **NOTICE, kind="special_dividend", amount=9)
    assert rig.positions("instrument") == ["TO1-202606-C-27-V1"] * 2


def test_an_index_has_no_corporate_actions():
    assert "not a share" in Rig().invalid("corporate_action", **RIGHTS | {"symbol": "CAC40"})


SPLIT = NOTICE | {"kind": "split", "new": 2, "held": 1}


def net(events, kind, field, account="A"):
    return sum(Decimal(event[field]) for event in events.of(kind) if event["account"] == account)


@pytest.mark.parametrize("late", ["close", "notice"])
def test_a_month_that_expires_on_the_effective_day_settles_on_its_new_terms_however_late_the_news(late):
    rig, notice = Rig(ONE_SHARE, "2026-03-19 17:40"), SPLIT | {"effective": "2026-03-20"}
    rig.hold("TO1-202603-C-50", A=1)
    rig.hold("TO1-202603-P-50", A=1)
    rig.hold("TOTAL_FR-202603", 60, A=1)
    news = [("close", {"symbol": "TO1", "price": 60, "day": "2026-03-19"}), ("corporate_action", notice)]
    first, last = news if late == "notice" else reversed(news)
    events = rig.send(first[0], **first[1])
    events += rig.send("close", symbol="TO1", price=30, ts="2026-03-20T17:39:00")
    events += rig.at("2026-03-23 09:00")
    events += rig.send(last[0], **last[1])
    assert (net(events, "delivery", "shares"), net(events, "cash", "amount"), rig.positions()) == (200, 0, [])
    assert events.of("delivery", "instrument price")[-1] == "TO1-202603-C-25-V1 25"


def test_prices_and_dividends_from_before_an_action_are_scaled_when_they_come_after_it():
    rig = cum_day(ONE_SHARE, notice=SPLIT)
    morning(rig)
    rig.send("close", symbol="TO1", price=36, day="2026-03-02")
    rig.send("settlement", instrument="TO8-202612", price=3, day="2026-03-02")
    assert [rig.limits(id, "reference") for id in ("TOTAL_FR-202603-V1", "TO8-202612-V1")] == ["18", "1.5"]
    assert rig.send("dividend", symbol="TO8", ex_date="2026-01-05", amount=1).of(
        "dividend.declared", "amount"
    ) == ["0.5"]


def test_a_final_notice_settles_again_a_series_that_has_expired():
    rig, notice = (
        Rig(at="2026-03-19 17:40"),
        NOTICE | {"effective": "2026-03-20", "kind": "special_dividend", "amount": 5},
    )
    rig.hold("TO1-202603-C-40", A=10)
    rig.send("corporate_action", **notice)
    rig.send("close", symbol="TO1", price=50)
    rig.send("close", symbol="TO1", price=45, ts="2026-03-20T17:40:00")
    assert rig.at("2026-03-20 20:00").of("delivery", "shares price") == ["1110 36"]
    events = rig.send("corporate_action", **notice, final={"ratio": "0.92", "lot": 109})
    assert events.of("delivery", "shares price") == ["-1110 36", "1090 36.8"]


def test_equalisation_takes_the_reference_at_the_eves_close():
    rig = Rig(at="2026-03-06 17:30")
    rig.hold("TO1-202603-C-36", A=100)
    rig.hold(CALL, B=100)
    rig.send("close", symbol="TO1", price=36)
    rig.send("model", symbol="TO1", vol="0.3")
    rig.send("fair_value", instrument=CALL, price=2)
    value = Decimal(rig.limits("TO1-202603-C-36", "reference"))
    rig.send("price", symbol="TO1", price=12, ts="2026-03-09T10:00:00")
    events = rig.send("corporate_action", **SPLIT | {"effective": "2026-03-09", "new": 1, "held": 3})
    assert (net(events, "cash", "amount"), net(events, "cash", "amount", "B")) == (100 * round(value, 2), 200)


def test_a_final_notice_keeps_versions_and_leaves_later_trades_at_their_prices():
    rig = cum_day(ONE_SHARE, "TO1-202606-C-45", 50, NOTICE | {"kind": "special_dividend", "amount": 5})
    rig.hold("TO1-202606-C-46", B=1)
    rig.hold("TOTAL_FR-202606", 50, C=1)
    morning(rig)
    rig.send("position.adjust", id="t", account="C", instrument="TOTAL_FR-202606-V1", qty=1, price=44)
    rig.send(
        "corporate_action", **NOTICE, kind="special_dividend", amount=5, final={"ratio": "0.92", "lot": 109}
    )
    assert rig.positions("instrument price")[1:] == [
        "TO1-202606-C-41.4-V1 None",
        "TO1-202606-C-42.32-V1 None",
        "TOTAL_FR-202606-V1 45",
    ]


def test_a_final_notice_that_agrees_with_us_changes_nothing():
    rig = cum_day(notice=SPLIT)
    morning(rig)
    events = rig.send("corporate_action", **SPLIT, final={"ratio": "0.5", "lot": 200})
    assert [event["type"] for event in events] == ["corporate_action.noted", "corporate_action.applied"]


def test_the_venues_and_the_clearers_reports_on_the_eve_follow_the_adjustment():
    rig = cum_day(GATEWAY, notice=NOTICE | {"kind": "split", "new": 1, "held": 3})
    rig.order("o", "buy", 4, 2, CALL, account="C", facility="lis")
    events = morning(rig)
    events += rig.send("venue.fill", id="o", account="C", exec_id="e", qty=4, price=2)
    events += rig.send("assignment", id="n", instrument=CALL, qty=3)
    rig.restart()
    assert rig.positions() == [
        f"{name} TO1-202606-C-108-V1 {qty}" for name, qty in (("A", 10), ("B", -7), ("C", 4))
    ]
    assert events.of("delivery", "account shares price") == ["B -300 36"]
    assert [net(events, "cash", "amount", name) for name in "ABC"] == [20, -14, 8]


def test_equalisation_that_waits_outlasts_a_second_action():
    rig = cum_day()
    rig.hold("TO1-202606-P-30", A=1)
    morning(rig)
    rig.send("corporate_action", **SPLIT | {"id": "n2", "effective": "2026-03-04"})
    rig.send("close", symbol="TO1", price=33, ts="2026-03-03T17:40:00")
    rig.at("2026-03-05 10:00")
    late = {"instrument": "TO1-202606-P-30", "price": 1, "day": "2026-03-02"}
    assert [rig.send("settlement", **late).of("cash", "amount") for _ in range(2)] == [["-0.22"], []]


@pytest.mark.parametrize(
    ("kind", "meant"), [("right", "rights"), ("reverse_split", "split"), ("Bonus", "bonus")]
)
def test_a_near_miss_of_a_known_kind_is_refused(kind, meant):
    assert f"`{meant}`" in Rig().invalid("corporate_action", **RIGHTS | {"kind": kind})


def test_a_fill_that_crosses_a_final_notice_follows_the_renamed_series():
    rig = cum_day(GATEWAY, notice=SPLIT)
    morning(rig)
    rig.order("o", "buy", 5, 1, "TO1-202606-C-18-V1", account="C")
    rig.send("corporate_action", **SPLIT, final={"ratio": "0.51", "lot": 196})
    events = rig.send("venue.fill", id="o", account="C", exec_id="e", qty=5, price=1)
    assert (rig.positions()[-1], events.of("cash")) == ("C TO1-202606-C-18.36-V1 5", [])


def test_the_eves_assignment_has_the_eves_price_and_value_date():
    rig = cum_day(GATEWAY, close=40, notice=SPLIT)
    morning(rig)
    rig.send("price", symbol="TO1", price=20)
    assert rig.send("assignment", id="a", instrument=CALL, qty=1).of("delivery", "value_date") == [
        "2026-03-04"
    ]
    rig.send("control.cash_settlement", code="TO1", ts="2026-03-04T10:00:00")
    assert rig.send("assignment", id="b", instrument=CALL, qty=5, day="2026-03-02").of("cash", "amount") == [
        "-2000"
    ]


@pytest.mark.parametrize(
    ("named", "price", "asked"),
    [
        ("TO1-202606-P-36", 3, "TO1-202606-P-18-V1"),
        ("TO1-202606-P-18-V1", "1.5", "TO1-202606-P-18-V1"),
        ("TO8-202612-V1", "1.5", "TO8-202612-V1"),
    ],
)
def test_the_eves_settlement_price_is_in_the_terms_of_the_id_that_it_names(named, price, asked):
    rig = cum_day(ONE_SHARE, notice=SPLIT)
    morning(rig)
    rig.send("settlement", instrument=named, price=price, day="2026-03-02")
    assert rig.limits(asked, "reference") == "1.5"


@pytest.mark.parametrize("effective", ["2026-03-03", "2026-12-21"])
def test_a_dividend_that_comes_after_an_action_leaves_a_future_bought_at_it_with_no_gain(effective):
    rig, notice = Rig(ONE_SHARE), SPLIT | {"effective": effective}
    rig.hold("TO8-202612", 3, A=1)
    rig.send("corporate_action", **notice, final={"ratio": "0.5", "lot": 200})
    events = rig.at(f"{effective} 09:00") + rig.send("dividend", symbol="TO1", ex_date="2026-02-02", amount=3)
    events += rig.send("corporate_action", **notice, final={"ratio": "0.4", "lot": 250})
    assert Events(events + rig.at("2026-12-22 09:00")).of("cash", "amount") == ["0"]
