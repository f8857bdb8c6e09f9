"""What is due when. Timers are not stored: each is set again from the state after a restart."""

from collections.abc import Callable
from datetime import date, datetime
from enum import IntEnum, auto
from heapq import heappop, heappush
from typing import Any


class Due(IntEnum):
    """The kinds of timer, in the order in which those of one instant fire."""

    NEW_DAY = auto()
    ACTION_PLANS = auto()
    ACTION = auto()
    RELIST = auto()
    DAY_PLANS = auto()
    ACTION_CLOSE = auto()
    ORDERS_END = auto()
    HEARTBEAT = auto()
    VENUE_ANSWER = auto()
    PRICE_RECORD = auto()
    BOOK_RECORD = auto()
    INSTRUCTION_WARNING = auto()
    CUTOFF = auto()
    EXPIRY = auto()
    WINDOW_END = auto()
    """A window includes its last instant, so this one fires only once the clock is past it."""


class Timers:
    def __init__(self) -> None:
        self.heap: list[tuple[datetime, Due, tuple[Any, ...]]] = []
        self.parked: dict[str, dict[tuple[Due, tuple[Any, ...]], tuple[date, Callable[..., None]]]] = {}
        self._set: dict[tuple[Due, tuple[Any, ...]], tuple[datetime, Callable[..., None]]] = {}

    def set(self, when: datetime, kind: Due, action: Callable[..., None], *arguments: Any) -> None:
        """Call `action(*arguments)` then. It replaces a timer of the same kind and arguments."""
        known = self._set.get((kind, arguments))
        if known is None or known[0] != when:
            self._set[kind, arguments] = when, action
            heappush(self.heap, (when, kind, arguments))

    def park(self, symbol: str, day: date, kind: Due, action: Callable[..., None], *arguments: Any) -> None:
        """Keep what was due, but lacks that day's price, until there is news of its underlying."""
        self.parked.setdefault(symbol, {})[kind, arguments] = day, action

    def awaits(self, symbol: str, day: date) -> bool:
        return any(awaited == day for awaited, _ in self.parked.get(symbol, {}).values())

    def wake(self, symbol: str, now: datetime) -> None:
        for (kind, arguments), (_, action) in self.parked.pop(symbol, {}).items():
            self.set(now, kind, action, *arguments)

    def pop(self, now: datetime) -> tuple[datetime, Callable[..., None], tuple[Any, ...]] | None:
        """The first timer that the clock has reached."""
        while self.heap:
            when, kind, arguments = self.heap[0]
            if when > now or (when == now and kind is Due.WINDOW_END):
                break
            heappop(self.heap)
            known = self._set.get((kind, arguments))
            if known is not None and known[0] == when:
                del self._set[kind, arguments]
                return when, known[1], arguments
        return None
