"""An order's limits, kept small. They are read again only if the order is repeated."""

from datetime import datetime
from decimal import Decimal
from sys import intern

from msgspec import Struct

from coulisse.messages.values import Limits, Status


class KeptLimits(Struct, array_like=True, gc=False):
    """One short string holds what would be six objects of 104 bytes, and orders share the wording."""

    numbers: str
    reference_ts: datetime
    rule: str
    status: Status
    method: str

    @classmethod
    def of(cls, limits: Limits) -> "KeptLimits":
        numbers = (
            f"{limits.reference!s} {limits.low!s} {limits.high!s} {limits.min_sell!s} {limits.max_buy!s}"
        )
        if limits.delta is not None:
            numbers += f" {limits.delta!s}"
        return cls(numbers, limits.reference_ts, limits.rule, limits.status, limits.method)

    def __post_init__(self) -> None:
        self.rule, self.method = intern(self.rule), intern(self.method)

    def limits(self) -> Limits:
        reference, low, high, min_sell, max_buy, *delta = map(Decimal, self.numbers.split())
        return Limits(
            reference,
            self.reference_ts,
            low,
            high,
            min_sell,
            max_buy,
            self.rule,
            self.status,
            self.method,
            *delta,
        )
