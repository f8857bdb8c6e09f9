"""The terms of a class, as a product file and a configuration both write them."""

from collections.abc import Callable, Sequence
from datetime import date
from decimal import Decimal
from itertools import pairwise
from typing import Annotated, Any, Literal

from msgspec import Meta

from coulisse.config.strict import Settings
from coulisse.messages.values import Count, Name, Status, Text, check_number, check_positive
from coulisse.rules.cycles import LastDay, parse_cycle
from coulisse.rules.hours import parse_span, parse_time
from coulisse.rules.limits import SpikingRule

Places = Annotated[int, Meta(ge=0, le=12)]
Days = Annotated[int, Meta(ge=0, le=60)]


class Cited(Settings, frozen=True, kw_only=True):
    """Figures, and where they come from. Figures that cite nothing are assumed."""

    source: Text | None = None
    """A document's name. In a product file it may be a key of `[sources]`."""
    status: Status | None = None

    def __post_init__(self) -> None:
        if self.status not in (None, "assumed") and not self.source:
            raise ValueError(f"`status` {self.status} needs a `source`")


class Cell(Cited, frozen=True, kw_only=True):
    """One amount whose source differs from its neighbours'."""

    value: Decimal


def check_amounts(name: str, amounts: Sequence[Decimal | Cell]) -> None:
    if not amounts:
        raise ValueError(f"`{name}` is empty")
    for amount in amounts:
        check_positive(name, amount.value if isinstance(amount, Cell) else amount)


def check_rising(name: str, bounds: Sequence[Decimal] | Sequence[int]) -> None:
    for bound in bounds:
        check_positive(name, Decimal(bound), or_zero=True)
    if any(low >= high for low, high in pairwise(map(Decimal, bounds))):
        raise ValueError(f"`{name}` must rise")


def check_text(name: str, text: str | None, parse: Callable[[str], Any]) -> None:
    try:
        if text is not None:
            parse(text)
    except ValueError as error:
        raise ValueError(f"`{name}`: {error}") from None


class FinalPriceTerms(Settings, frozen=True, kw_only=True):
    """How the final price is found."""

    method: Literal["mean", "minute_mean", "value_at", "close", "close_or_last", "dividends", "future"]
    window: str | None = None
    """For `mean` and `minute_mean`, such as `15:40-16:00`."""
    at: str | None = None
    """For `value_at`, such as `13:00`."""
    places: tuple[Places, ...] = ()
    """The decimals of each rounding, in turn."""
    gap_seconds: Count = 60
    """A longer silence of the feed raises an alert."""

    def __post_init__(self) -> None:
        check_text("window", self.window, parse_span)
        check_text("at", self.at, parse_time)
        mean = self.method in ("mean", "minute_mean")
        for key, value, needed in (("window", self.window, mean), ("at", self.at, self.method == "value_at")):
            if (value is not None) != needed:
                raise ValueError(f"the method {self.method} {'needs' if needed else 'takes no'} `{key}`")
        if mean and not self.places:
            raise ValueError(f"the method {self.method} needs `places`, such as [2]")


