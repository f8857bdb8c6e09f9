"""The checks that an order meets, in the order of their reasons."""

from datetime import datetime
from decimal import Decimal

from coulisse.config.deployment import Mode
from coulisse.engine.catalog import Catalog, Series, Unknown
from coulisse.engine.ledger import Ledger
from coulisse.engine.limits import Legs, PriceLimits, limit_rule, strategy_tick
from coulisse.engine.listing import Listing
from coulisse.engine.references import References, spot_wanted
from coulisse.engine.refusal import Refused
from coulisse.errors import PluginError
from coulisse.messages.inputs import NewOrder
from coulisse.messages.reasons import Reason
from coulisse.messages.values import ZERO, Facility, Hedge, Leg, Limits, in_paris, plain, round_half_up
from coulisse.plugins.checks import OrderCheck, Proposal, ProposedLeg, Refusal, View
from coulisse.rules.calendar import DAY, at

FACILITIES = {"book": "order book", "lis": "Large-in-Scale facility", "atomx": "AtomX facility"}


def resolve_legs(catalog: Catalog, instrument: str | None, legs: tuple[Leg, ...] | None) -> Legs:
    try:
        if instrument is not None:
            return ((catalog.series(instrument), 1),)
        return [(catalog.series(leg.instrument), leg.ratio) for leg in legs or ()]
    except Unknown as error:
        raise Refused(Reason.UNKNOWN_INSTRUMENT, str(error)) from None


def check_strategy(legs: Legs) -> None:
    if len(legs) < 2:
        problem = "has two legs or more; send one instrument as `instrument`"
    elif not all(ratio for _, ratio in legs):
        problem = "has no leg with a `ratio` of 0"
    elif len({series.id for series, _ in legs}) < len(legs):
        problem = "names each instrument once"
    elif len({(series.contract.underlying, series.contract.currency) for series, _ in legs}) > 1:
        problem = "has all its legs on one underlying, in one currency"
    else:
        return
    raise Refused(Reason.BAD_STRATEGY, f"A strategy {problem}.")


