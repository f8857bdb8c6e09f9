"""Euronext's trading days and half days."""

from datetime import date, datetime, time, timedelta
from functools import cache
from typing import Annotated

from dateutil.easter import easter
from msgspec import Meta, Struct

from coulisse.messages.values import in_paris

DAY = timedelta(days=1)
FRIDAY = 4


@cache
def _holidays(year: int) -> frozenset[date]:
    fixed = (date(year, month, day) for month, day in ((1, 1), (5, 1), (12, 25), (12, 26)))
    return frozenset((*fixed, easter(year) - 2 * DAY, easter(year) + DAY))


class Calendar(Struct, frozen=True, forbid_unknown_fields=True):
    """The `[calendar]` table: what an exchange notice changes in the standing calendar."""

    closed: frozenset[date] = frozenset()
    """Further days with no trading."""
    full_days: frozenset[date] = frozenset()
    """Holidays or half days that trade in full."""
    half_days: frozenset[date] = frozenset()
    """Half days besides 24 and 31 December."""
    half_day_close: Annotated[time, Meta(tz=False)] = time(13, 55)
    """When every facility closes on a half day."""

    def is_trading_day(self, day: date) -> bool:
        """True on half days too."""
        if day.weekday() > FRIDAY or day in self.closed:
            return False
        return day not in _holidays(day.year) or day in self.full_days or day in self.half_days

    def is_half_day(self, day: date) -> bool:
        usual = day.month == 12 and day.day in (24, 31) and day not in self.full_days
        return (usual or day in self.half_days) and self.is_trading_day(day)

    def on_or_before(self, day: date) -> date:
        """That day if it is a trading day, else the one before."""
        while not self.is_trading_day(day):
            day -= DAY
        return day

    def on_or_after(self, day: date) -> date:
        """That day if it is a trading day, else the next one."""
        while not self.is_trading_day(day):
            day += DAY
        return day

    def shift(self, day: date, trading_days: int) -> date:
        """The day that many trading days later, or earlier if the count is negative."""
        for _ in range(abs(trading_days)):
            day = self.on_or_after(day + DAY) if trading_days > 0 else self.on_or_before(day - DAY)
        return day

    def closing(self, day: date, usual: time) -> datetime:
        """When something that usually ends at `usual` ends on this day."""
        return at(day, min(usual, self.half_day_close) if self.is_half_day(day) else usual)

    def monthly_expiry(self, year: int, month: int) -> date:
        """The third Friday, or the trading day before it."""
        return self.on_or_before(nth_friday(year, month, 3))


def at(day: date, clock: time = time.min) -> datetime:
    """That time of day in Paris."""
    return in_paris(datetime.combine(day, clock))


def nth_friday(year: int, month: int, n: int) -> date:
    """The nth Friday from the start of the month; a fifth may fall in the next month."""
    first = date(year, month, 1)
    return first + timedelta(days=(FRIDAY - first.weekday()) % 7 + 7 * (n - 1))


def month_of(day: date) -> str:
    return f"{day.year}{day.month:02}"


def split_month(month: str) -> tuple[int, int]:
    return int(month[:4]), int(month[4:])


def monthly_lifetime(calendar: Calendar, month: str, day: date) -> int:
    """The monthly expiry days from `day` up to the month's own, so the front month is 1."""
    year, number = split_month(month)
    this_month_counts = day <= calendar.monthly_expiry(day.year, day.month)
    return max(1, (year - day.year) * 12 + number - day.month + this_month_counts)
