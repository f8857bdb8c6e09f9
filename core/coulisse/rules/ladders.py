"""Strike ladders: counts of strikes on scales whose interval depends on the price."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Literal

from msgspec import Struct

from coulisse.messages.values import ZERO, plain
from coulisse.rules.expiry import Lifetime
from coulisse.rules.provenance import Provenance
from coulisse.rules.series import Ladder, SeriesRule

Spacing = Literal["grid", "walk"]
"""`grid`: each strike is the next point of its scale. `walk`: it is one interval from the last strike."""


class Scale(Struct, frozen=True):
    """The interval in each price band. Its points are the multiples of a band's interval within that band."""

    starts: tuple[Decimal, ...]
    """Where each band starts, rising from 0."""
    intervals: tuple[Decimal, ...]

    def doubled(self) -> "Scale":
        return Scale(self.starts, tuple(2 * interval for interval in self.intervals))

    def point_above(self, price: Decimal) -> Decimal:
        band = bisect_right(self.starts, price) - 1
        point = (price // self.intervals[band] + 1) * self.intervals[band]
        for start, interval in zip(self.starts[band + 1 :], self.intervals[band + 1 :], strict=True):
            if point < start:
                break
            point = _multiple_below(start, interval) + interval
        return point

    def point_below(self, price: Decimal) -> Decimal:
        """Zero if there is none."""
        for band in reversed(range(bisect_left(self.starts, price))):
            point = _multiple_below(price, self.intervals[band])
            if point >= self.starts[band]:
                return point
            price = self.starts[band]
        return ZERO

    def step_up(self, strike: Decimal) -> Decimal:
        return strike + self.intervals[bisect_right(self.starts, strike) - 1]

    def step_down(self, strike: Decimal) -> Decimal:
        """From the start of a band, the interval is that of the band below."""
        return strike - self.intervals[bisect_left(self.starts, strike) - 1]


def _multiple_below(price: Decimal, interval: Decimal) -> Decimal:
    return price - (price % interval or interval)


Runs = Sequence[tuple[Scale, int]]
"""How many strikes each side has on each scale, from the money outwards."""


class LadderRow(Struct, frozen=True):
    """The strikes for lifetimes of up to so many `days` or `months`; with neither, for all that are left."""

    runs: Runs
    provenance: Provenance
    days: int | None = None
    months: int | None = None

    def covers(self, lifetime: Lifetime) -> bool:
        if self.days is not None:
            return lifetime.days <= self.days
        return self.months is None or lifetime.months <= self.months


class StrikePolicy(SeriesRule):
    """The first row that covers the lifetime, around the nearest point of that row's first scale."""

    def __init__(self, rows: Sequence[LadderRow], spacing: Spacing) -> None:
        self.rows = rows
        self.spacing = spacing

    def ladder(self, price: Decimal, lifetime: Lifetime, *, doubled: bool = False) -> Ladder:
        row = next(row for row in self.rows if row.covers(lifetime))
        runs = [(scale.doubled(), count) for scale, count in row.runs] if doubled else row.runs
        inner = runs[0][0]
        above = inner.point_above(price)
        below = inner.point_below(above)
        if below and price - below == above - price:
            # No strike is at the money. A walk needs a strike to start from: each side's comes from across.
            up_from, down_from = (below, above) if self.spacing == "walk" else (price, price)
            return Ladder(self._strikes(runs, down_from, up_from), price, price, row.provenance)
        money = below if below and price - below < above - price else above
        lower = inner.point_below(money)
        low, high = (lower + money) / 2 if lower else ZERO, (money + inner.point_above(money)) / 2
        return Ladder(self._strikes(runs, money, money, money), low, high, row.provenance)

    def _strikes(
        self, runs: Runs, down_from: Decimal, up_from: Decimal, *money: Decimal
    ) -> tuple[Decimal, ...]:
        walk = self.spacing == "walk"
        lower = _side(runs, down_from, Scale.step_down if walk else Scale.point_below)
        upper = _side(runs, up_from, Scale.step_up if walk else Scale.point_above)
        return tuple(map(plain, sorted({*lower, *money, *upper})))


def _side(runs: Runs, strike: Decimal, move: Callable[[Scale, Decimal], Decimal]) -> list[Decimal]:
    strikes: list[Decimal] = []
    for scale, count in runs:
        for _ in range(count):
            strike = move(scale, strike)
            if strike <= 0:
                return strikes
            strikes.append(strike)
    return strikes
