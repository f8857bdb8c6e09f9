"""One order's round trip at a steady rate, beside an echo's round trip and one commit."""

import contextlib
import gc
import sqlite3
import time
from collections.abc import Iterator
from itertools import chain

from benchmarks.figures import Figure, in_turn, percentile
from benchmarks.sender import check_replies
from benchmarks.servers import ECHO, new_mix, servers

ORDERS_PER_SECOND = 300
TICKS_PER_ORDER = 4
RECORD = bytes(700)
"""About an accepted order and its frame."""


def commits(database: sqlite3.Connection, count: int) -> list[float]:
    """At the orders' pace, since a disk that has rested answers differently."""
    seconds = []
    for _ in range(count):
        started = time.perf_counter()
        database.execute("INSERT INTO records VALUES (NULL, ?)", (RECORD,))
        seconds.append(time.perf_counter() - started)
        time.sleep(max(0, 1 / ORDERS_PER_SECOND - seconds[-1]))
    return seconds


def run(quick: bool) -> Iterator[Figure]:
    rounds, orders = (1, 100) if quick else (15, ORDERS_PER_SECOND)
    with (
        servers() as running,
        contextlib.closing(sqlite3.connect(running.folder / "bare.db", isolation_level=None)) as database,
    ):
        database.executescript(
            "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA fullfsync=ON;"
            "CREATE TABLE records (position INTEGER PRIMARY KEY, frame BLOB)"
        )
        running.start_echo()
        mixes = {"desk": running.start_service("desk", 1, TICKS_PER_ORDER), ECHO: new_mix(TICKS_PER_ORDER)}
        mixes[ECHO].opening()
        senders = {name: running.sender(name) for name in mixes}
        gc.freeze()  # the client's own pauses are not the service's

        def trips(name: str) -> list[float]:
            messages = mixes[name].take(orders)
            gap = orders / ORDERS_PER_SECOND / len(messages)
            delays, replies = senders[name].pace(messages, [gap * n for n in range(len(messages))])
            if name != ECHO:
                check_replies(replies)
            return delays

        results = in_turn(
            rounds, lambda: trips("desk"), lambda: trips(ECHO), lambda: commits(database, orders)
        )
    ours, echoes, syncs = (list(chain(*each)) for each in results)
    baseline = [echo + sync for echo, sync in zip(echoes, syncs, strict=True)]
    load = f"{ORDERS_PER_SECOND} orders and {ORDERS_PER_SECOND * TICKS_PER_ORDER:,} ticks a second"
    for percent, work, most in ((50, f"Round trip at {load}, p50", 1.5), (99, "The same, p99", 3)):
        figures = percentile(ours, percent), percentile(baseline, percent)
        yield Figure(work, "seconds", *figures, "the echo's, plus one commit", at_most=most)
