"""Which series exist: the policy's strikes as the underlying moves, and those added by hand."""

from collections.abc import Iterable
from datetime import date
from decimal import Decimal

from coulisse.engine.catalog import Catalog, Month, Rules, Series
from coulisse.engine.ledger import Ledger
from coulisse.engine.order_book import OrderBooks
from coulisse.engine.prices import Prices
from coulisse.errors import InvalidMessage, PluginError
from coulisse.messages import events as ev
from coulisse.messages.inputs import AddSeries
from coulisse.messages.instrument import Instrument
from coulisse.messages.values import NEVER, plain
from coulisse.rules.series import Ladder

Span = tuple[Decimal, Decimal]
EVERY_PRICE: Span = Decimal("-Infinity"), Decimal("Infinity")
NO_PRICE: Span = Decimal(0), Decimal(0)
MAX_PRICE_AGE_DAYS = 366
"""A new day lists around the last known price, unless it is older than this."""


class Listing:
    def __init__(self, ledger: Ledger, catalog: Catalog, prices: Prices, books: OrderBooks) -> None:
        self._ledger, self._catalog, self._prices, self._books = ledger, catalog, prices, books
        self._covered: dict[str, Span] = {}
        """By month: the prices for which today's strikes are listed already."""
        self._calm: dict[str, Span] = {}
        """By underlying: the prices at which no month needs a look, which keeps a tick cheap."""
        self._calm_blue: dict[str, tuple[str, Span]] = {}
        """The same by class of futures, in terms of its blue month's price."""
        self._options_on: dict[str, list[str]] = {}
        for contract in catalog.host.contracts.values():
            if contract.future is not None:
                self._options_on.setdefault(contract.future, []).append(contract.code)

    def is_listed(self, series: Series) -> bool:
        instrument = series.instrument
        if instrument.version:
            return series.id in self._ledger.state.month(series.id).lots
        if instrument.strike is None:
            return series.month.is_open or self._ledger.state.month(series.id).listed
        return instrument.strike in self._ledger.state.month(series.id).strikes

    def listed(self, month: Month) -> list[str]:
        """The ids of a month's series: the standard ones by strike, then the adjusted ones."""
        known, code = self._ledger.state.month(month.key), month.rules.code
        if month.rules.contract.kind == "future":
            standard = [month.key] if month.is_open or known.listed else []
        else:
            strikes = sorted(known.strikes)
            standard = [str(Instrument(code, month.month, right, k)) for k in strikes for right in ("C", "P")]
        return standard + sorted(known.lots)

    def live_months(self, rules: Rules, day: date) -> list[Month]:
        """The open months, and the others about which anything is known, if they last to that day."""
        names = {*(expiry.month for expiry in rules.open), *self._ledger.state.months_of(rules.code)}
        months = (rules.month(name) for name in sorted(names))
        return [month for month in months if month.last_day is None or month.last_day >= day]

    def ladder(self, month: Month, price: Decimal) -> Ladder | None:
        rule, lifetime = month.rules.series, month.lifetime
        doubled = lifetime.months in self._ledger.state.of_class(month.rules.code).doubled
        if rule is None:
            return None
        return month.rules.guard(
            "its series rule", lambda: rule.ladder(price, lifetime, doubled=doubled), Ladder
        )

    # On request

    def add(self, message: AddSeries) -> None:
        series = self._catalog.series(message.instrument)
        if series.month.is_over:
            raise InvalidMessage(f"{series.id} expired on {series.month.last_day}")
        self.ensure(series, message.lot)

    def ensure(self, series: Series, lot: int | None = None) -> None:
        instrument, month = series.instrument, series.month
        if month.last_day is None and series.rules.expiry is not None:
            raise InvalidMessage(f"{instrument.code} has no month {instrument.month}")
        if not instrument.version:
            if lot is not None and lot != series.contract.unit:
                raise InvalidMessage(
                    f"{series.id} is a standard series, whose `lot` is {series.contract.unit}; "
                    "an adjusted one's id ends in a version, such as -V1"
                )
            if instrument.strike is not None:
                self.list_strikes(month, [instrument.strike])
            elif not self.is_listed(series):
                self._ledger.record(ev.SeriesListed(code=instrument.code, month=month.month, strikes=()))
        elif not self.is_listed(series):
            if lot is None:
                raise InvalidMessage(
                    f"{series.id} is an adjusted series that is new here, so it needs its `lot`"
                )
            self._ledger.record(ev.SeriesAdded(instrument=series.id, lot=Decimal(lot)))
        elif lot is not None and lot != self._catalog.unit(series):
            raise InvalidMessage(f"{series.id} has a `lot` of {self._catalog.unit(series)}, not {lot}")

    def list_strikes(self, month: Month, strikes: Iterable[Decimal]) -> None:
        if new := set(strikes) - self._ledger.state.month(month.key).strikes:
            rising = tuple(map(plain, sorted(new)))
            self._ledger.record(ev.SeriesListed(code=month.rules.code, month=month.month, strikes=rising))

    # By the policy

    def forget(self) -> None:
        self._covered.clear()
        self._calm.clear()
        self._calm_blue.clear()

    def refresh(self, symbol: str) -> None:
        """List around the last known prices, after `forget`."""
        now, spot = self._ledger.now, self._prices.spots.get(symbol)
        if spot is not None and (now - spot.ts).days <= MAX_PRICE_AGE_DAYS:
            self.spot_moved(symbol, spot.price)
        for code in self._catalog.classes_on[symbol]:
            self.future_moved(self._catalog.rules(code), None)

    def spot_moved(self, symbol: str, price: Decimal) -> None:
        low, high = self._calm.get(symbol, NO_PRICE)
        if low < price < high:
            return
        spans = [
            self._cover(month, price)
            for rules in self._catalog.rules_on(symbol)
            if rules.contract.kind == "option" and rules.contract.future is None
            for month in self._open_months(rules)
        ]
        self._calm[symbol] = _common(spans)

    def future_moved(self, future: Rules, month: str | None) -> None:
        """Each month's options follow their own future. `month` is the only one that ticked, if one did."""
        if future.code not in self._options_on:
            return
        try:
            blue = self._books.blue(future)
        except PluginError as error:
            self._ledger.quarantine(future.code, error)
            return
        base = self._books.own(future, blue, self._books.oldest) if blue else None
        known, (low, high) = self._calm_blue.pop(future.code, (None, NO_PRICE))
        if not (base and month == blue == known and low < base.price < high):
            spans = []
            for code in self._options_on[future.code]:
                for option in self._open_months(self._catalog.rules(code)):
                    mark = self._books.reference(future, option.month, self._books.oldest)
                    mark = mark or self._books.reference(future, option.month, NEVER)
                    if mark is not None and (self._ledger.now - mark.ts).days <= MAX_PRICE_AGE_DAYS:
                        below, above = self._cover(option, mark.price)
                        spread = mark.price - base.price if base else 0
                        spans.append((below - spread, above - spread))
            low, high = _common(spans)
        if base and blue:
            self._calm_blue[future.code] = blue, (low, high)

    def _open_months(self, rules: Rules) -> list[Month]:
        """Those that still trade. None does while a corporate action leaves the price's meaning unknown."""
        if self._ledger.state.of_class(rules.code).action_halt is not None:
            return []
        try:
            months = [rules.month(expiry.month) for expiry in rules.open]
            return [each for each in months if each.trading_ends and self._ledger.now < each.trading_ends]
        except PluginError as error:
            self._ledger.quarantine(rules.code, error)
            return []

    def _cover(self, month: Month, price: Decimal) -> Span:
        """List what the policy wants at this price, and say which prices are now covered."""
        low, high = self._covered.get(month.key, NO_PRICE)
        if low < price < high:
            return low, high
        if price <= 0:
            return NO_PRICE
        try:
            ladder = self.ladder(month, price)
        except PluginError as error:
            self._ledger.alert("plugin_error", f"{month.rules.code} series", f"{error}. Nothing is listed.")
            ladder = None
        if ladder is None:
            span = EVERY_PRICE
        else:
            self.list_strikes(month, ladder.strikes)
            touching = ladder.low <= high and low <= ladder.high and low < high
            span = (min(low, ladder.low), max(high, ladder.high)) if touching else (ladder.low, ladder.high)
        self._covered[month.key] = span
        return span


def _common(spans: list[Span]) -> Span:
    return (max(low for low, _ in spans), min(high for _, high in spans)) if spans else EVERY_PRICE
