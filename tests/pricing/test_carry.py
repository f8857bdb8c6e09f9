from datetime import timedelta
from decimal import Decimal
from math import exp

import pytest

from coulisse.messages.model import CarryPoint, Model, RatePoint
from coulisse.pricing import forward
from support.pricing import NOW, at, model

SPOT = Decimal(100)


def near(number):
    return pytest.approx(Decimal(number), abs=Decimal("0.000001"))


def test_with_no_model_the_forward_is_the_spot():
    assert forward(Model(), NOW, at(90), Decimal("36.1234")) == Decimal("36.1234")


def test_the_yield_is_a_currencys_foreign_rate():
    assert forward(model(None, 0.05, 0.02), NOW, NOW + timedelta(365), SPOT) == near(100 * exp(0.03))


def test_dividends_count_from_tomorrow_to_the_last_day():
    given = model(dividends=[(-1, 16), (0, 8), (1, 1), (1, 0.5), (90, 2), (91, 4)])
    assert forward(given, NOW, at(90), SPOT) == Decimal("96.5")


def test_a_dividend_forgoes_its_interest():
    left = (NOW + timedelta(365) - at(10, 0, 0)) / timedelta(365)
    given = model(None, 0.05, 0, [(10, 3)])
    assert forward(given, NOW, NOW + timedelta(365), SPOT) == near(100 * exp(0.05) - 3 * exp(0.05 * left))


def test_dividends_worth_more_than_the_share_leave_no_forward():
    assert forward(model(dividends=[(5, 101)]), NOW, at(90), SPOT) is None


def test_from_the_expiry_on_the_forward_is_the_spot():
    assert forward(model(None, 0.05), at(1), at(0), SPOT) == SPOT


@pytest.mark.parametrize(("days", "rate"), [(73, 0.02), (730, 0.03), (1825, 0.04)])
def test_a_curve_is_linear_between_its_points_and_level_past_them(days, rate):
    curve = (RatePoint(Decimal(3), Decimal("0.04")), RatePoint(Decimal(1), Decimal("0.02")))
    noon = at(0, 12, 0)
    assert forward(model(None, 0.5, curve=curve), noon, noon + timedelta(days), SPOT) == near(
        100 * exp(rate * days / 365)
    )


@pytest.mark.parametrize(
    ("days", "percent_days"),
    [(5, 5 * 2), (10, 10 * 2), (15, (10 * 2 - 20 * 3) / 2), (20, 20 * -3), (24, 20 * -3 + 4 * 1)],
    ids=["before", "on", "between", "on the last", "past the last, at the model's own rate"],
)
def test_a_chains_carry_is_linear_in_time_between_its_expiries(days, percent_days):
    carry = (
        CarryPoint(at(0).date(), Decimal(0), Decimal(4)),
        CarryPoint(at(10).date(), Decimal("0.02")),
        CarryPoint(at(20).date(), Decimal("0.03"), Decimal("0.06")),
    )
    value = forward(model(None, 0.01, carry=carry), NOW, NOW + timedelta(days), SPOT)
    assert value == near(100 * exp(percent_days / 36500))
