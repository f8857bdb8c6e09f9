"""The exercise rule: style, cut-offs, the final price, and what is delivered."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date, datetime, time
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from coulisse.messages.events import Mark
from coulisse.messages.model import CashDividend
from coulisse.rules.fields import check_type
from coulisse.rules.provenance import Provenance


class Evidence(Struct, frozen=True, kw_only=True):
    """What the engine knows about a month's last trading day."""

    month: str
    day: date
    values: Sequence[Mark] = ()
    """The underlying's values inside the method's window, in the order of their times."""
    close: Decimal | None = None
    """The underlying's official close on the day."""
    last_price: Decimal | None = None
    """Its last price on the day."""
    dividends: Sequence[CashDividend] | None = None
    """Every ordinary dividend that was declared; None if no dividend of any kind was."""
    future_settlement: Decimal | None = None
    """For an option on a future: that future's settlement price on the day."""
    future_reference: Decimal | None = None
    """That future's reference price on the day."""


class Fixing(Struct, frozen=True):
    """A final price. A `warning`, such as a gap in the feed, becomes an alert."""

    price: Decimal
    warning: str | None = None

    def __post_init__(self) -> None:
        check_type("price", Decimal, self.price)


class FinalPrice(ABC):
    """A method that gives a month's final price."""

    def window(self, day: date) -> tuple[datetime, datetime] | None:
        """The first and last instant, both included, of the values that it needs on a last day.

        With a window, the price is fixed as it ends. Without, it is fixed at the last cut-off, or for
        a future as trading ends, and tried again whenever a price comes.
        """
        return None

    @abstractmethod
    def fix(self, evidence: Evidence) -> Fixing | None:
        """The price, or None if the evidence does not give one: the engine then alerts and waits."""


class ExerciseRule(Struct, frozen=True, kw_only=True):
    """How a contract ends. A future has no style and no cut-offs."""

    settlement: Literal["cash", "shares", "future", "goods"]
    """`goods` is a future's physical delivery, which raises alerts and is left to the clearer."""
    final_price: FinalPrice | None
    """None: only an official `edsp` settles it."""
    provenance: Provenance
    style: Literal["american", "european"] | None = None
    cutoff: time | None = None
    """For instructions before the last day."""
    last_cutoff: time | None = None
    """For instructions on the last day, when the option ends."""
    value_days: int = 2
    """Trading days from an exercise to the delivery of shares."""
    notice_days: int = 5
    """Trading days before a `goods` future's last day on which an open position raises an alert."""
    ratio_places: int = 8
    """Decimals of a corporate action's ratio."""

    def __post_init__(self) -> None:
        check_type("cutoff", time, self.cutoff, optional=True)
        check_type("last_cutoff", time, self.last_cutoff, optional=True)
        # A misspelt word must not pass for one of the others, and deliver shares in place of cash.
        if self.settlement not in ("cash", "shares", "future", "goods"):
            raise ValueError(f"`settlement` must be cash, shares, future or goods, not {self.settlement!r}")
        if self.style not in (None, "american", "european"):
            raise ValueError(f"`style` must be american or european, not {self.style!r}")
