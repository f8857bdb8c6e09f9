"""The payment that makes up for the rounding of an adjusted option's lot."""

from decimal import Decimal

from coulisse.engine.catalog import Catalog, Series
from coulisse.engine.ledger import Ledger
from coulisse.engine.prices import Prices
from coulisse.engine.ratio import Terms
from coulisse.engine.references import References
from coulisse.engine.results import Results
from coulisse.engine.state import Action, Change
from coulisse.messages import events as ev
from coulisse.messages.values import ONE, ZERO
from coulisse.rules.calendar import at


class Equalisation:
    def __init__(
        self, ledger: Ledger, catalog: Catalog, prices: Prices, references: References, results: Results
    ) -> None:
        self._ledger, self._catalog, self._prices = ledger, catalog, prices
        self._references, self._results = references, results

    def cum_price(self, action: Action, series: Series) -> Decimal | None:
        """An option's settlement price on the eve of the action, else its reference at that close."""
        state, symbol, day = (
            self._ledger.state,
            action.noted.symbol,
            action.cum_day(self._ledger.config.calendar),
        )
        if series.instrument.strike is None:
            return None
        settlement = state.settlement_price(series.id, day)
        if settlement is not None or not state.month(series.id).holdings(series.id):  # no solve for nobody
            return settlement
        closes, spot = series.rules.closes(day), self._prices.spots.get(symbol)
        if (close := state.close(symbol, day)) is not None:
            own = action.applied.ratio if action.applied else ONE
            spot = ev.Mark(close * state.ratio_since(symbol, day) / own, closes)
        before = at(action.effective)
        return self._references.past(series, closes, spot if spot and spot.ts < before else None, before)

    def pay(self, action: Action, terms: Terms, change: Change) -> None:
        """Bring each account's payment to what it should be, reversing one that differs."""
        if change.price is None:
            return
        each = terms.equalisation(change.price, change.first.old_lot)
        paid = {payment.account: payment for payment in change.payments}
        for account in sorted(change.holders.keys() | paid.keys()):
            due = -each * change.holders[account].qty if account in change.holders else ZERO
            if account in paid and paid[account].amount != due:
                self._results.reverse(paid.pop(account), change.current)
            if due and account not in paid:
                self._ledger.record(
                    ev.Cash(
                        account=account,
                        instrument=change.current,
                        amount=due,
                        currency=self._catalog.series(change.current).contract.currency,
                        kind="equalisation",
                        action=action.noted.id,
                        symbol=action.noted.symbol,
                        provisional=self._ledger.real_venue and terms.final is None,
                    )
                )
