"""The small values that messages are made of, and the limits on their size."""

from datetime import UTC, date, datetime, timedelta, timezone
from decimal import ROUND_HALF_UP, Decimal
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from msgspec import Meta, Struct

MAX_MESSAGE_BYTES = 256 * 1024
MAX_ID_LENGTH = 64
MAX_LEGS = 32
MAX_LOTS = 10**9
FIRST_YEAR, LAST_YEAR = 1990, 2099

Token = Annotated[str, Meta(pattern=r"^[^\s.*>\x00-\x1f\x7f]+$(?!\n)", max_length=MAX_ID_LENGTH)]
"""Text that can stand in a NATS subject."""
Name = Annotated[str, Meta(min_length=1, max_length=128)]
Text = Annotated[str, Meta(max_length=1024)]
Month = Annotated[str, Meta(pattern=r"^(199[0-9]|20[0-9]{2})(0[1-9]|1[0-2])$(?!\n)")]
Lots = Annotated[int, Meta(ge=-MAX_LOTS, le=MAX_LOTS)]
Size = Annotated[int, Meta(ge=0, le=MAX_LOTS)]
Count = Annotated[int, Meta(ge=1, le=MAX_LOTS)]
_Tag = Annotated[str, Meta(max_length=256)]
Tags = Annotated[dict[Name, _Tag], Meta(max_length=32)] | Annotated[list[_Tag], Meta(max_length=32)]
"""Strings by name, or a plain list of them."""

Side = Literal["buy", "sell"]
Right = Literal["C", "P"]
TimeInForce = Literal["day", "gtc", "gtd", "ioc", "fok"]
Facility = Literal["book", "lis", "atomx"]
Phase = Literal["pre_open", "uncrossing", "open", "halted", "auto"]
Status = Literal["published", "reported", "assumed"]

ZERO, ONE, CENT = Decimal(0), Decimal(1), Decimal("0.01")
PARIS = ZoneInfo("Europe/Paris")
NEVER = datetime(1970, 1, 1, tzinfo=UTC)
_WINTER, _SUMMER = timezone(timedelta(hours=1)), timezone(timedelta(hours=2))


def in_paris(moment: datetime) -> datetime:
    """The same instant with Paris's offset; a time without an offset is Paris time already.

    The offset is a fixed one because Python compares and subtracts two times in one named zone by
    their clock faces, which is wrong across a change of daylight saving.
    """
    local = moment.replace(tzinfo=PARIS) if moment.tzinfo is None else moment
    summer = local.astimezone(UTC).astimezone(PARIS).dst()
    return local.astimezone(_SUMMER if summer else _WINTER)


def plain(number: Decimal) -> Decimal:
    """The number without trailing zeros or an exponent: 36.00 is 36, and 7.8E+3 is 7800."""
    return Decimal(int(number)) if number == number.to_integral_value() else number.normalize()


def round_half_up(number: Decimal, places: int) -> Decimal:
    return number.quantize(ONE.scaleb(-places), ROUND_HALF_UP)


def check_number(name: str, number: Decimal | None) -> None:
    """Refuse what no price can be, before arithmetic on it can overflow or take for ever."""
    if number is None:
        return
    if not number.is_finite():
        raise ValueError(f"`{name}` must be a finite number, not {str(number)[:20]}")
    if not -18 <= number.adjusted() < 10 or len(str(number)) > 40:
        raise ValueError(f"`{name}` is out of range: it may have 10 digits before the point and 40 in all")


def check_positive(name: str, number: Decimal | None, *, or_zero: bool = False) -> None:
    check_number(name, number)
    if number is not None and (number < 0 or not (number or or_zero)):
        raise ValueError(f"`{name}` must be {'zero or more' if or_zero else 'above zero'}, not {number}")


def check_year(name: str, day: date | None) -> None:
    if day is not None and not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"`{name}` must lie in the years {FIRST_YEAR} to {LAST_YEAR}")


class Value(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True, gc=False):
    """An immutable part of a message."""


class Leg(Value, frozen=True):
    """One leg of a strategy. Buying the strategy buys `ratio` lots, or sells them if it is negative."""

    instrument: Name
    ratio: Annotated[int, Meta(ge=-10_000, le=10_000)]


Legs = Annotated[tuple[Leg, ...], Meta(max_length=MAX_LEGS)]


class Hedge(Value, frozen=True):
    """The underlying leg of a delta-neutral order."""

    delta: Decimal
    price: Decimal

    def __post_init__(self) -> None:
        check_number("delta", self.delta)
        check_positive("price", self.price)


class Limits(Value, frozen=True):
    """The prices that the exchange will take: a buy up to `high`, a sell down to `low`."""

    reference: Decimal
    reference_ts: datetime
    low: Decimal
    high: Decimal
    min_sell: Decimal
    max_buy: Decimal
    rule: str
    status: Status
    method: str
    """Where the reference comes from, such as `last trade` or `fair value`."""
    delta: Decimal | None = None
