"""Expiry rules: cycles of months, weeklies and dailies."""

import re
from abc import abstractmethod
from calendar import monthrange
from collections.abc import Iterable, Mapping
from datetime import date
from functools import lru_cache
from typing import Annotated, Literal

from msgspec import Meta, Struct

from coulisse.messages.queries import Expiry
from coulisse.messages.values import Facility
from coulisse.rules.calendar import DAY, FRIDAY, Calendar, nth_friday, split_month
from coulisse.rules.expiry import ExpiryRule, Session
from coulisse.rules.hours import Hours
from coulisse.rules.provenance import Provenance

MAX_OPEN_MONTHS = 120
MONTH_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_LETTERS = {"m": range(1, 13), "q": (3, 6, 9, 12), "h": (6, 12), "y": (12,)}
_NAME = f"(?:{'|'.join(MONTH_NAMES)})"
_STEP = rf"([1-9][0-9]?) ?(?:([mqhy])|\(({_NAME}(?:[, ]+{_NAME})*)\))"

Timetable = Mapping[tuple[Facility, bool], Hours]
"""The hours by facility, and by whether it is the series' last day."""


class Step(Struct, frozen=True):
    """The next `count` of these months of the year."""

    count: int
    months: frozenset[int]


@lru_cache(maxsize=256)
def parse_cycle(text: str) -> tuple[Step, ...]:
    """`3M 3Q 4H 2Y` (monthly, quarterly, half-yearly, yearly), or `12(Mar May Sep Dec)`."""
    words = " ".join(text.lower().split())
    if len(words) > 200 or not re.fullmatch(rf"{_STEP}(?: {_STEP})*", words):
        raise ValueError(f'{text[:40]!r} is not a cycle such as "3M 3Q 4H 2Y" or "12(Mar May Sep Dec)"')
    steps = []
    for count, letter, names in re.findall(_STEP, words):
        named = [MONTH_NAMES.index(name) + 1 for name in re.findall(_NAME, names)]
        steps.append(Step(int(count), frozenset(named or _LETTERS[letter])))
    if sum(step.count for step in steps) > MAX_OPEN_MONTHS:
        raise ValueError(f"a cycle may open {MAX_OPEN_MONTHS} months at most")
    return tuple(steps)


class LastDay(Struct, frozen=True, forbid_unknown_fields=True):
    """Where a month's last trading day falls. With no field it is the third Friday."""

    day: Annotated[int, Meta(ge=1, le=31)] | None = None
    """A day of the month, in place of a Friday; 31 is the end of any month."""
    friday: Annotated[int, Meta(ge=1, le=4)] = 3
    months_before: Annotated[int, Meta(ge=0, le=11)] = 0
    roll: Literal["previous", "next"] = "previous"
    """The trading day that is taken when that day is closed."""

    def of(self, month: str, calendar: Calendar) -> date:
        return _last_day(self, calendar, _serial(*split_month(month)))


def _serial(year: int, month: int) -> int:
    """Months counted from the year 0, so that they can be added."""
    return year * 12 + month - 1


def _year_month(serial: int) -> tuple[int, int]:
    return serial // 12, serial % 12 + 1


def _month(serial: int) -> str:
    return "{}{:02}".format(*_year_month(serial))


@lru_cache(maxsize=16_384)
def _last_day(rule: LastDay, calendar: Calendar, serial: int) -> date:
    year, month = _year_month(serial - rule.months_before)
    if rule.day is None:
        nominal = nth_friday(year, month, rule.friday)
    else:
        nominal = date(year, month, min(rule.day, monthrange(year, month)[1]))
    return calendar.on_or_before(nominal) if rule.roll == "previous" else calendar.on_or_after(nominal)


def _front(rule: LastDay, calendar: Calendar, day: date) -> int:
    """The first month whose last day has not passed, were every month listed."""
    serial = _serial(day.year, day.month) - 1
    while _last_day(rule, calendar, serial) < day:
        serial += 1
    return serial


