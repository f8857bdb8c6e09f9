"""A supplied price goes with the underlying's price of the moment, and stands until that first moves."""

from datetime import date
from decimal import Decimal

from msgspec import structs

from coulisse.engine.catalog import Catalog, Series
from coulisse.engine.ledger import Ledger
from coulisse.engine.order_book import OrderBooks
from coulisse.engine.ratio import scaled
from coulisse.engine.references import References, follows_book, spot_month
from coulisse.messages import events as ev
from coulisse.messages.instrument import class_of
from coulisse.messages.values import NEVER


class Anchors:
    def __init__(self, ledger: Ledger, catalog: Catalog, books: OrderBooks, references: References) -> None:
        self._ledger, self._catalog, self._books, self._references = ledger, catalog, books, references
        self.lacking: dict[str, set[str]] = {}
        """By underlying: the series whose price was supplied before the underlying had one."""
        self.standing: dict[str, dict[str, dict[str, None]]] = {}
        """By underlying, then by `spot_month`: the series whose price its next move ends."""
        ledger.reactions.setdefault(ev.PriceSupplied, []).append(self._watch)

    def resume(self) -> None:
        every = (each for month in self._ledger.state.months.values() for each in month.supplied.values())
        for supplied in sorted(every, key=lambda each: each.seq):
            self._watch(supplied)

    def supply(self, series: Series, supplied: ev.PriceSupplied) -> None:
        self._ledger.record(self._anchored(series, supplied) or supplied)

    def news(self, symbol: str) -> None:
        """The underlying, or one of its futures, has a new price."""
        for month in sorted(self.standing.get(symbol, ())):
            if self._ended(symbol, month):
                del self.standing[symbol][month]
        if not self.standing.get(symbol, True):
            del self.standing[symbol]
        for id in sorted(self.lacking.pop(symbol, ())):
            self._anchor_late(id)

    def _ended(self, symbol: str, month: str) -> bool:
        """Record the move that ends the standing prices. They share one anchor, so any of them tells."""
        for id in self.standing[symbol][month]:
            supplied, series = self._ledger.state.month(id).supplied.get(id), self._catalog.series(id)
            if supplied and supplied.spot is not None and not self._references.has_moved(series, supplied):
                spot = self._references.spot(series, NEVER)
                if spot is None or spot.price == supplied.spot:
                    return False
                self._ledger.record(ev.UnderlyingMoved(symbol=symbol, month=month or None))
                break
        return True

    def _anchor_late(self, id: str) -> None:
        """The underlying's first price is not a move: it is the one that goes with the supplied prices."""
        supplied, series = self._ledger.state.month(id).supplied.get(id), self._catalog.series(id)
        if supplied is None or supplied.spot is not None or supplied.price_ts < self._books.oldest:
            return
        if anchored := self._anchored(series, supplied):
            self._ledger.record(anchored)
        elif not follows_book(series.rules):
            self._watch(supplied)

    def _anchored(self, series: Series, supplied: ev.PriceSupplied) -> ev.PriceSupplied | None:
        if follows_book(series.rules):
            return None
        spot, day = self._references.spot(series, self._books.oldest), supplied.day
        anchor: Decimal | None = spot.price if spot else None
        if day is not None and day < self._ledger.today:
            anchor = self._spot_on(series, day) or anchor
        if anchor is None:
            return None
        return structs.replace(supplied, spot=anchor, moved=spot is not None and spot.price != anchor)

    def _spot_on(self, series: Series, day: date) -> Decimal | None:
        """An earlier day's close, in the series' own terms; or that day's settlement price of its future."""
        state, contract = self._ledger.state, series.contract
        if contract.future is not None:
            return state.settlement_price(f"{contract.future}-{series.month.month}", day)
        close, ratio = (
            state.close(contract.underlying, day),
            state.ratio_made(contract.underlying, day, series.id),
        )
        if series.instrument.strike is None:  # a future's prices are kept in today's terms
            ratio = state.ratio_since(contract.underlying, day)
        return scaled(close, ratio) if close and ratio != 1 else close

    def _watch(self, supplied: ev.PriceSupplied) -> None:
        if class_of(supplied.instrument) not in self._catalog.host.contracts:
            return
        series = self._catalog.series(supplied.instrument)
        if supplied.spot is None:
            self.lacking.setdefault(series.contract.underlying, set()).add(supplied.instrument)
        elif not self._references.has_moved(series, supplied):
            months = self.standing.setdefault(series.contract.underlying, {})
            months.setdefault(spot_month(series), {})[supplied.instrument] = None
