"""Positions that change from outside: set, traded elsewhere, or assigned by the clearer."""

from msgspec import structs

from coulisse.engine.catalog import Catalog, Series
from coulisse.engine.expiry import Expiries, last_cutoff
from coulisse.engine.ledger import Ledger, digest
from coulisse.engine.listing import Listing
from coulisse.engine.results import Results
from coulisse.engine.settlement import assign_notice
from coulisse.errors import InvalidMessage
from coulisse.messages import events as ev
from coulisse.messages.inputs import AdjustPosition, Assignment, SetPosition, Share


class Positions:
    def __init__(
        self, ledger: Ledger, catalog: Catalog, listing: Listing, results: Results, expiries: Expiries
    ) -> None:
        self._ledger, self._catalog, self._listing = ledger, catalog, listing
        self._results, self._expiries = results, expiries

    def set(self, message: SetPosition) -> None:
        series, state = self._catalog.series(message.instrument), self._ledger.state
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
        early = rule.style == "american" and ledger.now < last_cutoff(series.month, rule, last_day)
        if not early and today < last_day:
            raise InvalidMessage(f"{series.id} is European, so it cannot be assigned before {last_day}")
        price = self._results.day_price(series.contract.underlying, today)
        if early and price is None and self._results.in_cash(series, rule):
            raise InvalidMessage(
                f"{series.id} settles in cash: send today's price for {series.contract.underlying} first"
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
        if early:
            assign_notice(ledger, self._results, series, rule, notice, price, today)
        else:
            self._at_expiry(series, notice)
        return notice

    def _at_expiry(self, series: Series, notice: ev.AssignmentNoted) -> None:
        self._expiries.redo(series.id)
        if notice.qty and not self._ledger.state.month(series.id).holdings(series.id):
            text = (
                f"The clearer's notice {notice.id} assigns {series.id}, in which there is no position here."
            )
            self._ledger.alert("assignment_break", f"{series.id} {notice.id}", text)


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
