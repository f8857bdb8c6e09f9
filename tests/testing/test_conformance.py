import itertools
import random
from datetime import date, timedelta
from decimal import Decimal

import pytest
from msgspec.structs import replace

from by_hand import MADE_UP, EveryFive, Freight, LastWednesday, MedianOfTheLastHour, TenPercent
from coulisse.api import Band, Expiry, Fixing, Provenance, Tick, hookimpl
from coulisse.config.deployment import load_config
from coulisse.testing import check_conformance


@pytest.mark.parametrize("plugin", load_config("all").plugins)
def test_every_bundled_product_conforms(plugin, coulisse_conformance):
    coulisse_conformance({"plugins": {plugin: {}}})


def caught(check, text, kind=Freight):
    """The example conforms as it stands, which tests/examples shows. Each test here breaks one thing."""
    with pytest.raises(AssertionError, match=f"^{check}: .*{text}"):
        check_conformance(plugins={"freight": kind}, checks=[check])


@pytest.fixture
def spoil(monkeypatch):
    """Pass a method's answer, with its arguments, through a function."""

    def spoil(kind, name, change):
        method = getattr(kind, name)
        monkeypatch.setattr(kind, name, lambda self, *a, **k: change(method(self, *a, **k), *a))

    return spoil


def with_rule(hook, **changes):
    def changed(self):
        return replace(getattr(Freight, hook)(self), **changes)

    return type("Changed", (Freight,), {hook: hookimpl(changed)})


def test_an_expiry_on_a_holiday_is_caught(spoil):
    spoil(
        LastWednesday, "last_trading_day", lambda day, month: date(2026, 12, 25) if month == "202612" else day
    )
    caught("expiries", "202612 ends on 2026-12-25, which is not a trading day")


@pytest.mark.parametrize(
    ("method", "change", "text"),
    [
        ("open_expiries", lambda months, day: months[::-1], "out of order"),
        ("open_expiries", lambda months, day: [months[0], *months], "out of order"),
        (
            "open_expiries",
            lambda ms, day: [m for m in ms if m.last_trading_day > day],
            "not open the next day",
        ),
        ("open_expiries", lambda ms, day: [Expiry("202512", date(2025, 12, 31)), *ms], "is still open"),
        (
            "open_expiries",
            lambda ms, day: [Expiry(m.month, m.last_trading_day + timedelta(days=7)) for m in ms],
            "by `last_trading_day`",
        ),
        ("open_expiries", lambda months, day: 1 / 0, "ZeroDivisionError"),
        ("lifetime_months", lambda n, month, day: n - 1, "rise from 1"),
        ("session", lambda s, facility, day: s and replace(s, end=s.start), "closes before it opens"),
        ("session", lambda s, *_: s and replace(s, start=s.start.replace(tzinfo=None)), "need an offset"),
    ],
)
def test_expiries_out_of_order_or_at_odds_are_caught(spoil, method, change, text):
    spoil(LastWednesday, method, change)
    caught("expiries", text)


@pytest.mark.parametrize(
    ("change", "text"),
    [
        (lambda ladder: {"strikes": ladder.strikes[::-1]}, "do not rise"),
        (lambda ladder: {"strikes": ladder.strikes + ladder.strikes[-1:]}, "do not rise"),
        (lambda ladder: {"strikes": tuple(k - 5 for k in ladder.strikes)}, "not above zero"),
        (lambda ladder: {"strikes": tuple(map(float, ladder.strikes))}, "`strikes` needs a Decimal"),
        (lambda ladder: {"high": ladder.high + 5}, "would miss strikes"),
    ],
)
def test_strikes_that_do_not_rise_or_do_not_hold_are_caught(spoil, change, text):
    spoil(EveryFive, "ladder", lambda ladder, *_: replace(ladder, **change(ladder)))
    caught("strikes", text)


NARROW, WIDE = Band(Decimal(1), "narrow", MADE_UP), Band(Decimal(2), "wide", MADE_UP)
EDGE = Decimal("12.37")


