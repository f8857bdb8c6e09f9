"""Midnight in Paris: yesterday's rules are dropped, and today's timers are set."""

from coulisse.engine.actions import Actions
from coulisse.engine.catalog import Catalog
from coulisse.engine.expiry import Expiries
from coulisse.engine.instructions import Instructions
from coulisse.engine.ledger import PLUGIN_HALT, Ledger
from coulisse.engine.listing import Listing
from coulisse.engine.order_book import OrderBooks
from coulisse.engine.paper import PaperVenue
from coulisse.engine.prices import Prices
from coulisse.engine.renaming import follow_configuration
from coulisse.engine.timers import Due
from coulisse.errors import PluginError
from coulisse.messages.events import DayStarted
from coulisse.rules.calendar import DAY, at


class Days:
    def __init__(
        self,
        ledger: Ledger,
        catalog: Catalog,
        prices: Prices,
        books: OrderBooks,
        listing: Listing,
        paper: PaperVenue,
        expiries: Expiries,
        instructions: Instructions,
        actions: Actions,
    ) -> None:
        self._ledger, self._catalog, self._prices, self._books = ledger, catalog, prices, books
        self._listing, self._paper = listing, paper
        self._expiries, self._instructions, self._actions = expiries, instructions, actions

    def begin(self) -> None:
        """Enter the clock's day, at midnight or at a start. It records nothing."""
        ledger = self._ledger
        ledger.today = ledger.now.date()
        ledger.timers.set(at(ledger.today + DAY), Due.NEW_DAY, self._midnight)
        ledger.timers.parked.clear()  # the plans find again whatever still waits
        self._books.start_day()
        self._paper.quotes.clear()
        self._prices.exchange_limits.clear()
        self.plan_afresh()

    def plan_afresh(self) -> None:
        """Ask the plugins again, and look again at all that is due."""
        self._catalog.forget()
        self._listing.forget()
        self._expiries.forget()
        self._ledger.timers.set(self._ledger.now, Due.ACTION_PLANS, self._plan_actions)
        self._ledger.timers.set(self._ledger.now, Due.DAY_PLANS, self._plan)

    def _midnight(self) -> None:
        ledger, calendar = self._ledger, self._ledger.config.calendar
        self.begin()
        if ledger.state.seq and calendar.is_trading_day(ledger.today):
            ledger.record(DayStarted(day=ledger.today, remember_from=calendar.shift(ledger.today, -1)))

    def _plan_actions(self) -> None:
        follow_configuration(self._ledger, self._catalog, self._prices)
        self._lift_quarantines()
        self._actions.plan_day()

    def _plan(self) -> None:
        self._instructions.plan_day()
        self._expiries.plan_day()
        if self._ledger.config.calendar.is_trading_day(self._ledger.today):
            contracts = self._catalog.host.contracts
            futures = {key[:-7] for key in self._ledger.state.months} | self._prices.books.keys()
            priced = self._prices.spots.keys() | {
                contracts[code].underlying for code in futures & contracts.keys()
            }
            for symbol in sorted(priced & self._catalog.classes_on.keys()):
                self._listing.refresh(symbol)

    def _lift_quarantines(self) -> None:
        ledger = self._ledger
        for code in sorted(ledger.state.classes.keys() & self._catalog.host.contracts.keys()):
            if PLUGIN_HALT in ledger.state.classes[code].halts:
                rules = self._catalog.rules(code)
                try:
                    _ = rules.open, rules.exercise
                except PluginError:
                    continue
                ledger.release(code, PLUGIN_HALT)
                ledger.clear_alert("plugin_error", code)
