"""Positions that change from outside: set, traded elsewhere, or assigned by the clearer."""

from datetime import date

from msgspec import structs

from coulisse.engine.adjustment import Adjustment
from coulisse.engine.allocation import as_notified
from coulisse.engine.catalog import Catalog, Series
from coulisse.engine.expiry import Expiries, last_cutoff
from coulisse.engine.ledger import Ledger, digest
from coulisse.engine.listing import Listing
from coulisse.engine.results import Results
from coulisse.engine.settlement import Settlement, assign_notice
from coulisse.engine.state import Action
from coulisse.errors import InvalidMessage
from coulisse.messages import events as ev
from coulisse.messages.inputs import AdjustPosition, Assignment, SetPosition, Share


class Positions:
    def __init__(
        self,
        ledger: Ledger,
        catalog: Catalog,
        listing: Listing,
        results: Results,
        settlement: Settlement,
        expiries: Expiries,
        adjustment: Adjustment,
    ) -> None:
        self._ledger, self._catalog, self._listing = ledger, catalog, listing
        self._results, self._settlement, self._adjustment = results, settlement, adjustment
        self._expiries = expiries

    def set(self, message: SetPosition) -> None:
        state, id = self._ledger.state, self._catalog.spelling(message.instrument)
        if not message.qty and state.position(message.account, id):  # even if its class is no longer enabled
            self._ledger.record(ev.PositionReplaced(account=message.account, instrument=id, qty=0))
            return
        series = self._catalog.series(id)
        if message.qty:
            if series.id in state.month(series.id).settled and not state.position(message.account, series.id):
                raise InvalidMessage(
                    f"{series.id} has been settled. A trade that was missed goes in by `position.adjust`"
                )
            self._listing.ensure(series, message.lot)
        self._ledger.record(
            ev.PositionReplaced(
                account=message.account, instrument=series.id, qty=message.qty, price=message.price
            )
        )

    def adjust(self, message: AdjustPosition) -> ev.Event:
        ledger, series = self._ledger, self._catalog.series(message.instrument)
        body = digest(structs.replace(message, instrument=series.id))
        first = ledger.state.first_answer(message.account, message.id)
        if isinstance(first, ev.PositionAdjusted) and first.digest == body:
            return ledger.repeat(first)
        if first is not None:
            raise InvalidMessage(
                f"duplicate_id: account {message.account} used the `id` {message.id} for something else"
            )
        self._listing.ensure(series)
        return ledger.record(
            ev.PositionAdjusted(
                account=message.account,
                id=message.id,
                digest=body,
                instrument=series.id,
                qty=message.qty,
                price=message.price,
            )
        )

    def assignment(self, message: Assignment) -> ev.Event:
        ledger, series = self._ledger, self._catalog.series(message.instrument)
        body = digest(structs.replace(message, instrument=series.id))
        if first := ledger.state.month(series.id).notices.get(message.id):
            if first.digest != body:
                raise InvalidMessage(f"duplicate_id: the `id` {message.id} was used for another notice")
            return ledger.repeat(first)
        rule, last_day, today = series.rules.exercise, series.month.last_day, ledger.today
        if series.instrument.strike is None or rule is None or last_day is None:
            raise InvalidMessage(f"{series.id} is not an option that can be assigned")
        if message.day is not None and message.day > today:
            raise InvalidMessage(f"`day` {message.day} is after today, {today}")
        action = self._action_since(series, message.day)
        day = message.day or (action.cum_day(ledger.config.calendar) if action else today)
        before_expiry = day < last_day or ledger.now < last_cutoff(series.month, rule, last_day)
        early = rule.style == "american" and before_expiry
        if not early and today < last_day:
            raise InvalidMessage(f"{series.id} is European, so it cannot be assigned before {last_day}")
        price = self._results.day_price(series.contract.underlying, day)
        if early and price is None and self._results.in_cash(series, rule):
            raise InvalidMessage(
                f"{series.id} settles in cash: send the price of {series.contract.underlying} for {day} first"
            )
        notice = ev.AssignmentNoted(
            id=message.id,
            instrument=series.id,
            qty=message.qty,
            digest=body,
            accounts=_shares(message),
            at_expiry=not early,
        )
        ledger.record(notice)
        month = ledger.state.month(series.id)
        if early:
            self._expiries.redo(series.id)  # one that comes after the expiry goes before it
            if action is not None:
                self._carry_back(action, series, notice)
            assign_notice(ledger, self._results, series, rule, notice, price, day)
        elif series.id in month.settled:
            self._settlement.reassign(series, rule, notice, last_day)
        elif notice.qty and not month.holdings(series.id):
            text = f"The clearer's notice {notice.id} assigns {series.id}, which has no position here."
            ledger.alert("assignment_break", f"{series.id} {notice.id}", text)
        return notice

    def _action_since(self, series: Series, day: date | None) -> Action | None:
        """The action that has changed the series since the exercise. An undated one may be the eve's."""
        for action in self._ledger.state.applied_actions(series.contract.underlying):
            morning_after = action.effective == self._ledger.today and not self._results.shorts(series)
            if (action.effective > day if day else morning_after) and action.change_of(series.id):
                return action
        return None

    def _carry_back(self, action: Action, series: Series, notice: ev.AssignmentNoted) -> None:
        """The lots are assigned on the old terms, so they leave the adjusted series first."""
        if change := action.change_of(series.id):
            self._expiries.redo(change.current)
            shorts = self._results.shorts(self._catalog.series(change.current))
            for account, qty in as_notified(notice.qty, notice.accounts, shorts).items():
                self._adjustment.carry(action, change, series.id, account, qty, None)


def _shares(message: Assignment) -> dict[str, int | None] | None:
    """Each account that is named, with its lots where the notice gives them."""
    accounts = message.accounts
    if not accounts:
        return None
    shares: dict[str, int | None]
    if isinstance(accounts, dict):
        shares = dict(accounts)
    else:
        shares = dict(
            (each.account, each.qty) if isinstance(each, Share) else (each, None) for each in accounts
        )
    given = sum(qty or 0 for qty in shares.values())
    if given > message.qty or (given < message.qty and None not in shares.values()):
        raise InvalidMessage(f"the lots in `accounts` come to {given}, and `qty` is {message.qty}")
    return shares
