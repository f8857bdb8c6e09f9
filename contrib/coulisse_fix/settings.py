"""The `[plugins.fix]` table."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Annotated, Literal

from msgspec import Meta, field, structs

from coulisse.api import ConfigError, Settings, nearest, parse_instrument
from coulisse_fix.fields import PRINTABLE, Tag

Word = Annotated[str, Meta(max_length=256)]
"""What goes into a field as it is written, and so must be printable ASCII."""
TagNumber = Annotated[int, Meta(ge=1, le=999_999)]
Fields = dict[str, Word]
"""Values by tag number, which TOML can only give as text."""

SESSION_TAGS = frozenset({8, 9, 10, 34, 35, 43, 49, 52, 56, 97, 98, 108, 122, 141, 789, 925, 1128, 1137})
"""QuickFIX's own to write."""
HEADER_TAGS = frozenset({50, 57, 115, 116, 128, 129, 142, 143, 144, 145})
"""The header's routing fields, from SenderSubID to DeliverToLocationID."""
FREE_TAGS = frozenset({Tag.Text, Tag.AccountType})
"""The plugin knows these, but writes neither on an order."""
PATHS = ("password_file", "store", "dictionary")
ENGINE_SETTINGS = (
    "StartTime", "EndTime", "StartDay", "EndDay", "LogonTime", "LogoutTime", "LogonDay", "LogoutDay",
    "UseLocalTime", "LogonTimeout", "LogoutTimeout", "CheckLatency", "MaxLatency", "TimestampPrecision",
    "SocketConnectSourceHost", "SocketConnectSourcePort", "ResetOnLogon", "ValidateFieldsOutOfOrder",
)  # fmt: skip


class Party(Settings, frozen=True):
    """A place in the Parties group: its PartyRole (452) and PartyIDSource (447)."""

    role: TagNumber
    source: Annotated[str, Meta(max_length=1)] = "D"


class FixedParty(Party, frozen=True, kw_only=True):
    id: Word


class ClassMapping(Settings, frozen=True):
    """A `[plugins.fix.class.CODE]` table: the Symbol (55) and SecurityExchange (207) of a class."""

    symbol: Word | None = None
    exchange: Word | None = None


class HedgeTags(Settings, frozen=True):
    """The fields that take a delta-neutral order's hedge."""

    delta: TagNumber
    price: TagNumber


class FixSettings(Settings, frozen=True, kw_only=True):
    """One session for each shard, and how the counterparty names things."""

    version: Literal["4.4", "5.0SP2"] = "4.4"
    host: Word
    port: Annotated[int, Meta(ge=1, le=65_535)]
    sender_comp_id: Word | tuple[Word, ...]
    target_comp_id: Word
    username: Word | None = None
    password_file: str | None = None
    store: Annotated[str, Meta(min_length=1)] = "fix-store"
    dictionary: str | None = None
    heartbeat_seconds: Annotated[int, Meta(ge=1, le=3600)] = 30
    reconnect_seconds: Annotated[int, Meta(ge=1, le=3600)] = 5
    max_wait_seconds: Annotated[float, Meta(ge=0, le=3600)] = 3
    max_id_length: Annotated[int, Meta(ge=16)] | None = None
    leg_fills: Literal["reports", "group"] = "reports"
    account_type: TagNumber = 3
    security_id_source: Word = "8"
    log_messages: bool = False
    classes: dict[str, ClassMapping] = field(name="class", default={})
    security_ids: dict[str, Word] = {}
    accounts: dict[str, Word] = {}
    tags: dict[str, TagNumber | Party] = {}
    parties: tuple[FixedParty, ...] = ()
    order_fields: Fields = {}
    header_fields: Fields = {}
    logon_fields: Fields = {}
    facility: dict[Literal["lis", "atomx"], Fields] = {}
    hedge: HedgeTags | None = None
    quickfix: dict[str, Word | int | bool] = {}

    def __post_init__(self) -> None:
        self._check_words()
        self._check_tags()
        self._check_names()
        for key in self.quickfix.keys() - set(ENGINE_SETTINGS):
            raise ValueError(
                f"`quickfix.{key}` cannot be set; the nearest that can is `{nearest(key, ENGINE_SETTINGS)}`"
            )

    @property
    def senders(self) -> tuple[str, ...]:
        return (self.sender_comp_id,) if isinstance(self.sender_comp_id, str) else self.sender_comp_id

    def sender(self, shard: int, shards: int) -> str:
        """The shard's SenderCompID. A session has one sequence, so shards cannot share it."""
        if len(self.senders) != shards:
            raise ConfigError(
                f"`plugins.fix.sender_comp_id` must list one id for each shard: {shards}, "
                f"not {len(self.senders)}"
            )
        return self.senders[shard]

    def order_tags(self) -> list[int]:
        """The numbers of the fields that any order may gain from these settings."""
        hedge = (self.hedge.delta, self.hedge.price) if self.hedge else ()
        by_facility = {tag for table in self.facility.values() for tag in _numbers("facility", table)}
        by_tag = [target for target in self.tags.values() if isinstance(target, int)]
        return [*{*_numbers("order_fields", self.order_fields), *by_facility}, *hedge, *by_tag]

    def _check_words(self) -> None:
        for key in self.__struct_fields__:
            if key not in PATHS and not all(
                re.fullmatch(PRINTABLE, word) for word in _words(getattr(self, key))
            ):
                raise ValueError(
                    f"text in `{key.replace('classes', 'class')}` must be printable ASCII, and not empty"
                )
        # They also name the files of the store.
        if not all(re.fullmatch("[A-Za-z0-9_.@-]+", id) for id in (*self.senders, self.target_comp_id)):
            raise ValueError("`sender_comp_id` and `target_comp_id` may hold letters, digits and `_.@-`")
        if not re.fullmatch("[A-Za-z0-9_.-]+", self.host):
            raise ValueError("`host` must be a name or an IPv4 address, without a port")

    def _check_tags(self) -> None:
        taken = SESSION_TAGS | HEADER_TAGS | set(Tag) - FREE_TAGS
        for tag in {*self.order_tags(), *_numbers("logon_fields", self.logon_fields)} & taken:
            raise ValueError(f"FIX field {tag} cannot be mapped: it belongs to the plugin or to the header")
        _check_distinct("FIX field", self.order_tags())
        for tag in set(_numbers("header_fields", self.header_fields)) - HEADER_TAGS:
            raise ValueError(f"`header_fields` takes {', '.join(map(str, sorted(HEADER_TAGS)))}, not {tag}")

    def _check_names(self) -> None:
        for code in self.classes:
            if not re.fullmatch("[A-Z0-9_]{1,24}", code):
                raise ValueError(f"`class.{code}` must be a class's code, in capitals")
        _check_distinct("the symbol", (table.symbol or code for code, table in self.classes.items()))
        _check_distinct("the instrument", (str(parse_instrument(name)) for name in self.security_ids))
        _check_distinct("the security id", self.security_ids.values())
        _check_distinct("the `sender_comp_id`", self.senders)


def _words(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, Settings):
        yield from _words(structs.astuple(value))
    elif isinstance(value, dict | tuple):
        for part in value.values() if isinstance(value, dict) else value:
            yield from _words(part)


def _numbers(key: str, table: Fields) -> list[int]:
    for tag in table:
        if not re.fullmatch("[1-9][0-9]{0,5}", tag):
            raise ValueError(f"the keys in `{key}` are the numbers of FIX fields, not {tag[:40]!r}")
    return [int(tag) for tag in table]


def _check_distinct(what: str, values: Iterable[object]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f"{what} {value} is given twice")
