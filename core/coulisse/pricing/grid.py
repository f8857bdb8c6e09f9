"""Solves an option once for every spot and a stretch of the day."""

from array import array
from bisect import bisect_right
from itertools import pairwise
from math import exp
from operator import sub

from coulisse.pricing.problem import Problem
from coulisse.pricing.rollback import Rollback
from coulisse.pricing.stepping import Stepper

_CACHED_CELLS = 12


class Grid:
    """One solve's last slices. The value is cubic in the spot between nodes, and linear in time."""

    __slots__ = ("_cells", "_lives", "_nodes", "_slices", "_spans", "size_bytes")

    def __init__(self, problem: Problem, stepper: type[Stepper]) -> None:
        rollback = Rollback(problem, stepper)
        for life, amount in problem.carry.dividends:
            rollback.cross_ex_date(life, amount)
        solver, nodes = rollback.reach(problem.least_life)
        self._nodes, self._lives, self._slices = array("d", nodes), rollback.slice_lives(), [solver.values]
        self._spans = []
        for start, end in pairwise(self._lives):
            solver.step(start, end)
            self._slices.append(solver.values)
            growths = [exp(problem.carry.growth(life)) for life in (start, end)]
            discounts = [exp(-problem.carry.interest(life)) for life in (start, end)]
            self._spans.append((start, end - start, *_line(*growths), *_line(*discounts)))
        # The cubics around the last few spots, as reading a slice costs more than the sum.
        self._cells: dict[tuple[int, int], tuple[float, ...]] = {}
        self.size_bytes = len(nodes) * (8 + len(self._slices) * solver.VALUE_BYTES) + 400 * _CACHED_CELLS

    def at(self, life: float, spot: float) -> tuple[float, float]:
        span = bisect_right(self._lives, life, 1, len(self._spans)) - 1
        start, length, growth, more_growth, discount, more_discount = self._spans[span]
        weight = (life - start) / length
        growth, discount = growth + weight * more_growth, discount + weight * more_discount
        key = span, bisect_right(self._nodes, spot * growth, 1)
        origin, a, b, c, d, more_a, more_b, more_c, more_d = self._cells.get(key) or self._cell(key)
        x = spot * growth - origin
        b, c, d = b + weight * more_b, c + weight * more_c, (d + weight * more_d) * x
        value = a + weight * more_a + x * (b + x * (c + d))
        return discount * value, discount * growth * (b + x * (2 * c + 3 * d))

    def _cell(self, key: tuple[int, int]) -> tuple[float, ...]:
        """The cubic through the four nodes around a cell, and its change over a span of time."""
        nodes, (span, above) = self._nodes, key
        # In the outermost cells, and past them, the value is a straight line.
        inner = 1 < above < len(nodes) - 1
        above = min(above, len(nodes) - 1)
        picks = (above - 1, above, above - 2, above + 1) if inner else (above - 1, above)
        xs = [nodes[i] - nodes[above - 1] for i in picks]
        later, earlier = (_cubic(xs, [values[i] for i in picks]) for values in self._slices[span : span + 2])
        if len(self._cells) >= _CACHED_CELLS:
            self._cells.clear()
        cell = self._cells[key] = nodes[above - 1], *later, *map(sub, earlier, later)
        return cell


def _line(first: float, last: float) -> tuple[float, float]:
    return first, last - first


def _cubic(xs: list[float], ys: list[float]) -> tuple[float, float, float, float]:
    """The powers' coefficients through two points or four, the first at zero, by Newton's differences."""
    slope = (ys[1] - ys[0]) / xs[1]
    if len(xs) == 2:
        return ys[0], slope, 0.0, 0.0
    _, x1, x2, x3 = xs
    bend = ((ys[2] - ys[0]) / x2 - slope) / (x2 - x1)
    twist = (((ys[3] - ys[0]) / x3 - slope) / (x3 - x1) - bend) / (x3 - x2)
    return ys[0], slope - x1 * (bend - twist * x2), bend - twist * (x1 + x2), twist
