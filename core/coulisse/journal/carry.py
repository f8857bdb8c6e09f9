"""The inputs that open a new journal where an old one ends, as a change in the count of shards needs."""

from collections.abc import Iterator, Sequence
from datetime import date

import msgspec

from coulisse.engine.engine import Engine, Snapshot
from coulisse.engine.state import ClassState, State, UnderlyingState
from coulisse.errors import ConfigError
from coulisse.messages import inputs
from coulisse.messages.inputs import Input
from coulisse.messages.model import Model


def carry_over(engines: Sequence[Engine]) -> list[Input]:
    """Positions, closes, settlement prices, models, dividends, pending notices, controls and kills."""
    states = [msgspec.json.decode(engine.snapshot(), type=Snapshot).state for engine in engines]
    working = sum(
        not order.ended for state in states for orders in state.orders.values() for order in orders.values()
    )
    instructions = sum(len(state.all_instructions()) for state in states)
    if working or instructions:
        raise ConfigError(
            f"The journal has {working} working order(s) and {instructions} exercise instruction(s), "
            "which cannot be carried over. Cancel or withdraw them, or wait until they have ended"
        )
    messages: list[Input] = []
    for engine, state in zip(engines, states, strict=True):
        for symbol, underlying in sorted(state.underlyings.items()):
            messages += _of_underlying(symbol, underlying)
        messages += _of_months(state)
        for code, held in sorted(state.classes.items()):
            messages += _controls(code, held, f"{engine.now:%Y%m}")
    messages += [
        inputs.Kill(account=name) for name in sorted({name for state in states for name in state.kills})
    ]
    return messages + [inputs.Kill()] * any(state.killed for state in states)


def _of_underlying(symbol: str, held: UnderlyingState) -> Iterator[Input]:
    for day, price in sorted(held.closes.items()):
        yield inputs.Close(symbol=symbol, price=price, day=date.fromisoformat(day))
    if (model := held.model) != Model():
        yield inputs.SetModel(
            symbol=symbol,
            vol=model.vol,
            rate=model.rate,
            dividend_yield=model.dividend_yield,
            dividends=model.dividends,
            curve=model.curve,
            vols=model.vols,
        )
    for special, dividends in ((False, held.dividends), (True, held.specials)):
        for each in dividends:
            yield inputs.Dividend(symbol=symbol, ex_date=each.ex_date, amount=each.amount, special=special)
    for action in sorted(held.actions.values(), key=lambda action: action.noted.seq):
        if action.applied is None:
            yield action.noted.notice


def _of_months(state: State) -> Iterator[Input]:
    for _, month in sorted(state.months.items()):
        for instrument in month.held_series():
            lot = month.lots.get(instrument)
            for account, held in month.holdings(instrument).items():
                yield inputs.SetPosition(
                    account=account,
                    instrument=instrument,
                    qty=held.qty,
                    price=held.average,
                    lot=None if lot is None else int(lot),
                )
        for instrument, prices in sorted(month.settlements.items()):
            for settled in reversed(prices) if month.final is None else ():
                yield inputs.Settlement(instrument=instrument, price=settled.price, day=settled.day)


def _controls(code: str, held: ClassState, this_month: str) -> Iterator[Input]:
    if held.multiplier is not None:
        yield inputs.Widen(code=code, multiplier=held.multiplier)
    if held.phase != "auto" or held.halts:
        yield inputs.SetPhase(code=code, phase="halted" if held.halts else held.phase)
    if held.doubled:
        yield inputs.DoubleIntervals(code=code, months=held.doubled)
    if held.blue_month and held.blue_month >= this_month:
        yield inputs.SetBlueMonth(code=code, month=held.blue_month)
    if held.cash_substituted:
        yield inputs.SubstituteCash(code=code)
