"""New orders, amendments and cancels, and the ids that make a retry harmless."""

from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal
from functools import lru_cache
from sys import intern

from msgspec import structs

from coulisse.engine.admission import Admission, resolve_legs
from coulisse.engine.catalog import Catalog
from coulisse.engine.ledger import Ledger, digest
from coulisse.engine.limits import Legs
from coulisse.engine.order import Order
from coulisse.engine.paper import PaperVenue
from coulisse.engine.refusal import Refused
from coulisse.engine.routing import Routing
from coulisse.engine.timers import Due
from coulisse.errors import PluginError
from coulisse.messages import events as ev
from coulisse.messages.inputs import AmendOrder, CancelAll, CancelOrder, NewOrder
from coulisse.messages.instrument import class_of
from coulisse.messages.reasons import Reason
from coulisse.messages.values import Leg, Limits, in_paris

BODY = (
    "side",
    "qty",
    "price",
    "instrument",
    "legs",
    "tif",
    "expire_date",
    "facility",
    "hedge",
    "deadline",
    "tags",
)
"""The fields that an order and its answer share."""
MAX_PENDING_AMENDMENTS = 32
_shared = lru_cache(maxsize=65_536)(Decimal)
"""Orders at one price share one object, whose hash is worked out once."""


def rejection(
    order: NewOrder | ev.OrderAccepted, reason: Reason, text: str, limits: Limits | None
) -> ev.OrderRejected:
    body = {name: getattr(order, name) for name in BODY}
    return ev.OrderRejected(
        account=order.account, id=order.id, reason=reason, text=text, limits=limits, **body
    )


def end_reason(order: Order) -> str:
    return "expired" if order.first.tif in ("gtc", "gtd") else "end_of_day"


