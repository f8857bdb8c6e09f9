import random
from decimal import Decimal
from math import exp, sqrt

import pytest

from coulisse.messages.model import Model
from coulisse.pricing import Pricer
from support.pricing import NOW, at, integral_equation, model, option


def test_an_implied_volatility_gives_the_price_back_in_a_handful_of_solves():
    rng, counts = random.Random(5), []
    for _ in range(80):
        days, vol = rng.choice([2, 30, 180, 730]), rng.uniform(0.1, 0.7)
        terms = option(rng.choice("CP"), 40, at(days), american=rng.random() < 0.8)
        given = model(None, rng.choice([0.02, 0.05]), 0, rng.choice([[], [(rng.randint(1, days), 1.1)]]))
        spot = Decimal(f"{40 * exp(rng.uniform(-1.5, 1.5) * vol * sqrt(days / 365)):.2f}")
        price, pricer = Pricer().value(terms, given, NOW, spot, vol).price, Pricer()
        implied = pricer.implied_vol(terms, given, NOW, spot, price)
        counts += [pricer.solves] if pricer.solves else []
        assert abs(pricer.value(terms, given, NOW, spot, implied).price - price) < Decimal("0.0005")
    print(f"\nsolves for an implied volatility: mean {sum(counts) / len(counts):.1f}, most {max(counts)}")
    assert sum(counts) / len(counts) < 5


def test_an_american_price_implies_the_volatility_that_made_it_and_keeps_that_solve():
    pricer, terms, given = Pricer(), option("P", 40, at(365)), model(0.3, 0.06)
    price = Decimal(f"{integral_equation(terms, given, NOW, 36):.6f}")
    vol = pricer.implied_vol(terms, given, NOW, Decimal(36), price)
    assert vol == pytest.approx(0.3, abs=0.0002)
    solves = pricer.solves
    pricer.value(terms, given, NOW, Decimal(37), vol)
    assert pricer.solves == solves


@pytest.mark.parametrize(
    ("right", "strike", "price", "moved", "expected"),
    [("C", 20, "20", 41, 21), ("P", 60, "19.996", 41, 19), ("C", 60, "0", 41, 0), ("C", 60, "0", 62, 2)],
)
def test_a_price_with_no_time_value_still_follows_the_underlying(right, strike, price, moved, expected):
    pricer, terms = Pricer(), option(right, strike, at(30))
    vol = pricer.implied_vol(terms, Model(), NOW, Decimal(40), Decimal(price))
    assert pricer.value(terms, Model(), NOW, Decimal(moved), vol).price == expected


@pytest.mark.parametrize(("vol", "expected"), [(0.2, 0.2), (2, 0.0)])
def test_a_price_with_no_time_value_takes_the_models_volatility_if_that_fits(vol, expected):
    terms = option("P", 60, at(30))
    assert Pricer().implied_vol(terms, model(vol, 0.03), NOW, Decimal(40), Decimal(20)) == expected


@pytest.mark.parametrize(
    ("right", "now", "spot", "price"),
    [
        ("P", NOW, 30, "9.9"),
        ("P", NOW, 30, "41"),
        ("C", NOW, 30, "31"),
        ("C", NOW, 0, "1"),
        ("C", at(30), 45, "6"),
    ],
    ids=["under intrinsic", "over the strike", "over the share", "worthless share", "expired"],
)
def test_a_price_outside_the_arbitrage_bounds_implies_nothing(right, now, spot, price):
    assert (
        Pricer().implied_vol(option(right, 40, at(30)), model(None, 0.03), now, Decimal(spot), Decimal(price))
        is None
    )


def test_one_tick_far_out_of_the_money_in_the_last_minutes_has_a_volatility():
    pricer, terms, now = Pricer(), option("C", 44, at(0)), at(0, 17, 25)
    vol = pricer.implied_vol(terms, Model(), now, Decimal(40), Decimal("0.01"))
    assert round(pricer.value(terms, Model(), now, Decimal(40), vol).price, 3) == Decimal("0.01")
