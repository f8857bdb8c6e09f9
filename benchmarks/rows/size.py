"""Ten times the series and the orders, beside a tenth, each in a process of its own."""

from collections.abc import Iterator
from typing import Any

from benchmarks.apart import apart, resident_bytes
from benchmarks.figures import Figure, in_turn
from benchmarks.order_path import collect_as_the_service_does, opened
from benchmarks.pauses import Collections, pauses
from benchmarks.wide_market import WideMarket


def grow(series: int, rounds: int, orders: int) -> Iterator[Any]:
    """Yields after each round, then the totals, then the stalls."""
    path, mix = opened()
    collect_as_the_service_does()
    market = WideMarket(path, mix, series)
    before = resident_bytes()
    with Collections() as collections:
        for _ in range(rounds):
            path.run(market.take(orders))
            yield None
    after = resident_bytes()
    yield market.listed, path.tally.per_message, after, (after - before) / path.working_orders()
    yield list(pauses(path, collections))


def run(quick: bool) -> Iterator[Figure]:
    series, rounds, orders = (5000, 2, 1000) if quick else (500_000, 200, 5000)
    with (
        apart(grow, series, rounds, orders) as large,
        apart(grow, series // 10, rounds, orders // 10) as small,
    ):
        in_turn(rounds, large, small)
        (listed, cost, resident, each), (_, small_cost, small_resident, _) = large(), small()
        stalls = large()
    work = f"A message, on the way to {listed:,} series and {rounds * orders:,} orders"
    yield Figure(work, "seconds", cost, small_cost, "a tenth of both", at_most=1.3)
    yield Figure("The process's memory at the end", "bytes", resident, small_resident, "a tenth of both")
    work = "Its growth for each working order, with the series' fair values and books"
    yield Figure(work, "bytes", each, 1024, "1 KB", at_most=1)
    yield from stalls
