"""Market data coming in, and all that each kind sets off."""

from datetime import datetime, time
from decimal import Decimal

from msgspec import structs

from coulisse.engine.anchors import Anchors
from coulisse.engine.catalog import Catalog, Rules, Series
from coulisse.engine.expiry import Expiries
from coulisse.engine.ledger import Ledger
from coulisse.engine.limits import PriceLimits, is_calendar_spread
from coulisse.engine.listing import Listing
from coulisse.engine.order_book import OrderBooks
from coulisse.engine.paper import PaperVenue
from coulisse.engine.prices import Prices
from coulisse.engine.ratio import TOO_LARGE, scaled
from coulisse.engine.references import References, follows_book, priced_as
from coulisse.engine.spiking import count_hit
from coulisse.engine.working import strategy_key
from coulisse.errors import InvalidMessage
from coulisse.messages import events as ev
from coulisse.messages import inputs
from coulisse.messages.instrument import Instrument
from coulisse.messages.values import Leg, in_paris, plain
from coulisse.pricing import ChainPoint, calibrate, updated_model
from coulisse.rules.calendar import at

EARLIEST_CLOSE = time(17, 30)
EVENING = time(17, 35)
"""The time of day that an earlier day's close or settlement price is given."""


class Feed:
    def __init__(
        self,
        ledger: Ledger,
        catalog: Catalog,
        prices: Prices,
        books: OrderBooks,
        references: References,
        limits: PriceLimits,
        listing: Listing,
        paper: PaperVenue,
        expiries: Expiries,
        anchors: Anchors,
    ) -> None:
        self._ledger, self._catalog, self._prices, self._books = ledger, catalog, prices, books
        self._references, self._limits, self._listing = references, limits, listing
        self._paper, self._expiries, self._anchors = paper, expiries, anchors
        self._symbols: dict[str, str] = {}

    # The underlying

    def price(self, message: inputs.Price) -> None:
        symbol = self._symbols.get(message.symbol) or self._symbol(message.symbol)
        self._prices.tick(symbol, message.price)
        for start, end in self._expiries.windows(symbol):
            seen = self._ledger.now if message.ts is None else in_paris(message.ts)
            if start <= seen <= end and self._ledger.now <= self._expiries.window_closes(end):
                self._ledger.record(ev.EdspValue(symbol=symbol, price=message.price, price_ts=seen))
                break
        self._listing.spot_moved(symbol, message.price)
        self._news(symbol)

    def close(self, message: inputs.Close) -> None:
        symbol = self._symbol(message.symbol)
        when = self._dated(message, symbol)
        ratio = self._ledger.state.ratio_since(symbol, when.date())
        self._prices.set_close(symbol, ev.Mark(message.price, when), ratio)
        self._expiries.reconsider(symbol)
        self._expiries.windows(symbol)
        if spot := self._prices.spots.get(symbol):
            self._listing.spot_moved(symbol, spot.price)
        self._news(symbol)

    def model(self, message: inputs.SetModel) -> None:
        symbol = self._catalog.underlying(message.symbol)
        model = updated_model(self._ledger.state.of_underlying(symbol).model, message)
        self._ledger.record(ev.ModelSet(symbol=symbol, model=model))

    def dividend(self, message: inputs.Dividend) -> None:
        symbol = self._catalog.underlying(message.symbol)
        # One that went ex before a corporate action was declared in the old shares.
        ratio, day = self._ledger.state.ratio_since(symbol, message.ex_date), message.ex_date
        amount = message.amount if ratio == 1 else scaled(message.amount, ratio)
        if amount >= TOO_LARGE:
            raise InvalidMessage(f"`amount` must be under {TOO_LARGE}")
        self._ledger.record(
            ev.DividendDeclared(symbol=symbol, ex_date=day, amount=amount, special=message.special)
        )
        self._expiries.reconsider(symbol)
        self._expiries.windows(symbol)
        self._news(symbol)

    def _symbol(self, name: str) -> str:
        symbol = self._catalog.underlying(name)
        if symbol != name.upper():
            contract = self._catalog.contract(name)
            if contract.kind == "future" and contract.asset == "index":
                raise InvalidMessage(
                    f"`symbol` {contract.code} is an index future, whose price must not pass for the "
                    "index's. "
                    f"Send the index as {symbol}, and the future's price as a `trade` or a `settlement`"
                )
        self._symbols[name] = symbol
        return symbol

    def _dated(self, message: inputs.Close | inputs.Settlement, symbol: str) -> datetime:
        """When a day's price counts from. One that is awaited, and too early for today's, is yesterday's."""
        ledger = self._ledger
        day = message.day
        if day is None:
            sent = ledger.now if message.ts is None else min(in_paris(message.ts), ledger.now)
            calendar, day = ledger.config.calendar, sent.date()
            early = sent < calendar.closing(day, EARLIEST_CLOSE) or not calendar.is_trading_day(day)
            before = calendar.shift(day, -1)
            known = isinstance(message, inputs.Close) and ledger.state.close(symbol, before) is not None
            if early and day == ledger.today and not known and ledger.timers.awaits(symbol, before):
                day = before
        if day > ledger.today:
            raise InvalidMessage(f"`day` {day} is after today, {ledger.today}")
        return ledger.now if day == ledger.today else at(day, EVENING)

    def _news(self, symbol: str) -> None:
        if symbol in self._anchors.standing or symbol in self._anchors.lacking:
            self._anchors.news(symbol)
        if symbol in self._ledger.timers.parked:
            self._ledger.timers.wake(symbol, self._ledger.now)

    # Instruments

    def quote(self, message: inputs.Quote) -> None:
        bid = None if message.bid_qty == 0 else message.bid
        ask = None if message.ask_qty == 0 else message.ask
        if message.instrument is None:
            middle = None if bid is None or ask is None or bid > ask else (bid + ask) / 2
            key, sign, series = self._strategy(message.legs or (), middle)
        else:
            series = self._outright(message.instrument, bid, ask)
            key, sign = series.id, 1
            if follows_book(series.rules):
                self._books.quoted(series.rules, series.month.month, bid, ask)
                self._future_moved(series.rules, series.month.month)
        if not self._ledger.real_venue:
            self._paper.quoted(series, key, sign, (bid, message.bid_qty), (ask, message.ask_qty))

    def trade(self, message: inputs.Trade) -> None:
        if message.instrument is None:
            key, sign, series = self._strategy(message.legs or (), message.price)
        else:
            series = self._outright(message.instrument, message.price)
            key, sign, rules, month = series.id, 1, series.rules, series.month.month
            if follows_book(rules):
                if rules.limit and rules.limit.spiking and self._books.blue(rules) == month:
                    count_hit(self._ledger, self._limits, series, message.price, rules.limit.spiking)
                self._books.traded(rules, month, message.price, message.qty)
                self._future_moved(rules, month)
        if not self._ledger.real_venue:
            self._paper.traded(series, key, sign * message.price, message.qty)

    def settlement(self, message: inputs.Settlement) -> None:
        """A price is in the terms of the id that it names, even for a day before a corporate action."""
        series = self._outright(message.instrument, message.price)
        state, symbol = self._ledger.state, series.contract.underlying
        when = self._dated(message, symbol)
        day, is_future = when.date(), series.instrument.strike is None
        ratio = state.ratio_since(symbol, day) / state.ratio_made(symbol, day, series.id)
        price = scaled(message.price, ratio) if is_future and ratio != 1 else message.price
        self._settled(series, price, when)
        if not is_future and ratio != 1:
            self._settle_successors(series, price, when)
        if follows_book(series.rules):
            self._books.settled(series.rules, series.month.month, day)
            self._listing.future_moved(series.rules, None)
        self._news(symbol)

    def _settled(self, series: Series, price: Decimal, when: datetime) -> None:
        event = ev.PriceSupplied(instrument=priced_as(series), price=price, price_ts=when, day=when.date())
        self._anchors.supply(series, event)

    def _settle_successors(self, series: Series, price: Decimal, when: datetime) -> None:
        """Pass an option's price on to each series that an action has made of it since."""
        for action in self._ledger.state.applied_actions(series.contract.underlying):
            if action.applied and action.effective > when.date() and (change := action.change_of(series.id)):
                series, price = self._catalog.series(change.current), scaled(price, action.applied.ratio)
                self._settled(series, price, when)

    def fair_value(self, message: inputs.FairValue) -> None:
        self._fair_value(self._outright(message.instrument, message.price), message.price, message.delta)

    def exchange_limits(self, message: inputs.ExchangeLimits) -> None:
        series = self._catalog.series(message.instrument)
        self._prices.exchange_limits[series.id] = message.low, message.high, self._ledger.now
        self._prices.versions[series.contract.underlying] += 1

    def chain(self, message: inputs.OptionChain) -> None:
        contract, references = self._catalog.contract(message.code), self._references
        symbol, points, priced = contract.underlying, [], []
        for row in message.prices:
            call, put = (
                self._catalog.series(str(Instrument(contract.code, row.month, right, row.strike)))
                for right in ("C", "P")
            )
            terms, spot = references.terms(call), references.spot(call, self._books.oldest)
            if terms is None or terms.expiry <= self._ledger.now:
                raise InvalidMessage(f"{contract.code} has no month {row.month} that still trades")
            future = spot.price if spot and contract.future else None
            points.append(ChainPoint(terms.expiry, row.strike, row.call, row.put, future))
            priced += [(series, price) for series, price in ((call, row.call), (put, row.put)) if price]
        assert terms is not None  # a chain has a row
        known = self._ledger.state.of_underlying(symbol).model
        spot_price = message.spot or (spot.price if spot else None)
        fitted = calibrate(
            references.model(symbol),
            points,
            self._ledger.now,
            spot_price,
            american=terms.american,
            on_future=terms.on_future,
        )
        if message.spot is not None and contract.future is None:
            self._prices.set_spot(symbol, ev.Mark(message.spot, self._ledger.now))
            self._listing.spot_moved(symbol, message.spot)
            self._anchors.news(symbol)
        self._ledger.record(
            ev.ModelSet(symbol=symbol, model=structs.replace(fitted, dividends=known.dividends))
        )
        for month in dict.fromkeys(row.month for row in message.prices):
            strikes = (plain(row.strike) for row in message.prices if row.month == month)
            self._listing.list_strikes(self._catalog.rules(contract.code).month(month), strikes)
        for series, price in priced:
            self._fair_value(series, price, None)
        self._news(symbol)

    def _fair_value(self, series: Series, price: Decimal, delta: Decimal | None) -> None:
        if follows_book(series.rules):
            self._books.supplied(series.rules, series.month.month, price)
            self._future_moved(series.rules, None)
        else:
            now = self._ledger.now
            self._anchors.supply(
                series, ev.PriceSupplied(instrument=priced_as(series), price=price, price_ts=now, delta=delta)
            )

    def _future_moved(self, rules: Rules, month: str | None) -> None:
        self._listing.future_moved(rules, month)
        self._news(rules.contract.underlying)

    def _outright(self, instrument: str, *prices: Decimal | None) -> Series:
        series = self._catalog.series(instrument)
        for price in prices:
            if price is not None and price < 0 and not (series.rules.limit and series.rules.limit.signed):
                raise InvalidMessage(f"{series.id} cannot have a negative price, such as {price}")
        return series

    def _strategy(self, written: tuple[Leg, ...], price: Decimal | None) -> tuple[str, int, Series]:
        """Note a calendar spread's price. Gives the paper book's key and sign, and the first leg."""
        legs = [(self._catalog.series(leg.instrument), leg.ratio) for leg in written]
        if len(legs) < 2:
            raise InvalidMessage("`legs` needs two instruments or more")
        rules = legs[0][0].rules
        if price is not None and is_calendar_spread(legs) and follows_book(rules):
            (bought, _), (sold, _) = sorted(legs, key=lambda leg: -leg[1])
            self._books.spread_quoted(rules, bought.month.month, sold.month.month, price)
            self._future_moved(rules, None)
        return *strategy_key(tuple(Leg(series.id, ratio) for series, ratio in legs)), legs[0][0]
