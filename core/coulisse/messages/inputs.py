"""The inputs. Each one's base class says which kind of subject may carry it."""

from datetime import date, datetime
from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from msgspec import Meta, Struct, field

from coulisse.messages.model import CashDividend, RatePoint, VolPoint, check_rate, check_vol
from coulisse.messages.values import (
    Count,
    Facility,
    Hedge,
    Legs,
    Lots,
    Month,
    Name,
    Phase,
    Side,
    Size,
    Tags,
    Text,
    TimeInForce,
    Token,
    Value,
    check_number,
    check_positive,
    check_year,
)

Channel = Literal["market", "orders", "query", "control", "venue"]


class Input(Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True, tag_field="type"):
    """Anything that the engine takes."""

    channel: ClassVar[Channel] = "control"
    ts: datetime | None = None


class MarketInput(Input, kw_only=True):
    channel: ClassVar[Channel] = "market"


class AccountInput(Input, kw_only=True):
    channel: ClassVar[Channel] = "orders"
    account: Token


class VenueReport(Input, kw_only=True):
    channel: ClassVar[Channel] = "venue"
    id: Token
    account: Token


def check_subject(instrument: str | None, legs: Legs | None) -> None:
    if (instrument is None) == (legs is None):
        raise ValueError("give either `instrument` or `legs`")


# Market data


class Clock(MarketInput, tag="clock", kw_only=True):
    """Moves the clock, and fires the timers that it passes."""

    def __post_init__(self) -> None:
        if self.ts is None:
            raise ValueError("`ts` is required")


class Price(MarketInput, tag="price", kw_only=True):
    """The underlying's latest price."""

    symbol: Name
    price: Decimal

    def __post_init__(self) -> None:
        check_positive("price", self.price, or_zero=True)


class Close(MarketInput, tag="close", kw_only=True):
    """The underlying's official close: for `day` if it is given, else for the day of `ts`."""

    symbol: Name
    price: Decimal
    day: date | None = None

    def __post_init__(self) -> None:
        check_positive("price", self.price, or_zero=True)
        check_year("day", self.day)


class Quote(MarketInput, tag="quote", kw_only=True):
    """The market's best bid and offer. It replaces the last one."""

    instrument: Name | None = None
    legs: Legs | None = None
    bid: Decimal | None = None
    ask: Decimal | None = None
    bid_qty: Size | None = None
    ask_qty: Size | None = None

    def __post_init__(self) -> None:
        check_subject(self.instrument, self.legs)
        check_number("bid", self.bid)
        check_number("ask", self.ask)


class Trade(MarketInput, tag="trade", kw_only=True):
    """A trade in the market's central order book."""

    instrument: Name | None = None
    legs: Legs | None = None
    price: Decimal
    qty: Count

    def __post_init__(self) -> None:
        check_subject(self.instrument, self.legs)
        check_number("price", self.price)


class Settlement(MarketInput, tag="settlement", kw_only=True):
    """The daily settlement price: for `day` if it is given, else for the day of `ts`."""

    instrument: Name
    price: Decimal
    day: date | None = None

    def __post_init__(self) -> None:
        check_number("price", self.price)
        check_year("day", self.day)


class FairValue(MarketInput, tag="fair_value", kw_only=True):
    """A reference price that the firm supplies."""

    instrument: Name
    price: Decimal
    delta: Decimal | None = None

    def __post_init__(self) -> None:
        check_number("price", self.price)
        check_rate("delta", self.delta)


class ExchangeLimits(MarketInput, tag="exchange_limits", kw_only=True):
    """The exchange's own limits, which outrank ours while they are fresh."""

    instrument: Name
    low: Decimal
    high: Decimal

    def __post_init__(self) -> None:
        check_number("low", self.low)
        check_number("high", self.high)
        if self.low > self.high:
            raise ValueError("`low` is above `high`")


