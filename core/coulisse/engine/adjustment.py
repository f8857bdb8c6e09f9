"""Giving a share's series their new ids and lots, and putting a Final Notice's in place of ours."""

from decimal import Decimal

from msgspec import structs

from coulisse.engine.catalog import Catalog, Series
from coulisse.engine.equalisation import Equalisation
from coulisse.engine.expiry import Expiries
from coulisse.engine.ledger import Ledger
from coulisse.engine.listing import Listing
from coulisse.engine.ratio import TOO_LARGE, Terms
from coulisse.engine.repricing import Repricing
from coulisse.engine.state import Action, Change
from coulisse.messages import events as ev
from coulisse.messages.instrument import class_of, parse_instrument
from coulisse.messages.values import ONE


class Adjustment:
    def __init__(
        self,
        ledger: Ledger,
        catalog: Catalog,
        listing: Listing,
        expiries: Expiries,
        equalisation: Equalisation,
        repricing: Repricing,
    ) -> None:
        self._ledger, self._catalog, self._listing = ledger, catalog, listing
        self._expiries, self._equalisation, self._repricing = expiries, equalisation, repricing

    def affected(self, action: Action, codes: list[str]) -> list[Series]:
        """Each series that lives to the effective day; later versions first, which frees their ids."""
        ids: list[str] = []
        for code in codes:
            for month in self._listing.live_months(self._catalog.rules(code), action.effective):
                known = self._ledger.state.month(month.key)
                ids += [*self._listing.listed(month), *known.held_series(), *sorted(known.settled)]
        return sorted(
            map(self._catalog.series, dict.fromkeys(ids)), key=lambda series: -series.instrument.version
        )

    def fits(self, action: Action, affected: list[Series], ratio: Decimal) -> bool:
        known = self._ledger.state.of_underlying(action.noted.symbol)
        amounts = [each.amount for each in (*known.dividends, *known.model.dividends)]
        strikes = [series.instrument.strike for series in affected]
        smile = [each.strike for each in known.model.vols]
        return all(each * ratio < TOO_LARGE for each in (*amounts, *strikes, *smile) if each)

    def adjust(self, action: Action, terms: Terms, affected: list[Series]) -> None:
        taken = {series.id for series in affected}
        for series in affected:
            self._expiries.redo(series.id)  # a late action finds series that were settled on their old terms
            lot, new = self._catalog.unit(series), _new_id(series.id, terms, taken)
            taken.add(new)
            event = ev.SeriesAdjusted(
                old=series.id,
                new=new,
                lot=terms.lot(lot),
                symbol=action.noted.symbol,
                action=action.noted.id,
                old_lot=lot,
                factor=terms.ratio,
                price=self._equalisation.cum_price(action, series),
            )
            self._change(action, terms, event)
        self._repricing.underlying(action, ONE, terms.ratio)

    def changed_ids(self, action: Action, terms: Terms) -> set[str]:
        """The series whose strike or lot a Final Notice changes."""
        return {
            id
            for id, change in action.changes.items()
            if change.lot != terms.lot(change.first.old_lot) or _strike_changes(change, terms)
        }

    def restate(self, action: Action, terms: Terms, earlier_ratio: Decimal) -> None:
        """Put a Final Notice's figures in place of ours."""
        state, factor, changed = (
            self._ledger.state,
            terms.ratio / earlier_ratio,
            self.changed_ids(action, terms),
        )
        changes = [each for id, each in action.changes.items() if self._is_current(id)]
        # Rising strikes move from the top, and falling ones from the bottom, so that each id is free in turn.
        changes.sort(
            key=lambda each: (parse_instrument(each.current).strike or 0, each.current), reverse=factor > 1
        )
        for change in changes:
            if factor != 1 or change.current in changed:
                self._expiries.redo(change.current)
                taken = set(state.month(change.current).lots)
                new = (
                    _new_id(change.first.old, terms, taken)
                    if _strike_changes(change, terms)
                    else change.current
                )
                self._change(action, terms, _restated(change, terms, new, factor, change.price))
        self._repricing.underlying(action, earlier_ratio, terms.ratio)

    def unpaid(self, action: Action, terms: Terms) -> list[str]:
        """Equalise the series whose price has come since. Gives the old ids that still have none."""
        missing, day = [], action.cum_day(self._ledger.config.calendar)
        for id in sorted(action.changes):
            change, first = action.changes[id], action.changes[id].first
            waits = change.holders and change.price is None and not change.payments
            if (
                not (waits and parse_instrument(id).strike)
                or terms.lot(first.old_lot) * terms.ratio == first.old_lot
            ):
                continue
            if (
                class_of(id) not in self._catalog.host.contracts
                or (price := self._ledger.state.settlement_price(first.old, day)) is None
            ):
                missing.append(first.old)
            elif id in self._ledger.state.month(id).lots:
                self._change(action, terms, _restated(change, terms, id, ONE, price))
            else:  # a later action has changed the series again
                self._equalisation.pay(action, terms, structs.replace(change, price=price))
        return missing

    def carry(
        self, action: Action, change: Change, old: str, account: str, qty: int, price: Decimal | None
    ) -> None:
        """Move lots that were reported under an `old` id to the series that it has become."""
        noted, ratio = action.noted, action.applied.ratio if action.applied else ONE
        self._ledger.record(
            ev.PositionCarried(
                account=account,
                instrument=old,
                restated=old != change.first.old,
                into=change.current,
                qty=qty,
                price=price,
                symbol=noted.symbol,
                action=noted.id,
            )
        )
        self._equalisation.pay(action, Terms(ratio, noted.standard_lot, noted.notice.final), change)
        self._expiries.watch(change.current)

    def _is_current(self, id: str) -> bool:
        return id in self._ledger.state.month(id).lots and class_of(id) in self._catalog.host.contracts

    def _change(self, action: Action, terms: Terms, event: ev.SeriesAdjusted) -> None:
        supplied = self._ledger.state.month(event.old).supplied.get(event.old)
        self._ledger.record(event)
        if parse_instrument(event.new).strike is not None:
            self._repricing.supplied(action, supplied, event.new, event.factor)
            self._equalisation.pay(action, terms, action.changes[event.new])


def _restated(
    change: Change, terms: Terms, new: str, factor: Decimal, price: Decimal | None
) -> ev.SeriesAdjusted:
    lot = terms.lot(change.first.old_lot)
    return structs.replace(
        change.first,
        old=change.current,
        new=new,
        lot=lot,
        old_lot=change.lot,
        factor=factor,
        price=price,
        restated=True,
    )


def _strike_changes(change: Change, terms: Terms) -> bool:
    old = parse_instrument(change.first.old).strike
    return old is not None and terms.strike(old) != parse_instrument(change.current).strike


def _new_id(old: str, terms: Terms, taken: set[str]) -> str:
    """The next version, or a later one where two series would otherwise share an id."""
    new = parse_instrument(old)
    new = structs.replace(new, strike=new.strike and terms.strike(new.strike))
    while True:
        new = structs.replace(new, version=new.version + 1)
        if str(new) not in taken:
            return str(new)
