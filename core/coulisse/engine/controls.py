"""What an operator can do to a class, to an account, or to everything."""

from coulisse.engine.actions import BY_HAND
from coulisse.engine.catalog import Catalog
from coulisse.engine.day import Days
from coulisse.engine.ledger import Ledger
from coulisse.engine.listing import Listing
from coulisse.engine.orders import Orders
from coulisse.engine.paper import PaperVenue
from coulisse.engine.references import follows_book
from coulisse.errors import InvalidMessage
from coulisse.messages import events as ev
from coulisse.messages import inputs


class Controls:
    def __init__(
        self,
        ledger: Ledger,
        catalog: Catalog,
        listing: Listing,
        orders: Orders,
        paper: PaperVenue,
        days: Days,
    ) -> None:
        self._ledger, self._catalog, self._listing = ledger, catalog, listing
        self._orders, self._paper, self._days = orders, paper, days

    def kill(self, message: inputs.Kill) -> None:
        self._ledger.record(ev.Killed(account=message.account))
        self._orders.end_all(self._ledger.working.orders(message.account), "kill")

    def resume(self, message: inputs.Resume) -> None:
        self._ledger.record(ev.Resumed(account=message.account))

    def widen(self, message: inputs.Widen) -> None:
        self._ledger.record(ev.Widened(code=self._code(message), multiplier=message.multiplier))

    def phase(self, message: inputs.SetPhase) -> None:
        ledger, code = self._ledger, self._code(message)
        ledger.record(ev.PhaseSet(code=code, phase=message.phase))
        halts = sorted(ledger.state.of_class(code).halts)
        if halts and message.phase in ("open", "auto"):
            for key in halts:
                if key.startswith(BY_HAND):
                    ledger.release(code, key)
            self._days.plan_afresh()
        if not ledger.real_venue:
            self._paper.uncross(code)

    def spiking_off(self, message: inputs.SpikingOff) -> None:
        code = self._code(message)
        self._ledger.record(ev.SpikingSet(code=code, spiking=ev.Spiking()))
        self._ledger.clear_alert("spiking", code)

    def double_intervals(self, message: inputs.DoubleIntervals) -> None:
        contract = self._catalog.contract(message.code)
        self._ledger.record(
            ev.IntervalsDoubled(code=contract.code, months=tuple(sorted(set(message.months))))
        )
        self._listing.forget()
        self._listing.refresh(contract.underlying)

    def blue_month(self, message: inputs.SetBlueMonth) -> None:
        rules = self._catalog.rules(self._code(message))
        if not follows_book(rules):
            raise InvalidMessage(
                f"{rules.code} does not take its reference from the order book, so it has no blue month"
            )
        if message.month is not None and rules.expiry is not None and not rules.month(message.month).is_open:
            raise InvalidMessage(f"{rules.code} has no month {message.month} open")
        self._ledger.record(ev.BlueMonthSet(code=rules.code, month=message.month))
        self._listing.future_moved(rules, None)

    def substitute_cash(self, message: inputs.SubstituteCash) -> None:
        rules = self._catalog.rules(self._code(message))
        if rules.exercise is None or rules.exercise.settlement != "shares":
            raise InvalidMessage(f"{rules.code} delivers no shares")
        self._ledger.record(ev.CashSubstituted(code=rules.code, enabled=message.enabled))
        self._ledger.timers.wake(rules.contract.underlying, self._ledger.now)

    def clear_alert(self, message: inputs.ClearAlert) -> None:
        if message.key in self._ledger.state.alerts:
            self._ledger.record(ev.AlertCleared(key=message.key))

    def _code(self, message: inputs.ClassControl) -> str:
        return self._catalog.contract(message.code).code
