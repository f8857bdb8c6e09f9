"""The kinds of table, and how the columns tell them apart."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Literal

from msgspec import Struct

from coulisse.errors import InvalidMessage
from coulisse.files import account_rows, chain_rows, market_rows, message_rows, rate_rows
from coulisse.files.entry import Unreadable, shown
from coulisse.files.header import PRICE_ROLES, Header
from coulisse.files.options import KindName
from coulisse.files.row import Fields, Result, Row
from coulisse.files.vocabulary import fold

Timing = Literal["standing", "closing", "market", "request"]
"""When rows with no time run: see `coulisse.files.schedule`."""
_NAMES = "instrument class symbol isin month year right strike version lot"
_PRICES = " ".join(PRICE_ROLES)


class Kind(Struct, frozen=True):
    label: str
    timing: Timing
    convert: Callable[[Iterable[Row]], Iterator[Result]]
    needs: tuple[str, ...]
    """Groups of roles. The table must have one of each group."""
    takes: str = ""
    """The other roles that it reads."""

    def roles(self) -> list[str]:
        return " ".join(("date time", *self.needs, self.takes)).split()


def _each(convert: Callable[[Row], Iterable[Fields]]) -> Callable[[Iterable[Row]], Iterator[Result]]:
    def convert_all(rows: Iterable[Row]) -> Iterator[Result]:
        for row in rows:
            try:
                results: list[Fields | InvalidMessage] = list(convert(row))
            except InvalidMessage as problem:
                results = [problem]
            for result in results:
                yield row, result

    return convert_all


_PRICE_COLUMNS = (f"{_PRICES} bid ask",), f"{_NAMES} bid_qty ask_qty delta"
KINDS: dict[KindName, Kind] = {
    "series": Kind("series", "standing", market_rows.series, (), _NAMES),
    "positions": Kind(
        "positions",
        "standing",
        account_rows.positions,
        ("position qty long short",),
        f"{_NAMES} account side average_price price",
    ),
    "dividends": Kind(
        "dividends",
        "standing",
        _each(market_rows.dividends),
        ("ex_date", "dividend amount"),
        f"{_NAMES} special",
    ),
    "rates": Kind("zero rates", "standing", rate_rows.curves, ("month", "rate rate_percent"), _NAMES),
    "prices": Kind("prices", "closing", _each(market_rows.prices), *_PRICE_COLUMNS),
    "closes": Kind("daily prices", "closing", _each(market_rows.prices), *_PRICE_COLUMNS),
    "chain": Kind(
        "an option chain",
        "closing",
        chain_rows.chains,
        (f"call put call_bid put_bid {_PRICES}", "strike instrument"),
        f"{_NAMES} call_ask put_ask spot",
    ),
    "trades": Kind(
        "the market's trades", "market", _each(market_rows.trades), (_PRICES, "qty"), f"{_NAMES} facility"
    ),
    "messages": Kind("messages", "request", _each(message_rows.messages), ("message",)),
    "fills": Kind(
        "our own fills",
        "request",
        _each(account_rows.fills),
        ("qty", "price average_price"),
        f"{_NAMES} trade_id account side action",
    ),
    "orders": Kind(
        "orders",
        "request",
        _each(account_rows.orders),
        ("side action", "qty action", "price action"),
        f"{_NAMES} id account legs order_type tif expire_date facility hedge_delta hedge_price deadline",
    ),
    "review": Kind(
        "trades to review",
        "request",
        _each(account_rows.reviews),
        ("price average_price last",),
        f"{_NAMES} legs reference",
    ),
}
"""In the order in which rows of the same time run."""
_NAME_HINTS: dict[KindName, str] = {
    "orders": "order|ordre",
    "positions": "posit|holding|portfolio|portefeuille",
    "fills": "fill|execution",
    "trades": "trade|transacti",
}


def tell_kind(header: Header, file_name: str, *, timed: bool) -> KindName:
    """By the columns. Where they fit several kinds, the file's name may choose."""

    def has(roles: str) -> bool:
        return not header.roles.keys().isdisjoint(roles.split())

    if has("message"):
        return "messages"
    if has("strike") and has("call put call_bid put_bid"):
        return "chain"
    if has("position long short") and not has("id trade_id"):
        return "positions"
    if has("rate rate_percent") and not has(f"{_PRICES} qty"):
        return "rates"
    if has("ex_date") or (has("dividend") and not has(_PRICES)):
        return "dividends"
    is_volume = has("qty") and fold(header.name_of("qty")) == "volume" and not has("account")
    is_deal = has("price average_price account") or not has(f"{_PRICES} bid ask")
    if has("side action") or (
        has("qty") and is_deal and not (is_volume and not (timed and has("instrument")))
    ):
        return _kind_of_deals(has, file_name, timed=timed)
    if has(f"{_PRICES} bid ask"):
        return (
            "chain" if has("price") and has("right") and has("strike") and not has("instrument") else "prices"
        )
    if has("instrument month isin") and not has("account"):
        return "series"
    found = ", ".join(shown(name) for name in header.names[:30] if name)
    raise Unreadable(
        f"its columns ({found}) do not say what it holds, as none is a price or a quantity that is known "
        "by that name. Give --column ROLE=HEADER, such as --column price=Mid"
    )


def _kind_of_deals(has: Callable[[str], bool], file_name: str, *, timed: bool) -> KindName:
    """Orders, fills, the market's trades and positions all have an instrument, a quantity and a price."""
    hints = [kind for kind, words in _NAME_HINTS.items() if re.search(words, fold(file_name))]
    hint = hints[0] if len(hints) == 1 else None
    if has("trade_id") or (hint == "trades" and not has("tif action")):
        if has("account") or hint == "fills":
            return "fills"
        if has("side"):
            raise Unreadable("these trades may be ours or the market's: give --kind fills or --kind trades")
        return "trades"
    if has("tif action") or (has("side") and has("price") and hint is None):
        return "orders"
    if hint is not None:
        return hint
    if not has("id") and not timed and (has("account average_price") or not has("price")):
        return "positions"
    if timed and not has("id account side"):
        return "trades"
    raise Unreadable("its columns fit several kinds: give --kind positions, trades, fills or orders")


def check_columns(kind: Kind, header: Header) -> None:
    for group in kind.needs:
        if header.roles.keys().isdisjoint(roles := group.split()):
            raise Unreadable(
                f"as {kind.label}, it needs a column for `{roles[0]}`: add one, or give "
                f"--column {roles[0]}=HEADER"
            )
    for role in header.rivals.keys() & kind.roles():
        raise Unreadable(f"two columns are named {shown(header.name_of(role))}: rename one of them")
