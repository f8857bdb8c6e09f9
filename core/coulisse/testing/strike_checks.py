"""Strikes rise, and a ladder holds for the whole range of prices that it claims."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise

from coulisse.engine.catalog import Rules
from coulisse.rules.expiry import Lifetime
from coulisse.rules.series import Ladder, SeriesRule
from coulisse.testing.subject import Fault, Subject, require

BUDGET = 24
PRICES = tuple(
    map(Decimal, ("0.37", "2.5", "9.99", "10", "48.75", "100", "212.5", "987.65", "8012.5", "41003"))
)
LIFETIMES = (
    *(Lifetime(1, days) for days in (0, 7, 20)),
    *(Lifetime(months, 30 * months - 10) for months in (2, 3, 6, 12, 13, 24, 37, 60)),
)


def faults(subject: Subject) -> Iterator[str]:
    seen: set[tuple[str, tuple[Ladder, ...]]] = set()

    def check(rules: Rules) -> None:
        if (rule := rules.series) is None:
            return
        require(rules.contract.kind == "option", "a future has no strikes, so its series rule must be None")
        first = tuple(_checked(rule, PRICES[4], lifetime, doubled=False) for lifetime in LIFETIMES)
        if (key := (subject.peer_group(rules.code), first)) not in seen:
            _check_rule(rule)
            seen.add(key)

    return subject.each(check, BUDGET)


def _check_rule(rule: SeriesRule) -> None:
    for lifetime in LIFETIMES:
        for price in PRICES:
            for doubled in (False, True):
                ladder = _checked(rule, price, lifetime, doubled=doubled)
                low, high = max(ladder.low, Decimal(0)), min(ladder.high, 10 * price)
                margin = (high - low) / 1000
                for inside in (low + margin, high - margin) if margin else ():
                    require(
                        rule.ladder(inside, lifetime, doubled=doubled).strikes == ladder.strikes,
                        f"the ladder at {price} claims to hold from {ladder.low} to {ladder.high}, "
                        f"but differs at {inside}: the engine would miss strikes",
                    )


def _checked(rule: SeriesRule, price: Decimal, lifetime: Lifetime, *, doubled: bool) -> Ladder:
    ladder = rule.ladder(price, lifetime, doubled=doubled)
    where, strikes = f"at {price}, with {lifetime.days} days left,", ladder.strikes
    require(isinstance(strikes, tuple) and strikes, f"{where} `strikes` must be a tuple of one or more")
    require(strikes[0] > 0, f"{where} the strike {strikes[0]} is not above zero")
    for lower, upper in pairwise(strikes):
        if lower >= upper:
            raise Fault(f"{where} the strikes do not rise: {lower}, then {upper}")
    require(ladder.low <= price <= ladder.high, f"{where} the price is not between `low` and `high`")
    return ladder
