"""The latest ticks. They are volatile, and reach the journal once trading ends."""

from copy import deepcopy
from datetime import datetime, timedelta
from decimal import Decimal

from coulisse.engine.catalog import Catalog, Rules
from coulisse.engine.ledger import Ledger
from coulisse.engine.ratio import scaled
from coulisse.engine.timers import Due
from coulisse.errors import PluginError
from coulisse.messages import events as ev

AFTER_HOURS_DELAY = timedelta(minutes=1)
"""Outside trading hours, the ticks of this long share one record."""
_CHANGE_LIMITS = (
    *(
        ev.PriceRecorded,
        ev.PriceSupplied,
        ev.UnderlyingMoved,
        ev.UnderlyingMerged,
        ev.ModelSet,
        ev.DividendDeclared,
        ev.BookRecorded,
    ),
    *(ev.Widened, ev.PhaseSet, ev.SpikingSet, ev.BlueMonthSet, ev.SeriesAdjusted),
)


class Prices:
    def __init__(self, ledger: Ledger, catalog: Catalog) -> None:
        self._ledger, self._catalog = ledger, catalog
        self.spots: dict[str, ev.Mark] = {}
        self.books: dict[str, ev.Book] = {}
        self.exchange_limits: dict[str, tuple[Decimal, Decimal, datetime]] = {}
        self.versions = dict.fromkeys(catalog.classes_on, 0)
        """By underlying. It rises with whatever may change a limit, which is what caches go by."""
        for kind in _CHANGE_LIMITS:
            ledger.reactions.setdefault(kind, []).append(self._changed)

    def _changed(self, event: ev.Recorded) -> None:
        if symbol := self._catalog.find_underlying(event.topic().partition(".")[2]):
            self.versions[symbol] += 1

    def resume(self) -> None:
        """Start from the recorded prices, except those that ticks had passed."""
        state = self._ledger.state
        for symbol in state.underlyings:
            self.resume_spot(symbol)
        for code, of_class in state.classes.items():
            if of_class.moving_seq:
                self.books[code] = ev.Book(lost_seq=of_class.moving_seq)
            elif of_class.book is not None:
                self.books[code] = deepcopy(of_class.book)

    def resume_spot(self, symbol: str) -> None:
        known = self._ledger.state.of_underlying(symbol)
        if known.price is not None and not known.moving:
            self.spots[symbol] = ev.Mark(known.price.price, known.price.price_ts)

    def flush(self) -> None:
        for symbol in sorted(self.spots):
            self._record_spot(symbol)
        for code in sorted(self.books):
            self._record_moved_book(code)

    def tick(self, symbol: str, price: Decimal) -> None:
        ledger = self._ledger
        known, moving = self.spots.get(symbol), ledger.state.of_underlying(symbol).moving
        self.spots[symbol] = ev.Mark(price, ledger.now)
        self.versions[symbol] += 1
        if not moving:
            ledger.record(ev.PriceMoving(symbol=symbol))
        if not moving or known is None:
            when = self._record_time(self._catalog.rules_on(symbol))
            ledger.timers.set(when, Due.PRICE_RECORD, self._record_spot, symbol)

    def set_close(self, symbol: str, close: ev.Mark, ratio: Decimal) -> None:
        """`ratio` is that of the corporate actions since, which the latest price must take."""
        self.set_spot(symbol, close, official=True)
        if ratio != 1 and self.spots.get(symbol) is close:
            self.set_spot(symbol, ev.Mark(scaled(close.price, ratio), close.ts))

    def set_spot(self, symbol: str, mark: ev.Mark, *, official: bool = False) -> None:
        """Record a price at once. One from an earlier day than the latest is only remembered."""
        known, day = self.spots.get(symbol), mark.ts.date()
        superseded = known is not None and known.ts.date() > day
        if known is None and (recorded := self._ledger.state.of_underlying(symbol)).moving:
            superseded = day < self._ledger.today and (recorded.price is None or day <= recorded.price.day)
        if not superseded:
            self.spots[symbol] = mark
        event = ev.PriceRecorded(
            symbol=symbol,
            price=mark.price,
            price_ts=mark.ts,
            day=day,
            official=official,
            superseded=superseded,
        )
        self._ledger.record(event)

    def book(self, code: str) -> ev.Book:
        return self.books.get(code) or self.books.setdefault(code, ev.Book())

    def moving_book(self, rules: Rules) -> ev.Book:
        """The class's book, for a tick to change."""
        ledger, book = self._ledger, self.book(rules.code)
        self.versions[rules.contract.underlying] += 1
        moving_seq = ledger.state.of_class(rules.code).moving_seq
        if not moving_seq or moving_seq == book.lost_seq:
            ledger.record(ev.BookMoving(code=rules.code))
            ledger.timers.set(
                self._record_time([rules]), Due.BOOK_RECORD, self._record_moved_book, rules.code
            )
        return book

    def record_book(self, code: str) -> None:
        self._ledger.record(ev.BookRecorded(code=code, book=deepcopy(self.book(code))))

    def _record_moved_book(self, code: str) -> None:
        if self._ledger.state.of_class(code).moving_seq and code in self._catalog.host.contracts:
            self.record_book(code)

    def _record_spot(self, symbol: str) -> None:
        if self._ledger.state.of_underlying(symbol).moving:
            self.set_spot(symbol, self.spots[symbol])

    def _record_time(self, classes: list[Rules]) -> datetime:
        """The next close among these classes."""
        now, ends = self._ledger.now, []
        for rules in classes:
            try:
                session = rules.session("book", rules.day)
            except PluginError:  # the day's plans halt the class, and say why
                continue
            if session is not None and session.end > now:
                ends.append(session.end)
        return min(ends, default=now + AFTER_HOURS_DELAY)
