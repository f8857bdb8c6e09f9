"""Memory for each working order, and over twenty trading days."""

import gc
from collections.abc import Iterator

from benchmarks.apart import apart, resident_bytes
from benchmarks.figures import Figure, check_accepted
from benchmarks.mix import FIRST_DAY
from benchmarks.order_path import collect_as_the_service_does, opened

FLAT = 1.05
ROUND = 500
"""Few enough orders that their JSON does not count."""


def fill(orders: int, all_rest: bool) -> Iterator[tuple[int, float]]:
    path, mix = opened(all_rest=True, ticks_per_order=0) if all_rest else opened()
    path.run(mix.take(ROUND))
    collect_as_the_service_does()
    before, already = resident_bytes(), path.working_orders()
    for _ in range(orders // ROUND):
        path.run(mix.take(ROUND))
    gc.collect()
    grown = resident_bytes() - before
    check_accepted(path.tally.accepted, path.tally.orders)
    working = path.working_orders() - already
    yield working, grown / working


def run(quick: bool) -> Iterator[Figure]:
    orders, days, settled, daily = (1000, 2, 1, 500) if quick else (200_000, 20, 5, 10_000)
    with apart(fill, orders, True) as step:
        working, each = step()
    yield Figure(f"Memory for each of {working:,} working orders", "bytes", each, 1024, "1 KB", at_most=1)
    with apart(fill, orders, False) as step:
        working, each = step()
    work = f"The same for {working:,} in the mix, charged with its refused and filled orders too"
    yield Figure(work, "bytes", each, 1024, "1 KB", at_most=1)

    path, mix = opened()
    collect_as_the_service_does()
    calendar, resident = path.engine.host.config.calendar, []
    for number in range(days):
        if number:
            path.load(mix.opening(calendar.shift(FIRST_DAY, number)))
        for _ in range(daily // ROUND):
            path.run(mix.take(ROUND))
        path.load(mix.closing())
        resident.append(resident_bytes())
    check_accepted(path.tally.accepted, path.tally.orders)
    work = f"Memory after {days} trading days of {daily:,} orders"
    yield Figure(work, "bytes", resident[-1], resident[settled - 1], f"after {settled}", at_most=FLAT)
