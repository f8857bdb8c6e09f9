"""What goes out to a real venue, and what happens when it does not answer."""

from datetime import datetime, timedelta
from typing import Any

from coulisse.engine.ledger import Ledger
from coulisse.engine.order import Order, OrderState, Pending
from coulisse.engine.timers import Due
from coulisse.messages import outbound
from coulisse.messages.events import OrderUnknown
from coulisse.messages.instrument import class_of

ASK_AGAIN = timedelta(minutes=1)


class Routing:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._patience = timedelta(seconds=ledger.config.timing.venue_answer_seconds)

    def is_routed(self, order: Order) -> bool:
        """Whether a real venue has it. An order from before a change of `venue` is handled here."""
        return order.first.pending and self._ledger.real_venue

    def send(self, order: Order, pending: Pending | None = None) -> None:
        """Send the order itself, or an amendment or cancel of it."""
        kind: type[outbound.OrderRequest] = outbound.SendOrder
        if pending is not None:
            kind = outbound.SendCancel if pending.reason else outbound.SendAmend
        self._ledger.outcome.outbound.append(kind(**self._fields(order, pending)))
        self.await_answers(order)

    def await_answers(self, order: Order) -> None:
        if not order.ended and (waits := _waits(order)):
            # A request from a timer that was missed while down leaves only now, and has its full time.
            since = max(min(waits), self._ledger.until) if self._ledger.wall_clock else min(waits)
            self._watch(order, since + self._patience)

    def resume(self) -> None:
        """Nobody knows whether an unanswered request left before the stop, so ask; never send it again."""
        for order in self._ledger.working.orders():
            if self.is_routed(order) and _waits(order):
                self._ask(order)
                self.await_answers(order)

    def _watch(self, order: Order, when: datetime) -> None:
        self._ledger.timers.set(when, Due.VENUE_ANSWER, self._overdue, order.first.account, order.first.id)

    def _overdue(self, account: str, id: str) -> None:
        ledger, order = self._ledger, self._ledger.state.order(account, id)
        if order is None or order.ended or not (waits := _waits(order)):
            return
        if ledger.now < min(waits) + self._patience:
            self._watch(order, min(waits) + self._patience)
            return
        if order.state is not OrderState.UNKNOWN:
            ledger.record(OrderUnknown(account=account, id=id))
            text = (
                f"The venue has not answered about order {id} of {account}. It may be live, and keeps "
                "its risk."
            )
            ledger.alert("venue_silent", f"{account} {id}", text)
        self._ask(order)
        self._watch(order, ledger.until + ASK_AGAIN)

    def _ask(self, order: Order) -> None:
        asked = self._ledger.outcome.outbound
        if not order.confirmed:
            asked.append(outbound.AskStatus(about="new", **self._fields(order, None)))
        for pending in order.pending:
            asked.append(
                outbound.AskStatus(
                    about="cancel" if pending.reason else "amend", **self._fields(order, pending)
                )
            )

    def _fields(self, order: Order, pending: Pending | None) -> dict[str, Any]:
        first = order.first
        return {
            "ts": self._ledger.now,
            "key": class_of(next(order.legs())[0]),
            "id": first.id,
            "account": first.account,
            "side": first.side,
            "qty": (pending or order).qty,
            "price": (pending or order).price,
            "tif": first.tif,
            "facility": first.facility,
            "instrument": first.instrument,
            "legs": first.legs,
            "expire_date": first.expire_date,
            "hedge": first.hedge,
            "tags": first.tags,
            "venue_id": order.venue_id,
            "request": pending and pending.request,
            "replaces": pending and pending.replaces,
        }


def _waits(order: Order) -> list[datetime]:
    """Since when each unanswered request has waited with no word from the venue."""
    sent = [each.ts for each in order.pending] + ([] if order.confirmed else [order.first.ts])
    return [max(each, order.heard or each) for each in sent]
