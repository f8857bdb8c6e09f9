"""Takes a value back from the expiry through each ex-date."""

from collections.abc import Callable
from itertools import pairwise
from math import ceil, exp, log, sqrt

from coulisse.pricing.black import black
from coulisse.pricing.mesh import Bend, place_nodes, place_steps
from coulisse.pricing.problem import Problem
from coulisse.pricing.stepping import Stepper

_MOST_SLICES = 100


class Rollback:
    """The value at the earliest ex-date reached so far: carried to the expiry, by the spot grown to it."""

    def __init__(self, problem: Problem, stepper: type[Stepper]) -> None:
        self._problem, self._stepper = problem, stepper
        self._value: Callable[[float], float] = lambda price: max(
            problem.sign * (price - problem.strike), 0.0
        )
        self._life = 0.0
        self._drops: list[float] = []
        # The price and life of each corner that the value has had: the strike, then a call's exercise points.
        self._corners = [(problem.strike, 0.0)]

    def reach(self, life: float) -> tuple[Stepper, list[float]]:
        """Steps back to `life` on nodes of its own, since an ex-date moves every bend."""
        problem, corner = self._problem, self._corners[-1][1]
        nodes = place_nodes(problem, self._bends(life))
        solver = self._stepper(problem, nodes, [self._value(node) for node in nodes])
        for start, end in pairwise([self._life, *place_steps(problem, corner, self._life, life)]):
            solver.step(start, end)
        return solver, nodes

    def _bends(self, life: float) -> list[Bend]:
        problem, vol = self._problem, self._problem.vol
        corners = self._corners[:1] + self._corners[1:][-2:]
        bends = [Bend(price, vol * sqrt(life - born)) for price, born in reversed(corners)]
        if problem.sign < 0 and self._drops:
            # A put stops gaining where the next dividend, or all of them, would take the whole share.
            width = max(vol * sqrt(life - self._life), 0.03)
            bends += [Bend(price, width) for price in sorted({self._drops[-1], sum(self._drops)})]
        if not problem.american:
            return bends
        interest, growth = problem.carry.interest(life), problem.carry.growth(life)
        if abs(growth) > vol * sqrt(life) / 2:
            # Where the drift outruns the volatility, the exercise boundary hugs the strike.
            bends.append(Bend(problem.strike * exp(growth), vol**2 * life / abs(growth) / 4))
        balance = interest / (interest - growth) if interest != growth else 0.0
        if 0.02 < balance < 50 and problem.sign * (balance - 1) > 0.2:
            # Or it lies far off, where the yield on the share outweighs the interest on the strike.
            bends.append(Bend(problem.strike * balance * exp(growth), max(vol * sqrt(life), 0.1)))
        return bends

    def cross_ex_date(self, life: float, amount: float) -> None:
        problem, after = self._problem, self._value_at(life)
        drop = amount * exp(problem.carry.growth(life))
        slope, level = problem.exercise(life)

        def held(price: float) -> float:
            return after(price - drop if price > drop else 0.0)

        self._life, self._value = life, held
        self._drops.append(drop)
        self._corners = [(price + drop, born) for price, born in self._corners]
        if problem.american:
            self._value = lambda price: max(held(price), slope * price + level)
        if problem.american and problem.sign > 0:
            point = _crossing(lambda price: slope * price + level - held(price), -level / slope)
            if point is not None:
                self._corners.append((point, life))

    def _value_at(self, life: float) -> Callable[[float], float]:
        problem = self._problem
        if not life:
            return self._value
        if not self._life and not problem.american:
            deviation = problem.vol * sqrt(life)
            return lambda price: black(problem.sign, price, problem.strike, deviation)[0]
        solver, nodes = self.reach(life)
        curve, top = solver.curve(), nodes[-1]
        return lambda price: (
            curve(price) if price < top else curve(top) + curve.derivative(top) * (price - top)
        )

    def slice_lives(self) -> list[float]:
        """Moments so close that a straight line between two is within an eighth of a tick."""
        problem, corner = self._problem, self._corners[-1][1]
        young, old = problem.least_life - corner, problem.life - corner
        count = log(old / young) * sqrt(problem.strike * problem.vol * sqrt(old) / problem.tick) / 3
        if problem.american and problem.sign < 0 and self._drops:
            # Once the interest to be had outweighs the dividend, every deep put turns to exercise at once.
            interest = problem.carry.interest(problem.life) - problem.carry.interest(problem.least_life)
            count = max(count, abs(interest) * problem.strike / problem.tick)
        count = min(max(ceil(count), 1), _MOST_SLICES)
        inner = (corner + young * (old / young) ** (i / count) for i in range(1, count))
        return [problem.least_life, *inner, problem.life]


def _crossing(gain: Callable[[float], float], low: float) -> float | None:
    """The price above `low` from which exercise gains, if there is one within reach."""
    high = next((low * factor for factor in (1.1, 1.5, 3.0, 10.0) if gain(low * factor) > 0), None)
    if high is None:
        return None
    for _ in range(24):
        middle = (low + high) / 2
        low, high = (low, middle) if gain(middle) > 0 else (middle, high)
    return high
