"""One sentence for each event. A type that has none here, such as a plugin's, shows its fields."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

import msgspec

from coulisse.messages import events as ev
from coulisse.messages import queries as qr
from coulisse.messages.inputs import CorporateAction
from coulisse.messages.values import Leg, Limits, plain

_ENVELOPE = ("type", "ts", "shard", "cause", "seq", "prev")
_MOST_ITEMS = 20


def sentence(event: ev.Event) -> str:
    text = _order(event) or _instruction(event) or _result(event) or _market(event) or _control(event)
    text = text or _answer(event) or _fields(event)
    if getattr(event, "provisional", False):
        text += " (provisional)"
    return text + " (a repeat)" if getattr(event, "duplicate", False) else text


def subject(instrument: str | None, legs: Sequence[Leg] | None) -> str:
    """An instrument, or a strategy as `[+1 FCE-202606, -1 FCE-202603]`."""
    if instrument is not None:
        return instrument
    return "[" + ", ".join(f"{leg.ratio:+} {leg.instrument}" for leg in legs or ()) + "]"


def terms(notice: CorporateAction) -> str:
    """A corporate action in words, such as `rights, 1 for 5 at 42.50`."""
    text = notice.kind.replace("_", " ")
    if notice.new is not None and notice.held is not None:
        text += f", {notice.new} for {notice.held}"
    if notice.price is not None:
        text += f" at {notice.price:f}"
    if notice.amount is not None:
        text += f" of {notice.amount:f}"
    return f"{text}, effective {notice.effective}" + (", with the Final Notice" if notice.final else "")


def _some(items: Iterable[object]) -> str:
    texts = [f"{plain(item):f}" if isinstance(item, Decimal) else str(item) for item in items]
    more = f" and {len(texts) - _MOST_ITEMS} more" if len(texts) > _MOST_ITEMS else ""
    return (", ".join(texts[:_MOST_ITEMS]) or "none") + more


def _checked(limits: Limits | None, warnings: Sequence[str]) -> str:
    text = "" if limits is None else f" (limits {limits.low:f} to {limits.high:f})"
    return text + (f"; warning: {', '.join(warnings)}" if warnings else "")


def _wanted(order: ev.OrderDecision) -> str:
    usual = ("day", "book")
    extras = "".join(f" {word}" for word in (order.tif, order.facility) if word not in usual)
    return f"{order.side} {order.qty} {subject(order.instrument, order.legs)} at {order.price:f}{extras}"


def _order(e: ev.Event) -> str | None:
    match e:
        case ev.OrderAccepted():
            text = _wanted(e) + _checked(e.limits, e.warnings)
        case ev.OrderRejected():
            text = f"{_wanted(e)}: {e.reason}. {e.text}"
        case ev.OrderAmended():
            text = f"{'asked for' if e.pending else 'now'} {e.qty} at {e.price:f}"
            text += _checked(e.limits, e.warnings)
        case ev.AmendRejected() | ev.CancelRejected() | ev.ExerciseRejected():
            text = f"{e.reason}. {e.text}"
        case ev.OrderCancelling():
            text = f"the venue was asked to cancel it ({e.reason})"
        case ev.OrderCancelled():
            text = f"cancelled ({e.reason})"
        case ev.OrderLive():
            text = "the venue confirmed " + (f"the amendment {e.request}" if e.request else "it")
            text += f" as {e.venue_id}" if e.venue_id else ""
        case ev.OrderUnknown():
            text = "the venue has not answered, so the order may be working"
        case ev.OrderFilled():
            verb = "bought" if e.side == "buy" else "sold"
            text = f"{verb} {e.qty} {e.instrument} at {e.price:f}" + (
                f", {e.leaves} left" if e.leaves else ""
            )
        case ev.OrderBusted():
            text = f"the fill {e.exec_id} is void: {e.side} {e.qty} {e.instrument} at {e.price:f}"
        case ev.QuotesRejected():
            text = f"no quote was taken: {e.reason}. {e.text}"
        case ev.QuotesProcessed():
            text = f"{len(e.accepted)} quoted sides accepted, {len(e.rejected)} refused"
        case _:
            return None
    return f"{e.account} {e.id}: {text}"


def _instruction(e: ev.Event) -> str | None:
    match e:
        case ev.ExerciseAccepted():
            text = f"{e.action} {e.qty} {e.instrument} at the cut-off, {e.cutoff:%Y-%m-%d %H:%M}"
        case ev.ExerciseConfirmed():
            text = "the venue has the instruction"
        case ev.ExerciseWithdrawing():
            text = "the venue was asked to drop the instruction"
        case ev.ExerciseWithdrawn():
            text = "the instruction is withdrawn"
        case ev.PositionAdjusted():
            text = f"{e.qty:+} {e.instrument} at {e.price:f}, traded elsewhere"
        case _:
            return None
    return f"{e.account} {e.id}: {text}"


def _result(e: ev.Event) -> str | None:
    match e:
        case ev.PositionReplaced():
            text = f"holds {e.qty} {e.instrument}" + ("" if e.price is None else f" at {e.price:f}")
        case ev.PositionReopened():
            text = f"holds {e.qty} {e.instrument} again, as its expiry is reversed"
        case ev.PositionCarried():
            text = f"has {e.qty} {e.instrument} carried into {e.into}, by {e.action}"
        case ev.Exercised():
            text = f"exercises {e.qty} {e.instrument}"
        case ev.Assigned():
            text = f"is assigned {e.qty} {e.instrument}"
        case ev.Lapsed():
            text = f"sees {e.qty} {e.instrument} lapse"
        case ev.PositionClosed():
            text = f"settles {e.qty} {e.instrument}"
        case ev.Cash():
            text = f"{'pays' if e.amount < 0 else 'receives'} {e.amount.copy_abs():,f} {e.currency}"
            text += f": {e.kind.replace('_', ' ')} of {e.instrument}"
        case ev.Delivery():
            text = f"{'delivers' if e.shares < 0 else 'receives'} {abs(e.shares):,} shares at {e.price:f}"
            text += f" on {e.value_date}, from {e.instrument}"
        case ev.FutureDelivered():
            text = f"goes {'short' if e.qty < 0 else 'long'} {abs(e.qty)} {e.future} at {e.price:f}"
            text += f", from {e.instrument}"
        case ev.HeartbeatSet() if e.timeout_seconds:
            text = f"loses its orders after {e.timeout_seconds} s without a heartbeat"
        case ev.HeartbeatSet():
            text = "needs no more heartbeats"
        case _:
            return None
    reverses = getattr(e, "reverses", None)
    return f"{e.account} {text}" + ("" if reverses is None else f" (reverses event {reverses})")


def _market(e: ev.Event) -> str | None:
    match e:
        case ev.SeriesListed():
            return f"{e.code}-{e.month}" + (f": {_some(e.strikes)}" if e.strikes else "")
        case ev.SeriesAdded():
            return f"{e.instrument}, with a lot of {e.lot:f}"
        case ev.EdspFixed():
            return f"{e.code}-{e.month} settles at {e.price:f} ({e.source})"
        case ev.SeriesReopened():
            return f"the settlement of {e.instrument} is reversed, to be done again"
        case ev.AssignmentNoted():
            return f"{e.id}: the clearer assigns {e.qty} {e.instrument}"
        case ev.UnderlyingMerged():
            return f"{e.old} is now on {e.symbol}"
        case ev.DividendDeclared():
            return f"{e.symbol}: {'special' if e.special else 'ordinary'} {e.amount:f}, ex on {e.ex_date}"
        case ev.ActionNoted():
            others = f"; NOT {_some(e.look_alikes)} (another underlying)" if e.look_alikes else ""
            return f"{e.id}: {terms(e.notice)}; adjusts {_some(e.classes)}{others}"
        case ev.ActionWithdrawn():
            return f"{e.id} on {e.symbol} will not take effect"
        case ev.ActionApplied():
            return f"{e.id} on {e.symbol} takes effect with a ratio of {e.ratio:f}"
        case ev.ContractAdjusted():
            return f"{e.code}: ratio {e.ratio:f}, lot {e.lot:f}"
        case ev.SeriesAdjusted():
            return f"{e.old} becomes {e.new}, with a lot of {e.lot:f}"
    return None


def _control(e: ev.Event) -> str | None:
    match e:
        case ev.Widened():
            return f"{e.code}: the price range is × {e.multiplier:f}"
        case ev.PhaseSet():
            return f"{e.code}: " + ("back to its own hours" if e.phase == "auto" else e.phase)
        case ev.SpikingSet() if e.spiking.direction:
            return f"{e.code}: spiking {e.spiking.direction}, after {e.spiking.hits} hits"
        case ev.SpikingSet():
            hit = e.spiking.last_up or e.spiking.last_down
            return f"{e.code}: " + ("a trade hit a limit" if hit else "normal limits")
        case ev.IntervalsDoubled():
            return f"{e.code}: lifetimes with doubled strike intervals: {_some(e.months)}"
        case ev.BlueMonthSet():
            return f"{e.code}: the blue month is {e.month or 'chosen by volume'}"
        case ev.CashSubstituted():
            return f"{e.code} settles in {'cash' if e.enabled else 'shares'}"
        case ev.ClassHalted():
            return f"{e.code}: {e.text}"
        case ev.ClassReleased():
            return f"{e.code}: the halt {e.key} has ended"
        case ev.Killed() | ev.Resumed():
            state = "on" if isinstance(e, ev.Killed) else "off"
            return f"the kill switch is {state} for {e.account or 'every account'}"
        case ev.Alert():
            return f"{e.severity}, {e.code}: {e.text}"
        case ev.AlertCleared():
            return e.key
    return None


def _answer(e: ev.Event) -> str | None:
    match e:
        case ev.MessageInvalid():
            return e.text
        case ev.Ok():
            return "done"
        case qr.QueryRejected():
            return f"{e.reason}. {e.text}"
        case qr.AnswerClasses():
            return _some(row.code for row in e.classes)
        case qr.AnswerExpiries():
            return f"{e.code}: " + _some(f"{row.month} ({row.last_trading_day})" for row in e.expiries)
        case qr.AnswerStrikes():
            return f"{e.code}-{e.month}: {_some([*e.strikes, *e.adjusted])}"
        case qr.AnswerLimits():
            around = f"{e.low:f} to {e.high:f} around {e.reference:f}, {e.method}"
            return f"{subject(e.instrument, e.legs)}: {around} ({e.rule}; {e.status})"
        case qr.AnswerTradeReview():
            verdict = e.verdict.replace("_", " ")
            return f"{e.instrument or 'the strategy'} at {e.price:f}: {verdict}{_checked(e.limits, ())}"
        case qr.AnswerChain():
            priced = sum(row.limits is not None for row in e.series)
            return f"{e.code}: {len(e.series)} series, {priced} with limits"
        case qr.AnswerOrders():
            return _some(
                f"{o.account} {o.id} {o.side} {o.leaves} {subject(o.instrument, o.legs)} at {o.price:f}"
                for o in e.orders
            )
        case qr.AnswerPositions():
            return _some(f"{row.account} {row.qty:+} {row.instrument}" for row in e.positions)
        case qr.AnswerEvents():
            return f"{len(e.events)} events, up to {e.as_of_seq}"
        case qr.AnswerExpiring():
            return _some(f"{row.code}-{row.month} ({row.last_trading_day})" for row in e.expiring)
        case qr.AnswerStatus():
            return "; ".join(f"{what}: {text}" for what, text in status_items(e)) or "nothing to report"
    return None


def status_items(status: qr.AnswerStatus) -> list[tuple[str, str]]:
    """Each thing that an operator should know, with its kind."""
    return [
        *[("killed", "every account")] * status.killed,
        *(("killed", account) for account in status.kills),
        *(("halted", f"{code}: {' '.join(causes)}") for code, causes in status.halts.items()),
        *(("phase", f"{code} {phase}") for code, phase in status.phases.items()),
        *(("widened", f"{code} × {factor:f}") for code, factor in status.widening.items()),
        *(("spiking", f"{code} {direction}") for code, direction in status.spiking.items()),
        *(("notice", f"{notice.id} on {notice.symbol}: {terms(notice)}") for notice in status.notices),
        *(("instruction", sentence(instruction)) for instruction in status.instructions),
        *(("alert", f"{sentence(alert)} [{alert.key}]") for alert in status.alerts),
    ]


def _fields(event: ev.Event) -> str:
    fields = msgspec.json.decode(msgspec.json.encode(event))
    return " ".join(
        f"{name}={value if isinstance(value, str) else msgspec.json.encode(value).decode()}"
        for name, value in fields.items()
        if name not in _ENVELOPE
    )
