"""Orders over NATS, many in flight and the journal synced, beside a bare echo."""

import asyncio
from collections.abc import Iterator, Sequence
from statistics import harmonic_mean
from time import perf_counter

import nats
import uvloop

from benchmarks.figures import Figure, in_turn
from benchmarks.mix import Message
from benchmarks.sender import IN_FLIGHT, PATIENCE_SECONDS, check_replies
from benchmarks.servers import ECHO, new_mix, servers


async def request_all(url: str, name: str, messages: Sequence[Message]) -> tuple[float, list[bytes]]:
    connection, waiting, replies = await nats.connect(url), iter(messages), []

    async def work() -> None:
        for subject, data, is_order in waiting:
            if is_order:
                replies.append((await connection.request(f"{name}.{subject}", data, PATIENCE_SECONDS)).data)
            else:
                await connection.publish(f"{name}.{subject}", data)

    started = perf_counter()
    await asyncio.gather(*(work() for _ in range(IN_FLIGHT)))
    seconds = perf_counter() - started
    await connection.close()
    return seconds, replies


def run(quick: bool) -> Iterator[Figure]:
    rounds, orders = (1, 200) if quick else (10, 5000)
    with servers() as running:
        running.start_echo()
        mixes = {"desk": running.start_service("desk"), ECHO: new_mix()}
        mixes[ECHO].opening()
        senders = {name: running.sender(name) for name in mixes}

        def rate(name: str, bare: bool) -> float:
            messages = mixes[name].take(orders)
            if bare:
                seconds, replies = senders[name].flood(messages)
            else:
                seconds, replies = uvloop.run(request_all(running.nats.url, name, messages))
            if name != ECHO:
                check_replies(replies)
            return orders / seconds

        sides = [lambda n=name, b=bare: rate(n, b) for bare in (False, True) for name in mixes]
        ours, echo, ours_bare, echo_bare = map(harmonic_mean, in_turn(rounds, *sides))
    work = f"Orders over NATS, {IN_FLIGHT} nats-py requests in flight, journal synced"
    yield Figure(work, "rate", ours, echo, "a nats-py echo", at_least=0.5)
    yield Figure(
        "The same from a bare socket, so that the client is no limit",
        "rate",
        ours_bare,
        echo_bare,
        "the echo",
    )
