"""Building and reading subjects. NATS checks none of their tokens, so each is checked here."""

from functools import cache, lru_cache

import msgspec

from coulisse.config.nats import INBOX
from coulisse.errors import InvalidMessage
from coulisse.messages.inputs import Channel, Input
from coulisse.messages.instrument import class_of
from coulisse.messages.queries import PagedQuery
from coulisse.messages.values import MAX_ID_LENGTH, Token

ALL = "all"
"""The key that reaches every shard."""
_STEMS: dict[Channel, str] = {
    "market": "market",
    "orders": "orders",
    "query": "query",
    "control": "control",
    "venue": "venue.in",
}
_NAMING_FIELDS = ("instrument", "legs", "quotes", "class", "symbol")


class Address(msgspec.Struct, frozen=True, gc=False):
    """Where an input is sent. Only the `orders` channel has an account."""

    channel: Channel
    key: str
    account: str | None = None


def check_token(what: str, text: str) -> str:
    """The text, if it can stand in a subject; else `InvalidMessage`."""
    try:
        return str(msgspec.convert(text, Token).encode(), "utf-8")  # a lone surrogate cannot be sent
    except (msgspec.ValidationError, UnicodeError):
        raise InvalidMessage(
            f"The {what} {str(text)[:80]!r} cannot be a subject token: "
            f"it needs 1 to {MAX_ID_LENGTH} characters, with no space, `.`, `*` or `>`"
        ) from None


def channel_of(message: Input) -> Channel:
    """The channel that carries an input. A query about one account goes on that account's subject."""
    if isinstance(message, PagedQuery) and message.account is not None:
        return "orders"
    return message.channel


def key_of(message: Input) -> str | None:
    """The class or symbol that an input names, in capitals; None if it names none, as a cancel does.

    It is read from the first of `instrument`, `legs`, `quotes`, `class` and `symbol` that is given, so a
    plugin's input with such a field is routed too. It may name nothing enabled, or be no subject token.
    """
    for attribute in _naming_attributes(type(message)):
        value = getattr(message, attribute)
        if isinstance(value, tuple | list):
            value = getattr(value[0], "instrument", None) if value else None
        if value and isinstance(value, str):
            return class_of(value).upper() or None
    return None


@cache
def _naming_attributes(kind: type[Input]) -> tuple[str, ...]:
    attributes = dict(zip(kind.__struct_encode_fields__, kind.__struct_fields__, strict=True))
    return tuple(attributes[field] for field in _NAMING_FIELDS if field in attributes)


def shard_key(shard: int) -> str:
    """The key that takes a query or a report to one shard alone. No class has it: they are in capitals."""
    return f"shard-{shard}"


@lru_cache(maxsize=4096)
def input_subject(name: str, address: Address) -> str:
    """`NAME.market.KEY`, `NAME.orders.ACCOUNT.KEY`, `NAME.venue.in.KEY` and so on."""
    stem = f"{check_token('name', name)}.{_STEMS[address.channel]}"
    if address.channel == "orders":
        stem += "." + check_token("account", address.account or "")
    return f"{stem}.{check_token('key', address.key)}"


@lru_cache(maxsize=4096)
def parse_input_subject(name: str, subject: str) -> Address:
    """The address that a subject stands for, or `InvalidMessage`."""
    for channel, stem in _STEMS.items():
        if subject.startswith(prefix := f"{name}.{stem}."):
            match subject.removeprefix(prefix).split("."):
                case [account, key] if channel == "orders":
                    return Address(channel, check_token("key", key), check_token("account", account))
                case [key] if channel != "orders":
                    return Address(channel, check_token("key", key))
    raise InvalidMessage(
        f"The subject {subject[:200]!r} carries no input: use {name}.orders.ACCOUNT.KEY, "
        f"or {name}.market.KEY, {name}.query.KEY, {name}.control.KEY or {name}.venue.in.KEY"
    )


def input_pattern(name: str, channel: Channel) -> str:
    """A subscription to everything under a channel, malformed subjects too, so that they get an answer."""
    return f"{check_token('name', name)}.{_STEMS[channel]}.>"


@lru_cache(maxsize=4096)
def event_subject(name: str, topic: str) -> str:
    """Where an event with this `topic()` is published."""
    tokens = (check_token("topic", token) for token in topic.split("."))
    return f"{check_token('name', name)}.events.{'.'.join(tokens)}"


def event_pattern(name: str, account: str | None = None) -> str:
    """A subscription to one account's events, or to every event."""
    if account is None:
        return f"{check_token('name', name)}.events.>"
    return event_subject(name, "account." + check_token("account", account))


@lru_cache(maxsize=4096)
def venue_out_subject(name: str, key: str) -> str:
    """Where a gateway hears of the requests in one class."""
    return f"{check_token('name', name)}.venue.out.{check_token('key', key)}"


def is_inbox(reply: str) -> bool:
    """Whether a reply may go there. Anywhere else, a sender could publish with the service's rights."""
    return reply.startswith(INBOX + ".")
