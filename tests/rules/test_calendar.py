from datetime import date, timedelta

import holidays
import pytest

from coulisse.rules.calendar import Calendar, monthly_lifetime


def test_the_closed_weekdays_are_those_of_the_ecb_from_2002():
    ecb = holidays.financial_holidays("ECB", years=range(2002, 2100))
    days = [date(2002, 1, 1) + timedelta(n) for n in range((date(2100, 1, 1) - date(2002, 1, 1)).days)]
    closed = {day for day in days if day.weekday() < 5 and not Calendar().is_trading_day(day)}
    assert closed == {day for day in ecb if day.weekday() < 5}
    assert len(closed) > 400


def test_a_notice_closes_a_day_or_trades_a_half_day_in_full():
    calendar = Calendar(closed=frozenset({date(2026, 3, 20)}), full_days=frozenset({date(2026, 12, 24)}))
    assert calendar.monthly_expiry(2026, 3) == date(2026, 3, 19)
    assert not calendar.is_half_day(date(2026, 12, 24))
    assert calendar.is_half_day(date(2026, 12, 31))


def test_two_trading_days_after_maundy_thursday_is_wednesday():
    assert Calendar().shift(date(2026, 4, 2), 2) == date(2026, 4, 8)
    assert Calendar().shift(date(2026, 4, 8), -2) == date(2026, 4, 2)


@pytest.mark.parametrize(("day", "lifetime"), [(date(2026, 3, 20), 4), (date(2026, 3, 21), 3)])
def test_a_month_counts_in_a_lifetime_up_to_and_on_its_expiry(day, lifetime):
    assert monthly_lifetime(Calendar(), "202606", day) == lifetime
