"""A table of any format as entries, in order of time."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, suppress
from datetime import date, datetime
from pathlib import Path

from coulisse.config.defaults import DEFAULT_ACCOUNT, DURING_TRADING
from coulisse.errors import InvalidMessage
from coulisse.files.catalog import ISIN
from coulisse.files.chain_rows import option_class
from coulisse.files.entry import PROGRESS_EVERY, Entry, Progress, Unreadable, shown
from coulisse.files.header import PRICE_ROLES, Grid, Header, Line
from coulisse.files.instruments import NAMING_ROLES, check_lot, spelled, subject_of
from coulisse.files.kinds import KINDS, check_columns, tell_kind
from coulisse.files.market_rows import price_role
from coulisse.files.message_rows import idle_columns
from coulisse.files.options import KindName
from coulisse.files.row import Fields, Layout, Row
from coulisse.files.schedule import CLOSE, NO_DATE, SETTLEMENT, Schedule, day_in_name, moment_on
from coulisse.files.spool import Spool
from coulisse.files.survey import Survey
from coulisse.files.vocabulary import TRADE_DATES, fold
from coulisse.messages.codec import Codec
from coulisse.messages.instrument import Instrument
from coulisse.messages.values import NEVER, PARIS

_RAGGED_KINDS = ("orders", "messages")
"""People leave their optional last cells out."""


class Table:
    """Building one reads the whole file once, and raises `Unreadable` if none of it can be used."""

    def __init__(self, grid: Grid, layout: Layout, stack: ExitStack, progress: Progress | None) -> None:
        self._grid, self.layout, self._progress = grid, layout, progress
        self._survey = survey = Survey(grid)
        self._spool = Spool()
        stack.callback(self._spool.close)
        self._spool.fill(survey.data())
        header, options = grid.header, layout.options
        columns = range(len(header.names))
        layout.marks, layout.orders = [*map(survey.mark, columns)], [*map(survey.order, columns)]
        self.kind_name: KindName = options.kind or "messages"
        if "message" not in header.roles:
            self.kind_name = options.kind or tell_kind(header, Path(layout.name).stem, timed=survey.timed)
        self.kind = KINDS[self.kind_name]
        self._dated, self._timed = survey.dated, survey.timed and self.kind_name != "closes"
        if _disown_dates(header, self.kind_name):
            self._dated = self._timed = False
        check_columns(self.kind, header)
        self._width = max(index for index, name in enumerate(header.names, 1) if name)
        self.isin = next(iter(ISIN.findall(header.titles)), None)
        self._schedule: Schedule | None = None
        self._passed: Counter[str] = Counter()

    @property
    def is_dated(self) -> bool:
        return self._schedule is not None

    def learn_isins(self) -> None:
        """Bad rows are left to be reported in their turn."""
        if self.kind_name == "series" and "isin" in self._grid.header.roles:
            for line in self._spool.rows():
                with suppress(InvalidMessage):
                    row = self._row(line)
                    if isinstance(subject := subject_of(row), Instrument):
                        check_lot(row, subject)
                        self.layout.catalog.series[row.need("isin", row.given).upper()] = subject

    def prepare(self, now: datetime | None) -> None:
        """Settle what the rows are about and when they run, and say so."""
        remarks = [*self._settle_symbol(), *self._settle_time(now)]
        header, roles = self._grid.header, self._grid.header.roles
        if "account" in self.kind.roles() and "account" not in roles and not self.layout.options.account:
            remarks.append(f"the account is `{DEFAULT_ACCOUNT}` (--account)")
        if self.kind_name == "chain" and "spot" not in roles and self.layout.options.spot is None:
            remarks.append("it goes with the underlying's latest price (--spot)")
        if self.kind_name == "messages" and (idle := idle_columns(self.layout)):
            remarks.append(f"no message has a field for {', '.join(map(shown, idle[:10]))}")
        if self._survey.total_line:
            remarks.append(f"line {self._survey.total_line} is skipped as a total")
        daily = self.kind_name == "prices" and self._dated and not self._timed
        used = set(self.kind.roles()) & roles.keys()
        if self.kind.timing == "closing" and (role := price_role(Row(self.layout, 0, ()))):
            used -= {*PRICE_ROLES, *(("bid", "ask") if daily else ())} - {role}
        names = header.names_of(used)
        # A price file's volume is read only where its rows are trades, and is no news otherwise.
        idle_roles = roles.keys() - used - ({"qty"} if self.kind.timing == "closing" else set())
        if idle_roles and self.kind_name != "messages":
            remarks.append(f"not used: {header.names_of(idle_roles)}")
        count = f"{self._spool.count} {'row' if self._spool.count == 1 else 'rows'}"
        what = f"{count} read as {'daily ' * daily}{self.kind.label}"
        columns = "" if self.kind_name == "messages" else f" ({names})"
        self.layout.notify("; ".join((f"{self.layout.name}: {what}{columns}", *remarks)))

    def _settle_symbol(self) -> Iterator[str]:
        layout, catalog = self.layout, self.layout.catalog
        if self.kind_name == "messages" or layout.header.roles.keys() & {*NAMING_ROLES, "legs"}:
            return
        given, own = layout.options.symbol, self.isin and catalog.symbol(self.isin)
        if own and catalog.underlying(catalog.symbol(given or "") or "") != catalog.underlying(own):
            layout.symbol = own
            yield f"it is of {own}, by its ISIN {self.isin}" + (f", and not of {given}" if given else "")
        elif given is None:
            hint = f', or set `isin = "{self.isin}"` in its class' if self.isin else ""
            raise Unreadable(f"its rows do not say what they are of: give --symbol{hint}")
        elif not catalog.symbol(given) and not spelled(Row(layout, 0, ()), "symbol", given):
            raise Unreadable(f"--symbol: {catalog.unknown(given)}")
        else:
            layout.symbol = catalog.symbol(given) or given
            if self.kind_name == "chain":
                layout.symbol = option_class(layout, layout.symbol)
            yield f"it is of {layout.symbol}"

    def _settle_time(self, now: datetime | None) -> Iterator[str]:
        layout, timing, on = self.layout, self.kind.timing, self.layout.options.on
        of_contracts = layout.header.roles.keys() & {"instrument", "month", "settlement"} or (
            layout.symbol and not layout.catalog.symbol(layout.symbol)
        )
        closing = SETTLEMENT if of_contracts else CLOSE
        needs_day = self._timed or self.kind_name == "closes"
        day: date | None = None
        if self._dated:
            pass
        elif on and not needs_day:
            self._schedule = Schedule(timing, closing, False, fixed=moment_on(on, timing))
            yield f"it runs at {self._schedule.fixed:%Y-%m-%d %H:%M}"
            return
        elif now and not needs_day:
            return
        elif given := on or now:
            day = given.date()
            yield f"its day is {day}"
        elif day := day_in_name(layout.name):
            yield f"its day is {day}, by the file's name (--on)"
        elif needs_day:
            raise Unreadable(NO_DATE)
        elif "date" not in layout.header.roles:  # with such a column, each row gives its own fault
            return
        self._schedule = Schedule(timing, closing, self._timed, day)
        if self._timed and self._survey.zoneless:
            zone = "Paris time (--timezone)" if layout.zone is PARIS else str(layout.zone)
            yield f"times are {zone}"
        elif not self._timed and timing in ("market", "request"):
            yield f"rows have no time, so they run at {DURING_TRADING:%H:%M}"

    def entries(self, codec: Codec, when: datetime | None = None) -> Iterator[Entry]:
        """`when` is the time of an undated table; with None, its messages take the clock as it stands."""
        lines = self._spool.sorted_rows(self._turn)
        for line in lines:  # those that have no turn come first
            try:
                self._row(line)
            except Unreadable as problem:
                yield Entry(f"{self._grid.place} {line[0]}", problem=str(problem))
                continue
            for row, result in self.kind.convert(self._rows(itertools.chain([line], lines), when)):
                yield self._entry(row, result, codec)

    def _turn(self, line: Line) -> float | None:
        self._report("Sorting")
        try:
            return self._row(line).at.timestamp()
        except Unreadable:
            return None

    def _rows(self, lines: Iterable[Line], when: datetime | None) -> Iterator[Row]:
        for line in lines:
            self._report("Running")
            row = self._row(line)
            row.at = when or row.at
            yield row

    def _report(self, task: str) -> None:
        self._passed[task] += 1
        if self._progress and not self._passed[task] % PROGRESS_EVERY:
            self._progress(f"{task} {self.layout.name}", self._passed[task], self._spool.count)

    def _row(self, line: Line) -> Row:
        number, cells = line
        if isinstance(cells, Unreadable):
            raise cells
        if self._grid.delimiter and len(cells) != self._width:
            too_few = len(cells) < self._width and self.kind_name not in _RAGGED_KINDS
            if too_few or any(cells[self._width :]):
                hint = " (quote a number that has a comma)" * (self._grid.delimiter == "," and not too_few)
                raise Unreadable(f"the row has {len(cells)} cells, and the header has {self._width}{hint}")
        row = Row(self.layout, number, cells)
        if self._schedule:
            self._schedule.stamp(row)
        return row

    def _entry(self, row: Row, result: Fields | InvalidMessage, codec: Codec) -> Entry:
        entry = Entry(f"{self._grid.place} {row.line}", at=row.at, day_over=row.day_over)
        if isinstance(result, dict):
            fields = {name: value for name, value in result.items() if value is not None}
            try:
                entry.message = codec.convert_input(fields if row.at is NEVER else {"ts": row.at, **fields})
            except InvalidMessage as problem:
                result = problem
        if isinstance(result, InvalidMessage):
            entry.problem = str(result)
        return entry


def _disown_dates(header: Header, kind: KindName) -> bool:
    """A dividend's date is its ex-date, and a position's trade date is not the day that it stands on."""
    roles = header.roles
    of_trades = kind == "positions" and "date" in roles and fold(header.name_of("date")) in TRADE_DATES
    if kind != "dividends" and not of_trades:
        return False
    columns = [roles.pop(role) for role in ("date", "time") if role in roles]
    if kind == "dividends" and columns:
        roles.setdefault("ex_date", columns[0])
    return True
