from datetime import datetime

import pytest

from support.rig import GATEWAY, PRODUCTS, Rig

WEEKLY, CALL, FUTURE = "2PX-202603-C-5000", "TO1-202603-C-36", "FCE-202603"


def run_window(rig, day, price):
    for minute in range(40, 61):
        rig.send("price", symbol="CAC40", price=price, ts=f"{day}T{15 + minute // 60}:{minute % 60:02}:00")


def weekly(config=PRODUCTS):
    rig = Rig(config, "2026-03-13 10:00")
    rig.hold(WEEKLY, A=10, B=-6, C=-4)
    run_window(rig, "2026-03-13", 5010)
    return rig


def test_a_position_keeps_its_average_price_as_it_shrinks_and_takes_a_new_one_when_it_turns():
    rig = Rig()
    seen = []
    for number, (qty, price) in enumerate([(1, 8000), (2, 8003), (-1, 9000), (-5, 7000)]):
        rig.send("position.adjust", id=f"t{number}", account="A", instrument=FUTURE, qty=qty, price=price)
        seen += rig.positions("qty price")
    assert seen == ["1 8000", "3 8002", "2 8002", "-3 7000"]
    assert rig.send("position.adjust", id="t0", account="A", instrument=FUTURE, qty=1, price="8000.0")[0][
        "duplicate"
    ]
    assert "duplicate_id" in rig.invalid(
        "position.adjust", id="t0", account="A", instrument=FUTURE, qty=2, price=1
    )


def test_a_later_official_price_reverses_the_settlement_and_does_it_again():
    rig = weekly()
    first = rig.at("2026-03-13 20:00").of("cash")
    rig.restart()
    events = rig.send("edsp", code="2PX", month="202603", price="5012.5", ts="2026-03-16T09:00:00")
    assert events.of("cash", "account amount reverses") == [
        *(f"{cash['account']} {-int(float(cash['amount']))} {cash['seq']}" for cash in first),
        "A 1250 None",
        "B -750 None",
        "C -500 None",
    ]
    assert rig.positions() == []
    assert rig.send("edsp", code="2PX", month="202603", price="5012.50") == []


def test_an_official_price_can_take_back_a_delivered_future():
    rig = Rig(at="2026-04-15 11:00")
    rig.hold("EBM-202605", 200, W=1)
    rig.hold("OBM-202605-C-204", W=2)
    rig.send("settlement", instrument="EBM-202605", price=205)
    rig.at("2026-04-15 20:00")
    assert rig.positions("instrument qty") == ["EBM-202605 3"]
    rig.send("edsp", code="OBM", month="202605", price=203)
    assert rig.positions("instrument qty price") == ["EBM-202605 1 200"]


def test_a_half_collected_window_survives_a_restart():
    rig = Rig(at="2026-03-13 15:40")
    rig.send("price", symbol="CAC40", price=5000)
    rig.restart()
    rig.send("price", symbol="CAC40", price=5011, ts="2026-03-13T16:00:00")
    events = rig.at("2026-03-13 16:01")
    assert events.of("edsp.fixed", "class price ts") == ["2PX 5005.5 2026-03-13T16:00:00+01:00"]
    assert events.of("alert", "code") == ["settlement_gap"]


def test_under_the_wall_clock_a_window_goes_by_the_feeds_time_and_closes_after_a_grace():
    rig = Rig()
    rig.options = {"wall_clock": True}
    rig.engine = rig.fresh()
    for stamped, arrived, price in (
        ("15:39:59", "15:40:01", 1),
        ("16:00:00", "16:00:01", 5000),
        ("15:59:00", "16:00:03", 2),
    ):
        message = rig.engine.codec.convert_input(
            {"type": "price", "symbol": "CAC40", "price": price, "ts": f"2026-03-13T{stamped}"}
        )
        events = rig.take(rig.engine.process(message, datetime.fromisoformat(f"2026-03-13T{arrived}+01:00")))
    assert events.of("edsp.fixed", "price") == ["5000"]


def test_with_no_price_settlement_waits_and_then_completes():
    rig = Rig(at="2026-03-20 10:00")
    rig.hold(CALL, A=1, B=-1)
    assert rig.at("2026-03-23 09:00").of("exercised") == []
    rig.restart()
    assert rig.alerts() == ["settlement_waits"]
    assert rig.send("price", symbol="TO1", price=50).of("exercised") == []
    events = rig.send("close", symbol="TO1", price="36.01")
    assert events.of("delivery", "account shares value_date") == ["A 100 2026-03-24", "B -100 2026-03-24"]
    assert rig.alerts() == []


