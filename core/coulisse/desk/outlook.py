"""What the coming expiries would bring at current prices, found by running a copy of the engine to them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal

from msgspec import Struct, structs

from coulisse.desk.driving import all_positions, ask, copy_of, latest_price, move_clock, run, status_of
from coulisse.desk.preview import SECOND, send_close
from coulisse.desk.results import Readable
from coulisse.engine import Engine
from coulisse.messages import events as ev
from coulisse.messages.instrument import parse_instrument
from coulisse.messages.queries import AnswerExpiring, ExpiringRow
from coulisse.messages.values import ZERO
from coulisse.rules.calendar import DAY, at
from coulisse.text.answers import Parts, expiring_table
from coulisse.text.tables import Table

NEAR = Decimal("0.01")
_VERBS = {
    ev.Exercised: "exercised",
    ev.Assigned: "assigned",
    ev.Lapsed: "lapsed",
    ev.PositionClosed: "settled",
}


class ExpiringPosition(Struct, kw_only=True):
    """One position and its fate. Positive amounts are received."""

    account: str
    instrument: str
    underlying: str
    currency: str
    qty: int
    day: date
    price: Decimal | None = None
    """The final price that was assumed."""
    near_strike: bool = False
    lots: dict[str, int] = {}
    """How many are `exercised`, `assigned`, `lapsed` or `settled`. Empty if the position stays open."""
    cash: Decimal | None = None
    shares: int | None = None
    cash_for_shares: Decimal | None = None
    future: str | None = None
    future_qty: int | None = None

    def outcome(self) -> str:
        if len(self.lots) == 1 and sum(self.lots.values()) == abs(self.qty):
            return next(iter(self.lots))
        some = ", ".join(f"{lots} {verb}" for verb, lots in self.lots.items())
        return some or ("no price" if self.price is None and self.cash is None else "stays open")

    def add(self, result: ev.Result) -> None:
        match result:
            case ev.LotsEnded():
                verb = _VERBS[type(result)]
                self.lots[verb] = self.lots.get(verb, 0) + result.qty
            case ev.Cash():
                self.cash = (self.cash or ZERO) + result.amount
            case ev.Delivery():
                self.shares = (self.shares or 0) + result.shares
                self.cash_for_shares = (self.cash_for_shares or ZERO) - result.shares * result.price
            case ev.FutureDelivered():
                self.future, self.future_qty = result.future, (self.future_qty or 0) + result.qty


class Total(Struct, frozen=True):
    """An account's net amount of a currency, of an underlying's shares, or of a future's lots."""

    account: str
    kind: str
    """`cash` (what is paid for shares included), `shares` or `futures`."""
    of: str
    amount: Decimal


class Outlook(Struct, Readable, frozen=True, kw_only=True, tag="outlook", tag_field="type"):
    ts: datetime
    until: date
    months: list[ExpiringRow]
    positions: list[ExpiringPosition]
    totals: list[Total]
    alerts: list[ev.Alert]

    def table(self) -> Table:
        headers = ("Day", "Account", "Instrument", "Qty", "Price", "Near", "Outcome")
        return Table(
            (*headers, "Cash", "Shares", "For shares", "Currency", "Future", "Lots"),
            [
                (
                    *(p.day, p.account, p.instrument, p.qty, p.price, p.near_strike or None, p.outcome()),
                    *(p.cash, p.shares, p.cash_for_shares, p.currency, p.future, p.future_qty),
                )
                for p in self.positions
            ],
        )

    def parts(self) -> Parts:
        span = f"from {self.ts:%Y-%m-%d %H:%M} to the end of {self.until}"
        if not (self.months or self.positions):
            return [f"Nothing that is held or listed expires {span}."]
        parts: Parts = [f"What expires {span} (Paris time), were prices to stay as they are.", ""]
        parts += [expiring_table(self.months)]
        if self.positions:
            parts += ["", self.table().without_empty_columns()]
        if self.totals:
            rows = [(total.account, total.kind, total.of, total.amount) for total in self.totals]
            parts += ["", Table(("Account", "Net", "Of", "Received"), rows)]
        return parts + [""] * bool(self.alerts) + [f"Would raise: {alert.text}" for alert in self.alerts]

    def __repr__(self) -> str:
        return self._text()


def outlook(engines: Sequence[Engine], days: int, near: Decimal = NEAR) -> Outlook:
    """Over one engine, or each shard's. A strike within the fraction `near` of the price is marked."""
    runs = [_Run(engine, days, near) for engine in engines]
    for each in runs:
        each.play()
    months = [month for each in runs for month in each.months.values()]
    positions = [position for each in runs for position in each.positions.values()]
    return Outlook(
        ts=max(each.start for each in runs),
        until=max(each.until for each in runs),
        months=sorted(months, key=lambda month: (month.last_trading_day, month.code)),
        positions=sorted(positions, key=lambda held: (held.day, held.account, held.instrument)),
        totals=_totals(positions),
        alerts=[alert for each in runs for alert in each.alerts],
    )


