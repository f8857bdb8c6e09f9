"""A class of contracts, as a product plugin declares it."""

from decimal import Decimal
from typing import Literal

from msgspec import Struct


class ContractClass(Struct, frozen=True, kw_only=True):
    """What stays the same from day to day. The dated figures are in the class's four rules."""

    code: str
    """Capital letters, digits and `_`: the first part of its instruments' ids."""
    name: str
    kind: Literal["future", "option"]
    underlying: str
    """Classes with the same underlying share prices, models, corporate actions and a shard."""
    asset: Literal["share", "index", "commodity", "currency"]
    """Only classes on a share take corporate actions. `price` refuses a future on an index."""
    unit: Decimal
    """Money per point of price for one lot: shares, tonnes or the multiplier."""
    currency: str = "EUR"
    isin: str | None = None
    aliases: tuple[str, ...] = ()
    """Other codes that input may use for it."""
    future: str | None = None
    """For an option on a future: the class whose same month it is priced on, and delivers."""
