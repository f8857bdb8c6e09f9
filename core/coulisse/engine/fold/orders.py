"""Folds for orders, their fills, and the ids that are remembered."""

from collections.abc import Callable
from typing import TypeVar

from msgspec.structs import replace

from coulisse.engine.fold.registry import folds
from coulisse.engine.kept_limits import KeptLimits
from coulisse.engine.order import Fill, Order, OrderState, Pending
from coulisse.engine.position import Move
from coulisse.engine.state import Answer, RequestAnswer, State
from coulisse.engine.working import Working
from coulisse.messages import events as ev
from coulisse.messages.reasons import Reason

T = TypeVar("T")
ACTIONS_KEPT_DAYS = 400


@folds(ev.OrderAccepted)
def _accepted(event: ev.OrderAccepted, state: State, working: Working) -> None:
    first, limits = event, None
    if event.limits is not None:
        first, limits = replace(event, limits=None), KeptLimits.of(event.limits)
    order = Order(first, event.qty, event.price, OrderState.WORKING, event.seq, limits)
    if event.pending:
        order.state, order.confirmed = OrderState.PENDING_NEW, False
    (state.orders.get(event.account) or state.orders.setdefault(event.account, {}))[event.id] = order
    working.add(order)
    working.enqueue(order)


@folds(ev.OrderRejected)
def _rejected(event: ev.OrderRejected, state: State, working: Working) -> None:
    if event.reason is Reason.VENUE:
        _end(state.orders[event.account][event.id], OrderState.REJECTED, event, working)
    else:
        remember_id(event, state, working)


@folds(ev.QuotesProcessed, ev.QuotesRejected)
def remember_id(event: Answer, state: State, working: Working) -> None:
    """The first answer under an id stands; a refusal for reusing it does not replace it."""
    if state.first_answer(event.account, event.id) is None:
        state.answers.setdefault(event.account, {})[event.id] = event


def _remember_request(event: RequestAnswer, state: State) -> None:
    if event.request is not None and event.digest is not None:
        state.requests.setdefault(event.account, {}).setdefault(event.request, event)


@folds(ev.OrderAmended)
def _amended(event: ev.OrderAmended, state: State, working: Working) -> None:
    _remember_request(event, state)
    order = state.orders[event.account][event.id]
    working.expose(order, -1)
    if event.pending:
        _ask(order, event, Pending(event.request or "", event.ts, event.qty, event.price, _replaced(order)))
    elif event.price != order.price or event.qty > order.qty:
        working.dequeue(order)
        order.qty, order.price, order.priority = event.qty, event.price, event.seq
        working.enqueue(order)
    else:
        order.qty = event.qty
    _changed(order, event, working, answered=False)


@folds(ev.OrderCancelling)
def _cancelling(event: ev.OrderCancelling, state: State, working: Working) -> None:
    _remember_request(event, state)
    order = state.orders[event.account][event.id]
    working.expose(order, -1)
    request = event.request or ""
    _ask(order, event, Pending(request, event.ts, order.qty, order.price, _replaced(order), event.reason))
    _changed(order, event, working, answered=False)


def _replaced(order: Order) -> str | None:
    return asked.request if (asked := order.last_asked) else order.last_amendment


def _ask(order: Order, event: ev.RequestDecision, pending: Pending) -> None:
    order.pending += (replace(pending, anonymous=event.digest is None),)


@folds(ev.OrderCancelled)
def _cancelled(event: ev.OrderCancelled, state: State, working: Working) -> None:
    _remember_request(event, state)
    _end(state.orders[event.account][event.id], OrderState.CANCELLED, event, working)


@folds(ev.AmendRejected, ev.CancelRejected)
def _request_rejected(event: ev.AmendRejected | ev.CancelRejected, state: State, working: Working) -> None:
    if event.reason is not Reason.VENUE:
        _remember_request(event, state)
        return
    order = state.orders[event.account][event.id]
    working.expose(order, -1)
    order.refused_anonymous |= any(each.anonymous for each in order.pending if each.request == event.request)
    order.pending = tuple(each for each in order.pending if each.request != event.request)
    _changed(order, event, working)


