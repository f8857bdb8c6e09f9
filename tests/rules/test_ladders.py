import csv
from datetime import date, datetime
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from coulisse.rules.ladders import Scale
from support.products import shipped
from support.reference import reference_file

IN_2017, IN_2021 = date(2017, 3, 20), date(2021, 3, 22)
TINY = Decimal("1e-9")
EDGES = [1, 5, 10, 25, 30, 50, 60, 100, 120, 200, 240, 400, 500, 1000, 2000]
PRICES = st.one_of(
    st.decimals("0.001", "10000", places=3),
    st.builds(lambda edge, part: edge * part, st.sampled_from(EDGES), st.decimals("0.7", "1.3", places=2)),
)
POLICIES = pytest.mark.parametrize(
    ("code", "day"),
    [("TO1", IN_2017), ("TO1", IN_2021), ("1PX", IN_2021), ("PXA", IN_2021), ("OCO", IN_2021)],
)
LIFETIMES = st.sampled_from([(1, 0), (1, 10), (1, 20), (3, 80), (12, 350), (24, 700), (60, 1800)])


@pytest.mark.parametrize(
    ("price", "months", "strikes"),
    [
        ("36.3", 3, "30 32 34 35 36 37 38 40 42"),
        ("36.3", 4, "24 28 32 34 36 38 40 44 48"),
        ("36.3", 13, "24 32 36 40 48"),
        ("36.3", 37, "24 32 40 48 60"),
        pytest.param("10", 1, "8.8 9.2 9.6 9.8 10 10.5 11 12 13", id="across a band's edge"),
        pytest.param("36.5", 1, "30 32 34 36 37 38 40 42", id="halfway"),
        pytest.param("38", 24, "24 32 40 48", id="halfway, with no inner strikes"),
        pytest.param("0.02", 1, "0.1 0.2 0.4 0.6 0.8", id="below the lowest strike"),
    ],
)
def test_the_2017_policy_takes_the_next_points_of_each_scale(price, months, strikes):
    assert shipped().strikes("TO1", price, months, day=IN_2017) == strikes


@pytest.mark.parametrize(
    ("price", "months", "days", "strikes", "status"),
    [
        ("10", 3, 88, "8.4 8.8 9.2 9.6 9.8 10 10.5 11 12 13 14", "published"),
        ("15", 6, 179, "8 9 11 13 14 15 16 17 19 21 23", "published"),
        ("40", 1, 2, "38.5 39 39.5 40 40.5 41 41.5", "reported"),
        ("40", 1, 3, "38 38.5 39 39.5 40 40.5 41 41.5 42", "reported"),
        ("40", 1, 14, "38 38.5 39 39.5 40 40.5 41 41.5 42", "reported"),
        ("40", 1, 15, "33 35 37 38 39 40 41 42 43 45 47", "reported"),
        ("40", 36, 1080, "25 30 35 40 45 50 60", "reported"),
        ("40", 37, 1110, "20 25 35 40 45 55 65", "reported"),
        ("40.5", 2, 50, "33 35 37 39 40 41 42 44 46 48", "published"),
        ("0.1", 2, 50, "0.05 0.1 0.15 0.2 0.3 0.4 0.5", "published"),
    ],
)
def test_the_2021_policy_walks_one_interval_at_a_time(price, months, days, strikes, status):
    assert shipped().strikes("TO1", price, months, days, IN_2021) == strikes
    assert shipped().ladder("TO1", price, months, days, IN_2021).provenance.status == status


def test_doubling_doubles_every_interval():
    assert shipped().strikes("GL1", "20", 3, doubled=True) == "12 14 16 18 19 20 21 22 24 26 28"


def test_the_policy_changes_with_2021_and_then_leaves_out_german_shares():
    eve, new_year = date(2020, 12, 31), date(2021, 1, 1)
    assert [len(shipped().ladder("TO1", "36", 3, day=day).strikes) for day in (eve, new_year)] == [9, 11]
    assert shipped().rule("series", "SIQ", eve) is not None
    without = [c.code for c in shipped().of("ieo") if shipped().rule("series", c.code, new_year) is None]
    assert without == [c.code for c in shipped().of("ieo") if c.code.endswith("Q")]
    assert len(without) == 15


def test_a_cac40_weekly_has_5_6_and_4_strikes_on_three_scales():
    expected = "7700 7800 7850 7900 7950 8000 8025 8050 8075 8100 8150 8200 8250 8300 8400"
    assert shipped().strikes("2PX", "8042.19") == expected


@pytest.mark.parametrize(
    ("code", "step", "money"), [("OBM", "1", 471), ("OMA", "1", 471), ("OCO", "2.5", 470)]
)
def test_a_commodity_option_has_ten_strikes_on_each_side(code, step, money):
    assert shipped().ladder(code, "470.75").strikes == tuple(
        money + n * Decimal(step) for n in range(-10, 11)
    )


def test_the_assumed_pxa_ladder_has_no_strike_that_the_real_chain_skips():
    day = date(2025, 2, 12)
    with reference_file("data/pxa_chain_2025-02-12.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    for expiry in {row["Expiry"] for row in rows}:
        real = {Decimal(row["Strike"]) for row in rows if row["Expiry"] == expiry}
        month = f"{datetime.strptime(expiry, '%B-%Y'):%Y%m}"
        months = shipped().rule("expiry", "PXA", day).lifetime_months(month, day)
        ours = shipped().ladder("PXA", "8042.19", months, day=day).strikes
        within = {strike for strike in ours if min(real) <= strike <= max(real)}
        assert len(within) >= 7 and within <= real, expiry


@POLICIES
@given(PRICES, LIFETIMES, st.booleans(), st.decimals("0.001", "0.999", places=3))
def test_a_ladder_is_the_same_across_its_range_and_no_further(code, day, price, lifetime, doubled, part):
    def at(price):
        return shipped().ladder(code, price, *lifetime, day, doubled)

    ladder = at(price)
    assert ladder.strikes[0] > 0 and list(ladder.strikes) == sorted(set(ladder.strikes))
    if ladder.low == ladder.high:
        assert ladder.low == price
        return
    assert ladder.low < price < ladder.high
    for inside in (ladder.low + TINY, ladder.low + part * (ladder.high - ladder.low), ladder.high - TINY):
        assert at(inside) == ladder
    assert at(ladder.high + TINY).low == ladder.high


@POLICIES
@settings(max_examples=300)
@given(PRICES, LIFETIMES, st.booleans())
def test_a_halfway_price_lists_nothing_that_its_neighbours_do_not(code, day, price, lifetime, doubled):
    def at(price):
        return shipped().ladder(code, price, *lifetime, day, doubled)

    halfway = at(price).high
    assert set(at(halfway).strikes) <= {*at(halfway - TINY).strikes, *at(halfway + TINY).strikes}


@given(
    st.lists(st.tuples(st.integers(1, 60), st.integers(1, 25)), max_size=5, unique_by=lambda band: band[0]),
    st.integers(1, 25),
    st.integers(1, 80),
)
def test_a_scales_points_are_the_multiples_within_each_band(bands, first, price):
    bands = [(0, first), *sorted(bands)]
    points = [n for n in range(200) if n % [step for start, step in bands if start <= n][-1] == 0]
    scale = Scale(*(tuple(map(Decimal, column)) for column in zip(*bands, strict=True)))
    assert scale.point_above(Decimal(price)) == min(point for point in points if point > price)
    assert scale.point_below(Decimal(price)) == max(point for point in points if point < price)
