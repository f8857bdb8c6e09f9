"""Faults under order load, and the audit that says whether any answered order was lost or doubled.

The tests run each fault briefly; benchmarks/soak.py runs them for long.
"""

import asyncio
import contextlib
import json
import random
import signal
import time
from collections import Counter
from dataclasses import dataclass, field

import nats

from coulisse.config.deployment import load_config
from coulisse.journal import open_journal
from support.nats import NatsCluster, NatsServer
from support.service import PATIENCE_SECONDS, Service, deployment

FUTURE, PRICE, NOW = "FCE-202603", 8000, "2026-03-02T10:00:00+01:00"
SENDERS = 16


async def connect(url, **options):
    async def quiet(_):
        """Outages are what these runs are about."""

    return await nats.connect(
        url.split(","), max_reconnect_attempts=-1, reconnect_time_wait=0.05, error_cb=quiet, **options
    )


async def ask(client, subject, message, seconds=PATIENCE_SECONDS):
    return json.loads((await client.request(subject, json.dumps(message).encode(), seconds)).data)


async def insist(client, subject, message):
    """Send the same bytes until they are answered, as a careful client does."""
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not asyncio.current_task().cancelling():
            try:
                return await ask(client, subject, message, 0.5)
            except nats.errors.Error:
                await asyncio.sleep(0.02)
        raise asyncio.CancelledError


async def until(condition):
    async with asyncio.timeout(PATIENCE_SECONDS):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)


def order(id, account="A", **fields):
    plain = {"instrument": FUTURE, "side": "buy", "qty": 1, "price": PRICE}
    return {"type": "order.new", "id": id, "account": account} | plain | fields


def reference(instrument=FUTURE, price=PRICE):
    """A reference that outlives a restart, as a tick would not."""
    return {"type": "fair_value", "ts": NOW, "instrument": instrument, "price": price}


async def recorded(config, shard=0, shards=1):
    async with open_journal(load_config(config), shard, shards) as journal:
        return [json.loads(data) async for _, data in journal.events()]


@dataclass
class Report:
    faults: int = 0
    orders: int = 0
    repeats: int = 0
    """Orders that were recorded, whose first answer was lost, and whose retry got it again."""
    outage_seconds: list = field(default_factory=list)
    """From each fault until new orders were answered again."""


class Load:
    """Accounts A and B buy and sell single lots at one price, so the positions can be worked out by hand."""

    def __init__(self, client, seed):
        self.client, self.random = client, random.Random(seed)
        self.answers, self.heard, self.report = {}, [], Report()
        self._sent, self._latest, self._senders, self._going = 0, 0, [], True

    async def start(self):
        async def hear(message):
            self.heard.append(json.loads(message.data))

        await self.client.subscribe("desk.events.>", cb=hear)
        assert (await insist(self.client, "desk.market.FCE", reference()))["type"] == "ok"
        self._senders = [asyncio.create_task(self._send()) for _ in range(SENDERS)]

    async def _send(self):
        while self._going:
            self._sent = number = self._sent + 1
            account, side = self.random.choice([("A", "buy"), ("B", "sell")])
            message = order(f"o{number}", account, side=side)
            self.answers[message["id"]] = await insist(self.client, f"desk.orders.{account}.FCE", message)
            self._latest = max(self._latest, number)

    async def flow(self):
        """Let a random number of orders through, so that the next fault falls anywhere."""
        wanted = len(self.answers) + self.random.randrange(20, 400)
        await until(lambda: len(self.answers) >= wanted)
        await asyncio.sleep(self.random.random() / 100)

    @contextlib.asynccontextmanager
    async def fault(self):
        await self.flow()
        started = time.monotonic()
        beyond = self._sent + SENDERS  # answers that were already on their way prove nothing
        resumed = asyncio.create_task(self._time(beyond, started))
        yield resumed
        self.report.outage_seconds.append(await resumed)
        self.report.faults += 1

    async def _time(self, beyond, started):
        await until(lambda: self._latest > beyond)
        return time.monotonic() - started

    async def audit(self, config, *, heard_all):
        await self.flow()
        self._going = False
        await asyncio.gather(*self._senders)
        positions = await insist(self.client, "desk.control.all", {"type": "query.positions"})
        working = await insist(self.client, "desk.control.all", {"type": "query.orders"})
        events = await recorded(config)
        assert [event["seq"] for event in events] == list(range(1, positions["as_of_seq"] + 1))

        decisions = [event for event in events if event["type"] in ("order.accepted", "order.rejected")]
        assert Counter(event["id"] for event in decisions) == dict.fromkeys(self.answers, 1)
        for event in decisions:
            answer = self.answers[event["id"]]
            assert (answer["type"], answer["seq"]) == ("order.accepted", event["seq"]), (answer, event)

        sides = Counter(event["side"] for event in decisions)
        traded = min(sides["buy"], sides["sell"])
        assert {row["account"]: row["qty"] for row in positions["positions"]} == {"A": traded, "B": -traded}
        assert len(working["orders"]) == len(decisions) - 2 * traded

        if heard_all:
            first = min(event["seq"] for event in self.heard)
            await until(lambda: self.heard[-1]["seq"] == len(events))
            assert {event["seq"] for event in self.heard} == set(range(first, len(events) + 1))
        assert all(event == events[event["seq"] - 1] for event in self.heard)
        self.report.orders = len(self.answers)
        self.report.repeats = sum(answer.get("duplicate", False) for answer in self.answers.values())
        return self.report

    async def aclose(self):
        for sender in self._senders:
            sender.cancel()
        await asyncio.gather(*self._senders, return_exceptions=True)
        with contextlib.suppress(Exception):
            await self.client.close()


