"""The bus itself: one task decides while another commits what was decided before."""

import asyncio
import contextlib
import time
from collections.abc import Callable, Coroutine, Mapping
from datetime import UTC, datetime
from typing import Any, Self

from coulisse.bus.committer import Committer
from coulisse.bus.counts import Counts
from coulisse.bus.decider import Decider
from coulisse.bus.lanes import MESSAGES_PER_TURN, Lanes, Ticket
from coulisse.bus.outlet import Batch, Outlet
from coulisse.bus.ownership import owner_of
from coulisse.bus.tasks import Tasks, tasks_of, venue_of
from coulisse.engine import Engine
from coulisse.errors import CoulisseError, InvalidMessage
from coulisse.journal import Journal, MemoryStore
from coulisse.messages.events import Event, Recorded
from coulisse.messages.inputs import Input
from coulisse.plugins.tasks import Bus

BATCH_SIZE = 4096
"""The inputs or events that may wait for a commit. Beyond it the engine waits, and the lanes fill."""
TICK_SECONDS = 0.25
SNAPSHOT_WAIT_SECONDS = 5


class BusStopped(CoulisseError):
    """The bus is not running, so there is no answer. The input may or may not have been recorded."""


class LocalBus(Bus):
    """An engine with its plugins' tasks, venue and timers, running while the `async with` lasts.

    Alone, it keeps its journal in memory and takes the engine as it stands. A `journal` must have been
    led on this engine. If the engine is on the wall clock, `wall_time` tells it the time.
    """

    def __init__(
        self,
        engine: Engine,
        journal: Journal | None = None,
        *,
        outlet: Outlet | None = None,
        counts: Counts | None = None,
        wall_time: Callable[[], datetime] = lambda: datetime.now(UTC),
    ) -> None:
        config = engine.host.config
        self.name, self.shard, self.shards = config.name, engine.shard, engine.shards
        self.engine = engine
        self.journal = journal or Journal(MemoryStore(), engine.shard, engine.shards, seq=engine.seq)
        self.counts = counts or Counts()
        self.lanes = Lanes(config.service.queue_size, overtaking=engine.wall_clock)
        self._recovered = journal is not None
        self._wall_time = wall_time if engine.wall_clock else None
        self._decider = Decider(engine, self.lanes, self._wall_time, self.counts.note_invalid)
        self._decider.max_answer_bytes = outlet.max_bytes if outlet else None
        self._committer = Committer(engine, self.journal, outlet, self.counts)
        self._plugin_tasks = Tasks(self, self.counts.failures)
        self._venue_task = Tasks(self, self.counts.failures)
        self._loops: list[asyncio.Task[None]] = []
        self._callers: set[asyncio.Future[Event]] = set()
        self._to_decide, self._to_commit = asyncio.Event(), asyncio.Event()
        self._room, self._settled, self._ended = asyncio.Event(), asyncio.Event(), asyncio.Event()
        self._timer: asyncio.TimerHandle | None = None
        self._timer_due: datetime | None = None
        self._published = 0
        self._mark = False
        self._failure: BaseException | None = None

    async def __aenter__(self) -> Self:
        engine = self.engine
        tasks, venue = tasks_of(engine.host), venue_of(engine.host)
        self._committer.venue = venue
        if self._recovered:
            self._decider.gather(engine.resume(self.journal.head.clock))
        if self._wall_time and engine.now is None:
            self._decider.gather(engine.advance(self._wall_time()))
        for loop in (self._decide, self._commit, self._tick, self._committer.answer_queries):
            self.attach(loop())
        self._to_decide.set()
        if venue is not None:
            self._venue_task.start(engine.host.config.venue, venue.run)
        for plugin, task in tasks:
            self._plugin_tasks.start(plugin, task)
        return self

    async def __aexit__(self, *_: object) -> None:
        """Finish what is queued. If the bus had failed, its failure is raised here."""
        try:
            await self.wind_down()
        finally:
            self.abort(None)
            await asyncio.gather(self._plugin_tasks.stop(), self._venue_task.stop())
            await asyncio.gather(
                *self._loops, *filter(None, [self._committer.saving]), return_exceptions=True
            )
        if self._failure is not None:
            raise self._failure

    async def request(self, message: Input | Mapping[str, Any]) -> Event:
        ticket = self._ticket(message)
        if (owner := self._other_owner(ticket)) is not None:
            ticket.message = f"It belongs to shard {owner}, and this is shard {self.shard}"
        answer: asyncio.Future[Event] = asyncio.get_running_loop().create_future()
        ticket.reply = answer
        await self.submit(ticket)
        self._callers.add(answer)
        try:
            return await answer
        finally:
            self._callers.discard(answer)

    async def publish(self, message: Input | Mapping[str, Any]) -> None:
        ticket = self._ticket(message)
        if self._other_owner(ticket) is None:  # a feed runs on every shard, and each takes its own part
            await self.submit(ticket)
        self._published += 1
        if not self._published % MESSAGES_PER_TURN:
            await asyncio.sleep(0)  # quotes that conflate never wait for room, and would keep the loop

    def listen(self, listener: Callable[[Recorded], None]) -> Callable[[], None]:
        def stop() -> None:
            with contextlib.suppress(ValueError):
                self._committer.listeners.remove(listener)

        self._committer.listeners.append(listener)
        return stop

    async def submit(self, ticket: Ticket) -> None:
        """Queue a ticket, and wait if its lane is full."""
        while not (self._has_room(ticket) or self._ended.is_set()):
            self.counts.waits += 1
            self._room.clear()
            await self._room.wait()
        if self._ended.is_set() or not self._loops:
            raise self._stopped()
        if (obsolete := self.lanes.put(ticket)) is not None:
            self.counts.conflated += 1
            if obsolete.reply is not None:
                self._decider.batch.answers.append((obsolete, self._decider.ok()))
                self._decider.batch.inputs += 1
        self._settled.clear()
        self._to_decide.set()

    async def drain(self) -> None:
        """Wait until all that was queued is committed and heard, or the bus has failed."""
        self._mark = self._committer.unmarked
        if not self._ended.is_set():
            self._settled.clear()
            self._to_decide.set()
            await self._settled.wait()

    async def wind_down(self) -> None:
        """Stop the plugins' tasks and drain. The venue goes last, so that it gets what was queued."""
        await self._plugin_tasks.stop()
        await self.drain()
        await self._venue_task.stop()
        await self.drain()
        if (saving := self._committer.saving) is not None:
            await asyncio.wait([saving], timeout=SNAPSHOT_WAIT_SECONDS)

    def alert(self, code: str, text: str) -> None:
        """Record a warning of the service's own."""
        if not self._ended.is_set():
            self._decider.gather(self.engine.alert(code, "warning", text, code))
            self._to_decide.set()

    async def wait_failed(self) -> None:
        """Return when the bus can go no further. Leaving the `async with` then raises the cause."""
        await self._ended.wait()

    def attach(self, work: Coroutine[Any, Any, None]) -> None:
        """Run `work` for as long as the bus does. If it raises, the bus fails."""

        async def guarded() -> None:
            try:
                await work
            except Exception as error:
                self.abort(error)

        self._loops.append(task := asyncio.create_task(guarded()))
        task.add_done_callback(lambda _: work.close())

    def abort(self, failure: BaseException | None) -> None:
        """Stop at once. What is not committed yet is never heard of."""
        if self._ended.is_set():
            return
        self._failure = failure
        for task in (*self._loops, self._committer.saving, self._timer):
            if task is not None:
                task.cancel()
        for waiters in (self._ended, self._room, self._settled):
            waiters.set()
        for caller in self._callers:
            if not caller.done():
                caller.set_exception(self._stopped())

    def _has_room(self, ticket: Ticket) -> bool:
        # The answers to conflated quotes join the batch without passing through a lane.
        return self.lanes.has_room(ticket) and self._decider.batch.inputs < 4 * BATCH_SIZE

    def _stopped(self) -> BusStopped:
        return BusStopped(
            f"The bus has stopped: {self._failure}" if self._failure else "The bus is not running"
        )

    def _ticket(self, message: Input | Mapping[str, Any]) -> Ticket:
        try:
            checked = self.engine.codec.convert_input(message)
        except InvalidMessage as error:
            return Ticket(str(error))
        return Ticket(checked, market=checked.channel == "market")

    def _other_owner(self, ticket: Ticket) -> int | None:
        if self.shards == 1 or isinstance(ticket.message, str):
            return None
        owner = owner_of(self.engine, ticket.message)
        return None if owner == self.shard else owner

    async def _decide(self) -> None:
        while True:
            await self._to_decide.wait()
            self._to_decide.clear()
            batch = self._decider.batch
            if batch.inputs < BATCH_SIZE and len(batch.events) < BATCH_SIZE:
                started = time.thread_time()
                self._decider.run_turn()
                self.counts.longest_turn = max(self.counts.longest_turn, time.thread_time() - started)
                self._room.set()
                self._set_timer()
                if self.lanes:
                    self._to_decide.set()
            self._to_commit.set()
            await asyncio.sleep(0)

    async def _commit(self) -> None:
        while True:
            await self._to_commit.wait()
            self._to_commit.clear()
            batch, self._decider.batch = self._decider.batch, Batch()
            mark, self._mark = self._mark, False
            if batch.inputs >= BATCH_SIZE or len(batch.events) >= BATCH_SIZE:
                self._to_decide.set()
            await self._committer.commit(batch, idle=not self.lanes, mark=mark)
            if not (self.lanes or self._to_commit.is_set() or self._to_decide.is_set()):
                self._settled.set()

    async def _tick(self) -> None:
        """Note what has been published once things are quiet, and catch a wall clock that was reset."""
        while True:
            position = self.journal.head.position
            await asyncio.sleep(TICK_SECONDS)
            self._mark |= self._committer.unmarked and position == self.journal.head.position
            self._wake()

    def _wake(self) -> None:
        self._timer_due = None
        self._to_decide.set()

    def _set_timer(self) -> None:
        if self._wall_time and (due := self.engine.next_timer()) != self._timer_due:
            self._timer_due = due
            if self._timer is not None:
                self._timer.cancel()
            if due is not None:
                seconds = max(0.001, (due - self._wall_time()).total_seconds())
                self._timer = asyncio.get_running_loop().call_later(seconds, self._wake)
