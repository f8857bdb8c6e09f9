"""The durable state: all that a snapshot holds. Only the folds in `engine.fold` change it.

A snapshot sorts every dict by key, so nothing may rest on the order of one.
"""

from datetime import date
from decimal import Decimal
from math import prod

from msgspec import Struct

from coulisse.engine.order import Order
from coulisse.engine.position import Holding, Position
from coulisse.messages import events as ev
from coulisse.messages.instrument import parse_instrument
from coulisse.messages.model import CashDividend, Model
from coulisse.messages.values import ONE, Phase
from coulisse.rules.calendar import Calendar

Answer = (
    ev.OrderRejected
    | ev.ExerciseAccepted
    | ev.ExerciseRejected
    | ev.PositionAdjusted
    | ev.QuotesProcessed
    | ev.QuotesRejected
)
RequestAnswer = (
    ev.OrderAmended | ev.AmendRejected | ev.OrderCancelling | ev.OrderCancelled | ev.CancelRejected
)
Transfer = ev.Cash | ev.Delivery | ev.FutureDelivered
ACTION_HALT = "action "
"""What the key of a corporate action's halt begins with."""


class Record(Struct, omit_defaults=True):
    """A mutable part of the state."""


class Instruction(Record):
    """An instruction that stands. A corporate action may change its `instrument`."""

    first: ev.ExerciseAccepted
    instrument: str
    confirmed: bool
    withdrawing: bool = False


class Settled(Record):
    """What a series' expiry did, so that it can be reversed."""

    price: Decimal
    holdings: dict[str, Holding]
    transfers: list[Transfer] = []
    """Those that have not been reversed."""
    assigned: dict[str, int] = {}


class MonthState(Record):
    """One month of one class. The dicts go by instrument."""

    listed: bool = False
    """For a future outside its class's cycle."""
    strikes: set[Decimal] = set()
    lots: dict[str, Decimal] = {}
    """The adjusted series."""
    positions: dict[str, dict[str, Position]] = {}
    supplied: dict[str, ev.PriceSupplied] = {}
    """The latest fair value or settlement price."""
    settlements: dict[str, list[ev.PriceSupplied]] = {}
    """The last days' settlement prices, newest first."""
    final: ev.EdspFixed | None = None
    settled: dict[str, Settled] = {}
    notices: dict[str, ev.AssignmentNoted] = {}
    """By their ids."""

    def holdings(self, instrument: str) -> dict[str, Holding]:
        """The positions that are not zero, in the order of their accounts."""
        positions = self.positions.get(instrument, {})
        return {name: positions[name].held for name in sorted(positions) if positions[name].held.qty}

    def settleable(self, instrument: str) -> dict[str, Holding]:
        """The same, without a future's positions that have no price to settle against."""
        holdings = self.holdings(instrument)
        if parse_instrument(instrument).strike is not None:
            return holdings
        return {account: held for account, held in holdings.items() if held.cost is not None}

    def held_series(self) -> list[str]:
        return sorted(key for key, held in self.positions.items() if any(p.held.qty for p in held.values()))


class Change(Record):
    """What a corporate action did to one series, so that a Final Notice can restate it."""

    first: ev.SeriesAdjusted
    current: str
    lot: Decimal
    holders: dict[str, Holding]
    """As they were before the action."""
    ratio: Decimal = ONE
    earlier_ids: dict[str, int] = {}
    """Those that a Final Notice replaced, with the `seq` at which it did."""
    price: Decimal | None = None
    payments: list[ev.Cash] = []


class Action(Record):
    noted: ev.ActionNoted
    applied: ev.ActionApplied | None = None
    changes: dict[str, Change] = {}
    """By each series' id after the action."""
    adjusted_seq: int = 0
    """When the series were changed."""
    model: Model = Model()
    """As it was before the action, as are the `dividends`."""
    dividends: tuple[CashDividend, ...] = ()

    @property
    def effective(self) -> date:
        return self.noted.notice.effective

    def cum_day(self, calendar: Calendar) -> date:
        return calendar.shift(self.effective, -1)

    def change_of(self, old: str) -> Change | None:
        return next((change for change in self.changes.values() if change.first.old == old), None)


class UnderlyingState(Record):
    price: ev.PriceRecorded | None = None
    moving: bool = False
    """True once ticks have passed `price`."""
    moved: dict[str, int] = {}
    """The `seq` of the last `underlying.moved`, by month; "" is the underlying's own price."""
    closes: dict[str, Decimal] = {}
    """The last days' closes, by ISO date."""
    values: list[ev.Mark] = []
    """Today's values inside settlement windows."""
    model: Model = Model()
    dividends: tuple[CashDividend, ...] = ()
    specials: tuple[CashDividend, ...] = ()
    actions: dict[str, Action] = {}


