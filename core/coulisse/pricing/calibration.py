"""Fits a model to a chain of option prices: a rate, a yield and a smile for each expiry."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import datetime
from decimal import Decimal
from math import exp, log
from statistics import median

from msgspec import Struct
from msgspec.structs import replace

from coulisse.errors import InvalidMessage
from coulisse.messages.model import MAX_VOL, CarryPoint, Model, VolPoint
from coulisse.messages.values import Right, plain
from coulisse.pricing.carry import YEAR_SECONDS, Carry, carry_to, paris_day
from coulisse.pricing.pricer import Pricer
from coulisse.pricing.terms import OptionTerms

_RATE_DOUBT = 0.01
"""Parity's rate is used only if the prices fix it this well, which a few days' discount seldom does."""
_PLAUSIBLE_RATES = (-0.1, 0.3)
_FORWARD_REACH = 0.25
"""How far the logarithm of a forward may lie from the model's: this, and as much again for each year."""


class ChainPoint(Struct):
    """One strike's prices. `future` is that month's future, for an option on a future."""

    expiry: datetime
    strike: Decimal
    call: Decimal | None
    put: Decimal | None
    future: Decimal | None = None


def calibrate(
    model: Model,
    points: Sequence[ChainPoint],
    now: datetime,
    spot: Decimal | None,
    *,
    american: bool,
    on_future: bool,
) -> Model:
    """The model with the chain's expiries fitted anew, and its other expiries as they were.

    Pass the model with every dividend that `Pricer.value` will see: the yield is what they leave
    unexplained. A strike with no time value is passed over. Raises `InvalidMessage` if an expiry
    cannot be fitted.
    """
    if not points:
        raise InvalidMessage("the chain has no prices")
    if not on_future and not spot:
        raise InvalidMessage("the chain needs the underlying's price: give `spot`, or send a `price` first")
    grouped: defaultdict[datetime, list[ChainPoint]] = defaultdict(list)
    for point in points:
        grouped[point.expiry].append(point)
    months = [_Month(grouped[expiry], now, spot, american, on_future) for expiry in sorted(grouped)]
    today, fitted = paris_day(now), {month.last_day for month in months}
    # Each expiry's carry rests on the model's own rates, so that the same chain always gives the same fit.
    implied = [found for month in months if (found := month.carry(replace(model, carry=(), vols=())))]
    replaced = {point.expiry for point in implied}
    carry = [point for point in model.carry if point.expiry >= today and point.expiry not in replaced]
    model = replace(model, carry=tuple(sorted(carry + implied, key=lambda point: point.expiry)))
    vols = [point for point in model.vols if point.expiry >= today and point.expiry not in fitted]
    vols += [point for month in months for point in month.smile(replace(model, vol=None, vols=()))]
    return replace(model, vols=tuple(sorted(vols, key=lambda point: point.expiry)))