class SetModel(MarketInput, tag="model", kw_only=True):
    """Replaces the fields that it gives. `vol` alone also ends `vols`, and `rate` alone ends `curve`.

    A rate, a curve, a yield or dividends end the carry that a chain implied.
    """

    symbol: Name
    vol: Decimal | None = None
    rate: Decimal | None = None
    dividend_yield: Decimal | None = None
    dividends: Annotated[tuple[CashDividend, ...], Meta(max_length=200)] | None = None
    curve: Annotated[tuple[RatePoint, ...], Meta(max_length=200)] | None = None
    vols: Annotated[tuple[VolPoint, ...], Meta(max_length=4000)] | None = None

    def __post_init__(self) -> None:
        check_vol(self.vol)
        check_rate("rate", self.rate)
        check_rate("dividend_yield", self.dividend_yield)


class ChainPrice(Value, frozen=True):
    """One strike of an option chain."""

    month: Month
    strike: Decimal
    call: Decimal | None = None
    put: Decimal | None = None

    def __post_init__(self) -> None:
        check_positive("strike", self.strike)
        check_positive("call", self.call, or_zero=True)
        check_positive("put", self.put, or_zero=True)


class OptionChain(MarketInput, tag="chain", kw_only=True):
    """Fair values for a class. They list their series, and calibrate the underlying's model.

    `spot` is the underlying's price that goes with them; the default is its latest.
    """

    code: Name = field(name="class")
    prices: Annotated[tuple[ChainPrice, ...], Meta(min_length=1, max_length=3000)]
    spot: Decimal | None = None

    def __post_init__(self) -> None:
        check_positive("spot", self.spot)


# Orders


class NewOrder(AccountInput, tag="order.new", kw_only=True):
    """A limit order in one instrument, or in a strategy."""

    id: Token
    side: Side
    qty: Lots
    price: Decimal
    instrument: Text | None = None
    legs: Legs | None = None
    tif: TimeInForce = "day"
    expire_date: date | None = None
    facility: Facility = "book"
    hedge: Hedge | None = None
    deadline: datetime | None = None
    tags: Tags | None = None

    def __post_init__(self) -> None:
        check_subject(self.instrument, self.legs)
        check_number("price", self.price)
        if self.expire_date is not None or self.tif == "gtd":
            check_year("expire_date", self.expire_date)
            if self.expire_date is None or self.tif != "gtd":
                raise ValueError('`expire_date` and `tif` "gtd" go together')
        if self.deadline is not None:
            check_year("deadline", self.deadline)


class AmendOrder(AccountInput, tag="order.amend", kw_only=True):
    """A new total quantity or a new price. It meets every check again."""

    id: Token
    request: Token | None = None
    qty: Lots | None = None
    price: Decimal | None = None

    def __post_init__(self) -> None:
        check_number("price", self.price)
        if self.qty is None and self.price is None:
            raise ValueError("give `qty`, `price` or both")


class CancelOrder(AccountInput, tag="order.cancel", kw_only=True):
    """Ends a working order. No check can block it."""

    id: Token
    request: Token | None = None


class CancelAll(AccountInput, tag="order.cancel_all", kw_only=True):
    """Cancels an account's working orders, or those on one underlying."""

    symbol: Name | None = None


class TwoSided(Value, frozen=True):
    """A market maker's prices in one instrument. A side with no price or no size is withdrawn."""

    instrument: Text
    bid: Decimal | None = None
    bid_qty: Size = 0
    ask: Decimal | None = None
    ask_qty: Size = 0

    def __post_init__(self) -> None:
        check_number("bid", self.bid)
        check_number("ask", self.ask)
        if self.bid_qty and self.ask_qty and None not in (self.bid, self.ask) and self.bid >= self.ask:  # type: ignore[operator]
            raise ValueError("`bid` must be below `ask`")


class MassQuote(AccountInput, tag="order.quotes", kw_only=True):
    """Quotes on one underlying. Each side is a day order, `ID-Nb` or `ID-Ns`, and replaces the last."""

    id: Token
    quotes: Annotated[tuple[TwoSided, ...], Meta(min_length=1, max_length=500)]
    deadline: datetime | None = None
    tags: Tags | None = None

    def __post_init__(self) -> None:
        check_year("deadline", self.deadline)
        if len(self.id) > 58:
            raise ValueError("`id` may have 58 characters, to leave room for each side's suffix")


