"""The engine's face: one input in, its events out; and recovery from those events."""

import decimal
import importlib
from collections.abc import Callable
from datetime import datetime, timedelta
from typing import Any, Literal

import msgspec

from coulisse.engine.catalog import Unknown
from coulisse.engine.ledger import EngineFailure, Ledger, Outcome
from coulisse.engine.refusal import Refused
from coulisse.engine.state import State
from coulisse.engine.wiring import Parts
from coulisse.engine.working import Working
from coulisse.errors import InvalidMessage, PluginError
from coulisse.messages import events as ev
from coulisse.messages.codec import type_name
from coulisse.messages.inputs import Clock, Input, NewOrder
from coulisse.messages.instrument import class_of
from coulisse.messages.queries import Query, QueryClasses, QueryRejected
from coulisse.messages.reasons import Reason
from coulisse.messages.values import FIRST_YEAR, LAST_YEAR, NEVER, in_paris
from coulisse.plugins.host import Host

HOUR = timedelta(hours=1)
PRECISION = 80
"""Digits enough that no sum or product of checked numbers is ever rounded."""


class Snapshot(msgspec.Struct):
    clock: datetime | None
    state: State
    extensions: dict[str, msgspec.Raw]


class Foreign(msgspec.Struct):
    """What can be read of an event whose plugin is not enabled."""

    seq: int
    prev: int
    ts: datetime
    account: Any = None
    code: Any = msgspec.field(name="class", default=None)
    symbol: Any = None


