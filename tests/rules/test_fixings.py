import csv
from datetime import UTC, date, datetime, time
from decimal import Decimal

import pytest

from coulisse.api import Evidence
from coulisse.messages.events import Mark
from coulisse.messages.model import CashDividend
from coulisse.rules.calendar import at
from support.products import shipped
from support.reference import reference_file

FRIDAY = date(2026, 3, 20)


def method(code):
    return shipped().rule("exercise", code).final_price


def fix(code, values=(), day=FRIDAY, **known):
    """Given only the values inside the method's window, as by the engine."""
    marks = [Mark(Decimal(price), at(day, time.fromisoformat(clock))) for clock, price in values]
    if marks:
        start, end = method(code).window(day)
        marks = [mark for mark in marks if start <= mark.ts <= end]
    return method(code).fix(Evidence(month=f"{day:%Y%m}", day=day, values=marks, **known))


def test_the_cac40_mean_takes_both_ends_and_rounds_twice():
    inside = [("15:40", "5018.14"), ("15:45", "5018.14"), ("15:50", "5018.15"), ("15:55", "5018.10")]
    values = [("15:39:59", "5100"), *inside, ("16:00", "5018.20"), ("16:00:01", "5100")]
    assert str(fix("1PX", values).price) == "5018.2"
    assert str(fix("BXF", values).price) == "5018.15"


def test_the_final_price_over_real_minute_bars_is_their_mean():
    day = date(2017, 3, 17)
    with reference_file("data/fr40_cfd_minute_2017-03-17.csv").open() as file:
        rows = list(csv.DictReader(file))
    marks = [Mark(Decimal(r["close"]), datetime.fromisoformat(r["time"]).replace(tzinfo=UTC)) for r in rows]
    tenths = [int(r["close"].replace(".", "")) for r in rows if "14:40" <= r["time"][11:16] <= "15:00"]
    assert (len(tenths), sum(tenths)) == (21, 1_054_420)  # a mean of 5021.0476: 5021.05, then 5021.1
    fixing = method("FCE").fix(Evidence(month="201703", day=day, values=marks))
    assert (fixing.price, fixing.warning) == (Decimal("5021.1"), None)


@pytest.mark.parametrize(
    ("missing", "gap"),
    [(40, "15:40:00 to 15:42:00"), (50, "15:49:00 to 15:52:00"), (59, "15:58:00 to 16:00:00")],
)
def test_a_gap_in_the_feed_is_named_in_a_warning(missing, gap):
    minutes = [minute for minute in range(40, 61) if minute not in (missing, missing + 1)]
    fixing = fix("FCE", [(f"{15 + minute // 60}:{minute % 60:02}", "8000") for minute in minutes])
    assert fixing.price == 8000 and gap in fixing.warning


@pytest.mark.parametrize("code", ["FCE", "FTI", "PSI", "XFC", "TO1", "OBM", "TO8", "TOTAL_FR"])
def test_no_evidence_gives_no_price(code):
    assert fix(code) is None


def test_a_half_day_moves_the_window_to_end_at_the_close():
    eve = date(2026, 12, 24)
    assert method("4PX").window(eve) == (at(eve, time(13, 35)), at(eve, time(13, 55)))


def test_the_aex_mean_takes_31_minute_values_and_nothing_between_them():
    minutes = [f"{15 + minute // 60}:{minute % 60:02}" for minute in range(30, 61)]
    values = [pair for n, clock in enumerate(minutes) for pair in ((clock, 900 + n * n), (f"{clock}:30", 5))]
    fixing = fix("FTI", values)
    assert (str(fixing.price), fixing.warning) == ("1205.00", None)  # the squares to 30 sum to 31 × 305


def test_a_minutes_value_is_the_last_one_before_it():
    assert fix("FTI", [("15:29:55", "931"), ("15:30:10", "900")]).price == 901


def test_a_value_from_before_the_window_does_not_settle_alone():
    assert fix("FTI", [("15:29:55", "931")]) is None


def test_a_dividend_index_settles_at_its_value_at_13_00():
    values = [("09:00", "14"), ("12:59:45", "15.1235"), ("13:00:01", "16")]
    assert (str(fix("AXF", values).price), fix("AXF", values).warning) == ("15.124", None)
    assert str(fix("XFC", values).price) == "15.12"
    assert "09:00:00 to 13:00:00" in fix("XFC", values[:1]).warning


def test_an_equity_option_falls_back_on_the_last_price_but_a_future_waits_for_the_close():
    assert fix("TO1", close=Decimal(36), last_price=Decimal(37)).price == 36
    assert fix("TO1", last_price=Decimal(37)).price == 37
    assert fix("TOTAL_FR", close=Decimal("36.125")).price == Decimal("36.125")
    assert fix("TOTAL_FR", last_price=Decimal(37)) is None


def test_a_commodity_option_takes_the_futures_settlement_price_else_its_reference():
    assert fix("OBM", future_settlement=Decimal(205), future_reference=Decimal(206)).price == 205
    assert fix("OBM", future_reference=Decimal(206), close=Decimal(1)).price == 206


@pytest.mark.parametrize(
    ("code", "previous", "last"),
    [("TO8", date(2025, 12, 19), date(2026, 12, 18)), ("ZB8", date(2026, 1, 16), date(2027, 1, 15))],
)
def test_a_dividend_future_sums_from_after_the_previous_expiry_to_its_own(code, previous, last):
    days = [previous, previous.replace(day=previous.day + 1), last, last.replace(day=last.day + 1)]
    paid = [
        CashDividend(day, Decimal(a)) for day, a in zip(days, ["1", "0.20002", "0.03003", "4"], strict=True)
    ]
    fixing = fix(code, day=last, dividends=paid)
    assert (str(fixing.price), fixing.warning) == ("0.2301", None)


def test_a_year_without_a_declared_dividend_settles_at_zero_with_a_warning():
    fixing = fix("TO8", day=date(2026, 12, 18), dividends=[CashDividend(date(2025, 6, 1), Decimal(1))])
    assert fixing.price == 0 and "after 2025-12-19" in fixing.warning
