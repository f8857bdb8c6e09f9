"""Folds for listed series, durable prices, models and dividends."""

from msgspec.structs import replace

from coulisse.engine.fold.registry import folds
from coulisse.engine.state import State
from coulisse.engine.working import Working
from coulisse.messages import events as ev
from coulisse.messages.model import CashDividend, Model

CLOSES_KEPT = 30
SETTLEMENTS_KEPT = 4


@folds(ev.SeriesListed)
def _listed(event: ev.SeriesListed, state: State, working: Working) -> None:
    month = state.touch_month(f"{event.code}-{event.month}")
    month.listed = True
    month.strikes.update(event.strikes)


@folds(ev.SeriesAdded)
def _added(event: ev.SeriesAdded, state: State, working: Working) -> None:
    state.touch_month(event.instrument).lots[event.instrument] = event.lot


@folds(ev.PriceRecorded)
def _price(event: ev.PriceRecorded, state: State, working: Working) -> None:
    underlying = state.touch_underlying(event.symbol)
    if not event.superseded:
        underlying.price, underlying.moving = event, False
    if event.official:
        underlying.closes[event.day.isoformat()] = event.price
        if len(underlying.closes) > CLOSES_KEPT:
            del underlying.closes[min(underlying.closes)]


@folds(ev.PriceMoving)
def _price_moving(event: ev.PriceMoving, state: State, working: Working) -> None:
    state.touch_underlying(event.symbol).moving = True


@folds(ev.BookRecorded)
def _book(event: ev.BookRecorded, state: State, working: Working) -> None:
    known = state.touch_class(event.code)
    known.book, known.moving_seq = event.book, 0


@folds(ev.BookMoving)
def _book_moving(event: ev.BookMoving, state: State, working: Working) -> None:
    state.touch_class(event.code).moving_seq = event.seq


@folds(ev.PriceSupplied)
def _supplied(event: ev.PriceSupplied, state: State, working: Working) -> None:
    month = state.touch_month(event.instrument)
    latest = month.supplied.get(event.instrument)
    if latest is None or latest.price_ts <= event.price_ts:
        month.supplied[event.instrument] = event
    if event.day is not None:
        others = [each for each in month.settlements.get(event.instrument, ()) if each.day != event.day]
        newest_first = sorted([event, *others], key=lambda each: str(each.day), reverse=True)
        month.settlements[event.instrument] = newest_first[:SETTLEMENTS_KEPT]


@folds(ev.UnderlyingMoved)
def _moved(event: ev.UnderlyingMoved, state: State, working: Working) -> None:
    state.touch_underlying(event.symbol).moved[event.month or ""] = event.seq


@folds(ev.ModelSet)
def _model(event: ev.ModelSet, state: State, working: Working) -> None:
    state.touch_underlying(event.symbol).model = event.model


@folds(ev.DividendDeclared)
def _dividend(event: ev.DividendDeclared, state: State, working: Working) -> None:
    underlying = state.touch_underlying(event.symbol)
    known = underlying.specials if event.special else underlying.dividends
    dividends = _by_date(*known, CashDividend(event.ex_date, event.amount))
    if event.special:
        underlying.specials = dividends
    else:
        underlying.dividends = dividends


@folds(ev.UnderlyingMerged)
def _merged(event: ev.UnderlyingMerged, state: State, working: Working) -> None:
    """Where both know a thing, the new underlying's stands."""
    old, new, symbol = state.underlyings.pop(event.old), state.touch_underlying(event.symbol), event.symbol
    if new.price is None and not new.moving:
        new.price, new.moving, new.moved, new.values = old.price, old.moving, old.moved, old.values
    new.closes = old.closes | new.closes
    new.model = old.model if new.model == Model() else new.model
    new.dividends, new.specials = (
        _by_date(*old.dividends, *new.dividends),
        _by_date(*old.specials, *new.specials),
    )
    for id, action in old.actions.items():
        action.noted = replace(
            action.noted, symbol=symbol, notice=replace(action.noted.notice, symbol=symbol)
        )
        action.applied = replace(action.applied, symbol=symbol) if action.applied else None
        for change in action.changes.values():
            change.first = replace(change.first, symbol=symbol)
            change.payments = [replace(each, symbol=symbol) for each in change.payments]
        if (kept := new.actions.setdefault(id, action)) is not action and kept.applied:
            kept.changes |= action.changes


def _by_date(*dividends: CashDividend) -> tuple[CashDividend, ...]:
    """The last for each date."""
    latest = {each.ex_date: each for each in dividends}
    return tuple(latest[day] for day in sorted(latest))


@folds(ev.EdspValue)
def _window_value(event: ev.EdspValue, state: State, working: Working) -> None:
    state.touch_underlying(event.symbol).values.append(ev.Mark(event.price, event.price_ts))
