"""Many listed series on many shares, with orders all over them."""

from decimal import Decimal
from itertools import count

from benchmarks.market import FIVE_PRODUCTS, Traded, Underlying
from benchmarks.mix import Message, Mix
from benchmarks.order_path import OrderPath
from coulisse.messages.events import SeriesListed

SERIES_PER_CLASS = 5000
SHARE_PRICE, OPTION_PRICE, CENT = Decimal(40), Decimal(2), Decimal("0.01")


def list_series(path: OrderPath, code: str, wanted: int) -> list[str]:
    """The policy's strikes around the share's price, then more on request until there are enough."""
    events = path.send(
        b'{"type":"price","symbol":"%b","price":%d}' % (code.encode(), int(SHARE_PRICE))
    ).events
    listed = [each for each in events if isinstance(each, SeriesListed) and each.code == code]
    strikes = {(each.month, strike) for each in listed for strike in each.strikes}
    months = [each.month for each in path.ask("query.expiries", **{"class": code}).expiries]
    for month, strike in ((month, Decimal(step) / 20) for step in count(600) for month in months):
        if 2 * len(strikes) >= wanted:
            break
        strikes.add((month, strike))
        path.ask("series.add", instrument=f"{code}-{month}-C-{strike}")
    return [f"{code}-{month}-{right}-{strike}" for month, strike in sorted(strikes) for right in "CP"]


class WideMarket:
    """Half the orders are the mix's. The rest fall on any of these series, each after its fair value."""

    def __init__(self, path: OrderPath, mix: Mix, series: int) -> None:
        self._mix = mix
        self._series: list[tuple[Traded, str]] = []
        taken = {traded.code for product in FIVE_PRODUCTS for traded in product}
        for row in path.ask("query.classes", plugin="ieo").classes:
            if len(self._series) < series and row.code == row.underlying and row.code not in taken:
                if len(path.ask("query.expiries", **{"class": row.code}).expiries) < 2:
                    continue
                traded = Traded(row.code, Underlying(row.code, SHARE_PRICE, CENT, spot=True), CENT)
                ids = list_series(path, row.code, min(series, SERIES_PER_CLASS))
                self._series += [(traded, id) for id in ids]
        self.listed = len(self._series)

    def take(self, orders: int) -> list[Message]:
        mix, messages = self._mix, []
        for _ in range(orders // 2):
            traded, id = mix.random.choice(self._series)
            messages += mix.take(1)
            messages.append(
                mix.message(f"market.{traded.code}", "fair_value", instrument=id, price=OPTION_PRICE)
            )
            messages.append(mix.order(traded, float(OPTION_PRICE), instrument=id))
        return messages
