"""A corporate action's notice, from its arrival to the morning on which it takes effect."""

import re
from decimal import Decimal
from typing import get_args

from msgspec import structs

from coulisse.engine.adjustment import Adjustment
from coulisse.engine.catalog import Catalog
from coulisse.engine.ledger import Ledger
from coulisse.engine.listing import Listing
from coulisse.engine.orders import Orders
from coulisse.engine.ratio import Terms, ratio_of
from coulisse.engine.state import ACTION_HALT, Action
from coulisse.engine.timers import Due
from coulisse.errors import InvalidMessage, PluginError
from coulisse.messages import events as ev
from coulisse.messages.inputs import RATIO_TERMS, CorporateAction, WithdrawAction
from coulisse.messages.instrument import class_of
from coulisse.messages.values import ONE, Facility
from coulisse.rules.calendar import at

BY_HAND = ACTION_HALT + "by hand "
"""The halts that only an operator, or the exchange's figures, can end."""
DEFAULT_PLACES = 8


class Actions:
    def __init__(
        self, ledger: Ledger, catalog: Catalog, listing: Listing, orders: Orders, adjustment: Adjustment
    ) -> None:
        self._ledger, self._catalog, self._listing = ledger, catalog, listing
        self._orders, self._adjustment = orders, adjustment

    def pending(self) -> list[Action]:
        return [action for action in self._all() if action.applied is None]

    def plan_day(self) -> None:
        for action in self._all():
            self._plan(action)

    def note(self, message: CorporateAction) -> ev.Event:
        ledger, symbol = self._ledger, self._catalog.underlying(message.symbol)
        if not (codes := self._codes(symbol)):
            raise InvalidMessage(f"{symbol} is not a share, so it has no corporate actions")
        notice = structs.replace(message, ts=None, symbol=symbol)
        known = ledger.state.of_underlying(symbol).actions.get(message.id)
        if known is not None:
            if notice in (known.noted.notice, structs.replace(known.noted.notice, final=None)):
                return ledger.repeat(known.noted)
            if known.applied and (notice.final is None or notice.effective != known.noted.notice.effective):
                raise InvalidMessage(
                    f"{message.id} has taken effect; only its `final` figures can change now"
                )
        noted = ev.ActionNoted(
            symbol=symbol,
            id=message.id,
            notice=notice,
            classes=tuple(codes),
            look_alikes=self._look_alikes(symbol, codes),
            standard_lot=self._standard_lot(message.symbol, codes),
        )
        ledger.record(noted)
        action = ledger.state.underlyings[symbol].actions[message.id]
        if action.applied is None:
            self._warn(action, late=known is None)
            if notice.effective > ledger.today:
                self._release(action)
        self._plan(action)
        return noted

    def withdraw(self, message: WithdrawAction) -> ev.Event:
        symbol = self._catalog.underlying(message.symbol)
        action = self._ledger.state.of_underlying(symbol).actions.get(message.id)
        if action is None or action.applied is not None:
            raise InvalidMessage(f"{symbol} has no notice {message.id} that has yet to take effect")
        withdrawn = self._ledger.record(ev.ActionWithdrawn(symbol=symbol, id=message.id))
        self._ledger.clear_alert("action_by_hand", f"{symbol} {message.id}")
        self._release(action)
        return withdrawn

    def carry(self, order: ev.OrderAccepted, id: str, qty: int, price: Decimal) -> None:
        """Take lots that a venue reports only now to the series that theirs has become since the order."""
        state = self._ledger.state
        symbol = self._catalog.find_underlying(class_of(id))
        for action in state.applied_actions(symbol or order.symbol):
            renamed = (each for each in action.changes.values() if each.earlier_ids.get(id, 0) > order.seq)
            change = action.change_of(id) if action.adjusted_seq > order.seq else next(renamed, None)
            if change is None:
                continue
            if symbol is None or change.current not in state.month(id).lots:
                text = f"A report on order {order.id} of {order.account} is booked in {id}, an old series."
                self._ledger.alert("late_fill", f"{order.account} {order.id}", text)
            else:
                self._adjustment.carry(action, change, id, order.account, qty, price)
                self._plan(action)
            return

    def _all(self) -> list[Action]:
        every = (
            action for known in self._ledger.state.underlyings.values() for action in known.actions.values()
        )
        return sorted(every, key=lambda action: action.noted.seq)

    def _codes(self, symbol: str) -> list[str]:
        return sorted(
            rules.code for rules in self._catalog.rules_on(symbol) if rules.contract.asset == "share"
        )

    def _standard_lot(self, named: str, codes: list[str]) -> Decimal:
        """That of the class which the notice names, else of the share's options."""
        code = self._catalog.host.aliases.get(named.upper())
        contracts = [self._catalog.host.contracts[each] for each in codes]
        return min(contracts, key=lambda each: (each.code != code, each.kind != "option")).unit

    def _look_alikes(self, symbol: str, codes: list[str]) -> tuple[str, ...]:
        """Classes whose codes suggest the same share, and which are configured on another."""
        ours = {re.sub(r"\d", "", code) for code in codes}
        found = []
        for contract in self._catalog.host.contracts.values():
            if contract.asset == "share" and contract.underlying != symbol:
                theirs = re.sub(r"\d", "", contract.code)
                if any(
                    theirs == stem or (len(theirs) + len(stem) == 5 and theirs[:2] == stem[:2])
                    for stem in ours
                ):
                    found.append(contract.code)
        return tuple(sorted(found))

    def _warn(self, action: Action, *, late: bool) -> None:
        ledger, notice = self._ledger, action.noted.notice
        about = f"{notice.symbol} {notice.id}"
        if late and notice.effective <= ledger.today:
            text = (
                f"Notice {notice.id} on {notice.symbol} came after it took effect on "
                f"{notice.effective}. It applies now: check the trades and exercises since."
            )
            ledger.alert("action_late", about, text)
        if _by_hand(notice):
            text = (
                f"The ratio method does not cover `{notice.kind}`, so an operator must act on notice "
                f"{notice.id}. {', '.join(action.noted.classes)} will be halted from {notice.effective}, "
                "until the exchange's `final` figures come, or `control.phase` lifts the halt."
            )
            ledger.alert("action_by_hand", about, text)
        else:
            ledger.clear_alert("action_by_hand", about)

    def _plan(self, action: Action) -> None:
        ledger, noted = self._ledger, action.noted
        # The number keeps two actions of one morning in the order in which they came.
        ledger.timers.set(
            at(noted.notice.effective), Due.ACTION, self._review, noted.seq, noted.symbol, noted.id
        )
        if action.applied is None and (day := action.cum_day(ledger.config.calendar)) == ledger.today:
            for code in self._codes(noted.symbol):
                for facility in get_args(Facility):
                    try:
                        closes = self._catalog.rules(code).closes(day, facility)
                    except PluginError as error:
                        ledger.quarantine(code, error)
                        break
                    ledger.timers.set(closes, Due.ACTION_CLOSE, self._last_close, noted.seq, code, facility)

    def _last_close(self, seq: int, code: str, facility: Facility) -> None:
        symbol = self._catalog.contract(code).underlying
        if any(action.noted.seq == seq for action in self.pending()):
            orders = (order for order in self._orders.on(symbol) if order.first.facility == facility)
            in_class = (order for order in orders if any(id.startswith(code + "-") for id, _ in order.legs()))
            self._orders.end_all(in_class, "corporate_action")

    def _review(self, seq: int, symbol: str, id: str) -> None:
        """Do whatever is due about the notice. It may be called any number of times."""
        action = self._ledger.state.of_underlying(symbol).actions.get(id)
        if action is None or action.noted.seq != seq or not self._codes(symbol):
            return
        try:
            if action.applied is None or action.applied.seq < seq:
                self._take_effect(action)
        except PluginError as error:
            self._wait(action, f"a plugin's rules ({error})")
        if action.applied is not None and action.changes:
            self._equalise_late(action, self._terms(action, action.applied.ratio))

    def _terms(self, action: Action, ratio: Decimal) -> Terms:
        return Terms(ratio, action.noted.standard_lot, action.noted.notice.final)

    def _take_effect(self, action: Action) -> None:
        ledger, notice, codes = self._ledger, action.noted.notice, self._codes(action.noted.symbol)
        if not action.changes:
            self._orders.end_all(self._orders.on(notice.symbol), "corporate_action")
        if _by_hand(notice):
            self._release(action)
            for code in codes:
                ledger.halt(
                    code,
                    BY_HAND + notice.id,
                    f"an operator must act on the {notice.kind} of notice {notice.id}",
                )
            ledger.record(
                ev.ActionApplied(symbol=notice.symbol, id=notice.id, ratio=ONE, classes=tuple(codes))
            )
            return
        state, enabled = ledger.state, self._catalog.host.contracts
        for code in sorted(
            {*action.noted.classes, *(class_of(id) for id in action.changes)} - enabled.keys()
        ):
            if any(state.month(f"{code}-{name}").held_series() for name in state.months_of(code)):
                self._wait(action, f"the class {code} to be enabled again, as it has positions")
                return
        if (ratio := self._ratio(action, codes)) is None:
            return
        affected = self._adjustment.affected(action, codes)
        if not self._adjustment.fits(action, affected, ratio):
            self._wait(
                action, f"a corrected notice, as a ratio of {ratio} gives strikes or dividends too large"
            )
            return
        terms, earlier = self._terms(action, ratio), action.applied
        if earlier is not None and action.changes and not self._can_restate(action, earlier, terms):
            return
        close = ledger.state.close(notice.symbol, action.cum_day(ledger.config.calendar))
        ledger.record(
            ev.ActionApplied(
                symbol=notice.symbol, id=notice.id, ratio=ratio, classes=tuple(codes), close=close
            )
        )
        for code in codes:
            lot = terms.lot(self._catalog.host.contracts[code].unit)
            lots = {each.lot for id, each in action.changes.items() if id.startswith(code + "-")}
            if earlier is None or earlier.ratio != ratio or (lots and lot not in lots):
                ledger.record(ev.ContractAdjusted(code=code, ratio=ratio, lot=lot))
        if earlier is not None and (action.changes or earlier.ratio != 1):
            self._adjustment.restate(action, terms, earlier.ratio)
        elif ratio != 1 or terms.lot(terms.standard_lot) != terms.standard_lot:
            self._adjustment.adjust(action, terms, affected)
        ledger.clear_alert("action_by_hand", f"{notice.symbol} {notice.id}")
        self._release(action, relist=True)

    def _ratio(self, action: Action, codes: list[str]) -> Decimal | None:
        ledger, notice, day = self._ledger, action.noted.notice, action.cum_day(self._ledger.config.calendar)
        if notice.final is not None:
            return notice.final.ratio
        price = ledger.state.close(notice.symbol, day)
        if price is None:
            self._wait(action, f"the `close` of {notice.symbol} for the `day` {day}")
            return None
        price *= ledger.state.ratio_since(notice.symbol, day)  # after an earlier action of the same morning
        rules = (self._catalog.rules(code).exercise for code in codes)
        ratio = ratio_of(notice, price, next((rule.ratio_places for rule in rules if rule), DEFAULT_PLACES))
        if ratio is None:
            self._wait(
                action, f"a corrected notice or close, as its terms give no ratio at a close of {price}"
            )
        return ratio

    def _can_restate(self, action: Action, earlier: ev.ActionApplied, terms: Terms) -> bool:
        """Clear the way for a Final Notice, unless a later action rests on our own figures."""
        ledger, noted = self._ledger, action.noted
        about, changed = f"{noted.symbol} {noted.id}", self._adjustment.changed_ids(action, terms)
        others = ledger.state.underlyings[noted.symbol].actions.values()
        later = any(each.changes and each.applied and each.applied.seq > earlier.seq for each in others)
        if later and (changed or terms.ratio != earlier.ratio):
            text = f"the Final Notice {noted.id} differs from figures on which a later action rests"
            for code in noted.classes:
                ledger.halt(code, BY_HAND + noted.id, text)
            ledger.alert(
                "action_by_hand", about, f"An operator must act: {text}. Correct the positions by hand."
            )
            ledger.record(structs.replace(earlier))
            return False
        stale = (
            order for order in self._orders.on(noted.symbol) if any(id in changed for id, _ in order.legs())
        )
        self._orders.end_all(stale, "corporate_action")
        if changed:
            text = (
                f"The Final Notice {noted.id} changes our strikes or lots. Check any early exercise of "
                f"them since {noted.notice.effective}."
            )
            ledger.alert("action_restated", about, text, "warning")
        return True

    def _equalise_late(self, action: Action, terms: Terms) -> None:
        ledger, noted, day = self._ledger, action.noted, action.cum_day(self._ledger.config.calendar)
        if missing := self._adjustment.unpaid(action, terms):
            text = (
                f"Equalisation for notice {noted.id} waits for a `settlement`, for the `day` {day}, of "
                f"{', '.join(missing[:20])}."
            )
            ledger.alert("equalisation_waits", f"{noted.symbol} {noted.id}", text)
            ledger.timers.park(noted.symbol, day, Due.ACTION, self._review, noted.seq, noted.symbol, noted.id)
        else:
            ledger.clear_alert("equalisation_waits", f"{noted.symbol} {noted.id}")

    def _wait(self, action: Action, for_what: str) -> None:
        ledger, noted = self._ledger, action.noted
        text = f"corporate action {noted.id} waits for {for_what}"
        for code in self._codes(noted.symbol):
            ledger.halt(code, ACTION_HALT + noted.id, text)
        ledger.alert(
            "action_waits", f"{noted.symbol} {noted.id}", f"{noted.symbol}'s classes are halted: {text}."
        )
        ledger.timers.park(
            noted.symbol,
            action.cum_day(ledger.config.calendar),
            Due.ACTION,
            self._review,
            noted.seq,
            noted.symbol,
            noted.id,
        )

    def _release(self, action: Action, *, relist: bool = False) -> None:
        ledger, noted, before = self._ledger, action.noted, self._ledger.state.seq
        for code in self._codes(noted.symbol):
            ledger.release(code, ACTION_HALT + noted.id)
            ledger.release(code, BY_HAND + noted.id)
        ledger.clear_alert("action_waits", f"{noted.symbol} {noted.id}")
        if relist or ledger.state.seq != before:
            self._listing.forget()
            # After the morning's other actions, which would otherwise adjust the new series too.
            ledger.timers.set(ledger.now, Due.RELIST, self._listing.refresh, noted.symbol)
            ledger.timers.wake(noted.symbol, ledger.now)


def _by_hand(notice: CorporateAction) -> bool:
    return notice.kind not in RATIO_TERMS and notice.final is None
