"""The methods that give a final price."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import reduce
from itertools import pairwise

from coulisse.messages.events import Mark
from coulisse.messages.values import ZERO, in_paris, round_half_up
from coulisse.rules.calendar import Calendar, at, split_month
from coulisse.rules.cycles import LastDay
from coulisse.rules.exercise import Evidence, FinalPrice, Fixing

MINUTE = timedelta(minutes=1)


def _rounded(price: Decimal, places: Sequence[int]) -> Decimal:
    """Rounded to each number of places in turn: 5018.146 to 2, then 1, is 5018.2."""
    return reduce(round_half_up, places, price)


class WindowMean(FinalPrice):
    """The mean of every value from `start` to `end`. On a half day the window moves to end at the close."""

    def __init__(
        self, start: time, end: time, places: Sequence[int], gap_seconds: int, calendar: Calendar
    ) -> None:
        self.start = start
        self.end = end
        self.places = places
        self.gap_seconds = gap_seconds
        self.calendar = calendar

    def window(self, day: date) -> tuple[datetime, datetime]:
        return self._span(day)

    def fix(self, evidence: Evidence) -> Fixing | None:
        start, end = self._span(evidence.day)
        inside = [mark for mark in evidence.values if start <= mark.ts <= end]
        if not inside:
            return None
        prices = self._sample(evidence.values, start, end)
        return Fixing(_rounded(sum(prices, ZERO) / len(prices), self.places), self._gap(inside, start, end))

    def _span(self, day: date) -> tuple[datetime, datetime]:
        end = self.calendar.closing(day, self.end)
        return end - (at(day, self.end) - at(day, self.start)), end

    def _sample(self, values: Sequence[Mark], start: datetime, end: datetime) -> list[Decimal]:
        return [mark.price for mark in values if start <= mark.ts <= end]

    def _gap(self, inside: Sequence[Mark], start: datetime, end: datetime) -> str | None:
        times = [start, *(mark.ts for mark in inside), end]
        before, after = max(pairwise(times), key=lambda pair: pair[1] - pair[0])
        if (after - before).total_seconds() <= self.gap_seconds:
            return None
        return (
            f"The feed gave no value from {in_paris(before):%H:%M:%S} to {in_paris(after):%H:%M:%S}, "
            "so the final price may differ from the exchange's."
        )


class MinuteMean(WindowMean):
    """The mean of the value that stands on each minute of the window, both ends included."""

    def window(self, day: date) -> tuple[datetime, datetime]:
        # The value that stands on the first minute came before it.
        start, end = self._span(day)
        return start - MINUTE, end

    def _sample(self, values: Sequence[Mark], start: datetime, end: datetime) -> list[Decimal]:
        minutes = (end - n * MINUTE for n in range((end - start) // MINUTE + 1))
        known = (bisect_right(values, minute, key=lambda mark: mark.ts) for minute in minutes)
        return [values[count - 1].price for count in known if count]


class ValueAt(WindowMean):
    """The day's last value at or before a time."""

    def __init__(self, clock: time, places: Sequence[int], gap_seconds: int, calendar: Calendar) -> None:
        super().__init__(time.min, clock, places, gap_seconds, calendar)

    def _span(self, day: date) -> tuple[datetime, datetime]:
        return at(day), self.calendar.closing(day, self.end)

    def _sample(self, values: Sequence[Mark], start: datetime, end: datetime) -> list[Decimal]:
        return super()._sample(values, start, end)[-1:]

    def _gap(self, inside: Sequence[Mark], start: datetime, end: datetime) -> str | None:
        return super()._gap((), inside[-1].ts, end)


class Close(FinalPrice):
    """The underlying's official close on the last day; with `or_last`, failing that, its last price."""

    def __init__(self, places: Sequence[int] = (), *, or_last: bool = False) -> None:
        self.places = places
        self.or_last = or_last

    def fix(self, evidence: Evidence) -> Fixing | None:
        price = evidence.last_price if evidence.close is None and self.or_last else evidence.close
        return None if price is None else Fixing(_rounded(price, self.places))


class FutureSettlement(FinalPrice):
    """The delivered future's settlement price on the last day, else its reference."""

    def __init__(self, places: Sequence[int] = ()) -> None:
        self.places = places

    def fix(self, evidence: Evidence) -> Fixing | None:
        settled = evidence.future_settlement
        price = evidence.future_reference if settled is None else settled
        return None if price is None else Fixing(_rounded(price, self.places))


class DividendSum(FinalPrice):
    """The ordinary dividends that go ex after the expiry of a year before, up to and on this one."""

    def __init__(self, places: Sequence[int], last_day: LastDay, calendar: Calendar) -> None:
        self.places = places
        self.last_day = last_day
        self.calendar = calendar

    def fix(self, evidence: Evidence) -> Fixing | None:
        if evidence.dividends is None:
            return None
        year, month = split_month(evidence.month)
        previous = self.last_day.of(f"{year - 1}{month:02}", self.calendar)
        amounts = [paid.amount for paid in evidence.dividends if previous < paid.ex_date <= evidence.day]
        warning = f"No ordinary dividend was declared to go ex after {previous} and up to {evidence.day}."
        return Fixing(_rounded(sum(amounts, ZERO), self.places), None if amounts else warning)