@folds(ev.OrderLive)
def _live(event: ev.OrderLive, state: State, working: Working) -> None:
    order = state.orders[event.account][event.id]
    order.confirmed, order.venue_id = True, event.venue_id or order.venue_id
    order.acked = order.acked or event.request is None
    if order.ended:
        return
    working.expose(order, -1)
    for place, made in enumerate(order.pending):
        if made.request == event.request:
            order.qty, order.price, order.last_amendment = made.qty, made.price, made.request
            # The amendments before it can no longer count, whatever their answers.
            order.pending = tuple(each for n, each in enumerate(order.pending) if n > place or each.reason)
            break
    _changed(order, event, working)


@folds(ev.OrderUnknown)
def _unknown(event: ev.OrderUnknown, state: State, working: Working) -> None:
    state.orders[event.account][event.id].move(OrderState.UNKNOWN)


@folds(ev.OrderFilled)
def _filled(event: ev.OrderFilled, state: State, working: Working) -> None:
    order = state.orders[event.account][event.id]
    if order.fills is None:
        order.fills = {}
    order.fills.setdefault(event.exec_id, {})[event.instrument] = Fill(event.side, event.qty, event.price)
    order.confirmed = True
    state.touch_position(event.account, event.instrument).move(_move(event))
    _count(order, event, event.qty, working)


@folds(ev.OrderBusted)
def _busted(event: ev.OrderBusted, state: State, working: Working) -> None:
    order = state.orders[event.account][event.id]
    (order.fills or {})[event.exec_id][event.instrument].busted = True
    state.touch_position(event.account, event.instrument).undo(_move(event))
    if event.corrected:
        _count(order, event, -event.qty, working)


def _move(event: ev.Execution) -> Move:
    return Move(event.qty if event.side == "buy" else -event.qty, event.price, f"{event.id} {event.exec_id}")


def _count(order: Order, event: ev.Execution, lots: int, working: Working) -> None:
    if not order.ended:
        working.expose(order, -1)
    if order.filled is None:
        order.filled = {}
    order.filled[event.instrument] = order.filled.get(event.instrument, 0) + lots
    if not order.ended:
        _changed(order, event, working)


def _changed(order: Order, event: ev.OrderEvent, working: Working, *, answered: bool = True) -> None:
    """Count a working order in again after a change. Only word from the venue ends `unknown`."""
    working.expose(order, 1)
    if answered and order.pending:
        order.heard = event.ts
    implied = order.implied_state()
    if implied is OrderState.FILLED:
        _end(order, implied, event, working)
    elif answered or order.state is not OrderState.UNKNOWN:
        order.move(implied)


def _end(order: Order, final: OrderState, event: ev.OrderEvent, working: Working) -> None:
    order.move(final)
    working.dequeue(order)
    working.remove(order)
    order.ended, order.pending = event.ts.date(), ()


@folds(ev.DayStarted)
def _day_started(event: ev.DayStarted, state: State, working: Working) -> None:
    since = event.remember_from
    state.orders = _kept(state.orders, lambda order: order.ended is None or order.ended >= since)
    state.answers = _kept(state.answers, lambda answer: answer.ts.date() >= since)
    state.requests = _kept(
        state.requests, lambda each: each.ts.date() >= since or bool(state.order(each.account, each.id))
    )
    working.drop_empty()
    for month in state.months.values():
        if month.positions:
            month.positions = _kept(month.positions, lambda each: bool(each.held.qty or each.moves))
            for position in (each for held in month.positions.values() for each in held.values()):
                position.start_day()
    for underlying in state.underlyings.values():
        underlying.values = []
        underlying.actions = {
            id: action
            for id, action in underlying.actions.items()
            if action.applied is None or (event.ts - action.applied.ts).days < ACTIONS_KEPT_DAYS
        }


def _kept(table: dict[str, dict[str, T]], keep: Callable[[T], bool]) -> dict[str, dict[str, T]]:
    rows = ((name, {key: each for key, each in row.items() if keep(each)}) for name, row in table.items())
    return {name: row for name, row in rows if row}
