"""A month's final price: the evidence that the engine has, put to the class's own method."""

from datetime import date, datetime
from decimal import Decimal
from types import NoneType

from coulisse.engine.catalog import Catalog, Month
from coulisse.engine.ledger import Ledger
from coulisse.engine.order_book import OrderBooks
from coulisse.engine.prices import Prices
from coulisse.engine.ratio import scaled
from coulisse.engine.references import References
from coulisse.engine.results import Results
from coulisse.messages import events as ev
from coulisse.messages.model import CashDividend
from coulisse.messages.values import NEVER, check_number, in_paris
from coulisse.rules.exercise import Evidence, ExerciseRule, Fixing


def window(month: Month, rule: ExerciseRule, day: date) -> tuple[datetime, datetime] | None:
    def checked() -> tuple[datetime, datetime] | None:
        span = rule.final_price.window(day) if rule.final_price else None
        return None if span is None else (in_paris(span[0]), in_paris(span[1]))

    return month.rules.guard("its final price", checked, tuple, NoneType)


class FinalPrices:
    def __init__(
        self,
        ledger: Ledger,
        catalog: Catalog,
        prices: Prices,
        books: OrderBooks,
        references: References,
        results: Results,
    ) -> None:
        self._ledger, self._catalog, self._prices = ledger, catalog, prices
        self._books, self._references, self._results = books, references, results

    def fix(self, month: Month, rule: ExerciseRule, day: date) -> None:
        """Record the price, if the evidence gives one."""
        fixing = self._ask(month, rule, self._evidence(month, rule, day))
        if fixing is not None:
            code = month.rules.code
            self._ledger.record(
                ev.EdspFixed(code=code, month=month.month, price=fixing.price, source="computed")
            )
            if fixing.warning:
                text = (
                    f"The final price of {month.key} may be wrong. {fixing.warning.rstrip('.')}. An "
                    "`edsp` overrides it."
                )
                self._ledger.alert("settlement_gap", month.key, text, "warning")

    def fix_again(self, month: Month, rule: ExerciseRule, day: date, final: ev.EdspFixed) -> None:
        """A future follows its corrected evidence. Exercises stand, as they were made on what was known."""
        fixing = self._ask(month, rule, self._evidence(month, rule, day))
        if fixing is None or fixing.price == final.price:
            return
        if month.rules.contract.kind == "future":
            self.fix(month, rule, day)
        elif self._ledger.state.month(month.key).settled:
            text = (
                f"{month.key} expired at {final.price}, and the prices now give {fixing.price}. An "
                "`edsp` settles it again."
            )
            self._ledger.alert("settlement_gap", month.key, text, "warning")

    def indication(self, month: Month) -> Decimal | None:
        """The final price if it is fixed, else what current prices point to."""
        contract, final = month.rules.contract, self._ledger.state.month(month.key).final
        if final is not None:
            return final.price
        if contract.future is not None:
            mark = self._books.reference(self._catalog.rules(contract.future), month.month, NEVER)
            return mark.price if mark else None
        if contract.kind == "future" and (own := self._references.find(self._catalog.series(month.key))):
            return own.price
        spot, rule, day = self._prices.spots.get(contract.underlying), month.rules.exercise, month.last_day
        if rule is None or day is None:
            return None
        span, price = window(month, rule, day), spot.price if spot else None
        values = [ev.Mark(spot.price, moment) for moment in span] if spot and span else []
        dividends = self._evidence(month, rule, day).dividends
        evidence = Evidence(
            month=month.month, day=day, values=values, close=price, last_price=price, dividends=dividends
        )
        fixing = self._ask(month, rule, evidence)
        return fixing.price if fixing else None

    def _ask(self, month: Month, rule: ExerciseRule, evidence: Evidence) -> Fixing | None:
        def checked() -> Fixing | None:
            fixing = rule.final_price.fix(evidence) if rule.final_price else None
            if fixing is not None and not fixing.price.is_finite():
                check_number("price", fixing.price)
            return fixing

        return month.rules.guard("its final price", checked, Fixing, NoneType)

    def _evidence(self, month: Month, rule: ExerciseRule, day: date) -> Evidence:
        state, contract = self._ledger.state, month.rules.contract
        known, span = state.of_underlying(contract.underlying), window(month, rule, day)
        settlement = reference = None
        if contract.future is not None:
            future = self._catalog.rules(contract.future)
            settlement = state.settlement_price(future.month(month.month).key, day)
            mark = self._books.reference(future, month.month, self._references.oldest(future))
            reference = mark.price if mark and day == self._ledger.today else None
        ratio = state.ratio_since(contract.underlying, day)  # of actions that came too late to change it
        dividends = [CashDividend(each.ex_date, scaled(each.amount, 1 / ratio)) for each in known.dividends]
        inside = (each for each in known.values if span and span[0] <= each.ts <= span[1])
        return Evidence(
            month=month.month,
            day=day,
            values=sorted(inside, key=lambda each: each.ts),
            close=state.close(contract.underlying, day),
            last_price=self._results.last_price(contract.underlying, day),
            dividends=dividends if known.dividends or known.specials else None,
            future_settlement=settlement,
            future_reference=reference,
        )
