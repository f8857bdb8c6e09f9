"""The same orders through one shard and through two."""

from collections.abc import Iterator
from statistics import harmonic_mean

from benchmarks.figures import Figure, in_turn
from benchmarks.sender import IN_FLIGHT, check_replies
from benchmarks.servers import servers

SHARDS = {"two": 2, "one": 1}


def run(quick: bool) -> Iterator[Figure]:
    rounds, orders = (1, 200) if quick else (10, 5000)
    with servers() as running:
        mixes = {name: running.start_service(name, shards) for name, shards in SHARDS.items()}
        senders = {name: running.sender(name) for name in SHARDS}

        def rate(name: str) -> float:
            seconds, replies = senders[name].flood(mixes[name].take(orders), IN_FLIGHT * SHARDS[name])
            check_replies(replies)
            return orders / seconds

        two, one = map(harmonic_mean, in_turn(rounds, lambda: rate("two"), lambda: rate("one")))
    yield Figure("Orders over NATS through two shards", "rate", two, one, "one shard")
