"""The inputs that take a month of a class through its last day, with positions on both sides."""

from collections.abc import Iterator
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any

from coulisse.engine.catalog import Month
from coulisse.engine.final_prices import window
from coulisse.messages.instrument import Instrument
from coulisse.rules.calendar import DAY, at

Cue = tuple[datetime, dict[str, Any]]
HOLDINGS = {"long": 7, "short1": -3, "short2": -3, "short3": -1}
"""Uneven, so that an amount which is rounded for each account does not cancel out."""
PRICE = Decimal("101.37")
STRIKES = (Decimal(90), Decimal(110))
COST = Decimal(100)


def instruments(month: Month) -> list[str]:
    """A future, or a call and a put on each side of the price."""
    if month.rules.contract.kind == "future":
        return [month.key]
    return [str(Instrument(month.rules.code, month.month, right, k)) for k in STRIKES for right in ("C", "P")]


def last_day(month: Month) -> Iterator[Cue]:
    """`month` is seen from its last day. Every kind of evidence comes, then the official price."""
    rules, contract, day = month.rules, month.rules.contract, month.rules.day
    dawn = at(day, time(0, 30))
    for instrument in instruments(month):
        for account, qty in HOLDINGS.items():
            held = {"account": account, "instrument": instrument, "qty": qty, "price": COST}
            yield dawn, {"type": "position.set", **held}
    if contract.asset == "share":
        yield (
            dawn,
            {"type": "dividend", "symbol": contract.underlying, "ex_date": day - 7 * DAY, "amount": "1.2345"},
        )
    yield from _trading(month)
    span = window(month, rules.exercise, day) if rules.exercise else None
    for moment in _minutes(*span) if span else ():
        yield moment, {"type": "price", "symbol": contract.underlying, "price": PRICE}
    close = rules.closes(day, last_day=True) - timedelta(seconds=1)
    if contract.future is not None:
        yield close, {"type": "settlement", "instrument": f"{contract.future}-{month.month}", "price": PRICE}
    elif contract.asset != "commodity" or (rules.exercise and rules.exercise.settlement != "goods"):
        yield close, {"type": "close", "symbol": contract.underlying, "price": PRICE}
    yield (
        at(day + DAY, time(0, 30)),
        {"type": "edsp", "class": rules.code, "month": month.month, "price": PRICE},
    )


def _trading(month: Month) -> Iterator[Cue]:
    """A reference, an order at it and an order far above it."""
    if (session := month.book_session) is None:
        return
    instrument, moment = instruments(month)[0], session.start
    yield moment, {"type": "fair_value", "instrument": instrument, "price": COST}
    for number, price in enumerate((COST, 100 * COST)):
        order = {"id": f"{month.rules.code}-{number}", "account": "trader", "side": "buy", "qty": 1}
        yield moment, {"type": "order.new", **order, "instrument": instrument, "price": price}


def _minutes(start: datetime, end: datetime) -> list[datetime]:
    """Each minute of the window's last hour, and its start."""
    moments = (end - timedelta(minutes=n) for n in range(61))
    return sorted({start, *(moment for moment in moments if moment > start)})
