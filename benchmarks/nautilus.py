"""NautilusTrader creating, caching and risk-checking the mix's orders."""

import json
from collections.abc import Iterable
from time import thread_time
from typing import Any

from nautilus_trader.cache.cache import Cache
from nautilus_trader.common.component import MessageBus, TestClock
from nautilus_trader.common.factories import OrderFactory
from nautilus_trader.config import RiskEngineConfig
from nautilus_trader.core.uuid import UUID4
from nautilus_trader.execution.messages import SubmitOrder
from nautilus_trader.model.currencies import EUR
from nautilus_trader.model.enums import AssetClass, OrderSide
from nautilus_trader.model.identifiers import AccountId, InstrumentId, StrategyId, Symbol, TraderId
from nautilus_trader.model.instruments import FuturesContract
from nautilus_trader.model.objects import Price, Quantity
from nautilus_trader.portfolio.portfolio import Portfolio
from nautilus_trader.risk.engine import RiskEngine
from nautilus_trader.test_kit.stubs.events import TestEventStubs

from benchmarks.figures import Unsound
from benchmarks.mix import Message

PLACES = 5
TRADER, STRATEGY = TraderId("BENCH-001"), StrategyId("MIX-001")


class Nautilus:
    """It reads no JSON, writes no record or log, and gets its prices and quantities ready made."""

    def __init__(self) -> None:
        self.orders = self.passed = 0
        self.seconds = self.check_seconds = 0.0
        self._clock, self._cache = TestClock(), Cache()
        bus = MessageBus(TRADER, self._clock)
        portfolio = Portfolio(bus, self._cache, self._clock)
        portfolio.update_account(TestEventStubs.margin_account_state(AccountId("XPAR-001")))
        config = RiskEngineConfig(max_order_submit_rate="1000/00:00:01")
        self._risk = RiskEngine(portfolio, bus, self._cache, self._clock, config)
        self._risk.start()
        self._factory = OrderFactory(TRADER, STRATEGY, self._clock)
        self._instruments: dict[str, InstrumentId] = {}
        bus.register("ExecEngine.execute", self._pass)

    def run(self, messages: Iterable[Message]) -> None:
        for fields in [self._fields(json.loads(each.data)) for each in messages if each.is_order]:
            self._clock.set_time(now := self.orders * 2_000_000)
            started = thread_time()
            order = self._factory.limit(*fields)
            self._cache.add_order(order)
            command = SubmitOrder(TRADER, STRATEGY, order, UUID4(), now)
            checking = thread_time()
            self._risk.execute(command)
            ended = thread_time()
            self.orders += 1
            self.seconds += ended - started
            self.check_seconds += ended - checking
        if self.passed != self.orders:
            raise Unsound(f"NautilusTrader passed only {self.passed} of {self.orders} orders")

    def _pass(self, _: SubmitOrder) -> None:
        self.passed += 1

    def _fields(self, order: dict[str, Any]) -> tuple[InstrumentId, OrderSide, Quantity, Price]:
        """A strategy goes as one order on its first leg."""
        name = order.get("instrument") or order["legs"][0]["instrument"]
        if name not in self._instruments:
            self._instruments[name] = self._list(name)
        side = OrderSide.BUY if order["side"] == "buy" else OrderSide.SELL
        price = Price(abs(float(order["price"])) or 1, PLACES)
        return self._instruments[name], side, Quantity.from_int(order["qty"]), price

    def _list(self, name: str) -> InstrumentId:
        id = InstrumentId.from_str(f"{name}.XPAR")
        future = FuturesContract(
            instrument_id=id,
            raw_symbol=Symbol(name),
            asset_class=AssetClass.INDEX,
            currency=EUR,
            price_precision=PLACES,
            price_increment=Price(10**-PLACES, PLACES),
            multiplier=Quantity.from_int(10),
            lot_size=Quantity.from_int(1),
            underlying=name.partition("-")[0],
            activation_ns=0,
            expiration_ns=2**62,
            ts_event=0,
            ts_init=0,
        )
        self._cache.add_instrument(future)
        self._risk.set_max_notional_per_order(id, 50_000_000)
        return id