class ClassState(Record):
    book: ev.Book | None = None
    moving_seq: int = 0
    """If ticks have passed `book`: the event that said so."""
    multiplier: Decimal | None = None
    phase: Phase = "auto"
    spiking: ev.Spiking = ev.Spiking()
    doubled: tuple[int, ...] = ()
    blue_month: str | None = None
    cash_substituted: bool = False
    halts: dict[str, str] = {}

    @property
    def action_halt(self) -> str | None:
        """Why a corporate action halts the class, if one does."""
        return next((self.halts[key] for key in sorted(self.halts) if key.startswith(ACTION_HALT)), None)


NO_MONTH, NO_UNDERLYING, NO_CLASS = MonthState(), UnderlyingState(), ClassState()
"""What a reader gets where nothing has happened yet, so that reading adds nothing to the state."""


class State(Record):
    seq: int = 0
    topics: dict[str, int] = {}
    """The last `seq` on each."""
    orders: dict[str, dict[str, Order]] = {}
    """By account, then id, as are the next three."""
    answers: dict[str, dict[str, Answer]] = {}
    """The ids in use that are not accepted orders'."""
    requests: dict[str, dict[str, RequestAnswer]] = {}
    instructions: dict[str, dict[str, Instruction]] = {}
    months: dict[str, MonthState] = {}
    """By `CLASS-YYYYMM`."""
    classes: dict[str, ClassState] = {}
    underlyings: dict[str, UnderlyingState] = {}
    killed: bool = False
    kills: set[str] = set()
    heartbeats: dict[str, int] = {}
    alerts: dict[str, ev.Alert] = {}

    def order(self, account: str, id: str) -> Order | None:
        orders = self.orders.get(account)
        return orders.get(id) if orders else None

    def first_answer(self, account: str, id: str) -> ev.OrderAccepted | Answer | None:
        """The answer to whatever used this id."""
        if order := self.order(account, id):
            return order.first
        if account in self.answers and id in self.answers[account]:
            return self.answers[account][id]
        instruction = self.instruction(account, id)
        return instruction.first if instruction else None

    def instruction(self, account: str, id: str) -> Instruction | None:
        instructions = self.instructions.get(account)
        return instructions.get(id) if instructions else None

    def all_instructions(self) -> list[Instruction]:
        every = (each for instructions in self.instructions.values() for each in instructions.values())
        return sorted(every, key=lambda each: each.first.seq)

    def month(self, instrument: str) -> MonthState:
        return self.months.get(month_key(instrument), NO_MONTH)

    def months_of(self, code: str) -> list[str]:
        """The months of a class about which something is known, in order."""
        return sorted(key[-6:] for key in self.months if key[:-7] == code)

    def of_class(self, code: str) -> ClassState:
        return self.classes.get(code, NO_CLASS)

    def of_underlying(self, symbol: str) -> UnderlyingState:
        return self.underlyings.get(symbol, NO_UNDERLYING)

    def position(self, account: str, instrument: str) -> int:
        positions = self.month(instrument).positions.get(instrument)
        return positions[account].held.qty if positions and account in positions else 0

    def close(self, symbol: str, day: date) -> Decimal | None:
        return self.of_underlying(symbol).closes.get(day.isoformat())

    def settlement_price(self, id: str, day: date) -> Decimal | None:
        return next((each.price for each in self.month(id).settlements.get(id, ()) if each.day == day), None)

    def applied_actions(self, symbol: str) -> list[Action]:
        """In the order in which they changed the series."""
        applied = (each for each in self.of_underlying(symbol).actions.values() if each.applied)
        return sorted(applied, key=lambda each: (each.effective, each.adjusted_seq))

    def ratio_since(self, symbol: str, day: date) -> Decimal:
        """What the corporate actions since that day have made of a price."""
        actions = self.of_underlying(symbol).actions.values()
        return prod(
            (each.applied.ratio for each in actions if each.applied and each.effective > day), start=ONE
        )

    def ratio_made(self, symbol: str, day: date, id: str) -> Decimal:
        """The part of `ratio_since` that the series of this id has behind it already."""
        ratio = made = ONE
        for action in self.applied_actions(symbol):
            if action.applied and action.effective > day:
                ratio *= action.applied.ratio
                made = ratio if id in action.changes else made
        return made

    def touch_month(self, instrument: str) -> MonthState:
        key = month_key(instrument)
        return self.months.get(key) or self.months.setdefault(key, MonthState())

    def touch_class(self, code: str) -> ClassState:
        return self.classes.get(code) or self.classes.setdefault(code, ClassState())

    def touch_underlying(self, symbol: str) -> UnderlyingState:
        return self.underlyings.get(symbol) or self.underlyings.setdefault(symbol, UnderlyingState())

    def touch_position(self, account: str, instrument: str) -> Position:
        positions = self.touch_month(instrument).positions.setdefault(instrument, {})
        return positions.get(account) or positions.setdefault(account, Position(Holding(), Holding()))


def month_key(instrument: str) -> str:
    """`CLASS-YYYYMM`, from any id that begins with it."""
    return instrument[: instrument.find("-") + 7]
