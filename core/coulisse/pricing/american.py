"""Steps a value back in time with early exercise, on QuantLib's finite-difference parts.

QuantLib's ready-made solvers exercise after each step, which is first order in time, and keep one
moment's values. Here its operator, exercise condition and spline run under Ikonen and Toivanen's
splitting. No part has a date, so the global evaluation date is neither read nor set.
"""

from collections.abc import Sequence
from typing import ClassVar

import QuantLib as ql

from coulisse.pricing.problem import Problem
from coulisse.pricing.stepping import STAGE, STRETCH, Curve


class AmericanStepper:
    VALUE_BYTES: ClassVar[int] = 8

    def __init__(self, problem: Problem, nodes: Sequence[float], values: Sequence[float]) -> None:
        mesher = ql.FdmMesherComposite(ql.Predefined1dMesher(nodes))
        self._problem = problem
        self._nodes, self.values = ql.Array(nodes), ql.Array(values)
        self._diffusion = ql.SecondDerivativeOp(0, mesher).mult(
            self._nodes * self._nodes * (problem.vol**2 / 2)
        )
        self._floor_at_zero = ql.FdmAmericanStepCondition(mesher, ql.FdmZeroInnerValue())
        # How far exercise lifted each node in the last two stages, and their lengths.
        self._lifts = [(ql.Array(len(nodes), 0.0), 1.0)] * 2

    def step(self, start: float, end: float) -> None:
        length = STAGE * (end - start)
        staged = self._stage(self.values, length, start + length)
        self.values = self._stage(self.values + (staged - self.values) * STRETCH, length, end)

    def _stage(self, values: ql.Array, length: float, life: float) -> ql.Array:
        slope, level = self._problem.exercise(life)
        (older, older_length), (last, last_length) = self._lifts
        # Carrying on the trend keeps up with a moving exercise boundary.
        guess = last * (2 * length / last_length) - older * (length / older_length)
        held = self._diffusion.solve_splitting(values + guess, -length, 1.0) - guess
        shortfall = self._nodes * slope + level - held
        self._floor_at_zero.applyTo(shortfall, life)
        self._lifts = [(last, last_length), (shortfall, length)]
        return held + shortfall

    def curve(self) -> Curve:
        spline: Curve = ql.CubicNaturalSpline(self._nodes, self.values)
        return spline
