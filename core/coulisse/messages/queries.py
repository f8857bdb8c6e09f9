"""Queries and their answers. Beyond the clock, a query changes nothing."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Raw, field

from coulisse.messages.events import Alert, ExerciseAccepted, Reply
from coulisse.messages.inputs import Channel, CorporateAction, Input, check_subject
from coulisse.messages.reasons import Reason
from coulisse.messages.values import (
    Leg,
    Legs,
    Limits,
    Month,
    Name,
    Side,
    Status,
    Text,
    Token,
    Value,
    check_number,
    check_positive,
)


class Query(Input, kw_only=True):
    """A query that shows no account."""

    channel: ClassVar[Channel] = "query"


class PagedQuery(Query, kw_only=True):
    """A query about one account (on its own subject) or all (on the control subject).

    An answer that has `next` is one page: ask again with that value as `after`.
    """

    channel: ClassVar[Channel] = "control"
    account: Token | None = None
    after: Text | None = None
    limit: Annotated[int, Meta(ge=1)] | None = None


class Page(Reply, kw_only=True):
    as_of_seq: int
    next: str | None = None


class QueryRejected(Reply, tag="query.rejected", kw_only=True):
    """The query has no answer."""

    reason: Reason
    text: str


class QueryClasses(Query, tag="query.classes", kw_only=True):
    """The enabled classes, or one plugin's."""

    plugin: Name | None = None


class ClassRow(Value, frozen=True):
    code: str = field(name="class")
    name: str
    underlying: str
    plugin: str
    currency: str
    kind: str
    unit: Decimal
    shard: int


class AnswerClasses(Reply, tag="answer.classes", kw_only=True):
    classes: list[ClassRow]


class QueryExpiries(Query, tag="query.expiries", kw_only=True):
    """The months that are open today, nearest first."""

    code: Name = field(name="class")


class Expiry(Value, frozen=True):
    """A contract month and its last trading day."""

    month: str
    last_trading_day: date


class AnswerExpiries(Reply, tag="answer.expiries", kw_only=True):
    code: str = field(name="class")
    expiries: list[Expiry]
    rule: str
    status: Status


class QueryStrikes(Query, tag="query.strikes", kw_only=True):
    """The policy's ladder at `price`; without it, the strikes that are listed."""

    code: Name = field(name="class")
    month: Month
    price: Decimal | None = None

    def __post_init__(self) -> None:
        check_positive("price", self.price)


class AnswerStrikes(Reply, tag="answer.strikes", kw_only=True):
    code: str = field(name="class")
    month: str
    strikes: list[Decimal]
    adjusted: list[str] = []
    """The ids of the month's series that a corporate action changed."""
    rule: str | None = None
    status: Status | None = None


class QueryLimits(Query, tag="query.limits", kw_only=True):
    """The price limits, around `reference` if it is given."""

    instrument: Text | None = None
    legs: Legs | None = None
    reference: Decimal | None = None

    def __post_init__(self) -> None:
        check_subject(self.instrument, self.legs)
        check_number("reference", self.reference)


class Step(Value, frozen=True):
    """One line of the working behind an answer."""

    what: str
    value: str
    source: str
    status: Status


class AnswerLimits(Reply, tag="answer.limits", kw_only=True):
    reference: Decimal
    reference_ts: datetime
    low: Decimal
    high: Decimal
    min_sell: Decimal
    max_buy: Decimal
    rule: str
    status: Status
    method: str
    delta: Decimal | None = None
    instrument: str | None = None
    legs: tuple[Leg, ...] | None = None
    working: list[Step] = []


class QueryTradeReview(Query, tag="query.trade_review", kw_only=True):
    """Whether a trade at `price` lies in the range within which it ordinarily stands."""

    instrument: Text | None = None
    legs: Legs | None = None
    price: Decimal
    reference: Decimal | None = None

    def __post_init__(self) -> None:
        check_subject(self.instrument, self.legs)
        check_number("price", self.price)
        check_number("reference", self.reference)


class AnswerTradeReview(Reply, tag="answer.trade_review", kw_only=True):
    verdict: Literal["within_range", "outside_range"]
    price: Decimal
    limits: Limits
    instrument: str | None = None


class QueryChain(Query, tag="query.chain", kw_only=True):
    """Every listed series of a class, or of one month, with its limits where it has a reference."""

    code: Name = field(name="class")
    month: Month | None = None


class ChainRow(Value, frozen=True):
    instrument: str
    limits: Limits | None = None


class AnswerChain(Reply, tag="answer.chain", kw_only=True):
    code: str = field(name="class")
    series: list[ChainRow]
    spot: Decimal | None = None


class QueryOrders(PagedQuery, tag="query.orders", kw_only=True):
    """The working orders, oldest first."""


class OrderRow(Value, frozen=True):
    id: str
    account: str
    instrument: str | None
    side: Side
    price: Decimal
    qty: int
    leaves: int
    state: str
    tif: str
    legs: tuple[Leg, ...] | None = None


class AnswerOrders(Page, tag="answer.orders", kw_only=True):
    orders: list[OrderRow]


class QueryPositions(PagedQuery, tag="query.positions", kw_only=True):
    """The positions that are not zero, by account, then instrument."""


class PositionRow(Value, frozen=True):
    account: str
    instrument: str
    qty: int
    price: Decimal | None = None
    """The average price, where it is known."""


class AnswerPositions(Page, tag="answer.positions", kw_only=True):
    positions: list[PositionRow]


class QueryEvents(PagedQuery, tag="query.events", kw_only=True):
    """The recorded events after a `seq`, to fill a gap."""

    after_seq: Annotated[int, Meta(ge=0, le=2**62)]


class AnswerEvents(Page, tag="answer.events", kw_only=True):
    events: list[Raw]


class QueryExpiring(Query, tag="query.expiring", kw_only=True):
    """The months with positions or listed series that expire within `days`, and their cut-offs."""

    days: Annotated[int, Meta(ge=0, le=366)] = 7


class ExpiringRow(Value, frozen=True):
    code: str = field(name="class")
    month: str
    last_trading_day: date
    trading_ends: datetime | None = None
    cutoff: datetime | None = None
    price: Decimal | None = None
    """The final price if it is fixed, else what it would be at current prices."""


class AnswerExpiring(Reply, tag="answer.expiring", kw_only=True):
    expiring: list[ExpiringRow]


class QueryStatus(Query, tag="query.status", kw_only=True):
    """Kills, halts, widening, spiking, pending notices and exercise instructions, and open alerts."""

    channel: ClassVar[Channel] = "control"


class AnswerStatus(Reply, tag="answer.status", kw_only=True):
    as_of_seq: int
    killed: bool
    kills: list[str]
    halts: dict[str, list[str]]
    phases: dict[str, str]
    widening: dict[str, Decimal]
    spiking: dict[str, str]
    notices: list[CorporateAction]
    instructions: list[ExerciseAccepted]
    alerts: list[Alert]
