"""The engine's parts, built in the order in which they depend on each other, and who handles which input."""

from collections.abc import Callable
from typing import Any

from coulisse.engine.account_queries import AccountQueries
from coulisse.engine.actions import Actions
from coulisse.engine.adjustment import Adjustment
from coulisse.engine.admission import Admission
from coulisse.engine.anchors import Anchors
from coulisse.engine.bookings import Bookings
from coulisse.engine.catalog import Catalog
from coulisse.engine.controls import Controls
from coulisse.engine.day import Days
from coulisse.engine.equalisation import Equalisation
from coulisse.engine.expiry import Expiries
from coulisse.engine.extensions import EngineView, Extensions
from coulisse.engine.feed import Feed
from coulisse.engine.final_prices import FinalPrices
from coulisse.engine.instructions import Instructions
from coulisse.engine.ledger import Ledger
from coulisse.engine.limits import PriceLimits
from coulisse.engine.listing import Listing
from coulisse.engine.market_queries import MarketQueries
from coulisse.engine.order_book import OrderBooks
from coulisse.engine.orders import Orders
from coulisse.engine.paper import PaperVenue
from coulisse.engine.positions import Positions
from coulisse.engine.prices import Prices
from coulisse.engine.quoting import Quoting
from coulisse.engine.references import References
from coulisse.engine.reports import Reports
from coulisse.engine.repricing import Repricing
from coulisse.engine.results import Results
from coulisse.engine.routing import Routing
from coulisse.engine.settlement import Settlement
from coulisse.messages import inputs as i
from coulisse.messages import queries as q
from coulisse.messages.events import Event, Reply
from coulisse.plugins.host import Host


class Parts:
    def __init__(self, host: Host, ledger: Ledger) -> None:
        self.catalog = catalog = Catalog(host, ledger)
        self.prices = prices = Prices(ledger, catalog)
        books = OrderBooks(ledger, prices)
        self.references = references = References(ledger, catalog, prices, books)
        limits = PriceLimits(ledger, prices, references)
        listing = Listing(ledger, catalog, prices, books)
        view = EngineView(ledger, catalog, references)

        admission = Admission(ledger, catalog, listing, references, limits, view)
        bookings = Bookings(ledger, catalog, references)
        paper = PaperVenue(ledger, admission, bookings)
        routing = Routing(ledger)
        self.orders = orders = Orders(ledger, catalog, admission, paper, routing)
        quoting = Quoting(ledger, catalog, orders)

        results = Results(ledger, catalog, prices)
        final_prices = FinalPrices(ledger, catalog, prices, books, references, results)
        settlement = Settlement(ledger, catalog, results)
        expiries = Expiries(ledger, catalog, final_prices, settlement)
        instructions = Instructions(ledger, catalog, results, expiries)
        equalisation = Equalisation(ledger, catalog, prices, references, results)
        repricing = Repricing(ledger, catalog, prices, references)
        adjustment = Adjustment(ledger, catalog, listing, expiries, equalisation, repricing)
        positions = Positions(ledger, catalog, listing, results, settlement, expiries, adjustment)
        actions = Actions(ledger, catalog, listing, orders, adjustment)

        anchors = Anchors(ledger, catalog, books, references)
        feed = Feed(ledger, catalog, prices, books, references, limits, listing, paper, expiries, anchors)
        reports = Reports(ledger, catalog, bookings, instructions, actions, routing)
        self.days = Days(ledger, catalog, prices, books, listing, paper, expiries, instructions, actions)
        controls = Controls(ledger, catalog, listing, orders, paper, self.days)
        market = MarketQueries(ledger, catalog, listing, references, limits, final_prices)
        accounts = AccountQueries(ledger, instructions, actions)
        self.extensions = Extensions(host, ledger, view)

        self.resumers = [each.resume for each in (prices, anchors, orders, quoting, routing, instructions)]
        """Each rebuilds its volatile part from the state, after recovery."""
        self.handlers: dict[type[i.Input], Callable[[Any], Event | None]] = {
            i.Clock: lambda _: None,
            i.Price: feed.price,
            i.Close: feed.close,
            i.Quote: feed.quote,
            i.Trade: feed.trade,
            i.Settlement: feed.settlement,
            i.FairValue: feed.fair_value,
            i.ExchangeLimits: feed.exchange_limits,
            i.SetModel: feed.model,
            i.OptionChain: feed.chain,
            i.Dividend: feed.dividend,
            i.AddSeries: listing.add,
            i.NewOrder: orders.new,
            i.AmendOrder: orders.amend,
            i.CancelOrder: orders.cancel,
            i.CancelAll: orders.cancel_all,
            i.MassQuote: quoting.quotes,
            i.Heartbeat: quoting.heartbeat,
            **dict.fromkeys((i.VenueAck, i.VenueAmended, i.VenueCancelled, i.VenueRejected), reports.take),
            **dict.fromkeys((i.VenueFill, i.VenueBust), reports.take),
            i.Exercise: instructions.give,
            i.Abandon: instructions.give,
            i.WithdrawInstruction: instructions.withdraw,
            i.SetPosition: positions.set,
            i.AdjustPosition: positions.adjust,
            i.Assignment: positions.assignment,
            i.Edsp: expiries.official,
            i.CorporateAction: actions.note,
            i.WithdrawAction: actions.withdraw,
            i.Kill: controls.kill,
            i.Resume: controls.resume,
            i.Widen: controls.widen,
            i.SetPhase: controls.phase,
            i.SpikingOff: controls.spiking_off,
            i.DoubleIntervals: controls.double_intervals,
            i.SetBlueMonth: controls.blue_month,
            i.SubstituteCash: controls.substitute_cash,
            i.ClearAlert: controls.clear_alert,
            **self.extensions.handlers,
        }
        self.answerers: dict[type[i.Input], Callable[[Any], Reply]] = {
            q.QueryClasses: market.classes,
            q.QueryExpiries: market.expiries,
            q.QueryStrikes: market.strikes,
            q.QueryLimits: market.limits,
            q.QueryTradeReview: market.trade_review,
            q.QueryChain: market.chain,
            q.QueryExpiring: market.expiring,
            q.QueryOrders: accounts.orders,
            q.QueryPositions: accounts.positions,
            q.QueryEvents: accounts.events,
            q.QueryStatus: accounts.status,
        }
