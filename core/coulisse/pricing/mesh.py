"""Where a grid's nodes and time steps go. Both follow the tick: the error falls with their squares."""

from collections.abc import Sequence
from math import ceil, exp, hypot, log, sqrt

from msgspec import Struct

from coulisse.pricing.problem import Problem

# Set by the sweep in tests/pricing, for an error near a tenth of a tick.
_SPACING = 0.9
_STEPS = 0.45
_LEAST_STEPS = 4
_COARSEST = 0.07
_STRAIGHT_FROM = 6
"""So many widths from a bend the value is nearly straight, and the nodes thin out."""
_WIDEST_GAP = 0.3
# These bound the work for extreme rates and volatilities.
_FINEST = 0.002
_MOST_STEPS = 800
_NARROWEST = 1e-5
_WIDEST = 25.0


class Bend(Struct, frozen=True, gc=False):
    """A price around which the value curves, over a `width` in its logarithm."""

    price: float
    width: float


def place_nodes(problem: Problem, bends: Sequence[Bend]) -> list[float]:
    """Zero, then prices that crowd around each bend. The first bend lies halfway between two of them."""
    shapes = []
    for bend in bends:
        width = max(bend.width, _NARROWEST)
        core = min(width, 1.0)
        wanted = _SPACING * sqrt(problem.tick / (bend.price * core))
        fineness = max(min(wanted, _COARSEST) / min(width / core, 2.0), _FINEST)
        shapes.append((log(bend.price / bends[0].price), core, fineness, (_STRAIGHT_FROM * width) ** -2))

    def gap(x: float) -> float:
        least = _WIDEST_GAP
        for centre, core, fineness, fading in shapes:
            away = x - centre
            wanted = fineness * hypot(core, away) * (1 + fading * away * away)
            if wanted < least:
                least = wanted
        return least

    reach = min(4 + 4 * problem.vol * sqrt(problem.life) + abs(problem.carry.growth(problem.life)), _WIDEST)
    sides = []
    for direction in (-1, 1):
        x, side = direction * gap(0.0) / 2, []
        edge = max(reach, *(direction * centre + 1 for centre, *_ in shapes))
        while abs(x) < edge:
            side.append(bends[0].price * exp(x))
            x += direction * gap(x)
        sides.append(side)
    return [0.0, *reversed(sides[0]), *sides[1]]


def place_steps(problem: Problem, corner: float, start: float, end: float) -> list[float]:
    """The lives after `start` up to `end`: short steps at first, as the value had a corner at `corner`."""
    if end <= start:
        return []
    span = end - corner
    size = problem.vol * sqrt(span)
    if problem.american:
        size += 10 * max(abs(problem.carry.interest(span)), abs(problem.carry.growth(span)))
    steps = _STEPS * sqrt(problem.strike * size / problem.tick)
    if problem.american:
        steps *= 1 + steps / 250  # at the exercise boundary the error falls a little more slowly
    steps = min(steps, _MOST_STEPS) + _LEAST_STEPS
    first = sqrt((start - corner) / span)
    count = ceil(steps * (1 - first))
    # An error at the exercise boundary soon fades, so there the last steps count most.
    taper = 1.5 if problem.american else 1.0
    roots = (1 - (1 - first) * (1 - i / count) ** taper for i in range(1, count))
    return [*(corner + span * root**2 for root in roots), end]
