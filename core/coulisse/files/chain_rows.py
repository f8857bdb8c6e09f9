"""Rows of an option chain as `chain` messages."""

import itertools
import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from pathlib import Path

from coulisse.errors import InvalidMessage
from coulisse.files.entry import Unreadable
from coulisse.files.header import PRICE_ROLES
from coulisse.files.instruments import check_lot, month_of_row, subject_of, symbol_of
from coulisse.files.row import Fields, Layout, Result, Row
from coulisse.files.vocabulary import RIGHTS
from coulisse.messages.inputs import ChainPrice
from coulisse.messages.instrument import Instrument

MAX_CHAIN_STRIKES = 3000
_STANDARD_ONLY = "a chain holds standard options only"


def chains(rows: Iterable[Row]) -> Iterator[Result]:
    """One message for each class and time."""
    for _, group in itertools.groupby(rows, lambda row: row.at):
        found: dict[str, _Chain] = {}
        for row in group:
            try:
                code, strike = _chain_price(row)
                found.setdefault(code, _Chain(row, code)).add(row, strike)
            except InvalidMessage as problem:
                yield row, problem
        yield from ((chain.first, chain.message()) for chain in found.values() if chain.strikes)


class _Chain:
    def __init__(self, first: Row, code: str) -> None:
        self.first, self._code = first, code
        self._spot: Decimal | None = None
        self.strikes: dict[tuple[str, Decimal], ChainPrice] = {}

    def add(self, row: Row, new: ChainPrice) -> None:
        spot = row.market_price("spot")
        if spot and self._spot and spot != self._spot:
            raise row.fault("spot", f"{spot} differs from the {self._spot} of the chain's earlier rows")
        if old := self.strikes.get((new.month, new.strike)):
            if None not in (old.call, new.call) or None not in (old.put, new.put):
                raise Unreadable(f"the strike {new.strike} of {new.month} has a price in an earlier row")
            call, put = (new.call, old.put) if old.call is None else (old.call, new.put)
            new = ChainPrice(new.month, new.strike, call, put)
        elif len(self.strikes) == MAX_CHAIN_STRIKES:
            raise Unreadable(f"a chain may have {MAX_CHAIN_STRIKES} strikes at one time")
        self.strikes[new.month, new.strike], self._spot = new, self._spot or spot

    def message(self) -> Fields:
        spot = self._spot or self.first.layout.options.spot
        strikes = [self.strikes[key] for key in sorted(self.strikes)]
        return {"type": "chain", "class": self._code, "prices": strikes, "spot": spot}


def _chain_price(row: Row) -> tuple[str, ChainPrice]:
    if row.has("call", "put", "call_bid", "put_bid"):
        code = _option_class(row)
        month, strike = month_of_row(row, code), row.need("strike", row.number)
        sides = {side: _side_price(row, side) for side in ("call", "put")}
    else:
        if row.has("right") and not row.has("instrument"):
            code = _option_class(row)
            month, strike = month_of_row(row, code), row.need("strike", row.number)
            right = row.need("right", lambda role: row.word(role, RIGHTS))
        elif isinstance(option := subject_of(row), Instrument) and option.strike and not option.version:
            code, month, strike, right = option.code, option.month, option.strike, option.right or ""
        else:
            right = "F"
        if right == "F":
            raise Unreadable(_STANDARD_ONLY)
        sides = {
            "call" if right == "C" else "put": row.need(row.has(*PRICE_ROLES) or "price", row.market_price)
        }
    if row.whole("version"):
        raise row.fault("version", _STANDARD_ONLY)
    check_lot(row, Instrument(code, month))
    last_day = row.layout.catalog.last_day(code, month)
    if last_day is None:
        raise Unreadable(f"{code} has no month {month}")
    if last_day < row.at.date() or (last_day == row.at.date() and row.day_over):
        raise Unreadable(f"{code}-{month} stopped trading on {last_day}, before this price")
    if all(price is None for price in sides.values()):
        raise Unreadable("the row has no price for the call or the put")
    try:
        return code, ChainPrice(month, strike, **sides)
    except ValueError as error:
        raise Unreadable(str(error)) from None


def _side_price(row: Row, side: str) -> Decimal | None:
    if row.has(side):
        return row.market_price(side)
    bid, ask = row.market_price(f"{side}_bid"), row.market_price(f"{side}_ask")
    return None if bid is None or ask is None else (bid + ask) / 2


def _option_class(row: Row) -> str:
    return option_class(row.layout, symbol_of(row))


def option_class(layout: Layout, symbol: str) -> str:
    """Of several classes on one underlying, the one that the file's name holds."""
    classes = layout.catalog.option_classes(symbol)
    words = re.findall("[A-Z0-9]+", Path(layout.name).stem.upper())
    classes = classes if len(classes) == 1 else [code for code in classes if code in words] or classes
    if len(classes) != 1:
        choice = f"give --symbol with one of {', '.join(classes[:12])}" if classes else "none is enabled"
        raise Unreadable(f"a chain is of one option class on {symbol}: {choice}")
    return classes[0]
