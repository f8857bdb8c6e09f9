import csv
from collections import defaultdict
from datetime import date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from coulisse.rules.calendar import Calendar, monthly_lifetime
from coulisse.rules.cycles import parse_cycle
from support.products import configured, shipped
from support.reference import reference_file

DAYS = st.dates(date(1990, 1, 1), date(2099, 12, 31))
ONE_OF_EACH = [
    "TO1",
    "FCE",
    "PXA",
    "XFC",
    "ZB8",
    "EBM",
    "OBM",
    "ECO",
    "OCO",
    "1PX",
    "4PX",
    "5PX",
    "A1",
    "A31",
]


def last_day(code, month):
    return shipped().rule("expiry", code).last_trading_day(month)


@pytest.mark.parametrize(
    ("group", "lifetimes"),
    [
        ("I", [1, 2, 3, 6, 9, 12, 18, 24, 30, 36, 48, 60]),
        ("II", [1, 2, 3, 6, 9, 12, 18, 24]),
        ("III", [1, 2, 3, 6, 9, 12]),
        ("IV", [3, 6, 9, 12]),
        ("spotlight", [1, 2, 3]),
    ],
)
def test_after_decembers_expiry_each_group_has_the_lifetimes_of_the_specification(group, lifetimes):
    day = date(2017, 12, 18)
    rule = configured(f'[plugins.ieo.class.TO1]\ngroup = "{group}"').rule("expiry", "TO1", day)
    assert [rule.lifetime_months(expiry.month, day) for expiry in rule.open_expiries(day)] == lifetimes


def test_a_new_month_opens_on_the_first_trading_day_after_an_expiry():
    assert shipped().months("MFC", date(2025, 4, 17)) == "202504 202505 202506"
    for easter in range(18, 22):
        assert shipped().months("MFC", date(2025, 4, easter)) == "202505 202506"
    assert shipped().months("MFC", date(2025, 4, 22)) == "202505 202506 202507"


def test_corn_has_the_months_of_the_real_curve_on_each_of_its_61_days():
    quoted = defaultdict(set)
    with reference_file("data/ema_futures_curve_2026.csv").open() as file:
        for row in csv.DictReader(file):
            quoted[row["price_date"]].add(f"{row['contract_year']}{int(row['contract_month']):02}")
    assert len(quoted) == 61
    for day, months in quoted.items():
        assert shipped().months("EMA", date.fromisoformat(day)).split() == sorted(months), day


def test_cac40_options_have_the_months_of_the_real_chain():
    with reference_file("data/pxa_chain_2025-02-12.csv").open(encoding="utf-8-sig") as file:
        months = {f"{datetime.strptime(row['Expiry'], '%B-%Y'):%Y%m}" for row in csv.DictReader(file)}
    assert shipped().months("PXA", date(2025, 2, 12)).split() == sorted(months)


@pytest.mark.parametrize(
    ("code", "month", "expected"),
    [
        pytest.param("FCE", "202504", "2025-04-17", id="Good Friday moves to Thursday"),
        pytest.param("EBM", "202605", "2026-05-11", id="wheat leaves a Sunday 10th for Monday"),
        pytest.param("EMA", "202711", "2027-11-05", id="corn ends on the 5th"),
        pytest.param("EMA", "202706", "2027-06-07", id="corn leaves a Saturday 5th for Monday"),
        pytest.param("ECO", "202602", "2026-01-30", id="rapeseed ends with the month before"),
        pytest.param("OBM", "202612", "2026-11-16", id="a wheat option leaves a Sunday 15th for Monday"),
        pytest.param("OMA", "202603", "2026-02-13", id="a corn option leaves a Sunday 15th for Friday"),
        pytest.param("OCO", "202205", "2022-04-14", id="a rapeseed option leaves Good Friday for Thursday"),
        pytest.param("OBM", "202205", "2022-04-19", id="a wheat option leaves Good Friday for Tuesday"),
        pytest.param("ZB8", "202701", "2027-01-15", id="US dividend futures end in January"),
        pytest.param("1PX", "202701", "2026-12-31", id="a weekly moves into the year before"),
        pytest.param("4PX", "202612", "2026-12-24", id="a weekly moves to a half day"),
        pytest.param("5PX", "202605", "2026-05-29", id="a fifth Friday"),
        pytest.param("A3", "202603", "2026-03-03", id="a daily ends on its day"),
    ],
)
def test_last_trading_day(code, month, expected):
    assert last_day(code, month) == date.fromisoformat(expected)


