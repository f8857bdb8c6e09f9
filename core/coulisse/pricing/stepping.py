"""Steps a value back in time, where there is no early exercise.

In the spot grown to the expiry, and with the value carried there too, Black and Scholes's equation
has no rates left: dV/dlife = vol² F² V'' / 2. Both steppers take it by the same two implicit
stages (TR-BDF2), which are second order and damp what a corner stirs up.
"""

from collections.abc import Sequence
from math import sqrt
from typing import ClassVar, Protocol

from coulisse.pricing.problem import Problem
from coulisse.pricing.spline import Spline

STAGE = 1 - sqrt(0.5)
"""Each stage's share of a step."""
STRETCH = (1 - STAGE) / STAGE
"""How far the first stage's change is carried on to start the second."""


class Curve(Protocol):
    def __call__(self, x: float, /) -> float: ...
    def derivative(self, x: float, /) -> float: ...


class Stepper(Protocol):
    VALUE_BYTES: ClassVar[int]
    values: Sequence[float]
    """A new sequence after each step."""

    def __init__(self, problem: Problem, nodes: Sequence[float], values: Sequence[float]) -> None: ...
    def step(self, start: float, end: float) -> None: ...
    def curve(self) -> Curve: ...


class EuropeanStepper:
    VALUE_BYTES: ClassVar[int] = 32

    def __init__(self, problem: Problem, nodes: Sequence[float], values: Sequence[float]) -> None:
        self._nodes, self.values = nodes, values
        # The ends do not move: there the value is a straight line.
        self._weights = [(0.0, 0.0)]
        for left, node, right in zip(nodes, nodes[1:], nodes[2:], strict=False):
            scale = (problem.vol * node) ** 2 / (right - left)
            self._weights.append((scale / (node - left), scale / (right - node)))
        self._weights.append((0.0, 0.0))

    def step(self, start: float, end: float) -> None:
        length, factor, rows = STAGE * (end - start), 0.0, []
        for below, above in self._weights:
            pivot = 1 / (1 + length * (below * (1 - factor) + above))
            factor = length * above * pivot
            rows.append((pivot, length * below * pivot, factor))
        staged = _solve(rows, self.values)
        onward = [old + STRETCH * (new - old) for old, new in zip(self.values, staged, strict=True)]
        self.values = _solve(rows, onward)

    def curve(self) -> Curve:
        return Spline(self._nodes, self.values)


def _solve(rows: Sequence[tuple[float, float, float]], values: Sequence[float]) -> list[float]:
    """Thomas's algorithm, on a factored tridiagonal matrix."""
    last = 0.0
    swept = [last := row[0] * value + row[1] * last for row, value in zip(rows, values, strict=True)]
    back = [last := value + row[2] * last for row, value in zip(reversed(rows), reversed(swept), strict=True)]
    return back[::-1]
