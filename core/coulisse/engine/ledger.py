"""Where decisions become events: numbered, applied to the state, and gathered for the caller."""

import hashlib
from collections.abc import Callable
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal, TypeVar

from msgspec import Struct, field, structs

from coulisse.config.deployment import Config
from coulisse.engine.fold import FOLDS
from coulisse.engine.state import State
from coulisse.engine.timers import Timers
from coulisse.engine.working import Working
from coulisse.errors import CoulisseError, PluginError
from coulisse.messages import events as ev
from coulisse.messages.inputs import Input
from coulisse.messages.outbound import VenueRequest
from coulisse.messages.values import NEVER, plain

E = TypeVar("E", bound=ev.Event)
R = TypeVar("R", bound=ev.Recorded)
PLUGIN_HALT = "plugin"


class EngineFailure(CoulisseError):
    """The state may no longer match the events. Stop, and commit nothing of this input."""


class Outcome(Struct, gc=False):
    """All that one input caused."""

    events: list[ev.Event] = []
    """In order: timers' events, recorded ones, answers, and repeats of earlier answers."""
    recorded: list[ev.Recorded] = []
    """The new events for the journal."""
    outbound: list[VenueRequest] = []
    """For a real venue, once the journal has the events."""
    answer: ev.Event = field(default_factory=ev.Ok)
    """The reply to the request: `ok`, which is not among the events, if none of them answers it."""


class Ledger:
    """What every part of the engine shares: the clock, the state, and the one way to change it."""

    def __init__(self, config: Config, shard: int, shards: int, *, wall_clock: bool) -> None:
        self.config = config
        self.shard, self.shards = shard, shards
        self.wall_clock = wall_clock
        self.real_venue = config.venue != "paper"
        self.now: datetime = NEVER
        self.until: datetime = NEVER
        """Where the clock is going, while timers on the way fire."""
        self.today: date = NEVER.date()
        self.last_ts: datetime | None = None
        """The last recorded event's."""
        self.cause = 0
        self.state = State()
        self.working = Working()
        self.timers = Timers()
        self.outcome = Outcome()
        self.folds: dict[type[ev.Recorded], Callable[[Any, State, Working], None]] = dict(FOLDS)
        self.reactions: dict[type[ev.Recorded], list[Callable[[Any], object]]] = {}

    def record(self, event: R) -> R:
        state, topic = self.state, event.topic()
        event.ts, event.shard, event.cause = self.now, self.shard, self.cause
        event.seq, event.prev = state.seq + 1, state.topics.get(topic, 0)
        self.apply(event, topic)
        self.outcome.events.append(event)
        self.outcome.recorded.append(event)
        for react in self.reactions.get(type(event), ()):
            react(event)
        return event

    def apply(self, event: ev.Recorded, topic: str) -> None:
        """The one place where durable state changes, live and in recovery."""
        state = self.state
        try:
            self.folds[type(event)](event, state, self.working)
        except Exception as error:
            cause = error if isinstance(error, PluginError) else repr(error)
            raise EngineFailure(f"Event {event.seq} ({event.type}) could not be applied: {cause}") from error
        state.seq = state.topics[topic] = event.seq
        self.last_ts = event.ts

    def say(self, event: E) -> E:
        """Answer with an event that is not recorded."""
        self.outcome.events.append(self.stamp(event))
        return event

    def stamp(self, event: E) -> E:
        event.ts = None if self.now is NEVER else self.now  # type: ignore[assignment]
        event.shard, event.cause = self.shard, self.cause
        return event

    def repeat(self, first: R) -> R:
        """The first answer again."""
        again = structs.replace(first, duplicate=True, cause=self.cause)
        self.outcome.events.append(again)
        return again

    def alert(
        self, code: str, about: str, text: str, severity: Literal["warning", "critical"] = "critical"
    ) -> None:
        """Raise an alert, unless the same one is open."""
        key = f"{code} {about}"
        if key not in self.state.alerts or self.state.alerts[key].text != text:
            self.record(ev.Alert(code=code, severity=severity, text=text, key=key))

    def clear_alert(self, code: str, about: str) -> None:
        if (key := f"{code} {about}") in self.state.alerts:
            self.record(ev.AlertCleared(key=key))

    def halt(self, code: str, key: str, text: str) -> None:
        if self.state.of_class(code).halts.get(key) != text:
            self.record(ev.ClassHalted(code=code, key=key, text=text))

    def release(self, code: str, key: str) -> None:
        if key in self.state.of_class(code).halts:
            self.record(ev.ClassReleased(code=code, key=key))

    def quarantine(self, code: str, error: PluginError) -> None:
        """A class whose expiry or exercise rule raises cannot be trusted to trade."""
        self.halt(code, PLUGIN_HALT, str(error))
        self.alert(
            "plugin_error",
            code,
            f"{error}. {code} is halted, and what was due stays due. It is tried again each day, "
            "at a restart, and on `control.phase` `auto`.",
        )


def digest(message: Input) -> str:
    """Stands for a request's body: `ts`, the order of keys and trailing zeros make no difference."""
    body = (type(message).__name__, _canonical(structs.replace(message, ts=None)))
    return hashlib.blake2b(repr(body).encode(), digest_size=8).hexdigest()


def _canonical(value: Any) -> Any:
    if isinstance(value, Struct):  # by name and without the absent, so that a new field changes no digest
        return _canonical({key: item for key, item in structs.asdict(value).items() if item is not None})
    if isinstance(value, dict):
        return sorted((key, _canonical(item)) for key, item in value.items())
    if isinstance(value, tuple):
        return [_canonical(item) for item in value]
    return str(plain(value) if isinstance(value, Decimal) else value)
