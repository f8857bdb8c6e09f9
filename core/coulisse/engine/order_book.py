"""The order-book reference of a class of futures: the blue month, and the others by their spreads."""

from datetime import date, datetime, timedelta
from decimal import Decimal

from coulisse.engine.catalog import Rules
from coulisse.engine.ledger import Ledger
from coulisse.engine.prices import Prices
from coulisse.messages.events import Book, Mark, PriceSupplied
from coulisse.messages.values import NEVER
from coulisse.rules.calendar import at, month_of

MONTHS_KEPT_DAYS = 31


class OrderBooks:
    def __init__(self, ledger: Ledger, prices: Prices) -> None:
        self._ledger, self._prices = ledger, prices
        self.oldest: datetime = NEVER
        """A price lasts to the end of the next trading day, so none from before this counts today."""

    def start_day(self) -> None:
        self.oldest = at(self._ledger.config.calendar.shift(self._ledger.today, -1))

    def blue(self, rules: Rules) -> str | None:
        """An operator's choice, else the month with today's most volume, else the front month."""
        chosen = self._ledger.state.of_class(rules.code).blue_month
        if chosen is not None and not rules.month(chosen).is_over:
            return chosen
        book = self._prices.book(rules.code)
        if book.day == rules.day:
            return book.busiest
        return rules.open[0].month if rules.open else None

    def reference(self, rules: Rules, month: str, oldest: datetime) -> Mark | None:
        blue = self.blue(rules)
        if blue is not None and blue != month:
            base = self.own(rules, blue, oldest)
            spread = base and self._spread(rules, month, blue)
            if base and spread:
                return Mark(base.price + spread.price, base.ts, f"{blue} {base.method} + {spread.method}")
        return self.own(rules, month, oldest)

    def own(self, rules: Rules, month: str, oldest: datetime) -> Mark | None:
        """The month's last trade; before any today, its settlement price; else its mid."""
        book = self._prices.book(rules.code)
        trade = book.trades.get(month)
        if trade is not None and trade.ts < oldest:
            trade = None
        if trade is not None and trade.ts.date() == rules.day:
            return trade
        for last in self._settlements(rules, month)[:1]:
            outranked = trade is not None and trade.ts.date() > last.price_ts.date()
            if last.price_ts >= oldest and last.seq > book.lost_seq and not outranked:
                return Mark(last.price, last.price_ts, "settlement price")
        mid = book.mids.get(month)
        return trade or (mid if mid is not None and mid.ts >= oldest else None)

    # What moves them

    def traded(self, rules: Rules, month: str, price: Decimal, qty: int) -> None:
        book = self._prices.moving_book(rules)
        self._mark(rules, book, month, Mark(price, self._ledger.now, "last trade"))
        if book.day != rules.day:
            _forget_months(book, before=month_of(rules.day - timedelta(days=MONTHS_KEPT_DAYS)))
            book.day, book.volumes, book.busiest = rules.day, {}, month
        volume = book.volumes[month] = book.volumes.get(month, 0) + qty
        if volume > book.volumes[book.busiest or month]:
            book.busiest = month

    def supplied(self, rules: Rules, month: str, price: Decimal) -> None:
        """A fair value stands in for the last trade."""
        self._mark(rules, self._prices.book(rules.code), month, Mark(price, self._ledger.now, "fair value"))
        self._prices.record_book(rules.code)

    def quoted(self, rules: Rules, month: str, bid: Decimal | None, ask: Decimal | None) -> None:
        book, now = self._prices.moving_book(rules), self._ledger.now
        if bid is None or ask is None or bid > ask:
            book.mids.pop(month, None)
            if bid is not None and ask is not None:  # a crossed book, as before the opening, says nothing
                return
        else:
            book.mids[month] = mid = Mark((bid + ask) / 2, now, "mid")
            self._note_spread(rules, book, month, mid)
        last = book.trades.get(month)
        if last is not None and self.own(rules, month, self.oldest) is last:
            if bid is not None and bid > last.price:
                book.trades[month] = Mark(bid, now, "bid above the last trade")
            elif ask is not None and ask < last.price:
                book.trades[month] = Mark(ask, now, "offer below the last trade")

    def spread_quoted(self, rules: Rules, month: str, other: str, price: Decimal) -> None:
        _set_spread(
            self._prices.moving_book(rules), month, other, Mark(price, self._ledger.now, "quoted spread")
        )

    def settled(self, rules: Rules, month: str, day: date) -> None:
        """Two settlement prices give a later spread than any from their own day."""
        book = self._prices.book(rules.code)
        outdated = [
            other
            for other, spread in book.spreads.get(month, {}).items()
            if spread.ts.date() <= day and any(each.day == day for each in self._settlements(rules, other))
        ]
        for other in outdated:
            del book.spreads[month][other], book.spreads[other][month]
        if outdated and not self._ledger.state.of_class(rules.code).moving_seq:
            self._prices.record_book(rules.code)

    def _mark(self, rules: Rules, book: Book, month: str, mark: Mark) -> None:
        self._note_spread(rules, book, month, mark)
        book.trades[month] = mark

    def _note_spread(self, rules: Rules, book: Book, month: str, mark: Mark) -> None:
        blue = self.blue(rules)
        if blue is not None and blue != month and (base := self.own(rules, blue, self.oldest)):
            _set_spread(book, month, blue, Mark(mark.price - base.price, mark.ts, "spread"))

    def _spread(self, rules: Rules, month: str, blue: str) -> Mark | None:
        """The latest: seen directly, else implied through a third month, else by settlement prices."""
        spreads = self._prices.book(rules.code).spreads
        mine = spreads.get(month, {})
        if blue in mine and mine[blue].ts >= self.oldest:
            return mine[blue]
        blues = spreads.get(blue, {})
        paths = [(min(mine[via].ts, blues[via].ts), via) for via in mine.keys() & blues.keys()]
        if paths and (best := max(paths))[0] >= self.oldest:
            return Mark(mine[best[1]].price - blues[best[1]].price, best[0], "implied spread")
        for own in self._settlements(rules, month):
            for base in self._settlements(rules, blue):
                if own.day == base.day and own.price_ts >= self.oldest:
                    return Mark(own.price - base.price, own.price_ts, "settlement spread")
        return None

    def _settlements(self, rules: Rules, month: str) -> list[PriceSupplied]:
        key = rules.month(month).key
        return self._ledger.state.month(key).settlements.get(key, [])


def _set_spread(book: Book, month: str, other: str, mark: Mark) -> None:
    book.spreads.setdefault(month, {})[other] = mark
    book.spreads.setdefault(other, {})[month] = Mark(-mark.price, mark.ts, mark.method)


def _forget_months(book: Book, before: str) -> None:
    book.spreads = {month: spreads for month, spreads in book.spreads.items() if month >= before}
    for marks in (book.trades, book.mids, *book.spreads.values()):
        for month in [each for each in marks if each < before]:
            del marks[month]
