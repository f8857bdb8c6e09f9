"""A restart after a million events, beside one after a tenth of them with the same orders working."""

import asyncio
import tomllib
from collections.abc import Iterator
from datetime import datetime
from itertools import cycle, islice
from statistics import median
from time import perf_counter

from benchmarks.figures import Figure, Unsound, in_turn
from benchmarks.order_path import MESSAGES_PER_RECORD, OrderPath, collect_as_the_service_does, new_engine
from benchmarks.servers import Servers, new_mix, servers
from coulisse import logs
from coulisse.config.deployment import load_config
from coulisse.journal import open_journal
from coulisse.messages.codec import encode
from support.service import Service


async def write_journal(config: str, orders: int, events: int) -> tuple[int, int]:
    """Orders, then amendments that leave them working. Gives the count of events and of working orders.

    It stops when the next snapshot is due, so that a restart has the longest tail to fold.
    """
    path, mix = OrderPath(new_engine()), new_mix()
    engine = path.engine

    def inputs() -> Iterator[bytes]:
        yield from (message.data for message in (*mix.opening(), *mix.take(orders)))
        working = path.ask("query.orders", limit=orders).orders
        mix.random.shuffle(working)  # they come by account, and would meet its limit on messages
        for row in cycle(working):
            yield mix.message("", "order.amend", id=row.id, account=row.account, qty=row.qty).data

    waiting = inputs()
    async with open_journal(load_config(tomllib.loads(config)), write=True) as journal:
        await journal.lead(engine)
        while not (journal.snapshot_due and engine.seq >= events):
            if journal.snapshot_due:
                await journal.save(journal.copy(engine, fork=False), journal.head)
            recorded = []
            for data in islice(waiting, MESSAGES_PER_RECORD):
                recorded += path.send(data).recorded
            await journal.append([encode(event) for event in recorded], engine.now, engine.seq, idle=True)
    return engine.seq, path.working_orders()


def restart(running: Servers, config: str, events: int) -> tuple[float, float]:
    """The seconds that the recovery took, and those from the process's start until it is ready."""
    started = perf_counter()
    with Service(running.folder, config) as service:
        ready = perf_counter() - started
        opened, recovered = service.wait_for("monitoring"), service.wait_for("recovered")
    if recovered["seq"] != events:
        raise Unsound(f"the service recovered {recovered['seq']} of {events} events")
    begun, ended = (datetime.fromisoformat(line["timestamp"]) for line in (opened, recovered))
    return (ended - begun).total_seconds(), ready


def run(quick: bool) -> Iterator[Figure]:
    rounds, orders, events = (1, 100, 10_000) if quick else (5, 10_000, 1_000_000)
    logs.configure()
    collect_as_the_service_does()
    with servers() as running:
        long, short = (running.config(name) for name in ("long", "short"))
        if quick:
            long, short = (f"{config}snapshot_events = 500\n" for config in (long, short))
        many, working = asyncio.run(write_journal(long, orders, events))
        few, same = asyncio.run(write_journal(short, orders, events // 10))
        if working != same:
            raise Unsound(f"one journal ends with {working} working orders, and the other with {same}")
        results = in_turn(rounds, lambda: restart(running, long, many), lambda: restart(running, short, few))
    works = (
        f"Recovery after {many:,} events, {working:,} orders working",
        "The same, from the process's start",
    )
    for place, work in enumerate(works):
        ours, baseline = (median(each[place] for each in side) for side in results)
        yield Figure(work, "seconds", ours, baseline, f"after {few:,}", at_most=2)
