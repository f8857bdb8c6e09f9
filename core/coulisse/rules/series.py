"""The series rule: which strikes the exchange lists at a given price."""

from abc import ABC, abstractmethod
from decimal import Decimal

from msgspec import Struct

from coulisse.rules.expiry import Lifetime
from coulisse.rules.fields import check_type
from coulisse.rules.provenance import Provenance


class Ladder(Struct, frozen=True):
    """Rising strikes, and the prices strictly between `low` and `high` that give the same ladder.

    The engine asks again only when the price leaves that range, which keeps a tick cheap. A price
    exactly between two ranges must list nothing that the two together do not. A rule that does not
    know its range gives the price itself for both.
    """

    strikes: tuple[Decimal, ...]
    low: Decimal
    high: Decimal
    provenance: Provenance

    def __post_init__(self) -> None:
        check_type("strikes", Decimal, *self.strikes)
        check_type("low", Decimal, self.low)
        check_type("high", Decimal, self.high)


class SeriesRule(ABC):
    """A class's policy for introducing strikes."""

    @abstractmethod
    def ladder(self, price: Decimal, lifetime: Lifetime, *, doubled: bool = False) -> Ladder:
        """The least that the exchange lists at this positive price. `doubled` doubles every interval."""
