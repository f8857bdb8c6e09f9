"""The limit rule: the tick, the price range around the reference, and the sizes."""

from abc import ABC, abstractmethod
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Literal

from msgspec import Struct

from coulisse.messages.values import Facility
from coulisse.rules.fields import check_type
from coulisse.rules.provenance import Figure, Provenance


class Band(Struct, frozen=True):
    """One cell of a table of limits: the range on each side of the reference."""

    each_side: Decimal
    row: str
    """Where it stands, such as `Paris equity options, category 2, up to 13 months`."""
    provenance: Provenance

    def __post_init__(self) -> None:
        check_type("each_side", Decimal, self.each_side)


class LimitTable(ABC):
    """The price range for any reference and lifetime."""

    @abstractmethod
    def band(self, reference: Decimal, lifetime_months: int) -> Band:
        """The cell for this reference. The engine calls it for every new reference, so keep it quick."""


class Tick(Struct, frozen=True):
    """The price step: `size`, or a larger one `above` each threshold, given as (threshold, size), rising."""

    size: Decimal
    provenance: Provenance
    above: tuple[tuple[Decimal, Decimal], ...] = ()

    def __post_init__(self) -> None:
        sizes = (self.size, *(size for _, size in self.above))
        check_type("size", Decimal, *sizes)
        if min(sizes) <= 0:
            raise ValueError("a tick must be above zero")

    def at(self, price: Decimal) -> Decimal:
        """The step at this price."""
        size = self.size
        for threshold, larger in self.above:
            if price > threshold:
                size = larger
        return size

    def floor(self, price: Decimal) -> Decimal:
        """The highest price on the tick that is not above this one."""
        size = self.at(price)
        return (price / size).to_integral_value(ROUND_FLOOR) * size

    def ceiling(self, price: Decimal) -> Decimal:
        """The lowest price on the tick that is not below this one."""
        size = self.at(price)
        return (price / size).to_integral_value(ROUND_CEILING) * size


class SpikingRule(Struct, frozen=True, forbid_unknown_fields=True):
    """Two hits on one side within the window start spiking; each hit adds `offset` to that side's range."""

    window_seconds: int
    offset: Decimal


class LimitRule(Struct, frozen=True, kw_only=True):
    """What an order's price and size must meet."""

    table: LimitTable
    method: Literal["order_book", "theoretical"]
    """How the reference is found. An option's is always theoretical."""
    tick: Tick | None
    """None where it is unknown: the class answers limit queries, but does not trade."""
    calendar_multiplier: Figure
    """The part of the outright range that a calendar spread has, such as 0.4."""
    strategy_multiplier: Figure
    """The same for every other strategy."""
    uncrossing_multiplier: Figure | None = None
    """The factor of the range while the class is uncrossing."""
    delta_tolerance: Figure | None = None
    """How far a hedge's delta may be from the computed one. None: the class takes no hedge."""
    minimum_qty: dict[Facility, Figure] = {}
    """The fewest lots that each facility takes."""
    maximum_qty: Figure | None = None
    """The most lots in one order."""
    spiking: SpikingRule | None = None
    """For a reference from the order book. None: it is off."""
    reference_seconds: int | None = None
    """How long a price serves as a reference. None: to the end of the next trading day."""
    signed: bool = False
    """True for a basis or a spread, whose price may be zero or negative."""

    def __post_init__(self) -> None:
        check_type("table", LimitTable, self.table)
        check_type("tick", Tick, self.tick, optional=True)
        for name in ("calendar_multiplier", "strategy_multiplier"):
            check_type(name, Figure, getattr(self, name))
        for name in ("uncrossing_multiplier", "delta_tolerance", "maximum_qty"):
            check_type(name, Figure, getattr(self, name), optional=True)
        check_type("minimum_qty", Figure, *self.minimum_qty.values())