class _Month:
    """One expiry of a chain."""

    def __init__(
        self, points: list[ChainPoint], now: datetime, spot: Decimal | None, american: bool, on_future: bool
    ) -> None:
        self._points = sorted(points, key=lambda point: point.strike)
        self._now, self._expiry, self._american, self._on_future = now, points[0].expiry, american, on_future
        self.last_day = paris_day(self._expiry)
        self._life = (self._expiry.timestamp() - now.timestamp()) / YEAR_SECONDS
        self._pricer = Pricer()
        if self._life <= 0:
            raise self._fault("it has expired")
        for point, following in zip(self._points, self._points[1:], strict=False):
            if point.strike == following.strike:
                raise self._fault(f"strike {plain(point.strike)} is given twice")
        # Each strike with both prices, and its call less its put.
        self._pairs = [(float(p.strike), float(p.call - p.put)) for p in self._points if p.call and p.put]
        self._spot = next((point.future for point in points if point.future), None) if on_future else spot

    def _fault(self, cause: str) -> InvalidMessage:
        return InvalidMessage(f"the chain's expiry of {self.last_day} cannot be used: {cause}")

    def _carry_in(self, model: Model) -> Carry:
        carry = carry_to(model, paris_day(self._now), self._expiry, self._on_future)
        if carry is None:
            raise self._fault("the model's rates are out of range for it")
        return carry

    def carry(self, model: Model) -> CarryPoint | None:
        """What put-call parity implies, if any strike has both prices."""
        if not self._pairs:
            return None
        own, life = self._carry_in(model), self._life
        rate = self._parity_rate()
        if rate is None and not self._on_future:
            rate = own.interest(life) / life
        growth = exp(own.interest(life) if rate is None else rate * life)
        pairs = [min(self._pairs, key=lambda pair: abs(pair[1]))] if self._american else self._pairs
        forward = median(strike + gap * growth for strike, gap in pairs)
        if forward <= 0:
            raise self._fault("its calls and puts imply a forward below zero")
        self._spot = self._spot or _decimal(forward)
        expected = own.forward(life, float(self._spot))
        if expected <= 0 or abs(log(forward / expected)) > _FORWARD_REACH * (1 + life):
            raise self._fault(
                f"its prices imply a forward of {forward:.2f}, but the underlying gives {expected:.2f}"
            )
        if rate is None or self._on_future:
            return None if rate is None else CarryPoint(self.last_day, _decimal(rate))
        return self._with_yield(model, rate, forward, self._spot)

    def _parity_rate(self) -> float | None:
        """From the slope of call less put across strikes. Medians keep one bad price from bending it."""
        pairs, half = self._pairs, (len(self._pairs) + 1) // 2
        if len(pairs) < 2:
            return None
        discount = median(
            (low[1] - high[1]) / (high[0] - low[0]) for low, high in zip(pairs, pairs[half:], strict=False)
        )
        if discount <= 0:
            raise self._fault("call less put must fall as the strike rises; are they swapped?")
        if self._american:
            return None  # early exercise holds the slope near one, whatever the rate
        levels = [gap + discount * strike for strike, gap in pairs]
        centre = median(levels)
        noise = max(median(abs(level - centre) for level in levels), float(self._tick(self._points[0])) / 2)
        rate = -log(discount) / self._life
        sure = noise / (pairs[half][0] - pairs[0][0]) / self._life < _RATE_DOUBT
        return rate if sure and _PLAUSIBLE_RATES[0] < rate < _PLAUSIBLE_RATES[1] else None

    def _with_yield(self, model: Model, rate: float, forward: float, spot: Decimal) -> CarryPoint:
        """The yield that gives the forward; if American, that gives a call and its put one volatility."""
        life, dividends = self._life, self._carry_in(model).dividends

        def point(dividend_yield: float) -> CarryPoint:
            return CarryPoint(self.last_day, _decimal(rate), _decimal(dividend_yield))

        def forward_miss(dividend_yield: float) -> float:
            return Carry(rate, dividend_yield, False, dividends).forward(life, float(spot)) - forward

        strike = min(self._pairs, key=lambda pair: abs(pair[1]))[0]
        nearest = next(point for point in self._points if float(point.strike) == strike)

        def put_miss(dividend_yield: float) -> float | None:
            trial = replace(model, carry=(point(dividend_yield),))
            assert nearest.call and nearest.put
            vol = self._pricer.implied_vol(self._terms(nearest, "C"), trial, self._now, spot, nearest.call)
            put = self._pricer.value(self._terms(nearest, "P"), trial, self._now, spot, vol) if vol else None
            return float(nearest.put - put.price) if put else None

        fall = forward * life
        dividend_yield = _root(forward_miss, rate, fall, forward * 1e-10, life)
        if self._american:
            dividend_yield = _root(put_miss, dividend_yield, fall, float(self._tick(nearest)) / 20, life)
        return point(dividend_yield)

    def smile(self, model: Model) -> list[VolPoint]:
        """Each strike's volatility, from its option out of the money if that has a price."""
        if self._spot is None:
            raise self._fault("it needs its future's price, or a strike with both a call and a put")
        forward, smile = self._carry_in(model).forward(self._life, float(self._spot)), []
        for point in self._points:
            sides = [(self._terms(point, "C"), point.call), (self._terms(point, "P"), point.put)]
            terms, price = next(
                (
                    side
                    for side in (sides if float(point.strike) >= forward else sides[::-1])
                    if side[1] is not None
                ),
                sides[0],
            )
            vol = self._pricer.implied_vol(terms, model, self._now, self._spot, price) if price else None
            if vol and vol <= MAX_VOL:
                smile.append(VolPoint(self.last_day, _decimal(vol), point.strike))
        if not smile:
            raise self._fault("no price in it implies a volatility")
        return smile

    def _terms(self, point: ChainPoint, right: Right) -> OptionTerms:
        return OptionTerms(
            right, point.strike, self._expiry, self._american, self._on_future, self._tick(point)
        )

    @staticmethod
    def _tick(point: ChainPoint) -> Decimal:
        """A chain names no tick: a cent, or less for a strike as small as an exchange rate."""
        return min(Decimal("0.01"), point.strike / 1000)


def _decimal(number: float) -> Decimal:
    return plain(Decimal(f"{number:.10f}"))


def _root(
    miss: Callable[[float], float | None], x: float, fall: float, tolerance: float, life: float
) -> float:
    """The yield nearest a root of `miss`, which falls by about `fall` for each unit: the secant method."""
    best_miss, best, last = float("inf"), x, None
    for _ in range(12):
        y = miss(x)
        if y is None:
            break
        best_miss, best = min((best_miss, best), (abs(y), x))
        if best_miss <= tolerance:
            break
        if last and (last[1] - y) * (x - last[0]) > 0:
            fall = (last[1] - y) / (x - last[0])
        last, x = (x, y), x + max(min(y / fall, _FORWARD_REACH / life), -_FORWARD_REACH / life)
    return best