class Admission:
    """`check` raises `Refused`, or returns the limits that it used and leaves `warnings`."""

    def __init__(
        self,
        ledger: Ledger,
        catalog: Catalog,
        listing: Listing,
        references: References,
        limits: PriceLimits,
        view: View,
    ) -> None:
        self._ledger, self._catalog, self._listing = ledger, catalog, listing
        self._references, self._limits, self._view = references, limits, view
        self._modes = ledger.config.checks
        self.warnings: tuple[Reason, ...] = ()

    def legs(self, order: NewOrder) -> Legs:
        if order.deadline is not None and in_paris(order.deadline) < self._ledger.now:
            raise Refused(Reason.STALE, f"The order came after its deadline, {in_paris(order.deadline)}.")
        return resolve_legs(self._catalog, order.instrument, order.legs)

    def check(
        self, order: NewOrder, legs: Legs, added_qty: int, filled_qty: int | None = None
    ) -> Limits | None:
        """An amendment gives `filled_qty`."""
        self.warnings = ()
        self._usable(order, legs)
        try:
            for series, _ in legs:
                self._hours(series, order.facility)
            for series, _ in legs:
                self._listed(series)
            self._quantity(order, legs, filled_qty or 0)
            self._tick(order, legs)
            if order.legs is not None:
                check_strategy(legs)
            if order.hedge is not None and all(limit_rule(each).delta_tolerance is None for each, _ in legs):
                raise Refused(Reason.BAD_STRATEGY, f"{legs[0][0].contract.code} takes no `hedge`.")
            limits = self._price(order, legs) if order.facility == "book" else self._wholesale(order, legs)
            if order.hedge is not None and self._modes.delta_limit != "off":
                self._delta(order.hedge, legs, limits)
            if self._modes.risk_limit != "off" and (checks := _checks(legs)):
                proposal = Proposal(order, self._proposed(legs), added_qty, filled_qty is not None)
                self._plugins(checks, proposal, limits)
        except PluginError as error:
            self._ledger.alert(
                "plugin_error", f"{error.plugin} {error.hook}", f"{error}. Orders are refused."
            )
            raise Refused(Reason.PLUGIN_ERROR, f"{error}.") from None
        return limits

    def good_until(self, order: NewOrder, legs: Legs) -> datetime:
        """When the order ends, if nothing ends it sooner."""
        ledger, ends = self._ledger, []
        if order.tif == "day" and order.facility == "book" and len(legs) == 1:
            month = legs[0][0].month
            if month.last_day and (session := month.book_session) and session.end > ledger.now:
                return session.end
        for series, _ in legs:
            last_day = series.month.last_day or ledger.today
            day = last_day if order.tif == "gtc" else ledger.today
            if order.expire_date is not None:
                day = min(ledger.config.calendar.on_or_before(order.expire_date), last_day)
            ends.append(series.rules.closes(day, order.facility, last_day=day == last_day))
        end = min(ends)
        return end if end > ledger.now else at(ledger.today + DAY)  # taken outside the hours

    def _fail(self, mode: Mode, reason: Reason, text: str, limits: Limits | None = None) -> None:
        if mode == "enforce":
            raise Refused(reason, text, limits)
        if mode == "warn" and reason not in self.warnings:
            self.warnings += (reason,)

    def _usable(self, order: NewOrder, legs: Legs) -> None:
        """What no setting lets pass: an expired series, a halt, the kill switch."""
        ledger, state = self._ledger, self._ledger.state
        for series, _ in legs:
            try:
                over, _ = series.month.is_over, series.rules.exercise
            except PluginError as error:
                ledger.quarantine(series.contract.code, error)
                continue
            if over:
                raise Refused(Reason.EXPIRED, f"{series.id} expired on {series.month.last_day}.")
        if order.expire_date is not None and order.expire_date < ledger.today:
            raise Refused(Reason.EXPIRED, f"The order's `expire_date`, {order.expire_date}, has passed.")
        if state.killed or order.account in state.kills:
            who = "every account" if state.killed else f"account {order.account}"
            raise Refused(Reason.HALTED, f"The kill switch is on for {who}, until `control.resume`.")
        for series, _ in legs:
            controls = state.of_class(series.contract.code)
            if controls.halts or controls.phase == "halted":
                why = controls.halts[min(controls.halts)] if controls.halts else "an operator set its phase"
                raise Refused(Reason.HALTED, f"{series.contract.code} is halted: {why}.")

    def is_open(self, series: Series, facility: Facility) -> bool:
        month, now = series.month, self._ledger.now
        session = month.book_session if facility == "book" else month.session(facility)
        if session is not None and session.start <= now < session.end:
            return True
        forced = facility == "book" and self._ledger.state.of_class(series.contract.code).phase != "auto"
        trading_day = self._ledger.config.calendar.is_trading_day(self._ledger.today)
        return forced and trading_day and (month.trading_ends is None or now < month.trading_ends)

    def _hours(self, series: Series, facility: Facility) -> None:
        if self.is_open(series, facility) or series.rules.expiry is None:
            return
        code, today, session = series.contract.code, self._ledger.today, series.month.session(facility)
        calendar, name = self._ledger.config.calendar, FACILITIES[facility]
        if session is not None:
            hours = f"{session.start:%H:%M} to {session.end:%H:%M}"
            text = (
                f"The {name} for {series.id} is open from {hours} today, Paris time ({session.provenance})."
            )
        elif calendar.is_trading_day(today):
            text = f"{code} has no {name} today."
        else:
            text = f"The market is closed on {today}. The next trading day is {calendar.on_or_after(today)}."
        self._fail(self._modes.hours, Reason.MARKET_CLOSED, text)

    def _listed(self, series: Series) -> None:
        code, month, expiry = series.contract.code, series.month, series.rules.expiry
        if expiry is None or limit_rule(series).tick is None:
            plugin = self._catalog.host.owners[code]
            lacking = "calendar" if expiry is None else "tick"
            text = (
                f"The {lacking} of {code} is unknown. It trades once `[plugins.{plugin}.class.{code}]` "
                "gives it."
            )
            raise Refused(Reason.NOT_LISTED, text)
        if self._listing.is_listed(series):
            return
        strike, listed = series.instrument.strike, self._ledger.state.month(series.id).strikes
        if series.instrument.version:
            text = (
                f"{series.id} is not listed. An adjusted series from outside needs `series.add` with "
                "its `lot`."
            )
        elif strike is None or not (month.is_open or listed):
            months = ", ".join(each.month for each in series.rules.open) or "none"
            text = f"{code} has no month {month.month} open. Those open are {months} ({expiry.provenance})."
        elif listed:
            near = " and ".join(map(str, sorted(sorted(listed, key=lambda k: (abs(k - strike), k))[:2])))
            text = f"{series.id} is not listed. The nearest strikes are {near}; `series.add` lists another."
        else:
            how = f"{spot_wanted(series)}, or " if series.rules.series else ""
            text = f"{month.key} has no strikes yet. They come from {how}`series.add`."
        self._fail("enforce" if month.last_day is None else self._modes.listing, Reason.NOT_LISTED, text)

    def _quantity(self, order: NewOrder, legs: Legs, filled_qty: int) -> None:
        if order.qty <= filled_qty:
            least = f"more than the {filled_qty} filled" if filled_qty else "at least 1"
            raise Refused(Reason.BAD_QUANTITY, f"The quantity is {order.qty}; it must be {least}.")
        for series, ratio in legs:
            most = limit_rule(series).maximum_qty
            if most is not None and order.qty * abs(ratio) > most.value:
                text = f"An order in {series.id} may have {most.value} lots at most ({most.provenance})."
                self._fail(self._modes.quantity, Reason.BAD_QUANTITY, text)

    def _tick(self, order: NewOrder, legs: Legs) -> None:
        price = order.price
        if order.legs is None:
            rule = limit_rule(legs[0][0])
            tick = rule.tick
            if price <= 0 and not rule.signed:
                raise Refused(Reason.BAD_TICK, f"The price is {price}; it must be above zero.")
        else:
            tick = strategy_tick(legs)
        if tick is not None and price % tick.at(price):
            near = (plain(each) for each in (tick.floor(price), tick.ceiling(price)) if each or order.legs)
            text = f"{price} is not on the tick of {tick.at(price)} ({tick.provenance})."
            self._fail(self._modes.tick, Reason.BAD_TICK, f"{text} {' or '.join(map(str, near))} would pass.")

    def _wholesale(self, order: NewOrder, legs: Legs) -> Limits | None:
        """A wholesale order has a minimum size, which one leg must meet, and no limits."""
        sizes = [(limit_rule(series).minimum_qty.get(order.facility), abs(ratio)) for series, ratio in legs]
        known = [(least, ratio) for least, ratio in sizes if least is not None]
        if known and all(order.qty * ratio < least.value for least, ratio in known):
            least = known[0][0]
            text = f"The {FACILITIES[order.facility]} takes {least.value} lots or more ({least.provenance})."
            self._fail(self._modes.quantity, Reason.BELOW_MINIMUM, text)
        return None

    def _price(self, order: NewOrder, legs: Legs) -> Limits | None:
        mode = self._modes.price_limit
        if mode == "off":
            return None
        try:
            limits = self._limits.current(legs[0][0]) if order.legs is None else self._limits.strategy(legs)
        except Refused as refusal:
            self._fail(mode, refusal.reason, refusal.text)
            return None
        if order.price > limits.high if order.side == "buy" else order.price < limits.low:
            self._fail(mode, Reason.PRICE_LIMIT, _beyond(order, limits), limits)
        return limits

    def _delta(self, hedge: Hedge, legs: Legs, limits: Limits | None) -> None:
        mode, total = self._modes.delta_limit, ZERO
        for series, ratio in legs:
            try:
                delta = self._references.delta(series)
            except Refused:
                delta = None
            if delta is None:
                text = (
                    f"{series.id} has no delta. It needs a `fair_value` with one, or the underlying's price."
                )
                self._fail(mode, Reason.NO_REFERENCE, text, limits)
                return
            total += ratio * delta
        allowed = next(figure for series, _ in legs if (figure := limit_rule(series).delta_tolerance))
        if abs(hedge.delta - total) > allowed.value:
            text = (
                f"A delta of {hedge.delta} is more than {allowed.value} from the computed {total}: "
                f"{total - allowed.value} to {total + allowed.value} would pass ({allowed.provenance})."
            )
            self._fail(mode, Reason.DELTA_LIMIT, text, limits)

    def _proposed(self, legs: Legs) -> tuple[ProposedLeg, ...]:
        series = legs[0][0]
        if len(legs) == 1 and series.legs:
            return series.legs
        proposed = tuple(
            ProposedLeg(each.id, each.contract, self._catalog.unit(each), ratio) for each, ratio in legs
        )
        if len(legs) == 1 and not series.instrument.version:  # an adjusted series' lot may be restated
            series.legs = proposed
        return proposed

    def _plugins(
        self, checks: list[tuple[str, OrderCheck]], proposal: Proposal, limits: Limits | None
    ) -> None:
        for plugin, check in checks:
            try:
                refusal = check(proposal, self._view)
                if refusal is None:
                    continue
                if not isinstance(refusal, Refusal):
                    raise TypeError(f"it gave {refusal!r}, not a Refusal or None")
                reason, text = Reason(refusal.reason), str(refusal.text)
            except Exception as error:
                raise PluginError(plugin, "its order check", error) from error
            # These two reasons have a meaning of their own to the order's record.
            reason = Reason.RISK_LIMIT if reason in (Reason.VENUE, Reason.DUPLICATE_ID) else reason
            self._fail(self._modes.risk_limit, reason, text, limits)


def _checks(legs: Legs) -> list[tuple[str, OrderCheck]]:
    """Those of every leg's class."""
    if len(legs) == 1:
        return legs[0][0].rules.checks
    return [check for rules in dict.fromkeys(series.rules for series, _ in legs) for check in rules.checks]


def _beyond(order: NewOrder, limits: Limits) -> str:
    edge: Decimal
    if order.side == "buy":
        edge, best, words = limits.high, limits.max_buy, ("Buy", "above", "+", "highest buy")
    else:
        edge, best, words = limits.low, limits.min_sell, ("Sell", "below", "−", "lowest sell")
    gap = abs(edge - limits.reference)
    if gap == (cents := round_half_up(gap, 2)) and gap.compare_total(cents) < 0:  # 0.400000 reads as 0.40
        gap = cents
    return (
        f"{words[0]} at {order.price} is {words[1]} the limit of {edge}: {limits.method} {limits.reference} "
        f"{words[2]} {gap} ({limits.rule})."
        + ("" if best == edge else f" The {words[3]} on the tick is {best}.")
    )
