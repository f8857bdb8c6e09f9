"""The limits, as the configuration and `risk.set` give them."""

import re
from decimal import Decimal
from typing import Annotated, Literal

from msgspec import Meta, structs

from coulisse.api import Settings, Token, check_positive

DEFAULT_CURRENCY = "EUR"
DEFAULT_EXECUTION_WINDOW_SECONDS = 60
MAX_EXECUTION_WINDOW_SECONDS = 3600

Lots = Annotated[int, Meta(ge=0, le=10**12)]
Count = Annotated[int, Meta(ge=1, le=10**12)]


class RiskLimits(Settings, frozen=True, omit_defaults=True):
    """One table of limits. What it leaves out is inherited, or else has no limit."""

    permitted: bool | None = None
    classes: Annotated[tuple[Token, ...], Meta(max_length=2000)] | Literal["all"] | None = None
    max_order_qty: Lots | None = None
    max_order_value: Decimal | Annotated[dict[str, Decimal], Meta(max_length=200)] | None = None
    """Euros, or an amount for each currency. No exchange rate is assumed."""
    max_position: Lots | None = None
    reduce_only: bool | None = None
    max_messages_per_second: Count | None = None
    max_executions: Count | None = None
    execution_window_seconds: Annotated[int, Meta(ge=1, le=MAX_EXECUTION_WINDOW_SECONDS)] | None = None

    def __post_init__(self) -> None:
        for currency, amount in (self.values_by_currency() or {}).items():
            if not re.fullmatch("[A-Z]{2}[A-Za-z]", currency):
                raise ValueError(f"`max_order_value` needs currencies such as EUR, not {currency[:20]!r}")
            check_positive("max_order_value", amount, or_zero=True)

    def values_by_currency(self) -> dict[str, Decimal] | None:
        value = self.max_order_value
        return {DEFAULT_CURRENCY: value} if isinstance(value, Decimal) else value

    def over(self, base: "RiskLimits") -> "RiskLimits":
        """These limits, with `base` for those that they leave out."""
        given = {name: value for name in LIMIT_NAMES if (value := getattr(self, name)) is not None}
        return structs.replace(base, **given)

    def check_divisible(self, shards: int) -> None:
        """A shard with no part of a limit could never trade."""
        for name in ("max_messages_per_second", "max_executions"):
            if (limit := getattr(self, name)) is not None and limit < shards:
                raise ValueError(f"`{name}` is divided among {shards} shards, so it must be {shards} or more")


LIMIT_NAMES = RiskLimits.__struct_fields__
NO_LIMITS = RiskLimits()


class RiskSettings(RiskLimits, frozen=True):
    """The `[plugins.risk]` table. Its own limits apply to each account."""

    accounts: tuple[Token, ...] | None = None
    """The only accounts that may trade."""
    account: dict[Token, RiskLimits] = {}
    firm: RiskLimits = NO_LIMITS
    """For all accounts together."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.accounts is not None and self.permitted is not None:
            raise ValueError("give `accounts` or `permitted`, not both")
