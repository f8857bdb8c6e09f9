"""The expiry rule: which months are open, when each ends, and the trading hours."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from datetime import date, datetime

from msgspec import Struct

from coulisse.messages.queries import Expiry
from coulisse.messages.values import Facility
from coulisse.rules.fields import check_type
from coulisse.rules.provenance import Provenance


class Session(Struct, frozen=True):
    """One day's hours of one facility. They include `start` and exclude `end`."""

    start: datetime
    end: datetime
    provenance: Provenance

    def __post_init__(self) -> None:
        check_type("start", datetime, self.start)
        check_type("end", datetime, self.end)
        if self.start.tzinfo is None or self.end.tzinfo is None:
            raise ValueError("a session's times need an offset: use `in_paris`")


class Lifetime(Struct, frozen=True):
    """How long a series has left: in monthly expiries (the front month is 1), and in calendar days."""

    months: int
    days: int


class ExpiryRule(ABC):
    """A class's calendar. Every method is a pure function, and may be asked about any day."""

    provenance: Provenance

    @abstractmethod
    def open_expiries(self, day: date) -> Sequence[Expiry]:
        """The months that are open on this day, nearest first."""

    @abstractmethod
    def last_trading_day(self, month: str) -> date | None:
        """The month's last day, open or not; None if the class never has that month."""

    @abstractmethod
    def lifetime_months(self, month: str, day: date) -> int:
        """The lifetime that the series and limit tables go by: at least 1, for any month."""

    @abstractmethod
    def session(self, facility: Facility, day: date, *, last_day: bool) -> Session | None:
        """The hours, on a series' last day or another; None on a closed day or without the facility."""
