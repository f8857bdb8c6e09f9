"""Folds for positions, exercise, expiry and corporate actions."""

from decimal import Decimal

from msgspec import structs

from coulisse.engine.fold.orders import remember_id
from coulisse.engine.fold.registry import folds
from coulisse.engine.position import Holding, Move
from coulisse.engine.state import Action, Change, Instruction, MonthState, Settled, State, Transfer, month_key
from coulisse.engine.working import Working
from coulisse.messages import events as ev
from coulisse.messages.instrument import parse_instrument
from coulisse.messages.reasons import Reason

WITHDRAW = "withdraw"
"""The `request` that stands for an instruction's withdrawal."""

# Positions


@folds(ev.PositionReplaced)
def _replaced(event: ev.PositionReplaced, state: State, working: Working) -> None:
    held = Holding().after(Move(event.qty, event.price))
    state.touch_position(event.account, event.instrument).reset(held)


@folds(ev.PositionAdjusted)
def _adjusted(event: ev.PositionAdjusted, state: State, working: Working) -> None:
    remember_id(event, state, working)
    state.touch_position(event.account, event.instrument).move(Move(event.qty, event.price))


# Instructions


@folds(ev.ExerciseAccepted)
def _instructed(event: ev.ExerciseAccepted, state: State, working: Working) -> None:
    remember_id(event, state, working)
    instruction = Instruction(event, event.instrument, confirmed=not event.pending)
    state.instructions.setdefault(event.account, {})[event.id] = instruction


@folds(ev.ExerciseRejected)
def _refused(event: ev.ExerciseRejected, state: State, working: Working) -> None:
    if event.reason is not Reason.VENUE:
        if event.request is None:
            remember_id(event, state, working)
    elif event.request == WITHDRAW:
        state.instructions[event.account][event.id].withdrawing = False
    else:
        _dropped(event, state, working)


@folds(ev.ExerciseConfirmed)
def _confirmed(event: ev.ExerciseConfirmed, state: State, working: Working) -> None:
    state.instructions[event.account][event.id].confirmed = True


@folds(ev.ExerciseWithdrawing)
def _withdrawing(event: ev.ExerciseWithdrawing, state: State, working: Working) -> None:
    state.instructions[event.account][event.id].withdrawing = True


@folds(ev.ExerciseWithdrawn, ev.ExerciseDone)
def _dropped(event: ev.OrderEvent, state: State, working: Working) -> None:
    del state.instructions[event.account][event.id]
    if not state.instructions[event.account]:
        del state.instructions[event.account]


# Exercise and expiry


@folds(ev.Exercised, ev.Assigned, ev.Lapsed, ev.PositionClosed)
def _lots_ended(event: ev.LotsEnded, state: State, working: Working) -> None:
    position = state.touch_position(event.account, event.instrument)
    position.move(Move(-event.qty if position.held.qty > 0 else event.qty, None))
    if isinstance(event, ev.Assigned) and (settled := _settled(event, state)):
        settled.assigned[event.account] = settled.assigned.get(event.account, 0) + event.qty


def _settled(event: ev.Result, state: State) -> Settled | None:
    return state.month(event.instrument).settled.get(event.instrument)


@folds(ev.Cash, ev.Delivery, ev.FutureDelivered)
def _transfer(event: Transfer, state: State, working: Working) -> None:
    if isinstance(event, ev.Cash) and event.symbol and event.action:
        _equalised(event, state.underlyings[event.symbol].actions[event.action].changes[event.instrument])
        return
    if isinstance(event, ev.FutureDelivered):
        position = state.touch_position(event.account, event.future)
        if event.reverses is None:
            position.move(Move(event.qty, event.price, str(event.seq)))
        else:
            position.undo(Move(-event.qty, event.price, str(event.reverses)))
    if settled := _settled(event, state):
        if event.reverses is None:
            settled.transfers.append(event)
        else:
            settled.transfers = [each for each in settled.transfers if each.seq != event.reverses]


@folds(ev.EdspFixed)
def _fixed(event: ev.EdspFixed, state: State, working: Working) -> None:
    state.touch_month(f"{event.code}-{event.month}").final = event


@folds(ev.SeriesExpired)
def _expired(event: ev.SeriesExpired, state: State, working: Working) -> None:
    month = state.touch_month(event.instrument)
    month.settled[event.instrument] = Settled(event.price, month.settleable(event.instrument))


@folds(ev.SeriesReopened)
def _reopened(event: ev.SeriesReopened, state: State, working: Working) -> None:
    del state.month(event.instrument).settled[event.instrument]


