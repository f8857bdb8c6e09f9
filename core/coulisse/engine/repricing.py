"""Carrying a share's prices and dividends over a corporate action."""

from datetime import datetime
from decimal import Decimal

from msgspec import structs

from coulisse.engine.catalog import Catalog
from coulisse.engine.ledger import Ledger
from coulisse.engine.prices import Prices
from coulisse.engine.ratio import scaled
from coulisse.engine.references import References
from coulisse.engine.state import Action
from coulisse.messages import events as ev
from coulisse.messages.values import ONE
from coulisse.pricing import adjusted_model
from coulisse.rules.calendar import at


class Repricing:
    def __init__(self, ledger: Ledger, catalog: Catalog, prices: Prices, references: References) -> None:
        self._ledger, self._catalog, self._prices, self._references = ledger, catalog, prices, references

    def supplied(self, action: Action, supplied: ev.PriceSupplied | None, id: str, factor: Decimal) -> None:
        """Give a series its old price, scaled if it is from before the action."""
        if supplied is not None:
            factor = factor if supplied.price_ts < at(action.effective) else ONE
            price, spot = scaled(supplied.price, factor), supplied.spot and scaled(supplied.spot, factor)
            moved = self._references.has_moved(self._catalog.series(id), supplied)
            self._ledger.record(structs.replace(supplied, instrument=id, price=price, spot=spot, moved=moved))

    def underlying(self, action: Action, earlier_ratio: Decimal, ratio: Decimal) -> None:
        """Scale the share's price, its futures' and its dividends; not what has been sent afresh since."""
        if ratio == earlier_ratio:
            return
        symbol, factor = action.noted.symbol, ratio / earlier_ratio
        spot = self._prices.spots.get(symbol)
        if spot is not None and spot.ts < at(action.effective):
            self._prices.set_spot(symbol, _scaled_mark(spot, factor, at(action.effective)))
        self._dividends(action, earlier_ratio, ratio)
        for rules in self._catalog.rules_on(symbol):
            if rules.contract.kind == "future":
                self._futures(action, rules.code, factor)

    def _dividends(self, action: Action, earlier_ratio: Decimal, ratio: Decimal) -> None:
        ledger, symbol = self._ledger, action.noted.symbol
        known = ledger.state.of_underlying(symbol)
        as_adjusted = action.model if earlier_ratio == 1 else adjusted_model(action.model, earlier_ratio)
        if known.model == as_adjusted and (model := adjusted_model(action.model, ratio)) != known.model:
            ledger.record(ev.ModelSet(symbol=symbol, model=model))
        originals = {each.ex_date: each.amount for each in action.dividends}
        for each in known.dividends:
            original = originals.get(each.ex_date)
            if original is not None and each.amount in (
                original * earlier_ratio,
                scaled(original, earlier_ratio),
            ):
                amount = scaled(original, ratio)
            elif each.ex_date < action.effective:  # it came since, and was scaled as it did
                amount = scaled(each.amount, ratio / earlier_ratio)
            else:
                continue
            ledger.record(ev.DividendDeclared(symbol=symbol, ex_date=each.ex_date, amount=amount))

    def _futures(self, action: Action, code: str, factor: Decimal) -> None:
        state = self._ledger.state
        for key in (f"{code}-{name}" for name in state.months_of(code)):
            prices = (*state.month(key).settlements.get(key, ()), state.month(key).supplied.get(key))
            for _, supplied in sorted({each.seq: each for each in prices if each}.items()):
                self.supplied(action, supplied, key, factor)
        book, effective = self._prices.book(code), at(action.effective)
        if book.trades or book.mids or book.spreads:
            for marks in (book.trades, book.mids, *book.spreads.values()):
                marks.update({name: _scaled_mark(mark, factor, effective) for name, mark in marks.items()})
            self._prices.record_book(code)


def _scaled_mark(mark: ev.Mark, factor: Decimal, effective: datetime) -> ev.Mark:
    return structs.replace(mark, price=scaled(mark.price, factor)) if mark.ts < effective else mark
