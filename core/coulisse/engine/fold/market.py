"""Folds for listed series, durable prices, models and dividends."""

from coulisse.engine.fold.registry import folds
from coulisse.engine.state import State
from coulisse.engine.working import Working
from coulisse.messages import events as ev
from coulisse.messages.model import CashDividend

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
    by_date = {each.ex_date: each for each in (*known, CashDividend(event.ex_date, event.amount))}
    dividends = tuple(by_date[day] for day in sorted(by_date))
    if event.special:
        underlying.specials = dividends
    else:
        underlying.dividends = dividends


@folds(ev.EdspValue)
def _window_value(event: ev.EdspValue, state: State, working: Working) -> None:
    state.touch_underlying(event.symbol).values.append(ev.Mark(event.price, event.price_ts))
