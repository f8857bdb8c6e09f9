"""Rows of orders, fills and positions as messages."""

import itertools
import re
from collections.abc import Iterable, Iterator
from decimal import Context, Decimal

import msgspec
from msgspec import Struct

from coulisse.config.defaults import DEFAULT_ACCOUNT
from coulisse.errors import InvalidMessage
from coulisse.files.entry import Unreadable, shown
from coulisse.files.instruments import instrument_of, spelled
from coulisse.files.row import Fields, Result, Row
from coulisse.files.vocabulary import ACTIONS, FACILITIES, LIMIT_ORDER, SIDES, TIMES_IN_FORCE
from coulisse.messages.values import MAX_LEGS, ZERO, Leg, plain

DEAL_PRICE_ROLES = ("price", "average_price")
_PRICE_DIGITS = Context(prec=20)
_LEG = re.compile(r"([-+]?\d{1,5}) ?[x*×]? +(\S.*)", re.ASCII)
_TAG = re.compile(r"tags?[:.] *(.+)", re.IGNORECASE)


def orders(row: Row) -> Iterator[Fields]:
    action = row.word("action", ACTIONS) or "new"
    order_id = _id_of(row, "id") if action == "new" else row.need("id", row.text)
    fields: Fields = {"type": f"order.{action}", "id": order_id, "account": _account_of(row)}
    if action == "amend":
        fields |= {"qty": row.whole("qty"), "price": row.number("price")}
    elif action == "new":
        row.word("order_type", LIMIT_ORDER)
        fields |= {
            "side": row.need("side", lambda role: row.word(role, SIDES)),
            "qty": row.need("qty", row.whole),
            "price": row.need("price", row.number),
            **traded(row),
            **_conditions(row),
        }
    yield fields


def _conditions(row: Row) -> Fields:
    expire_date = row.day("expire_date")
    hedged = row.given("hedge_delta") or row.given("hedge_price")
    named = zip(map(_TAG.fullmatch, row.layout.header.names), row.cells, strict=False)
    return {
        "tif": row.word("tif", TIMES_IN_FORCE) or ("gtd" if expire_date else None),
        "expire_date": expire_date,
        "facility": row.word("facility", FACILITIES),
        "hedge": {part: row.need(f"hedge_{part}", row.number) for part in ("delta", "price")}
        if hedged
        else None,
        "deadline": row.instant("deadline"),
        "tags": {tag[1]: str(cell) for tag, cell in named if tag and cell != ""} or None,
    }


def traded(row: Row) -> Fields:
    """The row's `instrument`, or its `legs`, written as in `1 FCE JUN26 | -1 FCE SEP26` or as JSON."""
    text = row.given("legs")
    if not re.match(r"[-+\[\d]", text):  # a column of strategies may hold a desk's own labels
        return {"instrument": instrument_of(row)}
    if text.startswith("["):
        try:
            return {"legs": msgspec.json.decode(text, type=list[Leg])}
        except (msgspec.DecodeError, RecursionError) as error:
            raise row.fault("legs", str(error)[:200]) from None
    legs = []
    for part in re.split("[|;]", text, maxsplit=MAX_LEGS):
        found = _LEG.fullmatch(part.strip())
        instrument = found and spelled(row, "legs", found[2])
        if not found or not instrument:
            raise row.fault("legs", f"{shown(part)} is not a ratio and an instrument, such as -1 FCE-202609")
        legs.append(Leg(str(instrument), int(found[1])))
    return {"legs": legs}


def fills(row: Row) -> Iterator[Fields]:
    """An order's id is not used, as it may stand on several fills."""
    if row.word("action", ACTIONS) not in (None, "new"):
        raise row.fault("action", "a fill cannot be amended or cancelled here: give the trades that stand")
    yield {
        "type": "position.adjust",
        "id": _id_of(row, "trade_id"),
        "account": _account_of(row),
        "instrument": instrument_of(row),
        "qty": _signed(row, "qty"),
        "price": row.need(row.has(*DEAL_PRICE_ROLES) or "price", row.number),
    }


def reviews(row: Row) -> Iterator[Fields]:
    price = row.need(row.has(*DEAL_PRICE_ROLES, "last") or "price", row.number)
    yield {"type": "query.trade_review", **traded(row), "price": price, "reference": row.number("reference")}


class _Position(Struct):
    first: Row
    lot: int | None
    qty: int = 0
    cost: Decimal | None = ZERO
    """None once a row has no price."""
    rows: int = 0

    def add(self, qty: int, price: Decimal | None) -> None:
        self.qty += qty
        self.cost = None if price is None or self.cost is None else self.cost + qty * price
        self.rows += 1

    def average_price(self) -> Decimal | None:
        return None if self.cost is None or not self.qty else plain(_PRICE_DIGITS.divide(self.cost, self.qty))


def positions(rows: Iterable[Row]) -> Iterator[Result]:
    """Rows of one account, instrument and time add up, as a clearer lists a position trade by trade."""
    for _, group in itertools.groupby(rows, lambda row: row.at):
        held: dict[tuple[str, str], _Position] = {}
        for row in group:
            try:
                account, instrument = _account_of(row), instrument_of(row, any_lot=True)
                qty, price = _net(row), row.number(row.has("average_price") or "price")
                lot = row.whole("lot")
                position = held.setdefault((account, instrument), _Position(row, lot))
                if lot != position.lot:
                    raise row.fault("lot", f"it is not that of {instrument} in line {position.first.line}")
                position.add(qty, price)
            except InvalidMessage as problem:
                yield row, problem
        if summed := [position.first for position in held.values() if position.rows > 1]:
            layout, lines = summed[0].layout, ", ".join(str(row.line) for row in summed[:10])
            more = " and more" * (len(summed) > 10)
            layout.notify(f"{layout.name}: later rows are added to the position of line {lines}{more}")
        for (account, instrument), position in held.items():
            fields = {
                "type": "position.set",
                "account": account,
                "instrument": instrument,
                "qty": position.qty,
            }
            yield position.first, fields | {"price": position.average_price(), "lot": position.lot}


def _net(row: Row) -> int:
    if row.has("position") or not row.has("long", "short"):
        return _signed(row, row.has("position") or "qty")
    long, short = row.whole("long"), row.whole("short")
    if long is None and short is None:
        raise Unreadable("the row has neither long nor short lots")
    return (long or 0) - abs(short or 0)


def _signed(row: Row, role: str) -> int:
    qty = row.need(role, row.whole)
    if not row.has("side") or not qty:
        return qty
    side = row.need("side", lambda role: row.word(role, SIDES))
    if side == "buy" and qty < 0:
        raise row.fault(role, f"{qty} contradicts the side {shown(row.text('side'))}")
    return qty if side == "buy" else -abs(qty)


def _id_of(row: Row, role: str) -> str:
    """With no such column, the file's name and the line."""
    return row.need(role, row.text) if row.has(role) else f"{row.layout.id_prefix}-{row.line}"


def _account_of(row: Row) -> str:
    options = row.layout.options
    account = row.text("account") or options.account
    if account is None:
        account = row.need("account", row.text) if row.has("account") else DEFAULT_ACCOUNT
    return options.accounts.get(account, account)