class Heartbeat(AccountInput, tag="heartbeat", kw_only=True):
    """Cancels the account's orders unless another comes in time. A timeout of 0 ends the watch."""

    timeout_seconds: Annotated[int, Meta(ge=0, le=86_400)]


class Instruction(AccountInput, kw_only=True):
    id: Token
    instrument: Text
    qty: Lots


class Exercise(Instruction, tag="exercise", kw_only=True):
    """Exercises long lots at today's cut-off."""


class Abandon(Instruction, tag="abandon", kw_only=True):
    """Keeps long lots out of the automatic exercise on the last day."""


class WithdrawInstruction(AccountInput, tag="exercise.withdraw", kw_only=True):
    """Takes an `exercise` or an `abandon` back before the cut-off."""

    id: Token


# A venue's reports


class VenueAnswer(VenueReport, kw_only=True):
    request: Token | None = None
    venue_id: Name | None = None
    text: Text | None = None


class VenueAck(VenueAnswer, tag="venue.ack", kw_only=True):
    """The venue has the order, or the exercise instruction."""


class VenueAmended(VenueAnswer, tag="venue.amended", kw_only=True):
    """The venue made an amendment."""


class VenueCancelled(VenueAnswer, tag="venue.cancelled", kw_only=True):
    """The order, or the exercise instruction, has left the venue."""


class VenueRejected(VenueAnswer, tag="venue.rejected", kw_only=True):
    """The venue refused the `request`, or the order itself if there is none."""


class VenueFill(VenueReport, tag="venue.fill", kw_only=True):
    """A fill. A strategy's fills come leg by leg, each with its `instrument`.

    `corrects` names an earlier fill that this one replaces.
    """

    exec_id: Name
    qty: Count
    price: Decimal
    instrument: Name | None = None
    corrects: Name | None = None

    def __post_init__(self) -> None:
        check_number("price", self.price)


class VenueBust(VenueReport, tag="venue.bust", kw_only=True):
    """The exchange invalidated a fill."""

    exec_id: Name


# Positions and the life of a contract


class SetPosition(Input, tag="position.set", kw_only=True):
    """Replaces a position, and lists its series. An adjusted series that is new here needs its `lot`."""

    account: Token
    instrument: Name
    qty: Lots
    price: Decimal | None = None
    lot: Count | None = None

    def __post_init__(self) -> None:
        check_number("price", self.price)


class AdjustPosition(Input, tag="position.adjust", kw_only=True):
    """A trade done elsewhere."""

    id: Token
    account: Token
    instrument: Name
    qty: Lots
    price: Decimal

    def __post_init__(self) -> None:
        check_number("price", self.price)


class Share(Value, frozen=True):
    """One account's part of an assignment."""

    account: Token
    qty: Size


class Assignment(Input, tag="assignment", kw_only=True):
    """The clearer's notice. `accounts` names those that share it, or gives each one's lots.

    `day` is that of an early exercise, from which delivery counts. The default is today.
    """

    id: Token
    instrument: Name
    qty: Size
    accounts: dict[Token, Size] | tuple[Token | Share, ...] | None = None
    day: date | None = None

    def __post_init__(self) -> None:
        check_year("day", self.day)


class Dividend(Input, tag="dividend", kw_only=True):
    """A declared dividend. It replaces one of the same date and kind."""

    symbol: Name
    ex_date: date
    amount: Decimal
    special: bool = False

    def __post_init__(self) -> None:
        check_year("ex_date", self.ex_date)
        check_positive("amount", self.amount, or_zero=True)


class Edsp(Input, tag="edsp", kw_only=True):
    """The official final price."""

    code: Name = field(name="class")
    month: Month
    price: Decimal

    def __post_init__(self) -> None:
        check_positive("price", self.price, or_zero=True)


class StrikeChange(Value, frozen=True):
    old: Decimal
    new: Decimal

    def __post_init__(self) -> None:
        check_positive("old", self.old)
        check_positive("new", self.new)


