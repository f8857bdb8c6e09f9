"""How the service is doing, as the monitoring thread reads it."""

import asyncio
import hashlib
import time
from collections import defaultdict
from importlib.metadata import version
from typing import Literal

from msgspec import Struct, json

from coulisse.bus import LocalBus
from coulisse.bus.counts import Counts, Timings
from coulisse.config.deployment import Config
from coulisse.journal import Journal
from coulisse.service.link import Link

STALL_SECONDS = 5
Role = Literal["starting", "standby", "leader", "stopping"]


class Health(Struct):
    role: Role
    shard: int
    shards: int
    seq: int
    problems: list[str]
    version: str
    rules: str


class Vitals:
    """It lasts as long as the process, through every change of role."""

    def __init__(self, shard: int, shards: int, config: Config) -> None:
        self.shard, self.shards = shard, shards
        self.version = version("coulisse")
        deciding = (config.venue, config.plugins, config.checks, config.calendar, config.timing)
        self.rules = hashlib.sha256(json.encode(deciding, order="deterministic")).hexdigest()[:8]
        """Stands for the settings that decide orders, so that two processes can be compared."""
        self.role: Role = "starting"
        self.counts = Counts()
        self.hooks: defaultdict[tuple[str, str], Timings] = defaultdict(Timings)
        self.stalls = Timings()
        self.links: list[Link] = []
        self.journal: Journal | None = None
        self.bus: LocalBus | None = None
        self._beat = time.monotonic()

    @property
    def seq(self) -> int:
        journal = self.journal
        return journal.head.last_seq if journal else 0

    def time_hook(self, plugin: str, hook: str, seconds: float) -> None:
        self.hooks[plugin, hook].add(seconds)

    async def beat(self, seconds: float = 0.05) -> None:
        """Show that the loop turns, and measure how late it comes round."""
        while True:
            self._beat = time.monotonic()
            await asyncio.sleep(seconds)
            if self.role == "leader":
                self.stalls.add(max(0, time.monotonic() - self._beat - seconds))

    def health(self) -> Health:
        journal, now = self.journal, time.monotonic()
        slow = journal is not None and now - (journal.waiting_since or now) > STALL_SECONDS
        lapsed = journal is not None and self.role == "leader" and not journal.store.surely_leads()
        checks = {
            self.role: self.role in ("starting", "stopping"),
            "disconnected from NATS": not all(link.client.is_connected for link in self.links),
            "the journal does not answer": slow or lapsed,
            "the engine is stalled": now - self._beat > STALL_SECONDS,
        }
        problems = [text for text, bad in checks.items() if bad]
        return Health(self.role, self.shard, self.shards, self.seq, problems, self.version, self.rules)
