"""Putting a message to an engine from Python, where bad input is an exception."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import datetime
from decimal import Decimal
from typing import Any, TypeVar

from coulisse.desk.arguments import exact
from coulisse.desk.results import QueryRefused
from coulisse.engine import Engine, Outcome
from coulisse.errors import InvalidMessage
from coulisse.messages.events import Event, MessageInvalid, Recorded
from coulisse.messages.inputs import Input
from coulisse.messages.queries import (
    AnswerChain,
    AnswerExpiries,
    AnswerPositions,
    AnswerStatus,
    PositionRow,
    QueryRejected,
)
from coulisse.plugins.host import Host

E = TypeVar("E", bound=Event)
Message = Input | Mapping[str, Any]


def checked(engine: Engine, message: Message) -> Input:
    return engine.codec.convert_input(exact(message))


def run(engine: Engine, message: Message) -> Outcome:
    outcome = engine.process(checked(engine, message))
    engine.host.observe(outcome.recorded)
    if isinstance(outcome.answer, MessageInvalid):
        raise InvalidMessage(outcome.answer.text)
    return outcome


def ask(engine: Engine, query: Message, kind: type[E]) -> E:
    answer = run(engine, query).answer
    if isinstance(answer, QueryRejected):
        raise QueryRefused(answer)
    if not isinstance(answer, kind):
        raise TypeError(f"expected {kind.__name__}, and the engine gave {answer.type}")
    return answer


def move_clock(engine: Engine, moment: datetime) -> Outcome:
    """Forward only: an earlier moment leaves the clock alone."""
    return run(engine, {"type": "clock", "ts": moment})


def all_positions(engine: Engine, account: str | None = None) -> list[PositionRow]:
    query = {"type": "query.positions", "account": account}
    page = ask(engine, query, AnswerPositions)
    rows = list(page.positions)
    while page.next is not None:
        page = ask(engine, {**query, "after": page.next}, AnswerPositions)
        rows += page.positions
    return rows


class UnobservedHost(Host):
    def observe(self, events: Iterable[Recorded]) -> None:
        """What a what-if does has not happened, so no observer hears of it."""


def copy_of(engine: Engine) -> Engine:
    """An engine in the same state, with plugins of its own. Whatever it does, the original never knows."""
    engine.host.observe(engine.flush().recorded)
    host = UnobservedHost(
        engine.host.config, {name: type(each) for name, each in engine.host.plugins.items()}
    )
    host.monitors += engine.host.monitors
    copy = Engine(host, shard=engine.shard, shards=engine.shards)
    copy.restore(engine.snapshot())
    copy.resume(engine.now)
    return copy


def latest_price(engine: Engine, symbol: str) -> Decimal | None:
    """An underlying's price as the engine has it, however old."""
    for contract in engine.host.contracts.values():
        if contract.underlying == symbol:
            with suppress(QueryRefused):
                months = ask(
                    engine, {"type": "query.expiries", "class": contract.code}, AnswerExpiries
                ).expiries
                for expiry in months[:1]:
                    query = {"type": "query.chain", "class": contract.code, "month": expiry.month}
                    if (spot := ask(engine, query, AnswerChain).spot) is not None:
                        return spot
    return None


def status_of(engine: Engine) -> AnswerStatus:
    return ask(engine, {"type": "query.status"}, AnswerStatus)
