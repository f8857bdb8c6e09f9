"""Orders, queries and events, for a strategy, a feed or an operator."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, Self, TypeVar

from coulisse.client.link import Call, Link
from coulisse.client.reader import MessageReader
from coulisse.client.replies import is_disowned, join_pages, the_answer
from coulisse.client.routes import Routes
from coulisse.client.stream import EventStream
from coulisse.config.deployment import Config, load_config
from coulisse.errors import ConfigError, CoulisseError, InvalidMessage
from coulisse.messages import events, inputs, queries
from coulisse.messages.events import Event
from coulisse.messages.inputs import Input
from coulisse.messages.values import Facility, Hedge, Leg, Side, TimeInForce
from coulisse.wire import subjects

E = TypeVar("E", bound=Event)
Message = Input | Mapping[str, Any] | str | bytes
Number = Decimal | int | str
MAX_TIMEOUT_SECONDS = 86_400


class Client:
    """`async with Client("desk.toml", account="A") as client`. Any number of calls may be in flight.

    `config` gives the `name` and `[nats]`. With no answer in `timeout_seconds`, a call raises `NoAnswer`.
    """

    def __init__(
        self,
        config: str | Path | Mapping[str, Any] | Config = "all",
        *,
        account: str | None = None,
        timeout_seconds: float = 10,
    ) -> None:
        if not 0 < timeout_seconds <= MAX_TIMEOUT_SECONDS:
            raise ConfigError(f"The timeout must be above 0, and {MAX_TIMEOUT_SECONDS} seconds at most")
        self.config = load_config(config)
        self.account = account
        self.timeout_seconds = timeout_seconds
        self.reader = MessageReader(self.config)
        self._link = Link(self.config.nats, self.reader)
        self._routes = Routes(self.config.name)

    async def connect(self) -> Self:
        """Reach the NATS server, or raise `CannotConnect`. From then on it reconnects for ever."""
        await self._link.open()
        return self

    async def close(self) -> None:
        await self._link.close()

    async def __aenter__(self) -> Self:
        return await self.connect()

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def submit(
        self,
        instrument: str | Sequence[Leg | Mapping[str, Any]],
        side: Side,
        qty: int,
        price: Number,
        *,
        id: str | None = None,
        account: str | None = None,
        tif: TimeInForce = "day",
        expire_date: date | None = None,
        facility: Facility = "book",
        hedge: Hedge | None = None,
        deadline: datetime | None = None,
        tags: Mapping[str, str] | None = None,
    ) -> events.OrderAccepted | events.OrderRejected:
        """A limit order in an instrument, or in a strategy's legs.

        The default `deadline` is the end of the timeout, so that an order given up on cannot start late.
        """
        id, account = uuid.uuid4().hex if id is None else id, self._account(account)
        order = {"type": "order.new", "id": id, "account": account, "side": side, "qty": qty, "price": price}
        terms = {"tif": tif, "expire_date": expire_date, "facility": facility, "deadline": deadline}
        what = {"instrument" if isinstance(instrument, str) else "legs": instrument, "hedge": hedge}
        message = self.reader.input({**order, **terms, **what, "tags": tags and dict(tags)})
        assert isinstance(message, inputs.NewOrder)
        if deadline is None:
            # The same call again must be an exact repeat.
            soon = datetime.now(UTC) + timedelta(seconds=self.timeout_seconds)
            message.deadline = self._routes.first_deadline(message) or soon
        reply = the_answer(message, await self._gather(message))
        return reply if isinstance(reply, events.OrderRejected) else _expect(reply, events.OrderAccepted)

    async def amend(
        self,
        id: str,
        *,
        qty: int | None = None,
        price: Number | None = None,
        account: str | None = None,
        request: str | None = None,
    ) -> events.OrderAmended | events.AmendRejected:
        """A new total quantity, a new price, or both."""
        order = {"id": id, "account": self._account(account), "request": request}
        reply = await self.request({"type": "order.amend", **order, "qty": qty, "price": price})
        return reply if isinstance(reply, events.AmendRejected) else _expect(reply, events.OrderAmended)

    async def cancel(
        self, id: str, *, account: str | None = None, request: str | None = None
    ) -> events.OrderCancelled | events.OrderCancelling | events.CancelRejected:
        """With a real venue the answer is `order.cancelling`, and the order works until `order.cancelled`."""
        order = {"id": id, "account": self._account(account), "request": request}
        reply = await self.request({"type": "order.cancel", **order})
        if isinstance(reply, events.OrderCancelling | events.CancelRejected):
            return reply
        return _expect(reply, events.OrderCancelled)

    async def orders(self, account: str | None = None) -> list[queries.OrderRow]:
        """The working orders on every shard: the account's, the client's, or with neither, everyone's."""
        replies = await self.gather(queries.QueryOrders(account=account or self.account))
        return [row for reply in replies for row in _expect(reply, queries.AnswerOrders).orders]

    async def positions(self, account: str | None = None) -> list[queries.PositionRow]:
        """The positions on every shard, by account, then instrument."""
        replies = await self.gather(queries.QueryPositions(account=account or self.account))
        rows = [row for reply in replies for row in _expect(reply, queries.AnswerPositions).positions]
        return sorted(rows, key=lambda row: (row.account, row.instrument))

    async def request(self, message: Message, *, key: str | None = None) -> Event:
        """The answer to any input or query. `message.invalid` is raised as `InvalidMessage`.

        `key` is the class, for a message that names none, such as a gateway's report.
        """
        checked = self._prepared(message)
        return the_answer(checked, await self._gather(checked, key))

    async def gather(self, message: Message) -> list[Event]:
        """The reply of each shard that the message concerns, with its pages joined."""
        return await self._gather(self._prepared(message))

    async def publish(self, message: Message) -> None:
        """Send without asking for an answer, as a feed does."""
        checked = self.reader.input(message, self.account)
        await self._link.publish(
            self._routes.subject(checked, self._routes.key(checked)), checked, self.timeout_seconds
        )

    def events(
        self,
        account: str | None = None,
        *,
        after: int | Mapping[int, int] | None = None,
        poll_seconds: float = 1,
        on_shard: Callable[[int, bool], None] | None = None,
    ) -> EventStream:
        """The account's events, the client's, or with neither, all: from now, or `after` each shard's `seq`.

        A shard that is quiet for `poll_seconds` is asked whether anything was lost. `on_shard` is told
        when one stops answering (False), and when it is back (True).
        """
        if not poll_seconds > 0:
            raise ConfigError("`poll_seconds` must be above 0")
        account = self.account if account is None else account
        return EventStream(
            self._link,
            self.reader,
            self._ask,
            subject=subjects.event_pattern(self.config.name, account),
            account=account,
            after=after,
            poll_seconds=poll_seconds,
            on_shard=on_shard,
        )

    def _account(self, account: str | None) -> str:
        if (account := self.account if account is None else account) is None:
            raise InvalidMessage("Give an `account`, in the call or to the client")
        return account

    def _prepared(self, message: Message) -> Input:
        checked = self.reader.input(message, self.account)
        if isinstance(checked, inputs.AmendOrder | inputs.CancelOrder) and checked.request is None:
            checked.request = uuid.uuid4().hex[:16]
        return checked

    async def _gather(self, message: Input, key: str | None = None) -> list[Event]:
        key = self._routes.key(message) if key is None else key
        first = await self._call(message, key)
        if key == subjects.ALL and is_disowned(message, first.gathered()):
            first = await self._ask(message, 0)
        for shard, reply in first.replies.items():
            self._routes.note(reply)
            after = first.next[shard]
            while after is not None:
                page = await self._ask(message, shard, after)
                join_pages(reply, _expect(page.replies[shard], type(reply)))
                after = page.next[shard]
        return first.gathered()

    async def _ask(self, message: Input, shard: int | None, after: str | None = None) -> Call:
        return await self._call(message, subjects.ALL if shard is None else subjects.shard_key(shard), after)

    async def _call(self, message: Input, key: str, after: str | None = None) -> Call:
        call = Call(self._routes.subject(message, key), message, after)
        return await self._link.run(call, self.timeout_seconds)


def _expect(reply: Event, kind: type[E]) -> E:
    if not isinstance(reply, kind):
        text = getattr(reply, "text", "it is not the answer to what was asked")
        raise CoulisseError(f"Shard {reply.shard} answered `{reply.type}`: {text}")
    return reply