@contextlib.asynccontextmanager
async def _under_load(folder, url, store, seed, journal=""):
    config = deployment(url, folder, store=store, journal=f"snapshot_events = 1000\n{journal}")
    with Service(folder, config) as service:
        async with contextlib.aclosing(Load(await connect(url), seed)) as load:
            await load.start()
            yield service, load


async def kill_service(folder, seed, faults, store):
    with NatsServer(folder, jetstream=True) as server:
        async with _under_load(folder, server.url, store, seed, "lease_seconds = 0.5") as (service, load):
            for _ in range(faults):
                async with load.fault():
                    service.kill()
                    await asyncio.to_thread(service.start)
            return await load.audit(service.config, heard_all=True)


async def restart_nats(folder, seed, faults, store):
    with NatsServer(folder, jetstream=True) as server:
        async with _under_load(folder, server.url, store, seed) as (service, load):
            for number in range(faults):
                async with load.fault():
                    server.stop(signal.SIGKILL if number % 2 else signal.SIGINT)
                    await asyncio.to_thread(server.start)
            return await load.audit(service.config, heard_all=False)


async def lose_node(folder, seed, faults, store="jetstream"):
    """Each time, the node that leads the journal's stream is killed, and later comes back."""
    with NatsCluster(folder) as cluster:
        async with _under_load(folder, cluster.url, store, seed) as (service, load):
            for number in range(faults):
                victim = cluster.servers[int((await _whole_cluster(load.client)).removeprefix("node"))]
                async with load.fault():
                    victim.kill()
                if number < faults - 1:
                    await asyncio.to_thread(victim.start)
            return await load.audit(service.config, heard_all=False)


async def _whole_cluster(client):
    """Wait until all three nodes hold the journal, and name its leader."""
    async with asyncio.timeout(PATIENCE_SECONDS):
        while True:
            group = (await insist(client, "$JS.API.STREAM.INFO.COULISSE_desk_0", {})).get("cluster", {})
            if "leader" in group and sum(peer["current"] for peer in group.get("replicas", ())) == 2:
                return group["leader"]
            await asyncio.sleep(0.1)


async def pause_leader(folder, seed, faults, store="jetstream"):
    """The leader freezes, the standby takes over, and the leader wakes with orders still in its hands."""
    with NatsServer(folder, jetstream=True) as server:
        async with _under_load(folder, server.url, store, seed) as (leader, load):
            with contextlib.ExitStack() as stack:
                standby = Service(folder, leader.config)
                stack.callback(standby.kill)
                await asyncio.to_thread(standby.start, "standing by")
                for _ in range(faults):
                    spells = len(leader.logs("standing by"))
                    async with load.fault():
                        leader.process.send_signal(signal.SIGSTOP)
                    leader.process.send_signal(signal.SIGCONT)
                    await asyncio.to_thread(leader.wait_for, "standing by", spells + 1)
                    leader, standby = standby, leader
                return await load.audit(leader.config, heard_all=True)


FAULTS = {
    "kill-sqlite": (kill_service, "sqlite"),
    "kill-jetstream": (kill_service, "jetstream"),
    "restart-nats-sqlite": (restart_nats, "sqlite"),
    "restart-nats-jetstream": (restart_nats, "jetstream"),
    "lose-node": (lose_node, "jetstream"),
    "pause-leader": (pause_leader, "jetstream"),
}


async def run(name, folder, seed, faults):
    scenario, store = FAULTS[name]
    return await scenario(folder, seed, faults, store)