def test_a_later_days_close_never_settles_an_earlier_expiry():
    rig = Rig(at="2026-03-20 10:00")
    rig.hold(CALL, A=1)
    assert rig.send("close", symbol="TO1", price=40, ts="2026-03-23T17:40:00").of("exercised") == []
    assert rig.send("close", symbol="TO1", price=35, day="2026-03-20").of("lapsed", "qty") == ["1"]


@pytest.mark.parametrize(("close", "exercised"), [("36", []), ("36.001", ["3"])])
def test_in_the_money_by_any_amount_is_exercised_and_the_close_outranks_the_last_price(close, exercised):
    rig = Rig(at="2026-03-20 17:35")
    rig.hold(CALL, A=3)
    rig.send("close", symbol="TO1", price=close)
    rig.send("price", symbol="TO1", price=30)
    assert rig.at("2026-03-20 19:45").of("exercised", "qty") == exercised


def test_an_instruction_exercises_lots_that_are_out_of_the_money():
    rig = Rig(at="2026-03-20 17:35")
    rig.hold(CALL, A=3, B=-3)
    rig.send("close", symbol="TO1", price=35)
    rig.send("exercise", id="x", account="A", instrument=CALL, qty=2)
    events = rig.at("2026-03-20 19:45")
    assert events.of("delivery", "account shares") == ["A 200", "B -200"]
    assert events.of("lapsed", "account qty") == ["A 1", "B 1"]


def test_an_instruction_can_be_withdrawn_until_the_cut_off():
    rig = Rig()
    rig.hold(CALL, A=3)
    for id in "xy":
        rig.send("exercise", id=id, account="A", instrument=CALL, qty=1)
    assert rig.send("exercise", id="x", account="A", instrument=CALL.lower(), qty=1)[0]["duplicate"]
    rig.send("exercise.withdraw", id="x", account="A")
    rig.restart()
    assert rig.at("2026-03-02 18:45").of("exercised", "qty") == ["1"]
    assert rig.send("exercise.withdraw", id="y", account="A")[0]["reason"] == "past_cutoff"


@pytest.mark.parametrize(
    ("kind", "instrument", "moment", "reason"),
    [
        ("abandon", CALL, "2026-03-19 10:00", "not_exercisable"),
        ("exercise", "TO2-202603-C-36", "2026-03-19 10:00", "not_exercisable"),
        ("exercise", CALL, "2026-03-07 10:00", "not_exercisable"),
        ("exercise", FUTURE, "2026-03-19 10:00", "not_exercisable"),
        ("exercise", CALL, "2026-03-20 19:44:59", None),
        ("abandon", CALL, "2026-03-20 19:45", "past_cutoff"),
        ("exercise", CALL, "2026-03-21 10:00", "expired"),
    ],
)
def test_style_and_cut_off_decide_whether_an_instruction_is_taken(kind, instrument, moment, reason):
    rig = Rig()
    rig.hold(instrument, 1, A=1)
    rig.at(moment)
    rig.send(kind, id="x", account="A", instrument=instrument, qty=1)
    assert rig.answer.get("reason") == reason


def test_an_operator_can_put_cash_in_place_of_shares():
    rig = Rig()
    rig.hold(CALL, A=2, B=-2)
    rig.send("control.cash_settlement", code="TO1")
    rig.send("exercise", id="x", account="A", instrument=CALL, qty=2)
    assert rig.at("2026-03-02 19:00").of("alert", "code") == ["settlement_waits"]
    events = rig.send("close", symbol="TO1", price="37.25")
    assert (events.of("cash", "account amount"), events.of("delivery")) == (["A 250", "B -250"], [])


def test_a_future_settles_against_its_exact_average_price():
    rig = Rig(at="2026-03-20 10:00")
    for number, (qty, price) in enumerate([(1, 8000), (2, "8000.5")]):
        rig.send("position.adjust", id=f"t{number}", account="A", instrument=FUTURE, qty=qty, price=price)
    rig.hold(FUTURE, B=-3)
    run_window(rig, "2026-03-20", 8010)
    assert rig.at("2026-03-20 16:01").of("cash", "account amount kind") == ["A 290 final_settlement"]
    assert rig.alerts() == ["no_average_price"]
    events = rig.send("position.set", account="B", instrument=FUTURE, qty=-3, price=8001)
    assert "B -270" in events.of("cash", "account amount")
    assert (rig.positions(), rig.alerts()) == ([], [])
    assert "settled" in rig.invalid("position.set", account="B", instrument=FUTURE, qty=-3, price=8001)