@folds(ev.PositionReopened)
def _position_reopened(event: ev.PositionReopened, state: State, working: Working) -> None:
    position = state.touch_position(event.account, event.instrument)
    position.reset(Holding(event.qty, event.cost).joined(position.held))
    if settled := _settled(event, state):  # the short side alone, for the clearer's notice
        settled.assigned[event.account] = event.qty - settled.holdings[event.account].qty


@folds(ev.AssignmentNoted)
def _notice(event: ev.AssignmentNoted, state: State, working: Working) -> None:
    state.touch_month(event.instrument).notices[event.id] = event


@folds(ev.MonthForgotten)
def _forgotten(event: ev.MonthForgotten, state: State, working: Working) -> None:
    key = f"{event.code}-{event.month}"
    del state.months[key]
    for instruction in state.all_instructions():
        if month_key(instruction.instrument) == key:
            _dropped(instruction.first, state, working)


# Corporate actions


@folds(ev.ActionNoted)
def _action_noted(event: ev.ActionNoted, state: State, working: Working) -> None:
    state.touch_underlying(event.symbol).actions.setdefault(event.id, Action(event)).noted = event


@folds(ev.ActionWithdrawn)
def _action_withdrawn(event: ev.ActionWithdrawn, state: State, working: Working) -> None:
    del state.underlyings[event.symbol].actions[event.id]


@folds(ev.ActionApplied)
def _action_applied(event: ev.ActionApplied, state: State, working: Working) -> None:
    underlying = state.underlyings[event.symbol]
    action = underlying.actions[event.id]
    action.applied = event
    if not action.changes:
        action.model, action.dividends = underlying.model, underlying.dividends
        action.adjusted_seq = event.seq


@folds(ev.ContractAdjusted)
def _contract_adjusted(event: ev.ContractAdjusted, state: State, working: Working) -> None:
    """It sums up the `series.adjusted` events, which make the changes."""


@folds(ev.SeriesAdjusted)
def _series_adjusted(event: ev.SeriesAdjusted, state: State, working: Working) -> None:
    month, changes = (
        state.touch_month(event.old),
        state.underlyings[event.symbol].actions[event.action].changes,
    )
    holdings = month.holdings(event.old)
    change = changes.pop(event.old) if event.restated else Change(event, event.new, event.lot, holdings)
    changes[event.new] = change
    month.positions.pop(event.old, None)
    for account, held in holdings.items():
        before = change.holders.get(account, Holding())
        state.touch_position(account, event.new).reset(_rescaled(held, before, change.ratio, event.factor))
    if event.restated and event.old != event.new:
        change.earlier_ids[event.old] = event.seq
    change.current, change.lot, change.price = event.new, event.lot, event.price
    change.ratio *= event.factor
    _rename(event, month, state)


def _rescaled(held: Holding, before: Holding, ratio: Decimal, factor: Decimal) -> Holding:
    """Only the lots that were held `before` the action have their price scaled, from `ratio` by `factor`."""
    if held.cost is None or before.cost is None or held.qty * before.qty <= 0:
        return held
    still_held = before.cost * min(abs(held.qty), abs(before.qty)) / abs(before.qty)
    return Holding(held.qty, held.cost + still_held * ratio * (factor - 1))


def _rename(event: ev.SeriesAdjusted, month: MonthState, state: State) -> None:
    old = parse_instrument(event.old)
    month.lots.pop(event.old, None)
    month.lots[event.new] = event.lot
    if old.strike is None:  # a future's prices go by its month, whatever its version
        return
    if not old.version:
        month.strikes.discard(old.strike)
    month.supplied.pop(event.old, None)
    month.settlements.pop(event.old, None)
    for id, notice in month.notices.items():
        if notice.instrument == event.old and notice.at_expiry:
            month.notices[id] = structs.replace(notice, instrument=event.new)
    for instructions in state.instructions.values():
        for instruction in instructions.values():
            if instruction.instrument == event.old:
                instruction.instrument = event.new


@folds(ev.PositionCarried)
def _carried(event: ev.PositionCarried, state: State, working: Working) -> None:
    change = state.underlyings[event.symbol].actions[event.action].changes[event.into]
    price = event.price
    if not event.restated:
        price = price and price * change.ratio
        before = change.holders.pop(event.account, Holding()).after(Move(event.qty, event.price))
        if before.qty:
            change.holders[event.account] = before
    state.touch_position(event.account, event.instrument).move(Move(-event.qty, event.price))
    state.touch_position(event.account, event.into).move(Move(event.qty, price))


def _equalised(event: ev.Cash, change: Change) -> None:
    if event.reverses is None:
        change.payments.append(event)
    else:
        change.payments = [payment for payment in change.payments if payment.seq != event.reverses]
