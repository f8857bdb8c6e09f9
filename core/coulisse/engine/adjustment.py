"""Carrying a share's series, positions and prices over a corporate action."""

from datetime import date, datetime
from decimal import Decimal

from msgspec import structs

from coulisse.engine.catalog import Catalog, Month, Series
from coulisse.engine.ledger import Ledger
from coulisse.engine.listing import Listing
from coulisse.engine.prices import Prices
from coulisse.engine.ratio import Terms, scaled
from coulisse.engine.references import References
from coulisse.engine.results import Results
from coulisse.engine.state import Action, Change
from coulisse.messages import events as ev
from coulisse.messages.instrument import parse_instrument
from coulisse.messages.values import ONE
from coulisse.pricing import adjusted_model
from coulisse.rules.calendar import at

TOO_LARGE = 10**9


def cum_day(ledger: Ledger, action: Action) -> date:
    return ledger.config.calendar.shift(action.noted.notice.effective, -1)


class Adjustment:
    def __init__(
        self,
        ledger: Ledger,
        catalog: Catalog,
        prices: Prices,
        references: References,
        listing: Listing,
        results: Results,
    ) -> None:
        self._ledger, self._catalog, self._prices = ledger, catalog, prices
        self._references, self._listing, self._results = references, listing, results

    def affected(self, codes: list[str]) -> list[Series]:
        """Every series that has not expired; the later versions first, so that each id is free in turn."""
        months = (month for code in codes for month in self._listing.live_months(self._catalog.rules(code)))
        every = [self._catalog.series(id) for month in months for id in self._ids(month)]
        return sorted(every, key=lambda series: -series.instrument.version)

    def fits(self, action: Action, affected: list[Series], ratio: Decimal) -> bool:
        known = self._ledger.state.of_underlying(action.noted.symbol)
        amounts = [each.amount for each in (*known.dividends, *known.model.dividends)]
        strikes = [series.instrument.strike for series in affected] + [
            each.strike for each in known.model.vols
        ]
        return all(each * ratio < TOO_LARGE for each in (*amounts, *strikes) if each)

    def adjust(self, action: Action, terms: Terms, affected: list[Series]) -> None:
        ledger, taken = self._ledger, {series.id for series in affected}
        prices = {series.id: self._cum_price(action, series) for series in affected}
        supplied = {series.id: ledger.state.month(series.id).supplied.get(series.id) for series in affected}
        for series in affected:
            lot, new = self._catalog.unit(series), _new_id(series.id, terms, taken)
            taken.add(new)
            ledger.record(
                ev.SeriesAdjusted(
                    old=series.id,
                    new=new,
                    lot=terms.lot(lot),
                    symbol=action.noted.symbol,
                    action=action.noted.id,
                    old_lot=lot,
                    factor=terms.ratio,
                    price=prices[series.id],
                )
            )
            if series.instrument.strike is not None:
                self._carry(action, supplied[series.id], new, terms.ratio)
                self._equalise(action, terms, action.changes[new])
        self._carry_underlying(action, ONE, terms.ratio)

    def restate(self, action: Action, terms: Terms, earlier_ratio: Decimal) -> None:
        """Put a Final Notice's figures in place of ours."""
        for id in sorted(action.changes):
            change = action.changes[id]
            if id in self._ledger.state.month(id).lots and not self._catalog.series(id).month.is_over:
                self._restate(action, terms, change, terms.ratio / earlier_ratio, change.price)
        self._carry_underlying(action, earlier_ratio, terms.ratio)

    def unpaid(self, action: Action, terms: Terms) -> list[str]:
        """Equalise the series whose price has come since. Gives the old ids that still have none."""
        missing = []
        for id in sorted(action.changes):
            change, old = action.changes[id], action.changes[id].first
            owed = change.holders and terms.lot(old.old_lot) * terms.ratio != old.old_lot
            if (
                owed
                and change.price is None
                and parse_instrument(id).strike
                and id in self._ledger.state.month(id).lots
            ):
                if (price := self._settlement(action, old.old)) is None:
                    missing.append(old.old)
                else:
                    self._restate(action, terms, change, ONE, price)
        return missing

    def changed_ids(self, action: Action, terms: Terms) -> set[str]:
        """The series whose strike or lot a Final Notice changes."""
        return {
            id
            for id, change in action.changes.items()
            if change.lot != terms.lot(change.first.old_lot) or id != self._restated_id(change, terms)
        }

    def _restated_id(self, change: Change, terms: Terms) -> str:
        old, current = parse_instrument(change.first.old), parse_instrument(change.current)
        if old.strike is None or terms.strike(old.strike) == current.strike:
            return change.current
        return _new_id(change.first.old, terms, set(self._ledger.state.month(change.current).lots))

    def _restate(
        self, action: Action, terms: Terms, change: Change, factor: Decimal, price: Decimal | None
    ) -> None:
        old, new, lot = change.current, self._restated_id(change, terms), terms.lot(change.first.old_lot)
        if (new, lot, factor, price) == (old, change.lot, ONE, change.price):
            return
        supplied = self._ledger.state.month(old).supplied.get(old)
        self._ledger.record(
            structs.replace(
                change.first,
                old=old,
                new=new,
                lot=lot,
                old_lot=change.lot,
                factor=factor,
                price=price,
                restated=True,
            )
        )
        if parse_instrument(new).strike is not None:
            self._carry(action, supplied, new, factor)
            self._equalise(action, terms, change)

    def _ids(self, month: Month) -> list[str]:
        return list(
            dict.fromkeys([*self._listing.listed(month), *self._ledger.state.month(month.key).held_series()])
        )

    def _settlement(self, action: Action, id: str) -> Decimal | None:
        settlements = self._ledger.state.month(id).settlements.get(id, ())
        return next((each.price for each in settlements if each.day == cum_day(self._ledger, action)), None)

    def _cum_price(self, action: Action, series: Series) -> Decimal | None:
        """A held option's settlement price before the action, else its reference then."""
        month, effective = self._ledger.state.month(series.id), at(action.noted.notice.effective)
        if series.instrument.strike is None or not month.holdings(series.id):
            return None
        if (settlement := self._settlement(action, series.id)) is not None:
            return settlement
        reference = self._references.find(series)
        return reference.price if reference is not None and reference.ts < effective else None

    def _equalise(self, action: Action, terms: Terms, change: Change) -> None:
        if change.price is None:
            return
        each = terms.equalisation(change.price, change.first.old_lot)
        due = {account: -each * qty for account, qty in sorted(change.holders.items()) if each}
        if due == {payment.account: payment.amount for payment in change.payments}:
            return
        for payment in list(change.payments):
            self._results.reverse(payment, change.current)
        for account, amount in due.items():
            self._ledger.record(
                ev.Cash(
                    account=account,
                    instrument=change.current,
                    amount=amount,
                    currency=self._catalog.series(change.current).contract.currency,
                    kind="equalisation",
                    action=f"{action.noted.symbol} {action.noted.id}",
                    provisional=self._ledger.real_venue and terms.final is None,
                )
            )

    def _carry(self, action: Action, supplied: ev.PriceSupplied | None, id: str, factor: Decimal) -> None:
        """Give a series its old price, scaled if it is from before the action."""
        if supplied is not None:
            factor = factor if supplied.price_ts < at(action.noted.notice.effective) else ONE
            spot = supplied.spot and scaled(supplied.spot, factor)
            self._ledger.record(
                structs.replace(supplied, instrument=id, price=scaled(supplied.price, factor), spot=spot)
            )

    def _carry_underlying(self, action: Action, earlier_ratio: Decimal, ratio: Decimal) -> None:
        """Scale the share's price, its futures' and its dividends; not what has been sent afresh since."""
        ledger, symbol, effective = self._ledger, action.noted.symbol, at(action.noted.notice.effective)
        if ratio == earlier_ratio:
            return
        factor, spot, known = (
            ratio / earlier_ratio,
            self._prices.spots.get(symbol),
            ledger.state.of_underlying(symbol),
        )
        if spot is not None and spot.ts < effective:
            self._prices.set_spot(symbol, _scaled_mark(spot, factor, effective))
        as_adjusted = action.model if earlier_ratio == 1 else adjusted_model(action.model, earlier_ratio)
        if known.model == as_adjusted and (model := adjusted_model(action.model, ratio)) != known.model:
            ledger.record(ev.ModelSet(symbol=symbol, model=model))
        amounts = {each.ex_date: each.amount for each in known.dividends}
        for each in action.dividends:
            if amounts[each.ex_date] in (each.amount * earlier_ratio, scaled(each.amount, earlier_ratio)):
                ledger.record(
                    ev.DividendDeclared(
                        symbol=symbol, ex_date=each.ex_date, amount=scaled(each.amount, ratio)
                    )
                )
        for rules in self._catalog.rules_on(symbol):
            if rules.contract.kind == "future":
                self._carry_futures(action, rules.code, factor)

    def _carry_futures(self, action: Action, code: str, factor: Decimal) -> None:
        state, effective = self._ledger.state, at(action.noted.notice.effective)
        for name in state.months_of(code):
            key = f"{code}-{name}"
            month = state.month(key)
            known = {
                each.seq: each for each in (*month.settlements.get(key, ()), month.supplied.get(key)) if each
            }
            for seq in sorted(known):
                self._carry(action, known[seq], key, factor)
        book = self._prices.book(code)
        if book.trades or book.mids or book.spreads:
            for marks in (book.trades, book.mids, *book.spreads.values()):
                marks.update({name: _scaled_mark(mark, factor, effective) for name, mark in marks.items()})
            self._prices.record_book(code)


def _scaled_mark(mark: ev.Mark, factor: Decimal, effective: datetime) -> ev.Mark:
    return structs.replace(mark, price=scaled(mark.price, factor)) if mark.ts < effective else mark


def _new_id(old: str, terms: Terms, taken: set[str]) -> str:
    """The next version, or a later one where two series would otherwise share an id."""
    new = parse_instrument(old)
    new = structs.replace(new, strike=new.strike and terms.strike(new.strike))
    while True:
        new = structs.replace(new, version=new.version + 1)
        if str(new) not in taken:
            return str(new)