class FinalNotice(Value, frozen=True):
    """The exchange's own figures for a corporate action."""

    ratio: Decimal
    lot: Count
    strikes: tuple[StrikeChange, ...] = ()

    def __post_init__(self) -> None:
        check_positive("ratio", self.ratio)
        if not Decimal("0.0001") <= self.ratio <= 10_000:
            raise ValueError("`ratio` must lie between 0.0001 and 10000")


RATIO_TERMS = {
    "rights": ("new", "held", "price"),
    "split": ("new", "held"),
    "bonus": ("new", "held"),
    "special_dividend": ("amount",),
}
"""The kinds of action that the ratio method covers, and the fields that each needs."""
Shares = Annotated[int, Meta(ge=1, le=10**9)]


class CorporateAction(Input, tag="corporate_action", kw_only=True):
    """A notice. The same id again corrects it, or adds the `final` figures."""

    id: Token
    symbol: Name
    effective: date
    kind: Token
    new: Shares | None = None
    held: Shares | None = None
    price: Decimal | None = None
    amount: Decimal | None = None
    ordinary: Decimal | None = None
    final: FinalNotice | None = None

    def __post_init__(self) -> None:
        check_year("effective", self.effective)
        check_positive("price", self.price, or_zero=True)
        check_positive("amount", self.amount)
        check_positive("ordinary", self.ordinary, or_zero=True)
        meant = [kind for kind in RATIO_TERMS if kind[:5] in self.kind.lower()]
        if meant and self.kind not in RATIO_TERMS:  # or a slip of the pen would halt the classes
            raise ValueError(f"`kind` {self.kind!r} is not known; did you mean `{meant[0]}`?")
        missing = [name for name in RATIO_TERMS.get(self.kind, ()) if getattr(self, name) is None]
        if missing and self.final is None:
            raise ValueError(f"a `{self.kind}` action needs `{'`, `'.join(missing)}`")


class WithdrawAction(Input, tag="corporate_action.withdraw", kw_only=True):
    """Withdraws a notice that has not taken effect."""

    id: Token
    symbol: Name


class AddSeries(Input, tag="series.add", kw_only=True):
    """A series on request, or from the exchange's list. An adjusted series needs its `lot`."""

    instrument: Name
    lot: Count | None = None


# Controls


class ClassControl(Input, kw_only=True):
    code: Name = field(name="class")


class Widen(ClassControl, tag="control.widen", kw_only=True):
    """Multiplies the class's price range, until a multiplier of 1."""

    multiplier: Decimal

    def __post_init__(self) -> None:
        check_positive("multiplier", self.multiplier)
        if self.multiplier > 1000:
            raise ValueError("`multiplier` may be 1000 at most")


class SetPhase(ClassControl, tag="control.phase", kw_only=True):
    """Overrides the class's hours, until `auto`. `open` and `auto` also lift an operator's halt."""

    phase: Phase


class SpikingOff(ClassControl, tag="control.spiking_off", kw_only=True):
    """Returns the class to its normal limits."""


class DoubleIntervals(ClassControl, tag="control.double_intervals", kw_only=True):
    """Doubles the strike intervals for these lifetimes in months. An empty list ends it."""

    months: Annotated[tuple[Annotated[int, Meta(ge=1, le=1200)], ...], Meta(max_length=1200)]


class SetBlueMonth(ClassControl, tag="control.blue_month", kw_only=True):
    """Chooses the month that the others follow. Without `month`, volume chooses again."""

    month: Month | None = None


class SubstituteCash(ClassControl, tag="control.cash_settlement", kw_only=True):
    """Settles the class's exercises in cash in place of shares, until `enabled` is false."""

    enabled: bool = True


class Kill(Input, tag="control.kill", kw_only=True):
    """Cancels working orders and refuses new ones, for one account or for all."""

    account: Token | None = None


class Resume(Input, tag="control.resume", kw_only=True):
    """Ends the kill of that account, or the kill of all."""

    account: Token | None = None


class ClearAlert(Input, tag="control.clear_alert", kw_only=True):
    """Closes an alert that an operator has dealt with."""

    key: Text
