"""The events. The recorded ones are the journal: folding them gives the whole durable state."""

from datetime import date, datetime
from decimal import Decimal
from typing import ClassVar, Literal

from msgspec import Struct, field

from coulisse.messages.inputs import CorporateAction
from coulisse.messages.instrument import class_of
from coulisse.messages.model import Model
from coulisse.messages.reasons import Reason
from coulisse.messages.values import (
    NEVER,
    Facility,
    Hedge,
    Leg,
    Limits,
    Phase,
    Side,
    TimeInForce,
    Value,
)


class Event(Struct, kw_only=True, omit_defaults=True, tag_field="type", gc=False):
    """Anything that the engine says. The engine fills in `ts`, `shard` and `cause`."""

    ts: datetime = NEVER
    shard: int = -1
    cause: int = -1

    @property
    def type(self) -> str:
        return str(self.__struct_config__.tag)


class Recorded(Event, kw_only=True):
    """An event in the journal. `prev` is the last `seq` with the same topic, or 0."""

    routine: ClassVar[bool] = False
    """True for bookkeeping, which output for people leaves out."""
    seq: int = -1
    prev: int = -1

    def topic(self) -> str:
        """The subject after `NAME.events.`."""
        return "market.all"


class AccountEvent(Recorded, kw_only=True):
    account: str

    def topic(self) -> str:
        return "account." + self.account


class ClassEvent(Recorded, kw_only=True):
    code: str = field(name="class")

    def topic(self) -> str:
        return "market." + self.code


class UnderlyingEvent(Recorded, kw_only=True):
    symbol: str

    def topic(self) -> str:
        return "market." + self.symbol


class SeriesEvent(Recorded, kw_only=True):
    instrument: str

    def topic(self) -> str:
        return "market." + class_of(self.instrument)


# Orders


class OrderEvent(AccountEvent, kw_only=True):
    id: str


class Decision(OrderEvent, kw_only=True):
    """An answer that a repeat of the request gets again, with `duplicate` true and its first `seq`."""

    duplicate: bool = False


class OrderDecision(Decision, kw_only=True):
    side: Side
    qty: int
    price: Decimal
    instrument: str | None = None
    legs: tuple[Leg, ...] | None = None
    tif: TimeInForce = "day"
    expire_date: date | None = None
    facility: Facility = "book"
    hedge: Hedge | None = None
    deadline: datetime | None = None
    tags: dict[str, str] | list[str] | None = None
    limits: Limits | None = None


class OrderAccepted(OrderDecision, tag="order.accepted", kw_only=True):
    """Our own checks passed. `pending` means that a real venue has yet to confirm it."""

    symbol: str
    good_until: datetime
    warnings: tuple[Reason, ...] = ()
    pending: bool = False
    quote: bool = False


class OrderRejected(OrderDecision, tag="order.rejected", kw_only=True):
    """A check refused the order, or the venue did."""

    reason: Reason
    text: str


class RequestDecision(Decision, kw_only=True):
    """`digest` stands for the request's body, to tell a repeat from a reused id."""

    request: str | None = None
    digest: str | None = None


class OrderAmended(RequestDecision, tag="order.amended", kw_only=True):
    """The amendment passed our checks. If `pending`, it takes effect when the venue confirms it."""

    qty: int
    price: Decimal
    limits: Limits | None = None
    warnings: tuple[Reason, ...] = ()
    pending: bool = False


class AmendRejected(RequestDecision, tag="amend.rejected", kw_only=True):
    """The order stays as it was."""

    reason: Reason
    text: str
    limits: Limits | None = None


class OrderCancelling(RequestDecision, tag="order.cancelling", kw_only=True):
    """A real venue was asked to cancel. The order works until it confirms."""

    reason: str


class OrderCancelled(RequestDecision, tag="order.cancelled", kw_only=True):
    """The order has ended, for the `reason` that we asked for."""

    reason: str


class CancelRejected(RequestDecision, tag="cancel.rejected", kw_only=True):
    """There is no such working order, or the venue refused."""

    reason: Reason
    text: str


class OrderLive(OrderEvent, tag="order.live", kw_only=True):
    """A real venue confirmed the order, or the amendment named by `request`."""

    request: str | None = None
    venue_id: str | None = None


class OrderUnknown(OrderEvent, tag="order.unknown", kw_only=True):
    """The venue did not answer in time. The order keeps its risk."""


class Execution(OrderEvent, kw_only=True):
    exec_id: str
    instrument: str
    side: Side
    qty: int
    price: Decimal
    leaves: int
    tags: dict[str, str] | list[str] | None = None


