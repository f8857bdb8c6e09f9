"""An answer in full, as lines and tables."""

import textwrap
from collections.abc import Iterable
from datetime import datetime
from decimal import Decimal

from coulisse.messages import queries as qr
from coulisse.messages.events import Event
from coulisse.messages.instrument import parse_instrument
from coulisse.messages.values import Limits, in_paris
from coulisse.rules.provenance import weakest
from coulisse.text.sentences import status_items, subject
from coulisse.text.tables import Table, layout, printable

Parts = list[str | Table]


def as_text(parts: Parts, most_rows: int) -> str:
    lines = []
    for part in parts:
        if isinstance(part, str):
            lines.append(printable(part))
            continue
        lines += layout(Table(part.headers, part.rows[:most_rows]))
        if len(part.rows) > most_rows:
            lines.append(f"... and {len(part.rows) - most_rows:,} more rows")
    return "\n".join(lines)


def details(answer: Event) -> Parts | None:
    """What to print for this answer, or None if its sentence says it all."""
    match answer:
        case qr.AnswerLimits():
            return _limits(answer)
        case qr.AnswerStrikes():
            return _strikes(answer)
        case qr.AnswerExpiries():
            rule = _rule(answer.rule, answer.status)
            return [table_of(answer) if answer.expiries else f"{answer.code} has no month open.", rule]
        case qr.AnswerStatus() if items := status_items(answer):
            return [Table(("What", "Detail"), items)]
        case qr.AnswerExpiring():
            return [expiring_table(answer.expiring) if answer.expiring else "Nothing expires in that time."]
        case qr.AnswerChain():
            return _chain(answer)
        case qr.AnswerClasses() | qr.AnswerOrders() | qr.AnswerPositions():
            table = table_of(answer)
            return [table if table.rows else f"No {answer.type.removeprefix('answer.')}."]
    return None


def table_of(
    answer: qr.AnswerClasses | qr.AnswerExpiries | qr.AnswerOrders | qr.AnswerPositions | qr.AnswerChain,
) -> Table:
    match answer:
        case qr.AnswerClasses():
            return Table(
                ("Class", "Kind", "Underlying", "Unit", "Currency", "Plugin", "Name"),
                [
                    (c.code, c.kind, c.underlying, c.unit, c.currency, c.plugin, c.name)
                    for c in answer.classes
                ],
            )
        case qr.AnswerExpiries():
            days = [(row.month, row.last_trading_day) for row in answer.expiries]
            return Table(
                ("Class", "Month", "Last trading day", "Weekday"),
                [(answer.code, month, day, f"{day:%A}") for month, day in days],
            )
        case qr.AnswerOrders():
            return Table(
                ("Account", "Id", "Side", "Qty", "Leaves", "Instrument", "Price", "Tif", "State"),
                [
                    (
                        o.account,
                        o.id,
                        o.side,
                        o.qty,
                        o.leaves,
                        subject(o.instrument, o.legs),
                        o.price,
                        o.tif,
                        o.state,
                    )
                    for o in answer.orders
                ],
            )
        case qr.AnswerPositions():
            rows = [(row.account, row.instrument, row.qty, row.price) for row in answer.positions]
            return Table(("Account", "Instrument", "Qty", "Price"), rows)
        case qr.AnswerChain():
            headers = (
                "Instrument",
                "Reference",
                "Low",
                "High",
                "Min sell",
                "Max buy",
                "Delta",
                "Method",
                "Status",
            )
            return Table(headers, [_chain_row(row) for row in answer.series])


def expiring_table(months: Iterable[qr.ExpiringRow]) -> Table:
    rows = [
        (f"{m.code}-{m.month}", m.last_trading_day, _clock(m.trading_ends), _clock(m.cutoff), m.price)
        for m in months
    ]
    return Table(("Month", "Last day", "Trading ends", "Cut-off", "Price"), rows)


def _clock(moment: datetime | None) -> str | None:
    return None if moment is None else f"{in_paris(moment):%H:%M}"


def _chain_row(row: qr.ChainRow) -> tuple[object, ...]:
    if (at := row.limits) is None:
        return (row.instrument, *[None] * 8)
    return (
        row.instrument,
        at.reference,
        at.low,
        at.high,
        at.min_sell,
        at.max_buy,
        at.delta,
        at.method,
        at.status,
    )


def _chain(answer: qr.AnswerChain) -> Parts:
    """Options as a trader reads them: the call and the put on either side of their strike."""
    series = [(parse_instrument(row.instrument), row.limits) for row in answer.series]
    if not series:
        return [f"{answer.code} has no series listed."]
    if series[0][0].strike is None:
        return [table_of(answer)]
    lines: dict[tuple[str, Decimal | None, int], dict[str | None, Limits | None]] = {}
    for option, limits in series:
        lines.setdefault((option.month, option.strike, option.version), {})[option.right] = limits
    rows = [
        (month, *_side(sides.get("C")), strike, f"V{version}" if version else None, *_side(sides.get("P")))
        for (month, strike, version), sides in sorted(lines.items())
    ]
    side = ("Min sell", "Max buy", "Delta")
    table = Table(("Month", "Call", *side, "Strike", "Version", "Put", *side), rows).without_empty_columns()
    spot = "" if answer.spot is None else f", with the underlying at {answer.spot:f}"
    parts: Parts = [f"{answer.code}: each option's reference, and its limits on the tick{spot}", "", table]
    if known := [limits for _, limits in series if limits is not None]:
        methods = ", ".join(sorted({limits.method for limits in known}))
        parts += ["", f"References: {methods}. Limits: {weakest(*(each.status for each in known))}."]
    return parts


def _side(limits: Limits | None) -> tuple[Decimal | None, ...]:
    return (
        (None,) * 4 if limits is None else (limits.reference, limits.min_sell, limits.max_buy, limits.delta)
    )


def _rule(rule: str, status: str | None) -> str:
    return f"Rule: {rule}" + ("" if status is None or f"; {status}" in rule else f" ({status})")


def _strikes(answer: qr.AnswerStrikes) -> Parts:
    strikes = "  ".join(f"{strike:f}" for strike in answer.strikes)
    parts: Parts = [f"{answer.code}-{answer.month}: {len(answer.strikes)} strikes"]
    parts += textwrap.wrap(strikes, 100)
    if answer.adjusted:
        parts += textwrap.wrap("Adjusted: " + "  ".join(answer.adjusted), 100, break_on_hyphens=False)
    return parts if answer.rule is None else [*parts, _rule(answer.rule, answer.status)]


def _limits(answer: qr.AnswerLimits) -> Parts:
    name = subject(answer.instrument, answer.legs)
    delta = "" if answer.delta is None else f", delta {answer.delta:f}"
    parts: Parts = [
        f"{name}: buy up to {answer.max_buy:f}, sell down to {answer.min_sell:f}",
        f"Limits {answer.low:f} to {answer.high:f} around {answer.reference:f} ({answer.method}{delta})",
    ]
    steps: list[tuple[object, ...]] = [(s.what, s.value, s.status, s.source) for s in answer.working]
    if not any(step.what == "reference" for step in answer.working):
        steps.insert(0, ("reference", f"{answer.reference:f}", None, answer.method))
    parts += ["", Table(("Step", "Value", "Status", "Source"), steps), ""]
    return [*parts, _rule(answer.rule, answer.status)]
