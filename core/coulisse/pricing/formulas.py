"""The values that need no grid."""

from math import exp, sqrt

from coulisse.pricing.black import black
from coulisse.pricing.problem import Problem

_EXERCISE_TIMES = 64


class BlackScholes:
    """A European option with no cash dividend to come. On a future it is Black-76."""

    size_bytes = 0

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def at(self, life: float, spot: float) -> tuple[float, float]:
        problem = self._problem
        discount, growth = exp(-problem.carry.interest(life)), exp(problem.carry.growth(life))
        value, slope = black(problem.sign, spot * growth, problem.strike, problem.vol * sqrt(life))
        return discount * value, discount * growth * slope


class Certain:
    """An option without volatility: the best exercise along the underlying's one path."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        carry, early = problem.carry, problem.american and problem.exercise_gain() > 0
        # Only a yield or a curve can make the best moment fall between two ex-dates.
        pieces = _EXERCISE_TIMES if early and (carry.curve or carry.dividend_yield) else 1
        moments = [(problem.life * i / pieces, 0.0) for i in range(pieces)]
        # Each choice is its life, the dividends gone by then, and what exercise pays.
        self._choices: list[tuple[float, float, float, float]] = []
        paid = 0.0
        for life, amount in sorted([*moments, *carry.dividends], reverse=True):
            for drop in (0.0, amount) if amount else (0.0,):
                paid += drop * exp(carry.growth(life))
                if early or not life:
                    self._choices.append((life, paid, *problem.exercise(life)))
        self.size_bytes = 200 * len(self._choices)

    def at(self, life: float, spot: float) -> tuple[float, float]:
        carry = self._problem.carry
        discount, growth = exp(-carry.interest(life)), exp(carry.growth(life))
        best = best_slope = 0.0
        for when, paid, slope, level in self._choices:
            left = spot * growth - paid
            value = slope * max(left, 0.0) + level
            if value > best and when <= life:
                best, best_slope = value, slope if left >= 0 else 0.0
        return discount * best, discount * growth * best_slope
