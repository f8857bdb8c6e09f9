"""An order in process, beside NautilusTrader."""

from collections.abc import Iterator
from importlib.util import find_spec

from benchmarks.figures import Figure, in_turn
from benchmarks.mix import Mix
from benchmarks.order_path import collect_as_the_service_does, new_engine, opened


def run(quick: bool) -> Iterator[Figure]:
    rounds, orders = (2, 100) if quick else (50, 1000)
    path, mix = opened()
    sides = [lambda: path.run(mix.take(orders))]
    nautilus = None
    if find_spec("nautilus_trader"):
        from benchmarks.nautilus import Nautilus

        nautilus, same = Nautilus(), Mix(new_engine())
        same.opening()
        sides.append(lambda: nautilus.run(same.take(orders)))
    collect_as_the_service_does()
    in_turn(rounds, *sides)
    tally = path.tally
    work, rate = f"An order in process, {tally.accepted / tally.orders:.0%} accepted", 1 / tally.per_order
    if nautilus is None:
        yield Figure(work, "rate", rate, None, "NautilusTrader is not installed")
        return
    against = "NautilusTrader creates, caches and risk-checks it"
    yield Figure(work, "rate", rate, nautilus.orders / nautilus.seconds, against, at_least=5)
    yield Figure("The same", "rate", rate, nautilus.orders / nautilus.check_seconds, "its risk check alone")
