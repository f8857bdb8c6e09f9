"""The paper venue: our own orders by price and time, and the market's quotes and trades against them."""

from decimal import Decimal

from msgspec import Struct

from coulisse.engine.admission import Admission
from coulisse.engine.bookings import Bookings
from coulisse.engine.catalog import Series
from coulisse.engine.ledger import Ledger
from coulisse.engine.order import Order
from coulisse.engine.working import placing
from coulisse.messages.events import OrderCancelled
from coulisse.messages.instrument import class_of
from coulisse.messages.values import MAX_LOTS

QuoteSide = tuple[Decimal | None, int | None]
_NOT_MATCHING = ("pre_open", "halted")


class Standing(Struct, gc=False):
    """One side of the market's quote, with the size that our orders have left of it."""

    price: Decimal
    qty: int


class PaperVenue:
    def __init__(self, ledger: Ledger, admission: Admission, bookings: Bookings) -> None:
        self._ledger, self._admission, self._bookings = ledger, admission, bookings
        self.quotes: dict[str, tuple[Standing | None, Standing | None]] = {}
        """By book: the market's offer and bid, today."""

    def enter(self, order: Order) -> None:
        """Trade an order that is new, or has a new price or size, against what was there before it."""
        first = order.first
        key, sign = placing(first)
        buying = (first.side == "buy") == (sign > 0)
        limit = order.price if sign > 0 else -order.price
        standing = self.quotes[key][not buying] if key in self.quotes else None
        if standing and (not standing.qty or (standing.price > limit if buying else standing.price < limit)):
            standing = None
        if (standing or self._ledger.working.books[key][not buying].reaches(limit)) and self._matches(order):
            steps = self._plan(order, key, buying, limit, standing)
            if first.tif != "fok" or sum(qty for _, _, qty in steps) == order.leaves:
                for other, price, qty in steps:
                    self._take(order, other, price, qty)
        if first.tif in ("ioc", "fok") and not order.ended:
            self._cancel(order, "unfilled")

    def quoted(self, series: Series, key: str, sign: int, bid: QuoteSide, ask: QuoteSide) -> None:
        if not self._in_hours(series):
            self.quotes.pop(key, None)
            return
        if sign < 0:
            bid, ask = ask, bid
        offer, demand = (
            None
            if price is None
            else Standing(price if sign > 0 else -price, MAX_LOTS if qty is None else qty)
            for price, qty in (ask, bid)
        )
        self.quotes[key] = offer, demand
        if book := self._ledger.working.books.get(key):
            for standing, queue in ((offer, book[True]), (demand, book[False])):
                if standing and queue.reaches(standing.price):
                    standing.qty = self._fill_resting(list(queue.within(standing.price)), standing.qty)

    def traded(self, series: Series, key: str, price: Decimal, qty: int) -> None:
        """A trade through an order's price would have met the order first. One at its price may not have."""
        offer, demand = self.quotes.get(key, (None, None))
        for standing in (offer, demand):
            if standing and (standing.price < price if standing is offer else standing.price > price):
                standing.qty = 0  # the market has traded through it
        for queue in self._ledger.working.books.get(key, ()):
            if queue.reaches(price) and self._in_hours(series):
                qty = self._fill_resting([each for each in queue.within(price) if each[0] != price], qty)

    def uncross(self, code: str) -> None:
        """Trade what gathered while the class was not matching, in the order in which it came."""
        orders = [order for order in self._ledger.working.orders() if not order.first.pending]
        for order in sorted(orders, key=lambda order: order.priority):
            if not order.ended and any(id.startswith(code + "-") for id, _ in order.legs()):
                self.enter(order)

    def _plan(
        self, order: Order, key: str, buying: bool, limit: Decimal, standing: Standing | None
    ) -> list[tuple[Order | Standing, Decimal, int]]:
        """What the order meets, best first; at one price, our own book comes before the market's quote.

        The account's own order is a step of no lots: it is cancelled, so that no account trades with itself.
        """
        steps: list[tuple[Order | Standing, Decimal, int]] = []
        wanted = order.leaves
        for price, other in self._ledger.working.books[key][not buying].within(limit):
            if standing and (standing.price < price if buying else standing.price > price):
                steps.append((standing, standing.price, min(wanted, standing.qty)))
                wanted, standing = wanted - steps[-1][2], None
            if not wanted:
                break
            if other.priority < order.priority:
                own = other.first.account == order.first.account
                steps.append((other, price, 0 if own else min(wanted, other.leaves)))
                wanted -= steps[-1][2]
        if standing and wanted:
            steps.append((standing, standing.price, min(wanted, standing.qty)))
        return steps

    def _take(self, order: Order, other: Order | Standing, price: Decimal, qty: int) -> None:
        if isinstance(other, Standing):
            other.qty -= qty
            self._execute(price, qty, order)
        elif qty:
            self._execute(price, qty, other, order)
        else:
            self._cancel(other, "self_match")

    def _fill_resting(self, crossed: list[tuple[Decimal, Order]], size: int) -> int:
        """Fill each at its own price, as far as the size goes. Gives the size that is left."""
        for price, order in crossed:
            if not size:
                break
            if not order.ended and self._matches(order):
                qty = min(size, order.leaves)
                size -= qty
                self._execute(price, qty, order)
        return size

    def _execute(self, price: Decimal, qty: int, *orders: Order) -> None:
        exec_id = f"P{self._ledger.shard}-{self._ledger.state.seq + 1}"
        for order in orders:
            self._bookings.whole(order, exec_id, qty, price if placing(order.first)[1] > 0 else -price)

    def _cancel(self, order: Order, reason: str) -> None:
        self._ledger.record(OrderCancelled(account=order.first.account, id=order.first.id, reason=reason))

    def _matches(self, order: Order) -> bool:
        state = self._ledger.state
        controls = (state.of_class(class_of(id)) for id, _ in order.legs())
        return not any(each.halts or each.phase in _NOT_MATCHING for each in controls)

    def _in_hours(self, series: Series) -> bool:
        return self._ledger.config.checks.hours != "enforce" or self._admission.is_open(series, "book")