class Orders:
    def __init__(
        self, ledger: Ledger, catalog: Catalog, admission: Admission, paper: PaperVenue, routing: Routing
    ) -> None:
        self._ledger, self._catalog, self._admission = ledger, catalog, admission
        self._paper, self._routing = paper, routing

    def resume(self) -> None:
        for when in self._ledger.working.by_end:
            self._ledger.timers.set(when, Due.ORDERS_END, self._time_up, when)

    def new(self, order: NewOrder, *, quote: bool = False) -> ev.OrderDecision:
        ledger = self._ledger
        if (first := ledger.state.first_answer(order.account, order.id)) is not None:
            return self._again(self._spelt(order), first)
        decision = self.decide(order, quote=quote)
        if isinstance(decision, ev.OrderRejected):
            return ledger.record(decision)
        if not ledger.working.by_end.get(until := decision.good_until):
            ledger.timers.set(until, Due.ORDERS_END, self._time_up, until)
        ledger.record(decision)
        placed = ledger.state.orders[order.account][order.id]
        if ledger.real_venue:
            self._routing.send(placed)
        else:
            self._paper.enter(placed)
        return decision

    def decide(self, order: NewOrder, *, quote: bool = False) -> ev.OrderAccepted | ev.OrderRejected:
        """What the checks say, not yet recorded."""
        ledger, admission = self._ledger, self._admission
        try:
            legs = admission.legs(order)
            order = _spelt(order, legs)
            limits = admission.check(order, legs, order.qty)
            until = admission.good_until(order, legs)
        except Refused as refusal:
            return rejection(self._spelt(order), refusal.reason, refusal.text, refusal.limits)
        except PluginError as error:
            return rejection(order, Reason.PLUGIN_ERROR, f"{error}.", None)
        return ev.OrderAccepted(
            account=intern(order.account),
            id=order.id,
            side=order.side,
            qty=order.qty,
            price=_shared(str(order.price)),
            instrument=order.instrument and legs[0][0].id,
            legs=order.legs,
            tif=order.tif,
            expire_date=order.expire_date,
            facility=order.facility,
            hedge=order.hedge,
            deadline=order.deadline,
            tags=order.tags,
            limits=limits,
            symbol=legs[0][0].contract.underlying,
            good_until=until,
            warnings=admission.warnings,
            pending=ledger.real_venue,
            quote=quote,
        )

    def _spelt(self, order: NewOrder) -> NewOrder:
        try:
            return _spelt(order, resolve_legs(self._catalog, order.instrument, order.legs))
        except Refused:
            return _spelt(order, ())

    def _again(self, order: NewOrder, first: ev.Decision) -> ev.OrderDecision:
        if isinstance(first, ev.OrderDecision) and all(getattr(order, n) == getattr(first, n) for n in BODY):
            if (known := self._ledger.state.order(order.account, order.id)) and known.limits:
                first = structs.replace(first, limits=known.limits.limits())
            return self._ledger.repeat(first)
        text = (
            f"Account {order.account} used the id {order.id} for something else. Give this order a new one."
        )
        return self._ledger.record(rejection(order, Reason.DUPLICATE_ID, text, None))

    def amend(self, message: AmendOrder) -> ev.Event:
        ledger = self._ledger
        body = None if message.request is None else digest(message)
        try:
            if again := self._repeated(message, body):
                return again
            order = self._working(message)
            if order.cancelling:
                raise Refused(Reason.UNKNOWN_ORDER, f"Order {message.id} is being cancelled.")
            if order.first.pending != ledger.real_venue:
                raise Refused(
                    Reason.UNKNOWN_ORDER,
                    f"Order {message.id} went to another venue. It can only be cancelled.",
                )
            if len(order.pending) >= MAX_PENDING_AMENDMENTS:
                text = (
                    f"Order {message.id} has {len(order.pending)} amendments that the venue has not answered."
                )
                raise Refused(Reason.RISK_LIMIT, text)
            base = order.last_asked or order
            wanted = NewOrder(
                account=message.account, id=message.id, **{n: getattr(order.first, n) for n in BODY}
            )
            wanted.qty = base.qty if message.qty is None else message.qty
            wanted.price = base.price if message.price is None else message.price
            legs = resolve_legs(self._catalog, wanted.instrument, wanted.legs)
            limits = self._admission.check(wanted, legs, wanted.qty - order.most_qty, order.done)
        except Refused as refusal:
            return ledger.record(
                ev.AmendRejected(
                    account=message.account,
                    id=message.id,
                    request=message.request,
                    digest=body,
                    reason=refusal.reason,
                    text=refusal.text,
                    limits=refusal.limits,
                )
            )
        routed = self._routing.is_routed(order)
        amended = ev.OrderAmended(
            account=message.account,
            id=message.id,
            request=message.request or (self._made_up_request() if routed else None),
            digest=body,
            qty=wanted.qty,
            price=wanted.price,
            limits=limits,
            warnings=self._admission.warnings,
            pending=routed,
        )
        ledger.record(amended)
        if routed:
            self._routing.send(order, order.pending[-1])
        else:
            self._paper.enter(order)
        return amended

    def cancel(self, message: CancelOrder) -> ev.Event:
        body = None if message.request is None else digest(message)
        try:
            return self._repeated(message, body) or self.end(
                self._working(message), "requested", message.request, body
            )
        except Refused as refusal:
            return self._ledger.record(
                ev.CancelRejected(
                    account=message.account,
                    id=message.id,
                    request=message.request,
                    digest=body,
                    reason=refusal.reason,
                    text=refusal.text,
                )
            )

    def cancel_all(self, message: CancelAll) -> None:
        symbol = message.symbol and self._catalog.underlying(message.symbol)
        orders = self.on(symbol, message.account) if symbol else self._ledger.working.orders(message.account)
        self.end_all(orders, "requested")

    def on(self, symbol: str, account: str | None = None) -> list[Order]:
        """The working orders on an underlying, as the classes are configured now."""
        codes = set(self._catalog.classes_on[symbol])
        orders = self._ledger.working.orders(account)
        return [order for order in orders if class_of(next(order.legs())[0]) in codes]

    def end_all(self, orders: Iterable[Order], reason: str) -> None:
        for order in list(orders):
            # A user's own cancel may be refused in silence, so it does not stand in for one of ours.
            asked = (
                order.pending
                and self._routing.is_routed(order)
                and reason in [each.reason for each in order.pending]
            )
            if not (order.ended or asked):
                self.end(order, reason)

    def end(self, order: Order, reason: str, request: str | None = None, body: str | None = None) -> ev.Event:
        """Cancel the order, or ask the venue to."""
        account, id, ledger = order.first.account, order.first.id, self._ledger
        if not self._routing.is_routed(order):
            return ledger.record(
                ev.OrderCancelled(account=account, id=id, request=request, digest=body, reason=reason)
            )
        request = request or self._made_up_request()
        asked = ledger.record(
            ev.OrderCancelling(account=account, id=id, request=request, digest=body, reason=reason)
        )
        self._routing.send(order, order.pending[-1])
        return asked

    def _time_up(self, when: datetime) -> None:
        for order in self._ledger.working.by_end.get(when, ()):
            if not order.ended:
                self.end_all((order,), end_reason(order))

    def _made_up_request(self) -> str:
        return f"auto-{self._ledger.shard}-{self._ledger.state.seq + 1}"

    def _repeated(self, message: AmendOrder | CancelOrder, body: str | None) -> ev.Event | None:
        first = self._ledger.state.requests.get(message.account, {}).get(message.request or "")
        if first is not None and first.digest != body:
            text = f"Account {message.account} used the request {message.request} for something else."
            raise Refused(Reason.DUPLICATE_ID, text)
        return first and self._ledger.repeat(first)

    def _working(self, message: AmendOrder | CancelOrder) -> Order:
        order = self._ledger.state.order(message.account, message.id)
        if order is None:
            raise Refused(
                Reason.UNKNOWN_ORDER, f"Account {message.account} has no working order {message.id}."
            )
        if order.ended:
            raise Refused(Reason.UNKNOWN_ORDER, f"Order {message.id} is {order.state} already.")
        return order


def _spelt(order: NewOrder, legs: Legs) -> NewOrder:
    """The order with its ids and its deadline as events spell them."""
    if order.deadline is not None:
        order = structs.replace(order, deadline=in_paris(order.deadline))
    if not legs or order.instrument == legs[0][0].id:
        return order
    if order.instrument is not None:
        return structs.replace(order, instrument=legs[0][0].id)
    return structs.replace(order, legs=tuple(Leg(series.id, ratio) for series, ratio in legs))
