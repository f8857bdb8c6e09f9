"""The order path in one process: JSON in, decided, applied, journal record encoded, JSON out."""

import gc
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from time import thread_time
from typing import Any

from benchmarks.figures import Unsound, check_accepted
from benchmarks.market import PRODUCTS, RISK
from benchmarks.mix import Message, Mix
from coulisse.config.deployment import load_config
from coulisse.engine import Engine, Outcome
from coulisse.journal.frames import Header, pack
from coulisse.messages.codec import encode
from coulisse.messages.events import MessageInvalid, OrderAccepted
from coulisse.messages.queries import QueryRejected
from coulisse.plugins.base import Plugin
from coulisse.plugins.host import Host
from coulisse.service.replies import encode_reply
from coulisse.service.tuning import GC_THRESHOLDS

MAX_REPLY_BYTES = 2**20
MESSAGES_PER_RECORD = 100
"""The service commits in groups when it is busy."""


def new_engine(products: str = PRODUCTS, extra: Mapping[str, type[Plugin]] | None = None) -> Engine:
    return Engine(Host(load_config(tomllib.loads(products + RISK)), extra))


def collect_as_the_service_does() -> None:
    gc.collect()
    gc.freeze()
    gc.set_threshold(*GC_THRESHOLDS)


@dataclass
class Tally:
    """Seconds are the processor's, so that waiting for a core does not count, and the collector does."""

    orders: int = 0
    accepted: int = 0
    ticks: int = 0
    order_seconds: float = 0
    tick_seconds: float = 0

    @property
    def per_order(self) -> float:
        check_accepted(self.accepted, self.orders)
        return self.order_seconds / self.orders

    @property
    def per_message(self) -> float:
        return (self.per_order * self.orders + self.tick_seconds) / (self.orders + self.ticks)


class OrderPath:
    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self.tally = Tally()
        self._uncommitted: list[bytes] = []

    def ask(self, kind: str, **fields: Any) -> Any:
        return self.send(encode({"type": kind, **fields})).answer

    def send(self, data: bytes) -> Outcome:
        """Untimed."""
        outcome = self.engine.process(self.engine.codec.decode_input(data))
        if isinstance(outcome.answer, MessageInvalid | QueryRejected):
            raise Unsound(f"{data.decode()} was refused: {outcome.answer.text}")
        return outcome

    def load(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self.send(message.data)

    def run(self, messages: Iterable[Message]) -> None:
        """Timed, one by one. A record's framing is charged to the message that fills it."""
        engine, tally, uncommitted = self.engine, self.tally, self._uncommitted
        decode, process = engine.codec.decode_input, engine.process
        for _, data, is_order in messages:
            started = thread_time()
            outcome = process(decode(data))
            uncommitted += map(encode, outcome.recorded)
            if is_order:
                encode_reply(outcome.answer, 0, 1, MAX_REPLY_BYTES)
            if len(uncommitted) >= MESSAGES_PER_RECORD:
                self._frame()
            seconds = thread_time() - started
            if isinstance(outcome.answer, MessageInvalid):
                raise Unsound(f"{data.decode()} was refused: {outcome.answer.text}")
            if is_order:
                tally.orders += 1
                tally.accepted += isinstance(outcome.answer, OrderAccepted)
                tally.order_seconds += seconds
            else:
                tally.ticks += 1
                tally.tick_seconds += seconds

    def working_orders(self) -> int:
        count, after = 0, None
        while True:
            page = self.ask("query.orders", limit=100_000, after=after)
            count, after = count + len(page.orders), page.next
            if after is None:
                return count

    def _frame(self) -> None:
        seq, events = self.engine.seq, self._uncommitted
        pack(Header(1, "writer", 0, 1, seq - len(events), seq, seq, self.engine.now), b"\n".join(events))
        events.clear()


def opened(**options: Any) -> tuple[OrderPath, Mix]:
    """The five products at 11:00 on the first day, ready for orders."""
    path, mix = OrderPath(new_engine()), Mix(new_engine(), **options)
    path.load(mix.opening())
    return path, mix
