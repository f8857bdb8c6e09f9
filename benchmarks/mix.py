"""The seeded stream of orders and ticks, as the bytes that a client would send."""

import random
from collections.abc import Iterator, Sequence
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from math import erf, exp, log, sqrt
from typing import Any, NamedTuple

from benchmarks.market import (
    ACCOUNTS,
    FIVE_PRODUCTS,
    MAX_ORDER_QTY,
    PRICED_ONLY,
    RATE,
    VOL,
    Traded,
    Underlying,
)
from coulisse.engine import Engine
from coulisse.messages.codec import encode
from coulisse.messages.values import in_paris

FIRST_DAY = date(2026, 3, 3)
BETWEEN_MESSAGES = timedelta(milliseconds=1)
MONTHS = 3
STRIKES = range(-2, 3)
WIDEST_MOVE_STEPS = 4
STRATEGIES, CROSSING, FAULTY = 0.05, 0.04, 0.09


class Message(NamedTuple):
    subject: str
    """Without the deployment's name."""
    data: bytes
    is_order: bool = False


class Series(NamedTuple):
    id: str
    traded: Traded
    sign: int = 0
    """1 for a call, -1 for a put, 0 for a future."""
    strike: float = 0
    years: float = 0


class Mix:
    """`scout` is an engine of its own, which is asked only which months are open."""

    def __init__(
        self,
        scout: Engine,
        products: Sequence[Sequence[Traded]] = FIVE_PRODUCTS,
        priced_only: Sequence[Traded] = PRICED_ONLY,
        *,
        ticks_per_order: float = 0.5,
        stamp_ticks: bool = True,
        all_rest: bool = False,
    ) -> None:
        self.random = random.Random(1)
        self.now = in_paris(datetime.combine(FIRST_DAY, time(11)))
        self._scout, self._products = scout, products
        self._classes = [*priced_only, *(traded for product in products for traded in product)]
        self._ticks_per_order, self._stamp_ticks = ticks_per_order, stamp_ticks
        self._all_rest = all_rest
        self._moves = {traded.underlying.symbol: 0 for traded in self._classes}
        self._spots = list(dict.fromkeys(each.underlying for each in self._classes if each.underlying.spot))
        self._months: dict[Traded, dict[str, date]] = {}
        self._series: list[list[list[Series]]] = []
        self._feeds: list[Underlying | Series] = []
        self._orders = self._ticks = 0

    def opening(self, day: date = FIRST_DAY) -> list[Message]:
        """The day's prices, models and strikes, then a query on each series, which does its one solve."""
        self.now = in_paris(datetime.combine(day, time(11)))
        self._months = {traded: self._open_months(traded) for traded in self._classes}
        listed = {traded: list(self._list(traded)) for traded in self._classes if self._months[traded]}
        self._series = [[listed[each] for each in product if each in listed] for product in self._products]
        futures = [series for series in listed.values() if not series[0].sign]
        options = [each for series in listed.values() for each in series if each.sign]
        self._feeds = [*self._spots, *(series[0] for series in futures)]
        messages = [self._spot("price", each) for each in self._spots]
        messages += [self._trade(each, 1) for series in futures for each in series]
        if day == FIRST_DAY:
            messages += map(self._model, dict.fromkeys(each.traded.underlying for each in options))
        for channel, kind in (("control", "series.add"), ("query", "query.limits")):
            for each in options:
                key = each.traded.underlying.symbol
                messages.append(self.message(f"{channel}.{key}", kind, instrument=each.id))
        return messages

    def closing(self) -> list[Message]:
        """The official closes, and the final price of each month that ends today."""
        self.now = self.now.replace(hour=17, minute=40)
        messages = [self._spot("close", each) for each in self._spots]
        for traded, months in self._months.items():
            final = {"class": traded.code, "price": self._price(traded.underlying)}
            messages += [
                self.message(f"control.{traded.underlying.symbol}", "edsp", month=month, **final)
                for month, last_day in months.items()
                if last_day == self.now.date()
            ]
        return messages

    def take(self, orders: int) -> list[Message]:
        """So many orders, with their ticks in between."""
        messages = []
        for _ in range(orders):
            while self._ticks < self._orders * self._ticks_per_order:
                messages.append(self.tick(self.random.choice(self._feeds)))
            messages.append(self._any_order())
        return messages

    def message(self, subject: str, kind: str, **fields: Any) -> Message:
        self.now += BETWEEN_MESSAGES
        if self._stamp_ticks or kind not in ("price", "trade", "quote") or not self._orders:
            fields["ts"] = self.now
        return Message(subject, encode({"type": kind, **fields}), kind == "order.new")

    def tick(self, feed: Underlying | Series) -> Message:
        underlying = feed.traded.underlying if isinstance(feed, Series) else feed
        move = self._moves[underlying.symbol] + self.random.choice((-1, 1))
        self._moves[underlying.symbol] = (
            move if abs(move) <= WIDEST_MOVE_STEPS else move - 2 * (move > 0 or -1)
        )
        self._ticks += 1
        if not isinstance(feed, Series):
            return self._spot("price", feed)
        if self.random.random() < 0.5:
            return self._trade(feed, self.random.randint(1, 10))
        price, tick = self._price(underlying), feed.traded.tick
        sides = {"bid": price - tick, "ask": price + tick, "bid_qty": 10, "ask_qty": 10}
        return self.message(f"market.{underlying.symbol}", "quote", instrument=feed.id, **sides)

    def order(self, traded: Traded, value: float, **what: Any) -> Message:
        """Most rest near `value`, some cross it, and some break the limits, the tick or the risk limit."""
        draw, tick = 0.5 if self._all_rest else self.random.random(), traded.tick
        sign, qty = self.random.choice((1, -1)), self.random.randint(1, 10)
        away = -2 if draw > 1 - CROSSING else self.random.randint(1, traded.depth)
        ticks = round(value / float(tick)) - sign * away
        price = tick * (ticks if "legs" in what else max(1, ticks))
        if draw < FAULTY / 3:
            sign, price = 1, price + traded.underlying.price
        elif draw < FAULTY * 2 / 3:
            price += tick / 2
        elif draw < FAULTY:
            qty += MAX_ORDER_QTY
        self._orders += 1
        account, side = self.random.choice(ACCOUNTS), "buy" if sign > 0 else "sell"
        body = {
            "id": f"order-{self._orders:08}",
            "account": account,
            "side": side,
            "qty": qty,
            "price": price,
        }
        return self.message(f"orders.{account}.{traded.underlying.symbol}", "order.new", **body, **what)

    def _any_order(self) -> Message:
        pick = self.random.choice
        listed = pick(pick(self._series))
        if self.random.random() >= STRATEGIES:
            series = pick(listed)
            return self.order(series.traded, self._value(series), instrument=series.id)
        bought, sold = self.random.sample(listed, 2)
        legs = [{"instrument": bought.id, "ratio": 1}, {"instrument": sold.id, "ratio": -1}]
        return self.order(bought.traded, self._value(bought) - self._value(sold), legs=legs)

    def _open_months(self, traded: Traded) -> dict[str, date]:
        query = {"type": "query.expiries", "class": traded.code, "ts": self.now}
        answer: Any = self._scout.process(self._scout.codec.convert_input(query)).answer
        wanted = MONTHS if traded.strike_step else MONTHS + 1  # an option ends before its future
        return {each.month: each.last_trading_day for each in answer.expiries[:wanted]}

    def _list(self, traded: Traded) -> Iterator[Series]:
        for month, last_day in self._months[traded].items():
            if traded.strike_step is None:
                yield Series(f"{traded.code}-{month}", traded)
                continue
            years = ((last_day - self.now.date()).days + 0.22) / 365
            for strike in (traded.underlying.price + traded.strike_step * away for away in STRIKES):
                for right, sign in (("C", 1), ("P", -1)):
                    yield Series(
                        f"{traded.code}-{month}-{right}-{strike}", traded, sign, float(strike), years
                    )

    def _price(self, underlying: Underlying) -> Decimal:
        return underlying.price + underlying.step * self._moves[underlying.symbol]

    def _value(self, series: Series) -> float:
        """Black's value, which is near enough to the engine's for an order to rest."""
        _, traded, sign, strike, years = series
        price = float(self._price(traded.underlying))
        if not sign:
            return price
        forward = price * exp(RATE * years) if traded.underlying.spot else price
        spread = VOL * sqrt(years)
        high = log(forward / strike) / spread + spread / 2
        held, paid = ((1 + erf(sign * each / sqrt(2))) / 2 for each in (high, high - spread))
        return sign * exp(-RATE * years) * (forward * held - strike * paid)

    def _spot(self, kind: str, underlying: Underlying) -> Message:
        symbol = underlying.symbol
        return self.message(f"market.{symbol}", kind, symbol=symbol, price=self._price(underlying))

    def _trade(self, future: Series, qty: int) -> Message:
        underlying = future.traded.underlying
        fields = {"instrument": future.id, "price": self._price(underlying), "qty": qty}
        return self.message(f"market.{underlying.symbol}", "trade", **fields)

    def _model(self, underlying: Underlying) -> Message:
        paid = [{"ex_date": "2026-05-12", "amount": underlying.dividend}] if underlying.dividend else []
        fields = {"symbol": underlying.symbol, "vol": VOL, "rate": RATE, "dividends": paid}
        return self.message(f"market.{underlying.symbol}", "model", **fields)
