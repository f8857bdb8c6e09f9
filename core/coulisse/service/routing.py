"""From a subject and its bytes to a ticket: is it this shard's, and may that subject carry it?

NATS permissions go by subject, so they mean something only if a message matches its subject.
"""

import contextlib
from functools import lru_cache

import msgspec
from msgspec import Struct, structs

from coulisse.bus.lanes import Ticket
from coulisse.bus.ownership import BY_ORDER, names_in, owner_of
from coulisse.engine import Engine, shard_of
from coulisse.errors import InvalidMessage
from coulisse.messages import events, inputs
from coulisse.messages.codec import type_name
from coulisse.messages.events import Event, Ok
from coulisse.messages.inputs import CancelAll, Input, Kill, Resume
from coulisse.messages.queries import PagedQuery, Query
from coulisse.messages.reasons import Reason
from coulisse.messages.values import MAX_MESSAGE_BYTES
from coulisse.wire.subjects import ALL, Address, channel_of, input_subject, parse_input_subject, shard_key

BYTES_PER_PLACE = 4096
SHARD_KEY = "shard-"
"""`shard-I` reaches that shard alone: with a query, or a venue's report about an order that no shard has."""


class Route(Struct, frozen=True, gc=False):
    """What a subject says. `code` is the class that its key names, unless the key is an underlying."""

    address: Address
    mine: bool
    underlying: str | None = None
    code: str | None = None
    problem: str | None = None


