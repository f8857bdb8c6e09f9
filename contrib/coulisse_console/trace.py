"""A future's reference and limits over time, with the orders that were refused."""

import time
from collections import deque
from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from coulisse.api import InvalidMessage, events, in_paris, parse_instrument, queries
from coulisse_console.history import History

POINTS = 600
MARKS = 100
ORDER_POINTS = 200


class Point(Struct, array_like=True):
    """`watched` is false if the price may have moved unseen since the point before. None: no reference."""

    ts: datetime
    reference: Decimal | None
    low: Decimal | None
    high: Decimal | None
    watched: bool
    seq: int

    def level(self) -> tuple[Decimal | None, ...]:
        return self.reference, self.low, self.high


class Mark(Struct):
    seq: int
    ts: datetime
    account: str
    id: str
    side: str
    qty: int
    price: Decimal
    reason: str
    text: str


class Trace:
    """Samples are taken only while a page is open; before that, orders' own limits fill in."""

    def __init__(self, instrument: str, gap_seconds: float) -> None:
        self.instrument = instrument
        self._gap_seconds = gap_seconds
        self._samples: deque[Point] = deque(maxlen=POINTS)
        self._last_answer: events.Event | None = None
        self._sampled_at = 0.0

    def sample(self, answer: events.Event, seq: int) -> None:
        if answer is self._last_answer or answer.ts is None:
            return
        now, samples = time.monotonic(), self._samples
        watched = bool(samples) and now - self._sampled_at < self._gap_seconds
        self._last_answer, self._sampled_at = answer, now
        point = Point(in_paris(answer.ts), None, None, None, watched, seq)
        if isinstance(answer, queries.AnswerLimits):
            point.reference, point.low, point.high = answer.reference, answer.low, answer.high
        flat = len(samples) > 1 and samples[-2].level() == samples[-1].level() == point.level()
        if flat and watched and samples[-1].watched:
            samples.pop()  # a level needs only its two ends
        samples.append(point)

    def drawn(self, history: History) -> tuple[list[Point], list[Mark]]:
        """Each mark has a point with the very limits that refused it."""
        samples = self._samples
        refused = self._mine(history.kept["refused"])[-MARKS:]
        if len(samples) == POINTS:
            refused, accepted = [order for order in refused if order.ts >= samples[0].ts], []
        else:
            accepted = [o for o in self._mine(history.kept["all"]) if isinstance(o, events.OrderAccepted)]
            accepted = accepted[:: len(accepted) // ORDER_POINTS + 1]
        points = [
            Point(in_paris(order.ts), limits.reference, limits.low, limits.high, False, order.seq)
            for order in (*accepted, *refused)
            if (limits := order.limits) is not None
        ]
        from_orders = set(map(id, points))
        points = sorted((*points, *samples), key=lambda point: (point.ts, point.seq))
        watched = False
        for point in reversed(points):
            if id(point) in from_orders:
                point.watched = watched
            watched = point.watched
        return points, [_mark(order) for order in refused if isinstance(order, events.OrderRejected)]

    def _mine(self, kept: deque[events.Recorded]) -> list[events.OrderDecision]:
        orders = [event for event in kept if isinstance(event, events.OrderDecision)]
        spellings = {text for text in {order.instrument for order in orders} if self._is_mine(text)}
        return [order for order in orders if order.instrument in spellings]

    def _is_mine(self, text: str | None) -> bool:
        try:
            return text is not None and str(parse_instrument(text)) == self.instrument
        except InvalidMessage:
            return False


def _mark(order: events.OrderRejected) -> Mark:
    ts = in_paris(order.ts)
    return Mark(
        order.seq, ts, order.account, order.id, order.side, order.qty, order.price, order.reason, order.text
    )