class OrderFilled(Execution, tag="order.filled", kw_only=True):
    """A fill, or one leg of a strategy's fill. It moves the position."""


class OrderBusted(Execution, tag="order.busted", kw_only=True):
    """A fill was invalidated. The position moves back, and the lots do not work again.

    If it is `corrected`, the fill that replaces it follows.
    """

    corrected: bool = False


class QuotesProcessed(RequestDecision, tag="quotes.processed", kw_only=True):
    """Answers `order.quotes` with the ids of the sides that were accepted and refused."""

    accepted: tuple[str, ...]
    rejected: tuple[str, ...]


class QuotesRejected(RequestDecision, tag="quotes.rejected", kw_only=True):
    """No side was looked at, and the account's last quotes stand."""

    reason: Reason
    text: str


class HeartbeatSet(AccountEvent, tag="heartbeat.set", kw_only=True):
    """The account's watch began or changed, or it ended (0)."""

    timeout_seconds: int


# Positions


class PositionReplaced(AccountEvent, tag="position.replaced", kw_only=True):
    """The position is now `qty` at the average `price`."""

    instrument: str
    qty: int
    price: Decimal | None = None


class PositionAdjusted(RequestDecision, tag="position.adjusted", kw_only=True):
    """A trade done elsewhere moved the position."""

    instrument: str
    qty: int
    price: Decimal


# Exercise and expiry


class ExerciseAccepted(RequestDecision, tag="exercise.accepted", kw_only=True):
    """The instruction stands until `cutoff`. It also answers `abandon`."""

    action: Literal["exercise", "abandon"]
    instrument: str
    qty: int
    cutoff: datetime
    at_expiry: bool = False
    pending: bool = False


class ExerciseRejected(RequestDecision, tag="exercise.rejected", kw_only=True):
    """An instruction, or its withdrawal (`request` is `withdraw`), was refused."""

    reason: Reason
    text: str


class ExerciseConfirmed(OrderEvent, tag="exercise.confirmed", kw_only=True):
    """A real venue has the instruction."""


class ExerciseWithdrawing(OrderEvent, tag="exercise.withdrawing", kw_only=True):
    """A real venue was asked to drop the instruction, which stands until it confirms."""


class ExerciseWithdrawn(OrderEvent, tag="exercise.withdrawn", kw_only=True):
    """The instruction will not be carried out."""


class ExerciseDone(OrderEvent, tag="exercise.done", kw_only=True):
    """An early instruction was carried out, as far as the position went."""

    routine: ClassVar[bool] = True


class Result(AccountEvent, kw_only=True):
    """What exercise, expiry or an adjustment does to an account. With a real venue it is provisional."""

    instrument: str
    provisional: bool = False


class LotsEnded(Result, kw_only=True):
    qty: int


class Exercised(LotsEnded, tag="exercised", kw_only=True):
    """Long lots were exercised."""


class Assigned(LotsEnded, tag="assigned", kw_only=True):
    """Short lots were assigned."""


class Lapsed(LotsEnded, tag="lapsed", kw_only=True):
    """Long or short lots expired with no exercise."""


class PositionClosed(LotsEnded, tag="position.closed", kw_only=True):
    """A future's lots ended in its final settlement."""


class Cash(Result, tag="cash", kw_only=True):
    """A payment; a positive `amount` is received."""

    amount: Decimal
    currency: str
    kind: Literal["exercise", "final_settlement", "equalisation"]
    reverses: int | None = None
    symbol: str | None = None
    action: str | None = None
    """For an equalisation: the id of its corporate action, on `symbol`."""


class Delivery(Result, tag="delivery", kw_only=True):
    """Shares change hands at `price`; positive `shares` are received."""

    shares: int
    price: Decimal
    value_date: date
    reverses: int | None = None


class FutureDelivered(Result, tag="future.delivered", kw_only=True):
    """An option became `qty` lots (signed) of `future` at `price`."""

    future: str
    qty: int
    price: Decimal
    reverses: int | None = None


class PositionReopened(Result, tag="position.reopened", kw_only=True):
    """An expiry was reversed: these lots (signed) are back, and what was said of them no longer counts."""

    qty: int
    cost: Decimal | None = None
    """The sum of price × lots."""


class PositionCarried(Result, tag="position.carried", kw_only=True):
    """Lots (signed) from before a corporate action, reported after it, moved `into` the adjusted series."""

    into: str
    qty: int
    price: Decimal | None
    symbol: str
    action: str
    restated: bool = False
    """True for lots traded since the action, in a series that its Final Notice renamed."""


