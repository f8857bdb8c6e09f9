"""What a corporate action would do to positions, found by running it on a copy of the engine."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from msgspec import Struct

from coulisse.desk.arguments import Number
from coulisse.desk.driving import all_positions, checked, copy_of, latest_price, move_clock, run, status_of
from coulisse.desk.results import Readable
from coulisse.engine import Engine
from coulisse.errors import InvalidMessage
from coulisse.messages import events as ev
from coulisse.messages.inputs import CorporateAction
from coulisse.messages.instrument import class_of
from coulisse.messages.queries import PositionRow
from coulisse.rules.calendar import at
from coulisse.text.answers import Parts
from coulisse.text.sentences import terms
from coulisse.text.tables import Table

SECOND = timedelta(seconds=1)


class AdjustedPosition(Struct, frozen=True, kw_only=True):
    account: str
    qty: int
    old: str
    new: str
    old_lot: Decimal
    new_lot: Decimal
    price: Decimal | None
    """The option's price, on which its equalisation rests."""
    equalisation: Decimal | None
    """Positive is received. None for a future, and for an option with no price."""
    currency: str


class Preview(Struct, Readable, frozen=True, kw_only=True, tag="preview", tag_field="type"):
    notice: CorporateAction
    close: Decimal | None
    """The cum price. None if the exchange's `final` figures made it needless."""
    ratio: Decimal
    lots: dict[str, Decimal]
    """Each adjusted class's new lot."""
    look_alikes: tuple[str, ...]
    """Classes whose codes suggest the same share, and which are not adjusted."""
    positions: list[AdjustedPosition]
    cancelled: list[ev.OrderCancelled]
    alerts: list[ev.Alert]

    def table(self) -> Table:
        return Table(
            ("Account", "Qty", "Old", "Old lot", "New", "New lot", "Price", "Equalisation", "Currency"),
            [
                (p.account, p.qty, p.old, p.old_lot, p.new, p.new_lot, p.price, p.equalisation, p.currency)
                for p in self.positions
            ],
        )

    def parts(self) -> Parts:
        basis = "" if self.close is None else f", at a close of {self.close:f}"
        lots = ", ".join(f"{code} {lot:f}" for code, lot in self.lots.items())
        parts: Parts = [f"{self.notice.symbol}: {terms(self.notice)}"]
        if lots:
            parts.append(f"Ratio {self.ratio:f}{'' if self.notice.final else basis}. New lots: {lots}")
        parts += ["", self.table() if self.positions else "No position is adjusted.", ""]
        if self.cancelled:
            parts.append("Orders cancelled: " + ", ".join(f"{o.account} {o.id}" for o in self.cancelled))
        if self.look_alikes:
            codes = ", ".join(self.look_alikes)
            parts.append(f"Not adjusted, as the configuration gives them another `underlying`: {codes}")
        parts += [f"Alert: {alert.text}" for alert in self.alerts]
        final = "with the Final Notice's figures" if self.notice.final else "which the Final Notice outranks"
        return [*parts, f"This is a preview, {final}. A positive equalisation is received."]

    def __repr__(self) -> str:
        return self._text()


def notice_of(engine: Engine, fields: Mapping[str, Any]) -> CorporateAction:
    """A notice that needs no id, and whose `ts` cannot move the clock."""
    notice = checked(engine, {"id": "preview", **fields, "type": "corporate_action", "ts": None})
    assert isinstance(notice, CorporateAction)
    return notice


def cum_day(engine: Engine, notice: CorporateAction) -> date:
    return engine.host.config.calendar.shift(notice.effective, -1)


def send_close(copy: Engine, notice: CorporateAction, price: Number) -> list[ev.Event]:
    close = {"type": "close", "symbol": notice.symbol, "price": price, "day": cum_day(copy, notice)}
    return run(copy, close).events


def preview(engine: Engine, notice: CorporateAction, close: Number | None = None) -> Preview:
    """Without `close`, the cum price is the close that the engine has, or else the latest price."""
    copy = copy_of(engine)
    latest = latest_price(copy, copy.underlying(notice.symbol) or "")
    events = move_clock(copy, at(notice.effective) - SECOND).events
    if close is not None:
        events += send_close(copy, notice, close)
    before, start = all_positions(copy), len(events)
    noting = run(copy, notice)
    noted = noting.answer
    assert isinstance(noted, ev.ActionNoted)
    events += noting.events + move_clock(copy, at(notice.effective)).events
    if close is None and latest is not None and _applied(events, noted) is None:
        events += send_close(copy, notice, latest)
    alerts = [alert for alert in status_of(copy).alerts if alert.key.endswith(f" {noted.symbol} {noted.id}")]
    if (applied := _applied(events, noted)) is None:
        raise InvalidMessage(_why_not(noted, alerts, has_close=(close, latest) != (None, None)))
    return Preview(
        notice=noted.notice,
        close=applied.close,
        ratio=applied.ratio,
        lots={
            e.code: e.lot for e in events if isinstance(e, ev.ContractAdjusted) and e.code in applied.classes
        },
        look_alikes=noted.look_alikes,
        positions=_positions(copy, noted, before, events[start:]),
        cancelled=_cancelled(engine, noted, events),
        alerts=alerts,
    )


def _applied(events: list[ev.Event], noted: ev.ActionNoted) -> ev.ActionApplied | None:
    found = (e for e in events if isinstance(e, ev.ActionApplied))
    return next((each for each in found if (each.symbol, each.id) == (noted.symbol, noted.id)), None)


def _why_not(noted: ev.ActionNoted, alerts: list[ev.Alert], *, has_close: bool) -> str:
    if noted.duplicate and not any(alert.code == "action_waits" for alert in alerts):
        return f"Notice {noted.id} has taken effect already"
    if not has_close:
        return (
            f"{noted.symbol} has no price: give the `close` of the last day before {noted.notice.effective}"
        )
    return " ".join(alert.text for alert in alerts)


def _cancelled(engine: Engine, noted: ev.ActionNoted, events: list[ev.Event]) -> list[ev.OrderCancelled]:
    ended = (e for e in events if isinstance(e, ev.OrderCancelled) and e.reason == "corporate_action")
    return [each for each in ended if engine.underlying_of_order(each.account, each.id) == noted.symbol]


def _positions(
    copy: Engine, noted: ev.ActionNoted, before: list[PositionRow], events: list[ev.Event]
) -> list[AdjustedPosition]:
    ids = [held.instrument for held in before]
    changes: dict[str, ev.SeriesAdjusted] = {}
    paid: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for event in events:
        if isinstance(event, ev.SeriesAdjusted) and event.symbol == noted.symbol:
            if event.action == noted.id:
                changes[event.old] = event
            elif not changes:  # another action of the same morning came first
                ids = [event.new if id == event.old else id for id in ids]
        elif isinstance(event, ev.Cash) and (event.symbol, event.action) == (noted.symbol, noted.id):
            paid[event.account, event.instrument] += event.amount
    return [
        AdjustedPosition(
            account=held.account,
            qty=held.qty,
            old=change.old,
            new=change.new,
            old_lot=change.old_lot,
            new_lot=change.lot,
            price=change.price,
            equalisation=None if change.price is None else paid[held.account, change.new],
            currency=copy.host.contracts[class_of(change.old)].currency,
        )
        for held, id in zip(before, ids, strict=True)
        if (change := changes.get(id)) is not None
    ]
