"""The longest waits that an order can meet, on a desk of a usual size."""

from collections.abc import Iterator
from time import thread_time

from benchmarks.figures import Figure
from benchmarks.mix import Mix
from benchmarks.order_path import OrderPath, collect_as_the_service_does, new_engine
from benchmarks.pauses import Collections, pauses
from benchmarks.wide_market import WideMarket


def run(quick: bool) -> Iterator[Figure]:
    series, rounds, orders = (500, 2, 100) if quick else (50_000, 100, 1000)
    path, mix = OrderPath(new_engine()), Mix(new_engine())
    collect_as_the_service_does()
    solves = []
    for message in mix.opening():
        before, started = path.engine.pricer.solves, thread_time()
        path.send(message.data)
        if path.engine.pricer.solves > before:
            solves.append(thread_time() - started)
    market = WideMarket(path, mix, series)
    with Collections() as collections:
        for _ in range(rounds):
            path.run(market.take(orders))
    yield from pauses(path, collections)
    for work, seconds in (
        ("Stall: the process's first American solve, which imports QuantLib", solves[0]),
        (f"Stall: the longest of the {len(solves) - 1} other solves", max(solves[1:])),
    ):
        yield Figure(work, "seconds", seconds, path.tally.per_order, "our order")