class AssignmentNoted(Recorded, tag="assignment.noted", kw_only=True):
    """The clearer's notice was taken. One that is `at_expiry` replaces our own assignment."""

    id: str
    instrument: str
    qty: int
    digest: str
    accounts: dict[str, int | None] | None = None
    at_expiry: bool = False
    duplicate: bool = False

    def topic(self) -> str:
        return "alert"  # it may name accounts, so only operators see it


class EdspValue(UnderlyingEvent, tag="edsp.value", kw_only=True):
    """A value of the underlying inside a settlement window."""

    routine: ClassVar[bool] = True
    price: Decimal
    price_ts: datetime


class EdspFixed(ClassEvent, tag="edsp.fixed", kw_only=True):
    """The month's final price."""

    month: str
    price: Decimal
    source: Literal["computed", "official"]


class SeriesExpired(SeriesEvent, tag="series.expired", kw_only=True):
    """The series settles at `price`; each account's results follow."""

    routine: ClassVar[bool] = True
    price: Decimal


class SeriesReopened(SeriesEvent, tag="series.reopened", kw_only=True):
    """A settlement was reversed, to be done again."""


# Listing


class SeriesListed(ClassEvent, tag="series.listed", kw_only=True):
    """New strikes, as calls and puts. For a future, `strikes` is empty."""

    month: str
    strikes: tuple[Decimal, ...]


class SeriesAdded(SeriesEvent, tag="series.added", kw_only=True):
    """An adjusted series from outside was listed with its lot."""

    lot: Decimal


class MonthForgotten(ClassEvent, tag="month.forgotten", kw_only=True):
    """A month that expired weeks ago, and has no positions, left the state."""

    routine: ClassVar[bool] = True
    month: str


class DayStarted(Recorded, tag="day.started", kw_only=True):
    """Midnight in Paris. Ids that ended before `remember_from` are forgotten."""

    routine: ClassVar[bool] = True
    day: date
    remember_from: date


# Prices


class PriceRecorded(UnderlyingEvent, tag="price.recorded", kw_only=True):
    """The underlying's price made durable: its close for `day` if `official`, else its last price.

    A close is `superseded` if a later day's price is known already.
    """

    routine: ClassVar[bool] = True
    price: Decimal
    price_ts: datetime
    day: date
    official: bool = False
    superseded: bool = False


class PriceMoving(UnderlyingEvent, tag="price.moving", kw_only=True):
    """Ticks have passed the recorded price, so it must not serve as a reference after a restart."""

    routine: ClassVar[bool] = True


class Mark(Value, frozen=True):
    """A price and when it was seen."""

    price: Decimal
    ts: datetime
    method: str = ""
    seq: int = 0
    """For a trade: the last event before it."""


class Book(Struct, omit_defaults=True):
    """What a class of futures has shown, by month. `spreads[a][b]` is month a's price less month b's."""

    trades: dict[str, Mark] = {}
    mids: dict[str, Mark] = {}
    spreads: dict[str, dict[str, Mark]] = {}
    day: date | None = None
    """The day of `volumes` and `busiest`."""
    volumes: dict[str, int] = {}
    busiest: str | None = None
    lost_seq: int = 0
    """A restart lost the ticks after this event, so no earlier settlement price is a reference."""


class BookRecorded(ClassEvent, tag="book.recorded", kw_only=True):
    """A class's last prices made durable."""

    routine: ClassVar[bool] = True
    book: Book


class BookMoving(ClassEvent, tag="book.moving", kw_only=True):
    """Ticks have passed the recorded book, so it must not serve as a reference after a restart."""

    routine: ClassVar[bool] = True


class PriceSupplied(SeriesEvent, tag="price.supplied", kw_only=True):
    """A fair value, or the settlement price of `day`, with the underlying's price at the time."""

    routine: ClassVar[bool] = True
    price: Decimal
    price_ts: datetime
    day: date | None = None
    delta: Decimal | None = None
    spot: Decimal | None = None
    moved: bool = False
    """True if the underlying has left `spot` already."""


class UnderlyingMoved(UnderlyingEvent, tag="underlying.moved", kw_only=True):
    """The underlying, or its future of `month`, has moved: the model now carries the supplied prices."""

    routine: ClassVar[bool] = True
    month: str | None = None


class UnderlyingMerged(UnderlyingEvent, tag="underlying.merged", kw_only=True):
    """The class `old` is now configured on `symbol`, which takes over its prices, dividends and notices."""

    old: str


class ModelSet(UnderlyingEvent, tag="model.set", kw_only=True):
    """The underlying's whole model."""

    routine: ClassVar[bool] = True
    model: Model


