"""Files in, one stream of entries out, merged by time."""

import heapq
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from operator import attrgetter
from pathlib import Path

from msgspec import Struct

from coulisse.engine import Engine
from coulisse.errors import ConfigError
from coulisse.files.catalog import Catalog
from coulisse.files.entry import Entry, Notify, Progress, Unreadable
from coulisse.files.formats import read_format
from coulisse.files.header import Grid
from coulisse.files.kinds import KINDS, Timing
from coulisse.files.options import FileOptions, KindName, zone_named
from coulisse.files.row import Layout
from coulisse.files.schedule import NO_DATE, moment_on, next_opening
from coulisse.files.stream import Stream
from coulisse.files.table import Table
from coulisse.files.vocabulary import fold
from coulisse.messages.inputs import AccountInput, Input
from coulisse.messages.queries import Query
from coulisse.messages.values import NEVER, PARIS

LOOK_AHEAD = 1000
"""A file of messages is undated if this many first lines have no `ts`."""
_RANKS = {name: rank for rank, name in enumerate(KINDS)}


class _Source(Struct):
    """`entries` is given the time for those that have none, or None for the clock as it stands."""

    name: str
    rank: int
    timing: Timing
    dated: bool
    entries: Callable[[datetime | None], Iterator[Entry]]


class Reader:
    """Reads files for one engine, and remembers the ISINs of the lists of series that it has read."""

    def __init__(
        self, engine: Engine, notify: Notify | None = None, progress: Progress | None = None
    ) -> None:
        self._engine = engine
        self._catalog = Catalog(engine.host, engine.codec)
        self._notify: Notify = notify or (lambda _: None)
        self._progress = progress
        self._stems: Counter[str] = Counter()
        self.inferred: dict[str, KindName] = {}
        """By name, the kind of each table for which no option gave one."""

    def read(
        self, files: Iterable[tuple[str | Path, FileOptions]], *, timeless: bool = False
    ) -> Iterator[Entry]:
        """Every row of every file. A file that cannot be opened raises `ConfigError` before the first.

        The entries are for an engine, which needs a time, unless they are `timeless`.
        """
        given = list(files)
        if sum(str(path) == "-" for path, _ in given) > 1:
            raise ConfigError('stdin ("-") can be read only once')
        with ExitStack() as stack:
            streams = [(Stream(path, stack, self._progress), options) for path, options in given]
            sources, refusals = self._open(streams, stack)
            yield from refusals
            yield from self._in_order(sorted(sources, key=attrgetter("rank")), timeless)

    def _open(
        self, streams: list[tuple[Stream, FileOptions]], stack: ExitStack
    ) -> tuple[list[_Source], list[Entry]]:
        sources, tables, refusals = [], [], []
        unseen = {name for _, options in streams for name in options.columns.values() if name}
        for stream, options in streams:
            try:
                content = read_format(stream, options, self._engine.codec, stack, self._progress)
                if isinstance(content, Grid):
                    unseen = {name for name in unseen if fold(name) not in map(fold, content.header.names)}
                    tables.append(
                        Table(content, self._layout(stream, content, options), stack, self._progress)
                    )
                else:
                    sources.append(_messages(stream, content, options, alone=len(streams) == 1))
            except (Unreadable, OSError) as problem:
                refusals.append(Entry(stream.name, problem=str(problem)))
        if unseen and not refusals:
            raise ConfigError(f"--column: no file has a column named {min(unseen)!r}")
        for table in tables:
            table.learn_isins()
            if table.layout.options.kind is None:
                self.inferred[table.layout.name] = table.kind_name
        for table in tables:
            try:
                _check_one_security(table, tables, self._catalog)
                table.prepare(self._engine.now)
            except Unreadable as problem:
                refusals.append(Entry(table.layout.name, problem=str(problem)))
                continue
            entries = partial(table.entries, self._engine.codec)
            sources.append(
                _Source(
                    table.layout.name, _RANKS[table.kind_name], table.kind.timing, table.is_dated, entries
                )
            )
        return sources, refusals

    def _layout(self, stream: Stream, grid: Grid, options: FileOptions) -> Layout:
        header = grid.header
        times = " ".join(header.name_of(role) for role in ("date", "time") if role in header.roles)
        zone = "UTC" if re.search("utc|gmt", times, re.IGNORECASE) else options.timezone
        if re.search(r"(utc|gmt) ?[-+] ?\d", times, re.IGNORECASE):  # a zone that the option must name
            zone = options.timezone
        stem = re.sub(r"[^A-Za-z0-9_-]", "_", Path(stream.name).stem)[:40]
        self._stems[stem] += 1
        prefix = stem if self._stems[stem] == 1 else f"{stem}~{self._stems[stem]}"
        return Layout(
            stream.name,
            header,
            options,
            self._catalog,
            self._notify,
            zone_named(zone) if zone else PARIS,
            prefix,
        )

    def _in_order(self, sources: list[_Source], timeless: bool) -> Iterator[Entry]:
        """Undated data comes before the first dated row, and undated requests after the last."""
        dated = [source for source in sources if source.dated]
        merged: Iterator[Entry] = heapq.merge(
            *(source.entries(None) for source in dated), key=attrgetter("at")
        )
        has_time = timeless or self._engine.now is not None
        history = any(source.timing in ("closing", "market") for source in dated)
        start = last = None
        if early := [source for source in sources if not source.dated and source.timing != "request"]:
            for entry in merged:
                if entry.at is not NEVER:
                    start, merged = entry.at, itertools.chain([entry], merged)
                    break
                yield entry
        for source in early:
            # Among dated prices, an undated price could belong anywhere.
            in_doubt = history and source.timing != "standing"
            yield from self._undated(source, None if has_time or in_doubt else start, has_time)
        for entry in merged:
            last = last if entry.at is NEVER else entry
            yield entry
        for source in sources:
            if not source.dated and source.timing == "request":
                when = None if last is None else last.at
                if last is not None and last.day_over:
                    when = next_opening(last.at, self._catalog.calendar)
                yield from self._undated(source, when, has_time)

    def _undated(self, source: _Source, when: datetime | None, has_time: bool) -> Iterator[Entry]:
        if when is not None:
            self._notify(f"{source.name}: it has no date, so it runs at {when:%Y-%m-%d %H:%M} (--on)")
        if when is None and not has_time and source.rank != _RANKS["messages"]:
            yield Entry(source.name, problem=NO_DATE)
        else:
            yield from source.entries(when)


