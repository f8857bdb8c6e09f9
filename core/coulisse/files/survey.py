"""The first pass over a table: it drops what is not data, and learns how dates and numbers are written."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import time
from decimal import Decimal

from coulisse.files.dates import order_shown_by, split_moment
from coulisse.files.entry import Unreadable
from coulisse.files.header import Cell, Grid, Line
from coulisse.files.numbers import is_number, mark_shown_by
from coulisse.files.options import DateOrder, DecimalMark
from coulisse.files.vocabulary import DATE_ROLES, NUMERIC_ROLES, TOTALS, fold

_EURONEXT_TITLE = re.compile(r"From \d{4}-\d\d-\d\d to \d{4}-\d\d-\d\d [A-Z]{2}[A-Z0-9]{9}\d")


class Survey:
    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        roles = grid.header.roles
        self._numeric = [index for role, index in roles.items() if role in NUMERIC_ROLES]
        self._dates = [
            (index, role in ("date", "time")) for role, index in roles.items() if role in DATE_ROLES
        ]
        self._marks: defaultdict[int, set[DecimalMark]] = defaultdict(set)
        self._orders: defaultdict[int, set[DateOrder]] = defaultdict(set)
        self._has_commas = False
        self.dated = False
        """Whether any row says which day it is of."""
        self.timed = False
        """Whether any row has a time other than midnight, which is how programs write a date alone."""
        self.zoneless = False
        self.total_line: int | None = None

    def data(self) -> Iterator[Line]:
        """The rows that hold data, each noted as it passes."""
        for line, cells in self._grid.rows:
            if isinstance(cells, Unreadable):
                yield line, cells
            elif self._is_data(line, cells):
                self._note(cells)
                yield line, cells

    def mark(self, index: int) -> DecimalMark | None:
        """The column's own numbers settle it, else those of the other columns, else the format."""
        proved = self._marks[index] or set().union(*self._marks.values())
        if not proved and not self._has_commas:
            return self._grid.usual_mark
        return next(iter(proved)) if len(proved) == 1 else None

    def order(self, index: int) -> DateOrder | None:
        proved = self._orders[index] or set().union(*self._orders.values())
        if not proved and _EURONEXT_TITLE.search(self._grid.header.titles):
            return "dmy"
        return next(iter(proved)) if len(proved) == 1 else None

    def _is_data(self, line: int, cells: Sequence[Cell]) -> bool:
        filled = [cell for cell in cells if cell != ""]
        if not filled or not isinstance(first := filled[0], str):
            return bool(filled)
        header = self._grid.header
        if first.startswith(("# ", "```")) or list(cells) == header.names[: len(cells)]:
            return False
        # TOTAL is also a share, so the word heads a row of sums only outside the column of symbols.
        titled = fold(first) in TOTALS and cells.index(first) != header.roles.get("symbol")
        if titled and all(isinstance(cell, Decimal) or is_number(cell) for cell in filled[1:]):
            self.total_line = line
            return False
        return True

    def _note(self, cells: Sequence[Cell]) -> None:
        width = len(cells)
        for index in self._numeric:
            if index < width and isinstance(cell := cells[index], str):
                self._has_commas |= "," in cell
                if mark := mark_shown_by(cell.rstrip(" %")):
                    self._marks[index].add(mark)
        for index, is_own_time in self._dates:
            try:
                day, clock = split_moment(str(cells[index]) if index < width else "")
            except Unreadable:
                continue  # the second pass reports it
            if order := order_shown_by(day):
                self._orders[index].add(order)
            if is_own_time:
                self.dated |= bool(day)
                if clock is not None and clock.replace(tzinfo=None) != time.min:
                    self.timed = True
                    self.zoneless |= clock.tzinfo is None
