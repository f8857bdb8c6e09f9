"""What holds up every order: the collector, a snapshot, and the day's roll."""

import asyncio
import gc
from collections.abc import Iterator
from datetime import timedelta
from time import perf_counter, thread_time
from typing import Any, Self

from benchmarks.figures import Figure
from benchmarks.order_path import OrderPath
from coulisse.engine import Engine
from coulisse.journal.snapshots import Copy
from coulisse.messages.codec import encode


class Collections:
    """The longest that the collector took while this was entered."""

    def __enter__(self) -> Self:
        self.longest = self._started = 0.0
        gc.callbacks.append(self._note)
        return self

    def __exit__(self, *_: object) -> None:
        gc.callbacks.remove(self._note)

    def _note(self, phase: str, _: Any) -> None:
        if phase == "start":
            self._started = thread_time()
        else:
            self.longest = max(self.longest, thread_time() - self._started)


def pauses(path: OrderPath, collections: Collections) -> Iterator[Figure]:
    """It moves the clock on by two days, when the ids of today are forgotten."""
    engine, order = path.engine, path.tally.per_order
    started = thread_time()
    gc.collect()
    full = thread_time() - started
    started = perf_counter()
    copy = Copy(engine.snapshot, fork=True)
    fork = perf_counter() - started
    asyncio.run(copy.packed())
    close, midnight = _roll(engine)
    for work, seconds in (
        (f"Stall: the longest garbage collection in {path.tally.orders:,} orders", collections.longest),
        ("Stall: a full collection, forced", full),
        ("Stall: starting a snapshot", fork),
        ("Stall: the longest close, which cancels the day orders", close),
        ("Stall: midnight, which forgets ids and lists strikes", midnight),
    ):
        yield Figure(work, "seconds", seconds, order, "our order")


def _roll(engine: Engine) -> tuple[float, float]:
    """The longest step from one timer to the next, today and after today."""
    assert engine.now is not None
    today, end = engine.now.date(), engine.now + timedelta(days=2)
    longest = {True: 0.0, False: 0.0}
    while (due := engine.next_timer()) is not None and due < end:
        started = thread_time()
        for event in engine.advance(due).recorded:
            encode(event)
        longest[due.date() == today] = max(longest[due.date() == today], thread_time() - started)
    return longest[True], longest[False]
