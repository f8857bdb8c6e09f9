"""Turning an execution into fills, leg by leg."""

from decimal import Decimal

from coulisse.engine.catalog import Catalog, Unknown
from coulisse.engine.ledger import Ledger
from coulisse.engine.order import Order
from coulisse.engine.references import References
from coulisse.messages.events import OrderFilled
from coulisse.messages.values import ZERO, plain, round_half_up


class Bookings:
    def __init__(self, ledger: Ledger, catalog: Catalog, references: References) -> None:
        self._ledger, self._catalog, self._references = ledger, catalog, references

    def whole(self, order: Order, exec_id: str, qty: int, price: Decimal) -> OrderFilled:
        """Book lots of the order itself. Gives the last fill."""
        first = order.first
        if first.instrument is not None:
            return self.leg(order, exec_id, first.instrument, qty, price)
        # In one order however they were written, so that both sides of a trade get the same prices.
        legs = sorted(first.legs or (), key=lambda leg: leg.instrument)
        prices = split_price(price, [(self._anchor(leg.instrument), leg.ratio) for leg in legs])
        fills = [
            self.leg(order, exec_id, leg.instrument, qty * abs(leg.ratio), leg_price)
            for leg, leg_price in zip(legs, prices, strict=True)
        ]
        return fills[-1]

    def leg(self, order: Order, exec_id: str, instrument: str, qty: int, price: Decimal) -> OrderFilled:
        first, ratios, filled = order.first, dict(order.legs()), order.filled or {}
        done = min(
            (filled.get(id, 0) + qty * (id == instrument)) // abs(ratio) for id, ratio in ratios.items()
        )
        return self._ledger.record(
            OrderFilled(
                account=first.account,
                id=first.id,
                exec_id=exec_id,
                instrument=instrument,
                side="buy" if ratios[instrument] > 0 else "sell",
                qty=qty,
                price=price,
                leaves=0 if order.ended else max(0, order.qty - done),
                tags=first.tags,
            )
        )

    def _anchor(self, instrument: str) -> Decimal:
        """The leg's reference, on its tick."""
        try:
            series = self._catalog.series(instrument)
        except Unknown:
            return ZERO
        reference = self._references.find(series)
        if reference is None:
            return ZERO
        tick = series.rules.limit and series.rules.limit.tick
        return plain(tick.floor(reference.price + tick.size / 2) if tick else reference.price)


def split_price(price: Decimal, legs: list[tuple[Decimal, int]]) -> list[Decimal]:
    """Leg prices whose sum by ratio is `price`. One leg takes the difference from the references.

    That is a leg which stays at or above zero, and then one whose ratio divides the difference best.
    """
    rest = price - sum(anchor * ratio for anchor, ratio in legs)
    taker = min(range(len(legs)), key=lambda n: (legs[n][0] + rest / legs[n][1] < 0, abs(legs[n][1]), n))
    return [
        plain(round_half_up(anchor + rest / ratio, 12)) if n == taker else anchor
        for n, (anchor, ratio) in enumerate(legs)
    ]