@pytest.mark.parametrize(
    ("code", "month"),
    [
        pytest.param("EBM", "202606", id="June wheat"),
        pytest.param("ZB8", "202612", id="a US December"),
        pytest.param("5PX", "202603", id="a month of four Fridays"),
        pytest.param("A6", "202603", id="a daily on a weekly's Friday"),
        pytest.param("A20", "202603", id="a daily on the monthly's Friday"),
        pytest.param("A2", "202604", id="a daily on the Thursday that a weekly moved to"),
        pytest.param("A7", "202603", id="a daily on a Saturday"),
        pytest.param("A30", "202602", id="30 February"),
    ],
)
def test_a_month_that_the_class_never_has_has_no_last_day(code, month):
    assert last_day(code, month) is None


@pytest.mark.parametrize(
    ("code", "month", "first", "last"),
    [
        pytest.param("2PX", "202603", "2026-02-27", "2026-03-13", id="two weeks before"),
        pytest.param("1PX", "202605", "2026-04-17", "2026-04-30", id="from the nominal Friday"),
        pytest.param("2PX", "202701", "2026-12-24", "2027-01-08", id="the day before a closed Friday"),
        pytest.param("A7", "202604", "2026-04-02", "2026-04-07", id="a daily opens before Easter"),
        pytest.param("A1", "202604", "2026-03-31", "2026-04-01", id="a daily opens in the month before"),
    ],
)
def test_a_short_dated_month_is_open_from_its_first_day_to_its_last(code, month, first, last):
    first, last = date.fromisoformat(first), date.fromisoformat(last)
    around = (first + timedelta(n) for n in range(-40, 60))
    days = [day for day in around if month in shipped().months(code, day)]
    assert (days[0], days[-1], len(days)) == (first, last, (last - first).days + 1)


@pytest.mark.parametrize(
    ("code", "month", "day", "lifetime"),
    [
        ("OBM", "202605", "2026-04-15", 1),
        ("OBM", "202612", "2026-03-13", 9),
        ("OMA", "202706", "2026-04-15", 14),
        ("OMA", "202706", "2026-04-16", 13),
        ("4PX", "202603", "2026-03-13", 1),
        ("1PX", "202604", "2026-03-20", 1),
        ("TO1", "202001", "2026-03-02", 1),
    ],
)
def test_a_lifetime_counts_the_expiry_days_that_are_left(code, month, day, lifetime):
    assert shipped().rule("expiry", code).lifetime_months(month, date.fromisoformat(day)) == lifetime


@given(DAYS, st.integers(1990, 2099), st.integers(1, 12))
def test_a_third_friday_class_has_the_calendars_lifetime(day, year, number):
    month = f"{year}{number:02}"
    assert shipped().rule("expiry", "TO1").lifetime_months(month, day) == monthly_lifetime(
        Calendar(), month, day
    )


@pytest.mark.parametrize("code", ONE_OF_EACH)
@given(day=DAYS)
def test_an_open_month_stays_open_to_its_last_day_which_is_a_trading_day(code, day):
    rule = shipped().rule("expiry", code, day)
    today, tomorrow = rule.open_expiries(day), rule.open_expiries(day + timedelta(1))
    assert [expiry.month for expiry in today] == sorted({expiry.month for expiry in today})
    for expiry in today:
        assert day <= expiry.last_trading_day == rule.last_trading_day(expiry.month)
        assert Calendar().is_trading_day(expiry.last_trading_day)
        assert (expiry in tomorrow) == (expiry.last_trading_day > day)
    assert Calendar().is_trading_day(day + timedelta(1)) or set(tomorrow) <= set(today)


@pytest.mark.parametrize("text", ["", "3", "M", "0M", "3X", "3M,3Q", "100M", "4(Foo)", "4()", "99M 99Q"])
def test_a_malformed_cycle_is_refused(text):
    with pytest.raises(ValueError, match="cycle"):
        parse_cycle(text)


def test_a_cycle_may_name_its_months_in_any_case():
    assert parse_cycle("4 (mar, JUN, Sep Dec)  2y") == parse_cycle("4Q 2Y")