class _Timetabled(ExpiryRule):
    def __init__(self, calendar: Calendar, timetable: Timetable, provenance: Provenance) -> None:
        self.calendar = calendar
        self.timetable = timetable
        self.provenance = provenance

    def session(self, facility: Facility, day: date, *, last_day: bool) -> Session | None:
        hours = self.timetable.get((facility, last_day))
        return hours.on(day, self.calendar) if hours else None


class MonthCycle(_Timetabled):
    """Months that open in steps. Those of `other_steps`, from other dates' cycles, keep their last day."""

    def __init__(
        self,
        steps: tuple[Step, ...],
        last_day: LastDay,
        calendar: Calendar,
        timetable: Timetable,
        provenance: Provenance,
        other_steps: Iterable[Step] = (),
    ) -> None:
        super().__init__(calendar, timetable, provenance)
        self.steps = steps
        self.last_day = last_day
        self.months = {month for step in (*steps, *other_steps) for month in step.months}

    def open_expiries(self, day: date) -> list[Expiry]:
        # A month opens on a trading day, so a closed day has what is left of the last one's.
        serial = _front(self.last_day, self.calendar, self.calendar.on_or_before(day))
        expiries = []
        for step in self.steps:
            for _ in range(step.count):
                while serial % 12 + 1 not in step.months:
                    serial += 1
                expiries.append(Expiry(_month(serial), _last_day(self.last_day, self.calendar, serial)))
                serial += 1
        return [expiry for expiry in expiries if expiry.last_trading_day >= day]

    def last_trading_day(self, month: str) -> date | None:
        return self.last_day.of(month, self.calendar) if split_month(month)[1] in self.months else None

    def lifetime_months(self, month: str, day: date) -> int:
        return max(1, _serial(*split_month(month)) - _front(self.last_day, self.calendar, day) + 1)


class _ShortDated(_Timetabled):
    """A class with at most one short-lived expiry in each month."""

    @abstractmethod
    def _life(self, year: int, month: int) -> tuple[date, date] | None:
        """The month's first and last trading days."""

    def open_expiries(self, day: date) -> list[Expiry]:
        now = _serial(day.year, day.month)
        lives = ((serial, self._life(*_year_month(serial))) for serial in range(now, now + 4))
        return [
            Expiry(_month(serial), life[1]) for serial, life in lives if life and life[0] <= day <= life[1]
        ]

    def last_trading_day(self, month: str) -> date | None:
        life = self._life(*split_month(month))
        return life[1] if life else None

    def lifetime_months(self, month: str, day: date) -> int:
        monthly = LastDay()
        end = self.last_trading_day(month) or monthly.of(month, self.calendar)
        return max(1, _front(monthly, self.calendar, end + DAY) - _front(monthly, self.calendar, day))


class Weekly(_ShortDated):
    """The nth Friday of each month that has one, open from `weeks_open` Fridays before."""

    def __init__(
        self, friday: int, weeks_open: int, calendar: Calendar, timetable: Timetable, provenance: Provenance
    ) -> None:
        super().__init__(calendar, timetable, provenance)
        self.friday = friday
        self.weeks_open = weeks_open

    def _life(self, year: int, month: int) -> tuple[date, date] | None:
        nominal = nth_friday(year, month, self.friday)
        if nominal.month != month:
            return None
        opens = self.calendar.on_or_before(nominal - 7 * self.weeks_open * DAY)
        return opens, self.calendar.on_or_before(nominal)


class Daily(_ShortDated):
    """One day of each month, unless it is closed or a week's expiry. It opens the trading day before."""

    def __init__(self, day: int, calendar: Calendar, timetable: Timetable, provenance: Provenance) -> None:
        super().__init__(calendar, timetable, provenance)
        self.day = day

    def _life(self, year: int, month: int) -> tuple[date, date] | None:
        if self.day > monthrange(year, month)[1]:
            return None
        day = date(year, month, self.day)
        friday = day + (FRIDAY - day.weekday()) % 7 * DAY
        if not self.calendar.is_trading_day(day) or self.calendar.on_or_before(friday) == day:
            return None
        return self.calendar.shift(day, -1), day
