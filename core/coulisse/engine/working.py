"""The working orders, indexed every way that the engine looks for them. It is rebuilt from the state."""

from bisect import bisect_left, insort
from collections.abc import Iterable, Iterator
from datetime import datetime
from decimal import Decimal

from coulisse.engine.order import Order
from coulisse.messages.events import OrderAccepted
from coulisse.messages.values import Leg, plain


class Queue:
    """One side of a paper book, by price and then time."""

    __slots__ = ("buying", "levels", "prices")

    def __init__(self, *, buying: bool) -> None:
        self.buying = buying
        self.prices: list[Decimal] = []
        self.levels: dict[Decimal, dict[int, Order]] = {}

    def add(self, price: Decimal, order: Order) -> None:
        level = self.levels.get(price)
        if level is None:
            level = self.levels[price] = {}
            insort(self.prices, price)
        level[order.priority] = order

    def remove(self, price: Decimal, order: Order) -> None:
        level = self.levels[price]
        del level[order.priority]
        if not level:
            del self.levels[price], self.prices[bisect_left(self.prices, price)]

    def reaches(self, limit: Decimal) -> bool:
        """Whether the best order would trade at this price."""
        prices = self.prices
        return bool(prices) and (prices[-1] >= limit if self.buying else prices[0] <= limit)

    def within(self, limit: Decimal) -> Iterator[tuple[Decimal, Order]]:
        """The orders that would trade at this price, best first."""
        for price in reversed(self.prices) if self.buying else self.prices:
            if price < limit if self.buying else price > limit:
                return
            for order in self.levels[price].values():
                yield price, order


def strategy_key(legs: tuple[Leg, ...]) -> tuple[str, int]:
    """One name for a strategy however its legs are written, and -1 if they are written the other way up."""
    ordered = sorted((leg.instrument, leg.ratio) for leg in legs)
    sign = 1 if ordered[0][1] > 0 else -1
    return " ".join(f"{instrument}*{sign * ratio}" for instrument, ratio in ordered), sign


def placing(first: OrderAccepted) -> tuple[str, int]:
    """The order's paper book, and the sign that turns its side and price into that book's."""
    key, sign = (first.instrument or "", 1) if first.legs is None else strategy_key(first.legs)
    if first.facility != "book":
        key += " " + first.facility
    if first.hedge is not None:
        key += f" {plain(sign * first.hedge.delta)}@{plain(first.hedge.price)}"
    return key, sign


class Working:
    def __init__(self) -> None:
        self.by_account: dict[str, dict[int, Order]] = {}
        self.by_end: dict[datetime, list[Order]] = {}
        """Oldest first. An order that has ended stays until the day's end, as a list is the smaller."""
        self.quotes: dict[tuple[str, str | None], dict[int, Order]] = {}
        self.exposure: dict[str, dict[str | None, list[int]]] = {}
        """Lots yet to buy and to sell, by instrument, then account; None is all accounts."""
        self.books: dict[str, tuple[Queue, Queue]] = {}
        """The paper venue's sells and buys."""

    @classmethod
    def of(cls, orders: Iterable[Order]) -> "Working":
        working, live = cls(), [order for order in orders if not order.ended]
        for order in sorted(live, key=lambda order: order.first.seq):
            working.add(order)
        for order in sorted(live, key=lambda order: order.priority):
            working.enqueue(order)
        return working

    def orders(self, account: str | None = None) -> list[Order]:
        """Oldest first."""
        if account is not None:
            return list(self.by_account.get(account, {}).values())
        every = (order for orders in self.by_account.values() for order in orders.values())
        return sorted(every, key=lambda order: order.first.seq)

    def add(self, order: Order) -> None:
        first = order.first
        (self.by_account.get(first.account) or self.by_account.setdefault(first.account, {}))[first.seq] = (
            order
        )
        (self.by_end.get(end := first.good_until) or self.by_end.setdefault(end, [])).append(order)
        if first.quote:
            self.quotes.setdefault((first.account, first.instrument), {})[first.seq] = order
        self.expose(order, 1)

    def remove(self, order: Order) -> None:
        first = order.first
        del self.by_account[first.account][first.seq]
        if first.quote:
            del self.quotes[first.account, first.instrument][first.seq]
        self.expose(order, -1)

    def expose(self, order: Order, sign: int) -> None:
        """Count the order's open lots in, or out again before it changes."""
        qty, filled, account = order.most_qty, order.filled, order.first.account
        for instrument, ratio in order.legs():
            lots = abs(ratio) * qty
            if filled:
                lots = max(0, lots - filled.get(instrument, 0))
            sums = self.exposure.get(instrument) or self.exposure.setdefault(instrument, {None: [0, 0]})
            sums[None][ratio < 0] += sign * lots
            (sums.get(account) or sums.setdefault(account, [0, 0]))[ratio < 0] += sign * lots

    def enqueue(self, order: Order) -> None:
        if not order.first.pending:
            queue, price = self._place(order)
            queue.add(price, order)

    def dequeue(self, order: Order) -> None:
        if not order.first.pending:
            queue, price = self._place(order)
            queue.remove(price, order)

    def _place(self, order: Order) -> tuple[Queue, Decimal]:
        key, sign = placing(order.first)
        book = self.books.get(key) or self.books.setdefault(key, (Queue(buying=False), Queue(buying=True)))
        buying = order.first.side == "buy"
        return (book[buying], order.price) if sign > 0 else (book[not buying], -order.price)

    def drop_empty(self) -> None:
        self.by_account = {key: orders for key, orders in self.by_account.items() if orders}
        self.by_end = {
            end: live
            for end, orders in self.by_end.items()
            if (live := [each for each in orders if not each.ended])
        }
        self.quotes = {key: orders for key, orders in self.quotes.items() if orders}
        self.exposure = {key: sums for key, sums in self.exposure.items() if any(sums[None])}
        self.books = {key: book for key, book in self.books.items() if book[0].prices or book[1].prices}
