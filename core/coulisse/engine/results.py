"""What exercised and assigned lots turn into: cash, shares or futures."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal

from msgspec import structs

from coulisse.engine.catalog import Catalog, Series
from coulisse.engine.ledger import Ledger
from coulisse.engine.prices import Prices
from coulisse.engine.state import Transfer
from coulisse.messages import events as ev
from coulisse.messages.values import ZERO, round_half_up
from coulisse.rules.exercise import ExerciseRule


class Results:
    def __init__(self, ledger: Ledger, catalog: Catalog, prices: Prices) -> None:
        self._ledger, self._catalog, self._prices = ledger, catalog, prices

    def in_cash(self, series: Series, rule: ExerciseRule) -> bool:
        substituted = self._ledger.state.of_class(series.contract.code).cash_substituted
        return rule.settlement == "cash" or (rule.settlement == "shares" and substituted)

    def last_price(self, symbol: str, day: date) -> Decimal | None:
        spot = self._prices.spots.get(symbol)
        return spot.price if spot is not None and spot.ts.date() == day else None

    def day_price(self, symbol: str, day: date) -> Decimal | None:
        """That day's close, else its last price."""
        close = self._ledger.state.close(symbol, day)
        return self.last_price(symbol, day) if close is None else close

    def shorts(self, series: Series) -> dict[str, int]:
        holdings = self._ledger.state.month(series.id).holdings(series.id)
        return {account: -held.qty for account, held in holdings.items() if held.qty < 0}

    def convert(
        self,
        series: Series,
        rule: ExerciseRule,
        lots: Mapping[str, int],
        price: Decimal | None,
        day: date,
        *,
        provisional: bool,
    ) -> None:
        """Exercise each account's long lots, or assign its short ones. `price` serves cash alone."""
        for account, qty in lots.items():
            if qty:
                long = self._ledger.state.position(account, series.id) > 0
                kind = ev.Exercised if long else ev.Assigned
                self._ledger.record(
                    kind(account=account, instrument=series.id, qty=qty, provisional=provisional)
                )
                transfer = self._transfer(series, rule, account, qty if long else -qty, price, day)
                transfer.provisional = provisional
                self._ledger.record(transfer)

    def reverse(self, transfer: Transfer, instrument: str) -> None:
        """Record its opposite. `instrument` is the series' id now."""
        opposite = structs.replace(transfer, instrument=instrument, reverses=transfer.seq)
        if isinstance(opposite, ev.Cash):
            opposite.amount = -opposite.amount
        elif isinstance(opposite, ev.Delivery):
            opposite.shares = -opposite.shares
        else:
            opposite.qty = -opposite.qty
        self._ledger.record(opposite)

    def _transfer(
        self, series: Series, rule: ExerciseRule, account: str, lots: int, price: Decimal | None, day: date
    ) -> Transfer:
        contract, strike, unit = series.contract, series.instrument.strike or ZERO, self._catalog.unit(series)
        bought = lots if series.instrument.right == "C" else -lots
        if self.in_cash(series, rule):
            if price is None:
                raise ValueError(f"{series.id} cannot settle in cash with no price")
            # One contract's amount is rounded, so that holders receive exactly what writers pay.
            amount = round_half_up((price - strike) * unit, 2) * bought + 0
            return ev.Cash(
                account=account,
                instrument=series.id,
                amount=amount,
                currency=contract.currency,
                kind="exercise",
            )
        if rule.settlement == "future":
            future = f"{contract.future}-{series.month.month}"
            return ev.FutureDelivered(
                account=account, instrument=series.id, future=future, qty=bought, price=strike
            )
        value_date = self._ledger.config.calendar.shift(day, rule.value_days)
        return ev.Delivery(
            account=account,
            instrument=series.id,
            shares=int(bought * unit),
            price=strike,
            value_date=value_date,
        )
