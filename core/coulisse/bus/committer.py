"""Committing each batch, and only then letting anyone hear of it."""

import asyncio
import time
from collections.abc import Callable, Sequence

import structlog

from coulisse.bus.counts import Counts
from coulisse.bus.history import answer_events, first_seq
from coulisse.bus.outlet import Answer, Batch, Outlet
from coulisse.engine import Engine
from coulisse.journal import Journal
from coulisse.messages.codec import encode
from coulisse.messages.events import Event, MessageInvalid, Recorded
from coulisse.messages.queries import QueryEvents, QueryRejected
from coulisse.messages.reasons import Reason
from coulisse.plugins.tasks import Venue

IDLE_INPUTS = 8
"""A batch of no more inputs, with none waiting, gains nothing from being committed on a thread."""
WAITING_QUERIES = 1024

log = structlog.get_logger()


class Committer:
    def __init__(self, engine: Engine, journal: Journal, outlet: Outlet | None, counts: Counts) -> None:
        self.venue: Venue | None = None
        self.listeners: list[Callable[[Recorded], None]] = []
        self.queries: asyncio.Queue[tuple[Answer, QueryEvents]] = asyncio.Queue(WAITING_QUERIES)
        self.saving: asyncio.Task[None] | None = None
        self._engine = engine
        self._journal = journal
        self._outlet = outlet
        self._counts = counts

    @property
    def unmarked(self) -> bool:
        """Whether more has been published than the journal knows, and a restart would repeat it."""
        return self._outlet is not None and self._outlet.published_seq > self._journal.head.published_seq

    async def commit(self, batch: Batch, *, idle: bool, mark: bool) -> None:
        """Call it while `batch` holds all that the engine has decided. With `mark`, a record is written."""
        engine, journal = self._engine, self._journal
        encoded = [encode(event) for event in batch.events]
        clock_moved = not engine.wall_clock and engine.now != journal.head.clock
        # A leader that may have been replaced must pass the fence even to answer a query.
        if encoded or clock_moved or mark or (batch.answers and not journal.store.surely_leads()):
            await self._record(encoded, idle and batch.inputs <= IDLE_INPUTS)
        self._counts.inputs += batch.inputs
        if batch.outbound:
            await self._forward(batch)
        if batch.events:
            self._counts.events.update(map(type, batch.events))
            if self._outlet is not None:
                await self._outlet.publish(batch.events, encoded)
        if batch.answers:
            await self.reply([answer for answer in map(self._at_once, batch.answers) if answer])
        if batch.events:
            self._tell(batch.events)

    async def reply(self, answers: Sequence[Answer]) -> None:
        for ticket, answer in answers:
            if isinstance(ticket.reply, asyncio.Future) and not ticket.reply.done():
                ticket.reply.set_result(answer)
        if self._outlet is not None:
            await self._outlet.reply(answers)

    async def answer_queries(self) -> None:
        """Serve `query.events` beside the order path, since it may read far back."""
        while True:
            (ticket, asked), query = await self.queries.get()
            room = self._outlet.max_bytes if self._outlet and isinstance(ticket.reply, str) else None
            await self.reply(
                [(ticket, await answer_events(self._journal, self._engine.codec, query, asked, room))]
            )
            self.queries.task_done()

    async def _record(self, encoded: list[bytes], idle: bool) -> None:
        engine, journal = self._engine, self._journal
        due = journal.snapshot_due and (self.saving is None or self.saving.done())
        copy = journal.copy(engine) if due else None
        published = engine.seq if self._outlet is None else self._outlet.published_seq
        started = time.perf_counter()
        try:
            await journal.append(encoded, engine.now, published, idle=idle)
        except BaseException:
            if copy is not None:
                copy.abandon()
            raise
        self._counts.commits.add(time.perf_counter() - started)
        if copy is not None:
            self.saving = asyncio.create_task(journal.save(copy, journal.head))

    async def _forward(self, batch: Batch) -> None:
        journal = self._journal
        if self.venue is None and self._outlet is not None:
            # In the client's buffer they could overflow it, or go out after another has taken the lead.
            await self._outlet.reachable()
        if not journal.store.surely_leads():
            # After a pause, a new leader may have asked the venue about these, and given them up.
            await journal.append([], journal.head.clock, journal.head.published_seq)
        if self.venue is None:
            if self._outlet is not None:
                await self._outlet.forward(batch.outbound)
            return
        plugin = self._engine.host.config.venue
        send = self._engine.host.monitored(plugin, "coulisse_venue", self.venue.send)
        for request in batch.outbound:
            try:
                send(request)
            except Exception:  # the order becomes unknown when the venue fails to answer
                self._counts.failures[plugin] += 1
                log.exception("the venue plugin could not send", id=request.id, account=request.account)

    def _at_once(self, answer: Answer) -> Answer | None:
        """The answer to send now, or None if it is left to `answer_queries`."""
        ticket, event = answer
        query = ticket.message
        if type(query) is not QueryEvents or type(event) is not QueryRejected:
            return answer
        refusal: Event
        if first_seq(query) is None:
            text = "query.events: `after` must be the `next` of the page before"
            refusal = MessageInvalid(ts=event.ts, shard=event.shard, cause=event.cause, text=text)
        elif self.queries.full():
            event.reason, event.text = Reason.STALE, "Too many queries wait for the journal; ask again"
            refusal = event
        else:
            self.queries.put_nowait((answer, query))
            return None
        return ticket, refusal

    def _tell(self, events: list[Recorded]) -> None:
        self._engine.host.observe(events)
        for listener in tuple(self.listeners):
            for event in events:
                try:
                    listener(event)
                except Exception as error:
                    self._counts.warn("listener failed", error=repr(error), seq=event.seq)
