"""Taking inputs from the lanes to the engine, and gathering what it decides into a batch."""

import time
from collections.abc import Callable
from datetime import datetime, timedelta

from msgspec import structs

from coulisse.bus.lanes import MESSAGES_PER_TURN, Lanes, Ticket
from coulisse.bus.outlet import Batch
from coulisse.engine import Engine, Outcome
from coulisse.messages.codec import encode
from coulisse.messages.events import Event, MessageInvalid, Ok
from coulisse.messages.inputs import Clock, Input
from coulisse.messages.queries import PagedQuery, QueryEvents
from coulisse.messages.values import in_paris

TURN_SECONDS = 0.002
"""How long the engine may keep the loop from its sockets."""
TICKS_PER_TURN = MESSAGES_PER_TURN // 4
"""Reading goes first, so that a backlog forms in the lane, where it can be conflated, and not in NATS."""
SMALLEST_ROW_BYTES = 40
_INSTANT = timedelta(microseconds=1)


class Decider:
    """`wall_time` gives the time under the wall clock. `on_invalid` hears why an input was refused."""

    def __init__(
        self,
        engine: Engine,
        lanes: Lanes,
        wall_time: Callable[[], datetime] | None,
        on_invalid: Callable[[str], None],
    ) -> None:
        self.batch = Batch()
        self.max_answer_bytes: int | None = None
        self._engine = engine
        self._lanes = lanes
        self._wall_time = wall_time
        self._on_invalid = on_invalid

    def run_turn(self) -> None:
        """Fire the timers that are due, then decide inputs for a short while."""
        now = self._fire_timers(in_paris(self._wall_time())) if self._wall_time else None
        lanes, clock = self._lanes, time.perf_counter
        until, ticks = clock() + TURN_SECONDS, 0
        while (ticket := lanes.take()) is not None:
            self._decide(ticket, now)
            ticks += ticket.market
            if clock() > until or (ticks >= TICKS_PER_TURN and not lanes.orders_press):
                break

    def gather(self, outcome: Outcome) -> None:
        self.batch.events += outcome.recorded
        self.batch.outbound += outcome.outbound

    def ok(self) -> Ok:
        """The answer to an input that the engine need not see."""
        engine = self._engine
        return Ok(ts=engine.now, shard=engine.shard, cause=engine.cause)

    def _fire_timers(self, now: datetime) -> datetime:
        due = self._engine.next_timer()
        if due is not None and due <= now:
            for ticket in self._lanes.take_prices():
                self._decide(ticket, due - _INSTANT)
            self.gather(self._engine.advance(now))
        return now

    def _decide(self, ticket: Ticket, now: datetime | None) -> None:
        message, answer = ticket.message, None
        if ticket.screen is not None and not isinstance(message, str):
            if isinstance(verdict := ticket.screen(message), Event):
                answer = self._pass_by(message, verdict)
            elif verdict is not None:
                message = verdict
        if answer is None:
            if isinstance(message, str):
                outcome = self._engine.refuse(message)
            elif isinstance(message, PagedQuery):
                outcome = self._page(message, now)
            else:
                outcome = self._engine.process(message, now)
            self.gather(outcome)
            if type(answer := outcome.answer) is MessageInvalid:
                self._on_invalid(answer.text)
        self.batch.inputs += 1
        if ticket.reply is not None:
            self.batch.answers.append((ticket, answer))

    def _pass_by(self, message: Input, answer: Event) -> Event:
        """Another shard's input still moves this shard's clock."""
        if self._wall_time is None and message.ts is not None:
            self.gather(self._engine.process(Clock(ts=message.ts)))
        ok = self.ok()
        return structs.replace(answer, ts=ok.ts, shard=ok.shard, cause=ok.cause)

    def _page(self, query: PagedQuery, now: datetime | None) -> Outcome:
        """Ask for fewer rows until the answer fits."""
        room = self.max_answer_bytes
        if room is None or isinstance(query, QueryEvents):
            return self._engine.process(query, now)
        limit = min(query.limit or room, room // SMALLEST_ROW_BYTES)
        while True:
            outcome = self._engine.process(structs.replace(query, limit=max(1, limit)), now)
            size = len(encode(outcome.answer))
            if size <= room or limit <= 1:
                return outcome
            self.gather(outcome)
            rows = max(
                (len(value) for value in structs.astuple(outcome.answer) if type(value) is list), default=0
            )
            limit = min(limit, rows) * room * 9 // (size * 10)
