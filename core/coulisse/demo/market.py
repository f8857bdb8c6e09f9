"""A made-up market, played on a bus: prices that wander, and accounts that trade around them."""

import asyncio
import itertools
import random
import tomllib
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any

import msgspec
from msgspec import Struct, field

from coulisse.messages.queries import AnswerLimits, AnswerOrders
from coulisse.messages.values import CENT
from coulisse.plugins.tasks import Bus
from coulisse.rules.calendar import Calendar, at

MOST_RESTING = 6
PULL = 0.004
"""How far a price returns to its start each step, so that the strikes in the data stay near the money."""


class Future(Struct, frozen=True, forbid_unknown_fields=True):
    instrument: str
    basis: Decimal
    tick: Decimal


class Walk(Struct, frozen=True, forbid_unknown_fields=True):
    price: float
    swing: float
    symbol: str | None = None
    futures: tuple[Future, ...] = ()


class Flow(Struct, frozen=True, forbid_unknown_fields=True):
    accounts: tuple[str, ...]
    instruments: tuple[str, ...]
    tick: Decimal
    chance: float
    careless: float


class Script(Struct, frozen=True, forbid_unknown_fields=True):
    plugins: list[str]
    first_day: date
    last_day: date
    opens: time
    closes: time
    step_seconds: int
    seed: int
    opening: list[dict[str, Any]]
    walks: list[Walk] = field(name="walk")
    flows: list[Flow] = field(name="flow")

    def moments(self, calendar: Calendar) -> Iterator[datetime]:
        day = self.first_day
        while day <= self.last_day:
            now = at(day, self.opens)
            while now < at(day, self.closes):
                yield now
                now += timedelta(seconds=self.step_seconds)
            day = calendar.shift(day, 1)


def load_script() -> Script:
    text = Path(__file__).with_name("market.toml").read_text(encoding="utf-8")
    return msgspec.convert(tomllib.loads(text), Script)


class Market:
    def __init__(self, script: Script, bus: Bus) -> None:
        self._script, self._bus = script, bus
        self._random = random.Random(script.seed)
        self._prices = {walk: walk.price for walk in script.walks}
        self._ids = (f"o{number}" for number in itertools.count(1))

    async def play(self, calendar: Calendar, speed: float) -> None:
        """Run to the script's last day, at `speed` times the real pace."""
        for number, now in enumerate(self._script.moments(calendar)):
            await self._bus.request({"type": "clock", "ts": now})
            for message in [*self._ticks(), *(() if number else self._script.opening)]:
                await self._bus.request(message)
            for flow in self._script.flows:
                if self._random.random() < flow.chance:
                    await self._order(flow)
            await asyncio.sleep(self._script.step_seconds / speed)

    def _ticks(self) -> Iterator[dict[str, Any]]:
        for walk, last in self._prices.items():
            self._prices[walk] = last + self._random.gauss((walk.price - last) * PULL, walk.swing)
            price = Decimal(self._prices[walk]).quantize(CENT)
            if walk.symbol:
                yield {"type": "price", "symbol": walk.symbol, "price": price}
            for future in walk.futures:
                bid = (price + future.basis) // future.tick * future.tick
                book = {
                    "bid": bid,
                    "ask": bid + future.tick,
                    "bid_qty": self._lots(),
                    "ask_qty": self._lots(),
                }
                yield {"type": "quote", "instrument": future.instrument, **book}
                yield {"type": "trade", "instrument": future.instrument, "price": bid, "qty": self._lots()}

    async def _order(self, flow: Flow) -> None:
        instrument, side = self._random.choice(flow.instruments), self._random.choice(("buy", "sell"))
        limits = await self._bus.request({"type": "query.limits", "instrument": instrument})
        if not isinstance(limits, AnswerLimits):
            return
        keener = flow.tick if side == "buy" else -flow.tick
        if self._random.random() < flow.careless:
            price = (limits.max_buy if side == "buy" else limits.min_sell) + keener * self._random.randint(
                1, 8
            )
        else:
            price = limits.reference // flow.tick * flow.tick + keener * self._random.randint(-14, 4)
        order = {"instrument": instrument, "side": side, "qty": self._lots(), "price": max(price, flow.tick)}
        account = self._random.choice(flow.accounts)
        await self._bus.request({"type": "order.new", "id": next(self._ids), "account": account, **order})
        working = await self._bus.request({"type": "query.orders", "account": account})
        if isinstance(working, AnswerOrders) and len(working.orders) > MOST_RESTING:
            await self._bus.request({"type": "order.cancel", "id": working.orders[0].id, "account": account})

    def _lots(self) -> int:
        return self._random.randint(1, 10)
