"""The price around which an instrument's limits stand: from the order book, or from a model."""

from datetime import datetime, timedelta
from decimal import Decimal

from msgspec import Struct, structs

from coulisse.engine.catalog import Catalog, Rules, Series
from coulisse.engine.ledger import Ledger
from coulisse.engine.order_book import OrderBooks
from coulisse.engine.prices import Prices
from coulisse.engine.refusal import Refused
from coulisse.engine.state import NO_MONTH
from coulisse.errors import PluginError
from coulisse.messages.events import Mark, PriceSupplied
from coulisse.messages.model import CashDividend, Model
from coulisse.messages.reasons import Reason
from coulisse.messages.values import CENT, NEVER, ONE, ZERO
from coulisse.pricing import OptionTerms, Pricer, Valuation, forward
from coulisse.rules.calendar import at


class Reference(Struct, frozen=True, gc=False):
    price: Decimal
    ts: datetime
    method: str
    delta: Decimal | None = None
    decays: bool = False
    """True if the mere passing of time changes it."""


def follows_book(rules: Rules) -> bool:
    return rules.contract.kind == "future" and (rules.limit is None or rules.limit.method == "order_book")


def priced_as(series: Series) -> str:
    """The id under which its prices are kept: an adjusted future shares its month's."""
    return series.month.key if series.instrument.strike is None else series.id


def spot_month(series: Series) -> str:
    """The month of the future that the series is priced on, or "" for the underlying itself."""
    return series.month.month if series.contract.future else ""


def spot_wanted(series: Series) -> str:
    """The messages that give an option its underlying's price, in a refusal's words."""
    if series.contract.future is None:
        return f"a `price` or `close` of {series.contract.underlying}"
    return f"a `trade`, `quote` or `settlement` of {series.contract.future}-{series.month.month}"


