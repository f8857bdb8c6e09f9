"""Events as the blotter's lines. It repeats what the engine said, and works out no order's state."""

from datetime import datetime
from decimal import Decimal
from itertools import islice
from typing import Literal

from msgspec import Struct

from coulisse.api import events, in_paris, queries
from coulisse_console.history import REFUSALS, History, Kind

LINES = 200
WORDS = {
    "order.rejected": "refused",
    "order.live": "confirmed",
    "order.unknown": "unanswered",
    "amend.rejected": "amend refused",
    "cancel.rejected": "cancel refused",
    "exercise.rejected": "exercise refused",
    "exercise.withdrawn": "withdrawn",
    "position.closed": "settled",
    "future.delivered": "delivered",
}


class Line(Struct, kw_only=True, omit_defaults=True):
    key: str
    what: str
    account: str | None
    ts: datetime | None = None
    tone: Literal["bad", "warn", "good"] | None = None
    id: str | None = None
    side: str | None = None
    qty: int | None = None
    instrument: str | None = None
    price: Decimal | None = None
    reason: str | None = None
    text: str | None = None


def event_lines(history: History, kind: Kind, account: str | None) -> list[Line]:
    """The newest lines first. A kill of all accounts is on every account's blotter."""
    wanted = (e for e in reversed(history.kept[kind]) if not account or _account(e) in (account, None))
    orders: dict[tuple[str, str], list[events.OrderAccepted]] = {}
    for event in history.kept["all"]:
        if type(event) is events.OrderAccepted:
            orders.setdefault((event.account, event.id), []).append(event)
    lines = []
    for event in islice(wanted, LINES):
        line = _line(event)
        if line.instrument is None and isinstance(event, events.OrderEvent) and "exercise" not in event.type:
            # An id may be used again on a later day, so take the last order before this event.
            for order in orders.get((event.account, event.id), ()):
                if order.seq < event.seq:
                    line.instrument, line.side = subject(order), order.side
        lines.append(line)
    return lines


def working_line(order: queries.OrderRow) -> Line:
    return Line(
        key=f"{order.account} {order.id}",
        what=order.state.replace("_", " "),
        tone="warn" if order.state == "unknown" else None,
        account=order.account,
        id=order.id,
        side=order.side,
        qty=order.leaves,
        instrument=subject(order),
        price=order.price,
        text=f"{order.tif.upper()}, {order.leaves} of {order.qty} left",
    )


def subject(order: events.OrderDecision | queries.OrderRow) -> str:
    """The instrument, or a strategy's legs."""
    return order.instrument or " ".join(f"{leg.ratio:+} {leg.instrument}" for leg in order.legs or ())


def _account(event: events.Recorded) -> str | None:
    return getattr(event, "account", None)


def _line(event: events.Recorded) -> Line:
    line = Line(
        key=str(event.seq),
        ts=in_paris(event.ts),
        what=WORDS.get(event.type) or event.type.rpartition(".")[2],
        tone="bad" if isinstance(event, REFUSALS) else None,
        account=_account(event),
    )
    for name in ("id", "side", "qty", "instrument", "price", "reason", "text"):
        setattr(line, name, getattr(event, name, None))
    if isinstance(event, events.OrderDecision):
        line.instrument = subject(event)
    _explain(line, event)
    if isinstance(event, events.Result) and event.provisional:
        line.text = f"{line.text or ''} (provisional)".lstrip()
    return line


def _explain(line: Line, event: events.Recorded) -> None:
    match event:
        case events.OrderAccepted() | events.OrderAmended() if event.warnings:
            line.tone, line.reason, line.text = "warn", ", ".join(event.warnings), "Passed with a warning"
        case events.OrderAccepted() | events.OrderAmended() if event.pending:
            line.text = "Sent to the venue"
        case events.OrderFilled():
            line.tone, line.text = "good", f"{event.leaves} left" if event.leaves else None
        case events.OrderBusted():
            line.tone, line.text = "warn", f"The exchange invalidated the fill {event.exec_id}"
        case events.OrderUnknown():
            line.tone, line.text = "warn", "The venue has not answered, and the order keeps its risk"
        case events.Killed() | events.Resumed():
            line.tone = "bad" if isinstance(event, events.Killed) else None
            line.text = None if event.account else "All accounts"
        case events.ExerciseAccepted():
            line.what, line.text = (
                f"to {event.action}",
                f"At the cut-off, {in_paris(event.cutoff):%d %b %H:%M}",
            )
        case events.Cash():
            line.text = f"{event.amount:+,f} {event.currency}, {event.kind.replace('_', ' ')}"
        case events.Delivery():
            line.text = f"{event.shares:+,} shares, value date {event.value_date}"
        case events.FutureDelivered():
            line.text = f"As {event.future}"
