"""The two bounded queues in front of the engine: market data, and everything else."""

import asyncio
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable

from msgspec import Struct

from coulisse.messages.events import Event
from coulisse.messages.inputs import Close, Input, Price, Quote

MESSAGES_PER_TURN = 128
"""A source queues so many, then lets the engine and the other sources have the loop."""
ORDERS_PER_TICK = 4
"""While orders overtake, one market message still passes for this many, so that references move."""


class Ticket(Struct, gc=False):
    """An input on its way through the bus."""

    message: Input | str
    """Text stands for an input that could not be used, and says why."""
    reply: "asyncio.Future[Event] | str | None" = None
    """Who waits for the answer: a caller in this process, or an inbox on NATS."""
    market: bool = False
    weight: int = 1
    """The places that it takes in its lane; a large message takes several."""
    screen: Callable[[Input], Event | str | None] | None = None
    """Asked when its turn comes. An answer, or a reason to refuse it, keeps it from the engine."""
    offset: int = 0
    """The rows of its answer that earlier pages have carried."""
    number: int = 0


class Lanes:
    """First come, first served, until market data backs up: then orders overtake, and quotes conflate.

    Without `overtaking` nothing changes places. Since a conflated quote may change a decision, the
    market's lane is then ten times as long, and quotes conflate only when it is full.
    """

    def __init__(self, size: int, *, overtaking: bool) -> None:
        self.order_depth = 0
        self.market_depth = 0
        self._size = size
        self._market_size = size if overtaking else 10 * size
        self._overload = size // 10 if overtaking else self._market_size
        self._overtaking = overtaking
        self._orders: deque[Ticket] = deque()
        self._market: OrderedDict[int, Ticket] = OrderedDict()
        self._quotes: dict[Hashable, Ticket] = {}
        self._arrivals = 0
        self._overtaken = 0

    def __bool__(self) -> bool:
        return bool(self._orders or self._market)

    @property
    def orders_press(self) -> bool:
        """Whether an order waits that need not keep its turn."""
        return self._overtaking and bool(self._orders)

    def has_room(self, ticket: Ticket) -> bool:
        if not ticket.market:
            return self.order_depth < self._size
        return self.market_depth < self._market_size or _quoted(ticket) in self._quotes

    def put(self, ticket: Ticket) -> Ticket | None:
        """Queue a ticket that has room. Returns the quote that it made obsolete, if it did."""
        self._arrivals = ticket.number = self._arrivals + 1
        if not ticket.market:
            self._orders.append(ticket)
            self.order_depth += ticket.weight
            return None
        obsolete = None
        if (quoted := _quoted(ticket)) is not None:
            if self.market_depth >= self._overload and (obsolete := self._quotes.get(quoted)):
                del self._market[obsolete.number]
                self.market_depth -= obsolete.weight
            self._quotes[quoted] = ticket
        self._market[ticket.number] = ticket
        self.market_depth += ticket.weight
        return obsolete

    def take(self) -> Ticket | None:
        if self._market:
            tick = next(iter(self._market.values()))
            if not self._orders or (tick.number < self._orders[0].number and not self._overtakes()):
                return self._remove(tick)
        if not self._orders:
            return None
        ticket = self._orders.popleft()
        self.order_depth -= ticket.weight
        return ticket

    def take_prices(self) -> list[Ticket]:
        """The underlyings' prices, out of turn: a timer may be about to close their settlement window."""
        prices = [ticket for ticket in self._market.values() if isinstance(ticket.message, Price | Close)]
        return [self._remove(ticket) for ticket in prices]

    def _overtakes(self) -> bool:
        if not (self._overtaking and self.market_depth >= self._overload):
            return False
        self._overtaken = (self._overtaken + 1) % (ORDERS_PER_TICK + 1)
        return self._overtaken > 0

    def _remove(self, ticket: Ticket) -> Ticket:
        del self._market[ticket.number]
        self.market_depth -= ticket.weight
        if self._quotes.get(quoted := _quoted(ticket)) is ticket:
            del self._quotes[quoted]
        return ticket


def _quoted(ticket: Ticket) -> Hashable:
    message = ticket.message
    return message.instrument or message.legs if type(message) is Quote else None