def test_a_commodity_future_left_open_raises_an_alert_ahead_of_time_and_at_its_end():
    rig = Rig()
    rig.hold("EBM-202605", 200, W=1)
    assert rig.at("2026-05-11 19:00").of("alert", "code ts") == [
        "delivery_ahead 2026-05-04T00:00:00+02:00",
        "delivery 2026-05-11T18:30:00+02:00",
    ]
    rig.hold("EBM-202605", W=0)
    assert rig.alerts() == []


def test_with_a_real_venue_the_clearers_notice_replaces_our_provisional_assignment():
    rig = weekly(GATEWAY)
    assert rig.at("2026-03-13 20:00").of("assigned", "account qty provisional") == ["B 6 True", "C 4 True"]
    events = rig.send("assignment", id="n1", instrument=WEEKLY, qty=5)
    assert events.of("assigned", "account qty provisional") == ["B 3 None", "C 2 None"]
    assert sum(float(cash["amount"]) for cash in events.of("cash") if cash["account"] == "B") == 300
    assert rig.send("assignment", id="n1", instrument=WEEKLY, qty=5).of("assigned") == []


@pytest.mark.parametrize(
    ("accounts", "assigned", "alerts"),
    [
        (None, ["B 2", "C 1", "D 1"], []),
        (["C", "D"], ["C 2", "D 2"], []),
        ({"B": 1, "D": 3}, ["B 1", "D 3"], []),
        ({"D": 4}, ["D 3"], ["assignment_break"]),
    ],
)
def test_an_early_notice_assigns_at_once_and_never_more_than_is_short(accounts, assigned, alerts):
    rig = Rig(GATEWAY)
    rig.hold(CALL, B=-3, C=-3, D=-3)
    events = rig.send("assignment", id="n1", instrument=CALL, qty=4, accounts=accounts)
    assert (events.of("assigned", "account qty"), rig.alerts()) == (assigned, alerts)


def test_an_expired_month_is_forgotten():
    rig = weekly()
    rig.at("2026-05-01 10:00")
    assert b"2PX-202603" not in rig.engine.snapshot()
    assert "forgotten" in rig.invalid("edsp", code="2PX", month="202603", price=1)


def test_a_notice_at_expiry_leaves_holders_and_earlier_notices_alone():
    rig = weekly(GATEWAY)
    rig.at("2026-03-13 20:00")
    first = rig.send("assignment", id="n1", instrument=WEEKLY, qty=5)
    rig.restart()
    second = rig.send("assignment", id="n2", instrument=WEEKLY, qty=2, accounts=["C"])
    assert "A" not in [event.get("account") for event in first + second]
    assert second.of("cash", "account amount reverses") == ["C -200 None"]
    redone = rig.send("edsp", code="2PX", month="202603", price=5020)
    assert redone.of("assigned", "account qty") == ["B 3", "C 2", "C 2"]
    assert sum(float(cash["amount"]) for cash in redone.of("cash") if cash["account"] == "C") == -400


def test_an_early_notice_may_name_the_day_of_the_exercise():
    rig = Rig(GATEWAY, "2026-03-09 07:00")
    rig.hold(CALL, B=-1)
    events = rig.send("assignment", id="n", instrument=CALL, qty=1, day="2026-03-06")
    assert events.of("delivery", "value_date") == ["2026-03-10"]


def test_a_dividend_future_is_settled_again_for_each_late_dividend():
    rig = Rig(at="2026-12-01 10:00")
    rig.hold("TO8-202612", 1, A=1)
    rig.at("2026-12-21 09:00")
    days = ("2026-03-01", "2026-06-01")
    cash = [
        each
        for day in days
        for each in rig.send("dividend", symbol="TO8", ex_date=day, amount=1).of("cash", "amount")
    ]
    assert cash == ["0", "0", "10000"]


def test_a_close_that_comes_after_the_exercises_raises_an_alert():
    rig = Rig(at="2026-03-20 17:00")
    rig.hold(CALL, A=1)
    rig.send("price", symbol="TO1", price=37)
    rig.at("2026-03-20 20:00")
    events = rig.send("close", symbol="TO1", price=35)
    assert (events.of("alert", "code"), events.of("delivery")) == (["settlement_gap"], [])


def test_an_early_assignment_that_comes_after_the_expiry_goes_before_it():
    rig = Rig(GATEWAY, "2026-03-20 17:40")
    rig.hold(CALL, B=-10)
    rig.send("close", symbol="TO1", price=40)
    rig.at("2026-03-20 21:00")
    events = rig.send("assignment", id="n", instrument=CALL, qty=3, day="2026-03-19")
    assert events.of("delivery", "shares value_date") == [
        "1000 2026-03-24",
        "-300 2026-03-23",
        "-700 2026-03-24",
    ]
