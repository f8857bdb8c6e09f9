"""Folds for positions, exercise, expiry and corporate actions."""

from coulisse.engine.fold.orders import remember_id
from coulisse.engine.fold.registry import folds
from coulisse.engine.position import Holding, Move
from coulisse.engine.state import Action, Change, Instruction, Settled, State, Transfer, month_key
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


@folds(ev.Cash, ev.Delivery, ev.FutureDelivered)
def _transfer(event: Transfer, state: State, working: Working) -> None:
    if isinstance(event, ev.Cash) and event.action is not None:
        _equalised(event, event.action, state)
        return
    if isinstance(event, ev.FutureDelivered):
        position = state.touch_position(event.account, event.future)
        if event.reverses is None:
            position.move(Move(event.qty, event.price, str(event.seq)))
        else:
            position.undo(Move(-event.qty, event.price, str(event.reverses)))
    settled = state.month(event.instrument).settled.get(event.instrument)
    if settled is not None and event.reverses is None:
        settled.transfers.append(event)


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


@folds(ev.ContractAdjusted)
def _contract_adjusted(event: ev.ContractAdjusted, state: State, working: Working) -> None:
    """It sums up the `series.adjusted` events, which make the changes."""


@folds(ev.SeriesAdjusted)
def _series_adjusted(event: ev.SeriesAdjusted, state: State, working: Working) -> None:
    month = state.touch_month(event.old)
    changes = state.underlyings[event.symbol].actions[event.action].changes
    holdings = month.holdings(event.old)
    if event.restated:
        change = changes.pop(event.old)
        change.current, change.lot = event.new, event.lot
    else:
        change = Change(event, event.new, event.lot, {name: held.qty for name, held in holdings.items()})
    change.price = event.price
    changes[event.new] = change

    old = parse_instrument(event.old)
    if old.strike is not None and not old.version:
        month.strikes.discard(old.strike)
    month.lots.pop(event.old, None)
    month.lots[event.new] = event.lot
    month.positions.pop(event.old, None)
    if old.strike is not None:  # a future's prices go by its month, whatever its version
        month.supplied.pop(event.old, None)
        month.settlements.pop(event.old, None)
    for account, held in holdings.items():
        cost = None if held.cost is None else held.cost * event.factor
        state.touch_position(account, event.new).reset(Holding(held.qty, cost))
    for account in holdings.keys() & state.instructions.keys():
        for instruction in state.instructions[account].values():
            if instruction.instrument == event.old:
                instruction.instrument = event.new


def _equalised(event: ev.Cash, action: str, state: State) -> None:
    symbol, _, id = action.partition(" ")
    change = state.underlyings[symbol].actions[id].changes[event.instrument]
    if event.reverses is None:
        change.payments.append(event)
    else:
        change.payments = [payment for payment in change.payments if payment.seq != event.reverses]