class DividendDeclared(UnderlyingEvent, tag="dividend.declared", kw_only=True):
    """A dividend was declared or replaced."""

    ex_date: date
    amount: Decimal
    special: bool = False


# Corporate actions


class ActionNoted(UnderlyingEvent, tag="corporate_action.noted", kw_only=True):
    """A notice was taken. `look_alikes` resemble its `classes` but have another underlying."""

    id: str
    notice: CorporateAction
    classes: tuple[str, ...]
    look_alikes: tuple[str, ...] = ()
    standard_lot: Decimal
    """The lot that a Final Notice's `lot` replaces."""
    duplicate: bool = False


class ActionWithdrawn(UnderlyingEvent, tag="corporate_action.withdrawn", kw_only=True):
    """The notice will not take effect."""

    id: str


class ActionApplied(UnderlyingEvent, tag="corporate_action.applied", kw_only=True):
    """The notice took effect with this `ratio`; the changes follow. A later Final Notice repeats it."""

    id: str
    ratio: Decimal
    classes: tuple[str, ...]
    close: Decimal | None = None
    """The share's close on the trading day before, where it is known."""


class ContractAdjusted(ClassEvent, tag="contract.adjusted", kw_only=True):
    """The class's standard series now have this `lot`."""

    ratio: Decimal
    lot: Decimal


class SeriesAdjusted(Recorded, tag="series.adjusted", kw_only=True):
    """Positions in `old` moved to `new`, and their prices were multiplied by `factor`."""

    old: str
    new: str
    lot: Decimal
    symbol: str
    action: str
    old_lot: Decimal
    factor: Decimal
    price: Decimal | None = None
    """The option's price before the action, which equalisation uses."""
    restated: bool = False
    """True where a Final Notice corrects our own figures."""

    def topic(self) -> str:
        return "market." + class_of(self.old)


# Controls and alerts


class Widened(ClassEvent, tag="limits.widened", kw_only=True):
    """The class's price range is multiplied."""

    multiplier: Decimal


class PhaseSet(ClassEvent, tag="phase.set", kw_only=True):
    """An operator set the class's phase."""

    phase: Phase


class Spiking(Value, frozen=True):
    """Hits on the limits: the last on each side, and the `direction` once spiking has begun."""

    last_up: datetime | None = None
    last_down: datetime | None = None
    direction: Literal["up", "down"] | None = None
    hits: int = 0


class SpikingSet(ClassEvent, tag="spiking.set", kw_only=True):
    """A trade hit a limit, or an operator ended spiking."""

    spiking: Spiking


class IntervalsDoubled(ClassEvent, tag="intervals.doubled", kw_only=True):
    """These lifetimes list strikes at twice the interval."""

    months: tuple[int, ...]


class BlueMonthSet(ClassEvent, tag="blue_month.set", kw_only=True):
    """An operator chose the blue month, or gave the choice back to volume."""

    month: str | None = None


class CashSubstituted(ClassEvent, tag="cash_settlement.set", kw_only=True):
    """The class settles in cash in place of shares, or no longer does."""

    enabled: bool


class ClassHalted(ClassEvent, tag="class.halted", kw_only=True):
    """The class takes no orders until the cause named by `key` ends."""

    key: str
    text: str


class ClassReleased(ClassEvent, tag="class.released", kw_only=True):
    """The halt named by `key` ended."""

    key: str


class KillSwitch(Recorded, kw_only=True):
    account: str | None = None

    def topic(self) -> str:
        return "market.all" if self.account is None else "account." + self.account


class Killed(KillSwitch, tag="killed", kw_only=True):
    """The kill switch is on, for one account or for all."""


class Resumed(KillSwitch, tag="resumed", kw_only=True):
    """The kill switch is off."""


class Alert(Recorded, tag="alert", kw_only=True):
    """Something that an operator must see. It stays open, under its `key`, until it is cleared."""

    code: str
    severity: Literal["warning", "critical"]
    text: str
    key: str = ""

    def topic(self) -> str:
        return "alert"


class AlertCleared(Recorded, tag="alert.cleared", kw_only=True):
    """The alert's cause ended, or an operator closed it."""

    key: str

    def topic(self) -> str:
        return "alert"


# Not recorded


class Reply(Event, kw_only=True):
    """An event that is not recorded. Its `ts` is null while the clock is unset."""

    ts: datetime | None = NEVER  # type: ignore[assignment]


class MessageInvalid(Reply, tag="message.invalid", kw_only=True):
    """An input could not be used; `text` says where, which field, and why."""

    text: str


class Ok(Reply, tag="ok", kw_only=True):
    """The reply to a request that no other event answers."""
