"""Values options, and keeps each solve for the next spot."""

from collections import OrderedDict
from datetime import date, datetime, timedelta
from decimal import Decimal
from math import exp, inf, sqrt

from msgspec import Struct
from msgspec.structs import replace

from coulisse.messages.model import Model
from coulisse.messages.values import ZERO
from coulisse.pricing.carry import YEAR_SECONDS, carry_to, day_start, paris_day
from coulisse.pricing.formulas import BlackScholes, Certain
from coulisse.pricing.grid import Grid
from coulisse.pricing.implied import black_scale, search_vol
from coulisse.pricing.problem import Problem
from coulisse.pricing.smile import Surface
from coulisse.pricing.stepping import EuropeanStepper
from coulisse.pricing.terms import LARGEST_PRICE, OptionTerms, Valuation

CACHE_BYTES = 128 * 2**20
"""The cache's bound, by estimate. A usual American series takes about 10 kB."""
_ENTRY_BYTES = 1500
_CACHED_SURFACES = 1024
_LAST_SECONDS = 0.001
"""The last stretch runs on from here to the corner: a float cannot split a life much finer."""
_FINEST_TICK = 2e-6
"""As a share of the strike. Finer than this, a solve's time matters more than the last digit."""
_PRICE_UNIT, _DELTA_UNIT = Decimal("0.000001"), Decimal("0.0001")


class _Stretch(Struct, frozen=True):
    """A part of a day, in POSIX seconds. The series and the day set it, not the first query."""

    start: float
    end: float
    expiry: float
    problem: Problem


class _Entry(Struct, frozen=True):
    model: Model
    """Held so that no other model can take its `id`."""
    stretch: _Stretch
    method: BlackScholes | Certain | Grid


