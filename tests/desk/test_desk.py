import decimal
import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal

import pytest

from coulisse import CoulisseError, Desk, QueryRefused
from coulisse.api import inputs

CALL = "TO1-202606-C-36"


@pytest.fixture
def desk():
    desk = Desk("equity", on="2026-03-02")
    desk.send("price", symbol="TO1", price=36.3)
    desk.send("fair_value", instrument=CALL, price=2.45)
    return desk


def test_importing_the_package_imports_no_engine_and_no_client():
    program = "import sys, coulisse; print(sorted(m for m in sys.modules if m.startswith('coulisse')))"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "['coulisse']\n"


def test_expiries_are_a_list_that_knows_its_rule():
    months = Desk("index", on=date(2025, 4, 1)).expiries("mfc")
    assert [month.last_trading_day for month in months] == [
        date(2025, 4, 17),
        date(2025, 5, 16),
        date(2025, 6, 20),
    ]
    assert months.status == "reported"
    assert "MFC    202504  2025-04-17        Thursday" in repr(months)
    months.pop(0)
    assert "202504" not in repr(months)


@pytest.mark.parametrize("month", ["202109", 202109, "2021-09", date(2021, 9, 17)])
def test_a_month_may_be_spelt_as_people_do(month):
    assert Desk("equity", on="2021-03-22").strikes("TO1", month, 15) == [
        8,
        9,
        11,
        13,
        14,
        15,
        16,
        17,
        19,
        21,
        23,
    ]


@pytest.mark.parametrize("price", [3.05, "3.05", Decimal("3.05"), 2.45 + 0.6, 3.0499999999999994])
def test_a_float_is_the_decimal_that_was_meant(desk, price):
    decision = desk.check(CALL, "buy", 10.0, price)
    assert decision
    assert decision.event.price == Decimal("3.05")


def test_a_refusal_is_false_and_says_why(desk):
    decision = desk.check(CALL, "buy", 10, 3.06)
    assert (bool(decision), decision.reason, decision.limits.high) == (False, "price_limit", Decimal("3.05"))
    assert "above the limit of 3.05" in repr(decision)


def test_check_places_nothing_and_order_does(desk):
    desk.check(CALL, "sell", 5, 2.4, account="B")
    assert desk.order(CALL, "buy", 2, 2.5).fills == ()
    [fill] = desk.order(CALL, "sell", 5, 2.4, account="B").fills
    assert (fill.qty, fill.price) == (2, Decimal("2.5"))
    assert [(row.account, row.qty) for row in desk.positions()] == [("B", -2), ("default", 2)]


def test_check_heeds_the_exchanges_own_limits(desk):
    desk.send("exchange_limits", instrument=CALL, low=2.4, high=2.5)
    assert desk.check(CALL, "buy", 1, 2.6).reason == "price_limit"


def test_a_strategy_is_a_dict_of_ratios():
    desk = Desk("index", on="2026-03-02")
    limits = desk.limits({"FCE-202606": 1, "FCE-202603": -1}, reference=-50)
    assert (limits.low, limits.high) == (-56, -44)
    assert repr(limits).startswith("[+1 FCE-202606, -1 FCE-202603]: buy up to -44")


def test_send_takes_a_type_a_dict_or_a_struct(desk):
    desk.send("control.widen", class_="TO1", multiplier=2)
    assert desk.limits(CALL).high == Decimal("3.65")
    desk.send({"type": "control.widen", "class": "TO1", "multiplier": 1.5})
    assert desk.limits(CALL).high == Decimal("3.35")
    [event] = desk.send(inputs.Widen(code="TO1", multiplier=Decimal(1)))
    assert (event.type, desk.limits(CALL).high) == ("limits.widened", Decimal("3.05"))


def test_the_clock_starts_at_the_first_time_given_and_never_goes_back():
    desk = Desk("equity")
    desk.classes()
    assert desk.now is None
    desk.send("price", ts="2017-03-14 10:00", symbol="TO1", price=45)
    assert desk.now.isoformat() == "2017-03-14T10:00:00+01:00"
    desk.advance(datetime(2017, 3, 15))
    assert desk.now.hour == 11
    with pytest.raises(CoulisseError, match="never goes back"):
        desk.advance("2017-03-14")


def test_a_question_with_no_answer_raises_with_its_reason(desk):
    with pytest.raises(QueryRefused, match="FOO") as raised:
        desk.expiries("FOO")
    assert raised.value.reason == "unknown_instrument"


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda desk: desk.check(CALL, "hold", 1, 2), "side"),
        (lambda desk: desk.check(CALL, "buy", 1.5, 2), "qty"),
        (lambda desk: desk.check(CALL, "buy", 1, float("nan")), "finite"),
        (lambda desk: desk.check(CALL, "buy", 1, float("inf")), "finite"),
        (lambda desk: desk.check(CALL, "buy", 1, 2, acount="A"), "`account`"),
        (lambda desk: desk.send("prise", symbol="TO1", price=1), "`price`"),
        (lambda desk: desk.send("price", symbol="TO1", price=object()), "object"),
        (lambda desk: desk.advance("tomorrow"), "tomorrow"),
        (lambda desk: desk.expiring(days=-1), "days"),
        (lambda desk: desk.load("nowhere.csv"), "nowhere.csv"),
    ],
)
def test_a_mistake_raises_one_kind_of_error_that_names_it(desk, call, cause):
    with pytest.raises(CoulisseError, match=cause):
        call(desk)


def test_a_notebook_gets_no_markup_from_a_users_text(desk):
    events = desk.send("position.set", account="<b", instrument=CALL, qty=1)
    assert "&lt;b holds 1" in events._repr_html_()


def test_load_runs_files_up_to_a_day_and_warns_of_bad_rows(tmp_path):
    file = tmp_path / "total.csv"
    file.write_text("Date;Cours\n02/03/2026;36,3\n13/03/2026;oops\n16/03/2026;37,5\n17/03/2026;50,5\n")
    desk = Desk("equity")
    with pytest.warns(UserWarning, match="line 3"):
        events = desk.load(file, symbol="TO1", until="2026-03-16")
    assert desk.now.date() == date(2026, 3, 16)
    assert desk.chain("TO1", "202606").answer.spot == Decimal("37.5")
    assert "daily prices" in events.notes[0]


def test_load_says_when_the_clock_has_passed_a_files_dates(desk, tmp_path):
    (file := tmp_path / "old.csv").write_text("date,close\n2025-01-06,50\n")
    assert "never goes back" in desk.load(file, symbol="TO1").notes[-1]


def test_the_callers_decimal_context_changes_no_result(desk):
    desk.send("position.set", account="A", instrument="TO1-202603-C-35.25", qty=1234)
    with decimal.localcontext(prec=3):
        cash, shares = desk.expiring(20).totals
    assert (cash.amount, shares.amount) == (-123_400 * Decimal("35.25"), 123_400)
