"""Settling one series at its final price, and undoing that when the facts change."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from coulisse.engine.allocation import as_notified, pro_rata, to_cents
from coulisse.engine.catalog import Catalog, Series
from coulisse.engine.ledger import Ledger
from coulisse.engine.results import Results
from coulisse.engine.state import Instruction, MonthState
from coulisse.messages import events as ev
from coulisse.messages.values import ZERO
from coulisse.rules.exercise import ExerciseRule


class Settlement:
    def __init__(self, ledger: Ledger, catalog: Catalog, results: Results) -> None:
        self._ledger, self._catalog, self._results = ledger, catalog, results

    def reopen(self, instrument: str) -> None:
        """Reverse the series' settlement, if it has had one."""
        ledger = self._ledger
        settled = ledger.state.month(instrument).settled.get(instrument)
        if settled is None:
            return
        ledger.record(ev.SeriesReopened(instrument=instrument))
        for transfer in settled.transfers:
            self._results.reverse(transfer, instrument)
        for account, held in sorted(settled.holdings.items()):
            self._give_back(account, instrument, held.qty, held.cost)

    def reassign(self, series: Series, rule: ExerciseRule, notice: ev.AssignmentNoted, day: date) -> None:
        """Put the clearer's notice in place of our own assignment. Holders, and earlier notices, stand."""
        month = self._ledger.state.month(series.id)
        settled, first = month.settled[series.id], len(_notices(month, series)) == 1
        shorts = {account: held.qty for account, held in sorted(settled.holdings.items()) if held.qty < 0}
        for transfer in list(settled.transfers) if first else ():
            if transfer.account in shorts:
                self._results.reverse(transfer, series.id)
        for account, qty in shorts.items():
            if unassigned := qty if first else qty + settled.assigned.get(account, 0):
                self._give_back(account, series.id, unassigned, None)
        assign_notice(self._ledger, self._results, series, rule, notice, settled.price, day)
        for account, qty in self._results.shorts(series).items():
            self._ledger.record(ev.Lapsed(account=account, instrument=series.id, qty=qty))

    def _give_back(self, account: str, instrument: str, qty: int, cost: Decimal | None) -> None:
        self._ledger.record(ev.PositionReopened(account=account, instrument=instrument, qty=qty, cost=cost))

    def settle(
        self,
        series: Series,
        rule: ExerciseRule,
        price: Decimal,
        day: date,
        instructions: Sequence[Instruction],
    ) -> None:
        self.reopen(series.id)
        self._ledger.record(ev.SeriesExpired(instrument=series.id, price=price))
        if series.instrument.strike is None:
            self._future(series, price)
        else:
            self._option(series, rule, price, day, instructions)

    def _future(self, series: Series, price: Decimal) -> None:
        ledger, unit, provisional = self._ledger, self._catalog.unit(series), self._ledger.real_venue
        holdings = ledger.state.month(series.id).settleable(series.id)
        exact = {
            account: (price * held.qty - (held.cost or ZERO)) * unit for account, held in holdings.items()
        }
        for account, amount in to_cents(exact).items():
            qty = abs(holdings[account].qty)
            ledger.record(
                ev.PositionClosed(account=account, instrument=series.id, qty=qty, provisional=provisional)
            )
            ledger.record(
                ev.Cash(
                    account=account,
                    instrument=series.id,
                    amount=amount + 0,
                    currency=series.contract.currency,
                    kind="final_settlement",
                    provisional=provisional,
                )
            )

    def _option(
        self,
        series: Series,
        rule: ExerciseRule,
        price: Decimal,
        day: date,
        instructions: Sequence[Instruction],
    ) -> None:
        ledger, strike = self._ledger, series.instrument.strike or ZERO
        month, real = ledger.state.month(series.id), ledger.real_venue
        in_the_money = price > strike if series.instrument.right == "C" else price < strike
        contrary: Counter[str] = Counter()
        for instruction in instructions:
            if instruction.first.action == ("abandon" if in_the_money else "exercise"):
                contrary[instruction.first.account] += instruction.first.qty
        longs = {account: held.qty for account, held in month.holdings(series.id).items() if held.qty > 0}
        against = {account: min(qty, contrary[account]) for account, qty in longs.items()}
        exercised = (
            {account: longs[account] - qty for account, qty in against.items()} if in_the_money else against
        )
        self._results.convert(series, rule, exercised, price, day, provisional=real)

        for notice in (notices := _notices(month, series)):
            assign_notice(ledger, self._results, series, rule, notice, price, day)
        if not notices:
            shorts = self._results.shorts(series)
            own = 0 if real else sum(against.values())  # a real clearer spreads those over the whole market
            assigned = pro_rata(sum(shorts.values()) - own if in_the_money else own, shorts)
            self._results.convert(series, rule, assigned, price, day, provisional=real)
        for account, held in month.holdings(series.id).items():
            provisional = real and not (notices and held.qty < 0)
            ledger.record(
                ev.Lapsed(account=account, instrument=series.id, qty=abs(held.qty), provisional=provisional)
            )


def _notices(month: MonthState, series: Series) -> list[ev.AssignmentNoted]:
    own = (each for each in month.notices.values() if each.at_expiry and each.instrument == series.id)
    return sorted(own, key=lambda each: each.seq)


def assign_notice(
    ledger: Ledger,
    results: Results,
    series: Series,
    rule: ExerciseRule,
    notice: ev.AssignmentNoted,
    price: Decimal | None,
    day: date,
) -> None:
    """Assign what the clearer says, as far as the short positions go."""
    lots = as_notified(notice.qty, notice.accounts, results.shorts(series))
    results.convert(series, rule, lots, price, day, provisional=False)
    if (found := sum(lots.values())) < notice.qty:
        text = (
            f"The clearer's notice {notice.id} assigns {notice.qty} lots of {series.id}, but only {found} "
            "are short here. Those were assigned; reconcile the positions."
        )
        ledger.alert("assignment_break", f"{series.id} {notice.id}", text)
