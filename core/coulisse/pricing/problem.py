"""One option in floats, as the formulas and the grid see it."""

from itertools import pairwise
from math import exp

from msgspec import Struct

from coulisse.pricing.carry import Carry


class Problem(Struct, frozen=True, gc=False):
    """An option over a stretch of one day, in which its life falls from `life` to `least_life`."""

    sign: int
    """1 for a call, -1 for a put."""
    strike: float
    american: bool
    vol: float
    tick: float
    carry: Carry
    life: float
    least_life: float

    def exercise(self, life: float) -> tuple[float, float]:
        """What exercise pays, carried to the expiry, as a slope and a level in the grown spot."""
        interest = self.carry.interest(life)
        return self.sign * exp(interest - self.carry.growth(life)), -self.sign * self.strike * exp(interest)

    def exercise_gain(self) -> float:
        """The most that early exercise can add near the money: the interest and income that it wins."""
        pieces = 16 if self.carry.curve else 1
        lines = [self.exercise(self.life * i / pieces) for i in range(pieces + 1)]
        gain = sum(
            max(slope - later_slope, 0.0) * self.strike + max(level - later_level, 0.0)
            for (later_slope, later_level), (slope, level) in pairwise(lines)
        )
        dividends = sum(amount for _, amount in self.carry.dividends) if self.sign > 0 else 0.0
        return gain * exp(-self.carry.interest(self.life)) + dividends
