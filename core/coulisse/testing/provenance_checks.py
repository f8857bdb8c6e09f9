"""Every rule says where it comes from, and how far it can be trusted."""

from collections.abc import Iterator
from datetime import date
from typing import get_args

from coulisse.engine.catalog import Rules
from coulisse.messages.values import Facility, Status
from coulisse.rules.provenance import Figure, Provenance
from coulisse.testing.band_checks import REFERENCES, lifetimes
from coulisse.testing.strike_checks import LIFETIMES, PRICES
from coulisse.testing.subject import Fault, Subject, require

BUDGET = 24
_STATUSES = get_args(Status)


def faults(subject: Subject) -> Iterator[str]:
    return subject.each(_check, BUDGET)


def _check(rules: Rules) -> None:
    for what, given in dict.fromkeys(_provenances(rules)):
        if not isinstance(given, Provenance):
            raise Fault(f"{what} has no provenance")
        require(isinstance(given.source, str) and given.source.strip(), f"{what} names no source")
        require(given.status in _STATUSES, f"{what} has the status {given.status!r}, not one of {_STATUSES}")
        require(given.since is None or type(given.since) is date, f"`since` of {what} is not a date")


def _provenances(rules: Rules) -> Iterator[tuple[str, object]]:
    if rules.expiry is not None:
        yield "the expiry rule", getattr(rules.expiry, "provenance", None)
        day = rules.calendar.on_or_after(rules.day)
        for facility in get_args(Facility):
            for last_day in (False, True):
                if session := rules.session(facility, day, last_day=last_day):
                    yield f"the session of `{facility}`", session.provenance
    if rules.series is not None:
        for lifetime in LIFETIMES:
            yield "a ladder", rules.series.ladder(PRICES[4], lifetime).provenance
    if (limit := rules.limit) is not None:
        for months in lifetimes(limit.table):
            yield from (("a band", limit.table.band(each, months).provenance) for each in REFERENCES)
        if limit.tick is not None:
            yield "the tick", limit.tick.provenance
        figures = [(name, getattr(limit, name)) for name in limit.__struct_fields__]
        figures += (("minimum_qty", each) for each in limit.minimum_qty.values())
        yield from ((f"`{name}`", each.provenance) for name, each in figures if isinstance(each, Figure))
    if rules.exercise is not None:
        yield "the exercise rule", rules.exercise.provenance
