"""A measurement beside its baseline, as a line of the table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

T = TypeVar("T")
HEADING = "| Row | Work | Coulisse | Baseline | Ratio | Target | Reached |\n|---|---|--:|---|--:|--:|---|"
LEAST_ACCEPTED = 0.8


class Unsound(Exception):
    """The run did not do the work that its figure would claim."""


@dataclass(frozen=True)
class Figure:
    """The ratio is `ours` over `baseline`. Without a baseline, the figure stands alone."""

    work: str
    unit: Literal["seconds", "rate", "bytes"]
    ours: float
    baseline: float | None
    against: str
    at_least: float | None = None
    at_most: float | None = None

    def markdown(self, row: str) -> str:
        ratio = target = reached = ""
        against = self.against
        if self.baseline is not None:
            against = f"{self._shown(self.baseline)}: {against}"
            times = self.ours / self.baseline
            ratio = f"{times:.2f}" if times < 100 else f"{times:,.0f}"
            if self.at_least is not None:
                target, reached = f"≥ {self.at_least:g}", "yes" if times >= self.at_least else "**no**"
            if self.at_most is not None:
                target, reached = f"≤ {self.at_most:g}", "yes" if times <= self.at_most else "**no**"
        cells = (f"`{row}`", self.work, self._shown(self.ours), against, ratio, target, reached)
        return f"| {' | '.join(cells)} |"

    def _shown(self, value: float) -> str:
        if self.unit == "rate":
            return f"{value:,.0f}/s"
        if self.unit == "bytes":
            return f"{value:,.0f} B" if value < 1e6 else f"{value / 1e6:,.0f} MB"
        if value < 1e-3:
            return f"{value * 1e6:.1f} µs"
        return f"{value * 1e3:.3g} ms" if value < 0.9995 else f"{value:.2f} s"


def in_turn(rounds: int, *sides: Callable[[], T]) -> list[list[T]]:
    """Each side's results. They take turns, and take turns to go first, so that noise falls on all."""
    results: list[list[T]] = [[] for _ in sides]
    for number in range(rounds):
        for place in range(len(sides)):
            side = (number + place) % len(sides)
            results[side].append(sides[side]())
    return results


def percentile(values: Sequence[float], percent: int) -> float:
    return sorted(values)[min(len(values) - 1, len(values) * percent // 100)]


def check_accepted(accepted: int, orders: int) -> None:
    """A refusal may stop at the first check, so a run of them would time less than the order path."""
    if not orders or accepted < LEAST_ACCEPTED * orders:
        raise Unsound(f"only {accepted} of {orders} orders were accepted; {LEAST_ACCEPTED:.0%} must be")