class Pricer:
    """Values options. A value is a pure function of terms, model, time and spot: the caches only save time.

    `solves` counts QuantLib's solves. A cached one is found by the model's identity, so keep one
    `Model` object for as long as it holds. Times must have an offset.
    """

    def __init__(self) -> None:
        self.solves = 0
        self._entries: OrderedDict[tuple[OptionTerms, int, float | None], _Entry] = OrderedDict()
        self._surfaces: dict[int, Surface] = {}
        self._bytes = 0
        self._day = date.min

    def clear(self) -> None:
        self._entries.clear()
        self._surfaces.clear()
        self._bytes = 0

    def value(
        self, terms: OptionTerms, model: Model, now: datetime, spot: Decimal, vol: float | None = None
    ) -> Valuation | None:
        """The value at `vol`, or at the model's volatility. None without one, or without a sound value.

        At and after the expiry it is the intrinsic value. At a spot of zero a call is worth nothing and
        a put its strike, discounted if it is European. A negative spot has no value.
        """
        moment, price = now.timestamp(), float(spot)
        if not 0 <= price < LARGEST_PRICE:
            return None
        entry = self._entries.get((terms, id(model), vol))
        if entry is None or not entry.stretch.start <= moment < entry.stretch.end:
            used = self._model_vol(terms, model, now) if vol is None else vol
            if used is None or not 0 <= used < inf:
                return None
            if moment >= terms.expiry.timestamp():
                return _intrinsic(terms, spot)
            stretch = _stretch(terms, model, now, used)
            if stretch is None:
                return None
            entry = _Entry(model, stretch, self._method(stretch.problem))
            self._keep((terms, id(model), vol), entry, paris_day(now))
        value, delta = entry.method.at((entry.stretch.expiry - moment) / YEAR_SECONDS, price)
        if not -LARGEST_PRICE < value < LARGEST_PRICE:
            return None
        sign = entry.stretch.problem.sign
        if terms.american and 0 < sign * (price - entry.stretch.problem.strike) > value - 1e-6:
            return _intrinsic(terms, spot)
        return Valuation(
            _PRICE_UNIT * (round(value * 1e6) if value > 0 else 0),
            _DELTA_UNIT * (round(delta * 1e4) if sign * delta > 0 else 0),
        )

    def implied_vol(
        self, terms: OptionTerms, model: Model, then: datetime, spot: Decimal, price: Decimal
    ) -> float | None:
        """The volatility at which `value` gives `price`, or None if there is none.

        A price with no time value (nothing, the intrinsic value, or up to half a tick less) fits many
        volatilities. It gets the model's if that fits, else zero, so that it still follows the underlying.
        After the expiry only such a price has one.
        """
        floor = self.value(terms, model, then, spot, 0.0)
        if floor is None or price < floor.price - terms.tick / 2:
            return None
        if price <= floor.price + terms.tick / 200:
            vol = self._model_vol(terms, model, then)
            own = self.value(terms, model, then, spot, vol) if vol else None
            return vol if own and abs(own.price - price) <= terms.tick / 2 else 0.0
        live = then.timestamp() < terms.expiry.timestamp()
        stretch = _stretch(terms, model, then, 0.0) if live and spot else None
        if stretch is None:
            return None
        carry, life = stretch.problem.carry, (stretch.expiry - then.timestamp()) / YEAR_SECONDS
        discount = exp(-carry.interest(life))
        scale = black_scale(
            carry.forward(life, float(spot)), float(terms.strike), discount, float(floor.price), life
        )
        tried = [0.0]

        def trial(vol: float) -> float:
            # Only the last trial stays cached: it is the one that `value` is about to need.
            self._drop((terms, id(model), tried.pop()))
            tried.append(vol)
            valuation = self.value(terms, model, then, spot, vol)
            return float(valuation.price) if valuation else LARGEST_PRICE

        return search_vol(trial, float(price), float(terms.tick), scale, life)

    def _model_vol(self, terms: OptionTerms, model: Model, now: datetime) -> float | None:
        surface = self._surfaces.get(id(model))
        if surface is None:
            if len(self._surfaces) >= _CACHED_SURFACES:
                self._surfaces.clear()
            surface = self._surfaces[id(model)] = Surface(model)
        return surface.vol(paris_day(now), paris_day(terms.expiry), float(terms.strike))

    def _method(self, problem: Problem) -> BlackScholes | Certain | Grid:
        """The cheapest way to the value that is well within half a tick."""
        early = problem.american and problem.exercise_gain() > problem.tick / 5
        if not early and not problem.carry.dividends:
            return BlackScholes(problem)
        if problem.strike * problem.vol * sqrt(problem.life) < problem.tick / 5:
            return Certain(problem)
        if not early:
            return Grid(replace(problem, american=False), EuropeanStepper)
        from coulisse.pricing.american import AmericanStepper  # QuantLib takes a second to import

        self.solves += 1
        return Grid(problem, AmericanStepper)

    def _keep(self, key: tuple[OptionTerms, int, float | None], entry: _Entry, today: date) -> None:
        if today > self._day:
            self._day = today
            self.clear()
        self._drop(key)
        self._entries[key] = entry
        self._bytes += entry.method.size_bytes + _ENTRY_BYTES
        while self._bytes > CACHE_BYTES:
            self._drop(next(iter(self._entries)))

    def _drop(self, key: tuple[OptionTerms, int, float | None]) -> None:
        entry = self._entries.pop(key, None)
        if entry is not None:
            self._bytes -= entry.method.size_bytes + _ENTRY_BYTES


def _intrinsic(terms: OptionTerms, spot: Decimal) -> Valuation:
    sign = 1 if terms.right == "C" else -1
    gain = max(ZERO, sign * (spot - terms.strike))
    return Valuation(
        gain.quantize(_PRICE_UNIT, "ROUND_UP"), Decimal(sign if gain else 0).quantize(_DELTA_UNIT)
    )


def _stretch(terms: OptionTerms, model: Model, now: datetime, vol: float) -> _Stretch | None:
    """The whole day; but near a corner in the value, each stretch takes three quarters of the time left."""
    today, expiry = paris_day(now), terms.expiry.timestamp()
    carry = carry_to(model, today, terms.expiry, terms.on_future)
    if carry is None:
        return None
    sign, corner = (1 if terms.right == "C" else -1), expiry
    if terms.american and sign > 0 and carry.dividends:
        corner = round(expiry - carry.dividends[-1][0] * YEAR_SECONDS)
    start = day_start(today)
    while (end := corner - (corner - start) / 4) <= min(now.timestamp(), corner - _LAST_SECONDS):
        start = end
    end = min(end, day_start(today + timedelta(days=1)))
    lives = (expiry - start) / YEAR_SECONDS, (expiry - end) / YEAR_SECONDS
    if end > corner - _LAST_SECONDS:
        end = min(corner, day_start(today + timedelta(days=1)))
    strike = float(terms.strike)
    tick = max(float(terms.tick), _FINEST_TICK * strike * max(vol * sqrt(lives[0]), 1.0))
    problem = Problem(sign, strike, terms.american, vol, tick, carry, *lives)
    return _Stretch(start, end, expiry, problem)
