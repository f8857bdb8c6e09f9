"""The last day of each month: when its price is fixed, when it settles, and what it waits for."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, timedelta

from coulisse.engine.catalog import Catalog, Month
from coulisse.engine.final_prices import FinalPrices, window
from coulisse.engine.ledger import Ledger
from coulisse.engine.settlement import Settlement
from coulisse.engine.state import month_key
from coulisse.engine.timers import Due
from coulisse.errors import InvalidMessage, PluginError
from coulisse.messages import events as ev
from coulisse.messages.inputs import Edsp
from coulisse.rules.calendar import at, month_of
from coulisse.rules.exercise import ExerciseRule

KEPT = timedelta(days=31)
"""How long after its last day a month's settlement can be corrected."""
_MOVE_POSITIONS = (ev.OrderFilled, ev.OrderBusted, ev.PositionReplaced, ev.PositionAdjusted)


def last_cutoff(month: Month, rule: ExerciseRule | None, day: date) -> datetime:
    """When the month's contracts end: an option's at its last cut-off, a future's with its trading."""
    cutoff = rule and (rule.last_cutoff or rule.cutoff)
    return at(day, cutoff) if cutoff else month.rules.closes(day, last_day=True)


class Expiries:
    def __init__(
        self, ledger: Ledger, catalog: Catalog, final_prices: FinalPrices, settlement: Settlement
    ) -> None:
        self._ledger, self._catalog = ledger, catalog
        self._final_prices, self._settlement = final_prices, settlement
        grace = ledger.config.timing.window_grace_seconds if ledger.wall_clock else 0
        self._grace = timedelta(seconds=grace)
        self._windows: dict[str, list[tuple[datetime, datetime]]] = {}
        """Today's, by underlying."""
        self._distant: set[str] = set()
        """The months for which nothing is due today."""
        self._closed: set[str] = set()
        """The months whose window has closed at this very instant or before."""
        for kind in _MOVE_POSITIONS:
            ledger.reactions.setdefault(kind, []).append(lambda event: self.watch(event.instrument))
        ledger.reactions.setdefault(ev.FutureDelivered, []).append(lambda event: self.watch(event.future))

    def forget(self) -> None:
        self._windows.clear()
        self._distant.clear()
        self._closed.clear()

    def plan_day(self) -> None:
        """Set the timers of every month that ends today, or should have ended."""
        state = self._ledger.state
        for symbol in sorted(state.underlyings):
            self.windows(symbol)
        for key in sorted(state.months):
            self.watch(key)

    def windows(self, symbol: str) -> list[tuple[datetime, datetime]]:
        """Today's settlement windows. The first call of the day also plans the underlying's expiries."""
        if symbol not in self._windows:
            self._windows[symbol] = found = []
            for rules in self._catalog.rules_on(symbol):
                with self._guarded(rules.code):
                    for expiry in rules.open:
                        if expiry.last_trading_day == rules.day:
                            month = rules.month(expiry.month)
                            self._plan(month)
                            if rules.exercise and (span := window(month, rules.exercise, rules.day)):
                                found.append(span)
        return self._windows[symbol]

    def window_closes(self, end: datetime) -> datetime:
        return end + self._grace

    def watch(self, instrument: str) -> None:
        """Look at the instrument's month again, since something in it has changed."""
        key = month_key(instrument)
        if key in self._distant:
            return
        enabled = key[:-7] in self._catalog.host.contracts
        if not enabled and self._ledger.state.month(key).held_series():
            self._ledger.alert("class_disabled", key, f"{key} has positions, but its class is not enabled.")
            return
        self._ledger.clear_alert("class_disabled", key)
        if enabled:
            with self._guarded(key[:-7]):
                self._plan(self._catalog.rules(key[:-7]).month(key[-6:]))

    def redo(self, instrument: str) -> None:
        """Settle a series again, as what its settlement rested on has changed."""
        self._settlement.reopen(instrument)
        self.watch(instrument)

    def reconsider(self, symbol: str) -> None:
        """A close or a dividend may change a final price that was computed from the earlier ones."""
        state = self._ledger.state
        for rules in self._catalog.rules_on(symbol):
            with self._guarded(rules.code):
                for month in map(rules.month, state.months_of(rules.code)):
                    final, day = state.month(month.key).final, month.last_day
                    if final and final.source == "computed" and day and state.ratio_since(symbol, day) == 1:
                        rule = self._catalog.rules(rules.code, day).exercise
                        if rule and not window(month, rule, day):
                            self._final_prices.fix_again(month, rule, day, final)
                            self.watch(month.key)

    def official(self, message: Edsp) -> None:
        ledger = self._ledger
        month = self._catalog.rules(self._catalog.contract(message.code).code).month(message.month)
        if month.last_day is None:
            raise InvalidMessage(f"{month.rules.code} has no month {month.month}")
        if month.last_day + KEPT < ledger.today and month.key not in ledger.state.months:
            raise InvalidMessage(f"{month.key} expired more than {KEPT.days} days ago, and is forgotten")
        known = ledger.state.month(month.key).final
        if known is None or (known.source, known.price) != ("official", message.price):
            ledger.record(
                ev.EdspFixed(code=month.rules.code, month=month.month, price=message.price, source="official")
            )
            ledger.clear_alert("settlement_gap", month.key)
            self.watch(month.key)

    @contextmanager
    def _guarded(self, code: str) -> Iterator[None]:
        try:
            yield
        except PluginError as error:
            self._ledger.quarantine(code, error)

    def _plan(self, month: Month) -> None:
        ledger, day, code = self._ledger, month.last_day, month.rules.code
        old = month.month < month_of(ledger.today - KEPT) if day is None else day + KEPT < ledger.today
        if old and not ledger.state.month(month.key).held_series():
            self._left_to_the_clearer(month, None)
            if month.key in ledger.state.months:
                ledger.record(ev.MonthForgotten(code=code, month=month.month))
        elif day is None:
            if month.month <= month_of(ledger.today):
                self._left_to_the_clearer(month, None)
        elif day > ledger.today:
            if not self._delivery_nears(month, day):
                self._distant.add(month.key)
        else:
            rule = self._catalog.rules(code, day).exercise
            if rule and (span := window(month, rule, day)):
                ledger.timers.set(
                    self.window_closes(span[1]), Due.WINDOW_END, self._window_closed, code, month.month
                )
            ledger.timers.set(last_cutoff(month, rule, day), Due.EXPIRY, self._review, code, month.month)

    def _delivery_nears(self, month: Month, day: date) -> bool:
        ledger, rule = self._ledger, month.rules.exercise
        if (
            rule is None
            or rule.settlement != "goods"
            or ledger.today < month.rules.calendar.shift(day, -rule.notice_days)
        ):
            return False
        if ledger.state.month(month.key).held_series():
            text = f"{month.key} trades until {day}. Positions left open then go to physical delivery."
            ledger.alert("delivery_ahead", month.key, text, "warning")
        else:
            ledger.clear_alert("delivery_ahead", month.key)
        return True

    def _window_closed(self, code: str, name: str) -> None:
        self._closed.add(f"{code}-{name}")
        self._review(code, name)

    def _review(self, code: str, name: str) -> None:
        """Do whatever is due in the month. It may be called any number of times."""
        with self._guarded(code):
            month = self._catalog.rules(code).month(name)
            if (day := month.last_day) is not None and day <= self._ledger.today:
                self._advance(month, self._catalog.rules(code, day).exercise, day)

    def _advance(self, month: Month, rule: ExerciseRule | None, day: date) -> None:
        ledger, code = self._ledger, month.rules.code
        ended = ledger.now >= last_cutoff(month, rule, day)
        if rule is None or rule.settlement == "goods":
            if ended:
                self._left_to_the_clearer(month, rule)
            return
        span = window(month, rule, day)
        if not (month.key in self._closed or ledger.now > self.window_closes(span[1]) if span else ended):
            return
        adjusting = ledger.state.of_class(code).action_halt is not None
        if ledger.state.month(month.key).final is None and not adjusting:
            self._final_prices.fix(month, rule, day)
        final = ledger.state.month(month.key).final
        if final is None or adjusting:
            self._wait(month, day, "a corporate action" if adjusting else "its final price: send `edsp`")
            return
        ledger.clear_alert("settlement_waits", month.key)
        if ended:
            self._settle(month, rule, final, day)

    def _wait(self, month: Month, day: date, for_what: str) -> None:
        ledger, rules = self._ledger, month.rules
        held = ledger.state.month(month.key).held_series()
        if held:
            ledger.alert(
                "settlement_waits", month.key, f"{month.key} ended on {day}, and waits for {for_what}."
            )
        if held or day == ledger.today:
            ledger.timers.park(
                rules.contract.underlying, day, Due.EXPIRY, self._review, rules.code, month.month
            )

    def _settle(self, month: Month, rule: ExerciseRule, final: ev.EdspFixed, day: date) -> None:
        ledger, known = self._ledger, self._ledger.state.month(month.key)
        repriced = {id for id, settled in known.settled.items() if settled.price != final.price}
        due = sorted(repriced.union(filter(known.settleable, known.held_series())))
        instructions = (
            [each for each in ledger.state.all_instructions() if each.first.at_expiry] if due else []
        )
        for id in due:
            own = [each for each in instructions if each.instrument == id]
            self._settlement.settle(self._catalog.series(id), rule, final.price, day, own)
        if known.held_series():
            text = f"{month.key} has positions with no price to settle against. Give it with `position.set`."
            ledger.alert("no_average_price", month.key, text)
        else:
            ledger.clear_alert("no_average_price", month.key)

    def _left_to_the_clearer(self, month: Month, rule: ExerciseRule | None) -> None:
        ledger = self._ledger
        ledger.clear_alert("delivery_ahead", month.key)
        if ledger.state.month(month.key).held_series():
            what = "No rule says how they end" if rule is None else "They go to physical delivery"
            text = f"{month.key} ends with positions open. {what}; close them with `position.set` when done."
            ledger.alert("delivery", month.key, text)
        else:
            for code in ("delivery", "settlement_waits", "no_average_price"):
                ledger.clear_alert(code, month.key)
