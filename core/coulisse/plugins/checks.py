"""What an order check sees and returns."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from coulisse.messages.inputs import NewOrder
from coulisse.messages.reasons import Reason
from coulisse.rules.contract import ContractClass


class View(ABC):
    """The engine's state, to read."""

    now: datetime
    """The engine's clock. A plugin reads no other."""
    shard: int
    shards: int

    @abstractmethod
    def contract(self, code: str) -> ContractClass | None:
        """An enabled class, by its code or an alias."""

    @abstractmethod
    def position(self, account: str | None, instrument: str) -> int:
        """Signed lots held by one account, or by all together if it is None."""

    @abstractmethod
    def working(self, account: str | None, instrument: str) -> tuple[int, int]:
        """The lots that working orders may yet buy and sell, strategies' legs included."""

    @abstractmethod
    def reference(self, instrument: str) -> Decimal | None:
        """The price around which the instrument's limits stand now, if there is one."""


class ProposedLeg(Struct, frozen=True, gc=False):
    """One instrument of an order. Buying one lot of the order buys `ratio` lots of it."""

    instrument: str
    contract: ContractClass
    unit: Decimal
    """The series' own unit, which a corporate action may have changed."""
    ratio: int


class Proposal(Struct, frozen=True, gc=False):
    """An order that has passed the exchange's checks, or what an amendment would make of one."""

    order: NewOrder
    legs: tuple[ProposedLeg, ...]
    """One for an outright."""
    added_qty: int
    """The lots that it adds to those already working: all of a new order, and maybe fewer than none."""
    amending: bool = False


class Refusal(Struct, frozen=True):
    """A check's no. The text says which limit refused, and what would pass."""

    text: str
    reason: Reason = Reason.RISK_LIMIT


OrderCheck = Callable[[Proposal, View], Refusal | None]
"""Returns None to let the order pass. It changes nothing."""
