import random
import subprocess
import sys
from datetime import datetime, timedelta
from decimal import Decimal
from math import exp

import pytest
import QuantLib as ql

from coulisse.messages.model import Model
from coulisse.messages.values import PARIS
from coulisse.pricing import Pricer, Valuation
from coulisse.pricing import pricer as pricer_module
from support.pricing import NOW, at, model, option

SHARE = model(0.25, 0.03, 0, [(1, 1.2)])
YEAR = NOW + timedelta(365)


def price(terms, given, spot, now=NOW, vol=None):
    return float(Pricer().value(terms, given, now, Decimal(str(spot)), vol).price)


def test_query_order_and_the_cache_change_no_digit(monkeypatch):
    rng = random.Random(3)
    series = [
        option(right, 40, at(days), american=early)
        for right in "CP"
        for days in (0, 40)
        for early in (True, False)
    ]
    queries = [
        (
            rng.choice(series),
            SHARE,
            NOW + timedelta(seconds=rng.randrange(100_000)),
            Decimal(rng.randrange(3000, 5000)) / 100,
        )
        for _ in range(150)
    ]
    fresh = {query: Pricer().value(*query) for query in queries}
    monkeypatch.setattr(pricer_module, "CACHE_BYTES", 50_000)
    pricer = Pricer()
    for ordered in (queries, sorted(queries, key=lambda query: query[2]), queries[::-1]):
        for query in ordered:
            assert repr(pricer.value(*query)) == repr(fresh[query])
        pricer.implied_vol(*queries[0], Decimal(5))


def test_a_day_of_ticks_takes_one_solve_and_the_value_decays_through_it():
    pricer, terms, given = Pricer(), option("P", 40, at(30)), model(0.25, 0.03)
    values = [pricer.value(terms, given, at(0, hour), Decimal(40)).price for hour in range(9, 18)]
    assert pricer.solves == 1
    assert values == sorted(set(values), reverse=True)
    pricer.clear()
    pricer.value(terms, given, NOW, Decimal(40))
    assert pricer.solves == 2


def test_expiry_day_takes_few_solves():
    pricer, terms, given = Pricer(), option("P", 2000, at(0)), model(0.25, 0.05)
    for minute in range(510):
        pricer.value(terms, given, at(0, 9, 0) + timedelta(minutes=minute), Decimal(1990))
    assert 1 <= pricer.solves <= 4


def test_the_cache_forgets_its_oldest_solve_at_its_bound(monkeypatch):
    monkeypatch.setattr(pricer_module, "CACHE_BYTES", 50_000)
    pricer, given = Pricer(), model(0.25, 0.03)
    for strike in [*range(30, 50), 49, 30]:
        pricer.value(option("P", strike, at(90)), given, NOW, Decimal(40))
    assert pricer.solves == 21


def test_two_underlyings_with_the_same_terms_keep_a_solve_each():
    pricer, terms, calm, wild = Pricer(), option("P", 40, at(90)), model(0.2, 0.03), model(0.4, 0.03)
    values = [pricer.value(terms, given, NOW, Decimal(40)).price for given in (calm, wild, calm, wild)]
    assert values[0] == values[2] < values[1] == values[3]
    assert pricer.solves == 2


def test_quantlibs_evaluation_date_is_neither_read_nor_set():
    terms, before = option("P", 40, at(90)), price(option("P", 40, at(90)), SHARE, 38)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = ql.Date(1, 1, 2090)
        assert price(terms, SHARE, 38) == before
        assert ql.Settings.instance().evaluationDate == ql.Date(1, 1, 2090)


def test_only_early_exercise_imports_quantlib():
    script = """
import sys
from datetime import UTC, date, datetime
from decimal import Decimal as D
from coulisse.messages.model import CashDividend, Model
from coulisse.pricing import OptionTerms, Pricer

def loads(right, american, rate, dividends):
    terms = OptionTerms(right, D(40), datetime(2027, 1, 1, tzinfo=UTC), american, False, D("0.01"))
    model = Model(D("0.2"), D(rate), dividends=dividends)
    assert Pricer().value(terms, model, datetime(2026, 1, 1, tzinfo=UTC), D(40)).price > 1
    print("QuantLib" in sys.modules)

cash = (CashDividend(date(2026, 6, 1), D(1)),)
loads("C", False, "0.03", cash), loads("C", True, "0.03", ()), loads("P", True, "0", cash)
loads("P", True, "0.03", ())
"""
    shown = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert shown.stdout.split() == ["False", "False", "False", "True"]


