"""A real venue's reports. Each may come late, twice, or across one of our own requests."""

from msgspec import structs

from coulisse.engine.actions import Actions
from coulisse.engine.bookings import Bookings
from coulisse.engine.catalog import Catalog
from coulisse.engine.instructions import Instructions
from coulisse.engine.ledger import Ledger
from coulisse.engine.order import Order, OrderState
from coulisse.engine.orders import end_reason, rejection
from coulisse.engine.routing import Routing
from coulisse.errors import InvalidMessage
from coulisse.messages import events as ev
from coulisse.messages import inputs
from coulisse.messages.codec import encode
from coulisse.messages.reasons import Reason


class Reports:
    def __init__(
        self,
        ledger: Ledger,
        catalog: Catalog,
        bookings: Bookings,
        instructions: Instructions,
        actions: Actions,
        routing: Routing,
    ) -> None:
        self._ledger, self._catalog, self._bookings = ledger, catalog, bookings
        self._instructions, self._actions, self._routing = instructions, actions, routing

    def take(self, report: inputs.VenueReport) -> ev.Event | None:
        ledger = self._ledger
        if not ledger.real_venue:
            raise InvalidMessage('The paper venue takes no reports. For a real one, set `venue = "gateway"`')
        order = ledger.state.order(report.account, report.id)
        if order is not None and order.first.pending:
            seq = ledger.state.seq
            answer = self._about_order(order, report)
            self._carry(order, seq)
            if order.state is not OrderState.UNKNOWN:
                self._routing.await_answers(order)
                ledger.clear_alert("venue_silent", f"{report.account} {report.id}")
            return answer
        first = ledger.state.first_answer(report.account, report.id)
        if isinstance(first, ev.ExerciseAccepted) and isinstance(report, inputs.VenueAnswer):
            return self._instructions.reported(report)
        self._trouble(
            "unknown_order", report, "is about an order that was never sent from here, or is forgotten"
        )
        return None

    def _about_order(self, order: Order, report: inputs.VenueReport) -> ev.Event | None:
        match report:
            case inputs.VenueFill():
                return self._fill(order, report)
            case inputs.VenueBust():
                return self._bust(order, report, report.exec_id)
            case inputs.VenueCancelled() if not order.ended:
                return self._cancelled(order, report)
            case inputs.VenueRejected() if not order.ended:
                return self._rejected(order, report)
            case inputs.VenueAmended():
                amendments = (each.request for each in order.pending if not each.reason)
                request = next((each for each in amendments if report.request in (None, each)), None)
                return self._live(report, request) if request else None
            case inputs.VenueAck() if not order.acked and report.request is None:
                return self._live(report, None)
        return None

    def _live(self, report: inputs.VenueAnswer, request: str | None) -> ev.Event:
        return self._ledger.record(
            ev.OrderLive(account=report.account, id=report.id, request=request, venue_id=report.venue_id)
        )

    def _cancelled(self, order: Order, report: inputs.VenueCancelled) -> ev.Event:
        named = (each for each in order.pending if each.reason and each.request == report.request)
        asked = next(named, order.cancelling)
        if asked is not None and asked.reason:
            reason = asked.reason
        elif order.first.tif in ("ioc", "fok"):
            reason = "unfilled"
        else:
            reason = end_reason(order) if self._ledger.now >= order.first.good_until else "venue"
        request = asked.request if asked else None
        return self._ledger.record(
            ev.OrderCancelled(account=report.account, id=report.id, request=request, reason=reason)
        )

    def _rejected(self, order: Order, report: inputs.VenueRejected) -> ev.Event | None:
        ledger, text = self._ledger, report.text or "The venue refused it."
        if report.request is not None:
            asked = next((each for each in order.pending if each.request == report.request), None)
            if asked is None:
                return None
        else:
            # The venue holds a confirmed order, so a refusal then is of a request that had no id of its own.
            asked = next((each for each in order.pending if each.anonymous and order.confirmed), None)
            if asked is None and order.refused_anonymous and order.confirmed:
                return None
            if asked is None:
                return ledger.record(rejection(order.first, Reason.VENUE, text, None))
        kind = ev.CancelRejected if asked.reason else ev.AmendRejected
        answer = ledger.record(
            kind(account=report.account, id=report.id, request=asked.request, reason=Reason.VENUE, text=text)
        )
        if asked.reason not in (None, "requested") and not order.ended:
            self._trouble(
                "cancel_refused", report, f"refuses a cancel ({asked.reason}), so the order still works"
            )
        return answer

    def _fill(self, order: Order, report: inputs.VenueFill) -> ev.Event | None:
        """A fill is the truth, so it is booked whatever the order's state."""
        booked = (order.fills or {}).get(report.exec_id, {})
        instrument = report.instrument and self._catalog.spelling(report.instrument)
        if instrument is not None and instrument not in dict(order.legs()):
            self._trouble(
                "bad_fill", report, "names an instrument that is not the order's, and is not booked"
            )
            return None
        if booked and (instrument is None or instrument in booked):
            known = booked.get(instrument or order.first.instrument or "")
            if known is not None and (known.qty, known.price) != (report.qty, report.price):
                self._trouble(
                    "bad_fill", report, "repeats an `exec_id` with other figures, and is not booked"
                )
            return None
        replaced = report.corrects and self._bust(order, report, report.corrects, instrument)
        refused, most = order.state is OrderState.REJECTED, order.most_qty
        if instrument is None:
            fill = self._bookings.whole(order, report.exec_id, report.qty, report.price)
        else:
            fill = self._bookings.leg(order, report.exec_id, instrument, report.qty, report.price)
        if any((order.filled or {}).get(id, 0) > most * abs(ratio) for id, ratio in order.legs()):
            self._trouble("overfill", report, f"fills more than the order's {most} lots, and is booked")
        elif refused and not replaced:
            self._trouble("bad_fill", report, "fills an order that the venue refused, and is booked")
        if f"unknown_fill {_about(report)}" in self._ledger.state.alerts and report.corrects is None:
            bust = inputs.VenueBust(id=report.id, account=report.account, exec_id=report.exec_id)
            self._bust(order, bust, report.exec_id)  # the bust had overtaken its fill
            self._ledger.clear_alert("unknown_fill", _about(report))
        return fill

    def _bust(
        self, order: Order, report: inputs.VenueReport, exec_id: str, only: str | None = None
    ) -> ev.Event | None:
        fills, answer = (order.fills or {}).get(exec_id), None
        if fills is None:
            self._trouble("unknown_fill", report, "is about a fill that was never booked")
            return None
        corrected = isinstance(report, inputs.VenueFill)
        for instrument, fill in sorted(fills.items()):
            if not fill.busted and only in (None, instrument):
                bust = ev.OrderBusted(
                    account=report.account,
                    id=report.id,
                    exec_id=exec_id,
                    instrument=instrument,
                    side=fill.side,
                    qty=fill.qty,
                    price=fill.price,
                    leaves=order.leaves,
                    tags=order.first.tags,
                    corrected=corrected,
                )
                answer = self._ledger.record(bust)
        return answer

    def _carry(self, order: Order, since_seq: int) -> None:
        """What was just booked follows its series, if a corporate action has changed that since."""
        for event in [each for each in self._ledger.outcome.recorded if each.seq > since_seq]:
            if isinstance(event, ev.Execution):
                bought = (event.side == "buy") == isinstance(event, ev.OrderFilled)
                qty = event.qty if bought else -event.qty
                self._actions.carry(order.first, event.instrument, qty, event.price)

    def _trouble(self, code: str, report: inputs.VenueReport, what: str) -> None:
        shown = encode(structs.replace(report, ts=None)).decode()
        self._ledger.alert(code, _about(report), f"A venue report {what}: {shown}")


def _about(report: inputs.VenueReport) -> str:
    return f"{report.account} {report.id} {getattr(report, 'exec_id', '')}".rstrip()
