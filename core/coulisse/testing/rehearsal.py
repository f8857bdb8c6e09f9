"""Each class goes through an expiry on a real engine: it must settle to zero, and the same way twice."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from itertools import zip_longest
from math import ceil

from coulisse.engine.catalog import Month, Rules
from coulisse.errors import CoulisseError
from coulisse.messages import events as ev
from coulisse.messages.codec import encode
from coulisse.messages.reasons import Reason
from coulisse.plugins.host import Host
from coulisse.rules.calendar import DAY, at
from coulisse.testing import script
from coulisse.testing.band_checks import REFERENCES
from coulisse.testing.harness import Harness
from coulisse.testing.strike_checks import LIFETIMES, PRICES
from coulisse.testing.subject import FEW_CLASSES, Fault, Subject, explain, require

BUDGET = 60


def settlement_faults(subject: Subject) -> Iterator[str]:
    rehearsals, faults = _plan(subject)
    yield from faults
    for day, months in rehearsals.items():
        try:
            harness = _rehearse(subject, day, months)
        except CoulisseError as error:
            yield f"the expiry of {day} could not be run: {error}"
            continue
        yield from (f"on {day}: {text}" for text in _plugin_errors(harness))
        yield from _imbalances(harness)
        held = {row.instrument for row in harness.positions()}
        for month in months:
            if (rule := month.rules.exercise) is None:
                yield f"{month.rules.code} trades, but has no exercise rule, so it never settles"
            elif rule.settlement != "goods" and held.intersection(script.instruments(month)):
                yield f"{month.key} still has positions after its expiry and an official price"


def determinism_faults(subject: Subject) -> Iterator[str]:
    fresh = Host(subject.config, subject.plugins)

    def check(rules: Rules) -> None:
        # A second instance is asked about another day first, which shows a cache with too short a key.
        _answers(Rules(fresh, rules.contract, rules.day + 200 * DAY))
        first, second = _answers(rules), _answers(Rules(fresh, rules.contract, rules.day))
        for what in first:
            require(first[what] == second[what], f"asked twice, it gave different {what}")

    yield from subject.each(check, BUDGET)
    for day, months in _plan(subject)[0].items():
        try:
            some = months[:: ceil(len(months) / FEW_CLASSES)]
            first, second = _rehearse(subject, day, some), _rehearse(subject, day, some)
            for one, other in zip_longest(map(encode, first.recorded), map(encode, second.recorded)):
                if one != other:
                    raise Fault(f"two runs of the same inputs differ:\n  {one!r}\n  {other!r}")
            second.restart()
        except (CoulisseError, Fault, AssertionError) as error:
            yield f"the expiry of {day}: {error}"


def _answers(rules: Rules) -> dict[str, object]:
    series, limit, exercise = rules.series, rules.limit, rules.exercise
    return {
        "expiries": rules.open,
        "hours": rules.session("book", rules.day),
        "strikes": series and [series.ladder(price, LIFETIMES[3]) for price in PRICES[4::4]],
        "limits": limit and (limit.tick, [limit.table.band(each, 1) for each in REFERENCES[::4]]),
        "exercise terms": exercise and (exercise.settlement, exercise.style, exercise.last_cutoff),
    }


def _plan(subject: Subject) -> tuple[dict[date, list[Month]], list[str]]:
    """Each trading class's first expiry of the year or after, by its last day; and the classes that fail."""
    rehearsals: dict[date, list[Month]] = defaultdict(list)
    faults = []
    for code in subject.contracts:
        try:
            if subject.rules(code, subject.days[0]).expiry is None:
                continue
            first = next(
                (opened[0] for day in subject.days if (opened := subject.rules(code, day).open)), None
            )
            if first is None:
                raise Fault(f"no month is open in {subject.days[0].year}")
            month = subject.rules(code, first.last_trading_day).month(first.month)
            list(script.last_day(month))
            rehearsals[first.last_trading_day].append(month)
        except Exception as error:
            faults.append(f"{code}: {explain(error)}")
    return rehearsals, faults


def _rehearse(subject: Subject, day: date, months: list[Month]) -> Harness:
    harness = Harness(subject.config, at(day), plugins=subject.plugins)
    cues = sorted((cue for month in months for cue in script.last_day(month)), key=lambda cue: cue[0])
    # Classes on one underlying ask for the same prices, which need sending only once.
    for moment, message in {encode(cue): cue for cue in cues}.values():
        harness.send(message, ts=moment)
    return harness


def _plugin_errors(harness: Harness) -> list[str]:
    alerts = (alert.text for alert in harness.events("alert") if alert.code == "plugin_error")
    refusals = (each.text for each in harness.events("order.rejected") if each.reason == Reason.PLUGIN_ERROR)
    return list(dict.fromkeys((*alerts, *refusals)))


def _imbalances(harness: Harness) -> Iterator[str]:
    sums: dict[tuple[str, str], Decimal] = defaultdict(Decimal)
    for event in harness.recorded:
        match event:
            case ev.Cash():
                sums[event.instrument, "payments"] += event.amount
            case ev.Delivery():
                sums[event.instrument, "shares"] += event.shares
            case ev.FutureDelivered():
                sums[event.instrument, "futures"] += event.qty
    for (instrument, what), total in sums.items():
        if total:
            yield f"the {what} of {instrument} sum to {total}, not zero"