class Terms(Cited, frozen=True, kw_only=True):
    """The figures of the four rules. Each may change from a date."""

    source_of: dict[str, Text] = {}
    """The source of single keys, where it is not `source`."""
    unset: tuple[str, ...] = ()
    """Inherited keys that the class does not have."""

    # Expiry
    cycle: str | None = None
    group: Name | None = None
    weekly: Annotated[int, Meta(ge=1, le=5)] | None = None
    weeks_open: Annotated[int, Meta(ge=1, le=8)] | None = None
    daily: Annotated[int, Meta(ge=1, le=31)] | None = None
    last_day: LastDay | None = None
    hours: str | None = None
    last_day_close: str | None = None
    lis_hours: str | None = None
    atomx_hours: str | None = None
    wholesale_last_day_close: str | None = None

    # Series
    strikes: Name | None = None

    # Limits
    limits: Name | None = None
    category: Count | None = None
    width: Decimal | None = None
    each_side: Decimal | tuple[Decimal | Cell, ...] | None = None
    each_side_months: tuple[Count, ...] | None = None
    heading: Name | None = None
    reference: Literal["order_book", "theoretical"] | None = None
    reference_seconds: Count | None = None
    tick: Decimal | None = None
    tick_above: tuple[tuple[Decimal, Decimal], ...] | None = None
    calendar_multiplier: Decimal | None = None
    strategy_multiplier: Decimal | None = None
    uncrossing_multiplier: Decimal | None = None
    delta_tolerance: Decimal | None = None
    lis_minimum: Count | None = None
    atomx_minimum: Count | None = None
    max_qty: Count | None = None
    spiking: SpikingRule | None = None
    signed: bool | None = None

    # Exercise
    settlement: Literal["cash", "shares", "future", "goods"] | None = None
    style: Literal["american", "european"] | None = None
    cutoff: str | None = None
    last_cutoff: str | None = None
    final_price: FinalPriceTerms | None = None
    value_days: Days | None = None
    notice_days: Days | None = None
    ratio_places: Annotated[int, Meta(ge=2, le=12)] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for key, parse in _TEXTS.items():
            if (text := getattr(self, key)) is not None:
                check_text(key, text, parse)
        for key in _AMOUNTS:
            if (amount := getattr(self, key)) is not None:
                check_amounts(key, amount if isinstance(amount, tuple) else (amount,))
        if self.each_side_months:
            check_rising("each_side_months", self.each_side_months)
        if self.tick_above:
            check_rising("tick_above", [threshold for threshold, _ in self.tick_above])
            check_amounts("tick_above", [size for _, size in self.tick_above])
        if self.spiking:
            check_positive("spiking.window_seconds", Decimal(self.spiking.window_seconds))
            check_number("spiking.offset", self.spiking.offset)


_TEXTS: dict[str, Callable[[str], Any]] = {
    "cycle": parse_cycle,
    **dict.fromkeys(("hours", "lis_hours", "atomx_hours"), parse_span),
    **dict.fromkeys(("last_day_close", "wholesale_last_day_close", "cutoff", "last_cutoff"), parse_time),
}
_AMOUNTS = (
    "width",
    "each_side",
    "tick",
    "calendar_multiplier",
    "strategy_multiplier",
    "uncrossing_multiplier",
    "delta_tolerance",
)
RIVALS = (("cycle", "group"), ("weekly", "daily"), ("limits", "width", "each_side"))
"""Keys that say the same thing in different ways: setting one drops the others."""


class ClassTerms(Terms, frozen=True, kw_only=True):
    """A class, or a family of them: its terms, and what stays the same from day to day."""

    like: Name | None = None
    """The family or class whose terms it starts from."""
    code: Name | None = None
    """Another code, in place of the table's key."""
    name: Name | None = None
    """`{code}` in it stands for the class's code."""
    kind: Literal["future", "option"] | None = None
    asset: Literal["share", "index", "commodity", "currency"] | None = None
    underlying: Name | None = None
    """Its own code if not given. Another class of the plugin stands for that class's underlying."""
    future: Name | None = None
    unit: Decimal | None = None
    currency: Annotated[str, Meta(pattern=r"^[A-Z]{3}$(?!\n)")] | None = None
    isin: Annotated[str, Meta(pattern=r"^[A-Z]{2}[A-Z0-9]{9}[0-9]$(?!\n)")] | None = None
    aliases: tuple[Name, ...] | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_positive("unit", self.unit)


class Notice(Terms, frozen=True, kw_only=True):
    """Terms that hold from a date, for some classes and families, or with neither for every class."""

    since: date
    classes: tuple[Name, ...] | None = None
    families: tuple[Name, ...] | None = None