@pytest.mark.parametrize(
    ("given", "spot", "vol"),
    [
        (Model(), 40, None),
        (SHARE, -1, None),
        (SHARE, 40, float("nan")),
        (SHARE, 40, -0.1),
        (model(0.2, -1), 40, None),
    ],
)
def test_without_a_volatility_or_a_sound_value_there_is_none(given, spot, vol):
    assert Pricer().value(option("P", 40, at(10_000)), given, NOW, Decimal(spot), vol) is None


@pytest.mark.parametrize("late", [timedelta(0), timedelta(hours=2), timedelta(days=9)])
@pytest.mark.parametrize("american", [True, False])
def test_from_the_expiry_on_an_option_is_worth_its_intrinsic_value(late, american):
    values = [
        Pricer().value(option(right, 40, at(5), american=american), SHARE, at(5) + late, Decimal("37.25"))
        for right in "PC"
    ]
    assert values == [Valuation(Decimal("2.75"), Decimal(-1)), Valuation(Decimal(0), Decimal(0))]


def test_an_expiry_is_an_instant_even_in_the_hour_that_the_clocks_repeat():
    expiry = datetime(2026, 10, 25, 2, 45, tzinfo=PARIS)
    assert price(option("C", 40, expiry), SHARE, 40, expiry.replace(minute=15, fold=1)) == 0


def test_at_a_spot_of_zero_a_put_is_worth_its_strike():
    assert price(option("C", 40, YEAR), SHARE, 0) == 0
    assert price(option("P", 40, YEAR, american=False), SHARE, 0) == pytest.approx(40 * exp(-0.03), abs=1e-5)
    assert price(option("P", 40, YEAR), SHARE, 0) == 40


@pytest.mark.parametrize("vol", [0.0, 1e-9, 0.001])
def test_without_volatility_the_holder_picks_the_best_day(vol):
    given, wait = model(None, 0.05, 0, [(100, 3)]), (at(100, 0, 0) - NOW) / timedelta(365)
    assert price(option("C", 40, YEAR), given, 45, vol=vol) == pytest.approx(
        45 - 40 * exp(-0.05 * wait), abs=0.002
    )
    assert price(option("P", 40, YEAR), given, 35, vol=vol) == pytest.approx(
        43 * exp(-0.05 * wait) - 35, abs=0.002
    )
    european = 45 - 3 * exp(-0.05 * wait) - 40 * exp(-0.05)
    assert price(option("C", 40, YEAR, american=False), given, 45, vol=vol) == pytest.approx(
        european, abs=0.002
    )


def test_a_dividend_is_gone_from_the_start_of_its_ex_date():
    terms, bare = option("P", 40, at(30), american=False), model(0.25, 0.03)
    assert price(terms, SHARE, 40, at(1, 0, 0)) == price(terms, bare, 40, at(1, 0, 0))
    assert price(terms, SHARE, 41.2, at(0, 23, 59)) == pytest.approx(
        price(terms, bare, 40, at(1, 0, 0)), abs=0.001
    )


def test_extreme_inputs_give_a_value_within_the_arbitrage_bounds():
    pick = random.Random(4).choice
    for _ in range(150):
        strike, rate = pick([Decimal("0.01"), Decimal(3), Decimal(40)]), pick([-0.05, 0, 1e-9, 0.05])
        dividends = [
            (pick([1, 2, 30]), strike * pick([0, Decimal("0.02"), 3])) for _ in range(pick([0, 1, 2]))
        ]
        given = model(pick([0, 1e-12, 0.0001, 0.01, 0.3, 3]), rate, pick([0, 0, 0.05]), dividends)
        expiry = NOW + timedelta(seconds=pick([1e-6, 1, 3600, 3e5, 3e7]))
        terms, pricer = option(pick("CP"), strike, expiry, american=pick([True, False])), Pricer()
        for spot in (0, strike / 2, strike, strike + Decimal("0.0000004"), strike * 9):
            value, sign = pricer.value(terms, given, NOW, Decimal(spot)), 1 if terms.right == "C" else -1
            least = max(sign * (spot - strike), 0) if terms.american else 0
            most = spot if sign > 0 else strike * Decimal(exp(max(-rate, 0)))
            assert least <= value.price <= most + terms.tick / 2, (terms, given, spot)
            assert 0 <= sign * value.delta <= Decimal("1.05"), (terms, given, spot)
