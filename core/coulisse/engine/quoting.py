"""For market makers: many two-sided quotes in one message, and a heartbeat that guards them."""

from datetime import timedelta
from decimal import Decimal

from coulisse.engine.catalog import Catalog
from coulisse.engine.ledger import Ledger, digest
from coulisse.engine.orders import Orders
from coulisse.engine.timers import Due
from coulisse.messages import events as ev
from coulisse.messages.inputs import Heartbeat, MassQuote, NewOrder, TwoSided
from coulisse.messages.instrument import class_of
from coulisse.messages.reasons import Reason
from coulisse.messages.values import Side, in_paris


class Quoting:
    def __init__(self, ledger: Ledger, catalog: Catalog, orders: Orders) -> None:
        self._ledger, self._catalog, self._orders = ledger, catalog, orders

    def resume(self) -> None:
        for account in self._ledger.state.heartbeats:
            self._watch(account)

    def quotes(self, message: MassQuote) -> ev.Event:
        ledger, account, id, body = self._ledger, message.account, message.id, digest(message)
        first = ledger.state.first_answer(account, id)
        if isinstance(first, ev.QuotesProcessed | ev.QuotesRejected) and first.digest == body:
            return ledger.repeat(first)
        if problem := self._problem(message, reused=first is not None):
            return ledger.record(
                ev.QuotesRejected(account=account, id=id, digest=body, reason=problem[0], text=problem[1])
            )
        answers = [
            each for n, quote in enumerate(message.quotes, 1) for each in self._replace(message, n, quote)
        ]
        return ledger.record(
            ev.QuotesProcessed(
                account=account,
                id=id,
                digest=body,
                accepted=tuple(each.id for each in answers if isinstance(each, ev.OrderAccepted)),
                rejected=tuple(each.id for each in answers if isinstance(each, ev.OrderRejected)),
            )
        )

    def _problem(self, message: MassQuote, *, reused: bool) -> tuple[Reason, str] | None:
        if reused:
            return (
                Reason.DUPLICATE_ID,
                f"Account {message.account} used the id {message.id} for something else.",
            )
        if message.deadline is not None and in_paris(message.deadline) < self._ledger.now:
            return Reason.STALE, f"The quotes came after their deadline, {in_paris(message.deadline)}."
        codes = (class_of(quote.instrument) for quote in message.quotes)
        if len(set(map(self._catalog.find_underlying, codes)) - {None}) > 1:
            return Reason.BAD_STRATEGY, "The quotes of one message must be on one underlying."
        return None

    def _replace(self, message: MassQuote, number: int, quote: TwoSided) -> list[ev.OrderDecision]:
        """The last quote goes even if the new one is refused: its price is no longer meant."""
        instrument = self._catalog.spelling(quote.instrument)
        self._orders.end_all(
            self._ledger.working.quotes.get((message.account, instrument), {}).values(), "replaced"
        )
        wanted: list[tuple[Side, Decimal | None, int]] = [
            ("buy", quote.bid, quote.bid_qty),
            ("sell", quote.ask, quote.ask_qty),
        ]
        sides = [
            NewOrder(
                account=message.account,
                id=f"{message.id}-{number}{side[0]}",
                side=side,
                qty=qty,
                price=price,
                instrument=instrument,
                tags=message.tags,
            )
            for side, price, qty in wanted
            if price is not None and qty
        ]
        return [self._orders.new(order, quote=True) for order in sides]

    def heartbeat(self, message: Heartbeat) -> None:
        if self._ledger.state.heartbeats.get(message.account, 0) != message.timeout_seconds:
            self._ledger.record(
                ev.HeartbeatSet(account=message.account, timeout_seconds=message.timeout_seconds)
            )
        self._ledger.clear_alert("heartbeat_lapsed", message.account)
        if message.timeout_seconds:
            self._watch(message.account)

    def _watch(self, account: str) -> None:
        when = self._ledger.now + timedelta(seconds=self._ledger.state.heartbeats[account])
        self._ledger.timers.set(when, Due.HEARTBEAT, self._lapsed, account)

    def _lapsed(self, account: str) -> None:
        ledger = self._ledger
        if seconds := ledger.state.heartbeats.get(account):
            self._orders.end_all(ledger.working.orders(account), "heartbeat")
            ledger.record(ev.HeartbeatSet(account=account, timeout_seconds=0))
            text = f"Account {account} sent no heartbeat for {seconds} seconds, so its orders were cancelled."
            ledger.alert("heartbeat_lapsed", account, text, "warning")
