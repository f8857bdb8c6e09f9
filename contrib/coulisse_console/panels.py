"""What a page asks for, and the parts of the reply. These shapes are private to the page's scripts."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, Struct

from coulisse.api import Expiry, Token, queries
from coulisse_console.blotter import Line
from coulisse_console.trace import Mark, Point

Word = Annotated[str, Meta(max_length=64)]


class Choice(Struct, frozen=True, forbid_unknown_fields=True):
    """A class and a month. The console chooses what is left out."""

    code: Word | None = None
    month: Word | None = None


class View(Struct, frozen=True, forbid_unknown_fields=True):
    chain: Choice | None = Choice()
    """None: the page is hidden, so it needs no chain."""
    plot: Choice = Choice()
    span_minutes: Annotated[int, Meta(ge=1, le=10_080)] = 120
    account: Token | None = None
    blotter: Literal["all", "refused", "fills", "working"] = "all"
    have: Annotated[dict[Word, Word], Meta(max_length=16)] = {}
    """The digests of the parts that the page holds already."""
    wait: bool = False
    """Answer at the next refresh, not at once."""


class Service(Struct):
    name: str
    shard: int
    shards: int
    read_only: bool
    refresh_seconds: float


class Clock(Struct):
    now: datetime | None
    seq: int
    answering: bool


class Picked(Struct, kw_only=True):
    """The class and month on show. `settled` is false while they are a mere default."""

    code: str | None = None
    month: str | None = None
    months: list[Expiry] = []
    settled: bool = False
    problem: str | None = None


class Series(Struct, array_like=True):
    instrument: str
    min_sell: Decimal | None = None
    reference: Decimal | None = None
    max_buy: Decimal | None = None
    delta: Decimal | None = None
    basis: int | None = None
    """Its place in the chain's `bases`."""


class Basis(Struct, frozen=True):
    method: str
    rule: str
    status: str


class Strike(Struct):
    strike: Decimal
    version: int
    call: Series | None = None
    put: Series | None = None


class Chain(Struct, kw_only=True):
    picked: Picked
    as_of: datetime | None = None
    spot: Decimal | None = None
    strikes: list[Strike] = []
    bases: list[Basis] = []


class Plot(Struct, kw_only=True):
    picked: Picked
    basis: Basis | None = None
    points: list[Point] = []
    marks: list[Mark] = []


class Blotter(Struct):
    lines: list[Line]
    more: bool


class Positions(Struct):
    rows: list[queries.PositionRow]
    more: bool
