"""The named tables that classes share: expiry groups, strike policies and price limits."""

from datetime import date
from decimal import Decimal
from typing import Annotated

from msgspec import Meta

from coulisse.config.strict import Settings
from coulisse.errors import nearest
from coulisse.messages.values import ZERO, Count, Name
from coulisse.products.terms import Cell, Cited, check_amounts, check_rising, check_text
from coulisse.rules.cycles import parse_cycle
from coulisse.rules.ladders import Spacing

MAX_STRIKES_PER_SCALE = 200


class Version(Cited, frozen=True, kw_only=True):
    """One version of a table. The earliest also serves earlier dates."""

    since: date | None = None


class Group(Version, frozen=True, kw_only=True):
    """An expiry group."""

    cycle: str

    def __post_init__(self) -> None:
        super().__post_init__()
        check_text("cycle", self.cycle, parse_cycle)


class StrikeRow(Cited, frozen=True, kw_only=True):
    """The strikes on each side of the money, by scale, for lifetimes of up to `days` or `months`."""

    each_side: Annotated[dict[str, Annotated[int, Meta(ge=0, le=MAX_STRIKES_PER_SCALE)]], Meta(min_length=1)]
    days: Annotated[int, Meta(ge=0)] | None = None
    months: Count | None = None


class StrikeTable(Version, frozen=True, kw_only=True):
    """A strike policy. Each scale has an interval for each price band."""

    scales: dict[str, tuple[Decimal, ...]]
    rows: Annotated[tuple[StrikeRow, ...], Meta(min_length=1)]
    bands_from: tuple[Decimal, ...] = (ZERO,)
    spacing: Spacing = "grid"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rising("bands_from", self.bands_from)
        if self.bands_from[:1] != (ZERO,):
            raise ValueError("`bands_from` must start at 0")
        for name, intervals in self.scales.items():
            check_amounts(f"scales.{name}", intervals)
            if len(intervals) != len(self.bands_from):
                raise ValueError(f"`scales.{name}` needs {len(self.bands_from)} intervals, one for each band")
        for name in (name for row in self.rows for name in row.each_side if name not in self.scales):
            raise ValueError(
                f"unknown scale `{name}`; the nearest valid one is `{nearest(name, self.scales)}`"
            )
        self._check_lifetimes()

    def _check_lifetimes(self) -> None:
        *bounded, last = self.rows
        in_days = [row.days for row in bounded if row.days is not None and row.months is None]
        in_months = [row.months for row in bounded[len(in_days) :] if row.months and row.days is None]
        if len(in_days) + len(in_months) != len(bounded) or (last.days, last.months) != (None, None):
            raise ValueError(
                "`rows` must be those with `days`, then those with `months`, then one with neither"
            )
        check_rising("days", in_days)
        check_rising("months", in_months)


class LimitRow(Cited, frozen=True, kw_only=True):
    """The range on each side, for references `up_to` each bound and then above the last."""

    each_side: tuple[Decimal | Cell, ...]
    up_to: tuple[Decimal, ...] = ()
    category: Count | None = None
    months: Count | None = None
    """The longest lifetime of the row. A category's last row has none."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_amounts("each_side", self.each_side)
        check_rising("up_to", self.up_to)
        if len(self.each_side) != len(self.up_to) + 1:
            raise ValueError("`each_side` needs one amount for each bound of `up_to`, and one more for above")


class LimitsTable(Version, frozen=True, kw_only=True):
    """Price limits. A later version replaces the categories that it has, and leaves the others."""

    rows: Annotated[tuple[LimitRow, ...], Meta(min_length=1)]
    heading: Name | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for category in dict.fromkeys(row.category for row in self.rows):
            *bounded, last = (row.months for row in self.rows if row.category == category)
            if None in bounded or last is not None:
                which = f"category {category}" if category else "the table"
                raise ValueError(f"every row of {which} needs `months`, but for the last, which takes none")
            check_rising("months", list(filter(None, bounded)))


class Tables(Settings, frozen=True, kw_only=True):
    """Each table is a list of its versions."""

    groups: dict[str, Annotated[tuple[Group, ...], Meta(min_length=1)]] = {}
    strikes: dict[str, Annotated[tuple[StrikeTable, ...], Meta(min_length=1)]] = {}
    limits: dict[str, Annotated[tuple[LimitsTable, ...], Meta(min_length=1)]] = {}
