"""Values against published tables and QuantLib's own engines. `pytest -s` prints each worst error."""

import csv
import random
from datetime import timedelta
from decimal import Decimal
from math import exp, expm1, sqrt

import pytest

from coulisse.messages.model import RatePoint
from coulisse.pricing import Pricer
from support.pricing import NOW, at, fine_grid, integral_equation, model, option
from support.reference import reference_file

HALF_TICK = 0.005


def table(name):
    with reference_file(f"data/{name}").open() as file:
        return list(csv.DictReader(file))


def check(name, errors, tolerance):
    print(f"\n{name}: worst error {max(errors):.5f} in {len(errors)} values")
    assert max(errors) <= tolerance


def error(terms, given, now, spot, expected):
    return abs(float(Pricer().value(terms, given, now, Decimal(str(spot))).price) - float(expected))


def table_error(row, **kind):
    terms = option(row["type"][0].upper(), row["strike"], NOW + timedelta(365 * float(row["t"])), **kind)
    return error(terms, model(row["vol"], row["r"], row["q"]), NOW, row["spot"], row["value"])


def test_european_values_match_haugs_tables():
    rows = table("values_european_black76_haug1998.csv")
    errors = [table_error(row, american=False) for row in rows]
    errors += [
        table_error(row | {"q": 0}, american=False, on_future=True) for row in rows if row["q"] == row["r"]
    ]
    check("Haug", errors, 0.0001)


def test_american_puts_match_longstaff_and_schwartz():
    # Theirs can be exercised only 50 times a year.
    check(
        "Longstaff and Schwartz",
        [table_error(row) for row in table("values_longstaff_schwartz2001.csv")],
        0.01,
    )


def test_european_calls_with_cash_dividends_match_the_published_cases():
    errors = []
    for row in table("values_discrete_dividends.csv"):
        paid = [item.split(":") for item in row["dividends_time:amount"].split()]
        # An ex-date starts at midnight and these fall on half days: with two days for one, rates halve.
        now, days = at(0, 0, 0), 730
        dividends = [(round(days * float(years)), amount) for years, amount in paid]
        given = model(float(row["vol"]) / sqrt(2), float(row["r"]) / 2, 0, dividends)
        terms = option("C", row["strike"], now + timedelta(days * float(row["t"])), american=False)
        errors.append(error(terms, given, now, row["spot"], row["value"]))
    check("Cash dividends", errors, 0.001)


def draw(rng, strikes, lives):
    days, strike, vol = rng.choice(lives), rng.choice(strikes), rng.choice([0.1, 0.2, 0.3, 0.5])
    now = at(0, rng.randrange(9, 18), 0)
    deviation = vol * sqrt((at(days) - now) / timedelta(365))
    spot = round(strike * exp(rng.uniform(-2, 2) * min(deviation, 0.5)), 2)
    return option(rng.choice("CP"), strike, at(days)), vol, now, spot, days


def test_american_values_with_cash_dividends_are_within_half_a_tick_of_a_fine_grid():
    rng, errors = random.Random(1), []
    for _ in range(40):
        terms, vol, now, spot, days = draw(rng, [5, 40, 100], [1, 3, 30, 90, 365, 730, 1825])
        first = rng.choice([1, days, rng.randint(1, days)])
        amount = round(float(terms.strike) * rng.uniform(0.005, 0.04), 2)
        dividends = [(day, amount) for day in range(first, days + 1, 365)]
        given = model(vol, rng.choice([-0.005, 0, 0.02, 0.05]), 0, dividends)
        errors.append(error(terms, given, now, spot, fine_grid(terms, given, now, spot)))
    check("American, cash dividends", errors, HALF_TICK)


def test_american_values_are_within_half_a_tick_from_expiry_day_to_five_years_at_any_price():
    rng, errors = random.Random(2), []
    for _ in range(120):
        terms, vol, now, spot, _ = draw(rng, [2, 40, 300, 2000], [0, 0, 1, 10, 90, 365, 1825])
        given = model(vol, rng.choice([0.01, 0.03, 0.06]), rng.choice([0, 0.02, 0.05]))
        errors.append(error(terms, given, now, spot, integral_equation(terms, given, now, spot)))
    check("American, yield", errors, HALF_TICK)


@pytest.mark.parametrize(
    ("right", "american", "now", "spot", "dividend"),
    [
        ("C", True, at(0, 17, 0), 2090, (1, 25)),
        ("C", True, at(0, 23, 30), 2130, (1, 25)),
        ("P", True, at(0, 12, 0), 1500, (20, round(2000 * expm1(0.05 * 19.5 / 365), 4))),
        ("P", False, NOW, 1950, (20, 25)),
    ],
    ids=["eve of the ex-date", "half an hour before it", "interest just outweighs the dividend", "European"],
)
def test_a_share_of_2000_is_within_half_a_tick_around_an_ex_date(right, american, now, spot, dividend):
    terms, given = option(right, 2000, at(30), american=american), model(0.25, 0.05, 0, [dividend])
    check(
        "Share of 2,000",
        [error(terms, given, now, spot, fine_grid(terms, given, now, spot, 1000))],
        HALF_TICK,
    )


def test_one_solve_is_right_for_a_spot_far_from_the_first():
    pricer, terms, given = Pricer(), option("P", 40, at(730)), model(0.4, 0.03, 0.04)
    for spot in (40, 1, 8, 20, 90, 400, 10**6):
        value = pricer.value(terms, given, NOW, Decimal(spot))
        assert float(value.price) == pytest.approx(integral_equation(terms, given, NOW, spot), abs=HALF_TICK)
    assert pricer.solves == 1


@pytest.mark.parametrize("right", "CP")
def test_an_option_on_a_future_is_exercised_early_and_ignores_dividends(right):
    terms, given = option(right, 225, at(300), on_future=True, tick="0.1"), model(0.25, 0.06, 0.03, [(30, 5)])
    for spot in (150, 220, 300):
        assert error(terms, given, NOW, spot, integral_equation(terms, given, NOW, spot)) < 0.05


@pytest.mark.parametrize("american", [True, False])
def test_a_rate_curve_sets_the_rate_of_each_day(american):
    curve = (RatePoint(Decimal(0), Decimal("-0.01")), RatePoint(Decimal(3), Decimal("0.08")))
    terms, given = option("P", 100, at(730), american=american), model(0.2, 0.5, curve=curve)
    assert error(terms, given, NOW, 90, fine_grid(terms, given, NOW, 90)) < HALF_TICK


@pytest.mark.parametrize(("right", "spot"), [("P", 34), ("P", 41), ("C", 44)])
def test_delta_is_the_slope_of_the_value(right, spot):
    terms, given = option(right, 40, at(200)), model(0.3, 0.04, 0, [(60, 1.5)])
    slope = (
        fine_grid(terms, given, NOW, spot + 0.25, 200) - fine_grid(terms, given, NOW, spot - 0.25, 200)
    ) / 0.5
    assert float(Pricer().value(terms, given, NOW, Decimal(spot)).delta) == pytest.approx(slope, abs=0.002)
