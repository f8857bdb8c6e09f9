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
SETTLEMENT = "settlement price"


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
            if base and spread and (base.price + spread.price > 0 or (rules.limit and rules.limit.signed)):
                return Mark(base.price + spread.price, base.ts, f"{blue} {base.method} + {spread.method}")
        return self.own(rules, month, oldest)

    def own(self, rules: Rules, month: str, oldest: datetime) -> Mark | None:
        """Today's last trade; else the later of an older one and the settlement price; else the mid."""
        book = self._prices.book(rules.code)
        trade = book.trades.get(month)
        if trade is not None and trade.ts < oldest:
            trade = None
        if trade is not None and trade.ts.date() == rules.day:
            return trade
        for last in self._settlements(rules, month)[:1]:
            outranked = trade is not None and (trade.ts.date(), trade.seq) >= (last.price_ts.date(), last.seq)
            if last.price_ts >= oldest and last.seq > book.lost_seq and not outranked:
                return Mark(last.price, last.price_ts, SETTLEMENT)
        mid = book.mids.get(month)
        return trade or (mid if mid is not None and mid.ts >= oldest else None)

    # What moves them

    def traded(self, rules: Rules, month: str, price: Decimal, qty: int) -> None:
        book, now = self._prices.moving_book(rules), self._ledger.now
        if book.day == rules.day and month != book.busiest:
            _drop_ended(book, rules, now)
        before = self.blue(rules)
        if book.day != rules.day:
            _forget_months(book, before=month_of(rules.day - timedelta(days=MONTHS_KEPT_DAYS)))
            book.day, book.volumes, book.busiest = rules.day, {}, month
        volume = book.volumes[month] = book.volumes.get(month, 0) + qty
        if book.busiest is None or volume > book.volumes[book.busiest]:
            book.busiest = month
        if before is not None and before != month and (base := self.own(rules, before, self.oldest)):
            # A month that hands the lead over with no price of today's has shown no spread: it follows.
            shown = base.method != SETTLEMENT and base.ts.date() == rules.day
            if shown or self.blue(rules) == before:
                _set_spread(book, month, before, Mark(price - base.price, now, "spread"))
        book.trades[month] = self._trade(price, "last trade")

    def supplied(self, rules: Rules, month: str, price: Decimal) -> None:
        """A fair value stands in for the last trade."""
        book, mark = self._prices.book(rules.code), self._trade(price, "fair value")
        self._note_spread(rules, book, month, mark)
        book.trades[month] = mark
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
                book.trades[month] = self._trade(bid, "bid above the last trade")
            elif ask is not None and ask < last.price:
                book.trades[month] = self._trade(ask, "offer below the last trade")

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

    def _trade(self, price: Decimal, method: str) -> Mark:
        return Mark(price, self._ledger.now, method, self._ledger.state.seq)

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


def _drop_ended(book: Book, rules: Rules, now: datetime) -> None:
    """A month whose last day's trading has ended leads no longer."""
    ends = rules.month(book.busiest).trading_ends if book.busiest else None
    if book.busiest and ends is not None and ends <= now:
        del book.volumes[book.busiest]
        book.busiest = max(sorted(book.volumes), key=book.volumes.__getitem__, default=None)


def _set_spread(book: Book, month: str, other: str, mark: Mark) -> None:
    book.spreads.setdefault(month, {})[other] = mark
    book.spreads.setdefault(other, {})[month] = Mark(-mark.price, mark.ts, mark.method)


def _forget_months(book: Book, before: str) -> None:
    book.spreads = {month: spreads for month, spreads in book.spreads.items() if month >= before}
    for marks in (book.trades, book.mids, *book.spreads.values()):
        for month in [each for each in marks if each < before]:
            del marks[month]
