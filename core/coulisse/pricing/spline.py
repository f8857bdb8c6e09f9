"""A natural cubic spline, for the values that must not wait for QuantLib's import."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise


class Spline:
    """The smoothest curve through two points or more, whose `xs` rise."""

    __slots__ = ("_bends", "_xs", "_ys")

    def __init__(self, xs: Sequence[float], ys: Sequence[float]) -> None:
        self._xs, self._ys = xs, ys
        gaps = [right - left for left, right in pairwise(xs)]
        slopes = [(right - left) / gap for (left, right), gap in zip(pairwise(ys), gaps, strict=True)]
        # A sixth of the second derivative at each point, from a tridiagonal system.
        bends, factors = [0.0] * len(xs), [0.0] * len(xs)
        for i in range(1, len(gaps)):
            pivot = 2 * (gaps[i - 1] + gaps[i]) - gaps[i - 1] * factors[i - 1]
            factors[i] = gaps[i] / pivot
            bends[i] = (slopes[i] - slopes[i - 1] - gaps[i - 1] * bends[i - 1]) / pivot
        for i in range(len(gaps) - 1, 0, -1):
            bends[i] -= factors[i] * bends[i + 1]
        self._bends = bends

    def __call__(self, x: float) -> float:
        xs, ys, bends = self._xs, self._ys, self._bends
        i = bisect_right(xs, x, 1, len(xs) - 1)
        after, before = x - xs[i - 1], xs[i] - x
        gap = after + before
        curvature = (gap + before) * bends[i - 1] + (gap + after) * bends[i]
        return (before * ys[i - 1] + after * ys[i] - after * before * curvature) / gap

    def derivative(self, x: float) -> float:
        xs, ys, bends = self._xs, self._ys, self._bends
        i = bisect_right(xs, x, 1, len(xs) - 1)
        after, before = x - xs[i - 1], xs[i] - x
        gap = after + before
        curvature = (3 * after * after - gap * gap) * bends[i] - (3 * before * before - gap * gap) * bends[
            i - 1
        ]
        return (ys[i] - ys[i - 1] + curvature) / gap
