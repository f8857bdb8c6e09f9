"""Limit bands have no gap or overlap: each reference has one band, and each band one span of references."""

from collections.abc import Iterator
from decimal import ROUND_FLOOR, Decimal
from itertools import groupby, pairwise

from coulisse.engine.catalog import Rules
from coulisse.rules.limits import Band, LimitRule, LimitTable
from coulisse.testing.subject import Fault, Subject, explain, require

BUDGET = 24
LONGEST_LIFETIME_MONTHS = 120
MOST_PLACES = 8
MOST_SEARCH_STEPS = 20_000
"""A range that is a proportion of the reference changes everywhere, and has no edges to find."""
REFERENCES = (
    Decimal(0),
    *(Decimal(digits).scaleb(power) for power in range(-3, 5) for digits in (10, 15, 20, 25, 30, 40, 50, 75)),
)


def faults(subject: Subject) -> Iterator[str]:
    searched: set[tuple[str, tuple[Decimal, ...]]] = set()

    def check(rules: Rules) -> None:
        if (rule := rules.limit) is None:
            return
        _check_figures(rule)
        references = (*(-each for each in REFERENCES[:0:-1]), *REFERENCES) if rule.signed else REFERENCES
        for months in lifetimes(rule.table):
            bands = [_band(rule.table, reference, months) for reference in references]
            row = subject.peer_group(rules.code), tuple(band.each_side for band in bands)
            if row not in searched:
                _check_row(rule.table, months, dict(zip(references, bands, strict=True)))
                searched.add(row)

    return subject.each(check, BUDGET)


def lifetimes(table: LimitTable) -> list[int]:
    """The first lifetime of each row of the table."""
    every = range(1, LONGEST_LIFETIME_MONTHS + 1)
    return [next(row) for _, row in groupby(every, lambda months: _band(table, Decimal(10), months))]


def _check_figures(rule: LimitRule) -> None:
    figures = [rule.calendar_multiplier.value, rule.strategy_multiplier.value]
    if rule.tick is not None:
        thresholds = [threshold for threshold, _ in rule.tick.above]
        require(thresholds == sorted(set(thresholds)), "the tick's thresholds overlap: they must rise")
    require(all(map(_is_amount, figures)), "each multiplier must be above zero")


def _is_amount(number: Decimal) -> bool:
    return number.is_finite() and number > 0


def _band(table: LimitTable, reference: Decimal, months: int) -> Band:
    try:
        band = table.band(reference, months)
    except Exception as error:
        problem = explain(error)
    else:
        if isinstance(band, Band) and _is_amount(band.each_side):
            return band
        problem = f"it needs a Band with a Decimal above zero, not {getattr(band, 'each_side', band)!r}"
    raise Fault(f"the bands have a gap at {reference:f}, for a lifetime of {months}: {problem}")


def _check_row(table: LimitTable, months: int, found: dict[Decimal, Band]) -> None:
    """Close in on each edge between two bands, which is where a slip of `<` for `<=` leaves a gap."""
    edges = list(pairwise(found))
    for _ in range(MOST_SEARCH_STEPS):
        if not edges:
            break
        low, high = edges.pop(0)
        if found[low] != found[high] and (middle := _roundest_between(low, high)) is not None:
            found[middle] = _band(table, middle, months)
            edges += [(low, middle), (middle, high)]
    ended: dict[Band, Decimal] = {}
    for band, span in groupby(sorted(found), found.__getitem__):
        references = list(span)
        if band in ended:
            raise Fault(
                f"the bands overlap, for a lifetime of {months}: that of ± {band.each_side} ({band.row}) "
                f"gives way after {ended[band]:f}, and holds again at {references[0]:f}"
            )
        ended[band] = references[-1]


def _roundest_between(low: Decimal, high: Decimal) -> Decimal | None:
    """Of the numbers strictly between with the fewest places, one near the middle."""
    middle = (low + high) / 2
    for power in range((high - low).adjusted(), -MOST_PLACES - 1, -1):
        step = Decimal(1).scaleb(power)
        below = middle.quantize(step, ROUND_FLOOR)
        for number in (below, below + step):
            if low < number < high:
                return number
    return None