@pytest.mark.parametrize(
    ("table", "text"),
    [
        (lambda r, months: NARROW if r < EDGE else WIDE if r > EDGE else None, "gap at 12.37,"),
        (lambda r, months: NARROW if r <= EDGE else WIDE if r >= Decimal("12.38") else None, "gap at 12.37"),
        (lambda r, months: [NARROW, WIDE][int(r // 500)], "gap at 1000,.*IndexError"),
        (lambda r, months: NARROW if months != 13 else None, "lifetime of 13"),
        (lambda r, months: replace(NARROW, each_side=r / 10), "gap at 0"),
        (lambda r, months: WIDE if 4 <= r <= 8 else NARROW if r <= 20 else WIDE, "overlap"),
    ],
)
def test_a_gap_or_an_overlap_between_bands_is_caught(spoil, table, text):
    spoil(TenPercent, "band", lambda _, *arguments: table(*arguments))
    caught("limits", text)


def test_overlapping_ticks_are_caught():
    above = ((Decimal(5), Decimal("0.1")), (Decimal(2), Decimal("0.05")))
    tick = Tick(Decimal("0.01"), MADE_UP, above)
    caught("limits", "thresholds overlap", with_rule("coulisse_limit_rule", tick=tick))


def test_a_settlement_that_does_not_sum_to_zero_is_caught():
    class HalfShares(with_rule("coulisse_exercise_rule", settlement="shares")):
        @hookimpl
        def coulisse_classes(self):
            return [replace(each, asset="share", unit=Decimal("2.5")) for each in super().coulisse_classes()]

    # The holder of 7 lots gets 17 whole shares, and the writers of 3, 3 and 1 give 7, 7 and 2.
    caught("settlement", "the shares of FRO-202601-C-90 sum to 1, not zero", HalfShares)


@pytest.mark.parametrize("fix", [lambda *_: 1 / 0, lambda *_: Fixing(101.37)])
def test_a_final_price_that_fails_or_is_a_float_is_caught(spoil, fix):
    spoil(MedianOfTheLastHour, "fix", fix)
    caught("settlement", "its final price for FRO")


def test_a_class_that_never_settles_is_caught():
    endless = type("Endless", (Freight,), {"coulisse_exercise_rule": hookimpl(lambda self: None)})
    caught("settlement", "never settles", endless)


@pytest.mark.parametrize(
    ("provenance", "text"),
    [(None, "no provenance"), (Provenance(" ", "assumed"), "no source"), (Provenance("x", "true"), "status")],
)
@pytest.mark.parametrize("place", ["expiry", "session", "ladder", "band", "tick", "figure", "exercise"])
def test_a_rule_without_provenance_is_caught(spoil, monkeypatch, place, provenance, text):
    def bare(answer, *_):
        return answer and replace(answer, provenance=provenance)

    limit, kind = Freight(None).coulisse_limit_rule(), Freight
    match place:
        case "expiry":
            monkeypatch.setattr(LastWednesday, "provenance", provenance)
        case "session" | "ladder" | "band":
            spoil({"session": LastWednesday, "ladder": EveryFive, "band": TenPercent}[place], place, bare)
        case "tick":
            kind = with_rule("coulisse_limit_rule", tick=bare(limit.tick))
        case "figure":
            kind = with_rule("coulisse_limit_rule", strategy_multiplier=bare(limit.strategy_multiplier))
        case "exercise":
            kind = with_rule("coulisse_exercise_rule", provenance=provenance)
    caught("provenance", text, kind)


def test_a_rule_that_draws_random_numbers_is_caught(spoil):
    dice = random.Random(1)
    spoil(TenPercent, "band", lambda band, *_: replace(band, each_side=Decimal(dice.randrange(1, 99))))
    caught("determinism", "different limits")


def test_a_final_price_that_changes_from_run_to_run_is_caught(spoil):
    calls = itertools.count()
    spoil(MedianOfTheLastHour, "fix", lambda fixing, _: Fixing(fixing.price + next(calls)))
    caught("determinism", "two runs of the same inputs differ")


def test_a_cache_that_ignores_the_day_is_caught():
    class Stale(Freight):
        first_day = None

        @hookimpl
        def coulisse_limit_rule(self, day):
            self.first_day = self.first_day or day
            tick = Decimal("0.05") if self.first_day.month < 7 else Decimal("0.1")
            return replace(super().coulisse_limit_rule(), tick=Tick(tick, MADE_UP))

    caught("determinism", "different limits", Stale)


def test_a_suite_with_nothing_to_check_does_not_pass():
    with pytest.raises(AssertionError, match="enables no class"):
        check_conformance({"plugins": {}})
    with pytest.raises(ValueError, match="the nearest is `strikes`"):
        check_conformance(plugins={"freight": Freight}, checks=["strike"])
