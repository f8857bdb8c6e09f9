"""Expiries fall on trading days and in order, and a month stays open until its last day."""

import re
from collections.abc import Iterator
from datetime import date
from functools import partial
from itertools import pairwise
from typing import get_args

from coulisse.engine.catalog import Rules
from coulisse.messages.queries import Expiry
from coulisse.messages.values import Facility, in_paris
from coulisse.rules.calendar import DAY
from coulisse.rules.expiry import ExpiryRule
from coulisse.testing.subject import Subject, require

BUDGET = 2000


def faults(subject: Subject) -> Iterator[str]:
    return subject.each(partial(_check, subject), BUDGET)


def _check(subject: Subject, rules: Rules) -> None:
    if (rule := rules.expiry) is None:
        return
    for expiry in rules.open:
        _check_expiry(rules, rule, expiry)
    for near, far in pairwise(rules.open):
        in_order = near.month < far.month and near.last_trading_day < far.last_trading_day
        require(in_order, f"{near.month} and {far.month} are out of order")
    lifetimes = [rule.lifetime_months(expiry.month, rules.day) for expiry in rules.open]
    require([1, *lifetimes] == sorted([1, *lifetimes]), f"the lifetimes {lifetimes} must rise from 1 or more")
    _check_hours(rules)
    tomorrow = subject.rules(rules.code, rules.day + DAY)
    if tomorrow.expiry and tomorrow.expiry.provenance == rule.provenance:  # a new rule may close a month
        for expiry in rules.open:
            stays = expiry.last_trading_day == rules.day or expiry in tomorrow.open
            require(stays, f"{expiry.month} ends on {expiry.last_trading_day}, but is not open the next day")
    if rules.contract.future is not None:
        future = subject.rules(rules.contract.future, rules.day)
        for expiry in rules.open:
            last = future.month(expiry.month).last_day
            require(
                future.expiry is None or (last and last >= expiry.last_trading_day),
                f"{expiry.month} outlives the month of {future.code} that it delivers",
            )


def _check_expiry(rules: Rules, rule: ExpiryRule, expiry: Expiry) -> None:
    month, last = expiry.month, expiry.last_trading_day
    require(re.fullmatch(r"\d{4}(0[1-9]|1[0-2])", month), f"the month {month!r} is not YYYYMM")
    require(type(last) is date, f"the last day of {month} is {last!r}, not a date")
    require(rules.calendar.is_trading_day(last), f"{month} ends on {last}, which is not a trading day")
    require(last >= rules.day, f"{month} ended on {last}, but is still open")
    other = rule.last_trading_day(month)
    require(other == last, f"{month} ends on {last} by `open_expiries`, but {other} by `last_trading_day`")
    require(rules.session("book", last, last_day=True), f"{month} has no hours on its last day, {last}")


def _check_hours(rules: Rules) -> None:
    for facility in get_args(Facility):
        for last_day in (False, True):
            if (session := rules.session(facility, rules.day, last_day=last_day)) is None:
                continue
            require(rules.calendar.is_trading_day(rules.day), f"`{facility}` has hours on a closed day")
            require(session.start < session.end, f"`{facility}` closes before it opens")
            require(in_paris(session.start).date() == rules.day, f"`{facility}` opens on another day")