def _messages(stream: Stream, entries: Iterator[Entry], options: FileOptions, *, alone: bool) -> _Source:
    """Lines before the first `ts` take the clock as it stands, unless `on` or other files give a time."""
    rank = _RANKS["messages"]
    if options.on is not None:
        on = moment_on(options.on, "request")
        return _Source(stream.name, rank, "request", True, lambda _: _starting_at(entries, on))
    head = []
    for entry in () if alone else itertools.islice(entries, LOOK_AHEAD):
        head.append(entry)
        if entry.at is not NEVER or (stream.live and entry.message):
            break
    dated = alone or not head or head[-1].at is not NEVER
    asks = stream.live or any(isinstance(entry.message, AccountInput | Query) for entry in head)
    timing: Timing = "request" if asks or dated else "standing"
    start = head[-1].at if dated and head else None
    return _Source(
        stream.name,
        rank,
        timing,
        dated,
        lambda when: _starting_at(itertools.chain(head, entries), when or start),
    )


def _starting_at(entries: Iterator[Entry], start: datetime | None) -> Iterator[Entry]:
    for entry in entries:
        if start is not None and entry.at is NEVER:
            entry.at = start
            if isinstance(entry.message, Input) and entry.message.ts is None:
                entry.message.ts = start
        yield entry


def _check_one_security(table: Table, tables: list[Table], catalog: Catalog) -> None:
    """One `--symbol` must not make the prices of two securities those of one."""
    symbol = catalog.underlying(catalog.symbol(table.layout.options.symbol or "") or "")
    if symbol is None or table.isin is None or catalog.symbol(table.isin):
        return
    for other in tables:
        theirs = catalog.symbol(other.isin or "") or catalog.symbol(other.layout.options.symbol or "")
        if other.isin not in (None, table.isin) and catalog.underlying(theirs or "") == symbol:
            raise Unreadable(
                f"its ISIN is {table.isin} and that of {other.layout.name} is {other.isin}, so both cannot "
                f"be {symbol}: give --symbol {Path(table.layout.name).name}=SYMBOL"
            )
