"""One shard's process: recover, stand by while another leads, lead, and drain when asked to stop."""

import asyncio
import contextlib
import gc
import signal
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

import structlog
from msgspec.structs import replace

from coulisse.bus import LocalBus
from coulisse.config.deployment import Config
from coulisse.engine import Engine, EngineFailure
from coulisse.errors import ConfigError, CoulisseError
from coulisse.journal import Fenced, Journal, open_journal
from coulisse.messages.values import MAX_MESSAGE_BYTES
from coulisse.plugins.host import Host
from coulisse.service.intake import Intake
from coulisse.service.link import Link
from coulisse.service.monitoring import monitoring
from coulisse.service.publisher import Publisher
from coulisse.service.tuning import collector_paused, new_loop, tune_interpreter
from coulisse.service.vitals import Vitals
from coulisse.wire.connection import CannotConnect

STALL_MARGIN = 3
MOST_CLOCK_LEAD = timedelta(minutes=5)
"""Further ahead, a journal would hold the market open, or shut, for as long."""
LINGER_SECONDS = 0.1
"""What was sent just before a stop may still be on its way through a busy server."""

log = structlog.get_logger()


class Service:
    """`prepare` sees each `Host` before an engine is built on it."""

    def __init__(
        self,
        config: Config,
        shard: int = 0,
        shards: int = 1,
        *,
        wall_clock: bool = True,
        prepare: Callable[[Host], None] | None = None,
    ) -> None:
        self._config = config
        self._wall_clock = wall_clock
        self._prepare = prepare
        self._vitals = Vitals(shard, shards, config)
        self._stopping = asyncio.Event()

    def run(self) -> None:
        """Serve until SIGTERM or SIGINT."""
        tune_interpreter()
        with contextlib.ExitStack() as lasting, asyncio.Runner(loop_factory=new_loop) as runner:
            runner.run(self._run(lasting))

    async def _run(self, lasting: contextlib.ExitStack) -> None:
        serving = asyncio.create_task(self._serve(lasting))
        beating = asyncio.create_task(self._vitals.beat())
        for number in (signal.SIGTERM, signal.SIGINT):
            with contextlib.suppress(NotImplementedError):  # Windows has Ctrl-C alone
                asyncio.get_running_loop().add_signal_handler(number, self._stop, serving)
        await asyncio.wait([serving])
        beating.cancel()
        if not serving.cancelled():
            serving.result()
        log.info("stopped", seq=self._vitals.seq)

    def _stop(self, serving: asyncio.Task[None]) -> None:
        """A leader drains; a second signal, or one to a process that does not lead, stops it at once."""
        if self._vitals.role != "leader":
            serving.cancel()
        self._vitals.role = "stopping"
        self._stopping.set()

    async def _serve(self, lasting: contextlib.ExitStack) -> None:
        vitals = self._vitals
        log.info("starting", version=vitals.version, rules=vitals.rules)
        while not self._stopping.is_set():
            config = self._config
            engine, first = self._new_engine(), vitals.journal is None
            try:
                async with contextlib.AsyncExitStack() as stack:
                    await self._connect(stack)
                    opening = open_journal(config, vitals.shard, vitals.shards, write=True)
                    vitals.journal = journal = await stack.enter_async_context(opening)
                    if first:  # only now, so that a second writer hears of the journal, not of the port
                        lasting.enter_context(monitoring(config.service, vitals))
                    self._warn(journal)
                    await self._take_over(engine, journal)
                    await self._lead(engine, journal)
            except Fenced as error:
                # This engine may hold decisions that were never recorded, so it starts afresh.
                log.warning("replaced as leader", reason=str(error))
                vitals.role, vitals.bus = "starting", None
                self._outlast_stalls()
            except CannotConnect as error:
                if first:
                    raise
                log.warning("waiting for NATS", error=str(error))
                await asyncio.sleep(1)
            except EngineFailure as error:
                log.exception("the engine failed")
                raise CoulisseError(
                    f"The service stopped before recording a faulty input: {error}"
                ) from error

    def _outlast_stalls(self) -> None:
        """Work that takes longer than a lease would pass from leader to leader for ever, never committed."""
        journal, needed = self._config.journal, STALL_MARGIN * self._vitals.counts.longest_turn
        if needed > journal.lease_seconds:
            log.warning(
                "the engine stalled for too long, so the lease is lengthened", seconds=round(needed, 1)
            )
            self._config = replace(self._config, journal=replace(journal, lease_seconds=needed))

    def _new_engine(self) -> Engine:
        host = Host(self._config)
        host.monitors.append(self._vitals.time_hook)
        if self._prepare is not None:
            self._prepare(host)
        engine = Engine(
            host, shard=self._vitals.shard, shards=self._vitals.shards, wall_clock=self._wall_clock
        )
        engine.warm_up()
        return engine

    async def _connect(self, stack: contextlib.AsyncExitStack) -> None:
        """Under the wall clock, market data has a connection of its own, so no order queues behind it."""
        self._vitals.links = []
        for purpose in ("orders", "market data") if self._wall_clock else ("inputs",):
            link = await Link.open(
                self._config.nats, f"{self._config.name} shard {self._vitals.shard} {purpose}"
            )
            self._vitals.links.append(await stack.enter_async_context(contextlib.aclosing(link)))

    def _warn(self, journal: Journal) -> None:
        weaknesses = list(journal.store.weaknesses())
        if (payload := self._vitals.links[0].client.max_payload) < 2 * MAX_MESSAGE_BYTES:
            weaknesses.append(
                f"The server's `max_payload` is {payload}, so the largest events cannot be published"
            )
        for weakness in weaknesses:
            log.warning("the promise is weakened", why=weakness)

    async def _take_over(self, engine: Engine, journal: Journal) -> None:
        def standing_by() -> None:
            if self._vitals.role == "starting":
                gc.enable()
                self._vitals.role = "standby"
                log.info("standing by", journal=journal.store.where, seq=engine.seq)

        with collector_paused():
            await journal.lead(engine, standing_by)
        log.info("recovered", journal=journal.store.where, seq=engine.seq)
        if self._wall_clock and (clock := journal.head.clock) and clock > datetime.now(UTC):
            if clock > datetime.now(UTC) + MOST_CLOCK_LEAD:
                raise ConfigError(
                    f"The journal {journal.store.where} has reached {clock:%Y-%m-%d %H:%M}, and its "
                    "clock never "
                    "goes back. Check this machine's time; after a rehearsal with `--clock messages`, "
                    "give the service a journal of its own"
                )
            log.warning("the journal's clock is ahead, and stands still until ours reaches it", clock=clock)

    async def _lead(self, engine: Engine, journal: Journal) -> None:
        vitals, links = self._vitals, self._vitals.links
        publisher = Publisher(links[0], engine, journal, vitals.counts)
        async with LocalBus(engine, journal, outlet=publisher, counts=vitals.counts) as bus:
            vitals.bus = bus
            for work in (journal.store.hold_lead(), publisher.keep_up(), *map(_stay_open, links)):
                bus.attach(work)
            bus.attach(self._attend(bus, publisher))
            try:
                await bus.wait_failed()
            finally:
                bus.abort(None)

    async def _attend(self, bus: LocalBus, publisher: Publisher) -> None:
        vitals = self._vitals
        await Intake(bus, vitals.links).open()
        vitals.role = "leader"
        clock = "wall" if self._wall_clock else "messages"
        servers = self._config.nats.with_environment().servers
        log.info("ready", name=bus.name, shard=bus.shard, shards=bus.shards, clock=clock, nats=servers)
        await self._stopping.wait()
        log.info("draining")
        await asyncio.sleep(LINGER_SECONDS)
        try:
            async with asyncio.timeout(self._config.service.drain_seconds):
                await asyncio.gather(*(link.stop_inputs() for link in vitals.links))
                await bus.wind_down()
                await publisher.catch_up()
                await bus.drain()
                await vitals.links[0].round_trip()
        except TimeoutError:
            raise CoulisseError(
                "The queues did not drain in time. What was left in them was not answered"
            ) from None
        bus.abort(None)


async def _stay_open(link: Link) -> None:
    await link.closed.wait()
    raise CoulisseError(f"The NATS server closed the connection for good: {link.client.last_error}")
