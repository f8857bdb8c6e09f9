"""What the pricer takes and gives."""

from datetime import datetime
from decimal import Decimal

from msgspec import Struct

from coulisse.messages.values import Right

LARGEST_PRICE = 1e10
"""No message can hold more, so a value past it is no value."""


class OptionTerms(Struct, frozen=True, gc=False):
    """One series. `expiry` is the end of trading on the last day, and `tick` sets the accuracy."""

    right: Right
    strike: Decimal
    expiry: datetime
    american: bool
    on_future: bool
    tick: Decimal


class Valuation(Struct, frozen=True, gc=False):
    """A price to six decimals, and its delta to four."""

    price: Decimal
    delta: Decimal
