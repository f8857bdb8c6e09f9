"""Rows of market data as messages."""

from collections.abc import Iterable, Iterator

from coulisse.errors import InvalidMessage
from coulisse.files.header import PRICE_ROLES
from coulisse.files.instruments import check_lot, instrument_of, subject_of, symbol_of
from coulisse.files.row import Fields, Result, Row
from coulisse.files.vocabulary import FACILITIES, SPECIAL
from coulisse.messages.instrument import Instrument, class_of

_LIVE_PRICE_ROLES = ("price", "last", "close", "fair_value", "settlement")


def price_role(row: Row) -> str | None:
    return row.has(*(PRICE_ROLES if row.day_over or not row.has("time") else _LIVE_PRICE_ROLES))


def prices(row: Row) -> Iterator[Fields]:
    """An underlying's price or close; a contract's settlement, trade or fair value, and its quote."""
    role, subject = price_role(row), subject_of(row)
    day = row.at.date() if row.day_over else None
    if day and not row.layout.catalog.calendar.is_trading_day(day) and not row.given(role or "bid"):
        row.layout.notify(f"{row.layout.name}, line {row.line}: skipped, as {day} is a holiday with no price")
        return
    if isinstance(subject, str):
        if role in ("settlement", "fair_value"):
            raise row.fault(role, f"it is a contract's price, and {subject} has no contract month")
        price = row.need(role or "price", row.market_price)
        yield {"type": "close" if day else "price", "symbol": subject, "price": price, "day": day}
        return
    check_lot(row, subject)
    quoted = row.has("bid", "ask") and not (day and role)
    if role and (row.given(role) or not quoted):
        yield _contract_price(row, role, subject)
    if quoted:
        sides = {side: row.market_price(side) for side in ("bid", "ask")}
        sizes = {size: row.whole(size) for size in ("bid_qty", "ask_qty")}
        yield {"type": "quote", "instrument": str(subject), **sides, **sizes}


def _contract_price(row: Row, role: str, instrument: Instrument) -> Fields:
    fields = {"instrument": str(instrument), "price": row.need(role, row.market_price)}
    if role == "settlement" or (row.day_over and role != "fair_value"):
        return {"type": "settlement", "day": row.at.date() if row.day_over else None, **fields}
    if role == "fair_value" or instrument.right:
        return {"type": "fair_value", "delta": row.number("delta"), **fields}
    return {"type": "trade", "qty": row.whole("qty") or 1, **fields}


def trades(row: Row) -> Iterator[Fields]:
    if row.word("facility", FACILITIES) not in (None, "book"):
        raise row.fault("facility", "only a trade in the order book is a reference: leave this one out")
    price = row.need(row.has(*_LIVE_PRICE_ROLES) or "price", row.market_price)
    yield {
        "type": "trade",
        "instrument": instrument_of(row),
        "price": price,
        "qty": row.need("qty", row.whole),
    }


def dividends(row: Row) -> Iterator[Fields]:
    yield {
        "type": "dividend",
        "symbol": symbol_of(row),
        "ex_date": row.need("ex_date", row.day),
        "amount": row.need(row.has("dividend") or "amount", row.number),
        "special": row.word("special", SPECIAL) == "special",
    }


def series(rows: Iterable[Row]) -> Iterator[Result]:
    """The exchange's list covers every class, so those that are not enabled are passed over."""
    foreign, last = 0, None
    for last in rows:
        try:
            instrument = instrument_of(last, any_lot=True)
            if last.layout.catalog.is_class(class_of(instrument)):
                yield last, {"type": "series.add", "instrument": instrument, "lot": last.whole("lot")}
            else:
                foreign += 1
        except InvalidMessage as problem:
            yield last, problem
    if foreign and last:
        last.layout.notify(f"{last.layout.name}: skipped {foreign} series of classes that are not enabled")