class Engine:
    """One writer. To recover: `restore` if there is a snapshot, `recover` for each event, then `resume`."""

    def __init__(self, host: Host, *, shard: int = 0, shards: int = 1, wall_clock: bool = False) -> None:
        self.host, self.shard, self.shards, self.wall_clock = host, shard, shards, wall_clock
        self._ledger = Ledger(host.config, shard, shards, wall_clock=wall_clock)
        self._parts = Parts(host, self._ledger)
        self.codec = self._parts.extensions.codec
        self.pricer = self._parts.references.pricer
        # Our own, so that a program which changes Python's cannot change a price.
        self._context = decimal.Context(prec=PRECISION, rounding=decimal.ROUND_HALF_UP)

    @property
    def now(self) -> datetime | None:
        return None if self._ledger.now is NEVER else self._ledger.now

    @property
    def seq(self) -> int:
        """The last recorded event's."""
        return self._ledger.state.seq

    @property
    def cause(self) -> int:
        """The last input's number in this run."""
        return self._ledger.cause

    def underlying(self, name: str) -> str | None:
        """That of a class or an alias, or the name itself if it is one."""
        return self._parts.catalog.find_underlying(name)

    def underlying_of_order(self, account: str, id: str) -> str | None:
        """That of a remembered order or exercise instruction."""
        first = self._ledger.state.first_answer(account, id)
        legs = getattr(first, "legs", None)
        instrument = legs[0].instrument if legs else getattr(first, "instrument", None)
        found = self.underlying(class_of(instrument)) if instrument else None
        return found or getattr(first, "symbol", None)

    def next_timer(self) -> datetime | None:
        """No timer fires before this."""
        heap = self._ledger.timers.heap
        return heap[0][0] if heap else None

    # Running

    def process(self, message: Input, now: datetime | None = None, *, place: str = "") -> Outcome:
        """Run one input. Under the wall clock, `now` is the time; otherwise the message's `ts` is.

        Bad input is answered by `message.invalid`, whose text begins with `place`.
        """
        self._ledger.cause += 1
        return self._run(self._take, message, now if self.wall_clock else message.ts, place)

    def check(self, order: NewOrder) -> ev.OrderAccepted | ev.OrderRejected:
        """What the checks would say of an order now. It is not placed, and its id stays free."""
        if self.now is None:
            raise InvalidMessage("the clock is unset, so no order can be checked")
        with decimal.localcontext(self._context):
            return self._ledger.stamp(self._parts.orders.decide(order))

    def refuse(self, text: str) -> Outcome:
        """Answer an input that could not be decoded."""
        self._ledger.cause += 1
        return self._run(lambda: self._ledger.say(ev.MessageInvalid(text=text)))

    def advance(self, now: datetime) -> Outcome:
        """Move the clock with no input, and fire what is due."""
        return self._run(self._move_clock, now)

    def alert(self, code: str, severity: Literal["warning", "critical"], text: str, key: str = "") -> Outcome:
        """Record an alert about something outside the engine."""
        alert = ev.Alert(code=code, severity=severity, text=text, key=key or code)
        return self._run(lambda: None if self.now is None else self._ledger.record(alert))

    def warm_up(self) -> None:
        """Import now what the first American option would, so that no order waits for it."""
        if any(each.kind == "option" and each.asset != "index" for each in self.host.contracts.values()):
            importlib.import_module("coulisse.pricing.american")

    def flush(self) -> Outcome:
        """Make the latest ticks durable, so that a copy made from a snapshot has them."""
        return self._run(self._parts.prices.flush)

    def _run(self, work: Callable[..., ev.Event | None], *arguments: Any) -> Outcome:
        ledger, outer = self._ledger, decimal.getcontext()
        outcome = ledger.outcome = Outcome()
        decimal.setcontext(self._context)
        try:
            outcome.answer = work(*arguments) or ledger.stamp(ev.Ok())
        except EngineFailure:
            raise
        except Exception as error:
            raise EngineFailure(f"The engine failed at {self.now}: {error!r}") from error
        finally:
            decimal.setcontext(outer)
        return outcome

    def _take(self, message: Input, when: datetime | None, place: str) -> ev.Event | None:
        ledger = self._ledger
        try:
            if message.ts is not None and not FIRST_YEAR <= message.ts.year <= LAST_YEAR:
                raise InvalidMessage(f"`ts` must lie in the years {FIRST_YEAR} to {LAST_YEAR}")
            if when is not None:
                self._move_clock(when)
            elif ledger.now is not NEVER:
                self._fire(ledger.now)
            elif type(message) is not QueryClasses:
                raise InvalidMessage("the clock is unset, so the first message needs a `ts`")
            answer = self._handle(message)
        except InvalidMessage as error:
            lead = f"{place}: " if place else ""
            answer = ledger.say(ev.MessageInvalid(text=f"{lead}{type_name(type(message))}: {error}"))
        heap = ledger.timers.heap
        if heap and heap[0][0] <= ledger.now:
            self._fire(ledger.now)
        return answer

    def _handle(self, message: Input) -> ev.Event | None:
        ledger, kind, seq = self._ledger, type(message), self._ledger.state.seq
        if self.wall_clock and kind is Clock:
            raise InvalidMessage("this service runs on the wall clock; start it with `--clock messages`")
        try:
            if (handler := self._parts.handlers.get(kind)) is not None:
                return handler(message)
            return ledger.say(self._parts.answerers[kind](message))
        except Refused as refusal:
            return ledger.say(QueryRejected(reason=refusal.reason, text=refusal.text))
        except Unknown as error:
            if not isinstance(message, Query):
                raise
            return ledger.say(QueryRejected(reason=Reason.UNKNOWN_INSTRUMENT, text=str(error)))
        except PluginError as error:
            if isinstance(message, Query):
                return ledger.say(QueryRejected(reason=Reason.PLUGIN_ERROR, text=f"{error}."))
            ledger.alert("plugin_error", f"{error.plugin} {error.hook}", f"{error}.")
            raise InvalidMessage(f"plugin_error: {error}") from None
        except (InvalidMessage, EngineFailure):
            raise
        except Exception as error:
            if ledger.state.seq != seq:  # half of an input must never reach the journal
                raise
            raise InvalidMessage(f"a fault in Coulisse stopped it, and nothing changed: {error!r}") from None

    def _move_clock(self, when: datetime) -> None:
        ledger = self._ledger
        if when.tzinfo is None or when > ledger.now:
            last = ledger.now
            # Paris changes its offset only on the hour.
            same_hour = when.tzinfo == last.tzinfo and when.hour == last.hour and last < when < last + HOUR
            when = when.astimezone(last.tzinfo) if same_hour else in_paris(when)
        if ledger.now is NEVER:
            ledger.now = when
            self._parts.days.begin()
        if when < ledger.now:
            when = ledger.now
        if ledger.timers.heap[0][0] <= when:
            self._fire(when)
        if when > ledger.now:
            ledger.now = when

    def _fire(self, until: datetime) -> None:
        ledger = self._ledger
        ledger.until = until
        while due := ledger.timers.pop(until):
            when, action, arguments = due
            if when > ledger.now:
                ledger.now = in_paris(when)
            action(*arguments)

    # Recovery

    def snapshot(self) -> bytes:
        """The durable state. Equal states give equal bytes."""
        snapshot = Snapshot(self._ledger.last_ts, self._ledger.state, self._parts.extensions.save())
        return msgspec.json.encode(snapshot, order="deterministic")

    def restore(self, data: bytes) -> bool:
        """False, with nothing changed, if it lacks an enabled plugin's state: recover every event instead."""
        ledger, snapshot = self._ledger, msgspec.json.decode(data, type=Snapshot)
        if not self._parts.extensions.load(snapshot.extensions):
            return False
        ledger.state, ledger.last_ts = snapshot.state, snapshot.clock
        ledger.working = Working.of(
            order for orders in ledger.state.orders.values() for order in orders.values()
        )
        return True

    def recover(self, data: bytes | msgspec.Raw) -> ev.Recorded | None:
        """Fold one event from the journal. None stands for a disabled plugin's, which is only counted."""
        event, outer = self.codec.decode_event(data), decimal.getcontext()
        if not isinstance(event, ev.Recorded):
            self._count_foreign(data)
            return None
        decimal.setcontext(self._context)
        try:
            self._ledger.apply(event, event.topic())
        finally:
            decimal.setcontext(outer)
        return event

    def _count_foreign(self, data: bytes | msgspec.Raw) -> None:
        ledger, event = self._ledger, msgspec.json.decode(data, type=Foreign)
        topics = ledger.state.topics
        named = (
            f"account.{event.account}" if event.account else f"market.{event.code or event.symbol or 'all'}"
        )
        topic = next(
            (name for name, seq in topics.items() if seq == event.prev), None if named in topics else named
        )
        ledger.state.seq, ledger.last_ts = event.seq, event.ts
        if topic is not None:
            topics[topic] = event.seq

    def resume(self, clock: datetime | None = None) -> Outcome:
        """End recovery. It records nothing; `outbound` asks a real venue about what is unanswered."""
        return self._run(self._resume, clock)

    def _resume(self, clock: datetime | None) -> None:
        known = [in_paris(each) for each in (clock, self._ledger.last_ts) if each is not None]
        if known:
            self._ledger.now = max(known)
            self._parts.days.begin()
            for resume in self._parts.resumers:
                resume()
