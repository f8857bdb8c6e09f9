"""An order, and the table of the states that it may pass through."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum

from msgspec import Struct

from coulisse.engine.kept_limits import KeptLimits
from coulisse.messages.events import OrderAccepted
from coulisse.messages.values import Side


class OrderState(StrEnum):
    PENDING_NEW = "pending_new"
    """A real venue has yet to confirm it."""
    WORKING = "working"
    PENDING_AMEND = "pending_amend"
    PENDING_CANCEL = "pending_cancel"
    UNKNOWN = "unknown"
    """The venue did not answer in time. The order may be live, so it keeps its risk."""
    FILLED = "filled"
    CANCELLED = "cancelled"
    REJECTED = "rejected"


_S = OrderState
_ENDS = frozenset({_S.FILLED, _S.CANCELLED, _S.REJECTED})
TRANSITIONS: dict[OrderState, frozenset[OrderState]] = {
    _S.PENDING_NEW: _ENDS | {_S.WORKING, _S.PENDING_AMEND, _S.PENDING_CANCEL, _S.UNKNOWN},
    _S.WORKING: _ENDS | {_S.PENDING_AMEND, _S.PENDING_CANCEL},
    _S.PENDING_AMEND: _ENDS | {_S.PENDING_NEW, _S.WORKING, _S.PENDING_CANCEL, _S.UNKNOWN},
    _S.PENDING_CANCEL: _ENDS | {_S.PENDING_NEW, _S.WORKING, _S.PENDING_AMEND, _S.UNKNOWN},
    _S.UNKNOWN: _ENDS | {_S.PENDING_NEW, _S.WORKING, _S.PENDING_AMEND, _S.PENDING_CANCEL},
    _S.FILLED: frozenset(),
    _S.CANCELLED: frozenset(),
    _S.REJECTED: frozenset(),
}


class Pending(Struct, frozen=True, omit_defaults=True, gc=False):
    """A request that a real venue has yet to answer. A cancel has a `reason`; an amendment has none."""

    request: str
    ts: datetime
    qty: int
    price: Decimal
    replaces: str | None
    reason: str | None = None
    anonymous: bool = False
    """True if we made up `request`, so that a gateway may leave it out of its answer."""


class Fill(Struct, gc=False):
    side: Side
    qty: int
    price: Decimal
    busted: bool = False


class Order(Struct, omit_defaults=True, gc=False):
    """An accepted order. `qty` and `price` are those in force; `first` is as it was sent."""

    first: OrderAccepted
    qty: int
    price: Decimal
    state: OrderState
    priority: int
    """The `seq` from which it has held its place in the queue."""
    limits: KeptLimits | None = None
    """`first` is kept without its own."""
    filled: dict[str, int] | None = None
    """Lots by instrument. A bust leaves them counted, as they do not work again."""
    fills: dict[str, dict[str, Fill]] | None = None
    """By execution id, then instrument."""
    pending: tuple[Pending, ...] = ()
    confirmed: bool = True
    """By an acknowledgement or a fill."""
    acked: bool = False
    heard: datetime | None = None
    """The venue's last word while a request was open."""
    refused_anonymous: bool = False
    """A request with no id of its own was refused, and that report may come again."""
    venue_id: str | None = None
    last_amendment: str | None = None
    ended: date | None = None

    @property
    def done(self) -> int:
        """The lots filled; for a strategy, those that every leg has completed."""
        if self.filled is None:
            return 0
        return min(self.filled.get(instrument, 0) // abs(ratio) for instrument, ratio in self.legs())

    @property
    def leaves(self) -> int:
        return 0 if self.ended else max(0, self.qty - self.done)

    @property
    def most_qty(self) -> int:
        """The largest total that the venue may hold, whichever amendments it makes."""
        return max(self.qty, *(each.qty for each in self.pending)) if self.pending else self.qty

    @property
    def cancelling(self) -> Pending | None:
        return next((each for each in self.pending if each.reason), None)

    @property
    def last_asked(self) -> Pending | None:
        """The newest amendment that waits for the venue."""
        return next((each for each in reversed(self.pending) if not each.reason), None)

    def legs(self) -> Iterator[tuple[str, int]]:
        """Each instrument, with the lots (signed) that one lot of the order brings."""
        first = self.first
        sign = 1 if first.side == "buy" else -1
        if first.instrument is not None:
            yield first.instrument, sign
        for leg in first.legs or ():
            yield leg.instrument, sign * leg.ratio

    def move(self, state: OrderState) -> None:
        if state is not self.state and state not in TRANSITIONS[self.state]:
            raise ValueError(f"Order {self.first.id} cannot go from {self.state} to {state}")
        self.state = state

    def implied_state(self) -> OrderState:
        """The state that its fills and open requests give a working order."""
        if self.done >= self.most_qty:
            return _S.FILLED
        if self.pending:
            return _S.PENDING_CANCEL if self.cancelling else _S.PENDING_AMEND
        return _S.WORKING if self.confirmed else _S.PENDING_NEW