class References:
    def __init__(self, ledger: Ledger, catalog: Catalog, prices: Prices, books: OrderBooks) -> None:
        self._ledger, self._catalog, self._prices, self._books = ledger, catalog, prices, books
        self.pricer = Pricer()
        self._models: dict[str, tuple[Model, tuple[CashDividend, ...], Model]] = {}

    def find(self, series: Series) -> Reference | None:
        try:
            return self.of(series)
        except (Refused, PluginError):
            return None

    def of(self, series: Series, *, with_delta: bool = False) -> Reference:
        """The reference, or a refusal that says what would give one."""
        rules = series.rules
        if series.instrument.strike is not None:
            return self._option(series, with_delta=with_delta)
        if not follows_book(rules):
            return self._carried_future(series)
        mark = self._books.reference(rules, series.month.month, self.oldest(rules))
        if mark is None:
            raise _none(series, "a `trade`, a two-sided `quote`, a `settlement` or a `fair_value`")
        return Reference(mark.price, mark.ts, mark.method)

    def oldest(self, rules: Rules) -> datetime:
        """No price from before this is a reference."""
        if rules.limit is None or rules.limit.reference_seconds is None:
            return self._books.oldest
        return self._ledger.now - timedelta(seconds=rules.limit.reference_seconds)

    def spot(self, series: Series, oldest: datetime) -> Mark | None:
        """The underlying's price; for an option on a future, the reference of its own month's."""
        contract = series.contract
        if contract.future is not None:
            return self._books.reference(self._catalog.rules(contract.future), series.month.month, oldest)
        mark = self._prices.spots.get(contract.underlying)
        return mark if mark is not None and mark.ts >= oldest else None

    def model(self, symbol: str) -> Model:
        """The underlying's model, in which a declared dividend replaces the forecast for its date."""
        known = self._ledger.state.of_underlying(symbol)
        if not known.dividends:
            return known.model
        cached = self._models.get(symbol)
        if cached is None or cached[0] is not known.model or cached[1] is not known.dividends:
            declared = {each.ex_date for each in known.dividends}
            forecast = [each for each in known.model.dividends if each.ex_date not in declared]
            dividends = tuple(sorted([*forecast, *known.dividends], key=lambda each: each.ex_date))
            merged = structs.replace(known.model, dividends=dividends)
            cached = self._models[symbol] = known.model, known.dividends, merged
        return cached[2]

    def terms(self, series: Series) -> OptionTerms | None:
        """None if the series' expiry is unknown."""
        if series.terms is not None:
            return series.terms
        instrument, rules, expiry = series.instrument, series.rules, series.month.trading_ends
        if expiry is None or instrument.right is None or instrument.strike is None:
            return None
        series.terms = OptionTerms(
            right=instrument.right,
            strike=instrument.strike,
            expiry=expiry,
            american=rules.exercise is not None and rules.exercise.style == "american",
            on_future=series.contract.future is not None,
            tick=rules.limit.tick.size if rules.limit and rules.limit.tick else CENT,
        )
        return series.terms

    def _supplied(self, series: Series) -> PriceSupplied | None:
        return self._ledger.state.months.get(series.month.key, NO_MONTH).supplied.get(priced_as(series))

    def _stands(self, series: Series, supplied: PriceSupplied, oldest: datetime) -> bool:
        """A supplied price stands while it is fresh and the underlying is known not to have moved."""
        if supplied.price_ts < oldest:
            return False
        if supplied.spot is None:
            return True
        if self.has_moved(series, supplied) and supplied.price_ts < self._ledger.now:
            return False
        last = self.spot(series, oldest) or self.spot(series, NEVER)
        return last is not None and last.price == supplied.spot

    def has_moved(self, series: Series, supplied: PriceSupplied) -> bool:
        moves = self._ledger.state.of_underlying(series.contract.underlying).moved
        return supplied.moved or (
            supplied.spot is not None and moves.get(spot_month(series), 0) > supplied.seq
        )

    def past(self, series: Series, when: datetime, spot: Mark | None, before: datetime) -> Decimal | None:
        """What an option's reference was then, from no supplied price later than `before`."""
        supplied, terms = self._supplied(series), self.terms(series)
        model = self.model(series.contract.underlying)
        vols: list[float | None] = [None]
        if supplied is not None and supplied.price_ts < before:
            fresh = supplied.price_ts >= at(self._ledger.config.calendar.shift(when.date(), -1))
            if fresh and (spot is None or supplied.spot in (None, spot.price)):
                return supplied.price
            if (implied := self._implied(series, supplied)) is not None:
                vols = [implied, None] if fresh else [None, implied]
        values = (self.pricer.value(terms, model, when, spot.price, vol) for vol in vols if terms and spot)
        return next((value.price for value in values if value), None)

    def _carried_future(self, series: Series) -> Reference:
        oldest, supplied = self.oldest(series.rules), self._supplied(series)
        spot, expiry = self.spot(series, oldest), series.month.trading_ends
        model = self.model(series.contract.underlying)
        carried = None
        if spot and expiry:
            carried = forward(model, self._ledger.now, expiry, self._ex_dividend(series, model, spot))
        if supplied and (supplied.day is None or carried is None) and self._stands(series, supplied, oldest):
            return Reference(supplied.price, supplied.price_ts, _name(supplied))
        if spot is None or carried is None:
            raise _none(series, f"a `price` for {series.contract.underlying}, or a `fair_value`")
        return Reference(carried, spot.ts, "spot plus carry", decays=True)

    def _option(self, series: Series, *, with_delta: bool) -> Reference:
        oldest, supplied = self.oldest(series.rules), self._supplied(series)
        spot = self.spot(series, oldest)
        if supplied is not None and self._stands(series, supplied, oldest):
            delta = supplied.delta
            if delta is None and with_delta and spot and (value := self._carried(series, supplied, spot)):
                delta = value.delta
            return Reference(supplied.price, supplied.price_ts, _name(supplied), delta)
        if spot is None:
            raise _none(
                series, f"its own `fair_value` or `settlement`, or a `model` and {spot_wanted(series)}"
            )
        # A fresh supplied price outranks the model's own volatility, and an old one yields to it.
        fresh = supplied is not None and supplied.price_ts >= self._books.oldest
        for carrying in (fresh, not fresh):
            if not carrying and (value := self._value(series, spot, None)):
                return Reference(value.price, spot.ts, "model value", value.delta, decays=True)
            if carrying and supplied and (value := self._carried(series, supplied, spot)):
                return Reference(value.price, spot.ts, f"carried {_name(supplied)}", value.delta, decays=True)
        raise _none(series, "a `fair_value` or `settlement`, or a `model` with a volatility")

    def _carried(self, series: Series, supplied: PriceSupplied, spot: Mark) -> Valuation | None:
        """The value at the volatility that the supplied price implied."""
        vol = self._implied(series, supplied)
        return None if vol is None else self._value(series, spot, vol)

    def _implied(self, series: Series, supplied: PriceSupplied) -> float | None:
        model, terms = self.model(series.contract.underlying), self.terms(series)
        if terms is None or supplied.spot is None:
            return None
        known = series.implied
        if known is None or known[0] is not supplied or known[1] is not model:
            vol = self.pricer.implied_vol(terms, model, supplied.price_ts, supplied.spot, supplied.price)
            known = series.implied = supplied, model, vol
        return known[2]

    def _value(self, series: Series, spot: Mark, vol: float | None) -> Valuation | None:
        terms, model = self.terms(series), self.model(series.contract.underlying)
        if terms is None:
            return None
        return self.pricer.value(terms, model, self._ledger.now, self._ex_dividend(series, model, spot), vol)

    def _ex_dividend(self, series: Series, model: Model, spot: Mark) -> Decimal:
        """An earlier day's price, less the dividends that have gone ex since."""
        seen, today = spot.ts.date(), self._ledger.today
        if seen == today or series.contract.future is not None:
            return spot.price
        return max(
            ZERO, spot.price - sum(each.amount for each in model.dividends if seen < each.ex_date <= today)
        )

    def delta(self, series: Series) -> Decimal | None:
        return ONE if series.instrument.strike is None else self.of(series, with_delta=True).delta


def _name(supplied: PriceSupplied) -> str:
    return "fair value" if supplied.day is None else "settlement price"


def _none(series: Series, wanted: str) -> Refused:
    return Refused(Reason.NO_REFERENCE, f"{series.id} has no fresh reference price. It needs {wanted}.")
