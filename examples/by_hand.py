"""All four rules in Python, for a contract that a product file cannot express.

The contract is made up: options on a freight index, which end on the month's last Wednesday, have limits in
proportion to their value, and settle at the median of the last hour.
"""

from calendar import WEDNESDAY, monthrange
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from itertools import count, islice
from statistics import median

from coulisse.api import (
    Band,
    Calendar,
    ContractClass,
    Evidence,
    ExerciseRule,
    Expiry,
    ExpiryRule,
    Facility,
    Figure,
    FinalPrice,
    Fixing,
    Ladder,
    Lifetime,
    LimitRule,
    LimitTable,
    Plugin,
    Provenance,
    SeriesRule,
    Session,
    Tick,
    hookimpl,
    in_paris,
    round_half_up,
)

MADE_UP = Provenance("a made-up example", "assumed", since=date(2026, 1, 1))


class LastWednesday(ExpiryRule):
    """Three months, each to its last Wednesday or the trading day before."""

    provenance = MADE_UP

    def __init__(self, calendar: Calendar) -> None:
        self.calendar = calendar

    def open_expiries(self, day: date) -> list[Expiry]:
        months = (f"{n // 12}{n % 12 + 1:02}" for n in count(12 * day.year + day.month - 1))
        expiries = (Expiry(month, self.last_trading_day(month)) for month in months)
        return list(islice((each for each in expiries if each.last_trading_day >= day), 3))

    def last_trading_day(self, month: str) -> date:
        year, number = int(month[:4]), int(month[4:])
        end = date(year, number, monthrange(year, number)[1])
        return self.calendar.on_or_before(end - timedelta(days=(end.weekday() - WEDNESDAY) % 7))

    def lifetime_months(self, month: str, day: date) -> int:
        front = self.open_expiries(day)[0].month
        return max(1, 12 * (int(month[:4]) - int(front[:4])) + int(month[4:]) - int(front[4:]) + 1)

    def session(self, facility: Facility, day: date, *, last_day: bool) -> Session | None:
        if facility != "book" or not self.calendar.is_trading_day(day):
            return None
        close = self.calendar.closing(day, time(12) if last_day else time(17))
        return Session(in_paris(datetime.combine(day, time(9))), close, MADE_UP)


class EveryFive(SeriesRule):
    """The multiple of 5 nearest to the price, and three on each side."""

    def ladder(self, price: Decimal, lifetime: Lifetime, *, doubled: bool = False) -> Ladder:
        step = Decimal(10 if doubled else 5)
        money = round_half_up(price / step, 0) * step
        strikes = tuple(strike for n in range(-3, 4) if (strike := money + n * step) > 0)
        return Ladder(strikes, money - step / 2, money + step / 2, MADE_UP)


class TenPercent(LimitTable):
    def band(self, reference: Decimal, lifetime_months: int) -> Band:
        return Band(max(reference / 10, Decimal("0.5")), "freight options, 10% and at least 0.5", MADE_UP)


class MedianOfTheLastHour(FinalPrice):
    def window(self, day: date) -> tuple[datetime, datetime]:
        return in_paris(datetime.combine(day, time(11))), in_paris(datetime.combine(day, time(12)))

    def fix(self, evidence: Evidence) -> Fixing | None:
        if not evidence.values:
            return None
        return Fixing(round_half_up(median(each.price for each in evidence.values), 2))


class Freight(Plugin):
    api_version = 1

    @hookimpl
    def coulisse_classes(self) -> list[ContractClass]:
        option = ContractClass(
            code="FRO",
            name="Freight option",
            kind="option",
            underlying="FREIGHT",
            asset="index",
            unit=Decimal(100),
        )
        return [option]

    @hookimpl
    def coulisse_expiry_rule(self, calendar: Calendar) -> ExpiryRule:
        return LastWednesday(calendar)

    @hookimpl
    def coulisse_series_rule(self) -> SeriesRule:
        return EveryFive()

    @hookimpl
    def coulisse_limit_rule(self) -> LimitRule:
        whole = Figure(Decimal(1), MADE_UP)
        return LimitRule(
            table=TenPercent(),
            method="theoretical",
            tick=Tick(Decimal("0.05"), MADE_UP),
            calendar_multiplier=whole,
            strategy_multiplier=whole,
        )

    @hookimpl
    def coulisse_exercise_rule(self) -> ExerciseRule:
        return ExerciseRule(
            settlement="cash",
            final_price=MedianOfTheLastHour(),
            provenance=MADE_UP,
            style="european",
            last_cutoff=time(18),
        )
