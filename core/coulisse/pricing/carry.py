"""What it costs to hold the underlying until an expiry. A `life` is a time in years before that expiry."""

from bisect import bisect_right
from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from math import exp

from msgspec import Struct

from coulisse.messages.model import Model
from coulisse.messages.values import PARIS
from coulisse.pricing.terms import LARGEST_PRICE

YEAR_DAYS = 365
YEAR_SECONDS = YEAR_DAYS * 86_400.0
_LARGEST_EXPONENT = 20.0

Points = Sequence[tuple[float, float]]


def paris_day(moment: datetime) -> date:
    return moment.astimezone(PARIS).date()


@lru_cache(maxsize=4096)
def day_start(day: date) -> float:
    return datetime.combine(day, time(), PARIS).timestamp()


def between(points: Points, x: float) -> float:
    """Straight lines through the points, and level past both ends."""
    i = bisect_right(points, (x, 0.0))
    if i in (0, len(points)):
        return points[-1 if i else 0][1]
    (x0, y0), (x1, y1) = points[i - 1], points[i]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0)


class Carry(Struct, frozen=True, gc=False):
    """The rates and dividends up to one expiry, as they stand for a whole day."""

    rate: float
    dividend_yield: float
    on_future: bool
    dividends: Points = ()
    """Each one's life and amount, the last to go ex first."""
    curve: Points = ()
    horizon: float = 0.0
    """The life at noon, from which the curve's times count: so no forward rate moves within the day."""

    def interest(self, life: float) -> float:
        """The logarithm of what cash grows to over the last `life` years."""
        if not self.curve:
            return self.rate * life
        start = self.horizon - life
        return between(self.curve, self.horizon) * self.horizon - between(self.curve, start) * start

    def growth(self, life: float) -> float:
        """The same for the underlying, cash dividends aside."""
        return 0.0 if self.on_future else self.interest(life) - self.dividend_yield * life

    def forward(self, life: float, spot: float) -> float:
        paid = sum(amount * exp(self.growth(when)) for when, amount in self.dividends)
        return spot * exp(self.growth(life)) - paid


def carry_to(model: Model, today: date, expiry: datetime, on_future: bool = False) -> Carry | None:
    """None if the rates compound to more than floats can price with."""
    end, last_day = expiry.timestamp(), paris_day(expiry)
    amounts: dict[date, float] = {}
    for dividend in () if on_future else model.dividends:
        if today < dividend.ex_date <= last_day and dividend.amount:
            amounts[dividend.ex_date] = amounts.get(dividend.ex_date, 0.0) + float(dividend.amount)
    dividends = sorted(((end - day_start(day)) / YEAR_SECONDS, amount) for day, amount in amounts.items())
    life = (end - day_start(today)) / YEAR_SECONDS
    curve = sorted({float(point.years): float(point.rate) for point in model.curve}.items())
    rate, dividend_yield = float(model.rate), float(model.dividend_yield)
    implied = _implied_rates(model, today, last_day, curve or [(0.0, rate)]) if model.carry else None
    if implied:
        (rate, dividend_yield), curve = implied, []
    carry = Carry(rate, dividend_yield, on_future, dividends, curve, life - 0.5 / YEAR_DAYS)
    return carry if max(abs(carry.interest(life)), abs(carry.growth(life))) < _LARGEST_EXPONENT else None


def _implied_rates(model: Model, today: date, last_day: date, curve: Points) -> tuple[float, float] | None:
    """The rate and yield from a chain's expiries. Past the last, the model's own take over."""
    interest, income = [(0.0, 0.0)], [(0.0, 0.0)]
    for point in model.carry:
        if point.expiry == last_day:
            return float(point.rate), float(point.dividend_yield)
        if point.expiry > today:
            years = (point.expiry - today).days / YEAR_DAYS
            interest.append((years, float(point.rate) * years))
            income.append((years, float(point.dividend_yield) * years))
    if len(interest) == 1:
        return None
    years = max((last_day - today).days, 1) / YEAR_DAYS
    covered = min(max(interest)[0], years)
    later_interest = between(curve, years) * years - between(curve, covered) * covered
    later_income = float(model.dividend_yield) * (years - covered)
    return (
        (between(sorted(interest), years) + later_interest) / years,
        (between(sorted(income), years) + later_income) / years,
    )


def forward(model: Model, now: datetime, expiry: datetime, spot: Decimal) -> Decimal | None:
    """Spot plus carry, less the dividends that go ex after today, to six decimals.

    From the expiry on it is the spot. None if the dividends are worth more than the share.
    """
    life = (expiry.timestamp() - now.timestamp()) / YEAR_SECONDS
    if life <= 0:
        return spot
    carry = carry_to(model, paris_day(now), expiry)
    if carry is None:
        return None
    value = carry.forward(life, float(spot))
    return Decimal(f"{value:.6f}") if 0 <= value < LARGEST_PRICE else None
