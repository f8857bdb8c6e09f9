from decimal import Decimal
from math import log, sqrt

import pytest
import QuantLib as ql

from coulisse.messages.model import VolPoint
from coulisse.pricing.smile import Surface
from coulisse.pricing.spline import Spline
from support.pricing import at, model

SKEW = {80: 0.3, 90: 0.24, 100: 0.2, 120: 0.19}


def vol(points, days, strike=100, today=0, base=None):
    vols = tuple(VolPoint(at(day).date(), Decimal(str(v)), k and Decimal(k)) for day, v, k in points)
    return Surface(model(base, vols=vols)).vol(at(today).date(), at(days).date(), strike)


def test_the_spline_is_the_natural_cubic():
    xs, ys = [0, 1, 1.5, 4, 7], [2, -1, 0.5, 3, 3]
    ours, theirs = Spline(xs, ys), ql.CubicNaturalSpline(xs, ys)
    for x in (0, 0.3, 1, 2.2, 6.9, 7):
        assert (ours(x), ours.derivative(x)) == pytest.approx((theirs(x), theirs.derivative(x)))


def test_a_smile_is_a_spline_in_the_logarithm_of_the_strike():
    spline = ql.CubicNaturalSpline([log(strike) for strike in SKEW], list(SKEW.values()))
    for strike in (80, 85, 100, 113):
        assert vol([(30, v, k) for k, v in SKEW.items()], 30, strike) == pytest.approx(spline(log(strike)))


def test_a_wing_leaves_along_the_slope_and_levels_off():
    points = [(30, v, k) for k, v in SKEW.items()]
    assert vol(points, 30, 79.9) - 0.3 == pytest.approx(0.3 - vol(points, 30, 80.1), rel=0.01)
    assert vol(points, 30, 0.01) == pytest.approx(0.6)
    assert 0.095 <= vol(points, 30, 10**6) <= 0.38


def test_two_expiries_of_one_month_have_a_volatility_each_and_the_variance_is_linear_between():
    points = [(4, 0.4, None), (18, 0.25, None)]
    assert [vol(points, days, base=0.9) for days in (1, 4, 18, 400)] == [0.4, 0.4, 0.25, 0.25]
    assert vol(points, 11) == pytest.approx(sqrt((0.4**2 * 4 + 0.25**2 * 18) / 2 / 11))


def test_an_expired_smile_serves_no_other_expiry():
    assert vol([(4, 0.4, None), (18, 0.25, None)], 11, today=5) == 0.25
    assert vol([(4, 0.4, None)], 11, today=5, base=0.2) == 0.2
    assert vol([(4, 0.4, None)], 11, today=5) is None
