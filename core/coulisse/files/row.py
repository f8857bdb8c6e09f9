"""One row of a table, read by role. Each error names the column."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time, tzinfo
from decimal import Decimal
from typing import Any, TypeVar

from msgspec import Struct

from coulisse.errors import InvalidMessage
from coulisse.files.catalog import Catalog
from coulisse.files.dates import instant, read_date, split_moment
from coulisse.files.entry import Notify, Unreadable, shown
from coulisse.files.header import Cell, Header
from coulisse.files.numbers import read_number, without_noise, without_single_noise
from coulisse.files.options import DateOrder, DecimalMark, FileOptions
from coulisse.files.vocabulary import NO_VALUE, fold
from coulisse.messages.values import NEVER, check_number

T = TypeVar("T")


class Layout(Struct):
    """What the rows of one table share. `marks` and `orders` go by column."""

    name: str
    header: Header
    options: FileOptions
    catalog: Catalog
    notify: Notify
    zone: tzinfo
    id_prefix: str
    """For rows that have no id: unique among the files that one reader has read."""
    marks: list[DecimalMark | None] = []
    orders: list[DateOrder | None] = []
    symbol: str | None = None
    """What the rows are about, if they do not say."""


class Row(Struct):
    layout: Layout
    line: int
    cells: Sequence[Cell]
    at: datetime = NEVER
    day_over: bool = False
    """True if it stands for the end of its day."""

    def has(self, *roles: str) -> str | None:
        """The first of these roles that the table has a column for."""
        return next(filter(self.layout.header.roles.__contains__, roles), None)

    def text(self, role: str) -> str:
        """The cell as it is, and empty if there is no such column."""
        index = self.layout.header.roles.get(role)
        cell = self.cells[index] if index is not None and index < len(self.cells) else ""
        if isinstance(cell, str):
            return cell
        return f"{cell:f}".removesuffix(".0") if abs(cell.adjusted()) < 40 else str(cell)

    def given(self, role: str) -> str:
        """The cell, and empty if it is `null`, `n/a` or a dash."""
        text = self.text(role)
        return "" if text.lower() in NO_VALUE else text

    def need(self, role: str, read: Callable[[str], T | None]) -> T:
        value = read(role) if role in self.layout.header.roles else None
        if value is None or value == "":
            text = self.text(role)
            raise self.fault(role, f"{shown(text)} is not a value" if text else "it is empty")
        return value

    def fault(self, role: str, problem: object) -> Unreadable:
        if role not in self.layout.header.roles:
            return Unreadable(f"the row needs a column for `{role}`: add one, or give --column {role}=HEADER")
        return Unreadable(f"column {shown(self.layout.header.name_of(role))}: {problem}")

    def number(self, role: str) -> Decimal | None:
        text = self.given(role)
        if not text:
            return None
        cell = self.cells[self.layout.header.roles[role]]
        return self.number_in(role, cell)

    def number_in(self, role: str, part: Cell) -> Decimal:
        """A cell, or a part of one, as a number in the column's style."""
        layout = self.layout
        index = layout.header.roles.get(role)
        mark = layout.options.decimal or ("point" if index is None else layout.marks[index])
        try:
            number = (
                part
                if isinstance(part, Decimal)
                else read_number(part, mark, strict=bool(layout.options.decimal))
            )
            if not number.is_finite() or number.adjusted() >= 10 or (number and number.adjusted() < -18):
                raise Unreadable(f"{shown(part)} is out of range")
            number = without_noise(number)
            check_number(role, number)
        except ValueError as problem:
            raise self.fault(role, problem) from None
        return number

    def market_price(self, role: str) -> Decimal | None:
        number = self.number(role)
        return None if number is None else without_single_noise(number)

    def whole(self, role: str) -> int | None:
        number = self.number(role)
        if number is not None and number != int(number):
            raise self.fault(role, f"{shown(self.text(role))} is not a whole number")
        return None if number is None else int(number)

    def word(self, role: str, meanings: Mapping[str, str]) -> str | None:
        text = self.given(role)
        if text and fold(text) not in meanings:
            choices = ", ".join(dict.fromkeys(meanings.values()))
            raise self.fault(role, f"{shown(text)} is none of {choices}")
        return meanings[fold(text)] if text else None

    def moment(self, role: str) -> tuple[date | None, time | None]:
        text = self.given(role)
        if not text:
            return None, None
        order = self.layout.options.dates or self.layout.orders[self.layout.header.roles[role]]
        try:
            day, clock = split_moment(text)
            return read_date(day, order) if day else None, clock
        except Unreadable as problem:
            raise self.fault(role, problem) from None

    def day(self, role: str) -> date | None:
        day, clock = self.moment(role)
        if day is None and clock is not None:
            raise self.fault(role, f"{shown(self.text(role))} has no date")
        return day

    def instant(self, role: str) -> datetime | None:
        day, clock = self.moment(role)
        if day is None and clock is None:
            return None
        if clock is None or (day is None and self.at is NEVER):
            raise self.fault(role, f"{shown(self.text(role))} needs a date and a time")
        return instant(day or self.at.date(), clock, self.layout.zone)


Fields = dict[str, Any]
"""A message as JSON would hold it. The codec checks it as it checks one from the wire."""
Result = tuple[Row, Fields | InvalidMessage]
