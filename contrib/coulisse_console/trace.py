"""A future's reference and limits over time, with the orders that were refused."""

import time
from bisect import bisect_left
from collections import deque
from datetime import datetime, timedelta
from decimal import Decimal
from typing import TypeVar

from msgspec import Struct, structs

from coulisse.api import InvalidMessage, events, in_paris, parse_instrument, queries
from coulisse_console.history import History

RECENT_POINTS = 300
OLDER_POINTS = 840
OLDER_STEP = timedelta(minutes=1)
MARKS = 100
ORDER_POINTS = 200
Order = TypeVar("Order", bound=events.OrderDecision)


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
        self._samples: deque[Point] = deque()
        self._older: deque[Point] = deque(maxlen=OLDER_POINTS)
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
        if len(samples) == RECENT_POINTS:
            self._thin(samples.popleft())
        samples.append(point)

    def _thin(self, point: Point) -> None:
        """Keep one point a minute, and both ends of each stretch that was unwatched or had no reference."""
        older, following = self._older, self._samples[0]
        edge = not (point.watched and following.watched) or None in (point.reference, following.reference)
        if not older or edge or older[-1].reference is None or point.ts - older[-1].ts >= OLDER_STEP:
            older.append(point)

    def drawn(self, history: History, span: timedelta) -> tuple[list[Point], list[Mark]]:
        """The latest `span` of time. Each mark has a point with the very limits that refused it."""
        if not self._samples:
            return [], []
        start = self._samples[-1].ts - span
        if len(self._older) == OLDER_POINTS:
            start = max(start, self._older[0].ts)
        samples = _since(start, [*self._older, *self._samples])
        refused = self._mine(history.kept["refused"], events.OrderRejected, start)[-MARKS:]
        accepted = self._mine(history.kept["all"], events.OrderAccepted, start)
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
        return points, [_mark(order) for order in refused]

    def _mine(self, kept: deque[events.Recorded], kind: type[Order], start: datetime) -> list[Order]:
        orders = [event for event in kept if type(event) is kind and event.ts >= start]
        spellings = {text for text in {order.instrument for order in orders} if self._is_mine(text)}
        return [order for order in orders if order.instrument in spellings]

    def _is_mine(self, text: str | None) -> bool:
        try:
            return text is not None and str(parse_instrument(text)) == self.instrument
        except InvalidMessage:
            return False


def _since(start: datetime, points: list[Point]) -> list[Point]:
    first = bisect_left(points, start, key=lambda point: point.ts)
    if first and points[first].watched and points[first - 1].level() == points[first].level():
        return [structs.replace(points[first - 1], ts=in_paris(start)), *points[first:]]
    return points[first:]


def _mark(order: events.OrderRejected) -> Mark:
    ts = in_paris(order.ts)
    return Mark(
        order.seq, ts, order.account, order.id, order.side, order.qty, order.price, order.reason, order.text
    )