def _totals(positions: Iterable[ExpiringPosition]) -> list[Total]:
    sums: dict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for p in positions:
        cash = ("cash", p.currency)
        amounts = [(cash, p.cash), (cash, p.cash_for_shares), (("shares", p.underlying), p.shares)]
        for (kind, of), amount in [*amounts, (("futures", p.future or ""), p.future_qty)]:
            if amount is not None:
                sums[p.account, kind, of] += amount
    return [Total(*key, amount) for key, amount in sorted(sums.items())]


class _Run:
    """One engine's copy, taken through the coming days with each month's final price set to today's."""

    def __init__(self, engine: Engine, days: int, near: Decimal) -> None:
        self._copy, self._near = copy_of(engine), near
        self.months = {(row.code, row.month): row for row in self._expiring(days)}
        assert self._copy.now is not None  # or the query would have been refused
        self.start, self.until = self._copy.now, self._copy.now.date() + timedelta(days=days)
        self.positions: dict[tuple[str, str], ExpiringPosition] = {}
        self.alerts: list[ev.Alert] = []
        self._held = {(row.account, row.instrument): row.qty for row in all_positions(self._copy)}
        self._adjusted: set[str] = set()
        self._fixed: set[tuple[str, str]] = set()

    def play(self) -> None:
        copy, day, seq = self._copy, self.start.date(), self._copy.seq
        while day <= self.until:
            self._take(move_clock(copy, at(day)).events)
            self._close_for_actions(day)
            self._fix_prices()
            self._take(move_clock(copy, at(day + DAY) - SECOND).events)
            day += DAY
        self.alerts = [alert for alert in status_of(copy).alerts if alert.seq > seq]

    def _expiring(self, days: int) -> list[ExpiringRow]:
        return ask(self._copy, {"type": "query.expiring", "days": days}, AnswerExpiring).expiring

    def _close_for_actions(self, day: date) -> None:
        """A notice that is due waits for a close, which at current prices is the latest price."""
        for notice in status_of(self._copy).notices:
            if notice.effective <= day and (price := latest_price(self._copy, notice.symbol)) is not None:
                self._take(send_close(self._copy, notice, price))

    def _fix_prices(self) -> None:
        due = {(row.code, row.month): row for row in self._expiring(0)}
        due = {key: row for key, row in due.items() if key not in self._fixed}
        for key, row in due.items():
            # Today's price may be stale by then, so it is kept, unless an action has scaled it since.
            if key in self.months and row.code not in self._adjusted:
                due[key] = structs.replace(row, price=self.months[key].price)
        self._fixed.update(due)
        self.months.update(due)
        for held in all_positions(self._copy) if due else ():
            series = parse_instrument(held.instrument)
            if (month := due.get((series.code, series.month))) is not None:
                self._held[held.account, held.instrument] = held.qty
                self._price(self._position(held.account, held.instrument, month.last_trading_day), month)
        for row in due.values():
            if row.price is not None:
                edsp = {"type": "edsp", "class": row.code, "month": row.month, "price": row.price}
                self._take(run(self._copy, edsp).events)

    def _price(self, position: ExpiringPosition, month: ExpiringRow) -> None:
        position.day, position.price = month.last_trading_day, month.price
        strike = parse_instrument(position.instrument).strike
        if strike is not None and month.price is not None:
            position.near_strike = abs(month.price - strike) <= self._near * month.price

    def _take(self, events: Iterable[ev.Event]) -> None:
        for event in events:
            if isinstance(event, ev.ActionApplied):
                self._adjusted.update(event.classes)
            elif isinstance(event, ev.SeriesAdjusted):
                holders = [(account, qty) for (account, id), qty in self._held.items() if id == event.old]
                self._held.update({(account, event.new): qty for account, qty in holders})
            elif isinstance(event, ev.Result):
                self._position(event.account, event.instrument, event.ts.date()).add(event)

    def _position(self, account: str, instrument: str, day: date) -> ExpiringPosition:
        if (account, instrument) not in self.positions:
            contract = self._copy.host.contracts[parse_instrument(instrument).code]
            self.positions[account, instrument] = ExpiringPosition(
                account=account,
                instrument=instrument,
                underlying=contract.underlying,
                currency=contract.currency,
                qty=self._held.get((account, instrument), 0),
                day=day,
            )
        return self.positions[account, instrument]