class Router:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._name = engine.host.config.name
        self._decode = engine.codec.decode_input
        self._route = lru_cache(maxsize=16_384)(self._find_route)

    def ticket(self, subject: str, data: bytes, reply: str | None) -> Ticket | None:
        """The ticket for a message, or None if it is not for this shard."""
        route = self._route(subject)
        if not (route.mine or route.address.channel == "control" or b"cancel_all" in data):
            return None
        ticket = Ticket("", reply, route.address.channel == "market", 1 + len(data) // BYTES_PER_PLACE)
        try:
            ticket.message = message = self._checked(route, self._read(route, data, ticket))
        except Exception as error:  # a plugin's message type may raise anything as it is decoded
            text = str(error) if isinstance(error, InvalidMessage) else f"It could not be read: {error!r}"
            return Ticket(text, reply, ticket.market) if route.mine else None
        if not route.mine:
            return Ticket(message) if _concerns_every_shard(message) else None
        if route.address.key == ALL:
            if self._engine.shards > 1:
                ticket.screen = self._screen_on_all
        elif isinstance(message, BY_ORDER) and not route.address.key.startswith(SHARD_KEY):
            ticket.screen = lambda order: self._screen_order(route, order)
        return ticket

    def _find_route(self, subject: str) -> Route:
        engine = self._engine
        try:
            address = parse_input_subject(self._name, subject)
        except InvalidMessage as error:
            return Route(Address("query", ALL), engine.shard == 0, problem=str(error))
        key = address.key
        if key == ALL:
            return Route(address, True)
        if key in map(shard_key, range(engine.shards)):
            return Route(address, key == shard_key(engine.shard))
        underlying = engine.underlying(key)
        mine = shard_of(underlying or key.upper(), engine.shards) == engine.shard
        code = None if key.upper() == underlying else engine.host.aliases.get(key.upper())
        return Route(address, mine, underlying, code)

    def _read(self, route: Route, data: bytes, ticket: Ticket) -> Input:
        if route.problem:
            raise InvalidMessage(route.problem)
        try:
            return self._decode(data)
        except InvalidMessage:
            # Any query may ask for a later page, though only some have `after` as a field of their own.
            if b'"after"' in data and len(data) <= MAX_MESSAGE_BYTES:
                with contextlib.suppress(ValueError, KeyError, RecursionError):
                    fields = msgspec.json.decode(data, type=dict[str, msgspec.Raw])
                    ticket.offset = int(msgspec.json.decode(fields.pop("after"), type=str))
                    query = self._decode(msgspec.json.encode(fields))
                    if isinstance(query, Query) and not isinstance(query, PagedQuery) and ticket.offset >= 0:
                        return query
            raise

    def _checked(self, route: Route, message: Input) -> Input:
        address = route.address
        if isinstance(message, PagedQuery) and address.channel == "orders":
            message = structs.replace(message, account=message.account or address.account)
        elif address.channel != message.channel:
            account = getattr(message, "account", None)
            right = input_subject(self._name, Address(channel_of(message), "KEY", account or "ACCOUNT"))
            raise _mismatch(message, f"`{address.channel}` subjects may not carry it; send it on {right}")
        if address.account is not None and address.account != (account := getattr(message, "account", None)):
            raise _mismatch(
                message, f"its `account` is {account!r}, but its subject's is {address.account!r}"
            )
        if address.key != ALL:
            self._check_key(route, message)
        return message

    def _check_key(self, route: Route, message: Input) -> None:
        key, engine = route.address.key, self._engine
        if route.underlying is None and key.startswith(SHARD_KEY):
            if not isinstance(message, Query | inputs.VenueReport):
                raise _mismatch(message, f"`{key}` takes only queries and a venue's reports; use a class")
            return
        wrong = None
        for name in names_in(message):
            if name == key:
                return
            if (underlying := engine.underlying(name)) is None:
                continue  # the engine says what is wrong with it
            same_class = route.code in (None, engine.host.aliases.get(name.upper()))
            if underlying == route.underlying and (same_class or hasattr(message, "symbol")):
                return
            wrong = name
        if wrong is not None:
            raise _mismatch(message, f"it is about {wrong.upper()}, but its subject's key is {key!r}")

    def _screen_order(self, route: Route, message: Input) -> str | None:
        """Asked at its turn, since the order may be in the queue just ahead of it."""
        underlying = self._underlying_of_order(message)
        if underlying is None or underlying == route.underlying:
            return None
        return str(
            _mismatch(
                message, f"its order is on {underlying}, but its subject's key is {route.address.key!r}"
            )
        )

    def _screen_on_all(self, message: Input) -> Event | str | None:
        if isinstance(message, BY_ORDER) and self._underlying_of_order(message) is not None:
            return None
        owner = owner_of(self._engine, message)
        if owner is None and isinstance(message, BY_ORDER):
            return _not_here(message, self._engine.shard)
        if owner is None and (names := names_in(message)):
            owner = shard_of(names[0].upper(), self._engine.shards)  # one refusal is enough
        return None if owner in (None, self._engine.shard) else Ok()

    def _underlying_of_order(self, message: Input) -> str | None:
        return (
            self._engine.underlying_of_order(message.account, message.id)
            if isinstance(message, BY_ORDER)
            else None
        )


def _concerns_every_shard(message: Input) -> bool:
    """If it reached one shard only, it would look done, and leave the others trading."""
    return isinstance(message, Kill | Resume) or (isinstance(message, CancelAll) and message.symbol is None)


def _mismatch(message: Input, problem: str) -> InvalidMessage:
    return InvalidMessage(f"{type_name(type(message))}: {problem}")


def _not_here(
    message: inputs.AmendOrder | inputs.CancelOrder | inputs.WithdrawInstruction | inputs.VenueReport,
    shard: int,
) -> Event:
    """A refusal that is not recorded, since another shard may well have the order."""
    text = f"Shard {shard} has no order or instruction {message.id} of account {message.account}"
    if isinstance(message, inputs.VenueReport):
        return events.MessageInvalid(text=f"{text}. If no shard has, send it to the key `shard-0`")
    kind: type[events.AmendRejected | events.CancelRejected | events.ExerciseRejected] = (
        events.ExerciseRejected
    )
    if not isinstance(message, inputs.WithdrawInstruction):
        kind = events.AmendRejected if isinstance(message, inputs.AmendOrder) else events.CancelRejected
    request = getattr(message, "request", "withdraw")
    return kind(
        id=message.id, account=message.account, request=request, reason=Reason.UNKNOWN_ORDER, text=text
    )
