"""A tick on an underlying, with few and with many series listed on it, beside our own order."""

from collections.abc import Iterator

from benchmarks.figures import Figure, in_turn
from benchmarks.market import FIVE_PRODUCTS
from benchmarks.order_path import OrderPath, collect_as_the_service_does, opened
from benchmarks.wide_market import list_series


def run(quick: bool) -> Iterator[Figure]:
    rounds, count, series = (2, 100, 1000) if quick else (30, 1000, 50_000)
    path, mix = opened()
    crowded, plain = FIVE_PRODUCTS[0]
    listed = len(list_series(path, crowded.code, series))
    many, few = OrderPath(path.engine), OrderPath(path.engine)
    collect_as_the_service_does()
    in_turn(
        rounds,
        lambda: path.run(mix.take(count)),
        lambda: few.run([mix.tick(plain.underlying) for _ in range(count)]),
        lambda: many.run([mix.tick(crowded.underlying) for _ in range(count)]),
    )
    for work, side in (
        ("A share's tick, with the policy's strikes listed", few),
        (f"The same with {listed:,} series on it", many),
        ("The mix's ticks: prices, and futures' trades and quotes with their paper fills", path),
    ):
        cost = side.tally.tick_seconds / side.tally.ticks
        yield Figure(work, "seconds", cost, path.tally.per_order, "our order", at_most=0.5)
